//! The program as users run it: `compile`, `info`, `equiv` and `implies`, faults, and the README.
#![cfg(feature = "cli")]

#[path = "../support/mod.rs"]
mod support;

mod commands;
#[cfg(unix)]
mod faults;
#[cfg(unix)]
mod layout;
#[cfg(unix)]
mod manual;
