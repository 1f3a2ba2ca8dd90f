//! What the test suites share: random formulas, slow but plain oracles, and a way to run the program.
//! The oracles share no algorithm with the product.
#![allow(dead_code, reason = "each suite uses a part")]

pub mod explicit;
pub mod lasso;
#[cfg(feature = "cli")]
pub mod program;
pub mod random;

use ksafe::{Automaton, Limits, Spec};

pub fn limits() -> Limits {
    Limits::default()
}

pub fn spec(text: &str) -> Spec {
    Spec::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub fn compile(text: &str) -> Automaton {
    ksafe::compile(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// All sequences of `length` numbers below `base`.
pub fn tuples(base: usize, length: usize) -> Vec<Vec<usize>> {
    let digits = |number: usize| (0..length as u32).map(|place| number / base.pow(place) % base).collect();
    (0..base.pow(length as u32)).map(digits).collect()
}

pub const JOINT: &str = "forall x, y. G(a_x -> X b_y) & G(c_x -> X !b_x)";
pub const PIGEON: &str = "forall x, y. G(!((p_x <-> p_y) & (q_x <-> q_y)) -> X !(a_x <-> a_y))";
