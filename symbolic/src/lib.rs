//! The BDD automata of ksafe, and their algorithms.
//!
//! Use this crate through `ksafe`, which re-exports what is stable.
//!
//! Each layer uses only those before it:
//!
//! | Layer | Holds |
//! |---|---|
//! | `cache`, `fingerprint`, `parallel` | small tools |
//! | `bdd` | Boolean functions, for the length of one job |
//! | `alphabet` | a variable order cut into layers, and the partitions of their letters |
//! | `machine` | deterministic automata inside an alphabet: products, minimisation, closure |
//! | `dfa` | the same automata as plain data, outside any job |
//! | `logic` | one normal form for formulas and automata |
//! | `translate` | from the normal form to machines |
//! | `construct` | the canonical automaton, and the operations on `Dfa` |
//! | `nfa`, `host`, `biodivine` | automata as users bring and take them |
//! | `network` | the automaton of what a Boolean network does with some of its inputs |
//! | `decide`, `describe` | questions about properties; guards phrased for the stable forms |
//! | `listing` | automata as text |

mod alphabet;
mod bdd;
mod biodivine;
mod cache;
mod construct;
mod decide;
mod describe;
mod dfa;
mod fingerprint;
mod host;
mod listing;
mod logic;
mod machine;
mod network;
mod nfa;
mod parallel;
mod translate;

pub use biodivine::{BiodivineAutomaton, build_in_biodivine, fold_biodivine, import_biodivine};
pub use construct::{Safety, difference_from_prefixes, union_of_prefixes};
pub use decide::{Membership, Property, first_gap};
pub use describe::{Description, Phrase, PhraseId};
pub use dfa::{Branches, Choice, Decision, Dfa, Edge, Edges, GuardId, GuardNode, Guards, Outline, Stepper};
pub use host::{Algebra, Wanted};
pub use listing::{Label, Listing, Spelling, Standing};
pub use logic::Fate;
pub use network::{Gate, Network, Source, Wire};
pub use nfa::{
    GRAPH_FORMAT, Inspection, MissedPermutation, Nfa, Overlap, SavedGraph, SavedTest, defined, load_tests,
    saved_tests,
};
