//! Loads a saved automaton. Nothing is taken on trust: the file is compiled like any automaton, and
//! must be what that prints.

use ksafe_core::{Error, Graph, Limit, Limits, Result};
use ksafe_parser::{Saved, Stored, first_difference, parse_stable_text, parse_stored};
use ksafe_symbolic::{Nfa, Property, Safety};

use super::listing::Listing;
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
fn listing<'a>(automaton: &'a Automaton, limits: &Limits) -> Result<Listing<'a>> {
    Listing::new(automaton, &limits.clone().with(Limit::GuardSize, limits.get(Limit::GuardSize)))
}

pub(crate) fn load(text: &str, form: Saved, limits: &Limits) -> Result<Automaton> {
    if form == Saved::Json {
        return load_stored(&parse_stored(text)?, limits);
    }
    let automaton = rebuild(parse_stable_text(text, limits)?, limits)?;
    match first_difference(text, &listing(&automaton, limits)?.text(limits)?) {
        Some(place) => Err(Error::input(EDITED).at(place)),
        None => Ok(automaton),
    }
}

pub(super) fn load_stored(stored: &Stored, limits: &Limits) -> Result<Automaton> {
    let automaton = rebuild(stored.graph(limits)?, limits)?;
    let expected = listing(&automaton, limits)?.stored(limits)?;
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
