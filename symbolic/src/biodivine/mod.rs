//! Conversion to and from biodivine-lib-bdd, whose BDDs are self-contained values.

mod automaton;
mod bridge;

pub use automaton::{BiodivineAutomaton, import_biodivine};
pub use bridge::{build_in_biodivine, fold_biodivine};
