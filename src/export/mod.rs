//! The forms in which an automaton can be written.

mod aiger;
mod dot;
mod hoa;
mod layout;
mod netlist;
mod picture;
mod smv;
mod svg;
mod verilog;

use std::fmt;
use std::io::{self, Write};
use std::str::FromStr;

use ksafe_core::{Error, Limits, Result};
use picture::Picture;

use crate::Automaton;
use crate::stable::Listing;

/// A form in which an [`Automaton`] can be written. Only the first three are stable across
/// spellings of a property and across releases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The stable text, for snapshots.
    #[default]
    Text,
    /// The same content as JSON.
    Json,
    /// One line that identifies the property.
    Fingerprint,
    /// HOA v1: a deterministic Büchi automaton of the violations.
    Hoa,
    /// A graph for Graphviz.
    Dot,
    /// A picture.
    Svg,
    /// A monitor circuit as binary AIGER.
    Aiger,
    /// A monitor as an SMV module.
    Smv,
    /// A monitor as a synthesisable Verilog module.
    Verilog,
    /// A short formula, as [`Automaton::to_formula`] gives it. Not every automaton has one.
    Formula,
}

impl Format {
    /// All formats.
    pub const ALL: &[Self] = &[
        Self::Text,
        Self::Json,
        Self::Fingerprint,
        Self::Hoa,
        Self::Dot,
        Self::Svg,
        Self::Aiger,
        Self::Smv,
        Self::Verilog,
        Self::Formula,
    ];
}

/// Its name on the command line.
impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let named = Self::ALL.iter().find(|format| format.to_string() == name);
        named.copied().ok_or_else(|| Error::input(format!("there is no format `{name}`")))
    }
}

impl Automaton {
    /// Writes the automaton. Give it a buffered writer. If it fails, a part may have been written.
    ///
    /// The output grows with the BDDs, never with their paths. The stable forms, HOA and the pictures
    /// list every edge, of which there can be as many as the square of the states.
    pub fn write(&self, format: Format, mut out: impl Write, limits: &Limits) -> Result<()> {
        let limits = &limits.started();
        let failed = |cause: io::Error| Error::io("cannot write the automaton", &cause);
        let out: &mut dyn Write = &mut out;
        match format {
            Format::Text => {
                Listing::new(self, limits)?
                    .write_text(limits, |piece| out.write_all(piece.as_bytes()).map_err(failed))?;
                Ok(())
            }
            Format::Json => {
                let stored = Listing::new(self, limits)?.stored(limits)?;
                serde_json::to_writer_pretty(&mut *out, &stored)
                    .map_err(io::Error::from)
                    .and_then(|()| writeln!(out))
            }
            Format::Fingerprint => writeln!(out, "{}", self.fingerprint(limits)?),
            Format::Hoa => hoa::write(self.dfa(), &self.dfa().edges(limits)?, out),
            Format::Formula => write!(out, "{}", self.to_formula(limits)?),
            Format::Aiger => aiger::write(self, out),
            Format::Smv => smv::write(self, out),
            Format::Verilog => verilog::write(self, out),
            Format::Dot => dot::write(&Picture::new(self, dot::CAPACITY, limits)?, out),
            Format::Svg => svg::write(&Picture::new(self, svg::CAPACITY, limits)?, out),
        }
        .map_err(failed)
    }
}
