//! Steps that are checked, and numbered by the caller's own list of names.

use ksafe_core::{Error, Prop, Propositions, Result, StateId, TraceSet, has_bit, printable, with_nearest};

use super::{Dfa, GuardId};

/// Steps an automaton on bit sets that follow your own list of names. See [`Dfa::stepper`].
///
/// An automaton's own numbers for its propositions can change when it is compiled or loaded again. Steps that
/// you have cached keep their meaning here.
#[derive(Clone, Debug)]
pub struct Stepper {
    dfa: Dfa,
    names: Propositions,
    /// For each of the automaton's propositions, its place among the names.
    places: Vec<Prop>,
}

impl Dfa {
    /// A copy of the automaton that is bound to these names: the n-th is bit n of a step. Linear.
    ///
    /// Fails if a name is given twice, or one of the automaton's [propositions](Self::propositions) is missing.
    pub fn stepper(&self, names: impl IntoIterator<Item: AsRef<str>>) -> Result<Stepper> {
        let mut own = Propositions::new();
        for (place, name) in names.into_iter().enumerate() {
            if own.add(name.as_ref()).index() != place {
                return Err(Error::input(format!("the name `{}` is given twice", printable(name.as_ref()))));
            }
        }
        let lack = |name: &str| {
            let error = Error::input(format!(
                "the automaton reads `{}`, which is not among the names",
                printable(name)
            ));
            with_nearest(error, name, own.iter().map(|(_, name)| name))
        };
        let places = self.propositions().iter().map(|(_, name)| own.get(name).ok_or_else(|| lack(name)));
        Ok(Stepper { places: places.collect::<Result<_>>()?, dfa: self.clone(), names: own })
    }
}

impl Stepper {
    /// The automaton, for its states.
    pub fn dfa(&self) -> &Dfa {
        &self.dfa
    }

    /// Your names. [`Propositions::step`] makes a step over them.
    pub fn names(&self) -> &Propositions {
        &self.names
    }

    fn admit_traces(&self, count: usize) -> Result<()> {
        match self.dfa.arity() {
            arity if arity == count => Ok(()),
            arity => {
                Err(Error::input(format!("the automaton reads {arity} traces at once, and got {count}")))
            }
        }
    }

    /// The state after a letter: one bit set over the [`names`](Self::names) for each trace. Allocates nothing.
    ///
    /// Fails unless the state exists, the traces are as many as the arity, and each has a bit for every name.
    pub fn step(&self, state: StateId, letter: &[&[u64]]) -> Result<StateId> {
        self.admit_traces(letter.len())?;
        if state.index() >= self.dfa.state_count() {
            return Err(Error::input(format!("the automaton has no state {state}")));
        }
        let words = self.names.len().div_ceil(64);
        if letter.iter().any(|step| step.len() < words) {
            return Err(Error::input(format!("a step over {} names takes {words} words", self.names.len())));
        }
        let value = |prop: Prop, trace: usize| Some(has_bit(letter[trace], self.places[prop.index()]));
        Ok(self.dfa.step_by(state, |guard| self.dfa.guards().descend(guard, value) == GuardId::TRUE))
    }

    /// [`Dfa::accepts`], but it fails unless the traces are as many as the arity, and of one length.
    pub fn accepts(&self, tuple: &TraceSet) -> Result<bool> {
        self.admit_traces(tuple.traces().len())?;
        if tuple.traces().iter().any(|trace| trace.len() != tuple.step_count()) {
            return Err(Error::input("the traces of a word must have one length"));
        }
        self.dfa.accepts(tuple)
    }
}
