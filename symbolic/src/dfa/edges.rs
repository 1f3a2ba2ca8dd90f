//! The transitions as edges, each with one BDD over the whole letter.

use ksafe_core::{Limit, Limits, Result, StateId};

use super::{Dfa, GuardId, Guards};
use crate::bdd::Bdd;
use crate::machine::{Link, Machine};
use crate::space::Space;

/// A way out of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Edge<Guard = GuardId> {
    /// The letters on which it is taken. There is at least one.
    pub guard: Guard,
    /// Where it leads.
    pub target: StateId,
}

/// The edges of all states of a [`Dfa`]: one for each pair of states that a letter connects.
#[derive(Clone, Debug)]
pub struct Edges {
    guards: Guards,
    table: EdgeTable<GuardId>,
}

#[derive(Clone, Debug)]
pub(crate) struct EdgeTable<Guard> {
    /// By state. States that decide alike share their edges.
    spans: Vec<std::ops::Range<u32>>,
    edges: Vec<Edge<Guard>>,
}

impl<Guard: Copy> EdgeTable<Guard> {
    pub fn of(&self, state: StateId) -> &[Edge<Guard>] {
        let span = &self.spans[state.index()];
        &self.edges[span.start as usize..span.end as usize]
    }

    pub fn guards(&self) -> impl Iterator<Item = Guard> {
        self.edges.iter().map(|edge| edge.guard)
    }

    pub fn map<New>(self, mut convert: impl FnMut(Guard) -> Result<New>) -> Result<EdgeTable<New>> {
        let edges =
            self.edges.into_iter().map(|edge| Ok(Edge { guard: convert(edge.guard)?, target: edge.target }));
        Ok(EdgeTable { edges: edges.collect::<Result<_>>()?, spans: self.spans })
    }
}

impl Edges {
    /// The table that holds the guards.
    pub fn guards(&self) -> &Guards {
        &self.guards
    }

    /// The edges of a state, by target. Their guards partition the letters.
    ///
    /// # Panics
    /// If the automaton has no such state.
    pub fn of(&self, state: StateId) -> &[Edge] {
        self.table.of(state)
    }
}

pub(crate) fn edges_of(space: &mut Space<'_>, machine: &Machine) -> Result<EdgeTable<Bdd>> {
    // Each state stands for the edge "always go there"; a node's edges follow from its children's.
    let stay = |state| Edge { guard: Bdd::TRUE, target: StateId::new(state) };
    let mut below: Vec<Edge<Bdd>> = (0..machine.len()).map(stay).collect();
    let mut spans: Vec<_> = (0..machine.vertices()).map(|vertex| vertex..vertex + 1).collect();
    let mut gathered: Vec<Edge<Bdd>> = Vec::new();
    for node in machine
        .nodes
        .bottom_up(|shape| space.shapes.layer(shape))
        .into_iter()
        .flatten()
        .map(|node| node as usize)
    {
        gathered.clear();
        for (&case, &child) in
            space.shapes.guards(machine.nodes.shape(node)).iter().zip(machine.nodes.children(node))
        {
            for edge in &below[spans[machine.vertex(child)].clone()] {
                gathered.push(Edge { guard: space.bdds.and(case, edge.guard)?, ..*edge });
            }
        }
        gathered.sort_by_key(|edge| edge.target);
        let start = below.len();
        for alike in gathered.chunk_by(|a, b| a.target == b.target) {
            let guard = alike.iter().try_fold(Bdd::FALSE, |any, edge| space.bdds.or(any, edge.guard))?;
            below.push(Edge { guard, ..alike[0] });
        }
        spans[machine.vertex(Link::node(node))] = start..below.len();
        space.limits.admit(Limit::Nodes, below.len() / 2)?;
        space.limits.check()?;
    }

    let mut table = EdgeTable { spans: Vec::with_capacity(machine.len()), edges: Vec::new() };
    let mut copied = vec![0..0; machine.vertices()];
    for root in machine.roots.iter().map(|&root| machine.vertex(root)) {
        if copied[root].is_empty() {
            let start = table.edges.len() as u32;
            table.edges.extend_from_slice(&below[spans[root].clone()]);
            copied[root] = start..table.edges.len() as u32;
        }
        table.spans.push(copied[root].clone());
    }
    Ok(table)
}

impl Dfa {
    /// The BDD-labelled edges. There can be as many as the square of the states.
    pub fn edges(&self, limits: &Limits) -> Result<Edges> {
        self.open(self.arity, limits, |space, machine| {
            let table = edges_of(space, &machine)?;
            let (guards, copies) = Guards::export(space, table.guards());
            Ok(Edges { guards, table: table.map(|bdd| Ok(copies[bdd.index()]))? })
        })
    }
}
