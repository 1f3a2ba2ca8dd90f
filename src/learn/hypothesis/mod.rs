//! The learner's guess: a deterministic automaton that reads each letter bit by bit.

mod compare;
mod export;

use std::fmt;
use std::sync::Arc;

use ksafe_core::{Error, Prop, Propositions, Result, TraceSet};

use super::index::narrow;
use super::word::{Alphabet, Word};

/// A node's number in its [`Hypothesis`].
pub(super) type NodeId = u32;

/// What the learner believes so far: a complete deterministic automaton over tuples of traces.
///
/// It accepts the tuples that it holds to be bad, and all their extensions. It need not be minimal,
/// tight or permutation-complete. It serialises as in an equivalence query to a
/// [`ProgramTeacher`](super::ProgramTeacher).
#[derive(Clone)]
pub struct Hypothesis {
    propositions: Arc<Propositions>,
    alphabet: Alphabet,
    /// Each node leads to the next level, so no test is skipped. Those of level 0 are the states,
    /// and node 0 is the initial one.
    pub(super) nodes: Vec<Node>,
    /// The accepting state. Runs end there, so its successors mean nothing.
    pub(super) violation: Option<NodeId>,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub level: u32,
    pub next: [NodeId; 2],
}

impl Hypothesis {
    /// One without nodes yet.
    pub(super) fn new(propositions: &Arc<Propositions>, arity: usize) -> Self {
        let alphabet = Alphabet { propositions: propositions.len(), arity };
        Self { propositions: propositions.clone(), alphabet, nodes: Vec::new(), violation: None }
    }

    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        self.alphabet.arity
    }

    /// The teacher's propositions.
    pub fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    /// The number of states. Linear in the size.
    pub fn state_count(&self) -> usize {
        self.nodes.iter().filter(|node| node.level == 0).count()
    }

    /// Whether it accepts the traces as a tuple, in their order, with the last one repeated if they
    /// are too few. Fails if they are none, too many, lassos, or of different lengths.
    pub fn accepts(&self, tuple: &TraceSet) -> Result<bool> {
        tuple.admit_as_word(self.arity())?;
        let word = Word::from_set(tuple, &self.propositions);
        let word = word.ok_or_else(|| Error::input("the traces of a word must have one length"))?;
        Ok(self.accepted_at(&word).is_some())
    }

    pub(super) fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    pub(super) fn add_node(&mut self, level: usize, next: [NodeId; 2]) -> Result<NodeId> {
        let node = narrow(self.nodes.len())?;
        self.nodes.push(Node { level: narrow(level)?, next });
        Ok(node)
    }

    pub(super) fn level(&self, node: NodeId) -> usize {
        self.nodes[node as usize].level as usize
    }

    pub(super) fn next(&self, node: NodeId, bit: bool) -> NodeId {
        self.nodes[node as usize].next[usize::from(bit)]
    }

    pub(super) fn is_violation(&self, node: NodeId) -> bool {
        self.violation == Some(node)
    }

    /// Runs on a word of at most its arity, shows `visit` the node after each bit, and gives the
    /// length of the shortest accepted prefix.
    pub(super) fn run(&self, word: &Word, mut visit: impl FnMut(NodeId)) -> Option<usize> {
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

    pub(super) fn accepted_at(&self, word: &Word) -> Option<usize> {
        self.run(word, |_| ())
    }
}

impl fmt::Debug for Hypothesis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hypothesis")
            .field("arity", &self.arity())
            .field("states", &self.state_count())
            .finish_non_exhaustive()
    }
}
