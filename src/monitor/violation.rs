//! The evidence that a monitor gives.

use std::fmt;

use ksafe_core::{Trace, TraceSet};
use serde::{Serialize, Serializer};

use super::plan::Plan;
use super::selection::Selection;
use super::trie::Trie;
use super::unknown::Completions;

/// Some traces that are a bad prefix when cut to a number of steps. None of them can be left out.
///
/// It displays as a heading and a table of the last steps, and serialises as `{"position": 2, "traces":
/// [1, 3], "witness": ...}`. In both, traces count from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    traces: Vec<usize>,
    position: usize,
    witness: TraceSet,
}

impl Violation {
    pub(super) fn new(plan: &Plan, trie: &Trie, mut numbers: Vec<usize>, position: usize) -> Self {
        numbers.sort_unstable();
        numbers.dedup();
        let mut traces: Vec<Trace> = numbers.iter().map(|&number| trie.trace(number)).collect();
        traces.iter_mut().for_each(|trace| trace.truncate(position));
        debug_assert!(is_bad(plan, &traces.iter().collect::<Vec<_>>(), position));
        // A tuple is full even when fewer traces are to blame.
        for candidate in (0..traces.len()).rev() {
            let others: Vec<&Trace> = traces[..candidate].iter().chain(&traces[candidate + 1..]).collect();
            if !others.is_empty() && is_bad(plan, &others, position) {
                traces.remove(candidate);
                numbers.remove(candidate);
            }
        }
        Self { traces: numbers, position, witness: TraceSet::new(plan.dfa.propositions().clone(), traces) }
    }

    /// The numbers of the traces, rising. They count from 0 in the order that they were fed.
    pub fn traces(&self) -> &[usize] {
        &self.traces
    }

    /// The number of steps that it takes; 0 if the property allows no trace at all.
    pub fn position(&self) -> usize {
        self.position
    }

    /// Those traces, cut to that many steps. One that ended earlier is shorter.
    pub fn witness(&self) -> &TraceSet {
        &self.witness
    }

    /// The heading, and then the traces as `selection` names them.
    pub(crate) fn show(&self, selection: &Selection, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "violation by {} at position {}", selection.phrase(), self.position)?;
        selection.show(&self.witness, f)
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.show(&Selection::new(&self.traces, &[]), f)
    }
}

impl Serialize for Violation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let traces = Selection::new(&self.traces, &[]).numbers;
        serde_json::json!({ "position": self.position, "traces": traces, "witness": self.witness })
            .serialize(serializer)
    }
}

fn is_bad(plan: &Plan, traces: &[&Trace], steps: usize) -> bool {
    let (mut completions, mut states) = (Completions::default(), vec![plan.dfa.initial()]);
    for step in 0..steps {
        let letter: Vec<_> =
            traces.iter().cycle().take(plan.dfa.arity()).map(|trace| trace.step(step)).collect();
        states = completions.successors(&plan.dfa, &states, &letter).to_vec();
    }
    states.iter().all(|&state| plan.dfa.is_accepting(state))
}
