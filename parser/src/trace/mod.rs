//! Traces: RVHyper's format, CSV, JSON, VCD and FST.
//!
//! Each layer uses only those before it:
//!
//! | Layer | Holds |
//! |---|---|
//! | `text`, `time`, `place`, `span`, `options` | small values |
//! | `survey` | which signals a log has, and how wide they are |
//! | `vocabulary`, `findings`, `context` | the bits that names stand for, the notes, and what the formats share |
//! | `sampler` | from rows and changes to steps and traces: clocks, periods and resets |
//! | `cell`, `record`, `rvhyper`, `csv`, `json_steps`, `json`, `dump` | the formats |
//! | `source`, `reader`, `scan` | one stream: as events, or as a survey |
//! | `folder`, `files` | many files, in parallel |

mod cell;
mod context;
mod csv;
mod dump;
mod files;
mod findings;
mod folder;
mod json;
mod json_steps;
mod options;
mod place;
mod reader;
mod record;
mod rvhyper;
mod sampler;
mod scan;
mod source;
mod span;
mod survey;
mod text;
mod time;
mod vocabulary;

pub use context::Command;
pub use files::{Batch, Log, TraceFiles, read_traces, read_traces_from};
pub use options::{Radix, TraceFormat, TraceOptions};
pub use place::{Place, Places};
pub use reader::{Event, TraceReader};
pub use scan::{Extent, read_signals, survey_files, survey_stream};
pub use survey::{Outgrown, Survey};
pub use time::Period;
pub use vocabulary::Vocabulary;
