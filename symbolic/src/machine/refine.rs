//! Proposes which states are equivalent, by Moore's refinement on fingerprints.
//!
//! The fingerprint of a node is the sum of its children's, weighted by those of its guards. It does
//! not change when slots are united, so a round needs neither BDD work nor a table: it is a sparse
//! matrix product, and runs on all threads. Equivalent states always get equal fingerprints.

use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ksafe_core::{Limits, Result};
use rustc_hash::FxHashSet;

use super::Machine;
use super::numbering::Numbering;
use crate::alphabet::Partitions;
use crate::fingerprint::Residue;
use crate::parallel::{self, MANY, TASK};

/// After so many rounds over everything, only what changes is followed. Long chains need that.
const FULL_ROUNDS: usize = 40;
const SAMPLE: usize = 1 << 13;

/// A class for each state, numbered from 0 without gaps. The initial state's class is 0.
pub(super) struct Classes {
    pub of: Vec<u32>,
    pub count: usize,
}

pub(super) struct Refiner<'a> {
    machine: &'a Machine,
    partitions: &'a Partitions,
    layers: &'a [Vec<u32>],
    seed: u64,
    /// By vertex. Threads write disjoint entries.
    prints: Vec<AtomicU64>,
}

fn classes(count: usize, print: impl Fn(usize) -> u64 + Sync + Send) -> Classes {
    let prints = parallel::collect(count, |state| [print(state) as u32, (print(state) >> 32) as u32]);
    let mut numbering = Numbering::new(|_: &[u32; 2]| 0);
    let lists =
        numbering.number_all(prints.chunks(if prints.len() < MANY { MANY } else { 4 * TASK }).collect());
    let of = lists.iter().flat_map(|list| &list.links).map(|link| link.index() as u32).collect();
    Classes { of, count: numbering.counts[0] }
}

fn all_distinct(prints: &[AtomicU64]) -> bool {
    // Fingerprints are sorted into shares first, so that each table fits the processor's cache.
    let shares = prints.len().div_ceil(MANY).next_power_of_two().min(256);
    let dealt = parallel::map_tasks(prints.chunks(MANY).collect(), |prints| {
        let mut hands: Vec<Vec<u64>> =
            (0..shares).map(|_| Vec::with_capacity(prints.len() / shares * 5 / 4)).collect();
        for print in prints.iter().map(|print| print.load(Relaxed)) {
            hands[print as usize & (shares - 1)].push(print);
        }
        hands
    });
    let distinct = parallel::map_tasks((0..shares).collect(), |share| {
        let mut seen = FxHashSet::with_capacity_and_hasher(prints.len() / shares * 9 / 8, Default::default());
        dealt.iter().flat_map(|hands| &hands[share]).all(|&print| seen.insert(print))
    });
    !distinct.contains(&false)
}

impl<'a> Refiner<'a> {
    pub fn new(machine: &'a Machine, partitions: &'a Partitions, layers: &'a [Vec<u32>], seed: u64) -> Self {
        let start = |vertex: usize| {
            Residue::scrambled(2 * seed + u64::from(machine.marked.get(vertex) == Some(&true)))
        };
        Self {
            machine,
            partitions,
            layers,
            seed,
            prints: parallel::collect(machine.vertices(), |vertex| AtomicU64::new(start(vertex).0)),
        }
    }

    #[inline]
    fn print(&self, vertex: usize) -> Residue {
        Residue(self.prints[vertex].load(Relaxed))
    }

    #[inline(always)]
    fn update_node(&self, node: usize) {
        let weights = self.partitions.weights(self.machine.nodes.partition(node));
        let children = self.machine.nodes.children(node).iter();
        let sum = Residue::dot(weights, children.map(|&child| self.print(self.machine.vertex(child))));
        self.prints[self.machine.len() + node].store(sum.0, Relaxed);
    }

    fn update_nodes(&self) {
        for layer in self.layers {
            parallel::for_each(layer.len(), |at| self.update_node(layer[at] as usize));
        }
    }

    fn root_print(&self, state: usize) -> Residue {
        self.print(self.machine.vertex(self.machine.roots[state]))
    }

    /// Refines the states by the nodes' fingerprints. `leaps` are those whose root is a state.
    fn update_states(&self, leaps: &[usize]) {
        let refined =
            |state| Residue::scrambled(self.print(state).0.rotate_left(29) ^ self.root_print(state).0).0;
        let leapt = parallel::map(leaps, |&state| refined(state));
        parallel::for_each(self.machine.len(), |state| {
            if self.machine.roots[state].as_state().is_none() {
                self.prints[state].store(refined(state), Relaxed);
            }
        });
        leaps.iter().zip(leapt).for_each(|(&state, print)| self.prints[state].store(print, Relaxed));
    }

    fn classes(&self) -> Classes {
        classes(self.machine.len(), |state| self.print(state).0)
    }

    /// The proposed classes, or `None` if it is certain that no two states and no two nodes are alike.
    pub fn run(self, limits: &Limits) -> Result<Option<Classes>> {
        let states = self.machine.len();
        let leaps: Vec<usize> =
            (0..states).filter(|&state| self.machine.roots[state].as_state().is_some()).collect();
        // Counting all classes costs more than a round, so a sample says when that is worth it.
        let sample = || {
            let prints = (0..states).step_by(states.div_ceil(SAMPLE)).map(|state| self.print(state));
            prints.collect::<FxHashSet<_>>().len()
        };
        let (mut sampled, mut counted) = (0, 0);
        self.update_nodes();
        for _ in 0..FULL_ROUNDS {
            limits.check()?;
            self.update_states(&leaps);
            let ((), now) = parallel::join(states >= MANY, || self.update_nodes(), sample);
            if std::mem::replace(&mut sampled, now) != now && now != states {
                continue;
            }
            // A node that decides nothing has its child's fingerprint, so it is noticed too.
            if all_distinct(&self.prints) {
                return Ok(None);
            }
            let classes = self.classes();
            if states <= SAMPLE || classes.count == states || classes.count == counted {
                return Ok(Some(classes));
            }
            counted = classes.count;
        }
        self.follow_changes(self.classes(), limits).map(Some)
    }

    /// Goes on refining, and looks only at the predecessors of states that changed class.
    fn follow_changes(&self, Classes { of: mut class, count }: Classes, limits: &Limits) -> Result<Classes> {
        let machine = self.machine;
        let parents = machine.parents();
        let mut sizes = vec![0; count];
        class.iter().for_each(|&class| sizes[class as usize] += 1);
        let mut changed: Vec<usize> = (0..machine.len()).collect();
        let mut queued = vec![false; machine.vertices()];
        while !changed.is_empty() {
            limits.check()?;
            let (mut nodes, mut touched) = (BinaryHeap::new(), Vec::new());
            changed.iter().for_each(|&state| {
                self.prints[state]
                    .store(Residue::scrambled(self.seed << 32 | u64::from(class[state])).0, Relaxed);
            });
            loop {
                for parent in changed.drain(..).flat_map(|vertex| parents.of(vertex)) {
                    match parent.checked_sub(machine.len()) {
                        _ if std::mem::replace(&mut queued[parent], true) => {}
                        Some(node) => {
                            nodes.push((self.partitions.layer(machine.nodes.partition(node)), node))
                        }
                        None => touched.push(parent),
                    }
                }
                let Some((_, node)) = nodes.pop() else { break };
                self.update_node(node);
                queued[machine.len() + node] = false;
                changed.push(machine.len() + node);
            }

            touched.iter().for_each(|&state| queued[state] = false);
            let mut touched: Vec<_> =
                touched.into_iter().map(|state| (class[state], self.root_print(state), state)).collect();
            touched.sort_unstable();
            for members in touched.chunk_by(|a, b| a.0 == b.0) {
                let old = members[0].0 as usize;
                let mut groups: Vec<_> = members.chunk_by(|a, b| a.1 == b.1).collect();
                // The untouched members keep the class. If there are none, the largest group does.
                if members.len() == sizes[old] {
                    groups.sort_by_key(|group| group.len());
                    groups.pop();
                }
                for group in groups {
                    sizes[old] -= group.len();
                    group.iter().for_each(|member| class[member.2] = sizes.len() as u32);
                    changed.extend(group.iter().map(|member| member.2));
                    sizes.push(group.len());
                }
            }
        }
        Ok(classes(class.len(), |state| class[state].into()))
    }
}
