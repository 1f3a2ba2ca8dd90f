//! The formats of traces, and the choices in reading them.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use ksafe_core::{Error, Limits};

use super::time::Period;
use crate::cursor::shown;

/// A way to write down traces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TraceFormat {
    /// A line for each step, listing the propositions that hold.
    RvHyper,
    /// A column for each signal and a row for each step.
    Csv,
    /// A JSON object, or a list of the names that hold, on each line; or one JSON array of those.
    JsonLines,
    /// A value change dump.
    Vcd,
    /// GTKWave's binary form of a dump.
    Fst,
}

impl TraceFormat {
    /// Every format.
    pub const ALL: &'static [Self] = &[Self::RvHyper, Self::Csv, Self::JsonLines, Self::Vcd, Self::Fst];

    /// The name that it displays as and parses from.
    fn id(self) -> &'static str {
        match self {
            Self::RvHyper => "rvhyper",
            Self::Csv => "csv",
            Self::JsonLines => "jsonl",
            Self::Vcd => "vcd",
            Self::Fst => "fst",
        }
    }

    pub(super) fn of_extension(path: &Path) -> Option<Self> {
        match &path.extension()?.to_str()?.to_ascii_lowercase()[..] {
            "tr" | "trace" => Some(Self::RvHyper),
            "csv" | "tsv" => Some(Self::Csv),
            "jsonl" | "ndjson" => Some(Self::JsonLines),
            "vcd" => Some(Self::Vcd),
            "fst" => Some(Self::Fst),
            "gz" => Self::of_extension(Path::new(path.file_stem()?)),
            _ => None,
        }
    }
}

impl fmt::Display for TraceFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.id())
    }
}

impl FromStr for TraceFormat {
    type Err = Error;

    fn from_str(id: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|format| format.id().eq_ignore_ascii_case(id)).ok_or_else(|| {
            let ids: Vec<&str> = Self::ALL.iter().map(|format| format.id()).collect();
            Error::input(format!("{} is not a trace format; choose from {}", shown(id), ids.join(", ")))
        })
    }
}

/// The base of a table's numbers that have no prefix. It displays as 2, 8, 10 or 16, and parses from those
/// and from names such as `hex`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Radix {
    /// Base 2.
    Binary = 2,
    /// Base 8.
    Octal = 8,
    /// Base 10.
    Decimal = 10,
    /// Base 16.
    Hexadecimal = 16,
}

impl fmt::Display for Radix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (*self as u8).fmt(f)
    }
}

impl FromStr for Radix {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Ok(match &name.to_ascii_lowercase()[..] {
            "2" | "bin" | "binary" => Self::Binary,
            "8" | "oct" | "octal" => Self::Octal,
            "10" | "dec" | "decimal" | "signed" | "unsigned" => Self::Decimal,
            "16" | "hex" | "hexadecimal" => Self::Hexadecimal,
            _ => return Err(Error::input(format!("{} is not a radix; choose 2, 8, 10 or 16", shown(name)))),
        })
    }
}

/// How traces are read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TraceOptions {
    pub(super) format: Option<TraceFormat>,
    pub(super) trace_column: Option<String>,
    pub(super) clock: Option<String>,
    pub(super) falling_edge: bool,
    pub(super) unknown_as: Option<bool>,
    /// The signal, and its value while the reset is on.
    pub(super) reset: Option<(String, bool)>,
    pub(super) every_timestamp: bool,
    pub(super) period: Option<Period>,
    pub(super) time_column: Option<String>,
    pub(super) carry: bool,
    pub(super) radix: Option<Radix>,
    pub(super) skip_rows: usize,
}

/// What the user calls a setting of [`TraceOptions`], which is given as what follows `with_`.
pub(super) fn setting(limits: &Limits, name: &str) -> String {
    limits.option_name(&format!("TraceOptions::with_{name}"))
}

impl TraceOptions {
    /// Reads every file in this format. By default a file's extension or its content decides.
    #[must_use]
    pub fn with_format(mut self, format: TraceFormat) -> Self {
        self.format = Some(format);
        self
    }

    /// The CSV column or JSON key that says which trace a step belongs to.
    /// By default it is `trace` or `trace_id`, if there is one and it is no proposition.
    #[must_use]
    pub fn with_trace_column(mut self, name: impl Into<String>) -> Self {
        self.trace_column = Some(name.into());
        self
    }

    /// The signal whose edges are the steps: one bit, such as `clk` or `clks[0]`, or an event. A step has the
    /// values from just before the edge, which in a table is the row before.
    #[must_use]
    pub fn with_clock(mut self, name: impl Into<String>) -> Self {
        self.clock = Some(name.into());
        self
    }

    /// Samples at the clock's falling edges instead of its rising ones.
    #[must_use]
    pub fn with_falling_edge(mut self, falling: bool) -> Self {
        self.falling_edge = falling;
        self
    }

    /// Reads `x`, `z`, `null` and empty cells as this value, with a note. By default they are errors.
    #[must_use]
    pub fn with_unknown_as(mut self, value: bool) -> Self {
        self.unknown_as = Some(value);
        self
    }

    /// Drops the steps in which this signal has the value `active`, and starts a trace at each release.
    #[must_use]
    pub fn with_reset(mut self, name: impl Into<String>, active: bool) -> Self {
        self.reset = Some((name.into(), active));
        self
    }

    /// Takes a step for each time stamp, with the values after its changes. A dump's last stamp is no step
    /// if nothing changes at it.
    #[must_use]
    pub fn with_every_timestamp(mut self, every: bool) -> Self {
        self.every_timestamp = every;
        self
    }

    /// Takes a step at a trace's first time and then once in each period, with the values after the changes
    /// up to then.
    #[must_use]
    pub fn with_period(mut self, period: Period) -> Self {
        self.period = Some(period);
        self
    }

    /// The column or key that has the time. By default it is one like `time`, `Time [s]` or `t_us`.
    #[must_use]
    pub fn with_time_column(mut self, name: impl Into<String>) -> Self {
        self.time_column = Some(name.into());
        self
    }

    /// Lets an empty cell or a missing key keep the value that it had before in its trace.
    #[must_use]
    pub fn with_carry(mut self, carry: bool) -> Self {
        self.carry = carry;
        self
    }

    /// The base of the numbers in tables and in JSON strings, unless a radix row gives their column one.
    #[must_use]
    pub fn with_radix(mut self, radix: Radix) -> Self {
        self.radix = Some(radix);
        self
    }

    /// Skips so many rows after a table's header, such as a row of units.
    #[must_use]
    pub fn with_skip_rows(mut self, rows: usize) -> Self {
        self.skip_rows = rows;
        self
    }

    /// The signals that say what a step and a trace are.
    pub(super) fn controls(&self) -> impl Iterator<Item = &str> + Clone {
        self.clock.iter().chain(self.reset.iter().map(|(name, _)| name)).map(String::as_str)
    }

    /// Whether the rows of a table are something else than its steps.
    pub(super) fn samples_rows(&self) -> bool {
        self.controls().next().is_some() || self.period.is_some() || self.carry
    }

    /// Fails if the settings contradict each other.
    pub(super) fn validate(&self, limits: &Limits) -> Result<(), Error> {
        let paces = [
            ("clock", self.clock.is_some()),
            ("every_timestamp", self.every_timestamp),
            ("period", self.period.is_some()),
        ];
        let mut chosen = paces.iter().filter(|pace| pace.1).map(|pace| setting(limits, pace.0));
        match (chosen.next(), chosen.next()) {
            (Some(a), Some(b)) => {
                Err(Error::input(format!("{a} and {b} both say what a step is; choose one")))
            }
            _ => Ok(()),
        }
    }

    /// The chosen settings that only some formats have a use for, each with whether this one does.
    pub(super) fn particular(
        &self,
        format: TraceFormat,
    ) -> impl Iterator<Item = (&'static str, bool)> + use<> {
        let has_cells = matches!(format, TraceFormat::Csv | TraceFormat::JsonLines);
        let all = [
            ("every_timestamp", self.every_timestamp, format != TraceFormat::RvHyper),
            ("trace_column", self.trace_column.is_some(), has_cells),
            ("time_column", self.time_column.is_some(), has_cells),
            ("carry", self.carry, has_cells),
            ("radix", self.radix.is_some(), has_cells),
            ("skip_rows", self.skip_rows > 0, format == TraceFormat::Csv),
        ];
        all.into_iter().filter(|setting| setting.1).map(|(name, _, applies)| (name, applies))
    }
}
