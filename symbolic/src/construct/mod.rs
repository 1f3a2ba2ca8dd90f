//! Automata made from formulas and from other automata.

mod algebra;
pub(crate) mod canonical;
mod conjunction;
mod minimal;
mod operations;
mod prefixes;

pub use canonical::Safety;
pub(crate) use operations::admit_arity;
pub use prefixes::{difference_from_prefixes, union_of_prefixes};
