//! The two promises: programs written against release 0.1.0, and the files that it stored, keep working.
//!
//! These tests use only what that release documents. Add to them at a release, and never adapt them to
//! a change: a change that they do not survive is a break.

mod building;
mod circuits;
mod common;
mod embedding;
#[cfg(feature = "cli")]
mod flags;
mod learning;
mod monitoring;
mod robustness;
mod saving;
