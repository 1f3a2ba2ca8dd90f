//! A shortcut changes only the speed.

use std::sync::{Arc, Mutex};

use fastrand::Rng;
use ksafe::{ErrorKind, Heuristic, Limit, Spec};

use crate::support::random::Grammar;
use crate::support::{compile, limits, spec, without_each_heuristic};
use crate::{canonical, compare, families, membership, past};

#[test]
fn canonical_properties_hold_without_each() {
    without_each_heuristic(|| {
        canonical::random_safe_formulas_match_the_explicit_construction();
        canonical::any_universal_formula_is_compiled_or_refuted();
        canonical::the_closure_accepts_exactly_the_bad_prefixes();
        canonical::worked_cases();
    });
}

#[test]
fn compare_properties_hold_without_each() {
    without_each_heuristic(|| {
        compare::safe_formulas_and_their_automata_compare_as_the_explicit_ones_with_fewest_traces();
        compare::any_formulas_get_a_witness_or_survive_sampling();
    });
}

#[test]
fn membership_properties_hold_without_each() {
    without_each_heuristic(|| {
        membership::random_sets_of_unequal_lengths_match_the_explicit_automaton();
    });
}

#[test]
fn past_properties_hold_without_each() {
    without_each_heuristic(|| {
        past::random_formulas_are_compiled_or_refuted();
        past::comparisons_get_a_witness_or_survive_sampling();
    });
}

/// Random formulas are too small for some of the shortcuts.
#[test]
fn large_cases_come_out_the_same_without_each() {
    let many = families::all((0..70).map(|j| format!("((o{j}_x <-> o{j}_y) W i_x != i_y)")));
    let scheduled = families::all((2..6).map(|j| format!("G(r{j}_x -> X[{j}] a_x = a_y)")));
    let texts = [
        format!("forall x, y. {many}"),
        format!("forall x, y. G(r2_x | r3_y) & {scheduled}"),
        families::history(7),
    ];
    let automata = texts.each_ref().map(|text| compile(text));
    let wide = [families::noninterference(500), "forall x, y. G o{0..499}_x = o{0..499}_y".to_owned()]
        .map(|text| spec(&text));
    without_each_heuristic(|| {
        assert_eq!(texts.each_ref().map(|text| compile(text)), automata);
        assert!(spec(&texts[0]).implies(&Spec::from(automata[0].clone()), &limits()).unwrap().holds());
        assert!(!spec(&texts[1]).implies(&Spec::from(automata[2].clone()), &limits()).unwrap().holds());
        assert!(wide[1].implies(&wide[0], &limits()).unwrap().holds());
    });
}

/// Small formulas never get past the first turn, so here the joint construction is given them all.
#[test]
fn rules_come_out_the_same_together_and_apart() {
    let small = limits().with(Limit::States, 2000).with(Limit::Nodes, 100_000);
    let [together, apart] =
        [Heuristic::PARTS_FIRST, Heuristic::JOINT_TRANSLATION].map(|off| small.clone().without(off));
    let mut compared = 0;
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let grammar = Grammar { names: &["a", "b", "c", "d"], ..Grammar::small(rng, seed % 4 != 0) };
        let rule = |number: u64| match number % 3 {
            0 => format!("G({} -> X[{}] {})", grammar.guard(rng, 2), rng.u8(1..4), grammar.guard(rng, 2)),
            1 => format!("G({} -> {})", grammar.guard(rng, 2), grammar.body(rng, 2)),
            _ => format!("G({} -> {})", grammar.guard(rng, 2), grammar.body_with_past(rng, 1)),
        };
        let text = grammar.quantify(&families::all((seed..seed + 5 - grammar.arity as u64).map(rule)));
        let [one, other] =
            [&together, &apart].map(|limits| spec(&text).compile(limits).map_err(|error| error.kind()));
        if ![&one, &other].iter().any(|outcome| matches!(outcome, Err(ErrorKind::Limit(_)))) {
            assert_eq!(one, other, "{text}");
            compared += 1;
        }
    }
    assert!(compared >= 80, "{compared}");
}

#[test]
fn the_commentary_tells_the_order_the_grouping_and_the_largest_product() {
    let said = Arc::new(Mutex::new(String::new()));
    let listener = said.clone();
    let limits = limits().with_commentary(move |line| listener.lock().unwrap().extend([line, "\n"]));
    spec(&families::lanes(3)).compile(&limits).unwrap();
    let said = said.lock().unwrap();
    for fact in
        ["3 conjuncts go as 3 parts", "variable order by subformula", "9 states; the largest product had 9"]
    {
        assert!(said.contains(fact), "{said}");
    }
}
