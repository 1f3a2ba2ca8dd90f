//! Canonical automata for k-safety hyperproperties.

pub use ksafe_core::*;
