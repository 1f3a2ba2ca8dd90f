//! JSON: each step an object of values, or a list of the names that hold. Steps are lines, or the members of
//! one array.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;

use ksafe_core::{Error, Location, Result, has_bit, set_bit};
use rustc_hash::FxHashMap;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::cell::{self, Field, Idle, is_truth_word, note_inferred_bits};
use super::context::{Context, Item, is_time_column, is_trace_column};
use super::json_steps::Steps;
use super::options::{TraceOptions, setting};
use super::rvhyper::{pass_over, survey_name};
use super::survey::{Survey, outgrown};
use super::text::{NOT_UTF8, is_garbled, trim};
use super::time::{Unit, unit_of_heading};
use super::vocabulary::{Column, Vocabulary};
use crate::cursor::{is_blank, is_quote, shown};
use crate::decode::{Lines, clean};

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

/// A step as JSON, whether it was typed or not.
fn strict(text: &str) -> Cow<'_, str> {
    let is_plain = text.is_ascii() && !text.contains("NaN") && !text.contains("Infinity");
    if is_plain || members(text, |_, _| {}).is_ok() {
        text.into()
    } else {
        with_floats_quoted(&retyped(text)).into()
    }
}

/// Python writes floats that JSON does not have. As strings they do no harm in a key that is not read.
fn with_floats_quoted(text: &str) -> String {
    let (mut quoted, mut inside) = (String::new(), false);
    for piece in text.split_inclusive('"') {
        let escapes = piece.trim_end_matches('"').bytes().rev().take_while(|&byte| byte == b'\\').count();
        match inside {
            true => quoted += piece,
            false => {
                quoted += &piece
                    .replace("-Infinity", "Infinity")
                    .replace("Infinity", "\"infinite\"")
                    .replace("NaN", "\"NaN\"")
            }
        }
        inside ^= escapes % 2 == 0;
    }
    quoted
}

fn malformed(cause: &serde_json::Error) -> Error {
    let reason = cause.to_string().replace(" at line 1 ", " at ");
    Error::input(format!("expected one JSON object or list on each line, or one array of them: {reason}"))
}

/// What a key is read for.
struct Key {
    field: Option<Field>,
    idle: Option<Idle>,
    /// If it has the time, its unit.
    time: Option<Option<Unit>>,
}

pub(super) struct Json {
    steps: Option<Box<Steps>>,
    keys: FxHashMap<String, Key>,
    /// The key, unit and value of this step's time.
    time: Option<(String, Option<Unit>, String)>,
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
            steps: None,
            keys: FxHashMap::default(),
            time: None,
            path: String::new(),
            own,
            present,
            inferred: vocabulary.empty_step(),
            words: Vec::new(),
            has_steps: false,
        }
    }

    pub fn next<R: Read>(&mut self, lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Option<Item>> {
        let mut steps = self.steps.take().unwrap_or_default();
        let found = steps.next(lines)?.map(|(line, text)| {
            context.start_row(line);
            self.step(&strict(text), context)
                .map(|()| Item::Step)
                .map_err(|error| error.at(Location::line(line)))
        });
        self.steps = Some(steps);
        found.transpose()
    }

    fn step(&mut self, line: &str, context: &mut Context<'_>) -> Result<()> {
        let (vocabulary, options, was_named) =
            (context.vocabulary, context.options, !context.name.is_empty());
        [&mut self.own, &mut self.present].into_iter().for_each(|bits| bits.fill(0));
        if !options.carry {
            context.name.clear();
        }
        self.path.clear();
        self.object(line, context)?;

        let count: u32 = self.present.iter().map(|word| word.count_ones()).sum();
        if let Some(row) = context.row.as_mut().filter(|_| options.carry && line.starts_with('{')) {
            row.kept.iter_mut().zip(&self.present).for_each(|(kept, present)| *kept |= !present);
        } else if line.starts_with('{') && (count as usize) < vocabulary.propositions.len() {
            let absent = vocabulary.absent(&self.present).unwrap_or_default();
            let mut hint = vocabulary.hint(&self.present, self.keys.keys().map(String::as_str));
            if hint.is_empty() && self.has_steps {
                hint = format!("; {} keeps the values before", setting(&context.limits, "carry"));
            }
            return Err(outgrown(format!("this step has no value for {absent}{hint}")));
        }
        match (self.time.take(), &options.time_column) {
            (Some((key, unit, value)), _) => context.read_time(&key, unit, &value)?,
            (None, Some(key)) => return Err(Error::input(format!("this step has no time {}", shown(key)))),
            (None, None) => {}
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
        syntax.map_err(|cause| malformed(&cause))?;
        outcome
    }

    fn listed(&mut self, value: &RawValue, context: &mut Context<'_>) -> Result<()> {
        let vocabulary = context.vocabulary;
        if !value.get().starts_with('"') {
            return Err(Error::input(format!(
                "a list is one step and holds names, not {}",
                shown(value.get())
            )));
        } else if let Some(prop) = vocabulary.get(&self.path) {
            set_bit(&mut context.step, prop, true);
            set_bit(&mut self.present, prop, true);
        } else {
            pass_over(&self.path, &mut String::new(), context)?;
        }
        Ok(())
    }

    fn entry(&mut self, value: &RawValue, context: &mut Context<'_>) -> Result<()> {
        let vocabulary = context.vocabulary;
        let is_watched = vocabulary.guess().is_some() || vocabulary.idle.is_some();
        if value.get().starts_with('{') && (is_watched || vocabulary.scopes.contains(&self.path)) {
            return self.nested(value, context);
        }
        if context.names_trace(&self.path) && value.get() != "null" {
            context.name.clear();
            context.name.push_str(&unquoted(value));
            if is_garbled(&context.name) {
                return Err(Error::input(format!(
                    "the name of the trace, {}, {NOT_UTF8}",
                    shown(&context.name)
                )));
            }
        }
        if !self.keys.contains_key(&self.path) {
            self.meet_key(context)?;
        }
        let Some(key) = self.keys.get(&self.path) else { return Ok(()) };
        if let Some(unit) = key.time {
            self.time = Some((self.path.clone(), unit, unquoted(value).into_owned()));
        }
        if let Some(idle) = &key.idle {
            idle.admit(
                &unquoted(value),
                idle.radix.filter(|_| value.get().starts_with('"')),
                &mut self.words,
            )?;
        }
        let Some(mut field) = key.field.as_ref().map(Cow::Borrowed) else { return Ok(()) };
        // JSON's own numbers are decimal.
        if field.radix.is_some() && !value.get().starts_with('"') {
            field.to_mut().radix = None;
        }
        let twice = || Error::input(format!("{} has two values", shown(&self.path)));
        match &field.column {
            Column::Bit(prop) if has_bit(&self.own, *prop) => return Err(twice()),
            // A key of its own takes a proposition away from a bus, whichever comes first.
            Column::Bit(prop) => {
                set_bit(&mut self.own, *prop, true);
                set_bit(&mut self.present, *prop, true);
            }
            // `"err": true` is another signal than `err1`, which then needs a key of its own.
            Column::Bus(_) if is_truth_word(&unquoted(value)) && !field.takes_truth(vocabulary) => {
                return Ok(());
            }
            Column::Bus(bits) if bits.iter().any(|&(_, prop)| has_bit(&self.present, prop)) => {
                let free: Vec<_> =
                    bits.iter().copied().filter(|&(_, prop)| !has_bit(&self.own, prop)).collect();
                if free.iter().any(|&(_, prop)| has_bit(&self.present, prop)) {
                    return Err(twice());
                }
                free.iter().for_each(|&(_, prop)| set_bit(&mut self.present, prop, true));
                field.to_mut().column = Column::Bus(free);
            }
            Column::Bus(bits) => bits.iter().for_each(|&(_, prop)| set_bit(&mut self.present, prop, true)),
        }
        field.read(&unquoted(value), &mut self.words, context)
    }

    fn nested(&mut self, value: &RawValue, context: &mut Context<'_>) -> Result<()> {
        if self.path.len() > LONGEST_PATH {
            return Ok(());
        }
        self.path.push('.');
        stacker::maybe_grow(64 << 10, 1 << 20, || self.object(value.get(), context))
    }

    fn meet_key(&mut self, context: &Context<'_>) -> Result<()> {
        let (vocabulary, path) = (context.vocabulary, &self.path[..]);
        if self.keys.len() >= Self::MOST_KEYS + vocabulary.propositions.len() {
            self.keys.clear();
        }
        let time = is_time_column(path, context.options).then(|| unit_of_heading(path));
        if time.is_none() && !is_trace_column(path, context.options) {
            cell::admit(path, vocabulary)?;
        }
        let field = vocabulary.column(path).map(|column| Field::new(path, column, context));
        self.keys.insert(path.to_owned(), Key { field, idle: Idle::new(path, context), time });
        Ok(())
    }
}

/// Objects are followed to names of this length, as each level reads those below it again.
const LONGEST_PATH: usize = 4096;

/// Surveys the keys and the listed names, for as long as `goes_on` says after each step, given its line.
pub(super) fn survey<R: Read>(
    lines: &mut Lines<R>,
    options: &TraceOptions,
    survey: &mut Survey,
    mut goes_on: impl FnMut(usize, &Lines<R>) -> bool,
) -> Result<()> {
    let (mut steps, mut words) = (Steps::default(), Vec::new());
    while let Some((line, text)) = steps.next(lines)? {
        let text = strict(text);
        let mut objects = vec![(String::new(), &text[..])];
        while let Some((scope, object)) = objects.pop() {
            let syntax = members(object, |key, value| {
                let path = format!("{scope}{}", unquoted(key.unwrap_or(value)));
                if key.is_none() {
                    survey_name(&path, survey);
                } else if value.get().starts_with('{') {
                    objects.extend((path.len() <= LONGEST_PATH).then(|| (path + ".", value.get())));
                } else if !is_trace_column(&path, options) && !is_time_column(&path, options) {
                    let radix = options.radix.filter(|_| value.get().starts_with('"'));
                    cell::survey(&path, cell::width(&unquoted(value), radix, &mut words), survey);
                }
            });
            syntax.map_err(|cause| malformed(&cause).at(Location::line(line)))?;
        }
        if !goes_on(line, lines) {
            break;
        }
    }
    Ok(())
}
