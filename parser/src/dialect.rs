//! The syntaxes of formulas, and their names.

use std::fmt;
use std::str::FromStr;

use ksafe_core::Error;

use crate::cursor::shown;

/// A syntax of HyperLTL. Each has its own precedence, so one text can mean different things.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// ksafe's own: `forall x. forall y. G(o_x <-> o_y)`.
    Native,
    /// As native, but `Go_x` is `G o_x`. Never detected.
    RvHyper,
    /// Looks like native, but groups differently. Never detected.
    EaHyper,
    /// `forall A. forall B. G {"o"_A = "o"_B}`
    AutoHyper,
    /// AutoHyper before 2024: `forall A. forall B. G ({o}_A = {o}_B)`
    AutoHyperOld,
    /// `Forall (Forall (G (Eq (AP "o" 0) (AP "o" 1))))`
    McHyper,
    /// `forall A. forall B. G(*o[A] = o[B]*)`
    HyperQb1,
    /// `Forall A . Forall B . G(o[A] = o[B])`
    HyperQb2,
    /// `forall pi1 pi2. G (o[pi1] <-> o[pi2])`
    BosyHyper,
}

impl Dialect {
    /// Every dialect.
    pub const ALL: &'static [Self] = &[
        Self::Native,
        Self::RvHyper,
        Self::EaHyper,
        Self::AutoHyper,
        Self::AutoHyperOld,
        Self::McHyper,
        Self::HyperQb1,
        Self::HyperQb2,
        Self::BosyHyper,
    ];

    /// The name that it displays as and parses from.
    fn id(self) -> &'static str {
        match self {
            Self::Native => "native",
            Self::RvHyper => "rvhyper",
            Self::EaHyper => "eahyper",
            Self::AutoHyper => "autohyper",
            Self::AutoHyperOld => "autohyper-old",
            Self::McHyper => "mchyper",
            Self::HyperQb1 => "hyperqb1",
            Self::HyperQb2 => "hyperqb2",
            Self::BosyHyper => "bosyhyper",
        }
    }

    /// Whether it has ksafe's additions: buses, numbers, sets, the past, definitions and quoted names.
    pub(crate) fn is_ours(self) -> bool {
        matches!(self, Self::Native | Self::RvHyper)
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.id())
    }
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(id: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|dialect| dialect.id().eq_ignore_ascii_case(id)).ok_or_else(|| {
            let ids: Vec<&str> = Self::ALL.iter().map(|dialect| dialect.id()).collect();
            Error::input(format!("{} is not a dialect; choose from {}", shown(id), ids.join(", ")))
        })
    }
}
