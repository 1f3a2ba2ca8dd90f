//! What the formats share with the reader that drives them.

use ksafe_core::{Error, Limits, Result};

use super::findings::{Findings, Topic, are_uneven};
use super::options::{TraceOptions, setting};
use super::place::Place;
use super::time::{Time, Unit, is_usual_heading, moment};
use super::vocabulary::Vocabulary;
use crate::cursor::shown;

/// A request in RVHyper's line protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// `print help`
    Help,
    /// `print specification`
    Specification,
    /// `print aps`
    Propositions,
    /// `print stats`
    Statistics,
}

/// What a format found. A step outside a trace, or with another name than the last, starts a trace.
#[derive(Clone, Copy)]
pub(super) enum Item {
    Start,
    Step,
    End,
    Command(Command),
}

/// What the formats read with, and write to.
pub(super) struct Context<'a> {
    pub vocabulary: &'a Vocabulary,
    pub options: &'a TraceOptions,
    /// Only for the names of the settings.
    pub limits: Limits,
    pub step: Vec<u64>,
    pub place: Place,
    /// The name of the step's trace; empty if traces have none.
    pub name: String,
    /// Whether the stream marks its traces, so that with no marks it has none.
    pub marks_traces: bool,
    pub findings: Findings,
    /// What else a row says, if rows are sampled.
    pub row: Option<Row>,
    /// The trace and the time of the last row, if they are not.
    last_row: Option<(String, Time)>,
}

/// What a row says besides the bits that are 1.
pub(super) struct Row {
    pub unknown: Vec<u64>,
    /// The bits that it leaves as they were.
    pub kept: Vec<u64>,
    pub time: Option<(Time, Option<Unit>)>,
}

impl<'a> Context<'a> {
    pub fn new(
        vocabulary: &'a Vocabulary,
        options: &'a TraceOptions,
        marks_traces: bool,
        limits: &Limits,
    ) -> Self {
        let (step, findings) = (vocabulary.empty_step(), Findings::new(vocabulary));
        let row = (options.samples_rows() || vocabulary.lenient > 0).then(|| Row {
            unknown: step.clone(),
            kept: step.clone(),
            time: None,
        });
        let (place, name, last_row) = Default::default();
        Self {
            vocabulary,
            options,
            limits: limits.clone(),
            step,
            place,
            name,
            marks_traces,
            findings,
            row,
            last_row,
        }
    }

    /// Starts on a row in which nothing holds.
    #[inline]
    pub fn start_row(&mut self, line: usize) {
        self.step.fill(0);
        self.place.count = line as i64;
        if let Some(row) = &mut self.row {
            row.unknown.fill(0);
            row.kept.fill(0);
            row.time = None;
        }
    }

    /// The value to use for an unknown one, which is `described` as in "`q` is `x` at time 5".
    pub fn replace_unknown(&mut self, described: impl Fn() -> String) -> Result<bool> {
        let Some(value) = self.options.unknown_as else {
            let setting = setting(&self.limits, "unknown_as");
            let advice = format!("the value is unknown; {setting} reads such values as 0 or as 1");
            return Err(Error::input(format!("{}: {advice}", described())));
        };
        self.findings.note(Topic::UnknownValue, || {
            format!("{}: this and later unknown values are read as {}", described(), u8::from(value))
        });
        Ok(value)
    }

    /// Whether a column or key with this name says which trace a step belongs to.
    pub fn names_trace(&self, heading: &str) -> bool {
        is_trace_column(heading, self.options)
            && (self.options.trace_column.is_some() || self.vocabulary.column(heading).is_none())
    }

    /// Takes the row's time from a cell, once its trace is named. `unit` is the column's.
    pub fn read_time(&mut self, heading: &str, unit: Option<Unit>, cell: &str) -> Result<()> {
        let options = self.options;
        if options.clock.is_some() || options.every_timestamp {
            return Ok(());
        }
        let time = moment(cell).map(|(time, own)| (time, own.or(unit)));
        match (time, &mut self.row, &options.period) {
            (None, _, Some(_)) => {
                return Err(Error::input(format!("{} is {}, which is no time", shown(heading), shown(cell))));
            }
            (Some(time), Some(row), Some(_)) => row.time = Some(time),
            (Some((time, unit)), ..) => self.note_uneven(heading, time, unit),
            (None, ..) => {}
        }
        Ok(())
    }

    fn note_uneven(&mut self, heading: &str, time: Time, unit: Option<Unit>) {
        let Some((_, last)) = self.last_row.as_mut().filter(|(trace, _)| *trace == self.name) else {
            self.last_row = Some((self.name.clone(), time));
            return;
        };
        let pace = time - std::mem::replace(last, time);
        let usual = self.findings.pace.get_or_insert((pace, unit)).0;
        if pace != usual && are_uneven(pace as f64, usual as f64) {
            self.findings.note(Topic::UnevenTimes, || {
                format!(
                    "{}: the times in {} are uneven, but each row is read as one step, so delays are not seen; \
                     {} samples by time",
                    self.place,
                    shown(heading),
                    setting(&self.limits, "period")
                )
            });
        }
    }
}

pub(super) fn is_trace_column(heading: &str, options: &TraceOptions) -> bool {
    match &options.trace_column {
        Some(chosen) => heading == chosen,
        None => ["trace", "trace_id"].iter().any(|usual| heading.eq_ignore_ascii_case(usual)),
    }
}

pub(super) fn is_time_column(heading: &str, options: &TraceOptions) -> bool {
    options.time_column.as_ref().map_or_else(|| is_usual_heading(heading), |chosen| heading == chosen)
}
