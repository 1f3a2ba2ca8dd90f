//! The JSON form of a canonical automaton.

use ksafe_core::{Limit, Limits, Result, StateId};
use ksafe_parser::{STABLE_FORMAT, STABLE_VERSION, StateKind, Stored, StoredEdge, StoredState};
use ksafe_symbolic::{Label, Listing, Spelling, Standing};

pub(crate) fn stored(listing: &Listing, limits: &Limits) -> Result<Stored> {
    let mut bytes = 0;
    let fingerprint = listing.write_text(limits, |piece| {
        bytes += 3 * piece.len();
        limits.admit(Limit::Memory, bytes)
    })?;
    let edge = |(label, target): (Label<'_>, StateId)| StoredEdge { to: target.index(), when: label.line() };
    let state = |(state, standing): (usize, &Standing)| {
        let kind = match standing {
            Standing::Open | Standing::Accepting => StateKind::Open,
            Standing::Violated => StateKind::Violated,
            Standing::Safe => StateKind::Safe,
        };
        StoredState { kind, edges: listing.edges(StateId::new(state)).map(edge).collect() }
    };
    let names = listing.propositions();
    Ok(Stored {
        format: STABLE_FORMAT.to_owned(),
        version: STABLE_VERSION,
        arity: listing.arity(),
        propositions: names.by_name().into_iter().map(|prop| names.name(prop).to_owned()).collect(),
        definitions: listing.definitions().map(Spelling::line).collect(),
        states: listing.standings().iter().enumerate().map(state).collect(),
        fingerprint,
    })
}
