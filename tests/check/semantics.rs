//! What a verdict means, on circuits small enough to see it.

use ksafe::check::{Ending, Engine, Verdict};
use ksafe::{ErrorKind, Limit, Limits};

use crate::common::{counter, emitted, engines, holds, problem, solve};

/// `q` is `d` one step later.
const DELAY: &str = "aag 2 1 1 1 0\n2\n4 2\n4\ni0 d\no0 q\n";

#[test]
fn a_bad_prefix_counts_only_if_the_circuit_can_go_on_from_it() {
    // `d` reaches `late` two steps later, where the constraint forbids it.
    let doomed = "aag 3 1 2 0 0 0 1\n2\n4 2\n6 4\n7\ni0 d\nl1 late\n";
    assert!(holds("forall x. G !d_x", doomed));
    assert!(holds("forall x. forall y. G(!d_x & !d_y)", doomed));
    assert!(!holds("exists x. F d_x", doomed));
    assert!(!holds("forall x. F d_x", doomed));
}

#[test]
fn a_violated_guarantee_counts_only_if_the_assumption_can_last() {
    assert!(holds("forall x. G !q_x -> G !d_x", DELAY));
    assert!(!holds("forall x. G !q_x -> G d_x", DELAY));
}

#[test]
fn a_circuit_without_infinite_runs_satisfies_every_universal_formula() {
    let stuck = "aag 1 0 1 0 0 0 1\n2 1\n3\n";
    assert!(holds("forall x. false", stuck));
    assert!(!holds("exists x. true", stuck));
    assert!(!holds("forall x. false", DELAY));
    assert!(holds("forall x. true", "aag 0 0 0 0 0\n"));
}

#[test]
fn an_uninitialised_latch_is_chosen_for_each_run() {
    let kept = "aag 1 0 1 0 0\n2 2 2\nl0 r\n";
    assert!(!holds("forall x. !r_x", kept));
    assert!(holds("exists x. exists y. G(r_x & !r_y)", kept));
    assert!(holds("forall x. G r_x | G !r_x", kept));
}

#[test]
fn fairness_restricts_the_traces_and_justice_does_not() {
    assert!(holds("forall x. G F q_x", "aag 2 1 1 1 0 0 0 0 1\n2\n4 2\n4\n2\ni0 d\no0 q\n"));
    assert!(!holds("forall x. G F q_x", "aag 2 1 1 1 0 0 0 1 0\n2\n4 2\n4\n1\n2\ni0 d\no0 q\n"));
}

#[test]
fn a_witness_says_how_it_goes_on() {
    for (spec, steps, ending) in [
        ("forall x. G !q_x", 2, Ending::Any),
        ("forall x. G d_x -> G !q_x", 2, Ending::InputsHeld),
        ("forall x. F G q_x | F G !q_x", 2, Ending::Loop(0)),
    ] {
        for &engine in engines() {
            let report = solve(&problem(spec, DELAY).unwrap(), engine, &Limits::default());
            let witness = report.witness().unwrap();
            assert_eq!((witness.traces().step_count(), witness.ending()), (steps, ending), "{spec}");
        }
    }
}

#[test]
fn the_minimal_arity_saves_copies() {
    let copies = |spec| problem(spec, DELAY).unwrap().copies();
    assert_eq!(copies("forall x. forall y. G(d_x & q_y)"), 1);
    assert_eq!(copies("forall x. forall y. forall z. G((q_x <-> q_y) & (q_y <-> q_z))"), 2);
    assert_eq!(copies("forall x. forall y. G(d_x <-> d_y) -> G(q_x <-> q_y)"), 2);
}

#[test]
fn an_automaton_is_a_specification_too() {
    let monitor = |name: &str| {
        format!(
            "HOA: v1 Start: 0 AP: 2 \"{name}_0\" \"{name}_1\" Acceptance: 0 t --BODY-- State: 0 [0&1 | !0&!1] 0 --END--"
        )
    };
    let circuit = "aag 2 1 1 0 0\n2\n4 5\ni0 d\nl0 toggle\n";
    assert!(holds(&monitor("toggle"), circuit));
    assert!(!holds(&monitor("d"), circuit));
}

#[test]
fn assuming_equal_inputs_merges_the_copies() {
    let emitted = emitted("forall x. forall y. G(tick_x <-> tick_y) -> G(full_x <-> full_y)", counter(200));
    assert!(emitted.starts_with(b"aig 0 0 0 1 0\n0\n"));
}

#[test]
fn liveness_is_proved_however_long_it_takes_to_come_true() {
    assert!(holds("forall x. G F tick_x -> G F full_x", &counter(3)));
    assert!(!holds("forall x. F tick_x -> F full_x", &counter(3)));
}

#[test]
fn a_limit_gives_the_depth_reached_and_spoils_nothing() {
    let problem = problem("forall x. G !full_x", counter(5)).unwrap();
    for &engine in engines() {
        let report = solve(&problem, engine, &Limits::default().with(Limit::Depth, 3));
        assert_eq!((report.verdict(), report.depth()), (Verdict::Undecided, Some(3)), "{engine:?}");
        assert_eq!(report.limit().unwrap().kind(), ErrorKind::Limit(Limit::Depth));
        assert_eq!(solve(&problem, engine, &Limits::default()).witness().unwrap().traces().step_count(), 32);
    }
}

#[test]
fn the_provers_witness_is_reported_when_the_search_gives_up() {
    let problem = problem("forall x. G !full_x", counter(7)).unwrap();
    let limits = Limits::default().with(Limit::Memory, 20_000).with(Limit::Nodes, 1 << 20);
    assert_eq!(solve(&problem, Engine::Builtin, &limits).witness().unwrap().traces().step_count(), 128);
    let report = solve(&problem, Engine::Builtin, &limits.with(Limit::Nodes, 10));
    assert_eq!(report.limit().unwrap().kind(), ErrorKind::Limit(Limit::Memory));
}

#[test]
fn the_witness_is_the_same_on_every_run() {
    let problem =
        problem("forall x. forall y. G F(tick_x xor tick_y) -> F G(full_x <-> full_y)", counter(2)).unwrap();
    for &engine in engines() {
        let witness = || solve(&problem, engine, &Limits::default()).witness().unwrap().clone();
        let first = witness();
        (0..5).for_each(|_| assert_eq!(witness(), first));
    }
}

#[test]
fn deep_formulas_need_no_stack() {
    let deep = format!("forall x. {}(d_x -> X q_x){}", "(true & !!".repeat(20_000), ")".repeat(20_000));
    assert!(holds(&deep, DELAY));
}

#[test]
fn a_dump_has_every_signal_and_no_name_can_break_it() {
    let circuit = "aag 4 3 1 0 0\n2\n4\n6\n8 2\ni0 bus[0]\ni1 bus[1]\ni2 $end a\nl0 _end_a\n";
    let report = solve(
        &problem("forall x. G !(bus[1]_x & \"$end a_x\")", circuit).unwrap(),
        Engine::Builtin,
        &Limits::default(),
    );
    let mut dump = Vec::new();
    report.witness().unwrap().write_vcd(&mut dump).unwrap();
    let expected = "$timescale 1 ns $end\n$scope module x $end\n$var wire 1 ! _end_a $end\n$var wire 1 \" _end_a_ $end\n\
        $var wire 2 # bus [1:0] $end\n$upscope $end\n$enddefinitions $end\n#0\n1!\n0\"\nb10 #\n#1\n";
    assert_eq!(String::from_utf8(dump).unwrap(), expected);
}

/// The gates fold the left side to a constant, though it reads a latch.
#[test]
fn an_until_whose_left_side_is_always_true_is_still_owed() {
    let delay = "aag 2 1 1 0 0\n2\n4 2\ni0 a\nl0 c\n";
    assert!(!holds("forall x, y. (!c_x | c_x) U (a_x <-> a_y)", delay));
    assert!(holds("exists x. (c_x & !c_x) R a_x", delay));
    assert!(!holds("forall x. G((c_x | !c_x) & a_x) -> G !c_x", delay));
}
