//! Trace maps on formulas. The automata in a formula are copied as far as they are reached.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::{Expr, Logic, Node, Operands, State};
use ksafe_core::deep;

impl Logic {
    /// `expr` with each trace replaced by its image.
    pub fn rename(&mut self, expr: Expr, images: &[usize]) -> Expr {
        if images.iter().copied().eq(0..images.len()) {
            return expr;
        }
        let mut renaming =
            Renaming { images, memo: FxHashMap::default(), copies: FxHashMap::default(), undefined: vec![] };
        let result = self.renamed(expr, &mut renaming);
        while let Some((original, copy)) = renaming.undefined.pop() {
            self.states[copy as usize].definition =
                self.renamed(self.state(original).definition, &mut renaming);
        }
        result
    }

    fn renamed(&mut self, expr: Expr, renaming: &mut Renaming<'_>) -> Expr {
        if let Some(known) = renaming.memo.get(&expr.positive()) {
            return known.negated_if(expr.is_negated());
        }
        let node = self.node(expr).clone();
        let mut new: Operands =
            if matches!(node, Node::State(_)) { smallvec![] } else { self.operands(expr).collect() };
        for operand in &mut new {
            *operand = deep(|| self.renamed(*operand, renaming));
        }
        let result = match node {
            Node::True => Expr::TRUE,
            Node::Atom(prop, trace) => self.atom(prop, renaming.images[trace as usize]),
            Node::And(_) => self.and(new),
            Node::Xor(..) => self.xor(new[0], new[1]),
            Node::Ite(..) => self.ite(new[0], new[1], new[2]),
            Node::Next(_) => self.next(new[0]),
            Node::Until { strong, .. } => self.until(strong, new[0], new[1]),
            Node::Previous(_) => self.previous(new[0]),
            Node::Since { .. } => self.since(new[0], new[1]),
            Node::State(original) => {
                let State { automaton, accepting, .. } = self.state(original);
                let automaton = *renaming.copies.entry(automaton).or_insert(self.states.len() as u32);
                let (copy, state) = self.add_state(automaton, accepting);
                renaming.undefined.push((original, copy));
                state
            }
        };
        renaming.memo.insert(expr.positive(), result);
        result.negated_if(expr.is_negated())
    }
}

struct Renaming<'a> {
    images: &'a [usize],
    memo: FxHashMap<Expr, Expr>,
    /// The copy of each automaton met so far.
    copies: FxHashMap<u32, u32>,
    /// Copied states, with their originals, whose definitions are still to be copied.
    undefined: Vec<(u32, u32)>,
}
