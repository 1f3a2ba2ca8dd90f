//! `ksafe learn`, and teachers that are programs.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use crate::support::compile;
use crate::support::program::{PROGRAM, ksafe};
use crate::teachers::PAPER;

const GREET: &str = r#"read -r _; echo '{"propositions":["a"],"equivalence":true}'"#;

#[test]
fn a_specification_is_learned_explained_and_counted() {
    let stats = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let outcome =
        ksafe(&["learn", PAPER, "--algorithm", "table", "--explain", "--stats", stats.to_str().unwrap()]);
    assert_eq!(outcome.out, ksafe(&["compile", PAPER]).out);
    insta::assert_snapshot!("explanation", outcome.err);
    let stats: serde_json::Value = serde_json::from_slice(&std::fs::read(stats).unwrap()).unwrap();
    assert_eq!((&stats["equivalence_queries"], &stats["sampled"]), (&3.into(), &false.into()));
    assert_eq!(ksafe(&["learn", PAPER, "--max-queries", "2"]).code, 3);
    assert_eq!(ksafe(&["learn", PAPER, "--votes", "3"]).out, outcome.out);
    assert_eq!(ksafe(&["learn", PAPER, "--votes", "0"]).code, 2);
    assert!(ksafe(&["learn", "forall x. a_x | !a_x"]).err.contains("note: none of the teacher's"));
    assert_eq!(ksafe(&["learn", "forall x. F a_x"]).code, 2);
}

#[test]
fn the_policy_of_the_example_checker_is_learned() {
    let same = |bus, width| {
        (0..width).map(|j| format!("({bus}{j}_x <-> {bus}{j}_y)")).collect::<Vec<_>>().join(" & ")
    };
    let policy =
        format!("forall x, y. ({}) W (admin_x | admin_y | !({}))", same("reply", 4), same("request", 8));
    let outcome = ksafe(&["learn", "--teacher", "python3 examples/black_box/checker.py"]);
    assert_eq!(outcome.out, compile(&policy).to_string(), "{}", outcome.err);
    assert!(outcome.err.contains("sampled, not proved"));
}

#[test]
fn a_program_can_judge_hypotheses() {
    let teacher = format!(
        r#"{GREET}; while read -r line; do case $line in
            *'"tests":[]'*) echo '{{"equivalent":false,"counterexample":[[[],["a"]]]}}';;
            *equivalence*) echo '{{"equivalent":true}}';;
            *'"a"'*) echo '{{"bad":[true]}}';;
            *) echo '{{"bad":[false]}}';;
        esac; done"#
    );
    let outcome = ksafe(&["learn", "--teacher", &teacher]);
    assert_eq!((outcome.out, outcome.err), (compile("forall x. G !a_x").to_string(), String::new()));
}

#[test]
fn a_failing_teacher_is_named_and_no_automaton_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("policy");
    for (teacher, cause) in [
        ("./no-such-teacher".to_owned(), "127"),
        ("true".to_owned(), "without answering the greeting"),
        ("echo hello".to_owned(), "broke the protocol"),
        (r#"echo '{"protocol":2,"propositions":[]}'"#.to_owned(), "speaks protocol 2"),
        (r#"echo '{"propositions":["a","a"]}'"#.to_owned(), "twice"),
        (format!("{GREET}; exit 3"), "without answering a membership query"),
        (format!(r#"{GREET}; echo '{{"bad":[]}}'"#), "0 answers about 1 sets"),
        (
            format!(r#"{GREET}; echo '{{"error":"no licence"}}'"#),
            "failed on a membership query: \"no licence\"",
        ),
    ] {
        let outcome = ksafe(&["learn", "--teacher", &teacher, "-o", output.to_str().unwrap()]);
        assert_eq!(outcome.code, 2, "{outcome:?}");
        assert!(outcome.err.contains(&format!("`{teacher}`")) && outcome.err.contains(cause), "{outcome:?}");
        assert!(!output.exists());
    }
}

/// The teacher's child shares our standard error, so these runs end only once that child is gone.
#[test]
fn a_silent_teacher_is_stopped_with_all_that_it_started() {
    let teacher = format!("{GREET}; echo waiting >&2; (sleep 20; echo survived >&2) & wait");
    for option in ["--teacher-timeout", "--timeout"] {
        let outcome = ksafe(&["learn", "--teacher", &teacher, option, "0.2"]);
        assert_eq!(outcome.code, 3);
        assert!(outcome.err.contains(option) && !outcome.err.contains("\nsurvived"), "{outcome:?}");
    }

    let mut command = Command::new(PROGRAM);
    let mut learner = command.args(["learn", "--teacher", &teacher]).stderr(Stdio::piped()).spawn().unwrap();
    let (mut errors, mut text) = (BufReader::new(learner.stderr.take().unwrap()), String::new());
    errors.read_line(&mut text).unwrap();
    rustix::process::kill_process(rustix::process::Pid::from_child(&learner), rustix::process::Signal::INT)
        .unwrap();
    errors.read_to_string(&mut text).unwrap();
    assert_eq!(learner.wait().unwrap().code(), Some(130));
    assert!(!text.contains("\nsurvived"), "{text}");
}
