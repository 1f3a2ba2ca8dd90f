//! The BDD automata of ksafe, and their algorithms.
//!
//! Use this crate through `ksafe`, which re-exports what is stable.
//!
//! Formulas and automata enter one normal form (`logic`). A job opens a `space`, which fixes a variable
//! order and owns a BDD manager (`bdd`). There, formulas become automata (`translate`), which are
//! multiplied, minimised and closed (`machine`, `canonical`). Results leave as plain data (`dfa`).
//! `decide` answers questions about properties, and `describe` phrases guards for the stable forms.

mod bdd;
mod biodivine;
mod cache;
mod canonical;
mod decide;
mod describe;
mod dfa;
mod field;
mod logic;
mod machine;
mod nfa;
mod parallel;
mod space;
mod translate;

pub use bdd::{STACK_BYTES_PER_VARIABLE, new_manager};
pub use biodivine::{BiodivineAutomaton, import_biodivine};
pub use canonical::Safety;
pub use decide::{Membership, Property};
pub use describe::{Description, Phrase, PhraseId};
pub use dfa::{Branches, Choice, Decision, Dfa, Edge, Edges, GuardId, GuardNode, Guards};
pub use nfa::{Inspection, MissedPermutation, Nfa, Overlap};
