//! Copies of the circuit side by side, with a goal that the runs we look for meet.

use ksafe_core::{Limit, Limits, Prop, Quantifier, Result};
use rustc_hash::FxHashMap;

use super::obligation::Obligations;
use super::property::Property;
use super::tableau;
use crate::circuit::{Aig, Circuit, Leaf, Lit, Monitor, Values, add_monitor};

/// An infinite run meets the goal if it keeps `constraint`, reaches `settled`, and sees each of
/// `fair` infinitely often.
#[derive(Clone, Debug)]
pub(super) struct Goal {
    pub constraint: Lit,
    /// Holds at each step that keeps the constraint and is not `finished`.
    pub onward: Lit,
    pub fair: Vec<Lit>,
    /// Once it holds, it holds for ever.
    pub settled: Lit,
    /// The run so far meets the goal if the inputs keep their values from here on.
    pub finished: Lit,
    /// Whether some run is `finished` if any meets the goal, so that no loop needs to be found.
    pub finite: bool,
}

#[derive(Clone, Debug)]
pub(super) struct System {
    pub aig: Aig,
    pub goal: Goal,
    /// For each copy, the values of the circuit's inputs and then of its latches. What the property
    /// cannot see is false.
    pub probes: Vec<Vec<Lit>>,
    /// The latches that must repeat for the property to see a loop.
    pub state: Vec<Lit>,
    /// For each leaf that is a copy, the leaf of the circuit.
    pub origins: FxHashMap<Leaf, Leaf>,
}

/// The nodes of the circuit that can influence these signals, or decide which runs are traces.
pub(super) fn visible(circuit: &Circuit, atoms: &[Lit]) -> Vec<bool> {
    circuit.aig.cone(atoms.iter().chain(&circuit.constraints).chain(&circuit.fairness).copied())
}

impl System {
    /// `atoms` has the circuit's signal for each proposition of the property.
    pub fn compose(property: &Property, circuit: &Circuit, atoms: &[Lit], limits: &Limits) -> Result<Self> {
        let cone = visible(circuit, atoms);
        let nodes = cone.iter().filter(|&&inside| inside).count().saturating_mul(property.arity());
        // A later stage holds three versions of the graph at a time.
        limits.admit(Limit::Memory, nodes.saturating_mul(3 * Aig::NODE_BYTES))?;
        limits.admit(Limit::Nodes, nodes)?;

        let mut aig = Aig::new();
        let first = !aig.after(Lit::TRUE);
        let mut origins = FxHashMap::default();
        let mut copies = Vec::new();
        for _ in 0..property.arity() {
            limits.check()?;
            copies.push(copy(circuit, &cone, &mut aig, first, &mut origins));
        }
        let in_each = |lits: &[Lit]| -> Vec<Lit> {
            copies.iter().flat_map(|copy| lits.iter().map(|&lit| copy.get(lit))).collect()
        };
        let stateful = circuit.aig.reads_latches();
        let holdable = |lits: &[Lit]| lits.iter().all(|lit| !stateful[lit.node()]);
        let can_hold = holdable(&circuit.constraints) && holdable(&circuit.fairness);
        let total = can_hold && circuit.fairness.is_empty();

        let atom = |prop: Prop, trace: usize| copies[trace].get(atoms[prop.index()]);
        let mut goal = match property {
            Property::Formula(formula) => {
                let atom = |prop: Prop, trace| (atom(prop, trace), holdable(&[atoms[prop.index()]]));
                let negate = formula.quantifier() == Quantifier::Forall;
                tableau::goal(&Obligations::new(formula, negate, &mut aig, atom), &mut aig, first, total)
            }
            Property::Automaton(automaton) => {
                let Monitor { violated, safe } = add_monitor(&mut aig, automaton, atom);
                Goal {
                    constraint: !safe,
                    onward: Lit::TRUE,
                    fair: Vec::new(),
                    settled: violated,
                    finished: violated,
                    finite: total,
                }
            }
        };
        let fair = in_each(&circuit.fairness);
        goal.constraint = aig.all(in_each(&circuit.constraints).into_iter().chain([goal.constraint]));
        goal.finished = aig.all(fair.iter().copied().chain([goal.finished, Lit::constant(can_hold)]));
        goal.fair.extend(fair);

        let roots = [goal.constraint, goal.settled].into_iter().chain(goal.fair.iter().copied());
        let seen = aig.cone(roots.chain(in_each(atoms)));
        let own = |index| origins.contains_key(&Leaf::Latch(index));
        let state =
            aig.latches().iter().enumerate().filter(|&(index, latch)| own(index) || seen[latch.now.node()]);
        let state = state.map(|(_, latch)| latch.now).collect();
        let leaves = circuit.aig.inputs().iter().chain(circuit.aig.latches().iter().map(|latch| &latch.now));
        let probes = copies.iter().map(|copy| leaves.clone().map(|&lit| copy.get(lit)).collect()).collect();
        Ok(Self { aig, goal, probes, state, origins })
    }

    /// Every literal that is kept outside the graph.
    pub fn roots_mut(&mut self) -> impl Iterator<Item = &mut Lit> {
        let Goal { constraint, onward, fair, settled, finished, finite: _ } = &mut self.goal;
        let probes = self.probes.iter_mut().flatten();
        [constraint, onward, settled, finished].into_iter().chain(fair).chain(probes).chain(&mut self.state)
    }
}

/// Adds a copy of the circuit whose latches all start at 0.
fn copy(
    circuit: &Circuit,
    cone: &[bool],
    aig: &mut Aig,
    first: Lit,
    origins: &mut FxHashMap<Leaf, Leaf>,
) -> Values<Lit> {
    let mut latches = Vec::new();
    let values = circuit.aig.copy_into(aig, Some(cone), |aig, leaf| {
        let mut fresh = |aig: &mut Aig, kind| {
            let lit = aig.leaf_like(kind);
            origins.extend(aig.as_leaf(lit).zip(Some(leaf)));
            lit
        };
        let Leaf::Latch(index) = leaf else { return fresh(aig, leaf) };
        let reset = circuit.resets[index];
        let latch = fresh(aig, leaf).negated_if(reset == Some(true));
        latches.push((index, latch));
        if reset.is_some() {
            return latch;
        }
        let choice = fresh(aig, Leaf::Input(index));
        aig.ite(first, choice, latch)
    });
    for (index, latch) in latches {
        aig.set_next(latch, values.get(circuit.aig.latches()[index].next));
    }
    values
}
