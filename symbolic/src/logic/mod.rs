//! One normal form for formulas and automata: LTL with recursive definitions.
//!
//! A state of an automaton becomes a least fixpoint, "a bad prefix starts here". So translation,
//! evaluation and search are each written once, and work on any mixture of the two.

mod import;
mod parts;
mod past;
mod rename;

use std::hash::BuildHasher;
use std::ops::Not;

use hashbrown::HashTable;
pub use import::Fate;
pub(crate) use import::Reading;
use ksafe_core::{Prop, Propositions, narrow};
pub(crate) use parts::Part;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

/// A node of a [`Logic`], or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Expr(u32);

impl Expr {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    /// The number of its node. Operands have smaller ones, but a state's definition may not.
    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }

    pub fn positive(self) -> Self {
        Self(self.0 & !1)
    }
}

impl Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

pub(crate) type Operands = SmallVec<[Expr; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    True,
    Atom(Prop, u32),
    And(Operands),
    /// Over guards only.
    Xor(Expr, Expr),
    /// Over guards only.
    Ite(Expr, Expr, Expr),
    Next(Expr),
    /// `hold U goal`, or `hold W goal` if it is not strong.
    Until {
        strong: bool,
        hold: Expr,
        goal: Expr,
    },
    /// False at the first step.
    Previous(Expr),
    Since {
        hold: Expr,
        goal: Expr,
    },
    /// The least solution of the [`State`] with this number.
    State(u32),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct State {
    pub definition: Expr,
    /// The number of its automaton's first state.
    pub automaton: u32,
    /// Whether the empty word is accepted from here, under [`Reading::Language`].
    pub accepting: bool,
}

#[derive(Clone, Copy, Default)]
struct Facts {
    /// The nesting of temporal operators.
    depth: u32,
    /// Whether something is promised to happen eventually, as the node stands and when negated.
    promises: [bool; 2],
    /// The traces mentioned; bit 63 stands for all from there on.
    traces: u64,
    /// Whether something in it looks at earlier steps.
    past: bool,
}

#[derive(Clone)]
pub(crate) struct Logic {
    pub propositions: Propositions,
    /// Whether the order of the propositions came from an automaton that was small under it.
    pub order_is_known: bool,
    nodes: Vec<Node>,
    facts: Vec<Facts>,
    table: HashTable<Expr>,
    states: Vec<State>,
}

impl Logic {
    pub fn new() -> Self {
        Self {
            propositions: Propositions::new(),
            order_is_known: false,
            nodes: vec![Node::True],
            facts: vec![Facts::default()],
            table: HashTable::new(),
            states: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, expr: Expr) -> &Node {
        &self.nodes[expr.index()]
    }

    pub fn state(&self, number: u32) -> State {
        self.states[number as usize]
    }

    pub fn depth(&self, expr: Expr) -> usize {
        self.facts[expr.index()].depth as usize
    }

    /// Whether it speaks of one step only.
    pub fn is_guard(&self, expr: Expr) -> bool {
        self.depth(expr) == 0
    }

    /// Whether its truth at a step can depend on the steps before.
    pub fn has_past(&self, expr: Expr) -> bool {
        self.facts[expr.index()].past
    }

    /// Whether it is syntactically safe: nothing in it is promised to happen eventually.
    pub fn is_safe(&self, expr: Expr) -> bool {
        !self.facts[expr.index()].promises[usize::from(expr.is_negated())]
    }

    /// The operands of the node, whatever the sign of `expr`. A state has its definition.
    pub fn operands(&self, expr: Expr) -> impl Iterator<Item = Expr> + '_ {
        let (few, many): ([Option<Expr>; 3], &[Expr]) = match *self.node(expr) {
            Node::True | Node::Atom(..) => ([None; 3], &[]),
            Node::And(ref all) => ([None; 3], all),
            Node::Next(a) | Node::Previous(a) => ([Some(a), None, None], &[]),
            Node::Xor(a, b) | Node::Until { hold: a, goal: b, .. } | Node::Since { hold: a, goal: b } => {
                ([Some(a), Some(b), None], &[])
            }
            Node::Ite(a, b, c) => ([Some(a), Some(b), Some(c)], &[]),
            Node::State(number) => ([Some(self.state(number).definition), None, None], &[]),
        };
        few.into_iter().flatten().chain(many.iter().copied())
    }

    /// What is below all the `X` at the top, and `delay` raised by their number.
    pub fn undelayed(&self, mut expr: Expr, mut delay: u32) -> (Expr, u32) {
        while let Node::Next(operand) = *self.node(expr) {
            (expr, delay) = (operand.negated_if(expr.is_negated()), delay + 1);
        }
        (expr, delay)
    }

    /// The nodes that the roots depend on, by number.
    pub fn cone(&self, roots: &[Expr]) -> Vec<Expr> {
        let mut seen = vec![false; self.len()];
        let mut todo = roots.to_vec();
        while let Some(expr) = todo.pop() {
            if !std::mem::replace(&mut seen[expr.index()], true) {
                todo.extend(self.operands(expr).filter(|operand| !seen[operand.index()]));
            }
        }
        (0..self.len()).filter(|&index| seen[index]).map(|index| Expr((index as u32) << 1)).collect()
    }

    fn add(&mut self, node: Node) -> Expr {
        let hash = FxBuildHasher.hash_one(&node);
        if let Some(&known) = self.table.find(hash, |known| self.nodes[known.index()] == node) {
            return known;
        }
        let expr = Expr(narrow(2 * self.nodes.len()));
        self.nodes.push(node);
        self.facts.push(self.facts_of(expr));
        self.table.insert_unique(hash, expr, |known| FxBuildHasher.hash_one(&self.nodes[known.index()]));
        expr
    }

    fn facts_of(&self, expr: Expr) -> Facts {
        let mut facts = Facts::default();
        for operand in self.operands(expr) {
            facts.depth = facts.depth.max(self.facts[operand.index()].depth);
            facts.traces |= self.facts[operand.index()].traces;
            facts.past |= self.has_past(operand);
            facts.promises[0] |= !self.is_safe(operand);
            facts.promises[1] |= !self.is_safe(!operand);
        }
        match *self.node(expr) {
            Node::Atom(_, trace) => facts.traces = 1 << trace.min(63),
            Node::Next(_) => facts.depth += 1,
            Node::Until { strong, .. } => {
                facts.depth += 1;
                facts.promises[usize::from(!strong)] = true;
            }
            Node::Previous(_) | Node::Since { .. } => (facts.depth, facts.past) = (facts.depth + 1, true),
            Node::State(_) => {
                facts = Facts { depth: 1, promises: [true, false], traces: u64::MAX, past: false }
            }
            Node::True | Node::And(_) | Node::Xor(..) | Node::Ite(..) => {}
        }
        facts
    }

    pub fn atom(&mut self, prop: Prop, trace: usize) -> Expr {
        self.add(Node::Atom(prop, trace as u32))
    }

    pub fn and(&mut self, operands: impl IntoIterator<Item = Expr>) -> Expr {
        let mut all: Operands = operands.into_iter().filter(|&operand| operand != Expr::TRUE).collect();
        all.sort_unstable();
        all.dedup();
        if all.first() == Some(&Expr::FALSE) || all.windows(2).any(|pair| pair[0] == !pair[1]) {
            return Expr::FALSE;
        }
        let guards = all.iter().filter(|&&operand| self.is_guard(operand)).count();
        if guards + 1 < all.len() && self.remember_as_one(&mut all) {
            return self.and(all);
        }
        match all[..] {
            [] => Expr::TRUE,
            [only] => only,
            // What speaks of the present step becomes one guard, however wide.
            _ if 1 < guards && guards < all.len() => {
                let (now, mut later): (Vec<Expr>, Vec<Expr>) =
                    all.iter().partition(|&&operand| self.is_guard(operand));
                later.push(self.and(now));
                self.and(later)
            }
            _ => self.add(Node::And(all)),
        }
    }

    pub fn or(&mut self, operands: impl IntoIterator<Item = Expr>) -> Expr {
        !self.and(operands.into_iter().map(Not::not).collect::<Operands>())
    }

    pub fn xor(&mut self, a: Expr, b: Expr) -> Expr {
        let negate = a.is_negated() != b.is_negated();
        let (a, b) = (a.positive().min(b.positive()), a.positive().max(b.positive()));
        let plain = match () {
            () if a == b => Expr::FALSE,
            () if a == Expr::TRUE => !b,
            () if self.is_guard(a) && self.is_guard(b) => self.add(Node::Xor(a, b)),
            () => self.remembered_xor(a, b).unwrap_or_else(|| self.ite(a, !b, b)),
        };
        plain.negated_if(negate)
    }

    pub fn ite(&mut self, test: Expr, then: Expr, otherwise: Expr) -> Expr {
        if then == otherwise {
            return then;
        }
        if [test, then, otherwise].iter().all(|&operand| self.is_guard(operand) && operand.index() != 0) {
            return self.add(Node::Ite(test, then, otherwise));
        }
        let cases = match (then, otherwise) {
            (Expr::TRUE, _) => [test, otherwise],
            (_, Expr::TRUE) => [!test, then],
            _ => [self.and([test, then]), self.and([!test, otherwise])],
        };
        self.or(cases)
    }

    pub fn next(&mut self, operand: Expr) -> Expr {
        if operand.index() == 0 {
            return operand;
        }
        if let Some((_, recalled)) = self.recalled(operand) {
            return recalled;
        }
        self.add(Node::Next(operand.positive())).negated_if(operand.is_negated())
    }

    pub fn until(&mut self, strong: bool, hold: Expr, goal: Expr) -> Expr {
        match (strong, hold, goal) {
            (_, Expr::FALSE, _) | (_, _, Expr::TRUE) | (true, _, Expr::FALSE) => goal,
            (false, Expr::TRUE, _) => hold,
            (false, _, Expr::FALSE) => self.globally(hold),
            _ if hold == goal => goal,
            _ => self.add(Node::Until { strong, hold, goal }),
        }
    }

    pub fn globally(&mut self, operand: Expr) -> Expr {
        !self.until(true, Expr::TRUE, !operand)
    }

    /// A state that is yet to be defined, in the automaton whose first state is given.
    fn add_state(&mut self, automaton: u32, accepting: bool) -> (u32, Expr) {
        let number = narrow(self.states.len());
        self.states.push(State { definition: Expr::FALSE, automaton, accepting });
        (number, self.add(Node::State(number)))
    }
}
