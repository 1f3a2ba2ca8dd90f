//! Finds a variable order by trying.
//!
//! No rule picks a good order for every formula, and a bad one is exponential. So the candidates take
//! turns at building the guards within an allowance of nodes, which grows when all have failed. What is
//! wasted is then a constant factor over the cost of the best candidate.

use ksafe_core::{ErrorKind, Limit, Limits, Prop, Result};

use super::guards::GuardBdds;
use super::layers::Signatures;
use super::order::Order;
use crate::alphabet::Alphabet;
use crate::logic::{Expr, Logic};

/// The first allowance is what a few milliseconds make, and several times what a well-ordered
/// comparison needs for each of its operators. So the first candidate nearly always passes.
const FIRST_NODES: usize = 100_000;
const NODES_PER_OPERATOR: usize = 40;
const GROWTH: usize = 8;

/// A trial of this size takes seconds, so from here on only the likeliest order is tried.
const DEAR_TRIAL: usize = 1 << 23;

/// The guards that are roots, or operands of something temporal.
pub(super) fn outermost_guards(logic: &Logic, roots: &[Expr], cone: &[Expr]) -> Vec<Expr> {
    let temporal = cone.iter().filter(|&&expr| !logic.is_guard(expr));
    let operands = temporal.flat_map(|&expr| logic.operands(expr)).chain(roots.iter().copied());
    let mut guards: Vec<Expr> = operands.filter(|&expr| logic.is_guard(expr)).map(Expr::positive).collect();
    guards.sort_unstable();
    guards.dedup();
    guards
}

pub(super) fn under_a_good_order<T>(
    preferred: Option<&[Prop]>,
    logic: &Logic,
    roots: &[Expr],
    traces: usize,
    limits: &Limits,
    mut job: impl FnMut(&mut Alphabet<'_>, GuardBdds) -> Result<T>,
) -> Result<T> {
    let cone = logic.cone(roots);
    let guards = outermost_guards(logic, roots, &cone);
    let signatures = Signatures::new(logic, &cone, &guards, limits);
    let mut allowance = FIRST_NODES + NODES_PER_OPERATOR * cone.len();
    loop {
        let mut tried: Vec<Vec<Prop>> = Vec::new();
        let trials = if allowance < DEAR_TRIAL { usize::MAX } else { 1 };
        let candidates = preferred.map(Order::Given).into_iter().chain(Order::candidates(logic, limits));
        for candidate in candidates.take(trials.saturating_add(usize::from(preferred.is_some()))) {
            let order = candidate.arrange(logic, &cone);
            if tried.contains(&order) {
                continue;
            }
            let outcome = Alphabet::run(&signatures.layering(logic, &order), traces, limits, |alphabet| {
                alphabet.bdds.allowance = allowance;
                let built = match GuardBdds::build(alphabet, logic, &cone, &order, &guards) {
                    Err(error) if error.kind() == ErrorKind::Limit(Limit::Nodes) => return Ok(None),
                    built => built?,
                };
                alphabet.bdds.allowance = usize::MAX;
                limits.tell(|| {
                    let layers = alphabet.layering.layers.last().map_or(0, |last| last + 1);
                    let (props, nodes) = (order.len(), alphabet.bdds.len());
                    format!("variable order {candidate}: {props} propositions in {layers} layers, {nodes} BDD nodes")
                });
                job(alphabet, built).map(Some)
            })?;
            if let Some(result) = outcome {
                return Ok(result);
            }
            limits.tell(|| format!("variable order {candidate}: the guards outgrew {allowance} nodes"));
            tried.push(order);
        }
        limits.admit(Limit::Nodes, allowance)?;
        allowance *= GROWTH;
    }
}
