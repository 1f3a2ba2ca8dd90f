//! The monitor, and the commands that read traces.

#[cfg(feature = "cli")]
mod cli;
mod library;
mod naive;

use ksafe::Automaton;

fn compile(text: &str) -> Automaton {
    ksafe::compile(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}
