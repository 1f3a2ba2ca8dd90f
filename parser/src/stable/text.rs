//! The stable text, and the like text of automata that need not be canonical.

use ksafe_core::{Acceptance, Error, Graph, Limits, Location, Result, TermId};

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

/// What stands between the first line and the states. Also gives the number of states that it announces.
fn preamble<'a>(cursor: &mut Cursor<'_>, limits: &'a Limits) -> Result<(Guards<'a>, usize)> {
    expect(cursor, "arity")?;
    let mut guards = Guards::new(integer(cursor)?, limits)?;
    expect(cursor, "states")?;
    let states = integer(cursor)?;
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
    Ok((guards, states))
}

/// What follows an edge's target. `None` stands for the letters that the other edges leave.
fn condition(cursor: &mut Cursor<'_>, guards: &mut Guards<'_>) -> Result<Option<TermId>> {
    if eat(cursor, "otherwise") || eat(cursor, "always") {
        return Ok(None);
    }
    expect(cursor, "when").and_then(|()| guards.guard(cursor)).map(Some)
}

/// Reads the word after `ksafe`, if it is that of an automaton that need not be canonical.
pub(super) fn plain_kind(cursor: &mut Cursor<'_>) -> Option<Acceptance> {
    let kinds = [("dfa", Acceptance::Final), ("nfa", Acceptance::Final), ("monitor", Acceptance::NoRun)];
    kinds.into_iter().find(|(word, _)| eat(cursor, word)).map(|kind| kind.1)
}

/// The graph in the text that a `Dfa` or an `Nfa` displays as.
pub fn parse_plain_text(text: &str, limits: &Limits) -> Result<Graph> {
    let cursor = &mut Cursor::new(text);
    expect(cursor, "ksafe")?;
    let acceptance = plain_kind(cursor).ok_or_else(|| cursor.expected("`dfa`, `nfa` or `monitor`"))?;
    check_version(integer(cursor)?)?;
    let (mut guards, count) = preamble(cursor, limits)?;
    guards.graph.set_acceptance(acceptance);
    for number in 0..count {
        expect(cursor, "state")?;
        let place = cursor.offset();
        if integer(cursor)? != number {
            return Err(cursor.error_at(place, format!("state {number} must come next")));
        }
        let is_initial = eat(cursor, "start");
        let (state, mut edges) = (guards.graph.add_state(eat(cursor, "accepting")), Vec::new());
        if is_initial {
            guards.graph.add_initial(state);
        }
        while eat(cursor, "->") {
            let (place, target) = (cursor.offset(), integer(cursor)?);
            if target >= count {
                return Err(cursor.error_at(place, "there is no such state"));
            }
            edges.push((condition(cursor, &mut guards)?, target));
        }
        guards.add_edges(state, &edges);
    }
    expect(cursor, "end")?;
    skip(cursor);
    if cursor.rest.is_empty() { Ok(guards.graph) } else { Err(cursor.expected("nothing after `end`")) }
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
    let (mut guards, _) = preamble(cursor, limits)?;

    let mut states = Vec::new();
    while eat(cursor, "state") {
        integer(cursor)?;
        eat(cursor, "start");
        let (kind, mut edges) = (sink(cursor).unwrap_or(StateKind::Open), Vec::new());
        while eat(cursor, "->") {
            let place = cursor.offset();
            let target = sink(cursor)
                .map_or_else(|| integer(cursor).map(Target::State), |kind| Ok(Target::Sink(kind)))?;
            edges.push((condition(cursor, &mut guards)?, target, place));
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
