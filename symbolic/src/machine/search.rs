//! Walks through a machine: backwards edges, and shortest words.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::{Link, Machine};
use crate::alphabet::{Alphabet, Letter};
use crate::bdd::Var;

/// The reversed edges between the vertices of a machine.
pub(super) struct Parents {
    starts: Vec<u32>,
    parents: Vec<u32>,
}

impl Parents {
    /// A parent is listed once for each of its edges.
    pub fn of(&self, vertex: usize) -> impl Iterator<Item = usize> {
        self.parents[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
            .iter()
            .map(|&parent| parent as usize)
    }
}

impl Machine {
    pub(super) fn parents(&self) -> Parents {
        let edges = || {
            (0..self.vertices())
                .flat_map(|from| self.links(from).iter().map(move |&to| (from, self.vertex(to))))
        };
        let mut starts = vec![0_u32; self.vertices() + 1];
        edges().for_each(|(_, to)| starts[to] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut parents = vec![0; starts[self.vertices()] as usize];
        for (from, to) in edges() {
            starts[to] -= 1;
            parents[starts[to] as usize] = from as u32;
        }
        Parents { starts, parents }
    }

    /// A shortest word that leads from the initial state to a wanted one, and that state.
    pub fn word_to(
        &self,
        alphabet: &Alphabet<'_>,
        wanted: impl Fn(usize) -> bool,
    ) -> Option<(Vec<Letter>, usize)> {
        if wanted(0) { Some((Vec::new(), 0)) } else { self.nonempty_word(alphabet, 0, wanted) }
    }

    /// The state after the letter in which `holds` tells each variable.
    fn successor(&self, alphabet: &Alphabet<'_>, state: usize, holds: impl Fn(Var) -> bool) -> usize {
        let mut link = self.roots[state];
        while link.as_state().is_none() {
            let guards = alphabet.partitions.guards(self.nodes.partition(link.index()));
            let slot = guards.iter().position(|&guard| alphabet.bdds.holds(guard, &holds));
            link = self.nodes.children(link.index())[slot.unwrap_or(0)];
        }
        link.index()
    }

    /// Whether one violation shows that this closed machine needs all its traces: continued with empty
    /// steps for ever, it is harmless as soon as any one trace is left out. That is often so, and is far
    /// cheaper to see than by building the machine of fewer traces.
    pub fn shows_arity(&self, alphabet: &Alphabet<'_>, arity: usize) -> bool {
        let Some((mut word, _)) = self.word_to(alphabet, |state| self.marked[state]) else { return false };
        word.iter_mut().for_each(|letter| letter.sort_unstable());
        (0..arity).all(|left_out| {
            let in_its_place = |var: Var| match alphabet.atom(var) {
                (prop, trace) if trace == left_out => alphabet.var(prop, (trace + 1) % arity),
                _ => var,
            };
            let read = |state, letter: &Letter| {
                self.successor(alphabet, state, |var| letter.binary_search(&in_its_place(var)).is_ok())
            };
            let (mut state, mut seen) = (word.iter().fold(0, read), FxHashSet::default());
            while seen.insert(state) {
                state = read(state, &Letter::new());
            }
            !self.marked[state]
        })
    }

    /// Like [`word_to`](Self::word_to), from any state and of at least one letter.
    pub fn nonempty_word(
        &self,
        alphabet: &Alphabet<'_>,
        from: usize,
        wanted: impl Fn(usize) -> bool,
    ) -> Option<(Vec<Letter>, usize)> {
        // For each vertex, the vertex and the slot through which it was first reached.
        let mut reached: Vec<Option<(u32, u32)>> = vec![None; self.vertices()];
        let mut states = VecDeque::from([from]);
        let mut todo: Vec<(Link, usize, usize)> = Vec::new();
        let goal = loop {
            let Some((link, parent, slot)) = todo.pop() else {
                let state = states.pop_front()?;
                todo.push((self.roots[state], state, 0));
                continue;
            };
            let vertex = self.vertex(link);
            if reached[vertex].is_some() {
                continue;
            }
            reached[vertex] = Some((parent as u32, slot as u32));
            match link.as_state() {
                Some(state) if wanted(state) => break state,
                Some(state) => states.push_back(state),
                None => todo.extend(
                    self.links(vertex).iter().enumerate().rev().map(|(slot, &child)| (child, vertex, slot)),
                ),
            }
        };

        let (mut word, mut letter, mut vertex) = (Vec::new(), Letter::new(), goal);
        while let Some((parent, slot)) = reached[vertex] {
            vertex = parent as usize;
            match vertex.checked_sub(self.len()) {
                Some(node) => letter.extend(
                    alphabet
                        .bdds
                        .least(alphabet.partitions.guards(self.nodes.partition(node))[slot as usize]),
                ),
                None => word.push(std::mem::take(&mut letter)),
            }
            if vertex == from {
                break;
            }
        }
        word.reverse();
        Some((word, goal))
    }
}
