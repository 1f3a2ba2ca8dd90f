//! Universal quantifiers distribute over conjunctions. So each conjunct is a property of its own,
//! over only the traces that it mentions.

use std::collections::BTreeMap;

use ksafe_core::{Heuristic, Limits};
use rustc_hash::FxHashMap;

use super::{Expr, Logic, Node};
use ksafe_core::deep;

/// A property: all tuples of `arity` traces satisfy `body`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Part {
    pub arity: usize,
    pub body: Expr,
}

impl Logic {
    /// The operand of `G`, if that is what `expr` is.
    fn under_globally(&self, expr: Expr) -> Option<Expr> {
        match *self.node(expr) {
            Node::Until { strong: true, hold: Expr::TRUE, goal } if expr.is_negated() => Some(!goal),
            _ => None,
        }
    }

    /// Whether `expr` is a guard that must hold now, or always.
    pub fn is_invariant(&self, expr: Expr) -> bool {
        self.is_guard(self.under_globally(expr).unwrap_or(expr))
    }

    fn conjuncts(&mut self, expr: Expr, memo: &mut FxHashMap<Expr, Vec<Expr>>) -> Vec<Expr> {
        if let Some(known) = memo.get(&expr) {
            return known.clone();
        }
        let mut of = |logic: &mut Self, operand| deep(|| logic.conjuncts(operand, memo));
        let mut all: Vec<Expr> = match (self.node(expr).clone(), self.under_globally(expr)) {
            _ if self.is_guard(expr) => vec![expr],
            (_, Some(always)) => of(self, always).into_iter().map(|part| self.globally(part)).collect(),
            (Node::And(all), _) if !expr.is_negated() => {
                all.into_iter().flat_map(|part| of(self, part)).collect()
            }
            (Node::Next(later), _) => match of(self, later.negated_if(expr.is_negated())) {
                // `G[0..n]` nests n conjunctions under `X`, which must not become n² nodes.
                parts if parts.len() <= 8 => parts.into_iter().map(|part| self.next(part)).collect(),
                _ => vec![expr],
            },
            _ => vec![expr],
        };
        all.sort_unstable();
        all.dedup();
        memo.insert(expr, all.clone());
        all
    }

    /// The property as a conjunction of distinct smaller ones, by rising arity. There is at least one.
    pub fn split(&mut self, whole: Part) -> Vec<Part> {
        let mut parts = Vec::new();
        let mut always: BTreeMap<usize, Vec<Expr>> = BTreeMap::new();
        for conjunct in self.conjuncts(whole.body, &mut FxHashMap::default()) {
            let mentioned = self.facts[conjunct.index()].traces;
            let is_mentioned = |trace: usize| mentioned >> trace.min(63) & 1 == 1;
            let before = |trace: usize| (0..trace).filter(|&other| is_mentioned(other)).count();
            let images: Vec<usize> = (0..whole.arity)
                .map(|trace| if is_mentioned(trace) { before(trace) } else { trace })
                .collect();
            let part = Part { arity: before(whole.arity).max(1), body: self.rename(conjunct, &images) };
            match self.under_globally(part.body).filter(|&guard| self.is_guard(guard)) {
                Some(guard) => always.entry(part.arity).or_default().push(guard),
                None => parts.push(part),
            }
        }
        // A thousand invariants are one wide guard, and not a thousand products.
        for (arity, guards) in always {
            let guard = self.and(guards);
            parts.push(Part { arity, body: self.globally(guard) });
        }
        parts.sort_unstable();
        parts.dedup();
        parts
    }

    /// A few parts are best taken one by one. Many only have a small product if they move together,
    /// and then one formula is cheaper.
    pub fn joined_if_many(&mut self, parts: &[Part], limits: &Limits) -> Vec<Part> {
        /// The product of more independent parts than this fits in no memory.
        const MANY: usize = 64;
        if parts.len() > MANY && limits.uses(Heuristic::JOIN_MANY) {
            self.joined_by_arity(parts)
        } else {
            parts.to_vec()
        }
    }

    /// The same conjunction, with one part for each arity.
    pub fn joined_by_arity(&mut self, parts: &[Part]) -> Vec<Part> {
        let join =
            |like: &[Part]| Part { arity: like[0].arity, body: self.and(like.iter().map(|part| part.body)) };
        parts.chunk_by(|a, b| a.arity == b.arity).map(join).collect()
    }
}
