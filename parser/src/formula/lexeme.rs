//! The small pieces that dialects share.

use ksafe_core::{BusStyle, Result};
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, space0, u64 as number};
use nom::combinator::opt;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use crate::cursor::{Cursor, is_blank, is_letter_or_digit};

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

/// The bits of a bus, from the least index to the greatest.
#[derive(Clone, Copy)]
pub(crate) struct Range {
    pub style: BusStyle,
    pub first: u64,
    pub last: u64,
    /// Written as `[0:7]`, where Verilog makes the least index the most significant bit.
    pub first_is_highest: bool,
}

fn dots(input: &str) -> IResult<&str, &str, ()> {
    delimited(space0, alt((tag(".."), tag(":"))), space0).parse(input)
}

/// `[0..7]`, `<0..7>` or `{0..7}`; also Verilog's `[7:0]`, which is the same bus.
pub(crate) fn range(input: &str) -> IResult<&str, Range, ()> {
    let styled = |style: BusStyle| {
        let (open, close) = style.brackets();
        delimited((char(open), space0), (number, dots, number), (space0, char(close))).map(
            move |(a, dots, b): (u64, &str, u64)| Range {
                style,
                first: a.min(b),
                last: a.max(b),
                first_is_highest: dots == ":" && a < b,
            },
        )
    };
    alt((styled(BusStyle::Square), styled(BusStyle::Angle), styled(BusStyle::Suffix))).parse(input)
}

/// `[3]` or `<3>`, as part of a name.
pub(super) fn index(input: &str) -> IResult<&str, u64, ()> {
    alt((delimited(char('['), number, char(']')), delimited(char('<'), number, char('>')))).parse(input)
}

/// The steps of a bounded operator: `[2]`, `[0..2]`, or `[2..]`, which has no last one.
pub(super) fn steps(input: &str) -> IResult<&str, (u64, Option<u64>), ()> {
    delimited((char('['), space0), (number, opt(preceded(dots, opt(number)))), (space0, char(']')))
        .map(|(first, last)| (first, last.unwrap_or(Some(first))))
        .parse(input)
}

/// The bits of a decimal, `0x`, `0b` or `#b` number, least significant first, without leading zeros.
pub(super) fn number_bits(text: &str) -> Option<Vec<bool>> {
    let mut words = Vec::new();
    crate::number::parse(&text.replace("#b", "0b"), &mut words).then(|| {
        let mut bits: Vec<bool> =
            words.iter().flat_map(|word| (0..64).map(move |bit| word >> bit & 1 == 1)).collect();
        bits.truncate(bits.iter().rposition(|&bit| bit).map_or(0, |highest| highest + 1));
        bits
    })
}
