//! Proposes which states are equivalent, by Moore's refinement on fingerprints.
//!
//! The fingerprint of a node is the sum of its children's, weighted by those of its guards. It does
//! not change when slots are united, so a round needs neither BDD work nor a table: it is a sparse
//! matrix product, and runs on all threads. Equivalent states always get equal fingerprints.

use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ksafe_core::{Limits, Result};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Machine;
use super::numbering::{Numbering, TASK};
use crate::field::Residue;
use crate::space::Shapes;

/// After so many rounds over everything, only what changes is followed. Long chains need that.
const FULL_ROUNDS: usize = 40;
const SAMPLE: usize = 1 << 13;
const PARALLEL: usize = 16 * TASK;

/// A class for each state, numbered from 0 without gaps. The initial state's class is 0.
pub(super) struct Classes {
    pub of: Vec<u32>,
    pub count: usize,
}

pub(super) struct Refiner<'a> {
    machine: &'a Machine,
    shapes: &'a Shapes,
    layers: &'a [Vec<u32>],
    seed: u64,
    /// By vertex. Threads write disjoint entries.
    prints: Vec<AtomicU64>,
}

fn for_each<T: Sync>(items: &[T], task: impl Fn(&T) + Sync) {
    if items.len() < PARALLEL {
        items.iter().for_each(task)
    } else {
        items.par_chunks(TASK).for_each(|chunk| chunk.iter().for_each(&task))
    }
}

fn collect<T: Send>(count: usize, item: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    if count < PARALLEL {
        (0..count).map(item).collect()
    } else {
        (0..count).into_par_iter().with_min_len(TASK).map(item).collect()
    }
}

fn classes(prints: &[u64]) -> Classes {
    let (mut numbering, mut count) = (Numbering::default(), 0);
    let mut fresh = |_| {
        count += 1;
        count - 1
    };
    numbering.number(prints[0], &mut fresh);
    let lists: Vec<&[u64]> =
        prints.chunks(if prints.len() < PARALLEL { PARALLEL } else { 4 * TASK }).collect();
    Classes { of: numbering.number_all(&lists, fresh).concat(), count: count as usize }
}

fn all_distinct(prints: &[AtomicU64]) -> bool {
    let within = |share: u64, shares: u64| {
        let mut seen =
            FxHashSet::with_capacity_and_hasher(prints.len() / shares as usize, Default::default());
        let prints = prints.iter().map(|print| print.load(Relaxed));
        prints.filter(|print| print & (shares - 1) == share).all(|print| seen.insert(print))
    };
    // Several passes with a table that fits the processor's cache beat one with a table that does not.
    const SHARES: u64 = 16;
    if prints.len() < PARALLEL {
        within(0, 1)
    } else {
        (0..SHARES).into_par_iter().all(|share| within(share, SHARES))
    }
}

impl<'a> Refiner<'a> {
    pub fn new(machine: &'a Machine, shapes: &'a Shapes, layers: &'a [Vec<u32>], seed: u64) -> Self {
        let start = |vertex: usize| {
            Residue::scrambled(2 * seed + u64::from(machine.marked.get(vertex) == Some(&true)))
        };
        Self {
            machine,
            shapes,
            layers,
            seed,
            prints: collect(machine.vertices(), |vertex| AtomicU64::new(start(vertex).0)),
        }
    }

    #[inline]
    fn print(&self, vertex: usize) -> Residue {
        Residue(self.prints[vertex].load(Relaxed))
    }

    #[inline]
    fn update_node(&self, node: usize) {
        let weights = self.shapes.weights(self.machine.nodes.shape(node));
        let terms = weights.iter().zip(self.machine.nodes.children(node));
        let sum = terms.fold(Residue::ZERO, |sum, (&weight, &child)| {
            sum + weight * self.print(self.machine.vertex(child))
        });
        self.prints[self.machine.len() + node].store(sum.0, Relaxed);
    }

    fn update_nodes(&self) {
        self.layers.iter().for_each(|layer| for_each(layer, |&node| self.update_node(node as usize)));
    }

    fn root_print(&self, state: usize) -> Residue {
        self.print(self.machine.vertex(self.machine.roots[state]))
    }

    fn round(&self, next: &mut [u64]) {
        self.update_nodes();
        let refine = |(task, next): (usize, &mut [u64])| {
            for (state, next) in (task * TASK..).zip(next) {
                *next = Residue::scrambled(self.print(state).0.rotate_left(29) ^ self.root_print(state).0).0;
            }
        };
        let store = |(old, new): (&[AtomicU64], &[u64])| {
            old.iter().zip(new).for_each(|(old, &new)| old.store(new, Relaxed))
        };
        if next.len() < PARALLEL {
            refine((0, next));
            store((&self.prints, next));
        } else {
            next.par_chunks_mut(TASK).enumerate().for_each(refine);
            self.prints.par_chunks(TASK).zip(next.par_chunks(TASK)).for_each(store);
        }
    }

    /// The proposed classes, or `None` if it is certain that no two states and no two nodes are alike.
    pub fn run(self, limits: &Limits) -> Result<Option<Classes>> {
        let states = self.machine.len();
        let mut prints = vec![0; states];
        // Counting all classes costs more than a round, so a sample says when that is worth it.
        let sample =
            |prints: &[u64]| prints.iter().step_by(states.div_ceil(SAMPLE)).collect::<FxHashSet<_>>().len();
        let (mut sampled, mut counted) = (0, 0);
        for _ in 0..FULL_ROUNDS {
            limits.check()?;
            self.round(&mut prints);
            let now = sample(&prints);
            if std::mem::replace(&mut sampled, now) != now {
                continue;
            }
            // A node that decides nothing has its child's fingerprint, so it is noticed too.
            self.update_nodes();
            if all_distinct(&self.prints) {
                return Ok(None);
            }
            let classes = classes(&prints);
            if states <= SAMPLE || classes.count == states || classes.count == counted {
                return Ok(Some(classes));
            }
            counted = classes.count;
        }
        self.follow_changes(classes(&prints), limits).map(Some)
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
                        Some(node) => nodes.push((self.shapes.layer(machine.nodes.shape(node)), node)),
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
        Ok(classes(&class.into_iter().map(u64::from).collect::<Vec<_>>()))
    }
}
