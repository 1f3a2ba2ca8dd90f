//! Dumps of simulators: VCD and FST.
//!
//! Both declare `variable`s, of which `binding` finds those that the policy means, and then list changes,
//! which `wiring` hands to the sampler.
//!
//! FST is unpacked by `fst-reader`, the crate below `wellen`. VCD is read here, because `wellen` 0.25 needs a source
//! that can seek, which a pipe or gzip is not, panics on a value that does not fit its signal, and prints warnings.

mod binding;
pub(super) mod fst;
mod variable;
pub(super) mod vcd;
mod wiring;
mod words;
