//! Compiling, comparing and saving, through the library.

#[path = "../support/mod.rs"]
mod support;

mod canonical;
mod compare;
mod exports;
mod families;
mod limits;
mod membership;
mod operations;
mod scale;
mod snapshots;
