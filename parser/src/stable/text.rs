//! The stable text.

use ksafe_core::{Error, Graph, Limits, Location, Result};

use super::guard::{Guards, eat, expect, integer, names, skip};
use super::{StateKind, check_version};
use crate::cursor::{Cursor, is_blank};

enum Target {
    State(usize),
    Sink(StateKind),
}

fn sink(cursor: &mut Cursor<'_>) -> Option<StateKind> {
    [("violated", StateKind::Violated), ("safe", StateKind::Safe)]
        .into_iter()
        .find(|(word, _)| eat(cursor, word))
        .map(|sink| sink.1)
}

/// The graph that a stable text describes.
pub fn parse_stable_text(text: &str, limits: &Limits) -> Result<Graph> {
    let cursor = &mut Cursor::new(text);
    let cut_short = |cursor: &Cursor<'_>| {
        cursor.error_at(text.trim_end().len(), "the file is cut short: it does not end with a fingerprint")
    };
    expect(cursor, "ksafe")?;
    expect(cursor, "automaton")
        .map_err(|error| if text.contains('\n') { error } else { cut_short(cursor) })?;
    check_version(integer(cursor)?)?;
    if !text.lines().rev().any(|line| line.trim_start_matches(is_blank).starts_with("fingerprint")) {
        return Err(cut_short(cursor));
    }
    expect(cursor, "arity")?;
    let mut guards = Guards::new(integer(cursor)?, limits)?;
    expect(cursor, "states")?;
    integer(cursor)?;
    while eat(cursor, "propositions") {
        loop {
            cursor.take_while(|c| c != '\n' && is_blank(c));
            if matches!(cursor.peek(), None | Some(b'\n' | b'#')) {
                break;
            }
            names(cursor, limits)?.iter().try_for_each(|name| guards.declare(name))?;
        }
    }
    while eat(cursor, "let") {
        expect(cursor, "$")?;
        integer(cursor)?;
        expect(cursor, "=")?;
        let definition = guards.guard(cursor)?;
        guards.definitions.push(definition);
    }

    let mut states = Vec::new();
    while eat(cursor, "state") {
        integer(cursor)?;
        eat(cursor, "start");
        let (kind, mut edges) = (sink(cursor).unwrap_or(StateKind::Open), Vec::new());
        while eat(cursor, "->") {
            let place = cursor.offset();
            let target = sink(cursor)
                .map_or_else(|| integer(cursor).map(Target::State), |kind| Ok(Target::Sink(kind)))?;
            let guard = match eat(cursor, "otherwise") || eat(cursor, "always") {
                true => None,
                false => Some(expect(cursor, "when").and_then(|()| guards.guard(cursor))?),
            };
            edges.push((guard, target, place));
        }
        states.push((kind, edges));
    }
    if states.is_empty() || !eat(cursor, "fingerprint") {
        return Err(cursor.expected("a state, an edge or the fingerprint"));
    }

    let [violated, safe] =
        [StateKind::Violated, StateKind::Safe].map(|kind| states.iter().position(|state| state.0 == kind));
    for (kind, edges) in &states {
        let resolve = |(guard, target, place): &(_, Target, usize)| {
            let state = match *target {
                Target::State(state) => Some(state).filter(|&state| state < states.len()),
                Target::Sink(StateKind::Violated) => violated,
                Target::Sink(_) => safe,
            };
            state
                .map(|state| (*guard, state))
                .ok_or_else(|| cursor.error_at(*place, "there is no such state"))
        };
        guards.add_state(*kind, &edges.iter().map(resolve).collect::<Result<Vec<_>, Error>>()?);
    }
    Ok(guards.graph)
}

/// The first place at which `text` differs from `expected`, white space and comments aside.
pub fn first_difference(text: &str, expected: &str) -> Option<Location> {
    let (mut ours, mut theirs) = (Cursor::new(text), Cursor::new(expected));
    loop {
        skip(&mut ours);
        skip(&mut theirs);
        // A quoted name is compared whole, blanks and all.
        let mut after = theirs;
        if !matches!(after.quoted(), Ok(Some(_))) {
            after.take_while(|c| c != '"' && !is_blank(c));
        }
        let piece = after.since(theirs.offset());
        if piece.is_empty() && ours.rest.is_empty() {
            return None;
        }
        if piece.is_empty() || !ours.eat(piece) {
            return Some(Location::in_text(text, ours.offset()));
        }
        theirs = after;
    }
}
