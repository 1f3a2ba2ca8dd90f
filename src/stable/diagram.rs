//! An automaton as its diagrams, in JSON. It lists no edges and keeps its own variable order, so every
//! automaton has it, at a size that is linear in what it takes in memory.

use std::collections::BTreeMap;

use ksafe_core::{Error, Limit, Limits, Result, StateId, Term, TermId, admit_saving};
use ksafe_symbolic::{Dfa, Nfa, SavedTest, defined, load_tests, saved_tests};
use serde::Deserialize;
use serde_json::json;

use crate::flat::Flat;

pub(super) const FORMAT: &str = "ksafe diagram";
const VERSION: usize = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    #[serde(rename = "format")]
    _format: String,
    version: usize,
    arity: usize,
    propositions: Vec<String>,
    tests: Vec<SavedTest>,
    decisions: Vec<Vec<[usize; 2]>>,
    states: Vec<usize>,
    accepting: Vec<usize>,
}

/// One field a line.
pub(crate) fn diagram_text(dfa: &Dfa) -> Result<String> {
    admit_saving(dfa.propositions())?;
    let (Flat { decisions, roots }, accepting) =
        (Flat::new(dfa), dfa.states().filter(|&state| dfa.is_accepting(state)));
    let fields = [
        ("format", json!(FORMAT)),
        ("version", json!(VERSION)),
        ("arity", json!(dfa.arity())),
        ("propositions", dfa.propositions().iter().map(|(_, name)| name).collect()),
        ("tests", json!(saved_tests(dfa.guards()))),
        ("decisions", json!(decisions)),
        ("states", json!(roots)),
        ("accepting", accepting.map(StateId::index).collect()),
    ];
    Ok(format!("{{\n{}\n}}\n", fields.map(|(name, value)| format!("  \"{name}\": {value}")).join(",\n")))
}

/// Nothing is taken on trust: the result is an automaton like any other, which is yet to be compiled.
pub(super) fn load(text: &str, limits: &Limits) -> Result<Nfa> {
    let saved: Saved = serde_json::from_str(text)
        .map_err(|error| Error::input(format!("not a saved automaton: {error}")))?;
    if saved.version != VERSION {
        return Err(Error::unsupported(format!(
            "the format version is {}, and this ksafe reads {VERSION}",
            saved.version
        )));
    }
    limits.admit(Limit::Quantifiers, saved.arity)?;
    let (mut graph, guards) = load_tests(saved.arity, &saved.propositions, &saved.tests)?;
    // For each place, the guard that leads from it to each state.
    let mut places = Vec::from_iter((0..saved.states.len()).map(|state| vec![(state, guards[1])]));
    for branches in saved.decisions {
        let mut ways = BTreeMap::<usize, Vec<TermId>>::new();
        for [guard, next] in branches {
            let guard = *defined(&guards, "guard", guard)?;
            for &(state, rest) in defined(&places, "place", next)? {
                ways.entry(state).or_default().push(graph.guard(Term::And([guard, rest].into())));
            }
            limits.admit(Limit::Nodes, graph.terms().len()).and(limits.check())?;
        }
        places.push(
            ways.into_iter().map(|(state, ways)| (state, graph.guard(Term::Or(ways.into())))).collect(),
        );
    }
    let mut accepting = vec![false; saved.states.len()];
    for state in saved.accepting {
        defined(&accepting, "state", state)?;
        accepting[state] = true;
    }
    for (root, accepting) in saved.states.into_iter().zip(accepting) {
        let source = graph.add_state(accepting);
        for &(state, guard) in defined(&places, "place", root)? {
            graph.add_edge(source, guard, StateId::new(state));
        }
        limits.admit(Limit::Nodes, graph.edges().len())?;
    }
    graph.add_initial(StateId::new(0));
    Nfa::new(graph)
}
