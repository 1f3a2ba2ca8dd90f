//! The diagram learner. It spells letters bit by bit, so the states and the inner nodes of their
//! decision diagrams become the states of one automaton over {0, 1}. It learns that automaton with a
//! discrimination tree for each level (Kearns and Vazirani), and finds the wrong edge in a
//! counterexample by binary search (Rivest and Schapire). Each search adds one node.
//!
//! Any two nodes of a level are parted by a suffix that makes the access word of one bad and not that of
//! the other. So the target has a node of its own for each, and the searches at one arity are at most as
//! many as its nodes. A search always succeeds: replace ever more of a counterexample by the access word
//! of the node that it leads to. The answer starts as the teacher's and ends as the hypothesis's, so it
//! changes at some bit, and the rest of the word parts that bit's edge from its supposed target.

use ksafe_core::{Heuristic, Limit, Result, TraceMap};

use super::diagram::{Diagram, NodeId};
use super::hypothesis::Hypothesis;
use super::index::narrow;
use super::oracle::Oracle;
use super::word::{Order, Word};

type Edge = (NodeId, bool);

/// A place in a discrimination tree.
enum Sieve {
    Leaf(NodeId),
    /// A word goes on to `next[1]` if it is bad with this suffix, and to `next[0]` otherwise.
    Fork {
        suffix: Word,
        next: [usize; 2],
    },
}

/// What is kept for each node of the hypothesis.
struct Class {
    /// A word that leads here.
    access: Word,
    leaf: usize,
    /// The edges that lead here, without the last one of `access`. Those may yet have to move.
    guessed: Vec<Edge>,
}

/// Its words number the propositions in its own order.
pub(super) struct Trees {
    diagram: Diagram,
    order: Order,
    classes: Vec<Class>,
    /// The root of a level's tree has the level's number.
    sieves: Vec<Sieve>,
    /// They are learned from again at a higher arity, which spares the teacher finding them again.
    counterexamples: Vec<Word>,
    bytes: usize,
}

impl Trees {
    /// One node on each level, reached by zeros.
    pub fn new(arity: usize, order: Order, oracle: &mut Oracle<'_>) -> Result<Self> {
        let diagram = Diagram::new(&order.names(&oracle.propositions), arity);
        let (alphabet, levels) = (diagram.alphabet(), diagram.alphabet().levels());
        let (classes, sieves, counterexamples) = Default::default();
        let mut trees = Self { diagram, order, classes, sieves, counterexamples, bytes: 0 };
        for level in 0..levels {
            let node = trees.add_node(level, Word::blank(alphabet, level.min(1)), oracle)?;
            let above = narrow((level + levels - 1) % levels)?;
            trees.diagram.nodes[level].next = [narrow((level + 1) % levels)?; 2];
            trees.classes[node as usize].guessed =
                if level == 0 { vec![(above, false), (above, true)] } else { vec![(above, true)] };
        }
        Ok(trees)
    }

    fn add_node(&mut self, level: usize, access: Word, oracle: &mut Oracle<'_>) -> Result<NodeId> {
        let node = self.diagram.add_node(level, [0; 2])?;
        if level == 0 && oracle.is_bad(&self.order.outward(&access))? {
            self.diagram.violation = Some(node);
        }
        self.bytes += access.bytes() + 256;
        self.classes.push(Class { access, leaf: self.sieves.len(), guessed: Vec::new() });
        self.sieves.push(Sieve::Leaf(node));
        oracle.limits.admit(Limit::Nodes, self.classes.len())?;
        oracle.limits.admit(Limit::Memory, self.bytes + oracle.knowledge.bytes())?;
        Ok(node)
    }

    fn level_below(&self, node: NodeId) -> usize {
        (self.diagram.level(node) + 1) % self.diagram.alphabet().levels()
    }

    fn access_through(&self, (node, bit): Edge) -> Word {
        self.classes[node as usize].access.with_bit(self.diagram.level(node), bit)
    }

    fn word_from(&self, node: NodeId, suffix: &Word) -> Word {
        self.classes[node as usize].access.join(self.diagram.level(node), suffix)
    }

    /// Sends edges down the trees from the given places, all in step, so that their questions are batched.
    fn sift(&mut self, mut falling: Vec<(Edge, usize)>, oracle: &mut Oracle<'_>) -> Result<()> {
        while !falling.is_empty() {
            let (mut questions, mut waiting) = (Vec::new(), Vec::new());
            for (edge, sieve) in falling {
                match &self.sieves[sieve] {
                    &Sieve::Leaf(target) => {
                        self.diagram.nodes[edge.0 as usize].next[usize::from(edge.1)] = target;
                        self.classes[target as usize].guessed.push(edge);
                    }
                    Sieve::Fork { suffix, next } => {
                        let word = self.access_through(edge).join(self.level_below(edge.0), suffix);
                        questions.push(self.order.outward(&word).into_owned());
                        waiting.push((edge, *next));
                    }
                }
            }
            let answers = waiting.into_iter().zip(oracle.are_bad(&questions)?);
            falling = answers.map(|((edge, next), bad)| (edge, next[usize::from(bad)])).collect();
        }
        Ok(())
    }

    /// Gives an edge a target of its own: with `suffix` its word is `bad`, and its old target's is not.
    fn split(&mut self, edge: Edge, suffix: Word, bad: bool, oracle: &mut Oracle<'_>) -> Result<()> {
        let old = self.diagram.next(edge.0, edge.1);
        let new = self.add_node(self.diagram.level(old), self.access_through(edge), oracle)?;
        self.diagram.nodes[edge.0 as usize].next[usize::from(edge.1)] = new;

        let mut next = [self.sieves.len(); 2];
        next[usize::from(bad)] = self.classes[new as usize].leaf;
        let fork = std::mem::replace(&mut self.classes[old as usize].leaf, self.sieves.len());
        self.sieves.push(Sieve::Leaf(old));
        self.bytes += suffix.bytes();
        self.sieves[fork] = Sieve::Fork { suffix, next };

        let doubtful = std::mem::take(&mut self.classes[old as usize].guessed);
        let mut falling: Vec<_> =
            doubtful.into_iter().filter(|&other| other != edge).map(|other| (other, fork)).collect();
        if !self.diagram.is_violation(new) {
            falling.extend([false, true].map(|bit| ((new, bit), self.level_below(new))));
        }
        self.sift(falling, oracle)
    }

    /// A position such that the word keeps its answer when the bits before it are replaced by the
    /// access word of their node, but not when one more bit is. One wrong edge is mostly followed by
    /// another, so the search gallops from `hint`.
    fn wrong_edge(
        &self,
        (word, bad): (&Word, bool),
        path: &[NodeId],
        hint: Option<usize>,
        oracle: &mut Oracle<'_>,
    ) -> Result<usize> {
        let (mut kept, mut lost) = (0, path.len() - 1);
        let mut gallop = hint.map(|hint| (hint, 1));
        while lost - kept > 1 {
            gallop = gallop.filter(|&(probe, _)| kept < probe && probe < lost);
            let probe = gallop.map_or(kept.midpoint(lost), |(probe, _)| probe);
            if oracle.is_bad(&self.order.outward(&self.word_from(path[probe], &word.suffix(probe))))? == bad {
                kept = probe;
                gallop = gallop.map(|(probe, stride)| (probe + stride, 2 * stride));
            } else {
                lost = probe;
            }
        }
        Ok(kept)
    }

    /// Splits nodes until the hypothesis is right on this word. Each split rests on the answers about
    /// two more words, which go to `known`, as the hypothesis may be wrong on those too.
    fn exhaust(&mut self, mut word: Word, known: &mut Vec<Word>, oracle: &mut Oracle<'_>) -> Result<()> {
        let (bad, mut hint, mut path) = (oracle.is_bad(&self.order.outward(&word))?, None, Vec::new());
        loop {
            path.clear();
            path.push(0);
            match self.diagram.run(&word, |node| path.push(node)) {
                None if bad && word.steps() > 0 => {}
                Some(steps @ 1..) if !bad => word = word.prefix(steps),
                _ => return Ok(()),
            }
            let position = self.wrong_edge((&word, bad), &path, hint, oracle)?;
            let (edge, suffix) = ((path[position], word.bit(position)), word.suffix(position + 1));
            known.push(self.word_from(path[position + 1], &suffix));
            known.push(self.word_from(path[position], &word.suffix(position)));
            self.split(edge, suffix, bad, oracle)?;
            hint = oracle.limits.uses(Heuristic::GALLOP).then_some(position + 1);
        }
    }

    pub fn hypothesis(&self, oracle: &Oracle<'_>) -> Hypothesis {
        Hypothesis::of_diagram(&oracle.propositions, self.diagram.clone(), self.order.clone())
    }

    /// Takes a word of at least its arity.
    pub fn learn_from(&mut self, counterexample: &Word, oracle: &mut Oracle<'_>) -> Result<()> {
        let counterexample = self.order.inward(counterexample).into_owned();
        let arity = counterexample.arity();
        let mut known = Vec::new();
        if arity > self.diagram.arity() {
            let counterexamples = std::mem::take(&mut self.counterexamples);
            if oracle.limits.uses(Heuristic::KEEP_COUNTEREXAMPLES) {
                known.extend(counterexamples.iter().rev().map(|word| word.extended(arity)));
            }
            *self = Self { counterexamples, ..Self::new(arity, self.order.clone(), oracle)? };
        }
        // Another order of the traces is a counterexample too, as long as the hypothesis is wrong on it.
        let reorderings = TraceMap::generators(arity)
            .into_iter()
            .filter(|map| (0..arity).all(|trace| map.images().contains(&trace)));
        if oracle.limits.uses(Heuristic::REORDER_COUNTEREXAMPLES) {
            known.extend(reorderings.map(|map| counterexample.select(map.images())));
        }
        known.push(counterexample.clone());
        self.bytes += counterexample.bytes();
        self.counterexamples.push(counterexample);
        while let Some(word) = known.pop() {
            self.exhaust(word, &mut known, oracle)?;
        }
        Ok(())
    }
}
