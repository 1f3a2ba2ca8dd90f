//! Saved automata, as text and as JSON.
//!
//! The readers only turn a file into a graph. Whether it is the canonical automaton that it claims
//! to be is for the caller to find out, by compiling the graph and printing it again.

mod guard;
mod json;
mod text;

use std::borrow::Cow;

use guard::Guards;
pub use json::{Stored, StoredEdge, StoredState, parse_stored};
use ksafe_core::{Error, Graph, Limit, Limits, Result, StateId, Term, TermId};
use serde::{Deserialize, Serialize};
pub use text::{first_difference, parse_plain_text, parse_stable_text};

use crate::cursor::is_blank;
use crate::decode::clean;

/// What both forms call themselves.
pub const STABLE_FORMAT: &str = "ksafe automaton";

/// The newest version of both forms.
pub const STABLE_VERSION: usize = 1;

/// What a state is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StateKind {
    /// The verdict is still open.
    Open,
    /// The accepting sink.
    Violated,
    /// The other sink.
    Safe,
}

/// Which saved form a text is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Saved {
    /// The stable text.
    Text,
    /// JSON.
    Json,
    /// The text of an automaton that need not be canonical.
    PlainText,
}

/// The text without byte-order mark, carriage returns and the header of an insta snapshot.
/// The lines keep their numbers.
pub fn without_snapshot_header(text: &str) -> Cow<'_, str> {
    let text = clean(text);
    let mut fences =
        text.split_inclusive('\n').enumerate().filter(|(_, line)| line.trim_matches(is_blank) == "---");
    if !text.trim_start_matches(is_blank).starts_with("---") {
        return text;
    }
    match fences.nth(1) {
        Some((last, _)) => {
            ("\n".repeat(last + 1) + &text.split_inclusive('\n').skip(last + 1).collect::<String>()).into()
        }
        None => text,
    }
}

/// Tells saved automata from formulas and HOA.
pub fn saved_form(text: &str) -> Option<Saved> {
    let mut cursor = crate::cursor::Cursor::new(text);
    if guard::eat(&mut cursor, "ksafe") {
        Some(if text::plain_kind(&mut cursor).is_some() { Saved::PlainText } else { Saved::Text })
    } else {
        (cursor.peek() == Some(b'{')).then_some(Saved::Json)
    }
}

fn check_version(version: usize) -> Result<()> {
    match version {
        1..=STABLE_VERSION => Ok(()),
        0 => Err(Error::input("there is no format version 0")),
        _ => Err(Error::unsupported(format!(
            "the file has format version {version}, and this ksafe reads versions up to {STABLE_VERSION}; use a newer ksafe"
        ))),
    }
}

impl<'a> Guards<'a> {
    fn new(arity: usize, limits: &'a Limits) -> Result<Self> {
        limits.admit(Limit::Quantifiers, arity)?;
        if arity == 0 {
            return Err(Error::input("the arity must be at least 1"));
        }
        Ok(Self { graph: Graph::new(arity), definitions: Vec::new(), limits })
    }

    fn declare(&mut self, name: &str) -> Result<()> {
        self.graph.atom(name, 0);
        self.limits.admit(Limit::Propositions, self.graph.propositions().len())
    }

    /// An edge without a guard takes the letters that the others leave.
    fn add_edges(&mut self, state: StateId, edges: &[(Option<TermId>, usize)]) {
        let taken = self.graph.guard(Term::Or(edges.iter().filter_map(|edge| edge.0).collect()));
        let left = self.graph.guard(Term::Not(taken));
        for &(guard, target) in edges {
            self.graph.add_edge(state, guard.unwrap_or(left), StateId::new(target));
        }
    }

    /// Adds the next state of a canonical automaton, whose sinks list no edges.
    fn add_state(&mut self, kind: StateKind, edges: &[(Option<TermId>, usize)]) {
        let state = self.graph.add_state(kind == StateKind::Violated);
        if state.index() == 0 {
            self.graph.add_initial(state);
        }
        let stay = [(None, state.index())];
        self.add_edges(state, if kind == StateKind::Open { edges } else { &stay });
    }
}
