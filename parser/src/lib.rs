//! Text in, core values out: formulas in every dialect, HOA automata and traces.
//!
//! Use this crate through the `ksafe` crate, which re-exports what is stable.

mod cursor;
mod decode;
mod formula;
mod hoa;
mod number;
mod trace;

pub use decode::{Lines, decode, read_text};
pub use formula::{Dialect, ParseOptions, ParsedFormula, Signals, grouped, parse_formula};
pub use hoa::{ParsedHoa, is_hoa, parse_hoa};
pub use trace::{
    Batch, Command, Event, Log, TraceFiles, TraceFormat, TraceOptions, TraceReader, Vocabulary, read_traces,
};
