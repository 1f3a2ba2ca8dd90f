//! Monotone functions of the present letter and of what is owed afterwards.
//!
//! The upper levels of a diagram are the layers of the letter. Below them, each level is one
//! Boolean variable, and such a sub-diagram is a state: a positive combination of obligations.

use std::cmp::Ordering;

use ksafe_core::{Limit, Result};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::bdd::{Bdd, Var};
use crate::cache::Cache;
use crate::machine::{Link, Links, UniqueNodes};
use crate::space::{Shape, Space};
use ksafe_core::deep;

pub(super) const FALSE: Link = Link::state(0);
pub(super) const TRUE: Link = Link::state(1);

/// From here on, a node's shape is this plus the number of its variable.
const VARIABLES: Shape = 1 << 30;

/// The ways out of a layer from one BDD node: where each leads, and on which of the layer's letters.
type Exits = SmallVec<[(Bdd, Bdd); 2]>;

pub(super) enum Top<'a> {
    Constant,
    Variable { number: u32, low: Link, high: Link },
    Layer { shape: Shape, children: &'a [Link] },
}

pub(super) struct Forest<'s, 'm> {
    pub space: &'s mut Space<'m>,
    unique: UniqueNodes,
    cache: Cache,
    guards: FxHashMap<Bdd, Link>,
    exits: FxHashMap<Bdd, Exits>,
}

impl<'s, 'm> Forest<'s, 'm> {
    pub fn new(space: &'s mut Space<'m>) -> Self {
        Self {
            space,
            unique: UniqueNodes::default(),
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
        let (shape, children) =
            (self.unique.nodes.shape(link.index()), self.unique.nodes.children(link.index()));
        match shape.checked_sub(VARIABLES) {
            Some(number) => Top::Variable { number, low: children[0], high: children[1] },
            None => Top::Layer { shape, children },
        }
    }

    pub fn variable(&mut self, number: u32) -> Link {
        self.unique.add(VARIABLES + number, &[FALSE, TRUE])
    }

    fn node(&mut self, shape: Shape, mut children: Links) -> Result<Link> {
        let shape = self.space.shapes.merge(&mut self.space.bdds, shape, &mut children)?;
        self.space.limits.admit(Limit::Nodes, self.unique.nodes.size())?;
        Ok(self.unique.add(shape, &children))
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
        let (nodes, shapes) = (&self.unique.nodes, &mut self.space.shapes);
        let (shape_a, shape_b) = (nodes.shape(a.index()), nodes.shape(b.index()));
        let (below_a, below_b) = (nodes.children(a.index()), nodes.children(b.index()));
        let level = |shape: Shape| if shape >= VARIABLES { shape } else { shapes.layer(shape) };
        let (mut left, mut right) = (Links::from_slice(below_a), Links::from_slice(below_b));
        let shape = match level(shape_a).cmp(&level(shape_b)) {
            Ordering::Less => {
                right = smallvec![b; left.len()];
                shape_a
            }
            Ordering::Greater => {
                left = smallvec![a; right.len()];
                shape_b
            }
            Ordering::Equal if shape_a == shape_b => shape_a,
            Ordering::Equal => {
                let meet = shapes.meet(&mut self.space.bdds, shape_a, shape_b)?;
                let pair = |&(i, j): &(u32, u32)| (below_a[i as usize], below_b[j as usize]);
                (left, right) = shapes.origins(meet).iter().map(pair).unzip();
                meet.shape
            }
        };
        let result = deep(|| {
            for (child, &other) in left.iter_mut().zip(&right) {
                *child = self.apply(absorbing, *child, other)?;
            }
            // The result is often one of the operands, which are at hand where the table is not.
            let nodes = &self.unique.nodes;
            let is_result =
                |link: &Link| nodes.shape(link.index()) == shape && nodes.children(link.index()) == &left[..];
            [a, b].into_iter().find(is_result).map_or_else(|| self.node(shape, left), Ok)
        })?;
        self.cache.insert(key, result.0, self.space.limits)?;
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
        let layer = self.space.layer_of(self.space.bdds.node(bdd).var);
        let exits = self.exits(bdd, self.space.end_of(layer))?;
        let children = exits.iter().map(|exit| deep(|| self.guard(exit.0))).collect::<Result<_>>()?;
        let shape =
            self.space.shapes.add(&mut self.space.bdds, layer, exits.iter().map(|exit| exit.1).collect());
        let link = self.node(shape, children)?;
        self.guards.insert(bdd, link);
        Ok(link)
    }

    /// Low branches come first, so the exits are in the order of their least letters.
    fn exits(&mut self, bdd: Bdd, end: Var) -> Result<Exits> {
        let node = self.space.bdds.node(bdd);
        if node.var >= end {
            return Ok(smallvec![(bdd, Bdd::TRUE)]);
        }
        if self.space.bdds.bottom(bdd) < end {
            let mut exits: Exits = smallvec![(Bdd::FALSE, self.space.bdds.not(bdd)?), (Bdd::TRUE, bdd)];
            if self.space.bdds.holds_of_nothing(bdd) {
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
            exits.push((target, self.space.bdds.make(node.var, guard(&low, target), guard(&high, target))?));
        }
        self.space.limits.check()?;
        self.exits.insert(bdd, exits.clone());
        Ok(exits)
    }
}

/// Something remembered for some of a forest's nodes.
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
