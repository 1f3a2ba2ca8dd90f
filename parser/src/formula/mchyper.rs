//! MCHyper's formulas: Haskell constructors, applied in prefix form.

use std::borrow::Cow;

use ksafe_core::{Limit, Quantifier, Result, Term, TermId};
use nom::character::complete::usize as number;
use rustc_hash::FxHashSet;

use super::builder::Builder;
use super::grammar::{Infix, Prefix};
use super::lexeme::skip_blank;
use crate::cursor::{Cursor, is_letter_or_digit};
use crate::signals::Role;

/// Something that has begun and waits for an operand.
#[derive(Clone, Copy)]
enum Pending {
    Parenthesis,
    Prefix(Prefix),
    /// `base` counts the operands that were there before its first. `joins` is set on an `And`
    /// directly inside an `And`, and likewise `Or`: it leaves its operands to the outer one.
    Infix {
        infix: Infix,
        base: usize,
        has_first: bool,
        joins: bool,
    },
}

struct Reader<'a, 'b, 'o> {
    cursor: Cursor<'a>,
    builder: &'b mut Builder<'o>,
    pending: Vec<Pending>,
    operands: Vec<TermId>,
    in_body: bool,
}

pub(super) fn parse(text: &str, builder: &mut Builder<'_>) -> Result<TermId> {
    let mut reader = Reader {
        cursor: Cursor::new(text),
        builder,
        pending: Vec::new(),
        operands: Vec::new(),
        in_body: false,
    };
    reader.skip()?;
    // Formulas are pasted from shell commands, sometimes with the quotes around them.
    let wrapper = ["\"", "'"].into_iter().find(|quote| reader.cursor.eat(quote));
    loop {
        let leaf = reader.leaf()?;
        reader.operands.push(leaf);
        if reader.finish_pending()? {
            break;
        }
    }
    reader.skip()?;
    wrapper.map_or(Ok(()), |quote| reader.cursor.expect(quote))?;
    reader.skip()?;
    match reader.operands[..] {
        [body] if reader.cursor.rest.is_empty() => Ok(body),
        _ => Err(reader.cursor.expected("the end of the formula")),
    }
}

impl<'a, 'o> Reader<'a, '_, 'o> {
    fn skip(&mut self) -> Result<()> {
        loop {
            skip_blank(&mut self.cursor)?;
            if self.cursor.eat("--") {
                self.cursor.take_while(|c| c != '\n');
            } else if self.cursor.rest.starts_with("\\\"") || !self.cursor.eat("\\") {
                return Ok(());
            }
        }
    }

    fn at<T>(&self, offset: usize, result: Result<T>) -> Result<T> {
        result.map_err(|error| self.cursor.locate(offset, error))
    }

    /// Begins operators, up to and including a formula that has no formula inside.
    fn leaf(&mut self) -> Result<TermId> {
        loop {
            self.skip()?;
            let (before, start) = (self.cursor, self.cursor.offset());
            self.at(start, self.builder.limits.admit(Limit::Nesting, self.pending.len()))?;
            if self.cursor.eat("(") {
                self.pending.push(Pending::Parenthesis);
                continue;
            }
            let word = self.cursor.take_while(is_letter_or_digit);
            if let "Forall" | "Exists" = word {
                self.quantify(if word == "Forall" { Quantifier::Forall } else { Quantifier::Exists }, start)?;
                continue;
            }
            self.in_body = true;
            let pending = match word {
                "Neg" => Pending::Prefix(Prefix::Not),
                "X" => Pending::Prefix(Prefix::Next),
                "F" => Pending::Prefix(Prefix::Finally),
                "G" => Pending::Prefix(Prefix::Globally),
                "And" => self.infix(Infix::And),
                "Or" => self.infix(Infix::Or),
                "Implies" => self.infix(Infix::Implies),
                "Eq" => self.infix(Infix::Iff),
                "Neq" => self.infix(Infix::Xor),
                "Until" => self.infix(Infix::Until),
                "WUntil" => self.infix(Infix::WeakUntil),
                "Release" => self.infix(Infix::Release),
                "AP" => return self.atom(start),
                "Const" => return self.constant(),
                "EqualOn" | "SameInputsExcept" | "SameState" => return self.expand_macro(word, start),
                "Y" => Pending::Prefix(Prefix::Previous),
                "O" => Pending::Prefix(Prefix::Once),
                "H" => Pending::Prefix(Prefix::Historically),
                "Since" => self.infix(Infix::Since),
                "Trigger" => self.infix(Infix::Trigger),
                _ => return Err(before.expected("a formula, such as `AP \"a\" 0`")),
            };
            self.pending.push(pending);
        }
    }

    fn quantify(&mut self, quantifier: Quantifier, start: usize) -> Result<()> {
        if self.in_body {
            let message = "a quantifier inside the formula is not supported; all must come first";
            return Err(self.cursor.unsupported_at(start, message));
        }
        let added = self.builder.quantify(quantifier, &format!("t{}", self.builder.arity()));
        self.at(start, added)
    }

    fn infix(&self, infix: Infix) -> Pending {
        let outer = self.pending.iter().rev().find(|pending| !matches!(pending, Pending::Parenthesis));
        let joins = matches!(infix, Infix::And | Infix::Or)
            && matches!(outer, Some(Pending::Infix { infix: outer, .. }) if *outer == infix);
        Pending::Infix { infix, base: self.operands.len(), has_first: false, joins }
    }

    /// Finishes all that has its operands now. True if that is the whole formula.
    fn finish_pending(&mut self) -> Result<bool> {
        while let Some(top) = self.pending.pop() {
            match top {
                Pending::Parenthesis => self.skip().and_then(|()| self.cursor.expect(")"))?,
                Pending::Prefix(prefix) => {
                    let last = self.operands.len() - 1;
                    self.operands[last] = self.builder.prefix(prefix, self.operands[last]);
                }
                Pending::Infix { infix, base, has_first: false, joins } => {
                    self.pending.push(Pending::Infix { infix, base, has_first: true, joins });
                    return self.builder.check().map(|()| false);
                }
                Pending::Infix { joins: true, .. } => {}
                Pending::Infix { infix, base, .. } => {
                    let term = match self.operands[base..] {
                        [a, b] => self.builder.infix(infix, a, b),
                        ref all => self.builder.chain(infix, all.to_vec()),
                    };
                    self.operands.truncate(base);
                    self.operands.push(term);
                }
            }
        }
        Ok(true)
    }

    fn constant(&mut self) -> Result<TermId> {
        self.skip()?;
        let value = self.cursor.eat_word("True");
        if !value && !self.cursor.eat_word("False") {
            return Err(self.cursor.expected("`True` or `False`"));
        }
        Ok(self.builder.add(Term::Const(value)))
    }

    fn atom(&mut self, start: usize) -> Result<TermId> {
        let (name, trace) = (self.signal()?, self.trace()?);
        let atom = self.builder.atom(&name, trace);
        self.at(start, atom)
    }

    fn trace(&mut self) -> Result<usize> {
        self.skip()?;
        let (start, arity) = (self.cursor.offset(), self.builder.arity());
        match self.cursor.parse(number) {
            Some(trace) if trace < arity => Ok(trace),
            Some(trace) => Err(self.cursor.error_at(
                start,
                format!("there is no trace {trace}: they count from 0, and there are {arity} quantifiers"),
            )),
            None => Err(self.cursor.expected("the number of a trace")),
        }
    }

    fn string(&mut self) -> Result<Cow<'a, str>> {
        self.skip()?;
        if self.cursor.eat("\\\"") {
            let end = self.cursor.rest.find("\\\"").unwrap_or(self.cursor.rest.len());
            let name = self.cursor.advance(end);
            return self.cursor.expect("\\\"").map(|()| name.into());
        }
        self.cursor.quoted()?.ok_or_else(|| self.cursor.expected("a name in quotes"))
    }

    /// A name that the circuit has, if one is given.
    fn signal(&mut self) -> Result<Cow<'a, str>> {
        self.skip()?;
        let (start, name) = (self.cursor.offset(), self.string()?);
        match self.builder.signals.filter(|signals| !signals.has_bit(&name)) {
            Some(signals) => Err(self.cursor.error_at(start, signals.lack_of(&name))),
            None => Ok(name),
        }
    }

    fn list(&mut self) -> Result<Vec<Cow<'a, str>>> {
        self.skip()?;
        self.cursor.expect("[")?;
        let mut names = Vec::new();
        loop {
            self.skip()?;
            if self.cursor.eat("]") {
                return Ok(names);
            }
            if !names.is_empty() && !self.cursor.eat(",") {
                return Err(self.cursor.expected("`,` or `]`"));
            }
            names.push(self.signal()?);
        }
    }

    fn circuit(&self, role: Role, word: &str, start: usize) -> Result<&'o [String]> {
        self.builder.signals.and_then(|signals| signals.with_role(role)).ok_or_else(|| {
            let message = format!(
                "`{word}` ranges over the signals of a circuit; give it with {}",
                self.builder.signals_option()
            );
            self.cursor.unsupported_at(start, message)
        })
    }

    fn expand_macro(&mut self, word: &str, start: usize) -> Result<TermId> {
        let traces = (self.trace()?, self.trace()?);
        let names: Vec<Cow<'_, str>> = match word {
            "EqualOn" => self.list()?,
            "SameState" => self.circuit(Role::State, word, start)?.iter().map(Cow::from).collect(),
            _ => {
                let (inputs, listed) = (self.circuit(Role::Input, word, start)?, self.list()?);
                let excepted: FxHashSet<&str> = listed.iter().map(|name| &name[..]).collect();
                inputs.iter().filter(|name| !excepted.contains(&name[..])).map(Cow::from).collect()
            }
        };
        let agree = self.builder.agree(names.iter().map(|name| (&name[..], &name[..])), traces);
        self.at(start, agree)
    }
}
