//! Sets copies of the circuit side by side, and adds the goal that witnesses meet.
//!
//! A formula without alternation speaks of one tuple of traces at a time, and the tuples of k traces are
//! the runs of k independent copies. So `forall` fails, and `exists` holds, exactly if one run of the
//! copies satisfies the negated or the plain body.
//!
//! A contract is kept by all subsets of a set that keeps it. So a set that keeps it has a witness exactly if
//! some tuple is one that keeps it alone, which is that the contract's automaton over k traces never accepts.

use std::sync::Arc;

use ksafe_circuit::{Aig, Goal, Leaf, Lit, Model, Netlist, System, Values, simplify};
use ksafe_core::{Heuristic, Limit, Limits, Prop, Quantifier, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::claim::Claim;
use super::obligation::Obligations;
use super::tableau;
use crate::Automaton;
use crate::gates::{Sinks, add_automaton};

/// A circuit and a claim as a question for the engines, with all that replaying their answer needs.
#[derive(Clone, Debug)]
pub(super) struct Composition {
    pub circuit: Arc<Netlist>,
    pub claim: Claim,
    /// What the runs are assumed to satisfy together, at the claim's arity.
    pub contract: Option<Automaton>,
    /// The circuit's signal for each of the claim's propositions, and then for each of the contract's.
    pub atoms: Vec<Lit>,
    pub system: Arc<System>,
    pub exact: Arc<Model>,
}

impl Composition {
    pub fn new(
        claim: Claim,
        contract: Option<&Automaton>,
        circuit: &Arc<Netlist>,
        limits: &Limits,
    ) -> Result<Self> {
        let contract = contract.map(|contract| contract.with_arity(claim.arity(), limits)).transpose()?;
        let names =
            claim.propositions().iter().chain(contract.iter().flat_map(|it| it.dfa().propositions().iter()));
        let atoms: Vec<Lit> = names.map(|(_, name)| circuit.signal(name)).collect::<Result<_>>()?;
        let mut system = compose(&claim, contract.as_ref(), circuit, &atoms, limits)?;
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
        Ok(Self { circuit: circuit.clone(), claim, contract, atoms, system: Arc::new(system), exact })
    }
}

fn compose(
    claim: &Claim,
    contract: Option<&Automaton>,
    circuit: &Netlist,
    atoms: &[Lit],
    limits: &Limits,
) -> Result<System> {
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
    let total =
        can_hold && circuit.fairness.is_empty() && contract.is_none() && limits.uses(Heuristic::FINITE_RUNS);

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
    if let Some(contract) = contract {
        let (own, known) = (&atoms[claim.propositions().len()..], aig.latches().len());
        let sinks = add_automaton(&mut aig, contract, |prop, trace| copies[trace].get(own[prop.index()]));
        // Holding the inputs keeps the contract if they leave its automaton where it is.
        let state = aig.latches()[known..].to_vec();
        let stays: Vec<Lit> = state.iter().map(|latch| aig.iff(latch.now, latch.next)).collect();
        let stays = aig.all(stays.into_iter().chain([Lit::constant(holdable(own))]));
        let is_kept = aig.or(stays, sinks.safe);
        (goal.constraint, goal.finished) =
            (aig.and(goal.constraint, !sinks.violated), aig.and(goal.finished, is_kept));
    }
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
        let (value, latch) = copy_leaf(circuit, leaf, aig, first, origins);
        latches.extend(latch);
        value
    });
    for (index, latch) in latches {
        aig.set_next(latch, values.get(circuit.aig.latches()[index].next));
    }
    values
}

/// Adds a copy of a leaf, and gives its value. For a latch, also gives its number and what stores it, which
/// starts at 0 and has no next value yet. An unknown start value is an input.
pub(super) fn copy_leaf(
    circuit: &Netlist,
    leaf: Leaf,
    aig: &mut Aig,
    first: Lit,
    origins: &mut FxHashMap<Leaf, Leaf>,
) -> (Lit, Option<(usize, Lit)>) {
    let mut fresh = |aig: &mut Aig, kind| {
        let lit = aig.leaf_like(kind);
        origins.extend(aig.as_leaf(lit).zip(Some(leaf)));
        lit
    };
    let Leaf::Latch(index) = leaf else { return (fresh(aig, leaf), None) };
    let reset = circuit.resets[index];
    let latch = fresh(aig, leaf).negated_if(reset == Some(true));
    if reset.is_some() {
        return (latch, Some((index, latch)));
    }
    let choice = fresh(aig, Leaf::Input(index));
    (aig.ite(first, choice, latch), Some((index, latch)))
}
