//! The formats of traces, and the choices in reading them.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use ksafe_core::Error;

use crate::cursor::shown;

/// A way to write down traces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TraceFormat {
    /// A line for each step, listing the propositions that hold.
    RvHyper,
    /// A column for each signal and a row for each step.
    Csv,
    /// A JSON object, or a list of the names that hold, on each line.
    JsonLines,
    /// A value change dump, sampled at a clock's edges.
    Vcd,
}

impl TraceFormat {
    /// Every format.
    pub const ALL: &'static [Self] = &[Self::RvHyper, Self::Csv, Self::JsonLines, Self::Vcd];

    /// The name that it displays as and parses from.
    fn id(self) -> &'static str {
        match self {
            Self::RvHyper => "rvhyper",
            Self::Csv => "csv",
            Self::JsonLines => "jsonl",
            Self::Vcd => "vcd",
        }
    }

    pub(super) fn of_extension(path: &Path) -> Option<Self> {
        match &path.extension()?.to_str()?.to_ascii_lowercase()[..] {
            "tr" | "trace" => Some(Self::RvHyper),
            "csv" | "tsv" => Some(Self::Csv),
            "jsonl" | "ndjson" => Some(Self::JsonLines),
            "vcd" => Some(Self::Vcd),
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

/// How traces are read.
#[derive(Clone, Debug, Default)]
pub struct TraceOptions {
    pub(super) format: Option<TraceFormat>,
    pub(super) trace_column: Option<String>,
    pub(super) clock: Option<String>,
    pub(super) falling_edge: bool,
    pub(super) unknown_as: Option<bool>,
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

    /// The VCD signal whose edges are the steps. A step has the values from just before the edge.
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
}
