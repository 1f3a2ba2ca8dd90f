//! Properties made from the properties of automata. Each result is canonical.
//!
//! A set violates a conjunction when some tuple violates either part, so the parts share their traces. It violates
//! a disjunction when some tuple violates the one and some tuple the other, so each part gets traces of its own.

use ksafe_core::{Limits, Result, TraceMap};

use super::canonical::of_bad_prefixes;
use super::operations::admit_arity;
use crate::dfa::Dfa;
use crate::logic::{Fate, Logic, Part};

impl Dfa {
    /// The canonical automaton of the sets that satisfy the properties of both.
    #[doc(hidden)]
    pub fn conjunction(&self, other: &Self, limits: &Limits) -> Result<Self> {
        let (limits, arity) = (&limits.started(), self.arity().max(other.arity()));
        let [ours, theirs] = [self, other].map(|dfa| dfa.placed(0, arity, limits));
        ours?.union(&theirs?, limits)?.canonical(limits)
    }

    /// The canonical automaton of the sets that satisfy the property of either. Both must stay in their
    /// accepting states, since the two violations need not end at the same step.
    #[doc(hidden)]
    pub fn disjunction(&self, other: &Self, limits: &Limits) -> Result<Self> {
        let (limits, arity) = (&limits.started(), self.arity() + other.arity());
        let (ours, theirs) = (self.placed(0, arity, limits)?, other.placed(self.arity(), arity, limits)?);
        ours.product(&theirs, limits)?.canonical(limits)
    }

    /// The same automaton over `arity` traces, of which it reads those from `first` on.
    fn placed(&self, first: usize, arity: usize, limits: &Limits) -> Result<Self> {
        self.rename(&TraceMap::new(Vec::from_iter(first..first + self.arity()), arity)?, limits)
    }

    /// The canonical automaton of its property after each proposition has met its fate.
    #[doc(hidden)]
    pub fn rewritten(&self, fates: &[Fate], limits: &Limits) -> Result<Self> {
        admit_arity(self.arity(), limits)?;
        let mut logic = Logic::new();
        let body = !logic.add_rewritten(self, fates);
        of_bad_prefixes(&mut logic, &[Part { arity: self.arity(), body }], &limits.started())
    }
}
