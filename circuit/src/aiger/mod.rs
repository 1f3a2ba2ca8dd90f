//! The AIGER format, version 1.9.

mod read;
mod write;
mod zinit;

pub use read::{Decoder, read};
pub use write::{Encoding, write};
