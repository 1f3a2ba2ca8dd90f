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
    related_from: usize,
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
        let related_from = related_from(plan, &traces, position);
        Self {
            traces: numbers,
            position,
            related_from,
            witness: TraceSet::new(plan.dfa.propositions().clone(), traces),
        }
    }

    /// One that no single automaton has seen.
    pub(super) fn of_traces(traces: Vec<usize>, position: usize, witness: TraceSet) -> Self {
        Self { traces, position, related_from: position.min(1), witness }
    }

    /// The same, with more signals in its witness.
    pub(crate) fn with_witness(&self, witness: TraceSet) -> Self {
        Self { traces: self.traces.clone(), witness, ..*self }
    }

    /// The step, from 1, at which the traces became related: the one that started the obligation which they
    /// break, or the first if they were related all along. It is a hint for reading the witness.
    pub fn related_from(&self) -> usize {
        self.related_from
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
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let selection = Selection::new(&self.traces, &[], &[]);
        writeln!(f, "violation by {} at position {}", selection.phrase(), self.position)?;
        selection.show(&self.witness, None, self.related_from, f)
    }
}

impl Serialize for Violation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let traces = Selection::new(&self.traces, &[], &[]).numbers;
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

/// The last step that the tuple entered with nothing pending.
fn related_from(plan: &Plan, traces: &[Trace], steps: usize) -> usize {
    let (mut completions, mut states, mut related) = (Completions::default(), vec![plan.dfa.initial()], 0);
    for step in 0..steps {
        if states.contains(&plan.baseline(step).unwrap_or(plan.dfa.initial())) {
            related = step + 1;
        }
        let letter: Vec<_> =
            traces.iter().cycle().take(plan.dfa.arity()).map(|trace| trace.step(step)).collect();
        states = completions.successors(&plan.dfa, &states, &letter).to_vec();
    }
    // With nothing pending, it is the steps so far that have kept the tuple from becoming safe.
    if related == steps && plan.can_become_safe() { steps.min(1) } else { related }
}
