//! Reads traces in RVHyper's format, CSV, JSON, VCD and FST: whole, or step by step as they arrive.
//! [`LogMonitor`] and [`MemberReport`] judge whole logs.
//!
//! ```
//! use ksafe::logs::{Event, TraceFormat, TraceOptions, TraceReader, Vocabulary};
//! use ksafe::{Limits, Monitor};
//!
//! let limits = Limits::default();
//! let mut monitor = Monitor::new(&ksafe::compile("forall x, y. o_x = o_y W i_x != i_y")?, &limits)?;
//! let vocabulary = Vocabulary::new(monitor.propositions());
//! let options = TraceOptions::default().with_format(TraceFormat::Csv);
//!
//! let stream = "trace,i,o\nfirst,1,1\nsecond,1,0\n".as_bytes();
//! let mut reader = TraceReader::new(stream, &vocabulary, &options, &limits)?;
//! while let Some(event) = reader.next_event()? {
//!     match event {
//!         Event::Start(_) => monitor.start_trace()?,
//!         Event::Step(step) => monitor.step(step)?,
//!         Event::End => monitor.end_trace()?,
//!         _ => None,
//!     };
//! }
//! assert_eq!(monitor.violation().unwrap().traces(), [0, 1]);
//! assert!(reader.finish().is_empty(), "no note on the log");
//! # Ok::<(), ksafe::Error>(())
//! ```

mod member;
mod offence;
mod pass;
mod policy;
mod replay;
mod report;
mod run;

pub use ksafe_parser::{
    Command, Event, Log, Period, Place, Radix, TraceFormat, TraceOptions, TraceReader, Vocabulary,
    read_signals, read_traces, read_traces_from,
};
pub use member::MemberReport;
pub use offence::Offence;
pub use pass::Remark;
pub use policy::Policy;
pub use report::MonitorReport;
pub(crate) use report::note_on_too_few;
pub use run::LogMonitor;

pub use crate::monitor::Coverage;
