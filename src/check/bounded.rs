//! Bounded search with a SAT solver.

use std::sync::Arc;

use ksafe_core::Limit;

use super::model::Model;
use super::race::{Answer, Context, Lane};
use super::sat::Solver;
use crate::circuit::{Leaf, Lit};

pub(super) fn lane(exact: &Arc<Model>) -> Lane {
    let exact = exact.clone();
    Lane::new(move |context| search(&exact, context))
}

/// Looks for a shortest run to the target, unrolling one step at a time. Hashing folds away whatever
/// the initial state decides.
fn search(model: &Model, context: &Context) -> Answer {
    let limits = &context.limits;
    let mut solver = Solver::new(limits);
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
