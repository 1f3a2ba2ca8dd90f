//! The form in which a specification is composed with a circuit.

use ksafe_core::{
    ErrorKind, Formula, Heuristic, Limit, Limits, Prop, Propositions, Quantifier, Result, StateId, Trace,
    Truth, evaluate,
};
use ksafe_symbolic::Dfa;
use rustc_hash::FxHashSet;

use crate::{Automaton, Spec};

/// The room for finding the minimal arity. It is counted, not timed, so the choice is always the same;
/// and an automaton that needs more would cost more than the copies that it might save.
const BUDGET: [(Limit, u64); 2] = [(Limit::Nodes, 50_000), (Limit::States, 200)];

#[derive(Clone, Debug)]
pub(super) enum Claim {
    /// The plain body. All tuples are searched anyway, so its closure under trace maps would add nothing.
    Formula(Formula),
    Automaton(Automaton),
}

impl Claim {
    pub fn new(spec: &Spec, limits: &Limits) -> Result<Self> {
        let Some(formula) = spec.formula() else { return spec.compile(limits).map(Self::Automaton) };
        if formula.quantifier() == Quantifier::Forall
            && formula.arity() > 1
            // A witness says which rules fail only if it has their traces.
            && spec.rules().is_empty()
            && limits.uses(Heuristic::FEWER_COPIES)
        {
            match limits.attempt(BUDGET, |small| spec.compile(small)) {
                Ok(Some(automaton)) if automaton.arity() < formula.arity() => {
                    return Ok(Self::Automaton(automaton));
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Limit(Limit::Time)) =>
                {
                    return Err(error);
                }
                _ => {}
            }
        }
        Ok(Self::Formula(formula.clone()))
    }

    pub fn arity(&self) -> usize {
        match self {
            Self::Formula(formula) => formula.arity(),
            Self::Automaton(automaton) => automaton.arity(),
        }
    }

    pub fn propositions(&self) -> &Propositions {
        match self {
            Self::Formula(formula) => formula.propositions(),
            Self::Automaton(automaton) => automaton.dfa().propositions(),
        }
    }

    pub fn trace_names(&self) -> Vec<String> {
        match self {
            Self::Formula(formula) => formula.traces().to_vec(),
            Self::Automaton(_) => (1..=self.arity()).map(|number| format!("trace {number}")).collect(),
        }
    }

    pub fn is_existential(&self) -> bool {
        matches!(self, Self::Formula(formula) if formula.quantifier() == Quantifier::Exists)
    }

    /// Whether a lasso is a witness, whatever its unknown values are.
    pub fn is_witnessed(
        &self,
        steps: usize,
        loop_start: usize,
        atom: impl Fn(Prop, usize, usize) -> Truth,
    ) -> bool {
        let dfa = match self {
            Self::Formula(formula) => {
                return evaluate(formula, steps, loop_start, atom) == self.is_existential().into();
            }
            Self::Automaton(automaton) => automaton.dfa(),
        };
        let read = |state, step| successor(dfa, state, step, &atom);
        let states =
            (0..steps).scan(dfa.initial(), |state, step| read(*state, step).inspect(|next| *state = *next));
        dfa.is_accepting(states.last().unwrap_or(dfa.initial()))
    }
}

/// `None` if a value of the step is unknown.
fn successor(
    dfa: &Dfa,
    state: StateId,
    step: usize,
    atom: impl Fn(Prop, usize, usize) -> Truth,
) -> Option<StateId> {
    let props = || dfa.propositions().iter().map(|(prop, _)| prop);
    let mut letter = Trace::new(dfa.propositions().len());
    for trace in 0..dfa.arity() {
        if props().any(|prop| atom(prop, trace, step) == Truth::Unknown) {
            return None;
        }
        letter.push_props(props().filter(|&prop| atom(prop, trace, step) == Truth::True));
    }
    Some(dfa.step(state, &letter.steps().collect::<Vec<_>>()))
}

/// Whether a lasso satisfies an automaton's property, whatever its unknown values are.
pub(super) fn keeps(
    automaton: &Automaton,
    steps: usize,
    loop_start: usize,
    atom: impl Fn(Prop, usize, usize) -> Truth,
) -> bool {
    let (dfa, mut seen) = (automaton.dfa(), FxHashSet::default());
    let (mut state, mut step) = (dfa.initial(), 0);
    while !dfa.is_sink(state) && seen.insert((state, step)) {
        let Some(next) = successor(dfa, state, step, &atom) else { return false };
        (state, step) = (next, if step + 1 < steps { step + 1 } else { loop_start });
    }
    !dfa.is_accepting(state)
}
