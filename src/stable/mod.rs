//! The stable forms: text, JSON and fingerprint. Equal properties give equal bytes.

mod automaton;
mod load;
mod stored;

pub(crate) use load::{load, load_plain};
pub(crate) use stored::stored;
