//! Dumps of simulators: VCD and FST.
//!
//! Both declare `variable`s, of which `binding` finds those that the policy means, and then list changes,
//! which `wiring` hands to the sampler.

mod binding;
pub(super) mod fst;
mod variable;
pub(super) mod vcd;
mod wiring;
mod words;
