//! Circuits: reading them, checking them, and monitors made for other tools.

mod aiger;
mod common;
