//! What is worth knowing about a specification, as a report.

use std::fmt::{self, Write};

use ksafe_core::{ErrorKind, Limits, Result, TraceSet};
use ksafe_parser::grouped;
use ksafe_symbolic::{Inspection, MissedPermutation};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::Spec;
use crate::automaton::Automaton;

/// The result of [`Spec::info`]. It displays and serialises as the program reports it.
///
/// To act on the facts, ask [`Spec::compile`] and [`Spec::inspect`] for them.
#[derive(Clone, Debug)]
pub struct Info {
    fields: Map<String, Value>,
    witnesses: Map<String, Value>,
    lines: String,
    evidence: String,
}

impl Info {
    fn add(&mut self, key: &str, value: impl Into<Value>, remark: &str) {
        let value = value.into();
        let shown = match &value {
            Value::Bool(yes) => if *yes { "yes" } else { "no" }.to_owned(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        let _ = writeln!(self.lines, "{:22}{shown}{remark}", format!("{}:", key.replace('_', " ")));
        self.fields.insert(key.to_owned(), value);
    }

    /// A yes, or a no with its reason, its traces and its witness in JSON.
    fn judge(&mut self, key: &str, objection: Option<(String, Option<&TraceSet>, Value)>) {
        self.add(key, objection.is_none(), "");
        if let Some((reason, traces, witness)) = objection {
            let table = traces.map(TraceSet::to_string).unwrap_or_default();
            let _ = write!(self.evidence, "\nNot {}: {reason}\n{table}", key.replace('_', " "));
            self.witnesses.insert(key.to_owned(), witness);
        }
    }

    fn judge_by(&mut self, key: &str, reason: &str, traces: Option<&TraceSet>) {
        self.judge(key, traces.map(|traces| (reason.to_owned(), Some(traces), json!(traces))));
    }

    fn describe_automaton(&mut self, automaton: &Automaton, spec: &Spec) {
        self.add("arity", automaton.arity(), "");
        self.add(
            "states",
            automaton.state_count(),
            " (including \"violated\" and \"safe\", where reachable)",
        );
        let unused = spec.propositions().len() - automaton.propositions().len();
        let remark = if unused == 0 {
            String::new()
        } else {
            format!(" (of {} mentioned; the rest do not matter)", spec.propositions().len())
        };
        self.add("propositions", automaton.propositions().len(), &remark);
    }

    fn describe_as_given(&mut self, inspection: &Inspection) {
        let choice = inspection.not_deterministic.as_ref().map(|overlap| {
            let [a, b] = overlap.targets.map(|state| state.index());
            match &overlap.from {
                None => (format!("states {a} and {b} are both initial"), None, json!({ "targets": [a, b] })),
                Some((state, letter)) => (
                    format!("on this letter, state {state} goes to both {a} and {b}"),
                    Some(letter),
                    json!({ "state": state.index(), "targets": [a, b], "traces": json!(letter)["traces"] }),
                ),
            }
        });
        self.judge("deterministic", choice);
        let doomed = "this tuple is not accepted, though every extension has an accepted prefix";
        self.judge_by("horizontally_tight", doomed, inspection.not_horizontally_tight.as_ref());
        self.judge_by(
            "tight",
            "this set is a bad prefix, and no tuple of it is accepted",
            inspection.not_tight.as_ref(),
        );
        let missed =
            inspection.not_permutation_complete.as_ref().map(|MissedPermutation { tuple, map, .. }| {
                let order: Vec<usize> = map.images().iter().map(|trace| trace + 1).collect();
                let reason =
                    format!("this tuple is not accepted, though the tuple of its traces {order:?} is");
                (reason, Some(tuple), json!({ "accepted_as": order, "traces": json!(tuple)["traces"] }))
            });
        self.judge("permutation_complete", missed);
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.lines, self.evidence)
    }
}

impl Serialize for Info {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = self.fields.clone();
        fields.extend(
            (!self.witnesses.is_empty()).then(|| ("witnesses".to_owned(), self.witnesses.clone().into())),
        );
        fields.serialize(serializer)
    }
}

impl Spec {
    /// Whether it is safety, and the size of its canonical automaton; for an automaton also what
    /// [`inspect`](Self::inspect) finds. Each "no" comes with its witness.
    pub fn info(&self, limits: &Limits) -> Result<Info> {
        self.describe(false, &limits.started())
    }

    /// Like [`info`](Self::info), and with the formula as [`grouped`] writes it.
    pub fn info_with_grouping(&self, limits: &Limits) -> Result<Info> {
        self.describe(true, &limits.started())
    }

    fn describe(&self, with_grouping: bool, limits: &Limits) -> Result<Info> {
        let (fields, witnesses, lines, evidence) = Default::default();
        let mut report = Info { fields, witnesses, lines, evidence };
        if let (Some(formula), Some(dialect)) = (self.formula(), self.dialect()) {
            report.add("dialect", dialect.to_string(), "");
            report.add("quantifiers", formula.arity(), "");
            if !self.rules().is_empty() {
                report.add("rules", self.rules().len(), "");
            }
            if with_grouping {
                report.add("grouped", grouped(formula), "");
            }
        }
        match self.compile(limits) {
            Ok(automaton) => {
                report.judge("safety", None);
                report.describe_automaton(&automaton, self);
            }
            Err(error) if error.kind() == ErrorKind::NotSafety => {
                let rule =
                    error.witness().map(|lassos| self.violated_rule(lassos, limits)).transpose()?.flatten();
                let violated = rule.map_or_else(|| "the formula".to_owned(), ToString::to_string);
                let reason = format!("these traces violate {violated}, but no prefix of them is bad");
                report.judge_by("safety", &reason, error.witness());
            }
            Err(error) => return Err(error),
        }
        if let Some(inspection) = self.inspect(limits)? {
            report.lines.push_str("\nThe automaton as given:\n");
            report.describe_as_given(&inspection);
        }
        Ok(report)
    }
}
