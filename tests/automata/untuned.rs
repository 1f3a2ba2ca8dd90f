//! Policies whose automata are small, and on the way to which it is easy to build large ones.
//! The limits stand in for a clock.

use fastrand::Rng;
use ksafe::{Automaton, ErrorKind, Format, Heuristic, Limit, Limits};

use crate::families::all;
use crate::support::{compile, limits, spec};

fn within(states: u64, text: &str) -> Automaton {
    let limits = limits().with(Limit::States, states).with(Limit::Nodes, 100 * states + 10_000);
    spec(text).compile(&limits).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn rules_that_owe_the_same_share_one_calendar() {
    let spellings = ["a_x = a_y", "((a_x -> a_y) & (a_y -> a_x))", "!(a_y xor a_x)", "a_x + a_y != 1"];
    let policy = |count: usize| {
        let rules = (1..=12).map(|j| format!("G(r{j}_x & g_y -> X[{j}] {})", spellings[j % count]));
        within(5000, &format!("forall x, y. {}", all(rules)))
    };
    assert_eq!(policy(1).state_count(), 4097);
    assert_eq!(policy(1), policy(4));
}

#[test]
fn a_formula_that_no_single_trace_satisfies_needs_no_product() {
    let fair = all((0..40).map(|j| format!("(GF p{j}_x = p{j}_y | FG p{}_x = p{0}_y)", j + 1)));
    let late = all((0..40).map(|j| format!("G(p{j}_x -> X[30] q{j}_y)")));
    for body in [format!("!({fair})"), format!("{late} & F(a_x & !a_y)"), format!("{late} & G a_x & F !a_y")]
    {
        assert_eq!(within(100, &format!("forall x, y. {body}")), compile("forall x. false"));
    }
}

#[test]
fn long_windows_are_counters() {
    for (window, states) in [("F", 3002), ("G", 3002)] {
        assert_eq!(within(4000, &format!("forall x. G(a_x -> {window}[0..3000] b_x)")).state_count(), states);
    }
}

#[test]
fn another_order_of_the_layers_gives_the_same_bytes() {
    let rules = (0..5).map(|j| format!("G(s{j}_x & t{}_y -> X[2] d{j}_x = d{j}_y)", (j + 2) % 5));
    let policy = spec(&format!(
        "forall x, y. G({} | {}) & {}",
        all((0..5).map(|j| format!("s{j}_x"))),
        "u_x",
        all(rules)
    ));
    let text = |limits: &Limits| policy.compile(limits).unwrap().fingerprint(limits).unwrap();
    assert_eq!(text(&limits()), text(&limits().without(Heuristic::REORDER_LAYERS)));
}

/// A guard whose diagram is tiny in one order, and exponential in that of its names.
fn chain(length: usize) -> String {
    let mut order: Vec<usize> = (0..length).collect();
    Rng::with_seed(1).shuffle(&mut order);
    order.windows(2).map(|pair| format!("p{}_x & p{}_x", pair[0], pair[1])).collect::<Vec<_>>().join(" | ")
}

#[test]
fn a_hopeless_guard_is_refused_with_a_form_that_works() {
    let automaton = compile(&format!("forall x. G({})", chain(120)));
    let error = automaton.to_text(&limits().with(Limit::Nodes, 2_000_000)).unwrap_err();
    assert!(error.kind() == ErrorKind::Limit(Limit::GuardSize) && error.message().contains("HOA"), "{error}");
    let mut hoa = Vec::new();
    automaton.write(Format::Hoa, &mut hoa, &limits()).unwrap();
    assert_eq!(compile(&String::from_utf8(hoa).unwrap()), automaton);
}

#[test]
fn a_promise_is_closed_only_within_the_rules_that_tame_it() {
    let clock = "tick_y & G(tick_y -> G[1..7] !tick_y & X[8] tick_y) & G[0..7] !bit_x";
    let copy = "X((!tick_y & (bit_x <-> X[8] bit_x)) U tick_y)";
    let carry =
        format!("X((bit_x & !tick_y & X[8] !bit_x) U (tick_y | !bit_x & !tick_y & X[8] bit_x & {copy}))");
    let count =
        format!("G(tick_y & !bit_x -> X[8] bit_x & {copy}) & G(tick_y & bit_x -> X[8] !bit_x & {carry})");
    assert_eq!(within(50_000, &format!("forall x, y. {clock} & {count}")).state_count(), 8 * 256 + 1);
}
