//! Builds the BDDs of a formula's guards.

use ksafe_core::{Prop, Result};
use rustc_hash::FxHashMap;

use super::Space;
use crate::bdd::{Bdd, Bdds, Var, balanced};
use crate::deep;
use crate::logic::{Expr, Logic, Node};

/// A BDD, and the last variable that it can depend on.
#[derive(Clone, Copy)]
struct Built {
    bdd: Bdd,
    bottom: Var,
}

type Op<'m> = fn(&mut Bdds<'m>, Bdd, Bdd) -> Result<Bdd>;

struct Compiler<'a, 'm> {
    bdds: &'a mut Bdds<'m>,
    logic: &'a Logic,
    /// The variable of each proposition on trace 0.
    first_vars: Vec<Var>,
    /// By node and sign. Negations are pushed inwards, which is cheaper than negating a wide BDD.
    done: Vec<[Option<Built>; 2]>,
}

pub(super) fn compile_guards(
    space: &mut Space<'_>,
    logic: &Logic,
    order: &[Prop],
    guards: &[Expr],
) -> Result<FxHashMap<Expr, Bdd>> {
    let mut first_vars = vec![0; order.len()];
    for (position, prop) in order.iter().enumerate() {
        first_vars[prop.index()] = space.var(Prop::new(position), 0);
    }
    let mut compiler =
        Compiler { bdds: &mut space.bdds, logic, first_vars, done: vec![[None; 2]; logic.len()] };
    guards.iter().map(|&guard| Ok((guard, compiler.build(guard)?.bdd))).collect()
}

impl<'m> Compiler<'_, 'm> {
    fn build(&mut self, expr: Expr) -> Result<Built> {
        let sign = usize::from(expr.is_negated());
        if let Some(known) = self.done[expr.index()][sign] {
            return Ok(known);
        }
        let built = deep(|| self.build_new(expr))?;
        self.done[expr.index()][sign] = Some(built);
        Ok(built)
    }

    fn build_new(&mut self, expr: Expr) -> Result<Built> {
        let negate = expr.is_negated();
        match *self.logic.node(expr) {
            Node::Atom(prop, trace) => {
                let var = self.first_vars[prop.index()] + trace;
                Ok(Built {
                    bdd: self.bdds.make(var, Bdd::constant(negate), Bdd::constant(!negate))?,
                    bottom: var,
                })
            }
            Node::And(ref all) => self.junction(all, negate),
            Node::Xor(a, b)
                if [a, b].iter().any(|&operand| matches!(self.logic.node(operand), Node::Xor(..))) =>
            {
                self.parity(expr)
            }
            Node::Xor(a, b) => self.ite(a, b.negated_if(!negate), b.negated_if(negate)),
            Node::Ite(test, then, otherwise) => {
                self.ite(test, then.negated_if(negate), otherwise.negated_if(negate))
            }
            _ => Ok(Built { bdd: Bdd::constant(!negate), bottom: 0 }),
        }
    }

    /// The conjunction of `all`, negated if so asked. Clauses that start alike have that start factored
    /// out, which turns the pairs of a "two of n" constraint into n clauses.
    fn junction(&mut self, all: &[Expr], negate: bool) -> Result<Built> {
        let (outer, inner): (Op<'m>, Op<'m>) =
            if negate { (Bdds::or, Bdds::and) } else { (Bdds::and, Bdds::or) };
        let (mut operands, mut pairs) = (Vec::with_capacity(all.len()), Vec::new());
        for &operand in all {
            match self.logic.node(operand) {
                Node::And(pair) if operand.is_negated() && pair.len() == 2 && all.len() > 2 => {
                    pairs.push([pair[0], pair[1]].map(|side| side.negated_if(!negate)));
                }
                _ => operands.push(self.build(operand.negated_if(negate))?),
            }
        }
        pairs.sort_by_key(|pair| pair[0]);
        for alike in pairs.chunk_by(|a, b| a[0] == b[0]) {
            let rests = alike.iter().map(|pair| self.build(pair[1])).collect::<Result<_>>()?;
            let sides = vec![self.build(alike[0][0])?, self.combine(rests, outer)?];
            operands.push(self.combine(sides, inner)?);
        }
        self.combine(operands, outer)
    }

    fn ite(&mut self, test: Expr, then: Expr, otherwise: Expr) -> Result<Built> {
        let [f, g, h] = [self.build(test)?, self.build(then)?, self.build(otherwise)?];
        Ok(Built { bdd: self.bdds.ite(f.bdd, g.bdd, h.bdd)?, bottom: f.bottom.max(g.bottom).max(h.bottom) })
    }

    /// A chain of exclusive ors, which taken link by link would cost the square of its length.
    fn parity(&mut self, root: Expr) -> Result<Built> {
        let mut operands = vec![Built { bdd: Bdd::constant(root.is_negated()), bottom: 0 }];
        let mut opened = rustc_hash::FxHashSet::default();
        let mut todo = vec![root.positive()];
        while let Some(expr) = todo.pop() {
            match *self.logic.node(expr) {
                Node::Xor(a, b) if self.done[expr.index()][0].is_none() && opened.insert(expr) => {
                    todo.extend([a, b])
                }
                _ => operands.push(self.build(expr)?),
            }
        }
        self.combine(operands, Bdds::xor)
    }

    /// Operands that lie wholly above one another are stacked from the bottom, in linear time.
    /// The stacks are then combined in a balanced tree.
    fn combine(&mut self, mut operands: Vec<Built>, op: Op<'m>) -> Result<Built> {
        let bottom = operands.iter().map(|operand| operand.bottom).max().unwrap_or(0);
        let bdds = &mut *self.bdds;
        operands
            .sort_by_cached_key(|operand| std::cmp::Reverse((bdds.node(operand.bdd).var, operand.bottom)));
        let mut stacks: Vec<Bdd> = Vec::new();
        for operand in operands {
            match stacks.last_mut() {
                Some(stack) if operand.bottom < bdds.node(*stack).var => {
                    *stack = op(bdds, operand.bdd, *stack)?
                }
                _ => stacks.push(operand.bdd),
            }
        }
        Ok(Built { bdd: balanced(stacks, |a, b| op(bdds, a, b))?.unwrap_or(Bdd::TRUE), bottom })
    }
}
