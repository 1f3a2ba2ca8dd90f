//! Bounded search with a SAT solver.
//!
//! Round n asks for a run that keeps the constraint for n steps and is at the target in the last. Earlier
//! rounds had no such run, so the first one found is a shortest. Once the constraint alone cannot be kept
//! for n steps, no longer run exists either, which is a proof.

use std::sync::Arc;

use ksafe_core::Limit;

use super::race::{Answer, Context, Lane};
use crate::aig::{Leaf, Lit};
use crate::model::Model;
use crate::sat::GateSolver;

pub(super) fn lane(exact: &Arc<Model>) -> Lane {
    let exact = exact.clone();
    Lane::new("bounded search", move |context| search(&exact, context))
}

/// Looks for a shortest run to the target, unrolling one step at a time. Hashing folds away whatever
/// the initial state decides.
fn search(model: &Model, context: &Context) -> Answer {
    let limits = &context.limits;
    let mut solver = GateSolver::new(limits);
    let mut state = vec![Lit::FALSE; model.aig.latches().len()];
    let mut steps = 0;
    // A contradiction means that no run keeps the constraint for this long.
    while !solver.is_contradictory() {
        steps += 1;
        limits.check()?;
        limits.admit(Limit::Depth, steps)?;
        // The prover beside this search has the other half.
        limits.admit(Limit::Memory, 2 * (solver.bytes() + steps * size_of::<Vec<bool>>()))?;
        let values = model.aig.copy_into(&mut solver.gates, None, |gates, leaf| match leaf {
            Leaf::Input(_) => gates.input(),
            Leaf::Latch(index) => state[index],
        });
        state = model.aig.successor(&values);
        solver.assert(values.get(model.constraint));
        if solver.can_hold(values.get(model.target), u64::MAX)? == Some(true) {
            let (inputs, width) = (solver.inputs(), model.aig.inputs().len());
            return Ok(Some((0..steps).map(|step| inputs[step * width..][..width].to_vec()).collect()));
        }
        context.cleared(steps);
    }
    Ok(None)
}
