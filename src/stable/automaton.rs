//! The ways in which an [`Automaton`] is written as a stable form, and read back.

use std::fmt;
use std::str::FromStr;

use ksafe_core::{Error, Limit, Limits, Result};
use ksafe_parser::{Stored, saved_form, without_snapshot_header};
use ksafe_symbolic::Listing;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::load::{load, load_stored};
use super::stored::stored;
use crate::automaton::Automaton;

impl Automaton {
    /// The stable text. [`Display`](fmt::Display) gives the same, under the default limits.
    ///
    /// It lists every edge, and puts each guard in name order. That can cost far more than compiling:
    /// edges can be the square of the states, and a guard can be exponential in that order.
    pub fn to_text(&self, limits: &Limits) -> Result<String> {
        let limits = &limits.started();
        Listing::of_canonical(self.dfa(), limits)?.text(limits)
    }

    /// One short line that identifies the property: a hash of the stable text, at the cost of that.
    pub fn fingerprint(&self, limits: &Limits) -> Result<String> {
        let limits = &limits.started();
        Listing::of_canonical(self.dfa(), limits)?.write_text(limits, |_| Ok(()))
    }

    /// Loads the stable text or JSON, also with the header of an insta snapshot. The file is compiled
    /// anew, and refused unless it is exactly what that prints. So it costs as much as both.
    pub fn load(text: &str, limits: &Limits) -> Result<Self> {
        let text = without_snapshot_header(text);
        let form = saved_form(&text)
            .ok_or_else(|| Error::input("not a saved automaton: it starts with neither `ksafe` nor `{`"))?;
        load(&text, form, &limits.started())
    }
}

/// The stable text. Where [`Automaton::to_text`] fails, a line that says so and will not load.
impl fmt::Display for Automaton {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_text(&Limits::default()) {
            Ok(text) => f.write_str(&text),
            Err(error) => writeln!(f, "(automaton {:016x} has no stable text: {error})", self.digest()),
        }
    }
}

/// The stable text if that is short, so that a failed `assert_eq!` shows the difference.
impl fmt::Debug for Automaton {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let brief = Limits::default().within([(Limit::Nodes, 100_000), (Limit::GuardSize, 200)]);
        match (self.state_count() <= 32).then(|| self.to_text(&brief)) {
            Some(Ok(text)) if text.len() <= 4096 => write!(f, "\n{text}"),
            _ => f.debug_tuple("Automaton").field(self.unnumbered()).finish(),
        }
    }
}

impl FromStr for Automaton {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::load(text, &Limits::default())
    }
}

impl Serialize for Automaton {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let limits = &Limits::default();
        Listing::of_canonical(self.dfa(), limits)
            .and_then(|listing| stored(&listing, limits))
            .map_err(ser::Error::custom)?
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Automaton {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load_stored(&Stored::deserialize(deserializer)?, &Limits::default()).map_err(de::Error::custom)
    }
}
