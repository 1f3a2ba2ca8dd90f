//! Walks through a machine: backwards edges, and shortest words.

use std::collections::VecDeque;

use super::{Link, Machine};
use crate::alphabet::{Alphabet, Letter};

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
