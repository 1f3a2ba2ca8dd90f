//! An automaton whose guards are a host's functions.

use ksafe_core::{Acceptance, StateId};

/// A finite automaton whose guards are your own functions `F`. It may be nondeterministic and partial.
///
/// It is plain data, which [`Bridge::import`](super::Bridge::import) checks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EdgeList<F> {
    arity: usize,
    acceptance: Acceptance,
    accepting: Vec<bool>,
    initial: Vec<StateId>,
    edges: Vec<(StateId, F, StateId)>,
}

impl<F> EdgeList<F> {
    /// An automaton over `arity` traces with no states yet, and [`Acceptance::Final`].
    pub fn new(arity: usize) -> Self {
        Self {
            arity,
            acceptance: Acceptance::Final,
            accepting: Vec::new(),
            initial: Vec::new(),
            edges: Vec::new(),
        }
    }

    /// Changes which words are accepted.
    pub fn set_acceptance(&mut self, acceptance: Acceptance) {
        self.acceptance = acceptance;
    }

    /// Adds a state. They are numbered from 0.
    pub fn add_state(&mut self, accepting: bool) -> StateId {
        self.accepting.push(accepting);
        StateId::new(self.accepting.len() - 1)
    }

    /// Lets runs start in this state too.
    pub fn add_initial(&mut self, state: StateId) {
        self.initial.push(state);
    }

    /// Adds an edge that is taken on the letters that satisfy `guard`.
    pub fn add_edge(&mut self, source: StateId, guard: F, target: StateId) {
        self.edges.push((source, guard, target));
    }

    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// Which words are accepted.
    pub fn acceptance(&self) -> Acceptance {
        self.acceptance
    }

    /// For each state, whether it is accepting.
    pub fn accepting(&self) -> &[bool] {
        &self.accepting
    }

    /// The states that runs start in.
    pub fn initial(&self) -> &[StateId] {
        &self.initial
    }

    /// Each edge as source, guard and target.
    pub fn edges(&self) -> &[(StateId, F, StateId)] {
        &self.edges
    }
}
