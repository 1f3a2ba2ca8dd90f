//! `ksafe check` as a program.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::counter;
use crate::support::program::{Outcome, PROGRAM, run};

/// The command, in a folder that holds a two-bit counter, and with nothing on the `PATH`.
fn command(folder: &TempDir, spec: &str) -> Command {
    fs::write(folder.path().join("counter.aag"), counter(2).replace('\n', "\r\n")).unwrap();
    let mut command = Command::new(PROGRAM);
    command.args(["check", spec, "counter.aag"]).current_dir(folder).env("PATH", "");
    command
}

fn check(folder: &TempDir, spec: &str, options: &[&str]) -> (i32, String, String) {
    let Outcome { code, out, err } = run(command(folder, spec).args(options), b"");
    (code, out, err)
}

#[test]
fn each_verdict_has_its_exit_code_and_its_json() {
    let folder = TempDir::new().unwrap();
    let answer = |spec, options: &[&str]| {
        let (code, out, _) = check(&folder, spec, &[options, &["--json"]].concat());
        (code, serde_json::from_str::<Value>(&out).unwrap())
    };
    let proved = json!({ "verdict": "holds", "engine": "builtin", "copies": 1, "vacuous": false });
    assert_eq!(answer("forall x. G F tick_x -> F full_x", &[]), (0, proved));
    let (code, found) = answer("forall x. G !full_x", &[]);
    assert_eq!((code, &found["ending"]), (1, &json!("any")));
    assert_eq!(found["witness"]["traces"], json!([[["tick"], ["tick"], ["tick"], ["full", "tick"]]]));
    let (code, stopped) = answer("forall x. G !full_x", &["--max-depth", "2"]);
    assert_eq!((code, &stopped["verdict"], &stopped["depth"]), (3, &json!("undecided"), &json!(2)));
    assert_eq!(answer("exists x. F full_x", &[]).0, 0);
    assert_eq!(answer("exists x. X full_x", &[]).0, 1);
}

#[test]
fn mchypers_macros_range_over_the_circuit() {
    let folder = TempDir::new().unwrap();
    let spec = |except| {
        format!("Forall (Forall (Implies (G (SameInputsExcept 0 1 [{except}])) (G (SameState 0 1))))")
    };
    assert_eq!(check(&folder, &spec(""), &[]).0, 0);
    assert_eq!(check(&folder, &spec("\"tick\""), &[]).0, 1);
}

#[test]
fn what_is_missing_is_named() {
    let folder = TempDir::new().unwrap();
    for (spec, options, cause) in [
        ("forall x. G Full_x", &[][..], "letter case"),
        ("forall x. G !full_x", &["--engine", "abc"], "package is berkeley-abc"),
        ("forall x. exists y. G(full_x <-> full_y)", &[], "alternat"),
    ] {
        let (code, out, err) = check(&folder, spec, options);
        assert!(code == 2 && out.is_empty() && err.contains(cause), "{err}");
    }
}

#[test]
fn an_emitted_problem_can_be_checked_in_turn() {
    let folder = TempDir::new().unwrap();
    for (spec, code) in [("forall x. G F tick_x -> F full_x", 0), ("forall x. F tick_x -> F full_x", 1)] {
        for (file, magic) in [("problem.aag", b"aag"), ("problem.aig", b"aig")] {
            assert_eq!(check(&folder, spec, &["--emit", file]).0, 0);
            assert!(fs::read(folder.path().join(file)).unwrap().starts_with(magic));
            let arguments = ["check", "forall x. G !witness_x", file, "--engine", "builtin"];
            assert_eq!(
                Command::new(PROGRAM).args(arguments).current_dir(&folder).output().unwrap().status.code(),
                Some(code)
            );
        }
    }
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_no_process_and_no_file() {
    use crate::abc::{assert_gone, await_ended, await_hanging, stand_in};
    let signals = ["INT", "TERM", "HUP"].into_iter().chain(cfg!(target_os = "linux").then_some("KILL"));
    for (signal, abc) in signals.flat_map(|signal| [(signal, "hanging-abc"), (signal, "launching-abc")]) {
        // The tests may themselves run under `nohup`, which the program would respect.
        if signal == "HUP" && Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success() {
            continue;
        }
        let (folder, program) = stand_in(abc);
        let mut command = command(&folder, "forall x. G !full_x");
        command.env("PATH", std::env::var_os("PATH").unwrap()).env("TMPDIR", folder.path());
        let mut child =
            command.arg("--abc").arg(program).stderr(std::process::Stdio::null()).spawn().unwrap();
        let started = await_hanging(folder.path());
        let kill = ["-c", "kill -$0 $1", signal, &child.id().to_string()];
        assert!(Command::new("sh").args(kill).status().unwrap().success());
        assert_eq!(child.wait().unwrap().code(), (signal != "KILL").then_some(130));
        if signal == "KILL" { await_ended(&started) } else { assert_gone(&started) }
    }
}

#[cfg(unix)]
#[test]
fn an_unrelated_program_named_abc_is_passed_over() {
    use std::os::unix::fs::symlink;
    let Some(abc) = crate::common::abc("finding ABC") else { return };
    let folder = TempDir::new().unwrap();
    symlink("/bin/echo", folder.path().join("abc")).unwrap();
    let engine = || {
        let mut command = command(&folder, "forall x. G !full_x");
        run(command.arg("--json").env("PATH", folder.path()), b"").json()["engine"].clone()
    };
    assert_eq!(engine(), "builtin");
    symlink(abc, folder.path().join("yosys-abc")).unwrap();
    assert_eq!(engine(), "abc");
}

#[test]
fn verbose_tells_the_sizes_and_who_answered() {
    let (_, _, err) = check(&TempDir::new().unwrap(), "forall x. G !full_x", &["-v"]);
    assert!(err.contains("2 latches") && err.contains("bounded search found a run of 4 steps"), "{err}");
}
