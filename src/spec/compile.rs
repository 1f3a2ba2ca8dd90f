//! From a specification to its automaton, and what to tell the user if that is not the canonical one.

use ksafe_core::{Error, ErrorKind, Limit, Limits, Note, Result};
use ksafe_symbolic::Safety;

use super::Spec;
use crate::automaton::Automaton;

const WEAK_UNTIL_HINT: &str =
    "For `G(inputs equal) -> G(outputs equal)`, people usually mean `(outputs equal) W !(inputs equal)`.";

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

    /// [`compile`](Self::compile), [`Automaton::with_arity`] or [`closure`](Self::closure), as the options
    /// and the property call for. The result says what it misses, and a refusal what to write instead.
    pub fn compile_with(&self, options: &CompileOptions, limits: &Limits) -> Result<Compiled> {
        let limits = &limits.started();
        let arity = options.arity.unwrap_or(self.arity());
        match self.compile(limits) {
            Ok(canonical) => {
                let (least, arity) = (canonical.arity(), options.arity.unwrap_or(canonical.arity()));
                let warning = (arity < least).then(|| {
                    format!("the minimal arity is {least}; at arity {arity}, violations that need more traces are missed")
                });
                Ok(Compiled {
                    automaton: canonical.with_arity(arity, limits)?,
                    warning: warning.map(Note::from),
                })
            }
            Err(error) if error.kind() != ErrorKind::NotSafety => Err(error),
            Err(_) if options.closure => self.bad_prefixes(arity, limits),
            Err(refusal) => Err(refusal.with_advice(self.advice(arity, limits)?)),
        }
    }

    fn bad_prefixes(&self, arity: usize, limits: &Limits) -> Result<Compiled> {
        let (automaton, at_most) = (self.closure(arity, limits)?, at_most(arity));
        let warning = match automaton.violation() {
            None => format!(
                "the formula is not safety, and has no bad prefix of {at_most}, so no violation can be caught.\n{WEAK_UNTIL_HINT}"
            ),
            Some(_) => format!(
                "the formula is not safety; only its bad prefixes of {at_most} are caught, \
                 and not the violations that need more traces or infinite ones"
            ),
        };
        Ok(Compiled { automaton, warning: Some(warning.into()) })
    }

    fn advice(&self, arity: usize, limits: &Limits) -> Result<String> {
        let prefixes = match arity {
            1..=ADVICE_ARITY => limits.attempt(ADVICE_ROOM, |small| self.closure(arity, small))?,
            _ => None,
        };
        Ok(match prefixes.map(|prefixes| prefixes.violation()) {
            Some(None) => format!("It has no bad prefix of {}.\n{WEAK_UNTIL_HINT}", at_most(arity)),
            _ => format!("`compile --closure` gives its bad prefixes of {}.", at_most(arity)),
        })
    }
}
