//! The synchronous product, explored in batches that all threads share.
//!
//! A pair of states is a state, and a pair with a node in it is a node. Of two nodes the one in the higher
//! layer decides first; in one layer, the common refinement of their partitions decides for both. So each
//! letter leads from a pair to the pair of its successors. Only reachable pairs are made, and a pair in
//! which a sink fixes the mark for ever is replaced by one sink.

use std::collections::VecDeque;

use ksafe_core::{Limit, Result};
use rustc_hash::FxHashSet;

use super::numbering::{Numbered, Numbering};
use super::{Link, Machine};
use crate::alphabet::{Alphabet, Partition, Partitions};
use crate::parallel::{self, TASK};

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

/// The states or the nodes that one task made, whose children are still pairs.
#[derive(Default)]
struct Expansion {
    marked: Vec<bool>,
    nodes: Vec<(Partition, u32)>,
    children: Vec<u64>,
    /// Pairs of partitions whose meet must be computed first. If there are any, the rest is void.
    missing: Vec<(Partition, Partition)>,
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

    fn expand_states(&self, keys: &[u64]) -> Expansion {
        let (marked, children) = keys.iter().map(|&key| self.state(key)).unzip();
        Expansion { marked, children, ..Expansion::default() }
    }

    fn expand_nodes(&self, partitions: &Partitions, keys: &[u64]) -> Expansion {
        let (nodes, children) = (Vec::with_capacity(keys.len()), Vec::with_capacity(3 * keys.len()));
        let mut out = Expansion { nodes, children, ..Expansion::default() };
        let top = |machine: &'a Machine, link: Link| match link.as_state() {
            Some(_) => (u32::MAX, 0, &[][..]),
            None => {
                let partition = machine.nodes.partition(link.index());
                (partitions.layer(partition), partition, machine.nodes.children(link.index()))
            }
        };
        for &key in keys {
            let (a, b) = unpair(key);
            let ((layer_a, partition_a, below_a), (layer_b, partition_b, below_b)) =
                (top(self.left, a), top(self.right, b));
            let before = out.children.len();
            let partition = if layer_a < layer_b {
                out.children.extend(below_a.iter().map(|&a| self.key(a, b)));
                partition_a
            } else if layer_b < layer_a {
                out.children.extend(below_b.iter().map(|&b| self.key(a, b)));
                partition_b
            } else if partition_a == partition_b {
                out.children.extend(below_a.iter().zip(below_b).map(|(&a, &b)| self.key(a, b)));
                partition_a
            } else if let Some(meet) = partitions.known_meet(partition_a, partition_b) {
                let origins = partitions.origins(meet).iter();
                out.children
                    .extend(origins.map(|&(i, j)| self.key(below_a[i as usize], below_b[j as usize])));
                meet.partition
            } else {
                out.missing.push((partition_a, partition_b));
                continue;
            };
            out.nodes.push((partition, (out.children.len() - before) as u32));
        }
        out
    }
}

/// Expands pairs of nodes, and computes the meets that this needs.
fn expand_nodes(factors: &Factors<'_>, alphabet: &mut Alphabet<'_>, keys: &[u64]) -> Result<Vec<Expansion>> {
    let mut tasks: Vec<(&[u64], Option<Expansion>)> =
        parallel::tasks(keys).into_iter().map(|keys| (keys, None)).collect();
    while tasks.iter().any(|task| task.1.is_none()) {
        let partitions = &alphabet.partitions;
        parallel::map_tasks(tasks.iter_mut().filter(|task| task.1.is_none()).collect(), |(keys, done)| {
            *done = Some(factors.expand_nodes(partitions, keys));
        });
        for void in tasks.iter_mut().filter_map(|task| task.1.take_if(|done| !done.missing.is_empty())) {
            for (a, b) in void.missing {
                alphabet.partitions.meet(&mut alphabet.bdds, a, b)?;
            }
        }
    }
    Ok(tasks.into_iter().filter_map(|task| task.1).collect())
}

impl Machine {
    /// The layers that the first letter is decided in, and how many states it leads to that are no sinks.
    fn first_step(&self, partitions: &Partitions) -> (FxHashSet<u32>, usize) {
        let (mut layers, mut states) = (FxHashSet::default(), 0);
        let (mut seen, mut todo) = (vec![false; self.vertices()], vec![self.roots[0]]);
        while let Some(link) = todo.pop() {
            match link.as_state() {
                _ if std::mem::replace(&mut seen[self.vertex(link)], true) => {}
                Some(state) => states += usize::from(!self.is_sink(state)),
                None => {
                    layers.insert(partitions.layer(self.nodes.partition(link.index())));
                    todo.extend(self.nodes.children(link.index()));
                }
            }
        }
        (layers, states)
    }

    /// Fails at once where the product would after long work: if the first letter is decided in different
    /// layers, it leads to every pair of successors. So it is with the halves of a remembered bus.
    fn admit_product(&self, other: &Self, alphabet: &Alphabet<'_>) -> Result<()> {
        if alphabet.limits.admit(Limit::States, self.len().saturating_mul(other.len())).is_ok() {
            return Ok(());
        }
        let [ours, theirs] = [self, other].map(|machine| machine.first_step(&alphabet.partitions));
        let pairs = if ours.0.is_disjoint(&theirs.0) { ours.1.saturating_mul(theirs.1) } else { 0 };
        alphabet.limits.admit(Limit::States, pairs)
    }

    /// The machine that runs both, and marks a pair of states as `combine` says. It is not minimal.
    pub fn product(
        &self,
        other: &Self,
        alphabet: &mut Alphabet<'_>,
        combine: fn(bool, bool) -> bool,
    ) -> Result<Self> {
        self.admit_product(other, alphabet)?;
        let factors = Factors::new(self, other, combine);
        let mut numbering = Numbering::new(|key| {
            let (a, b) = unpair(key);
            a.as_state().is_none() || b.as_state().is_none()
        });
        let start = numbering.number(&[factors.key(Link::state(0), Link::state(0))]);
        let [mut states, mut nodes] = start.new.map(VecDeque::from);
        let (mut product, mut finished) = (Self::default(), Vec::new());
        while !states.is_empty() || !nodes.is_empty() {
            alphabet.limits.admit(Limit::States, numbering.counts[0])?;
            alphabet.limits.admit(Limit::Nodes, numbering.counts[1].max(product.nodes.size()))?;
            alphabet.limits.report("states", numbering.counts[0])?;
            let expanded = if nodes.is_empty() {
                let batch: Vec<u64> = states.drain(..states.len().min(BATCH)).collect();
                parallel::map_tasks(parallel::tasks(&batch), |keys| factors.expand_states(keys))
            } else {
                // Limits are checked between batches, so one batch must not take much memory.
                let most = BATCH.div_ceil(1 + alphabet.partitions.most_slots / 64);
                expand_nodes(&factors, alphabet, &nodes.drain(..nodes.len().min(most)).collect::<Vec<_>>())?
            };
            // One thread stores the last batch while the others number this one.
            let (numbered, ()) = parallel::join(
                expanded.len() > 1,
                || numbering.number_all(expanded.iter().map(|task| &task.children[..]).collect()),
                || product.append(finished.drain(..)),
            );
            for (task, Numbered { links, new }) in expanded.into_iter().zip(numbered) {
                states.extend(&new[0]);
                nodes.extend(&new[1]);
                finished.push((Expansion { children: Vec::new(), ..task }, links));
            }
        }
        parallel::join(product.len() >= parallel::MANY, || product.append(finished), || drop(numbering));
        alphabet.largest_product = alphabet.largest_product.max(product.len());
        Ok(product)
    }

    fn append(&mut self, tasks: impl IntoIterator<Item = (Expansion, Vec<Link>)>) {
        for (task, links) in tasks {
            if task.nodes.is_empty() {
                self.marked.extend(task.marked);
                self.roots.extend(links);
            } else {
                self.nodes.extend(&task.nodes, &links);
            }
        }
    }
}
