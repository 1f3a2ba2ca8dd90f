//! The commands that the manual shows print what it shows.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::program::{PROGRAM, ksafe, run};

/// Each `$ command` of the `console` blocks, with the output below it.
fn transcripts(page: &str) -> Vec<(&str, &str)> {
    let blocks = page.split("```console").skip(1).filter_map(|rest| rest.split("```").next());
    blocks
        .flat_map(|block| block.split("\n$ ").skip(1))
        .map(|entry| entry.split_once('\n').unwrap_or((entry, "")))
        .collect()
}

fn replay_transcripts(pages: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(fs::canonicalize("examples").unwrap(), folder.path().join("examples"))
        .unwrap();
    let path =
        format!("{}:{}", Path::new(PROGRAM).parent().unwrap().display(), std::env::var("PATH").unwrap());
    for name in pages {
        let page = fs::read_to_string(name).unwrap();
        assert!(!transcripts(&page).is_empty(), "{name}");
        for (command, shown) in transcripts(&page) {
            let script = format!("exec 2>&1; {}", command.replace("cargo run --release --", "ksafe"));
            let outcome =
                run(Command::new("sh").args(["-c", &script]).env("PATH", &path).current_dir(&folder), b"");
            assert_eq!(outcome.out.trim_end(), shown.trim_end(), "{name}: {command}");
        }
    }
}

#[test]
fn transcripts_are_true() {
    replay_transcripts(&["README.md", "docs/commands.md", "docs/formats.md", "docs/simplifying.md"]);
}

/// Another engine may show another witness.
#[test]
fn transcripts_about_designs_are_true() {
    let is_there = |tool, flag| Command::new(tool).arg(flag).output().is_ok();
    if is_there("yosys", "-V") && is_there("berkeley-abc", "-h") {
        return replay_transcripts(&["docs/tutorial.md", "docs/checking.md", "docs/assumptions.md"]);
    }
    assert!(std::env::var_os("KSAFE_REQUIRE_TOOLS").is_none(), "yosys and berkeley-abc are needed");
    eprintln!("SKIPPED, as yosys or berkeley-abc is not installed: the manual's transcripts about designs");
}

#[test]
fn the_picture_is_the_examples() {
    let drawn = ksafe(&["compile", "examples/noninterference.hltl", "--format", "svg"]).out;
    assert_eq!(fs::read_to_string("docs/noninterference.svg").unwrap(), drawn);
}

#[test]
fn each_common_policy_is_safety_and_has_violations() {
    let page = fs::read_to_string("docs/policies.md").unwrap();
    let policies: Vec<&str> =
        page.split("```hltl").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(policies.len() > 10);
    for text in policies {
        let (spec, automaton) = (crate::support::spec(text), crate::support::compile(text));
        assert!(
            spec.notes().is_empty() && automaton.arity() == spec.arity() && automaton.state_count() > 1,
            "{text}"
        );
    }
}
