//! The options for reading traces, which `monitor` and `member` share.

use ksafe::logs::{TraceFormat, TraceOptions};

use crate::options::one_of;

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
