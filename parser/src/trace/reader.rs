//! One stream of traces, as events.

use std::io::Read;

use ksafe_core::{Error, Limits, Location, Note, Result};
use rustc_hash::FxHashSet;

use super::context::{Command, Context, Item};
use super::csv::Csv;
use super::dump::fst;
use super::dump::vcd::Vcd;
use super::findings::Findings;
use super::json::Json;
use super::options::{TraceFormat, TraceOptions};
use super::place::Place;
use super::rvhyper::RvHyper;
use super::sampler::Sampler;
use super::source::{Bytes, Origin, Source};
use super::vocabulary::Vocabulary;
use crate::cursor::shown;
use crate::decode::Lines;

/// What a stream says next. Every trace has a `Start` and an `End` around its steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A trace starts, with its name if the log gives one.
    Start(Option<&'a str>),
    /// The next step, as a [bit set](ksafe_core::has_bit) over the vocabulary's propositions.
    Step(&'a [u64]),
    /// The trace ends.
    End,
    /// The user asks for something.
    Command(Command),
}

/// A format that has a row for each step, unless the options sample its rows.
enum Rows {
    RvHyper(RvHyper),
    Csv(Csv),
    Json(Json),
}

impl Rows {
    #[inline]
    fn next<R: Read>(&mut self, lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Option<Item>> {
        match self {
            Self::RvHyper(format) => format.next(lines, context),
            Self::Csv(format) => format.next(lines, context),
            Self::Json(format) => format.next(lines, context),
        }
    }
}

/// Where the items come from.
enum Input<R> {
    Rows(Lines<R>, Rows),
    /// With the name of the last row's trace, and a mark that waits for the steps before it.
    SampledRows(Lines<R>, Rows, Sampler, String, Option<Item>),
    Vcd(Lines<R>, Vcd, Sampler),
    /// All is read, and these steps are left.
    Rest(Sampler),
    Done,
}

impl<R: Read> Input<R> {
    #[inline]
    fn next(&mut self, context: &mut Context<'_>) -> Result<Option<Item>> {
        loop {
            match self {
                Self::Done => return Ok(None),
                Self::Rows(lines, rows) => return rows.next(lines, context),
                Self::Rest(sampler) => return Ok(sampler.next(context)),
                Self::SampledRows(.., sampler, _, _) | Self::Vcd(.., sampler) if sampler.has_due() => {
                    return Ok(sampler.next(context));
                }
                Self::SampledRows(.., sampler, _, mark @ Some(_)) => {
                    sampler.clear();
                    return Ok(mark.take());
                }
                Self::SampledRows(lines, rows, sampler, name, mark) => {
                    context.name.clone_from(name);
                    let item = rows.next(lines, context)?;
                    name.clone_from(&context.name);
                    let line = Location::line(context.place.count as usize);
                    match item {
                        Some(Item::Step) => sampler.take_row(context).map_err(|error| {
                            if error.location().is_some() { error } else { error.at(line) }
                        })?,
                        Some(Item::Command(_)) => return Ok(item),
                        Some(Item::Start | Item::End) => {
                            *mark = sampler.finish(false, context).map(|()| item)?
                        }
                        None => sampler.finish(false, context).map(|()| self.end())?,
                    }
                }
                Self::Vcd(lines, vcd, sampler) => {
                    if !vcd.advance(lines, sampler, context)? {
                        self.end();
                    }
                }
            }
        }
    }

    fn end(&mut self) {
        if let Self::SampledRows(.., sampler, _, _) | Self::Vcd(.., sampler) =
            std::mem::replace(self, Self::Done)
        {
            *self = Self::Rest(sampler);
        }
    }
}

/// Reads traces from a stream. It hands out each step as soon as it has arrived, and allocates
/// nothing for it.
pub struct TraceReader<'a, R> {
    input: Input<Bytes<R>>,
    format: TraceFormat,
    context: Context<'a>,
    /// The name of the trace that has started and not ended.
    open: Option<String>,
    held: Option<Item>,
    started: bool,
    at_end: bool,
    /// In a live stream, the names that are used up. A file may interleave its traces.
    ended: Option<FxHashSet<String>>,
}

impl<R> std::fmt::Debug for TraceReader<'_, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TraceReader").field("trace", &self.open).finish_non_exhaustive()
    }
}

impl<'a, R: Read> TraceReader<'a, R> {
    /// Reads a live stream: RVHyper's line protocol, unless the options or the first line say
    /// otherwise. CSV must be chosen in the options. Waits for the first line, and needs no buffer.
    pub fn new(
        source: R,
        vocabulary: &'a Vocabulary,
        options: &'a TraceOptions,
        limits: &Limits,
    ) -> Result<Self> {
        let mut reader = Self::open(source, Origin::Live, vocabulary, options, limits)?;
        reader.context.findings.admit_settings(options, limits).map(|()| reader)
    }

    pub(super) fn open(
        source: R,
        origin: Origin<'_>,
        vocabulary: &'a Vocabulary,
        options: &'a TraceOptions,
        limits: &Limits,
    ) -> Result<Self> {
        options.validate(limits)?;
        let (vocabulary, live) = (vocabulary.with_controls(options), matches!(origin, Origin::Live));
        let mut context = Context::new(vocabulary, options, live, limits);
        let (format, input) = match Source::new(source, origin, vocabulary, options, limits)? {
            Source::Fst(source) => {
                let mut sampler = Sampler::new(&context);
                fst::read(source, &mut sampler, &mut context, limits)?;
                (TraceFormat::Fst, Input::Rest(sampler))
            }
            Source::Text(mut lines, format @ (TraceFormat::Vcd | TraceFormat::Fst)) => {
                let mut sampler = Sampler::new(&context);
                let vcd = Vcd::new(&mut lines, &mut sampler, &mut context)?;
                (format, Input::Vcd(lines, vcd, sampler))
            }
            Source::Text(mut lines, format) => {
                let rows = match format {
                    TraceFormat::Csv => Rows::Csv(Csv::new(&mut lines, &mut context)?),
                    TraceFormat::JsonLines => Rows::Json(Json::new(vocabulary)),
                    _ => Rows::RvHyper(RvHyper::default()),
                };
                match context.row.is_some() {
                    true => {
                        (format, Input::SampledRows(lines, rows, Sampler::new(&context), String::new(), None))
                    }
                    false => (format, Input::Rows(lines, rows)),
                }
            }
        };
        context.findings.formats.push(format);
        let ended = live.then(FxHashSet::default);
        Ok(Self { input, format, context, open: None, held: None, started: false, at_end: false, ended })
    }

    /// The format that the stream is read in.
    pub fn format(&self) -> TraceFormat {
        self.format
    }

    /// Where the last step is in the stream.
    #[inline]
    pub fn place(&self) -> Place {
        self.context.place
    }

    /// The next event; nothing once the stream has ended, or said `exit`.
    pub fn next_event(&mut self) -> Result<Option<Event<'_>>> {
        let item = match self.held.take() {
            None if !self.at_end => self.input.next(&mut self.context)?,
            held => held,
        };
        // Among files, one that has no step is no fault.
        if item.is_none() && self.ended.is_some() {
            self.context.findings.admit_steps(self.context.options, &self.context.limits)?;
        }
        self.at_end = item.is_none();
        Ok(Some(match (item, &self.open) {
            (Some(Item::Command(command)), _) => Event::Command(command),
            (Some(Item::Step), Some(open)) if open.bytes().eq(self.context.name.bytes()) => {
                Event::Step(&self.context.step[..self.context.vocabulary.width().div_ceil(64).max(1)])
            }
            (_, Some(_)) => {
                self.held = item.filter(|item| matches!(item, Item::Step));
                if let (Some(ended), Some(name)) = (&mut self.ended, self.open.take()) {
                    ended.extend(Some(name).filter(|name| !name.is_empty()));
                }
                Event::End
            }
            (None, None) if self.started || self.context.marks_traces => return Ok(None),
            (_, None) => {
                self.held = item.filter(|item| matches!(item, Item::Step));
                return self.start().map(Some);
            }
        }))
    }

    fn start(&mut self) -> Result<Event<'_>> {
        let name = &self.context.name;
        if self.ended.as_ref().is_some_and(|ended| ended.contains(name)) {
            let message = format!(
                "the trace {} goes on after another has started; only a file may interleave its traces",
                shown(name)
            );
            return Err(self
                .place()
                .line()
                .map(Location::line)
                .into_iter()
                .fold(Error::input(message), Error::at));
        }
        (self.open, self.started) = (Some(name.clone()), true);
        Ok(Event::Start(Some(&name[..]).filter(|name| !name.is_empty())))
    }

    /// The notes that have come up since the last call.
    pub fn notes(&mut self) -> impl Iterator<Item = Note> {
        self.context.findings.take()
    }

    /// The remaining notes, with one on the propositions that never occurred.
    pub fn finish(self) -> Vec<Note> {
        if self.started { self.context.findings.finish(self.context.vocabulary) } else { Vec::new() }
    }

    pub(super) fn into_findings(self) -> Findings {
        self.context.findings
    }
}
