//! Text in, core values out: formulas in every dialect, HOA automata and traces.
//!
//! Use this crate through the `ksafe` crate, which re-exports what is stable.

mod cursor;
mod decode;
mod dialect;
mod formula;
mod hoa;
mod number;
mod options;
mod signals;
mod stable;
mod trace;

pub use decode::{Lines, decode, decode_lossy, read_bytes, read_stream};
pub use dialect::Dialect;
pub use formula::{
    Outline, ParsedFormula, ParsedRule, Statement, WrittenOperand, WrittenRule, grouped, outline_formula,
    parse_formula, parse_guard,
};
pub use hoa::{GapFinder, ParsedHoa, is_hoa, parse_hoa};
pub use options::{HoaWords, ParseOptions};
pub use signals::{Signals, TooNarrow, split_bit};
pub use stable::{
    STABLE_FORMAT, STABLE_VERSION, Saved, StateKind, Stored, StoredEdge, StoredState, first_difference,
    parse_plain_text, parse_stable_text, parse_stored, saved_form, without_snapshot_header,
};
pub use trace::{
    Batch, Command, Event, Extent, Log, Outgrown, Period, Place, Places, Radix, Survey, TraceFiles,
    TraceFormat, TraceOptions, TraceReader, Vocabulary, read_signals, read_traces, read_traces_from,
    survey_files, survey_stream,
};
