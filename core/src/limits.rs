use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::memory::default_memory;
use crate::{Error, ErrorKind, Heuristic, Limit, Result};

/// Stops work from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A flag that is not yet raised.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the calls that watch this flag return [`ErrorKind::Cancelled`] when they next look at it.
    /// Work that is nearly done may still give its result.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl From<Arc<AtomicBool>> for Cancel {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

/// How far long work has come. See [`Limits::with_progress`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What is being counted, such as "states", for a person to read.
    pub counted: &'a str,
    /// The count so far. It starts again with each stage of the work.
    pub count: u64,
}

type Watcher = dyn Fn(Progress<'_>) + Send + Sync;
type Listener = dyn Fn(&str) + Send + Sync;
type Meter = dyn Fn(u64) -> Result<()> + Send + Sync;

/// The budget of a call, and the means to watch and cancel it.
///
/// Passing a limit is an ordinary [`Error`]. It spoils nothing: the same values can be used again.
#[derive(Clone)]
pub struct Limits {
    chosen: [Option<u64>; Limit::COUNT],
    memory: u64,
    deadline: Option<Instant>,
    cancel: Option<Cancel>,
    progress: Option<Arc<Watcher>>,
    commentary: Option<Arc<Listener>>,
    meter: Option<Arc<Meter>>,
    setting_name: fn(Limit) -> String,
    option_name: fn(&str) -> String,
    /// A bit for each heuristic that is switched off.
    shunned: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            chosen: [None; Limit::COUNT],
            memory: default_memory(),
            deadline: None,
            cancel: None,
            progress: None,
            commentary: None,
            meter: None,
            setting_name: |limit| format!("Limit::{limit:?}"),
            option_name: |method| format!("`{method}`"),
            shunned: 0,
        }
    }
}

impl Limits {
    /// Sets one limit.
    #[must_use]
    pub fn with(mut self, limit: Limit, most: u64) -> Self {
        self.chosen[limit as usize] = Some(most);
        match limit {
            Limit::Memory => self.memory = most,
            Limit::Time => self.deadline = None,
            _ => {}
        }
        self
    }

    /// Sets [`Limit::Time`], rounded up to milliseconds.
    #[must_use]
    pub fn with_time(self, time: Duration) -> Self {
        self.with(Limit::Time, time.as_nanos().div_ceil(1_000_000).try_into().unwrap_or(u64::MAX))
    }

    /// Watches a flag that another thread may raise.
    #[must_use]
    pub fn with_cancel(mut self, cancel: Cancel) -> Self {
        self.cancel = Some(cancel);
        self
    }

    /// Calls `progress` now and then during long work, from any thread.
    #[must_use]
    pub fn with_progress(mut self, progress: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(progress));
        self
    }

    /// Calls `commentary` with a line for each choice that the work makes, and for what it cost: the
    /// variable order, the sizes of the automata on the way, the engine that answered. The lines are
    /// for a person to read, and may come from any thread.
    #[must_use]
    pub fn with_commentary(mut self, commentary: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.commentary = Some(Arc::new(commentary));
        self
    }

    /// Says what your own users call each limit, such as a flag, for the errors that advise raising it.
    #[must_use]
    pub fn with_setting_names(mut self, name: fn(Limit) -> String) -> Self {
        self.setting_name = name;
        self
    }

    /// Likewise for the other options that messages advise. `name` gets the method that sets one, such as
    /// `"ParseOptions::with_dialect"`.
    #[must_use]
    pub fn with_option_names(mut self, name: fn(&str) -> String) -> Self {
        self.option_name = name;
        self
    }

    /// What the user calls the option that this method sets.
    #[doc(hidden)]
    pub fn option_name(&self, method: &str) -> String {
        (self.option_name)(method)
    }

    /// Switches a shortcut off.
    #[must_use]
    pub fn without(mut self, heuristic: Heuristic) -> Self {
        self.shunned |= heuristic.bit();
        self
    }

    /// Whether a shortcut is on.
    #[doc(hidden)]
    pub fn uses(&self, heuristic: Heuristic) -> bool {
        self.shunned & heuristic.bit() == 0
    }

    /// Adds a line to the commentary. It is not even made unless someone listens.
    #[doc(hidden)]
    pub fn tell(&self, line: impl FnOnce() -> String) {
        if let Some(commentary) = &self.commentary {
            commentary(&line());
        }
    }

    /// Passes all that is [spent](Self::spend) to `meter`, whose error ends the work.
    #[doc(hidden)]
    #[must_use]
    pub fn with_meter(mut self, meter: impl Fn(u64) -> Result<()> + Send + Sync + 'static) -> Self {
        self.meter = Some(Arc::new(meter));
        self
    }

    /// These limits with the clock running, if it is not yet. Each call starts its own clock;
    /// start it yourself to spread one time limit over several calls.
    #[must_use]
    pub fn started(&self) -> Self {
        let from_now = |ms| Instant::now().checked_add(Duration::from_millis(ms));
        let deadline = self.deadline.or_else(|| self.chosen[Limit::Time as usize].and_then(from_now));
        Self { deadline, ..self.clone() }
    }

    /// These limits with the clock started anew.
    #[doc(hidden)]
    #[must_use]
    pub fn restarted(&self) -> Self {
        Self { deadline: None, ..self.clone() }.started()
    }

    /// The value in force; `u64::MAX` if there is no limit.
    pub fn get(&self, limit: Limit) -> u64 {
        self.chosen[limit as usize].unwrap_or(match limit {
            Limit::Nodes => self.memory / 80,
            Limit::States => self.memory / 1024,
            Limit::Memory => self.memory,
            Limit::FileSize => 1 << 30,
            Limit::Nesting => 1_000_000,
            Limit::Quantifiers => 32,
            Limit::Propositions => 1_000_000,
            Limit::Delay => 100_000,
            Limit::GuardSize => 1_000_000,
            Limit::Effort => 100_000_000,
            Limit::Time | Limit::Queries | Limit::Depth => u64::MAX,
        })
    }

    /// Whether the limit was set, and is not just the default.
    #[doc(hidden)]
    pub fn is_chosen(&self, limit: Limit) -> bool {
        self.chosen[limit as usize].is_some()
    }

    /// These limits, lowered to the given ones where they are higher.
    #[doc(hidden)]
    #[must_use]
    pub fn within(&self, room: impl IntoIterator<Item = (Limit, u64)>) -> Self {
        room.into_iter()
            .fold(self.clone(), |small, (limit, most)| small.with(limit, most.min(self.get(limit))))
    }

    /// Tries `work` in less room. `None` if the room was too little, so that another way can be tried;
    /// running out of time and being cancelled stay errors.
    #[doc(hidden)]
    pub fn attempt<T>(
        &self,
        room: impl IntoIterator<Item = (Limit, u64)>,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<Option<T>> {
        Self::unless_cramped(work(&self.within(room)))
    }

    /// `None` if the work ran out of room, for the caller to try another way under the same limits.
    #[doc(hidden)]
    pub fn unless_cramped<T>(outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(error) if error.is_lack_of_room() => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// The time that is left, if the clock is running.
    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Fails if `amount` is past the limit.
    #[inline]
    #[doc(hidden)]
    pub fn admit(&self, limit: Limit, amount: usize) -> Result<()> {
        if amount as u64 > self.get(limit).min(limit.ceiling()) { Err(self.exceeded(limit)) } else { Ok(()) }
    }

    /// What the user calls this limit.
    #[doc(hidden)]
    pub fn setting_name(&self, limit: Limit) -> String {
        (self.setting_name)(limit)
    }

    /// The error that names this limit, and the setting that raises it.
    #[cold]
    #[doc(hidden)]
    pub fn exceeded(&self, limit: Limit) -> Error {
        let (most, unit, option) = (self.get(limit), limit.unit(), self.setting_name(limit));
        if most > limit.ceiling() {
            let message = format!("ksafe cannot number more than {} {unit}", limit.ceiling());
            return Error::new(ErrorKind::Limit(limit), message);
        }
        let amount = match limit {
            Limit::Time => format!("{} s", most as f64 / 1000.0),
            Limit::Depth if most == 1 => "1 step".to_owned(),
            _ => format!("{most} {unit}"),
        };
        Error::new(
            ErrorKind::Limit(limit),
            format!("the limit of {amount} was reached (raise it with {option})"),
        )
    }

    /// Fails if the work was cancelled or its time is up. Reads the clock only if it is running.
    #[inline]
    pub fn check(&self) -> Result<()> {
        self.spend(1)
    }

    /// Counts so many small operations as done, then does [`check`](Self::check).
    #[inline]
    #[doc(hidden)]
    pub fn spend(&self, work: u64) -> Result<()> {
        if let Some(meter) = &self.meter {
            meter(work)?;
        }
        if self.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
            return Err(Error::new(ErrorKind::Cancelled, "cancelled"));
        }
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(self.exceeded(Limit::Time)),
            _ => Ok(()),
        }
    }

    /// Reports progress, then does [`check`](Self::check).
    #[doc(hidden)]
    pub fn report(&self, counted: &str, count: usize) -> Result<()> {
        if let Some(progress) = &self.progress {
            progress(Progress { counted, count: count as u64 });
        }
        self.check()
    }
}

impl fmt::Debug for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Limits");
        for limit in [Limit::Nodes, Limit::States, Limit::Time, Limit::Memory] {
            fields.field(&format!("{limit:?}"), &self.get(limit));
        }
        fields.finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_passed_limit_names_its_setting() {
        let limits = Limits::default().with(Limit::States, 10);
        assert!(limits.admit(Limit::States, 10).is_ok());
        let error = limits.admit(Limit::States, 11).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::States));
        assert!(error.message().ends_with("(raise it with Limit::States)"));
        let named = limits.with_setting_names(|_| "the slider".to_owned());
        assert!(named.exceeded(Limit::States).message().ends_with("(raise it with the slider)"));
    }

    #[test]
    fn no_setting_admits_more_than_can_be_numbered() {
        for limit in [Limit::Nodes, Limit::States] {
            let error = Limits::default().with(limit, u64::MAX).admit(limit, 1 << 30).unwrap_err();
            assert!(error.kind() == ErrorKind::Limit(limit) && error.message().contains("cannot number"));
        }
    }

    #[test]
    fn an_attempt_swallows_a_lack_of_room_but_not_of_time() {
        let work = |small: &Limits| small.check().and(small.admit(Limit::States, 11));
        assert_eq!(Limits::default().attempt([(Limit::States, 10)], work).unwrap(), None);
        let late = Limits::default().with_time(Duration::ZERO).started();
        assert!(late.attempt([(Limit::States, 10)], work).is_err());
    }

    #[test]
    fn the_clock_runs_only_once_started() {
        let limits = Limits::default().with_time(Duration::ZERO);
        assert!(limits.check().is_ok());
        assert_eq!(limits.started().check().unwrap_err().kind(), ErrorKind::Limit(Limit::Time));
    }
}
