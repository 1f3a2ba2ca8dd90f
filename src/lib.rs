//! Canonical automata for k-safety hyperproperties: rules that relate several runs of a system.
//!
//! ```
//! let policy = ksafe::compile("forall x, y. (out_x <-> out_y) W !(in_x <-> in_y)")?;
//! assert_eq!((policy.arity(), policy.state_count()), (2, 3));
//! println!("{policy}");
//! # Ok::<(), ksafe::Error>(())
//! ```
//!
//! | To | Start at |
//! |---|---|
//! | compile, compare, or judge a set of traces | [`Spec`] |
//! | snapshot, save, load or draw a property | [`Automaton`], [`Format`] |
//! | combine properties, or rename, fix and hide their propositions | [`Automaton::and`] and what follows it |
//! | get a short formula, or see how two policies differ | [`Spec::simplify`], [`Spec::difference`] |
//! | build automata and take single steps on them | [`automata`] |
//! | watch logs or a running system | [`Monitor`], [`logs`] |
//! | learn a property from a black box | [`learn`] |
//! | find the dependencies that logs or a system show | [`mine`] |
//! | check a circuit | [`check`] |
//! | use a property in your own BDD model checker | [`embed`] |
//! | bound, watch or cancel the work | [`Limits`] |
//!
//! Nothing here prints or exits, and no text, file or teacher can make it panic. Like indexing, a
//! method that takes a [`StateId`] or a [`Prop`] panics if there is none with that number. Parallel work
//! runs on the current rayon pool, and its results are the same for any number of threads.
//!
//! What these pages show keeps working in later releases. Items hidden from them, the inner
//! crates such as `ksafe-core`, and the wording of messages are not covered.

mod algebra;
mod automaton;
pub mod check;
mod circuit;
mod dice;
pub mod embed;
mod export;
mod finite;
mod flat;
mod gates;
pub mod learn;
pub mod logs;
pub mod mine;
mod monitor;
mod names;
mod signal_list;
mod simplify;
#[cfg(feature = "insta")]
pub mod snapshot;
mod spec;
mod stable;
mod text;

pub use algebra::Hiding;
pub use automaton::Automaton;
pub use circuit::Circuit;
pub use export::Format;
pub use ksafe_circuit::verilog::VerilogOptions;
pub use ksafe_core::{
    Cancel, Error, ErrorKind, Formula, Heuristic, Limit, Limits, Location, Note, Progress, Prop,
    Propositions, Quantifier, Result, StateId, Table, Term, TermId, Terms, Trace, TraceSet, has_bit, set_bit,
};
pub use ksafe_parser::{Dialect, HoaWords, ParseOptions, Signals, grouped};
pub use ksafe_symbolic::Membership;
pub use monitor::{Monitor, Violation};
pub use signal_list::SignalList;
pub use simplify::{ChangedRule, Difference, Relation, Simplified};
pub use spec::{Blame, Comparison, CompileOptions, Compiled, Info, Rule, Side, Spec};

/// Finite automata over tuples of traces, and the single steps of the canonical construction.
///
/// ```
/// use ksafe::automata::{Graph, Guard, Nfa, bus, parse_guard};
/// use ksafe::{Limits, Spec};
///
/// // Accepts once `d` is less on the first trace than on the second.
/// let mut graph = Graph::new(2);
/// let (waiting, bad) = (graph.add_state(false), graph.add_state(true));
/// graph.add_initial(waiting);
/// graph.connect(waiting, &Guard::agree(bus("d", 0..8), 0, 1), waiting);
/// graph.connect(waiting, &parse_guard("d[0..7]_0 < d[0..7]_1", 2)?, bad);
///
/// let limits = Limits::default();
/// let tight = Nfa::new(graph)?.determinise(&limits)?.tighten(&limits)?;
/// assert!(tight.missed_permutation(&limits)?.is_some());
/// assert!(tight.complete(&limits)?.missed_permutation(&limits)?.is_none());
/// println!("{tight}");
/// assert_eq!(Spec::from(tight).compile(&limits)?, ksafe::compile("forall x, y. G d[0..7]_x = d[0..7]_y")?);
/// # Ok::<(), ksafe::Error>(())
/// ```
pub mod automata {
    pub use crate::finite::FiniteAutomaton;
    pub use ksafe_core::{Acceptance, Graph, Guard, TraceMap, bus};
    pub use ksafe_parser::parse_guard;
    pub use ksafe_symbolic::{
        BiodivineAutomaton, Branches, Choice, Decision, Dfa, Edge, Edges, GuardId, GuardNode, Guards,
        Inspection, MissedPermutation, Nfa, Overlap, Stepper, import_biodivine,
    };
}

/// The canonical automaton of a formula, an HOA automaton or a saved automaton, under the default
/// limits. It is short for [`Spec::parse`] and [`Spec::compile`].
pub fn compile(text: &str) -> Result<Automaton> {
    Spec::parse(text)?.compile(&Limits::default())
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/automata.md")]
struct Automata;
