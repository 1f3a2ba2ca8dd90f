//! What a snapshot stores, and when two are the same.

use fastrand::Rng;
use ksafe::{ErrorKind, Limit, ParseOptions, Spec};

use crate::EVEN;
use crate::support::{compile, limits, spec};

/// With too little effort for any formula.
fn without_formula(text: &str) -> String {
    Spec::from(compile(text)).to_snapshot(&limits().with(Limit::Effort, 10)).unwrap()
}

#[test]
fn a_small_automaton_that_counts_is_stored_as_its_stable_text() {
    assert_eq!(spec(EVEN).to_snapshot(&limits()).unwrap(), compile(EVEN).to_string());
}

#[test]
fn any_automaton_has_a_form_that_is_linear_and_loads() {
    let mut order: Vec<usize> = (0..120).collect();
    Rng::with_seed(1).shuffle(&mut order);
    let chain = Vec::from_iter(order.windows(2).map(|pair| format!("p{}_x & p{}_x", pair[0], pair[1])));
    let lanes =
        Vec::from_iter((0..6).map(|lane| format!("((o{lane}_x = o{lane}_y) W (i{lane}_x != i{lane}_y))")));
    for text in [format!("forall x. G({})", chain.join(" | ")), format!("forall x, y. {}", lanes.join(" & "))]
    {
        let stored = without_formula(&text);
        let automaton = compile(&text);
        let nodes = automaton.dfa().decisions().count() + automaton.dfa().guards().iter().len();
        assert!(
            stored.contains("ksafe diagram") && stored.len() < 40 * nodes,
            "{} for {nodes}",
            stored.len()
        );
        assert_eq!(compile(&stored), automaton);
    }
}

#[test]
fn version_1_of_the_diagrams_loads_and_its_faults_are_named() {
    let stored = include_str!("data/diagram-1.json");
    assert_eq!(compile(stored), compile("forall x, y. G(a_x -> X b_y)"));
    for (old, new, fault) in [
        ("\"version\": 1", "\"version\": 2", "version is 2"),
        ("\"b\"", "\"a\"", "twice"),
        ("[3,4,2]", "[3,9,2]", "place 9"),
        ("[0,1,0,1]", "[0,1,0,7]", "guard 7"),
        ("[0,1,0,1]", "[0,5,0,1]", "trace 5"),
        ("\"accepting\": [2]", "\"accepting\": [3]", "state 3"),
    ] {
        let error = Spec::parse(&stored.replace(old, new)).unwrap_err();
        assert!(error.message().contains(fault) && error.kind() != ErrorKind::External, "{error}");
    }
}

#[test]
fn a_formula_is_stored_so_that_it_needs_no_options() {
    let options = ParseOptions::default().with_dialect(ksafe::Dialect::EaHyper);
    let policy = Spec::parse_with("forall x. a_x | b_x & F c_x", &options, &limits()).unwrap();
    assert_eq!(spec(&policy.to_snapshot(&limits()).unwrap()).rules().len(), 2);
}

#[cfg(feature = "insta")]
#[test]
fn snapshots_match_exactly_if_they_mean_the_same() {
    use std::sync::{Arc, Mutex};

    use insta::{Comparator, Snapshot};

    let policy = compile("forall x, y. G(a_x -> a_y)");
    ksafe::assert_policy_snapshot!(&policy, @"forall p, q, r. G(a_q <-> a_r)");
    let folder = tempfile::tempdir().unwrap();
    let snapshot = |text: &str| {
        let path = folder.path().join("policy.snap");
        std::fs::write(&path, format!("---\nsource: test.rs\n---\n{text}")).unwrap();
        Snapshot::from_file(&path).unwrap()
    };
    let (reports, new) = (Arc::new(Mutex::new(String::new())), snapshot("forall x, y. G(a_x = a_y)"));
    let heard = reports.clone();
    let by_meaning =
        ksafe::snapshot::ByMeaning::new(move |report| *heard.lock().unwrap() = report.to_owned());
    assert!(by_meaning.matches(&snapshot(&policy.to_string()), &new) && reports.lock().unwrap().is_empty());
    for (stored, report) in
        [("forall x. G a_x", "B is weaker"), ("forall x. G(", "the stored snapshot: line 1")]
    {
        assert!(!by_meaning.matches(&snapshot(stored), &new));
        assert!(reports.lock().unwrap().contains(report), "{reports:?}");
    }
}
