//! Any finite automaton over tuples: nondeterministic, partial, as users bring it.

mod inspect;
mod saved;
mod saved_guards;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

pub use inspect::{Inspection, MissedPermutation, Overlap};
use ksafe_core::{
    Acceptance, Error, Graph, Limit, Limits, Result, StateId, Term, TermId, TraceMap, TraceSet,
};
use rustc_hash::FxHashMap;
pub use saved::{GRAPH_FORMAT, SavedGraph};
pub use saved_guards::{SavedTest, defined, load_tests, saved_tests};

use crate::alphabet::{Alphabet, Letter};
use crate::bdd::Bdd;
use crate::construct::admit_arity;
use crate::dfa::{Dfa, Edge, EdgeTable, Edges, Outline};
use crate::logic::{Logic, Reading};
use crate::translate::Translator;

/// A finite automaton over tuples of traces. It may be nondeterministic and partial.
///
/// Build one from a [`Graph`]. Its guards become BDDs within each operation, under a variable order
/// that is chosen for all operands together.
///
/// It displays and serialises as a [`Dfa`] does, with its states as they were added. Edges between the same two
/// states become one.
#[derive(Clone, Debug)]
pub struct Nfa {
    graph: Graph,
}

/// Copies the guards of `source` into `target`, with the traces renamed, and returns its edges by state.
fn copy_edges(
    source: &Graph,
    target: &mut Graph,
    image: impl Fn(usize) -> usize,
) -> Vec<Vec<(TermId, StateId)>> {
    let mut copies: Vec<TermId> = Vec::new();
    for (_, term) in source.terms().iter() {
        copies.push(match *term {
            Term::Atom(prop, trace) => target.atom(source.propositions().name(prop), image(trace)),
            ref other => target.guard(other.map(|operand| copies[operand.index()])),
        });
    }
    let mut edges = vec![Vec::new(); source.accepting().len()];
    source
        .edges()
        .iter()
        .for_each(|&(from, guard, to)| edges[from.index()].push((copies[guard.index()], to)));
    edges
}

/// Adds all of `source` to `target`, beside what is there.
fn append(source: &Graph, target: &mut Graph, image: impl Fn(usize) -> usize) {
    let edges = copy_edges(source, target, image);
    let states: Vec<StateId> =
        source.accepting().iter().map(|&accepting| target.add_state(accepting)).collect();
    source.initial().iter().for_each(|state| target.add_initial(states[state.index()]));
    for (&from, edges) in states.iter().zip(edges) {
        edges.into_iter().for_each(|(guard, to)| target.add_edge(from, guard, states[to.index()]));
    }
}

impl Nfa {
    /// Fails if the graph refers to something that is not its own, has a temporal guard, or has a name that
    /// could not be saved.
    pub fn new(graph: Graph) -> Result<Self> {
        graph.validate().map(|()| Self { graph })
    }

    /// The states, edges and guards.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        self.graph.arity()
    }

    /// The subset construction. The result accepts the same finite words, and need not be minimal.
    /// At worst exponential in the number of states.
    pub fn determinise(&self, limits: &Limits) -> Result<Dfa> {
        self.subsets(true, limits)
    }

    fn subsets(&self, merges: bool, limits: &Limits) -> Result<Dfa> {
        admit_arity(self.arity(), limits)?;
        let mut logic = Logic::new();
        let root = logic.add_graph(&self.graph, Reading::Language);
        Translator::run(&logic, &[root], self.arity(), &limits.started(), |translator| {
            let machine = translator.subsets(root, merges)?;
            Ok(Dfa::export(translator.alphabet, machine, self.arity()))
        })
    }

    /// Runs `job` with the BDD of each edge.
    fn with_guards<T>(
        &self,
        limits: &Limits,
        mut job: impl FnMut(&mut Alphabet<'_>, &[Bdd]) -> Result<T>,
    ) -> Result<T> {
        admit_arity(self.arity(), limits)?;
        let mut logic = Logic::new();
        let guards = logic.add_guards(&self.graph);
        Translator::run(&logic, &guards, self.arity(), &limits.started(), |translator| {
            let bdds = guards.iter().map(|&guard| translator.guard(guard)).collect::<Result<Vec<_>>>()?;
            job(translator.alphabet, &bdds)
        })
    }

    /// Runs `job` with one edge for each pair of states that a letter connects.
    pub(crate) fn with_edges<T>(
        &self,
        limits: &Limits,
        mut job: impl FnMut(&mut Alphabet<'_>, EdgeTable<Bdd>) -> Result<T>,
    ) -> Result<T> {
        self.with_guards(limits, |alphabet, guards| {
            let mut united: BTreeMap<(StateId, StateId), Bdd> = BTreeMap::new();
            for (&(source, _, target), &guard) in self.graph.edges().iter().zip(guards) {
                let so_far = united.entry((source, target)).or_insert(Bdd::FALSE);
                *so_far = alphabet.bdds.or(*so_far, guard)?;
            }
            let mut rows = vec![Vec::new(); self.graph.accepting().len()];
            for ((source, target), guard) in united.into_iter().filter(|edge| edge.1 != Bdd::FALSE) {
                rows[source.index()].push(Edge { guard, target: StateId::new(target.index()) });
            }
            job(alphabet, EdgeTable::new(&rows))
        })
    }

    /// The initial states, in order.
    pub(crate) fn starts(&self) -> Vec<StateId> {
        let starts: BTreeSet<usize> = self.graph.initial().iter().map(|state| state.index()).collect();
        starts.into_iter().map(StateId::new).collect()
    }

    /// All of it, with BDDs for guards.
    #[doc(hidden)]
    pub fn outline(&self, limits: &Limits) -> Result<Outline> {
        self.with_edges(limits, |alphabet, table| {
            Ok(Outline {
                arity: self.arity(),
                propositions: alphabet.layering.propositions.clone(),
                acceptance: self.graph.acceptance(),
                accepting: self.graph.accepting().to_vec(),
                initial: self.starts(),
                edges: Edges::export(alphabet, table)?,
                is_dfa: false,
            })
        })
    }

    /// The same words, accepted by final states.
    fn with_final_states(&self, limits: &Limits) -> Result<Self> {
        match self.graph.acceptance() {
            Acceptance::Final => Ok(self.clone()),
            _ => self.determinise(limits)?.to_nfa(limits),
        }
    }

    fn operands(&self, other: &Self, limits: &Limits) -> Result<(Graph, Graph)> {
        if self.arity() != other.arity() {
            return Err(Error::input(format!("the arities differ: {} and {}", self.arity(), other.arity())));
        }
        Ok((self.with_final_states(limits)?.graph, other.with_final_states(limits)?.graph))
    }

    /// Accepts the words that either accepts. The arities must be equal. Linear.
    pub fn union(&self, other: &Self, limits: &Limits) -> Result<Self> {
        let (mut graph, theirs) = self.operands(other, limits)?;
        append(&theirs, &mut graph, |trace| trace);
        Ok(Self { graph })
    }

    /// Accepts the words that both accept. The arities must be equal. At worst the sizes multiply.
    pub fn product(&self, other: &Self, limits: &Limits) -> Result<Self> {
        let limits = &limits.started();
        let (ours, theirs) = self.operands(other, limits)?;
        let mut graph = Graph::new(self.arity());
        let edges = [&ours, &theirs].map(|factor| copy_edges(factor, &mut graph, |trace| trace));
        let mut numbers: FxHashMap<(StateId, StateId), StateId> = FxHashMap::default();
        let mut state = |graph: &mut Graph, todo: &mut Vec<_>, a: StateId, b: StateId| {
            *numbers.entry((a, b)).or_insert_with(|| {
                let pair = graph.add_state(ours.accepting()[a.index()] && theirs.accepting()[b.index()]);
                todo.push((pair, a, b));
                pair
            })
        };
        let mut todo = Vec::new();
        for (&a, &b) in ours.initial().iter().flat_map(|a| theirs.initial().iter().map(move |b| (a, b))) {
            let initial = state(&mut graph, &mut todo, a, b);
            graph.add_initial(initial);
        }
        while let Some((source, a, b)) = todo.pop() {
            for &(left, to_a) in &edges[0][a.index()] {
                for &(right, to_b) in &edges[1][b.index()] {
                    let (guard, target) = (
                        graph.guard(Term::And([left, right].into())),
                        state(&mut graph, &mut todo, to_a, to_b),
                    );
                    graph.add_edge(source, guard, target);
                }
                limits.admit(Limit::States, graph.accepting().len())?;
                limits.admit(Limit::Nodes, graph.edges().len())?;
                limits.check()?;
            }
        }
        Ok(Self { graph })
    }

    /// Renames the traces in every guard, as [`Dfa::rename`] does. Linear.
    pub fn rename(&self, map: &TraceMap) -> Result<Self> {
        map.fits(self.arity())?;
        let mut graph = Graph::new(map.target_arity());
        graph.set_acceptance(self.graph.acceptance());
        append(&self.graph, &mut graph, |trace| map.images()[trace]);
        Ok(Self { graph })
    }

    /// A shortest accepted word, as its component traces. `None` if the language is empty. Linear.
    pub fn shortest_word(&self, limits: &Limits) -> Result<Option<TraceSet>> {
        let nfa = self.with_final_states(limits)?;
        let graph = &nfa.graph;
        nfa.with_guards(limits, |alphabet, guards| {
            let mut leaving = vec![Vec::new(); graph.accepting().len()];
            for (&(from, _, to), &guard) in
                graph.edges().iter().zip(guards).filter(|edge| *edge.1 != Bdd::FALSE)
            {
                leaving[from.index()].push((guard, to));
            }
            let mut reached: Vec<Option<Option<(StateId, Bdd)>>> = vec![None; leaving.len()];
            let mut todo: VecDeque<_> = graph.initial().iter().map(|&state| (state, None)).collect();
            while let Some((state, through)) = todo.pop_front() {
                if reached[state.index()].is_some() {
                    continue;
                }
                reached[state.index()] = Some(through);
                if graph.accepting()[state.index()] {
                    let back =
                        std::iter::successors(through, |(earlier, _)| reached[earlier.index()].flatten());
                    let mut word: Vec<Letter> =
                        back.map(|(_, guard)| alphabet.bdds.least(guard).collect()).collect();
                    word.reverse();
                    return alphabet.unzip(&word, self.arity(), None).map(Some);
                }
                todo.extend(leaving[state.index()].iter().map(|&(guard, to)| (to, Some((state, guard)))));
            }
            Ok(None)
        })
    }

    /// A shortest word that this one accepts and `other` does not. Determinises both.
    pub fn shortest_word_outside(&self, other: &Self, limits: &Limits) -> Result<Option<TraceSet>> {
        let limits = &limits.started();
        self.determinise(limits)?.shortest_word_outside(&other.determinise(limits)?, limits)
    }

    /// A shortest word that exactly one of the two accepts. `None` if their languages are equal. Determinises both.
    pub fn shortest_difference(&self, other: &Self, limits: &Limits) -> Result<Option<TraceSet>> {
        let limits = &limits.started();
        self.determinise(limits)?.shortest_difference(&other.determinise(limits)?, limits)
    }
}

impl Dfa {
    /// The same automaton, edge by edge.
    pub fn to_nfa(&self, limits: &Limits) -> Result<Nfa> {
        let edges = self.edges(limits)?;
        let mut graph = Graph::new(self.arity());
        for (_, name) in self.propositions().iter() {
            graph.atom(name, 0);
        }
        let constants = [false, true].map(|value| graph.guard(Term::Const(value)));
        let terms = edges.guards().fold(constants, |prop, trace, &low, &high| {
            let atom = graph.guard(Term::Atom(prop, trace));
            graph.guard(Term::Ite(atom, high, low))
        });
        for state in self.states() {
            graph.add_state(self.is_accepting(state));
            edges.of(state).for_each(|edge| graph.add_edge(state, terms[edge.guard.index()], edge.target));
        }
        graph.add_initial(self.initial());
        Ok(Nfa { graph })
    }
}
