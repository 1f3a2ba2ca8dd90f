//! Short formulas for automata and formulas, the account of differences, and snapshots by meaning.

#[path = "../support/mod.rs"]
mod support;

mod automata;
mod differences;
#[path = "../../examples/learn_snapshot.rs"]
#[allow(dead_code, reason = "only the example's tests run here")]
mod example;
mod formulas;
#[cfg(feature = "cli")]
mod program;
mod snapshots;

/// `a` may hold only at even steps, which no formula can say.
const EVEN: &str = "HOA: v1 States: 2 Start: 0 AP: 1 \"a_0\" Acceptance: 0 t
    --BODY-- State: 0 [t] 1 State: 1 [!0] 0 --END--";
