//! The questions that can be asked of any universal property, whether a formula or an automaton.

mod bounded;
mod cover;
mod evaluate;
mod implication;
mod safety;
mod search;

pub use cover::first_gap;
use ksafe_core::{Error, Formula, Limit, Limits, Propositions, Quantifier, Result, Trace, TraceSet};
use search::{Answer, Search};

use crate::construct::{Safety, admit_arity, canonical};
use crate::dfa::Dfa;
use crate::logic::{Logic, Part, Reading};
use crate::nfa::Nfa;
use crate::translate::Translator;

/// A property of sets of infinite traces. An automaton stands for "no tuple has an accepted prefix".
#[derive(Clone, Copy, Debug)]
pub enum Property<'a> {
    /// A universal formula.
    Formula(&'a Formula),
    /// Any finite automaton.
    Nfa(&'a Nfa),
    /// A deterministic one.
    Dfa(&'a Dfa),
}

/// Whether a set of finite traces is a bad prefix, with the evidence.
#[derive(Clone, Debug)]
pub enum Membership {
    /// No extension satisfies the property.
    #[non_exhaustive]
    Bad {
        /// The numbers, from 0, of some traces that suffice for that.
        traces: Vec<usize>,
    },
    /// Some extension does.
    #[non_exhaustive]
    Extends {
        /// One, with a lasso for each trace.
        lassos: TraceSet,
    },
}

impl Membership {
    /// Whether the set is a bad prefix.
    pub fn is_bad(&self) -> bool {
        matches!(self, Self::Bad { .. })
    }
}

impl Property<'_> {
    fn add_to(self, logic: &mut Logic, limits: &Limits) -> Result<Part> {
        let (arity, body) = match self {
            Self::Formula(formula) if formula.quantifier() != Quantifier::Forall => {
                return Err(Error::unsupported(
                    "the formula has an existential quantifier: adding traces can mend its violations, so it has no \
                     bad prefixes and no automaton; only checking a circuit takes such a formula",
                ));
            }
            Self::Formula(formula) => (
                formula.arity(),
                logic.add_terms(formula.terms(), formula.propositions(), [formula.body()])[0],
            ),
            Self::Nfa(nfa) => (nfa.arity(), !logic.add_graph(nfa.graph(), Reading::Violation)),
            Self::Dfa(dfa) => (dfa.arity(), !logic.add_dfa(dfa, Reading::Violation)),
        };
        limits.admit(Limit::Quantifiers, arity)?;
        limits.admit(Limit::Propositions, logic.propositions.len())?;
        Ok(Part { arity, body })
    }

    /// The canonical automaton, or the reason why there is none.
    pub fn canonical(self, limits: &Limits) -> Result<Safety> {
        self.canonical_under(&Propositions::new(), limits)
    }

    /// Like [`canonical`](Self::canonical), trying first an order that starts with these of its propositions.
    pub fn canonical_under(self, order: &Propositions, limits: &Limits) -> Result<Safety> {
        if let (Self::Dfa(dfa), true) = (self, order.is_empty()) {
            return dfa.canonical(limits).map(Safety::Canonical);
        }
        let (mut logic, limits) = (Logic::new(), &limits.started());
        (logic.propositions, logic.order_is_known) = (order.clone(), !order.is_empty());
        let whole = self.add_to(&mut logic, limits)?;
        Ok(match safety::classify(&mut logic, whole, limits)? {
            Safety::Refuted(lassos) => Safety::Refuted(without_repeats(&lassos)?),
            canonical => canonical,
        })
    }

    /// The minimal automaton of all bad prefixes of at most `arity` traces, safety or not.
    pub fn closure(self, arity: usize, limits: &Limits) -> Result<Dfa> {
        admit_arity(arity, limits)?;
        let (mut logic, limits) = (Logic::new(), &limits.started());
        let whole = self.add_to(&mut logic, limits)?;
        let parts = logic.split(whole);
        canonical::closure(&mut logic, &parts, arity, limits)
    }

    /// The minimal automaton of the bad prefixes of the body as plain LTL, over the first `arity` traces, which
    /// must be all that it mentions. Unlike the others, it is not closed under trace maps.
    pub fn of_body(self, arity: usize, limits: &Limits) -> Result<Dfa> {
        let (mut logic, limits) = (Logic::new(), &limits.started());
        let body = self.add_to(&mut logic, limits)?.body;
        Translator::run(&logic, &[body], arity, limits, |translator| {
            let machine = translator.bad_prefixes(body)?;
            Ok(Dfa::export(translator.alphabet, machine, arity).without_unused_propositions())
        })
    }

    /// A least set of lassos that satisfies this property and violates `other`.
    pub fn escape_from(self, other: Property<'_>, limits: &Limits) -> Result<Option<TraceSet>> {
        let (mut logic, limits) = (Logic::new(), &limits.started());
        let (premise, conclusion) = (self.add_to(&mut logic, limits)?, other.add_to(&mut logic, limits)?);
        implication::counterexample(&mut logic, premise, conclusion, limits)
    }

    /// The first tuple of the lassos on which the property fails.
    pub fn violating_tuple(self, lassos: &TraceSet, limits: &Limits) -> Result<Option<Vec<usize>>> {
        let (mut logic, limits) = (Logic::new(), &limits.started());
        let whole = self.add_to(&mut logic, limits)?;
        match lassos.loop_start() {
            _ if lassos.traces().is_empty() => Ok(None),
            None => Err(Error::input(
                "only lassos can satisfy a property; `Spec::membership` judges finite traces",
            )),
            Some(_) => {
                Ok(evaluate::violations(&logic, whole, &lassos.over(&logic.propositions), 1, limits)?.pop())
            }
        }
    }

    /// Whether the traces, all extended together, can still satisfy the property.
    pub fn membership(self, set: &TraceSet, limits: &Limits) -> Result<Membership> {
        if set.loop_start().is_some() {
            return Err(Error::input("a bad prefix is a set of finite traces, but these are lassos"));
        }
        let (mut logic, limits) = (Logic::new(), &limits.started());
        let whole = self.add_to(&mut logic, limits)?;
        let parts = logic.split(whole);
        let parts = logic.joined_by_arity(&parts);
        let set = set.over(&logic.propositions);
        if set.traces().is_empty() {
            return Ok(Membership::Extends { lassos: set });
        }
        let (kept, extended_by) = maximal_traces(set.traces());
        let known = kept.iter().map(|&trace| set.traces()[trace].clone()).collect();
        match Search::for_extension(&mut logic, &parts, known, limits).run()? {
            Answer::Found(lassos) => {
                let traces = extended_by.iter().map(|&place| lassos.traces()[place].clone()).collect();
                TraceSet::lasso(logic.propositions, traces, lassos.loop_start().unwrap_or(0))
                    .map(|lassos| Membership::Extends { lassos })
            }
            Answer::Refuted(instances) => {
                let mut traces: Vec<usize> =
                    instances.iter().flat_map(|instance| &instance.tuple).map(|&place| kept[place]).collect();
                traces.sort_unstable();
                traces.dedup();
                Ok(Membership::Bad { traces })
            }
            Answer::GaveUp => unreachable!("the search is exhaustive"),
        }
    }
}

/// The traces that begin no other, and for each trace the place among those of one that it begins.
fn maximal_traces(traces: &[Trace]) -> (Vec<usize>, Vec<usize>) {
    let mut sorted: Vec<usize> = (0..traces.len()).collect();
    sorted.sort_by_key(|&trace| (&traces[trace], std::cmp::Reverse(trace)));
    let (mut kept, mut extended_by) = (Vec::<usize>::new(), vec![0; traces.len()]);
    for trace in sorted.into_iter().rev() {
        if kept.last().is_none_or(|&longer| !traces[longer].starts_with(&traces[trace])) {
            kept.push(trace);
        }
        extended_by[trace] = kept.len() - 1;
    }
    (kept, extended_by)
}

fn without_repeats(lassos: &TraceSet) -> Result<TraceSet> {
    let all = lassos.traces();
    let firsts =
        (0..all.len()).filter(|&trace| !all[..trace].contains(&all[trace])).map(|trace| all[trace].clone());
    TraceSet::lasso(lassos.propositions().clone(), firsts.collect(), lassos.loop_start().unwrap_or(0))
}
