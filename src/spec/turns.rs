//! Runs two searches side by side, so that neither has to wait for the other to end.
//!
//! Which results count must not depend on the threads' speed. So each search counts its own work, and
//! once one has found something after work w, the other gets [`allowance`]`(w)`. A result counts exactly
//! if it came within the allowance that the other's result grants. That is a function of the two counts.
//! The running searches are only stopped early where the function would discard their result anyway.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;

use ksafe_core::{Error, ErrorKind, Limits, Result};

/// The work of one turn, where the searches share one processor: about a millisecond.
const TURN: u64 = 1 << 13;

/// The other search may have the smaller witness, so it gets some hundredths of a second, and a few times
/// what the first took.
fn allowance(work: u64) -> u64 {
    work.saturating_mul(4).saturating_add(32 * TURN)
}

struct Track {
    work: [AtomicU64; 2],
    allowed: [AtomicU64; 2],
    /// Which search may run; `None` if both may.
    turn: Mutex<Option<usize>>,
    changed: Condvar,
}

impl Track {
    fn spend(&self, side: usize, amount: u64) -> Result<()> {
        let before = self.work[side].fetch_add(amount, Relaxed);
        if before + amount > self.allowed[side].load(Relaxed) {
            return Err(Error::new(ErrorKind::Cancelled, "the other search has answered"));
        }
        if before / TURN != (before + amount) / TURN {
            self.set_turn(|turn| turn.map(|_| 1 - side));
            self.await_turn(side);
        }
        Ok(())
    }

    fn set_turn(&self, next: impl FnOnce(Option<usize>) -> Option<usize>) {
        let mut turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        *turn = next(*turn);
        self.changed.notify_one();
    }

    fn await_turn(&self, side: usize) {
        let turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        drop(self.changed.wait_while(turn, |turn| *turn == Some(1 - side)));
    }
}

/// Lets the other search run freely when this one ends, however it does.
struct Leaving<'a>(&'a Track);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        self.0.set_turn(|_| None);
    }
}

/// What `search` gives for sides 0 and 1. A side that took too long after the other had found something
/// has found nothing.
pub(super) fn in_turns<T: Send>(
    limits: &Limits,
    search: impl Fn(usize, &Limits) -> Result<Option<T>> + Sync,
) -> [Result<Option<T>>; 2] {
    let track = Arc::new(Track {
        work: Default::default(),
        allowed: [u64::MAX; 2].map(AtomicU64::new),
        turn: Mutex::new((rayon::current_num_threads() == 1).then_some(0)),
        changed: Condvar::new(),
    });
    let run = |side: usize| {
        let (_leaving, meter) = (Leaving(&track), track.clone());
        track.await_turn(side);
        let found = search(side, &limits.clone().with_meter(move |amount| meter.spend(side, amount)));
        if let Ok(Some(_)) = found {
            track.allowed[1 - side].store(allowance(track.work[side].load(Relaxed)), Relaxed);
        }
        found
    };
    // A task of the pool would not do: it may only start when the first search has ended.
    let mut found = thread::scope(|scope| match thread::Builder::new().spawn_scoped(scope, || run(1)) {
        Ok(second) => [run(0), second.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))],
        Err(cause) => [Err(Error::io("cannot start a thread", &cause)), Ok(None)],
    });
    for (side, found) in found.iter_mut().enumerate() {
        if track.work[side].load(Relaxed) > track.allowed[side].load(Relaxed) {
            *found = Ok(None);
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each side finds something after so many turns.
    fn finders(turns: [u64; 2], threads: usize) -> [bool; 2] {
        let search =
            |side: usize, limits: &Limits| (0..turns[side]).try_for_each(|_| limits.spend(TURN)).map(Some);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| in_turns(&Limits::default(), search)).map(|found| found.unwrap().is_some())
    }

    #[test]
    fn what_counts_depends_on_the_work_alone() {
        for threads in [1, 2].repeat(20) {
            assert_eq!(finders([u64::MAX, 3], threads), [false, true]);
            assert_eq!(finders([3, u64::MAX], threads), [true, false]);
            assert_eq!(finders([44, 3], threads), [true, true]);
            assert_eq!(finders([45, 3], threads), [false, true]);
        }
    }
}
