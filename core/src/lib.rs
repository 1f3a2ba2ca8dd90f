//! What things are: formulas, propositions, traces, limits and errors.
//!
//! This crate has no BDDs and no solver, and reads no files. Use it through the `ksafe` crate, which re-exports
//! what is stable.

mod derive;
mod error;
mod evaluate;
mod formula;
mod graph;
mod guard;
mod heuristic;
mod limit;
mod limits;
mod lower;
mod memory;
mod nearest;
mod note;
mod phrase;
mod premise;
mod proposition;
mod stamp;
mod table;
mod term;
mod trace;
mod trace_forms;
mod trace_map;
mod trace_set;

pub use derive::{DerivedSignals, Recollection};
pub use error::{Error, ErrorKind, Location, Result};
pub use evaluate::{Truth, evaluate};
pub use formula::{Formula, Quantifier};
pub use graph::{Acceptance, Graph, StateId, admit_saving};
pub use guard::{Guard, bus};
pub use heuristic::Heuristic;
pub use limit::Limit;
pub use limits::{Cancel, Limits, Progress};
pub use lower::{Connectives, Lowering};
pub use memory::{address_space, deep, narrow};
pub use nearest::{nearest_name, with_nearest};
pub use note::{Note, printable};
pub use phrase::{conjuncts, phrase};
pub use premise::{Part, Premises, Role};
pub use proposition::{Bus, BusStyle, Prop, Propositions, is_composed, name_order, split_index};
pub use table::{Cells, Table, aligned, number_text};
pub use term::{Notation, Tense, Term, TermId, Terms};
pub use trace::{Trace, has_bit, set_bit};
pub use trace_map::TraceMap;
pub use trace_set::TraceSet;
