//! The budget of a search. It counts steps and not time, so that every run gives the same formula.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result};

/// A step is about one look-up in a hash table. The solvers count in units that take this many.
const STEPS_PER_SOLVER_UNIT: u64 = 4;
/// The clock and the cancel flag are looked at once in so many steps.
const STEPS_PER_CHECK: u64 = 1 << 14;

pub(super) struct Effort<'a> {
    pub limits: &'a Limits,
    spent: Cell<u64>,
    end: Cell<u64>,
    /// What was last too small for a job.
    short_of: Cell<Limit>,
}

impl<'a> Effort<'a> {
    /// With one part in `parts` of [`Limit::Effort`].
    pub fn new(limits: &'a Limits, parts: u64) -> Self {
        Self {
            limits,
            spent: Cell::new(0),
            end: Cell::new(limits.get(Limit::Effort) / parts),
            short_of: Cell::new(Limit::Effort),
        }
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    pub fn left(&self) -> u64 {
        self.end.get().saturating_sub(self.spent.get())
    }

    #[inline]
    pub fn spend(&self, steps: usize) -> Result<()> {
        let before = self.spent.get();
        let after = before.saturating_add(steps as u64);
        self.spent.set(after);
        if after > self.end.get() {
            return Err(self.limits.exceeded(Limit::Effort));
        }
        if before / STEPS_PER_CHECK == after / STEPS_PER_CHECK { Ok(()) } else { self.limits.check() }
    }

    /// Gives `job` at most so many of the steps that are left. `None` if they, or the room, were too few.
    pub fn within<T>(&self, steps: u64, job: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        let end = self.end.get();
        self.end.set(end.min(self.spent().saturating_add(steps)));
        let outcome = job();
        self.end.set(end);
        if let Err(ErrorKind::Limit(limit)) = outcome.as_ref().map_err(Error::kind) {
            self.short_of.set(limit);
        }
        Limits::unless_cramped(outcome)
    }

    /// The error for the last job that was cut short.
    pub fn shortage(&self) -> Error {
        self.limits.exceeded(self.short_of.get())
    }

    /// Like [`within`](Self::within), for a call to the solvers under the limits that it is given.
    pub fn solving<T>(&self, steps: u64, job: impl FnOnce(&Limits) -> Result<T>) -> Result<Option<T>> {
        let allowed = steps.min(self.left()) / STEPS_PER_SOLVER_UNIT;
        let count = Arc::new(AtomicU64::new(0));
        let meter = count.clone();
        let outcome = job(&self.limits.clone().with_meter(move |units| {
            match meter.fetch_add(units, Relaxed) + units > allowed {
                true => Err(Error::new(ErrorKind::Cancelled, "the proof has had its share of the work")),
                false => Ok(()),
            }
        }));
        // Threads may overshoot by different amounts, so no more than the allowance is charged.
        let used = count.load(Relaxed);
        self.spent.set(self.spent() + used.min(allowed) * STEPS_PER_SOLVER_UNIT);
        if used > allowed { self.limits.check().map(|()| None) } else { Limits::unless_cramped(outcome) }
    }
}

/// Some of `items` that `suffice`, of which none can be left out. All of them must suffice, and more
/// must never do harm. Earlier items are preferred. For k of n items it asks about 2k log n times.
pub(super) fn fewest<T: Copy>(items: &[T], mut suffice: impl FnMut(&[T]) -> Result<bool>) -> Result<Vec<T>> {
    fn besides<T: Copy>(
        given: &[T],
        is_new: bool,
        items: &[T],
        suffice: &mut impl FnMut(&[T]) -> Result<bool>,
    ) -> Result<Vec<T>> {
        if is_new && suffice(given)? {
            return Ok(Vec::new());
        }
        if items.len() <= 1 {
            return Ok(items.to_vec());
        }
        let (early, late) = items.split_at(items.len() / 2);
        let late = besides(&[given, early].concat(), true, late, suffice)?;
        let early = besides(&[given, &late].concat(), !late.is_empty(), early, suffice)?;
        Ok([early, late].concat())
    }
    besides(&[], true, items, &mut suffice)
}
