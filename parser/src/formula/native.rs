//! Atoms of the form `name_x`, with ksafe's buses and sets.

use std::borrow::Cow;

use ksafe_core::{Limit, Result, Term};

use super::Dialect;
use super::builder::{Topic, Value};
use super::grammar::Prefix;
use super::lexeme::{index, is_variable_char, range, skip_blank, steps};
use super::precedence::{Parser, Pending};
use crate::cursor::{Cursor, shown};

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

impl<'a> Parser<'a, '_, '_> {
    #[inline]
    pub(super) fn native_atom(&mut self) -> Result<Option<Value<'a>>> {
        let before = self.cursor;
        if self.cursor.peek().and_then(Prefix::of_letter).is_some() && self.operator_run()? {
            return Ok(None);
        }
        let word = name(&mut self.cursor);
        let ranged = matches!(self.cursor.peek(), Some(b'[' | b'<' | b'{'));
        if !ranged
            && let Some(split) = word.bytes().rposition(|byte| byte == b'_').filter(|&split| split > 0)
            && let Some(trace) = self.builder.find_trace(&word[split + 1..])
        {
            let name = &word[..split];
            if self.sets.contains_key(name) && !self.listed.contains_key(name) {
                let advice = format!("compare traces on it as in `x =_{name} y`, or quote the proposition");
                return Err(before.error_at(before.offset(), format!("{} is a set; {advice}", shown(name))));
            }
            return Ok(Some(Value::Signal(Cow::Borrowed(name), trace)));
        }
        self.cursor = before;
        self.rarer_atom().map(Some)
    }

    /// Begins the operators of `GF`, `X[2]` or, for RVHyper, `Go_x`, unless a name starts here.
    fn operator_run(&mut self) -> Result<bool> {
        let mut ahead = self.cursor;
        let run = ahead.take_while(|c| matches!(c, 'X' | 'F' | 'G'));
        let bounds = ahead.parse(steps);
        let is_name = match bounds {
            Some(_) => ahead.rest.starts_with(['_', '.']) || { ahead }.parse(index).is_some(),
            None => ahead.rest.starts_with(is_name_char) || { ahead }.parse(index).is_some(),
        };
        if is_name || { ahead }.parse(range).is_some() || self.set_relation(ahead).is_some() {
            return self.operators_in_name();
        }
        self.begin_letters(run.len() - usize::from(bounds.is_some()))?;
        let (Some((first, last)), Some(prefix)) = (bounds, self.cursor.peek().and_then(Prefix::of_letter))
        else {
            return Ok(true);
        };
        let start = self.cursor.offset();
        if prefix == Prefix::Next && last != Some(first) {
            return Err(self.cursor.error_at(start, "`X` takes one number, as in `X[2]`"));
        }
        if last.is_some_and(|last| last < first) {
            return Err(self.cursor.error_at(start, "this range of steps ends before it starts"));
        }
        let longest = last.unwrap_or(first);
        if longest > self.builder.limits.get(Limit::Delay).min(u32::MAX.into()) {
            return Err(self.cursor.locate(start, self.builder.limits.exceeded(Limit::Delay)));
        }
        self.cursor = ahead;
        self.begin(Pending::Bounded(prefix, first as u32, last.map(|last| last as u32)), start).map(|()| true)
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
        let prefixes = self.cursor.advance(count).bytes().filter_map(Prefix::of_letter);
        prefixes.zip(start..).try_for_each(|(prefix, offset)| self.begin(Pending::Prefix(prefix), offset))
    }

    /// Anything but a plain `name_x`, faults included.
    fn rarer_atom(&mut self) -> Result<Value<'a>> {
        let (before, start, ours) = (self.cursor, self.cursor.offset(), self.builder.dialect.is_ours());
        let quoted = if ours { self.cursor.quoted()? } else { None };
        let is_quoted = quoted.is_some();
        let word = quoted.unwrap_or_else(|| name(&mut self.cursor).into());
        if let Some(bits) = self.cursor.parse(range).filter(|_| ours) {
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
            return Ok(Value::Bus(Box::new((word, bits, self.trace_suffix()?))));
        }
        if is_quoted && self.cursor.peek() == Some(b'_') {
            return Ok(Value::Signal(word, self.trace_suffix()?));
        }
        if let Some((name, variable)) = word.rsplit_once('_').filter(|(name, _)| !name.is_empty()) {
            let trace = self.at(start, self.builder.trace(variable))?;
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
            if ours && word.starts_with(|c: char| c.is_ascii_digit()) {
                return Ok(Value::Number(self.cursor.since(start)));
            }
        }
        self.cursor = before;
        Err(match &word[..] {
            "" | "forall" | "exists" | "U" | "W" | "R" => self.not_an_operand(),
            _ => before
                .error_at(start, format!("{} names no trace; an atom is written `name_x`", shown(&word))),
        })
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

    /// If `=_` or `!=_` comes next: the place after it, and which of the two it is.
    fn set_relation(&self, mut ahead: Cursor<'a>) -> Option<(Cursor<'a>, bool)> {
        skip_blank(&mut ahead).ok()?;
        let equal = ahead.eat("=_");
        (equal || ahead.eat("!=_") || ahead.eat("≠_")).then_some((ahead, equal))
    }

    /// The `I y` of `x =_I y`.
    fn set_equality(&mut self, left: usize, equal: bool) -> Result<Value<'a>> {
        let start = self.cursor.offset();
        let names = self.set()?;
        self.skip()?;
        let offset = self.cursor.offset();
        let right = match self.cursor.take_while(is_variable_char) {
            "" => return Err(self.cursor.expected("a trace variable")),
            variable => self.at(offset, self.builder.trace(variable))?,
        };
        let agree = self.builder.agree(names.iter().map(|name| (&name[..], &name[..])), (left, right));
        let agree = self.at(start, agree)?;
        Ok(Value::Term(if equal { agree } else { self.builder.add(Term::Not(agree)) }))
    }

    /// Any number of `let I = {a, b};`
    pub(super) fn definitions(&mut self) -> Result<()> {
        let mut members = 0;
        self.skip()?;
        while self.builder.dialect.is_ours() && self.cursor.eat_word("let") {
            self.skip()?;
            let start = self.cursor.offset();
            let name = self.cursor.take_while(|c| is_variable_char(c) || c == '_');
            if name.is_empty() {
                return Err(self.cursor.expected("the name of a set"));
            }
            self.skip()?;
            self.cursor.expect("=")?;
            self.skip()?;
            let set = self.set()?;
            // A set that lists its own name, as `let o = {o};` does, shares it with a proposition.
            if let Some(&early) = self.listed.get(name).filter(|&&offset| offset < start) {
                let advice = "define it first, or quote the proposition";
                let message = format!("the set {} is used before its definition; {advice}", shown(name));
                return Err(self.cursor.error_at(early, message));
            }
            members += set.iter().map(|name| name.len() + size_of::<String>()).sum::<usize>();
            self.at(start, self.builder.limits.admit(Limit::Memory, members))?;
            if self.sets.insert(name, set).is_some() {
                return Err(self.cursor.error_at(start, format!("the set {} is defined twice", shown(name))));
            }
            self.skip()?;
            self.cursor.expect(";")?;
            self.skip()?;
        }
        Ok(())
    }

    /// The name of a set, or `{...}` around propositions, buses and names of sets.
    fn set(&mut self) -> Result<Vec<String>> {
        let start = self.cursor.offset();
        if !self.cursor.eat("{") {
            let name = self.cursor.take_while(|c| is_variable_char(c) || c == '_');
            return self.sets.get(name).cloned().ok_or_else(|| match name {
                "" => self.cursor.expected("a set, such as `{a, b}`"),
                _ => {
                    let hint = "define it before the quantifiers, as in `let I = {a, b};`";
                    self.cursor.error_at(start, format!("there is no set {}; {hint}", shown(name)))
                }
            });
        }
        let (mut names, mut bytes) = (Vec::new(), 0);
        loop {
            self.skip()?;
            if self.cursor.eat("}") {
                return Ok(names);
            }
            let members = self.set_member()?;
            bytes += members.iter().map(String::len).sum::<usize>();
            names.extend(members);
            self.at(start, self.builder.limits.admit(Limit::Propositions, names.len()))?;
            self.at(start, self.builder.limits.admit(Limit::Memory, bytes))?;
            self.skip()?;
            if !self.cursor.eat(",") && self.cursor.peek() != Some(b'}') {
                return Err(self.cursor.expected("`,` or `}`"));
            }
        }
    }

    fn set_member(&mut self) -> Result<Vec<String>> {
        let start = self.cursor.offset();
        let (word, bare) = match self.cursor.quoted()? {
            Some(word) => (word, None),
            None => match name(&mut self.cursor) {
                "" => return Err(self.cursor.expected("a proposition")),
                word => (word.into(), Some(word)),
            },
        };
        match (self.cursor.parse(range), bare.and_then(|word| self.sets.get(word))) {
            (Some(bits), _) => self.at(start, self.builder.expand(&word, bits)),
            (None, Some(set)) => Ok(set.clone()),
            (None, None) => {
                self.listed.extend(bare.map(|word| (word, start)));
                Ok(self
                    .builder
                    .signals
                    .and_then(|all| all.bits(&word))
                    .unwrap_or_else(|| vec![word.into_owned()]))
            }
        }
    }
}
