//! What serde makes of a [`Dfa`] or an [`Nfa`]: states, edges, and the BDD nodes of their guards.

use ksafe_core::{Acceptance, Error, Limits, Result, StateId, admit_saving};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::{Nfa, SavedTest, defined, load_tests, saved_tests};
use crate::dfa::{Dfa, Outline};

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
    tests: Vec<SavedTest>,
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
            tests: saved_tests(outline.edges.guards()),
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
        let (mut graph, guards) = load_tests(self.arity, &self.propositions, &self.tests)?;
        graph.set_acceptance(if self.monitor { Acceptance::NoRun } else { Acceptance::Final });
        for state in self.states {
            let source = graph.add_state(state.accepting);
            for [number, target] in state.edges {
                graph.add_edge(source, *defined(&guards, "guard", number)?, StateId::new(target));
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
