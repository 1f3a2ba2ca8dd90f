//! What the test suites share: random formulas, slow but plain oracles, and a way to run the program.
//! The oracles share no algorithm with the product.
#![allow(dead_code, reason = "each suite uses a part")]

pub mod explicit;
pub mod lasso;
#[cfg(feature = "cli")]
pub mod program;
pub mod random;

use std::cell::Cell;
use std::ops::Range;

use ksafe::{Automaton, Heuristic, Limits, Spec};

thread_local! {
    static SHUNNED: Cell<Option<Heuristic>> = const { Cell::new(None) };
}

pub fn limits() -> Limits {
    SHUNNED.get().into_iter().fold(Limits::default(), Limits::without)
}

/// Runs a test once for each heuristic, which [`limits`] then lacks.
pub fn without_each_heuristic(test: impl Fn()) {
    for heuristic in Heuristic::all() {
        println!("without {heuristic}");
        SHUNNED.set(Some(heuristic));
        test();
    }
    SHUNNED.set(None);
}

/// The seeds of a property test: all of them, or a fifth while it is repeated for each heuristic.
pub fn seeds(count: u64) -> Range<u64> {
    0..if SHUNNED.get().is_some() { count / 5 } else { count }
}

pub fn spec(text: &str) -> Spec {
    Spec::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub fn compile(text: &str) -> Automaton {
    spec(text).compile(&limits()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// All sequences of `length` numbers below `base`.
pub fn tuples(base: usize, length: usize) -> Vec<Vec<usize>> {
    let digits = |number: usize| (0..length as u32).map(|place| number / base.pow(place) % base).collect();
    (0..base.pow(length as u32)).map(digits).collect()
}

pub const JOINT: &str = "forall x, y. G(a_x -> X b_y) & G(c_x -> X !b_x)";
pub const PIGEON: &str = "forall x, y. G(!((p_x <-> p_y) & (q_x <-> q_y)) -> X !(a_x <-> a_y))";
