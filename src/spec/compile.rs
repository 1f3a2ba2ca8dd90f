//! From a specification to its automaton, and what to tell the user if that is not the canonical one.

use ksafe_core::{Error, ErrorKind, Limit, Limits, Note, Result, TraceSet};
use ksafe_symbolic::Safety;

use super::{Rule, Spec, advice};
use crate::automaton::Automaton;

/// The room for finding out whether there is any bad prefix, which only chooses the advice. It is what
/// some tenths of a second fill, and more traces than these fill it at once.
const ADVICE_ROOM: [(Limit, u64); 2] = [(Limit::Nodes, 100_000), (Limit::States, 1000)];
const ADVICE_ARITY: usize = 4;

/// Which automaton [`Spec::compile_with`] gives. The default is the canonical one.
#[derive(Clone, Debug, Default)]
pub struct CompileOptions {
    arity: Option<usize>,
    closure: bool,
}

impl CompileOptions {
    /// The automaton over so many traces, instead of the minimal number.
    #[must_use]
    pub fn with_arity(mut self, arity: usize) -> Self {
        self.arity = Some(arity);
        self
    }

    /// For a formula that is not safety, the automaton of its bad prefixes instead of an error.
    #[must_use]
    pub fn with_closure(mut self, closure: bool) -> Self {
        self.closure = closure;
        self
    }

    /// A canonical automaton at the arity that is asked for.
    pub(crate) fn at_arity(&self, canonical: Automaton, limits: &Limits) -> Result<Compiled> {
        let (least, arity) = (canonical.arity(), self.arity.unwrap_or(canonical.arity()));
        let warning = (arity < least).then(|| {
            format!(
                "the minimal arity is {least}; at arity {arity}, violations that need more traces are missed"
            )
        });
        Ok(Compiled { automaton: canonical.with_arity(arity, limits)?, warning: warning.map(Note::from) })
    }
}

/// The result of [`Spec::compile_with`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compiled {
    /// The automaton.
    pub automaton: Automaton,
    /// If it misses violations, which ones. Show it to the user.
    pub warning: Option<Note>,
}

fn at_most(arity: usize) -> String {
    format!("at most {arity} trace{}", if arity == 1 { "" } else { "s" })
}

impl Spec {
    /// The canonical automaton. At worst it is doubly exponential in a formula.
    ///
    /// A formula that is not safety has none. That is [`ErrorKind::NotSafety`], whose
    /// [witness](Error::witness) is a violating set of lasso traces with no bad prefix.
    pub fn compile(&self, limits: &Limits) -> Result<Automaton> {
        match self.property().canonical_under(&self.order, limits)? {
            Safety::Canonical(dfa) => Ok(Automaton::new(dfa)),
            Safety::Refuted(lassos) => {
                let message = match self.violated_rule(&lassos, limits)? {
                    Some(rule) => format!(
                        "the policy is not safety: the traces below violate {rule}, but no prefix of them is bad"
                    ),
                    None => {
                        "the formula is not safety: the traces below violate it, but no prefix of them is bad"
                            .to_owned()
                    }
                };
                Err(Error::new(ErrorKind::NotSafety, message).with_witness(lassos))
            }
        }
    }

    /// The automaton of all bad prefixes of at most `arity` traces, whether the property is safety or
    /// not. If it is not, this misses violations. Costs as much as [`compile`](Self::compile).
    pub fn closure(&self, arity: usize, limits: &Limits) -> Result<Automaton> {
        self.property().closure(arity, limits).map(Automaton::new)
    }

    /// [`compile`](Self::compile), [`Automaton::with_arity`] or [`closure`](Self::closure), as the options
    /// and the property call for. The result says what it misses, and a refusal what to write instead.
    pub fn compile_with(&self, options: &CompileOptions, limits: &Limits) -> Result<Compiled> {
        let limits = &limits.started();
        let arity = options.arity.unwrap_or(self.arity());
        match self.compile(limits) {
            Ok(canonical) => options.at_arity(canonical, limits),
            Err(error) if error.kind() != ErrorKind::NotSafety => Err(error),
            Err(refusal) => {
                let rewriting = self.rewriting(refusal.witness(), limits)?;
                if options.closure {
                    return self.bad_prefixes(arity, &rewriting, limits);
                }
                Err(refusal.with_advice(self.bad_prefixes_in_words(arity, limits)? + &rewriting))
            }
        }
    }

    pub(super) fn violated_rule(&self, lassos: &TraceSet, limits: &Limits) -> Result<Option<&Rule>> {
        for rule in self.rules() {
            if rule.spec().violating_tuple(lassos, limits)?.is_some() {
                return Ok(Some(rule));
            }
        }
        Ok(None)
    }

    /// A line of its own on what to write instead, for the rule that the witness violates if there are rules.
    fn rewriting(&self, witness: Option<&TraceSet>, limits: &Limits) -> Result<String> {
        let rule = witness.map(|lassos| self.violated_rule(lassos, limits)).transpose()?.flatten();
        let place = rule.map(|rule| format!("In {rule}: ")).unwrap_or_default();
        let advice = rule.map_or(self, Rule::spec).formula().and_then(advice::rewriting);
        Ok(advice.map(|advice| format!("\n{place}{advice}")).unwrap_or_default())
    }

    fn bad_prefixes(&self, arity: usize, rewriting: &str, limits: &Limits) -> Result<Compiled> {
        let (automaton, at_most) = (self.closure(arity, limits)?, at_most(arity));
        let warning = match automaton.violation() {
            None => format!(
                "the formula is not safety, and has no bad prefix of {at_most}, so no violation can be caught.{rewriting}"
            ),
            Some(_) => format!(
                "the formula is not safety; only its bad prefixes of {at_most} are caught, \
                 and not the violations that need more traces or infinite ones.{rewriting}"
            ),
        };
        Ok(Compiled { automaton, warning: Some(warning.into()) })
    }

    fn bad_prefixes_in_words(&self, arity: usize, limits: &Limits) -> Result<String> {
        let prefixes = match arity {
            1..=ADVICE_ARITY => limits.attempt(ADVICE_ROOM, |small| self.closure(arity, small))?,
            _ => None,
        };
        Ok(match prefixes.map(|prefixes| prefixes.violation()) {
            Some(None) => format!("It has no bad prefix of {}.", at_most(arity)),
            _ => format!(
                "{} gives its bad prefixes of {}.",
                limits.option_name("CompileOptions::with_closure"),
                at_most(arity)
            ),
        })
    }
}
