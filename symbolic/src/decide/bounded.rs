//! Looks for a short lasso with a SAT solver. Most witnesses are short, also where the automaton
//! that would contain them is far too large to build.

use std::cell::Cell;

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};
use ksafe_core::{Limit, Limits, Prop, Result, Trace, TraceSet};
use rustc_hash::FxHashMap;

use crate::deep;
use crate::logic::{Expr, Logic, Node};

/// Effort is counted in the solver's steps and not in time, so that every run takes the same course.
const MOST_CONFLICTS: usize = 10_000;

/// The solver scans a clause from its start each time, so wide conjunctions become trees.
const FAN_IN: usize = 16;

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

struct Patience<'a> {
    limits: &'a Limits,
    conflicts: usize,
    /// Wide equalities cost a decision for each variable at each conflict. BDDs do better on them.
    decisions_left: Cell<usize>,
}

impl Callbacks for Patience<'_> {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.conflicts += usize::from(matches!(kind, ClauseKind::Learnt));
    }

    fn stop(&self) -> bool {
        let left = self.decisions_left.get();
        let over = left == 0 || left.is_multiple_of(256) && self.limits.check().is_err();
        self.decisions_left.set(if over { 0 } else { left - 1 });
        over || self.conflicts > MOST_CONFLICTS
    }
}

struct Unrolling<'a> {
    solver: Solver<Patience<'a>>,
    logic: &'a Logic,
    known: &'a [Trace],
    bound: Bound,
    truth: Lit,
    /// A guard's literal equals the guard. A temporal formula's literal only implies it.
    literals: FxHashMap<(Expr, usize), Lit>,
    /// The guards that the known steps decide. They are many, and kept for one demand only.
    decided: FxHashMap<(Expr, usize), Lit>,
    undefined: Vec<(Lit, Expr, usize)>,
    atoms: Vec<(Lit, Prop, usize, usize)>,
    clause: Vec<Lit>,
}

impl Unrolling<'_> {
    fn fresh(&mut self) -> Lit {
        Lit::new(self.solver.new_var_default(), true)
    }

    fn require(&mut self, any: impl IntoIterator<Item = Lit>) {
        self.clause.clear();
        self.clause.extend(any);
        self.solver.add_clause_reuse(&mut self.clause);
    }

    fn literal(&mut self, expr: Expr, step: usize) -> Lit {
        let is_guard = self.logic.is_guard(expr);
        if is_guard && expr.is_negated() {
            return !self.literal(!expr, step);
        }
        if let Some(&known) = self.decided.get(&(expr, step)).or_else(|| self.literals.get(&(expr, step))) {
            return known;
        }
        let literal = if is_guard { deep(|| self.gate(expr, step)) } else { self.fresh() };
        if !is_guard {
            self.undefined.push((literal, expr, step));
        }
        let table = if literal.var() == self.truth.var() { &mut self.decided } else { &mut self.literals };
        table.insert((expr, step), literal);
        literal
    }

    fn gate(&mut self, guard: Expr, step: usize) -> Lit {
        let (truth, logic) = (self.truth, self.logic);
        let mut of: Vec<Lit> = logic.operands(guard).map(|operand| self.literal(operand, step)).collect();
        match *logic.node(guard) {
            Node::Atom(prop, trace) => {
                match self.known.get(trace as usize).filter(|known| step < known.len()) {
                    Some(known) => truth ^ !known.holds(step, prop),
                    None => {
                        let atom = self.fresh();
                        self.atoms.push((atom, prop, trace as usize, step));
                        atom
                    }
                }
            }
            Node::Xor(..) if of[1].var() == truth.var() => self.choice(of[1], !of[0], of[0]),
            Node::Xor(..) => self.choice(of[0], !of[1], of[1]),
            Node::Ite(..) => self.choice(of[0], of[1], of[2]),
            _ if of.contains(&!truth) => !truth,
            _ => {
                of.retain(|&operand| operand != truth);
                while of.len() > 1 {
                    of = of.chunks(FAN_IN).map(|chunk| self.conjunction(chunk)).collect();
                }
                of.pop().unwrap_or(truth)
            }
        }
    }

    fn conjunction(&mut self, of: &[Lit]) -> Lit {
        let all = self.fresh();
        of.iter().for_each(|&operand| self.require([!all, operand]));
        self.require(of.iter().map(|&operand| !operand).chain([all]));
        all
    }

    fn choice(&mut self, test: Lit, then: Lit, otherwise: Lit) -> Lit {
        if test.var() == self.truth.var() {
            return if test == self.truth { then } else { otherwise };
        }
        let out = self.fresh();
        for (case, value) in [(test, then), (!test, otherwise)] {
            self.require([!case, !value, out]);
            self.require([!case, value, !out]);
        }
        out
    }

    fn later(&mut self, expr: Expr, step: usize) -> Lit {
        let awaits_acceptance = !expr.is_negated() && matches!(self.logic.node(expr), Node::State(_));
        match self.bound.loop_start {
            _ if step + 1 < self.bound.steps => self.literal(expr, step + 1),
            Some(_) if awaits_acceptance => !self.truth,
            Some(start) => self.literal(expr, start),
            None => self.truth,
        }
    }

    fn define(&mut self, holds: Lit, expr: Expr, step: usize) {
        let (logic, negated) = (self.logic, expr.is_negated());
        match *logic.node(expr) {
            Node::Next(operand) => {
                let later = self.later(operand.negated_if(negated), step);
                self.require([!holds, later]);
            }
            Node::Until { strong, hold, goal } => {
                // Redundant in a lasso, but it refutes `G F a & !G F a` without one.
                if let Some(&opposite) = self.literals.get(&(!expr, step)) {
                    self.require([!holds, !opposite]);
                }
                // One operand ends the wait. Negated, the other is needed even then.
                let (ending, lasting) = if negated { (!hold, !goal) } else { (goal, hold) };
                let (ends, lasts) = (self.literal(ending, step), self.literal(lasting, step));
                self.require([!holds, lasts].into_iter().chain((!negated).then_some(ends)));
                if ends != self.truth && lasts != !self.truth {
                    let later = self.later(expr, step);
                    self.require([!holds, ends, later]);
                }
                if let Some(start) =
                    self.bound.loop_start.filter(|_| strong != negated && step + 1 == self.bound.steps)
                {
                    let in_loop: Vec<Lit> = (start..=step).map(|step| self.literal(ending, step)).collect();
                    self.require(in_loop.into_iter().chain([!holds]));
                }
            }
            _ => {
                let of: Vec<Lit> = logic
                    .operands(expr)
                    .map(|operand| self.literal(operand.negated_if(negated), step))
                    .collect();
                if negated {
                    self.require(of.into_iter().chain([!holds]));
                } else {
                    of.into_iter().for_each(|operand| self.require([!holds, operand]));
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
    let mut solver =
        Solver::new(SolverOpts::default(), Patience { limits, conflicts: 0, decisions_left: Cell::new(0) });
    let truth = Lit::new(solver.new_var_default(), true);
    let (literals, decided, undefined, atoms, clause) = Default::default();
    let mut unrolling =
        Unrolling { solver, logic, known, bound, truth, literals, decided, undefined, atoms, clause };
    unrolling.require([truth]);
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

    unrolling.solver.cb().decisions_left.set(5 * MOST_CONFLICTS + 2 * unrolling.literals.len());
    let answer = unrolling.solver.solve_limited(&assumed);
    limits.check()?;
    Ok(if answer == lbool::TRUE {
        let mut traces = padded(known, bound.steps);
        for &(atom, prop, trace, step) in &unrolling.atoms {
            traces[trace].set(step, prop, unrolling.solver.value_lit(atom) == lbool::TRUE);
        }
        Outcome::Model(traces)
    } else if answer == lbool::FALSE {
        Outcome::Conflict(
            (0..demands.len())
                .filter(|&demand| unrolling.solver.unsat_core_contains_var(assumed[demand].var()))
                .collect(),
        )
    } else {
        Outcome::Unknown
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
