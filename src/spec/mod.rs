//! A property in any of the forms that it can be given in, and the questions about it.

mod advice;
mod algebra;
mod caveats;
mod compare;
mod compile;
mod info;
mod rules;
mod turns;

use std::io::Read;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

pub use compare::{Comparison, Side};
pub use compile::{CompileOptions, Compiled};
pub use info::Info;
use ksafe_core::{DerivedSignals, Error, Formula, Limit, Limits, Note, Propositions, Result, TraceSet};
use ksafe_parser::{
    Dialect, HoaWords, ParseOptions, is_hoa, parse_formula, parse_hoa, saved_form, without_snapshot_header,
};
use ksafe_symbolic::{Dfa, Inspection, Membership, Nfa, Property, first_gap};
pub use rules::{Blame, Rule};

use crate::automaton::Automaton;
use crate::stable::{load, load_plain};
use crate::text::Text;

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
    hoa_words: Option<HoaWords>,
    notes: Vec<Note>,
    rules: Vec<Rule>,
    /// The propositions that the variable order should start with.
    order: Propositions,
    /// A formula's text, and how it was read.
    written: Option<Arc<(String, ParseOptions)>>,
}

#[derive(Clone, Debug)]
enum Source {
    Formula(Formula),
    Nfa(Nfa),
    Dfa(Dfa),
    Automaton(Automaton),
}

impl Spec {
    fn new(source: Source) -> Self {
        Self {
            source,
            dialect: None,
            hoa_words: None,
            notes: Vec::new(),
            rules: Vec::new(),
            written: None,
            order: Propositions::new(),
        }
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
            match load_plain(&text, form, limits)? {
                Some(nfa) => Ok(nfa.into()),
                None => Ok(load(&text, form, limits)?.into()),
            }
        } else if is_hoa(&text) {
            let parsed = parse_hoa(&text, options, first_gap, limits)?;
            Ok(Self { notes: noted(parsed.notes), hoa_words: parsed.words, ..Nfa::new(parsed.graph)?.into() })
        } else {
            let parsed = parse_formula(&text, options, limits)?;
            let rules = parsed.rules.into_iter().map(Rule::new).collect();
            Ok(Self {
                notes: noted(parsed.notes),
                dialect: Some(parsed.dialect),
                rules,
                written: Some(Arc::new((text.into_owned(), options.clone()))),
                ..parsed.formula.into()
            })
        }
    }

    /// Like [`parse_with`](Self::parse_with), from a file in UTF-8 or UTF-16.
    pub fn from_file(path: impl AsRef<Path>, options: &ParseOptions, limits: &Limits) -> Result<Self> {
        Text::from_file(path.as_ref(), limits)?
            .parse(|text| Self::parse_with(text, options, limits), Self::propositions)
    }

    /// Like [`from_file`](Self::from_file), from a stream that errors call `name`.
    pub fn from_reader(
        reader: impl Read,
        name: &str,
        options: &ParseOptions,
        limits: &Limits,
    ) -> Result<Self> {
        Text::from_reader(reader, name, limits)?
            .parse(|text| Self::parse_with(text, options, limits), Self::propositions)
    }

    /// Places where the text could be meant otherwise, for the user to see.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The formula, if it is one.
    pub fn formula(&self) -> Option<&Formula> {
        if let Source::Formula(formula) = &self.source { Some(formula) } else { None }
    }

    /// The automaton, if it was read from HOA or from a saved `Dfa` or `Nfa`, or made from an `Nfa`.
    pub fn nfa(&self) -> Option<&Nfa> {
        if let Source::Nfa(nfa) = &self.source { Some(nfa) } else { None }
    }

    /// Hints at the variable order that [`compile`](Self::compile) should try first, such as that of your own BDDs.
    /// The list may lack propositions, and have others. It changes only the speed.
    #[must_use]
    pub fn with_order(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.order =
            names.into_iter().filter(|name| self.propositions().get(name.as_ref()).is_some()).collect();
        self
    }

    /// The formula with a fresh proposition for each term that remembers the past of one trace, if it has
    /// such terms. Its automaton stays small however wide they are, but may see a violation later.
    #[doc(hidden)]
    pub fn derive_signals(&self) -> Option<DerivedSignals> {
        DerivedSignals::of(self.formula()?)
    }

    pub(crate) fn written(&self) -> Option<(&str, &ParseOptions)> {
        self.written.as_deref().map(|(text, options)| (&text[..], options))
    }

    /// The dialect, if it is a formula that was read from text.
    pub fn dialect(&self) -> Option<Dialect> {
        self.dialect
    }

    /// Which words it was taken to accept, if it is an HOA automaton that another tool wrote.
    pub fn hoa_words(&self) -> Option<HoaWords> {
        self.hoa_words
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
