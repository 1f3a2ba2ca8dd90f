use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Error, Prop, Propositions, Result, Table, Trace, has_bit};

/// Traces over named propositions: finite ones, or lassos that stand for infinite ones.
///
/// It displays as a [`Table`]. It serialises as `{"traces": [[["a"], []], ...], "loop_start": 2}`:
/// each step lists the names that hold, and `loop_start`, counted from 1, is there for lassos only.
///
/// Two are equal when the same names hold at the same steps of the same traces, in order.
#[derive(Clone, Debug)]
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

    /// Fails unless an automaton of this arity can read the traces as one finite word.
    #[doc(hidden)]
    pub fn admit_as_word(&self, arity: usize) -> Result<()> {
        match self.traces.len() {
            _ if self.loop_start.is_some() => Err(Error::input("a word is finite, but these are lassos")),
            count if (1..=arity).contains(&count) => Ok(()),
            count => Err(Error::input(format!(
                "a word has 1 to {arity} traces, but there are {count}; `Spec::membership` judges any set"
            ))),
        }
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

impl PartialEq for TraceSet {
    fn eq(&self, other: &Self) -> bool {
        let names = self.propositions.iter().chain(other.propositions.iter());
        let all: Propositions = names.map(|(_, name)| name).collect();
        self.loop_start == other.loop_start && self.over(&all).traces == other.over(&all).traces
    }
}

impl Eq for TraceSet {}

#[derive(Serialize, Deserialize)]
#[serde(rename = "TraceSet")]
struct Stored<Name> {
    traces: Vec<Vec<Vec<Name>>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    loop_start: Option<usize>,
}

impl Serialize for TraceSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let props = self.propositions.by_name();
        let names = |step: &[u64]| -> Vec<&str> {
            let holding = props.iter().filter(|&&prop| has_bit(step, prop));
            holding.map(|&prop| self.propositions.name(prop)).collect()
        };
        let traces = self.traces.iter().map(|trace| trace.steps().map(names).collect()).collect();
        Stored { traces, loop_start: self.loop_start.map(|start| start + 1) }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for TraceSet {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored::<String> { traces, loop_start } = Stored::deserialize(deserializer)?;
        let set = Self::from_names(traces);
        match loop_start {
            None => Ok(set),
            Some(0) => Err(de::Error::custom("`loop_start` counts from 1")),
            Some(start) => Self::lasso(set.propositions, set.traces, start - 1).map_err(de::Error::custom),
        }
    }
}
