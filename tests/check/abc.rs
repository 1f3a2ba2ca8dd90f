//! ABC as a program that can be missing, wrong or slow.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use ksafe::check::{CheckOptions, Report, Verdict};
use ksafe::{Cancel, ErrorKind, Limits, Result};
use tempfile::TempDir;

use crate::common::{abc, counter, emitted, output_of, problem};

/// A stand-in from the data folder, under a name that a shell would mangle.
pub fn stand_in(name: &str) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let program = folder.path().join("a b;$(c)");
    std::os::unix::fs::symlink(
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/check/data").join(name),
        &program,
    )
    .unwrap();
    (folder, program)
}

/// Waits until the search and the prover hang, and gives the process number and folder of each.
pub fn await_hanging(folder: &Path) -> Vec<(String, PathBuf)> {
    loop {
        let text = fs::read_to_string(folder.join("started")).unwrap_or_default();
        if text.matches('\n').count() >= 2 {
            return text
                .lines()
                .filter_map(|line| line.split_once(' '))
                .map(|(id, folder)| (id.into(), folder.into()))
                .collect();
        }
        thread::sleep(Duration::from_millis(5));
    }
}

/// Waits until the processes have ended. An orphan may stay a zombie, if nobody collects it.
pub fn await_ended(started: &[(String, PathBuf)]) {
    let is_running = |id: &str| {
        let exists = Command::new("sh").args(["-c", "kill -0 $0", id]).output().unwrap().status.success();
        exists && !fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| stat.contains(") Z"))
    };
    for (id, _) in started {
        let has_ended = (0..2000).any(|_| {
            thread::sleep(Duration::from_millis(5));
            !is_running(id)
        });
        assert!(has_ended, "process {id} goes on");
    }
}

pub fn assert_gone(started: &[(String, PathBuf)]) {
    await_ended(started);
    started.iter().for_each(|(_, folder)| assert!(!folder.exists(), "{}", folder.display()));
}

fn solve_with(program: impl Into<PathBuf>, limits: &Limits) -> Result<Report> {
    problem("forall x. G !full_x", counter(2))?.solve(&CheckOptions::default().with_abc(program), limits)
}

#[test]
fn a_missing_silent_or_lying_program_gives_no_verdict() {
    let (_folder, liar) = stand_in("lying-abc");
    for (program, cause) in [
        (PathBuf::from("/no/such/abc"), "berkeley-abc"),
        ("true".into(), "without a verdict"),
        (liar, "counterexample that is none"),
    ] {
        let error = solve_with(program, &Limits::default()).unwrap_err();
        assert!(error.kind() == ErrorKind::External && error.message().contains(cause), "{error}");
    }
}

#[test]
fn an_output_that_sweeping_makes_constant_is_a_proof() {
    let (_folder, program) = stand_in("undecided-abc");
    let problem = problem("forall x. G(full_x & !tick_x -> X full_x)", counter(2)).unwrap();
    let report = problem.solve(&CheckOptions::default().with_abc(program), &Limits::default()).unwrap();
    assert_eq!(report.verdict(), Verdict::Holds);
}

#[test]
fn cancelling_leaves_no_process_and_no_file() {
    let (folder, program) = stand_in("hanging-abc");
    let cancel = Cancel::new();
    let limits = Limits::default().with_cancel(cancel.clone());
    let solving = thread::spawn(move || solve_with(program, &limits));
    let started = await_hanging(folder.path());
    assert!(started.iter().all(|(_, folder)| folder.join("model.aig").exists()));
    cancel.cancel();
    assert_eq!(solving.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
    assert_gone(&started);
}

#[test]
fn an_emitted_problem_gets_the_same_verdict_elsewhere() {
    let Some(abc) = abc("solving an emitted problem") else { return };
    let folder = TempDir::new().unwrap();
    for (spec, answer) in
        [("forall x. G F tick_x -> F full_x", "proved"), ("forall x. F tick_x -> F full_x", "asserted")]
    {
        fs::write(folder.path().join("problem.aig"), emitted(spec, counter(2))).unwrap();
        assert!(output_of(&abc, &["-q", "read_aiger problem.aig; pdr"], folder.path()).contains(answer));
    }
}
