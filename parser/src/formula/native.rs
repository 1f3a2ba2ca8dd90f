//! Atoms of the form `name_x`, with ksafe's buses, numbers and functions.

use std::borrow::Cow;

use ksafe_core::{Result, Term};

use super::builder::Topic;
use super::grammar::{FUNCTIONS, Prefix};
use super::lexeme::{index, is_variable_char, is_word_char};
use super::precedence::{Parser, Pending};
use super::value::Value;
use crate::cursor::{Cursor, shown};
use crate::dialect::Dialect;

#[inline]
pub(super) fn is_name_char(c: char) -> bool {
    c == '_' || is_variable_char(c) || matches!(c, '.' | '$' | '@')
}

/// A name without quotes, such as `top.mem[3].q`.
#[inline]
pub(super) fn name<'a>(cursor: &mut Cursor<'a>) -> &'a str {
    let start = cursor.offset();
    if !cursor.take_while(is_name_char).is_empty() {
        while matches!(cursor.peek(), Some(b'[' | b'<')) && cursor.parse(index).is_some() {
            cursor.take_while(is_name_char);
        }
    }
    cursor.since(start)
}

/// How many of the first letters Spot would read as operators: all of `GF`, one of `Go`, none of `X1`.
pub(super) fn operator_letters(word: &str) -> usize {
    let letters = word.bytes().take_while(|&letter| Prefix::of_letter(letter).is_some()).count();
    let joined = word[letters..].starts_with(|c: char| c.is_ascii_digit() || c == '_');
    letters.saturating_sub(joined.into())
}

impl<'a> Parser<'a, '_> {
    #[inline]
    pub(super) fn native_atom(&mut self) -> Result<Option<Value<'a>>> {
        let before = self.cursor;
        if !self.defined.values.is_empty()
            && let Some(value) = self.defined_value()?
        {
            return Ok(Some(value));
        }
        if self.cursor.peek().and_then(Prefix::of_any_letter).is_some() && self.operator_run()? {
            return Ok(None);
        }
        let word = name(&mut self.cursor);
        let ranged = matches!(self.cursor.peek(), Some(b'[' | b'<' | b'{'));
        if !ranged
            && let Some(split) = word.bytes().rposition(|byte| byte == b'_').filter(|&split| split > 0)
            && let Some(trace) = self.builder.find_trace(&word[split + 1..])
        {
            let name = &word[..split];
            if self.defined.sets.contains_key(name) && !self.defined.listed.contains_key(name) {
                let advice = format!("compare traces on it as in `x =_{name} y`, or quote the proposition");
                return Err(before.error_at(before.offset(), format!("{} is a set; {advice}", shown(name))));
            }
            if self.defined.values.contains_key(name) && self.builder.propositions.get(name).is_none() {
                self.note_at(before.offset(), Topic::DefinitionAsAtom, || {
                    format!("{} is a proposition, and not the definition {}", shown(word), shown(name))
                });
            }
            return Ok(Some(Value::Signal(Cow::Borrowed(name), trace)));
        }
        if let Some(&(_, function)) = FUNCTIONS.iter().find(|(name, _)| *name == word)
            && self.builder.dialect.is_ours()
            && self.skip().is_ok()
            && self.cursor.eat("(")
        {
            return self.begin(Pending::Call(function), before.offset()).map(|()| None);
        }
        self.cursor = before;
        self.rarer_atom().map(Some)
    }

    /// `LIMIT` or `busy(x)`, if `let` has defined the name that comes next.
    fn defined_value(&mut self) -> Result<Option<Value<'a>>> {
        let (mut ahead, start) = (self.cursor, self.cursor.offset());
        let word = name(&mut ahead);
        let is_other = self.is_bus(ahead) || self.set_relation(ahead).is_some();
        let Some((parameters, value)) = self.defined.values.get(word).filter(|_| !is_other).cloned() else {
            return Ok(None);
        };
        self.cursor = ahead;
        let mut traces = Vec::new();
        for (variable, offset) in self.parenthesised_words()? {
            traces.push(self.at(offset, self.builder.trace(variable))?);
        }
        if traces.len() != parameters {
            let (plural, given) = (if parameters == 1 { "" } else { "s" }, traces.len());
            let message = format!(
                "{} takes {parameters} trace{plural} in parentheses, but has {given} here",
                shown(word)
            );
            return Err(self.cursor.error_at(start, message));
        }
        let value = self.builder.on_traces(value, &traces);
        self.at(start, value).map(Some)
    }

    /// The trace variables of `(x, y)` with their places, or none if no parenthesis comes next.
    pub(super) fn parenthesised_words(&mut self) -> Result<Vec<(&'a str, usize)>> {
        let mut words = Vec::new();
        self.skip()?;
        if !self.cursor.eat("(") {
            return Ok(words);
        }
        loop {
            self.skip()?;
            if words.is_empty() && self.cursor.eat(")") {
                return Ok(words);
            }
            let before = self.cursor;
            match self.cursor.take_while(is_word_char) {
                word if word.is_empty() || word.contains('_') => {
                    return Err(before.expected("a trace variable"));
                }
                word => words.push((word, before.offset())),
            }
            self.skip()?;
            if self.cursor.eat(")") {
                return Ok(words);
            }
            if !self.cursor.eat(",") {
                return Err(self.cursor.expected("`,` or `)` after a trace variable"));
            }
        }
    }

    /// Whether some bits of a bus come next, and then their trace.
    fn is_bus(&self, mut ahead: Cursor<'a>) -> bool {
        let constants = &self.defined.constants;
        let has_bits = ahead.parse(|input| constants.range(input)).is_some()
            || ahead.parse(|input| constants.index(input)).is_some();
        has_bits && ahead.peek() == Some(b'_')
    }

    /// Begins the operators of `GF`, `X[2]` or, for RVHyper, `Go_x`, unless a name starts here.
    fn operator_run(&mut self) -> Result<bool> {
        let mut ahead = self.cursor;
        let letter = if self.builder.dialect.is_ours() { Prefix::of_any_letter } else { Prefix::of_letter };
        let run = ahead.take_while(|c| u8::try_from(c).ok().and_then(letter).is_some());
        let (constants, after_run) = (&self.defined.constants, ahead);
        let is_bounded = ahead.parse(|input| constants.steps(input)).is_some();
        let goes_on = match is_bounded {
            // `X[2]a_x` is an operator, as in Spot. `H[2]a_x` is a name, as Spot has no such operator.
            true if operator_letters(run) < run.len() && { after_run }.parse(index).is_some() => {
                ahead.rest.starts_with(is_name_char)
            }
            true => ahead.rest.starts_with(['_', '.']),
            false => ahead.rest.starts_with(is_name_char),
        };
        let has_bits =
            { ahead }.parse(index).is_some() || { ahead }.parse(|input| constants.range(input)).is_some();
        if run.is_empty() || goes_on || has_bits || self.set_relation(ahead).is_some() {
            return self.operators_in_name();
        }
        self.begin_letters(run.len() - usize::from(is_bounded))?;
        let start = self.cursor.offset();
        let Some(prefix) = self.cursor.peek().and_then(letter).filter(|_| is_bounded) else {
            return Ok(true);
        };
        let spelling = self.cursor.advance(1);
        let Some(steps) = self.steps(start)? else { return Ok(true) };
        if matches!(prefix, Prefix::Next | Prefix::Previous | Prefix::WeakPrevious)
            && steps.last != Some(steps.first)
        {
            return Err(self
                .cursor
                .error_at(start, format!("`{spelling}` takes one number, as in `{spelling}[2]`")));
        }
        self.begin(Pending::Bounded(prefix, steps), start).map(|()| true)
    }

    fn operators_in_name(&mut self) -> Result<bool> {
        let word = { self.cursor }.take_while(is_name_char);
        let letters = operator_letters(word);
        if letters == 0 || letters == word.len() || !word.contains('_') {
            return Ok(false);
        }
        match self.builder.dialect {
            Dialect::RvHyper => return self.begin_letters(letters).map(|()| true),
            Dialect::Native => self.builder.note(Topic::OperatorInName, || {
                let (spaced, quoted) =
                    (format!("{} {}", &word[..letters], &word[letters..]), format!("\"{word}\""));
                format!(
                    "{} is read as one proposition, where RVHyper and Spot see an operator; \
                     write {} for the operator, or {} for the proposition",
                    shown(word),
                    shown(&spaced),
                    shown(&quoted)
                )
            }),
            _ => {}
        }
        Ok(false)
    }

    /// Begins the next `count` letters as prefix operators.
    pub(super) fn begin_letters(&mut self, count: usize) -> Result<()> {
        let start = self.cursor.offset();
        let prefixes = self.cursor.advance(count).bytes().filter_map(Prefix::of_any_letter);
        prefixes.zip(start..).try_for_each(|(prefix, offset)| self.begin(Pending::Prefix(prefix), offset))
    }

    /// Anything but a plain `name_x`, faults included.
    fn rarer_atom(&mut self) -> Result<Value<'a>> {
        let (before, start, ours) = (self.cursor, self.cursor.offset(), self.builder.dialect.is_ours());
        let quoted = if ours { self.cursor.quoted()? } else { None };
        let is_quoted = quoted.is_some();
        let word = quoted.unwrap_or_else(|| name(&mut self.cursor).into());
        if let Some(bits) = self.cursor.parse(|input| self.defined.constants.range(input)).filter(|_| ours) {
            if bits.first_is_highest {
                let (first, last) = (bits.first, bits.last);
                let advice = format!(
                    "write `{first}..{last}` or `{last}:{first}`, where bit {first} is the least significant"
                );
                return Err(before.error_at(
                    start,
                    format!("the bits of `{first}:{last}` could be in either order; {advice}"),
                ));
            }
            let has_trace =
                word.rsplit_once('_').is_some_and(|(_, last)| self.builder.find_trace(last).is_some());
            if has_trace && self.cursor.peek() != Some(b'_') {
                return Err(before.error_at(start, "bits come before the trace, as in `d[0..3]_x`"));
            }
            return Ok(Value::Bus(Box::new((word, bits, self.trace_suffix()?))));
        }
        if !word.is_empty()
            && ours
            && let Some(index) = self.cursor.parse(|input| self.defined.constants.index(input))
        {
            return Ok(Value::Signal(format!("{word}[{index}]").into(), self.trace_suffix()?));
        }
        if is_quoted && self.cursor.peek() == Some(b'_') {
            return Ok(Value::Signal(word, self.trace_suffix()?));
        }
        let split = word.rsplit_once('_').filter(|(name, _)| !name.is_empty());
        if let Some((name, trace)) =
            split.and_then(|(name, variable)| Some((name, self.builder.find_trace(variable)?)))
        {
            return Ok(Value::Signal(name.to_owned().into(), trace));
        }
        if !is_quoted {
            if let Some((after, equal)) = self.set_relation(self.cursor).filter(|_| ours) {
                let left = self.at(start, self.builder.trace(&word))?;
                self.cursor = after;
                return self.set_equality(left, equal);
            }
            if let Some(value) = self.grammar.constant(&word) {
                return Ok(Value::Term(self.builder.add(Term::Const(value))));
            }
            if ours && word.starts_with(|c: char| c.is_ascii_digit() || c == '\'') {
                return Ok(Value::Number(self.cursor.since(start)));
            }
        }
        let after = std::mem::replace(&mut self.cursor, before);
        Err(self.not_an_atom(&word, after))
    }

    /// `_x`
    pub(super) fn trace_suffix(&mut self) -> Result<usize> {
        if !self.cursor.eat("_") {
            return Err(self.cursor.expected("`_` and a trace variable"));
        }
        let start = self.cursor.offset();
        match self.cursor.take_while(is_variable_char) {
            "" => Err(self.cursor.expected("a trace variable")),
            variable => self.at(start, self.builder.trace(variable)),
        }
    }
}
