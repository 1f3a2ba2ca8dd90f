//! Watching traces for a bad prefix.
//!
//! The traces live in one `trie`. `feed` takes each new one, and `search` walks it against the trie,
//! keeping only the `tuples` that are undecided. Before any trace arrives, the automaton is analysed into
//! a `plan`: the state that tuples need not be kept in (`baseline`), and the bits that partners must share
//! (`keys`). `stepper` steps the automaton, and `unknown` does so for tuples in which a trace has ended.

mod baseline;
mod budget;
mod feed;
mod keys;
mod plan;
mod search;
mod selection;
mod stepper;
mod trie;
mod tuples;
mod unknown;
mod violation;

pub use feed::Monitor;
pub(crate) use selection::{Selection, counted};
pub use violation::Violation;
