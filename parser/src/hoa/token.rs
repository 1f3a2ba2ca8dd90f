//! HOA's lexemes.

use ksafe_core::Result;
use nom::bytes::complete::take_while1;
use nom::character::complete::{char, usize as number};
use nom::sequence::terminated;

use crate::cursor::{Cursor, is_blank, is_quote};

/// Skips white space and comments, which nest.
#[inline]
pub(super) fn skip_blank(cursor: &mut Cursor<'_>) -> Result<()> {
    cursor.take_while(is_blank);
    while cursor.rest.starts_with("/*") {
        skip_comment(cursor)?;
        cursor.take_while(is_blank);
    }
    Ok(())
}

fn skip_comment(cursor: &mut Cursor<'_>) -> Result<()> {
    let (start, mut depth) = (cursor.offset(), 0_usize);
    loop {
        cursor.take_while(|c| c != '/' && c != '*');
        if cursor.eat("/*") {
            depth += 1;
        } else if cursor.eat("*/") {
            depth -= 1;
            if depth == 0 {
                return Ok(());
            }
        } else if cursor.rest.is_empty() {
            return Err(cursor.error_at(start, "this comment is never closed"));
        } else {
            cursor.advance(1);
        }
    }
}

/// Skips to the next token, and consumes it if it is `literal`.
#[inline]
pub(super) fn eat(cursor: &mut Cursor<'_>, literal: &str) -> Result<bool> {
    skip_blank(cursor).map(|()| cursor.eat(literal))
}

pub(super) fn is_identifier_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.')
}

/// The `name` of `name:`.
pub(super) fn header_name<'a>(cursor: &mut Cursor<'a>) -> Option<&'a str> {
    cursor.parse(terminated(take_while1(is_identifier_char), char(':')))
}

#[inline]
pub(super) fn integer(cursor: &mut Cursor<'_>, what: &str) -> Result<usize> {
    skip_blank(cursor)?;
    cursor.parse(number).ok_or_else(|| cursor.expected(what))
}

/// A state that a run starts in or moves to.
#[inline]
pub(super) fn one_state(cursor: &mut Cursor<'_>) -> Result<usize> {
    let state = integer(cursor, "the number of a state")?;
    if eat(cursor, "&")? {
        let message = "alternating automata, with `&` between states, are not supported";
        return Err(cursor.unsupported_at(cursor.offset() - 1, message));
    }
    Ok(state)
}

pub(super) enum Ending {
    Complete,
    Aborted,
}

/// Skips one automaton without reading it. `--ABORT--` may cut it short anywhere.
pub(super) fn ending(cursor: &mut Cursor<'_>) -> Result<Option<Ending>> {
    loop {
        cursor.take_while(|c| c != '-' && c != '/' && !is_quote(c));
        if cursor.eat("--END--") {
            return Ok(Some(Ending::Complete));
        } else if cursor.eat("--ABORT--") {
            return Ok(Some(Ending::Aborted));
        } else if cursor.rest.is_empty() {
            return Ok(None);
        } else if cursor.rest.starts_with("/*") {
            skip_comment(cursor)?;
        } else if cursor.quoted()?.is_none() {
            cursor.advance(1);
        }
    }
}
