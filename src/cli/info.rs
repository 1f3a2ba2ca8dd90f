//! `ksafe info`.

use std::fmt::Write;

use ksafe::automata::{Inspection, MissedPermutation};
use ksafe::{Automaton, ErrorKind, Result, Spec, TraceSet};
use serde_json::{Map, Value, json};

use crate::Exit;
use crate::session::Session;

/// Describe a specification: is it safety, and how large is its canonical automaton?
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ksafe info 'forall x, y. G(in_x <-> in_y) -> G(out_x <-> out_y)'")]
pub struct Args {
    /// A file, `-`, or the formula itself
    spec: String,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    /// Also show the formula as it was grouped, with all parentheses
    #[arg(long)]
    grouped: bool,
}

/// The answer in both forms.
#[derive(Default)]
struct Report {
    fields: Map<String, Value>,
    witnesses: Map<String, Value>,
    lines: String,
    evidence: String,
}

impl Report {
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
            " (the sinks \"violated\" and \"safe\" count, where reachable)",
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

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    let spec = session.spec(&args.spec)?;
    let mut report = Report::default();
    if let (Some(formula), Some(dialect)) = (spec.formula(), spec.dialect()) {
        report.add("dialect", dialect.to_string(), "");
        report.add("quantifiers", formula.arity(), "");
        if args.grouped {
            report.add("grouped", ksafe::grouped(formula), "");
        }
    }
    match spec.compile(&session.limits) {
        Ok(automaton) => {
            report.judge("safety", None);
            report.describe_automaton(&automaton, &spec);
        }
        Err(error) if error.kind() == ErrorKind::NotSafety => {
            report.judge_by(
                "safety",
                "these traces violate the formula, but no prefix of them is bad",
                error.witness(),
            );
        }
        Err(error) => return Err(error),
    }
    if let Some(inspection) = spec.inspect(&session.limits)? {
        report.lines.push_str("\nThe automaton as given:\n");
        report.describe_as_given(&inspection);
    }
    if args.json {
        report.fields.extend(
            (!report.witnesses.is_empty()).then(|| ("witnesses".to_owned(), report.witnesses.into())),
        );
        session.print_json(&report.fields)?;
    } else {
        session.print(report.lines + &report.evidence)?;
    }
    Ok(Exit::Yes)
}
