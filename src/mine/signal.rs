//! From the names that a user gives to signals, with the bits of a bus together.

use std::fmt;

use ksafe_core::{BusStyle, Error, Limits, Propositions, Result, printable, split_index};
use ksafe_parser::{Dialect, ParseOptions, Signals, split_bit};
use rustc_hash::FxHashSet;

use crate::Spec;
use crate::names::{is_plain_word, quoted, set_member, unplaced};

/// One bit, or the bits of a bus with consecutive indices. It displays as `req` or `data[0..7]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Signal {
    /// The name of the bit, or of the bus.
    pub stem: String,
    /// For a bus, its brackets and its least index.
    start: Option<(BusStyle, i64)>,
    /// Least significant first.
    pub bits: Vec<String>,
}

/// Whether a formula can have this name without quotes.
fn is_plain(name: &str) -> bool {
    match split_bit(name) {
        Some((stem, _)) => name.ends_with(']') && is_plain(stem),
        None => is_plain_word(name),
    }
}

impl Signal {
    fn range(&self) -> Option<String> {
        let (style, first) = self.start?;
        let ((open, close), last) = (style.brackets(), first + (self.bits.len() - 1) as i64);
        Some(format!("{open}{first}..{last}{close}"))
    }

    /// How a formula names it on a trace.
    pub fn on(&self, trace: char) -> String {
        match (self.range(), is_plain(&self.stem)) {
            (range, true) => format!("{}{}_{trace}", self.stem, range.unwrap_or_default()),
            (Some(range), false) => format!("{}{range}_{trace}", quoted(&self.stem)),
            (None, false) => quoted(&format!("{}_{trace}", self.stem)),
        }
    }

    /// The heading of its column in a table.
    pub fn heading(&self) -> String {
        match self.start {
            Some((_, first)) if first != 0 => {
                format!("{}[{}:{first}]", self.stem, first + (self.bits.len() - 1) as i64)
            }
            _ => self.stem.clone(),
        }
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", printable(&self.stem), self.range().unwrap_or_default())
    }
}

/// A bit's bus, brackets and index.
type Place<'n> = (&'n str, BusStyle, i64);

/// Puts bits together, in the order in which their buses first occur. `data3` is part of a bus only `by_suffix`.
pub(super) fn grouped<'n>(bits: impl IntoIterator<Item = &'n str>, by_suffix: bool) -> Vec<Signal> {
    let place = |bit: &'n str| match split_bit(bit) {
        Some((stem, index)) => {
            Some((stem, if bit.ends_with(']') { BusStyle::Square } else { BusStyle::Angle }, index))
        }
        None => {
            split_index(bit).filter(|_| by_suffix).map(|(stem, style, index)| (stem, style, index as i64))
        }
    };
    let mut stems = Propositions::new();
    let mut bits: Vec<_> = bits
        .into_iter()
        .map(|bit| (stems.add(place(bit).map_or(bit, |(stem, ..)| stem)), place(bit), bit))
        .collect();
    bits.sort();
    let runs = bits.chunk_by(|a, b| {
        a.1.zip(b.1).is_some_and(|(a, b)| (a.0, a.1, a.2.checked_add(1)) == (b.0, b.1, Some(b.2)))
    });
    let signal = |run: &[(_, Option<Place<'_>>, &str)]| {
        let bus = run[0].1.filter(|_| run.len() > 1);
        Signal {
            stem: bus.map_or(run[0].2, |(stem, ..)| stem).to_owned(),
            start: bus.map(|(_, style, first)| (style, first)),
            bits: run.iter().map(|bit| bit.2.to_owned()).collect(),
        }
    };
    runs.map(signal).collect()
}

/// Signals, buses, ranges and patterns, as the user gave them.
#[derive(Clone, Debug, Default)]
pub(super) struct Names(pub Vec<String>);

impl Names {
    /// A policy with a rule for each name. Reading it gives them the meaning that they have in any formula.
    pub fn as_policy<'n>(names: impl IntoIterator<Item = &'n String>) -> String {
        let rule = |(number, name): (usize, &String)| {
            format!("rule r{number}: forall x, y. x =_{{{}}} y;\n", set_member(name, None))
        };
        names.into_iter().enumerate().map(rule).collect()
    }

    pub fn options() -> ParseOptions {
        ParseOptions::default().with_dialect(Dialect::Native)
    }

    /// The signals, given the rules of that policy. A bit belongs to the first name that means it.
    pub fn meant_by(&self, rules: &[crate::Rule]) -> Vec<Signal> {
        let (mut signals, mut seen) = (Vec::new(), FxHashSet::default());
        for (name, rule) in self.0.iter().zip(rules) {
            let bits = rule.spec().propositions().iter().map(|(_, bit)| bit);
            signals.extend(grouped(bits.filter(|&bit| seen.insert(bit)), name.ends_with('}')));
        }
        signals
    }

    /// The signals among those that are `known`, or else as far as the names alone say.
    pub fn resolve(&self, known: Option<&Signals>, limits: &Limits) -> Result<Vec<Signal>> {
        if self.0.is_empty() {
            return Ok(Vec::new());
        }
        let options = known.cloned().into_iter().fold(Self::options(), ParseOptions::with_signals);
        let spec = Spec::parse_with(&Self::as_policy(&self.0), &options, limits).map_err(unplaced)?;
        let signals = self.meant_by(spec.rules());
        if let Some(known) = known {
            // Traces that list names do not have the bits that never hold.
            let bits: FxHashSet<&str> = known.names().collect();
            let is_absent = |signal: &&Signal| !signal.bits.iter().any(|bit| bits.contains(&bit[..]));
            if let Some(absent) = signals.iter().find(is_absent) {
                return Err(Error::input(known.lack_of(&absent.bits[0])));
            }
        }
        Ok(signals)
    }
}
