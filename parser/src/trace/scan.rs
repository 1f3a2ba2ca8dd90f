//! Surveys logs: which signals they have, with no policy to say what to look for.

use std::io::Read;
use std::path::Path;

use ksafe_core::{Error, ErrorKind, Limits, Propositions, Result};

use super::dump::{fst, vcd};
use super::findings::Findings;
use super::folder::list;
use super::options::{TraceFormat, TraceOptions};
use super::source::{Origin, Source, open};
use super::survey::Survey;
use super::vocabulary::Vocabulary;
use super::{csv, json, rvhyper};
use crate::decode::Lines;
use crate::signals::Signals;

/// The beginning of a log is so many bytes: thousands of rows, which mostly show each column's width, and a few
/// milliseconds.
const BEGINNING: u64 = 1 << 20;

/// Opening a file costs about as much as reading so many bytes.
const BYTES_PER_FILE: u64 = 1 << 12;

/// How much of a log is surveyed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// Its first rows or files.
    Beginning,
    /// All of it.
    Whole,
}

/// The signals of the logs in these files and folders, which are found as by [`read_traces`](crate::read_traces).
///
/// A bus is as wide as a dump or a column's heading declares it, or else as its largest value. So of a dump only
/// the declarations are read, and of a table all rows. A signal of a dump goes by the shortest name that means it.
/// The columns that name the trace and give the time are no signals.
///
/// A formula that is read with the result takes these widths as declared: a counter then has no room for its next
/// value. To monitor a log, leave the widths to a `Policy`.
pub fn read_signals(
    paths: impl IntoIterator<Item: AsRef<Path>>,
    options: &TraceOptions,
    limits: &Limits,
) -> Result<Signals> {
    let (mut survey, limits) = (Survey::default(), &limits.started());
    survey_files(paths, Extent::Whole, options, &mut survey, limits)?;
    survey.signals(limits).map(Signals::closed)
}

/// Adds the signals of files and folders to a survey. Says how much of them that took in.
pub fn survey_files(
    paths: impl IntoIterator<Item: AsRef<Path>>,
    extent: Extent,
    options: &TraceOptions,
    survey: &mut Survey,
    limits: &Limits,
) -> Result<Extent> {
    let mut left = if extent == Extent::Whole { u64::MAX } else { BEGINNING };
    for path in list(paths, &mut Findings::new(&Vocabulary::new(&Propositions::new())))? {
        if left == 0 {
            return Ok(Extent::Beginning);
        }
        let read = scan(open(&path)?, Origin::File(&path), options, survey, limits, |_, bytes| bytes < left);
        let located = |error: Error| {
            if error.kind() == ErrorKind::Cancelled { error } else { error.in_file(path.display()) }
        };
        left = left.saturating_sub(read.map_err(located)?.max(BYTES_PER_FILE));
    }
    Ok(if left == 0 { Extent::Beginning } else { Extent::Whole })
}

/// Adds the signals of a live stream to a survey, up to the first step at or after this line.
pub fn survey_stream(
    source: impl Read,
    line: usize,
    options: &TraceOptions,
    survey: &mut Survey,
    limits: &Limits,
) -> Result<()> {
    scan(source, Origin::Live, options, survey, limits, |reached, _| reached < line).map(drop)
}

/// Surveys for as long as `goes_on` says, given the line and the bytes that are read. Returns those bytes.
fn scan<R: Read>(
    source: R,
    origin: Origin<'_>,
    options: &TraceOptions,
    survey: &mut Survey,
    limits: &Limits,
    goes_on: impl Fn(usize, u64) -> bool,
) -> Result<u64> {
    let (mut lines, format) =
        match Source::new(source, origin, &Vocabulary::new(&Propositions::new()), options, limits)? {
            Source::Fst(source) => return fst::survey(source, options, survey, limits).map(|()| BEGINNING),
            Source::Text(lines, format) => (lines, format),
        };
    let goes_on = |line, lines: &Lines<_>| goes_on(line, lines.bytes());
    match format {
        TraceFormat::RvHyper => rvhyper::survey(&mut lines, survey, goes_on),
        TraceFormat::Csv => csv::survey(&mut lines, matches!(origin, Origin::Live), options, survey, goes_on),
        TraceFormat::JsonLines => json::survey(&mut lines, options, survey, goes_on),
        TraceFormat::Vcd | TraceFormat::Fst => vcd::survey(&mut lines, options, survey),
    }?;
    Ok(lines.bytes())
}
