//! Bounded search with a SAT solver.

use batsat::{Callbacks, SolverInterface, SolverOpts, lbool};
use ksafe_core::{Limit, Limits};

use super::model::Model;
use super::race::{Answer, Context};
use crate::circuit::{Aig, Leaf, Lit, Node};

/// About what the solver takes for a variable, and for a clause, with its share of learnt ones.
const VARIABLE_BYTES: usize = 200;
const CLAUSE_BYTES: usize = 100;

struct Watchdog<'a>(&'a Limits);

impl Callbacks for Watchdog<'_> {
    fn stop(&self) -> bool {
        self.0.check().is_err()
    }
}

/// The model unrolled in time. Hashing folds away what the initial state decides, and the solver
/// hears only of the gates that a question depends on.
struct Unrolling<'a> {
    frames: Aig,
    solver: batsat::Solver<Watchdog<'a>>,
    variables: Vec<Option<batsat::Var>>,
}

/// Looks for a shortest run to the target, one step deeper at a time.
pub(super) fn search(model: &Model, context: &Context) -> Answer {
    let limits = &context.limits;
    let solver = batsat::Solver::new(SolverOpts::default(), Watchdog(limits));
    let mut unrolling = Unrolling { frames: Aig::new(), solver, variables: Vec::new() };
    let mut state = vec![Lit::FALSE; model.aig.latches().len()];
    let mut steps = 0;
    loop {
        steps += 1;
        limits.check()?;
        limits.admit(Limit::Depth, steps)?;
        // The prover beside this search has the other half.
        limits.admit(Limit::Memory, 2 * (unrolling.bytes() + steps * size_of::<Vec<bool>>()))?;
        let values = model.aig.copy_into(&mut unrolling.frames, None, |frames, leaf| match leaf {
            Leaf::Input(_) => frames.input(),
            Leaf::Latch(index) => state[index],
        });
        state = model.aig.successor(&values);
        for conjunct in unrolling.frames.conjuncts(values.get(model.constraint)) {
            let conjunct = unrolling.encode(conjunct);
            unrolling.add([conjunct]);
        }
        let target = unrolling.encode(values.get(model.target));
        if values.get(model.target) != Lit::FALSE {
            let result = unrolling.solver.solve_limited(&[target]);
            if result == lbool::TRUE {
                let width = model.aig.inputs().len();
                let inputs = |step| unrolling.frames.inputs()[step * width..][..width].iter();
                return Ok(Some(
                    (0..steps).map(|step| inputs(step).map(|&lit| unrolling.value(lit)).collect()).collect(),
                ));
            }
            limits.check()?;
            unrolling.add([!target]);
        }
        context.cleared(steps);
        if !unrolling.solver.is_ok() {
            // No run keeps the constraint for this long.
            return Ok(None);
        }
    }
}

impl Unrolling<'_> {
    fn bytes(&self) -> usize {
        self.frames.nodes().len() * Aig::NODE_BYTES
            + self.solver.num_vars() as usize * VARIABLE_BYTES
            + self.solver.num_clauses() as usize * CLAUSE_BYTES
    }

    fn add<const N: usize>(&mut self, clause: [batsat::Lit; N]) {
        self.solver.add_clause_reuse(&mut clause.to_vec());
    }

    fn value(&self, input: Lit) -> bool {
        self.variables[input.node()].is_some_and(|variable| self.solver.value_var(variable) == lbool::TRUE)
    }

    /// The solver's literal for a gate, with the clauses that define it.
    fn encode(&mut self, root: Lit) -> batsat::Lit {
        self.variables.resize(self.frames.nodes().len(), None);
        let mut todo = Vec::new();
        let encoded = self.name(root, &mut todo);
        while let Some(gate) = todo.pop() {
            let out = self.name(gate, &mut todo);
            if let Some(operands) = self.frames.as_ite(gate) {
                let [test, then, otherwise] = operands.map(|lit| self.name(lit, &mut todo));
                for (unless, case) in [(!test, then), (test, otherwise)] {
                    self.add([unless, !case, out]);
                    self.add([unless, case, !out]);
                }
                if then != !otherwise {
                    self.add([!then, !otherwise, out]);
                    self.add([then, otherwise, !out]);
                }
            } else if let Node::And(a, b) = self.frames.nodes()[gate.node()] {
                let [a, b] = [a, b].map(|lit| self.name(lit, &mut todo));
                self.add([!out, a]);
                self.add([!out, b]);
                self.add([out, !a, !b]);
            } else if gate == Lit::FALSE {
                self.add([!out]);
            }
        }
        encoded
    }

    /// The solver's literal for a node, which goes on the list if it is new.
    fn name(&mut self, lit: Lit, todo: &mut Vec<Lit>) -> batsat::Lit {
        let variable = *self.variables[lit.node()].get_or_insert_with(|| {
            todo.push(lit.positive());
            self.solver.new_var_default()
        });
        batsat::Lit::new(variable, !lit.is_negated())
    }
}
