//! Circuits: reading them, checking them, and monitors made for other tools.

#[cfg(unix)]
mod abc;
mod aiger;
#[cfg(feature = "cli")]
mod cli;
mod common;
mod embed;
mod monitors;
mod random;
mod semantics;
