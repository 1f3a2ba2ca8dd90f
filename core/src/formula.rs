use crate::{Error, Propositions, Result, Term, TermId, Terms};

/// The one kind of quantifier in a formula's prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantifier {
    /// `forall`
    Forall,
    /// `exists`. Only circuits can be checked against such a formula.
    Exists,
}

/// A HyperLTL formula without quantifier alternation.
#[derive(Clone, Debug)]
pub struct Formula {
    quantifier: Quantifier,
    traces: Vec<String>,
    propositions: Propositions,
    terms: Terms,
    body: TermId,
}

impl Formula {
    /// The formula that quantifies `traces`, outermost first, over the term `body`.
    ///
    /// Fails if there is no trace variable, or a term refers to something that is not there.
    pub fn new(
        quantifier: Quantifier,
        traces: Vec<String>,
        propositions: Propositions,
        terms: Terms,
        body: TermId,
    ) -> Result<Self> {
        if traces.is_empty() {
            return Err(Error::input("a formula needs at least one quantifier"));
        }
        if body.index() >= terms.len() {
            return Err(Error::input("the body is not among the terms"));
        }
        match terms.fault(propositions.len(), traces.len()) {
            Some(fault) => Err(Error::input(fault)),
            None => Ok(Self { quantifier, traces, propositions, terms, body }),
        }
    }

    /// The conjunction of universal formulas, which share their traces by position.
    #[doc(hidden)]
    pub fn conjunction<'a>(all: impl IntoIterator<Item = &'a Self>) -> Result<Self> {
        let (mut propositions, mut terms, mut bodies) = (Propositions::new(), Terms::new(), Vec::new());
        let mut traces = vec!["x".to_owned()];
        for formula in all {
            if formula.quantifier != Quantifier::Forall {
                return Err(Error::unsupported("only universal formulas can be combined"));
            }
            if formula.arity() > traces.len() || bodies.is_empty() {
                traces.clone_from(&formula.traces);
            }
            let copies = terms.append(&formula.terms, |prop, trace| {
                Term::Atom(propositions.add(formula.propositions.name(prop)), trace)
            });
            bodies.push(copies[formula.body.index()]);
        }
        let body = terms.add(Term::And(bodies.into()));
        Self::new(Quantifier::Forall, traces, propositions, terms, body)
    }

    /// The kind of its quantifiers.
    pub fn quantifier(&self) -> Quantifier {
        self.quantifier
    }

    /// The names of the trace variables, outermost first.
    pub fn traces(&self) -> &[String] {
        &self.traces
    }

    /// The number of quantifiers.
    pub fn arity(&self) -> usize {
        self.traces.len()
    }

    /// The propositions, in the order of their first mention.
    pub fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    /// The pool that holds the body.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// The LTL formula below the quantifiers.
    pub fn body(&self) -> TermId {
        self.body
    }
}
