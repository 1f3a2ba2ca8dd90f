//! Circuits: reading them, checking them, and monitors made for other tools.

#[path = "../support/mod.rs"]
mod support;

#[cfg(unix)]
mod abc;
mod aiger;
mod assume;
#[cfg(feature = "cli")]
mod cli;
mod common;
#[cfg(feature = "cli")]
mod designs;
mod embed;
mod leaks;
mod monitors;
mod random;
mod rules;
mod semantics;
mod simulation;
mod vacuity;
