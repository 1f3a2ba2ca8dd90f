//! Complete deterministic automata, with their transitions as one shared decision diagram.
//!
//! A node of the diagram decides one layer of propositions: its [`Partition`] divides the layer's
//! letters into cases, and it has a child for each. The leaves are states. A wide guard is thus
//! held once however many states use it, and states share what their many successors have in common.

mod arrange;
mod close;
mod minimise;
mod nodes;
mod numbering;
mod product;
mod refine;
mod search;
mod subsets;
mod subsume;
mod unfold;
mod universal;
mod weak;

pub(crate) use close::{Conjoin, Language, close, symmetrise};
use ksafe_core::Result;
pub(crate) use nodes::{Link, Links, Nodes, UniqueNodes};
use rustc_hash::FxHashMap;
pub(crate) use universal::{Conjunction, Universal};

use crate::alphabet::{Alphabet, Partition};

/// State 0 is the initial one, and all states are reachable.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Machine {
    /// The accepting states. On infinite words: a run that ends up among marked states violates.
    pub marked: Vec<bool>,
    pub roots: Vec<Link>,
    pub nodes: Nodes,
}

impl Machine {
    pub fn constant(marked: bool) -> Self {
        Self { marked: vec![marked], roots: vec![Link::state(0)], nodes: Nodes::default() }
    }

    pub fn len(&self) -> usize {
        self.marked.len()
    }

    pub fn is_sink(&self, state: usize) -> bool {
        self.roots[state] == Link::state(state)
    }

    /// The number of states and nodes together. See [`vertex`](Self::vertex).
    pub fn vertices(&self) -> usize {
        self.len() + self.nodes.len()
    }

    /// Numbers states and nodes as the vertices of one graph, states first.
    #[inline]
    pub fn vertex(&self, link: Link) -> usize {
        link.index() + if link.as_state().is_some() { 0 } else { self.len() }
    }

    /// Where the edges of a vertex lead.
    #[inline]
    pub fn links(&self, vertex: usize) -> &[Link] {
        match vertex.checked_sub(self.len()) {
            Some(node) => self.nodes.children(node),
            None => std::slice::from_ref(&self.roots[vertex]),
        }
    }

    pub fn complement(mut self) -> Self {
        self.marked.iter_mut().for_each(|marked| *marked = !*marked);
        self
    }

    /// Skips so many letters first.
    pub fn delayed(&self, steps: usize) -> Self {
        let shift = |link: Link| link.as_state().map_or(link, |state| Link::state(state + steps));
        Self {
            marked: std::iter::repeat_n(false, steps).chain(self.marked.iter().copied()).collect(),
            roots: (1..=steps).map(Link::state).chain(self.roots.iter().copied().map(shift)).collect(),
            nodes: self.nodes.mapped(|partition| partition, shift),
        }
    }

    /// The machine with trace `i` renamed to `images[i]`. It may no longer be minimal.
    pub fn renamed(&self, alphabet: &mut Alphabet<'_>, images: &[usize]) -> Result<Self> {
        let renamed = alphabet.rename_partitions(self.nodes.distinct_partitions(), images)?;
        if renamed
            .iter()
            .any(|(&partition, (_, slots))| slots.len() < alphabet.partitions.guards(partition).len())
        {
            return Ok(self.repartitioned(&renamed));
        }
        let nodes = self.nodes.permuted(|partition| &renamed[&partition]);
        Ok(Self { marked: self.marked.clone(), roots: self.roots.clone(), nodes })
    }

    /// Gives each node another partition, whose slots stand for the listed old ones, and keeps what is
    /// still reachable.
    fn repartitioned(&self, partitions: &FxHashMap<Partition, (Partition, Vec<usize>)>) -> Self {
        let mut copy = Self::default();
        let mut links: Vec<Option<Link>> = vec![None; self.vertices()];
        // States and nodes are each copied in the order in which they get their numbers.
        let (mut states, mut nodes) = (Vec::new(), Vec::new());
        let mut visit = |link: Link, states: &mut Vec<usize>, nodes: &mut Vec<usize>| {
            *links[self.vertex(link)].get_or_insert_with(|| {
                let (list, make): (_, fn(usize) -> Link) =
                    if link.as_state().is_some() { (states, Link::state) } else { (nodes, Link::node) };
                list.push(link.index());
                make(list.len() - 1)
            })
        };
        visit(Link::state(0), &mut states, &mut nodes);
        loop {
            if let Some(&node) = nodes.get(copy.nodes.len()) {
                let (partition, slots) = &partitions[&self.nodes.partition(node)];
                let old = self.nodes.children(node);
                copy.nodes
                    .push(*partition, slots.iter().map(|&slot| visit(old[slot], &mut states, &mut nodes)));
            } else if let Some(&state) = states.get(copy.len()) {
                copy.marked.push(self.marked[state]);
                copy.roots.push(visit(self.roots[state], &mut states, &mut nodes));
            } else {
                return copy;
            }
        }
    }

    /// Whether the two differ only in their numbering. Minimal machines of one language do.
    pub fn is_isomorphic(&self, other: &Self) -> bool {
        if self.len() != other.len() || self.nodes.len() != other.nodes.len() {
            return false;
        }
        let mut partners: Vec<Option<Link>> = vec![None; self.vertices()];
        let mut todo = vec![(Link::state(0), Link::state(0))];
        while let Some((ours, theirs)) = todo.pop() {
            if let Some(partner) = partners[self.vertex(ours)].replace(theirs) {
                if partner != theirs {
                    return false;
                }
                continue;
            }
            let alike = match (ours.as_state(), theirs.as_state()) {
                (Some(a), Some(b)) => self.marked[a] == other.marked[b],
                (None, None) => self.nodes.partition(ours.index()) == other.nodes.partition(theirs.index()),
                _ => false,
            };
            if !alike {
                return false;
            }
            let below = other.links(other.vertex(theirs)).iter().copied();
            todo.extend(self.links(self.vertex(ours)).iter().copied().zip(below));
        }
        true
    }
}
