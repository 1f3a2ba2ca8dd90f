//! Canonical automata for k-safety hyperproperties.

pub mod check;
mod circuit;

pub use circuit::Circuit;
pub use ksafe_core::*;
