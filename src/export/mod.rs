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
use ksafe_symbolic::{Listing, Outline, SavedGraph};
use picture::Picture;
use serde::Serialize;

use crate::Automaton;
use crate::stable::stored;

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
        let listing = || Listing::of_canonical(self.dfa(), limits);
        let out: &mut dyn Write = &mut out;
        match format {
            Format::Text => write_text(&listing()?, out, limits),
            Format::Json => write_json(&stored(&listing()?, limits)?, out),
            Format::Fingerprint => writeln!(out, "{}", self.fingerprint(limits)?).map_err(failed),
            Format::Hoa => hoa::write(&self.dfa().outline(limits)?, true, out).map_err(failed),
            Format::Dot | Format::Svg => draw(format, self.state_count(), listing, out),
            Format::Aiger => aiger::write(self, out).map_err(failed),
            Format::Smv => smv::write(self, out).map_err(failed),
            Format::Verilog => verilog::write(self, out).map_err(failed),
            Format::Formula => write!(out, "{}", self.to_formula(limits)?).map_err(failed),
        }
    }
}

/// An automaton that need not be canonical.
pub(crate) trait Plain {
    fn states(&self) -> usize;
    fn listing(&self, limits: &Limits) -> Result<Listing>;
    fn numbered_outline(&self, limits: &Limits) -> Result<Outline>;
}

impl Plain for ksafe_symbolic::Dfa {
    fn states(&self) -> usize {
        self.state_count()
    }

    fn listing(&self, limits: &Limits) -> Result<Listing> {
        Listing::of_dfa(self, limits)
    }

    fn numbered_outline(&self, limits: &Limits) -> Result<Outline> {
        self.stably_numbered().outline(limits)
    }
}

impl Plain for ksafe_symbolic::Nfa {
    fn states(&self) -> usize {
        self.graph().accepting().len()
    }

    fn listing(&self, limits: &Limits) -> Result<Listing> {
        Listing::of_nfa(self, limits)
    }

    fn numbered_outline(&self, limits: &Limits) -> Result<Outline> {
        self.outline(limits)
    }
}

pub(crate) fn write_plain(
    automaton: &impl Plain,
    format: Format,
    out: &mut dyn Write,
    limits: &Limits,
) -> Result<()> {
    let limits = &limits.started();
    match format {
        Format::Text => write_text(&automaton.listing(limits)?, out, limits),
        Format::Json => write_json(&SavedGraph::new(automaton.numbered_outline(limits)?)?, out),
        Format::Hoa => hoa::write(&automaton.numbered_outline(limits)?, false, out).map_err(failed),
        Format::Dot | Format::Svg => draw(format, automaton.states(), || automaton.listing(limits), out),
        _ => Err(Error::input(format!(
            "only a canonical automaton has the format {format}; compile this one first"
        ))),
    }
}

fn failed(cause: io::Error) -> Error {
    Error::io("cannot write the automaton", &cause)
}

fn write_text(listing: &Listing, out: &mut dyn Write, limits: &Limits) -> Result<()> {
    listing.write_text(limits, |piece| out.write_all(piece.as_bytes()).map_err(failed)).map(drop)
}

fn write_json(value: &impl Serialize, out: &mut dyn Write) -> Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)
        .map_err(io::Error::from)
        .and_then(|()| writeln!(out))
        .map_err(failed)
}

fn draw(
    format: Format,
    states: usize,
    listing: impl FnOnce() -> Result<Listing>,
    out: &mut dyn Write,
) -> Result<()> {
    match format {
        Format::Dot => dot::write(&Picture::new(states, listing, dot::CAPACITY)?, out),
        _ => svg::write(&Picture::new(states, listing, svg::CAPACITY)?, out),
    }
    .map_err(failed)
}
