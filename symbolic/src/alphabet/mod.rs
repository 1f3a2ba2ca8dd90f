//! The letters of one job: a variable order cut into layers, the BDDs, and the partitions.

mod partitions;

use ksafe_core::{Limit, Limits, Prop, Propositions, Result, Trace, TraceSet, narrow};
pub(crate) use partitions::{Partition, Partitions, deduplicate};

use rustc_hash::FxHashMap;

use crate::bdd::{Bdds, Memo, Var};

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

impl Layering {
    /// The rank of each proposition in name order.
    pub fn name_ranks(&self) -> Vec<usize> {
        let mut ranks = vec![0; self.propositions.len()];
        self.propositions
            .by_name()
            .into_iter()
            .enumerate()
            .for_each(|(rank, prop)| ranks[prop.index()] = rank);
        ranks
    }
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
    room: usize,
    is_cramped: bool,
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
                room: usize::MAX,
                is_cramped: false,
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

    /// Each partition with trace `i` renamed to `images[i]`, and the old slots that its slots stand for.
    pub fn rename_partitions(
        &mut self,
        partitions: impl IntoIterator<Item = Partition>,
        images: &[usize],
    ) -> Result<FxHashMap<Partition, (Partition, Vec<usize>)>> {
        let (mut memo, mut renamed) = (Memo::default(), FxHashMap::default());
        for partition in partitions {
            let mut cases = Vec::new();
            for (slot, &guard) in self.partitions.guards(partition).iter().enumerate() {
                cases.push((self.bdds.rename(guard, images, self.traces, &mut memo)?, slot));
            }
            let layer = self.partitions.layer(partition);
            renamed.insert(partition, self.partitions.add_sorted(&mut self.bdds, layer, cases));
        }
        Ok(renamed)
    }

    /// Fails if an automaton has outgrown the room of the present [attempt](Self::begin_attempt).
    #[inline]
    pub fn admit_vertices(&mut self, vertices: usize) -> Result<()> {
        self.is_cramped |= vertices > self.room;
        if self.is_cramped { Err(self.limits.exceeded(Limit::Nodes)) } else { Ok(()) }
    }

    /// Gives what follows room for automata of so many states and nodes each.
    pub fn begin_attempt(&mut self, room: usize) {
        self.room = room;
    }

    pub fn is_on_attempt(&self) -> bool {
        self.room != usize::MAX
    }

    /// Lifts that bound. `None` if it was why the work failed.
    pub fn end_attempt<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        self.room = usize::MAX;
        if std::mem::take(&mut self.is_cramped) { Ok(None) } else { outcome.map(Some) }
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
