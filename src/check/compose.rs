//! Sets copies of the circuit side by side, and adds the goal that witnesses meet.
//!
//! A formula without alternation speaks of one tuple of traces at a time, and the tuples of k traces are
//! the runs of k independent copies. So `forall` fails, and `exists` holds, exactly if one run of the
//! copies satisfies the negated or the plain body.

use std::sync::Arc;

use ksafe_circuit::{Aig, Goal, Leaf, Lit, Model, Netlist, System, Values, simplify};
use ksafe_core::{Heuristic, Limit, Limits, Prop, Quantifier, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::claim::Claim;
use super::obligation::Obligations;
use super::tableau;
use crate::gates::{Sinks, add_automaton};

/// A circuit and a claim as a question for the engines, with all that replaying their answer needs.
#[derive(Clone, Debug)]
pub(super) struct Composition {
    pub circuit: Arc<Netlist>,
    pub claim: Claim,
    /// The circuit's signal for each of the claim's propositions.
    pub atoms: Vec<Lit>,
    pub system: Arc<System>,
    pub exact: Arc<Model>,
}

impl Composition {
    pub fn new(claim: Claim, circuit: &Arc<Netlist>, limits: &Limits) -> Result<Self> {
        let atoms: Vec<Lit> =
            claim.propositions().iter().map(|(_, name)| circuit.signal(name)).collect::<Result<_>>()?;
        let mut system = compose(&claim, circuit, &atoms, limits)?;
        limits.tell(|| format!("composed at arity {}: {}", claim.arity(), system.aig));
        simplify(&mut system, limits)?;
        let exact = Arc::new(Model::exact(&system));
        let read = circuit.aig.support(atoms.iter().copied());
        let kept: FxHashSet<&Leaf> = exact.origins.values().collect();
        circuit.admit(|input| {
            read[input.node()] || circuit.aig.as_leaf(input).is_some_and(|leaf| kept.contains(&leaf))
        })?;
        let sought = if system.goal.finite { "a finite run" } else { "a loop" };
        limits.tell(|| format!("after merging, and looking for {sought}: {}", exact.aig));
        Ok(Self { circuit: circuit.clone(), claim, atoms, system: Arc::new(system), exact })
    }
}

fn compose(claim: &Claim, circuit: &Netlist, atoms: &[Lit], limits: &Limits) -> Result<System> {
    let cone = circuit.visible(atoms);
    let nodes = cone.iter().filter(|&&inside| inside).count().saturating_mul(claim.arity());
    // A later stage holds three versions of the graph at a time.
    Aig::admit(nodes, 3, limits)?;
    limits.admit(Limit::Nodes, nodes)?;

    let mut aig = Aig::new();
    let first = !aig.after(Lit::TRUE);
    let mut origins = FxHashMap::default();
    let mut copies = Vec::new();
    for _ in 0..claim.arity() {
        limits.check()?;
        copies.push(copy(circuit, &cone, &mut aig, first, &mut origins));
    }
    let in_each = |lits: &[Lit]| -> Vec<Lit> {
        copies.iter().flat_map(|copy| lits.iter().map(|&lit| copy.get(lit))).collect()
    };
    let stateful = circuit.aig.reads_latches();
    let holdable = |lits: &[Lit]| lits.iter().all(|lit| !stateful[lit.node()]);
    let can_hold = holdable(&circuit.constraints) && holdable(&circuit.fairness);
    let total = can_hold && circuit.fairness.is_empty() && limits.uses(Heuristic::FINITE_RUNS);

    let atom = |prop: Prop, trace: usize| copies[trace].get(atoms[prop.index()]);
    let mut goal = match claim {
        Claim::Formula(formula) => {
            let atom = |prop: Prop, trace| (atom(prop, trace), holdable(&[atoms[prop.index()]]));
            let negate = formula.quantifier() == Quantifier::Forall;
            tableau::goal(&Obligations::new(formula, negate, &mut aig, atom), &mut aig, first, total)
        }
        Claim::Automaton(automaton) => {
            let Sinks { violated, safe } = add_automaton(&mut aig, automaton, atom);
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
    Ok(System { aig, goal, first, probes, state, origins })
}

/// Adds a copy of the circuit whose latches all start at 0.
fn copy(
    circuit: &Netlist,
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
