//! Makes the terms of a formula within the limits. Its errors get their place from the caller.

use std::borrow::Cow;

use ksafe_core::{
    Error, Formula, Limit, Limits, Prop, Propositions, Quantifier, Result, Term, TermId, Terms,
};

use super::grammar::{Infix, Prefix};
use super::lexeme::{Range, number_bits};
use super::{Dialect, ParsedFormula, Signals};
use crate::cursor::{same_but_for_case, shown};

/// An operand whose meaning depends on whether it is compared.
pub(super) enum Value<'a> {
    Term(TermId),
    /// A name on a trace: one proposition, or a bus of the circuit.
    Signal(Cow<'a, str>, usize),
    /// The bits of a stem on a trace.
    Bus(Box<(Cow<'a, str>, Range, usize)>),
    Number(&'a str),
}

/// The kinds of note, of which a formula gets one each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Topic {
    OperatorInName,
    SingleBits,
    DroppedLine,
}

pub(super) struct Builder<'o> {
    pub dialect: Dialect,
    pub signals: Option<&'o Signals>,
    pub limits: &'o Limits,
    quantifier: Option<Quantifier>,
    traces: Vec<String>,
    propositions: Propositions,
    last: Option<Prop>,
    terms: Terms,
    /// The operands of all conjunctions and disjunctions, for the memory limit.
    operands: usize,
    notes: Vec<(Topic, String)>,
}

impl<'o> Builder<'o> {
    pub fn new(dialect: Dialect, signals: Option<&'o Signals>, limits: &'o Limits) -> Self {
        Self {
            dialect,
            signals,
            limits,
            quantifier: None,
            traces: Vec::new(),
            propositions: Propositions::new(),
            last: None,
            terms: Terms::new(),
            operands: 0,
            notes: Vec::new(),
        }
    }

    /// Makes room for a text of this length. Growing the tables would take a third of the time.
    pub fn reserve(&mut self, bytes: usize) {
        let bytes = bytes.min(1 << 23);
        self.terms.reserve(bytes / 7);
        self.propositions.reserve(bytes / 20);
    }

    pub fn finish(mut self, body: TermId) -> Result<ParsedFormula> {
        if self.traces.is_empty() {
            self.traces.push("x".to_owned());
        }
        let quantifier = self.quantifier.unwrap_or(Quantifier::Forall);
        Ok(ParsedFormula {
            formula: Formula::new(quantifier, self.traces, self.propositions, self.terms, body)?,
            dialect: self.dialect,
            notes: self.notes.into_iter().map(|(_, note)| note).collect(),
        })
    }

    pub fn note(&mut self, topic: Topic, note: impl FnOnce() -> String) {
        if self.notes.iter().all(|(known, _)| *known != topic) {
            self.notes.push((topic, note()));
        }
    }

    pub fn quantify(&mut self, quantifier: Quantifier, variable: &str) -> Result<()> {
        if *self.quantifier.get_or_insert(quantifier) != quantifier {
            return Err(Error::unsupported(
                "quantifier alternation is not supported: a formula that mixes `forall` and `exists` \
                 is in general not k-safety, because adding a trace can repair a violation",
            ));
        }
        if self.traces.iter().any(|known| known == variable) {
            return Err(Error::input(format!("the trace variable {} is quantified twice", shown(variable))));
        }
        self.traces.push(variable.to_owned());
        self.limits.admit(Limit::Quantifiers, self.traces.len())
    }

    pub fn arity(&self) -> usize {
        self.traces.len()
    }

    #[inline]
    pub fn find_trace(&self, variable: &str) -> Option<usize> {
        // Comparing bytes in line beats a call to memcmp on names of one or two letters.
        self.traces
            .iter()
            .position(|known| known.len() == variable.len() && known.bytes().eq(variable.bytes()))
    }

    #[inline]
    pub fn trace(&self, variable: &str) -> Result<usize> {
        self.find_trace(variable).ok_or_else(|| self.unbound(variable))
    }

    #[cold]
    fn unbound(&self, variable: &str) -> Error {
        let hint = match self.traces.iter().find(|known| same_but_for_case(known, variable)) {
            Some(known) => format!("{} differs from it only by letter case", shown(known)),
            None if self.traces.is_empty() => {
                "a formula starts with quantifiers, as in `forall x.`".to_owned()
            }
            None => format!("the trace variables are {}", self.traces.join(", ")),
        };
        Error::input(format!("{} is not a quantified trace variable; {hint}", shown(variable)))
    }

    /// Fails if the terms have outgrown the memory limit, or the time is up.
    pub fn check(&self) -> Result<()> {
        const TERM_BYTES: usize = 64;
        self.limits
            .admit(Limit::Memory, self.terms.len() * TERM_BYTES + self.operands * size_of::<TermId>())?;
        self.limits.check()
    }

    #[inline]
    pub fn add(&mut self, term: Term) -> TermId {
        self.terms.add(term)
    }

    #[inline]
    pub fn atom(&mut self, name: &str, trace: usize) -> Result<TermId> {
        if name.is_empty() {
            return Err(Error::input("a proposition needs a name"));
        }
        // A name mostly comes twice in a row, once for each trace.
        let prop = self.last.filter(|&last| self.propositions.name(last) == name);
        let prop = *self.last.insert(prop.unwrap_or_else(|| self.propositions.add(name)));
        self.limits.admit(Limit::Propositions, self.propositions.len())?;
        Ok(self.add(Term::Atom(prop, trace)))
    }

    pub fn prefix(&mut self, prefix: Prefix, operand: TermId) -> TermId {
        self.add(match prefix {
            Prefix::Not => Term::Not(operand),
            Prefix::Next => Term::Next(operand),
            Prefix::Finally => Term::Finally(operand),
            Prefix::Globally => Term::Globally(operand),
        })
    }

    /// `F[first..last]` or `G[first..last]`; also `X[first]`, where the two are equal.
    pub fn bounded(
        &mut self,
        prefix: Prefix,
        first: u32,
        last: Option<u32>,
        operand: TermId,
    ) -> Result<TermId> {
        let join = if prefix == Prefix::Finally { Infix::Or } else { Infix::And };
        let window = match last {
            None => self.prefix(prefix, operand),
            Some(last) => (first..last).fold(operand, |later, _| {
                let next = self.add(Term::Next(later));
                self.infix(join, operand, next)
            }),
        };
        let term = (0..first).fold(window, |later, _| self.add(Term::Next(later)));
        self.check().map(|()| term)
    }

    #[inline]
    pub fn infix(&mut self, infix: Infix, a: TermId, b: TermId) -> TermId {
        self.add(match infix {
            Infix::And => Term::And(Box::new([a, b])),
            Infix::Or => Term::Or(Box::new([a, b])),
            Infix::Xor | Infix::Unequal => Term::Xor(a, b),
            Infix::Iff | Infix::Equal => Term::Iff(a, b),
            Infix::Implies => Term::Implies(a, b),
            Infix::Until => Term::Until(a, b),
            Infix::WeakUntil => Term::WeakUntil(a, b),
            Infix::Release => Term::Release(a, b),
            Infix::StrongRelease => Term::StrongRelease(a, b),
        })
    }

    /// The conjunction, or else the disjunction, of any number of terms.
    pub fn chain(&mut self, infix: Infix, operands: Vec<TermId>) -> TermId {
        self.operands += operands.len();
        match operands[..] {
            [] => self.add(Term::Const(infix == Infix::And)),
            [only] => only,
            _ if infix == Infix::And => self.add(Term::And(operands.into())),
            _ => self.add(Term::Or(operands.into())),
        }
    }

    /// The value as a formula.
    #[inline]
    pub fn truth(&mut self, value: &Value<'_>) -> Result<TermId> {
        match value {
            Value::Term(term) => Ok(*term),
            Value::Signal(name, trace) => self.atom(name, *trace),
            Value::Number(digit @ ("0" | "1")) => Ok(self.add(Term::Const(*digit == "1"))),
            Value::Number(_) => Err(Error::input("a number is not a formula; compare a bus with it")),
            Value::Bus(_) => Err(Error::input("a bus is not a formula; compare it with `=` or `!=`")),
        }
    }

    /// The names of the bits in a range.
    pub fn expand(&self, stem: &str, range: Range) -> Result<Vec<String>> {
        let width = usize::try_from(range.last - range.first).unwrap_or(usize::MAX).saturating_add(1);
        self.limits.admit(Limit::Propositions, width)?;
        self.limits.admit(Limit::Memory, width.saturating_mul(stem.len() + 64))?;
        Ok((range.first..=range.last).map(|index| range.style.bit(stem, index)).collect())
    }

    /// That each pair of names agrees, the first on one trace and the second on another.
    pub fn agree<'n>(
        &mut self,
        pairs: impl IntoIterator<Item = (&'n str, &'n str)>,
        traces: (usize, usize),
    ) -> Result<TermId> {
        let mut bits = Vec::new();
        for (left, right) in pairs {
            let (left, right) = (self.atom(left, traces.0)?, self.atom(right, traces.1)?);
            bits.push(self.add(Term::Iff(left, right)));
        }
        self.check()?;
        Ok(self.chain(Infix::And, bits))
    }

    /// `left = right` or `left != right`.
    pub fn compare(&mut self, infix: Infix, left: &Value<'_>, right: &Value<'_>) -> Result<TermId> {
        let equal = match (left, right) {
            (Value::Number(number), other) | (other, Value::Number(number)) => {
                self.has_value(other, number)?
            }
            _ => match (self.bits(left)?, self.bits(right)?) {
                (Some((left, x)), Some((right, y))) if left.len() == right.len() => {
                    self.agree(left.iter().zip(&right).map(|(a, b)| (&a[..], &b[..])), (x, y))?
                }
                (left_bits, right_bits) => {
                    let [m, n] = [left_bits, right_bits].map(|bits| bits.map_or(1, |(names, _)| names.len()));
                    if m != n {
                        return Err(Error::input(format!("the two sides differ in width: {m} and {n} bits")));
                    }
                    self.note_single_bits(left, right);
                    let (left, right) = (self.one_bit(left)?, self.one_bit(right)?);
                    self.add(Term::Iff(left, right))
                }
            },
        };
        Ok(if infix == Infix::Unequal { self.add(Term::Not(equal)) } else { equal })
    }

    /// The names of the value's bits and their trace, if it is a signal of known width.
    fn bits(&self, value: &Value<'_>) -> Result<Option<(Vec<String>, usize)>> {
        Ok(match value {
            Value::Bus(bus) => Some((self.expand(&bus.0, bus.1)?, bus.2)),
            Value::Signal(name, trace) => {
                self.signals.and_then(|all| all.bits(name)).map(|bits| (bits, *trace))
            }
            _ => None,
        })
    }

    fn one_bit(&mut self, value: &Value<'_>) -> Result<TermId> {
        match self.bits(value)? {
            Some((names, trace)) => self.atom(&names[0], trace),
            None => self.truth(value),
        }
    }

    fn note_single_bits(&mut self, left: &Value<'_>, right: &Value<'_>) {
        if let (Value::Signal(name, _), Value::Signal(..), false) = (left, right, self.dialect.is_ours()) {
            self.note(Topic::SingleBits, || {
                format!(
                    "the width of {} is unknown, so it and others like it are compared as single bits; \
                     --circuit gives the widths",
                    shown(name)
                )
            });
        }
    }

    fn has_value(&mut self, value: &Value<'_>, number: &str) -> Result<TermId> {
        let wanted =
            number_bits(number).ok_or_else(|| Error::input(format!("{} is not a number", shown(number))))?;
        let bits = match (self.bits(value)?, value) {
            (Some((names, trace)), _) => {
                names.iter().map(|name| self.atom(name, trace)).collect::<Result<_>>()?
            }
            (None, Value::Signal(name, _)) if wanted.len() > 1 || !self.dialect.is_ours() => {
                return Err(Error::unsupported(format!(
                    "{} is compared with a number, but its width is unknown; give the design with --circuit, \
                     or name the bits in the native dialect, as in `data[0..7]_x = 3`",
                    shown(name)
                )));
            }
            (None, _) => vec![self.truth(value)?],
        };
        if wanted.len() > bits.len() {
            return Err(Error::input(format!("{} does not fit in {} bits", shown(number), bits.len())));
        }
        let literal =
            |(bit, atom)| if wanted.get(bit) == Some(&true) { atom } else { self.add(Term::Not(atom)) };
        let literals = bits.into_iter().enumerate().map(literal).collect();
        self.check()?;
        Ok(self.chain(Infix::And, literals))
    }
}
