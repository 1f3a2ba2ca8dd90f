//! The teacher that has the specification.

use std::sync::Arc;

use ksafe_core::{Limits, Propositions, Result, TraceSet};
use ksafe_symbolic::difference_from_prefixes;
use rayon::prelude::*;

use super::{Teacher, Verdict};
use crate::learn::Hypothesis;
use crate::learn::diagram::Diagram;
use crate::learn::hypothesis::Form;
use crate::learn::rule::{Literal, Rule};
use crate::{Automaton, Spec};

/// Fewer questions than this are answered sooner than another thread wakes up.
const WORTH_A_THREAD: usize = 256;

/// Answers exactly, from any safety specification. Its counterexamples have as few traces as
/// possible, and then as few steps. Batches are answered on the current rayon pool.
///
/// ```
/// use ksafe::learn::{Learner, SpecTeacher};
/// use ksafe::{Limits, Spec};
///
/// let (spec, limits) = (Spec::parse("forall x, y. a_x & G(a_x <-> a_y)")?, Limits::default());
/// let learned = Learner::default().learn(&mut SpecTeacher::new(&spec, &limits)?, &limits)?;
/// assert_eq!(*learned.automaton(), spec.compile(&limits)?);
/// # Ok::<(), ksafe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SpecTeacher {
    spec: Spec,
    automaton: Automaton,
    /// First the automaton's, in its order, in which its guards are small. Then those that do not matter.
    propositions: Arc<Propositions>,
    /// The automaton at arity 1, 2 and so on, as far as it has been needed as a diagram.
    spelled: Vec<Diagram>,
}

impl SpecTeacher {
    /// Compiles the specification, and fails as [`Spec::compile`] does.
    pub fn new(spec: &Spec, limits: &Limits) -> Result<Self> {
        let automaton = spec.compile(limits)?;
        let mut propositions = automaton.dfa().propositions().clone();
        for prop in spec.propositions().by_name() {
            propositions.add(spec.propositions().name(prop));
        }
        Ok(Self { spec: spec.clone(), automaton, propositions: Arc::new(propositions), spelled: Vec::new() })
    }

    fn is_bad(&self, set: &TraceSet, limits: &Limits) -> Result<bool> {
        let (dfa, traces) = (self.automaton.dfa(), set.traces());
        let is_tuple = (1..=dfa.arity()).contains(&traces.len())
            && set.loop_start().is_none()
            && traces.iter().all(|trace| trace.len() == traces[0].len());
        // A larger set can be bad before any of its tuples is.
        if is_tuple { dfa.accepts(set) } else { Ok(self.spec.membership(set, limits)?.is_bad()) }
    }

    /// A tuple of `arity` traces on which the hypothesis is wrong.
    fn wrong_tuple(
        &mut self,
        hypothesis: &Hypothesis,
        arity: usize,
        limits: &Limits,
    ) -> Result<Option<TraceSet>> {
        let diagram = match hypothesis.form() {
            Form::Diagram(diagram, _)
                if arity <= self.automaton.arity() && *diagram.propositions() == *self.propositions =>
            {
                diagram
            }
            _ => {
                let mut theirs = hypothesis.to_dfa(limits)?;
                if arity < theirs.arity() {
                    let images: Vec<usize> = (0..theirs.arity()).map(|trace| trace.min(arity - 1)).collect();
                    theirs = theirs.rename(&ksafe_core::TraceMap::new(images, arity)?, limits)?;
                }
                return self.automaton.with_arity(arity, limits)?.dfa().shortest_difference(&theirs, limits);
            }
        };
        while self.spelled.len() < arity {
            let traces = self.spelled.len() + 1;
            self.spelled.push(Diagram::spelling(self.automaton.dfa(), &self.propositions, traces, limits)?);
        }
        let word = diagram.shortest_difference(&self.spelled[arity - 1], limits)?;
        Ok(word.map(|word| word.to_set(&self.propositions)))
    }

    /// A tuple of at most the hypothesis's arity on which it is wrong, with as few traces as possible.
    fn narrowest_wrong_tuple(
        &mut self,
        hypothesis: &Hypothesis,
        limits: &Limits,
    ) -> Result<Option<TraceSet>> {
        if let Form::Rules(rules, _) = hypothesis.form() {
            let ours = self.automaton.with_arity(hypothesis.arity(), limits)?;
            let (ours, names) = (ours.unnumbered(), hypothesis.propositions());
            let matters = |literal: Literal| ours.propositions().get(names.name(literal.prop)).is_some();
            if rules.iter().flat_map(Rule::literals).all(matters) {
                let parts: Vec<_> = rules.iter().map(|rule| rule.to_graph(names)).collect();
                return difference_from_prefixes(ours, &parts, limits);
            }
        }
        (1..=hypothesis.arity())
            .find_map(|arity| self.wrong_tuple(hypothesis, arity, limits).transpose())
            .transpose()
    }

    /// A bad set that the bad sets of at most `arity` traces do not account for.
    fn wider_violation(&self, arity: usize, limits: &Limits) -> Result<Option<TraceSet>> {
        if arity >= self.automaton.arity() {
            return Ok(None);
        }
        let narrow = self.automaton.with_arity(arity, limits)?;
        for wider in arity + 1..=self.automaton.arity() {
            let accounted = narrow.with_arity(wider, limits)?;
            let all = self.automaton.with_arity(wider, limits)?;
            if let Some(set) = all.dfa().shortest_word_outside(accounted.dfa(), limits)? {
                return Ok(Some(set.over(&self.propositions)));
            }
        }
        Ok(None)
    }
}

impl Teacher for SpecTeacher {
    fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    fn membership(&mut self, sets: &[TraceSet], limits: &Limits) -> Result<Vec<bool>> {
        let limits = &limits.started();
        if sets.len() < 2 * WORTH_A_THREAD {
            return sets.iter().map(|set| self.is_bad(set, limits)).collect();
        }
        sets.par_iter().with_min_len(WORTH_A_THREAD).map(|set| self.is_bad(set, limits)).collect()
    }

    fn equivalence(&mut self, hypothesis: &Hypothesis, limits: &Limits) -> Result<Verdict> {
        let limits = &limits.started();
        if let Some(tuple) = self.narrowest_wrong_tuple(hypothesis, limits)? {
            return Ok(Verdict::Counterexample(tuple));
        }
        Ok(self
            .wider_violation(hypothesis.arity(), limits)?
            .map_or(Verdict::Equivalent, Verdict::Counterexample))
    }

    fn batch_size(&self) -> usize {
        16 * WORTH_A_THREAD
    }

    fn needs_audit(&self) -> bool {
        false
    }
}
