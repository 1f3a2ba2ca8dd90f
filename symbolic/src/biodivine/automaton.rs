//! Automata whose guards are biodivine values.

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};
use ksafe_core::{Error, ErrorKind, Graph, Limits, Prop, Propositions, Result, StateId, Term, TermId};
use rustc_hash::FxHashMap;

use super::bridge::{build_in_biodivine, fold_biodivine};
use crate::dfa::Dfa;
use crate::host::Wanted;
use crate::nfa::Nfa;

/// biodivine-lib-bdd panics beyond this.
const MOST_VARIABLES: usize = 65_533;

/// An automaton whose guards are biodivine-lib-bdd values.
///
/// Two are equal when they agree in states, variables and guards. To compare properties, compare
/// canonical automata.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BiodivineAutomaton {
    arity: usize,
    /// What each variable stands for.
    atoms: Vec<Option<(String, usize)>>,
    accepting: Vec<bool>,
    guards: Vec<Bdd>,
    edges: Vec<Vec<(usize, StateId)>>,
}

fn too_many_variables() -> Error {
    Error::new(ErrorKind::Unsupported, format!("biodivine-lib-bdd holds at most {MOST_VARIABLES} variables"))
}

impl Dfa {
    /// The automaton with biodivine guards over anonymous variables: proposition `p` on trace `t` is
    /// variable `p * arity + t`. Guards share nothing there, so each costs its own size.
    pub fn to_biodivine(&self, limits: &Limits) -> Result<BiodivineAutomaton> {
        let count = self.propositions().len() * self.arity();
        if count > MOST_VARIABLES {
            return Err(too_many_variables());
        }
        let place = |name: &str, trace| {
            Some(BddVariable::from_index(self.propositions().get(name)?.index() * self.arity() + trace))
        };
        self.to_biodivine_in(&BddVariableSet::new_anonymous(count as u16), place, limits)
    }

    /// The automaton with its guards in the caller's variable set. `variable` gives a distinct variable
    /// for each proposition name and trace. An order that is bad for the guards can pass the node limit.
    pub fn to_biodivine_in(
        &self,
        set: &BddVariableSet,
        mut variable: impl FnMut(&str, usize) -> Option<BddVariable>,
        limits: &Limits,
    ) -> Result<BiodivineAutomaton> {
        let limits = &limits.started();
        let (mut atoms, mut variables) = (vec![None; set.num_vars().into()], Vec::new());
        for (name, trace) in
            self.propositions().iter().flat_map(|(_, name)| (0..self.arity()).map(move |trace| (name, trace)))
        {
            let chosen = variable(name, trace).filter(|chosen| atoms.get(chosen.to_index()) == Some(&None));
            let chosen = chosen.ok_or_else(|| {
                Error::input(format!("`{name}` on trace {trace} has no variable of its own in the set"))
            })?;
            atoms[chosen.to_index()] = Some((name.to_owned(), trace));
            variables.push(chosen);
        }
        let (edges, mut roots, mut places) = (self.edges(limits)?, Vec::new(), FxHashMap::default());
        let mut place = |guard| {
            *places.entry(guard).or_insert_with(|| {
                roots.push(guard);
                roots.len() - 1
            })
        };
        let leaving = self
            .states()
            .map(|state| edges.of(state).map(|edge| (place(edge.guard), edge.target)).collect())
            .collect();
        let wanted = Wanted::Guards(edges.guards(), &roots);
        let tested =
            |(prop, trace): (Prop, usize)| set.mk_var(variables[prop.index() * self.arity() + trace]);
        let tested: Vec<Bdd> = wanted.atoms().into_iter().map(tested).collect();
        Ok(BiodivineAutomaton {
            arity: self.arity(),
            atoms,
            accepting: self.states().map(|state| self.is_accepting(state)).collect(),
            guards: build_in_biodivine(wanted, set, &Vec::from_iter(&tested), &[], limits)?,
            edges: leaving,
        })
    }
}

impl BiodivineAutomaton {
    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The number of states. State 0 is the initial one.
    pub fn state_count(&self) -> usize {
        self.accepting.len()
    }

    /// Whether there is such a state and it is accepting.
    pub fn is_accepting(&self, state: StateId) -> bool {
        self.accepting.get(state.index()) == Some(&true)
    }

    /// The proposition and the trace that a variable stands for.
    pub fn atom(&self, variable: BddVariable) -> Option<(&str, usize)> {
        self.atoms.get(variable.to_index())?.as_ref().map(|(name, trace)| (name.as_str(), *trace))
    }

    /// The guard and the target of each edge of a state.
    pub fn edges(&self, state: StateId) -> impl Iterator<Item = (&Bdd, StateId)> {
        self.edges
            .get(state.index())
            .into_iter()
            .flatten()
            .map(|&(guard, target)| (&self.guards[guard], target))
    }

    /// Back to an automaton that ksafe's operations take.
    pub fn to_nfa(&self) -> Result<Nfa> {
        let mut graph = Graph::new(self.arity);
        let names: Propositions = self.atoms.iter().flatten().map(|atom| &atom.0).collect();
        for (_, name) in names.iter() {
            graph.atom(name, 0);
        }
        let guards = self
            .guards
            .iter()
            .map(|guard| import_biodivine(&mut graph, guard, |variable| self.atom(variable)));
        let guards = guards.collect::<Result<Vec<_>>>()?;
        for (&accepting, edges) in self.accepting.iter().zip(&self.edges) {
            let state = graph.add_state(accepting);
            edges.iter().for_each(|&(guard, target)| graph.add_edge(state, guards[guard], target));
        }
        graph.add_initial(StateId::new(0));
        Nfa::new(graph)
    }
}

/// Makes a guard for `graph` from a biodivine BDD. `atom` names the proposition and the trace of
/// each variable. The BDD is checked, since none of biodivine's loaders does that.
pub fn import_biodivine<'a>(
    graph: &mut Graph,
    bdd: &Bdd,
    atom: impl Fn(BddVariable) -> Option<(&'a str, usize)>,
) -> Result<TermId> {
    let constants = [false, true].map(|value| graph.guard(Term::Const(value)));
    fold_biodivine(bdd, constants, |variable, &low, &high| {
        let unknown = || Error::input(format!("variable {variable} of the BDD stands for no proposition"));
        let (name, trace) = atom(variable).ok_or_else(unknown)?;
        let test = graph.atom(name, trace);
        Ok(graph.guard(Term::Ite(test, high, low)))
    })
}
