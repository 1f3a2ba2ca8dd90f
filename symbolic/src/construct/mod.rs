//! Automata made from formulas and from other automata.

pub(crate) mod canonical;
mod conjunction;
mod operations;

pub use canonical::Safety;
pub(crate) use operations::admit_arity;
