//! Automata in your own BDD package, for a symbolic model checker.
//!
//! Say in a [`Mapping`] which of your functions stand for the propositions and the state bits, and make a [`Bridge`]
//! to your oxidd manager or biodivine variable set. It takes an automaton in as an [`EdgeList`], and gives any
//! automaton back as one, or as [`Predicates`]. The variable order is yours.
//! The types are those of oxidd 0.13 and biodivine-lib-bdd 0.6, which are re-exported here. Later
//! versions of those crates will not replace them under these names.
//!
//! An explicit-state checker needs none of this: it calls [`Dfa::step`](crate::automata::Dfa::step).
//!
//! ```
//! use ksafe::Limits;
//! use ksafe::embed::{Bridge, EdgeList, Mapping, biodivine_lib_bdd::BddVariableSet};
//!
//! let set = BddVariableSet::new(&["left", "right", "s", "s'"]);
//! let mapping = Mapping::new()
//!     .with_proposition("a", 0, set.mk_var_by_name("left"))
//!     .with_proposition("a", 1, set.mk_var_by_name("right"))
//!     .with_state_bit(set.mk_var_by_name("s"), set.mk_var_by_name("s'"));
//! let (bridge, limits) = (Bridge::biodivine(&set, &mapping)?, &Limits::default());
//!
//! let mut ours = EdgeList::new(2);
//! let (waiting, bad) = (ours.add_state(false), ours.add_state(true));
//! ours.add_initial(waiting);
//! ours.add_edge(waiting, set.mk_true(), waiting);
//! ours.add_edge(waiting, set.eval_expression_string("left & !right"), bad);
//!
//! let complete = bridge.import(&ours, limits)?.determinise(limits)?.tighten(limits)?.complete(limits)?;
//! let predicates = bridge.predicates(&complete, limits)?;
//! assert_eq!(predicates.transition, set.eval_expression_string("s' <=> (s | (left ^ right))"));
//! # Ok::<(), ksafe::Error>(())
//! ```

mod bridge;
mod edges;
mod in_biodivine;
mod in_oxidd;
mod mapping;

pub use biodivine_lib_bdd;
pub use bridge::Bridge;
pub use edges::EdgeList;
pub use mapping::{Mapping, Predicates};
pub use oxidd;
