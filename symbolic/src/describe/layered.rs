//! Conjunctions and disjunctions that show between the layers of a guard, found without its BDD.
//!
//! If all paths that do not end in `false` pass through one node, the guard is the conjunction of that node
//! and of the diagram above it, with `true` in its place. The same holds for `true` and disjunctions.
//! Many edges share these pieces, so each is phrased once, and an edge costs only the list of its own.

use ksafe_core::{Result, deep};
use rustc_hash::FxHashMap;

use super::cuts::Operator;
use crate::alphabet::Alphabet;
use crate::dfa::{ALWAYS, Conditions, NEVER};
use crate::machine::{Link, Links};

/// Each operator with the constant that decides it at once.
const KINDS: [(Operator, Link); 2] = [(Operator::And, NEVER), (Operator::Or, ALWAYS)];

pub(super) struct Layered {
    pub conditions: Conditions,
    /// By node and kind: the first link below it that all undecided paths pass. At the latest that is the
    /// other constant.
    cuts: Vec<[Link; 2]>,
    /// By node and kind, the diagram above its cut, or a constant until that is needed.
    heads: Vec<[Link; 2]>,
    above: FxHashMap<(Link, Link, usize), Link>,
}

impl Layered {
    pub fn new(conditions: Conditions) -> Self {
        Self { conditions, cuts: Vec::new(), heads: Vec::new(), above: FxHashMap::default() }
    }

    fn find_cuts(&mut self, alphabet: &Alphabet<'_>) {
        let nodes = self.conditions.nodes();
        let layer = |link: Link| {
            link.as_state()
                .map_or_else(|| alphabet.partitions.layer(nodes.partition(link.index())), |_| u32::MAX)
        };
        for node in self.cuts.len()..nodes.len() {
            self.cuts.push([0, 1].map(|kind| {
                let meet = |mut a: Link, mut b: Link| {
                    while a != b {
                        let higher = if layer(a) <= layer(b) { &mut a } else { &mut b };
                        *higher = self.cuts[higher.index()][kind];
                    }
                    a
                };
                nodes
                    .children(node)
                    .iter()
                    .copied()
                    .filter(|&child| child != KINDS[kind].1)
                    .reduce(meet)
                    .unwrap_or(NEVER)
            }));
        }
        self.heads.resize(nodes.len(), [NEVER; 2]);
    }

    /// The diagram from `top` down to `cut`.
    fn above(&mut self, alphabet: &mut Alphabet<'_>, top: Link, cut: Link, kind: usize) -> Result<Link> {
        if top == cut || top.as_state().is_some() {
            return Ok(if top == cut { KINDS[1 - kind].1 } else { top });
        }
        let nodes = self.conditions.nodes();
        let (partition, mut children) =
            (nodes.partition(top.index()), Links::from_slice(nodes.children(top.index())));
        let is_deep = children.iter().any(|&child| child != cut && child.as_state().is_none());
        if let Some(&known) = is_deep.then(|| self.above.get(&(top, cut, kind))).flatten() {
            return Ok(known);
        }
        for child in &mut children {
            *child = deep(|| self.above(alphabet, *child, cut, kind))?;
        }
        let above = self.conditions.decide(alphabet, partition, children)?;
        self.above.extend(is_deep.then_some(((top, cut, kind), above)));
        Ok(above)
    }

    /// Writes a guard as one operator over pieces, each on its own run of layers, if it can.
    pub fn split(
        &mut self,
        alphabet: &mut Alphabet<'_>,
        mut guard: Link,
    ) -> Result<Option<(Operator, Vec<Link>)>> {
        self.find_cuts(alphabet);
        let is_node = |link: Link| link.as_state().is_none();
        let Some(kind) = (0..2).find(|&kind| is_node(guard) && is_node(self.cuts[guard.index()][kind]))
        else {
            return Ok(None);
        };
        let mut pieces = Vec::with_capacity(16);
        while let Some(cut) = Some(self.cuts[guard.index()][kind]).filter(|&cut| is_node(cut)) {
            if !is_node(self.heads[guard.index()][kind]) {
                self.heads[guard.index()][kind] = self.above(alphabet, guard, cut, kind)?;
            }
            pieces.push(self.heads[guard.index()][kind]);
            guard = cut;
        }
        pieces.push(guard);
        Ok(Some((KINDS[kind].0, pieces)))
    }
}
