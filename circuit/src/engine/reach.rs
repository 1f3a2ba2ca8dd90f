//! Proofs by BDD reachability.
//!
//! The states that runs reach within the constraint are gathered layer by layer. If a layer adds nothing
//! and none met the target, no run ever does. A goal that needs a loop is first tried without the saved
//! copy of the state: it is met exactly if a fair cycle can be reached after settling.

use std::sync::Arc;

use ksafe_core::{Heuristic, Limit, Result};
use oxidd::BooleanFunction;
use oxidd::bdd::BDDFunction as Bdd;

use super::image::Transitions;
use super::race::{Answer, Context, Lane};
use super::sweep::sweep;
use crate::model::Model;
use crate::system::System;

/// oxidd's operations recurse once for each variable.
const STACK_BYTES_PER_VARIABLE: usize = 1024;

pub(super) fn lane(system: &Arc<System>, exact: &Arc<Model>) -> Lane {
    let variables = exact.aig.inputs().len() + 2 * exact.aig.latches().len();
    let (system, exact) = (system.clone(), exact.clone());
    let mut lane = Lane::new("BDD reachability", move |context| {
        // Fair cycles need no saved copy of the state, which would square the sets.
        if !system.goal.finite && context.limits.uses(Heuristic::COUNT_ROUNDS) {
            let Some(model) = sweep(&Model::fair(&system), &context.limits)? else { return Ok(None) };
            if !has_fair_cycle(&model, context)? {
                return Ok(None);
            }
        }
        let Some(model) = sweep(&exact, &context.limits)? else { return Ok(None) };
        Ok(run_to_target(&model, context)?.map(|run| model.widen(&run, &exact.aig)))
    });
    lane.awaited = false;
    lane.stack_bytes += variables * STACK_BYTES_PER_VARIABLE;
    lane
}

/// Searches breadth first, then walks back through the layers.
fn run_to_target(model: &Model, context: &Context) -> Answer {
    let transitions = Transitions::new(model, &context.limits)?;
    let (mut reached, mut frontier) = (transitions.initial.clone(), transitions.initial.clone());
    let mut layers = Vec::new();
    let mut steps = loop {
        context.limits.admit(Limit::Depth, layers.len() + 1)?;
        let hits = transitions.allowed(&transitions.admit(frontier.and(&transitions.target))?)?;
        if hits.satisfiable() {
            break hits;
        }
        context.cleared(layers.len() + 1);
        let fresh = transitions.admit(reached.imp_strict(&transitions.image(&frontier)?))?;
        if !fresh.satisfiable() {
            return Ok(None);
        }
        reached = transitions.admit(reached.or(&fresh))?;
        layers.push(std::mem::replace(&mut frontier, fresh));
    };
    let mut run = Vec::new();
    while let Some((state, inputs)) = transitions.pick(&steps) {
        run.push(inputs);
        let Some(layer) = layers.pop() else { break };
        steps = transitions.leading_to(&layer, &state)?;
    }
    run.reverse();
    Ok(Some(run))
}

/// The states that can be reached from these, these included.
fn closure(transitions: &Transitions<'_>, start: Bdd, context: &Context) -> Result<Bdd> {
    let (mut reached, mut frontier) = (start.clone(), start);
    let mut depth = 0;
    while frontier.satisfiable() {
        depth += 1;
        context.limits.admit(Limit::Depth, depth)?;
        frontier = transitions.admit(reached.imp_strict(&transitions.image(&frontier)?))?;
        reached = transitions.admit(reached.or(&frontier))?;
    }
    Ok(reached)
}

/// Whether a run can settle and then see each watched signal infinitely often. Shrinks the states after
/// settling, a set that no step leaves, to those that lie behind such a cycle (Emerson and Lei).
fn has_fair_cycle(model: &Model, context: &Context) -> Result<bool> {
    let transitions = Transitions::new(model, &context.limits)?;
    let behind = |states: &Bdd, event: &Bdd| {
        closure(&transitions, transitions.image(&transitions.admit(states.and(event))?)?, context)
    };
    let mut states =
        behind(&closure(&transitions, transitions.initial.clone(), context)?, &transitions.target)?;
    let mut depth = 0;
    loop {
        depth += 1;
        context.limits.admit(Limit::Depth, depth)?;
        let mut fewer = transitions.image(&states)?;
        if fewer == states {
            fewer = transitions.watched.iter().try_fold(fewer, |states, fair| behind(&states, fair))?;
        }
        if fewer == states {
            return Ok(states.satisfiable());
        }
        states = fewer;
    }
}
