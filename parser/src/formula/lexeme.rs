//! The small pieces that dialects share.

use ksafe_core::{BusStyle, Error, Result};
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while1};
use nom::character::complete::{char, one_of, space0, u64 as digits};
use nom::combinator::{opt, recognize};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use rustc_hash::FxHashMap;

use crate::cursor::{Cursor, is_blank, is_letter_or_digit, shown};

/// Skips white space and comments: `# ...`, `// ...` and `/* ... */`.
#[inline]
pub(super) fn skip_blank(cursor: &mut Cursor<'_>) -> Result<()> {
    if cursor.peek() == Some(b' ') {
        cursor.advance(1);
    }
    match cursor.peek() {
        Some(..=b' ' | b'#' | b'/' | 0x80..) => skip_more(cursor),
        _ => Ok(()),
    }
}

fn skip_more(cursor: &mut Cursor<'_>) -> Result<()> {
    loop {
        cursor.take_while(is_blank);
        let start = cursor.offset();
        // `#b101` is a number to HyperQB.
        let binary = cursor.rest.starts_with("#b0") || cursor.rest.starts_with("#b1");
        if !binary && cursor.eat("#") || cursor.eat("//") {
            cursor.take_while(|c| c != '\n');
        } else if cursor.eat("/*") {
            let end = cursor.rest.find("*/");
            cursor.advance(end.ok_or_else(|| cursor.error_at(start, "this comment is never closed"))? + 2);
        } else {
            return Ok(());
        }
    }
}

/// Trace variables may carry primes, as in the paper's `π'`.
#[inline]
pub(super) fn is_variable_char(c: char) -> bool {
    is_letter_or_digit(c) || matches!(c, '\'' | '′' | '’')
}

/// What the name of a definition is made of.
pub(super) fn is_word_char(c: char) -> bool {
    is_variable_char(c) || c == '_'
}

/// The bits of a bus, from the least index to the greatest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Range {
    pub style: BusStyle,
    pub first: i128,
    pub last: i128,
    /// Written as `[0:7]`, where Verilog makes the least index the most significant bit.
    pub first_is_highest: bool,
}

impl Range {
    /// The name of the bit with this index.
    pub fn bit(self, stem: &str, index: i128) -> String {
        let (open, close) = self.style.brackets();
        u64::try_from(index)
            .map_or_else(|_| format!("{stem}{open}{index}{close}"), |index| self.style.bit(stem, index))
    }
}

/// The steps of a bounded operator, of which there may be no last one.
#[derive(Clone, Copy)]
pub(super) struct Steps<Number = u32> {
    pub first: Number,
    pub last: Option<Number>,
}

/// The numbers that `let` has named, which may stand between brackets.
#[derive(Default)]
pub(super) struct Constants<'a>(pub FxHashMap<&'a str, i64>);

fn dots(input: &str) -> IResult<&str, &str, ()> {
    delimited(space0, alt((tag(".."), tag(":"))), space0).parse(input)
}

impl Constants<'_> {
    /// `3`, `-1` or `WIDTH - 1`. No text is long enough to overflow.
    fn number<'i>(&self, input: &'i str) -> IResult<&'i str, i128, ()> {
        let named =
            || take_while1(is_word_char).map_opt(|name: &str| self.0.get(name).copied().map(i128::from));
        let summand = || alt((digits.map(i128::from), named()));
        let signed = |sign: Option<char>, value: i128| if sign == Some('-') { -value } else { value };
        let (mut rest, (sign, first)) = (opt(char('-')), summand()).parse(input)?;
        let mut sum = signed(sign, first);
        while let Ok((after, (sign, next))) = (delimited(space0, one_of("+-"), space0), summand()).parse(rest)
        {
            (rest, sum) = (after, sum + signed(Some(sign), next));
        }
        Ok((rest, sum))
    }

    /// `[0..7]`, `<0..7>` or `{0..7}`; also Verilog's `[7:0]`, which is the same bus.
    pub fn range<'i>(&self, input: &'i str) -> IResult<&'i str, Range, ()> {
        let number = |input| self.number(input);
        let styled = |style: BusStyle| {
            let (open, close) = style.brackets();
            delimited((char(open), space0), (number, dots, number), (space0, char(close))).map_opt(
                move |(a, dots, b): (i128, &str, i128)| {
                    let (first, last, first_is_highest) = (a.min(b), a.max(b), dots == ":" && a < b);
                    (first >= 0 || style != BusStyle::Suffix).then_some(Range {
                        style,
                        first,
                        last,
                        first_is_highest,
                    })
                },
            )
        };
        alt((styled(BusStyle::Square), styled(BusStyle::Angle), styled(BusStyle::Suffix))).parse(input)
    }

    /// `[WIDTH - 1]`
    pub fn index<'i>(&self, input: &'i str) -> IResult<&'i str, i128, ()> {
        delimited((char('['), space0), |input| self.number(input), (space0, char(']'))).parse(input)
    }

    /// `[2]`; `[0..2]`, `[0:2]` or `[0,2]`; or `[2..]`.
    pub fn steps<'i>(&self, input: &'i str) -> IResult<&'i str, Steps<i128>, ()> {
        let number = |input| self.number(input);
        let between = alt((dots, delimited(space0, tag(","), space0)));
        delimited((char('['), space0), (number, opt(preceded(between, opt(number)))), (space0, char(']')))
            .map(|(first, last)| Steps { first, last: last.unwrap_or(Some(first)) })
            .parse(input)
    }
}

/// A [range](Constants::range) of plain numbers.
pub(crate) fn range(input: &str) -> IResult<&str, Range, ()> {
    Constants::default().range(input)
}

/// `[3]`, `[-1]` or `<3>`, as part of a name.
pub(super) fn index(input: &str) -> IResult<&str, &str, ()> {
    let between = |open, close| (char(open), opt(char('-')), digits, char(close));
    recognize(alt((between('[', ']'), between('<', '>')))).parse(input)
}

/// A number as it was written.
pub(super) struct Literal {
    /// Least significant first. There are leading zeros only if it has a width.
    pub bits: Vec<bool>,
    pub has_width: bool,
    pub is_signed: bool,
}

/// The widest of Verilog's numbers, which is what its standard asks tools to support.
const WIDEST: usize = 1 << 16;

/// Reads a decimal, `0x`, `0b` or `#b` number, or Verilog's `4'hA`. Underscores may group the digits.
pub(super) fn literal(text: &str) -> Result<Literal> {
    let malformed = || Error::input(format!("{} is not a number", shown(text)));
    let plain = text.replace('_', "").replace("#b", "0b").replace('’', "'").to_ascii_lowercase();
    let Some((width, based)) = plain.split_once('\'') else {
        return Ok(Literal {
            bits: significant_bits(&plain).ok_or_else(malformed)?,
            has_width: false,
            is_signed: false,
        });
    };
    let (is_signed, based) = based.strip_prefix('s').map_or((false, based), |rest| (true, rest));
    let octal = |digit: char| digit.to_digit(8).map(|value| format!("{value:03b}"));
    let respelled = match based.split_at_checked(1) {
        Some((_, digits)) if digits.contains(['x', 'z']) => {
            return Err(malformed().with_remark("a signal is never `x` or `z` here"));
        }
        Some(("h", digits)) => Some(format!("0x{digits}")),
        Some(("b", digits)) => Some(format!("0b{digits}")),
        Some(("o", digits)) => {
            digits.chars().map(octal).collect::<Option<String>>().map(|bits| format!("0b{bits}"))
        }
        Some(("d", digits)) => Some(format!("00{digits}")).filter(|_| !digits.is_empty()),
        _ => None,
    };
    let mut bits = respelled.and_then(|number| significant_bits(&number)).ok_or_else(malformed)?;
    match width.parse() {
        _ if width.is_empty() && !is_signed => return Ok(Literal { bits, has_width: false, is_signed }),
        Ok(width @ 1..=WIDEST) if bits.len() <= width => bits.resize(width, false),
        Ok(width @ 1..=WIDEST) => {
            return Err(Error::input(format!("{} does not fit in its own {width} bits", shown(text))));
        }
        _ => return Err(malformed().with_remark(format_args!("its width must be 1 to {WIDEST}"))),
    }
    Ok(Literal { bits, has_width: true, is_signed })
}

fn significant_bits(text: &str) -> Option<Vec<bool>> {
    let mut words = Vec::new();
    crate::number::parse(text, &mut words).then(|| {
        let mut bits: Vec<bool> =
            words.iter().flat_map(|word| (0..64).map(move |bit| word >> bit & 1 == 1)).collect();
        bits.truncate(bits.iter().rposition(|&bit| bit).map_or(0, |highest| highest + 1));
        bits
    })
}
