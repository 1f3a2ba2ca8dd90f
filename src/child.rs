//! What ABC and external teachers share: they must not outlive us.

use std::process::Command;

/// Gives the child a process group of its own. Ctrl-C then reaches only us, who stop the group in
/// good order. On Linux the child also dies if we are killed.
pub(crate) fn tie_to_this_thread(_command: &mut Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(_command, 0);
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Signal, set_parent_process_death_signal};
        let on_start = || Ok(set_parent_process_death_signal(Some(Signal::KILL))?);
        #[allow(unsafe_code)]
        // SAFETY: between fork and exec, the closure makes one system call and allocates nothing.
        unsafe {
            std::os::unix::process::CommandExt::pre_exec(_command, on_start)
        };
    }
}
