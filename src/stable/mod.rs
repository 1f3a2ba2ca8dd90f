//! The stable forms: text, JSON and fingerprint. Equal properties give equal bytes.

mod automaton;
mod diagram;
mod load;
mod stored;

pub(crate) use diagram::diagram_text;
pub(crate) use load::{load, load_plain};
pub(crate) use stored::stored;
