use crate::{Prop, Propositions, Trace, has_bit};

/// Traces over named propositions: finite ones, or lassos that stand for infinite ones.
///
/// It displays as a [`Table`](crate::Table). It serialises as `{"traces": [[["a"], []], ...], "loop_start": 2}`:
/// each step lists the names that hold, and `loop_start`, counted from 1, is there for lassos only.
///
/// Two are equal when the same names hold at the same steps of the same traces, in order.
#[derive(Clone, Debug)]
pub struct TraceSet {
    pub(crate) propositions: Propositions,
    pub(crate) traces: Vec<Trace>,
    pub(crate) loop_start: Option<usize>,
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
    pub fn step_count(&self) -> usize {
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

    /// A copy over other propositions, matched by name. New ones are false throughout.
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
}

impl PartialEq for TraceSet {
    fn eq(&self, other: &Self) -> bool {
        let names = self.propositions.iter().chain(other.propositions.iter());
        let all: Propositions = names.map(|(_, name)| name).collect();
        self.loop_start == other.loop_start && self.over(&all).traces == other.over(&all).traces
    }
}

impl Eq for TraceSet {}
