//! What makes equal automata look equal, whatever their variable order: the numbers of their
//! states, and a digest.

use std::collections::BinaryHeap;

use sha2::{Digest, Sha256};

use super::{Dfa, GuardNode};
use crate::field::Residue;
use crate::machine::{Link, Machine};
use crate::parallel;

/// Letters as linked lists of the ranks of their true variables. Lists share their tails, so
/// extending one is cheap, and so is comparing two that have much in common. List 0 is empty.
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
    fn with(&mut self, rest: u32, rank: u32) -> u32 {
        self.cells.push(Cell { rank, rest, len: self.cells[rest as usize].len + 1 });
        self.cells.len() as u32 - 1
    }

    fn joined(&mut self, mut letter: u32, mut more: u32) -> u32 {
        if letter == 0 {
            return more;
        }
        while more != 0 {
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

impl Dfa {
    /// The rank of each proposition in name order.
    pub(crate) fn name_ranks(&self) -> Vec<usize> {
        let mut ranks = vec![0; self.propositions().len()];
        self.propositions()
            .by_name()
            .into_iter()
            .enumerate()
            .for_each(|(rank, prop)| ranks[prop.index()] = rank);
        ranks
    }

    /// The states breadth-first, taking edges by their least letter in name order.
    fn stable_order(&self) -> Vec<usize> {
        let (machine, ranks) = (&self.machine, self.name_ranks());
        let mut letters = Letters { cells: vec![Cell::default()], differing: Vec::new() };
        let mut of_guard: Vec<Option<u32>> = Vec::new();
        for (_, node) in self.guards.iter() {
            of_guard.push(match node {
                GuardNode::Const(value) => value.then_some(0),
                GuardNode::Test { prop, trace, low, high } => {
                    let rank = (ranks[prop.index()] * self.arity + trace) as u32;
                    let through_high = of_guard[high.index()].map(|rest| letters.with(rest, rank));
                    letters.least(of_guard[low.index()], through_high)
                }
            });
        }

        // All that lies below a node has its number once the node was seen, so each is seen once.
        const DONE: u32 = u32::MAX;
        const NEW: u32 = u32::MAX - 1;
        let guard_cells = letters.cells.len();
        let mut reached_by = vec![NEW; machine.vertices()];
        reached_by[0] = DONE;
        let (mut order, mut nodes, mut ways) = (vec![0], BinaryHeap::new(), Vec::new());
        let mut next = 0;
        while let Some(&state) = order.get(next) {
            next += 1;
            let numbered = order.len();
            ways.push((machine.roots[state], 0));
            loop {
                for (link, letter) in ways.drain(..) {
                    let best = &mut reached_by[machine.vertex(link)];
                    match (*best, link.as_state()) {
                        (DONE, _) => continue,
                        (NEW, Some(target)) => order.push(target),
                        (NEW, None) => nodes.push((!self.layer(machine.nodes.shape(link.index())), link)),
                        (old, _) if letters.is_less(old, letter) => continue,
                        _ => {}
                    }
                    *best = letter;
                }
                let Some((_, node)) = nodes.pop() else { break };
                let so_far = std::mem::replace(&mut reached_by[machine.vertex(node)], DONE);
                for (guard, child) in
                    self.slots(node.index()).filter(|slot| reached_by[machine.vertex(slot.1)] != DONE)
                {
                    ways.push((child, letters.joined(so_far, of_guard[guard.index()].unwrap_or(0))));
                }
            }
            order[numbered..].sort_unstable_by(|&a, &b| {
                match letters.is_less(reached_by[a], reached_by[b]) {
                    true => std::cmp::Ordering::Less,
                    false if a == b => std::cmp::Ordering::Equal,
                    false => std::cmp::Ordering::Greater,
                }
            });
            order[numbered..].iter().for_each(|&target| reached_by[target] = DONE);
            letters.cells.truncate(guard_cells);
        }
        order
    }

    /// The same automaton, with its states numbered by its behaviour alone. Close to linear.
    #[doc(hidden)]
    #[must_use]
    pub fn stably_numbered(&self) -> Self {
        let order = self.stable_order();
        let mut numbers = vec![Link::state(0); order.len()];
        order.iter().enumerate().for_each(|(number, &state)| numbers[state] = Link::state(number));
        let renumber = |link: Link| link.as_state().map_or(link, |state| numbers[state]);
        let machine = Machine {
            marked: parallel::map(&order, |&state| self.machine.marked[state]),
            roots: parallel::map(&order, |&state| renumber(self.machine.roots[state])),
            nodes: self.machine.nodes.mapped(|shape| shape, renumber),
        };
        let (layout, guards, shapes) = (self.layout.clone(), self.guards.clone(), self.shapes.clone());
        Self { layout, arity: self.arity, guards, shapes, machine }
    }

    /// A hash of the numbered transitions that does not depend on the variable order. It is not stable
    /// across releases. Linear.
    #[doc(hidden)]
    pub fn digest(&self) -> u64 {
        let seed =
            |name: &str| Sha256::digest(name).iter().fold(0_u64, |seed, &byte| seed << 8 | u64::from(byte));
        let seeds: Vec<u64> = self.propositions().iter().map(|(_, name)| seed(name)).collect();
        let mut weights: Vec<Residue> = Vec::new();
        for (_, node) in self.guards.iter() {
            weights.push(match node {
                GuardNode::Const(value) => Residue(value.into()),
                GuardNode::Test { prop, trace, low, high } => {
                    Residue::scrambled(seeds[prop.index()] ^ trace as u64)
                        .blend(weights[low.index()], weights[high.index()])
                }
            });
        }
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
