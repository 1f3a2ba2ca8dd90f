//! Every command and flag of the release is still there.

use std::process::Command;

#[test]
fn released_flags_are_listed_in_the_help() {
    let rows: Vec<&str> = include_str!("cli.tsv").lines().skip(1).collect();
    assert!(rows.len() > 100);
    for row in rows {
        let (command, flag) = row.split_once('\t').unwrap_or((row, ""));
        let words = [command].into_iter().filter(|word| !["ksafe", "help"].contains(word));
        let help = Command::new(env!("CARGO_BIN_EXE_ksafe")).args(words).arg("--help").output().unwrap();
        assert!(help.status.success() && String::from_utf8_lossy(&help.stdout).contains(flag), "{row}");
    }
}
