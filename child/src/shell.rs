//! Command lines that users have written for their shell.

use std::process::Command;

/// The command that has the shell run a line.
#[cfg(not(windows))]
pub fn in_shell(line: &str) -> Command {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", line]);
    command
}

/// `cmd` does not undo the backslashes that `arg` puts before quotes. With `/S` it strips the outer pair of quotes and
/// runs the rest as it stands.
#[cfg(windows)]
pub fn in_shell(line: &str) -> Command {
    use std::os::windows::process::CommandExt;

    let mut command = Command::new("cmd");
    command.args(["/S", "/C"]).raw_arg(format!("\"{line}\""));
    command
}
