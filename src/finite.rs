//! What the three kinds of automaton have in common.

use std::borrow::Cow;
use std::io::Write;

use ksafe_core::{Limits, Result};
use ksafe_symbolic::{Dfa, Nfa};

use crate::automaton::Automaton;
use crate::export::{Format, write_plain};

/// An [`Automaton`], a [`Dfa`] or an [`Nfa`]. It cannot be implemented for other types.
///
/// ```
/// use ksafe::automata::FiniteAutomaton;
/// use ksafe::{Format, Limits};
///
/// let (policy, limits) = (ksafe::compile("forall x. G a_x")?, &Limits::default());
/// let harmless = policy.dfa().complement();
/// harmless.write(Format::Dot, std::io::sink(), limits)?;
/// assert!(harmless.complement().has_same_words(&policy, limits)?);
/// # Ok::<(), ksafe::Error>(())
/// ```
pub trait FiniteAutomaton {
    #[doc(hidden)]
    fn view(&self) -> View<'_>;

    /// As [`Automaton::write`]. A `Dfa` or an `Nfa` has the formats text, JSON, HOA, DOT and SVG, of which
    /// [`Spec::parse`](crate::Spec::parse) reads the first three back. Its text is what it displays as.
    fn write(&self, format: Format, mut out: impl Write, limits: &Limits) -> Result<()> {
        match self.view() {
            View::Canonical(automaton) => automaton.write(format, out, limits),
            View::Dfa(dfa) => write_plain(dfa, format, &mut out, limits),
            View::Nfa(nfa) => write_plain(nfa, format, &mut out, limits),
        }
    }

    /// Whether the two accept the same finite words. The arities must be equal. It determinises both, and
    /// costs a [`Dfa::shortest_difference`], which also gives a witness.
    fn has_same_words(&self, other: &impl FiniteAutomaton, limits: &Limits) -> Result<bool> {
        let limits = &limits.started();
        let (ours, theirs) = (self.view().deterministic(limits)?, other.view().deterministic(limits)?);
        Ok(ours.shortest_difference(&theirs, limits)?.is_none())
    }
}

/// Nobody outside can name it, which seals the trait.
#[derive(Clone, Copy)]
pub enum View<'a> {
    Canonical(&'a Automaton),
    Dfa(&'a Dfa),
    Nfa(&'a Nfa),
}

impl<'a> View<'a> {
    pub(crate) fn deterministic(self, limits: &Limits) -> Result<Cow<'a, Dfa>> {
        Ok(match self {
            Self::Canonical(automaton) => Cow::Borrowed(automaton.dfa()),
            Self::Dfa(dfa) => Cow::Borrowed(dfa),
            Self::Nfa(nfa) => Cow::Owned(nfa.determinise(limits)?),
        })
    }
}

impl FiniteAutomaton for Automaton {
    fn view(&self) -> View<'_> {
        View::Canonical(self)
    }
}

impl FiniteAutomaton for Dfa {
    fn view(&self) -> View<'_> {
        View::Dfa(self)
    }
}

impl FiniteAutomaton for Nfa {
    fn view(&self) -> View<'_> {
        View::Nfa(self)
    }
}
