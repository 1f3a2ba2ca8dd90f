//! Everything before `--BODY--`.

use std::borrow::Cow;

use ksafe_core::{Graph, Limit, Limits, Result, TermId, name_order};

use super::token::{eat, header_name, integer, is_identifier_char, one_state, skip_blank};
use crate::cursor::{Cursor, shown};

/// The acceptance conditions that ksafe tells apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Condition {
    All,
    Buchi,
    Other,
}

pub(super) struct Header<'a> {
    /// Each with its offset.
    propositions: Vec<(Cow<'a, str>, usize)>,
    arity: Option<(usize, usize)>,
    pub starts: Vec<usize>,
    /// Each alias is read once `AP:` is known, which may come later.
    pub aliases: Vec<Cursor<'a>>,
    pub sets: usize,
    pub condition: Condition,
    pub condition_offset: usize,
    /// Whether ksafe wrote it, so that its meaning is not in doubt.
    pub is_ours: bool,
    /// Whether it says that its marked states are the final states of a finite automaton.
    pub is_finite: bool,
}

impl<'a> Header<'a> {
    pub fn read(cursor: &mut Cursor<'a>) -> Result<Self> {
        cursor.expect("HOA:")?;
        skip_blank(cursor)?;
        let (start, version) = (cursor.offset(), cursor.take_while(is_identifier_char));
        if version != "v1" && !version.starts_with("v1.") {
            return Err(
                cursor.unsupported_at(start, format!("only HOA v1 is supported, not {}", shown(version)))
            );
        }
        let mut header = Self {
            propositions: Vec::new(),
            arity: None,
            starts: Vec::new(),
            aliases: Vec::new(),
            sets: 0,
            condition: Condition::Other,
            condition_offset: 0,
            is_ours: false,
            is_finite: false,
        };
        let mut seen = Vec::new();
        while !eat(cursor, "--BODY--")? {
            let start = cursor.offset();
            let name = header_name(cursor).ok_or_else(|| cursor.expected("a header or `--BODY--`"))?;
            if matches!(name, "States" | "AP" | "Acceptance" | "ksafe-arity") {
                if seen.contains(&name) {
                    return Err(cursor.error_at(start, format!("there is a second `{name}:` header")));
                }
                seen.push(name);
            }
            header.item(cursor, name, start)?;
        }
        if !seen.contains(&"Acceptance") {
            return Err(
                cursor.error_at(cursor.offset() - "--BODY--".len(), "the `Acceptance:` header is missing")
            );
        }
        Ok(header)
    }

    fn item(&mut self, cursor: &mut Cursor<'a>, name: &str, start: usize) -> Result<()> {
        match name {
            "States" => drop(integer(cursor, "the number of states")?),
            "Start" => self.starts.push(one_state(cursor)?),
            "ksafe-arity" => self.arity = Some((integer(cursor, "the number of traces")?, start)),
            "ksafe-finite" => self.is_finite = integer(cursor, "1")? != 0,
            "tool" => {
                skip_blank(cursor)?;
                self.is_ours = cursor.quoted()?.is_some_and(|tool| tool == "ksafe");
                values(cursor, |_| {})?;
            }
            "AP" => {
                let count = integer(cursor, "the number of propositions")?;
                while let (offset, Some(name)) =
                    skip_blank(cursor).and_then(|()| Ok((cursor.offset(), cursor.quoted()?)))?
                {
                    self.propositions.push((name, offset));
                }
                if self.propositions.len() != count {
                    let found = self.propositions.len();
                    return Err(cursor
                        .error_at(start, format!("`AP:` announces {count} propositions and names {found}")));
                }
            }
            "Alias" => {
                self.aliases.push(*cursor);
                values(cursor, |_| {})?;
            }
            "Acceptance" => {
                self.sets = integer(cursor, "the number of acceptance sets")?;
                let mut words = Vec::new();
                values(cursor, |word| words.extend((word != "(" && word != ")").then_some(word)))?;
                self.condition_offset = start;
                self.condition = match (self.sets, &words[..]) {
                    (_, []) => return Err(cursor.expected("an acceptance condition")),
                    (0, ["t"]) => Condition::All,
                    (1, ["Inf", "0"]) => Condition::Buchi,
                    _ => Condition::Other,
                };
            }
            _ if name.starts_with(|c: char| c.is_ascii_uppercase()) => {
                let message =
                    format!("the header {} is unknown, and its capital says that it matters", shown(name));
                return Err(cursor.unsupported_at(start, message));
            }
            _ => values(cursor, |_| {})?,
        }
        Ok(())
    }

    /// A note on the first proposition that ends in a word, as `req_valid` does, not in `0`, `x` or `pi1`.
    pub fn doubtful_trace(&self) -> Option<String> {
        self.propositions.iter().find_map(|(whole, _)| {
            let (name, trace) = whole.rsplit_once('_')?;
            let is_word =
                trace.chars().count() > 1 && trace.chars().all(char::is_alphabetic) && trace != "pi";
            is_word.then(|| {
                let [whole, name, trace] = [&whole[..], name, trace].map(shown);
                format!("{whole} is read as {name} on the trace {trace}; if it is one name, end it with `_0`")
            })
        })
    }

    /// An automaton with no states yet, and the atom for each of the header's propositions.
    pub fn empty_graph(&self, cursor: &Cursor<'_>, limits: &Limits) -> Result<(Graph, Vec<TermId>)> {
        let mut split = Vec::with_capacity(self.propositions.len());
        for (name, offset) in &self.propositions {
            let parts = name.rsplit_once('_').filter(|(name, trace)| !name.is_empty() && !trace.is_empty());
            split.push(parts.ok_or_else(|| {
                let advice = "end it with `_` and a trace, as in `a_0` or `a_x`";
                cursor.error_at(*offset, format!("the proposition {} names no trace; {advice}", shown(name)))
            })?);
        }
        let numbered = split.iter().all(|(_, trace)| trace.bytes().all(|digit| digit.is_ascii_digit()));
        let mut variables: Vec<&str> = split.iter().filter(|_| !numbered).map(|&(_, trace)| trace).collect();
        variables.sort_unstable_by(|a, b| name_order(a, b));
        variables.dedup();
        let position = |trace: &str| match variables.binary_search_by(|known| name_order(known, trace)) {
            Ok(position) => position,
            Err(_) => trace.parse().unwrap_or(usize::MAX),
        };

        let mut arity = 1;
        for ((_, trace), (_, offset)) in split.iter().zip(&self.propositions) {
            arity = position(trace).saturating_add(1).max(arity);
            limits.admit(Limit::Quantifiers, arity).map_err(|error| cursor.locate(*offset, error))?;
        }
        if let Some((declared, offset)) = self.arity {
            if declared < arity {
                return Err(cursor.error_at(offset, format!("the arity must be at least {arity}")));
            }
            limits.admit(Limit::Quantifiers, declared).map_err(|error| cursor.locate(offset, error))?;
            arity = declared;
        }
        let mut graph = Graph::new(arity);
        let atoms = split.iter().map(|(name, trace)| graph.atom(name, position(trace))).collect();
        limits.admit(Limit::Propositions, graph.propositions().len())?;
        Ok((graph, atoms))
    }
}

/// Visits the tokens up to the next header, strings excepted.
fn values<'a>(cursor: &mut Cursor<'a>, mut visit: impl FnMut(&'a str)) -> Result<()> {
    loop {
        skip_blank(cursor)?;
        let Some(first) = cursor.rest.chars().next() else { return Ok(()) };
        if cursor.rest.starts_with("--") || header_name(&mut { *cursor }).is_some() {
            return Ok(());
        }
        if cursor.quoted()?.is_none() {
            let word = cursor.take_while(is_identifier_char);
            visit(if word.is_empty() { cursor.advance(first.len_utf8()) } else { word });
        }
    }
}
