//! What serde makes of a [`Dfa`] or an [`Nfa`]: states, edges, and the BDD nodes of their guards.

use ksafe_core::{Acceptance, Error, Graph, Limits, Prop, Result, StateId, Term, TermId, admit_saving};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::Nfa;
use crate::dfa::{Dfa, GuardNode, Outline};

/// What the form calls itself.
pub const GRAPH_FORMAT: &str = "ksafe graph";
const VERSION: usize = 1;

/// The fields of the form.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "Graph")]
pub struct SavedGraph {
    format: String,
    version: usize,
    arity: usize,
    /// In the order of the variables.
    propositions: Vec<String>,
    /// Whether the words with no run are the accepted ones.
    monitor: bool,
    initial: Vec<usize>,
    /// Proposition, trace, low guard and high guard. Guard 0 is false, 1 is true, and these follow.
    tests: Vec<[usize; 4]>,
    states: Vec<State>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct State {
    accepting: bool,
    /// Guard and target.
    edges: Vec<[usize; 2]>,
}

impl SavedGraph {
    /// Fails for a name that could not be loaded again.
    pub fn new(outline: Outline) -> Result<Self> {
        admit_saving(&outline.propositions)?;
        let test = |(_, node)| match node {
            GuardNode::Test { prop, trace, low, high } => {
                Some([prop.index(), trace, low.index(), high.index()])
            }
            GuardNode::Const(_) => None,
        };
        let state = |state: StateId| State {
            accepting: outline.accepting[state.index()],
            edges: outline.edges.of(state).map(|edge| [edge.guard.index(), edge.target.index()]).collect(),
        };
        Ok(Self {
            format: GRAPH_FORMAT.to_owned(),
            version: VERSION,
            arity: outline.arity,
            propositions: outline.propositions.iter().map(|(_, name)| name.to_owned()).collect(),
            monitor: outline.acceptance == Acceptance::NoRun,
            initial: outline.initial.iter().map(|state| state.index()).collect(),
            tests: outline.edges.guards().iter().filter_map(test).collect(),
            states: outline.states().map(state).collect(),
        })
    }

    fn into_nfa(self) -> Result<Nfa> {
        if self.format != GRAPH_FORMAT {
            return Err(Error::input(format!("\"format\" is not \"{GRAPH_FORMAT}\"")));
        }
        if self.version != VERSION {
            let version = self.version;
            return Err(Error::unsupported(format!(
                "the format version is {version}, and this ksafe reads {VERSION}"
            )));
        }
        let mut graph = Graph::new(self.arity);
        graph.hint_order(&self.propositions);
        if graph.propositions().len() < self.propositions.len() {
            return Err(Error::input("a proposition is listed twice"));
        }
        graph.set_acceptance(if self.monitor { Acceptance::NoRun } else { Acceptance::Final });
        let mut guards = Vec::from([false, true].map(|value| graph.guard(Term::Const(value))));
        let guard = |guards: &[TermId], number: usize| {
            guards
                .get(number)
                .copied()
                .ok_or_else(|| Error::input(format!("guard {number} is used before it is defined")))
        };
        for [prop, trace, low, high] in self.tests {
            let test = graph.guard(Term::Atom(Prop::new(prop), trace));
            guards.push(graph.guard(Term::Ite(test, guard(&guards, high)?, guard(&guards, low)?)));
        }
        for state in self.states {
            let source = graph.add_state(state.accepting);
            for [number, target] in state.edges {
                graph.add_edge(source, guard(&guards, number)?, StateId::new(target));
            }
        }
        self.initial.into_iter().for_each(|state| graph.add_initial(StateId::new(state)));
        Nfa::new(graph)
    }
}

impl Serialize for Nfa {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.outline(&Limits::default())
            .and_then(SavedGraph::new)
            .map_err(ser::Error::custom)?
            .serialize(serializer)
    }
}

impl Serialize for Dfa {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let outline = self.stably_numbered().outline(&Limits::default());
        outline.and_then(SavedGraph::new).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Nfa {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedGraph::deserialize(deserializer)?.into_nfa().map_err(de::Error::custom)
    }
}

/// Nothing is taken on trust: what was saved is determinised again.
impl<'de> Deserialize<'de> for Dfa {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let dfa =
            Nfa::deserialize(deserializer)?.subsets(false, &Limits::default()).map_err(de::Error::custom)?;
        Ok(dfa.stably_numbered())
    }
}
