//! Operands that may be formulas or numbers, and what the operators make of them.

use std::borrow::Cow;

use ksafe_core::{Error, Result, Term, TermId};
use rustc_hash::FxHashSet;

use super::builder::{Builder, Topic};
use super::grammar::{Function, Infix, Prefix};
use super::integer::Integer;
use super::lexeme::{Range, literal};
use super::room::Parts;
use crate::cursor::shown;
use crate::signals::Open;

/// An operand whose meaning depends on whether it is compared.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Value<'a> {
    Term(TermId),
    /// A name on a trace: one proposition, or a bus of the design or the log.
    Signal(Cow<'a, str>, usize),
    /// The bits of a stem on a trace.
    Bus(Box<(Cow<'a, str>, Range, usize)>),
    Number(&'a str),
    Integer(Box<Integer>),
}

impl From<Integer> for Value<'_> {
    fn from(number: Integer) -> Self {
        Self::Integer(Box::new(number))
    }
}

fn not_a_formula(what: &str) -> Error {
    Error::input(format!("{what} is not a formula; compare it, as with `=` or `<`"))
        .with_remark("`next(...)` and `prev(...)` give its value at another step")
}

impl Builder<'_> {
    /// The value as a formula.
    #[inline]
    pub fn truth(&mut self, value: &Value<'_>) -> Result<TermId> {
        match value {
            Value::Term(term) => Ok(*term),
            Value::Signal(name, trace) if self.signals.is_none_or(|all| all.has_bit(name)) => {
                self.atom(name, *trace)
            }
            Value::Signal(name, trace) => match self.names(value)?.as_ref().map(|(bits, _)| &bits[..]) {
                None => self.atom(name, *trace),
                Some([only]) => self.atom(only, *trace),
                // A column of truth values that some comparison has given more bits.
                Some(bits @ [lowest, ..]) if self.open(lowest).is_some_and(|open| open.is_bit) => {
                    let bits = bits.iter().map(|bit| self.atom(bit, *trace)).collect::<Result<_>>()?;
                    Ok(self.chain(Infix::Or, bits))
                }
                Some(bits) => {
                    Err(not_a_formula(&format!("{} has {} bits, and a bus", shown(name), bits.len())))
                }
            },
            Value::Number(digit @ ("0" | "1")) => Ok(self.add(Term::Const(*digit == "1"))),
            Value::Number(text) => match &literal(text)?.bits[..] {
                &[bit] if text.contains('\'') => Ok(self.add(Term::Const(bit))),
                _ => Err(Error::input("a number is not a formula; compare a bus with it")),
            },
            Value::Bus(_) => Err(not_a_formula("a bus")),
            Value::Integer(number) => self
                .only_bit(number)
                .ok_or_else(|| not_a_formula(number.width().map_or("a number", |_| "a bus"))),
        }
    }

    /// The names of the value's bits and their trace, if it is a signal of known width.
    fn names(&self, value: &Value<'_>) -> Result<Option<(Vec<String>, usize)>> {
        Ok(match value {
            Value::Bus(bus) => Some((self.expand(&bus.0, bus.1)?, bus.2)),
            Value::Signal(name, trace) => {
                self.signals.and_then(|all| all.bits(name)).map(|bits| (bits, *trace))
            }
            Value::Term(_) | Value::Number(_) | Value::Integer(_) => None,
        })
    }

    pub fn is_bus(&self, value: &Value<'_>) -> bool {
        self.names(value).is_ok_and(|names| names.is_some_and(|(bits, _)| bits.len() > 1))
    }

    /// What a signal with these bits is made of.
    fn parts_of(&self, bits: &[String]) -> Parts {
        let open = bits.first().and_then(|lowest| self.open(lowest));
        open.map_or_else(|| Parts::fixed(bits.len()), |open| Parts::open(open, bits.len()))
    }

    /// The value as bits, which may have gaps between them. A formula is one bit.
    fn bits(&mut self, value: Value<'_>) -> Result<Integer> {
        if let Some((names, trace)) = self.names(&value)? {
            let bits = names.iter().map(|name| self.atom(name, trace)).collect::<Result<Vec<_>>>()?;
            let mut number = Integer::bus(bits);
            if let Value::Signal(..) = value {
                number.parts = self.parts_of(&names);
            }
            return Ok(number);
        }
        match value {
            Value::Integer(number) => Ok(*number),
            Value::Number(text) => {
                let literal = literal(text)?;
                let mut number = Integer::bus(literal.bits.iter().map(|&bit| self.add(Term::Const(bit))));
                number.parts =
                    Parts::fixed(literal.bits.iter().rposition(|&bit| bit).map_or(0, |highest| highest + 1));
                Ok(if literal.is_signed { number.clone().signed().unwrap_or(number) } else { number })
            }
            Value::Signal(name, trace) => {
                let mut bit = Integer::bus([self.atom(&name, trace)?]);
                bit.parts = Parts::guessed(&name);
                bit.guessed = Some(name.into_owned());
                Ok(bit)
            }
            Value::Term(_) | Value::Bus(_) => Ok(Integer::bus([self.truth(&value)?])),
        }
    }

    /// The value as a number.
    pub fn integer(&mut self, value: Value<'_>) -> Result<Integer> {
        if let (Value::Signal(name, _), Some(signals)) = (&value, self.signals)
            && let Some(fault) = signals.fault_as_number(name)
        {
            return Err(Error::input(fault));
        }
        self.bits(value)
    }

    /// The value with each trace replaced by its image.
    pub fn on_traces<'a>(&mut self, value: Value<'a>, images: &[usize]) -> Result<Value<'a>> {
        Ok(match value {
            Value::Term(term) => Value::Term(self.rename(term, images)?),
            Value::Signal(name, trace) => Value::Signal(name, images[trace]),
            Value::Bus(bus) => Value::Bus(Box::new((bus.0, bus.1, images[bus.2]))),
            Value::Number(_) => value,
            Value::Integer(number) => number.map_bits(|bit| self.rename(bit, images))?.into(),
        })
    }

    /// `left + right`, `left - right` or `left * right`.
    pub fn calculate(&mut self, infix: Infix, left: Value<'_>, right: Value<'_>) -> Result<Integer> {
        let (left, right) = (self.integer(left)?, self.integer(right)?);
        match infix {
            Infix::Times => self.product(left, right),
            Infix::Minus => self.sum(left, right.negated()),
            _ => self.sum(left, right),
        }
    }

    pub fn call<'a>(&mut self, function: Function, operand: Value<'a>) -> Result<Value<'a>> {
        Ok(match function {
            Function::Prev => self.integer(operand).and_then(|number| self.previous(number))?.into(),
            Function::Next => self.integer(operand)?.next().into(),
            Function::Signed => {
                let has_width =
                    if let Value::Number(text) = operand { literal(text)?.has_width } else { true };
                let number = self.integer(operand)?;
                if let Some(name) = number.parts.undeclared() {
                    return Err(match self.signals {
                        Some(signals) if signals.bits(name).is_some() => Error::input(format!(
                            "the log declares no width for {}, so it has no sign bit; give the column a range, \
                             as in the heading `data[7:0]`, or write `signed(data[7:0]_x)`",
                            shown(name)
                        )),
                        _ => self.unknown_width(name),
                    });
                }
                let signed = number.signed().filter(|_| has_width);
                signed
                    .ok_or_else(|| {
                        Error::input("`signed` takes a bus, or a number with a width such as `4'hA`")
                    })?
                    .into()
            }
            Function::Stable => {
                let now = self.bits(operand)?;
                let before = self.previous(now.clone())?;
                self.record([&now, &before].map(|number| number.parts.clone()), true, false);
                let (same, never) = (self.relate(Infix::Equal, now, before)?, self.add(Term::Const(false)));
                let at_first = self.prefix(Prefix::WeakPrevious, never);
                Value::Term(self.infix(Infix::Or, at_first, same))
            }
            Function::Rose | Function::Fell => {
                let (bit, rises) = (self.truth(&operand)?, function == Function::Rose);
                let (now, before) = (self.literal(bit, rises), self.literal(bit, !rises));
                let before = self.prefix(Prefix::Previous, before);
                Value::Term(self.infix(Infix::And, now, before))
            }
        })
    }

    /// `left = right`, `left < right` and so on.
    pub fn compare(&mut self, infix: Infix, left: Value<'_>, right: Value<'_>) -> Result<TermId> {
        let is_equality = matches!(infix, Infix::Equal | Infix::Unequal);
        if is_equality && let Some(equal) = self.bit_by_bit(&left, &right)? {
            if let (Value::Signal(a, _), Value::Signal(b, _)) = (&left, &right)
                && a != b
                && self.has_open_widths()
            {
                let parts = [a, b].map(|name| match self.signals.and_then(|all| all.bits(name)) {
                    Some(bits) => self.parts_of(&bits),
                    None => Parts::guessed(name),
                });
                self.room.record(parts, true, false);
            }
            return Ok(self.literal(equal, infix == Infix::Equal));
        }
        let is_number = |value: &Value<'_>| matches!(value, Value::Number(_));
        let (has_number, are_same) = (is_number(&left) || is_number(&right), left == right);
        if is_equality {
            self.admit_value(&left, &right).and(self.admit_value(&right, &left))?;
        }
        let (left, right) = (self.integer(left)?, self.integer(right)?);
        let parts = [&left, &right].map(|number| number.parts.clone());
        let (guessed, widths) =
            (left.guessed.clone().or(right.guessed.clone()), left.width().zip(right.width()));
        let term = self.relate(infix, left, right)?;
        self.record(parts, is_equality, self.constant(term).is_some() && !are_same);
        match (guessed, widths) {
            (Some(name), _) if !self.dialect.is_ours() || self.constant(term).is_some() && !are_same => {
                return Err(self.unknown_width(&name));
            }
            (Some(name), Some((m, n))) if m != n && !has_number => return Err(self.unknown_width(&name)),
            (Some(name), _) if !is_equality => self.note_single_bits(&name),
            // In a log, a width may be no more than that of the largest value.
            (None, Some((m, n))) if is_equality && !has_number && m != n && self.knows_declared_widths() => {
                self.note(Topic::Widths, || {
                    format!("the two sides of an equality have {m} and {n} bits, and are compared as numbers")
                });
            }
            _ => {}
        }
        Ok(term)
    }

    fn has_open_widths(&self) -> bool {
        self.log_to_come || self.signals.is_some_and(|signals| signals.open_paths().next().is_some())
    }

    fn record(&mut self, sides: [Parts; 2], is_equality: bool, is_settled: bool) {
        if self.has_open_widths() {
            self.room.record(sides, is_equality, is_settled);
        }
    }

    /// Fails if the comparisons of the whole text need more bits of a log's signals than it was read with.
    pub fn admit_widths(&self) -> Result<()> {
        let Some(mut narrow) = self.room.lack() else { return Ok(()) };
        let Some(signals) = self.signals else { return Err(self.unknown_width(&narrow.0[0].signal)) };
        // What the log lacks stays one bit, and is for its reader to report.
        let open: FxHashSet<&str> = signals.open_paths().collect();
        narrow.0.retain(|need| open.contains(&need.signal[..]));
        if narrow.0.is_empty() { Ok(()) } else { Err(Error::input(narrow.to_string()).with_cause(narrow)) }
    }

    fn open(&self, lowest: &str) -> Option<&Open> {
        self.signals?.open(lowest)
    }

    pub fn knows_declared_widths(&self) -> bool {
        self.signals.is_none_or(|signals| signals.are_of_design())
    }

    /// The equality of two signals of one width, or of two formulas.
    fn bit_by_bit(&mut self, left: &Value<'_>, right: &Value<'_>) -> Result<Option<TermId>> {
        let is_bit = |value: &Value<'_>| matches!(value, Value::Term(_) | Value::Signal(..));
        match (self.names(left)?, self.names(right)?) {
            (Some((left, x)), Some((right, y))) if left.len() == right.len() => {
                self.agree(left.iter().zip(&right).map(|(a, b)| (&a[..], &b[..])), (x, y)).map(Some)
            }
            (m, n)
                if is_bit(left) && is_bit(right) && m.iter().chain(&n).all(|(bits, _)| bits.len() == 1) =>
            {
                if let (Value::Signal(name, _), Value::Signal(..), false) =
                    (left, right, self.dialect.is_ours())
                {
                    self.note_single_bits(name);
                }
                let (left, right) = (self.truth(left)?, self.truth(right)?);
                Ok(Some(self.add(Term::Iff(left, right))))
            }
            _ => Ok(None),
        }
    }

    /// Bits that were written out cannot equal a larger number, so one of the two is a slip.
    fn admit_value(&self, bus: &Value<'_>, number: &Value<'_>) -> Result<()> {
        let (Value::Bus(bus), Value::Number(text)) = (bus, number) else { return Ok(()) };
        let width = bus.1.last - bus.1.first + 1;
        match literal(text)?.bits.iter().rposition(|&bit| bit) {
            Some(highest) if highest as i128 >= width => {
                Err(Error::input(format!("{} does not fit in {width} bits", shown(text))))
            }
            _ => Ok(()),
        }
    }

    fn unknown_width(&self, name: &str) -> Error {
        match self.signals {
            Some(signals) => Error::input(signals.lack_of(name)),
            None => Error::unsupported(format!(
                "{} is used as a number, but its width is unknown; give the design with {}, \
                 or name the bits in the native dialect, as in `data[0..7]_x = 3`",
                shown(name),
                self.signals_option()
            )),
        }
    }

    fn note_single_bits(&mut self, name: &str) {
        let limits = self.limits;
        self.note(Topic::SingleBits, || {
            let option = limits.option_name("ParseOptions::with_signals");
            format!(
                "the width of {} is unknown, so it and others like it are compared as single bits; \
                 {option} gives the widths",
                shown(name)
            )
        });
    }
}
