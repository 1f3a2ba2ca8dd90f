//! What belongs to the whole process, and so not in the library: memory, threads and signals.

use std::thread;

use ksafe::{Cancel, Error, Result};
use rayon::ThreadBuilder;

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

/// Makes this thread one of a pool, so that N threads never keep more than N cores busy.
///
/// The workers start each other and nobody waits for them, so a short run does not pay for a large pool.
/// If one cannot start, the rest do its share.
pub fn start_threads(count: Option<u16>) -> Result<()> {
    fn start(mut workers: Vec<ThreadBuilder>) {
        if let Some(worker) = workers.pop() {
            let _ = thread::Builder::new().spawn(move || {
                start(workers);
                worker.run();
            });
        }
    }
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
    start(workers);
    Ok(())
}

/// A signal cancels the work, which then cleans up after itself. Work that is blocked, as on reading
/// a terminal, cannot notice, and is ended from here.
#[cfg(unix)]
pub fn cancel_on_signal() -> Cancel {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
    let cancel = Cancel::new();
    let flag = cancel.clone();
    // With SIGXFSZ caught, a write past `ulimit -f` fails like any other.
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ]) {
        let _ = thread::Builder::new().stack_size(1 << 17).spawn(move || {
            if signals.forever().any(|signal| signal != SIGXFSZ) {
                flag.cancel();
                thread::sleep(std::time::Duration::from_millis(500));
                crate::console::clear_progress();
                crate::output::remove_unfinished();
                std::process::exit(INTERRUPTED.into());
            }
        });
    }
    cancel
}

#[cfg(not(unix))]
pub fn cancel_on_signal() -> Cancel {
    let flag = std::sync::Arc::default();
    let _ = signal_hook::flag::register(signal_hook::consts::SIGINT, std::sync::Arc::clone(&flag));
    flag.into()
}
