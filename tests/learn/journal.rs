//! Resuming from a journal.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use ksafe::learn::{Learned, Learner, Verdict};
use ksafe::{ErrorKind, Result, TraceSet};

use crate::support::{compile, limits};
use crate::teachers::{PAPER, Scripted, noninterference};

const FROZEN: &str = include_str!("data/journal-1.jsonl");

fn resume(path: &Path, teacher: &mut Scripted) -> Result<Learned> {
    Learner::default().with_journal(path).learn(teacher, &limits())
}

fn journal(content: &str) -> tempfile::TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    fs::write(&path, content).unwrap();
    path
}

#[test]
fn a_run_killed_after_50_answers_resumes_with_a_few_spot_checks() {
    let text = noninterference(12);
    for make in [Scripted::honest, Scripted::without_equivalence] {
        let (path, mut first, mut second) = (journal(""), make(&text), make(&text));
        first.fails_after = 50;
        assert_eq!(resume(&path, &mut first).unwrap_err().message(), "killed");
        fs::write(&path, fs::read_to_string(&path).unwrap() + r#"{"bad":[[["i0"#).unwrap();

        assert_eq!(*resume(&path, &mut second).unwrap().automaton(), compile(&text));
        let mut asked = HashSet::new();
        let repeated =
            first.answers.iter().chain(&second.answers).filter(|(set, _)| !asked.insert(set.traces()));
        assert!((1..=8).contains(&repeated.count()));
    }
}

#[test]
fn a_whole_journal_leaves_only_the_last_hypothesis_to_ask() {
    let (text, path) = (noninterference(3), journal(""));
    resume(&path, &mut Scripted::honest(&text)).unwrap();
    let whole = fs::read_to_string(&path).unwrap();
    let stats = resume(&path, &mut Scripted::honest(&text)).unwrap().stats();
    assert_eq!((stats.membership_queries, stats.equivalence_queries), (0, 1));
    assert_eq!(fs::read_to_string(&path).unwrap(), whole);
}

#[test]
fn the_frozen_journal_spares_the_questions_that_it_answers() {
    let (mut fresh, mut resumed) = (Scripted::honest(PAPER), Scripted::honest(PAPER));
    resume(&journal(""), &mut fresh).unwrap();
    assert_eq!(*resume(&journal(FROZEN), &mut resumed).unwrap().automaton(), compile(PAPER));
    assert!(resumed.answers.len() < fresh.answers.len() && resumed.hypotheses.len() < fresh.hypotheses.len());
}

#[test]
fn a_journal_cut_anywhere_is_completed_to_the_same_bytes() {
    let path = journal("");
    resume(&path, &mut Scripted::honest(PAPER)).unwrap();
    let whole = fs::read_to_string(&path).unwrap();
    for cut in (0..whole.len()).step_by(7) {
        let path = journal(&whole[..cut]);
        resume(&path, &mut Scripted::honest(PAPER)).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), whole, "cut at {cut}");
    }
}

#[test]
fn the_journal_of_another_policy_confirms_nothing() {
    let usual = "forall x, y. G(a_x & b_y -> X(c_x <-> c_y))";
    let stricter = &format!("{usual} & G(a_x & c_x & !b_x -> X X X b_x)");
    let opposites = ["forall x. G a_x", "forall x. G !a_x"];
    for make in [Scripted::honest, Scripted::without_equivalence] {
        for [old, new] in [opposites, [usual, stricter], [stricter, usual]] {
            let path = journal("");
            resume(&path, &mut make(old)).unwrap();
            match resume(&path, &mut make(new)) {
                Ok(learned) => assert_eq!(*learned.automaton(), compile(new), "{new}"),
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::External);
                    assert!(error.message().contains("contradicts the journal"), "{new}: {error}");
                }
            }
        }
    }
}

#[test]
fn a_mistaken_verdict_in_the_journal_is_asked_again() {
    let (path, none) = (journal(""), TraceSet::from_names([[["a"]]]));
    resume(&path, &mut Scripted::new(PAPER, move |_, _| Verdict::Counterexample(none.clone()))).unwrap_err();
    assert_eq!(*resume(&path, &mut Scripted::honest(PAPER)).unwrap().automaton(), compile(PAPER));
}

#[test]
fn a_file_that_does_not_fit_is_refused_and_left_whole() {
    let header = FROZEN.lines().next().unwrap();
    for (content, cause) in [
        (FROZEN.replacen(":1,", ":2,", 1), "version 2"),
        (FROZEN.replacen("\"a\"", "\"b\"", 1), "other propositions: only the journal has \"b\""),
        ("my notes".to_owned(), "not a ksafe journal"),
        (format!("{header}\n{{\"bad\":7}}\n"), "line 2: the journal is damaged"),
        (
            format!("{header}\n{{\"bad\":[[]]}}\n{{\"fine\":[[[]]]}}\n"),
            "line 3: the teacher contradicts itself",
        ),
    ] {
        let path = journal(&content);
        let error = resume(&path, &mut Scripted::honest(PAPER)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(fs::read_to_string(&path).unwrap(), content);
    }
}
