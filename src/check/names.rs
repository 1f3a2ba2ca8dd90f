//! The signals that a user names in a list: buses, ranges of bits and patterns.

use ksafe_core::{Error, Limits, Result};
use ksafe_parser::{Dialect, ParseOptions, Signals};

use crate::Spec;

pub(super) fn parse(text: &str, signals: &Signals, limits: &Limits) -> Result<Spec> {
    Spec::parse_with(
        text,
        &ParseOptions::default().with_dialect(Dialect::Native).with_signals(signals.clone()),
        limits,
    )
}

/// The error without its place in a text that the user has not seen.
pub(super) fn unplaced(error: &Error) -> Error {
    Error::new(error.kind(), error.message())
}

pub(super) fn quoted(name: &str) -> String {
    let is_plain = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.".contains(c));
    if is_plain {
        name.to_owned()
    } else {
        format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

/// A user's name as a member of a set. What is not a signal's name is left to the parser, if it may be a
/// pattern or a range.
pub(super) fn member(name: &str, signals: &Signals) -> String {
    let is_bare = |c: char| c.is_alphanumeric() || "_.$@*[]<>:-".contains(c);
    let is_compound = name.contains('*') || signals.matching(name).is_empty() && name.ends_with([']', '>']);
    if is_compound && name.chars().all(is_bare) { name.to_owned() } else { quoted(name) }
}

/// The bits that a user's name stands for.
pub(super) fn bits(name: &str, signals: &Signals, limits: &Limits) -> Result<Vec<String>> {
    let read = parse(&format!("forall x, y. x =_{{{}}} y", member(name, signals)), signals, limits)
        .map_err(|error| unplaced(&error))?;
    let bits: Vec<String> = read.propositions().iter().map(|(_, bit)| bit.to_owned()).collect();
    match bits.iter().find(|bit| signals.matching(bit).is_empty()) {
        Some(missing) => Err(Error::input(signals.lack_of(missing))),
        None => Ok(bits),
    }
}
