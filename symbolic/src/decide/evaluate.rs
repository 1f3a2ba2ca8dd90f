//! Finds the tuples of a set of lassos that violate a formula.
//!
//! All steps are evaluated at once, as bit vectors. Traces are chosen one quantifier at a time, in
//! three-valued logic, so a choice that already satisfies the formula is not followed further.
//!
//! A past formula need not repeat with the loop from its first round, so the loop is unrolled until all do.

use ksafe_core::{Limit, Limits, Result, TraceSet, has_bit};
use rustc_hash::FxHashMap;

use crate::logic::{Expr, Logic, Node, Part};

/// The steps of a lasso, as the bits of some words.
#[derive(Clone, Copy)]
struct Timeline {
    steps: usize,
    loop_start: usize,
    words: usize,
}

fn bit(bits: &[u64], step: usize) -> u64 {
    bits[step / 64] >> (step % 64) & 1
}

impl Timeline {
    /// The bits of a word that lie past the last step.
    fn padding(self, word: usize) -> u64 {
        (!0_u64).checked_shl((self.steps - 64 * word).min(64) as u32).unwrap_or(0)
    }

    fn next(self, out: &mut [u64], operand: &[u64]) {
        for word in 0..self.words {
            let carry = operand.get(word + 1).map_or(0, |later| later << 63);
            out[word] = (operand[word] & !self.padding(word)) >> 1 | carry;
        }
        out[self.words - 1] |= bit(operand, self.loop_start) << ((self.steps - 1) % 64);
    }

    fn previous(self, out: &mut [u64], at_first: bool, operand: &[u64]) {
        let mut carry = u64::from(at_first);
        for word in 0..self.words {
            (out[word], carry) = (operand[word] << 1 | carry, operand[word] >> 63);
        }
    }

    fn since(self, out: &mut [u64], strong: bool, hold: &[u64], goal: impl Fn(usize) -> u64) {
        let mut carry = u64::from(!strong);
        for word in 0..self.words {
            let mut through = hold[word];
            let mut holds = goal(word) | through & carry;
            for distance in [1, 2, 4, 8, 16, 32] {
                holds |= through & holds << distance;
                through &= through << distance;
            }
            (out[word], carry) = (holds, holds >> 63);
        }
    }

    /// The first pass, from the end, is right at the loop's start; the second is right everywhere.
    fn until(self, out: &mut [u64], strong: bool, hold: &[u64], goal: impl Fn(usize) -> u64) {
        for pass in 0..2 {
            let mut carry = if pass == 0 { u64::from(!strong) } else { bit(out, self.loop_start) };
            for word in (0..self.words).rev() {
                let mut through = hold[word] | self.padding(word);
                let mut holds = goal(word) & !self.padding(word) | through & carry << 63;
                for distance in [1, 2, 4, 8, 16, 32] {
                    holds |= through & holds >> distance;
                    through &= through >> distance;
                }
                (out[word], carry) = (holds, holds & 1);
            }
        }
    }
}

struct Evaluator<'a> {
    logic: &'a Logic,
    time: Timeline,
    cone: Vec<Expr>,
    /// Each node's place in the cone.
    places: Vec<usize>,
    /// By trace and proposition, the steps at which it holds.
    columns: Vec<u64>,
    /// By place and sign, the steps at which the expression surely holds.
    sure: Vec<u64>,
    scratch: Vec<u64>,
}

impl Evaluator<'_> {
    #[inline]
    fn start(&self, expr: Expr) -> usize {
        (2 * self.places[expr.index()] + usize::from(expr.is_negated())) * self.time.words
    }

    #[inline]
    fn of(&self, expr: Expr) -> &[u64] {
        &self.sure[self.start(expr)..][..self.time.words]
    }

    fn compute(&self, expr: Expr, tuple: &[usize], out: &mut [u64]) {
        let negated = expr.is_negated();
        let signed = |operand: Expr| self.of(operand.negated_if(negated));
        let mut fill = |value: &dyn Fn(usize) -> u64| {
            out.iter_mut().enumerate().for_each(|(word, out)| *out = value(word))
        };
        let cases = |test: Expr, then: Expr, otherwise: Expr, word: usize| {
            self.of(test)[word] & signed(then)[word] | self.of(!test)[word] & signed(otherwise)[word]
        };
        match *self.logic.node(expr) {
            Node::True => out.fill(if negated { 0 } else { !0 }),
            Node::Atom(prop, trace) => match tuple.get(trace as usize) {
                Some(chosen) => {
                    let column = (chosen * self.logic.propositions.len() + prop.index()) * self.time.words;
                    fill(&|word| {
                        if negated { !self.columns[column + word] } else { self.columns[column + word] }
                    });
                }
                None => out.fill(0),
            },
            Node::And(ref all) if negated => {
                fill(&|word| all.iter().fold(0, |any, &operand| any | signed(operand)[word]))
            }
            Node::And(ref all) => {
                fill(&|word| all.iter().fold(!0, |all, &operand| all & signed(operand)[word]))
            }
            Node::Xor(a, b) => fill(&|word| cases(a, !b, b, word)),
            Node::Ite(test, then, otherwise) => fill(&|word| cases(test, then, otherwise, word)),
            Node::Next(operand) => self.time.next(out, signed(operand)),
            Node::Until { strong, hold, goal } if negated => {
                self.time.until(out, !strong, signed(goal), |word| signed(hold)[word] & signed(goal)[word]);
            }
            Node::Until { strong, hold, goal } => {
                self.time.until(out, strong, signed(hold), |word| signed(goal)[word])
            }
            Node::Previous(operand) => self.time.previous(out, negated, signed(operand)),
            Node::Since { hold, goal } if negated => {
                self.time.since(out, false, signed(goal), |word| signed(hold)[word] & signed(goal)[word]);
            }
            Node::Since { hold, goal } => self.time.since(out, true, signed(hold), |word| signed(goal)[word]),
            Node::State(state) => out.copy_from_slice(signed(self.logic.state(state).definition)),
        }
    }

    /// Whether `body` holds however the tuple is completed.
    fn surely_holds(
        &mut self,
        body: Expr,
        tuple: &[usize],
        states: &[Expr],
        limits: &Limits,
    ) -> Result<bool> {
        let (words, mut out) = (self.time.words, std::mem::take(&mut self.scratch));
        for &state in states {
            let start = self.start(state);
            self.sure[start..][..words].fill(0);
            self.sure[start + words..][..words].fill(!0);
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            limits.check()?;
            // The states are least fixpoints: everything else is recomputed until they stand still.
            for place in 0..self.cone.len() + states.len() {
                let node = self.cone.get(place).copied().unwrap_or_else(|| states[place - self.cone.len()]);
                let is_state = matches!(self.logic.node(node), Node::State(_));
                if is_state && place < self.cone.len() {
                    continue;
                }
                for expr in [node, !node] {
                    self.compute(expr, tuple, &mut out);
                    let start = self.start(expr);
                    changed |= is_state && self.of(expr) != out;
                    self.sure[start..][..words].iter_mut().zip(&out).for_each(|(old, new)| *old = *new);
                }
            }
        }
        self.scratch = out;
        Ok(self.of(body)[0] & 1 == 1)
    }
}

/// How many steps after the atoms the whole cone repeats with their loop. `Y` repeats one step after its
/// operand. `S` may take one more round, in which it sees all that the loop will ever show.
fn settling_time(logic: &Logic, cone: &[Expr], period: usize) -> usize {
    let mut lags: FxHashMap<Expr, usize> = FxHashMap::default();
    for &expr in cone.iter().filter(|&&expr| logic.has_past(expr)) {
        let own = match logic.node(expr) {
            Node::Previous(_) => 1,
            Node::Since { .. } => period,
            _ => 0,
        };
        let below = logic.operands(expr).filter_map(|operand| lags.get(&operand.positive())).max();
        lags.insert(expr, own + below.unwrap_or(&0));
    }
    lags.into_values().max().unwrap_or(0)
}

/// The first tuples of the lassos that violate `part`, `most` at most.
pub(super) fn violations(
    logic: &Logic,
    part: Part,
    lassos: &TraceSet,
    most: usize,
    limits: &Limits,
) -> Result<Vec<Vec<usize>>> {
    let (cone, loop_start) = (logic.cone(&[part.body]), lassos.loop_start().unwrap_or(0));
    let lag = settling_time(logic, &cone, lassos.step_count() - loop_start);
    let steps = lassos.step_count() + lag;
    let time = Timeline { steps, loop_start: loop_start + lag, words: steps.div_ceil(64) };
    let (count, props) = (lassos.traces().len(), logic.propositions.len());
    limits.admit(Limit::Memory, 8 * time.words * (2 * cone.len() + count * props))?;

    let mut columns = vec![0; count * props * time.words];
    for (number, trace) in lassos.traces().iter().enumerate() {
        for (at, step) in (0..trace.len())
            .chain((loop_start..trace.len()).cycle())
            .take(steps)
            .filter_map(|at| trace.step(at))
            .enumerate()
        {
            for (prop, _) in logic.propositions.iter().filter(|&(prop, _)| has_bit(step, prop)) {
                columns[(number * props + prop.index()) * time.words + at / 64] |= 1 << (at % 64);
            }
        }
    }
    let mut places = vec![0; logic.len()];
    cone.iter().enumerate().for_each(|(place, expr)| places[expr.index()] = place);
    let states: Vec<Expr> =
        cone.iter().copied().filter(|&expr| matches!(logic.node(expr), Node::State(_))).collect();
    let sure = vec![0; 2 * cone.len() * time.words];
    let mut evaluator = Evaluator { logic, time, cone, places, columns, sure, scratch: vec![0; time.words] };

    let (mut found, mut tuple) = (Vec::new(), vec![0]);
    while !tuple.is_empty() && found.len() < most {
        if !evaluator.surely_holds(part.body, &tuple, &states, limits)? {
            if tuple.len() < part.arity {
                tuple.push(0);
                continue;
            }
            found.push(tuple.clone());
        }
        while tuple.pop_if(|last| *last + 1 == count).is_some() {}
        tuple.last_mut().into_iter().for_each(|last| *last += 1);
    }
    Ok(found)
}
