//! What a host says its functions stand for, and the predicates that it gets.

use ksafe_core::{Error, Result};
use rustc_hash::FxHashMap;

/// Your Boolean functions `F` for an automaton's propositions and state bits.
#[derive(Clone, Debug)]
pub struct Mapping<F> {
    propositions: Vec<(String, usize, F)>,
    state_bits: Vec<[F; 2]>,
}

impl<F> Default for Mapping<F> {
    fn default() -> Self {
        Self { propositions: Vec::new(), state_bits: Vec::new() }
    }
}

impl<F> Mapping<F> {
    /// A mapping of nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets `function` stand for a proposition on a trace, counted from 0. It may be a variable, or any
    /// function of your variables, such as an output of your system. Propositions and traces that the
    /// automaton does not have are ignored, and a later call wins over an earlier one.
    #[must_use]
    pub fn with_proposition(mut self, name: impl Into<String>, trace: usize, function: F) -> Self {
        self.propositions.push((name.into(), trace, function));
        self
    }

    /// Adds the variables for one bit of the state's number, before and after a step. The least
    /// significant bit comes first. Bits beyond [`Automaton::state_bits`](crate::Automaton::state_bits) are 0 in every state.
    #[must_use]
    pub fn with_state_bit(mut self, current: F, next: F) -> Self {
        self.state_bits.push([current, next]);
        self
    }

    pub(super) fn functions(&self) -> impl Iterator<Item = &F> {
        self.propositions.iter().map(|(.., function)| function).chain(self.state_bits.iter().flatten())
    }

    /// The function of each proposition on each trace.
    pub(super) fn atoms(&self) -> FxHashMap<(&str, usize), &F> {
        self.propositions.iter().map(|(name, trace, function)| ((&name[..], *trace), function)).collect()
    }

    /// The state bits, if they can tell so many states apart.
    pub(super) fn bits_for(&self, states: usize) -> Result<Vec<[&F; 2]>>
    where
        F: PartialEq,
    {
        let (needed, given) = (states.next_power_of_two().ilog2().max(1) as usize, self.state_bits.len());
        if given < needed {
            return Err(Error::input(format!(
                "the automaton needs {needed} state bits, but the mapping has {given}"
            )));
        }
        // With a variable used twice no state could be told from another, and nothing would be violated.
        let bits = self.state_bits.as_flattened();
        if (0..bits.len()).any(|at| bits[..at].contains(&bits[at])) {
            return Err(Error::input(
                "each state bit needs two variables of its own, but one is given twice",
            ));
        }
        if let Some((name, ..)) = self.propositions.iter().find(|(.., function)| bits.contains(function)) {
            return Err(Error::input(format!("a state bit has the variable of the proposition {name:?}")));
        }
        Ok(self.state_bits.iter().map(<[F; 2]>::each_ref).collect())
    }
}

/// An automaton as Boolean functions `F`. A state is its number, in binary.
///
/// Conjoin them with [`arity`](crate::Automaton::arity) copies of a system that can always take a step. The
/// system violates the property exactly if the product can reach `violation`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Predicates<F> {
    /// The initial states, over the current state bits.
    pub initial: F,
    /// Relates the current state and a letter to the next: just one, except for an `Nfa`. False for numbers that are no state.
    pub transition: F,
    /// The accepting states, over the current state bits: the letters read so far are a bad prefix.
    pub violation: F,
    /// The sinks that do not accept, over the current state bits. The search can stop there.
    pub safe: F,
}
