//! Mining policies from logs and from systems.

#[cfg(feature = "cli")]
mod cli;
mod devices;
mod driven;
mod naive;
mod planted;
#[path = "../support/mod.rs"]
mod support;
