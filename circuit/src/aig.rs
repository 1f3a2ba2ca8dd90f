//! And-inverter graphs with structural hashing.

use std::fmt;
use std::ops::Not;

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result};
use rustc_hash::{FxHashMap, FxHashSet};

/// A node or its negation, numbered as in AIGER.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    /// The constant 0.
    pub const FALSE: Self = Self(0);
    /// The constant 1.
    pub const TRUE: Self = Self(1);

    /// One of the two constants.
    pub fn constant(value: bool) -> Self {
        Self(value.into())
    }

    /// Its value, if it is one of the two constants.
    pub fn as_constant(self) -> Option<bool> {
        (self.node() == 0).then_some(self.is_negated())
    }

    /// Its node's position in the graph.
    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// Whether it is the negation of its node.
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The node itself.
    pub fn positive(self) -> Self {
        Self(self.0 & !1)
    }

    /// The negation if `negate`, and else the literal itself.
    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }

    /// Whoever builds from a user's input [admits](Aig::admit) the size first, so this cannot fail.
    fn of_node(node: usize) -> Self {
        Self(u32::try_from(2 * node).expect("a graph has fewer than 2^31 nodes"))
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

/// An input or a latch, by its number among its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Leaf {
    /// Free at each step.
    Input(usize),
    /// Has the value that the step before gave it.
    Latch(usize),
}

/// What a node computes.
#[derive(Clone, Copy, Debug)]
pub enum Node {
    /// The constant, which is node 0.
    False,
    /// An input or a latch.
    Leaf(Leaf),
    /// The conjunction of two earlier literals.
    And(Lit, Lit),
}

/// One bit of state.
#[derive(Clone, Copy, Debug)]
pub struct Latch {
    /// Its value at this step.
    pub now: Lit,
    /// Its value at the next step.
    pub next: Lit,
}

/// A value for each node of a graph.
#[derive(Clone, Debug)]
pub struct Values<T>(Vec<T>);

impl<T: Copy + Not<Output = T>> Values<T> {
    /// The value of a literal.
    pub fn get(&self, lit: Lit) -> T {
        let value = self.0[lit.node()];
        if lit.is_negated() { !value } else { value }
    }
}

/// A sequential circuit in which operands precede their gates. Latches start at 0, unless the
/// owner keeps reset values of its own.
#[derive(Clone, Debug)]
pub struct Aig {
    nodes: Vec<Node>,
    inputs: Vec<Lit>,
    latches: Vec<Latch>,
    gates: FxHashMap<(Lit, Lit), Lit>,
}

/// Its size.
impl fmt::Display for Aig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} inputs, {} latches, {} gates", self.inputs.len(), self.latches.len(), self.gates.len())
    }
}

impl Default for Aig {
    fn default() -> Self {
        Self::new()
    }
}

impl Aig {
    /// About what a node takes, with its entry in the hash table and in a pass's tables.
    pub const NODE_BYTES: usize = 80;

    /// A quarter of what a [`Lit`] can number, which leaves room for what later passes add.
    const MOST_NODES: usize = 1 << 29;

    /// Fails unless so many graphs of so many nodes fit the memory limit, and their nodes can be numbered.
    pub fn admit(nodes: usize, graphs: usize, limits: &Limits) -> Result<()> {
        limits.admit(Limit::Memory, nodes.saturating_mul(graphs * Self::NODE_BYTES))?;
        if nodes > Self::MOST_NODES {
            let message = format!("a circuit can have at most {} gates", Self::MOST_NODES);
            return Err(Error::new(ErrorKind::Limit(Limit::Nodes), message));
        }
        Ok(())
    }

    /// A graph with only the constant.
    pub fn new() -> Self {
        Self {
            nodes: vec![Node::False],
            inputs: Vec::new(),
            latches: Vec::new(),
            gates: FxHashMap::default(),
        }
    }

    /// All nodes, operands first.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The literal of each node.
    pub fn lits(&self) -> impl Iterator<Item = Lit> + use<> {
        (0..self.nodes.len()).map(Lit::of_node)
    }

    /// The inputs, by number.
    pub fn inputs(&self) -> &[Lit] {
        &self.inputs
    }

    /// The latches, by number.
    pub fn latches(&self) -> &[Latch] {
        &self.latches
    }

    /// The literal of a leaf.
    pub fn leaf(&self, leaf: Leaf) -> Lit {
        match leaf {
            Leaf::Input(index) => self.inputs[index],
            Leaf::Latch(index) => self.latches[index].now,
        }
    }

    /// The leaf that this is, or is the negation of.
    pub fn as_leaf(&self, lit: Lit) -> Option<Leaf> {
        if let Node::Leaf(leaf) = self.nodes[lit.node()] { Some(leaf) } else { None }
    }

    fn push(&mut self, node: Node) -> Lit {
        self.nodes.push(node);
        Lit::of_node(self.nodes.len() - 1)
    }

    /// A new input.
    pub fn input(&mut self) -> Lit {
        let lit = self.push(Node::Leaf(Leaf::Input(self.inputs.len())));
        self.inputs.push(lit);
        lit
    }

    /// A new latch, which stays 0 until it gets a [next value](Self::set_next).
    pub fn latch(&mut self) -> Lit {
        let now = self.push(Node::Leaf(Leaf::Latch(self.latches.len())));
        self.latches.push(Latch { now, next: Lit::FALSE });
        now
    }

    /// A new leaf of the same kind.
    pub fn leaf_like(&mut self, leaf: Leaf) -> Lit {
        match leaf {
            Leaf::Input(_) => self.input(),
            Leaf::Latch(_) => self.latch(),
        }
    }

    /// Makes `latch`, which may be negated, take the value `next`.
    pub fn set_next(&mut self, latch: Lit, next: Lit) {
        let Some(Leaf::Latch(index)) = self.as_leaf(latch) else { unreachable!("{latch:?} is no latch") };
        self.latches[index].next = next.negated_if(latch.is_negated());
    }

    /// A latch that is 1 from the step after `event` on.
    pub fn after(&mut self, event: Lit) -> Lit {
        if event == Lit::FALSE {
            return event;
        }
        let latch = self.latch();
        let next = self.or(latch, event);
        self.set_next(latch, next);
        latch
    }

    /// `a & b`
    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Lit::FALSE || a == !b {
            return Lit::FALSE;
        }
        if a == Lit::TRUE || a == b {
            return b;
        }
        if let Some(&gate) = self.gates.get(&(a, b)) {
            return gate;
        }
        let gate = self.push(Node::And(a, b));
        self.gates.insert((a, b), gate);
        gate
    }

    /// `a | b`
    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    /// `!a | b`
    pub fn implies(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(a, !b)
    }

    /// A multiplexer.
    pub fn ite(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        match (then, otherwise) {
            _ if then == otherwise => then,
            (Lit::TRUE, _) => self.or(condition, otherwise),
            (_, Lit::TRUE) => self.or(!condition, then),
            _ => {
                let (high, low) = (self.and(condition, then), self.and(!condition, otherwise));
                self.or(high, low)
            }
        }
    }

    /// `a == b`
    pub fn iff(&mut self, a: Lit, b: Lit) -> Lit {
        // One spelling for all signs and orders, so that hashing finds it again.
        let (x, y) = (a.min(b).positive(), a.max(b).positive());
        self.ite(x, y, !y).negated_if(a.is_negated() != b.is_negated())
    }

    /// The conjunction, as a balanced tree.
    pub fn all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let mut lits: Vec<Lit> = lits.into_iter().filter(|&lit| lit != Lit::TRUE).collect();
        while lits.len() > 1 {
            lits = lits.chunks(2).map(|pair| self.and(pair[0], pair[pair.len() - 1])).collect();
        }
        lits.pop().unwrap_or(Lit::TRUE)
    }

    /// The disjunction, as a balanced tree.
    pub fn any(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(lits.into_iter().map(Not::not))
    }

    /// The condition and the two cases, if `lit` is the three gates of a multiplexer or an xor.
    pub fn as_ite(&self, lit: Lit) -> Option<[Lit; 3]> {
        let Node::And(left, right) = self.nodes[lit.node()] else { return None };
        let (Node::And(a, b), Node::And(c, d)) = (self.nodes[left.node()], self.nodes[right.node()]) else {
            return None;
        };
        let flip = !lit.is_negated();
        [(a, b, c, d), (a, b, d, c), (b, a, c, d), (b, a, d, c)]
            .into_iter()
            .find(|&(condition, _, opposite, _)| {
                left.is_negated() && right.is_negated() && condition == !opposite
            })
            .map(|(condition, then, _, otherwise)| {
                [condition, then.negated_if(flip), otherwise.negated_if(flip)]
            })
    }

    /// The literals that `lit` is the conjunction of. Multiplexers are kept whole.
    pub fn conjuncts(&self, lit: Lit) -> Vec<Lit> {
        let (mut todo, mut seen, mut found) = (vec![lit], FxHashSet::default(), Vec::new());
        while let Some(lit) = todo.pop() {
            match self.nodes[lit.node()] {
                _ if !seen.insert(lit) => {}
                Node::And(a, b) if !lit.is_negated() && self.as_ite(lit).is_none() => todo.extend([b, a]),
                _ => found.push(lit),
            }
        }
        found
    }

    /// For each node, whether it can influence a root, now or later.
    pub fn cone(&self, roots: impl IntoIterator<Item = Lit>) -> Vec<bool> {
        let mut inside = vec![false; self.nodes.len()];
        let mut todo: Vec<Lit> = roots.into_iter().collect();
        while let Some(lit) = todo.pop() {
            if !std::mem::replace(&mut inside[lit.node()], true) {
                match self.nodes[lit.node()] {
                    Node::And(a, b) => todo.extend([a, b]),
                    Node::Leaf(Leaf::Latch(index)) => todo.push(self.latches[index].next),
                    _ => {}
                }
            }
        }
        inside
    }

    /// For each node, whether the present value of a root is computed from it.
    pub fn support(&self, roots: impl IntoIterator<Item = Lit>) -> Vec<bool> {
        let mut inside = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| inside[root.node()] = true);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if let (true, Node::And(a, b)) = (inside[index], node) {
                (inside[a.node()], inside[b.node()]) = (true, true);
            }
        }
        inside
    }

    /// For each node, whether its present value is computed from a latch.
    pub fn reads_latches(&self) -> Vec<bool> {
        let mut reads: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            reads.push(match *node {
                Node::And(a, b) => reads[a.node()] || reads[b.node()],
                node => matches!(node, Node::Leaf(Leaf::Latch(_))),
            });
        }
        reads
    }

    /// One step of simulation, in a logic where conjunction is the minimum.
    pub fn evaluate<T>(&self, mut leaf: impl FnMut(Leaf) -> T) -> Values<T>
    where
        T: Copy + Ord + From<bool> + Not<Output = T>,
    {
        let mut values: Values<T> = Values(Vec::with_capacity(self.nodes.len()));
        for node in &self.nodes {
            let value = match *node {
                Node::False => false.into(),
                Node::Leaf(which) => leaf(which),
                Node::And(a, b) => values.get(a).min(values.get(b)),
            };
            values.0.push(value);
        }
        values
    }

    /// One step of 64 simulations, one in each bit of a word.
    pub fn evaluate_many(&self, mut leaf: impl FnMut(Leaf) -> u64) -> Values<u64> {
        let mut values = Values(Vec::with_capacity(self.nodes.len()));
        for node in &self.nodes {
            let value = match *node {
                Node::False => 0,
                Node::Leaf(which) => leaf(which),
                Node::And(a, b) => values.get(a) & values.get(b),
            };
            values.0.push(value);
        }
        values
    }

    /// The values of the latches in the step after this one.
    pub fn successor<T: Copy + Not<Output = T>>(&self, values: &Values<T>) -> Vec<T> {
        self.latches.iter().map(|latch| values.get(latch.next)).collect()
    }

    /// Adds a leaf to `target` for each of these, in order.
    pub fn copy_leaves_into(&self, target: &mut Self) -> Values<Lit> {
        let leaves: Vec<bool> = self.nodes.iter().map(|node| matches!(node, Node::Leaf(_))).collect();
        self.copy_into(target, Some(&leaves), Self::leaf_like)
    }

    /// Copies the gates into `target`, over the given leaves. Nodes that are not `wanted` become false.
    pub fn copy_into(
        &self,
        target: &mut Self,
        wanted: Option<&[bool]>,
        mut leaf: impl FnMut(&mut Self, Leaf) -> Lit,
    ) -> Values<Lit> {
        let mut copies = Values(Vec::with_capacity(self.nodes.len()));
        for (index, node) in self.nodes.iter().enumerate() {
            let copy = match *node {
                _ if wanted.is_some_and(|wanted| !wanted[index]) => Lit::FALSE,
                Node::False => Lit::FALSE,
                Node::Leaf(which) => leaf(target, which),
                Node::And(a, b) => target.and(copies.get(a), copies.get(b)),
            };
            copies.0.push(copy);
        }
        copies
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_nodes_than_can_be_numbered_are_refused_whatever_the_limits() {
        let roomy = Limits::default().with(Limit::Memory, u64::MAX);
        assert!(Aig::admit(Aig::MOST_NODES, 1, &roomy).is_ok());
        assert_eq!(Aig::admit(1 << 31, 1, &roomy).unwrap_err().kind(), ErrorKind::Limit(Limit::Nodes));
    }
}
