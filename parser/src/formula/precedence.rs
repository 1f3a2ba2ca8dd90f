//! The operator-precedence loop that all infix dialects share.

use ksafe_core::{Limit, Result, TermId};
use rustc_hash::FxHashMap;

use super::Dialect;
use super::builder::{Builder, Value};
use super::grammar::{BRACED, Grammar, Infix, Meeting, Operator, PREFIX_LEVEL, Prefix};
use super::lexeme::skip_blank;
use crate::cursor::{Cursor, is_letter_or_digit};

/// Something that has begun and waits for its last operand.
#[derive(Clone, Copy)]
pub(super) enum Pending {
    Parenthesis,
    Brace,
    Prefix(Prefix),
    Bounded(Prefix, u32, Option<u32>),
    /// With the number of its operands, the awaited one included.
    Infix(&'static Operator, usize),
}

struct Operand<'a> {
    value: Value<'a>,
    start: usize,
    /// Whether a temporal operator occurs in it, and its outermost operator unless that is in
    /// parentheses. HyperQB 1 groups by these, and not by precedence alone.
    temporal: bool,
    bare: Bare,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bare {
    Nothing,
    Prefix,
    Infix,
}

pub(super) struct Parser<'a, 'b, 'o> {
    pub cursor: Cursor<'a>,
    pub builder: &'b mut Builder<'o>,
    pub grammar: &'static Grammar,
    /// The sets that `let` has named.
    pub sets: FxHashMap<&'a str, Vec<String>>,
    /// The unquoted names that sets list as propositions, each with its last offset.
    pub listed: FxHashMap<&'a str, usize>,
    /// Set between AutoHyper's braces; to the trace after them, where the names inside have none.
    pub braces: Option<Option<usize>>,
    rival: Option<&'static Grammar>,
    dispute: Option<String>,
    pending: Vec<(Pending, usize)>,
    operands: Vec<Operand<'a>>,
}

impl<'a, 'b, 'o> Parser<'a, 'b, 'o> {
    pub fn new(text: &'a str, builder: &'b mut Builder<'o>, rival: Option<Dialect>) -> Self {
        Self {
            cursor: Cursor::new(text),
            grammar: Grammar::of(builder.dialect),
            builder,
            sets: FxHashMap::default(),
            listed: FxHashMap::default(),
            braces: None,
            rival: rival.map(Grammar::of),
            dispute: None,
            pending: Vec::new(),
            operands: Vec::new(),
        }
    }

    /// The body, and the first pair of operators that the rival dialect would group differently.
    pub fn formula(mut self) -> Result<(TermId, Option<String>)> {
        self.definitions()?;
        self.quantifiers()?;
        for count in 1_u64.. {
            self.operand()?;
            if !self.operator()? {
                break;
            }
            if count % 4096 == 0 {
                self.builder.check()?;
            }
        }
        if let Some((_, start)) = self.reduce_group()? {
            return Err(self.cursor.error_at(start, "this bracket is never closed"));
        }
        Ok((self.pop_term()?.0, self.dispute))
    }

    #[inline]
    pub fn skip(&mut self) -> Result<()> {
        skip_blank(&mut self.cursor)
    }

    /// Gives an error of the builder its place.
    #[inline]
    pub fn at<T>(&self, offset: usize, result: Result<T>) -> Result<T> {
        result.map_err(|error| self.cursor.locate(offset, error))
    }

    #[inline]
    pub fn begin(&mut self, pending: Pending, start: usize) -> Result<()> {
        self.pending.push((pending, start));
        self.at(start, self.builder.limits.admit(Limit::Nesting, self.pending.len()))
    }

    /// Reads opening brackets and prefix operators, up to and including an atom.
    fn operand(&mut self) -> Result<()> {
        loop {
            self.skip()?;
            let start = self.cursor.offset();
            let value = match self.cursor.peek() {
                Some(b'(') => {
                    self.cursor.advance(1);
                    let next = self.builder.dialect == Dialect::BosyHyper && self.cursor.eat(")");
                    self.begin(
                        if next { Pending::Prefix(Prefix::Next) } else { Pending::Parenthesis },
                        start,
                    )?;
                    None
                }
                Some(first) if first.is_ascii_alphabetic() => self.atom_or_letters()?,
                _ => match self.grammar.prefixes.iter().find(|(spelling, _)| self.cursor.eat(spelling)) {
                    Some(&(_, prefix)) => self.begin(Pending::Prefix(prefix), start).map(|()| None)?,
                    None if self.cursor.eat("⊤") => Some(Value::Number("1")),
                    None if self.cursor.eat("⊥") => Some(Value::Number("0")),
                    None => self.atom_or_letters()?,
                },
            };
            if let Some(value) = value {
                self.operands.push(Operand { value, start, temporal: false, bare: Bare::Nothing });
                return Ok(());
            }
        }
    }

    /// An atom; or nothing, after beginning the operators that are spelled like one.
    #[inline]
    fn atom_or_letters(&mut self) -> Result<Option<Value<'a>>> {
        match self.builder.dialect {
            Dialect::AutoHyper | Dialect::AutoHyperOld => self.autohyper_atom(),
            Dialect::HyperQb1 | Dialect::HyperQb2 | Dialect::BosyHyper => self.bracketed_atom(),
            _ => self.native_atom(),
        }
    }

    /// Reads closing brackets, up to and including an infix operator. False at the end of the text.
    fn operator(&mut self) -> Result<bool> {
        loop {
            self.skip()?;
            match self.cursor.peek() {
                None => return Ok(false),
                Some(bracket @ (b')' | b'}')) => self.close(bracket)?,
                Some(_) => break,
            }
        }
        let start = self.cursor.offset();
        let Some((operator, spelling)) = self.grammar.infix_at(self.cursor.rest) else {
            return Err(self.not_an_operator());
        };
        // Where names may start with a capital, `Ub_x` is one of them.
        let needs_boundary = matches!(self.builder.dialect, Dialect::Native | Dialect::EaHyper);
        if !(needs_boundary && spelling.starts_with(is_letter_or_digit)) {
            self.cursor.advance(spelling.len());
        } else if !self.cursor.eat_word(spelling) {
            return Err(self.not_an_operator());
        }
        self.shift(operator, start).map(|()| true)
    }

    fn close(&mut self, bracket: u8) -> Result<()> {
        let offset = self.cursor.offset();
        self.cursor.advance(1);
        match (self.reduce_group()?, bracket) {
            (Some((Pending::Parenthesis, _)), b')') => {}
            (Some((Pending::Brace, _)), b'}') => self.leave_braces()?,
            _ => return Err(self.cursor.error_at(offset, "this bracket closes nothing")),
        }
        if let Some(operand) = self.operands.last_mut() {
            operand.bare = Bare::Nothing;
        }
        Ok(())
    }

    pub fn enter_braces(&mut self, trace: Option<usize>, start: usize) -> Result<()> {
        (self.braces, self.grammar) = (Some(trace), &BRACED);
        self.begin(Pending::Brace, start)
    }

    fn leave_braces(&mut self) -> Result<()> {
        self.grammar = Grammar::of(self.builder.dialect);
        if self.braces.take().flatten().is_some() {
            self.trace_suffix()?;
        }
        Ok(())
    }

    /// Finishes whatever binds tighter than `operator`, then begins it.
    fn shift(&mut self, operator: &'static Operator, start: usize) -> Result<()> {
        while let Some(&(top, _)) = self.pending.last() {
            match top {
                Pending::Prefix(_) | Pending::Bounded(..) if operator.level < PREFIX_LEVEL => {
                    self.reduce()?
                }
                Pending::Infix(first, count) => match self.meet(first, operator, start)? {
                    Meeting::FirstBinds => self.reduce()?,
                    Meeting::Chain => {
                        let top = self.pending.len() - 1;
                        self.pending[top].0 = Pending::Infix(first, count + 1);
                        return self.settle_last();
                    }
                    _ => break,
                },
                _ => break,
            }
        }
        if !matches!(operator.infix, Infix::Equal | Infix::Unequal) {
            self.settle_last()?;
        }
        self.begin(Pending::Infix(operator, 2), start)
    }

    #[inline]
    fn meet(&mut self, first: &Operator, second: &Operator, start: usize) -> Result<Meeting> {
        let meeting = first.meets(second);
        if meeting == Meeting::Chain {
            return Ok(meeting);
        }
        let pair = || format!("`a {} b {} c`", first.name(), second.name());
        if meeting == Meeting::Ambiguous {
            return Err(self.cursor.error_at(start, format!("{} needs parentheses", pair())));
        }
        let associative = first.infix == Infix::Iff && second.infix == Infix::Iff;
        if let Some(rival) = self.rival.filter(|_| self.dispute.is_none() && !associative)
            && let (Some(a), Some(b)) = (rival.operator(first.infix), rival.operator(second.infix))
            && a.meets(b) != meeting
        {
            self.dispute = Some(pair());
        }
        Ok(meeting)
    }

    /// Turns the last operand into a term now, so that propositions are numbered as they are met.
    #[inline]
    fn settle_last(&mut self) -> Result<()> {
        if let Some(last) = self.operands.last_mut() {
            let term =
                self.builder.truth(&last.value).map_err(|error| self.cursor.locate(last.start, error))?;
            last.value = Value::Term(term);
        }
        Ok(())
    }

    /// Finishes all operators back to the innermost bracket, which it removes and returns.
    fn reduce_group(&mut self) -> Result<Option<(Pending, usize)>> {
        while let Some((top, _)) = self.pending.last() {
            if matches!(top, Pending::Parenthesis | Pending::Brace) {
                break;
            }
            self.reduce()?;
        }
        Ok(self.pending.pop())
    }

    #[inline]
    fn pop(&mut self) -> Operand<'a> {
        self.operands.pop().expect("an operand follows every operator")
    }

    #[inline]
    fn pop_term(&mut self) -> Result<(TermId, bool)> {
        let operand = self.pop();
        let term = self.builder.truth(&operand.value);
        Ok((self.at(operand.start, term)?, operand.temporal))
    }

    /// Applies the innermost pending operator.
    fn reduce(&mut self) -> Result<()> {
        let Some((top, start)) = self.pending.pop() else { return Ok(()) };
        let (term, temporal, bare) = match top {
            Pending::Parenthesis | Pending::Brace => return Ok(()),
            Pending::Prefix(prefix) => {
                let bare = self.operands.last().map_or(Bare::Nothing, |operand| operand.bare);
                let (operand, temporal) = self.pop_term()?;
                let negation = prefix == Prefix::Not;
                (
                    self.builder.prefix(prefix, operand),
                    temporal || !negation,
                    if negation { bare } else { Bare::Prefix },
                )
            }
            Pending::Bounded(prefix, first, last) => {
                let (operand, _) = self.pop_term()?;
                let term = self.builder.bounded(prefix, first, last, operand);
                (self.at(start, term)?, true, Bare::Prefix)
            }
            Pending::Infix(operator, 2) => {
                let (term, temporal) = self.binary(operator, start)?;
                (term, temporal, Bare::Infix)
            }
            Pending::Infix(operator, count) => {
                let (mut terms, mut any_temporal) = (Vec::with_capacity(count), false);
                for _ in 0..count {
                    let (term, temporal) = self.pop_term()?;
                    terms.push(term);
                    any_temporal |= temporal;
                }
                terms.reverse();
                (self.builder.chain(operator.infix, terms), any_temporal, Bare::Infix)
            }
        };
        self.operands.push(Operand { value: Value::Term(term), start, temporal, bare });
        Ok(())
    }

    #[inline]
    fn binary(&mut self, operator: &Operator, start: usize) -> Result<(TermId, bool)> {
        let (right, left, infix) = (self.pop(), self.pop(), operator.infix);
        let waits = matches!(infix, Infix::Until | Infix::WeakUntil | Infix::Release | Infix::StrongRelease);
        if self.builder.dialect == Dialect::HyperQb1 {
            let mixed = |operand: &Operand<'_>| operand.temporal && operand.bare == Bare::Infix;
            if waits && (mixed(&left) || mixed(&right)) || infix == Infix::Iff && left.bare == Bare::Prefix {
                let message = format!("the operands of this `{}` need parentheses", operator.name());
                return Err(self.cursor.error_at(start, message));
            }
        }
        let term = if matches!(infix, Infix::Equal | Infix::Unequal) {
            let term = self.builder.compare(infix, &left.value, &right.value);
            self.at(start, term)?
        } else {
            let (a, b) = (self.builder.truth(&left.value), self.builder.truth(&right.value));
            let (a, b) = (self.at(left.start, a)?, self.at(right.start, b)?);
            self.builder.infix(infix, a, b)
        };
        Ok((term, waits || left.temporal || right.temporal))
    }
}
