use fastrand::Rng;
use ksafe::{Membership, Spec, TraceSet};

use crate::support::explicit::{Explicit, names_of};
use crate::support::{JOINT, PIGEON, compile, lasso, limits, random, seeds, spec};

/// Whether the set is a bad prefix. If it is not, checks the extension that shows so.
pub fn replay(text: &str, set: &TraceSet) -> bool {
    let spec = spec(text);
    let Membership::Extends { lassos: extension, .. } = spec.membership(set, &limits()).unwrap() else {
        return true;
    };
    assert!(lasso::satisfies(spec.formula().unwrap(), &extension), "{text}\n{set}\n{extension}");
    for (number, trace) in set.traces().iter().enumerate() {
        for (step, (_, name)) in
            (0..trace.len()).flat_map(|step| spec.propositions().iter().map(move |name| (step, name)))
        {
            assert_eq!(
                extension.holds(number, step, name),
                set.holds(number, step, name),
                "{text}\n{set}\n{extension}"
            );
        }
    }
    false
}

fn one_step(letters: &[&[&str]]) -> TraceSet {
    TraceSet::from_names(letters.iter().map(|names| [names.iter()]))
}

#[test]
fn membership_is_joint() {
    assert!(replay(JOINT, &one_step(&[&["a"], &["c"]])));
    assert!(!replay(JOINT, &one_step(&[&["a"]])));
}

#[test]
fn a_set_can_be_bad_before_any_pair_is() {
    assert!(replay(PIGEON, &one_step(&[&[], &["p"], &["q"]])));
    assert!(!replay(PIGEON, &one_step(&[&["p"], &["q"]])));
}

#[test]
fn empty_traces_and_empty_sets() {
    let no_steps = TraceSet::from_names([Vec::<Vec<&str>>::new()]);
    assert!(replay("forall x. false", &no_steps));
    assert!(!replay("forall x. true", &no_steps));
    assert!(!spec("forall x. false").membership(&one_step(&[]), &limits()).unwrap().is_bad());
}

#[test]
fn doom_can_lie_beyond_any_short_unrolling() {
    assert!(replay(
        "forall x, y. G(a_x -> X[30] b_y) & G(c_x -> X[30] !b_x)",
        &one_step(&[&["a"], &["c"], &[]])
    ));
    assert!(replay("forall x, y. (a_x -> G F b_y) & (c_x -> F G !b_x)", &one_step(&[&["a"], &["c"]])));
    assert!(!replay("forall x, y. a_x -> X[30] (b_y & G(b_y <-> X !b_y))", &one_step(&[&["a"], &["c"]])));
}

#[test]
pub fn random_sets_of_unequal_lengths_match_the_explicit_automaton() {
    let mut bad = 0;
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let grammar = random::Grammar { names: &["a", "b"], arity: rng.usize(1..=2), safe: true };
        let text = grammar.quantify(&grammar.body(rng, 2));
        let lengths: Vec<usize> = (0..rng.usize(1..=3)).map(|_| rng.usize(..5)).collect();
        let (set, formula) = (random::traces(rng, &lengths), spec(&text).formula().unwrap().clone());
        let body = Explicit::of_body(&formula, &names_of(&formula));
        let wanted = body.at_arity(lengths.len()).accepts(&set);
        assert_eq!(replay(&text, &set), wanted, "{text}\n{set}");
        match Spec::from(compile(&text)).membership(&set, &limits()).unwrap() {
            Membership::Bad { traces: culprits, .. } => {
                let subset = TraceSet::new(
                    set.propositions().clone(),
                    culprits.iter().map(|&at| set.traces()[at].clone()).collect(),
                );
                assert!(body.at_arity(culprits.len()).accepts(&subset), "{text}\n{set}");
                bad += 1;
            }
            _ => assert!(!wanted, "{text}\n{set}"),
        }
    }
    let cases = seeds(300).end;
    assert!((cases / 6..cases * 5 / 6).contains(&bad), "{bad}");
}

#[test]
fn hundreds_of_long_traces_are_judged_together() {
    let names = |stem: &'static str, value: usize| {
        (0..4).filter(move |bit| value >> bit & 1 == 1).map(move |bit| format!("{stem}{bit}"))
    };
    let step = |input: usize, fault: usize| {
        names("i", input).chain(names("o", (input * 7 + 3 + fault) % 16)).collect::<Vec<_>>()
    };
    let rng = &mut Rng::with_seed(1);
    let mut traces: Vec<Vec<_>> =
        (0..100).map(|at| (0..70 + at % 3).map(|_| step(rng.usize(..16), 0)).collect()).collect();
    let text = "forall x, y. G(i{0..3}_x = i{0..3}_y -> o{0..3}_x = o{0..3}_y)";
    assert!(!spec(text).membership(&TraceSet::from_names(&traces), &limits()).unwrap().is_bad());
    (traces[3][66], traces[99][66]) = (step(5, 0), step(5, 1));
    let verdict = spec(text).membership(&TraceSet::from_names(&traces), &limits()).unwrap();
    assert!(
        matches!(&verdict, Membership::Bad { traces: culprits, .. } if culprits.len() == 2 && culprits[1] == 99),
        "{verdict:?}"
    );
}

#[test]
fn what_is_no_word_is_not_run() {
    let automaton = crate::support::compile("forall x, y. G(a_x <-> a_y)");
    let three = TraceSet::from_names([[vec![]], [vec![]], [vec!["a"]]]);
    let lasso = TraceSet::lasso(three.propositions().clone(), three.traces()[1..].to_vec(), 0).unwrap();
    for set in [&three, &lasso, &TraceSet::new(three.propositions().clone(), Vec::new())] {
        assert_eq!(automaton.dfa().accepts(set).unwrap_err().kind(), ksafe::ErrorKind::Input);
    }
}

#[test]
fn trace_sets_are_equal_by_their_names() {
    let set = TraceSet::from_names([[["a", "b"]]]);
    assert_eq!(set, TraceSet::from_names([[["b", "a"]]]));
    assert_eq!(set, set.over(&["c", "b", "a"].into_iter().collect()));
    assert_ne!(set, TraceSet::from_names([[["a", "c"]]]));
    for faulty in [r#"{"traces": [[[]]], "loop_start": 0}"#, r#"{"traces": [[[]]], "loop_start": 2}"#] {
        assert!(serde_json::from_str::<TraceSet>(faulty).is_err());
    }
}
