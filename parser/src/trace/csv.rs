//! Tables with a column for each signal, as spreadsheets, scripts and instruments write them.

use std::io::Read;
use std::ops::Range;

use ksafe_core::{Error, Limit, Location, Prop, Result, set_bit};

use super::cell::{self, Field, Idle, note_inferred_bits};
use super::context::{Context, Item, is_time_column, is_trace_column};
use super::findings::Topic;
use super::options::{Radix, TraceOptions, setting};
use super::record::{Record, is_value};
use super::survey::{Survey, outgrown};
use super::text::{NOT_UTF8, is_comment, is_garbled, trim};
use super::time::{Unit, decimal, unit_of_heading};
use super::vocabulary::Column;
use crate::cursor::shown;
use crate::decode::Lines;

/// The header is looked for among so many lines, because a title may stand above it.
const TITLE_LINES: usize = 100;

/// A line that may be a header, without the mark of a comment, and whether it had one.
fn uncommented(line: &str) -> (&str, bool) {
    match trim(line) {
        // `#` is also the heading of a column of row numbers.
        marked if is_comment(marked) && !marked[1..].starts_with([',', ';', '\t']) => {
            (marked.trim_start_matches(['#', '/']), true)
        }
        _ => (line, false),
    }
}

/// The radix of each column, if this is a row like Vivado's `Radix - UNSIGNED,HEX,BINARY`.
fn radices(record: &Record) -> Option<impl Iterator<Item = &str>> {
    let (word, first) = record.iter().next()?.split_once('-')?;
    trim(word)
        .eq_ignore_ascii_case("radix")
        .then(|| std::iter::once(trim(first)).chain(record.iter().skip(1)))
}

/// The rows below a header.
struct Rows {
    separator: u8,
    /// The cells of the header, without and with the empty ones at its end.
    width: Range<usize>,
    record: Record,
    /// Lines that were read in search of the header, the last one first.
    held: Vec<(usize, String)>,
    to_skip: usize,
}

impl Rows {
    fn new(header: &Record, separator: u8, options: &TraceOptions) -> Self {
        let (width, to_skip) = (header.filled()..header.cells.len(), options.skip_rows);
        Self { separator, width, record: Record::default(), held: Vec::new(), to_skip }
    }

    /// Reads the next row that is no comment into `record`, and gives its line.
    #[inline]
    fn next<R: Read>(&mut self, lines: &mut Lines<R>) -> Result<Option<usize>> {
        loop {
            let held = self.held.pop();
            let next = if let Some((number, line)) = &held {
                Some((*number, &line[..]))
            } else {
                lines.next_line()?
            };
            let Some((number, line)) = next else { return Ok(None) };
            let here = |error: Error| error.at(Location::line(number));
            self.record.read(line, self.separator);
            if is_comment(trim(line)) {
                // A first cell such as `#12` does not make a whole row a comment.
                let numbered = trim(line)[1..].starts_with(|c: char| c.is_ascii_alphanumeric());
                if !numbered || self.width.end < 2 || self.record.cells.len() != self.width.end {
                    self.record.unclosed = None;
                    continue;
                }
            }
            while self.record.unclosed.is_some() {
                lines.limits().admit(Limit::FileSize, self.record.text.len()).map_err(here)?;
                if let Some((_, more)) = self.held.pop() {
                    self.record.read(&more, self.separator);
                    continue;
                }
                let more = lines.next_line()?;
                let (_, more) = more.ok_or_else(|| here(Error::input("a quotation mark is never closed")))?;
                self.record.read(more, self.separator);
            }
            if self.to_skip == 0 {
                return Ok(Some(number));
            }
            self.to_skip -= usize::from(self.record.filled() > 0);
        }
    }
}

pub(super) struct Csv {
    rows: Rows,
    fields: Vec<(usize, Field)>,
    idle: Vec<(usize, Idle)>,
    trace_column: Option<usize>,
    time_column: Option<(usize, String, Option<Unit>)>,
    has_rows: bool,
    words: Vec<u64>,
}

impl Csv {
    /// Reads up to the header: the first line that names every proposition. A comment is the header only if
    /// the line after it is none.
    pub fn new<R: Read>(lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Self> {
        let (mut nearest, mut in_comment): (Option<((usize, usize), Error)>, _) = (None, None);
        while let Some((number, line)) = lines.next_line()?.filter(|(number, _)| *number <= TITLE_LINES) {
            let (text, is_comment) = uncommented(line);
            if trim(text).is_empty() {
                continue;
            }
            let (score, separator, record) = Record::best(text, |record| {
                let is_known = |cell: &&str| {
                    context.vocabulary.columns(cell).next().is_some()
                        || context.vocabulary.idle_width(cell).is_some()
                };
                (record.iter().filter(is_known).count(), record.filled())
            });
            let (table, record) = match Self::with_header(&record, separator, context) {
                Err(error) if !is_comment => Self::in_other_case(&record, separator, context)
                    .map_or((Err(error), record), |(csv, respelt)| (Ok(csv), respelt)),
                table => (table, record),
            };
            match (table, in_comment.take()) {
                (Ok(csv), _) if is_comment => in_comment = Some((csv, record, number)),
                (Ok(csv), _) => return csv.adopt(&record, number, context),
                (Err(_), Some((mut csv, header, at))) if !is_comment => {
                    csv.rows.held.push((number, line.to_owned()));
                    return csv.adopt(&header, at, context);
                }
                (Err(error), earlier) => {
                    in_comment = earlier;
                    if (!is_comment || score.0 > 0) && nearest.as_ref().is_none_or(|(best, _)| score > *best)
                    {
                        nearest = Some((score, error.at(Location::line(number))));
                    }
                }
            }
        }
        match in_comment {
            Some((csv, header, number)) => csv.adopt(&header, number, context),
            None => Err(nearest.map_or_else(|| Error::input("the table has no header"), |(_, error)| error)),
        }
    }

    /// The table with a header that fits but for letter case, which people and spreadsheets change freely.
    fn in_other_case(header: &Record, separator: u8, context: &mut Context<'_>) -> Option<(Self, Record)> {
        let respelt = header.respelt(|name| context.vocabulary.spelling(name));
        let (written, right) = header.iter().zip(respelt.iter()).find(|(written, right)| written != right)?;
        let csv = Self::with_header(&respelt, separator, context).ok()?;
        context.findings.note(Topic::LetterCase(right.to_owned()), || {
            format!(
                "the column {} is read as {}, from which it differs only by letter case",
                shown(written),
                shown(right)
            )
        });
        Some((csv, respelt))
    }

    fn with_header(header: &Record, separator: u8, context: &Context<'_>) -> Result<Self> {
        let (vocabulary, options) = (context.vocabulary, context.options);
        let mut columns = Vec::new();
        for (index, heading) in header.iter().enumerate() {
            let ranked = |(left_out, column)| ((left_out, matches!(column, Column::Bus(_))), index, column);
            columns.extend(vocabulary.columns(heading).map(ranked));
        }
        // A proposition goes to the column that leaves out the fewest scopes, and then to one of its own.
        columns.sort_by_key(|&(rank, ..)| rank);
        let (mut ranks, mut present) = (vec![None; vocabulary.propositions.len()], vocabulary.empty_step());
        let mut fields = Vec::new();
        for (rank, index, mut column) in columns {
            let is_free = |prop: Prop| ranks[prop.index()].is_none_or(|taken| taken == rank);
            let props: Vec<Prop> = match &mut column {
                Column::Bit(prop) => is_free(*prop).then_some(*prop).into_iter().collect(),
                Column::Bus(bits) => {
                    bits.retain(|&(_, prop)| is_free(prop));
                    bits.iter().map(|&(_, prop)| prop).collect()
                }
            };
            for &prop in &props {
                if ranks[prop.index()].replace(rank).is_some() {
                    let advice = if rank.0 > 0 { "; write its scope before it" } else { "" };
                    let name = shown(vocabulary.propositions.name(prop));
                    return Err(Error::input(format!("two columns give {name}{advice}")));
                }
                set_bit(&mut present, prop, true);
            }
            fields.extend(
                (!props.is_empty()).then(|| (index, Field::new(header.cell(index), column, context))),
            );
        }
        if let Some(absent) = vocabulary.absent(&present) {
            let hint = vocabulary.hint(&present, header.iter());
            return Err(outgrown(format!("the header has no column for {absent}{hint}")));
        }
        admit_chosen_columns(header, options)?;
        let trace_column = header.iter().position(|heading| context.names_trace(heading));
        let time_column = header.iter().position(|heading| is_time_column(heading, options));
        let time_column = time_column
            .map(|index| (index, header.cell(index).to_owned(), unit_of_heading(header.cell(index))));
        let rows = Rows::new(header, separator, options);
        let signals = header.iter().enumerate().filter(|(_, heading)| is_signal(heading, options));
        let idle =
            signals.filter_map(|(index, heading)| Some((index, Idle::new(heading, context)?))).collect();
        Ok(Self { rows, fields, idle, trace_column, time_column, has_rows: false, words: Vec::new() })
    }

    fn adopt(self, header: &Record, line: usize, context: &mut Context<'_>) -> Result<Self> {
        for heading in header.iter().filter(|heading| is_signal(heading, context.options)) {
            cell::admit(heading, context.vocabulary).map_err(|error| error.at(Location::line(line)))?;
        }
        for (_, Field { heading, column, .. }) in &self.fields {
            if let (Column::Bus(bits), None) = (column, cell::declaration(heading).1) {
                note_inferred_bits(bits.iter().map(|&(_, prop)| prop), context);
            }
        }
        context.marks_traces |= self.trace_column.is_some();
        context.findings.seen.fill(u64::MAX);
        Ok(self)
    }

    pub fn next<R: Read>(&mut self, lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Option<Item>> {
        // The line of an empty row, and the trace before it.
        let mut gap: Option<(usize, String)> = None;
        while let Some(number) = self.rows.next(lines)? {
            let (record, here) = (&self.rows.record, |error: Error| error.at(Location::line(number)));
            // With a single column, a blank line is a whole row.
            let is_row = record.cells.len() > 1 || self.rows.width.end == 1;
            if record.filled() == 0 && !(context.options.carry && record.cells.len() > 1 && self.is_bare()) {
                gap = gap.or_else(|| is_row.then(|| (number, context.name.clone())));
            } else if self.has_rows || !self.read_radices().map_err(here)? {
                self.row(number, context).map_err(here)?;
                if let Some((line, _)) = gap.filter(|(_, trace)| trace.is_empty() || *trace == context.name) {
                    context.findings.note(Topic::EmptyRow, || {
                        format!("line {line}: an empty row is no step, so the rows after it move up; write zeros for a step in which nothing holds")
                    });
                }
                return Ok(Some(Item::Step));
            }
        }
        Ok(None)
    }

    /// Whether a row needs no cell to be a step.
    fn is_bare(&self) -> bool {
        self.trace_column.is_none() && self.time_column.is_none()
    }

    /// Whether the row gives the columns their radices.
    fn read_radices(&mut self) -> Result<bool> {
        let Some(names) = radices(&self.rows.record).map(Vec::from_iter) else { return Ok(false) };
        for (index, field) in &mut self.fields {
            if let Some(name) = names.get(*index).filter(|name| !name.is_empty()) {
                let unread = |_| {
                    Error::input(format!("{} is text in the radix {}", shown(&field.heading), shown(name)))
                };
                field.radix = Some(name.parse().map_err(unread)?);
            }
        }
        for (index, idle) in &mut self.idle {
            idle.radix = names.get(*index).and_then(|name| name.parse().ok()).or(idle.radix);
        }
        Ok(true)
    }

    fn row(&mut self, line: usize, context: &mut Context<'_>) -> Result<()> {
        let (Rows { record, width, .. }, is_first) =
            (&self.rows, !std::mem::replace(&mut self.has_rows, true));
        let skip = (is_first && !record.iter().any(is_value)).then(|| setting(&context.limits, "skip_rows"));
        let advised = |error: Error| match &skip {
            Some(skip) => error.with_remark(format_args!("{skip} skips rows after the header")),
            None => error,
        };
        if record.cells.len() < width.start || record.filled() > width.end {
            let (found, expected) = (record.cells.len(), width.end);
            let plural = if found == 1 { "" } else { "s" };
            return Err(advised(Error::input(format!(
                "this row has {found} cell{plural}, and the header has {expected}"
            ))));
        }
        context.start_row(line);
        for (index, idle) in self.idle.iter().filter(|(index, _)| *index < record.cells.len()) {
            idle.admit(record.cell(*index), idle.radix, &mut self.words)?;
        }
        for (index, field) in &self.fields {
            field.read(record.cell(*index), &mut self.words, context).map_err(advised)?;
        }
        if let Some(name) = self.trace_column.map(|index| record.cell(index)) {
            if name.is_empty() && (!context.options.carry || context.name.is_empty()) {
                return Err(Error::input("this row does not name its trace"));
            } else if is_garbled(name) {
                return Err(Error::input(format!("the name of the trace, {}, {NOT_UTF8}", shown(name))));
            } else if !name.is_empty() {
                name.clone_into(&mut context.name);
            }
        }
        match &self.time_column {
            Some((index, heading, unit)) => context.read_time(heading, *unit, record.cell(*index)),
            None => Ok(()),
        }
    }
}

/// Fails if the options name a column that the header lacks.
fn admit_chosen_columns(header: &Record, options: &TraceOptions) -> Result<()> {
    let has = |is_it: fn(&str, &TraceOptions) -> bool| header.iter().any(|heading| is_it(heading, options));
    for (chosen, is_found, purpose) in [
        (&options.trace_column, has(is_trace_column), "to name the traces"),
        (&options.time_column, has(is_time_column), "to give the time"),
    ] {
        if let (Some(chosen), false) = (chosen, is_found) {
            return Err(Error::input(format!("the header has no column {} {purpose}", shown(chosen))));
        }
    }
    Ok(())
}

fn is_signal(heading: &str, options: &TraceOptions) -> bool {
    !heading.is_empty() && !is_trace_column(heading, options) && !is_time_column(heading, options)
}

/// Surveys the columns, for as long as `goes_on` says after each row, given its line.
///
/// With no names to look for, the header is the first of the widest lines that have no number, and are followed
/// by a row that has one. In a `live` stream, it is the first such line.
pub(super) fn survey<R: Read>(
    lines: &mut Lines<R>,
    live: bool,
    options: &TraceOptions,
    survey: &mut Survey,
    mut goes_on: impl FnMut(usize, &Lines<R>) -> bool,
) -> Result<()> {
    let is_number = |cell: &str| {
        is_value(cell) || decimal(cell).is_some() || cell.starts_with("0x") || cell.starts_with("0b")
    };
    let (mut start, mut waiting, mut best) = (Vec::new(), Vec::new(), None::<(usize, u8, Record)>);
    while start.len() < TITLE_LINES
        && !(live && best.is_some())
        && let Some((number, line)) = lines.next_line()?
    {
        start.push((number, line.to_owned()));
        let (text, is_comment) = uncommented(line);
        let (filled, separator, record) = Record::best(text, Record::filled);
        if filled > 0 && !record.iter().any(is_number) && radices(&record).is_none() {
            waiting.push((start.len(), separator, record));
        } else if filled > 0 && !is_comment && radices(&record).is_none() {
            let width = |(.., header): &(usize, u8, Record)| header.filled();
            let is_plain = |&(after, ..): &(usize, u8, Record)| !uncommented(&start[after - 1].1).1;
            let header = waiting.drain(..).rev().max_by_key(|header| (width(header), is_plain(header)));
            best = header.into_iter().chain(best).max_by_key(width);
        }
    }
    let best = best.or_else(|| waiting.into_iter().rev().max_by_key(|(.., header)| header.filled()));
    let (after, separator, header) = best.ok_or_else(|| Error::input("the table has no header"))?;
    let header = header.respelt(|name| survey.spelling(name));
    admit_chosen_columns(&header, options)?;
    let mut rows = Rows::new(&header, separator, options);
    rows.held = start.drain(after..).rev().collect();

    let signals: Vec<_> =
        header.iter().enumerate().filter(|(_, heading)| is_signal(heading, options)).collect();
    let (mut radix, mut words) = (vec![options.radix; header.cells.len()], Vec::new());
    let mut widths = vec![0; header.cells.len()];
    while let Some(line) = rows.next(lines)? {
        if let Some(names) = radices(&rows.record) {
            radix
                .iter_mut()
                .zip(names)
                .for_each(|(radix, name)| *radix = name.parse::<Radix>().ok().or(*radix));
            continue;
        }
        for &(index, _) in signals.iter().take_while(|(index, _)| *index < rows.record.cells.len()) {
            widths[index] = cell::width(rows.record.cell(index), radix[index], &mut words).max(widths[index]);
        }
        if rows.record.filled() > 0 && !goes_on(line, lines) {
            break;
        }
    }
    signals.into_iter().for_each(|(index, heading)| cell::survey(heading, widths[index], survey));
    Ok(())
}
