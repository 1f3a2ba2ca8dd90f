//! What belongs to the whole process, and so not in the library: memory, threads and signals.

use std::thread;
use std::time::Duration;

use ksafe::{Cancel, Error, Result};

/// The exit status after Ctrl-C, as shells have it.
pub const INTERRUPTED: u8 = 130;

/// Must be the first thing that `main` does.
#[allow(unsafe_code)]
pub fn tune_memory() {
    // oxidd reserves 1 GiB of stack for a worker that ksafe leaves idle, which `ulimit -v` may not allow.
    if std::env::var_os("OXIDD_STACK_SIZE").is_none() {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::set_var("OXIDD_STACK_SIZE", "1048576") };
    }
    // Freed tables are kept for the next ones. Giving them back interrupts every core, and getting
    // them again costs a page fault for each 4 KiB.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (option, bytes) in
        [(libc::M_MMAP_THRESHOLD, 32 << 20), (libc::M_TRIM_THRESHOLD, 128 << 20), (libc::M_TOP_PAD, 2 << 20)]
    {
        // SAFETY: it only sets a number, and no other thread is allocating.
        unsafe { libc::mallopt(option, bytes) };
    }
}

/// Makes this thread one of a pool, so that N threads never keep more than N cores busy, and watches
/// for signals, which cancel the work.
///
/// The other workers start a moment later, so a short run does not pay for them. Until then, or if
/// they cannot start, this thread does their share.
pub fn start_threads(count: Option<u16>) -> Result<Cancel> {
    const SHORT_RUN: Duration = Duration::from_millis(5);
    let mut workers = Vec::new();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(count.map_or(0, usize::from))
        .use_current_thread()
        .spawn_handler(|worker| {
            workers.push(worker);
            Ok(())
        })
        .build()
        .map_err(|cause| Error::input(format!("cannot start the threads: {cause}")))?;
    std::mem::forget(pool);
    let (cancel, watch) = catch_signals();
    let _ = thread::Builder::new().stack_size(1 << 17).spawn(move || {
        thread::sleep(SHORT_RUN);
        for worker in workers {
            let _ = thread::Builder::new().spawn(|| worker.run());
        }
        watch();
    });
    Ok(cancel)
}

/// Cancelled work cleans up after itself. Work that is blocked, as on reading a terminal, cannot
/// notice, and is ended here.
fn end_soon() {
    thread::sleep(Duration::from_millis(500));
    crate::console::clear_progress();
    crate::output::remove_unfinished();
    std::process::exit(INTERRUPTED.into());
}

/// What the signals cancel, and the watcher.
#[cfg(unix)]
fn catch_signals() -> (Cancel, impl FnOnce() + Send) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    let cancel = Cancel::new();
    let flag = cancel.clone();
    // With SIGXFSZ caught, a write past `ulimit -f` fails like any other.
    let hangup = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    let signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hangup));
    (cancel, move || {
        if signals.is_ok_and(|mut signals| signals.forever().any(|signal| signal != SIGXFSZ)) {
            flag.cancel();
            end_soon();
        }
    })
}

/// Whether whoever started us, such as `nohup`, wants this signal to do nothing.
#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
fn catch_signals() -> (Cancel, impl FnOnce() + Send) {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};
    let flag = Arc::<AtomicBool>::default();
    let _ = signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&flag));
    (Arc::clone(&flag).into(), move || {
        while !flag.load(Ordering::Relaxed) {
            thread::sleep(Duration::from_millis(100));
        }
        end_soon();
    })
}
