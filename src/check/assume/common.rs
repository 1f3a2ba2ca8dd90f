//! The propositions that are the same in all traces for as long as an automaton cares.
//!
//! In `outputs equal W inputs differ`, nothing matters once the inputs differ, so the copies of a design can
//! all read the inputs of the first. A proposition is *forced* by a set of letters if it is the same on all
//! traces in each of them. A union forces what both sides do, and the empty set forces everything, so one
//! pass over the diagrams decides 64 propositions.

use ksafe_core::{Limits, Prop, Result, StateId};
use ksafe_symbolic::{Choice, Decision, Dfa, GuardId, GuardNode};
use rustc_hash::FxHashMap;

/// For each proposition, whether it is forced by the letters that lead from a state that is no sink to one that
/// `matters`.
pub(super) fn forced(dfa: &Dfa, matters: impl Fn(StateId) -> bool, limits: &Limits) -> Result<Vec<bool>> {
    let mut all = Vec::new();
    for first in (0..dfa.propositions().len()).step_by(64) {
        limits.check()?;
        let mut guards: Vec<u64> = Vec::new();
        for (_, node) in dfa.guards().iter() {
            guards.push(match node {
                GuardNode::Const(value) => {
                    if value {
                        0
                    } else {
                        u64::MAX
                    }
                }
                GuardNode::Test { prop, trace, low, high } => {
                    let is_here = trace == 0 && (first..first + 64).contains(&prop.index());
                    let agree =
                        is_here && others_are(dfa, low, prop, false) && others_are(dfa, high, prop, true);
                    guards[low.index()] & guards[high.index()] | u64::from(agree) << (prop.index() % 64)
                }
            });
        }
        let mut decisions: FxHashMap<Decision, u64> = FxHashMap::default();
        let of = |decisions: &FxHashMap<Decision, u64>, decision| match dfa.choice(decision) {
            Choice::Goto(state) => {
                if matters(state) {
                    0
                } else {
                    u64::MAX
                }
            }
            Choice::Branch(_) => decisions[&decision],
        };
        for decision in dfa.decisions() {
            let Choice::Branch(branches) = dfa.choice(decision) else { continue };
            let each = branches
                .fold(u64::MAX, |each, (guard, next)| each & (guards[guard.index()] | of(&decisions, next)));
            decisions.insert(decision, each);
        }
        let open = dfa.states().filter(|&state| !dfa.is_sink(state));
        let each = open.fold(u64::MAX, |each, state| each & of(&decisions, dfa.decision(state)));
        all.extend((0..64).map(|bit| each >> bit & 1 == 1));
    }
    all.truncate(dfa.propositions().len());
    Ok(all)
}

/// Whether a guard demands this value of the proposition on all traces but the first.
fn others_are(dfa: &Dfa, mut guard: GuardId, wanted: Prop, value: bool) -> bool {
    for other in 1..dfa.arity() {
        match dfa.guards().node(guard) {
            GuardNode::Test { prop, trace, low, high }
                if (prop, trace) == (wanted, other) && (if value { low } else { high }) == GuardId::FALSE =>
            {
                guard = if value { high } else { low };
            }
            _ => return guard == GuardId::FALSE,
        }
    }
    true
}
