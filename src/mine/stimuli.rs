//! Inputs for a system, chosen to collide.
//!
//! Random runs never agree on a wide input, so they test no rule about it. Here runs come in families: a random one,
//! and relatives that share some of its values and have others drawn again. A relative that differs in little shows
//! which causes are needed. One that is *aimed* at a rule shares just what the rule's premise asks for, and so is the
//! hardest test of it.

use fastrand::Rng;
use ksafe_core::{Prop, Propositions, Trace, TraceSet};

use super::explain::Dependency;
use super::signal::Signal;
use crate::dice::{below, pick};

/// The runs of a family. More would collide more often, and see less of the system.
const FAMILY: usize = 4;

/// How many values all inputs share beside 0, 1 and all ones, so that two buses are sometimes equal.
const SHARED_VALUES: u64 = 2;

/// A reset comes again once in so many steps of some runs, so that its effect shows but does not hide the rest.
const RESET_PERIOD: usize = 16;

/// The number of the reset among the inputs, and its active level.
pub(super) type Reset = (usize, bool);

/// How a run draws the values of one input.
#[derive(Clone, Copy)]
enum Style {
    Uniform,
    /// From a few values that designs tend to treat specially.
    Corners,
    /// It mostly keeps its value.
    Steady,
    /// All its bits mostly have this value.
    Mostly(bool),
}

pub(super) struct Stimuli {
    propositions: Propositions,
    inputs: Vec<Vec<Prop>>,
    reset: Option<Reset>,
    steps: usize,
    rng: Rng,
    shared: u64,
}

impl Stimuli {
    pub fn new(inputs: &[Signal], reset: Option<Reset>, steps: usize, seed: u64) -> Self {
        let mut propositions = Propositions::new();
        let inputs =
            inputs.iter().map(|input| input.bits.iter().map(|bit| propositions.add(bit)).collect()).collect();
        let mut rng = Rng::with_seed(seed);
        Self { propositions, inputs, reset, steps, shared: rng.u64(..), rng }
    }

    /// So many runs. Half of the relatives are aimed at the rules, and some families descend from the pivots.
    pub fn draw(&mut self, runs: usize, rules: &[&Dependency], pivots: &[&Trace]) -> TraceSet {
        let mut traces = Vec::new();
        while traces.len() < runs {
            let rule = pick(&mut self.rng, rules).copied();
            let pivot = pick(&mut self.rng, pivots).filter(|_| below(&mut self.rng, 4) == 0);
            let base = pivot.map_or_else(|| self.random_for(rule), |&pivot| pivot.clone());
            for _ in 1..FAMILY {
                let relative = match rule.filter(|_| pivot.is_none() && self.rng.bool()) {
                    Some(rule) => self.aimed(&base, rule),
                    None => self.relative(&base),
                };
                traces.push(relative);
            }
            traces.push(base);
        }
        traces.truncate(runs);
        if let Some((reset, active)) = self.reset {
            traces.iter_mut().for_each(|trace| trace.set(0, self.inputs[reset][0], active));
        }
        TraceSet::new(self.propositions.clone(), traces)
    }

    fn random(&mut self) -> Trace {
        let (mut trace, is_plain) = (Trace::new(self.propositions.len()), below(&mut self.rng, 3) == 0);
        (0..self.steps).for_each(|_| trace.push(&[]));
        for input in 0..self.inputs.len() {
            let styles = [Style::Corners, Style::Steady, Style::Mostly(false), Style::Mostly(true)];
            let style =
                styles.get(below(&mut self.rng, 6)).copied().filter(|_| !is_plain).unwrap_or(Style::Uniform);
            (0..self.steps).for_each(|step| self.set(&mut trace, step, input, style));
        }
        if let Some((reset, active)) = self.reset {
            let recurs = self.rng.bool();
            for step in 0..self.steps {
                trace.set(
                    step,
                    self.inputs[reset][0],
                    active == (recurs && below(&mut self.rng, RESET_PERIOD) == 0),
                );
            }
        }
        trace
    }

    /// A random run that meets the rule's condition at least half of the time, if an input decides that.
    fn random_for(&mut self, rule: Option<&Dependency>) -> Trace {
        let mut trace = self.random();
        if let Some(condition) = rule.and_then(|rule| rule.condition)
            && let Some(bits) = self.inputs.get(condition.cause.signal)
        {
            for step in (0..self.steps).filter(|_| self.rng.bool()) {
                bits.iter()
                    .enumerate()
                    .for_each(|(at, &bit)| trace.set(step, bit, condition.value >> at & 1 == 1));
            }
        }
        trace
    }

    fn set(&mut self, trace: &mut Trace, step: usize, input: usize, style: Style) {
        let (is_usual, corner) = (below(&mut self.rng, 8) > 0, self.rng.u64(..3 + SHARED_VALUES));
        let mut shared = Rng::with_seed(self.shared.wrapping_add(corner));
        for (at, &bit) in self.inputs[input].iter().enumerate() {
            let value = match (style, corner) {
                (Style::Corners, 0 | 1) => corner == 1 && at == 0,
                (Style::Corners, 2) => true,
                (Style::Corners, _) => shared.bool(),
                (Style::Steady, _) if is_usual && step > 0 => trace.holds(step - 1, bit),
                (Style::Mostly(value), _) if is_usual => value,
                _ => self.rng.bool(),
            };
            trace.set(step, bit, value);
        }
    }

    fn copy(&self, from: &Trace, to: &mut Trace, step: usize, input: usize) {
        self.inputs[input].iter().for_each(|&bit| to.set(step, bit, from.holds(step, bit)));
    }

    fn relative(&mut self, base: &Trace) -> Trace {
        let (mut trace, other, count) = (base.clone(), self.random(), self.inputs.len());
        let (one, turn, kind) =
            (below(&mut self.rng, count), below(&mut self.rng, self.steps), below(&mut self.rng, 8));
        for input in 0..count {
            let is_picked = self.rng.bool();
            for step in 0..self.steps {
                let is_drawn_again = match kind {
                    0 => input == one,
                    1 => input == one && step == turn,
                    2 => input == one && below(&mut self.rng, 4) == 0,
                    3 => is_picked,
                    4 => step >= turn,
                    5 => self.rng.bool(),
                    6 => below(&mut self.rng, 2 * count) == 0,
                    _ => {
                        // Comparisons of wide values differ only between close ones.
                        let bit = self.inputs[input][below(&mut self.rng, self.inputs[input].len())];
                        trace.set(
                            step,
                            bit,
                            base.holds(step, bit) != (input == one && below(&mut self.rng, 4) == 0),
                        );
                        false
                    }
                };
                if is_drawn_again {
                    self.copy(&other, &mut trace, step, input);
                }
            }
        }
        trace
    }

    /// A run that meets the premise together with the base at some steps, as far as inputs decide that.
    fn aimed(&mut self, base: &Trace, rule: &Dependency) -> Trace {
        let (mut trace, period) = (self.random(), 1 << below(&mut self.rng, 4));
        let causes = rule.causes.iter().copied().chain(rule.condition.map(|condition| condition.cause));
        let causes: Vec<_> = causes.filter(|cause| cause.signal < self.inputs.len()).collect();
        for target in 0..self.steps {
            let is_met = below(&mut self.rng, period) == 0;
            for cause in causes.iter().filter(|cause| is_met && cause.delay <= target) {
                let last = target - cause.delay;
                (if cause.is_history { 0 } else { last }..=last)
                    .for_each(|step| self.copy(base, &mut trace, step, cause.signal));
            }
        }
        trace
    }
}
