//! Resuming from a journal.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use ksafe::learn::{Learned, Learner, Verdict};
use ksafe::{Result, TraceSet};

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
fn a_run_killed_after_50_answers_resumes_without_asking_again() {
    let text = noninterference(3);
    for make in [Scripted::honest, Scripted::without_equivalence] {
        let (path, mut first, mut second) = (journal(""), make(&text), make(&text));
        first.fails_after = 50;
        assert_eq!(resume(&path, &mut first).unwrap_err().message(), "killed");
        fs::write(&path, fs::read_to_string(&path).unwrap() + r#"{"bad":[[["i0"#).unwrap();

        assert_eq!(*resume(&path, &mut second).unwrap().automaton(), compile(&text));
        let mut asked = HashSet::new();
        assert!(first.answers.iter().chain(&second.answers).all(|(set, _)| asked.insert(set.traces())));

        let mut third = make(&text);
        assert_eq!(resume(&path, &mut third).unwrap().stats().membership_queries, 0);
    }
}

#[test]
fn the_frozen_journal_answers_every_question() {
    let mut teacher = Scripted::honest(PAPER);
    assert_eq!(*resume(&journal(FROZEN), &mut teacher).unwrap().automaton(), compile(PAPER));
    assert_eq!((teacher.answers.len(), teacher.hypotheses.len()), (0, 0));
}

#[test]
fn a_journal_cut_anywhere_is_completed_to_the_same_bytes() {
    for cut in (0..FROZEN.len()).step_by(7) {
        let path = journal(&FROZEN[..cut]);
        resume(&path, &mut Scripted::honest(PAPER)).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), FROZEN, "cut at {cut}");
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
