//! What monitoring a log came to.

use std::fmt;

use ksafe_core::Note;
use ksafe_parser::TraceOptions;
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::monitor::{Selection, Violation, counted};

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

/// A log whose traces are not told apart reads as one long trace, which agrees with itself.
pub(super) fn note_on_too_few(traces: usize, arity: usize, options: &TraceOptions) -> Option<Note> {
    let [column, reset] = ["trace_column", "reset"].map(|setting| options.setting(setting));
    match (traces, arity) {
        (0, _) => Some("the input holds no traces".to_owned().into()),
        (1, 2..) => Some(Note::from(format!(
            "the property compares traces, but there is only one; if a column or key tells runs apart, \
             name it with {column}, and if a reset does, with {reset}"
        ))),
        _ => None,
    }
}
