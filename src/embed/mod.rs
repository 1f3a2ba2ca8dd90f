//! An automaton as predicates in your own BDD package, for a symbolic model checker.
//!
//! Say in a [`Mapping`] which of your functions stand for the propositions and the state bits, and
//! get the [`Predicates`] in your oxidd manager or biodivine variable set. The variable order is yours.
//! The types are those of oxidd 0.13 and biodivine-lib-bdd 0.6, which are re-exported here. Later
//! versions of those crates will not replace them under these names.
//!
//! An explicit-state checker needs none of this: it calls [`Dfa::step`](crate::automata::Dfa::step).
//!
//! ```
//! use ksafe::embed::{Mapping, Predicates, biodivine_lib_bdd::BddVariableSet};
//! use ksafe::{Limits, Spec};
//!
//! let limits = Limits::default();
//! let automaton = Spec::parse("forall x. forall y. G(a_x <-> a_y)")?.compile(&limits)?;
//! let set = BddVariableSet::new(&["left", "right", "s", "s'"]);
//! let mapping = Mapping::new()
//!     .with_proposition("a", 0, set.mk_var_by_name("left"))
//!     .with_proposition("a", 1, set.mk_var_by_name("right"))
//!     .with_state_bit(set.mk_var_by_name("s"), set.mk_var_by_name("s'"));
//! let predicates = Predicates::in_biodivine(&automaton, &set, &mapping, &limits)?;
//! assert_eq!(predicates.transition, set.eval_expression_string("s' <=> (s | (left ^ right))"));
//! # Ok::<(), ksafe::Error>(())
//! ```

mod biodivine;
mod build;

pub use biodivine_lib_bdd;
use ksafe_core::{Error, Result};
pub use oxidd;

use crate::Automaton;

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
    /// significant bit comes first. Bits beyond [`Automaton::state_bits`] are 0 in every state.
    #[must_use]
    pub fn with_state_bit(mut self, current: F, next: F) -> Self {
        self.state_bits.push([current, next]);
        self
    }

    fn functions(&self) -> impl Iterator<Item = &F> {
        self.propositions.iter().map(|(.., function)| function).chain(self.state_bits.iter().flatten())
    }

    /// The function of each proposition on each trace, at `proposition * arity + trace`.
    fn letter(&self, automaton: &Automaton) -> Result<Vec<&F>>
    where
        F: PartialEq,
    {
        let (dfa, needed) = (automaton.dfa(), automaton.state_bits());
        if self.state_bits.len() < needed {
            let given = self.state_bits.len();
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
        let mut letter = vec![None; dfa.propositions().len() * dfa.arity()];
        for (name, trace, function) in &self.propositions {
            if let Some(prop) = dfa.propositions().get(name).filter(|_| *trace < dfa.arity()) {
                letter[prop.index() * dfa.arity() + trace] = Some(function);
            }
        }
        let places =
            dfa.propositions().iter().flat_map(|(_, name)| (0..dfa.arity()).map(move |trace| (name, trace)));
        let given = |(function, (name, trace)): (Option<_>, _)| {
            function.ok_or_else(|| {
                Error::input(format!("the mapping lacks proposition {name:?} on trace {trace}"))
            })
        };
        letter.into_iter().zip(places).map(given).collect()
    }
}

/// An automaton as Boolean functions `F`. A state is its number, in binary.
///
/// Conjoin them with [`arity`](crate::Automaton::arity) copies of a system that can always take a step. The
/// system violates the property exactly if the product can reach `violation`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Predicates<F> {
    /// The initial state, over the current state bits.
    pub initial: F,
    /// Relates the current state and a letter to the one next state. False for numbers that are no state.
    pub transition: F,
    /// The letters read so far are a bad prefix. Over the current state bits.
    pub violation: F,
    /// No violation can follow, so the search can stop here. Over the current state bits.
    pub safe: F,
}
