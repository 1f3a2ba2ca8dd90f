//! Proofs by BDD reachability.

use std::sync::Arc;

use ksafe_core::{Limit, Result};
use ksafe_symbolic::STACK_BYTES_PER_VARIABLE;
use oxidd::BooleanFunction;
use oxidd::bdd::BDDFunction as Bdd;

use super::image::Machine;
use super::model::Model;
use super::race::{Answer, Context, Lane};
use super::sweep::sweep;
use super::system::System;

pub(super) fn lane(system: &Arc<System>, exact: &Arc<Model>) -> Lane {
    let variables = exact.aig.inputs().len() + 2 * exact.aig.latches().len();
    let (system, exact) = (system.clone(), exact.clone());
    let mut lane = Lane::new(move |context| {
        // Fair cycles need no saved copy of the state, which would square the sets.
        if !system.goal.finite {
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
    let machine = Machine::new(model, &context.limits)?;
    let (mut reached, mut frontier) = (machine.initial.clone(), machine.initial.clone());
    let mut layers = Vec::new();
    let mut steps = loop {
        context.limits.admit(Limit::Depth, layers.len() + 1)?;
        let hits = machine.allowed(&machine.admit(frontier.and(&machine.target))?)?;
        if hits.satisfiable() {
            break hits;
        }
        context.cleared(layers.len() + 1);
        let fresh = machine.admit(reached.imp_strict(&machine.image(&frontier)?))?;
        if !fresh.satisfiable() {
            return Ok(None);
        }
        reached = machine.admit(reached.or(&fresh))?;
        layers.push(std::mem::replace(&mut frontier, fresh));
    };
    let mut run = Vec::new();
    while let Some((state, inputs)) = machine.pick(&steps) {
        run.push(inputs);
        let Some(layer) = layers.pop() else { break };
        steps = machine.leading_to(&layer, &state)?;
    }
    run.reverse();
    Ok(Some(run))
}

/// The states that can be reached from these, these included.
fn closure(machine: &Machine<'_>, start: Bdd, context: &Context) -> Result<Bdd> {
    let (mut reached, mut frontier) = (start.clone(), start);
    let mut depth = 0;
    while frontier.satisfiable() {
        depth += 1;
        context.limits.admit(Limit::Depth, depth)?;
        frontier = machine.admit(reached.imp_strict(&machine.image(&frontier)?))?;
        reached = machine.admit(reached.or(&frontier))?;
    }
    Ok(reached)
}

/// Whether a run can settle and then see each watched signal infinitely often. Shrinks the states after
/// settling, a set that no step leaves, to those that lie behind such a cycle (Emerson and Lei).
fn has_fair_cycle(model: &Model, context: &Context) -> Result<bool> {
    let machine = Machine::new(model, &context.limits)?;
    let behind = |states: &Bdd, event: &Bdd| {
        closure(&machine, machine.image(&machine.admit(states.and(event))?)?, context)
    };
    let mut states = behind(&closure(&machine, machine.initial.clone(), context)?, &machine.target)?;
    let mut depth = 0;
    loop {
        depth += 1;
        context.limits.admit(Limit::Depth, depth)?;
        let mut fewer = machine.image(&states)?;
        if fewer == states {
            fewer = machine.watched.iter().try_fold(fewer, |states, fair| behind(&states, fair))?;
        }
        if fewer == states {
            return Ok(states.satisfiable());
        }
        states = fewer;
    }
}
