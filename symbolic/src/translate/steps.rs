//! Step diagrams: monotone functions of the present letter and of what is owed afterwards.
//!
//! The upper levels of a diagram are the layers of the letter. Below them, each level is one
//! Boolean variable, and such a sub-diagram is a state: a positive combination of obligations.

use std::cmp::Ordering;

use ksafe_core::{Limit, Result};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::alphabet::{Alphabet, Partition};
use crate::bdd::{Bdd, Var};
use crate::cache::Cache;
use crate::machine::{Link, Links, UniqueNodes};
use ksafe_core::deep;

pub(super) const FALSE: Link = Link::state(0);
pub(super) const TRUE: Link = Link::state(1);

/// From here on, a node's partition is this plus the number of its variable.
const VARIABLES: Partition = 1 << 30;

/// Between states whose first variables are closer than this, walking is as fast as jumping.
const FAR: u32 = 32;

/// The ways out of a layer from one BDD node: where each leads, and on which of the layer's letters.
type Exits = SmallVec<[(Bdd, Bdd); 2]>;

pub(super) enum Top<'a> {
    Constant,
    Variable { number: u32, low: Link, high: Link },
    Layer { partition: Partition, children: &'a [Link] },
}

/// Where a node lies on the path that always takes the same branch. A function is implied by all on its low
/// path, and implies all on its high path. So of two deadlines the nearer is found in a few jumps, where
/// walking down to it would make a window of n steps cost n².
#[derive(Clone, Copy)]
struct Spine {
    height: u32,
    /// Further down the path, in skew-binary distances.
    jump: Link,
}

pub(super) struct StepDiagrams<'s, 'm> {
    pub alphabet: &'s mut Alphabet<'m>,
    unique: UniqueNodes,
    /// By node, as far as needed, for its low and its high branch.
    spines: Vec<[Spine; 2]>,
    cache: Cache,
    guards: FxHashMap<Bdd, Link>,
    exits: FxHashMap<Bdd, Exits>,
}

impl<'s, 'm> StepDiagrams<'s, 'm> {
    pub fn new(alphabet: &'s mut Alphabet<'m>) -> Self {
        Self {
            alphabet,
            unique: UniqueNodes::default(),
            spines: Vec::new(),
            cache: Cache::new(),
            guards: FxHashMap::default(),
            exits: FxHashMap::default(),
        }
    }

    #[inline]
    pub fn top(&self, link: Link) -> Top<'_> {
        if link.as_state().is_some() {
            return Top::Constant;
        }
        let (partition, children) =
            (self.unique.nodes.partition(link.index()), self.unique.nodes.children(link.index()));
        match partition.checked_sub(VARIABLES) {
            Some(number) => Top::Variable { number, low: children[0], high: children[1] },
            None => Top::Layer { partition, children },
        }
    }

    pub fn variable(&mut self, number: u32) -> Link {
        self.unique.add(VARIABLES + number, &[FALSE, TRUE])
    }

    fn node(&mut self, partition: Partition, mut children: Links) -> Result<Link> {
        let partition = self.alphabet.partitions.merge(&mut self.alphabet.bdds, partition, &mut children)?;
        self.alphabet.limits.admit(Limit::Nodes, self.unique.nodes.size())?;
        self.alphabet.admit_vertices(self.unique.nodes.size())?;
        Ok(self.unique.add(partition, &children))
    }

    fn spine(&self, link: Link, branch: usize) -> Spine {
        if link.as_state().is_some() {
            Spine { height: 0, jump: link }
        } else {
            self.spines[link.index()][branch]
        }
    }

    fn extend_spines(&mut self) {
        for node in self.spines.len()..self.unique.nodes.len() {
            self.spines.push([0, 1].map(|branch| {
                let child = self.unique.nodes.children(node)[branch];
                let next = self.spine(child, branch);
                let far = self.spine(next.jump, branch);
                let is_even = next.height - far.height == far.height - self.spine(far.jump, branch).height;
                Spine { height: next.height + 1, jump: if is_even { far.jump } else { child } }
            }));
        }
    }

    /// Whether always taking this branch leads from one state to the other.
    fn leads_to(&self, mut from: Link, to: Link, branch: usize) -> bool {
        let height = self.spine(to, branch).height;
        while self.spine(from, branch).height > height {
            let jump = self.spine(from, branch).jump;
            let falls_short = self.spine(jump, branch).height >= height;
            from = if falls_short { jump } else { self.unique.nodes.children(from.index())[branch] };
        }
        from == to
    }

    /// The stronger and the weaker of two states, if one lies on a spine of the other.
    fn by_strength(&mut self, upper: Link, lower: Link) -> Option<[Link; 2]> {
        self.extend_spines();
        let on_low = self.leads_to(upper, lower, 0).then_some([lower, upper]);
        on_low.or_else(|| self.leads_to(upper, lower, 1).then_some([upper, lower]))
    }

    pub fn and(&mut self, a: Link, b: Link) -> Result<Link> {
        self.apply(FALSE, a, b)
    }

    pub fn or(&mut self, a: Link, b: Link) -> Result<Link> {
        self.apply(TRUE, a, b)
    }

    /// Conjunction or disjunction, named by the constant that absorbs.
    #[inline]
    pub fn apply(&mut self, absorbing: Link, a: Link, b: Link) -> Result<Link> {
        if a == absorbing || a == b || b.as_state().is_some() && b != absorbing {
            return Ok(a);
        }
        if b == absorbing || a.as_state().is_some() {
            return Ok(b);
        }
        self.apply_to_nodes(absorbing, a, b)
    }

    fn apply_to_nodes(&mut self, absorbing: Link, a: Link, b: Link) -> Result<Link> {
        let key = [a.0.min(b.0), a.0.max(b.0), absorbing.0];
        if let Some(known) = self.cache.get(key) {
            return Ok(Link(known));
        }
        let [partition_a, partition_b] = [a, b].map(|link| self.unique.nodes.partition(link.index()));
        if partition_a.min(partition_b) >= VARIABLES && partition_a.abs_diff(partition_b) > FAR {
            let (upper, lower) = if partition_a < partition_b { (a, b) } else { (b, a) };
            if let Some(pair) = self.by_strength(upper, lower) {
                return Ok(pair[usize::from(absorbing == TRUE)]);
            }
        }
        let (nodes, partitions) = (&self.unique.nodes, &mut self.alphabet.partitions);
        let (below_a, below_b) = (nodes.children(a.index()), nodes.children(b.index()));
        let level = |partition: Partition| {
            if partition >= VARIABLES { partition } else { partitions.layer(partition) }
        };
        let (mut left, mut right) = (Links::from_slice(below_a), Links::from_slice(below_b));
        let partition = match level(partition_a).cmp(&level(partition_b)) {
            Ordering::Less => {
                right = smallvec![b; left.len()];
                partition_a
            }
            Ordering::Greater => {
                left = smallvec![a; right.len()];
                partition_b
            }
            Ordering::Equal if partition_a == partition_b => partition_a,
            Ordering::Equal => {
                let meet = partitions.meet(&mut self.alphabet.bdds, partition_a, partition_b)?;
                let pair = |&(i, j): &(u32, u32)| (below_a[i as usize], below_b[j as usize]);
                (left, right) = partitions.origins(meet).iter().map(pair).unzip();
                meet.partition
            }
        };
        let result = deep(|| {
            for (child, &other) in left.iter_mut().zip(&right) {
                *child = self.apply(absorbing, *child, other)?;
            }
            // The result is often one of the operands, which are at hand where the table is not.
            let nodes = &self.unique.nodes;
            let is_result = |link: &Link| {
                nodes.partition(link.index()) == partition && nodes.children(link.index()) == &left[..]
            };
            [a, b].into_iter().find(is_result).map_or_else(|| self.node(partition, left), Ok)
        })?;
        self.cache.insert(key, result.0, self.alphabet.limits)?;
        Ok(result)
    }

    /// A guard, cut at the borders of the layers.
    pub fn guard(&mut self, bdd: Bdd) -> Result<Link> {
        if bdd.is_constant() {
            return Ok(if bdd == Bdd::TRUE { TRUE } else { FALSE });
        }
        if let Some(&known) = self.guards.get(&bdd) {
            return Ok(known);
        }
        let layer = self.alphabet.layer_of(self.alphabet.bdds.node(bdd).var);
        let exits = self.exits(bdd, self.alphabet.end_of(layer))?;
        let children = exits.iter().map(|exit| deep(|| self.guard(exit.0))).collect::<Result<_>>()?;
        let partition = self.alphabet.partitions.add(
            &mut self.alphabet.bdds,
            layer,
            exits.iter().map(|exit| exit.1).collect(),
        );
        let link = self.node(partition, children)?;
        self.guards.insert(bdd, link);
        Ok(link)
    }

    /// Low branches come first, so the exits are in the order of their least letters.
    fn exits(&mut self, bdd: Bdd, end: Var) -> Result<Exits> {
        let node = self.alphabet.bdds.node(bdd);
        if node.var >= end {
            return Ok(smallvec![(bdd, Bdd::TRUE)]);
        }
        if self.alphabet.bdds.bottom(bdd) < end {
            let mut exits: Exits = smallvec![(Bdd::FALSE, self.alphabet.bdds.not(bdd)?), (Bdd::TRUE, bdd)];
            if self.alphabet.bdds.holds_of_nothing(bdd) {
                exits.reverse();
            }
            return Ok(exits);
        }
        if let Some(known) = self.exits.get(&bdd) {
            return Ok(known.clone());
        }
        let (low, high) = deep(|| Ok((self.exits(node.low, end)?, self.exits(node.high, end)?)))?;
        let guard = |side: &Exits, target| {
            side.iter().find(|exit| exit.0 == target).map_or(Bdd::FALSE, |exit| exit.1)
        };
        let targets = low.iter().chain(high.iter().filter(|exit| guard(&low, exit.0) == Bdd::FALSE));
        let mut exits = Exits::new();
        for &(target, _) in targets {
            exits.push((
                target,
                self.alphabet.bdds.make(node.var, guard(&low, target), guard(&high, target))?,
            ));
        }
        self.alphabet.limits.check()?;
        self.exits.insert(bdd, exits.clone());
        Ok(exits)
    }
}

/// Something remembered for some of the nodes of the diagrams.
#[derive(Default)]
pub(super) struct NodeMap(Vec<u32>);

impl NodeMap {
    #[inline]
    pub fn get(&self, node: Link) -> Option<Link> {
        self.0
            .get(node.index() + 2 * (node.0 as usize & 1))
            .and_then(|stored| stored.checked_sub(1))
            .map(Link)
    }

    #[inline]
    pub fn insert(&mut self, node: Link, value: Link) -> Link {
        // The two constants come first.
        let place = node.index() + 2 * (node.0 as usize & 1);
        if self.0.len() <= place {
            self.0.resize((place + 1).next_power_of_two(), 0);
        }
        self.0[place] = value.0 + 1;
        value
    }
}
