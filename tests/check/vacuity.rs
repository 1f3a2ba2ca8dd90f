//! Proofs that test nothing, and proofs that do.

use ksafe::check::{Problem, VacuityKind, Verdict};
use ksafe::{Circuit, Limits};

use crate::common::{checked, counter, verilog};
use crate::support::spec;

fn reasons(spec: &str, circuit: &Circuit) -> Vec<(VacuityKind, String)> {
    let report = checked(spec, circuit).unwrap();
    assert!(report.verdict() == Verdict::Holds && !report.vacuity_cut_short(), "{spec}: {report}");
    report.vacuity().iter().map(|reason| (reason.kind(), reason.part().to_owned())).collect()
}

#[test]
fn the_part_at_fault_is_named() {
    use VacuityKind::{Assumption, Tautology, Trigger};
    let Some(fsm) = verilog(include_str!("designs/fsm.v")) else { return };
    for (body, kind, part) in [
        (
            "go_x & key_x = 1 & G(rst_x & key_x = 0) -> G(out_x = out_y)",
            Assumption,
            "key[0..7]_x = 1 & G (key[0..7]_x = 0)",
        ),
        ("rst_x & go_y & X(state_x = 2) -> G(out_x = out_y)", Assumption, "rst_x & X (state[0..1]_x = 2)"),
        ("G rst_x -> X G(state_x = 3 -> out_x = out_y)", Trigger, "state[0..1]_x = 3"),
        ("G rst_x -> X G(state_x = 3 -> X(go_x -> out_x = out_y))", Trigger, "state[0..1]_x = 3"),
        ("rst_x -> X((out_x = out_y) W (state_x = 0))", Trigger, "!(state[0..1]_x = 0)"),
        ("G(go_x = go_y) -> G(out_x = out_x)", Tautology, "out[0..7]_x = out[0..7]_x"),
        ("G(rst_x -> X(state_x = 0) & (F go_x | G !go_x))", Tautology, "F go_x | G !go_x"),
        ("G(rst_x -> X(state_x = 0) & (Y go_x | Z !go_x))", Tautology, "Y go_x | Z !go_x"),
        ("G(go_x = go_y) -> G(go_y = go_x)", Tautology, "G (go_x <-> go_y) -> G (go_y <-> go_x)"),
    ] {
        assert_eq!(reasons(&format!("forall x, y. {body}"), &fsm), [(kind, part.to_owned())], "{body}");
    }
    for body in [
        "rst_x & G(x =_{rst, go, key} y) -> X G(state_x = 3 -> out_x = out_y)",
        "G(rst_x -> X(state_x < 1)) & G[0..3](state_x = 3 -> X(state_x + 1 = 1))",
        "G rst_x -> X X G stable(state_x)",
        "G F go_x & G !rst_x -> G F(state_x = 3)",
    ] {
        assert_eq!(reasons(&format!("forall x, y. {body}"), &fsm), [], "{body}");
    }
    let rules =
        "rule real: forall x. G(rst_x -> X(state_x = 0));\nrule idle: forall x. G(go_x & !go_x -> rst_x);";
    let warnings: Vec<String> =
        checked(rules, &fsm).unwrap().vacuity().iter().map(ToString::to_string).collect();
    assert_eq!(
        warnings,
        ["the proof of rule `idle` is vacuous: the trigger `go_x & !go_x` never fires under the assumptions"]
    );
}

#[test]
fn a_circuit_without_runs_proves_nothing() {
    let stuck = Circuit::from_bytes("aag 2 1 1 0 0 0 1\n2\n4 1\n5\ni0 a\n", &Limits::default()).unwrap();
    assert_eq!(reasons("forall x. G a_x", &stuck), [(VacuityKind::NoRuns, String::new())]);
}

#[test]
fn a_late_trigger_is_found_or_left_open_and_never_called_vacuous() {
    for (bits, is_cut_short) in [(10, false), (40, true)] {
        let circuit = Circuit::from_bytes(counter(bits), &Limits::default()).unwrap();
        let report = checked("forall x. G(full_x & !tick_x -> X full_x)", &circuit).unwrap();
        assert_eq!(
            (report.verdict(), report.vacuity(), report.vacuity_cut_short()),
            (Verdict::Holds, &[][..], is_cut_short)
        );
    }
}

#[test]
fn a_contract_that_is_the_specification_proves_nothing() {
    let wire = Circuit::from_bytes("aag 1 1 0 1 0\n2\n2\ni0 i\no0 o\n", &Limits::default()).unwrap();
    let kinds = |contract| {
        let (contract, spec, limits) =
            (spec(contract), spec("forall x, y. G(o_x = o_y)"), &Limits::default());
        let report = Problem::assuming(&contract, &spec, &wire, limits)
            .unwrap()
            .solve(&Default::default(), limits)
            .unwrap();
        assert_eq!(report.verdict(), Verdict::Holds);
        report.vacuity().iter().map(|reason| reason.kind()).collect::<Vec<_>>()
    };
    assert_eq!((kinds("forall x. G o_x"), kinds("forall x. G i_x")), (vec![VacuityKind::Circular], vec![]));
}
