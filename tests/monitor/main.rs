//! The monitor, and the commands that read traces.

#[cfg(feature = "cli")]
mod cli;
mod coverage;
mod library;
#[cfg(feature = "cli")]
mod logs;
mod naive;
mod policies;
#[path = "../support/mod.rs"]
mod support;

use support::compile;
