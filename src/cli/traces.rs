//! The options for reading traces, which all commands that take logs share.

use ksafe::logs::{Period, Radix, TraceFormat, TraceOptions};
use ksafe::{Error, Result};

use crate::options::{level, one_of};

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Traces")]
pub struct Reading {
    /// The format of the traces [default: by extension or content]
    #[arg(long, value_name = "F", value_parser = one_of::<TraceFormat>(TraceFormat::ALL))]
    trace_format: Option<TraceFormat>,
    /// The CSV column or JSON key that names each step's trace [default: `trace` or `trace_id`, if there]
    #[arg(long, value_name = "NAME")]
    trace_column: Option<String>,
    /// Drop the steps in reset, and start a trace at each release; `!NAME` if it is active low
    #[arg(long, value_name = "[!]NAME")]
    reset: Option<String>,
    /// The signal whose rising edges are the steps: a bit, such as `clk` or `clks[0]`, or an event
    #[arg(long, value_name = "NAME")]
    clock: Option<String>,
    /// Sample at the clock's falling edges
    #[arg(long, requires = "clock")]
    falling_edge: bool,
    /// Take a step for each time stamp, with the values after its changes
    #[arg(long, conflicts_with_all = ["clock", "period"])]
    every_timestamp: bool,
    /// Take a step once in this time, such as 100us, by a dump's time or a table's time column
    #[arg(long, value_name = "TIME", conflicts_with = "clock", value_parser = str::parse::<Period>)]
    period: Option<Period>,
    /// The CSV column or JSON key that has the time [default: one like `time`, `Time [s]` or `t_us`]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["clock", "every_timestamp"])]
    time_column: Option<String>,
    /// Let an empty cell or a missing key keep its last value, for logs that record only changes
    #[arg(long)]
    carry: bool,
    /// Read x, z, null and empty cells as this bit [default: they are errors]
    #[arg(long, value_name = "0|1", value_parser = clap::value_parser!(u8).range(0..=1))]
    unknown_as: Option<u8>,
    /// The base of a table's numbers that have no prefix [default: a radix row, or else 10]
    #[arg(long, value_name = "2|8|10|16", value_parser = str::parse::<Radix>)]
    radix: Option<Radix>,
    /// Skip so many rows after a table's header, such as a row of units
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    skip_rows: usize,
}

impl Reading {
    /// The clock, which a design has too. Fails if any other option is given.
    pub fn only_clock(&self) -> Result<Option<&str>> {
        match (Self { clock: None, ..self.clone() }) == Self::default() {
            true => Ok(self.clock.as_deref()),
            false => {
                Err(Error::input("the options under \"Traces\" in --help are for logs, but this is a design"))
            }
        }
    }

    /// The reset and its active level.
    pub fn reset(&self) -> Option<(&str, bool)> {
        self.reset.as_deref().map(level)
    }

    pub fn without_reset(&self) -> Self {
        Self { reset: None, ..self.clone() }
    }

    pub fn options(&self) -> TraceOptions {
        let options = TraceOptions::default()
            .with_falling_edge(self.falling_edge)
            .with_every_timestamp(self.every_timestamp)
            .with_carry(self.carry)
            .with_skip_rows(self.skip_rows);
        let options = self.trace_format.into_iter().fold(options, TraceOptions::with_format);
        let options = self.trace_column.iter().fold(options, TraceOptions::with_trace_column);
        let options = self.time_column.iter().fold(options, TraceOptions::with_time_column);
        let options = self.clock.iter().fold(options, TraceOptions::with_clock);
        let options = self.period.iter().cloned().fold(options, TraceOptions::with_period);
        let options = self.radix.into_iter().fold(options, TraceOptions::with_radix);
        let options = self
            .reset()
            .into_iter()
            .fold(options, |options, (name, active)| options.with_reset(name, active));
        self.unknown_as.into_iter().fold(options, |options, bit| options.with_unknown_as(bit == 1))
    }
}
