//! Machines on infinite words. Within a cycle all states agree on their mark, so the machine is a
//! weak automaton. That covers safety properties and their Boolean combinations.
//!
//! The mark of a state that lies on no cycle does not matter to any infinite word. Löding showed that if
//! it is chosen by the parity of the state's rank, states with the same infinite words also have the same
//! finite ones, so that ordinary minimisation gives the one minimal machine. Rank 0 means that only marked
//! cycles can be reached: the word so far is a bad prefix.

use ksafe_core::Result;

use super::{Link, Machine};
use crate::alphabet::{Alphabet, Letter};
use crate::parallel;

/// For each state, how often the verdict can still flip (Löding's colours, counted upwards).
/// Rank 0 violates on every word; an even rank is marked; safety needs no rank above 1.
struct Ranks {
    of: Vec<u32>,
    on_cycle: Vec<bool>,
}

impl Machine {
    /// Tarjan's algorithm, which finishes each component after those below it.
    fn ranks(&self) -> Ranks {
        const DONE: u32 = u32::MAX;
        let mut ranks = Ranks { of: vec![0; self.vertices()], on_cycle: vec![false; self.vertices()] };
        let mut low = vec![0; self.vertices()];
        let (mut open, mut path) = (vec![0], vec![(0, 0, 1)]);
        low[0] = 1;
        while let Some(&mut (vertex, ref mut edge, number)) = path.last_mut() {
            if let Some(&link) = self.links(vertex).get(*edge) {
                let next = self.vertex(link);
                if low[next] == 0 {
                    open.push(next);
                    low[next] = open.len() as u32;
                    path.push((next, 0, low[next]));
                } else {
                    *edge += 1;
                    low[vertex] = low[vertex].min(low[next]);
                    ranks.of[vertex] = ranks.of[vertex].max(ranks.of[next]);
                    ranks.on_cycle[vertex] |= low[next] != DONE;
                }
                continue;
            }
            path.pop();
            if low[vertex] == number {
                let members = &open[number as usize - 1..];
                let below = members.iter().map(|&member| ranks.of[member]).max().unwrap_or(0);
                let on_cycle = ranks.on_cycle[vertex];
                let marked = members.iter().any(|&member| self.marked.get(member) == Some(&true));
                let rank = below + u32::from(on_cycle && marked != below.is_multiple_of(2));
                for member in open.drain(number as usize - 1..) {
                    (ranks.of[member], ranks.on_cycle[member], low[member]) = (rank, on_cycle, DONE);
                }
            }
        }
        ranks
    }

    fn remarked(mut self, marked: impl Fn(u32) -> bool) -> Self {
        self.marked = self.ranks().of[..self.len()].iter().map(|&rank| marked(rank)).collect();
        self
    }

    /// The one minimal machine of the same infinite words.
    pub fn normalised(self, alphabet: &mut Alphabet<'_>) -> Result<Self> {
        self.remarked(|rank| rank.is_multiple_of(2)).minimised(alphabet)
    }

    /// The minimal machine of the finite words whose every extension violates.
    pub fn bad_prefixes(self, alphabet: &mut Alphabet<'_>) -> Result<Self> {
        self.remarked(|rank| rank == 0).minimised(alphabet)
    }

    /// [`bad_prefixes`](Self::bad_prefixes), for a machine that never leaves its marked states.
    pub fn tightened(mut self, alphabet: &mut Alphabet<'_>) -> Result<Self> {
        /// Doom is mostly a few steps away. A sweep finds one more step, at a tenth of the cost of ranking.
        const SWEEPS: usize = 8;
        // Among doomed states that are not marked yet, some vertex has marked successors only.
        let is_marked = |link: &Link| link.as_state().is_some_and(|state| self.marked[state]);
        let is_last = |vertex: usize| {
            self.marked.get(vertex) != Some(&true) && self.links(vertex).iter().all(is_marked)
        };
        if !parallel::any(self.vertices(), is_last) {
            return self.minimised(alphabet);
        }
        let layers = self.nodes.bottom_up(|partition| alphabet.partitions.layer(partition));
        let mut doomed = self.marked.clone();
        doomed.resize(self.vertices(), false);
        for _ in 0..SWEEPS {
            let mut sweep = |vertex: usize| {
                let is_new =
                    !doomed[vertex] && self.links(vertex).iter().all(|&link| doomed[self.vertex(link)]);
                doomed[vertex] |= is_new;
                is_new
            };
            layers.iter().flatten().for_each(|&node| _ = sweep(self.len() + node as usize));
            if (0..self.len()).rev().filter(|&state| sweep(state)).count() == 0 {
                doomed.truncate(self.len());
                self.marked = doomed;
                return self.minimised(alphabet);
            }
        }
        self.bad_prefixes(alphabet)
    }

    /// Accepts the words that have an accepted prefix.
    pub fn closed_under_extension(mut self, alphabet: &Alphabet<'_>) -> Self {
        let left: Vec<usize> =
            (0..self.len()).filter(|&state| self.marked[state] && !self.is_sink(state)).collect();
        if left.is_empty() {
            return self;
        }
        left.into_iter().for_each(|state| self.roots[state] = Link::state(state));
        self.reachable(alphabet)
    }

    /// The minimal machine of the accepted words that have no shorter accepted prefix, for one that never leaves
    /// its marked states.
    pub fn at_first_mark(mut self, alphabet: &mut Alphabet<'_>) -> Result<Self> {
        if self.marked.contains(&true) {
            let beyond = Link::state(self.len());
            self.roots
                .iter_mut()
                .zip(&self.marked)
                .filter(|state| *state.1)
                .for_each(|state| *state.0 = beyond);
            self.roots.push(beyond);
            self.marked.push(false);
            self = self.reachable(alphabet);
        }
        self.minimised(alphabet)
    }

    fn reachable(&self, alphabet: &Alphabet<'_>) -> Self {
        let unchanged =
            |partition| (partition, (partition, (0..alphabet.partitions.guards(partition).len()).collect()));
        self.repartitioned(&self.nodes.distinct_partitions().into_iter().map(unchanged).collect())
    }

    /// A violating lasso that has no bad prefix: its letters, and where its loop starts.
    pub fn violation_without_bad_prefix(&self, alphabet: &Alphabet<'_>) -> Option<(Vec<Letter>, usize)> {
        let ranks = self.ranks();
        let (mut word, state) = self
            .word_to(alphabet, |state| self.marked[state] && ranks.on_cycle[state] && ranks.of[state] > 0)?;
        let loop_start = word.len();
        word.extend(self.nonempty_word(alphabet, state, |other| other == state)?.0);
        Some((word, loop_start))
    }
}
