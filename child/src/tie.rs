//! Makes a child, and all that it starts, end when we do.
//!
//! The child leads a process group of its own. Ctrl-C then reaches only us, who stop the group in good
//! order. If we are killed instead, Linux does it for us. Its signal on a parent's death reaches only
//! the child, which may be a launcher script, so the child also holds one end of a pipe whose other end
//! only we hold. Nothing is ever written, and when our end closes the kernel kills the whole group.

use std::io;
use std::process::Command;

/// The child's group may be killed as soon as this is dropped, or the thread that spawned it ends.
pub(crate) struct Tie {
    #[cfg(target_os = "linux")]
    _lifeline: io::PipeWriter,
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub(crate) fn tie(command: &mut Command) -> io::Result<Tie> {
    use std::os::fd::AsRawFd;
    use std::os::unix::process::CommandExt;

    use rustix::process::{Signal, getpid, set_parent_process_death_signal};

    /// Chooses the signal that `O_ASYNC` sends. The libc crate does not name it on every target.
    const F_SETSIG: libc::c_int = 10;

    let (watched, lifeline) = io::pipe()?;
    let on_start = move || {
        let group = -getpid().as_raw_nonzero().get();
        let inherited = (libc::F_SETFD, 0);
        for (setting, value) in
            [inherited, (libc::F_SETOWN, group), (F_SETSIG, libc::SIGKILL), (libc::F_SETFL, libc::O_ASYNC)]
        {
            // SAFETY: the descriptor is open, and each setting takes an integer. A sandbox may refuse
            // one, which leaves the signal below.
            unsafe { libc::fcntl(watched.as_raw_fd(), setting, value) };
        }
        Ok(set_parent_process_death_signal(Some(Signal::KILL))?)
    };
    // SAFETY: between fork and exec, the closure only makes system calls and allocates nothing.
    unsafe { command.process_group(0).pre_exec(on_start) };
    Ok(Tie { _lifeline: lifeline })
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn tie(_command: &mut Command) -> io::Result<Tie> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(_command, 0);
    Ok(Tie {})
}
