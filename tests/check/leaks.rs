//! The policy on leaks, and how its witnesses are explained.

use ksafe::check::{Cause, CheckOptions, LeakPolicy, Report, VacuityKind, Verdict};
use ksafe::{Circuit, Limits, Result};

use crate::common::{checked, engines, verilog};

const VAULT: &str =
    "module vault(input clk, rst, debug, input [7:0] key, data, output [7:0] out, output reg [7:0] late);
    reg [7:0] fuse, cleared, first, second; reg clearing;
    wire [7:0] copy = key;
    always @(posedge clk) begin
      fuse <= fuse; clearing <= rst;
      first <= rst ? 0 : key + data; second <= first; late <= debug ? second : data;
      if (rst) cleared <= 0;
    end
    assign out = data == 77 ? fuse : clearing ? 0 : cleared;
  endmodule";

fn solved(policy: LeakPolicy, circuit: &Circuit) -> Result<Report> {
    policy.problem(circuit, &Limits::default())?.solve(&CheckOptions::default(), &Limits::default())
}

#[test]
fn the_path_leads_from_the_secret_and_the_runs_differ_in_one_bit() {
    let Some(vault) = verilog(VAULT) else { return };
    let limits = Limits::default();
    let problem =
        LeakPolicy::new(["k*"], ["out", "late"]).with_reset("rst", true).problem(&vault, &limits).unwrap();
    for &engine in engines() {
        let report = problem.solve(&CheckOptions::default().with_engine(engine), &limits).unwrap();
        let text = report.to_string();
        assert!(text.starts_with("violated: key -> first -> second -> late (steps 2, 3, 4, 5)\n"), "{text}");
        assert!(text.lines().count() <= 16 && report.full().to_string().lines().count() > 16, "{text}");
        let runs = report.witness().unwrap().all_signals();
        let driven = (0..5).flat_map(|step| vault.inputs().map(move |name| (step, name)));
        let free = driven.chain(vault.latches().map(|name| (0, name)));
        assert_eq!(
            free.filter(|&(step, name)| runs.holds(0, step, name) != runs.holds(1, step, name)).count(),
            1
        );
    }
}

#[test]
fn start_values_are_the_cause_only_where_no_input_will_do() {
    let Some(vault) = verilog(VAULT) else { return };
    let cause = |spec| {
        let report = checked(spec, &vault).unwrap();
        let path = report.witness().unwrap().path().unwrap();
        (path.cause(), path.hops().next().unwrap().0.to_owned())
    };
    assert_eq!(cause("forall x, y. G(x =_{rst, debug, data} y) -> G(out_x = out_y)").0, Cause::StartValue);
    assert_eq!(
        cause("forall x, y. G(x =_{rst, debug} y) -> X G(late_x = late_y)"),
        (Cause::Input, "data".to_owned())
    );
}

#[test]
fn secrets_may_be_registers_and_assumptions_narrow_the_runs() {
    let Some(vault) = verilog(VAULT) else { return };
    let policy = |secret, observed| LeakPolicy::new([secret], [observed]).with_reset("rst", true);
    for (policy, verdict, vacuity) in [
        (policy("fuse[3:2]", "out"), Verdict::Violated, None),
        (policy("fuse", "out").with_assumption("data_x != 77"), Verdict::Holds, None),
        (policy("fuse", "late"), Verdict::Holds, None),
        (policy("key", "late").with_assumption("!debug_x"), Verdict::Holds, None),
        (policy("key", "late").with_assumption("G[0..5] !debug_x"), Verdict::Violated, None),
        (policy("first", "late"), Verdict::Violated, None),
        (policy("first", "late").with_reset_steps(3), Verdict::Holds, Some(VacuityKind::Secret)),
        (policy("cleared", "out"), Verdict::Holds, Some(VacuityKind::Secret)),
        (policy("key", "late").with_assumption("key_x = key_y"), Verdict::Holds, Some(VacuityKind::Secret)),
        (policy("key", "late").with_assumption("!rst_x"), Verdict::Holds, Some(VacuityKind::Assumption)),
        (policy("key", "data"), Verdict::Holds, Some(VacuityKind::Circular)),
    ] {
        let report = solved(policy.clone(), &vault).unwrap();
        assert_eq!(
            (report.verdict(), report.vacuity().first().map(|reason| reason.kind())),
            (verdict, vacuity),
            "{policy:?}"
        );
    }
}

#[test]
fn a_name_that_cannot_play_its_part_is_refused() {
    let Some(vault) = verilog(VAULT) else { return };
    let policy = |secret| LeakPolicy::new([secret], ["late"]);
    for (policy, words) in [
        (policy("kee"), "did you mean"),
        (policy("key[9:8]"), "key[8]"),
        (policy("z*"), "matches no signal"),
        (policy("copy"), "driven by \"key\""),
        (policy("out"), "neither an input nor a register"),
        (policy("clk"), "is the clock"),
        (policy("key} y | true #"), "no signal"),
        (policy("key").with_reset("data", true), "several bits"),
        (policy("key").with_reset("clearing", true), "not an input"),
        (policy("rst").with_reset("rst", true), "is a secret"),
        (policy("key").with_reset_steps(2), "no reset"),
        (policy("key").with_assumption("debug"), "in the assumption"),
        (policy("key").with_assumption("true) | (true"), "in the assumption"),
    ] {
        let error = solved(policy, &vault).unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }
}

#[test]
fn a_clock_that_is_passed_on_is_the_same_in_both_runs() {
    let design = "module spi(input clk, en, key, output sclk, output reg q);
        assign sclk = clk & en; always @(posedge clk) q <= key;
      endmodule";
    let Some(spi) = verilog(design) else { return };
    let report = |observed| solved(LeakPolicy::new(["key"], [observed]), &spi).unwrap();
    assert_eq!(report("sclk").verdict(), Verdict::Holds);
    assert!(report("*").to_string().starts_with("violated: key"));
}

#[test]
fn a_witness_goes_on_past_the_reset() {
    let Some(wire) = verilog("module m(input rst, key, output q); assign q = key; endmodule") else { return };
    let report = solved(LeakPolicy::new(["key"], ["q"]).with_reset("rst", true), &wire).unwrap();
    assert!(report.to_string().starts_with("violated: key -> q (steps 2, 2)"), "{report}");
}
