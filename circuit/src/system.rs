//! Copies of a circuit in one graph, with a goal that the runs we look for meet.

use rustc_hash::FxHashMap;

use crate::aig::{Aig, Leaf, Lit};

/// An infinite run meets the goal if it keeps `constraint`, reaches `settled`, and sees each of
/// `fair` infinitely often.
#[derive(Clone, Debug)]
pub struct Goal {
    /// Must hold at every step.
    pub constraint: Lit,
    /// Holds at each step that keeps the constraint and is not `finished`.
    pub onward: Lit,
    /// Each must hold infinitely often.
    pub fair: Vec<Lit>,
    /// Once it holds, it holds for ever.
    pub settled: Lit,
    /// The run so far meets the goal if the inputs keep their values from here on.
    pub finished: Lit,
    /// Whether some run is `finished` if any meets the goal, so that no loop needs to be found.
    pub finite: bool,
}

/// Is there a run of the graph that meets the goal?
#[derive(Clone, Debug)]
pub struct System {
    /// All its latches start at 0.
    pub aig: Aig,
    /// What is looked for.
    pub goal: Goal,
    /// The negation of a latch that is 1 from the second step on.
    pub first: Lit,
    /// For each copy, the values of the circuit's inputs and then of its latches. What the goal
    /// cannot see is false.
    pub probes: Vec<Vec<Lit>>,
    /// The latches that must repeat for the goal to see a loop.
    pub state: Vec<Lit>,
    /// For each leaf that is a copy, the leaf of the circuit.
    pub origins: FxHashMap<Leaf, Leaf>,
}

impl System {
    /// Every literal that is kept outside the graph.
    pub(crate) fn roots_mut(&mut self) -> impl Iterator<Item = &mut Lit> {
        let Goal { constraint, onward, fair, settled, finished, finite: _ } = &mut self.goal;
        let probes = self.probes.iter_mut().flatten();
        [constraint, onward, settled, finished, &mut self.first]
            .into_iter()
            .chain(fair)
            .chain(probes)
            .chain(&mut self.state)
    }
}
