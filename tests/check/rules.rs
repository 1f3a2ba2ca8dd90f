//! Policies of named rules, and buses over time.

use ksafe::check::{Engine, Problem, Report, Verdict};
use ksafe::{Circuit, Heuristic, Limit, Limits, ParseOptions, Spec};

use crate::common::{counter, solve};

const WIDTH: usize = 64;

/// A register `q` that starts at 0 and takes the input `d` at each step.
fn register() -> Circuit {
    let lines = |line: &dyn Fn(usize) -> String| (0..WIDTH).map(line).collect::<String>();
    let inputs = lines(&|bit| format!("{}\n", 2 + 2 * bit));
    let latches = lines(&|bit| format!("{} {}\n", 2 + 2 * (WIDTH + bit), 2 + 2 * bit));
    let names = lines(&|bit| format!("i{bit} d[{bit}]\nl{bit} q[{bit}]\n"));
    let text = format!("aag {} {WIDTH} {WIDTH} 0 0\n{inputs}{latches}{names}", 2 * WIDTH);
    Circuit::from_bytes(text, &Limits::default()).unwrap()
}

fn check(text: &str) -> Report {
    let (circuit, limits) = (register(), &Limits::default());
    let spec =
        Spec::parse_with(text, &ParseOptions::default().with_signals(circuit.signals()), limits).unwrap();
    solve(&Problem::new(&spec, &circuit, limits).unwrap(), Engine::Builtin, limits)
}

#[test]
fn a_wide_bus_can_be_remembered() {
    assert_eq!(check("forall x. G(q_x = prev(d_x))").verdict(), Verdict::Holds);
    assert_eq!(check("forall x. G(next(q_x) = d_x)").verdict(), Verdict::Holds);
    assert_eq!(check("forall x. G stable(d_x) -> G stable(q_x)").verdict(), Verdict::Violated);
}

#[test]
fn a_violation_names_its_rule() {
    for (text, blame) in [
        (
            "rule zero: forall x. q_x = 0;\nrule small: forall a, b. G(q_b < 9);",
            "rule `small` (line 2) fails",
        ),
        ("rule set: exists x. F(q_x = 7);\n\nrule early: exists x. q_x = 7;", "rule `early` (line 3) fails"),
    ] {
        let report = check(text);
        assert_eq!(report.verdict(), Verdict::Violated);
        assert!(report.to_string().contains(blame), "{report}");
        assert_eq!(serde_json::json!(report)["blame"]["rules"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn a_late_violation_and_an_open_rule_are_named_too() {
    let circuit = Circuit::from_bytes(counter(5), &Limits::default()).unwrap();
    let policy =
        "rule same: forall x, y. G(tick_x = tick_y) -> G(full_x = full_y);\nrule never: forall x. G !full_x;";
    let report = |limits: Limits| {
        solve(
            &Problem::new(&Spec::parse(policy).unwrap(), &circuit, &limits).unwrap(),
            Engine::Builtin,
            &limits,
        )
    };
    for limits in [Limits::default(), Limits::default().without(Heuristic::RULE_BY_RULE)] {
        let report = report(limits);
        assert!(report.blame().unwrap().rules().eq([("never", 2)]), "{report}");
        assert_eq!(report.witness().unwrap().traces().step_count(), 32);
    }
    let open = report(Limits::default().with(Limit::Depth, 9));
    assert_eq!((open.verdict(), open.depth()), (Verdict::Undecided, Some(9)));
    assert!(open.to_string().contains("rule `never` (line 2) is open"), "{open}");
}
