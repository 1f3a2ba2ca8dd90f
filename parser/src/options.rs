//! The choices in reading a specification.

use std::fmt;
use std::str::FromStr;

use ksafe_core::{Error, Result};

use crate::dialect::Dialect;
use crate::signals::Signals;

/// How a formula or an automaton is read.
#[derive(Clone, Debug, Default)]
pub struct ParseOptions {
    pub(crate) dialect: Option<Dialect>,
    pub(crate) signals: Option<Signals>,
    pub(crate) log_to_come: bool,
    pub(crate) finite_hoa: bool,
    pub(crate) hoa_words: Option<HoaWords>,
}

impl ParseOptions {
    /// Reads formulas in this dialect. By default it is detected from the text.
    #[must_use]
    pub fn with_dialect(mut self, dialect: Dialect) -> Self {
        self.dialect = Some(dialect);
        self
    }

    /// Supplies the signals of a design or a log, for sets, patterns and the widths of bare names.
    #[must_use]
    pub fn with_signals(mut self, signals: Signals) -> Self {
        self.signals = Some(signals);
        self
    }

    /// Whether signals were supplied.
    #[doc(hidden)]
    pub fn has_signals(&self) -> bool {
        self.signals.is_some()
    }

    /// Refuses to guess a width on which a verdict may hang before any value is seen, since a log can tell it.
    #[doc(hidden)]
    #[must_use]
    pub fn with_log_to_come(mut self, log_to_come: bool) -> Self {
        self.log_to_come = log_to_come;
        self
    }

    /// Reads the marked states of an HOA automaton as the final states of a finite automaton.
    #[must_use]
    pub fn with_finite_hoa(mut self, finite: bool) -> Self {
        self.finite_hoa = finite;
        self
    }

    /// Says which words an HOA automaton of another tool accepts. By default a monitor accepts the good
    /// ones, and a Büchi automaton the bad ones. What ksafe wrote is always read as it was meant.
    #[must_use]
    pub fn with_hoa_words(mut self, words: HoaWords) -> Self {
        self.hoa_words = Some(words);
        self
    }
}

/// Which infinite words an HOA automaton accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HoaWords {
    /// The tuples that violate the property.
    Bad,
    /// The tuples that satisfy it, as a translator gives them for the body of a formula.
    Good,
}

impl HoaWords {
    /// Both readings.
    pub const ALL: &[Self] = &[Self::Bad, Self::Good];
}

/// Its name on the command line.
impl fmt::Display for HoaWords {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Bad { "bad" } else { "good" })
    }
}

impl FromStr for HoaWords {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let named = Self::ALL.iter().find(|words| words.to_string() == name);
        named.copied().ok_or_else(|| Error::input(format!("the words are `bad` or `good`, not `{name}`")))
    }
}
