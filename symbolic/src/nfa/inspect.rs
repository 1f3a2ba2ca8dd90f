//! The paper's properties of an automaton as it is given, each with a witness if it fails.

use ksafe_core::{Graph, Limits, Result, StateId, Term, TraceMap, TraceSet};
use rayon::prelude::*;

use super::Nfa;
use crate::bdd::Bdd;
use crate::dfa::Dfa;
use crate::machine::{Language, symmetrise};

/// A choice that an automaton has.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Overlap {
    /// The state and the one letter on which it has the choice. `None` for two initial states.
    pub from: Option<(StateId, TraceSet)>,
    /// Two states that it can choose between.
    pub targets: [StateId; 2],
}

/// A tuple that is not accepted, though one made of its traces is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MissedPermutation {
    /// The tuple `t` that is not accepted.
    pub tuple: TraceSet,
    /// A map such that `(t[images[0]], t[images[1]], ...)` is accepted.
    pub map: TraceMap,
}

/// What keeps an automaton from being deterministic, tight and permutation-complete.
/// Each field is `None` if the automaton has the property. Witnesses are as short as possible.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inspection {
    /// Why it is not deterministic. It need not be complete.
    pub not_deterministic: Option<Overlap>,
    /// A word that is not accepted, though all its infinite extensions have an accepted prefix.
    pub not_horizontally_tight: Option<TraceSet>,
    /// A bad prefix of which no tuple is accepted.
    pub not_tight: Option<TraceSet>,
    /// Why it is not permutation-complete.
    pub not_permutation_complete: Option<MissedPermutation>,
}

impl Nfa {
    /// Checks the four properties. Determinises, and for tightness builds the canonical automaton.
    pub fn inspect(&self, limits: &Limits) -> Result<Inspection> {
        let limits = &limits.started();
        let not_deterministic = self.overlap(limits)?;
        Ok(Inspection { not_deterministic, ..self.determinise(limits)?.minimise(limits)?.inspect(limits)? })
    }

    fn overlap(&self, limits: &Limits) -> Result<Option<Overlap>> {
        let initial = self.graph.initial();
        if let Some(&other) = initial.iter().find(|&&state| state != initial[0]) {
            return Ok(Some(Overlap { from: None, targets: [initial[0], other] }));
        }
        self.with_guards(limits, |alphabet, guards| {
            let mut edges: Vec<_> = self
                .graph
                .edges()
                .iter()
                .zip(guards)
                .map(|(&(from, _, to), &guard)| (from, to, guard))
                .collect();
            edges.sort_by_key(|edge| (edge.0, edge.1));
            for leaving in edges.chunk_by(|a, b| a.0 == b.0) {
                // The letters of the edges to earlier targets, and of all edges so far.
                let (mut elsewhere, mut so_far) = (Bdd::FALSE, Bdd::FALSE);
                for (at, &(from, to, guard)) in leaving.iter().enumerate() {
                    if at > 0 && leaving[at - 1].1 != to {
                        elsewhere = so_far;
                    }
                    so_far = alphabet.bdds.or(so_far, guard)?;
                    if alphabet.bdds.and(elsewhere, guard)? == Bdd::FALSE {
                        continue;
                    }
                    for &(_, rival, other) in leaving {
                        let both = alphabet.bdds.and(guard, other)?;
                        if both != Bdd::FALSE {
                            let letter =
                                alphabet.unzip(&[alphabet.bdds.least(both).collect()], self.arity(), None)?;
                            return Ok(Some(Overlap { from: Some((from, letter)), targets: [rival, to] }));
                        }
                    }
                }
            }
            Ok(None)
        })
    }
}

impl Dfa {
    /// As [`Nfa::inspect`].
    pub fn inspect(&self, limits: &Limits) -> Result<Inspection> {
        let limits = &limits.started();
        Ok(Inspection {
            not_deterministic: None,
            not_horizontally_tight: self.tighten(limits)?.shortest_word_outside(self, limits)?,
            not_tight: self.missed_bad_prefix(limits)?,
            not_permutation_complete: self.missed_permutation(limits)?,
        })
    }

    /// `None` if the automaton is permutation-complete. At most three inclusion checks, in parallel.
    pub fn missed_permutation(&self, limits: &Limits) -> Result<Option<MissedPermutation>> {
        let limits = &limits.started();
        let check = |map: TraceMap| {
            Ok(self
                .rename(&map, limits)?
                .shortest_word_outside(self, limits)?
                .map(|tuple| MissedPermutation { tuple, map }))
        };
        let outcomes: Vec<Result<_>> =
            TraceMap::generators(self.arity()).into_par_iter().map(check).collect();
        let missed = outcomes.into_iter().collect::<Result<Vec<_>>>()?;
        Ok(missed.into_iter().flatten().min_by_key(|missed| missed.tuple.step_count()))
    }

    fn symmetric(&self, limits: &Limits) -> Result<Self> {
        self.open(self.arity(), limits, |alphabet, machine| {
            let machine = machine.minimised(alphabet)?;
            let machine = symmetrise(&mut (Language::Finite, &mut *alphabet), machine, 1, self.arity())?;
            Ok(Self::export(alphabet, machine, self.arity()))
        })
    }

    /// Accepts the tuples whose first two traces are equal.
    fn repeating(&self, arity: usize, limits: &Limits) -> Result<Self> {
        let mut graph = Graph::new(arity);
        let mut agreements = Vec::new();
        for (_, name) in self.propositions().iter() {
            let agree = Term::Iff(graph.atom(name, 0), graph.atom(name, 1));
            agreements.push(graph.guard(agree));
        }
        let (state, equal) = (graph.add_state(true), graph.guard(Term::And(agreements.into())));
        graph.add_initial(state);
        graph.add_edge(state, equal, state);
        Nfa { graph }.determinise(limits)
    }

    /// A set of `size` distinct traces is represented by the tuples that use each of them. Those are
    /// found by merging two traces at a time, and permuting in between.
    fn missed_bad_prefix(&self, limits: &Limits) -> Result<Option<TraceSet>> {
        let mut represented = self.symmetric(limits)?;
        let mut missed = Vec::new();
        for size in (1..=self.arity()).rev() {
            let bad = self.with_arity(size, limits)?;
            let mut witness = bad.shortest_word_outside(&represented, limits)?;
            if size > 1 {
                if witness.is_some() {
                    let smaller_sets = self.repeating(size, limits)?.symmetric(limits)?;
                    witness =
                        bad.shortest_word_outside(&represented.union(&smaller_sets, limits)?, limits)?;
                }
                let merge_last =
                    TraceMap::new((0..size).map(|trace| trace.min(size - 2)).collect::<Vec<_>>(), size - 1)?;
                represented = represented.rename(&merge_last, limits)?.symmetric(limits)?;
            }
            missed.extend(witness);
        }
        Ok(missed.into_iter().min_by_key(|set| (set.step_count(), set.traces().len())))
    }
}
