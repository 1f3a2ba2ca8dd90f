//! Finds a bad prefix among traces that arrive step by step, or in batches.
//!
//! A bad set has a last trace, so it is enough to search each trace against those before it. A batch is
//! stored first and then searched in parallel, each trace seeing the trie as it was just after itself.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ksafe_core::{Error, Limit, Limits, Propositions, Result, Trace, TraceSet, has_bit};
use ksafe_symbolic::Dfa;
use rayon::prelude::*;

use super::plan::Plan;
use super::search::{Effort, TupleSearch, View};
use super::trie::{NodeId, Place, Trie};
use super::violation::Violation;
use crate::Automaton;

/// Steps that are stored before they are searched: enough to keep the threads busy, and few enough that
/// their nodes are still in the cache.
const BATCH_STEPS: usize = 1 << 16;

/// Up to so many traces in so many nodes are searched before threads could be started.
const FEW_TRACES: usize = 8;
const FEW_NODES: usize = 1 << 12;

/// Finds a bad prefix among the traces that it is fed.
///
/// It looks at every set of at most as many traces as the automaton's arity. What follows the end of
/// a trace is unknown, so a set is reported only if it is bad however its traces go on.
///
/// Feed it step by step, and it reports a violation at once; or use [`add_traces`](Self::add_traces),
/// which works in parallel and finds the earliest position. Memory is linear in the steps that are not
/// a common prefix. Time is near linear if the property compares only traces that agree on some
/// signals, as noninterference does, and at worst grows as the number of traces to the arity.
/// A clone copies the traces so far, and goes on by itself.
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
#[derive(Clone)]
pub struct Monitor {
    plan: Arc<Plan>,
    trie: Trie,
    limits: Limits,
    /// The tuples of the trace that is being fed, if one is.
    search: TupleSearch,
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
        let (plan, masks) = Plan::new(automaton, &limits)?;
        Ok(Self {
            trie: Trie::new(plan.dfa.propositions().len(), masks),
            search: TupleSearch::new(&plan),
            plan: Arc::new(plan),
            limits,
            is_open: false,
            traces: 0,
            steps: 0,
            violation: None,
            failure: None,
        })
    }

    /// Forgets all traces, with any violation or failure, and starts the clock anew. Unlike [`new`](Self::new), it
    /// does not analyse the automaton again.
    pub fn reset(&mut self) {
        (self.trie, self.search, self.limits) =
            (self.trie.emptied(), TupleSearch::new(&self.plan), self.limits.restarted());
        (self.is_open, self.traces, self.steps, self.violation, self.failure) = Default::default();
    }

    /// The propositions that matter. Their numbers are the bits of a step.
    pub fn propositions(&self) -> &Propositions {
        self.plan.dfa.propositions()
    }

    /// The most traces in a set that it looks at.
    pub fn arity(&self) -> usize {
        self.plan.dfa.arity()
    }

    /// The number of states of the automaton that it runs.
    pub fn state_count(&self) -> usize {
        self.plan.dfa.state_count()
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
            let place = monitor.push(step, monitor.search.depth())?;
            let view =
                View::new(&monitor.plan, &monitor.trie, monitor.trie.trace_count() - 1, &monitor.limits);
            let found = monitor.search.advance(&view, Some(place))?;
            monitor.steps += 1;
            monitor.report(found.map(|traces| (monitor.search.depth(), traces)));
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
        self.attempt(|monitor| {
            monitor.close()?;
            if set.loop_start().is_some() {
                return Err(Error::input("a monitor takes finite traces, not lassos"));
            }
            let renumbered =
                (set.propositions() != monitor.propositions()).then(|| set.over(monitor.propositions()));
            let mut left = renumbered.as_ref().unwrap_or(set).traces();
            while !left.is_empty() {
                let totals = left
                    .iter()
                    .scan(0, |total, trace| Some(std::mem::replace(total, *total + trace.len() + 1)));
                let (batch, later) = left.split_at(totals.take_while(|&total| total < BATCH_STEPS).count());
                monitor.add_batch(batch)?;
                monitor.limits.report("traces", monitor.traces)?;
                left = later;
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
        let held = self.trie.ever_held();
        self.propositions().iter().filter(|&(prop, _)| !has_bit(&held, prop)).map(|(_, name)| name).collect()
    }

    /// The bytes that count against [`Limit::Memory`].
    pub fn memory(&self) -> usize {
        self.trie.bytes()
    }

    /// Takes the last trace out again, with the violation that it is part of. It must have come step by step.
    pub(super) fn forget_last(&mut self) {
        self.trie.forget_last();
        self.traces += usize::from(std::mem::take(&mut self.is_open));
        self.violation = None;
    }

    pub(super) fn dfa(&self) -> &Dfa {
        &self.plan.dfa
    }

    pub(super) fn trie(&self) -> &Trie {
        &self.trie
    }

    /// How many tuples were tried so far.
    pub(super) fn effort(&self) -> u64 {
        self.search.effort.tried
    }

    /// Tells what the traces so far have cost.
    pub(super) fn tell_cost(&self) {
        let Effort { tried, most_kept } = self.search.effort;
        self.limits.tell(|| {
            let (steps, nodes, bytes) = (self.steps, self.trie.len(), self.trie.bytes());
            format!(
                "monitor: {steps} steps are {nodes} nodes in {bytes} bytes; \
                 {tried} tuples were tried, and at most {most_kept} kept for one trace"
            )
        });
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<Option<&Violation>> {
        if self.failure.is_none() {
            self.failure = work(self).err();
        }
        self.failure.clone().map_or(Ok(self.violation.as_ref()), Err)
    }

    fn open(&mut self) -> Result<()> {
        self.is_open = true;
        self.search.restart(&self.plan);
        self.trie.start_trace();
        if self.violation.is_none() && self.plan.rejects_everything() {
            self.report(Some((0, vec![self.trie.trace_count() - 1])));
        }
        self.limits.admit(Limit::Memory, self.trie.bytes())
    }

    fn close(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_open) {
            if self.violation.is_none() {
                let view = View::new(&self.plan, &self.trie, self.trie.trace_count() - 1, &self.limits);
                let found = self.search.finish(&view, || usize::MAX)?;
                self.report(found.map(|traces| (self.search.depth(), traces)));
            }
            self.traces += 1;
        }
        Ok(())
    }

    /// Stores the step that follows `depth` others of the last trace.
    fn push(&mut self, step: &[u64], depth: usize) -> Result<Place> {
        if self.trie.len() >= NodeId::LIMIT {
            return Err(self
                .limits
                .exceeded(Limit::Memory)
                .with_remark("no monitor holds more than 2^31 steps"));
        }
        let place = self.trie.push(step, self.plan.pooling(depth));
        self.limits.admit(Limit::Memory, self.trie.bytes()).map(|()| place)
    }

    /// Stores all the traces, then searches each against those before it.
    fn add_batch(&mut self, batch: &[Trace]) -> Result<()> {
        // After a violation, only an earlier one is of interest.
        let horizon = self.violation.as_ref().map_or(usize::MAX, |found| found.position().saturating_sub(1));
        let mut walks: Vec<(usize, Vec<Place>)> = Vec::with_capacity(batch.len());
        for trace in batch {
            self.open()?;
            let steps = trace.steps().take(horizon).enumerate();
            let places = steps.map(|(depth, step)| self.push(step, depth)).collect::<Result<_>>()?;
            walks.push((self.trie.trace_count() - 1, places));
        }
        self.is_open = false;
        walks.retain(|&(trace, _)| self.trie.is_new(trace) && !self.plan.rejects_everything());

        let horizon = AtomicUsize::new(horizon);
        let walk = |search: &mut TupleSearch, (trace, places): &(usize, Vec<Place>)| -> Result<_> {
            let view = View::new(&self.plan, &self.trie, *trace, &self.limits);
            let before = search.effort;
            let found = search.walk(&view, places, || horizon.load(Relaxed))?;
            let found = found.map(|traces| {
                horizon.fetch_min(search.depth(), Relaxed);
                (search.depth(), traces)
            });
            Ok((found, search.effort_since(before)))
        };
        let found: Vec<_> = if walks.len() <= FEW_TRACES && self.trie.len() < FEW_NODES {
            walks
                .iter()
                .map(|places| walk(&mut TupleSearch::new(&self.plan), places))
                .collect::<Result<_>>()?
        } else {
            walks.par_iter().map_init(|| TupleSearch::new(&self.plan), walk).collect::<Result<_>>()?
        };
        self.search.effort = found.iter().fold(self.search.effort, |all, (_, effort)| all.and(*effort));
        self.report(found.into_iter().filter_map(|(found, _)| found).min_by_key(|&(position, _)| position));
        self.traces += batch.len();
        self.steps += batch.iter().map(|trace| trace.len() as u64).sum::<u64>();
        Ok(())
    }

    fn report(&mut self, found: Option<(usize, Vec<usize>)>) {
        if let Some((position, traces)) = found {
            self.violation = Some(Violation::new(&self.plan, &self.trie, traces, position));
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
