use std::fmt;

use crate::stamp::{Number, Stamp};
use crate::{Error, Guard, Propositions, Result, Term, TermId, Terms, is_composed};

/// A state's number in its automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(Number);

impl StateId {
    /// The state with this number.
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(Number::new(index))
    }

    /// Its number, from 0.
    #[inline]
    pub fn index(self) -> usize {
        self.0.get() as usize
    }
}

impl fmt::Display for StateId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.index().fmt(f)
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
///
/// The states and guards that it hands out belong to it and its clones. Making an `Nfa` fails if one
/// from another graph was used, or if a name is not in Unicode's form NFC, since it could not be saved.
#[derive(Clone, Debug)]
pub struct Graph {
    arity: usize,
    acceptance: Acceptance,
    propositions: Propositions,
    terms: Terms,
    accepting: Vec<bool>,
    initial: Vec<StateId>,
    edges: Vec<(StateId, TermId, StateId)>,
    is_ordered: bool,
    stamp: Stamp,
    has_foreign_operand: bool,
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
            is_ordered: false,
            stamp: Stamp::fresh(),
            has_foreign_operand: false,
        }
    }

    /// Declares these propositions, after any that are known already. The BDDs are first tried in that
    /// order. It is a hint, which changes only the speed.
    pub fn hint_order(&mut self, names: impl IntoIterator<Item: AsRef<str>>) {
        names.into_iter().for_each(|name| _ = self.propositions.add(name.as_ref()));
        self.is_ordered = true;
    }

    /// Whether its order was [hinted](Self::hint_order).
    #[doc(hidden)]
    pub fn is_ordered(&self) -> bool {
        self.is_ordered
    }

    /// Changes which words are accepted.
    pub fn set_acceptance(&mut self, acceptance: Acceptance) {
        self.acceptance = acceptance;
    }

    /// Adds a state.
    pub fn add_state(&mut self, accepting: bool) -> StateId {
        self.accepting.push(accepting);
        StateId(self.stamp.on(Number::new(self.accepting.len() - 1)))
    }

    /// Lets runs start in this state too.
    pub fn add_initial(&mut self, state: StateId) {
        self.initial.push(state);
    }

    /// Adds an edge that is taken on the letters that satisfy `guard`.
    pub fn add_edge(&mut self, source: StateId, guard: TermId, target: StateId) {
        self.edges.push((source, guard, target));
    }

    /// Like [`add_edge`](Self::add_edge), with a guard that was built on its own.
    pub fn connect(&mut self, source: StateId, guard: &Guard, target: StateId) {
        let guard = guard.copy_into(&mut self.propositions, &mut self.terms);
        self.add_edge(source, TermId(self.stamp.on(guard.0)), target);
    }

    /// The guard "proposition `name` holds on the trace with this number", counted from 0.
    pub fn atom(&mut self, name: &str, trace: usize) -> TermId {
        let prop = self.propositions.add(name);
        self.guard(Term::Atom(prop, trace))
    }

    /// A guard made from other guards, such as `Term::Iff(a, b)`.
    pub fn guard(&mut self, term: Term) -> TermId {
        self.has_foreign_operand |= term.operands().any(|operand| self.stamp.rejects(operand.0));
        TermId(self.stamp.on(self.terms.add(term).0))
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

    /// Fails if an edge or a guard refers to something that is not here, a guard is temporal, or a name could
    /// not be saved.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<()> {
        let ends = self.edges.iter().flat_map(|&(source, _, target)| [source, target]);
        let mut states = self.initial.iter().copied().chain(ends);
        let is_foreign = |guard: TermId| guard.index() >= self.terms.len() || self.stamp.rejects(guard.0);
        admit_saving(&self.propositions)?;
        let fault = if self.arity == 0 {
            Some("the arity must be at least 1".to_owned())
        } else if let Some(state) = states.clone().find(|state| self.stamp.rejects(state.0)) {
            Some(format!("state {state} is from another automaton"))
        } else if let Some(state) = states.find(|state| state.index() >= self.accepting.len()) {
            Some(format!("state {state} was never added"))
        } else if self.has_foreign_operand || self.edges.iter().any(|edge| is_foreign(edge.1)) {
            Some("a guard is from another automaton".to_owned())
        } else if self.terms.iter().any(|(_, term)| term.is_temporal()) {
            Some("a guard cannot hold a temporal operator".to_owned())
        } else {
            self.terms.fault(self.propositions.len(), self.arity)
        };
        fault.map_or(Ok(()), |fault| Err(Error::input(fault)))
    }
}

/// Fails for a name that would not load again, because readers compose accents. Only the library can make one.
pub fn admit_saving(names: &Propositions) -> Result<()> {
    names.iter().find(|(_, name)| !is_composed(name)).map_or(Ok(()), |(_, name)| {
        let name = name.escape_default();
        Err(Error::input(format!("the name \"{name}\" cannot be saved: it is not in Unicode's form NFC")))
    })
}
