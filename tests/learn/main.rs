//! Both learners, with every kind of teacher.

#[path = "../support/mod.rs"]
mod support;

mod exact;
mod faults;
mod journal;
#[cfg(all(feature = "cli", unix))]
mod program;
mod sampled;
#[path = "../../examples/learn_snapshot.rs"]
#[allow(dead_code, reason = "only the example's test runs here")]
mod snapshot;
mod teachers;
