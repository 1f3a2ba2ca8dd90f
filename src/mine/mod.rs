//! Mines a dependency policy from traces, or from a system that it drives: which inputs determine each output.
//!
//! ```
//! use ksafe::mine::Miner;
//! use ksafe::{Limits, TraceSet};
//!
//! // `q` repeats `d` one step later, whatever `junk` is.
//! let run = |bits: u32| {
//!     let step = |at: u32| [("d", bits >> at), ("junk", bits >> (at + 4)), ("q", (2 * bits) >> at)];
//!     Vec::from_iter((0..4).map(|at| step(at).into_iter().filter(|&(_, bit)| bit & 1 == 1).map(|(name, _)| name)))
//! };
//! let traces = TraceSet::from_names((0..256).map(run));
//! let policy = Miner::new(["d", "junk"], ["q"]).mine(&traces, &Limits::default())?;
//! assert_eq!(policy.rules()[0].formula(), "forall x, y. G(Z(d_x = d_y) -> q_x = q_y)");
//! # Ok::<(), ksafe::Error>(())
//! ```

// A log becomes a `table` of `signal`s. For each output, `explain` has `search` propose causes in a `view` of it,
// weighs their `evidence` and adds their `rivals`. A `design` or a `program` is run on `stimuli`, into a `record`.
mod design;
mod driving;
mod evidence;
mod explain;
mod miner;
mod program;
mod record;
mod report;
mod rivals;
mod search;
mod signal;
mod stimuli;
mod table;
mod view;

pub use driving::Driving;
pub use miner::Miner;
pub use report::{MinedPolicy, MinedRule};
