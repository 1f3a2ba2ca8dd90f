//! Shows that automata which run side by side can all be kept from accepting.
//!
//! An *escape* is a lasso for each position of a tuple. If no automaton accepts on it from the state that it is in,
//! the tuple can go on so for ever, and is no bad prefix. Few escapes serve most states, so they are remembered.

use ksafe_core::{Limits, Prop, Result, StateId, Trace, has_bit};
use ksafe_sat::{Effort, Literal, Solver};
use ksafe_symbolic::{Choice, Dfa, GuardId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The questions are about one letter, and mostly need no conflict at all.
const EFFORT: Effort = Effort::conflicts(10_000);

/// An automaton that reads the steps of a log.
pub(super) struct Runner {
    pub dfa: Dfa,
    /// The log's proposition for each of its own.
    pub props: Vec<Prop>,
}

impl Runner {
    #[inline]
    pub fn step<'s>(&self, state: StateId, letter: impl Fn(usize) -> &'s [u64]) -> StateId {
        let bit = |own: Prop, trace| Some(has_bit(letter(trace), self.props[own.index()]));
        self.dfa.step_by(state, |guard| self.dfa.guards().descend(guard, bit) == GuardId::TRUE)
    }

    /// For each state that is not bad, whether it becomes so if all traces take the step `letter`.
    fn deaths(&self, letter: &mut FxHashMap<Prop, Literal>, solver: &mut Solver<'_>) -> Vec<Literal> {
        let constants = [false, true].map(|value| solver.constant(value));
        let guards = self.dfa.guards().fold(constants, |own, _, &low, &high| {
            let bit = *letter.entry(self.props[own.index()]).or_insert_with(|| solver.fresh());
            solver.ite(bit, high, low)
        });
        let mut known = FxHashMap::default();
        let dies = |decision, known: &FxHashMap<_, Literal>| match self.dfa.choice(decision) {
            Choice::Goto(state) => constants[usize::from(self.dfa.is_accepting(state))],
            Choice::Branch(_) => known[&decision],
        };
        for decision in self.dfa.decisions() {
            if let Choice::Branch(branches) = self.dfa.choice(decision) {
                let either = |rest, (guard, next): (GuardId, _)| {
                    solver.ite(guards[guard.index()], dies(next, &known), rest)
                };
                let literal = branches.fold(constants[0], either);
                known.insert(decision, literal);
            }
        }
        let alive = self.dfa.states().filter(|&state| !self.dfa.is_accepting(state));
        alive.map(|state| dies(self.dfa.decision(state), &known)).collect()
    }
}

/// Which steps keep all automata from accepting, whatever their states, if all traces take the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Harmless {
    NoneKnown,
    Some,
    All,
}

impl Harmless {
    pub fn among(runners: &[Runner], limits: &Limits) -> Result<Self> {
        let (mut solver, mut letter) = (Solver::new(limits), FxHashMap::default());
        let lives: Vec<Literal> = runners
            .iter()
            .flat_map(|runner| runner.deaths(&mut letter, &mut solver))
            .map(|dies| !dies)
            .collect();
        let all_live = solver.all(lives);
        Ok(match solver.solve(&[all_live], EFFORT)? {
            Some(true) if solver.solve(&[!all_live], EFFORT)? == Some(false) => Self::All,
            Some(true) => Self::Some,
            _ => Self::NoneKnown,
        })
    }
}

pub(super) struct Escape {
    lassos: Vec<Trace>,
    loop_start: usize,
    /// For each run and each of its states, whether it survives, once that was asked.
    survives: Vec<Vec<Option<bool>>>,
}

impl Escape {
    /// What lassos do after `steps` steps.
    pub fn new(lassos: &[Trace], loop_start: usize, steps: usize, propositions: usize) -> Self {
        let (cycle, stem) = (lassos[0].len() - loop_start, loop_start.saturating_sub(steps));
        let rest = |lasso: &Trace| {
            let mut rest = Trace::new(propositions);
            (steps..steps + stem + cycle).for_each(|step| rest.push(unrolled(lasso, loop_start, step)));
            rest
        };
        Self { lassos: lassos.iter().map(rest).collect(), loop_start: stem, survives: Vec::new() }
    }

    /// Whether a run survives, which reads these positions of the tuple and is in this state.
    #[inline]
    pub fn saves(&mut self, run: usize, runner: &Runner, positions: &[usize], state: StateId) -> bool {
        if self.survives.len() <= run {
            self.survives.resize(run + 1, Vec::new());
        }
        self.survives[run].resize(runner.dfa.state_count(), None);
        let (lassos, loop_start) = (&self.lassos, self.loop_start);
        *self.survives[run][state.index()].get_or_insert_with(|| {
            let over = |state, steps: std::ops::Range<usize>| {
                steps.fold(state, |state, step| {
                    runner.step(state, |trace| unrolled(&lassos[positions[trace]], loop_start, step))
                })
            };
            let (mut state, mut seen) = (over(state, 0..loop_start), FxHashSet::default());
            while seen.insert(state) {
                state = over(state, loop_start..lassos[0].len());
            }
            !runner.dfa.is_accepting(state)
        })
    }
}

/// A step of the infinite trace that a lasso stands for.
pub(super) fn unrolled(lasso: &Trace, loop_start: usize, step: usize) -> &[u64] {
    let within =
        step.checked_sub(loop_start).map_or(step, |later| loop_start + later % (lasso.len() - loop_start));
    lasso.step(within).unwrap_or_default()
}
