//! Tables with a column for each signal, as spreadsheets and scripts write them.

use std::io::Read;
use std::ops::Range;

use ksafe_core::{Error, Limit, Location, Prop, Result, has_bit};

use super::context::{Context, Item};
use super::findings::Topic;
use super::row::{names_trace, note_inferred_bits, read_cell, truth};
use super::vocabulary::Column;
use super::{Vocabulary, is_comment, set_bit, trim};
use crate::Lines;
use crate::cursor::{is_blank, is_quote, shown};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// The header is looked for among so many lines, because a title may stand above it.
const TITLE_LINES: usize = 100;

/// Whether most of a line is numbers and truth values, which no list of names is.
pub(super) fn is_row_of_values(line: &str, vocabulary: &Vocabulary) -> bool {
    let cells =
        line.split([',', ';', '\t', '|']).map(|cell| cell.trim_matches(|c| is_blank(c) || is_quote(c)));
    let (mut values, mut others) = (0, 0);
    for cell in cells.filter(|cell| !cell.is_empty()) {
        if vocabulary.propositions.get(cell).is_some() {
            return false;
        }
        let is_value = truth(cell).is_some() || cell.bytes().all(|byte| byte.is_ascii_digit());
        *(if is_value { &mut values } else { &mut others }) += 1;
    }
    values > 0 && values >= others
}

/// The cells of one row, without their quotes.
#[derive(Default)]
struct Record {
    text: String,
    cells: Vec<Range<usize>>,
    /// Where a quoted cell starts that goes on in the next line, and whether its quote is straight.
    unclosed: Option<(usize, bool)>,
}

impl Record {
    /// Reads a line: a new row, or more of an unclosed cell.
    fn read(&mut self, line: &str, separator: u8) {
        if self.unclosed.is_none() {
            self.text.clear();
            self.cells.clear();
            if line.is_ascii() && !line.contains('"') {
                self.text.push_str(line);
                let ends = line.bytes().enumerate().filter(|&(_, byte)| byte == separator).map(|(at, _)| at);
                let mut start = 0;
                return self
                    .cells
                    .extend(ends.chain([line.len()]).map(|end| std::mem::replace(&mut start, end + 1)..end));
            }
        }
        let mut start = self.unclosed.map_or(0, |(start, _)| start);
        let mut chars = line.chars().peekable();
        while let Some(c) = chars.next() {
            match self.unclosed {
                Some(_) if c == '"' && chars.next_if_eq(&'"').is_some() => self.text.push(c),
                Some((_, straight)) if c == '"' || !straight && is_quote(c) => self.unclosed = None,
                None if c == char::from(separator) => {
                    self.cells.push(std::mem::replace(&mut start, self.text.len())..self.text.len());
                }
                None if is_quote(c) && self.text[start..].chars().rev().all(is_blank) => {
                    self.unclosed = Some((start, c == '"'));
                }
                _ => self.text.push(c),
            }
        }
        match self.unclosed {
            Some(_) => self.text.push('\n'),
            None => self.cells.push(start..self.text.len()),
        }
    }

    #[inline]
    fn cell(&self, index: usize) -> &str {
        trim(&self.text[self.cells[index].clone()])
    }

    fn iter(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.cells.len()).map(|index| self.cell(index))
    }

    /// The number of cells up to the last that is not empty.
    fn filled(&self) -> usize {
        self.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

pub(super) struct Csv {
    separator: u8,
    /// The cells of the header, without and with the empty ones at its end.
    width: Range<usize>,
    columns: Vec<(usize, String, Column)>,
    trace_column: Option<usize>,
    record: Record,
    words: Vec<u64>,
}

impl Csv {
    /// Reads up to the header: the first line that names every proposition.
    pub fn new<R: Read>(lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Self> {
        let mut nearest: Option<((usize, usize), Error)> = None;
        while let Some((number, line)) = lines.next_line()?.filter(|(number, _)| *number <= TITLE_LINES) {
            if trim(line).is_empty()
                || is_comment(trim(line)) && !trim(line)[1..].starts_with([',', ';', '\t'])
            {
                continue;
            }
            let split = |separator| {
                let mut record = Record::default();
                record.read(line, separator);
                let known = record.iter().filter(|cell| context.vocabulary.column(cell).is_some()).count();
                ((known, record.filled()), separator, record)
            };
            let Some((score, separator, record)) =
                SEPARATORS.map(split).into_iter().rev().max_by_key(|try_| try_.0)
            else {
                continue;
            };
            match Self::with_header(record, separator, context) {
                Ok(csv) => return Ok(csv),
                Err(error) if nearest.as_ref().is_none_or(|(best, _)| score > *best) => {
                    nearest = Some((score, error.at(Location::line(number))));
                }
                Err(_) => {}
            }
        }
        Err(nearest.map_or_else(|| Error::input("the table has no header"), |(_, error)| error))
    }

    fn with_header(record: Record, separator: u8, context: &mut Context<'_>) -> Result<Self> {
        let vocabulary = context.vocabulary;
        let known =
            |(index, heading): (usize, &str)| Some((index, heading.to_owned(), vocabulary.column(heading)?));
        let mut columns: Vec<_> = record.iter().enumerate().filter_map(known).collect();

        // A column of its own takes a proposition away from a bus.
        columns.sort_by_key(|(.., column)| matches!(column, Column::Bus(_)));
        let (mut own, mut present) = (vocabulary.empty_step(), vocabulary.empty_step());
        for (.., column) in &mut columns {
            let props: Vec<Prop> = match column {
                Column::Bit(prop) => {
                    set_bit(&mut own, *prop, true);
                    vec![*prop]
                }
                Column::Bus(bits) => {
                    bits.retain(|&(_, prop)| !has_bit(&own, prop));
                    bits.iter().map(|&(_, prop)| prop).collect()
                }
            };
            for prop in props {
                if has_bit(&present, prop) {
                    return Err(Error::input(format!(
                        "two columns give {}",
                        shown(vocabulary.propositions.name(prop))
                    )));
                }
                set_bit(&mut present, prop, true);
            }
        }
        columns.retain(|(.., column)| !matches!(column, Column::Bus(bits) if bits.is_empty()));
        if let Some(absent) = vocabulary.absent(&present) {
            let hint = vocabulary.case_hint(&present, record.iter());
            return Err(Error::input(format!("the header has no column for {absent}{hint}")));
        }
        let trace_column = record.iter().position(|heading| names_trace(heading, context));
        if let (Some(chosen), None) = (&context.options.trace_column, trace_column) {
            return Err(Error::input(format!(
                "the header has no column {} to name the traces",
                shown(chosen)
            )));
        }
        for (_, heading, column) in &columns {
            if let (Column::Bus(bits), false) = (column, vocabulary.bus(heading).is_empty()) {
                note_inferred_bits(bits.iter().map(|&(_, prop)| prop), context);
            }
        }
        context.marks_traces |= trace_column.is_some();
        context.findings.see(&present);
        let width = record.filled()..record.cells.len();
        Ok(Self { separator, width, columns, trace_column, record: Record::default(), words: Vec::new() })
    }

    pub fn next<R: Read>(&mut self, lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Option<Item>> {
        // The line of an empty row, and the trace before it.
        let mut gap: Option<(usize, String)> = None;
        loop {
            let Some((number, line)) = lines.next_line()? else { return Ok(None) };
            let here = |error: Error| error.at(Location::line(number));
            let commented = is_comment(trim(line));
            self.record.read(line, self.separator);
            if commented {
                // A first cell such as `#12` does not make a whole row a comment.
                let numbered = trim(line)[1..].starts_with(|c: char| c.is_ascii_alphanumeric());
                if !numbered || self.width.end < 2 || self.record.cells.len() != self.width.end {
                    self.record.unclosed = None;
                    continue;
                }
            }
            while self.record.unclosed.is_some() {
                lines.limits().admit(Limit::FileSize, self.record.text.len()).map_err(here)?;
                let more = lines
                    .next_line()?
                    .ok_or_else(|| here(Error::input("a quotation mark is never closed")))?;
                self.record.read(more.1, self.separator);
            }
            if self.record.filled() > 0 {
                self.row(context).map_err(here)?;
                if let Some((line, _)) = gap.filter(|(_, trace)| trace.is_empty() || *trace == context.name) {
                    context.findings.note(Topic::EmptyRow, || {
                        format!("line {line}: an empty row is no step, so the rows after it move up; write zeros for a step in which nothing holds")
                    });
                }
                return Ok(Some(Item::Step));
            }
            // With a single column, a blank line is a whole row.
            if self.record.cells.len() > 1 || self.width.end == 1 {
                gap.get_or_insert_with(|| (number, context.name.clone()));
            }
        }
    }

    fn row(&mut self, context: &mut Context<'_>) -> Result<()> {
        let record = &self.record;
        if record.cells.len() < self.width.start || record.filled() > self.width.end {
            let (found, expected) = (record.cells.len(), self.width.end);
            return Err(Error::input(format!("this row has {found} cells, and the header has {expected}")));
        }
        context.step.fill(0);
        for (index, heading, column) in &self.columns {
            read_cell(heading, column, record.cell(*index), &mut self.words, context)?;
        }
        if let Some(index) = self.trace_column {
            record.cell(index).clone_into(&mut context.name);
            if context.name.is_empty() {
                return Err(Error::input("this row does not name its trace"));
            }
        }
        Ok(())
    }
}
