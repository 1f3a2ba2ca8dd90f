//! Builds the BDDs of a formula's guards.
//!
//! The plain way, one `ite` for each operator, makes many nodes in vain. But a test that lies wholly above
//! both its outcomes in the order needs no `ite`: its own nodes, with the outcomes for leaves, are the
//! result. So operands are sorted by their span of variables and stacked from the bottom up wherever they
//! do not overlap, which builds a wide equality in one pass. Overlapping ones fall back on `ite`.

use std::cmp::Reverse;

use ksafe_core::{Prop, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::alphabet::Alphabet;
use crate::bdd::{Bdd, Bdds, Var, balanced};
use crate::cache::Cache;
use crate::logic::{Expr, Logic, Node, Operands};
use ksafe_core::deep;

/// The first and the last variable that something can depend on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    top: Var,
    bottom: Var,
}

impl Span {
    const EMPTY: Self = Self { top: Var::MAX, bottom: 0 };

    fn with(self, other: Self) -> Self {
        Self { top: self.top.min(other.top), bottom: self.bottom.max(other.bottom) }
    }
}

/// An operand of a junction. A formula that can go on top of the others never needs a BDD of its own.
#[derive(Clone, Copy)]
enum Operand {
    Formula(Expr),
    Built(Bdd),
}

#[derive(Clone, Copy)]
enum Operator {
    And,
    Or,
    Xor,
}

struct Compiler<'a, 'm> {
    bdds: &'a mut Bdds<'m>,
    logic: &'a Logic,
    /// By node.
    spans: Vec<Span>,
    /// By node and sign. Negations are pushed inwards, which is cheaper than negating a wide BDD.
    done: Vec<[Option<Bdd>; 2]>,
    choices: Cache,
}

/// The BDDs of the outermost guards of some formulas.
pub(super) struct GuardBdds(FxHashMap<Expr, Bdd>);

impl GuardBdds {
    pub fn get(&self, bdds: &mut Bdds<'_>, guard: Expr) -> Result<Bdd> {
        let bdd = self.0[&guard.positive()];
        if guard.is_negated() { bdds.not(bdd) } else { Ok(bdd) }
    }

    /// `cone` must hold all that the guards depend on.
    pub fn build(
        alphabet: &mut Alphabet<'_>,
        logic: &Logic,
        cone: &[Expr],
        order: &[Prop],
        guards: &[Expr],
    ) -> Result<Self> {
        let mut first_vars = vec![0; order.len()];
        for (position, prop) in order.iter().enumerate() {
            first_vars[prop.index()] = alphabet.var(Prop::new(position), 0);
        }
        let mut spans = vec![Span::EMPTY; logic.len()];
        for &expr in cone.iter().filter(|&&expr| logic.is_guard(expr)) {
            spans[expr.index()] = match *logic.node(expr) {
                Node::Atom(prop, trace) => {
                    let var = first_vars[prop.index()] + trace;
                    Span { top: var, bottom: var }
                }
                _ => logic.operands(expr).fold(Span::EMPTY, |all, operand| all.with(spans[operand.index()])),
            };
        }
        let (done, choices) = (vec![[None; 2]; logic.len()], Cache::new());
        let mut compiler = Compiler { bdds: &mut alphabet.bdds, logic, spans, done, choices };
        guards.iter().map(|&guard| Ok((guard, compiler.build(guard)?))).collect::<Result<_>>().map(Self)
    }
}

impl Compiler<'_, '_> {
    fn span(&self, expr: Expr) -> Span {
        self.spans[expr.index()]
    }

    fn operand(&self, expr: Expr) -> (Span, Operand) {
        (self.span(expr), Operand::Formula(expr))
    }

    fn is_atom(&self, expr: Expr) -> bool {
        matches!(self.logic.node(expr), Node::Atom(..))
    }

    fn build(&mut self, expr: Expr) -> Result<Bdd> {
        let sign = usize::from(expr.is_negated());
        if let Some(known) = self.done[expr.index()][sign] {
            return Ok(known);
        }
        let built = deep(|| self.build_new(expr))?;
        self.done[expr.index()][sign] = Some(built);
        Ok(built)
    }

    fn build_new(&mut self, expr: Expr) -> Result<Bdd> {
        let negate = expr.is_negated();
        let (then, otherwise) = (Bdd::constant(!negate), Bdd::constant(negate));
        let is_xor = |operand| matches!(self.logic.node(operand), Node::Xor(..));
        match *self.logic.node(expr) {
            Node::Atom(..) => self.bdds.make(self.span(expr).top, otherwise, then),
            Node::And(ref all) => self.junction(all, negate),
            Node::Xor(a, b) if is_xor(a) || is_xor(b) => self.parity(expr),
            Node::Xor(a, b) if self.is_atom(a) && self.is_atom(b) => self.differ(expr, then, otherwise),
            Node::Xor(a, b) => self.ite(a, b.negated_if(!negate), b.negated_if(negate)),
            Node::Ite(test, high, low) => self.ite(test, high.negated_if(negate), low.negated_if(negate)),
            Node::True => Ok(then),
            Node::Next(_) | Node::Until { .. } | Node::Previous(_) | Node::Since { .. } | Node::State(_) => {
                unreachable!("a guard is not temporal")
            }
        }
    }

    /// Chooses by whether the two atoms of `xor` differ.
    fn differ(&mut self, xor: Expr, then: Bdd, otherwise: Bdd) -> Result<Bdd> {
        let Span { top, bottom } = self.span(xor);
        let low = self.bdds.make(bottom, otherwise, then)?;
        let high = self.bdds.make(bottom, then, otherwise)?;
        self.bdds.make(top, low, high)
    }

    /// Chooses by `expr` between two functions that lie wholly below it.
    fn choose(&mut self, expr: Expr, then: Bdd, otherwise: Bdd) -> Result<Bdd> {
        if expr.is_negated() {
            return self.choose(!expr, otherwise, then);
        }
        if then == otherwise {
            return Ok(then);
        }
        if then.is_constant() && otherwise.is_constant() {
            return self.build(expr.negated_if(then == Bdd::FALSE));
        }
        if self.is_atom(expr) {
            return self.bdds.make(self.span(expr).top, otherwise, then);
        }
        let key = [expr.index() as u32, then.0, otherwise.0];
        if let Some(known) = self.choices.get(key) {
            return Ok(Bdd(known));
        }
        let chosen = deep(|| match *self.logic.node(expr) {
            Node::Xor(a, b) if self.is_atom(a) && self.is_atom(b) => self.differ(expr, then, otherwise),
            _ => match self.stacked(expr) {
                Some(all) => all.into_iter().try_fold(then, |rest, next| self.choose(next, rest, otherwise)),
                None => self.build(expr).and_then(|test| self.bdds.ite(test, then, otherwise)),
            },
        })?;
        self.choices.insert(key, chosen.0, self.bdds.limits)?;
        Ok(chosen)
    }

    /// The operands of a conjunction from the bottom up, if each lies wholly above the one before.
    fn stacked(&self, expr: Expr) -> Option<Operands> {
        let (Node::And(all), None) = (self.logic.node(expr), self.done[expr.index()][0]) else { return None };
        let mut all = all.clone();
        all.sort_unstable_by_key(|&operand| Reverse(self.span(operand)));
        all.windows(2).all(|pair| self.span(pair[1]).bottom < self.span(pair[0]).top).then_some(all)
    }

    /// The conjunction of `all`, negated if so asked. Clauses that start alike have that start factored
    /// out, which turns the pairs of a "two of n" constraint into n clauses.
    fn junction(&mut self, all: &[Expr], negate: bool) -> Result<Bdd> {
        let (outer, inner) =
            if negate { (Operator::Or, Operator::And) } else { (Operator::And, Operator::Or) };
        let (mut operands, mut pairs) = (Vec::with_capacity(all.len()), Vec::new());
        for &operand in all {
            let signed = operand.negated_if(negate);
            match self.logic.node(operand) {
                Node::And(pair) if operand.is_negated() && pair.len() == 2 && all.len() > 2 => {
                    let mut sides = [pair[0], pair[1]].map(|side| side.negated_if(!negate));
                    sides.sort_by_key(|&side| self.span(side));
                    pairs.push((sides[0], sides[1], signed));
                }
                _ => operands.push(self.operand(signed)),
            }
        }
        pairs.sort_by_key(|pair| pair.0);
        for alike in pairs.chunk_by(|a, b| a.0 == b.0) {
            if let [(.., clause)] = *alike {
                operands.push(self.operand(clause));
                continue;
            }
            let rests = self.combine(alike.iter().map(|pair| self.operand(pair.1)).collect(), outer)?;
            let clause = self.combine(vec![self.operand(alike[0].0), built(rests)], inner)?;
            operands.push(built(clause));
        }
        Ok(self.combine(operands, outer)?.1)
    }

    fn ite(&mut self, test: Expr, then: Expr, otherwise: Expr) -> Result<Bdd> {
        let [then, otherwise] = [self.build(then)?, self.build(otherwise)?];
        if self.span(test).bottom < self.bdds.node(then).var.min(self.bdds.node(otherwise).var) {
            return self.choose(test, then, otherwise);
        }
        let test = self.build(test)?;
        self.bdds.ite(test, then, otherwise)
    }

    /// A chain of exclusive ors, which taken link by link would cost the square of its length.
    fn parity(&mut self, root: Expr) -> Result<Bdd> {
        let mut operands = vec![(Span::EMPTY, Operand::Built(Bdd::constant(root.is_negated())))];
        let mut opened = FxHashSet::default();
        let mut todo = vec![root.positive()];
        let is_built = |expr: Expr| expr != root.positive() && self.done[expr.index()][0].is_some();
        while let Some(expr) = todo.pop() {
            match *self.logic.node(expr) {
                Node::Xor(a, b) if !is_built(expr) && opened.insert(expr) => todo.extend([a, b]),
                _ => operands.push(self.operand(expr)),
            }
        }
        Ok(self.combine(operands, Operator::Xor)?.1)
    }

    /// Operands that lie wholly above one another are stacked from the bottom, in linear time.
    /// The stacks are then combined in a balanced tree.
    fn combine(&mut self, mut operands: Vec<(Span, Operand)>, operator: Operator) -> Result<(Span, Bdd)> {
        let whole = operands.iter().fold(Span::EMPTY, |all, operand| all.with(operand.0));
        let neutral = Bdd::constant(matches!(operator, Operator::And));
        operands.sort_by_key(|operand| Reverse(operand.0));
        let mut stacks: Vec<Bdd> = Vec::new();
        for (span, operand) in operands {
            let below = stacks.pop_if(|stack| span.bottom < self.bdds.node(*stack).var).unwrap_or(neutral);
            let (then, otherwise) = match operator {
                Operator::And => (below, Bdd::FALSE),
                Operator::Or => (Bdd::TRUE, below),
                Operator::Xor => (self.bdds.not(below)?, below),
            };
            stacks.push(match operand {
                Operand::Formula(expr) => self.choose(expr, then, otherwise)?,
                Operand::Built(bdd) => self.bdds.ite(bdd, then, otherwise)?,
            });
        }
        let apply = |a, b| match operator {
            Operator::And => self.bdds.and(a, b),
            Operator::Or => self.bdds.or(a, b),
            Operator::Xor => self.bdds.xor(a, b),
        };
        Ok((whole, balanced(stacks, apply)?.unwrap_or(neutral)))
    }
}

fn built((span, bdd): (Span, Bdd)) -> (Span, Operand) {
    (span, Operand::Built(bdd))
}
