//! Both learners, with every kind of teacher.

#[path = "../support/mod.rs"]
mod support;

mod exact;
mod faults;
mod journal;
#[cfg(all(feature = "cli", unix))]
mod program;
mod rules;
mod sampled;
mod teachers;
mod votes;
