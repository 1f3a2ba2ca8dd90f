//! Looks for a short lasso with a SAT solver. Most witnesses are short, also where the automaton
//! that would contain them is far too large to build.
//!
//! Each formula gets a literal for each step, which implies its expansion there; the step after the last
//! is the start of the loop. An eventuality that is still owed at the last step must be met inside the
//! loop. So a solution is a lasso that satisfies the demands. Without a loop, all that lies past the last
//! step is granted: every infinite model then gives a solution, so having none refutes the demands.
//!
//! The start of the loop is reached from two steps, and what it recalls must hold at both. That misses
//! the lassos in which a past formula changes from round to round; a longer stem finds those.

use ksafe_core::{Limit, Limits, Prop, Result, Trace, TraceSet};
use ksafe_sat::{Effort, Literal, Solver};
use rustc_hash::FxHashMap;

use crate::logic::{Expr, Logic, Node};
use ksafe_core::deep;

/// Past so many conflicts, the automaton is the better way. They take some tenths of a second.
const MOST_CONFLICTS: u64 = 10_000;

/// How many steps are unrolled, and where the last one leads.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub steps: usize,
    /// `None` grants everything after the last step, so that only a refutation counts.
    pub loop_start: Option<usize>,
}

pub(super) enum Outcome {
    Model(Vec<Trace>),
    /// Some of the demands, by number, that cannot be met together.
    Conflict(Vec<usize>),
    Unknown,
}

struct Unrolling<'a> {
    solver: Solver<'a>,
    logic: &'a Logic,
    known: &'a [Trace],
    bound: Bound,
    /// A guard's literal equals the guard. A temporal formula's literal only implies it.
    literals: FxHashMap<(Expr, usize), Literal>,
    /// The guards that the known steps decide. They are many, and kept for one demand only.
    decided: FxHashMap<(Expr, usize), Literal>,
    undefined: Vec<(Literal, Expr, usize)>,
    atoms: Vec<(Literal, Prop, usize, usize)>,
}

impl Unrolling<'_> {
    fn literal(&mut self, expr: Expr, step: usize) -> Literal {
        let is_guard = self.logic.is_guard(expr);
        if is_guard && expr.is_negated() {
            return !self.literal(!expr, step);
        }
        if let Some(&known) = self.decided.get(&(expr, step)).or_else(|| self.literals.get(&(expr, step))) {
            return known;
        }
        let literal = if is_guard { deep(|| self.gate(expr, step)) } else { self.solver.fresh() };
        if !is_guard {
            self.undefined.push((literal, expr, step));
        }
        let table =
            if self.solver.as_constant(literal).is_some() { &mut self.decided } else { &mut self.literals };
        table.insert((expr, step), literal);
        literal
    }

    fn gate(&mut self, guard: Expr, step: usize) -> Literal {
        let logic = self.logic;
        let of: Vec<Literal> = logic.operands(guard).map(|operand| self.literal(operand, step)).collect();
        match *logic.node(guard) {
            Node::True | Node::And(_) => self.solver.all(of),
            Node::Atom(prop, trace) => self.atom(prop, trace as usize, step),
            Node::Xor(..) => self.solver.xor(of[0], of[1]),
            Node::Ite(..) => self.solver.ite(of[0], of[1], of[2]),
            Node::Next(_) | Node::Until { .. } | Node::Previous(_) | Node::Since { .. } | Node::State(_) => {
                unreachable!("a guard is not temporal")
            }
        }
    }

    fn atom(&mut self, prop: Prop, trace: usize, step: usize) -> Literal {
        if let Some(known) = self.known.get(trace).filter(|known| step < known.len()) {
            return self.solver.constant(known.holds(step, prop));
        }
        let atom = self.solver.fresh();
        self.atoms.push((atom, prop, trace, step));
        atom
    }

    fn later(&mut self, expr: Expr, step: usize) -> Literal {
        let awaits_acceptance = !expr.is_negated() && matches!(self.logic.node(expr), Node::State(_));
        match self.bound.loop_start {
            _ if step + 1 < self.bound.steps => self.literal(expr, step + 1),
            Some(_) if awaits_acceptance => self.solver.constant(false),
            Some(start) => self.literal(expr, start),
            None => self.solver.constant(true),
        }
    }

    /// Makes `holds` imply `unless`, or else that `expr` held at the step before.
    /// At the first step, that is so exactly if `weak`.
    fn recall(&mut self, holds: Literal, unless: Option<Literal>, expr: Expr, weak: bool, step: usize) {
        let at_first = self.solver.constant(weak);
        let on_the_way = step.checked_sub(1).map_or(at_first, |before| self.literal(expr, before));
        let round_the_loop =
            (self.bound.loop_start == Some(step)).then(|| self.literal(expr, self.bound.steps - 1));
        for before in [on_the_way].into_iter().chain(round_the_loop) {
            self.solver.require([!holds, before].into_iter().chain(unless));
        }
    }

    fn define(&mut self, holds: Literal, expr: Expr, step: usize) {
        let (logic, negated) = (self.logic, expr.is_negated());
        match *logic.node(expr) {
            Node::Next(operand) => {
                let later = self.later(operand.negated_if(negated), step);
                self.solver.require([!holds, later]);
            }
            Node::Until { strong, hold, goal } => {
                // Redundant in a lasso, but it refutes `G F a & !G F a` without one.
                if let Some(&opposite) = self.literals.get(&(!expr, step)) {
                    self.solver.require([!holds, !opposite]);
                }
                // One operand ends the wait. Negated, the other is needed even then.
                let (ending, lasting) = if negated { (!hold, !goal) } else { (goal, hold) };
                let (ends, lasts) = (self.literal(ending, step), self.literal(lasting, step));
                self.solver.require([!holds, lasts].into_iter().chain((!negated).then_some(ends)));
                if ends != self.solver.constant(true) && lasts != self.solver.constant(false) {
                    let later = self.later(expr, step);
                    self.solver.require([!holds, ends, later]);
                }
                if let Some(start) =
                    self.bound.loop_start.filter(|_| strong != negated && step + 1 == self.bound.steps)
                {
                    let in_loop: Vec<Literal> =
                        (start..=step).map(|step| self.literal(ending, step)).collect();
                    self.solver.require(in_loop.into_iter().chain([!holds]));
                }
            }
            Node::Previous(operand) => self.recall(holds, None, operand.negated_if(negated), negated, step),
            Node::Since { hold, goal } => {
                let (ending, lasting) = if negated { (!hold, !goal) } else { (goal, hold) };
                let (ends, lasts) = (self.literal(ending, step), self.literal(lasting, step));
                self.solver.require([!holds, lasts].into_iter().chain((!negated).then_some(ends)));
                self.recall(holds, Some(ends), expr, negated, step);
            }
            Node::True | Node::Atom(..) | Node::Xor(..) | Node::Ite(..) => unreachable!("a guard is a gate"),
            // A state's one operand is its definition.
            Node::And(_) | Node::State(_) => {
                let of: Vec<Literal> = logic
                    .operands(expr)
                    .map(|operand| self.literal(operand.negated_if(negated), step))
                    .collect();
                if negated {
                    self.solver.require(of.into_iter().chain([!holds]));
                } else {
                    of.into_iter().for_each(|operand| self.solver.require([!holds, operand]));
                }
            }
        }
    }
}

/// Traces that start as the `known` ones do and meet all `demands` within the bound.
pub(super) fn solve(
    logic: &Logic,
    demands: &[Expr],
    known: &[Trace],
    bound: Bound,
    limits: &Limits,
) -> Result<Outcome> {
    let most_literals = limits.get(Limit::Nodes).min(1 << 23) as usize / 2;
    let (literals, decided, undefined, atoms) = Default::default();
    let solver = Solver::new(limits);
    let mut unrolling = Unrolling { solver, logic, known, bound, literals, decided, undefined, atoms };
    let mut assumed = Vec::new();
    for &demand in demands {
        unrolling.decided.clear();
        assumed.push(unrolling.literal(demand, 0));
        while let Some((literal, expr, step)) = unrolling.undefined.pop() {
            unrolling.define(literal, expr, step);
            limits.check()?;
            if unrolling.literals.len().max(unrolling.decided.len() / 4) > most_literals {
                return Ok(Outcome::Unknown);
            }
        }
    }

    // A few decisions for each conflict, and two sweeps over the formula. Wide equalities need far more,
    // and BDDs do better on them.
    let decisions = 5 * MOST_CONFLICTS + 2 * unrolling.literals.len() as u64;
    let solver = &mut unrolling.solver;
    Ok(match solver.solve(&assumed, Effort { conflicts: MOST_CONFLICTS, decisions })? {
        Some(true) => {
            let mut traces = padded(known, bound.steps);
            for &(atom, prop, trace, step) in &unrolling.atoms {
                traces[trace].set(step, prop, solver.value(atom));
            }
            Outcome::Model(traces)
        }
        Some(false) => {
            Outcome::Conflict((0..demands.len()).filter(|&demand| solver.blames(assumed[demand])).collect())
        }
        None => Outcome::Unknown,
    })
}

/// The traces, continued with empty steps.
pub(super) fn padded(traces: &[Trace], steps: usize) -> Vec<Trace> {
    let mut traces = traces.to_vec();
    for trace in &mut traces {
        (trace.len()..steps).for_each(|_| trace.push(&[]));
    }
    traces
}

/// The first `steps` steps of each lasso.
pub(super) fn unrolled(lassos: &TraceSet, steps: usize) -> Vec<Trace> {
    let (start, end) = (lassos.loop_start().unwrap_or(0), lassos.step_count());
    let unroll = |lasso: &Trace| {
        let mut trace = Trace::new(lassos.propositions().len());
        (0..end)
            .chain((start..end).cycle())
            .take(steps)
            .filter_map(|step| lasso.step(step))
            .for_each(|step| trace.push(step));
        trace
    };
    lassos.traces().iter().map(unroll).collect()
}
