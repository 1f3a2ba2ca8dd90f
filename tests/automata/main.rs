//! Compiling, comparing and saving, through the library.

#[path = "../support/mod.rs"]
mod support;

mod algebra;
mod canonical;
mod compare;
mod exports;
mod families;
mod heuristics;
mod hoa;
mod hosts;
mod limits;
mod membership;
mod numbers;
mod operations;
mod past;
mod plain;
mod rules;
mod scale;
mod snapshots;
mod untuned;
