//! The one interface to a SAT solver, and the one encoder of gates into its clauses.
//!
//! It knows neither formulas nor circuits. Use it through the `ksafe` crate.

mod gates;
mod solver;

pub use solver::{Effort, Literal, Solver};
