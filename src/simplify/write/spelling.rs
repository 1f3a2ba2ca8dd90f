//! Pieces of text with their trace variables left open, and the measure of length.

use ksafe_core::{Prop, Propositions, split_index};

use crate::names::quoted;

#[derive(Clone, Debug)]
enum Piece {
    Text(String),
    Trace(usize),
}

/// An operand that has no operator of LTL at its top: an atom, a comparison, or the use of a definition.
#[derive(Clone, Debug, Default)]
pub(in crate::simplify) struct Spelling {
    pieces: Vec<Piece>,
    /// Comparisons are easier to read in parentheses.
    pub is_comparison: bool,
}

/// The length of a text: its names, numbers and operators. Comments, quantifiers, brackets and the names
/// of rules do not count, and a name counts once with all its indices.
pub(in crate::simplify) fn size_of_text(text: &str) -> u64 {
    let is_name = |c: char| c.is_alphanumeric() || "_.$@'′’".contains(c);
    let past = |text: &'_ str, end: &str| text.find(end).map_or(text.len(), |at| at + end.len());
    let (mut rest, mut size) = (text, 0);
    while let Some(first) = rest.chars().next() {
        let word = &rest[..rest.find(|c| !is_name(c)).unwrap_or(rest.len())];
        let keyword = word.to_ascii_lowercase();
        let operators = ["<-->", "<->", "<=>", "-->", "->", "=>", "!=_", "=_", "!=", "==", "<=", ">=", "&&"];
        let operator =
            operators.into_iter().chain(["||", "/\\", "\\/", "<>", "[]"]).find(|op| rest.starts_with(op));
        let (length, counts) = match first {
            '#' => (past(rest, "\n"), false),
            _ if rest.starts_with("//") => (past(rest, "\n"), false),
            _ if rest.starts_with("/*") => (past(rest, "*/"), false),
            _ if word == "rule" => (past(rest, ":"), false),
            _ if ["forall", "exists"].contains(&&keyword[..]) || "∀∃".contains(first) => {
                (past(rest, ".").min(rest.find('(').unwrap_or(rest.len())), false)
            }
            _ if first == '"' || !word.is_empty() => {
                let mut end = if first == '"' { 1 + past(&rest[1..], "\"") } else { 0 };
                loop {
                    end = rest[end..].find(|c| !is_name(c)).map_or(rest.len(), |more| end + more);
                    let inside = rest[end..]
                        .strip_prefix(['[', '{', '<'])
                        .map(|inside| inside.trim_start_matches(|c: char| is_name(c) || ":,-".contains(c)));
                    match inside.filter(|_| !rest[end..].starts_with("<-")) {
                        Some(after) if after.starts_with([']', '}', '>']) => {
                            end = rest.len() - after.len() + 1
                        }
                        _ => break (end, true),
                    }
                }
            }
            _ => (
                operator.map_or(first.len_utf8(), str::len),
                !first.is_whitespace() && !"(){},;".contains(first),
            ),
        };
        (rest, size) = (&rest[length..], size + u64::from(counts));
    }
    size
}

/// Whether the native dialect reads this name as it stands, with no note.
pub(super) fn is_plain(name: &str) -> bool {
    let stem = split_index(name).map_or(name, |(stem, ..)| stem);
    let is_word = |part: &str| part.chars().all(|c| c.is_ascii_alphanumeric() || "_.$@".contains(c));
    let is_indexed = |part: &str| {
        part.split_once(']').is_some_and(|(index, rest)| index.parse::<u32>().is_ok() && is_word(rest))
    };
    let mut parts = stem.split('[');
    let first = parts.next().unwrap_or_default();
    let is_operator =
        first.starts_with(['F', 'G', 'X']) || first != stem && first.chars().all(char::is_uppercase);
    first.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && !is_operator
        && is_word(first)
        && parts.all(is_indexed)
}

/// Consecutive bits of a bus, lowest first, as `d[0..7]`; or one proposition.
pub(super) fn bus_name(propositions: &Propositions, bits: &[Prop]) -> String {
    let name = propositions.name(bits[0]);
    let Some((stem, style, first)) = split_index(name).filter(|_| bits.len() > 1) else {
        return name.to_owned();
    };
    let ((open, close), stem) =
        (style.brackets(), if is_plain(name) { stem.to_owned() } else { quoted(stem) });
    format!("{stem}{open}{first}..{}{close}", first + bits.len() as u64 - 1)
}

impl Spelling {
    /// A text in the native dialect. A variable stands after the last `_` of an atom, or as a word of its own.
    pub fn of_text(text: &str, variables: &[String], is_comparison: bool) -> Self {
        let is_part = |c: char| c.is_alphanumeric() || "'′’".contains(c);
        let (mut spelling, mut at, mut braces) = (Self { is_comparison, ..Self::default() }, 0, 0);
        while let Some(first) = text[at..].chars().next() {
            let end = text[at..]
                .find(|c| !is_part(c))
                .map_or(text.len(), |length| at + length.max(first.len_utf8()));
            let (before, after) = (&text[..at], &text[end..]);
            braces += i32::from(first == '{') - i32::from(first == '}');
            let is_in_name = before.ends_with(['.', '$', '@'])
                || before.ends_with("=_")
                || before.ends_with("≠_")
                || after.starts_with(['_', '.', '$', '@', '[', '{', '(']);
            spelling = match variables.iter().position(|variable| *variable == text[at..end]) {
                Some(trace) if braces == 0 && !is_in_name => spelling.trace(trace),
                _ => spelling.text(&text[at..end]),
            };
            at = end;
        }
        spelling
    }

    pub fn text(mut self, text: &str) -> Self {
        self.pieces.push(Piece::Text(text.to_owned()));
        self
    }

    pub fn trace(mut self, trace: usize) -> Self {
        self.pieces.push(Piece::Trace(trace));
        self
    }

    /// Goes on with consecutive bits of a bus, or one proposition, on a trace.
    pub fn signal(self, propositions: &Propositions, bits: &[Prop], trace: usize) -> Self {
        let name = bus_name(propositions, bits);
        if bits.len() > 1 || is_plain(&name) {
            return self.text(&name).text("_").trace(trace);
        }
        self.text(quoted(&name).strip_suffix('"').unwrap_or_default()).text("_").trace(trace).text("\"")
    }

    /// Goes on with a number, given by its bits from the lowest.
    pub fn number(self, bits: &[bool]) -> Self {
        let value = |bits: &[bool]| bits.iter().rev().fold(0_u32, |value, &bit| 2 * value + u32::from(bit));
        let bits = &bits[..bits.iter().rposition(|&bit| bit).map_or(0, |highest| highest + 1)];
        if bits.len() <= 10 {
            return self.text(&value(bits).to_string());
        }
        let digits: String = bits.chunks(4).rev().map(|digit| format!("{:X}", value(digit))).collect();
        self.text("0x").text(&digits)
    }

    /// Goes on with the sign of a comparison.
    pub fn relation(self, sign: &str) -> Self {
        Self { is_comparison: true, ..self.text(" ").text(sign).text(" ") }
    }

    pub fn traces(&self) -> impl Iterator<Item = usize> {
        self.pieces
            .iter()
            .filter_map(|piece| if let Piece::Trace(trace) = piece { Some(*trace) } else { None })
    }

    pub(super) fn renamed(&self, images: &[usize]) -> Self {
        let rename = |piece: &Piece| match piece {
            Piece::Trace(trace) => Piece::Trace(images[*trace]),
            text => text.clone(),
        };
        Self { pieces: self.pieces.iter().map(rename).collect(), ..*self }
    }

    pub(super) fn write<'a>(&'a self, variable: impl Fn(usize) -> &'a str, out: &mut String) {
        out.extend(self.pieces.iter().map(|piece| match piece {
            Piece::Text(text) => text,
            Piece::Trace(trace) => variable(*trace),
        }));
    }

    pub(super) fn size(&self) -> u64 {
        let mut text = String::new();
        self.write(|_| "x", &mut text);
        size_of_text(&text)
    }
}
