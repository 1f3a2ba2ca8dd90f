//! The transitions of an automaton as arrays of numbers.

use ksafe_symbolic::{Choice, Decision, Dfa};
use rustc_hash::FxHashMap;

/// A place is the number of a state, or the number of states plus that of a decision.
pub(crate) struct Flat {
    /// For each decision, the number of each guard and the place that follows it, which is an earlier one.
    pub decisions: Vec<Vec<(usize, usize)>>,
    /// For each state, the place at which the choice of its successor begins.
    pub roots: Vec<usize>,
}

impl Flat {
    pub fn new(dfa: &Dfa) -> Self {
        let places: FxHashMap<Decision, usize> = dfa.decisions().zip(dfa.state_count()..).collect();
        let place = |decision| match dfa.choice(decision) {
            Choice::Goto(state) => state.index(),
            Choice::Branch(_) => places[&decision],
        };
        let branches = |decision| match dfa.choice(decision) {
            Choice::Branch(branches) => branches.map(|(guard, next)| (guard.index(), place(next))).collect(),
            Choice::Goto(_) => Vec::new(),
        };
        let roots = dfa.states().map(|state| place(dfa.decision(state))).collect();
        Self { decisions: dfa.decisions().map(branches).collect(), roots }
    }
}
