//! Automata that need not be canonical: building, showing, saving and stepping them.

use std::error::Error as _;

use ksafe::automata::{Dfa, FiniteAutomaton, Graph, Guard, Nfa, bus, parse_guard};
use ksafe::{ErrorKind, Format, Monitor, ParseOptions, Spec, StateId, Term, TraceSet};

use crate::operations::cases;
use crate::support::explicit::Explicit;
use crate::support::{compile, limits, spec};

fn written(automaton: &impl FiniteAutomaton, format: Format) -> String {
    let mut bytes = Vec::new();
    automaton.write(format, &mut bytes, &limits()).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn every_form_that_loads_keeps_the_words() {
    for (_, nfa, wanted) in cases(120) {
        let dfa = nfa.determinise(&limits()).unwrap();
        let words =
            |nfa: &Nfa| Explicit::of_dfa(&nfa.determinise(&limits()).unwrap(), &wanted.names).minimal();
        for format in [Format::Text, Format::Json, Format::Hoa] {
            for text in [written(&nfa, format), written(&dfa, format)] {
                let read = spec(&text);
                assert_eq!(words(read.nfa().unwrap()), wanted, "{text}");
                assert!(
                    read.hoa_words().is_none()
                        && read.nfa().unwrap().has_same_words(&dfa, &limits()).unwrap()
                );
            }
        }
        let [nfa_json, dfa_json] =
            [serde_json::to_string(&nfa), serde_json::to_string(&dfa)].map(Result::unwrap);
        assert_eq!(serde_json::from_str::<Nfa>(&nfa_json).unwrap().to_string(), nfa.to_string());
        assert_eq!(serde_json::from_str::<Dfa>(&dfa_json).unwrap().to_string(), written(&dfa, Format::Text));
        assert!(!nfa.has_same_words(&dfa.complement(), &limits()).unwrap());
        let (dot, svg) = (written(&nfa, Format::Dot), written(&nfa, Format::Svg));
        assert_eq!(dot.matches("start -> ").count(), nfa.graph().initial().len());
        assert!(
            svg.matches(">start<").count() == nfa.graph().initial().len() && !svg.contains("NaN"),
            "{svg}"
        );
    }
}

/// Accepts just after the first letter that satisfies the guard.
fn once(guard: &Guard, order: &[&str]) -> Nfa {
    let mut graph = Graph::new(2);
    graph.hint_order(order);
    let [waiting, seen] = [false, true].map(|accepting| graph.add_state(accepting));
    graph.add_initial(waiting);
    graph.connect(waiting, &!guard, waiting);
    graph.connect(waiting, guard, seen);
    Nfa::new(graph).unwrap()
}

const DFA_TEXT_1: &str = "ksafe dfa 1\narity 2\nstates 3\npropositions a b\n
state 0 start\n  -> 0 when !a_0 | b_1\n  -> 1 otherwise\nstate 1 accepting\n  -> 2 always\nstate 2\n  -> 2 always\nend\n";
const NFA_TEXT_1: &str = "ksafe nfa 1\narity 2\nstates 2\npropositions a b\n
state 0 start\n  -> 0 when !a_0 | b_1\n  -> 1 when a_0 & !b_1\nstate 1 accepting\nend\n";
const GRAPH_JSON_1: &str = r#"{"format": "ksafe graph", "version": 1, "arity": 2, "propositions": ["b", "a"], "monitor": false,
    "initial": [0], "tests": [[1, 0, 0, 1], [0, 1, 2, 0], [1, 0, 1, 0], [0, 1, 4, 1]],
    "states": [{"accepting": false, "edges": [[5, 0], [3, 1]]}, {"accepting": true, "edges": []}]}"#;

#[test]
fn version_1_is_written_under_any_order_and_is_read() {
    for order in [["a", "b"], ["b", "a"]] {
        let nfa = once(&(Guard::atom("a", 0) & !Guard::atom("b", 1)), &order);
        let dfa = nfa.determinise(&limits()).unwrap();
        assert!(dfa.propositions().iter().map(|(_, name)| name).eq(order));
        assert_eq!([dfa.to_string(), nfa.to_string()], [DFA_TEXT_1, NFA_TEXT_1]);
        for text in [DFA_TEXT_1, NFA_TEXT_1, GRAPH_JSON_1] {
            assert_eq!(spec(text).nfa().unwrap().shortest_difference(&nfa, &limits()).unwrap(), None);
        }
    }
}

#[test]
fn a_damaged_file_is_refused() {
    let changes = [
        ("[5, 0]", "[9, 0]"),
        ("[3, 1]", "[3, 2]"),
        ("[1, 0, 0, 1]", "[2, 0, 0, 1]"),
        ("\"b\"", "\"a\""),
        ("\"version\": 1", "\"version\": 2"),
    ];
    let json = changes.map(|(old, new)| GRAPH_JSON_1.replace(old, new));
    let text = [("end\n", ""), ("-> 2", "-> 3"), ("state 1", "state 7"), ("dfa 1", "dfa 2")]
        .map(|(old, new)| DFA_TEXT_1.replace(old, new));
    for damaged in json.iter().chain(&text) {
        assert!(Spec::parse(damaged).is_err(), "{damaged}");
    }
    let dfa = compile("forall x. G a_x").dfa().clone();
    assert_eq!(dfa.write(Format::Fingerprint, Vec::new(), &limits()).unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn guards_by_operator_mean_their_text() {
    let (a, b, d) = (&Guard::atom("a", 0), &Guard::atom("b", 1), &bus("d", 0..4));
    for (built, text) in [
        (a & b | !a ^ b, "a_0 & b_1 | (!a_0 xor b_1)"),
        (Guard::agree(d, 0, 1), "d[0..3]_0 = d[0..3]_1"),
        (Guard::any([Guard::value(d, 1, 6), Guard::value(d, 0, 17)]), "d[0..3]_1 = 6"),
        (Guard::all([]) & Guard::constant(true), "true"),
    ] {
        assert!(
            once(&built, &[]).has_same_words(&once(&parse_guard(text, 2).unwrap(), &[]), &limits()).unwrap(),
            "{text}"
        );
    }
    for text in ["X a_0", "a_2", "forall x. a_x", "a_0; b_0", ""] {
        assert_eq!(parse_guard(text, 2).unwrap_err().kind(), ErrorKind::Input, "{text}");
    }
}

#[test]
fn what_belongs_to_another_graph_is_refused() {
    let parts = || {
        let mut graph = Graph::new(1);
        (graph.add_state(true), graph.atom("a", 0), graph)
    };
    let (their_state, their_guard, _) = parts();
    for misuse in 0..6 {
        let (state, guard, mut graph) = parts();
        match misuse {
            0 => graph.add_initial(their_state),
            1 => graph.add_edge(state, their_guard, state),
            2 => graph.add_edge(state, guard, their_state),
            3 => drop(graph.guard(Term::Not(their_guard))),
            4 => drop(graph.atom("e\u{301}", 0)),
            _ => graph.add_edge(StateId::new(0), guard, state),
        }
        assert_eq!(Nfa::new(graph.clone()).is_ok(), misuse == 5, "{misuse}");
    }
}

#[test]
fn a_stepper_follows_the_callers_names() {
    let policy = spec("forall x, y. G(a_x -> !b_y)");
    for order in [["a", "b"], ["b", "a"]] {
        let automaton = policy.clone().with_order(order).compile(&limits()).unwrap();
        assert!(automaton.propositions().iter().map(|(_, name)| name).eq(order));
        let (stepper, start) = (automaton.dfa().stepper(["other", "b", "a"]).unwrap(), StateId::new(0));
        assert_eq!(stepper.step(start, &[&[0b100], &[0b010]]).ok(), automaton.violation());
        assert_eq!(stepper.step(start, &[&[0b011], &[0b011]]).ok(), Some(start));
        assert!(stepper.step(start, &[&[0]]).is_err() && stepper.step(start, &[&[0], &[]]).is_err());
        assert!(stepper.step(StateId::new(2), &[&[0], &[0]]).is_err());
        assert!(stepper.accepts(&TraceSet::from_names([[["a"]], [["b"]]])).unwrap());
        assert!(stepper.accepts(&TraceSet::from_names([[["a"]]])).is_err());
        assert!(
            automaton.dfa().stepper(["a", "B"]).is_err() && automaton.dfa().stepper(["a", "b", "a"]).is_err()
        );
    }
}

#[test]
fn errors_have_their_source_and_file_and_name_no_flag() {
    let error = Spec::from_file("no/such.hltl", &ParseOptions::default(), &limits()).unwrap_err();
    let source = error.source().and_then(|source| source.downcast_ref::<std::io::Error>());
    assert_eq!(
        (source.map(std::io::Error::kind), error.file()),
        (Some(std::io::ErrorKind::NotFound), Some("no/such.hltl"))
    );
    let message = Spec::parse("forall x, y. G x =_{inputs()} y").unwrap_err().to_string();
    assert!(message.contains("with_signals") && !message.contains("--"), "{message}");
}

#[test]
fn a_monitor_can_be_cloned_and_reset() {
    let mut monitor = Monitor::new(&compile("forall x, y. o_x = o_y W i_x != i_y"), &limits()).unwrap();
    monitor.step_by_names(["i", "o"]).unwrap();
    monitor.start_trace().unwrap();
    let mut branch = monitor.clone();
    assert!(
        branch.step_by_names(["i"]).unwrap().is_some() && monitor.step_by_names(["o"]).unwrap().is_none()
    );
    branch.reset();
    assert!(branch.step_by_names(["i"]).unwrap().is_none() && branch.trace_count() == 0);
    branch.start_trace().unwrap();
    assert_eq!(branch.step_by_names(["i", "o"]).unwrap().unwrap().traces(), [0, 1]);
}
