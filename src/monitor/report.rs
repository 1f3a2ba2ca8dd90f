//! What monitoring a log came to.

use std::fmt;

use ksafe_core::Note;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::selection::{Selection, counted};
use super::violation::Violation;

/// What a [`LogMonitor`](super::LogMonitor) found.
///
/// It displays and serialises as the answer of `ksafe monitor`.
#[derive(Clone, Debug)]
pub struct MonitorReport {
    pub(super) violation: Option<(Violation, Selection)>,
    pub(super) traces: usize,
    pub(super) steps: u64,
    pub(super) notes: Vec<Note>,
}

impl MonitorReport {
    /// The violation, if there is one.
    pub fn violation(&self) -> Option<&Violation> {
        self.violation.as_ref().map(|(violation, _)| violation)
    }

    /// How many traces were checked.
    pub fn trace_count(&self) -> usize {
        self.traces
    }

    /// How many steps were checked, in all traces together.
    pub fn step_count(&self) -> u64 {
        self.steps
    }

    /// What may not be as the user meant it. Show these beside the report.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

/// "2 traces with 14 steps".
pub(super) fn totals(traces: usize, steps: u64) -> String {
    format!("{} with {}", counted(traces as u64, "trace"), counted(steps, "step"))
}

impl fmt::Display for MonitorReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.violation {
            Some((violation, selection)) => violation.show(selection, f),
            None => writeln!(f, "no violation in {}", totals(self.traces, self.steps)),
        }
    }
}

impl Serialize for MonitorReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let answer = match &self.violation {
            Some((violation, selection)) => {
                let mut answer = json!(violation);
                (answer["violation"], answer["names"]) = (json!(true), json!(selection.names));
                answer
            }
            None => json!({ "violation": false, "traces_checked": self.traces, "steps_checked": self.steps }),
        };
        answer.serialize(serializer)
    }
}
