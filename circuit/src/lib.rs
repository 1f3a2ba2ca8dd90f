//! Sequential circuits, and the engines that answer "can this output become 1?".
//!
//! A [`Netlist`] is a design with its names. A [`System`] is a graph with a [`Goal`] for its runs, and a
//! [`Model`] is that goal as one target to reach. An [engine](engine::solve) returns a run, a proof, or
//! why it stopped.
//!
//! This crate knows no temporal logic and no automata. Use it through the `ksafe` crate.

mod aig;
pub mod aiger;
mod classes;
pub mod engine;
mod model;
mod netlist;
mod sat;
mod simplify;
mod spread;
mod system;
mod tidy;
pub mod verilog;

pub use aig::{Aig, Latch, Leaf, Lit, Node, Values};
pub use model::{Model, Run, simulate};
pub use netlist::{Kind, Netlist, Signal};
pub use simplify::{merge_alike, simplify};
pub use spread::{Stimulus, spread};
pub use system::{Goal, System};
pub use tidy::tidy;
