//! `ksafe monitor` and `ksafe member`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::program::{Outcome, PROGRAM, ksafe_with_input};

const EQUAL: &str = "forall x, y. G(a_x <-> a_y)";
const POLICY: &str = "examples/timing/policy.hltl";

/// The exit status, standard output and standard error.
fn ksafe(arguments: &[&str], input: &str) -> (i32, String, String) {
    let Outcome { code, out, err } = ksafe_with_input(arguments, input);
    (code, out, err)
}

/// Runs a command on a folder that has a file for each trace.
fn on_files(arguments: &[&str], traces: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    for (number, trace) in traces.iter().enumerate() {
        std::fs::write(folder.path().join(format!("{number}.tr")), trace).unwrap();
    }
    ksafe(&[arguments, &[folder.path().to_str().unwrap()]].concat(), "")
}

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn the_leak_is_found_in_the_dumps_and_the_fix_has_none() {
    let expected = "\
violation by traces 1 and 3 at position 3
  trace 1: examples/timing/dumps/pin9-guess1.vcd
  trace 3: examples/timing/dumps/pin12-guess1.vcd

step  signal       trace 1    trace 3
1                  time 5 s   time 5 s
      done         0          0
      guess[0..3]  1          1
      start        1          1
2                  time 15 s  time 15 s
      done         0          0
      guess[0..3]  1          1
      start        0          0
3                  time 25 s  time 25 s
      done         0          1          *
      guess[0..3]  1          1
      start        0          0
";
    let run = |command, dumps| ksafe(&[command, POLICY, dumps, "--clock", "clk"], "");
    assert_eq!(run("monitor", "examples/timing/dumps"), (1, expected.into(), String::new()));
    assert_eq!(run("member", "examples/timing/dumps").0, 1);
    let fixed = run("monitor", "tests/monitor/data/fixed-lock");
    assert_eq!(
        fixed,
        (
            0,
            "no violation in 4 traces with 28 steps\n  2 of 6 pairs of traces comparable, for 7 steps\n"
                .into(),
            String::new()
        )
    );
}

#[test]
fn json_counts_from_one_and_holds_the_witness() {
    let (code, out, _) = on_files(&["monitor", EQUAL, "--json"], &["a\na\n;", "a", "a\n;\na"]);
    let answer = parsed(&out);
    assert_eq!((code, &answer["traces"], &answer["position"]), (1, &json!([1, 3]), &json!(2)));
    assert_eq!(answer["witness"], json!({"traces": [[["a"], ["a"]], [["a"], []]]}));
    let (code, out, _) = on_files(&["monitor", EQUAL, "--json"], &["a\na", "a"]);
    let tested = json!({
        "rule": null, "line": null, "arity": 2, "tuples": 1, "comparable": 1, "exact": true, "vacuous": false,
        "steps": {"shortest": 1, "median": 1, "longest": 1}, "unfired_triggers": [],
    });
    let answer = json!({"violation": false, "vacuous": false, "traces_checked": 2, "steps_checked": 3, "tested": [tested]});
    assert_eq!((code, parsed(&out)), (0, answer));
}

#[test]
fn a_violation_is_reported_while_the_input_is_still_open() {
    let mut child = Command::new(PROGRAM)
        .args(["monitor", EQUAL, "--stdin"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, mut lines) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    input
        .write_all(b"session start\r\na\r\na\r\nsession end\r\nsession start\r\na\r\nprint aps\r\n")
        .unwrap();
    assert_eq!(lines.next().unwrap().unwrap(), "a");
    input.write_all(b"\n").unwrap();
    assert_eq!(lines.next().unwrap().unwrap(), "violation by traces 1 and 2 at position 2");
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn the_protocols_commands_are_answered() {
    let input = "print help\nprint specification\nsession start\na\nsession end\nprint stats\nexit\nnot read";
    let (code, out, _) = ksafe(&["monitor", EQUAL, "--stdin"], input);
    assert_eq!(code, 0);
    for part in [
        "session start  ",
        "forall x. forall y. (G (a_x <-> a_y))\n",
        "traces: 1\nsteps: 1\n",
        "in 1 trace with",
    ] {
        assert!(out.contains(part), "{out}");
    }
}

#[test]
fn a_table_can_be_streamed() {
    let arguments = ["monitor", EQUAL, "--stdin", "--trace-format", "csv", "--trace-column", "run", "--json"];
    let (code, out, _) = ksafe(&arguments, "run;a\nold;1\nold;1\nnew;1\nnew;0\n");
    assert_eq!((code, &parsed(&out)["names"]), (1, &json!(["old", "new"])));
}

#[test]
fn what_cannot_be_caught_is_said() {
    let (code, _, err) =
        on_files(&["monitor", "forall x, y. G(i_x <-> i_y) -> G(o_x <-> o_y)"], &["o", "i,o", ";"]);
    assert!(code == 0 && err.contains("no violation can be caught"), "{err}");
    let (code, _, err) = on_files(&["monitor", "forall x. G a_x & F b_x"], &["a\n;"]);
    assert!(code == 1 && err.contains("not safety"), "{err}");
    let (code, _, err) = on_files(&["monitor", "forall x. G !alarm_x"], &["Alarm"]);
    assert!(code == 0 && err.contains("only by letter case") && err.contains("never occur"), "{err}");
}

#[test]
fn the_memory_limit_says_how_far_the_input_was_checked() {
    let session = |n: u32| format!("{{\"trace\":{n},\"i\":{n},\"o\":0}}\n");
    let formula = "forall x, y. o_x = o_y W i{0..19}_x != i{0..19}_y";
    let input: String = (0..100_000).map(session).collect();
    let (code, out, err) = ksafe(&["monitor", formula, "--stdin", "--max-memory", "1M"], &input);
    assert_eq!((code, &out[..]), (3, ""));
    assert!(err.contains("--max-memory") && err.contains("no violation in the first "), "{err}");
    assert!(err.contains("the rest was not checked"), "{err}");
}

#[test]
fn bad_input_exits_with_2_and_the_place() {
    let (code, _, err) = ksafe(&["monitor", EQUAL, "no-such.tr"], "");
    assert!(code == 2 && err.contains("cannot read no-such.tr"), "{err}");
    let (code, _, err) = ksafe(&["monitor", EQUAL, "--stdin"], "\na\n");
    assert!(code == 2 && err.contains("standard input: line 2: expected `session start`"), "{err}");
    assert_eq!(ksafe(&["monitor", "-", "--stdin"], EQUAL).0, 2);
    assert_eq!(ksafe(&["monitor", EQUAL], "").0, 2);
}

#[test]
fn member_judges_the_whole_set_and_the_monitor_only_pairs() {
    let pigeon = "forall x, y. G(x !=_{p, q} y -> X a_x != a_y)";
    let traces = [";", "p", "q"];
    assert_eq!(on_files(&["monitor", pigeon], &traces).0, 0);
    assert_eq!(on_files(&["monitor", pigeon, "--arity", "3"], &traces).0, 1);
    let (code, out, _) = on_files(&["member", pigeon], &traces);
    assert!(code == 1 && out.starts_with("a bad prefix: no extension of traces 1, 2 and 3"), "{out}");

    let (code, out, _) = on_files(&["member", pigeon, "--json"], &traces[..2]);
    let extension = &parsed(&out)["extension"]["traces"];
    assert_eq!((code, &extension[0][0], &extension[1][0]), (0, &json!([]), &json!(["p"])));
    assert!(on_files(&["member", pigeon], &traces[..2]).1.contains("for ever"));
}

#[test]
fn too_few_traces_get_a_warning() {
    for command in ["monitor", "member"] {
        let (code, _, err) = on_files(&[command, EQUAL], &["run,a\n1,1\n2,0"]);
        assert!(code == 0 && err.contains("--trace-column"), "{err}");
        assert_eq!(on_files(&[command, EQUAL], &["a", "a"]).2, "");
        assert_eq!(on_files(&[command, "forall x. G a_x"], &["a"]).2, "");
    }
    let (_, _, err) = ksafe(&["monitor", EQUAL, "--stdin", "--trace-format", "csv"], "a\n");
    assert!(err.contains("no traces"), "{err}");
}

#[test]
fn a_numbered_name_is_not_silently_a_bit_of_another_signal() {
    for (log, status, said) in [
        ("err,alarm1\n1,1", 0, "bit 1 of `err`"),
        ("{\"err\":2}", 1, "bit 1 of `err`"),
        ("err,alarm1\ntrue,1", 2, "must be a number"),
        ("{\"err\":true}", 2, "no value for `err1`"),
        ("{\"err\":true,\"err1\":true}", 1, ""),
        ("err,err1\ntrue,0", 0, ""),
    ] {
        let (code, _, err) = on_files(&["monitor", "forall x. G !err1_x"], &[&format!("{log}\n")]);
        assert!(code == status && err.contains(said) && err.is_empty() == said.is_empty(), "{log}: {err}");
    }
}

#[test]
fn verbose_tells_how_partners_are_found_and_what_that_cost() {
    let run = |more: &[&str]| {
        ksafe(&[&["monitor", POLICY, "examples/timing/dumps", "--clock", "clk", "-v"], more].concat(), "")
    };
    let (_, out, err) = run(&[]);
    assert!(err.contains("looked up by keys of 5 bits") && err.contains("tuples were tried"), "{err}");
    let (_, plain_out, err) = run(&["--without", "partner-keys"]);
    assert!(err.contains("found by a scan") && plain_out == out, "{err}");
}
