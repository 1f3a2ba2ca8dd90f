//! The signals that a user names in a list: buses, ranges of bits and patterns.

use ksafe_core::{Error, Limits, Result};
use ksafe_parser::{Dialect, ParseOptions, Signals};

use crate::Spec;
use crate::names::{set_member, unplaced};

pub(super) fn parse(text: &str, signals: &Signals, limits: &Limits) -> Result<Spec> {
    Spec::parse_with(
        text,
        &ParseOptions::default().with_dialect(Dialect::Native).with_signals(signals.clone()),
        limits,
    )
}

/// The bits that a user's name stands for.
pub(super) fn bits(name: &str, signals: &Signals, limits: &Limits) -> Result<Vec<String>> {
    let read = parse(&format!("forall x, y. x =_{{{}}} y", set_member(name, Some(signals))), signals, limits)
        .map_err(unplaced)?;
    let bits: Vec<String> = read.propositions().iter().map(|(_, bit)| bit.to_owned()).collect();
    match bits.iter().find(|bit| signals.matching(bit).is_empty()) {
        Some(missing) => Err(Error::input(signals.lack_of(missing))),
        None => Ok(bits),
    }
}
