//! Dumps of simulators: VCD and FST.
//!
//! Both declare `variable`s, of which `binding` finds those that the policy means, and then list changes,
//! which `wiring` hands to the sampler.
//!
//! Both are read here, since the crates for them do not refuse a damaged file with an error. `fst-reader` 0.17
//! panics, and allocates whatever size a file claims. `wellen` 0.25 builds on it, prints warnings, and needs a source
//! that can seek, which a pipe or gzip is not.

mod binding;
pub(super) mod fst;
mod variable;
pub(super) mod vcd;
mod wiring;
mod words;
