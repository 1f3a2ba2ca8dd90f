//! The workspace of one job: a variable order cut into layers, a BDD manager, and the shapes.

mod compile;
mod order;
mod shapes;

use compile::compile_guards;
use ksafe_core::{ErrorKind, Limit, Limits, Prop, Propositions, Result, Trace, TraceSet};
use order::{Order, signatures};
use rustc_hash::FxHashMap;
pub(crate) use shapes::{Shape, Shapes, deduplicate};

use crate::bdd::{Bdd, Bdds, Var};
use crate::logic::{Expr, Logic};

/// The variables that are true in one step of a tuple.
pub(crate) type Letter = Vec<Var>;

/// Where each proposition sits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    /// In the order of the variables.
    pub propositions: Propositions,
    /// The layer of each proposition. It never falls.
    pub layers: Vec<u32>,
}

pub(crate) struct Space<'m> {
    pub bdds: Bdds<'m>,
    pub shapes: Shapes,
    pub layout: Layout,
    /// The number of variables for each proposition.
    pub traces: usize,
    pub limits: &'m Limits,
    /// The BDDs of the guards of the [`Logic`] that the space was made for.
    guards: FxHashMap<Expr, Bdd>,
}

impl Space<'_> {
    /// Runs `job` in an empty space.
    pub fn run<T>(
        layout: &Layout,
        traces: usize,
        limits: &Limits,
        job: impl FnOnce(&mut Space<'_>) -> Result<T>,
    ) -> Result<T> {
        Bdds::run(layout.propositions.len().saturating_mul(traces), limits, |bdds| {
            job(&mut Space {
                limits: bdds.limits,
                bdds,
                shapes: Shapes::default(),
                layout: layout.clone(),
                traces,
                guards: FxHashMap::default(),
            })
        })
    }

    /// Runs `job` in a space that holds the guards of `roots`, under an order in which they are small.
    ///
    /// The candidate orders take turns with a growing allowance, so a bad one costs little.
    pub fn run_for<T>(
        logic: &Logic,
        roots: &[Expr],
        traces: usize,
        limits: &Limits,
        mut job: impl FnMut(&mut Space<'_>) -> Result<T>,
    ) -> Result<T> {
        let cone = logic.cone(roots);
        let temporal = cone.iter().filter(|&&expr| !logic.is_guard(expr));
        let operands = temporal.flat_map(|&expr| logic.operands(expr)).chain(roots.iter().copied());
        let mut guards: Vec<Expr> =
            operands.filter(|&expr| logic.is_guard(expr)).map(Expr::positive).collect();
        guards.sort_unstable();
        guards.dedup();
        let signatures = signatures(logic, &cone, &guards);

        let mut allowance = 100_000 + 40 * cone.len();
        loop {
            let mut tried: Vec<Vec<Prop>> = Vec::new();
            // Each trial of this size takes seconds, so only the likeliest order goes on.
            let trials = if allowance < 1 << 23 { usize::MAX } else { 1 };
            for candidate in Order::candidates(logic).into_iter().take(trials) {
                let order = candidate.arrange(logic, &cone);
                if tried.contains(&order) {
                    continue;
                }
                let outcome =
                    Space::run(&Layout::new(logic, &order, &signatures), traces, limits, |space| {
                        space.bdds.allowance = allowance;
                        space.guards = match compile_guards(space, logic, &cone, &order, &guards) {
                            Err(error) if error.kind() == ErrorKind::Limit(Limit::Nodes) => return Ok(None),
                            compiled => compiled?,
                        };
                        space.bdds.allowance = usize::MAX;
                        job(space).map(Some)
                    })?;
                match outcome {
                    Some(result) => return Ok(result),
                    None => tried.push(order),
                }
            }
            limits.admit(Limit::Nodes, allowance)?;
            allowance *= 8;
        }
    }

    /// The BDD of a guard that a temporal operator or a root of [`run_for`](Self::run_for) has.
    pub fn guard(&mut self, guard: Expr) -> Result<Bdd> {
        let bdd = self.guards[&guard.positive()];
        if guard.is_negated() { self.bdds.not(bdd) } else { Ok(bdd) }
    }

    pub fn var(&self, prop: Prop, trace: usize) -> Var {
        (prop.index() * self.traces + trace) as Var
    }

    /// The proposition, as the layout numbers it, and the trace.
    pub fn atom(&self, var: Var) -> (Prop, usize) {
        (Prop::new(var as usize / self.traces), var as usize % self.traces)
    }

    pub fn layer_of(&self, var: Var) -> u32 {
        self.layout.layers[var as usize / self.traces]
    }

    /// The first variable below a layer.
    pub fn end_of(&self, layer: u32) -> Var {
        (self.layout.layers.partition_point(|&other| other <= layer) * self.traces) as Var
    }

    /// The first `arity` traces of a word, as a lasso if `loop_start` is given.
    pub fn unzip(&self, word: &[Letter], arity: usize, loop_start: Option<usize>) -> Result<TraceSet> {
        let propositions = self.layout.propositions.clone();
        let mut traces = vec![Trace::new(propositions.len()); arity];
        for letter in word {
            for (number, trace) in traces.iter_mut().enumerate() {
                let atoms = letter.iter().map(|&var| self.atom(var));
                trace.push_props(atoms.filter(|atom| atom.1 == number).map(|atom| atom.0));
            }
        }
        match loop_start {
            Some(start) => TraceSet::lasso(propositions, traces, start),
            None => Ok(TraceSet::new(propositions, traces)),
        }
    }
}

impl Layout {
    fn new(logic: &Logic, order: &[Prop], signatures: &[usize]) -> Self {
        let runs = order.chunk_by(|a, b| signatures[a.index()] == signatures[b.index()]);
        Self {
            propositions: order.iter().map(|&prop| logic.propositions.name(prop)).collect(),
            layers: runs.zip(0..).flat_map(|(run, layer)| std::iter::repeat_n(layer, run.len())).collect(),
        }
    }
}
