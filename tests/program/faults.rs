use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use crate::support::program::{Outcome, PROGRAM, ksafe, run};

const SMALL: &str = "forall x, y. G(a_x -> a_y)";
/// About a megabyte of text.
const LARGE: &str = "forall x, y. G((a_x & !a_y) -> X[8] (b_x -> b_y))";

fn under_ulimit(limit: &str, args: &[&str]) -> Outcome {
    run(
        Command::new("sh").args(["-c", &format!("ulimit {limit} && exec \"$@\""), "sh", PROGRAM]).args(args),
        b"",
    )
}

#[test]
fn a_failed_run_leaves_the_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("policy.txt");
    let path = file.to_str().unwrap();
    fs::write(&file, "old").unwrap();
    assert_eq!(ksafe(&["compile", LARGE, "-o", path, "--format", "svg"]).code, 3);
    let full = under_ulimit("-f 8", &["compile", LARGE, "-o", path]);
    assert!(full.code == 2 && full.err.contains(path), "{full:?}");
    assert_eq!(
        (fs::read_to_string(&file).unwrap(), fs::read_dir(&folder).unwrap().count()),
        ("old".to_owned(), 1)
    );
}

#[test]
fn output_replaces_neither_the_source_nor_a_redirected_stream() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("policy.hltl");
    let path = file.to_str().unwrap();
    fs::write(&file, SMALL).unwrap();
    assert_eq!(ksafe(&["compile", path, "-o", path]).code, 2);
    let appending = fs::File::options().append(true).open(&file).unwrap();
    assert!(
        Command::new(PROGRAM)
            .args(["compile", SMALL, "-o", "/dev/stdout"])
            .stdout(appending)
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(fs::read_to_string(&file).unwrap(), SMALL.to_owned() + &ksafe(&["compile", SMALL]).out);
}

#[test]
fn replacing_a_file_keeps_its_link_and_its_mode() {
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    assert_eq!(ksafe(&["compile", SMALL, "-o", link.to_str().unwrap()]).code, 0);
    assert_eq!(fs::read_to_string(&file).unwrap(), ksafe(&["compile", SMALL]).out);
    assert!(link.is_symlink() && fs::metadata(&file).unwrap().permissions().mode() & 0o777 == 0o640);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let output = Command::new(PROGRAM)
        .args(["info", SMALL])
        .stdout(fs::File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("standard output"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut child = Command::new(PROGRAM)
        .args(["compile", LARGE])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn ctrl_c_ends_work_and_waiting_alike() {
    for ends_input in [true, false] {
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new(PROGRAM);
        let mut child = command
            .args(["compile", "-", "-o", "out"])
            .current_dir(&folder)
            .stdin(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut stdin = child.stdin.take().unwrap();
        // More than a pipe holds, so the program is under way once this returns.
        write!(stdin, "forall x. G(a_x -> X[40] b_x){}", " ".repeat(2 << 20)).unwrap();
        let _still_open = (!ends_input).then_some(stdin);
        assert!(
            Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
        );
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn small_jobs_fit_a_small_address_space() {
    for args in [
        &["compile", SMALL][..],
        &["equiv", SMALL, "forall x, y. G(a_x <-> a_y) & G F true"],
        &["info", LARGE],
    ] {
        let outcome = under_ulimit("-v 2000000", &[args, &["--threads", "2"]].concat());
        assert_eq!((outcome.code, &*outcome.err), (0, ""));
    }
}
