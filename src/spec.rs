//! A property in any of the forms that it can be given in, and the questions about it.

use std::path::Path;
use std::str::FromStr;

use ksafe_core::{Error, ErrorKind, Formula, Limit, Limits, Note, Propositions, Result, TraceSet};
use ksafe_parser::{
    Dialect, ParseOptions, is_hoa, parse_formula, parse_hoa, read_text, saved_form, without_snapshot_header,
};
use ksafe_symbolic::{Dfa, Inspection, Membership, Nfa, Property, Safety};

use crate::Automaton;
use crate::stable::load;

/// A hyperproperty: a HyperLTL formula, or an automaton over tuples of traces.
///
/// An automaton stands for the property that no tuple of traces has an accepted prefix.
///
/// ```
/// use ksafe::{Limits, Spec};
///
/// let strict = Spec::parse("forall x, y. G(o_x <-> o_y)")?;
/// let usual = Spec::parse("forall x, y. (o_x <-> o_y) W !(i_x <-> i_y)")?;
/// assert!(strict.implies(&usual, &Limits::default())?.holds());
/// let back = usual.implies(&strict, &Limits::default())?;
/// assert_eq!(back.witness().map(|set| set.traces().len()), Some(2));
/// # Ok::<(), ksafe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Spec {
    source: Source,
    dialect: Option<Dialect>,
    notes: Vec<Note>,
}

#[derive(Clone, Debug)]
enum Source {
    Formula(Formula),
    Nfa(Nfa),
    Dfa(Dfa),
    Automaton(Automaton),
}

/// One of two compared specifications.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The one that was asked.
    First,
    /// The argument.
    Second,
}

/// The answer of [`Spec::implies`] or [`Spec::equivalent`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Comparison(Option<(TraceSet, Side)>);

impl Comparison {
    /// Whether the answer is yes.
    pub fn holds(&self) -> bool {
        self.0.is_none()
    }

    /// For a no: lasso traces, as few as possible, that satisfy one side and violate the other.
    pub fn witness(&self) -> Option<&TraceSet> {
        self.0.as_ref().map(|difference| &difference.0)
    }

    /// For a no: the side that the witness violates.
    pub fn violated(&self) -> Option<Side> {
        self.0.as_ref().map(|difference| difference.1)
    }
}

impl Spec {
    fn new(source: Source) -> Self {
        Self { source, dialect: None, notes: Vec::new() }
    }

    /// Reads a formula in any dialect, an HOA automaton or a saved automaton, told apart by content.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, &ParseOptions::default(), &Limits::default())
    }

    /// Like [`parse`](Self::parse). Linear, except that a saved automaton is compiled to validate it.
    pub fn parse_with(text: &str, options: &ParseOptions, limits: &Limits) -> Result<Self> {
        let limits = &limits.started();
        limits.admit(Limit::FileSize, text.len())?;
        let text = without_snapshot_header(text);
        let noted = |notes: Vec<String>| notes.into_iter().map(Note::from).collect();
        if let Some(form) = saved_form(&text) {
            Ok(load(&text, form, limits)?.into())
        } else if is_hoa(&text) {
            let parsed = parse_hoa(&text, options, limits)?;
            Ok(Self { notes: noted(parsed.notes), ..Nfa::new(parsed.graph)?.into() })
        } else {
            let parsed = parse_formula(&text, options, limits)?;
            Ok(Self { notes: noted(parsed.notes), dialect: Some(parsed.dialect), ..parsed.formula.into() })
        }
    }

    /// Like [`parse_with`](Self::parse_with), from a file in UTF-8 or UTF-16.
    pub fn from_file(path: impl AsRef<Path>, options: &ParseOptions, limits: &Limits) -> Result<Self> {
        let path = path.as_ref();
        Self::parse_with(&read_text(path, limits)?, options, limits)
            .map_err(|error| error.in_file(path.display()))
    }

    /// Places where the text could be meant otherwise, for the user to see.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The formula, if it is one.
    pub fn formula(&self) -> Option<&Formula> {
        if let Source::Formula(formula) = &self.source { Some(formula) } else { None }
    }

    /// The dialect, if it is a formula that was read from text.
    pub fn dialect(&self) -> Option<Dialect> {
        self.dialect
    }

    /// The number of quantifiers, or of traces in the automaton's tuples. The minimal arity may be less.
    pub fn arity(&self) -> usize {
        self.outline().0
    }

    /// The propositions that it mentions.
    pub fn propositions(&self) -> &Propositions {
        self.outline().1
    }

    fn outline(&self) -> (usize, &Propositions) {
        match self.property() {
            Property::Formula(formula) => (formula.arity(), formula.propositions()),
            Property::Nfa(nfa) => (nfa.arity(), nfa.graph().propositions()),
            Property::Dfa(dfa) => (dfa.arity(), dfa.propositions()),
        }
    }

    fn property(&self) -> Property<'_> {
        match &self.source {
            Source::Formula(formula) => Property::Formula(formula),
            Source::Nfa(nfa) => Property::Nfa(nfa),
            Source::Dfa(dfa) => Property::Dfa(dfa),
            Source::Automaton(automaton) => Property::Dfa(automaton.unnumbered()),
        }
    }

    /// The canonical automaton. At worst it is doubly exponential in a formula.
    ///
    /// A formula that is not safety has none. That is [`ErrorKind::NotSafety`], whose
    /// [witness](Error::witness) is a violating set of lasso traces with no bad prefix.
    pub fn compile(&self, limits: &Limits) -> Result<Automaton> {
        match self.property().canonical(limits)? {
            Safety::Canonical(dfa) => Ok(Automaton::new(dfa)),
            Safety::Refuted(lassos) => {
                let message =
                    "the formula is not safety: the traces below violate it, but no prefix of them is bad";
                Err(Error::new(ErrorKind::NotSafety, message).with_witness(lassos))
            }
        }
    }

    /// The automaton of all bad prefixes of at most `arity` traces, whether the property is safety or
    /// not. If it is not, this misses violations. Costs as much as [`compile`](Self::compile).
    pub fn closure(&self, arity: usize, limits: &Limits) -> Result<Automaton> {
        self.property().closure(arity, limits).map(Automaton::new)
    }

    /// Whether an automaton, as it is given, is deterministic, tight and permutation-complete.
    /// `None` for a formula. Costs several times as much as [`compile`](Self::compile).
    pub fn inspect(&self, limits: &Limits) -> Result<Option<Inspection>> {
        match self.property() {
            Property::Formula(_) => Ok(None),
            Property::Nfa(nfa) => nfa.inspect(limits).map(Some),
            Property::Dfa(dfa) => dfa.inspect(limits).map(Some),
        }
    }

    /// Whether finite traces, of any number and lengths, are a bad prefix: no way of extending them
    /// all satisfies the property. Exact also where it is not safety.
    ///
    /// Propositions are matched by name. For n traces it can take n^arity evaluations of the body.
    pub fn membership(&self, set: &TraceSet, limits: &Limits) -> Result<Membership> {
        self.property().membership(set, limits)
    }

    /// The numbers, from 0, of a tuple of lasso traces that violates the property. `None` if the set
    /// satisfies it. This replays the witness of a [`Comparison`].
    ///
    /// Propositions are matched by name. For n traces it can take n^arity evaluations of the body.
    pub fn violating_tuple(&self, lassos: &TraceSet, limits: &Limits) -> Result<Option<Vec<usize>>> {
        self.property().violating_tuple(lassos, limits)
    }

    /// Whether every set of traces that satisfies this property satisfies `other`.
    ///
    /// Arities and propositions may differ, and neither need be safety. The search is on the fly,
    /// and stops at a witness. At worst it is exponential.
    pub fn implies(&self, other: &Self, limits: &Limits) -> Result<Comparison> {
        let limits = &limits.started();
        if self.is_same_large_automaton(other, limits) {
            return Ok(Comparison(None));
        }
        Ok(Comparison(self.property().escape_from(other.property(), limits)?.map(|set| (set, Side::Second))))
    }

    /// A search that finds nothing visits every state, at a far higher cost for each than compiling.
    /// So beside a large canonical automaton, the other side is first compiled, with room to match it.
    fn is_same_large_automaton(&self, other: &Self, limits: &Limits) -> bool {
        const LARGE: usize = 1000;
        let matches = |known: &Self, unknown: &Self| {
            let Source::Automaton(known) = &known.source else { return None };
            let room = limits.within([(Limit::States, 4 * known.state_count() as u64)]);
            let compiled = (known.state_count() >= LARGE).then(|| unknown.compile(&room))?;
            Some(compiled.is_ok_and(|compiled| {
                compiled.resembles(known)
                    && matches!(known.dfa().shortest_difference(compiled.dfa(), limits), Ok(None))
            }))
        };
        matches(self, other).or_else(|| matches(other, self)).unwrap_or(false)
    }

    /// Whether each implies the other. The two directions run in parallel.
    ///
    /// For two [`Automaton`] values that are at hand, `==` is cheaper, but gives no witness.
    pub fn equivalent(&self, other: &Self, limits: &Limits) -> Result<Comparison> {
        let limits = &limits.started();
        if self.is_same_large_automaton(other, limits) {
            return Ok(Comparison(None));
        }
        let escape = |from: &Self, to: &Self, side| {
            Ok(from.property().escape_from(to.property(), limits)?.map(|set| (set, side)))
        };
        let (forth, back) =
            rayon::join(|| escape(self, other, Side::Second), || escape(other, self, Side::First));
        Ok(Comparison(match (forth, back) {
            (Ok(Some(forth)), Ok(Some(back))) if back.0.traces().len() < forth.0.traces().len() => Some(back),
            (Ok(Some(difference)), _) | (_, Ok(Some(difference))) => Some(difference),
            (Err(error), _) | (_, Err(error)) => return Err(error),
            (Ok(None), Ok(None)) => None,
        }))
    }
}

impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

impl From<Formula> for Spec {
    fn from(formula: Formula) -> Self {
        Self::new(Source::Formula(formula))
    }
}

impl From<Nfa> for Spec {
    fn from(nfa: Nfa) -> Self {
        Self::new(Source::Nfa(nfa))
    }
}

impl From<Dfa> for Spec {
    fn from(dfa: Dfa) -> Self {
        Self::new(Source::Dfa(dfa))
    }
}

impl From<Automaton> for Spec {
    fn from(automaton: Automaton) -> Self {
        Self::new(Source::Automaton(automaton))
    }
}
