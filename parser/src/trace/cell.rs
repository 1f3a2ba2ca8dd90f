//! The values of CSV and JSON, which give each signal a number.

use ksafe_core::{BusStyle, Error, Prop, Result, set_bit, split_index};

use super::context::Context;
use super::findings::Topic;
use super::options::{Radix, setting};
use super::span::Span;
use super::survey::{Survey, outgrown};
use super::text::{NOT_UTF8, is_garbled};
use super::vocabulary::{Column, Vocabulary};
use crate::cursor::shown;
use crate::number;

pub(super) fn truth(text: &str) -> Option<bool> {
    let is = |word| text.eq_ignore_ascii_case(word);
    if text == "1" || is("true") { Some(true) } else { (text == "0" || is("false")).then_some(false) }
}

/// Whether it is `true` or `false`, which no bus is.
pub(super) fn is_truth_word(text: &str) -> bool {
    text.len() > 1 && truth(text).is_some()
}

/// Notes that `err1` is taken out of the number `err`: unlike `err[1]`, it may be a signal that is missing.
pub(super) fn note_inferred_bits(props: impl Iterator<Item = Prop>, context: &mut Context<'_>) {
    for name in props.map(|prop| context.vocabulary.propositions.name(prop)) {
        if let Some((stem, BusStyle::Suffix, index)) = split_index(name) {
            return context.findings.note(Topic::InferredBit, || {
                format!(
                    "{} has no value of its own, so it is read as bit {index} of {}",
                    shown(name),
                    shown(stem)
                )
            });
        }
    }
}

fn is_unknown(text: &str) -> bool {
    let is = |word: &&str| text.eq_ignore_ascii_case(word);
    text.bytes().all(|byte| b"xXzZ?".contains(&byte)) || ["null", "nan", "na", "n/a"].iter().any(is)
}

/// The signal that a heading names, and the bits that it declares.
pub(super) fn declaration(heading: &str) -> (&str, Option<Span>) {
    Span::split(heading).map_or((heading, None), |(stem, span)| (stem, Some(span)))
}

/// How many bits a cell needs. `words` is scratch space.
pub(super) fn width(cell: &str, radix: Option<Radix>, words: &mut Vec<u64>) -> u64 {
    let known = |(at, c)| {
        if "zZ?".contains(c) || "xX".contains(c) && (at, &cell[..at]) != (1, "0") { '0' } else { c }
    };
    let is_number = whole_number(cell, radix, words)
        || whole_number(&cell.char_indices().map(known).collect::<String>(), radix, words);
    if is_number { bit_length(words) } else { 1 }
}

/// Adds a column or a key to a survey, with the width of one of its values.
pub(super) fn survey(heading: &str, bits: u64, survey: &mut Survey) {
    match Span::split(heading).or_else(|| Span::split_bit(heading).filter(|_| bits <= 1)) {
        Some((stem, span)) if survey.width(heading).is_none() => survey.declare(stem, Some(span), false),
        _ => survey.observe(heading, bits),
    }
}

/// Fails if the policy was read without this column or key, and may mean it.
pub(super) fn admit(heading: &str, vocabulary: &Vocabulary) -> Result<()> {
    vocabulary.admit(heading, None).or_else(|error| {
        match Span::split(heading).or(Span::split_bit(heading)) {
            Some((stem, span)) => vocabulary.admit(stem, Some(span)),
            None => Err(error),
        }
    })?;
    let (stem, span) = declaration(heading);
    span.map_or(Ok(()), |span| vocabulary.admit(stem, Some(span)))
}

/// A column or a key that is not read, as long as its values have at most so many bits.
pub(super) struct Idle {
    heading: String,
    pub radix: Option<Radix>,
    bits: u64,
}

impl Idle {
    pub fn new(heading: &str, context: &Context<'_>) -> Option<Self> {
        let bits = context.vocabulary.idle_width(heading)?;
        Some(Self { heading: heading.to_owned(), radix: context.options.radix, bits })
    }

    pub fn admit(&self, cell: &str, radix: Option<Radix>, words: &mut Vec<u64>) -> Result<()> {
        let message = || {
            format!(
                "{} is {}, which is wider than it was where the log began",
                shown(&self.heading),
                shown(cell)
            )
        };
        if width(cell, radix, words) > self.bits { Err(outgrown(message())) } else { Ok(()) }
    }
}

fn bit_length(words: &[u64]) -> u64 {
    let last = words.iter().rposition(|&word| word != 0);
    last.map_or(0, |last| 64 * last as u64 + u64::from(words[last].ilog2()) + 1)
}

/// Spreadsheets write whole numbers as `5.0`; but `5.000` may be five thousand.
fn without_zero_fraction(cell: &str) -> &str {
    [".0", ".00", ",0", ",00"].iter().find_map(|zeros| cell.strip_suffix(zeros)).unwrap_or(cell)
}

#[inline]
fn whole_number(cell: &str, radix: Option<Radix>, words: &mut Vec<u64>) -> bool {
    let cell = without_zero_fraction(cell);
    match radix {
        // In hexadecimal, `0b1` is 177.
        Some(radix) => {
            number::in_radix(cell, radix as u32, words)
                || cell.len() > 2 && is_prefixed(cell) && number::parse(cell, words)
        }
        None => number::parse(cell, words),
    }
}

fn is_prefixed(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'0', b'x' | b'X' | b'b' | b'B', ..])
}

/// A column or a key that gives some propositions their values.
#[derive(Clone)]
pub(super) struct Field {
    pub heading: String,
    pub column: Column,
    pub radix: Option<Radix>,
    /// The width that the heading declares, and else the one that the policy was read with.
    declared: Option<u64>,
    surveyed: Option<u64>,
}

impl Field {
    pub fn new(heading: &str, column: Column, context: &Context<'_>) -> Self {
        let declared = declaration(heading).1.map(Span::width);
        let surveyed = context.vocabulary.guess().and_then(|survey| survey.width(heading));
        Self { heading: heading.to_owned(), column, radix: context.options.radix, declared, surveyed }
    }

    /// Sets the bits of the context's step that a cell stands for. `words` is scratch space.
    #[inline]
    pub fn read(&self, cell: &str, words: &mut Vec<u64>, context: &mut Context<'_>) -> Result<()> {
        if let (Column::Bit(prop), [digit @ (b'0' | b'1')]) = (&self.column, cell.as_bytes()) {
            set_bit(&mut context.step, *prop, *digit == b'1');
            return Ok(());
        }
        let is_padded = matches!(without_zero_fraction(cell).as_bytes(), [b'0', b'0'..=b'9', ..]);
        if is_padded && self.radix.is_none() {
            let radix = setting(&context.limits, "radix");
            let reason =
                format!("which could be binary or decimal; say which with {radix}, or write it with `0b`");
            return Err(Error::input(self.fault(cell, &reason)));
        } else if !whole_number(cell, self.radix, words) && !self.read_other(cell, words, context)? {
            return Ok(());
        }
        self.admit_width(cell, bit_length(words), context)?;
        let bit =
            |index: u64| words.get((index / 64) as usize).is_some_and(|word| word >> (index % 64) & 1 == 1);
        match &self.column {
            Column::Bus(bits) => {
                bits.iter().for_each(|&(index, prop)| set_bit(&mut context.step, prop, bit(index)))
            }
            Column::Bit(prop) => set_bit(&mut context.step, *prop, bit(0)),
        }
        Ok(())
    }

    /// Whether `true` and `false` are values of it: it is a bit, or a number only because the policy counts with it.
    pub fn takes_truth(&self, vocabulary: &Vocabulary) -> bool {
        let Column::Bus(bits) = &self.column else { return true };
        self.declared.is_none()
            && vocabulary.survey.as_ref().is_some_and(|survey| survey.has_only_bits(&self.heading))
            && bits.iter().all(|&(_, prop)| vocabulary.propositions.name(prop).ends_with(']'))
    }

    fn fault(&self, cell: &str, reason: &str) -> String {
        format!("{}, {reason}", self.described(cell))
    }

    fn described(&self, cell: &str) -> String {
        format!("{} is {}", shown(&self.heading), if cell.is_empty() { "empty".into() } else { shown(cell) })
    }

    #[inline]
    fn admit_width(&self, cell: &str, bits: u64, context: &Context<'_>) -> Result<()> {
        match (self.declared, &self.column) {
            (Some(width), _) if bits > width => {
                let is_binary = cell.bytes().all(|digit| matches!(digit, b'0' | b'1'));
                let radix = setting(&context.limits, "radix");
                let advice = match self.radix {
                    None if is_binary => format!("if it is binary, use {radix} 2"),
                    _ => format!(
                        "it was read in radix {}, and {radix} chooses another",
                        self.radix.unwrap_or(Radix::Decimal)
                    ),
                };
                Err(Error::input(self.fault(cell, &format!("which does not fit in {width} bits; {advice}"))))
            }
            (_, Column::Bit(_)) if bits > 1 => Err(outgrown(
                self.fault(cell, "but the formula uses it as one bit; compare a bus, as in `data_x != 0`"),
            )),
            (None, _) if self.surveyed.is_some_and(|width| bits > width) => {
                Err(outgrown(self.fault(cell, "which is wider than it was where the log began")))
            }
            _ => Ok(()),
        }
    }

    /// Reads what is no plain number. Returns whether `words` has a number for it; if not, the cell is done.
    fn read_other(&self, cell: &str, words: &mut Vec<u64>, context: &mut Context<'_>) -> Result<bool> {
        if let (Some(value), column) = (truth(cell), &self.column) {
            if let Column::Bus(bits) = column
                && !self.takes_truth(context.vocabulary)
                && let Some(&(_, prop)) = bits.first()
            {
                let name = shown(context.vocabulary.propositions.name(prop));
                let reason =
                    format!("but must be a number to give the bit {name}, which has no column of its own");
                return Err(Error::input(self.fault(cell, &reason)));
            }
            *words = vec![value.into()];
            return Ok(true);
        }
        if let (Some(width), Some(magnitude)) = (self.declared, cell.strip_prefix(['-', '−']))
            && self.radix.is_none_or(|radix| radix == Radix::Decimal)
            && whole_number(magnitude, Some(Radix::Decimal), words)
        {
            let fits = bit_length(words) <= width && number::negate(words, width);
            let reason = format!("which does not fit in {width} bits");
            return if fits { Ok(true) } else { Err(Error::input(self.fault(cell, &reason))) };
        }
        let mut unknown = Vec::new();
        let is_partly_unknown = !is_unknown(cell) && self.split_unknown(cell, words, &mut unknown);
        if !is_unknown(cell) && !is_partly_unknown {
            return Err(Error::input(self.fault(cell, &self.why_no_number(cell, context))));
        }
        let bit = |words: &[u64], index: u64| ksafe_core::has_bit(words, Prop::new(index as usize));
        let single;
        let bits = match &self.column {
            Column::Bus(bits) => bits,
            Column::Bit(prop) => {
                single = vec![(0, *prop)];
                &single
            }
        };
        for &(index, prop) in bits {
            match &mut context.row {
                _ if is_partly_unknown && !bit(&unknown, index) => {
                    set_bit(&mut context.step, prop, bit(words, index))
                }
                Some(row) if cell.is_empty() && context.options.carry => set_bit(&mut row.kept, prop, true),
                Some(row) => set_bit(&mut row.unknown, prop, true),
                None => {
                    let value =
                        context.replace_unknown(|| self.described(cell)).map_err(|error| match cell {
                            "" => error.with_remark(format_args!(
                                "{} keeps the value before",
                                setting(&context.limits, "carry")
                            )),
                            _ => error,
                        })?;
                    set_bit(&mut context.step, prop, value);
                }
            }
        }
        Ok(false)
    }

    /// Reads a number such as `1x0z` whose digits are whole bits, into its ones and its unknown bits.
    fn split_unknown(&self, cell: &str, ones: &mut Vec<u64>, unknown: &mut Vec<u64>) -> bool {
        let (digits, radix) = match (cell.split_at_checked(2), self.radix) {
            (Some(("0x" | "0X", digits)), None | Some(Radix::Hexadecimal)) => (digits, 16),
            (Some(("0b" | "0B", digits)), None | Some(Radix::Binary)) => (digits, 2),
            (_, Some(radix @ (Radix::Binary | Radix::Octal | Radix::Hexadecimal))) => (cell, radix as u32),
            _ => return false,
        };
        let (is_open, full) = (|c| "xXzZ?".contains(c), char::from_digit(radix - 1, radix).unwrap_or('1'));
        let mask: String = digits.chars().map(|c| if is_open(c) { full } else { '0' }).collect();
        matches!(self.column, Column::Bus(_))
            && number::in_radix(&digits.replace(is_open, "0"), radix, ones)
            && number::in_radix(&mask, radix, unknown)
            && self.declared.or(self.surveyed).is_none_or(|width| bit_length(ones) <= width)
    }

    fn why_no_number(&self, cell: &str, context: &Context<'_>) -> String {
        match self.radix {
            _ if is_garbled(cell) => format!("which {NOT_UTF8}"),
            Some(radix) => format!("which is no whole number in radix {radix}"),
            None if cell.bytes().all(|digit| digit.is_ascii_hexdigit()) => {
                format!(
                    "which is no decimal number; if it is hexadecimal, use {} 16",
                    setting(&context.limits, "radix")
                )
            }
            None if cell.starts_with(char::is_alphabetic) => {
                "which is text; only `true`, `false` and whole numbers can be compared".to_owned()
            }
            None => "but must be `true`, `false` or a whole number that is not negative, \
                     unless the heading declares a range such as `[7:0]`"
                .to_owned(),
        }
    }
}
