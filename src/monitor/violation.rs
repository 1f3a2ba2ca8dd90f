//! The evidence that a monitor gives.

use ksafe_core::{Trace, TraceSet};

use super::rules::Rules;
use super::store::Store;
use super::unknown::Explorer;

/// Some traces that are a bad prefix when cut to a number of steps. None of them can be left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    traces: Vec<usize>,
    position: usize,
    witness: TraceSet,
}

impl Violation {
    pub(super) fn new(rules: &Rules, store: &Store, mut numbers: Vec<usize>, position: usize) -> Self {
        numbers.sort_unstable();
        numbers.dedup();
        let mut traces: Vec<Trace> = numbers.iter().map(|&number| store.trace(number)).collect();
        traces.iter_mut().for_each(|trace| trace.truncate(position));
        debug_assert!(is_bad(rules, &traces.iter().collect::<Vec<_>>(), position));
        // A tuple is full even when fewer traces are to blame.
        for candidate in (0..traces.len()).rev() {
            let others: Vec<&Trace> = traces[..candidate].iter().chain(&traces[candidate + 1..]).collect();
            if !others.is_empty() && is_bad(rules, &others, position) {
                traces.remove(candidate);
                numbers.remove(candidate);
            }
        }
        Self { traces: numbers, position, witness: TraceSet::new(rules.dfa.propositions().clone(), traces) }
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

fn is_bad(rules: &Rules, traces: &[&Trace], steps: usize) -> bool {
    let (mut explorer, mut states) = (Explorer::default(), vec![rules.dfa.initial()]);
    for step in 0..steps {
        let letter: Vec<_> =
            traces.iter().cycle().take(rules.dfa.arity()).map(|trace| trace.step(step)).collect();
        states = explorer.successors(&rules.dfa, &states, &letter).to_vec();
    }
    states.iter().all(|&state| rules.dfa.is_accepting(state))
}
