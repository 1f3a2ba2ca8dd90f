//! A SAT solver over a growing graph. It hears only of the gates that a question depends on.

use batsat::{Callbacks, SolverInterface, SolverOpts, lbool};
use ksafe_core::{Limits, Result};

use crate::circuit::{Aig, Lit, Node};

/// About what the solver takes for a variable, and for a clause, with its share of learnt ones.
const VARIABLE_BYTES: usize = 200;
const CLAUSE_BYTES: usize = 100;

struct Watchdog<'a> {
    limits: &'a Limits,
    conflicts_left: u64,
}

impl Callbacks for Watchdog<'_> {
    fn on_new_clause(&mut self, _: &[batsat::Lit], kind: batsat::ClauseKind) {
        self.conflicts_left = self.conflicts_left.saturating_sub((kind == batsat::ClauseKind::Learnt).into());
    }

    fn stop(&self) -> bool {
        self.conflicts_left == 0 || self.limits.check().is_err()
    }
}

pub(super) struct Solver<'a> {
    /// A graph without latches.
    pub gates: Aig,
    solver: batsat::Solver<Watchdog<'a>>,
    variables: Vec<Option<batsat::Var>>,
}

impl<'a> Solver<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        let solver = batsat::Solver::new(SolverOpts::default(), Watchdog { limits, conflicts_left: 0 });
        Self { gates: Aig::new(), solver, variables: Vec::new() }
    }

    /// Makes `fact` hold in all later questions.
    pub fn assert(&mut self, fact: Lit) {
        for conjunct in self.gates.conjuncts(fact) {
            let conjunct = self.encode(conjunct);
            self.add([conjunct]);
        }
    }

    /// Whether the facts are known to contradict each other.
    pub fn is_contradictory(&self) -> bool {
        !self.solver.is_ok()
    }

    /// Whether `goal` can hold, or `None` if that takes more than so many conflicts to tell.
    pub fn can_hold(&mut self, goal: Lit, conflicts: u64) -> Result<Option<bool>> {
        if goal == Lit::FALSE {
            return Ok(Some(false));
        }
        let goal = self.encode(goal);
        self.solver.cb_mut().conflicts_left = conflicts;
        let result = self.solver.solve_limited(&[goal]);
        self.solver.cb().limits.check()?;
        if result == lbool::FALSE {
            self.add([!goal]);
        }
        Ok((result != lbool::UNDEF).then_some(result == lbool::TRUE))
    }

    /// The values of the inputs with which the last goal holds.
    pub fn inputs(&self) -> Vec<bool> {
        let is_true = |variable| self.solver.value_var(variable) == lbool::TRUE;
        let value = |input: &Lit| self.variables.get(input.node()).copied().flatten().is_some_and(is_true);
        self.gates.inputs().iter().map(value).collect()
    }

    pub fn bytes(&self) -> usize {
        self.gates.nodes().len() * Aig::NODE_BYTES
            + self.solver.num_vars() as usize * VARIABLE_BYTES
            + self.solver.num_clauses() as usize * CLAUSE_BYTES
    }

    fn add<const N: usize>(&mut self, clause: [batsat::Lit; N]) {
        self.solver.add_clause_reuse(&mut clause.to_vec());
    }

    /// The solver's literal for a gate, with the clauses that define it.
    fn encode(&mut self, root: Lit) -> batsat::Lit {
        self.variables.resize(self.gates.nodes().len(), None);
        let mut todo = Vec::new();
        let encoded = self.name(root, &mut todo);
        while let Some(gate) = todo.pop() {
            let out = self.name(gate, &mut todo);
            if let Some(operands) = self.gates.as_ite(gate) {
                let [test, then, otherwise] = operands.map(|lit| self.name(lit, &mut todo));
                for (unless, case) in [(!test, then), (test, otherwise)] {
                    self.add([unless, !case, out]);
                    self.add([unless, case, !out]);
                }
                if then != !otherwise {
                    self.add([!then, !otherwise, out]);
                    self.add([then, otherwise, !out]);
                }
            } else if let Node::And(a, b) = self.gates.nodes()[gate.node()] {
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
