//! Automata made from formulas and from other automata.

mod algebra;
pub(crate) mod canonical;
mod conjunction;
mod minimal;
mod operations;

pub use canonical::Safety;
pub(crate) use operations::admit_arity;
