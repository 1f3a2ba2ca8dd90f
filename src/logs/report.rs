//! What monitoring a log came to.

use std::fmt;

use ksafe_core::{Limits, Note, Propositions, TraceSet, printable};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::offence::Offence;
use crate::monitor::{Coverage, Violation, counted};

/// What a [`LogMonitor`](super::LogMonitor) found.
///
/// It displays and serialises as the answer of `ksafe monitor`.
#[derive(Clone, Debug)]
pub struct MonitorReport {
    pub(super) offences: Vec<Offence>,
    /// Whether the monitor went on after a violation.
    pub(super) went_on: bool,
    pub(super) coverage: Vec<Coverage>,
    pub(super) traces: usize,
    pub(super) steps: u64,
    pub(super) notes: Vec<Note>,
}

impl MonitorReport {
    /// The violation, or the first of several.
    pub fn violation(&self) -> Option<&Violation> {
        self.offences.first().map(Offence::violation)
    }

    /// The violation with its files and rules; one for each offending trace, if the monitor
    /// [went on](super::LogMonitor::with_all).
    pub fn offences(&self) -> &[Offence] {
        &self.offences
    }

    /// If there is no violation, how much of each rule was tested.
    pub fn coverage(&self) -> &[Coverage] {
        &self.coverage
    }

    /// Whether there is no violation, but some rule was not tested. The notes say why.
    pub fn is_vacuous(&self) -> bool {
        self.coverage.iter().any(Coverage::is_vacuous)
    }

    /// What it displays after the violations.
    pub fn summary(&self) -> String {
        let totals = totals(self.traces, self.steps);
        match self.offences.len() as u64 {
            0 => self
                .coverage
                .iter()
                .fold(format!("no violation in {totals}\n"), |text, rule| format!("{text}  {rule}\n")),
            count if self.went_on => format!("{} among {totals}\n", counted(count, "offending trace")),
            _ => String::new(),
        }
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
        let gap = if self.went_on { "\n" } else { "" };
        self.offences.iter().try_for_each(|offence| write!(f, "{offence}{gap}"))?;
        f.write_str(&self.summary())
    }
}

impl Serialize for MonitorReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut answer = match self.offences.first() {
            Some(offence) => json!(offence),
            None => json!({ "tested": self.coverage }),
        };
        (answer["violation"], answer["vacuous"]) =
            (json!(!self.offences.is_empty()), json!(self.is_vacuous()));
        if self.offences.is_empty() || self.went_on {
            (answer["traces_checked"], answer["steps_checked"]) = (json!(self.traces), json!(self.steps));
        }
        if self.went_on {
            answer["violations"] = json!(self.offences);
        }
        answer.serialize(serializer)
    }
}

/// A log whose traces are not told apart reads as one long trace, which agrees with itself.
pub(crate) fn note_on_too_few(traces: usize, arity: usize, limits: &Limits) -> Option<Note> {
    let [column, reset] = ["TraceOptions::with_trace_column", "TraceOptions::with_reset"]
        .map(|method| limits.option_name(method));
    match (traces, arity) {
        (0, _) => Some("the input holds no traces".to_owned().into()),
        (1, 2..) => Some(Note::from(format!(
            "the property compares traces, but there is only one; if a column or key tells runs apart, \
             name it with {column}, and if a reset does, with {reset}"
        ))),
        _ => None,
    }
}

/// The note on those `wanted` propositions that a set does not have.
pub(super) fn note_on_lacking(wanted: &Propositions, set: &TraceSet) -> Option<Note> {
    let names = wanted.iter().map(|(_, name)| name);
    let lacking: Propositions = names.filter(|name| set.propositions().get(name).is_none()).collect();
    let names: Vec<String> = lacking.buses().iter().map(|bus| printable(&bus.to_string())).collect();
    (!names.is_empty()).then(|| format!("these never hold in the traces: {}", names.join(", ")).into())
}
