//! Automata as Boolean functions of another BDD package, under its variable order.
//!
//! All that is asked of the package is an [`Algebra`]. It gives a function for each atom, which need not be a
//! variable, and ours are composed with those.

mod compose;

use compose::{Composer, Vertex};
use ksafe_core::{Prop, Result, StateId};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use crate::dfa::{Dfa, GuardId, GuardNode, Guards, Outline};
use crate::machine::Link;

/// The Boolean functions of some package.
pub trait Algebra {
    /// Equal functions must be equal values.
    type Function: Clone + PartialEq;

    /// `true` or `false`.
    fn constant(&self, value: bool) -> Self::Function;

    /// If the first holds, the second; otherwise the third.
    fn ite(&mut self, operands: [&Self::Function; 3]) -> Result<Self::Function>;

    /// The place in the order of the first variable that it tests. It only guides the order of the work.
    fn level(&self, function: &Self::Function) -> usize;
}

/// What is to be made in an [`Algebra`].
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    /// A function for each of these guards.
    Guards(&'a Guards, &'a [GuardId]),
    /// The initial states, the transition relation, the accepting states and the harmless sinks.
    Predicates(&'a Dfa),
    /// The same, from edges.
    PredicatesOfEdges(&'a Outline),
}

impl Wanted<'_> {
    fn guards(&self) -> &Guards {
        match self {
            Self::Guards(guards, _) => guards,
            Self::Predicates(dfa) => dfa.guards(),
            Self::PredicatesOfEdges(outline) => outline.edges.guards(),
        }
    }

    /// The propositions on traces that are tested, in order.
    pub fn atoms(&self) -> Vec<(Prop, usize)> {
        let atom = |(_, node)| {
            if let GuardNode::Test { prop, trace, .. } = node { Some((prop, trace)) } else { None }
        };
        let mut atoms: Vec<_> = self.guards().iter().filter_map(atom).collect();
        atoms.sort_unstable();
        atoms.dedup();
        atoms
    }

    /// `atoms` has a function for each of [`atoms`](Self::atoms). `bits` has the current and the next variable
    /// of enough bits for a state's number, least significant first.
    pub fn build<A: Algebra>(
        &self,
        algebra: &mut A,
        atoms: Vec<A::Function>,
        bits: &[[A::Function; 2]],
    ) -> Result<Vec<A::Function>> {
        let atoms = self.atoms().into_iter().zip(atoms).collect();
        let mut builder = Builder { composer: Composer::new(algebra), atoms, bits };
        match *self {
            Self::Guards(guards, roots) => builder.guards(guards, roots.iter().copied()),
            Self::Predicates(dfa) => {
                let steps = builder.steps_of_decisions(dfa)?;
                let is_safe = |state| dfa.is_sink(state) && !dfa.is_accepting(state);
                builder.predicates(steps, &[dfa.initial()], |state| dfa.is_accepting(state), is_safe)
            }
            Self::PredicatesOfEdges(outline) => {
                let steps = builder.steps_of_edges(outline)?;
                let accepts = |state: StateId| outline.accepting[state.index()];
                let stays = |state| outline.edges.of(state).all(|edge| edge.target == state);
                builder.predicates(steps, &outline.initial, accepts, |state| stays(state) && !accepts(state))
            }
        }
    }
}

struct Builder<'a, A: Algebra> {
    composer: Composer<'a, A>,
    atoms: FxHashMap<(Prop, usize), A::Function>,
    bits: &'a [[A::Function; 2]],
}

impl<A: Algebra> Builder<'_, A> {
    fn guards(&mut self, guards: &Guards, roots: impl Iterator<Item = GuardId>) -> Result<Vec<A::Function>> {
        let vertex = |(_, node)| match node {
            GuardNode::Const(value) => Vertex::Leaf(self.composer.constant(value).clone()),
            GuardNode::Test { prop, trace, low, high } => Vertex::Inner {
                stage: prop.index(),
                cases: smallvec![(self.atoms[&(prop, trace)].clone(), high.index())],
                otherwise: low.index(),
            },
        };
        let diagram: Vec<_> = guards.iter().map(vertex).collect();
        self.composer.compose(&diagram, roots.map(GuardId::index))
    }

    /// For each of so many states, that the next state bits hold its number.
    fn targets(&mut self, count: usize) -> Result<Vec<A::Function>> {
        let (no, mut codes) =
            (self.composer.constant(false).clone(), vec![self.composer.constant(true).clone()]);
        for (place, [_, bit]) in self.bits.iter().enumerate().rev() {
            let longer = |number: usize| {
                let rest = &codes[number / 2];
                self.composer.ite(if number % 2 == 1 { [bit, rest, &no] } else { [bit, &no, rest] })
            };
            let prefixes = count.saturating_sub(1).unbounded_shr(place as u32) + 1;
            codes = (0..prefixes).map(longer).collect::<Result<_>>()?;
        }
        Ok(codes)
    }

    /// For each state, the relation between the letter and the next state.
    fn steps_of_decisions(&mut self, dfa: &Dfa) -> Result<Vec<A::Function>> {
        let (machine, nodes) = (dfa.machine(), dfa.nodes_bottom_up().collect::<Vec<_>>());
        // The first case of a decision is what the others leave.
        let mut used: Vec<GuardId> =
            nodes.iter().flat_map(|&node| dfa.slots(node).skip(1)).map(|slot| slot.0).collect();
        used.sort_unstable();
        used.dedup();
        let guards = self.guards(dfa.guards(), used.iter().copied())?;
        let mut diagram: Vec<_> = self.targets(machine.len())?.into_iter().map(Vertex::Leaf).collect();
        let mut places = vec![0; machine.nodes.len()];
        let place = |places: &[usize], link: Link| link.as_state().unwrap_or_else(|| places[link.index()]);
        for node in nodes {
            let case = |(guard, link)| {
                (guards[used.partition_point(|&other| other < guard)].clone(), place(&places, link))
            };
            let (cases, otherwise) = (
                dfa.slots(node).skip(1).map(case).collect(),
                place(&places, machine.nodes.children(node)[0]),
            );
            places[node] = diagram.len();
            diagram.push(Vertex::Inner {
                stage: dfa.layer(machine.nodes.partition(node)) as usize,
                cases,
                otherwise,
            });
        }
        self.composer.compose(&diagram, machine.roots.iter().map(|&root| place(&places, root)))
    }

    fn steps_of_edges(&mut self, outline: &Outline) -> Result<Vec<A::Function>> {
        let all = outline.states().flat_map(|state| outline.edges.of(state));
        let mut guards = self.guards(outline.edges.guards(), all.map(|edge| edge.guard))?.into_iter();
        let targets = self.targets(outline.accepting.len())?;
        let step = |state| {
            let none = self.composer.constant(false).clone();
            outline.edges.of(state).zip(&mut guards).try_fold(none, |others, (edge, guard)| {
                // Targets exclude one another, where guards need not.
                self.composer.ite([&targets[edge.target.index()], &guard, &others])
            })
        };
        outline.states().map(step).collect()
    }

    /// The case whose number the current state bits hold, and false for the other numbers.
    fn select(&mut self, mut cases: Vec<A::Function>) -> Result<A::Function> {
        let no = self.composer.constant(false).clone();
        for [bit, _] in self.bits {
            let choose =
                |pair: &[A::Function]| self.composer.ite([bit, pair.get(1).unwrap_or(&no), &pair[0]]);
            cases = cases.chunks(2).map(choose).collect::<Result<_>>()?;
        }
        Ok(cases.pop().unwrap_or(no))
    }

    fn predicates(
        &mut self,
        steps: Vec<A::Function>,
        initial: &[StateId],
        is_accepting: impl Fn(StateId) -> bool,
        is_safe: impl Fn(StateId) -> bool,
    ) -> Result<Vec<A::Function>> {
        let set = |has: &dyn Fn(StateId) -> bool| {
            (0..steps.len()).map(|state| self.composer.constant(has(StateId::new(state))).clone()).collect()
        };
        let (initial, accepting, safe) =
            (set(&|state| initial.binary_search(&state).is_ok()), set(&is_accepting), set(&is_safe));
        [initial, steps, accepting, safe].into_iter().map(|cases| self.select(cases)).collect()
    }
}
