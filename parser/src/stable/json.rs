//! The JSON form.

use ksafe_core::{Error, Graph, Limits, Location, Result, TermId};
use serde::{Deserialize, Serialize};

use super::guard::{Guards, skip};
use super::{STABLE_FORMAT, StateKind, check_version};
use crate::cursor::{Cursor, is_blank};

/// The fields of the JSON form, which the manual's page on formats describes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "Automaton")]
#[allow(missing_docs)]
pub struct Stored {
    pub format: String,
    pub version: usize,
    pub arity: usize,
    pub propositions: Vec<String>,
    pub definitions: Vec<String>,
    pub states: Vec<StoredState>,
    pub fingerprint: String,
}

/// One state of a [`Stored`] automaton.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "State")]
#[allow(missing_docs)]
pub struct StoredState {
    pub kind: StateKind,
    pub edges: Vec<StoredEdge>,
}

/// One edge of a [`StoredState`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "Edge")]
#[allow(missing_docs)]
pub struct StoredEdge {
    pub to: usize,
    pub when: String,
}

/// Reads the fields. The version is checked first, since a newer file may have others.
pub fn parse_stored(text: &str) -> Result<Stored> {
    #[derive(Deserialize)]
    struct Header {
        format: String,
        version: usize,
    }
    let locate = |error: serde_json::Error| {
        let full = error.to_string();
        let cause = if error.is_eof() {
            "the file is cut short"
        } else {
            full.rsplit_once(" at line ").map_or(&*full, |parts| parts.0)
        };
        Error::input(format!("not a saved automaton: {cause}")).at(Location::line(error.line().max(1)))
    };
    let text = &without_stray_blanks(text);
    let header: Header = serde_json::from_str(text).map_err(locate)?;
    check_header(&header.format, header.version)?;
    serde_json::from_str(text).map_err(locate)
}

/// Turns no-break spaces and the like into plain ones, except within strings.
fn without_stray_blanks(text: &str) -> String {
    let (mut in_string, mut escaped) = (false, false);
    let tidy = |c: char| {
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        if !in_string && !c.is_ascii() && is_blank(c) { ' ' } else { c }
    };
    text.chars().map(tidy).collect()
}

fn check_header(format: &str, version: usize) -> Result<()> {
    if format != STABLE_FORMAT {
        return Err(Error::input(format!("not a saved automaton: \"format\" is not \"{STABLE_FORMAT}\"")));
    }
    check_version(version)
}

fn whole_guard(guards: &mut Guards<'_>, text: &str, owner: &str, number: usize) -> Result<TermId> {
    let cursor = &mut Cursor::new(text);
    let guard = guards.guard(cursor).and_then(|guard| {
        skip(cursor);
        if cursor.rest.is_empty() { Ok(guard) } else { Err(cursor.expected("the end of the guard")) }
    });
    guard.map_err(|error| Error::new(error.kind(), format!("in {owner}{number}: {}", error.message())))
}

impl Stored {
    /// The graph that it describes.
    pub fn graph(&self, limits: &Limits) -> Result<Graph> {
        check_header(&self.format, self.version)?;
        if self.states.is_empty() {
            return Err(Error::input("the automaton has no states"));
        }
        let mut guards = Guards::new(self.arity, limits)?;
        self.propositions.iter().try_for_each(|name| guards.declare(name))?;
        for (place, text) in self.definitions.iter().enumerate() {
            let definition = whole_guard(&mut guards, text, "definition $", place + 1)?;
            guards.definitions.push(definition);
        }
        for (number, state) in self.states.iter().enumerate() {
            let edge = |edge: &StoredEdge| match &*edge.when {
                _ if edge.to >= self.states.len() => {
                    Err(Error::input(format!("state {number} has an edge to a missing state")))
                }
                "otherwise" | "always" => Ok((None, edge.to)),
                text => Ok((Some(whole_guard(&mut guards, text, "a guard of state ", number)?), edge.to)),
            };
            let edges = state.edges.iter().map(edge).collect::<Result<Vec<_>>>()?;
            guards.add_state(state.kind, &edges);
        }
        Ok(guards.graph)
    }
}
