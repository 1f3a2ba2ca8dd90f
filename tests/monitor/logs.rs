//! Logs as instruments and simulators write them, through the program.

use std::fs;
use std::process::Command;

use serde_json::json;

use crate::support::program::{Outcome, PROGRAM, run};

const DATA: &str = "tests/monitor/data/logs";

/// Runs a command line of the shell in the folder of the logs.
fn shell(arguments: &str, input: &str) -> Outcome {
    let script = format!("'{PROGRAM}' {arguments}");
    run(Command::new("sh").args(["-c", &script]).current_dir(DATA), input.as_bytes())
}

/// Runs `monitor` on a folder that holds these files.
fn on(formula: &str, files: &[(&str, &str)], options: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    shell(&format!("monitor '{formula}' '{}' {options}", folder.path().display()), "")
}

#[test]
fn each_case_has_its_verdict() {
    let cases = fs::read_to_string(format!("{DATA}/cases.tsv")).unwrap();
    for row in cases.lines().skip(1) {
        let [arguments, exit, says, why] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let Outcome { code, out, err } = shell(arguments, "");
        assert!(
            code.to_string() == exit && format!("{out}{err}").contains(says),
            "{why}\n{code}: {out}{err}"
        );
    }
}

#[test]
fn a_bare_name_is_as_wide_as_the_whole_log_has_it() {
    let leak = "forall x, y. o_x = o_y W i_x != i_y";
    let idle = "0,0\n".repeat(300_000);
    let (first, second) = (format!("i,o\n2,0\n{idle}1,1\n"), format!("i,o\n2,0\n{idle}5,0\n"));
    let outcome = on(leak, &[("1.csv", &first), ("2.csv", &second)], "-v");
    assert!(outcome.code == 0 && outcome.err.contains("(Whole)"), "5 is not 1: {outcome:?}");

    let outcome =
        on(leak, &[("1.csv", "I,O\n6,1\n"), ("2.jsonl", "{\"i\":6,\"o\":9}"), ("3.tr", "i[0]")], "-v --json");
    assert!(outcome.json()["traces"] == json!([1, 2]) && !outcome.err.contains("(Whole)"), "{outcome:?}");
    assert_eq!(on("forall x. G d_x != 4", &[("1.tr", "d[0]\nd[2]\n")], "--json").json()["position"], 2);
}

#[test]
fn a_stream_is_read_again_when_a_value_is_wider() {
    let monitor =
        |rows| shell("monitor 'forall x, y. o_x = o_y W i_x != i_y' --stdin --trace-format csv --json", rows);
    assert_eq!(monitor("trace,i,o\na,1,0\nb,3,1\nc,7,2\n").json()["traces_checked"], 3);
    assert_eq!(monitor("trace,i,o\na,1,0\nb,3,1\nc,3,257\n").json()["traces"], json!([2, 3]));
    let sessions = "print aps\nsession start\nk1\nsession end\nsession start\nk1,k2\n";
    let outcome = shell("monitor 'forall x, y. G x =_{k*} y' --stdin", sessions);
    assert!(outcome.out.starts_with("k1\nviolation by traces 1 and 2"), "{outcome:?}");
}

#[test]
fn a_number_can_be_larger_than_any_in_the_log() {
    let log = [("1.csv", "req,count\n0,1\n1,3\n")];
    assert_eq!(on("forall x. G(req_x -> X count_x = 9)", &log, "").code, 0);
    assert_eq!(on("forall x. G(req_x -> X count_x > 3)", &log, "").code, 0);
    assert_eq!(on("forall x. G(count_x = 3 -> X req_x = 2)", &log, "").code, 0);
    assert_eq!(on("forall x. G(req_x -> count_x = 9)", &log, "").code, 1);
}

#[test]
fn memories_and_patterns_come_from_a_dump() {
    let dump = |key: &str, word: &str| {
        format!(
            "$scope module tb $end $var reg 1 ! clk $end $scope module dut $end $var reg 2 k key [0:1] $end
             $var reg 4 m \\mem[0] [3:0] $end $var reg 4 n \\mem[1] [3:0] $end $upscope $end $upscope $end
             $enddefinitions $end #0 0! b{key} k b0 m b{word} n #1 1!"
        )
    };
    let files = [("1.vcd", &dump("10", "1000")[..]), ("2.vcd", &dump("10", "0")[..])];
    for (formula, code) in [
        ("forall x, y. mem_x = mem_y", 1),
        ("forall x, y. x =_{{*} - {tb.dut.mem}} y", 0),
        ("forall x, y. x =_{dut.m*} y", 1),
        ("forall x. dut.key_x = 2", 0),
        ("forall x, y. x =_{none*} y", 2),
    ] {
        let outcome = on(formula, &files, "--clock clk");
        assert_eq!(outcome.code, code, "{formula}: {outcome:?}");
    }
}

#[test]
fn a_report_leads_to_the_cause() {
    let row = |step: usize, name: &str| match step {
        30 => format!("{name},1,0,{}\n", if name == "a" { 5 } else { 200 }),
        70 => format!("{name},0,{},x\n", u8::from(name == "a")),
        _ => format!("{name},0,0,x\n"),
    };
    let rows: String = ["a", "b"].iter().flat_map(|name| (1..=80).map(|step| row(step, name))).collect();
    let (formula, log) = (
        "forall x, y. G(go_x & go_y -> done_x = done_y W (done_x & done_y))",
        format!("trace,go,done,op\n{rows}"),
    );
    let text = on(formula, &[("1.csv", &log)], "--show op").out;
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("... 30 line 31 line 111 done 0 0 go 1 1 op[0..7] 5 200 * 31"), "{text}");
    assert!(
        words.contains("dates from step 30") && words.ends_with("done 1 0 * go 0 0 op[0..7] x x"),
        "{text}"
    );
    let answer = on(formula, &[("1.csv", &log)], "--json").json();
    assert_eq!((&answer["related_from"], &answer["places"][1][69]), (&json!(30), &json!({"line": 151})));
    assert!(on(formula, &[("1.csv", &log)], "--show opp").err.contains("no column for `opp`"));
}

#[test]
fn every_violation_names_its_rules() {
    let (policy, log) = ("rule a: forall x. G a_x;\nrule b: forall x. G(a_x | b_x);", "a,b\n1,0\n0,1\n");
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("1.csv"), log).unwrap();
    for command in ["monitor", "member"] {
        let answer = |json| shell(&format!("{command} '{policy}' '{}' {json}", folder.path().display()), "");
        assert!(answer("").out.contains("rule `a` (line 1) fails"), "{command}");
        assert_eq!(answer("--json").json()["rules"], json!([{"name": "a", "line": 1}]));
    }
}

#[test]
fn nothing_tested_is_no_verdict_if_strict() {
    for command in ["monitor", "member"] {
        let run = |more| {
            shell(
                &format!("{command} 'forall x, y. done_x = done_y W key_x != key_y' unrelated.csv {more}"),
                "",
            )
        };
        assert_eq!(
            (run("").code, run("--strict").code, &run("--json").json()["vacuous"]),
            (0, 3, &json!(true))
        );
    }
    assert_eq!(shell("monitor 'forall x. G(req_x -> F ack_x)' excel.csv --strict", "").code, 3);
}

#[test]
fn a_stream_reports_each_offence_at_once() {
    let log =
        "session start\na\nsession end\nsession start\n;\n;\nprint aps\nsession end\nsession start\na\n";
    let Outcome { code, out, .. } = shell("monitor 'forall x, y. G a_x = a_y' --stdin --all", log);
    assert!(code == 1 && out.starts_with("violation by traces 1 and 2"), "{out}");
    assert!(out.ends_with("\na\n1 offending trace among 3 traces with 4 steps\n"), "{out}");
}

#[test]
fn a_legacy_code_page_does_no_harm_in_a_formulas_comment() {
    let compile = |text: &[u8]| run(Command::new(PROGRAM).args(["compile", "-"]), text);
    assert_eq!(compile(b"# gr\xF6\xDFe\nforall x. G a_x /* \xE4 */"), compile(b"forall x. G a_x"));
    for text in [&b"# \xE4\nforall x. G gr\xF6\xDFe_x"[..], b"# \xE4\nforall x. G \"gr\xF6\xDFe\"_x"] {
        let Outcome { code, err, .. } = compile(text);
        assert!(code == 2 && err.contains("line 2") && err.contains("UTF-8"), "{err}");
    }
}

#[test]
fn a_port_leaves_a_set_with_the_signal_that_drives_it() {
    let dump = |key| {
        format!(
            "$scope module tb $end $var reg 1 ! clk $end $var reg 1 k key $end $var reg 1 o out $end $scope module dut
             $end $var wire 1 p key $end $upscope $end $upscope $end $enddefinitions $end #0 0! {key}k {key}p {key}o #1 1!"
        )
    };
    for secret in ["key, out", "k*, out"] {
        let formula = format!("forall x, y. out_x = out_y W x !=_{{{{*}} - {{{secret}}}}} y");
        assert_eq!(on(&formula, &[("1.vcd", &dump(0)), ("2.vcd", &dump(1))], "--clock clk").code, 1);
    }
    assert!(
        on("forall x. G otu_x", &[("1.vcd", &dump(0))], "--clock clk").err.contains("did you mean `out`")
    );
}

#[test]
fn a_bus_is_shown_whole_though_only_some_bits_matter() {
    let text = on("forall x. G count_x < 40", &[("1.csv", "count\n39\n47\n")], "").out;
    assert!(text.ends_with("count[0..6]  47\n"), "{text}");
}

#[test]
fn a_witness_of_a_circuit_reads_back() {
    let folder = tempfile::tempdir().unwrap();
    let (circuit, dump) = (folder.path().join("c.aag"), folder.path().join("w.vcd"));
    fs::write(&circuit, "aag 4 2 2 2 0\n2\n4\n6 4\n8 6\n8\n0\ni0 go\ni1 key\no0 m[1][0]\no1 m[1][1]\n")
        .unwrap();
    let (formula, dump) = ("'forall x, y. m_x = m_y W go_x != go_y'", dump.display());
    assert_eq!(shell(&format!("check {formula} '{}' --vcd '{dump}'", circuit.display()), "").code, 1);
    let answer = shell(&format!("monitor {formula} '{dump}' --every-timestamp --json"), "").json();
    assert_eq!((&answer["traces"], &answer["position"]), (&json!([1, 2]), &json!(3)));
}

/// The position of the violation in a table, as a file and as a stream, or else the exit code.
fn positions(formula: &str, table: &str) -> [serde_json::Value; 2] {
    let streamed = shell(&format!("monitor '{formula}' --stdin --trace-format csv --json"), table);
    [on(formula, &[("t.csv", table)], "--json"), streamed].map(|outcome| match outcome.code {
        1 => outcome.json()["position"].clone(),
        code => json!(format!("exit {code}")),
    })
}

#[test]
fn a_signal_that_a_guessed_width_makes_idle_is_still_watched() {
    let bounded = "rule r: forall x. G(a_x <= b_x + 4); rule s: forall x. G(b_x = 0);";
    assert_eq!(positions(bounded, "a,b\n0,0\n99,0\n"), [2, 2]);
    let late = format!("a,b\n{}99,0\n", "0,0\n".repeat(300_000));
    assert_eq!(on(bounded, &[("t.csv", &late)], "--json").json()["position"], 300_001);

    // Of three bits, two are always equal.
    let two_agree = "forall x. G(a_x = b_x | b_x = c_x | a_x = c_x)";
    assert_eq!(positions(two_agree, "A,B,C\n0,1,1\n0,1,2\n"), [2, 2]);
    let dump =
        "$var reg 2 ! a $end $var reg 2 # b $end $var reg 2 % c $end $enddefinitions $end #0 b0 ! b1 # b10 %";
    for (file, text, options) in [
        ("t.jsonl", "{\"a\":0,\"b\":1,\"c\":1}\n{\"a\":0,\"b\":1,\"c\":2}", ""),
        ("t.csv", "a[1:0],b[1:0],c[1:0]\n0,1,2\n", ""),
        ("t.tr", "a[0],a[1],b[1],c[0]\nc[1]", ""),
        ("t.vcd", dump, "--every-timestamp"),
    ] {
        assert_eq!(on(two_agree, &[(file, text)], options).code, 1, "{text}");
    }
    assert_eq!(on("forall x. G(a_x | !a_x) & G b_x", &[("t.csv", "b\n1\n")], "").code, 0);
}

#[test]
fn a_column_without_a_width_has_room_for_its_next_value() {
    let counting = "en,c\n1,0\n1,1\n1,2\n1,3\n";
    for formula in ["G(en_x -> next(c_x) = c_x + 1)", "G(next(c_x) > c_x)", "G(Y true -> c_x > prev(c_x))"] {
        let formula = format!("forall x. {formula}");
        assert_eq!(positions(&formula, counting), ["exit 0", "exit 0"], "{formula}");
        assert_eq!(positions(&formula, &format!("{counting}1,3\n")), [5, 5], "{formula}");
    }
    let passed_on = "forall x. G(go_x -> next(b_x) = a_x + 1)";
    assert_eq!(positions(passed_on, "go,a,b\n0,0,0\n1,255,0\n0,0,256\n1,511,0\n"), ["exit 0", "exit 0"]);
    let flags = "forall x. G(a_x + prev(a_x) <= 1) & G(a_x -> b_x)";
    assert_eq!(positions(flags, "a,b\ntrue,1\nfalse,0\ntrue,1\ntrue,1\n"), [4, 4]);
}

#[test]
fn a_column_without_a_width_has_no_sign() {
    let cold = "forall x. G(signed(t_x) < 10)";
    let outcome = on(cold, &[("t.csv", "t\n20\n21\n")], "");
    assert!(outcome.code == 2 && outcome.err.contains("no sign bit"), "{outcome:?}");
    assert_eq!(positions(cold, "t[7:0]\n-2\n20\n"), [2, 2]);
}

#[test]
fn columns_without_a_width_may_push_each_other_up() {
    for (formula, table) in [
        ("G(next(a_x) > b_x & b_x >= a_x)", "a,b\n2,3\n4,5\n6,7\n"),
        ("G(next(a_x) = b_x + 1 & b_x = a_x)", "a,b\n0,0\n1,1\n2,2\n"),
        ("G(next(a_x) = b_x & b_x = a_x + 1)", "a,b\n0,1\n"),
        ("G(r_x -> next(a_x) = b_x + 1)", "r,a,b\n1,0,1\n"),
        ("G(next(a_x) > b_x)", "a,b\n0,0\n1,1\n"),
        ("G(r_x -> X(a_x < b_x & b_x < c_x))", "r,a,b,c\n1,0,0,0\n"),
        ("G(r_x -> X(a_x > 200 & b_x = a_x & c_x = b_x + b_x))", "r,a,b,c\n1,0,0,0\n"),
        ("G(r_x -> X(a_x > 1))", "r,a\n1,0\n"),
        ("G(r_x -> X(a_x != 0 & a_x != 1))", "r,a\n1,0\n"),
        ("G(r_x -> X(a_x - b_x > 1))", "r,a,b\n1,0,0\n"),
    ] {
        assert_eq!(positions(&format!("forall x. {formula}"), table), ["exit 0", "exit 0"], "{formula}");
    }
    assert_eq!(positions("forall x. G(next(a_x) > b_x & b_x >= a_x)", "a,b\n2,3\n3,5\n"), [2, 2]);
    // What no number can do is still seen at once.
    assert_eq!(positions("forall x. G(r_x -> X(a_x < b_x & b_x < a_x))", "r,a,b\n1,0,0\n"), [1, 1]);
    // A listed name is a bit.
    assert_eq!(on("forall x. G(next(a_x) >= a_x)", &[("t.tr", "a\n;\n")], "--json").json()["position"], 2);
}

#[test]
fn a_limit_names_the_column_that_can_grow_without_end() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path().join("t.csv");
    fs::write(&table, "c\n0\n1\n").unwrap();
    let outcome = shell(&format!("member 'forall x. G(next(c_x) > c_x)' '{}'", table.display()), "");
    assert!(outcome.code == 3 && outcome.err.contains("`c` has no declared width"), "{outcome:?}");
}
