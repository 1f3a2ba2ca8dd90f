//! Traces: RVHyper's format, CSV, JSON lines and VCD.
//!
//! [`TraceReader`] turns one stream into events, with one module for each format. `files` reads many
//! files in parallel. `vocabulary` says which bit of a step a name in a log stands for.

mod context;
mod csv;
mod files;
mod findings;
mod folder;
mod json;
mod options;
mod reader;
mod row;
mod rvhyper;
mod vcd;
mod vocabulary;

pub use context::Command;
pub use files::{Batch, Log, TraceFiles, read_traces, read_traces_from};
pub use options::{TraceFormat, TraceOptions};
pub use reader::{Event, TraceReader};
pub use vocabulary::Vocabulary;

use ksafe_core::set_bit;

use crate::cursor::is_blank;

#[inline]
fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..0x80] | [b'!'..0x80, .., b'!'..0x80] => text,
        _ => text.trim_matches(is_blank),
    }
}

/// Whether a trimmed line is a comment.
#[inline]
fn is_comment(line: &str) -> bool {
    line.starts_with('#') || line.starts_with("//")
}
