//! One row of a table, split into cells.

use std::ops::Range;

use super::cell::{declaration, truth};
use super::text::trim;
use super::vocabulary::Vocabulary;
use crate::cursor::{is_blank, is_quote};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// Whether a cell is a number or a truth value, which no name is.
pub(super) fn is_value(cell: &str) -> bool {
    truth(cell).is_some() || !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether most of a line is values, which no list of names is.
pub(super) fn is_row_of_values(line: &str, vocabulary: &Vocabulary) -> bool {
    let cells =
        line.split(SEPARATORS.map(char::from)).map(|cell| cell.trim_matches(|c| is_blank(c) || is_quote(c)));
    let (mut values, mut others) = (0, 0);
    for cell in cells.filter(|cell| !cell.is_empty()) {
        if vocabulary.propositions.get(cell).is_some() {
            return false;
        }
        *(if is_value(cell) { &mut values } else { &mut others }) += 1;
    }
    values > 0 && values >= others
}

/// The cells of one row, without their quotes.
#[derive(Clone, Default)]
pub(super) struct Record {
    pub text: String,
    pub cells: Vec<Range<usize>>,
    /// Where a quoted cell starts that goes on in the next line, and whether its quote is straight.
    pub unclosed: Option<(usize, bool)>,
}

impl Record {
    /// A line, split by the separator that gives the best score, and else by the first of them.
    pub fn best<S: Ord>(line: &str, score: impl Fn(&Self) -> S) -> (S, u8, Self) {
        let split = |separator| {
            let mut record = Self::default();
            record.read(line, separator);
            (score(&record), separator, record)
        };
        let better = |best: (S, u8, Self), next: (S, u8, Self)| if next.0 > best.0 { next } else { best };
        SEPARATORS[1..].iter().copied().map(split).fold(split(SEPARATORS[0]), better)
    }

    /// Reads a line: a new row, or more of an unclosed cell.
    pub fn read(&mut self, line: &str, separator: u8) {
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
    pub fn cell(&self, index: usize) -> &str {
        trim(&self.text[self.cells[index].clone()])
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.cells.len()).map(|index| self.cell(index))
    }

    /// The same headings, each with the name in it spelt as `spelling` says, unless another has that name.
    pub fn respelt<'s>(&self, spelling: impl Fn(&str) -> Option<&'s str>) -> Self {
        let (mut respelt, names) =
            (Self::default(), Vec::from_iter(self.iter().map(|cell| declaration(cell).0)));
        for (heading, name) in self.iter().zip(&names) {
            let (start, right) = (respelt.text.len(), spelling(name).filter(|right| !names.contains(right)));
            respelt.text.extend([right.unwrap_or(name), &heading[name.len()..]]);
            respelt.cells.push(start..respelt.text.len());
        }
        respelt
    }

    /// The number of cells up to the last that is not empty.
    pub fn filled(&self) -> usize {
        self.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}
