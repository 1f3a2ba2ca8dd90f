//! Gates as clauses (Tseitin's encoding).
//!
//! Each gate gets a literal, and clauses that make it equal to its function in every solution. Both
//! directions are encoded, so a gate's literal may be used with either sign.

use crate::{Literal, Solver};

/// The solver scans a clause from its start each time, so wide conjunctions become trees.
const FAN_IN: usize = 16;

impl Solver<'_> {
    /// Makes `out` equal to the conjunction.
    pub fn define_all(&mut self, out: Literal, operands: &[Literal]) {
        operands.iter().for_each(|&operand| self.require([!out, operand]));
        self.require(operands.iter().map(|&operand| !operand).chain([out]));
    }

    /// Makes `out` equal to `then` where `test` holds, and to `otherwise` elsewhere.
    pub fn define_ite(&mut self, out: Literal, [test, then, otherwise]: [Literal; 3]) {
        for (unless, case) in [(!test, then), (test, otherwise)] {
            self.require([unless, !case, out]);
            self.require([unless, case, !out]);
        }
        // These follow from the others, and let equal cases decide the gate before its test is known.
        if then != !otherwise {
            self.require([!then, !otherwise, out]);
            self.require([then, otherwise, !out]);
        }
    }

    /// A literal for the conjunction. Constants are folded.
    pub fn all(&mut self, mut operands: Vec<Literal>) -> Literal {
        if operands.contains(&self.constant(false)) {
            return self.constant(false);
        }
        operands.retain(|&operand| operand != self.constant(true));
        while operands.len() > 1 {
            let gate = |few: &[Literal]| {
                let out = self.fresh();
                self.define_all(out, few);
                out
            };
            operands = operands.chunks(FAN_IN).map(gate).collect();
        }
        operands.pop().unwrap_or(self.constant(true))
    }

    /// A literal for the choice. A constant test is folded.
    pub fn ite(&mut self, test: Literal, then: Literal, otherwise: Literal) -> Literal {
        if let Some(value) = self.as_constant(test) {
            return if value { then } else { otherwise };
        }
        let out = self.fresh();
        self.define_ite(out, [test, then, otherwise]);
        out
    }

    /// A literal for the exclusive or. Constants are folded.
    pub fn xor(&mut self, a: Literal, b: Literal) -> Literal {
        if self.as_constant(b).is_some() { self.ite(b, !a, a) } else { self.ite(a, !b, b) }
    }
}

#[cfg(test)]
mod tests {
    use ksafe_core::Limits;

    use super::*;
    use crate::Effort;

    /// Each gate is kept beside its truth table over four inputs.
    #[test]
    fn a_gate_can_take_only_the_value_of_its_function() {
        let (limits, mut rng) = (Limits::default(), fastrand::Rng::with_seed(1));
        let mut solver = Solver::new(&limits);
        let inputs = [0xaaaa_u16, 0xcccc, 0xf0f0, 0xff00].map(|table| (solver.fresh(), table));
        let mut gates = [&inputs[..], &[(solver.constant(true), 0xffff)]].concat();
        for round in 0..60 {
            let mut pick = || {
                let (literal, table) = gates[rng.usize(..gates.len())];
                if rng.bool() { (literal, table) } else { (!literal, !table) }
            };
            let [a, b, c] = [pick(), pick(), pick()];
            gates.push(match round % 4 {
                0 => (solver.all(vec![a.0, b.0]), a.1 & b.1),
                1 => (solver.all([a.0, b.0, c.0].repeat(FAN_IN)), a.1 & b.1 & c.1),
                2 => (solver.xor(a.0, b.0), a.1 ^ b.1),
                _ => (solver.ite(a.0, b.0, c.0), a.1 & b.1 | !a.1 & c.1),
            });
        }
        for (row, &(gate, table)) in (0..16).flat_map(|row| gates.iter().map(move |gate| (row, gate))) {
            let fixed = inputs.map(|(input, table)| input.negated_if(table >> row & 1 == 0));
            let mut can_be = |literal| solver.solve(&[&fixed[..], &[literal]].concat(), Effort::UNLIMITED);
            assert_eq!(can_be(gate).unwrap(), Some(table >> row & 1 == 1));
            assert_eq!(can_be(!gate).unwrap(), Some(table >> row & 1 == 0));
        }
    }
}
