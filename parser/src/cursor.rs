//! A position in a text, with the lexemes that several readers share.
//!
//! nom parses the flat pieces. Whatever nests is parsed by loops over explicit stacks, because
//! generated input nests deeper than any call stack.

use std::borrow::Cow;

use ksafe_core::{Error, Location, Result, printable};
use nom::Parser;

/// White space, and the invisible characters that editors and web pages leave behind.
#[inline]
pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace()
        || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{1a}')
}

/// A double quotation mark, straight or as a word processor writes it.
pub(crate) fn is_quote(c: char) -> bool {
    matches!(c, '"' | '“' | '”' | '„')
}

/// A letter or digit of any script, with the marks that some scripts attach to them.
#[inline]
pub(crate) fn is_letter_or_digit(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || !c.is_ascii() && (c.is_alphanumeric() || unicode_normalization::char::is_combining_mark(c))
}

/// A piece of the user's text for a message: in backticks, short, and harmless to a terminal.
pub(crate) fn shown(text: &str) -> String {
    const MOST: usize = 60;
    let short = printable(&text.chars().take(MOST).collect::<String>());
    format!("`{short}{}`", if text.chars().nth(MOST).is_some() { "..." } else { "" })
}

/// Whether two names differ at most by letter case.
pub(crate) fn same_but_for_case(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    text: &'a str,
    pub rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, rest: text }
    }

    #[inline]
    pub fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    /// The text from `start` up to here.
    #[inline]
    pub fn since(&self, start: usize) -> &'a str {
        &self.text[start..self.offset()]
    }

    #[inline]
    pub fn peek(&self) -> Option<u8> {
        self.rest.as_bytes().first().copied()
    }

    #[inline]
    pub fn advance(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest;
        taken
    }

    #[inline]
    pub fn eat(&mut self, literal: &str) -> bool {
        self.rest.strip_prefix(literal).map(|rest| self.rest = rest).is_some()
    }

    /// Like [`eat`](Self::eat), unless the word goes on.
    pub fn eat_word(&mut self, word: &str) -> bool {
        let goes_on = |rest: &str| rest.starts_with(|c| is_letter_or_digit(c) || c == '_');
        self.rest.strip_prefix(word).filter(|rest| !goes_on(rest)).map(|rest| self.rest = rest).is_some()
    }

    #[inline]
    pub fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        let ascii = self.rest.bytes().take_while(|&byte| byte.is_ascii() && accept(byte.into())).count();
        let rest = &self.rest[ascii..];
        let others = match rest.as_bytes().first() {
            Some(0x80..) => rest.find(|c| !accept(c)).unwrap_or(rest.len()),
            _ => 0,
        };
        self.advance(ascii + others)
    }

    /// Runs a nom parser here. If it fails, nothing is consumed.
    #[inline]
    pub fn parse<T>(&mut self, mut parser: impl Parser<&'a str, Output = T, Error = ()>) -> Option<T> {
        let (rest, value) = parser.parse(self.rest).ok()?;
        self.rest = rest;
        Some(value)
    }

    /// A string in double quotes with backslash escapes, if one starts here.
    pub fn quoted(&mut self) -> Result<Option<Cow<'a, str>>> {
        let start = self.offset();
        let Some(open) = self.rest.chars().next().filter(|&c| is_quote(c)) else { return Ok(None) };
        self.advance(open.len_utf8());
        let closes = |c| c == '"' || open != '"' && is_quote(c);
        let mut content = Cow::Borrowed(self.take_while(|c| c != '\\' && !closes(c)));
        loop {
            let mut chars = self.rest.chars();
            match (chars.next(), chars.next()) {
                (Some('\\'), Some(escaped)) => {
                    self.advance(1 + escaped.len_utf8());
                    content.to_mut().push(escaped);
                    content.to_mut().push_str(self.take_while(|c| c != '\\' && !closes(c)));
                }
                (Some(close), _) if closes(close) => {
                    self.advance(close.len_utf8());
                    return Ok(Some(content));
                }
                _ => return Err(self.error_at(start, "this quotation mark is never closed")),
            }
        }
    }

    pub fn locate(&self, offset: usize, error: Error) -> Error {
        error.at(Location::in_text(self.text, offset))
    }

    pub fn error_at(&self, offset: usize, message: impl Into<String>) -> Error {
        self.locate(offset, Error::input(message))
    }

    pub fn unsupported_at(&self, offset: usize, message: impl Into<String>) -> Error {
        self.locate(offset, Error::unsupported(message))
    }

    /// The error "expected `what`, found" whatever is here.
    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        let word = { *self }.take_while(|c| is_letter_or_digit(c) || c == '_');
        let (found, offset) = match self.rest.chars().next() {
            None => ("the end of the text".to_owned(), self.text.trim_end().len()),
            Some(c) if word.is_empty() => (shown(&c.to_string()), self.offset()),
            Some(_) => (shown(word), self.offset()),
        };
        self.error_at(offset, format!("expected {what}, found {found}"))
    }

    pub fn expect(&mut self, literal: &str) -> Result<()> {
        if self.eat(literal) { Ok(()) } else { Err(self.expected(&shown(literal))) }
    }
}
