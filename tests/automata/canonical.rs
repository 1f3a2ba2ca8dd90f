use std::collections::BTreeSet;

use fastrand::Rng;
use ksafe::{ErrorKind, TraceSet};

use crate::families;
use crate::support::explicit::{Explicit, names_of};
use crate::support::{JOINT, PIGEON, compile, lasso, limits, random, seeds, spec};

fn size(text: &str) -> (usize, usize) {
    let automaton = compile(text);
    (automaton.arity(), automaton.state_count())
}

#[test]
pub fn worked_cases() {
    let cases = [
        ("forall x, y. G(a_x -> a_y)", 2, 2),
        ("forall x, y. a_x & G(a_x <-> a_y)", 2, 3),
        ("forall x, y. !(i_x <-> i_y) R (o_x <-> o_y)", 2, 3),
        ("forall x, y. (o_x <-> o_y) W !(i_x <-> i_y)", 2, 3),
        ("forall x, y. G(a_x & b_y)", 1, 2),
        ("forall x, y. X !(a_x <-> a_y)", 1, 1),
        ("forall x, y. G(a_x -> X X (b_x & !b_x))", 1, 2),
        ("forall x, y. G(a_x -> a_y) & G(a_y -> F a_x)", 2, 2),
        ("forall x, y, z. G(a_x <-> a_y) | G(a_y <-> a_z) | G(a_x <-> a_z)", 3, 5),
        ("forall x, y, z. G((a_x <-> a_y) | (a_y <-> a_z) | (a_x <-> a_z))", 1, 1),
        (JOINT, 2, 6),
        (PIGEON, 2, 3),
        ("forall x. false", 1, 1),
        ("forall x. true", 1, 1),
        // Both lanes, either lane, and the sinks: the start is no state of its own.
        ("forall x, y. (a_x <-> b_y) W ((t_x <-> t_y) | (c_x xor d_y))", 2, 5),
        // Merging traces leaves layers that decide nothing.
        ("forall x, y, z. (!a_z | !(c_y <-> c_z)) -> X((b_z <-> b_y) & (c_x <-> c_z))", 2, 4),
    ];
    for (text, arity, states) in cases {
        assert_eq!(size(text), (arity, states), "{text}");
    }
}

#[test]
fn the_papers_example_gives_its_two_figures() {
    let automaton = compile("forall x, y. a_x & G(a_x <-> a_y)");
    let names = ["a".to_owned()];
    let second = Explicit::of_dfa(automaton.dfa(), &names);
    assert_eq!(
        (second.accepting, second.next),
        (vec![false, true, false], vec![vec![1, 1, 1, 2], vec![1; 4], vec![2, 1, 1, 2]])
    );
    let first = Explicit::of_dfa(automaton.with_arity(1, &limits()).unwrap().dfa(), &names);
    assert_eq!(
        (first.accepting, first.next),
        (vec![false, true, false], vec![vec![1, 2], vec![1, 1], vec![2, 2]])
    );
}

#[test]
pub fn random_safe_formulas_match_the_explicit_construction() {
    for seed in seeds(300) {
        let text = random::formula(&mut Rng::with_seed(seed), true);
        let (spec, automaton) = (spec(&text), compile(&text));
        let names = names_of(spec.formula().unwrap());
        let body = Explicit::of_body(spec.formula().unwrap(), &names);
        let wanted = body.canonical();
        assert_eq!(Explicit::of_dfa(automaton.dfa(), &names), wanted, "{text}");
        assert_eq!(automaton.state_count(), wanted.next.len(), "{text}");
        assert_eq!(
            automaton.propositions().iter().map(|(_, name)| name).collect::<BTreeSet<_>>(),
            wanted.relevant_names()
        );
        for arity in (1..=3).filter(|arity| arity * names.len() <= 6 && wanted.next.len() < 12) {
            let moved = automaton.with_arity(arity, &limits()).unwrap();
            assert_eq!(
                Explicit::of_dfa(moved.dfa(), &names),
                body.at_arity(arity),
                "{text} at arity {arity}"
            );
            assert_eq!(spec.closure(arity, &limits()).unwrap(), moved, "{text} at arity {arity}");
        }
    }
}

/// The witness violates the formula, and a long prefix of it can be extended to satisfy it.
fn replay_not_safety(text: &str, witness: &TraceSet) {
    let spec = spec(text);
    assert!(!lasso::satisfies(spec.formula().unwrap(), witness), "{text}\n{witness}");
    let prefix = lasso::prefix(witness, 6 * witness.step_count());
    assert!(!crate::membership::replay(text, &prefix), "{text}\n{witness}");
}

#[test]
pub fn any_universal_formula_is_compiled_or_refuted() {
    let mut counts = [0, 0];
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let text = random::formula(rng, false);
        let spec = spec(&text);
        let outcome = spec.compile(&limits());
        counts[usize::from(outcome.is_ok())] += 1_u64;
        match outcome {
            Err(error) => replay_not_safety(&text, error.witness().expect(&text)),
            Ok(automaton) => {
                assert_eq!(
                    automaton.with_arity(spec.arity(), &limits()).unwrap(),
                    spec.closure(spec.arity(), &limits()).unwrap()
                );
                for _ in 0..20 {
                    let set = random::lassos(rng, automaton.arity());
                    let caught = automaton
                        .dfa()
                        .accepts(&lasso::prefix(&set, set.step_count() * (1 + automaton.state_count())))
                        .unwrap();
                    assert_eq!(caught, !lasso::satisfies(spec.formula().unwrap(), &set), "{text}\n{set}");
                }
            }
        }
    }
    assert!(counts.iter().all(|&count| count > seeds(400).end / 8), "{counts:?}");
}

#[test]
pub fn the_closure_accepts_exactly_the_bad_prefixes() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let text = random::formula(rng, false);
        let closure = spec(&text).closure(2, &limits()).unwrap();
        for length in 0..4 {
            let set = random::traces(rng, &[length, length]);
            assert_eq!(
                closure.dfa().accepts(&set).unwrap(),
                crate::membership::replay(&text, &set),
                "{text}\n{set}"
            );
        }
    }
}

#[test]
fn equal_inputs_for_ever_is_not_safety_and_has_no_bad_prefix() {
    let text = "forall x, y. G(i_x <-> i_y) -> G(o_x <-> o_y)";
    let error = ksafe::compile(text).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotSafety);
    replay_not_safety(text, error.witness().unwrap());
    assert_eq!(spec(text).closure(3, &limits()).unwrap().violation(), None);
}

#[test]
fn a_bad_prefix_can_need_more_traces_than_are_quantified() {
    let text = "forall x, y. !((p_x <-> p_y) & (q_x <-> q_y)) -> F G !(a_x <-> a_y)";
    let three = TraceSet::from_names([[vec![]], [vec!["p"]], [vec!["q"]]]);
    assert_eq!(spec(text).closure(2, &limits()).unwrap().violation(), None);
    assert!(spec(text).closure(3, &limits()).unwrap().dfa().accepts(&three).unwrap());
    assert!(crate::membership::replay(text, &three));
}

#[test]
fn nine_quantifiers_are_refuted_without_their_closure() {
    let error = ksafe::compile(&families::quantitative(8)).unwrap_err();
    assert_eq!(error.witness().unwrap().traces().len(), 9);
}

#[test]
fn an_existential_formula_is_refused_with_the_reason() {
    let error = ksafe::compile("exists x. G a_x").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(error.message().contains("existential"), "{error}");
}

#[test]
fn large_automata_have_their_known_sizes() {
    assert_eq!(size(&families::noninterference(1024)), (2, 3));
    assert_eq!(size(&families::lanes(8)), (2, 257));
    assert_eq!(size(&families::history(10)), (2, 59_050));
    // A long chain, which refinement by full rounds would not get through.
    assert_eq!(size("forall x. G c_x & X[5000] a_x & X[4000] (a_x | !a_x)"), (1, 5003));
    assert_eq!(
        size(
            "forall x. (b_x -> X[300] a_x) & (!b_x -> X[100] (c_x | X[200] a_x) & X[100] (!c_x | X[200] a_x))"
        ),
        (1, 303)
    );
    // The second conjunct alone has 2^40 states.
    assert_eq!(size("forall x. G !a_x & G(a_x -> X[40] b_x)"), (1, 2));
}

#[test]
fn deadlines_cost_their_length() {
    assert_eq!(size("forall x. G(request_x -> F[0..200] grant_x)"), (1, 202));
    assert_eq!(size("forall x, y. G(reset_x & reset_y -> G[1..200] (o_x <-> o_y))"), (2, 202));
    assert_eq!(size("forall x. G[0..5000] a_x"), (1, 5003));
    assert_eq!(size("forall x. F[0..5000] a_x"), (1, 5003));
    assert_eq!(ksafe::compile("forall x. X[5000] F a_x").unwrap_err().kind(), ErrorKind::NotSafety);
}

#[test]
fn a_policy_for_each_output_bit_is_the_policy_for_the_bus() {
    let bits =
        families::all((0..200).map(|j| format!("((o{j}_x <-> o{j}_y) W i{{0..199}}_x != i{{0..199}}_y)")));
    assert_eq!(compile(&format!("forall x, y. {bits}")), compile(&families::noninterference(200)));
}

#[test]
fn the_variable_order_follows_the_structure() {
    let bits = || 0..40;
    let enabled = families::all(bits().map(|j| format!("((en_x & a{j}_x) -> b{j}_y)")));
    assert_eq!(size(&format!("forall x, y. G{enabled}")), (2, 2));
    // Here the first mention of each proposition suggests the worst order.
    let copies = families::all(bits().map(|j| format!("(a{j}_x <-> b{j}_y)")));
    assert_eq!(size(&format!("forall x, y. G(a{{0..39}}_x = a{{0..39}}_y -> {copies})")), (1, 2));
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    let text_on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| compile(&families::history(10)).fingerprint(&limits()).unwrap())
    };
    assert_eq!(text_on(1), text_on(3));
}

#[test]
fn minimisation_ends_though_two_guards_share_a_fingerprint() {
    let text = include_str!("../program/data/collision.hltl");
    let (spec, automaton) = (spec(text), compile(text));
    assert!(spec.equivalent(&automaton.clone().into(), &limits()).unwrap().holds());
    assert_eq!(automaton.to_string().parse::<ksafe::Automaton>().unwrap(), automaton);
}
