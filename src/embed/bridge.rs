//! Automata into and out of a host's BDD package.

use std::fmt;

use ksafe_core::{Acceptance, Error, Graph, Limits, Propositions, Result, Term, printable};
use ksafe_symbolic::{Nfa, Wanted};
use rustc_hash::{FxHashMap, FxHashSet};

use super::edges::EdgeList;
use super::mapping::{Mapping, Predicates};
use crate::finite::{FiniteAutomaton, View};

/// A variable's level, and the numbers of its low and its high child. 0 is false, 1 is true, and the tests follow.
pub(super) type Test = (usize, usize, usize);

/// What differs between the packages.
pub(super) trait Package<F> {
    /// Fails if the function is not from this manager or variable set.
    fn admit(&self, function: &F) -> Result<()>;
    /// Its level, if it is a variable.
    fn variable(&self, function: &F) -> Option<usize>;
    /// The number by which the host knows the variable at a level.
    fn number_at(&self, level: usize) -> usize;
    /// The tests of some functions, children first, and the number of each function.
    fn read(&self, functions: &[&F], limits: &Limits) -> Result<(Vec<Test>, Vec<usize>)>;
    /// As [`Wanted::build`].
    fn build(&self, wanted: Wanted<'_>, atoms: &[&F], bits: &[[&F; 2]], limits: &Limits) -> Result<Vec<F>>;
}

/// Your oxidd manager or biodivine variable set, with a [`Mapping`]. It takes automata in and gives them back.
///
/// The cost of a call follows the sizes of your diagrams and ours, also if your order is the opposite of ours. Keep the
/// copies of one proposition side by side: with one whole trace after the other, an equality is exponential.
pub struct Bridge<'a, F> {
    package: Box<dyn Package<F> + 'a>,
    mapping: &'a Mapping<F>,
}

impl<'a, F: PartialEq> Bridge<'a, F> {
    pub(super) fn new(package: impl Package<F> + 'a, mapping: &'a Mapping<F>) -> Result<Self> {
        mapping.functions().try_for_each(|function| package.admit(function))?;
        Ok(Self { package: Box::new(package), mapping })
    }

    /// The level, name and trace of each proposition that is mapped to a variable, by level.
    fn variables(&self) -> Vec<(usize, &'a str, usize)> {
        let level = |((name, trace), function)| Some((self.package.variable(function)?, name, trace));
        let mut variables: Vec<_> = self.mapping.atoms().into_iter().filter_map(level).collect();
        variables.sort_unstable();
        variables
    }

    /// The propositions that are mapped to variables, in your order, for [`Spec::with_order`](crate::Spec::with_order).
    pub fn order(&self) -> Vec<&'a str> {
        let mut seen = FxHashSet::default();
        self.variables().into_iter().map(|variable| variable.1).filter(|name| seen.insert(*name)).collect()
    }

    /// The automaton whose guards are your functions. Linear. Its operations try your variable order first.
    ///
    /// Fails if a guard tests a variable that does not stand for exactly one proposition on one trace.
    pub fn import(&self, automaton: &EdgeList<F>, limits: &Limits) -> Result<Nfa> {
        let guards: Vec<&F> = automaton.edges().iter().map(|edge| &edge.1).collect();
        guards.iter().try_for_each(|guard| self.package.admit(guard))?;
        let (tests, roots) = self.package.read(&guards, &limits.started())?;
        let (tested, mut variables) =
            (FxHashSet::from_iter(tests.iter().map(|test| test.0)), self.variables());
        variables.retain(|variable| tested.contains(&variable.0));
        if let Some(&[(level, a, _), (_, b, _)]) = variables.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let (number, a, b) = (self.package.number_at(level), printable(a), printable(b));
            return Err(Error::input(format!("variable {number} is mapped twice, to `{a}` and to `{b}`")));
        }
        let mut graph = Graph::new(automaton.arity());
        graph.set_acceptance(automaton.acceptance());
        graph.hint_order(variables.iter().map(|variable| variable.1));
        let atoms: FxHashMap<_, _> =
            variables.iter().map(|&(level, name, trace)| (level, graph.atom(name, trace))).collect();
        let mut terms = Vec::from([false, true].map(|value| graph.guard(Term::Const(value))));
        for (level, low, high) in tests {
            let atom = atoms.get(&level).ok_or_else(|| {
                let number = self.package.number_at(level);
                Error::input(format!(
                    "a guard tests variable {number}, and no proposition is mapped to just that variable"
                ))
            })?;
            terms.push(graph.guard(Term::Ite(*atom, terms[high], terms[low])));
        }
        automaton.accepting().iter().for_each(|&accepting| _ = graph.add_state(accepting));
        automaton.initial().iter().for_each(|&state| graph.add_initial(state));
        for (&(source, _, target), root) in automaton.edges().iter().zip(roots) {
            graph.add_edge(source, terms[root], target);
        }
        Nfa::new(graph)
    }

    fn build(
        &self,
        wanted: Wanted<'_>,
        names: &Propositions,
        bits: &[[&F; 2]],
        limits: &Limits,
    ) -> Result<Vec<F>> {
        let mapped = self.mapping.atoms();
        let function = |(prop, trace)| {
            let name = names.name(prop);
            let lack = || Error::input(format!("the mapping lacks proposition {name:?} on trace {trace}"));
            mapped.get(&(name, trace)).copied().ok_or_else(lack)
        };
        let atoms = wanted.atoms().into_iter().map(function).collect::<Result<Vec<_>>>()?;
        self.package.build(wanted, &atoms, bits, limits)
    }

    /// The automaton with your functions for guards, and one edge for each pair of states that a letter connects.
    /// The states keep their numbers. Fails if the mapping lacks a proposition, or your manager is full.
    pub fn edges(&self, automaton: &impl FiniteAutomaton, limits: &Limits) -> Result<EdgeList<F>> {
        let limits = &limits.started();
        let outline = match automaton.view() {
            View::Nfa(nfa) => nfa.outline(limits)?,
            view => view.deterministic(limits)?.outline(limits)?,
        };
        let all =
            || outline.states().flat_map(|state| outline.edges.of(state).map(move |edge| (state, edge)));
        let roots: Vec<_> = all().map(|(_, edge)| edge.guard).collect();
        let guards =
            self.build(Wanted::Guards(outline.edges.guards(), &roots), &outline.propositions, &[], limits)?;
        let mut list = EdgeList::new(outline.arity);
        list.set_acceptance(outline.acceptance);
        outline.accepting.iter().for_each(|&accepting| _ = list.add_state(accepting));
        outline.initial.iter().for_each(|&state| list.add_initial(state));
        all().zip(guards).for_each(|((source, edge), guard)| list.add_edge(source, guard, edge.target));
        Ok(list)
    }

    /// The automaton as predicates over your state bits, which must be enough for the number of each state.
    /// A [monitor](Acceptance::NoRun) is determinised first, since no one run shows that it has none.
    ///
    /// It takes a few operations for each state and each node of the automaton's diagrams. Fails if the mapping
    /// lacks something, or your manager is full.
    pub fn predicates(&self, automaton: &impl FiniteAutomaton, limits: &Limits) -> Result<Predicates<F>> {
        let limits = &limits.started();
        let built = match automaton.view() {
            View::Nfa(nfa) if nfa.graph().acceptance() == Acceptance::Final => {
                let outline = nfa.outline(limits)?;
                let bits = self.mapping.bits_for(outline.accepting.len())?;
                self.build(Wanted::PredicatesOfEdges(&outline), &outline.propositions, &bits, limits)?
            }
            view => {
                let dfa = view.deterministic(limits)?;
                self.build(
                    Wanted::Predicates(&dfa),
                    dfa.propositions(),
                    &self.mapping.bits_for(dfa.state_count())?,
                    limits,
                )?
            }
        };
        let Ok([initial, transition, violation, safe]) = <[F; 4]>::try_from(built) else {
            unreachable!("there are four predicates")
        };
        Ok(Predicates { initial, transition, violation, safe })
    }
}

impl<F> fmt::Debug for Bridge<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bridge").finish_non_exhaustive()
    }
}
