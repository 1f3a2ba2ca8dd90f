//! The part of a log that a rule on one output is about, and whether some causes determine the output there.
//!
//! A rule compares traces at the same step. So it holds just if, at each step, the traces that agree on its causes
//! form *groups* with one output each. Hashing finds those in linear time, and no pair is ever listed. Each member of
//! a group but the first is one *check* of the rule.

use std::collections::hash_map::Entry;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::table::{Cause, Table, mixed};

/// A trial starts with room for so many groups. Most trials end before they have seen more.
const USUAL_GROUPS: usize = 512;

/// That a narrow signal has some value on both traces. Like all else, it holds before the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Condition {
    pub cause: Cause,
    pub value: u32,
}

impl Condition {
    pub fn holds(self, table: &Table, step: usize, trace: u32) -> bool {
        table.place(step, self.cause).is_none_or(|place| table.cell(place, trace) == self.value)
    }
}

/// Two traces at a step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    pub step: usize,
    pub traces: [u32; 2],
}

/// A trace at a step. Sorting brings the groups together, and within them the equal outputs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Member {
    pub key: u64,
    pub output: u32,
    pub trace: u32,
}

pub(super) fn groups(members: &[Member]) -> impl Iterator<Item = &[Member]> {
    members.chunk_by(|a, b| a.key == b.key).filter(|group| group.len() > 1)
}

/// The members of a group that have one output.
pub(super) fn classes(group: &[Member]) -> impl Iterator<Item = &[Member]> {
    group.chunk_by(|a, b| a.output == b.output)
}

/// How many members of a group lack its commonest output.
pub(super) fn exceptions(group: &[Member]) -> usize {
    group.len() - classes(group).map(<[_]>::len).max().unwrap_or(0)
}

pub(super) fn pairs_among(count: usize) -> u64 {
    count as u64 * (count as u64).saturating_sub(1) / 2
}

/// The traces that are looked at in one step. There are at least two.
#[derive(Clone)]
pub(super) struct Layer {
    pub step: usize,
    traces: Range<usize>,
}

impl Layer {
    pub fn len(&self) -> usize {
        self.traces.len()
    }
}

/// Hashes the values of some causes at one step.
pub(super) struct Keys<'t> {
    table: &'t Table,
    places: SmallVec<[usize; 8]>,
}

impl<'t> Keys<'t> {
    pub fn new(table: &'t Table, step: usize, causes: &[Cause]) -> Self {
        Self { table, places: causes.iter().filter_map(|&cause| table.place(step, cause)).collect() }
    }

    #[inline]
    pub fn of(&self, trace: u32) -> u64 {
        self.places.iter().fold(0, |key, &place| mixed(key, self.table.cell(place, trace)))
    }
}

/// What testing a rule came to.
pub(super) struct Trial {
    /// Two traces that refute it.
    pub conflict: Option<Pair>,
    pub checks: usize,
    /// How many traces were looked at, over all steps.
    pub visited: usize,
}

#[derive(Clone)]
pub(super) struct View<'t> {
    pub table: &'t Table,
    pub output: usize,
    pub condition: Option<Condition>,
    layers: Vec<Layer>,
    traces: Vec<u32>,
}

impl<'t> View<'t> {
    /// All of the log.
    pub fn new(table: &'t Table, output: usize) -> Self {
        let mut view = Self { table, output, condition: None, layers: Vec::new(), traces: Vec::new() };
        (table.first_step..table.steps()).for_each(|step| view.push(step, 0..table.traces_at(step) as u32));
        view
    }

    fn empty(&self) -> Self {
        Self { layers: Vec::new(), traces: Vec::new(), ..*self }
    }

    fn push(&mut self, step: usize, traces: impl Iterator<Item = u32>) {
        let start = self.traces.len();
        self.traces.extend(traces);
        match self.traces.len() - start {
            0 | 1 => self.traces.truncate(start),
            _ => self.layers.push(Layer { step, traces: start..self.traces.len() }),
        }
    }

    /// Only where the condition holds.
    pub fn under(&self, condition: Condition) -> Self {
        let mut view = Self { condition: Some(condition), ..self.empty() };
        for layer in &self.layers {
            let traces = self.traces(layer).iter().copied();
            view.push(layer.step, traces.filter(|&trace| condition.holds(self.table, layer.step, trace)));
        }
        view
    }

    /// One trace for all that have had the same inputs and have the same output. A repeated run says nothing on
    /// which of the inputs matter. But a step that has every possible history is kept whole, as it leaves no doubt.
    pub fn without_replays(&self) -> Self {
        let (table, mut view, mut seen) = (self.table, self.empty(), FxHashSet::default());
        let bits: usize = table.varying_inputs().map(|input| table.bits(input)).sum();
        let causes = [table.everything(0), Cause::value(self.output, 0), Cause::value(self.output, 1)];
        for layer in &self.layers {
            let (keys, traces) = (Keys::new(table, layer.step, &causes), self.traces(layer).iter().copied());
            // Histories are numbered from 0 at each step.
            let last = traces.clone().map(|trace| table.at(layer.step, trace, causes[0])).max().unwrap_or(0);
            let is_exhaustive = bits > 0 && (u64::from(last) + 1).ilog2() as usize >= bits * (layer.step + 1);
            seen.clear();
            view.push(layer.step, traces.filter(|&trace| is_exhaustive || seen.insert(keys.of(trace))));
        }
        view
    }

    /// All, if that is at most so many members. Else about so many, of the steps from `from` on if there are any.
    pub fn part(&self, from: usize, most: usize) -> Self {
        if self.len() <= most {
            return self.clone();
        }
        let mut view = self.empty();
        for layer in Some(self.layers_from(from)).filter(|later| !later.is_empty()).unwrap_or(&self.layers) {
            if view.len() < most {
                view.push(layer.step, self.traces(layer).iter().copied().take(most / 4));
            }
        }
        view
    }

    /// How many members it has over all steps.
    pub fn len(&self) -> usize {
        self.traces.len()
    }

    /// The first step about which a rule with these causes must speak.
    pub fn start_of(&self, causes: &[Cause]) -> usize {
        let all = causes.iter().copied().chain(self.condition.map(|condition| condition.cause));
        all.map(Cause::silent_steps).fold(self.table.first_step, usize::max)
    }

    pub fn layers_from(&self, step: usize) -> &[Layer] {
        &self.layers[self.layers.partition_point(|layer| layer.step < step)..]
    }

    pub fn layer(&self, step: usize) -> Option<&Layer> {
        self.layers_from(step).first().filter(|layer| layer.step == step)
    }

    pub fn traces(&self, layer: &Layer) -> &[u32] {
        &self.traces[layer.traces.clone()]
    }

    /// The traces of a step, sorted into the groups of these causes.
    pub fn members(&self, layer: &Layer, causes: &[Cause]) -> Vec<Member> {
        let (keys, output) = (Keys::new(self.table, layer.step, causes), Cause::value(self.output, 0));
        let member = |&trace: &u32| Member {
            key: keys.of(trace),
            output: self.table.at(layer.step, trace, output),
            trace,
        };
        let mut members: Vec<Member> = self.traces(layer).iter().map(member).collect();
        members.sort_unstable();
        members
    }

    /// Tests whether the causes determine the output in these layers, up to the first conflict.
    pub fn trial<'l>(&self, causes: &[Cause], layers: impl IntoIterator<Item = &'l Layer>) -> Trial {
        let (mut trial, output) =
            (Trial { conflict: None, checks: 0, visited: 0 }, Cause::value(self.output, 0));
        let mut firsts = FxHashMap::<u64, u32>::default();
        for layer in layers {
            let (step, keys) = (layer.step, Keys::new(self.table, layer.step, causes));
            firsts.clear();
            firsts.reserve(layer.len().min(USUAL_GROUPS));
            for &trace in self.traces(layer) {
                trial.visited += 1;
                match firsts.entry(keys.of(trace)) {
                    Entry::Vacant(place) => _ = place.insert(trace),
                    Entry::Occupied(first) => {
                        let traces = [*first.get(), trace];
                        if self.table.at(step, traces[0], output) != self.table.at(step, trace, output) {
                            return Trial { conflict: Some(Pair { step, traces }), ..trial };
                        }
                        trial.checks += 1;
                    }
                }
            }
        }
        trial
    }

    /// The number of checks, if the causes determine the output from this step on.
    pub fn checks(&self, causes: &[Cause], from: usize) -> Option<usize> {
        let trial = self.trial(causes, self.layers_from(from));
        trial.conflict.is_none().then_some(trial.checks)
    }

    pub fn determines(&self, causes: &[Cause], from: usize) -> bool {
        self.checks(causes, from).is_some()
    }

    /// Drops causes, the first ones first, for as long as the rest determine the output.
    pub fn least(&self, mut causes: Vec<Cause>, from: usize) -> Vec<Cause> {
        for cause in causes.clone() {
            let rest = without(&causes, cause);
            if self.determines(&rest, from) {
                causes = rest;
            }
        }
        causes
    }
}

pub(super) fn without(causes: &[Cause], cause: Cause) -> Vec<Cause> {
    causes.iter().copied().filter(|&other| other != cause).collect()
}

pub(super) fn with(causes: &[Cause], cause: Cause) -> Vec<Cause> {
    causes.iter().copied().chain([cause]).collect()
}
