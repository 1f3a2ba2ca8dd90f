use std::fmt;

use crate::{Error, Propositions, Result, Term, TermId, Terms};

/// A state's number in its automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(u32);

impl StateId {
    /// The state with this number.
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(index.try_into().unwrap_or(u32::MAX))
    }

    /// Its number, from 0.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for StateId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Which finite words a [`Graph`] accepts, that is, calls bad.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Acceptance {
    /// Those with a run that ends in an accepting state.
    Final,
    /// Those with no run at all, as in a monitor.
    NoRun,
}

/// A finite automaton over tuples of traces as someone wrote it: states, and edges labelled by
/// Boolean terms. It may be nondeterministic and partial. This is the builder of an `Nfa`.
#[derive(Clone, Debug)]
pub struct Graph {
    arity: usize,
    acceptance: Acceptance,
    propositions: Propositions,
    terms: Terms,
    accepting: Vec<bool>,
    initial: Vec<StateId>,
    edges: Vec<(StateId, TermId, StateId)>,
}

impl Graph {
    /// An automaton over `arity` traces with no states yet, and [`Acceptance::Final`].
    pub fn new(arity: usize) -> Self {
        Self {
            arity,
            acceptance: Acceptance::Final,
            propositions: Propositions::new(),
            terms: Terms::new(),
            accepting: Vec::new(),
            initial: Vec::new(),
            edges: Vec::new(),
        }
    }

    /// Changes which words are accepted.
    pub fn set_acceptance(&mut self, acceptance: Acceptance) {
        self.acceptance = acceptance;
    }

    /// Adds a state.
    pub fn add_state(&mut self, accepting: bool) -> StateId {
        self.accepting.push(accepting);
        StateId::new(self.accepting.len() - 1)
    }

    /// Lets runs start in this state too.
    pub fn add_initial(&mut self, state: StateId) {
        self.initial.push(state);
    }

    /// Adds an edge that is taken on the letters that satisfy `guard`.
    pub fn add_edge(&mut self, source: StateId, guard: TermId, target: StateId) {
        self.edges.push((source, guard, target));
    }

    /// The guard "proposition `name` holds on the trace with this number", counted from 0.
    pub fn atom(&mut self, name: &str, trace: usize) -> TermId {
        let prop = self.propositions.add(name);
        self.terms.add(Term::Atom(prop, trace))
    }

    /// A guard made from other guards, such as `Term::Iff(a, b)`.
    pub fn guard(&mut self, term: Term) -> TermId {
        self.terms.add(term)
    }

    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// Which words are accepted.
    pub fn acceptance(&self) -> Acceptance {
        self.acceptance
    }

    /// The propositions, in the order of their first mention.
    pub fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    /// The pool that holds the guards.
    pub fn terms(&self) -> &Terms {
        &self.terms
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
    pub fn edges(&self) -> &[(StateId, TermId, StateId)] {
        &self.edges
    }

    /// Fails if an edge or a guard refers to something that is not there, or a guard is temporal.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<()> {
        let ends = self.edges.iter().flat_map(|&(source, _, target)| [source, target]);
        let mut states = self.initial.iter().copied().chain(ends);
        let fault = if self.arity == 0 {
            Some("the arity must be at least 1".to_owned())
        } else if let Some(state) = states.find(|state| state.index() >= self.accepting.len()) {
            Some(format!("state {state} was never added"))
        } else if self.edges.iter().any(|edge| edge.1.index() >= self.terms.len()) {
            Some("a guard is from another automaton".to_owned())
        } else if self.terms.iter().any(|(_, term)| term.is_temporal()) {
            Some("a guard cannot hold a temporal operator".to_owned())
        } else {
            self.terms.fault(self.propositions.len(), self.arity)
        };
        fault.map_or(Ok(()), |fault| Err(Error::input(fault)))
    }
}
