//! The flat storage of decision nodes.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use ksafe_core::narrow;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::alphabet::Partition;
use crate::cache::spread;
use crate::parallel;

/// Points at a node, or at a state, which is a leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Link(pub u32);

pub(crate) type Links = SmallVec<[Link; 6]>;

impl Link {
    /// One bit tells states from nodes, and the last few numbers are kept for markers.
    const MOST: usize = (1 << 31) - 4;

    #[inline]
    pub const fn state(index: usize) -> Self {
        assert!(index < Self::MOST, "the limits on states keep their numbers small");
        Self((index as u32) << 1)
    }

    #[inline]
    pub fn node(index: usize) -> Self {
        Self(Self::state(index).0 | 1)
    }

    /// The number of the state or of the node.
    #[inline]
    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub fn as_state(self) -> Option<usize> {
        (self.0 & 1 == 0).then_some(self.index())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Nodes {
    partitions: Vec<Partition>,
    /// Where the children of each node start, and where the last ones end.
    starts: Vec<u32>,
    children: Vec<Link>,
}

impl Default for Nodes {
    fn default() -> Self {
        Self { partitions: Vec::new(), starts: vec![0], children: Vec::new() }
    }
}

impl Nodes {
    pub fn len(&self) -> usize {
        self.partitions.len()
    }

    /// What counts against the node limit: a node with many children counts as several.
    pub fn size(&self) -> usize {
        self.len().max(self.children.len() / 4)
    }

    #[inline]
    pub fn partition(&self, node: usize) -> Partition {
        self.partitions[node]
    }

    #[inline]
    pub fn children(&self, node: usize) -> &[Link] {
        &self.children[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// A copy with other partitions and other children.
    pub fn mapped(
        &self,
        partition: impl Fn(Partition) -> Partition + Sync,
        child: impl Fn(Link) -> Link + Sync,
    ) -> Self {
        Self {
            partitions: parallel::map(&self.partitions, |&old| partition(old)),
            starts: parallel::map(&self.starts, |&start| start),
            children: parallel::map(&self.children, |&old| child(old)),
        }
    }

    /// A copy in which each node has another partition, whose slots are the old ones in the listed order.
    pub fn permuted<'a>(&self, new: impl Fn(Partition) -> &'a (Partition, Vec<usize>) + Sync) -> Self {
        let mut copy = self.mapped(|partition| new(partition).0, |child| child);
        let (mut rest, mut tasks) = (&mut copy.children[..], Vec::new());
        for first in (0..self.len()).step_by(parallel::MANY) {
            let nodes = first..self.len().min(first + parallel::MANY);
            let children = (self.starts[nodes.end] - self.starts[first]) as usize;
            tasks.extend(rest.split_off_mut(..children).map(|children| (nodes, children)));
        }
        parallel::map_tasks(tasks, |(nodes, children)| {
            let moved = |node| new(self.partition(node)).1.iter().map(move |&slot| self.children(node)[slot]);
            nodes.flat_map(moved).zip(children).for_each(|(child, place)| *place = child);
        });
        copy
    }

    pub fn partitions_mut(&mut self) -> &mut [Partition] {
        &mut self.partitions
    }

    #[inline]
    pub fn push(&mut self, partition: Partition, children: impl IntoIterator<Item = Link>) {
        self.partitions.push(partition);
        self.children.extend(children);
        self.starts.push(narrow(self.children.len()));
    }

    /// Appends nodes given by partition and number of children, and all their children.
    pub fn extend(&mut self, nodes: &[(Partition, u32)], children: &[Link]) {
        self.partitions.extend(nodes.iter().map(|node| node.0));
        let mut end = narrow(self.children.len() + children.len()) - narrow(children.len());
        self.starts.extend(nodes.iter().map(|node| {
            end += node.1;
            end
        }));
        self.children.extend_from_slice(children);
    }

    pub fn distinct_partitions(&self) -> Vec<Partition> {
        let mut used = vec![false; self.partitions.iter().max().map_or(0, |&most| most as usize + 1)];
        self.partitions.iter().for_each(|&partition| used[partition as usize] = true);
        (0..used.len() as Partition).filter(|&partition| used[partition as usize]).collect()
    }

    /// The nodes of each layer, lowest layer first, so that children come before their parents.
    pub fn bottom_up(&self, layer: impl Fn(Partition) -> u32) -> Vec<Vec<u32>> {
        let mut layers: Vec<Vec<u32>> = Vec::new();
        for (node, &partition) in self.partitions.iter().enumerate() {
            let layer = layer(partition) as usize;
            if layers.len() <= layer {
                layers.resize_with(layer + 1, Vec::new);
            }
            layers[layer].push(node as u32);
        }
        layers.retain(|nodes| !nodes.is_empty());
        layers.reverse();
        layers
    }
}

/// Nodes of which no two are equal.
#[derive(Default)]
pub(crate) struct UniqueNodes {
    pub nodes: Nodes,
    /// Each node with its hash, so that growing the table does not visit the nodes.
    table: HashTable<(u32, u32)>,
}

impl UniqueNodes {
    /// Promises that none of the nodes so far will be added again. A small table stays in the cache.
    pub fn seal(&mut self) {
        if self.table.len() > self.table.capacity() / 8 {
            self.table.clear()
        } else {
            self.table = HashTable::new()
        }
    }

    /// The node with these distinct children, or the child itself if there is just one.
    #[inline]
    pub fn add(&mut self, partition: Partition, children: &[Link]) -> Link {
        if let [only] = children {
            return *only;
        }
        let hash = FxBuildHasher.hash_one((partition, children)) as u32;
        let nodes = &mut self.nodes;
        let is_it = |&(other, node): &(u32, u32)| {
            other == hash
                && nodes.partition(node as usize) == partition
                && nodes.children(node as usize) == children
        };
        let entry = self.table.entry(spread(hash), is_it, |entry| spread(entry.0)).or_insert_with(|| {
            nodes.push(partition, children.iter().copied());
            (hash, narrow(nodes.len() - 1))
        });
        Link::node(entry.get().1 as usize)
    }
}
