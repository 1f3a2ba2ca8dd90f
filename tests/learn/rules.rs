//! What learning costs: it follows a policy's rules, and not their product or the order of the names.

use std::sync::{Arc, Mutex};

use ksafe::learn::{ClosureTeacher, Learner, Stats, Teacher};
use ksafe::{Limit, TraceSet};

use crate::support::{compile, limits};
use crate::teachers::{Scripted, exact, noninterference};

/// Learns within so many membership queries. Also says whether a diagram took over from the rules.
fn cost(text: &str, teacher: &mut dyn Teacher, most: u64) -> (Stats, bool) {
    let diagram = Arc::new(Mutex::new(false));
    let seen = diagram.clone();
    let listen = move |line: &str| *seen.lock().unwrap() |= line.contains("a diagram takes over");
    let learned =
        Learner::default().learn(teacher, &limits().with(Limit::Queries, most).with_commentary(listen));
    let learned = learned.unwrap_or_else(|error| panic!("{text}: {error}"));
    assert_eq!(*learned.automaton(), compile(text), "{text}");
    (learned.stats(), *diagram.lock().unwrap())
}

fn conjunction(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(" & ")
}

#[test]
fn noninterference_over_16_bits_takes_at_most_200_queries_in_any_order() {
    let text = noninterference(16);
    for mut teacher in [Scripted::honest(&text), Scripted::shuffled(&text, 1), Scripted::shuffled(&text, 2)] {
        assert!(cost(&text, &mut teacher, 200).0.equivalence_queries <= 5);
    }
}

#[test]
fn independent_rules_cost_their_sum() {
    let lanes = conjunction((0..8).map(|j| format!("((o{j}_x <-> o{j}_y) W !(i{j}_x <-> i{j}_y))")));
    let text = format!("forall x, y. {lanes}");
    assert_eq!(compile(&text).state_count(), 257);
    cost(&text, &mut Scripted::shuffled(&text, 3), 500);
}

#[test]
fn rules_over_shared_signals_take_fewer_queries_than_their_automaton_has_edges() {
    let rules = [
        "D W !E",
        "G(!a_x -> X X X D)",
        "G(!b_x -> (E W (c_x <-> c_y)))",
        "G(a_x & d_y -> (F W b_x))",
        "G(a_x & a_y & E -> X X X X F)",
        "G(!e_x -> F | X E | X X F)",
        "G(e_x & d_y -> X(c_x W a_x))",
    ];
    let spelled = |rule: &str| {
        let rule = rule.replace('D', "(p[0..3]_x = p[0..3]_y)").replace('E', "(q[0..7]_x = q[0..7]_y)");
        format!("({})", rule.replace('F', "(r_x <-> r_y)"))
    };
    let text = format!("forall x, y. {}", conjunction(rules.into_iter().map(spelled)));
    assert!(compile(&text).state_count() > 200);
    assert!(!cost(&text, &mut exact(&text), 3000).1);
}

#[test]
fn a_black_box_may_list_its_wires_in_any_order_under_any_names() {
    const WIDTH: usize = 20;
    let mut names: Vec<String> = (0..2 * WIDTH).map(|number| format!("s{number}")).collect();
    let listed = names.clone();
    fastrand::Rng::with_seed(4).shuffle(&mut names);
    let wires = || names.chunks(2);
    let is_bad = |set: &TraceSet| {
        let leaks = |a, b, step| {
            let differs = |name: &str| set.holds(a, step, name) != set.holds(b, step, name);
            wires().any(|wire| differs(&wire[1]) && !differs(&wire[0]))
        };
        (0..set.traces().len()).any(|a| (0..a).any(|b| (0..set.step_count()).any(|step| leaks(a, b, step))))
    };
    let rules = conjunction(
        wires().map(|wire| format!("(({0}_x <-> {0}_y) -> ({1}_x <-> {1}_y))", wire[0], wire[1])),
    );
    cost(&format!("forall x, y. G({rules})"), &mut ClosureTeacher::new(listed, is_bad), 12_000);
}

/// In a random order, these diagrams have thousands of nodes.
#[test]
fn a_diagram_takes_over_where_rules_are_many_and_gets_a_good_order() {
    for text in
        ["forall x. G(a[0..15]_x != b[0..15]_x)", "forall x, y. G(a[0..15]_x = b[0..15]_y -> X(d_x <-> d_y))"]
    {
        assert!(cost(text, &mut Scripted::shuffled(text, 5), 5000).1, "{text}");
    }
}

#[test]
fn a_comparison_is_learned_in_any_order() {
    let text = "forall x. G(a[0..9]_x <= b[0..9]_x)";
    cost(text, &mut Scripted::shuffled(text, 6), 5000);
}

#[test]
fn many_traces_and_many_steps_are_left_to_the_diagram() {
    let one_each = "forall t0, t1, t2, t3, t4. p[0..2]_t0 != 0 | p[0..2]_t1 != 1 | p[0..2]_t2 != 2 \
        | p[0..2]_t3 != 3 | p[0..2]_t4 != 4";
    for text in [one_each, "forall x. X[66] b_x"] {
        assert!(cost(text, &mut exact(text), 100_000).1, "{text}");
    }
}
