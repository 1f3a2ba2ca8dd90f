//! Some traces of a log, as reports name and show them.

use std::fmt;

use ksafe_core::{Table, Trace, TraceSet};
use ksafe_parser::Places;
use serde_json::{Value, json};

/// A report shows the last so many steps, which is about a screen. The JSON has all.
const SHOWN_STEPS: usize = 20;

/// Before those, it shows so many steps at which something changes after the traces became related, and as many
/// that are nearest to the end.
const SHOWN_CHANGES: usize = 4;

/// "1 trace" or "2 traces".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// Counted from 1.
    pub numbers: Vec<usize>,
    pub names: Vec<Option<String>>,
    places: Vec<Places>,
}

impl Selection {
    /// The traces with these numbers from 0, in a log whose traces have these names and places, if any.
    pub fn new(traces: &[usize], names: &[String], places: &[Places]) -> Self {
        Self {
            numbers: traces.iter().map(|trace| trace + 1).collect(),
            names: traces.iter().map(|&trace| names.get(trace).cloned()).collect(),
            places: traces.iter().filter_map(|&trace| places.get(trace).cloned()).collect(),
        }
    }

    /// "trace 3" or "traces 1, 2 and 5".
    pub fn phrase(&self) -> String {
        let numbers: Vec<String> = self.numbers.iter().map(ToString::to_string).collect();
        match &numbers[..] {
            [first @ .., last] if !first.is_empty() => format!("traces {} and {last}", first.join(", ")),
            _ => format!("trace {}", numbers.concat()),
        }
    }

    /// For each trace of `set`, the line or the time of each of its steps.
    pub fn places(&self, set: &TraceSet) -> Value {
        let of_trace = |(places, trace): (&Places, &Trace)| {
            let all = (0..trace.len()).map_while(|step| places.get(step));
            all.map(|place| {
                place.line().map_or_else(|| json!({ "time": place.time() }), |line| json!({ "line": line }))
            })
            .collect::<Value>()
        };
        self.places.iter().zip(set.traces()).map(of_trace).collect()
    }

    /// A line for each name, and then the traces of `set` side by side, with the step `related_from` in view.
    pub fn show(
        &self,
        set: &TraceSet,
        unknown: Option<&TraceSet>,
        related_from: usize,
        f: &mut fmt::Formatter<'_>,
    ) -> fmt::Result {
        for (number, name) in self.numbers.iter().zip(&self.names) {
            if let Some(name) = name {
                writeln!(f, "  trace {number}: {}", name.replace(char::is_control, "?"))?;
            }
        }
        if related_from > 1 && related_from < set.step_count() {
            writeln!(f, "  the obligation that fails dates from step {related_from}")?;
        }
        write!(f, "\n{}", self.table(set, unknown, related_from))
    }

    pub fn table<'a>(
        &self,
        set: &'a TraceSet,
        unknown: Option<&'a TraceSet>,
        related_from: usize,
    ) -> Table<'a> {
        let table = set.table().with_headings(self.numbers.iter().map(|number| format!("trace {number}")));
        let place = |trace: usize, step| Some(self.places.get(trace)?.get(step)?.to_string());
        unknown
            .into_iter()
            .fold(table.with_steps(steps_to_show(set, related_from), place), Table::with_unknown)
    }
}

fn steps_to_show(set: &TraceSet, related_from: usize) -> Vec<usize> {
    let count = set.step_count();
    let last = count.saturating_sub(SHOWN_STEPS).min(set.loop_start().unwrap_or(count));
    let mut steps: Vec<usize> = (last..count).collect();
    if let Some(related) = related_from.checked_sub(1) {
        let changes =
            |&step: &usize| set.traces().iter().any(|trace| trace.step(step) != trace.step(step - 1));
        let between = (related + 1..last).filter(changes);
        steps.extend(
            between.clone().take(SHOWN_CHANGES).chain(between.rev().take(SHOWN_CHANGES)).chain([0, related]),
        );
        steps.sort_unstable();
        steps.dedup();
    }
    steps
}
