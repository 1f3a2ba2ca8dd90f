//! Monitors a policy of any size.
//!
//! A set of traces is a bad prefix of a conjunction if it is one of some conjunct, or else if the conjuncts fail
//! only together. So the least position among the [lanes](super::lane) and the [joint](super::joint) checks is that
//! of the whole, without its automaton.

use ksafe_core::{BusStyle, Limit, Limits, Note, Propositions, Result, Trace, TraceSet, split_index};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::coverage::{Coverage, Sample, rules_of};
use super::feed::Monitor;
use super::joint::Joint;
use super::lane::Lane;
use super::pieces::{Piece, pieces};
use super::violation::Violation;
use crate::{Automaton, Spec};

/// So many lanes take a batch of traces in parallel.
const LANES_AT_ONCE: usize = 8;

/// What a panel is to watch for.
pub(crate) struct Brief<'a> {
    pub spec: &'a Spec,
    /// Its automaton, if that is at hand.
    pub automaton: Option<&'a Automaton>,
    pub arity: Option<usize>,
    /// Propositions that the steps have after those of the policy, only to be shown.
    pub shown: &'a Propositions,
}

pub(crate) struct Panel {
    propositions: Propositions,
    /// How many of them are only shown. For each, a step has one more bit, which is stored with it.
    shown: usize,
    arity: usize,
    lanes: Vec<Lane>,
    joints: Vec<Joint>,
    /// The traces as they came, unless one lane has just that.
    archive: Option<Vec<Trace>>,
    lengths: Vec<usize>,
    /// How many traces are checked, and how many steps have come.
    checked: usize,
    steps: u64,
    /// The violation that the joint checks have found.
    joint: Option<Violation>,
    limits: Limits,
}

impl Panel {
    /// Compiles the policy. `notes` gets what it cannot catch.
    pub fn new(brief: &Brief<'_>, notes: &mut Vec<Note>, limits: &Limits) -> Result<Self> {
        let pieces = match brief.automaton {
            Some(automaton) => vec![Piece::whole(automaton.clone())],
            None => pieces(brief.spec, brief.arity, notes, limits)?,
        };
        // A rule is blamed by its own signals, also those that the other rules make idle.
        let of_rules = Some(brief.spec.propositions()).filter(|_| !brief.spec.rules().is_empty());
        let needed = pieces.iter().map(Piece::needs).chain(of_rules);
        let mut propositions: Propositions =
            needed.flat_map(Propositions::iter).map(|(_, name)| name).collect();
        let judged = propositions.len();
        // Only the high bits of `count_x < 40` matter, but a report should show the number.
        let bus = |name| {
            split_index(name).filter(|(_, style, _)| *style == BusStyle::Square).map(|(stem, ..)| stem)
        };
        let all = || brief.spec.propositions().iter().map(|(_, name)| name);
        let buses: FxHashSet<&str> =
            all().filter(|name| propositions.get(name).is_some()).filter_map(bus).collect();
        let rest = all().filter(|name| bus(name).is_some_and(|stem| buses.contains(stem)));
        rest.chain(brief.shown.iter().map(|(_, name)| name)).for_each(|name| _ = propositions.add(name));

        let arity = pieces.iter().map(|piece| piece.automaton.arity()).chain(brief.arity).max().unwrap_or(1);
        let joints = Joint::all(&pieces, arity, &propositions, limits)?;
        let lanes = pieces
            .into_iter()
            .map(|piece| Lane::new(piece, &propositions, limits))
            .collect::<Result<Vec<_>>>()?;
        let is_plain = matches!(&lanes[..], [only] if only.is_plain()) && joints.is_empty();
        Ok(Self {
            shown: propositions.len() - judged,
            propositions,
            arity,
            lanes,
            joints,
            archive: (!is_plain).then(Vec::new),
            lengths: Vec::new(),
            checked: 0,
            steps: 0,
            joint: None,
            limits: limits.clone(),
        })
    }

    /// The propositions of a step, and how many of the last are only shown.
    pub fn propositions(&self) -> (&Propositions, usize) {
        (&self.propositions, self.shown)
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The first of the monitors.
    pub fn monitor(&self) -> &Monitor {
        &self.lanes[0].monitor
    }

    pub fn state_count(&self) -> usize {
        self.lanes.iter().map(|lane| lane.monitor.state_count()).sum()
    }

    /// How many traces are checked, and how many steps.
    pub fn totals(&self) -> (usize, u64) {
        (self.checked, self.steps)
    }

    pub fn memory(&self) -> usize {
        let step = (self.propositions.len() + self.shown).div_ceil(64) * size_of::<u64>();
        let archive =
            self.archive.as_ref().map_or(0, |traces| size_of_val(&traces[..]) + self.steps as usize * step);
        archive + self.lanes.iter().map(|lane| lane.monitor.memory()).sum::<usize>()
    }

    #[inline]
    pub fn has_violation(&self) -> bool {
        self.joint.is_some() || self.lanes.iter().any(|lane| lane.monitor.violation().is_some())
    }

    fn earliest(&self) -> Option<&Violation> {
        let all = self.lanes.iter().filter_map(|lane| lane.monitor.violation()).chain(&self.joint);
        all.min_by_key(|found| (found.position(), found.traces().len()))
    }

    /// The earliest violation so far, over all [`propositions`](Self::propositions) and the bits after them.
    pub fn violation(&self) -> Option<Violation> {
        let found = self.earliest()?;
        let Some(archive) = &self.archive else { return Some(found.clone()) };
        let mut traces: Vec<Trace> = found.traces().iter().map(|&trace| archive[trace].clone()).collect();
        traces.iter_mut().for_each(|trace| trace.truncate(found.position()));
        Some(found.with_witness(TraceSet::new(self.propositions.clone(), traces)))
    }

    /// Starts a trace. The last one must have ended.
    pub fn start_trace(&mut self) -> Result<()> {
        self.lengths.push(0);
        self.archive
            .iter_mut()
            .for_each(|traces| traces.push(Trace::new(self.propositions.len() + self.shown)));
        self.lanes.iter_mut().try_for_each(Lane::start_trace)?;
        self.judge_jointly(|joint, traces, limits| joint.after_step(traces, limits))
    }

    /// Adds a step to the last trace. After a violation, it is only counted.
    #[inline]
    pub fn step(&mut self, step: &[u64]) -> Result<()> {
        if !self.has_violation() {
            self.lanes.iter_mut().try_for_each(|lane| lane.step(step))?;
            self.lengths.last_mut().into_iter().for_each(|length| *length += 1);
            if let Some(trace) = self.archive.as_mut().and_then(|traces| traces.last_mut()) {
                trace.push(step);
                self.limits.admit(Limit::Memory, self.memory())?;
                self.judge_jointly(|joint, traces, limits| joint.after_step(traces, limits))?;
            }
        }
        self.steps += 1;
        Ok(())
    }

    pub fn end_trace(&mut self) -> Result<()> {
        if !self.has_violation() {
            self.lanes.iter_mut().try_for_each(|lane| lane.monitor.end_trace().map(drop))?;
            self.judge_traces(self.lengths.len() - 1)?;
        }
        self.checked += 1;
        Ok(())
    }

    fn judge_jointly(
        &mut self,
        judge: impl Fn(&mut Joint, &[Trace], &Limits) -> Result<Option<Violation>>,
    ) -> Result<()> {
        for joint in 0..self.joints.len() {
            if !self.has_violation() {
                self.joint = judge(
                    &mut self.joints[joint],
                    self.archive.as_deref().unwrap_or_default(),
                    &self.limits,
                )?;
            }
        }
        Ok(())
    }

    /// Looks for an earlier violation than the known one, in which the traces from `first` on fail only together.
    fn judge_traces(&mut self, first: usize) -> Result<()> {
        for (trace, joint) in (first..self.lengths.len())
            .flat_map(|trace| (0..self.joints.len()).map(move |joint| (trace, joint)))
            .collect::<Vec<_>>()
        {
            let Some(horizon) =
                self.earliest().map_or(Some(usize::MAX), |found| found.position().checked_sub(1))
            else {
                break;
            };
            let traces = self.archive.as_deref().unwrap_or_default();
            self.joint =
                self.joints[joint].after_trace(trace, traces, horizon, &self.limits)?.or(self.joint.take());
        }
        Ok(())
    }

    /// Takes the last trace out again, with the violation that it is part of. It must have come step by step.
    pub fn forget_last(&mut self) {
        self.lanes.iter_mut().for_each(|lane| lane.monitor.forget_last());
        self.joints.iter_mut().for_each(|joint| joint.forget(self.lengths.len() - 1));
        self.joint = None;
    }

    /// Adds whole traces. If all come this way, the violation has the least position that is possible.
    pub fn add_traces(&mut self, traces: Vec<Trace>) -> Result<()> {
        let (first, set) = (self.lengths.len(), TraceSet::new(self.propositions.clone(), traces));
        self.lengths.extend(set.traces().iter().map(Trace::len));
        self.archive.iter_mut().for_each(|traces| traces.extend_from_slice(set.traces()));
        if let [only] = &mut self.lanes[..] {
            let outcome = only.add_traces(&set);
            if outcome.is_err() && self.joints.is_empty() {
                (self.checked, self.steps) = (only.monitor.trace_count(), only.monitor.step_count());
            }
            outcome?;
        } else {
            // The memory of all lanes together is looked at after each few.
            for start in (0..self.lanes.len()).step_by(LANES_AT_ONCE) {
                let end = self.lanes.len().min(start + LANES_AT_ONCE);
                let outcomes: Vec<_> =
                    self.lanes[start..end].par_iter_mut().map(|lane| lane.add_traces(&set)).collect();
                outcomes.into_iter().collect::<Result<()>>()?;
                self.limits.admit(Limit::Memory, self.memory())?;
            }
        }
        self.judge_traces(first)?;
        self.checked = self.lengths.len();
        self.steps += self.lengths[first..].iter().map(|&length| length as u64).sum::<u64>();
        self.limits.admit(Limit::Memory, self.memory())
    }

    /// How much of each rule the traces have tested, if they have no violation.
    pub fn coverage(&self, spec: &Spec) -> Result<Vec<Coverage>> {
        let (rules, limits) = (rules_of(spec).collect::<Vec<_>>(), &self.limits);
        let mut all: Vec<Coverage> =
            rules.iter().map(|(rule, _)| Coverage::new(*rule, self.lengths.len())).collect();
        all.extend(rules.is_empty().then(|| Coverage::new(None, self.lengths.len())));
        let mut catches = vec![false; all.len()];
        for Lane { monitor, part, .. } in &self.lanes {
            let sample = Sample::new(monitor.trie(), monitor.propositions(), &self.lengths, monitor.effort());
            let can_fail = monitor.dfa().states().any(|state| monitor.dfa().is_accepting(state));
            let formulas: Vec<_> = match part {
                Some((rule, formula)) => vec![(*rule, formula)],
                None => rules.iter().map(|(_, formula)| *formula).enumerate().collect(),
            };
            if formulas.is_empty() {
                all[0].add_automaton(monitor.dfa(), &sample, limits)?;
                catches[0] = can_fail;
            }
            for (rule, formula) in formulas {
                all[rule].add_formula(formula, &sample, limits)?;
                catches[rule] |= can_fail;
            }
        }
        all.iter_mut()
            .zip(catches)
            .filter(|(_, catches)| !catches)
            .for_each(|(rule, _)| rule.set_catches_nothing());
        Ok(all)
    }

    /// Tells what the traces so far have cost.
    pub fn tell_cost(&self) {
        self.lanes.iter().for_each(|lane| lane.monitor.tell_cost());
        self.joints.iter().for_each(|joint| joint.tell_cost(&self.limits));
    }
}
