//! All traces so far, as a trie whose crowded nodes find their children by hashing.
//!
//! Beside the trie there can be a *pool* for a depth. Its children, the *classes*, are the distinct
//! letters of the next step, each with the trie nodes that have this letter.
//!
//! Nothing is ever removed, and nodes are numbered as they come. So the trie as it was after any
//! trace is the nodes below some number, and many traces can be searched at once.

use std::hash::Hasher;

use hashbrown::HashTable;
use ksafe_core::Trace;
use rustc_hash::FxHasher;

/// A node of the trie, a pool or a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct NodeId(pub u32);

impl NodeId {
    /// The root is nobody's child, so it also ends the linked lists.
    pub const ROOT: Self = Self(0);
    /// The highest bit is left to tuples, and one step adds up to three nodes. The monitor stays below
    /// this, and an index has at most one entry for each node, so all their numbers fit in a `u32`.
    pub const LIMIT: usize = (1 << 31) - 4;

    #[inline]
    fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("the monitor stops at `NodeId::LIMIT`"))
    }

    #[inline]
    fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    fn link(self) -> Option<Self> {
        (self != Self::ROOT).then_some(self)
    }
}

/// Where a step was stored.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub node: NodeId,
    pub class: Option<NodeId>,
}

/// Lists run from the newest node to the oldest.
#[derive(Clone, Copy)]
struct Node {
    parent: NodeId,
    first_child: NodeId,
    sibling: NodeId,
    /// Of a class, its first member; of a trie node, the next member of its class.
    member: NodeId,
    children: u32,
}

/// The children of crowded nodes, by their parent and the bits of their letter under a mask.
struct Index {
    mask: Vec<u64>,
    /// Part of a bucket's hash, so that growing the table reads no letters, and its first entry.
    buckets: HashTable<(u32, u32)>,
    /// A child, and the next entry of its bucket. Entry 0 ends the lists.
    entries: Vec<(NodeId, u32)>,
}

/// The trie itself, apart from its indexes.
struct Nodes {
    all: Vec<Node>,
    letters: Vec<u64>,
    words: usize,
}

impl Nodes {
    #[inline]
    fn letter(&self, node: NodeId) -> &[u64] {
        &self.letters[node.index() * self.words..][..self.words]
    }
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Index {
    fn new(mask: Vec<u64>) -> Self {
        Self { mask, buckets: HashTable::new(), entries: vec![(NodeId::ROOT, 0)] }
    }

    #[inline]
    fn hash(&self, parent: NodeId, letter: &[u64]) -> u32 {
        let mut hasher = FxHasher::default();
        hasher.write_u32(parent.0);
        for (word, mask) in letter.iter().zip(&self.mask) {
            // Folding keeps letters apart that differ only in their highest bits.
            hasher.write_u64((word & mask) ^ (word & mask) >> 32);
        }
        let hash = hasher.finish();
        (hash ^ hash >> 32) as u32
    }

    #[inline]
    fn fits(mask: &[u64], nodes: &Nodes, child: NodeId, parent: NodeId, letter: &[u64]) -> bool {
        nodes.all[child.index()].parent == parent
            && nodes.letter(child).iter().zip(letter).zip(mask).all(|((a, b), mask)| (a ^ b) & mask == 0)
    }

    #[inline]
    fn first_entry(&self, nodes: &Nodes, parent: NodeId, letter: &[u64]) -> u32 {
        let hash = self.hash(parent, letter);
        let fits = |&(other, entry): &(u32, u32)| {
            other == hash && Self::fits(&self.mask, nodes, self.entries[entry as usize].0, parent, letter)
        };
        self.buckets.find(spread(hash), fits).map_or(0, |&(_, entry)| entry)
    }

    fn insert(&mut self, nodes: &Nodes, child: NodeId) {
        let (parent, letter) = (nodes.all[child.index()].parent, nodes.letter(child));
        let (hash, new) = (self.hash(parent, letter), NodeId::new(self.entries.len()).0);
        let fits = |&(other, entry): &(u32, u32)| {
            other == hash && Self::fits(&self.mask, nodes, self.entries[entry as usize].0, parent, letter)
        };
        let bucket = self.buckets.entry(spread(hash), fits, |&(hash, _)| spread(hash)).or_insert((hash, 0));
        self.entries.push((child, std::mem::replace(&mut bucket.into_mut().1, new)));
    }
}

pub(super) struct Trie {
    nodes: Nodes,
    propositions: usize,
    /// The first tells letters apart. The others have the masks that were asked for.
    indexes: Vec<Index>,
    pools: Vec<NodeId>,
    /// For each trace, how many nodes there were before it, and where it ends.
    traces: Vec<(NodeId, NodeId)>,
    letter: Vec<u64>,
    index_bytes: usize,
}

impl Trie {
    /// Up to so many children are scanned, which costs about as much as one lookup and needs no index.
    const FEW: u32 = 4;

    pub fn new(propositions: usize, masks: Vec<Vec<u64>>) -> Self {
        let words = propositions.div_ceil(64).max(1);
        let all = (0..words)
            .map(|word| !u64::MAX.unbounded_shl((propositions - 64 * word).min(64) as u32))
            .collect();
        let mut trie = Self {
            nodes: Nodes { all: Vec::new(), letters: Vec::new(), words },
            propositions,
            indexes: std::iter::once(all).chain(masks).map(Index::new).collect(),
            pools: Vec::new(),
            traces: Vec::new(),
            letter: vec![0; words],
            index_bytes: 0,
        };
        trie.add_node(NodeId::ROOT);
        trie
    }

    pub fn len(&self) -> usize {
        self.nodes.all.len()
    }

    pub fn trace_count(&self) -> usize {
        self.traces.len()
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        let lists = size_of_val(&self.traces[..]) + size_of_val(&self.pools[..]);
        size_of_val(&self.nodes.all[..]) + size_of_val(&self.nodes.letters[..]) + lists + self.index_bytes
    }

    /// The propositions that hold at some step.
    pub fn ever_held(&self) -> Vec<u64> {
        let mut held = vec![0; self.nodes.words];
        for letter in self.nodes.letters.chunks_exact(self.nodes.words) {
            held.iter_mut().zip(letter).for_each(|(held, word)| *held |= word);
        }
        held
    }

    pub fn start_trace(&mut self) {
        self.traces.push((NodeId::new(self.len()), NodeId::ROOT));
    }

    /// Appends a step to the last trace; also to the pool of this depth, if one is given.
    pub fn push(&mut self, step: &[u64], pool: Option<usize>) -> Place {
        let padded = step.iter().chain(std::iter::repeat(&0));
        for ((word, given), all) in self.letter.iter_mut().zip(padded).zip(&self.indexes[0].mask) {
            *word = given & all;
        }
        let (last, known) = (self.traces.len() - 1, self.len());
        let node = self.child(self.traces[last].1);
        self.traces[last].1 = node;
        let class = pool.map(|depth| {
            if depth == self.pools.len() {
                let pool = self.add_node(NodeId::ROOT);
                self.pools.push(pool);
            }
            let class = self.child(self.pools[depth]);
            if node.index() >= known {
                self.nodes.all[node.index()].member =
                    std::mem::replace(&mut self.nodes.all[class.index()].member, node);
            }
            class
        });
        Place { node, class }
    }

    fn add_node(&mut self, parent: NodeId) -> NodeId {
        let none = NodeId::ROOT;
        self.nodes.all.push(Node { parent, first_child: none, sibling: none, member: none, children: 0 });
        self.nodes.letters.extend_from_slice(&self.letter);
        NodeId::new(self.len() - 1)
    }

    /// The child with the letter at hand, added if it is new.
    fn child(&mut self, parent: NodeId) -> NodeId {
        let found = if self.is_crowded(parent) {
            self.indexes[0].entries[self.indexes[0].first_entry(&self.nodes, parent, &self.letter) as usize]
                .0
                .link()
        } else {
            self.children(parent).find(|&child| self.letter(child).iter().eq(&self.letter))
        };
        found.unwrap_or_else(|| {
            let child = self.add_node(parent);
            let above = &mut self.nodes.all[parent.index()];
            above.children += 1;
            let (count, sibling) = (above.children, std::mem::replace(&mut above.first_child, child));
            self.nodes.all[child.index()].sibling = sibling;
            if count == Self::FEW + 1 {
                self.children(parent)
                    .collect::<Vec<_>>()
                    .into_iter()
                    .rev()
                    .for_each(|child| self.index(child));
            } else if count > Self::FEW {
                self.index(child);
            }
            child
        })
    }

    fn index(&mut self, child: NodeId) {
        self.indexes.iter_mut().for_each(|index| index.insert(&self.nodes, child));
        let bytes = |index: &Index| index.buckets.allocation_size() + size_of_val(&index.entries[..]);
        self.index_bytes = self.indexes.iter().map(bytes).sum();
    }

    #[inline]
    pub fn letter(&self, node: NodeId) -> &[u64] {
        self.nodes.letter(node)
    }

    #[inline]
    pub fn pool(&self, depth: usize) -> NodeId {
        self.pools[depth]
    }

    /// Whether the node's children are indexed.
    #[inline]
    pub fn is_crowded(&self, node: NodeId) -> bool {
        self.nodes.all[node.index()].children > Self::FEW
    }

    #[inline]
    pub fn children(&self, parent: NodeId) -> impl Iterator<Item = NodeId> {
        let all = &self.nodes.all;
        std::iter::successors(all[parent.index()].first_child.link(), |node| all[node.index()].sibling.link())
    }

    /// The children of a crowded node that agree with `letter` under the mask with this number.
    #[inline]
    pub fn matching(
        &self,
        parent: NodeId,
        mask: usize,
        letter: &[u64],
    ) -> impl Iterator<Item = NodeId> + use<'_> {
        let index = &self.indexes[mask + 1];
        let mut entry = index.first_entry(&self.nodes, parent, letter);
        std::iter::from_fn(move || {
            let child;
            (child, entry) = index.entries[entry as usize];
            child.link()
        })
    }

    #[inline]
    pub fn members(&self, class: NodeId) -> impl Iterator<Item = NodeId> {
        let next = |node: &NodeId| self.nodes.all[node.index()].member.link();
        std::iter::successors(next(&class), next)
    }

    /// The nodes that a trace added.
    pub fn added_by(&self, trace: usize) -> std::ops::Range<NodeId> {
        self.traces[trace].0..self.traces.get(trace + 1).map_or(NodeId::new(self.len()), |next| next.0)
    }

    /// Whether a trace is more than the beginning of an earlier one.
    pub fn is_new(&self, trace: usize) -> bool {
        self.traces[trace].1 >= self.traces[trace].0
    }

    /// The first trace that has this node, or a member of this class.
    pub fn origin(&self, node: NodeId) -> usize {
        self.traces.partition_point(|&(first, _)| first <= node).saturating_sub(1)
    }

    pub fn trace(&self, number: usize) -> Trace {
        let parent = |node: &NodeId| self.nodes.all[node.index()].parent.link();
        let path: Vec<NodeId> = std::iter::successors(self.traces[number].1.link(), parent).collect();
        let mut trace = Trace::new(self.propositions);
        path.into_iter().rev().for_each(|node| trace.push(self.letter(node)));
        trace
    }
}
