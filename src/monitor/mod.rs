//! Watching traces for a bad prefix.
//!
//! The traces live in one `trie`. `feed` takes each new one, and `search` walks it against the trie,
//! keeping only the `tuples` that are undecided. Before any trace arrives, the automaton is analysed into
//! a `plan`: the state that tuples need not be kept in (`baseline`), and the bits that partners must share
//! (`keys`). `stepper` steps the automaton, and `unknown` does so for tuples in which a trace has ended.
//!
//! A `panel` monitors a policy of any size. It compiles it in `pieces`, runs a `lane` with a monitor for each, and
//! finds what fails only together with `joint` and `escape`. When nothing has failed, `coverage` says how much was
//! tested: `questions` turns the premises into automata, and `tally` counts the sets of traces that they hold of.

mod baseline;
mod budget;
mod coverage;
mod escape;
mod feed;
mod joint;
mod keys;
mod lane;
mod panel;
mod pieces;
mod plan;
mod questions;
mod reach;
mod search;
mod selection;
mod stepper;
mod tally;
mod trie;
mod tuples;
mod unknown;
mod violation;

pub use coverage::Coverage;
pub use feed::Monitor;
pub(crate) use panel::{Brief, Panel};
pub(crate) use selection::{Selection, counted};
pub use violation::Violation;
