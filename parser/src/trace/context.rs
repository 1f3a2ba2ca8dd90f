//! What the formats share with the reader that drives them.

use super::findings::Findings;
use super::options::TraceOptions;
use super::vocabulary::Vocabulary;

/// A request in RVHyper's line protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// `print help`
    Help,
    /// `print specification`
    Specification,
    /// `print aps`
    Propositions,
    /// `print stats`
    Statistics,
}

/// What a format found. A step outside a trace, or with another name than the last, starts a trace.
#[derive(Clone, Copy)]
pub(super) enum Item {
    Start,
    Step,
    End,
    Command(Command),
}

/// What the formats read with, and write to.
pub(super) struct Context<'a> {
    pub vocabulary: &'a Vocabulary,
    pub options: &'a TraceOptions,
    pub step: Vec<u64>,
    /// The name of the step's trace; empty if traces have none.
    pub name: String,
    /// Whether the stream marks its traces, so that with no marks it has none.
    pub marks_traces: bool,
    pub findings: Findings,
}
