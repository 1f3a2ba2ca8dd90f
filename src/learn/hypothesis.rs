//! The learner's guess, in whichever form it was made.

use std::fmt;
use std::sync::Arc;

use ksafe_core::{Error, Graph, Limit, Limits, Propositions, Result, TraceSet};
use ksafe_symbolic::{Dfa, union_of_prefixes};
use serde::{Serialize, Serializer};

use super::diagram::Diagram;
use super::rule::Rule;
use super::word::{Alphabet, Order, Word};
use crate::Automaton;

/// What the learner believes so far: a complete deterministic automaton over tuples of traces.
///
/// It accepts the tuples that it holds to be bad, and all their extensions. It need not be minimal,
/// tight or permutation-complete. It serialises as in an equivalence query to a
/// [`ProgramTeacher`](super::ProgramTeacher).
#[derive(Clone)]
pub struct Hypothesis {
    propositions: Arc<Propositions>,
    form: Arc<Form>,
}

pub(super) enum Form {
    /// The rules, and the minimal automaton of what they match.
    Rules(Vec<Rule>, Box<Dfa>),
    /// A diagram, and the order in which it reads the teacher's propositions.
    Diagram(Diagram, Order),
}

impl Hypothesis {
    pub(super) fn of_diagram(propositions: &Arc<Propositions>, diagram: Diagram, order: Order) -> Self {
        Self { propositions: propositions.clone(), form: Arc::new(Form::Diagram(diagram, order)) }
    }

    pub(super) fn of_rules(
        propositions: &Arc<Propositions>,
        rules: &[Rule],
        arity: usize,
        limits: &Limits,
    ) -> Result<Self> {
        // A part that accepts nothing brings in the names that no rule mentions.
        let mut names = Graph::new(arity);
        for (_, name) in propositions.iter() {
            names.atom(name, 0);
        }
        let graphs = rules.iter().map(|rule| rule.to_graph(propositions));
        let dfa =
            union_of_prefixes(&std::iter::once(names).chain(graphs).collect::<Vec<_>>(), arity, limits)?;
        Ok(Self {
            propositions: propositions.clone(),
            form: Arc::new(Form::Rules(rules.to_vec(), dfa.into())),
        })
    }

    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        match self.form() {
            Form::Rules(_, dfa) => dfa.arity(),
            Form::Diagram(diagram, _) => diagram.arity(),
        }
    }

    /// The teacher's propositions.
    pub fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    /// The number of states. Linear in the size.
    pub fn state_count(&self) -> usize {
        match self.form() {
            Form::Rules(_, dfa) => dfa.state_count(),
            Form::Diagram(diagram, _) => diagram.state_count(),
        }
    }

    /// Whether it accepts the traces as a tuple, in their order, with the last one repeated if they
    /// are too few. Fails if they are none, too many, lassos, or of different lengths.
    pub fn accepts(&self, tuple: &TraceSet) -> Result<bool> {
        tuple.admit_as_word(self.arity())?;
        let word = Word::from_set(tuple, &self.propositions);
        let word = word.ok_or_else(|| Error::input("the traces of a word must have one length"))?;
        Ok(self.accepted_at(&word).is_some())
    }

    /// The same automaton with BDD guards, for the operations of [`Dfa`].
    pub fn to_dfa(&self, limits: &Limits) -> Result<Dfa> {
        match self.form() {
            Form::Rules(_, dfa) => Ok(Dfa::clone(dfa)),
            Form::Diagram(diagram, _) => diagram.to_dfa(limits),
        }
    }

    /// Its minimal form for a person to read, laid out like the stable text of an automaton.
    pub fn to_text(&self, limits: &Limits) -> Result<String> {
        let limits = &limits.started();
        let text = Automaton::new(self.to_dfa(limits)?.minimise(limits)?).to_text(limits)?;
        // The first line and the fingerprint would claim that it is canonical.
        let body = text.lines().skip(1).take_while(|line| !line.starts_with("fingerprint "));
        Ok(body.collect::<Vec<_>>().join("\n"))
    }

    pub(super) fn form(&self) -> &Form {
        &self.form
    }

    pub(super) fn alphabet(&self) -> Alphabet {
        Alphabet { propositions: self.propositions.len(), arity: self.arity() }
    }

    /// How many things could be wrong with it: the literals of its rules, or the nodes of its diagram.
    pub(super) fn size(&self) -> usize {
        match self.form() {
            Form::Rules(rules, _) => {
                rules.iter().map(|rule| rule.stages.len() + rule.literals().count()).sum()
            }
            Form::Diagram(diagram, _) => diagram.nodes.len(),
        }
    }

    pub(super) fn accepts_something(&self) -> bool {
        match self.form() {
            Form::Rules(rules, _) => !rules.is_empty(),
            Form::Diagram(diagram, _) => diagram.violation.is_some(),
        }
    }

    /// The length of the shortest accepted prefix of a word of at most its arity.
    pub(super) fn accepted_at(&self, word: &Word) -> Option<usize> {
        match self.form() {
            Form::Rules(rules, dfa) => {
                let word = word.extended(dfa.arity());
                rules.iter().filter_map(|rule| rule.matched_at(&word)).min()
            }
            Form::Diagram(diagram, order) => diagram.accepted_at(&order.inward(word)),
        }
    }
}

impl Serialize for Hypothesis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.form() {
            Form::Diagram(diagram, _) => diagram.serialize(serializer),
            Form::Rules(_, dfa) => {
                // The automaton was made within the caller's limits, and this only spells it out.
                let (names, limits) =
                    (Arc::new(dfa.propositions().clone()), Limits::default().with(Limit::Nodes, u64::MAX));
                let diagram = Diagram::spelling(dfa, &names, dfa.arity(), &limits);
                diagram.map_err(serde::ser::Error::custom)?.serialize(serializer)
            }
        }
    }
}

impl fmt::Debug for Hypothesis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hypothesis")
            .field("arity", &self.arity())
            .field("states", &self.state_count())
            .finish_non_exhaustive()
    }
}
