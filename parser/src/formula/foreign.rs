//! The atoms of AutoHyper (`"name"_A`, `{name}_A`), and of HyperQB and BoSy (`name[A]`).

use std::borrow::Cow;

use ksafe_core::{Result, Term};

use super::builder::{Builder, Topic};
use super::grammar::{Infix, Prefix};
use super::lexeme::{index, is_variable_char};
use super::precedence::Parser;
use super::value::Value;
use crate::cursor::{Cursor, is_blank, is_letter_or_digit, shown};
use crate::dialect::Dialect;

/// HyperQB 1 drops every line that has a `#` anywhere. Blanking them keeps the line numbers.
pub(super) fn drop_hash_lines<'a>(text: &'a str, builder: &mut Builder<'_>) -> Cow<'a, str> {
    if !text.contains('#') {
        return text.into();
    }
    let kept = text.lines().zip(1..).map(|(line, number)| match line.split_once('#') {
        Some((code, _)) => {
            if !code.trim_matches(is_blank).is_empty() {
                builder.note(Topic::DroppedLine, || {
                    format!("all of line {number} is ignored, as in HyperQB, because it holds a `#`")
                });
            }
            ""
        }
        None => line,
    });
    kept.collect::<Vec<_>>().join("\n").into()
}

/// A NuSMV name, which may hold `-` but does not swallow that of `->`.
fn model_name<'a>(cursor: &mut Cursor<'a>) -> &'a str {
    let start = cursor.offset();
    loop {
        let part = cursor.take_while(|c| is_variable_char(c) || matches!(c, '_' | '.' | '$' | '#' | '@'));
        let hyphen = !part.is_empty() && !cursor.rest.starts_with("->") && cursor.eat("-");
        if !hyphen && (cursor.offset() == start || cursor.parse(index).is_none()) {
            return cursor.since(start);
        }
    }
}

impl<'a> Parser<'a, '_> {
    fn constant_or_number(&mut self) -> Option<Value<'a>> {
        let (mut ahead, start) = (self.cursor, self.cursor.offset());
        let binary = ahead.eat("#");
        let word = ahead.take_while(|c| is_letter_or_digit(c) || c == '_');
        let value = match self.grammar.constant(word) {
            _ if ahead.rest.starts_with(['[', '.']) && !ahead.rest.starts_with("[]") => return None,
            Some(value) => Value::Term(self.builder.add(Term::Const(value))),
            None if binary || word.starts_with(|c: char| c.is_ascii_digit()) => {
                Value::Number(ahead.since(start))
            }
            None => return None,
        };
        self.cursor = ahead;
        Some(value)
    }

    pub(super) fn autohyper_atom(&mut self) -> Result<Option<Value<'a>>> {
        let start = self.cursor.offset();
        if let Some(name) = self.cursor.quoted()? {
            return Ok(Some(Value::Signal(name, self.trace_suffix()?)));
        }
        if let Some(value) = self.constant_or_number() {
            return Ok(Some(value));
        }
        let old = self.builder.dialect == Dialect::AutoHyperOld;
        match (self.braces, self.cursor.peek()) {
            (Some(Some(trace)), _) => match model_name(&mut self.cursor) {
                "" => Err(self.cursor.expected("a signal")),
                name => Ok(Some(Value::Signal(name.into(), trace))),
            },
            (None, Some(b'{')) => {
                self.cursor.advance(1);
                let trace = if old { Some(self.trace_after_braces()?) } else { None };
                self.enter_braces(trace, start).map(|()| None)
            }
            (None, Some(b'*')) if old => {
                self.cursor.advance(1);
                let name = self.cursor.take_while(|c| c != '*').trim();
                self.cursor.expect("*")?;
                if name.is_empty() || model_name(&mut Cursor::new(name)) != name {
                    return Err(self
                        .cursor
                        .unsupported_at(start, "write an expression in braces, as in `{a & b}_A`"));
                }
                Ok(Some(Value::Signal(name.into(), self.trace_suffix()?)))
            }
            (None, Some(b'X' | b'F' | b'G')) => self.begin_letters(1).map(|()| None),
            _ => Err(self.not_an_operand()),
        }
    }

    fn trace_after_braces(&mut self) -> Result<usize> {
        let inside = self.cursor;
        self.cursor.take_while(|c| c != '}');
        self.cursor.expect("}")?;
        let trace = self.trace_suffix();
        self.cursor = inside;
        trace
    }

    pub(super) fn bracketed_atom(&mut self) -> Result<Option<Value<'a>>> {
        if self.builder.dialect == Dialect::HyperQb1 && self.cursor.eat("*") {
            return self.starred_comparison().map(Some);
        }
        if let Some(value) = self.constant_or_number() {
            return Ok(Some(value));
        }
        match self.leading_operators() {
            0 => self.bracketed_signal().map(Some),
            letters => self.begin_letters(letters).map(|()| None),
        }
    }

    /// How many of the next letters are prefix operators.
    fn leading_operators(&mut self) -> usize {
        let mut ahead = self.cursor;
        let word = model_name(&mut ahead);
        let letters = word.bytes().take_while(|&letter| Prefix::of_letter(letter).is_some()).count();
        let is_signal = ahead.peek() == Some(b'[') && !ahead.rest.starts_with("[]");
        if !is_signal {
            return letters;
        }
        if self.builder.dialect == Dialect::HyperQb1 {
            return 0;
        }
        // What is left must be a name, which starts with a letter.
        let letters = letters.saturating_sub((!word[letters..].starts_with(char::is_alphabetic)).into());
        if letters > 0 {
            let dialect = self.builder.dialect;
            self.builder.note(Topic::OperatorInName, || {
                let spaced = format!("{} {}", &word[..letters], &word[letters..]);
                format!("{} is read as {}, as {dialect} does", shown(word), shown(&spaced))
            });
        }
        letters
    }

    /// `name[A]`
    fn bracketed_signal(&mut self) -> Result<Value<'a>> {
        let before = self.cursor;
        let name = model_name(&mut self.cursor);
        self.cursor.take_while(is_blank);
        if name.is_empty() || !self.cursor.eat("[") {
            self.cursor = before;
            return Err(self.not_an_operand());
        }
        self.skip()?;
        let start = self.cursor.offset();
        let variable = self.cursor.take_while(|c| is_variable_char(c) || c == '_');
        let trace = self.at(start, self.builder.trace(variable))?;
        self.skip()?;
        self.cursor.expect("]")?;
        Ok(Value::Signal(name.into(), trace))
    }

    /// The rest of `*x[A] = y[B]*`.
    fn starred_comparison(&mut self) -> Result<Value<'a>> {
        let side = |parser: &mut Self| {
            parser.skip()?;
            let value = parser.constant_or_number().map_or_else(|| parser.bracketed_signal(), Ok)?;
            parser.skip().map(|()| value)
        };
        let left = side(self)?;
        let start = self.cursor.offset();
        let infix = if self.cursor.eat("!=") {
            Infix::Unequal
        } else {
            self.cursor.expect("=").map(|()| Infix::Equal)?
        };
        let right = side(self)?;
        self.cursor.expect("*")?;
        self.comparison(infix, left, right, start).map(Value::Term)
    }
}
