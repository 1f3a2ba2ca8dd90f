//! One stream of traces, as events.

use std::io::Read;

use ksafe_core::{Error, Limits, Location, Note, Result};
use rustc_hash::FxHashSet;

use super::context::{Command, Context, Item};
use super::csv::{self, Csv};
use super::findings::Findings;
use super::json::Json;
use super::rvhyper::RvHyper;
use super::vcd::Vcd;
use super::{TraceFormat, TraceOptions, Vocabulary, is_comment, trim};
use crate::Lines;
use crate::cursor::shown;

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

enum Format {
    RvHyper(RvHyper),
    Csv(Csv),
    Json(Json),
    Vcd(Vcd),
}

/// Reads traces from a stream. It hands out each step as soon as it has arrived, and allocates
/// nothing for it.
pub struct TraceReader<'a, R> {
    lines: Lines<R>,
    format: Format,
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
        Self::open(Lines::new(source, limits), options.format, true, vocabulary, options)
    }

    pub(super) fn open(
        mut lines: Lines<R>,
        format: Option<TraceFormat>,
        live: bool,
        vocabulary: &'a Vocabulary,
        options: &'a TraceOptions,
    ) -> Result<Self> {
        let format = format.map_or_else(|| detect(&mut lines, live, vocabulary), Ok)?;
        let mut context = Context {
            vocabulary,
            options,
            step: vocabulary.empty_step(),
            name: String::new(),
            marks_traces: live,
            findings: Findings::new(vocabulary),
        };
        let format = match format {
            TraceFormat::RvHyper => Format::RvHyper(RvHyper::default()),
            TraceFormat::Csv => Format::Csv(Csv::new(&mut lines, &mut context)?),
            TraceFormat::JsonLines => Format::Json(Json::new(vocabulary)),
            TraceFormat::Vcd => Format::Vcd(Vcd::new(&mut lines, &mut context)?),
        };
        let ended = live.then(FxHashSet::default);
        Ok(Self { lines, format, context, open: None, held: None, started: false, at_end: false, ended })
    }

    /// The next event; nothing once the stream has ended, or said `exit`.
    pub fn next_event(&mut self) -> Result<Option<Event<'_>>> {
        let item = match (self.held.take(), &mut self.format) {
            (Some(item), _) => Some(item),
            _ if self.at_end => None,
            (_, Format::RvHyper(format)) => format.next(&mut self.lines, &mut self.context)?,
            (_, Format::Csv(format)) => format.next(&mut self.lines, &mut self.context)?,
            (_, Format::Json(format)) => format.next(&mut self.lines, &mut self.context)?,
            (_, Format::Vcd(format)) => format.next(&mut self.lines, &mut self.context)?,
        };
        self.at_end = item.is_none();
        Ok(Some(match (item, &self.open) {
            (Some(Item::Command(command)), _) => Event::Command(command),
            (Some(Item::Step), Some(open)) if open.bytes().eq(self.context.name.bytes()) => {
                Event::Step(&self.context.step)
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
            return Err(Error::input(message).at(Location::line(self.lines.number())));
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

/// The format of a stream, from its start. How much of a live one has arrived is chance, so there
/// only the first line that says something counts.
fn detect<R: Read>(lines: &mut Lines<R>, live: bool, vocabulary: &Vocabulary) -> Result<TraceFormat> {
    let is_content = |line: &&str| !line.is_empty() && !is_comment(line);
    while live && lines.peek()?.lines().next().is_some_and(|line| !is_content(&trim(line))) {
        lines.next_line()?;
    }
    let mut content = lines.peek()?.lines().map(trim).filter(is_content).take(20).peekable();
    let first = content.peek().copied().unwrap_or_default();
    let keyword = first.split_whitespace().next().unwrap_or_default();
    Ok(match keyword {
        "$date" | "$version" | "$timescale" | "$comment" | "$scope" | "$var" => TraceFormat::Vcd,
        _ if first.starts_with(['{', '[']) => TraceFormat::JsonLines,
        _ if !live && content.any(|line| csv::is_row_of_values(line, vocabulary)) => TraceFormat::Csv,
        _ => TraceFormat::RvHyper,
    })
}
