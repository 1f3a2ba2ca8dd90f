//! The letters of one job: a variable order cut into layers, a BDD manager, and the partitions.

mod partitions;

use ksafe_core::{Limits, Prop, Propositions, Result, Trace, TraceSet, narrow};
pub(crate) use partitions::{Partition, Partitions, deduplicate};

use crate::bdd::{Bdds, Var};

/// The variables that are true in one step of a tuple.
pub(crate) type Letter = Vec<Var>;

/// Where each proposition sits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Layering {
    /// In the order of the variables.
    pub propositions: Propositions,
    /// The layer of each proposition. It never falls.
    pub layers: Vec<u32>,
}

pub(crate) struct Alphabet<'m> {
    pub bdds: Bdds<'m>,
    pub partitions: Partitions,
    pub layering: Layering,
    /// The number of variables for each proposition.
    pub traces: usize,
    pub limits: &'m Limits,
    /// The states of the largest product so far, for the commentary.
    pub largest_product: usize,
}

impl Alphabet<'_> {
    /// Runs `job` in an alphabet that has no partitions yet.
    pub fn run<T>(
        layering: &Layering,
        traces: usize,
        limits: &Limits,
        job: impl FnOnce(&mut Alphabet<'_>) -> Result<T>,
    ) -> Result<T> {
        Bdds::run(layering.propositions.len().saturating_mul(traces), limits, |bdds| {
            job(&mut Alphabet {
                limits: bdds.limits,
                bdds,
                partitions: Partitions::default(),
                layering: layering.clone(),
                traces,
                largest_product: 0,
            })
        })
    }

    pub fn var(&self, prop: Prop, trace: usize) -> Var {
        narrow(prop.index() * self.traces + trace)
    }

    /// The proposition, as the layering numbers it, and the trace.
    pub fn atom(&self, var: Var) -> (Prop, usize) {
        (Prop::new(var as usize / self.traces), var as usize % self.traces)
    }

    pub fn layer_of(&self, var: Var) -> u32 {
        self.layering.layers[var as usize / self.traces]
    }

    /// The first variable below a layer.
    pub fn end_of(&self, layer: u32) -> Var {
        (self.layering.layers.partition_point(|&other| other <= layer) * self.traces) as Var
    }

    /// The first `arity` traces of a word, as a lasso if `loop_start` is given.
    pub fn unzip(&self, word: &[Letter], arity: usize, loop_start: Option<usize>) -> Result<TraceSet> {
        let propositions = self.layering.propositions.clone();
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
