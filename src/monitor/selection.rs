//! Some traces of a log, as reports name and show them.

use std::fmt;

use ksafe_core::TraceSet;

/// A report shows the last so many steps, which is about a screen. The JSON has all.
const SHOWN_STEPS: usize = 20;

/// "1 trace" or "2 traces".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// Counted from 1.
    pub numbers: Vec<usize>,
    pub names: Vec<Option<String>>,
}

impl Selection {
    /// The traces with these numbers from 0, in a log whose traces have these names, if any.
    pub fn new(traces: &[usize], names: &[String]) -> Self {
        Self {
            numbers: traces.iter().map(|trace| trace + 1).collect(),
            names: traces.iter().map(|&trace| names.get(trace).cloned()).collect(),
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

    /// A line for each name, and then the traces of `set` side by side.
    pub fn show(&self, set: &TraceSet, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, name) in self.numbers.iter().zip(&self.names) {
            if let Some(name) = name {
                writeln!(f, "  trace {number}: {}", name.replace(char::is_control, "?"))?;
            }
        }
        let table = set.table().with_headings(self.numbers.iter().map(|number| format!("trace {number}")));
        let from_loop = set.loop_start().map_or(0, |start| set.step_count() - start);
        write!(f, "\n{}", table.last_steps(SHOWN_STEPS.max(from_loop)))
    }
}
