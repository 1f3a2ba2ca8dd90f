//! A bound on the work of analysing the automaton.

use ksafe_core::Limits;

/// Units of a few nanoseconds and bytes each, so that one analysis takes some tens of milliseconds and
/// megabytes. More would delay every run on a large automaton, to speed up only those on large logs.
const UNITS: usize = 1 << 23;

/// The clock is read once in so many units, which is well under a millisecond.
const UNITS_PER_CHECK: usize = 1 << 16;

/// What an analysis may still spend. What it leaves out only costs speed later.
pub(super) struct Budget<'l> {
    left: usize,
    limits: &'l Limits,
}

impl<'l> Budget<'l> {
    pub fn new(limits: &'l Limits) -> Self {
        Self::with_more(0, limits)
    }

    /// For an analysis of traces, which may take longer if they are many.
    pub fn with_more(units: usize, limits: &'l Limits) -> Self {
        Self { left: UNITS.saturating_add(units), limits }
    }

    /// `None` once it is spent, or the user's time is.
    #[inline]
    pub fn spend(&mut self, amount: usize) -> Option<()> {
        let before = self.left;
        self.left = before.saturating_sub(amount);
        if before / UNITS_PER_CHECK != self.left / UNITS_PER_CHECK && self.limits.check().is_err() {
            self.left = 0;
        }
        (self.left > 0).then_some(())
    }
}
