//! The operator-precedence loop that all infix dialects share.

use ksafe_core::{Limit, Location, Result, Term, TermId};
use rustc_hash::FxHashMap;

use super::builder::{Builder, Topic};
use super::grammar::{Function, Grammar, Infix, Meeting, Operator, PREFIX_LEVEL, Prefix};
use super::lexeme::{Constants, Steps, skip_blank};
use super::outline::Outline;
use super::value::Value;
use crate::cursor::{Cursor, is_letter_or_digit};
use crate::dialect::Dialect;

/// Something that has begun and waits for its last operand.
#[derive(Clone, Copy)]
pub(super) enum Pending {
    Parenthesis,
    Brace,
    Prefix(Prefix),
    Bounded(Prefix, Steps),
    /// A minus in front of a number.
    Negative,
    /// With its opening parenthesis.
    Call(Function),
    /// With the number of its operands, the awaited one included.
    Infix(&'static Operator, usize, Option<Steps>),
}

/// What `let` has named so far.
#[derive(Default)]
pub(super) struct Definitions<'a> {
    pub sets: FxHashMap<&'a str, Vec<String>>,
    /// The unquoted names that sets list as propositions, each with its last offset.
    pub listed: FxHashMap<&'a str, usize>,
    /// Formulas and numbers, each over so many parameters as its first traces.
    pub values: FxHashMap<&'a str, (usize, Value<'a>)>,
    pub constants: Constants<'a>,
}

struct Operand<'a> {
    value: Value<'a>,
    start: usize,
    /// Where its text begins and ends, with its parentheses.
    extent: [usize; 2],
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

pub(super) struct Parser<'a, 'o> {
    pub cursor: Cursor<'a>,
    pub builder: Builder<'o>,
    pub grammar: &'static Grammar,
    pub defined: Definitions<'a>,
    /// Set between AutoHyper's braces; to the trace after them, where the names inside have none.
    pub braces: Option<Option<usize>>,
    rival: Option<&'static Grammar>,
    /// The first pair of operators that the rival dialect would group differently.
    pub dispute: Option<String>,
    /// Set if how the text is written is to be kept.
    pub outline: Option<&'o mut Outline>,
    pending: Vec<(Pending, usize)>,
    operands: Vec<Operand<'a>>,
}

impl<'a, 'o> Parser<'a, 'o> {
    pub fn new(text: &'a str, builder: Builder<'o>, rival: Option<Dialect>) -> Self {
        Self {
            cursor: Cursor::new(text),
            grammar: Grammar::of(builder.dialect),
            builder,
            defined: Definitions::default(),
            braces: None,
            rival: rival.map(Grammar::of),
            dispute: None,
            outline: None,
            pending: Vec::new(),
            operands: Vec::new(),
        }
    }

    /// Quantifiers and a body.
    pub fn formula(&mut self) -> Result<TermId> {
        self.quantifiers()?;
        self.operands_and_operators()?;
        Ok(self.pop_term()?.0)
    }

    /// A formula or a number.
    pub fn expression(&mut self) -> Result<Value<'a>> {
        self.operands_and_operators()?;
        Ok(self.pop().value)
    }

    /// Reads up to the end of the text or a `;`, which leaves one operand.
    fn operands_and_operators(&mut self) -> Result<()> {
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
        Ok(())
    }

    /// Adds a note on the line of this place.
    pub fn note_at(&mut self, offset: usize, topic: Topic, note: impl FnOnce() -> String) {
        let cursor = self.cursor;
        self.builder
            .note(topic, || format!("line {}: {}", Location::in_text(cursor.since(0), offset).line, note()));
    }

    /// The bounds of an operator, if they come next.
    pub fn steps(&mut self, start: usize) -> Result<Option<Steps>> {
        let Some(Steps { first, last }) = self.cursor.parse(|input| self.defined.constants.steps(input))
        else {
            return Ok(None);
        };
        let longest = last.unwrap_or(first);
        if first < 0 || longest < first {
            let fault = if first < 0 {
                "a number of steps cannot be negative"
            } else {
                "this range of steps ends before it starts"
            };
            return Err(self.cursor.error_at(start, fault));
        }
        if longest > self.builder.limits.get(Limit::Delay).min(u32::MAX.into()).into() {
            return Err(self.cursor.locate(start, self.builder.limits.exceeded(Limit::Delay)));
        }
        Ok(Some(Steps { first: first as u32, last: last.map(|last| last as u32) }))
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
                    None if self.eat_minus() => self.begin(Pending::Negative, start).map(|()| None)?,
                    None => self.atom_or_letters()?,
                },
            };
            if let Some(value) = value {
                let extent = [start, self.cursor.offset()];
                self.operands.push(Operand { value, start, extent, temporal: false, bare: Bare::Nothing });
                self.outline_operand(false);
                return Ok(());
            }
        }
    }

    fn text_of(&self, [start, end]: [usize; 2]) -> &'a str {
        &self.cursor.since(0)[start..end]
    }

    /// Keeps the text of the last operand, if that is wanted and it has been spelled out.
    #[inline]
    fn outline_operand(&mut self, needs_parentheses: bool) {
        if let (true, Some(&Operand { value: Value::Term(term), extent, .. })) =
            (self.outline.is_some(), self.operands.last())
        {
            let text = self.text_of(extent);
            let text = if needs_parentheses { format!("({text})") } else { text.to_owned() };
            self.outline.iter_mut().for_each(|outline| outline.add_operand(term, &text));
        }
    }

    fn eat_minus(&mut self) -> bool {
        let minus =
            self.grammar.infix_at(self.cursor.rest).filter(|(operator, _)| operator.infix == Infix::Minus);
        minus.is_some_and(|(_, spelling)| self.cursor.eat(spelling))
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

    /// Reads closing brackets, up to and including an infix operator. False at the end of the expression.
    fn operator(&mut self) -> Result<bool> {
        loop {
            self.skip()?;
            match self.cursor.peek() {
                None => return Ok(false),
                Some(b';') if self.builder.dialect.is_ours() => return Ok(false),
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
        let may_be_bounded = operator.infix.waits() && self.builder.dialect.is_ours();
        let steps = if may_be_bounded { self.steps(start)? } else { None };
        if steps.is_some() && matches!(operator.infix, Infix::WeakUntil | Infix::StrongRelease) {
            let message = format!("`{}` takes no bounds; `U`, `R`, `S` and `T` do", operator.name());
            return Err(self.cursor.error_at(start, message));
        }
        self.shift(operator, steps, start).map(|()| true)
    }

    fn close(&mut self, bracket: u8) -> Result<()> {
        let offset = self.cursor.offset();
        self.cursor.advance(1);
        match (self.reduce_group()?, bracket) {
            (Some((Pending::Parenthesis, start)), b')') => {
                self.operands.last_mut().into_iter().for_each(|operand| operand.extent = [start, offset + 1]);
                self.mind_comparison_ahead(offset)?;
            }
            (Some((Pending::Call(function), start)), b')') => {
                let operand = self.pop();
                let (value, extent) = (self.builder.call(function, operand.value), [start, offset + 1]);
                self.operands.push(Operand { value: self.at(start, value)?, start, extent, ..operand });
                self.outline_operand(false);
            }
            (Some((Pending::Brace, _)), b'}') => self.leave_braces()?,
            _ => return Err(self.cursor.error_at(offset, "this bracket closes nothing")),
        }
        if let Some(operand) = self.operands.last_mut() {
            operand.bare = Bare::Nothing;
        }
        Ok(())
    }

    /// `X(a) = b` looks like a comparison of `X a`, but the comparison binds tighter.
    fn mind_comparison_ahead(&mut self, offset: usize) -> Result<()> {
        let (shift, function) = match self.pending.last() {
            Some((Pending::Prefix(Prefix::Next) | Pending::Bounded(Prefix::Next, _), _)) => ("X", "next"),
            Some((Pending::Prefix(Prefix::Previous) | Pending::Bounded(Prefix::Previous, _), _)) => {
                ("Y", "prev")
            }
            _ => return Ok(()),
        };
        self.skip()?;
        if self.grammar.infix_at(self.cursor.rest).is_some_and(|(operator, _)| operator.level > PREFIX_LEVEL)
        {
            self.note_at(offset, Topic::OperatorBeforeComparison, || {
                format!(
                    "`{shift}(a) = b` is read as `{shift}(a = b)`, with both sides at the same step; \
                     to compare across steps, write `{function}(a) = b`"
                )
            });
        }
        Ok(())
    }

    /// In Verilog, `~a == b` inverts the bits of `a`.
    fn mind_negated_bus(&mut self, offset: usize) {
        let is_bus = self.operands.last().is_some_and(|operand| self.builder.is_bus(&operand.value));
        if is_bus
            && self.builder.dialect.is_ours()
            && self.text_of([offset, self.cursor.offset()]).starts_with('~')
        {
            self.note_at(offset, Topic::OperatorBeforeComparison, || {
                "`~a = b` is read as `!(a = b)`; there is no operator that inverts the bits of a bus"
                    .to_owned()
            });
        }
    }

    pub fn enter_braces(&mut self, trace: Option<usize>, start: usize) -> Result<()> {
        (self.braces, self.grammar) = (Some(trace), Grammar::in_braces(self.builder.dialect));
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
    fn shift(&mut self, operator: &'static Operator, steps: Option<Steps>, start: usize) -> Result<()> {
        while let Some(&(top, at)) = self.pending.last() {
            match top {
                Pending::Prefix(_) | Pending::Bounded(..) if operator.level < PREFIX_LEVEL => {
                    self.reduce()?
                }
                Pending::Prefix(Prefix::Not) if operator.infix.calculates() && self.braces.is_none() => {
                    let message = format!("`!a {} b` needs parentheses", operator.name());
                    return Err(self.cursor.error_at(start, message));
                }
                Pending::Prefix(Prefix::Not) if operator.infix.compares() => {
                    self.mind_negated_bus(at);
                    break;
                }
                Pending::Negative => self.reduce()?,
                Pending::Infix(first, count, _) => match self.meet(first, operator, start)? {
                    Meeting::FirstBinds => self.reduce()?,
                    Meeting::Chain => {
                        let top = self.pending.len() - 1;
                        self.pending[top].0 = Pending::Infix(first, count + 1, None);
                        return self.settle_last();
                    }
                    _ => break,
                },
                _ => break,
            }
        }
        if !operator.infix.compares() && !operator.infix.calculates() {
            self.settle_last()?;
        }
        self.begin(Pending::Infix(operator, 2, steps), start)
    }

    #[inline]
    fn meet(&mut self, first: &Operator, second: &Operator, start: usize) -> Result<Meeting> {
        let meeting = first.meets(second);
        if meeting == Meeting::Chain {
            return Ok(meeting);
        }
        let pair = || format!("`a {} b {} c`", first.name(), second.name());
        if meeting == Meeting::Ambiguous {
            let or_else = if first.infix.compares() { ", or `&` between two comparisons" } else { "" };
            return Err(self.cursor.error_at(start, format!("{} needs parentheses{or_else}", pair())));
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
            if matches!(top, Pending::Parenthesis | Pending::Brace | Pending::Call(_)) {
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
        let count = if let Pending::Infix(_, count, _) = top { count } else { 1 };
        let sides = [count, 1].map(|back| self.operands[self.operands.len() - back].extent);
        let extent = [start.min(sides[0][0]), sides[1][1]];
        let (term, temporal, bare) = match top {
            Pending::Parenthesis | Pending::Brace | Pending::Call(_) => return Ok(()),
            Pending::Negative => {
                let operand = self.pop();
                let number = self.builder.integer(operand.value);
                self.operands.push(Operand {
                    value: self.at(start, number)?.negated().into(),
                    start,
                    extent,
                    ..operand
                });
                return Ok(());
            }
            Pending::Infix(operator, ..) if operator.infix.calculates() => {
                let (right, left) = (self.pop(), self.pop());
                let number = self.builder.calculate(operator.infix, left.value, right.value);
                self.operands.push(Operand { value: self.at(start, number)?.into(), extent, ..left });
                return Ok(());
            }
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
            Pending::Bounded(prefix, steps) => {
                let (operand, _) = self.pop_term()?;
                let term = self.builder.bounded(prefix, steps, operand);
                (self.at(start, term)?, true, Bare::Prefix)
            }
            Pending::Infix(operator, 2, steps) => {
                let (term, temporal) = self.binary(operator, steps, start)?;
                (term, temporal, Bare::Infix)
            }
            Pending::Infix(operator, count, _) => {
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
        self.operands.push(Operand { value: Value::Term(term), start, extent, temporal, bare });
        match top {
            _ if self.outline.is_none() => {}
            Pending::Infix(operator, ..) if operator.infix.compares() => {
                let sides = sides.map(|side| self.text_of(side));
                self.outline
                    .iter_mut()
                    .for_each(|outline| outline.add_comparison(term, operator.infix, sides));
            }
            Pending::Infix(.., Some(_)) => self.outline_operand(true),
            // Bounds that are numbers can be told from the terms, and those that are names cannot.
            Pending::Bounded(..) if self.text_of([start + 1, sides[0][0]]).contains(char::is_alphabetic) => {
                self.outline_operand(false)
            }
            _ => {}
        }
        Ok(())
    }

    #[inline]
    fn binary(&mut self, operator: &Operator, steps: Option<Steps>, start: usize) -> Result<(TermId, bool)> {
        let (right, left, infix) = (self.pop(), self.pop(), operator.infix);
        let (waits, temporal) = (infix.waits(), left.temporal || right.temporal);
        if self.builder.dialect == Dialect::HyperQb1 {
            let mixed = |operand: &Operand<'_>| operand.temporal && operand.bare == Bare::Infix;
            if waits && (mixed(&left) || mixed(&right)) || infix == Infix::Iff && left.bare == Bare::Prefix {
                let message = format!("the operands of this `{}` need parentheses", operator.name());
                return Err(self.cursor.error_at(start, message));
            }
        }
        if infix.compares() {
            return Ok((self.comparison(infix, left.value, right.value, start)?, temporal));
        }
        let (a, b) = (self.builder.truth(&left.value), self.builder.truth(&right.value));
        let (a, b) = (self.at(left.start, a)?, self.at(right.start, b)?);
        if a == b
            && matches!(infix, Infix::Iff | Infix::Xor)
            && matches!(self.builder.terms[a], Term::Atom(..))
        {
            self.note_same_sides(start);
        }
        let term = match steps {
            Some(steps) => self.builder.bounded_wait(infix, steps, a, b),
            None => Ok(self.builder.infix(infix, a, b)),
        };
        Ok((self.at(start, term)?, waits || temporal))
    }

    pub fn comparison(
        &mut self,
        infix: Infix,
        left: Value<'_>,
        right: Value<'_>,
        start: usize,
    ) -> Result<TermId> {
        let is_fixed = |value: &Value<'_>| matches!(value, Value::Number(_));
        let (are_same, are_fixed) = (left == right, is_fixed(&left) && is_fixed(&right));
        let term = self.builder.compare(infix, left, right);
        let term = self.at(start, term)?;
        match self.builder.constant(term) {
            _ if are_fixed => {}
            _ if are_same => self.note_same_sides(start),
            Some(outcome) if self.builder.knows_declared_widths() => self.note_at(start, Topic::FixedOutcome, || {
                format!("a comparison is always {outcome}; numbers never wrap, and a bus is unsigned outside `signed(...)`")
            }),
            _ => {}
        }
        Ok(term)
    }

    pub fn note_same_sides(&mut self, start: usize) {
        self.note_at(start, Topic::SameSides, || {
            "a comparison has the same term on both sides; is another trace meant, or `next(...)` or `prev(...)`?".to_owned()
        });
    }
}
