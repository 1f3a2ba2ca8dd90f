//! The forms in which sets of traces come from outside, and are checked: lassos, words and JSON.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Error, Propositions, Result, Trace, TraceSet, has_bit};

impl TraceSet {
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
}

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
