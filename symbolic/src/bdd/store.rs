//! The nodes of one job, of which no two are equal.
//!
//! Nothing is freed before the job ends, so a node's number is a handle that can be copied and cached freely.
//! A general BDD manager would cost a small job far more than its work, in threads and reserved memory.
//!
//! Most nodes have one or two parents. So a node is looked for first among the first two parents of its newer
//! child, which is at hand anyway, and only the later parents go into a hash table. A free place among the
//! two proves that the node is new.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::cache::spread;

/// A variable, which is also its level: `position of the proposition * traces + trace`.
pub(crate) type Var = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bdd(pub u32);

impl Bdd {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn constant(value: bool) -> Self {
        Self(value.into())
    }

    pub fn is_constant(self) -> bool {
        self.0 < 2
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A constant is a node below all variables that is both its own children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub var: Var,
    pub low: Bdd,
    pub high: Bdd,
}

impl Node {
    pub fn child(self, value: bool) -> Bdd {
        if value { self.high } else { self.low }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Facts {
    pub node: Node,
    /// The last variable that it depends on.
    pub bottom: Var,
    /// [`Bdd::FALSE`] until it is needed, except for [`Bdd::TRUE`]'s.
    pub negation: Bdd,
    pub of_nothing: bool,
    /// The first nodes whose newer child it is. [`Bdd::FALSE`] is a free place.
    parents: [Bdd; 2],
}

pub(super) struct Store {
    /// By node. Children come before their parents.
    pub facts: Vec<Facts>,
    /// The other nodes, each with its hash, so that growing the table does not visit them.
    table: HashTable<(u32, Bdd)>,
}

impl Store {
    pub fn new() -> Self {
        let constant = |value: bool| {
            let node = Node { var: Var::MAX, low: Bdd::constant(value), high: Bdd::constant(value) };
            Facts {
                node,
                bottom: 0,
                negation: Bdd::constant(!value),
                of_nothing: value,
                parents: [Bdd::FALSE; 2],
            }
        };
        Self { facts: vec![constant(false), constant(true)], table: HashTable::new() }
    }

    /// The number of a node whose children differ. `None` if it is new, and there are `most` already.
    #[inline]
    pub fn make(&mut self, node: Node, most: usize) -> Option<Bdd> {
        let (newer, fresh) = (node.low.max(node.high).index(), self.facts.len());
        for (place, parent) in self.facts[newer].parents.into_iter().enumerate() {
            if parent == Bdd::FALSE {
                self.facts[newer].parents[place] = self.push(node, most)?;
                return Some(Bdd(fresh as u32));
            }
            if self.facts[parent.index()].node == node {
                return Some(parent);
            }
        }
        let hash = FxBuildHasher.hash_one(node) as u32;
        let is_it = |&(other, bdd): &(u32, Bdd)| other == hash && self.facts[bdd.index()].node == node;
        if let Some(&(_, known)) = self.table.find(spread(hash), is_it) {
            return Some(known);
        }
        let made = self.push(node, most)?;
        self.table.insert_unique(spread(hash), (hash, made), |entry| spread(entry.0));
        Some(made)
    }

    #[inline]
    fn push(&mut self, node: Node, most: usize) -> Option<Bdd> {
        let fresh = u32::try_from(self.facts.len()).ok().filter(|&fresh| fresh as usize <= most)?;
        let [low, high] = [node.low, node.high].map(|child| &self.facts[child.index()]);
        let (bottom, of_nothing) = (node.var.max(low.bottom).max(high.bottom), low.of_nothing);
        self.facts.push(Facts { node, bottom, negation: Bdd::FALSE, of_nothing, parents: [Bdd::FALSE; 2] });
        Some(Bdd(fresh))
    }
}
