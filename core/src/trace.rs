use std::fmt;

use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::{Error, Prop, Propositions, Result, Table};

/// Whether a step holds a proposition. A step is a bit set: proposition `p` is bit `p % 64` of
/// word `p / 64`, and missing words are zero.
#[inline]
pub fn has_bit(step: &[u64], prop: Prop) -> bool {
    step.get(prop.index() / 64).is_some_and(|word| word >> (prop.index() % 64) & 1 == 1)
}

/// A finite sequence of steps, each the set of propositions that hold. See [`has_bit`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Trace {
    words: Vec<u64>,
    width: usize,
}

impl Trace {
    /// A trace of no steps, with room for so many propositions in each.
    pub fn new(propositions: usize) -> Self {
        Self { words: Vec::new(), width: propositions.div_ceil(64).max(1) }
    }

    /// Appends a step given as a bit set. Words that the trace has no room for are dropped.
    pub fn push(&mut self, step: &[u64]) {
        let end = self.words.len() + self.width;
        self.words.extend_from_slice(&step[..step.len().min(self.width)]);
        self.words.resize(end, 0);
    }

    /// Appends a step in which exactly these propositions hold.
    ///
    /// # Panics
    /// If the trace has no room for one of them.
    pub fn push_props(&mut self, props: impl IntoIterator<Item = Prop>) {
        self.push(&[]);
        let last = self.len() - 1;
        props.into_iter().for_each(|prop| self.set(last, prop, true));
    }

    /// Changes one proposition at one step, counted from 0.
    ///
    /// # Panics
    /// If there is no such step, or no room for the proposition.
    pub fn set(&mut self, step: usize, prop: Prop, value: bool) {
        let word = &mut self.words[step * self.width..][..self.width][prop.index() / 64];
        let bit = prop.index() % 64;
        *word = *word & !(1 << bit) | u64::from(value) << bit;
    }

    /// The number of steps.
    pub fn len(&self) -> usize {
        self.words.len() / self.width
    }

    /// Whether it has no steps.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// The step with this number, from 0, as a bit set.
    #[inline]
    pub fn step(&self, step: usize) -> Option<&[u64]> {
        let start = step.checked_mul(self.width)?;
        self.words.get(start..)?.get(..self.width)
    }

    /// All steps, as bit sets.
    pub fn steps(&self) -> std::slice::ChunksExact<'_, u64> {
        self.words.chunks_exact(self.width)
    }

    /// Whether the proposition holds at this step, from 0. False past the end.
    #[inline]
    pub fn holds(&self, step: usize, prop: Prop) -> bool {
        self.step(step).is_some_and(|step| has_bit(step, prop))
    }

    /// Keeps the first `steps` steps.
    pub fn truncate(&mut self, steps: usize) {
        self.words.truncate(steps.saturating_mul(self.width));
    }

    /// Whether `prefix` is this trace or a beginning of it.
    pub fn starts_with(&self, prefix: &Self) -> bool {
        self.width == prefix.width && self.words.starts_with(&prefix.words)
    }
}

/// Traces over named propositions: finite ones, or lassos that stand for infinite ones.
///
/// It displays as a [`Table`]. It serialises as `{"traces": [[["a"], []], ...], "loop_start": 2}`:
/// each step lists the names that hold, and `loop_start`, counted from 1, is there for lassos only.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceSet {
    propositions: Propositions,
    traces: Vec<Trace>,
    loop_start: Option<usize>,
}

impl TraceSet {
    /// Finite traces, of any lengths.
    pub fn new(propositions: Propositions, traces: Vec<Trace>) -> Self {
        Self { propositions, traces, loop_start: None }
    }

    /// Finite traces given by the names that hold at each step.
    ///
    /// ```
    /// # use ksafe_core::TraceSet;
    /// let set = TraceSet::from_names([vec![vec!["i", "o"], vec![]], vec![vec!["i"]]]);
    /// assert_eq!(set.traces()[0].len(), 2);
    /// ```
    pub fn from_names<Steps, Names>(traces: impl IntoIterator<Item = Steps>) -> Self
    where
        Steps: IntoIterator<Item = Names>,
        Names: IntoIterator<Item: AsRef<str>>,
    {
        let mut propositions = Propositions::new();
        let mut numbered =
            |names: Names| names.into_iter().map(|name| propositions.add(name.as_ref())).collect();
        let steps: Vec<Vec<Vec<Prop>>> =
            traces.into_iter().map(|steps| steps.into_iter().map(&mut numbered).collect()).collect();
        let trace = |steps: Vec<Vec<Prop>>| {
            let mut trace = Trace::new(propositions.len());
            steps.into_iter().for_each(|props| trace.push_props(props));
            trace
        };
        let traces = steps.into_iter().map(trace).collect();
        Self::new(propositions, traces)
    }

    /// Infinite traces: after their last step, all go on from step `loop_start`, counted from 0.
    ///
    /// Fails unless the traces have one length, which is more than `loop_start`.
    pub fn lasso(propositions: Propositions, traces: Vec<Trace>, loop_start: usize) -> Result<Self> {
        if traces.iter().any(|trace| trace.len() <= loop_start || trace.len() != traces[0].len()) {
            return Err(Error::input(
                "the traces of a lasso must have one length, and a loop of at least one step",
            ));
        }
        Ok(Self { propositions, traces, loop_start: Some(loop_start) })
    }

    /// The names of the bits in each step.
    pub fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    /// The traces.
    pub fn traces(&self) -> &[Trace] {
        &self.traces
    }

    /// For lassos, the step that follows the last one, counted from 0.
    pub fn loop_start(&self) -> Option<usize> {
        self.loop_start
    }

    /// The length of the longest trace.
    pub fn steps(&self) -> usize {
        self.traces.iter().map(Trace::len).max().unwrap_or(0)
    }

    /// Whether the named proposition holds on a trace at a step, both counted from 0.
    /// Lassos are unrolled as far as needed; whatever is not there is false.
    pub fn holds(&self, trace: usize, step: usize, name: &str) -> bool {
        let (Some(trace), Some(prop)) = (self.traces.get(trace), self.propositions.get(name)) else {
            return false;
        };
        match self.loop_start {
            Some(start) if step >= start => trace.holds(start + (step - start) % (trace.len() - start), prop),
            _ => trace.holds(step, prop),
        }
    }

    /// The same traces over other propositions, matched by name. New ones are false throughout.
    pub fn over(&self, propositions: &Propositions) -> Self {
        let width = Trace::new(propositions.len()).width;
        if *propositions == self.propositions && self.traces.iter().all(|trace| trace.width == width) {
            return self.clone();
        }
        let shared: Vec<(Prop, Prop)> =
            propositions.iter().filter_map(|(new, name)| Some((self.propositions.get(name)?, new))).collect();
        let convert = |old: &Trace| {
            let mut trace = Trace::new(propositions.len());
            for step in old.steps() {
                trace.push_props(shared.iter().filter(|&&(old, _)| has_bit(step, old)).map(|&(_, new)| new));
            }
            trace
        };
        let traces = self.traces.iter().map(convert).collect();
        Self { propositions: propositions.clone(), traces, loop_start: self.loop_start }
    }

    /// The traces side by side.
    pub fn table(&self) -> Table<'_> {
        Table::new(self)
    }
}

impl fmt::Display for TraceSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}

impl Serialize for TraceSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let props = self.propositions.by_name();
        let names = |step: &[u64]| -> Vec<&str> {
            props
                .iter()
                .filter(|&&prop| has_bit(step, prop))
                .map(|&prop| self.propositions.name(prop))
                .collect()
        };
        let traces: Vec<Vec<Vec<&str>>> =
            self.traces.iter().map(|trace| trace.steps().map(names).collect()).collect();
        let mut fields =
            serializer.serialize_struct("TraceSet", 1 + usize::from(self.loop_start.is_some()))?;
        fields.serialize_field("traces", &traces)?;
        if let Some(start) = self.loop_start {
            fields.serialize_field("loop_start", &(start + 1))?;
        }
        fields.end()
    }
}
