//! Where a state can lead if the traces agree on some propositions.
//!
//! No proposition is tested by two decisions on one path, and its tests within a guard are adjacent. So the paths
//! that such letters take are those that go through each of these runs of tests with all zeros or all ones.

use ksafe_core::{StateId, has_bit};
use ksafe_symbolic::{Choice, Dfa, GuardId, GuardNode, Guards};
use rustc_hash::{FxHashMap, FxHashSet};

use super::budget::Budget;

/// The state from which nothing is bad, if there is one.
pub(super) fn safe_sink(dfa: &Dfa) -> Option<StateId> {
    dfa.states().find(|&state| dfa.is_sink(state) && !dfa.is_accepting(state))
}

/// The states that a letter leads to from this one, if all its components agree on the bit set `agreed`.
pub(super) fn successors(
    dfa: &Dfa,
    state: StateId,
    agreed: &[u64],
    budget: &mut Budget<'_>,
) -> Option<Vec<StateId>> {
    let (mut todo, mut seen, mut targets) = (vec![dfa.decision(state)], FxHashSet::default(), Vec::new());
    let mut possible = FxHashMap::default();
    while let Some(decision) = todo.pop() {
        budget.spend(8)?;
        match dfa.choice(decision) {
            _ if !seen.insert(decision) => {}
            Choice::Goto(target) => targets.push(target),
            Choice::Branch(branches) => {
                for (guard, next) in branches {
                    let can_hold = || {
                        agreed
                            .is_empty()
                            .then_some(true)
                            .or_else(|| can_hold(dfa.guards(), guard, agreed, budget))
                    };
                    if (*possible.entry(guard).or_insert_with(can_hold))? {
                        todo.push(next);
                    }
                }
            }
        }
    }
    Some(targets)
}

fn can_hold(guards: &Guards, guard: GuardId, agreed: &[u64], budget: &mut Budget<'_>) -> Option<bool> {
    let (mut todo, mut seen) = (vec![guard], FxHashSet::default());
    while let Some(guard) = todo.pop() {
        budget.spend(4)?;
        match guards.node(guard) {
            GuardNode::Const(true) => return Some(true),
            GuardNode::Const(false) => {}
            _ if !seen.insert(guard) => {}
            GuardNode::Test { prop, .. } if has_bit(agreed, prop) => todo.extend(
                [false, true]
                    .map(|value| guards.descend(guard, |tested, _| (tested == prop).then_some(value))),
            ),
            GuardNode::Test { low, high, .. } => todo.extend([low, high]),
        }
    }
    Some(false)
}
