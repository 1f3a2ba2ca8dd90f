//! The past operators in the normal form.
//!
//! Each costs the automaton a bit of memory, so as few as possible are made. A Boolean function of what
//! held one step ago is one thing that held one step ago: `Y a xor Y b` is `Y (a xor b)`. That turns
//! `prev(u) = prev(v)` into one bit, however wide the buses are.

use ksafe_core::deep;
use rustc_hash::FxHashSet;

use super::{Expr, Logic, Node, Operands};

impl Logic {
    /// `Y operand`
    pub fn previous(&mut self, operand: Expr) -> Expr {
        match *self.node(operand) {
            _ if operand == Expr::FALSE => operand,
            Node::Next(now) => {
                let begun = self.previous(Expr::TRUE);
                self.and([begun, now.negated_if(operand.is_negated())])
            }
            _ => self.add(Node::Previous(operand)),
        }
    }

    /// `hold S goal`
    pub fn since(&mut self, hold: Expr, goal: Expr) -> Expr {
        if goal.index() == 0 || hold == Expr::FALSE || hold == goal {
            return goal;
        }
        self.add(Node::Since { hold, goal })
    }

    /// If `expr` only recalls the step before: its value at the first step, and what it recalls.
    pub(super) fn recalled(&self, expr: Expr) -> Option<(bool, Expr)> {
        let Node::Previous(operand) = *self.node(expr) else { return None };
        Some((expr.is_negated(), operand.negated_if(expr.is_negated())))
    }

    fn recall(&mut self, at_first: bool, recalled: Expr) -> Expr {
        self.previous(recalled.negated_if(at_first)).negated_if(at_first)
    }

    /// Makes one of the conjuncts that recall the step before, if there are several.
    pub(super) fn remember_as_one(&mut self, conjuncts: &mut Operands) -> bool {
        let recalls: Vec<(bool, Expr)> = conjuncts.iter().filter_map(|&expr| self.recalled(expr)).collect();
        if recalls.len() < 2 {
            return false;
        }
        conjuncts.retain(|expr| self.recalled(*expr).is_none());
        let all = deep(|| self.and(recalls.iter().map(|recall| recall.1)));
        conjuncts.push(self.recall(recalls.iter().all(|recall| recall.0), all));
        true
    }

    pub(super) fn remembered_xor(&mut self, a: Expr, b: Expr) -> Option<Expr> {
        let (a, b) = self.recalled(a).zip(self.recalled(b))?;
        let differ = deep(|| self.xor(a.1, b.1));
        Some(self.recall(a.0 != b.0, differ))
    }

    /// What must be remembered from one step to the next to evaluate `expr`, in rising order:
    /// the operand of each `Y` in it, and each `S` itself.
    pub fn remembered(&self, expr: Expr) -> Vec<Expr> {
        let (mut seen, mut todo, mut all) = (FxHashSet::default(), vec![expr.positive()], Vec::new());
        while let Some(expr) = todo.pop() {
            match *self.node(expr) {
                Node::Previous(operand) => all.push(operand),
                Node::Since { .. } => all.push(expr),
                _ => {}
            }
            let operands = self.operands(expr).map(Expr::positive);
            todo.extend(operands.filter(|&operand| self.has_past(operand) && seen.insert(operand)));
        }
        all.sort_unstable();
        all.dedup();
        all
    }
}
