//! The monitor, and the commands that read traces.

#[cfg(feature = "cli")]
mod cli;
mod library;
mod naive;
#[path = "../support/mod.rs"]
mod support;

use support::compile;
