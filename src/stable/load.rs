//! Loads a saved automaton. Nothing is taken on trust: the file is compiled like any automaton, and
//! must be what that prints.

use ksafe_core::{Error, Graph, Limit, Limits, Result};
use ksafe_parser::{Saved, Stored, first_difference, parse_plain_text, parse_stable_text, parse_stored};
use ksafe_symbolic::{GRAPH_FORMAT, Listing, Nfa, Property, Safety};
use serde::Deserialize;

use super::diagram;
use super::stored::stored as store;
use crate::automaton::Automaton;

const EDITED: &str =
    "the file was edited or damaged: it is not what ksafe writes for the automaton that it describes";

fn rebuild(graph: Graph, limits: &Limits) -> Result<Automaton> {
    let arity = graph.arity();
    let Safety::Canonical(dfa) = Property::Nfa(&Nfa::new(graph)?).canonical(limits)? else {
        unreachable!("the property of a finite automaton is safety")
    };
    Automaton::new(dfa).with_arity(arity, limits)
}

/// What could be written can be read, however long its guards take.
fn listing(automaton: &Automaton, limits: &Limits) -> Result<Listing> {
    Listing::of_canonical(
        automaton.dfa(),
        &limits.clone().with(Limit::GuardSize, limits.get(Limit::GuardSize)),
    )
}

/// What a `Dfa` or an `Nfa` was saved as. `None` if the text is something else.
pub(crate) fn load_plain(text: &str, form: Saved, limits: &Limits) -> Result<Option<Nfa>> {
    #[derive(Deserialize)]
    struct Header {
        format: String,
    }
    let is = |name| {
        text.contains(name) && serde_json::from_str(text).is_ok_and(|Header { format }| format == name)
    };
    match form {
        Saved::PlainText => Nfa::new(parse_plain_text(text, limits)?).map(Some),
        Saved::Json if is(diagram::FORMAT) => diagram::load(text, limits).map(Some),
        Saved::Json if is(GRAPH_FORMAT) => serde_json::from_str(text)
            .map(Some)
            .map_err(|error| Error::input(format!("not a saved automaton: {error}"))),
        Saved::Json | Saved::Text => Ok(None),
    }
}

pub(crate) fn load(text: &str, form: Saved, limits: &Limits) -> Result<Automaton> {
    match form {
        Saved::Json => return load_stored(&parse_stored(text)?, limits),
        Saved::PlainText => {
            return Err(Error::input(
                "this automaton need not be canonical; read it as a `Spec`, and compile that",
            ));
        }
        Saved::Text => {}
    }
    let automaton = rebuild(parse_stable_text(text, limits)?, limits)?;
    match first_difference(text, &listing(&automaton, limits)?.text(limits)?) {
        Some(place) => Err(Error::input(EDITED).at(place)),
        None => Ok(automaton),
    }
}

pub(super) fn load_stored(stored: &Stored, limits: &Limits) -> Result<Automaton> {
    let automaton = rebuild(stored.graph(limits)?, limits)?;
    let expected = store(&listing(&automaton, limits)?, limits)?;
    let differences = [
        (expected.propositions != stored.propositions, "propositions"),
        (expected.definitions != stored.definitions, "definitions"),
        (expected.states != stored.states, "states"),
        (expected.fingerprint != stored.fingerprint, "fingerprint"),
    ];
    match differences.iter().find(|difference| difference.0) {
        Some((_, field)) => {
            Err(Error::input(EDITED).with_remark(format_args!("the first difference is in \"{field}\"")))
        }
        None => Ok(automaton),
    }
}
