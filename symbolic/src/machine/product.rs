//! The synchronous product, explored in batches that all threads share.

use ksafe_core::{Limit, Result};

use super::numbering::{Numbering, TASK, map_tasks};
use super::{Link, Machine};
use crate::space::{Shape, Shapes, Space};

const BATCH: usize = 64 * TASK;

/// Stand for all pairs whose verdict is fixed for ever, unmarked and marked.
const SETTLED: [u64; 2] = [pair(Link(u32::MAX - 3), Link(0)), pair(Link(u32::MAX - 1), Link(0))];

const fn pair(a: Link, b: Link) -> u64 {
    (a.0 as u64) << 32 | b.0 as u64
}

fn unpair(key: u64) -> (Link, Link) {
    (Link((key >> 32) as u32), Link(key as u32))
}

struct Factors<'a> {
    left: &'a Machine,
    right: &'a Machine,
    combine: fn(bool, bool) -> bool,
    /// For each side, the sinks that settle the verdict whatever the other side does, and their keys.
    absorbing: [Vec<(Link, u64)>; 2],
}

/// The nodes that one task made, whose children are still pairs.
#[derive(Default)]
struct Expansion {
    nodes: Vec<(Shape, u32)>,
    children: Vec<u64>,
    /// Pairs of shapes whose meet must be computed first. If there are any, the rest is void.
    missing: Vec<(Shape, Shape)>,
}

impl<'a> Factors<'a> {
    fn new(left: &'a Machine, right: &'a Machine, combine: fn(bool, bool) -> bool) -> Self {
        let absorbing = |machine: &Machine, combine: &dyn Fn(bool, bool) -> bool| {
            let sinks = (0..machine.len()).filter(|&state| machine.is_sink(state));
            let verdicts =
                sinks.map(|sink| (sink, [false, true].map(|other| combine(machine.marked[sink], other))));
            let fixed = verdicts.filter(|(_, [a, b])| a == b);
            fixed
                .map(|(sink, [verdict, _])| (Link::state(sink), SETTLED[usize::from(verdict)]))
                .take(2)
                .collect()
        };
        Self {
            left,
            right,
            combine,
            absorbing: [absorbing(left, &combine), absorbing(right, &|a, b| combine(b, a))],
        }
    }

    #[inline]
    fn key(&self, a: Link, b: Link) -> u64 {
        let settled = |side: usize, link| self.absorbing[side].iter().find(|sink| sink.0 == link);
        settled(0, a).or_else(|| settled(1, b)).map_or(pair(a, b), |sink| sink.1)
    }

    /// The mark and the root of a state.
    fn state(&self, key: u64) -> (bool, u64) {
        if SETTLED.contains(&key) {
            return (key == SETTLED[1], key);
        }
        let (a, b) = unpair(key);
        let marked = (self.combine)(self.left.marked[a.index()], self.right.marked[b.index()]);
        (marked, self.key(self.left.roots[a.index()], self.right.roots[b.index()]))
    }

    fn expand(&self, shapes: &Shapes, keys: &[u64]) -> Expansion {
        let mut out = Expansion { children: Vec::with_capacity(3 * keys.len()), ..Expansion::default() };
        let top = |machine: &'a Machine, link: Link| match link.as_state() {
            Some(_) => (u32::MAX, 0, &[][..]),
            None => {
                let shape = machine.nodes.shape(link.index());
                (shapes.layer(shape), shape, machine.nodes.children(link.index()))
            }
        };
        for &key in keys {
            let (a, b) = unpair(key);
            let ((layer_a, shape_a, below_a), (layer_b, shape_b, below_b)) =
                (top(self.left, a), top(self.right, b));
            let before = out.children.len();
            let shape = if layer_a < layer_b {
                out.children.extend(below_a.iter().map(|&a| self.key(a, b)));
                shape_a
            } else if layer_b < layer_a {
                out.children.extend(below_b.iter().map(|&b| self.key(a, b)));
                shape_b
            } else if shape_a == shape_b {
                out.children.extend(below_a.iter().zip(below_b).map(|(&a, &b)| self.key(a, b)));
                shape_a
            } else if let Some(meet) = shapes.known_meet(shape_a, shape_b) {
                let origins = shapes.origins(meet).iter();
                out.children
                    .extend(origins.map(|&(i, j)| self.key(below_a[i as usize], below_b[j as usize])));
                meet.shape
            } else {
                out.missing.push((shape_a, shape_b));
                continue;
            };
            out.nodes.push((shape, (out.children.len() - before) as u32));
        }
        out
    }
}

/// The pairs found so far, in the order of their numbers.
#[derive(Default)]
struct Found {
    states: Vec<u64>,
    nodes: Vec<u64>,
}

impl Found {
    fn add(&mut self, key: u64) -> u32 {
        let (a, b) = unpair(key);
        if a.as_state().is_some() && b.as_state().is_some() {
            self.states.push(key);
            Link::state(self.states.len() - 1).0
        } else {
            self.nodes.push(key);
            Link::node(self.nodes.len() - 1).0
        }
    }
}

/// The next batch of what is still to be expanded, cut into tasks.
fn tasks(pending: &[u64], most_children: usize) -> Vec<&[u64]> {
    // Limits are checked between batches, so one batch must not take much memory.
    let batch = &pending[..pending.len().min(BATCH.div_ceil(1 + most_children / 64))];
    // Waking the other threads for a couple of tasks costs more than it gains.
    batch.chunks(if batch.len() < 4 * TASK { BATCH } else { TASK }).collect()
}

impl Machine {
    /// The machine that runs both, and marks a pair of states as `combine` says. It is not minimal.
    pub fn product(
        &self,
        other: &Self,
        space: &mut Space<'_>,
        combine: fn(bool, bool) -> bool,
    ) -> Result<Self> {
        let factors = Factors::new(self, other, combine);
        let (mut product, mut found, mut numbering) =
            (Self::default(), Found::default(), Numbering::default());
        numbering.number(factors.key(Link::state(0), Link::state(0)), |key| found.add(key));
        loop {
            space.limits.admit(Limit::States, found.states.len())?;
            space.limits.admit(Limit::Nodes, found.nodes.len().max(product.nodes.size()))?;
            space.limits.report("states", found.states.len())?;
            if product.nodes.len() < found.nodes.len() {
                let shapes = &space.shapes;
                let expanded =
                    map_tasks(&tasks(&found.nodes[product.nodes.len()..], shapes.most_slots), |keys| {
                        factors.expand(shapes, keys)
                    });
                if expanded.iter().any(|task| !task.missing.is_empty()) {
                    for &(a, b) in expanded.iter().flat_map(|task| &task.missing) {
                        space.shapes.meet(&mut space.bdds, a, b)?;
                    }
                    continue;
                }
                let keys: Vec<&[u64]> = expanded.iter().map(|task| &task.children[..]).collect();
                for (task, links) in expanded.iter().zip(numbering.number_all(&keys, |key| found.add(key))) {
                    product.nodes.extend(&task.nodes, links.into_iter().map(Link));
                }
            } else if product.len() < found.states.len() {
                let expanded: Vec<(Vec<bool>, Vec<u64>)> =
                    map_tasks(&tasks(&found.states[product.len()..], 1), |keys| {
                        keys.iter().map(|&key| factors.state(key)).unzip()
                    });
                let keys: Vec<&[u64]> = expanded.iter().map(|task| &task.1[..]).collect();
                for (task, links) in expanded.iter().zip(numbering.number_all(&keys, |key| found.add(key))) {
                    product.marked.extend(&task.0);
                    product.roots.extend(links.into_iter().map(Link));
                }
            } else {
                return Ok(product);
            }
        }
    }
}
