//! Merges the latches that induction shows to be equal under the constraint (van Eijk's method).
//!
//! Two copies of a design mostly stay in step. Saying so takes few SAT calls, often settles the
//! question, and otherwise spares the BDDs a second set of variables.
//!
//! Each pass assumes the guessed [`Classes`] and the constraint at one step, and asks whether two latches
//! of a class can differ at the next. Only a pass that splits nothing is believed. A question that is too
//! hard splits its class, so running out of effort costs equalities and never soundness.

use ksafe_core::{Heuristic, Limits, Result};

use crate::aig::{Leaf, Lit};
use crate::classes::Classes;
use crate::model::Model;
use crate::sat::GateSolver;

/// Latches whose comparison takes more conflicts count as different.
const CONFLICTS: u64 = 20_000;
/// The nodes that may be copied or simulated before the model is left as it is.
const EFFORT: usize = 1_000_000_000;

/// Simulating so many nodes takes about as long as one decision of the solver, which is the unit of work.
const NODES_PER_DECISION: u64 = 50;

/// An equivalent model, or `None` if the target is out of reach.
pub(super) fn sweep(model: &Model, limits: &Limits) -> Result<Option<Model>> {
    let aig = &model.aig;
    let mut classes = Classes::new(aig);
    let mut passes = if limits.uses(Heuristic::INDUCT_EQUALITIES) { EFFORT / aig.nodes().len() } else { 0 };
    while passes > 0 {
        limits.check()?;
        let mut solver = GateSolver::new(limits);
        let values = classes.step(aig, &mut solver.gates);
        solver.assert(values.get(model.constraint));
        let nexts = aig.successor(&values);
        let before = classes.clone();
        for (index, &next) in nexts.iter().enumerate() {
            let wanted = match aig.as_leaf(classes.leader(index)) {
                Some(Leaf::Latch(leader)) => nexts[leader],
                _ => Lit::FALSE,
            };
            let differ = !solver.gates.iff(next, wanted);
            match solver.can_hold(differ, CONFLICTS)? {
                Some(false) => continue,
                Some(true) => {
                    let inputs = solver.inputs();
                    let values =
                        solver.gates.evaluate(|leaf| matches!(leaf, Leaf::Input(input) if inputs[input]));
                    classes.split(aig, false, |latch| values.get(nexts[latch]));
                }
                None => classes.split(aig, false, |latch| latch == index),
            }
            limits.spend(aig.nodes().len() as u64 / NODES_PER_DECISION)?;
            passes = passes.saturating_sub(1);
        }
        if classes == before {
            let in_reach = solver.can_hold(values.get(model.target), CONFLICTS)? != Some(false);
            return Ok(in_reach.then(|| model.merged(&classes)));
        }
        // Hashing a copy costs far more than simulating one.
        passes = passes.saturating_sub(30);
    }
    Ok(Some(model.merged(&Classes::distinct(aig))))
}
