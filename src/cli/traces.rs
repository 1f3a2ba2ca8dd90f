//! What `monitor` and `member` share: the options for reading traces, and showing some of them.

use ksafe::TraceSet;
use ksafe::logs::{TraceFormat, TraceOptions};

use crate::console;
use crate::options::one_of;

/// A report shows the last so many steps. The JSON has all.
const SHOWN_STEPS: usize = 20;

#[derive(clap::Args)]
#[command(next_help_heading = "Traces")]
pub struct Reading {
    /// The format of the traces [default: by extension or content]
    #[arg(long, value_name = "F", value_parser = one_of::<TraceFormat>(TraceFormat::ALL))]
    trace_format: Option<TraceFormat>,
    /// The CSV column or JSON key that names each step's trace [default: `trace` or `trace_id`, if there]
    #[arg(long, value_name = "NAME")]
    trace_column: Option<String>,
    /// The signal of a VCD dump whose rising edges are the steps
    #[arg(long, value_name = "NAME")]
    clock: Option<String>,
    /// Sample at the clock's falling edges
    #[arg(long, requires = "clock")]
    falling_edge: bool,
    /// Read x, z, null and empty cells as this bit [default: they are errors]
    #[arg(long, value_name = "0|1", value_parser = clap::value_parser!(u8).range(0..=1))]
    unknown_as: Option<u8>,
}

impl Reading {
    pub fn options(&self) -> TraceOptions {
        let options = TraceOptions::default().with_falling_edge(self.falling_edge);
        let options = self.trace_format.into_iter().fold(options, TraceOptions::with_format);
        let options = self.trace_column.iter().fold(options, TraceOptions::with_trace_column);
        let options = self.clock.iter().fold(options, TraceOptions::with_clock);
        self.unknown_as.into_iter().fold(options, |options, bit| options.with_unknown_as(bit == 1))
    }
}

/// A log whose trace column is not recognised reads as one long trace, which agrees with itself.
pub fn warn_of_too_few(traces: usize, arity: usize) {
    match (traces, arity) {
        (0, _) => console::warning("the input holds no traces"),
        (1, 2..) => console::warning(
            "the property compares traces, but there is only one; if a column or key tells runs apart, name it with --trace-column",
        ),
        _ => {}
    }
}

/// "1 trace" or "2 traces".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Some traces of a log, as they are reported.
pub struct Selection<'a> {
    /// Counted from 1.
    pub numbers: Vec<usize>,
    pub names: Vec<Option<&'a str>>,
}

impl<'a> Selection<'a> {
    /// The traces with these numbers from 0, of which `name` may know the names.
    pub fn new(traces: &[usize], name: impl Fn(usize) -> Option<&'a str>) -> Self {
        Self {
            numbers: traces.iter().map(|trace| trace + 1).collect(),
            names: traces.iter().map(|&trace| name(trace)).collect(),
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
    pub fn show(&self, set: &TraceSet) -> String {
        let mut text = String::new();
        for (number, name) in self.numbers.iter().zip(&self.names) {
            text.extend(
                name.map(|name| format!("  trace {number}: {}\n", name.replace(char::is_control, "?"))),
            );
        }
        let table = set.table().with_headings(self.numbers.iter().map(|number| format!("trace {number}")));
        let from_loop = set.loop_start().map_or(0, |start| set.step_count() - start);
        format!("{text}\n{}", table.last_steps(SHOWN_STEPS.max(from_loop)))
    }
}
