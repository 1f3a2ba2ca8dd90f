//! Builds a machine whose states and nodes are named by keys, in batches that all threads share.
//!
//! The caller says what each key leads to. Keys are numbered in the order of a serial breadth-first run,
//! and expanded in that order, so the machine is the same for any number of threads.

use std::collections::VecDeque;

use ksafe_core::{Limit, Result};

use super::numbering::{Key, Numbered, Numbering};
use super::{Link, Machine};
use crate::alphabet::{Alphabet, Partition};
use crate::parallel::{self, TASK};

/// Long enough to keep the threads busy, and short enough for its keys to stay in the cache.
const BATCH: usize = 64 * TASK;

/// The states or the nodes that one task made, whose children are still keys.
#[derive(Default)]
pub(super) struct Expansion<const N: usize> {
    pub marked: Vec<bool>,
    /// Each with its number of children.
    pub nodes: Vec<(Partition, u32)>,
    pub children: Vec<Key<N>>,
}

/// What keys stand for.
pub(super) trait Keys<const N: usize>: Sync {
    /// The mark and the root of a state.
    fn state(&self, key: &Key<N>) -> (bool, Key<N>);
    /// The nodes, in order.
    fn nodes(&mut self, alphabet: &mut Alphabet<'_>, keys: &[Key<N>]) -> Result<Vec<Expansion<N>>>;
}

pub(super) struct Unfolding<const N: usize, Kind> {
    numbering: Numbering<N, Kind>,
    states: VecDeque<Key<N>>,
    nodes: VecDeque<Key<N>>,
    machine: Machine,
    /// The last batch, which is numbered and not yet stored.
    finished: Vec<(Expansion<N>, Vec<Link>)>,
}

impl<const N: usize, Kind: Fn(&Key<N>) -> usize + Sync + Send> Unfolding<N, Kind> {
    /// `kind` is as for a [`Numbering`].
    pub fn new(initial: Key<N>, kind: Kind) -> Self {
        let mut numbering = Numbering::new(kind);
        let [states, nodes] = numbering.number(&[initial]).new.map(VecDeque::from);
        Self { numbering, states, nodes, machine: Machine::default(), finished: Vec::new() }
    }

    /// The states and nodes found so far.
    pub fn vertices(&self) -> usize {
        self.numbering.counts[0] + self.numbering.counts[1]
    }

    /// Expands one batch. False if nothing was left.
    pub fn advance(&mut self, keys: &mut impl Keys<N>, alphabet: &mut Alphabet<'_>) -> Result<bool> {
        if self.states.is_empty() && self.nodes.is_empty() {
            return Ok(false);
        }
        alphabet.admit_vertices(self.vertices())?;
        // The limits on states and nodes allow for keys of two words. A table may be half empty.
        alphabet.limits.admit(Limit::Memory, self.vertices() * 2 * size_of::<Key<N>>())?;
        let Self { numbering, states, nodes, machine, finished } = self;
        alphabet.limits.admit(Limit::States, numbering.counts[0])?;
        alphabet.limits.admit(Limit::Nodes, numbering.counts[1].max(machine.nodes.size()))?;
        alphabet.limits.report("states", numbering.counts[0])?;
        let expanded = if nodes.is_empty() {
            let batch: Vec<Key<N>> = states.drain(..states.len().min(2 * BATCH / N)).collect();
            parallel::map_tasks(parallel::tasks(&batch), |task| {
                let (marked, children) = task.iter().map(|key| keys.state(key)).unzip();
                Expansion { marked, children, nodes: Vec::new() }
            })
        } else {
            // Limits are checked between batches, so one batch must not take much memory.
            let most = (2 * BATCH / N).div_ceil(1 + alphabet.partitions.most_slots / 64);
            keys.nodes(alphabet, &nodes.drain(..nodes.len().min(most)).collect::<Vec<_>>())?
        };
        // One thread stores the last batch while the others number this one.
        let (numbered, ()) = parallel::join(
            expanded.len() > 1,
            || numbering.number_all(expanded.iter().map(|task| &task.children[..]).collect()),
            || machine.append(finished.drain(..)),
        );
        for (task, Numbered { links, new }) in expanded.into_iter().zip(numbered) {
            states.extend(&new[0]);
            nodes.extend(&new[1]);
            finished.push((Expansion { children: Vec::new(), ..task }, links));
        }
        Ok(true)
    }

    pub fn finish(self, alphabet: &mut Alphabet<'_>) -> Machine {
        let Self { numbering, mut machine, finished, .. } = self;
        parallel::join(machine.len() >= parallel::MANY, || machine.append(finished), || drop(numbering));
        alphabet.largest_product = alphabet.largest_product.max(machine.len());
        machine
    }
}

impl Machine {
    fn append<const N: usize>(&mut self, tasks: impl IntoIterator<Item = (Expansion<N>, Vec<Link>)>) {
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
