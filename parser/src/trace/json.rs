//! JSON lines: each an object of values, or a list of the names that hold.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;

use ksafe_core::{Error, Location, Result, has_bit};
use rustc_hash::FxHashMap;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::context::{Context, Item};
use super::findings::Topic;
use super::row::{is_truth_word, names_trace, note_inferred_bits, read_cell};
use super::vocabulary::Column;
use super::{Vocabulary, is_comment, set_bit, trim};
use crate::Lines;
use crate::cursor::{is_blank, is_quote, shown};
use crate::decode::clean;

/// Calls back with each key, if it is an object, and value. Values stay text, because a bus may be
/// wider than any integer type.
struct Members<F>(F);

impl<'a, F: FnMut(Option<&'a RawValue>, &'a RawValue)> Visitor<'a> for Members<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of values or a list of names")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some((key, value)) = map.next_entry()? {
            self.0(Some(key), value);
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut list: A) -> Result<(), A::Error> {
        while let Some(value) = list.next_element()? {
            self.0(None, value);
        }
        Ok(())
    }
}

fn members<'a>(
    text: &'a str,
    visit: impl FnMut(Option<&'a RawValue>, &'a RawValue),
) -> serde_json::Result<()> {
    let mut parser = serde_json::Deserializer::from_str(text);
    parser.deserialize_any(Members(visit))?;
    parser.end()
}

/// The content of a string, or the text of any other value.
fn unquoted(value: &RawValue) -> Cow<'_, str> {
    let raw = value.get();
    match raw.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(plain) if !plain.contains('\\') => trim(plain).into(),
        Some(_) => serde_json::from_str::<String>(raw)
            .map_or(raw.into(), |text| trim(&clean(&text)).to_owned().into()),
        None => raw.into(),
    }
}

/// Plain spaces between the tokens, and straight quotes around the strings, of a line that was typed.
fn retyped(line: &str) -> String {
    let mut inside = false;
    let plain = |c| {
        inside ^= is_quote(c);
        if is_quote(c) {
            '"'
        } else if is_blank(c) && !inside {
            ' '
        } else {
            c
        }
    };
    line.chars().map(plain).collect()
}

pub(super) struct Json {
    columns: FxHashMap<String, Option<Column>>,
    /// The key being read, with those of the objects around it: `top.q`.
    path: String,
    /// The propositions that have a key of their own in this line, and those that have any value.
    own: Vec<u64>,
    present: Vec<u64>,
    /// The propositions that any line has taken out of a bus.
    inferred: Vec<u64>,
    words: Vec<u64>,
    has_steps: bool,
}

impl Json {
    /// Keys may be data, so not all are remembered.
    const MOST_KEYS: usize = 1 << 16;

    pub fn new(vocabulary: &Vocabulary) -> Self {
        let (own, present) = (vocabulary.empty_step(), vocabulary.empty_step());
        Self {
            columns: FxHashMap::default(),
            path: String::new(),
            own,
            present,
            inferred: vocabulary.empty_step(),
            words: Vec::new(),
            has_steps: false,
        }
    }

    pub fn next<R: Read>(&mut self, lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Option<Item>> {
        while let Some((number, line)) = lines.next_line()? {
            let line = trim(line);
            if line.is_empty() || is_comment(line) {
                continue;
            }
            let is_json = || line.is_ascii() || members(line, |_, _| {}).is_ok();
            let line = if is_json() { Cow::Borrowed(line) } else { retyped(line).into() };
            return self
                .step(&line, context)
                .map(|()| Some(Item::Step))
                .map_err(|error| error.at(Location::line(number)));
        }
        Ok(None)
    }

    fn step(&mut self, line: &str, context: &mut Context<'_>) -> Result<()> {
        let (vocabulary, was_named) = (context.vocabulary, !context.name.is_empty());
        [&mut context.step, &mut self.own, &mut self.present].into_iter().for_each(|bits| bits.fill(0));
        context.name.clear();
        self.path.clear();
        self.object(line, context)?;

        let count: u32 = self.present.iter().map(|word| word.count_ones()).sum();
        if line.starts_with('{') && (count as usize) < vocabulary.propositions.len() {
            let absent = vocabulary.absent(&self.present).unwrap_or_default();
            let hint = vocabulary.case_hint(&self.present, self.columns.keys().map(String::as_str));
            return Err(Error::input(format!("this step has no value for {absent}{hint}")));
        }
        let must_be_named = if self.has_steps { was_named } else { context.options.trace_column.is_some() };
        if context.name.is_empty() && must_be_named {
            return Err(Error::input("this step does not name its trace"));
        } else if !context.name.is_empty() && self.has_steps && !was_named {
            return Err(Error::input("this step names its trace, but those before it do not"));
        }
        if line.starts_with('{') {
            self.note_new_inferences(context);
        }
        self.has_steps = true;
        context.findings.see(&self.present);
        Ok(())
    }

    fn note_new_inferences(&mut self, context: &mut Context<'_>) {
        let mut grown = false;
        for ((inferred, present), own) in self.inferred.iter_mut().zip(&self.present).zip(&self.own) {
            grown |= present & !own & !*inferred != 0;
            *inferred |= present & !own;
        }
        if grown {
            let props = context.vocabulary.propositions.iter().map(|(prop, _)| prop);
            note_inferred_bits(props.filter(|&prop| has_bit(&self.inferred, prop)), context);
        }
    }

    fn object(&mut self, text: &str, context: &mut Context<'_>) -> Result<()> {
        let (outer, mut outcome) = (self.path.len(), Ok(()));
        let syntax = members(text, |key, value| {
            if outcome.is_ok() {
                self.path.truncate(outer);
                self.path.push_str(&unquoted(key.unwrap_or(value)));
                outcome =
                    if key.is_some() { self.entry(value, context) } else { self.listed(value, context) };
            }
        });
        syntax.map_err(|cause| {
            let reason = cause.to_string().replace(" at line 1 ", " at ");
            Error::input(format!("expected one JSON object or list on each line: {reason}"))
        })?;
        outcome
    }

    fn listed(&mut self, value: &RawValue, context: &mut Context<'_>) -> Result<()> {
        let vocabulary = context.vocabulary;
        if !value.get().starts_with('"') {
            return Err(Error::input(format!(
                "a list is one step and holds names, not {}",
                shown(value.get())
            )));
        } else if let Some(prop) = vocabulary.propositions.get(&self.path) {
            set_bit(&mut context.step, prop, true);
            set_bit(&mut self.present, prop, true);
        } else if let Some(right) = vocabulary.in_other_case(&self.path, &mut String::new()) {
            context.findings.note(Topic::LetterCase(right.to_owned()), || {
                format!(
                    "{} is ignored, but differs from {} only by letter case",
                    shown(&self.path),
                    shown(right)
                )
            });
        }
        Ok(())
    }

    fn entry(&mut self, value: &RawValue, context: &mut Context<'_>) -> Result<()> {
        let vocabulary = context.vocabulary;
        if value.get().starts_with('{') && vocabulary.scopes.contains(&self.path) {
            self.path.push('.');
            return stacker::maybe_grow(64 << 10, 1 << 20, || self.object(value.get(), context));
        }
        if names_trace(&self.path, context) && value.get() != "null" {
            context.name.clear();
            context.name.push_str(&unquoted(value));
        }
        if !self.columns.contains_key(&self.path) {
            if self.columns.len() >= Self::MOST_KEYS + vocabulary.propositions.len() {
                self.columns.clear();
            }
            self.columns.insert(self.path.clone(), vocabulary.column(&self.path));
        }
        let Some(Some(column)) = self.columns.get(&self.path) else { return Ok(()) };
        let twice = || Error::input(format!("{} has two values", shown(&self.path)));
        match column {
            Column::Bit(prop) if has_bit(&self.own, *prop) => return Err(twice()),
            // A key of its own takes a proposition away from a bus, whichever comes first.
            Column::Bit(prop) => {
                set_bit(&mut self.own, *prop, true);
                set_bit(&mut self.present, *prop, true);
            }
            // `"err": true` is another signal than `err1`, which then needs a key of its own.
            Column::Bus(_) if is_truth_word(&unquoted(value)) => return Ok(()),
            Column::Bus(bits) if bits.iter().any(|&(_, prop)| has_bit(&self.present, prop)) => {
                let free: Vec<_> =
                    bits.iter().copied().filter(|&(_, prop)| !has_bit(&self.own, prop)).collect();
                if free.iter().any(|&(_, prop)| has_bit(&self.present, prop)) {
                    return Err(twice());
                }
                free.iter().for_each(|&(_, prop)| set_bit(&mut self.present, prop, true));
                return read_cell(&self.path, &Column::Bus(free), &unquoted(value), &mut self.words, context);
            }
            Column::Bus(bits) => bits.iter().for_each(|&(_, prop)| set_bit(&mut self.present, prop, true)),
        }
        read_cell(&self.path, column, &unquoted(value), &mut self.words, context)
    }
}
