//! A SAT solver over a growing graph. It hears only of the gates that a question depends on.

use ksafe_core::{Limits, Result};
use ksafe_sat::{Effort, Literal};

use crate::aig::{Aig, Lit, Node};

pub(crate) struct GateSolver<'a> {
    /// A graph without latches.
    pub gates: Aig,
    solver: ksafe_sat::Solver<'a>,
    variables: Vec<Option<Literal>>,
}

impl<'a> GateSolver<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        Self { gates: Aig::new(), solver: ksafe_sat::Solver::new(limits), variables: Vec::new() }
    }

    /// Makes `fact` hold in all later questions.
    pub fn assert(&mut self, fact: Lit) {
        for conjunct in self.gates.conjuncts(fact) {
            let conjunct = self.encode(conjunct);
            self.solver.require([conjunct]);
        }
    }

    /// Whether the facts are known to contradict each other.
    pub fn is_contradictory(&self) -> bool {
        self.solver.is_contradictory()
    }

    /// Whether `goal` can hold, or `None` if that takes more than so many conflicts to tell.
    pub fn can_hold(&mut self, goal: Lit, conflicts: u64) -> Result<Option<bool>> {
        if goal == Lit::FALSE {
            return Ok(Some(false));
        }
        let goal = self.encode(goal);
        let answer = self.solver.solve(&[goal], Effort::conflicts(conflicts))?;
        if answer == Some(false) {
            self.solver.require([!goal]);
        }
        Ok(answer)
    }

    /// The values of the inputs with which the last goal holds.
    pub fn inputs(&self) -> Vec<bool> {
        let is_true = |variable| self.solver.value(variable);
        let value = |input: &Lit| self.variables.get(input.node()).copied().flatten().is_some_and(is_true);
        self.gates.inputs().iter().map(value).collect()
    }

    pub fn bytes(&self) -> usize {
        self.gates.nodes().len() * Aig::NODE_BYTES + self.solver.bytes()
    }

    /// The solver's literal for a gate, with the clauses that define it.
    fn encode(&mut self, root: Lit) -> Literal {
        self.variables.resize(self.gates.nodes().len(), None);
        self.variables[Lit::FALSE.node()] = Some(self.solver.constant(false));
        let mut todo = Vec::new();
        let encoded = self.name(root, &mut todo);
        while let Some(gate) = todo.pop() {
            let out = self.name(gate, &mut todo);
            if let Some(operands) = self.gates.as_ite(gate) {
                let operands = operands.map(|lit| self.name(lit, &mut todo));
                self.solver.define_ite(out, operands);
            } else if let Node::And(a, b) = self.gates.nodes()[gate.node()] {
                let operands = [a, b].map(|lit| self.name(lit, &mut todo));
                self.solver.define_all(out, &operands);
            }
        }
        encoded
    }

    /// The solver's literal for a node, which goes on the list if it is new.
    fn name(&mut self, lit: Lit, todo: &mut Vec<Lit>) -> Literal {
        let variable = *self.variables[lit.node()].get_or_insert_with(|| {
            todo.push(lit.positive());
            self.solver.fresh()
        });
        variable.negated_if(lit.is_negated())
    }
}
