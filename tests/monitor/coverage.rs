//! How much was tested, against counting each set of traces.

use fastrand::Rng;
use ksafe::logs::MonitorReport;
use ksafe::{Limits, Propositions, TraceSet};

use crate::policies::{monitor, on_file, random_set, sessions};

/// A log in which `o` never holds, so that no guarantee on it fails.
fn report(formula: &str, set: &TraceSet) -> MonitorReport {
    let report = on_file(monitor(formula, &Limits::default()), &sessions(set));
    assert!(report.violation().is_none());
    report
}

fn samples() -> impl Iterator<Item = TraceSet> {
    let names: Propositions = ["a", "b"].into_iter().collect();
    (0..40).map(move |seed| random_set(&mut Rng::with_seed(seed), &names, 1 + seed as usize % 9))
}

/// The sets of so many different traces.
fn sets(count: usize, size: usize) -> Vec<Vec<usize>> {
    let members = |bits: usize| (0..count).filter(|trace| bits >> trace & 1 == 1).collect::<Vec<_>>();
    (0..1 << count).map(members).filter(|set| set.len() == size).collect()
}

/// Whether something holds of some traces at a step, given whether a name holds on one of them at a step.
type Condition = fn(&dyn Fn(&str, usize, usize) -> bool, usize) -> bool;

/// For each step, the sets that go on so far and of which the condition holds in one of two orders.
fn count(set: &TraceSet, size: usize, condition: Condition) -> Vec<u64> {
    let at_step = |step: usize| {
        let holds = |traces: &Vec<usize>| {
            let in_order = |order: &dyn Fn(usize) -> usize| {
                condition(&|name, at, step| set.holds(traces[order(at)], step, name), step)
            };
            traces.iter().all(|&trace| set.traces()[trace].len() > step)
                && (in_order(&|at| at) || in_order(&|at| size - 1 - at))
        };
        sets(set.traces().len(), size).into_iter().filter(holds).count() as u64
    };
    (0..set.step_count()).map(at_step).collect()
}

#[test]
fn the_comparable_sets_are_counted_at_each_step() {
    let cases: [(&str, usize, Condition); 13] = [
        ("o_x = o_y W a_x != a_y", 2, |p, n| (0..=n).all(|t| p("a", 0, t) == p("a", 1, t))),
        ("G(H a_x = a_y -> o_x = o_y)", 2, |p, n| (0..=n).all(|t| p("a", 0, t) == p("a", 1, t))),
        ("a_x != a_y R o_x = o_y", 2, |p, n| (0..n).all(|t| p("a", 0, t) == p("a", 1, t))),
        ("G(a_x = a_y -> o_x = o_y)", 2, |_, _| true),
        ("a_x = a_y -> G(b_x = b_y -> o_x = o_y)", 2, |p, _| p("a", 0, 0) == p("a", 1, 0)),
        ("a_x & !a_y -> (o_x = o_y W b_x != b_y)", 2, |p, n| {
            p("a", 0, 0) && !p("a", 1, 0) && (0..=n).all(|t| p("b", 0, t) == p("b", 1, t))
        }),
        ("G !q_z & (o_x = o_y W (a_x & a_y))", 2, |p, n| (0..=n).all(|t| !(p("a", 0, t) && p("a", 1, t)))),
        ("(o_x = o_y | o_y = o_z | q_x = q_z) W (a_x != a_y | a_y != a_z)", 3, |p, n| {
            (0..=n).all(|t| p("a", 0, t) == p("a", 1, t) && p("a", 1, t) == p("a", 2, t))
        }),
        ("G(H a_x = a_y & b_x & b_y -> o_x = o_y)", 2, |p, n| (0..=n).all(|t| p("a", 0, t) == p("a", 1, t))),
        ("(b_x = b_y -> o_x = o_y) W a_x != a_y", 2, |p, n| (0..=n).all(|t| p("a", 0, t) == p("a", 1, t))),
        ("G(a_x & b_y -> X[5] o_x = o_y)", 2, |_, _| true),
        ("G(a_x & !a_x & b_y -> o_x = o_y)", 2, |_, _| false),
        ("!o_x W a_x", 1, |p, n| (0..=n).all(|t| !p("a", 0, t))),
    ];
    for (body, size, condition) in cases {
        for set in samples().filter(|set| set.step_count() > 0) {
            let report = report(&format!("forall x, y, z. {body}"), &set);
            let (coverage, mut wanted) = (&report.coverage()[0], count(&set, size, condition));
            wanted.retain(|&count| count > 0);
            assert_eq!((coverage.comparable(), coverage.is_exact()), (&wanted[..], true), "{body}\n{set}");
            assert!(report.is_vacuous() || !wanted.is_empty());
        }
    }
}

#[test]
fn a_trigger_counts_only_if_it_fires_on_different_traces() {
    let cases: [(&str, usize, Condition); 5] = [
        ("G(x =_{a, b} y -> o_x = o_y)", 2, |p, n| {
            ["a", "b"].iter().all(|name| p(name, 0, n) == p(name, 1, n))
        }),
        ("G(a_x & b_x & !a_y & b_y -> X o_x = o_y)", 2, |p, n| {
            p("a", 0, n) && p("b", 0, n) && !p("a", 1, n) && p("b", 1, n)
        }),
        ("b_x = b_y -> G(a_x & a_y -> o_x = o_y)", 2, |p, n| {
            p("b", 0, 0) == p("b", 1, 0) && p("a", 0, n) && p("a", 1, n)
        }),
        ("G(a_x & a_y & X(b_x & b_y) -> X o_x = o_y)", 2, |p, n| {
            n > 0 && (0..2).all(|at| p("a", at, n - 1) && p("b", at, n))
        }),
        ("G(rose(a_x) & b_x -> !o_x)", 1, |p, n| n > 0 && !p("a", 0, n - 1) && p("a", 0, n) && p("b", 0, n)),
    ];
    for (body, size, condition) in cases {
        let mut outcomes = [0, 0];
        for set in samples() {
            let (report, fired) = (
                report(&format!("forall x, y. {body}"), &set),
                count(&set, size, condition).iter().any(|&count| count > 0),
            );
            assert_eq!(report.coverage()[0].unfired_triggers().len(), usize::from(!fired), "{body}\n{set}");
            assert_eq!(report.notes().iter().any(|note| note.contains("vacuous")), !fired);
            outcomes[usize::from(fired)] += 1;
        }
        assert!(outcomes[0] > 2 && outcomes[1] > 2, "{body}: {outcomes:?}");
    }
}

#[test]
fn each_rule_has_its_line() {
    let policy = "rule timing: forall x, y. o_x = o_y W a_x != a_y;\nrule reply: forall x. G(b_x -> X p_x);";
    let set = TraceSet::from_names([
        vec![["a"], ["a"], ["-"]],
        vec![["a"], ["a"], ["a"]],
        vec![["a"]],
        vec![["-"]],
    ]);
    let report = report(policy, &set);
    let text = "\
no violation in 4 traces with 8 steps
  rule `timing` (line 1): 3 of 6 pairs of traces comparable, for 1 to 2 steps (median 1)
  rule `reply` (line 2): 4 of 4 traces tested, for 1 to 3 steps (median 3); 1 trigger never fired
";
    assert_eq!(report.to_string(), text);
    let warning = "the result for rule `reply` (line 2) is vacuous: the trigger `b_x` never fired";
    assert_eq!(&report.notes().last().unwrap()[..], warning);
}

#[test]
fn traces_of_one_mode_are_counted_without_listing_their_pairs() {
    let (mut rng, mut log) = (Rng::with_seed(1), "trace,m,i,o\n".to_owned());
    for (trace, _) in (0..1000).flat_map(|trace| (0..6).map(move |step| (trace, step))) {
        log += &format!("{trace},{},{},0\n", trace % 4, rng.u16(..4096));
    }
    for body in ["m_x = m_y -> G(i_x = i_y -> o_x = o_y)", "(i_x = i_y -> o_x = o_y) W m_x != m_y"] {
        let report = on_file(monitor(&format!("forall x, y. {body}"), &Limits::default()), &log);
        let coverage = &report.coverage()[0];
        assert_eq!((coverage.comparable(), coverage.is_exact()), (&[4 * 250 * 249 / 2; 6][..], true));
    }
}
