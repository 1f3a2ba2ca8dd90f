//! All traces so far, as a trie whose crowded nodes find their children by hashing.
//!
//! Beside the trie there can be a *pool* for a depth and a cohort. Its children, the *classes*, are the distinct
//! letters of the next step, each with the trie nodes that have this letter.
//!
//! Only the last trace can be removed, and nodes are numbered as they come. So the trie as it was after any
//! trace is the nodes below some number, and many traces can be searched at once.

use std::hash::Hasher;

use hashbrown::HashTable;
use ksafe_core::Trace;
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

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
    pub fn index(self) -> usize {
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
    /// Of a class, its first member; of a trie node, the next member of its class; of a pool,
    /// the next pool if no split is between them.
    member: NodeId,
    children: u32,
}

/// The children of crowded nodes, by their parent and the bits of their letter under a mask.
#[derive(Clone)]
struct Index {
    mask: Vec<u64>,
    /// Part of a bucket's hash, so that growing the table reads no letters, and its first entry.
    buckets: HashTable<(u32, u32)>,
    /// A child, and the next entry of its bucket. Entry 0 ends the lists.
    entries: Vec<(NodeId, u32)>,
}

/// The trie itself, apart from its indexes.
#[derive(Clone)]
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

    /// Undoes the last insertion.
    fn remove_last(&mut self, nodes: &Nodes) {
        let Some((child, next)) = self.entries.pop() else { return };
        let hash = self.hash(nodes.all[child.index()].parent, nodes.letter(child));
        match self.buckets.find_entry(spread(hash), |&(_, entry)| entry as usize == self.entries.len()) {
            Ok(bucket) if next == 0 => drop(bucket.remove()),
            Ok(mut bucket) => bucket.get_mut().1 = next,
            Err(_) => debug_assert!(false, "the last entry is the first of its bucket"),
        }
    }
}

type Cohort = (NodeId, SmallVec<[u64; 2]>);

#[derive(Clone)]
pub(super) struct Trie {
    nodes: Nodes,
    propositions: usize,
    /// The first tells letters apart. The others have the masks that were asked for.
    indexes: Vec<Index>,
    /// The pool of the last trace's last step.
    pool: NodeId,
    /// The pools that follow a split, by the pool before and the bits of the cohort.
    cohorts: FxHashMap<Cohort, NodeId>,
    /// What the last trace has changed outside its own nodes, other than their children.
    relinked: Vec<(NodeId, NodeId)>,
    founded: Vec<Cohort>,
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
            pool: NodeId::ROOT,
            cohorts: FxHashMap::default(),
            relinked: Vec::new(),
            founded: Vec::new(),
            traces: Vec::new(),
            letter: vec![0; words],
            index_bytes: 0,
        };
        trie.add_node(NodeId::ROOT);
        trie
    }

    /// One with the same masks, and no traces.
    pub fn emptied(&self) -> Self {
        Self::new(self.propositions, self.indexes[1..].iter().map(|index| index.mask.clone()).collect())
    }

    pub fn len(&self) -> usize {
        self.nodes.all.len()
    }

    pub fn trace_count(&self) -> usize {
        self.traces.len()
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        let lists = size_of_val(&self.traces[..]) + self.cohorts.capacity() * size_of::<(Cohort, NodeId)>();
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
        self.pool = NodeId::ROOT;
        self.relinked.clear();
        self.founded.clear();
    }

    /// Takes the steps of the last trace out again. It keeps its number.
    pub fn forget_last(&mut self) {
        let Some((first, end)) = self.traces.last_mut() else { return };
        let first = first.index();
        *end = NodeId::ROOT;
        self.relinked.drain(..).rev().for_each(|(node, member)| self.nodes.all[node.index()].member = member);
        self.founded.drain(..).for_each(|cohort| _ = self.cohorts.remove(&cohort));
        for node in (first..self.len()).rev() {
            let Node { parent, sibling, .. } = self.nodes.all[node];
            let above = &mut self.nodes.all[parent.index()];
            // A pool is nobody's child.
            if above.first_child.index() == node {
                let indexed = if above.children == Self::FEW + 1 {
                    above.children
                } else {
                    (above.children > Self::FEW).into()
                };
                (above.first_child, above.children) = (sibling, above.children - 1);
                (0..indexed)
                    .for_each(|_| self.indexes.iter_mut().for_each(|index| index.remove_last(&self.nodes)));
            }
        }
        self.nodes.all.truncate(first);
        self.nodes.letters.truncate(first * self.nodes.words);
    }

    /// Appends a step to the last trace. With a `split`, it also goes into a pool: that of the traces which were in
    /// one pool at the step before, and agreed on these bits in it.
    pub fn push(&mut self, step: &[u64], split: Option<&[u64]>) -> Place {
        let padded = step.iter().chain(std::iter::repeat(&0));
        for ((word, given), all) in self.letter.iter_mut().zip(padded).zip(&self.indexes[0].mask) {
            *word = given & all;
        }
        let (last, known) = (self.traces.len() - 1, self.len());
        let before = self.traces[last].1;
        let node = self.child(before);
        self.traces[last].1 = node;
        let class = split.map(|split| {
            self.pool = if split.is_empty() { self.next_pool() } else { self.pool_of_cohort(before, split) };
            let class = self.child(self.pool);
            if node.index() >= known {
                self.nodes.all[node.index()].member = self.relink(class, node);
            }
            class
        });
        Place { node, class }
    }

    /// Changes a node's `member`, and returns the old one.
    #[inline]
    fn relink(&mut self, node: NodeId, member: NodeId) -> NodeId {
        let old = std::mem::replace(&mut self.nodes.all[node.index()].member, member);
        if self.traces.last().is_some_and(|&(first, _)| node < first) {
            self.relinked.push((node, old));
        }
        old
    }

    #[inline]
    fn next_pool(&mut self) -> NodeId {
        self.nodes.all[self.pool.index()].member.link().unwrap_or_else(|| {
            let pool = self.add_node(NodeId::ROOT);
            self.relink(self.pool, pool);
            pool
        })
    }

    fn pool_of_cohort(&mut self, before: NodeId, split: &[u64]) -> NodeId {
        let cohort =
            (self.pool, self.letter(before).iter().zip(split).map(|(word, mask)| word & mask).collect());
        self.cohorts.get(&cohort).copied().unwrap_or_else(|| {
            let pool = self.add_node(NodeId::ROOT);
            self.cohorts.insert(cohort.clone(), pool);
            self.founded.push(cohort);
            pool
        })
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
    pub fn parent(&self, node: NodeId) -> NodeId {
        self.nodes.all[node.index()].parent
    }

    /// For each node, how many traces go through it. Linear.
    pub fn weights(&self) -> Vec<u32> {
        let mut weights = vec![0_u32; self.len()];
        self.traces.iter().for_each(|(_, end)| weights[end.index()] = weights[end.index()].saturating_add(1));
        for (node, Node { parent, .. }) in self.nodes.all.iter().enumerate().skip(1).rev() {
            weights[parent.index()] = weights[parent.index()].saturating_add(weights[node]);
        }
        weights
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
