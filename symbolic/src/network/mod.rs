//! The words of seen inputs on which a Boolean network can fail.
//!
//! A network is a nondeterministic automaton over its seen inputs, with far too many states to list. Two
//! methods find a small one with the same words, and each fails where the other works. [`subsets`] follows
//! sets of states, and suits what is unknown or hidden. [`refine`] merges states that behave alike, and suits
//! wide registers that are loaded from seen inputs; it runs with and without knowing which states are
//! reachable. They take turns with a growing share of counted work, in one manager.
//!
//! No rule picks a good variable order for every network, so the orders take turns too. All this changes
//! only the speed, and the winner is the same on every run.

mod refine;
mod sets;
mod steps;
mod subsets;

use std::cmp::Reverse;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ksafe_core::{Error, ErrorKind, Graph, Heuristic, Limit, Limits, Result, StateId, Term};
use rustc_hash::FxHashMap;

use self::refine::Refinement;
use self::sets::Sets;
use self::steps::{Method, Quotient, Steps, Variable};
use self::subsets::Subsets;
use crate::bdd::{Bdd, Bdds};
use crate::construct::canonical::of_bad_prefixes;
use crate::dfa::Dfa;
use crate::logic::{Logic, Part, Reading};

pub use self::steps::{Gate, Network, Source, Wire};

/// The work that each order gets in each round: milliseconds, tenths of a second, and a few seconds. After
/// that the order that got furthest runs to the limits.
const ROUNDS: [u64; 3] = [1 << 18, 1 << 21, 1 << 24];
/// The work of a method's first turn. A step that is cut off begins again, so the turns double.
const FIRST_TURN: u64 = 1 << 14;

/// Counts the work, and calls it off at a given amount.
#[derive(Default)]
struct Meter {
    spent: AtomicU64,
    end: AtomicU64,
}

#[derive(Debug)]
struct TurnIsOver;

impl fmt::Display for TurnIsOver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the turn is over")
    }
}

impl std::error::Error for TurnIsOver {}

impl Meter {
    fn spend(&self, work: u64) -> Result<()> {
        match self.spent.fetch_add(work, Relaxed) < self.end.load(Relaxed) {
            true => Ok(()),
            false => Err(Error::external(TurnIsOver)),
        }
    }

    /// `None` if the work was called off, at `end`.
    fn until<T>(&self, end: u64, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.end.store(end, Relaxed);
        match work() {
            Err(error) if error.downcast_ref::<TurnIsOver>().is_some() => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

/// A variable order, and how it has fared.
struct Trial<'a> {
    name: &'a str,
    order: &'a [usize],
    /// The steps that the methods finished in the last round.
    progress: usize,
    is_out: bool,
}

impl Network {
    /// The canonical automaton of the property that no tuple of traces, as the seen inputs, lets the network
    /// fail. Each order has a name, and lists all sources by their gates.
    pub fn never_failing(&self, orders: &[(&str, Vec<usize>)], limits: &Limits) -> Result<Dfa> {
        let graph = self.failing_words(orders, limits)?;
        let mut logic = Logic::new();
        logic.order_is_known = true;
        let body = !logic.add_graph(&graph, Reading::Violation);
        of_bad_prefixes(&mut logic, &[Part { arity: self.arity, body }], limits)
    }

    fn failing_words(&self, orders: &[(&str, Vec<usize>)], limits: &Limits) -> Result<Graph> {
        let mut trials: Vec<Trial<'_>> =
            orders.iter().map(|(name, order)| Trial { name, order, progress: 0, is_out: false }).collect();
        let mut failure = limits.exceeded(Limit::Nodes);
        for work in ROUNDS.into_iter().skip(if trials.len() > 1 { 0 } else { ROUNDS.len() }).chain([u64::MAX])
        {
            for trial in trials.iter_mut().filter(|trial| !trial.is_out) {
                match self.attempt(trial, work, limits) {
                    Ok(Some(graph)) => return Ok(graph),
                    Ok(None) => {}
                    Err(error) if error.is_lack_of_room() => (failure, trial.is_out) = (error, true),
                    Err(error) => return Err(error),
                }
                limits.tell(|| {
                    format!("variable order {}: no result after {} steps", trial.name, trial.progress)
                });
            }
            trials.sort_by_key(|trial| Reverse(trial.progress));
        }
        Err(failure)
    }

    /// `None` if so much work was too little.
    fn attempt(&self, trial: &mut Trial<'_>, work: u64, limits: &Limits) -> Result<Option<Graph>> {
        let meter = Arc::new(Meter { end: work.into(), ..Meter::default() });
        let shared = meter.clone();
        let metered = limits.clone().with_meter(move |work| shared.spend(work));
        let variables = self.variables(trial.order);
        trial.progress = 0;
        Bdds::run(variables.len(), &metered, |bdds| {
            let mut sets = Sets::new(bdds);
            let Some(mut steps) = meter.until(work, || Steps::new(self, &variables, &mut sets))? else {
                return Ok(None);
            };
            let (mut methods, mut turn) = (methods(limits), FIRST_TURN);
            while meter.spent.load(Relaxed) < work {
                for place in (0..methods.len()).rev() {
                    let method = &mut methods[place];
                    let go_on = || loop {
                        metered.spend(variables.len() as u64)?;
                        if let Some(quotient) = method.step(&mut steps, &mut sets)? {
                            return Ok(quotient);
                        }
                        trial.progress += 1;
                    };
                    match meter.until(work.min(meter.spent.load(Relaxed).saturating_add(turn)), go_on) {
                        Ok(Some(quotient)) => {
                            let (order, method) = (trial.name, methods[place].name());
                            let (states, nodes) = (quotient.states, sets.bdds.len());
                            limits.tell(|| {
                                format!("variable order {order}: {method} left {states} states, from {nodes} BDD nodes")
                            });
                            return Ok(Some(self.graph(&quotient, &variables, &sets.bdds)));
                        }
                        Ok(None) => {}
                        Err(error)
                            if error.kind() == ErrorKind::Limit(Limit::States) && methods.len() > 1 =>
                        {
                            methods.remove(place);
                        }
                        Err(error) => return Err(error),
                    }
                }
                turn = turn.saturating_mul(2);
            }
            Ok(None)
        })
    }

    fn graph(&self, quotient: &Quotient, variables: &[Variable<'_>], bdds: &Bdds<'_>) -> Graph {
        let mut graph = Graph::new(self.arity);
        let atoms: Vec<_> = (variables.iter())
            .map(|variable| match variable.source {
                Source::Seen { name, trace } => Some(graph.atom(name, *trace)),
                Source::Hidden | Source::Stored { .. } => None,
            })
            .collect();
        let mut terms: FxHashMap<Bdd, _> = [false, true]
            .into_iter()
            .map(|value| (Bdd::constant(value), graph.guard(Term::Const(value))))
            .collect();
        for bdd in bdds.descendants(quotient.edges.iter().map(|edge| edge.1)) {
            let node = bdds.node(bdd);
            let atom = atoms[node.var as usize].expect("guards test only what is seen");
            terms.insert(bdd, graph.guard(Term::Ite(atom, terms[&node.high], terms[&node.low])));
        }
        let states: Vec<StateId> = (0..quotient.states).map(|_| graph.add_state(false)).collect();
        let failed = graph.add_state(true);
        quotient.initial.into_iter().for_each(|state| graph.add_initial(states[state]));
        for &(source, guard, target) in &quotient.edges {
            graph.add_edge(states[source], terms[&guard], target.map_or(failed, |target| states[target]));
        }
        graph
    }
}

/// The last one has the first turn.
fn methods(limits: &Limits) -> Vec<Box<dyn Method>> {
    let mut methods: Vec<Box<dyn Method>> = vec![Box::new(Refinement::of_all_states())];
    if limits.uses(Heuristic::REACHABLE_STATES) {
        methods.push(Box::new(Refinement::of_reachable_states()));
    }
    if limits.uses(Heuristic::FOLLOW_SETS) {
        methods.push(Box::new(Subsets::default()));
    }
    methods
}
