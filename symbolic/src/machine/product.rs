//! The synchronous product.
//!
//! A pair of states is a state, and a pair with a node in it is a node. Of two nodes the one in the higher
//! layer decides first; in one layer, the common refinement of their partitions decides for both. So each
//! letter leads from a pair to the pair of its successors. Only reachable pairs are made, and a pair in
//! which a sink fixes the mark for ever is replaced by one sink.

use ksafe_core::{Limit, Result};
use rustc_hash::FxHashSet;

use super::unfold::{Expansion, Keys, Unfolding};
use super::{Link, Machine};
use crate::alphabet::{Alphabet, Partition, Partitions};
use crate::parallel;

type Pair = [u32; 2];

/// Stand for all pairs whose verdict is fixed for ever, unmarked and marked.
const SETTLED: [Pair; 2] = [[u32::MAX - 3, 0], [u32::MAX - 1, 0]];

struct Factors<'a> {
    left: &'a Machine,
    right: &'a Machine,
    combine: fn(bool, bool) -> bool,
    /// For each side, the sinks that settle the verdict whatever the other side does, and their keys.
    absorbing: [Vec<(Link, Pair)>; 2],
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
    fn key(&self, a: Link, b: Link) -> Pair {
        let settled = |side: usize, link| self.absorbing[side].iter().find(|sink| sink.0 == link);
        settled(0, a).or_else(|| settled(1, b)).map_or([a.0, b.0], |sink| sink.1)
    }

    /// The nodes, or else the pairs of partitions whose meet must be computed first.
    fn expand_nodes(
        &self,
        partitions: &Partitions,
        keys: &[Pair],
    ) -> Result<Expansion<2>, Vec<(Partition, Partition)>> {
        let (nodes, children) = (Vec::with_capacity(keys.len()), Vec::with_capacity(3 * keys.len()));
        let (mut out, mut missing) = (Expansion { nodes, children, marked: Vec::new() }, Vec::new());
        let top = |machine: &'a Machine, link: Link| match link.as_state() {
            Some(_) => (u32::MAX, 0, &[][..]),
            None => {
                let partition = machine.nodes.partition(link.index());
                (partitions.layer(partition), partition, machine.nodes.children(link.index()))
            }
        };
        for &key in keys {
            let [a, b] = key.map(Link);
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
                missing.push((partition_a, partition_b));
                continue;
            };
            out.nodes.push((partition, (out.children.len() - before) as u32));
        }
        if missing.is_empty() { Ok(out) } else { Err(missing) }
    }
}

impl Keys<2> for Factors<'_> {
    fn state(&self, key: &Pair) -> (bool, Pair) {
        if SETTLED.contains(key) {
            return (*key == SETTLED[1], *key);
        }
        let [a, b] = key.map(|link| Link(link).index());
        (
            (self.combine)(self.left.marked[a], self.right.marked[b]),
            self.key(self.left.roots[a], self.right.roots[b]),
        )
    }

    fn nodes(&mut self, alphabet: &mut Alphabet<'_>, keys: &[Pair]) -> Result<Vec<Expansion<2>>> {
        let mut tasks: Vec<_> =
            parallel::tasks(keys).into_iter().map(|keys| (keys, Err(Vec::new()))).collect();
        while tasks.iter().any(|task| task.1.is_err()) {
            let partitions = &alphabet.partitions;
            parallel::map_tasks(
                tasks.iter_mut().filter(|task| task.1.is_err()).collect(),
                |(keys, outcome)| {
                    *outcome = self.expand_nodes(partitions, keys);
                },
            );
            for &(a, b) in tasks.iter().filter_map(|task| task.1.as_ref().err()).flatten() {
                alphabet.partitions.meet(&mut alphabet.bdds, a, b)?;
            }
        }
        Ok(tasks.into_iter().filter_map(|task| task.1.ok()).collect())
    }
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
        let mut factors = Factors::new(self, other, combine);
        let kind = |key: &Pair| usize::from(key.iter().any(|&link| Link(link).as_state().is_none()));
        let mut unfolding = Unfolding::new(factors.key(Link::state(0), Link::state(0)), kind);
        while unfolding.advance(&mut factors, alphabet)? {}
        Ok(unfolding.finish(alphabet))
    }
}
