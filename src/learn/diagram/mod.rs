//! A deterministic automaton that reads each letter bit by bit.

mod compare;
mod export;

use std::sync::Arc;

use ksafe_core::{Prop, Propositions, Result};

use super::index::narrow;
use super::word::{Alphabet, Word};

/// A node's number in its [`Diagram`].
pub(super) type NodeId = u32;

/// Complete, and closed under extension. Its propositions are numbered in the order in which it reads them.
#[derive(Clone, Debug)]
pub(super) struct Diagram {
    propositions: Arc<Propositions>,
    alphabet: Alphabet,
    /// Each node leads to the next level, so no test is skipped. Those of level 0 are the states,
    /// and node 0 is the initial one.
    pub(super) nodes: Vec<Node>,
    /// The accepting state. Runs end there, so its successors mean nothing.
    pub(super) violation: Option<NodeId>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub level: u32,
    pub next: [NodeId; 2],
}

impl Diagram {
    /// One without nodes yet.
    pub fn new(propositions: &Arc<Propositions>, arity: usize) -> Self {
        let alphabet = Alphabet { propositions: propositions.len(), arity };
        Self { propositions: propositions.clone(), alphabet, nodes: Vec::new(), violation: None }
    }

    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        self.alphabet.arity
    }

    pub fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    /// The number of states. Linear in the size.
    pub fn state_count(&self) -> usize {
        self.nodes.iter().filter(|node| node.level == 0).count()
    }

    pub fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    pub fn add_node(&mut self, level: usize, next: [NodeId; 2]) -> Result<NodeId> {
        let node = narrow(self.nodes.len())?;
        self.nodes.push(Node { level: narrow(level)?, next });
        Ok(node)
    }

    pub fn level(&self, node: NodeId) -> usize {
        self.nodes[node as usize].level as usize
    }

    pub fn next(&self, node: NodeId, bit: bool) -> NodeId {
        self.nodes[node as usize].next[usize::from(bit)]
    }

    pub fn is_violation(&self, node: NodeId) -> bool {
        self.violation == Some(node)
    }

    /// Runs on a word of at most its arity, shows `visit` the node after each bit, and gives the
    /// length of the shortest accepted prefix.
    pub fn run(&self, word: &Word, mut visit: impl FnMut(NodeId)) -> Option<usize> {
        let mut node = 0;
        for step in 0..word.steps() {
            if self.is_violation(node) {
                return Some(step);
            }
            let letter: smallvec::SmallVec<[&[u64]; 4]> =
                (0..self.arity()).map(|trace| word.step(step, trace.min(word.arity() - 1))).collect();
            for prop in (0..self.alphabet.propositions.max(1)).map(Prop::new) {
                for bits in &letter {
                    node = self.next(node, ksafe_core::has_bit(bits, prop));
                    visit(node);
                }
            }
        }
        self.is_violation(node).then(|| word.steps())
    }

    pub fn accepted_at(&self, word: &Word) -> Option<usize> {
        self.run(word, |_| ())
    }
}
