use ksafe::TraceSet;
use serde_json::{Value, json};

use crate::support::program::{ksafe, ksafe_with_input};
use crate::support::{JOINT, compile, lasso, spec};

const NOT_SAFETY: &str = "forall x, y. G(i_x <-> i_y) -> G(o_x <-> o_y)";
const ONE_SIDED: &str =
    "HOA: v1 Start: 0 AP: 2 \"a_x\" \"a_y\" Acceptance: 0 t --BODY-- State: 0 [!0 | 1] 0 --END--";

fn lassos(witness: &Value) -> TraceSet {
    serde_json::from_value(witness.clone()).unwrap()
}

#[test]
fn a_spec_is_a_file_standard_input_or_the_text() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("forall (my) policy.hltl");
    let utf16: Vec<u8> = format!("\u{feff}{JOINT}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(&file, &utf16).unwrap();
    for outcome in [
        ksafe(&["compile", JOINT]),
        ksafe(&["compile", file.to_str().unwrap()]),
        ksafe_with_input(&["compile", "-"], utf16),
    ] {
        assert_eq!((outcome.code, outcome.out, &*outcome.err), (0, compile(JOINT).to_string(), ""));
    }
    let missing = ksafe(&["compile", "no such.hltl"]);
    assert!(missing.code == 2 && missing.err.contains("cannot read no such.hltl"), "{missing:?}");
}

#[test]
fn a_syntax_error_shows_the_place() {
    let outcome = ksafe(&["info", "forall x.\n  G(a_x & )"]);
    assert!(
        outcome.code == 2 && outcome.err.starts_with("error: line 2, column 11: expected"),
        "{outcome:?}"
    );
}

#[test]
fn info_answers_either_way() {
    let safe = ksafe(&["info", JOINT, "--json", "--grouped"]).json();
    assert_eq!(
        [&safe["safety"], &safe["arity"], &safe["states"], &safe["dialect"]],
        [&json!(true), &json!(2), &json!(6), &json!("native")]
    );
    assert_eq!(compile(safe["grouped"].as_str().unwrap()), compile(JOINT));
    let other = ksafe(&["info", NOT_SAFETY, "--json"]);
    assert_eq!((other.code, &other.json()["safety"]), (0, &json!(false)));
    assert!(!lasso::satisfies(
        spec(NOT_SAFETY).formula().unwrap(),
        &lassos(&other.json()["witnesses"]["safety"])
    ));
}

#[test]
fn info_judges_an_automaton_as_given() {
    let answer = ksafe(&["info", ONE_SIDED, "--json"]).json();
    let flags = ["deterministic", "horizontally_tight", "tight", "permutation_complete"]
        .map(|key| answer[key].as_bool().unwrap());
    assert_eq!(flags, [true, true, true, false]);
    assert_eq!(
        answer["witnesses"]["permutation_complete"],
        json!({ "accepted_as": [2, 1], "traces": [[[]], [["a"]]] })
    );
}

#[test]
fn a_low_arity_works_and_warns() {
    let outcome = ksafe(&["compile", JOINT, "--arity", "1"]);
    assert!(
        outcome.code == 0 && outcome.out.contains("arity 1") && outcome.err.contains("missed"),
        "{outcome:?}"
    );
    assert_eq!(ksafe(&["compile", JOINT, "--arity", "3"]).err, "");
    assert_eq!(ksafe(&["compile", JOINT, "--arity", "0"]).code, 2);
}

#[test]
fn a_formula_that_is_not_safety_points_to_the_weak_until() {
    for (outcome, code) in
        [(ksafe(&["compile", NOT_SAFETY]), 2), (ksafe(&["compile", NOT_SAFETY, "--closure"]), 0)]
    {
        assert!(
            outcome.code == code && outcome.err.contains("no bad prefix") && outcome.err.contains(" W "),
            "{outcome:?}"
        );
    }
    let partly = ksafe(&["compile", "forall x. G a_x & F b_x", "--closure"]);
    assert_eq!(partly.out, compile("forall x. G a_x").to_string());
}

#[test]
fn a_difference_says_which_side_is_violated() {
    let (weaker, stronger) = (NOT_SAFETY, "forall x, y. (o_x <-> o_y) W !(i_x <-> i_y)");
    assert_eq!(ksafe(&["implies", stronger, weaker, "--json"]).json(), json!({ "implies": true }));
    let outcome = ksafe(&["equiv", stronger, weaker, "--json"]);
    assert_eq!((outcome.code, &outcome.json()["violates"]), (1, &json!("A")));
    let witness = lassos(&outcome.json()["witness"]);
    assert_eq!(
        [stronger, weaker].map(|text| lasso::satisfies(spec(text).formula().unwrap(), &witness)),
        [false, true]
    );
    assert_eq!(ksafe(&["equiv", ONE_SIDED, "forall x, y. G(a_x <-> a_y)"]).code, 0);
}

#[test]
fn two_snapshot_files_can_be_compared() {
    let [text, json, other] = ["joint", "joint_json", "noninterference"]
        .map(|name| format!("tests/automata/snapshots/automata__snapshots__{name}.snap"));
    assert_eq!(ksafe(&["equiv", &text, &json]).code, 0);
    let outcome = ksafe(&["equiv", &text, &other]);
    assert!(outcome.code == 1 && outcome.out.contains("trace 1"), "{outcome:?}");
}

#[test]
fn each_limit_names_its_option() {
    let formula = "forall x, y, z. G((a_x & !a_y) -> X[6] (b{0..3}_x = b{0..3}_y | b{0..3}_y = b{0..3}_z | b{0..3}_x = b{0..3}_z))";
    let options = [
        "--max-nodes",
        "--max-states",
        "--max-memory",
        "--max-file-size",
        "--max-nesting",
        "--max-quantifiers",
        "--max-propositions",
        "--max-delay",
    ];
    for (option, value) in options.map(|option| (option, "2")).into_iter().chain([("--timeout", "0")]) {
        let outcome = ksafe(&["info", formula, option, value]);
        assert!(
            outcome.code == 3 && outcome.err.contains(option) && outcome.out.is_empty(),
            "{option}: {outcome:?}"
        );
    }
}

#[test]
fn every_run_gives_the_same_bytes() {
    let lanes = "forall x, y. G(a_x -> X[3] b_y) & (o_x <-> o_y) W !(i_x <-> i_y)";
    for command in [
        &["compile", lanes, "-f", "hoa"][..],
        &["equiv", lanes, JOINT],
        &["info", NOT_SAFETY],
        &["info", ONE_SIDED],
    ] {
        let first = ksafe(command);
        (0..10).for_each(|run| {
            assert_eq!(ksafe(&[command, &["--threads", ["1", "2"][run % 2]]].concat()), first)
        });
    }
}

#[test]
fn an_automaton_that_all_threads_work_on_gives_the_same_bytes() {
    for format in ["text", "hoa"] {
        let command = ["compile", "forall x, y. G((a_x & !a_y) -> X[10] (b_x -> b_y))", "-f", format];
        let [one, three] = ["1", "3"].map(|threads| ksafe(&[&command[..], &["--threads", threads]].concat()));
        assert!(one.code == 0 && one == three, "{format}");
    }
}

#[test]
fn every_command_has_an_example_and_a_completion() {
    let (help, completions) = (ksafe(&["--help"]).out, ksafe(&["completions", "bash"]).out);
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> =
        listed.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help").collect();
    assert!(commands.len() >= 5, "{help}");
    for command in commands {
        let help = ksafe(&[command, "--help"]).out;
        assert!(help.contains("Example") && help.contains(&format!("  ksafe {command} ")), "{help}");
        assert!(completions.contains(command));
    }
}

#[test]
fn the_reading_of_an_automaton_can_be_chosen_where_there_is_one() {
    let (file, formula) = ("tests/program/data/accepts-good-words.hoa", "forall x, y. X(a_x <-> a_y)");
    let unaware = ksafe(&["equiv", file, formula]);
    assert!(unaware.code == 1 && unaware.err.contains("--hoa-accepts good"), "{unaware:?}");
    assert_eq!(ksafe(&["equiv", file, formula, "--hoa-accepts", "good"]).code, 0);
    assert_eq!(ksafe(&["info", formula, "--hoa-accepts", "good"]).code, 2);
}

#[test]
fn the_commentary_goes_to_standard_error_and_follows_the_switches() {
    let (plain, told) =
        (ksafe(&["compile", JOINT]), ksafe(&["compile", JOINT, "-v", "--without", "clustered-order"]));
    assert_eq!((&plain.out, &plain.err[..]), (&told.out, ""));
    assert!(told.err.contains("variable order as mentioned"), "{told:?}");
}

#[test]
fn an_option_for_a_spec_is_not_ignored_where_there_is_none() {
    let outcome = ksafe(&["signals", "examples/timing/dumps", "--dialect", "native"]);
    assert!(outcome.code == 2 && outcome.err.contains("--dialect does not apply"), "{outcome:?}");
}

#[test]
fn minimal_prefixes_are_written_only_in_forms_that_need_not_be_canonical() {
    let call = |format| ksafe(&["compile", "forall x. G a_x", "--minimal-prefixes", "--format", format]);
    assert!(
        call("hoa").out.contains("ksafe-finite: 1\nStates: 3\n") && call("dot").out.contains("1 accepting")
    );
    assert_eq!([call("svg").code, call("text").code, call("verilog").code], [0, 2, 2]);
}

#[test]
fn an_answer_that_says_less_than_it_seems_to_has_a_remark() {
    for (arguments, code, words) in [
        (&["implies", "forall x. G a_x & F !a_x", "forall x. G b_x"][..], 0, "no traces satisfy A"),
        (&["equiv", "forall x, y. G(a_x != a_y)", "forall x, y. G(b_x != b_y)"], 0, "no traces satisfy A"),
        (&["implies", "forall x. G a_x", "forall x. G b_x | F !b_x"], 0, "all traces satisfy B"),
        (
            &["equiv", "forall x, y. G(d[0..1]_x = d[0..1]_y)", "forall x, y. G(d_x = d_y)"],
            1,
            "`d` is one bit in B",
        ),
        (&["info", "forall x. G(~a[0..3]_x == b[0..3]_x)"], 0, "inverts the bits"),
        (&["info", "forall x. G(a_x |-> b_x)"], 2, "is written `->`"),
        (&["info", "forall x. G a_x", "--hoa-finite"], 0, "--hoa-finite has no effect"),
        (&["learn", "forall x. G a_x", "--samples", "5"], 0, "--samples has no effect"),
    ] {
        let outcome = ksafe(arguments);
        assert!(outcome.code == code && outcome.err.contains(words), "{arguments:?}: {outcome:?}");
    }
    assert_eq!(ksafe(&["implies", "forall x. G a_x", "forall x. a_x"]).err, "");
}
