//! Automata in the Hanoi Omega-Automata format, version 1.

mod body;
mod header;
mod label;
mod meaning;
mod token;

use ksafe_core::{Error, Graph, Limits, Result};

use crate::cursor::Cursor;
use crate::decode::clean;
use crate::options::{HoaWords, ParseOptions};
use header::Header;
pub use meaning::GapFinder;
use token::{Ending, ending, skip_blank};

/// An automaton read from HOA.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParsedHoa {
    /// Its states and edges, with the propositions in the order of the `AP:` header.
    pub graph: Graph,
    /// Which words it was taken to accept. `None` if ksafe wrote it, so that there was no doubt.
    pub words: Option<HoaWords>,
    /// What was left out or may be a mistake, for the user to see.
    pub notes: Vec<String>,
}

/// Whether the text starts like HOA.
pub fn is_hoa(text: &str) -> bool {
    let mut cursor = Cursor::new(text);
    skip_blank(&mut cursor).is_ok() && cursor.eat("HOA:")
}

/// Reads the first complete automaton of an HOA stream.
///
/// The text after a proposition's last underscore names its trace. `Acceptance: 0 t` gives a monitor.
/// State-based Büchi acceptance whose marked states loop on every letter gives an automaton of bad
/// prefixes. Anything else is refused, unless the options choose another reading.
pub fn parse_hoa(
    text: &str,
    options: &ParseOptions,
    first_gap: GapFinder,
    limits: &Limits,
) -> Result<ParsedHoa> {
    let (text, limits) = (clean(text), limits.started());
    let mut cursor = Cursor::new(&text);
    let (mut first, mut complete, mut aborted) = (None, 0, 0);
    skip_blank(&mut cursor)?;
    while !cursor.rest.is_empty() {
        let start = cursor;
        if first.is_some() && !is_hoa(cursor.rest) {
            return Err(cursor.expected("nothing after `--END--` but another automaton"));
        }
        match ending(&mut cursor)? {
            Some(Ending::Aborted) => aborted += 1,
            None if first.is_some() => return Err(cursor.expected("`--END--`")),
            // Reading an automaton that lacks its end finds a better place to blame.
            _ => (first, complete) = (first.or(Some(start)), complete + 1),
        }
        skip_blank(&mut cursor)?;
    }
    let mut cursor = first.ok_or_else(|| match aborted {
        0 => cursor.expected("`HOA:`"),
        _ => Error::input("there is no automaton: its writer gave up with `--ABORT--`"),
    })?;

    let header = Header::read(&mut cursor)?;
    let mut notes = Vec::from_iter(header.doubtful_trace());
    let mut body = body::read(&mut cursor, &header, &limits, &mut notes)?;
    let meaning = body.meaning(&cursor, options, first_gap, &limits)?;
    let graph = body.into_graph(meaning.acceptance, &limits)?;
    let words = (!header.is_ours).then_some(meaning.words);
    notes.extend(words.map(|_| meaning.note));
    if complete > 1 {
        notes.push(format!("the stream holds {complete} automata, and only the first is used"));
    }
    if aborted > 0 {
        notes.push(format!("automata that end in `--ABORT--` are skipped: {aborted}"));
    }
    Ok(ParsedHoa { graph, words, notes })
}
