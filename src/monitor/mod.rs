//! Watching traces for a bad prefix.
//!
//! The traces live in one trie (`store`). Each new trace is walked against it (`judge`), keeping only
//! the tuples that are undecided. Before any trace arrives, the automaton is analysed for the state
//! that tuples need not be kept in (`rest`), and for the bits that partners must share (`keys`).
//! `stepper` steps the automaton, and `unknown` does so for tuples in which a trace has ended.

mod judge;
mod keys;
mod rest;
mod rules;
mod stepper;
mod store;
mod unknown;
mod violation;

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ksafe_core::{Error, Limit, Limits, Propositions, Result, Trace, TraceSet, has_bit};
use rayon::prelude::*;

pub use violation::Violation;

use crate::Automaton;
use judge::{Judge, View};
use rules::Rules;
use store::{NodeId, Place, Store};

/// Finds a bad prefix among the traces that it is fed.
///
/// It looks at every set of at most as many traces as the automaton's arity. What follows the end of
/// a trace is unknown, so a set is reported only if it is bad however its traces go on.
///
/// Feed it step by step, and it reports a violation at once; or use [`add_traces`](Self::add_traces),
/// which works in parallel and finds the earliest position. Memory is linear in the steps that are not
/// a common prefix. Time is near linear if the property compares only traces that agree on some
/// signals, as noninterference does, and at worst grows as the number of traces to the arity.
///
/// ```
/// use ksafe::{Limits, Monitor, Spec};
///
/// let limits = Limits::default();
/// let automaton = Spec::parse("forall x, y. (o_x <-> o_y) W !(i_x <-> i_y)")?.compile(&limits)?;
/// let mut monitor = Monitor::new(&automaton, &limits)?;
///
/// monitor.start_trace()?;
/// monitor.step_by_names(["i", "o"])?;
/// monitor.start_trace()?;
/// let violation = monitor.step_by_names(["i"])?.expect("the same input gave another output");
/// assert_eq!((violation.traces(), violation.position()), (&[0, 1][..], 1));
/// # Ok::<(), ksafe::Error>(())
/// ```
pub struct Monitor {
    rules: Rules,
    store: Store,
    limits: Limits,
    /// The tuples of the trace that is being fed, if one is.
    judge: Judge,
    is_open: bool,
    traces: usize,
    steps: u64,
    violation: Option<Violation>,
    failure: Option<Error>,
}

impl Monitor {
    /// A monitor that has seen no traces. Takes time about linear in the automaton.
    ///
    /// The limits hold for its whole life, and the clock starts now. Once a call has failed, every
    /// later one fails alike: a monitor never goes on with traces missing.
    pub fn new(automaton: &Automaton, limits: &Limits) -> Result<Self> {
        let limits = limits.started();
        let (rules, masks) = Rules::new(automaton, &limits)?;
        Ok(Self {
            store: Store::new(rules.dfa.propositions().len(), masks),
            judge: Judge::default(),
            rules,
            limits,
            is_open: false,
            traces: 0,
            steps: 0,
            violation: None,
            failure: None,
        })
    }

    /// The propositions that matter. Their numbers are the bits of a step.
    pub fn propositions(&self) -> &Propositions {
        self.rules.dfa.propositions()
    }

    /// Starts a trace, after ending the last one if it is still open.
    ///
    /// Like the other feeding methods, it returns the violation if there is one by now. After a
    /// violation, single steps are ignored.
    pub fn start_trace(&mut self) -> Result<Option<&Violation>> {
        self.attempt(|monitor| {
            monitor.close()?;
            monitor.open()
        })
    }

    /// Adds a step to the open trace, starting one if there is none. The step is a bit set over
    /// [`propositions`](Self::propositions); see [`has_bit`](crate::has_bit).
    /// These are not numbered like the propositions of the [`Spec`](crate::Spec).
    ///
    /// At its step `n`, the trace is judged together with the earlier ones cut to `n` steps.
    pub fn step(&mut self, step: &[u64]) -> Result<Option<&Violation>> {
        self.attempt(|monitor| {
            if !monitor.is_open {
                monitor.open()?;
            }
            if monitor.violation.is_some() {
                return Ok(());
            }
            let place = monitor.push(step, monitor.judge.depth())?;
            let view =
                View::new(&monitor.rules, &monitor.store, monitor.store.trace_count() - 1, &monitor.limits);
            let found = monitor.judge.advance(&view, Some(place))?;
            monitor.steps += 1;
            monitor.report(found.map(|traces| (monitor.judge.depth(), traces)));
            Ok(())
        })
    }

    /// Like [`step`](Self::step), given the names that hold. Other names are ignored, misspelt ones
    /// too: see [`never_true`](Self::never_true).
    pub fn step_by_names(
        &mut self,
        names: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<Option<&Violation>> {
        self.step(&self.propositions().step(names))
    }

    /// Ends the open trace, and judges it together with the remaining steps of longer ones.
    pub fn end_trace(&mut self) -> Result<Option<&Violation>> {
        self.attempt(Self::close)
    }

    /// Adds whole finite traces, on rayon's threads. Lassos are refused.
    ///
    /// Propositions are matched by name, and one that the set lacks is false throughout. The set is
    /// copied unless it is over [`propositions`](Self::propositions).
    ///
    /// If all traces come this way, in any number of calls, the violation has the least position that
    /// is possible. It does not depend on the number of threads.
    pub fn add_traces(&mut self, set: &TraceSet) -> Result<Option<&Violation>> {
        const BATCH_STEPS: usize = 1 << 16;
        self.attempt(|monitor| {
            monitor.close()?;
            if set.loop_start().is_some() {
                return Err(Error::input("a monitor takes finite traces, not lassos"));
            }
            let renumbered =
                (set.propositions() != monitor.propositions()).then(|| set.over(monitor.propositions()));
            let mut rest = renumbered.as_ref().unwrap_or(set).traces();
            while !rest.is_empty() {
                let totals = rest
                    .iter()
                    .scan(0, |total, trace| Some(std::mem::replace(total, *total + trace.len() + 1)));
                let (batch, later) = rest.split_at(totals.take_while(|&total| total < BATCH_STEPS).count());
                monitor.add_batch(batch)?;
                monitor.limits.report("traces", monitor.traces)?;
                rest = later;
            }
            Ok(())
        })
    }

    /// The violation, if there is one so far.
    pub fn violation(&self) -> Option<&Violation> {
        self.violation.as_ref()
    }

    /// How many traces have ended and are checked.
    pub fn trace_count(&self) -> usize {
        self.traces
    }

    /// How many steps are checked, in all traces together.
    pub fn step_count(&self) -> u64 {
        self.steps
    }

    /// The propositions that have held at no step so far. Look at these before you trust a monitor that
    /// found nothing: a name that the log spells otherwise is false throughout. Linear in the steps.
    pub fn never_true(&self) -> Vec<&str> {
        let held = self.store.ever_held();
        self.propositions().iter().filter(|&(prop, _)| !has_bit(&held, prop)).map(|(_, name)| name).collect()
    }

    /// The bytes that count against [`Limit::Memory`].
    pub fn memory(&self) -> usize {
        self.store.bytes()
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<Option<&Violation>> {
        if self.failure.is_none() {
            self.failure = work(self).err();
        }
        self.failure.clone().map_or(Ok(self.violation.as_ref()), Err)
    }

    fn open(&mut self) -> Result<()> {
        self.is_open = true;
        self.judge.restart();
        self.store.start_trace();
        if self.violation.is_none() && self.rules.rejects_everything() {
            self.report(Some((0, vec![self.store.trace_count() - 1])));
        }
        self.limits.admit(Limit::Memory, self.store.bytes())
    }

    fn close(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_open) {
            if self.violation.is_none() {
                let view = View::new(&self.rules, &self.store, self.store.trace_count() - 1, &self.limits);
                let found = self.judge.finish(&view, || usize::MAX)?;
                self.report(found.map(|traces| (self.judge.depth(), traces)));
            }
            self.traces += 1;
        }
        Ok(())
    }

    /// Stores the step that follows `depth` others of the last trace.
    fn push(&mut self, step: &[u64], depth: usize) -> Result<Place> {
        if self.store.len() >= NodeId::LIMIT {
            return Err(self
                .limits
                .exceeded(Limit::Memory)
                .with_remark("no monitor holds more than 2^31 steps"));
        }
        let place = self.store.push(step, self.rules.rest(depth).map(|_| depth));
        self.limits.admit(Limit::Memory, self.store.bytes()).map(|()| place)
    }

    /// Stores all the traces, then judges each against those before it.
    fn add_batch(&mut self, batch: &[Trace]) -> Result<()> {
        // After a violation, only an earlier one is of interest.
        let horizon = self.violation.as_ref().map_or(usize::MAX, |found| found.position().saturating_sub(1));
        let mut walks: Vec<(usize, Vec<Place>)> = Vec::with_capacity(batch.len());
        for trace in batch {
            self.open()?;
            let steps = trace.steps().take(horizon).enumerate();
            let places = steps.map(|(depth, step)| self.push(step, depth)).collect::<Result<_>>()?;
            walks.push((self.store.trace_count() - 1, places));
        }
        self.is_open = false;
        walks.retain(|&(trace, _)| self.store.is_new(trace) && !self.rules.rejects_everything());

        let horizon = AtomicUsize::new(horizon);
        let walk = |judge: &mut Judge, (trace, places): &(usize, Vec<Place>)| -> Result<_> {
            let view = View::new(&self.rules, &self.store, *trace, &self.limits);
            let found = judge.walk(&view, places, || horizon.load(Relaxed))?;
            Ok(found.map(|traces| {
                horizon.fetch_min(judge.depth(), Relaxed);
                (judge.depth(), traces)
            }))
        };
        // Starting threads takes longer than judging a handful of traces.
        let found: Vec<_> = if walks.len() <= 8 && self.store.len() < 1 << 12 {
            walks.iter().map(|places| walk(&mut Judge::default(), places)).collect::<Result<_>>()?
        } else {
            walks.par_iter().map_init(Judge::default, walk).collect::<Result<_>>()?
        };
        self.report(found.into_iter().flatten().min_by_key(|&(position, _)| position));
        self.traces += batch.len();
        self.steps += batch.iter().map(|trace| trace.len() as u64).sum::<u64>();
        Ok(())
    }

    fn report(&mut self, found: Option<(usize, Vec<usize>)>) {
        if let Some((position, traces)) = found {
            self.violation = Some(Violation::new(&self.rules, &self.store, traces, position));
        }
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor")
            .field("traces", &self.traces)
            .field("steps", &self.steps)
            .field("violation", &self.violation)
            .finish_non_exhaustive()
    }
}
