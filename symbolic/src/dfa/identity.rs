//! What makes equal automata look equal, whatever their variable order: the numbers of their
//! states, and a digest.
//!
//! States are numbered breadth-first, and the new successors of a state by the least letter that leads
//! to each, in name order. That depends on the language alone. The least letter of a path is the union
//! of the least letters of its guards, because they test different propositions; so the least letter to
//! each vertex can be pushed down the diagram, layer by layer, as in a shortest-path search. Once a node
//! has been passed, all states below it have their numbers, so each node is passed once in all.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use ksafe_core::narrow;
use sha2::{Digest, Sha256};

use super::Dfa;
use crate::fingerprint::Residue;
use crate::machine::{Link, Machine};
use crate::parallel;

/// Letters as linked lists of the ranks of their true variables. Lists share their tails, so
/// extending one is cheap, and so is comparing two that have much in common.
struct Letters {
    cells: Vec<Cell>,
    differing: Vec<(u32, bool)>,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    rank: u32,
    rest: u32,
    len: u32,
}

impl Letters {
    const EMPTY: u32 = 0;

    fn with(&mut self, rest: u32, rank: u32) -> u32 {
        self.cells.push(Cell { rank, rest, len: self.cells[rest as usize].len + 1 });
        narrow(self.cells.len() - 1)
    }

    fn joined(&mut self, mut letter: u32, mut more: u32) -> u32 {
        if letter == Self::EMPTY {
            return more;
        }
        while more != Self::EMPTY {
            let cell = self.cells[more as usize];
            (letter, more) = (self.with(letter, cell.rank), cell.rest);
        }
        letter
    }

    /// Whether `a` is false at the first variable on which the two differ.
    fn is_less(&mut self, a: u32, b: u32) -> bool {
        self.differing.clear();
        let mut lists = [a, b];
        while lists[0] != lists[1] {
            let in_b = self.cells[lists[1] as usize].len > self.cells[lists[0] as usize].len;
            let cell = self.cells[lists[usize::from(in_b)] as usize];
            self.differing.push((cell.rank, in_b));
            lists[usize::from(in_b)] = cell.rest;
        }
        self.differing.sort_unstable();
        self.differing
            .chunk_by(|a, b| a.0 == b.0)
            .find(|alike| alike.len() == 1)
            .is_some_and(|only| only[0].1)
    }

    fn least(&mut self, a: Option<u32>, b: Option<u32>) -> Option<u32> {
        match (a, b) {
            (Some(a), Some(b)) => Some(if self.is_less(b, a) { b } else { a }),
            _ => a.or(b),
        }
    }
}

/// In place of a letter: a vertex that no way has led to yet, and one that is done with.
const UNSEEN: u32 = u32::MAX - 1;
const PASSED: u32 = u32::MAX;

/// The breadth-first walk that numbers the states.
struct Walk<'a> {
    dfa: &'a Dfa,
    letters: Letters,
    of_guard: Vec<Option<u32>>,
    /// By vertex, the least letter so far that leads there from the present state.
    reached_by: Vec<u32>,
    /// The nodes that were reached and not yet passed, highest layer first.
    waiting: BinaryHeap<(Reverse<u32>, Link)>,
    order: Vec<usize>,
}

impl Walk<'_> {
    /// Appends the successors of `state` that are new to the order.
    fn number_successors(&mut self, state: usize) {
        let (dfa, numbered, cells) = (self.dfa, self.order.len(), self.letters.cells.len());
        self.reach(dfa.machine.roots[state], Letters::EMPTY);
        while let Some((_, node)) = self.waiting.pop() {
            let so_far = std::mem::replace(&mut self.reached_by[dfa.machine.vertex(node)], PASSED);
            for (guard, child) in dfa.slots(node.index()) {
                if self.reached_by[dfa.machine.vertex(child)] != PASSED {
                    let letter =
                        self.letters.joined(so_far, self.of_guard[guard.index()].unwrap_or(Letters::EMPTY));
                    self.reach(child, letter);
                }
            }
        }
        let Self { letters, reached_by, order, .. } = self;
        order[numbered..].sort_unstable_by(|&a, &b| match letters.is_less(reached_by[a], reached_by[b]) {
            true => Ordering::Less,
            false if a == b => Ordering::Equal,
            false => Ordering::Greater,
        });
        order[numbered..].iter().for_each(|&target| reached_by[target] = PASSED);
        letters.cells.truncate(cells);
    }

    /// Notes that `letter` leads to a vertex, unless a lesser one does.
    fn reach(&mut self, link: Link, letter: u32) {
        let machine = &self.dfa.machine;
        let best = &mut self.reached_by[machine.vertex(link)];
        match (*best, link.as_state()) {
            (PASSED, _) => return,
            (UNSEEN, Some(state)) => self.order.push(state),
            (UNSEEN, None) => {
                self.waiting.push((Reverse(self.dfa.layer(machine.nodes.partition(link.index()))), link))
            }
            (old, _) if self.letters.is_less(old, letter) => return,
            _ => {}
        }
        *best = letter;
    }
}

impl Dfa {
    /// The least letter of each guard that has one.
    fn least_letters(&self, letters: &mut Letters) -> Vec<Option<u32>> {
        let ranks = self.layering.name_ranks();
        self.guards.fold([None, Some(Letters::EMPTY)], |prop, trace, &low, &high| {
            let rank = narrow(ranks[prop.index()] * self.arity + trace);
            let through_high = high.map(|rest| letters.with(rest, rank));
            letters.least(low, through_high)
        })
    }

    /// The states breadth-first, taking edges by their least letter in name order.
    fn stable_order(&self) -> Vec<usize> {
        let mut letters = Letters { cells: vec![Cell::default()], differing: Vec::new() };
        let of_guard = self.least_letters(&mut letters);
        let mut reached_by = vec![UNSEEN; self.machine.vertices()];
        reached_by[0] = PASSED;
        let mut walk =
            Walk { dfa: self, letters, of_guard, reached_by, waiting: BinaryHeap::new(), order: vec![0] };
        let mut next = 0;
        while let Some(&state) = walk.order.get(next) {
            walk.number_successors(state);
            next += 1;
        }
        walk.order
    }

    /// The same automaton, with its states numbered by its behaviour alone, as its text and pictures show
    /// them. Close to linear.
    #[must_use]
    pub fn stably_numbered(&self) -> Self {
        let order = self.stable_order();
        let mut numbers = vec![Link::state(0); order.len()];
        order.iter().enumerate().for_each(|(number, &state)| numbers[state] = Link::state(number));
        let renumber = |link: Link| link.as_state().map_or(link, |state| numbers[state]);
        let machine = Machine {
            marked: parallel::map(&order, |&state| self.machine.marked[state]),
            roots: parallel::map(&order, |&state| renumber(self.machine.roots[state])),
            nodes: self.machine.nodes.mapped(|partition| partition, renumber),
        };
        let (layering, guards, partitions) =
            (self.layering.clone(), self.guards.clone(), self.partitions.clone());
        Self { layering, arity: self.arity, guards, partitions, machine }
    }

    /// A hash of the numbered transitions that does not depend on the variable order. It is not stable
    /// across releases. Linear.
    #[doc(hidden)]
    pub fn digest(&self) -> u64 {
        let seed =
            |name: &str| Sha256::digest(name).iter().fold(0_u64, |seed, &byte| seed << 8 | u64::from(byte));
        let seeds: Vec<u64> = self.propositions().iter().map(|(_, name)| seed(name)).collect();
        let weights = self.guards.fold([Residue::ZERO, Residue::ONE], |prop, trace, &low, &high| {
            Residue::scrambled(seeds[prop.index()] ^ trace as u64).blend(low, high)
        });
        let machine = &self.machine;
        let mut prints: Vec<Residue> = (0..machine.vertices() as u64).map(Residue::scrambled).collect();
        for node in self.nodes_bottom_up() {
            let terms =
                self.slots(node).map(|(guard, child)| weights[guard.index()] * prints[machine.vertex(child)]);
            prints[machine.len() + node] = terms.fold(Residue::ZERO, |sum, term| sum + term);
        }
        machine.roots.iter().zip(&machine.marked).fold(self.arity as u64, |digest, (&root, &marked)| {
            Residue::scrambled(digest.rotate_left(3) ^ prints[machine.vertex(root)].0 ^ u64::from(marked)).0
        })
    }
}
