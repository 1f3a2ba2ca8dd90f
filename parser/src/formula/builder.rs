//! Makes the terms of a formula within the limits. Its errors get their place from the caller.

use ksafe_core::{
    Error, Formula, Limit, Limits, Prop, Propositions, Quantifier, Result, Term, TermId, Terms,
};
use rustc_hash::FxHashMap;

use super::ParsedFormula;
use super::grammar::{Infix, Prefix};
use super::lexeme::{Range, Steps};
use super::room::Room;
use crate::cursor::{same_but_for_case, shown};
use crate::dialect::Dialect;
use crate::signals::Signals;

/// The kinds of note, of which a formula gets one each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Topic {
    OperatorInName,
    SingleBits,
    DroppedLine,
    SameSides,
    OperatorBeforeComparison,
    FixedOutcome,
    Widths,
    DefinitionAsAtom,
    NothingRemoved,
}

/// The trace variables of a formula, a rule or a definition.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub quantifier: Option<Quantifier>,
    pub traces: Vec<String>,
    /// The name of the definition whose parameters they are.
    pub definition: Option<String>,
}

impl Scope {
    fn quantify(&self, propositions: Propositions, terms: Terms, body: TermId) -> Result<Formula> {
        let traces = if self.traces.is_empty() { vec!["x".to_owned()] } else { self.traces.clone() };
        Formula::new(self.quantifier.unwrap_or(Quantifier::Forall), traces, propositions, terms, body)
    }
}

/// What a term takes, with its place in the table.
pub(super) const TERM_BYTES: usize = 64;

pub(super) struct Builder<'o> {
    pub dialect: Dialect,
    pub signals: Option<&'o Signals>,
    /// Whether a log can still give the signals.
    pub log_to_come: bool,
    pub room: Room,
    pub limits: &'o Limits,
    pub scope: Scope,
    pub propositions: Propositions,
    last: Option<Prop>,
    pub terms: Terms,
    /// For each use of a definition, by its traces, the copies that have been made.
    renamings: FxHashMap<Vec<usize>, FxHashMap<TermId, TermId>>,
    /// The operands of all conjunctions and disjunctions, and as much as the copies take, for the memory limit.
    operands: usize,
    notes: Vec<(Topic, String)>,
}

impl<'o> Builder<'o> {
    pub fn new(dialect: Dialect, signals: Option<&'o Signals>, limits: &'o Limits) -> Self {
        Self {
            dialect,
            signals,
            log_to_come: false,
            room: Room::default(),
            limits,
            scope: Scope::default(),
            propositions: Propositions::new(),
            last: None,
            terms: Terms::new(),
            renamings: FxHashMap::default(),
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

    /// The formula of all that has been made.
    pub fn finish(mut self, body: TermId) -> Result<ParsedFormula> {
        let (propositions, terms) = (std::mem::take(&mut self.propositions), std::mem::take(&mut self.terms));
        let formula = self.scope.quantify(propositions, terms, body)?;
        Ok(self.finish_as(formula))
    }

    pub fn finish_as(self, formula: Formula) -> ParsedFormula {
        let notes = self.notes.into_iter().map(|(_, note)| note).collect();
        ParsedFormula { formula, dialect: self.dialect, notes, rules: Vec::new() }
    }

    /// The formula of `body` in the present scope, without what only other terms mention.
    pub fn extract(&mut self, body: TermId) -> Result<Formula> {
        let mut own = Propositions::new();
        let (terms, body) =
            self.terms.extract(body, |prop, trace| Term::Atom(own.add(self.propositions.name(prop)), trace));
        self.operands += terms.len() * TERM_BYTES / size_of::<TermId>();
        self.check()?;
        self.scope.quantify(own, terms, body)
    }

    /// `term` with each trace replaced by its image.
    pub fn rename(&mut self, term: TermId, images: &[usize]) -> Result<TermId> {
        if images.iter().copied().eq(0..images.len()) {
            return Ok(term);
        }
        let done = self.renamings.entry(images.to_vec()).or_default();
        let before = done.len();
        let renamed = self.terms.rename(term, images, done);
        self.operands += 4 * (done.len() - before);
        self.check().map(|()| renamed)
    }

    pub fn note(&mut self, topic: Topic, note: impl FnOnce() -> String) {
        if self.notes.iter().all(|(known, _)| *known != topic) {
            self.notes.push((topic, note()));
        }
    }

    pub fn quantify(&mut self, quantifier: Quantifier, variable: &str) -> Result<()> {
        if *self.scope.quantifier.get_or_insert(quantifier) != quantifier {
            return Err(Error::unsupported(
                "quantifier alternation is not supported: a formula that mixes `forall` and `exists` \
                 is in general not k-safety, because adding a trace can repair a violation",
            ));
        }
        if self.scope.traces.iter().any(|known| known == variable) {
            return Err(Error::input(format!("the trace variable {} is quantified twice", shown(variable))));
        }
        self.scope.traces.push(variable.to_owned());
        self.limits.admit(Limit::Quantifiers, self.scope.traces.len())
    }

    /// What the user calls the option that gives the signals of a design.
    pub fn signals_option(&self) -> String {
        self.limits.option_name("ParseOptions::with_signals")
    }

    pub fn arity(&self) -> usize {
        self.scope.traces.len()
    }

    #[inline]
    pub fn find_trace(&self, variable: &str) -> Option<usize> {
        // Comparing bytes in line beats a call to memcmp on names of one or two letters.
        self.scope
            .traces
            .iter()
            .position(|known| known.len() == variable.len() && known.bytes().eq(variable.bytes()))
    }

    #[inline]
    pub fn trace(&self, variable: &str) -> Result<usize> {
        self.find_trace(variable).ok_or_else(|| self.unbound(variable))
    }

    #[cold]
    pub fn unbound(&self, variable: &str) -> Error {
        let hint = match self.scope.traces.iter().find(|known| same_but_for_case(known, variable)) {
            Some(known) => format!("{} differs from it only by letter case", shown(known)),
            None if self.scope.definition.is_some() => {
                let name = self.scope.definition.as_deref().unwrap_or_default();
                let parameters = [&self.scope.traces[..], &[variable.to_owned()]].concat().join(", ");
                format!(
                    "a definition takes its traces as parameters: {}",
                    shown(&format!("let {name}({parameters}) = ..."))
                )
            }
            None if self.scope.traces.is_empty() => {
                "a formula starts with quantifiers, as in `forall x.`".to_owned()
            }
            None => format!("the trace variables are {}", self.scope.traces.join(", ")),
        };
        Error::input(format!("{} is not a quantified trace variable; {hint}", shown(variable)))
    }

    /// Fails if the terms have outgrown the memory limit, or the time is up.
    pub fn check(&self) -> Result<()> {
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
            Prefix::Previous => Term::Previous(operand),
            Prefix::WeakPrevious => Term::WeakPrevious(operand),
            Prefix::Once => Term::Once(operand),
            Prefix::Historically => Term::Historically(operand),
        })
    }

    /// `F[first..last]` and its kin; also `X[first]`, `Y[first]` and `Z[first]`.
    pub fn bounded(&mut self, prefix: Prefix, steps: Steps, operand: TermId) -> Result<TermId> {
        let (shift, join) = match prefix {
            Prefix::Finally => (Prefix::Next, Infix::Or),
            Prefix::Globally => (Prefix::Next, Infix::And),
            Prefix::Once => (Prefix::Previous, Infix::Or),
            Prefix::Historically => (Prefix::WeakPrevious, Infix::And),
            Prefix::Not | Prefix::Next | Prefix::Previous | Prefix::WeakPrevious => (prefix, Infix::And),
        };
        let window = match steps.last {
            None => self.prefix(prefix, operand),
            Some(last) => (steps.first..last).fold(operand, |beyond, _| {
                let shifted = self.prefix(shift, beyond);
                self.infix(join, operand, shifted)
            }),
        };
        let term = (0..steps.first).fold(window, |beyond, _| self.prefix(shift, beyond));
        self.check().map(|()| term)
    }

    /// `hold U[first..last] goal`: the goal comes within these steps, and `hold` holds from now until then.
    /// `S` looks back in the same way, and `R` and `T` are their duals.
    pub fn bounded_wait(&mut self, infix: Infix, steps: Steps, hold: TermId, goal: TermId) -> Result<TermId> {
        let (shift, lasting, ending) = match infix {
            Infix::Since => (Prefix::Previous, Infix::And, Infix::Or),
            Infix::Trigger => (Prefix::WeakPrevious, Infix::Or, Infix::And),
            Infix::Release => (Prefix::Next, Infix::Or, Infix::And),
            _ => (Prefix::Next, Infix::And, Infix::Or),
        };
        let one_more = |builder: &mut Self, beyond| {
            let shifted = builder.prefix(shift, beyond);
            builder.infix(lasting, hold, shifted)
        };
        let window = match steps.last {
            None => self.infix(infix, hold, goal),
            Some(last) => (steps.first..last).fold(goal, |beyond, _| {
                let going_on = one_more(self, beyond);
                self.infix(ending, goal, going_on)
            }),
        };
        let term = (0..steps.first).fold(window, |beyond, _| one_more(self, beyond));
        self.check().map(|()| term)
    }

    /// An operator whose operands are formulas.
    #[inline]
    pub fn infix(&mut self, infix: Infix, a: TermId, b: TermId) -> TermId {
        self.add(match infix {
            Infix::And => Term::And(Box::new([a, b])),
            Infix::Or => Term::Or(Box::new([a, b])),
            Infix::Xor => Term::Xor(a, b),
            Infix::Iff => Term::Iff(a, b),
            Infix::Implies => Term::Implies(a, b),
            Infix::Until => Term::Until(a, b),
            Infix::WeakUntil => Term::WeakUntil(a, b),
            Infix::Release => Term::Release(a, b),
            Infix::StrongRelease => Term::StrongRelease(a, b),
            Infix::Since => Term::Since(a, b),
            Infix::Trigger => Term::Trigger(a, b),
            Infix::Equal
            | Infix::Unequal
            | Infix::Less
            | Infix::AtMost
            | Infix::Greater
            | Infix::AtLeast
            | Infix::Plus
            | Infix::Minus
            | Infix::Times => unreachable!("their operands are numbers"),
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

    /// The truth of a term, if it is a constant.
    pub fn constant(&self, term: TermId) -> Option<bool> {
        if let Term::Const(value) = self.terms[term] { Some(value) } else { None }
    }

    /// `term` or its negation.
    pub fn literal(&mut self, term: TermId, holds: bool) -> TermId {
        match self.constant(term) {
            _ if holds => term,
            Some(value) => self.add(Term::Const(!value)),
            None => self.add(Term::Not(term)),
        }
    }

    /// If, then and else, in the plainest form.
    pub fn choice(&mut self, test: TermId, then: TermId, otherwise: TermId) -> TermId {
        match (self.constant(then), self.constant(otherwise)) {
            _ if then == otherwise => then,
            (Some(holds), Some(_)) => self.literal(test, holds),
            (None, None) => self.add(Term::Ite(test, then, otherwise)),
            (Some(value), None) => {
                let test = self.literal(test, value);
                self.infix(if value { Infix::Or } else { Infix::And }, test, otherwise)
            }
            (None, Some(value)) => {
                let test = self.literal(test, !value);
                self.infix(if value { Infix::Or } else { Infix::And }, test, then)
            }
        }
    }

    /// The names of the bits in a range.
    pub fn expand(&self, stem: &str, range: Range) -> Result<Vec<String>> {
        let width = usize::try_from(range.last - range.first).unwrap_or(usize::MAX).saturating_add(1);
        self.limits.admit(Limit::Propositions, width)?;
        self.limits.admit(Limit::Memory, width.saturating_mul(stem.len() + 64))?;
        Ok((range.first..=range.last).map(|index| range.bit(stem, index)).collect())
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
}
