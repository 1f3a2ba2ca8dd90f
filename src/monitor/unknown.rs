//! Where a letter can lead when some of its components are unknown.
//!
//! No proposition is tested twice on a path through a state's diagram: not within a guard, and not by
//! two decisions. So an unknown bit can be chosen freely where it is met, and the states that some
//! completion reaches are those that a search reaches which takes both sides of each unknown test.

use ksafe_core::{StateId, has_bit};
use ksafe_symbolic::{Choice, Decision, Dfa, GuardId, GuardNode, Guards};
use rustc_hash::FxHashSet;

/// Scratch space, kept so that a step allocates nothing.
#[derive(Clone, Default)]
pub(super) struct Completions {
    decisions: Vec<Decision>,
    seen_decisions: FxHashSet<Decision>,
    guards: Vec<GuardId>,
    seen_guards: FxHashSet<GuardId>,
    targets: Vec<StateId>,
}

impl Completions {
    /// The states, rising, that some completion of the letter leads to from one of `states`.
    /// Linear in their diagrams.
    pub fn successors(&mut self, dfa: &Dfa, states: &[StateId], letter: &[Option<&[u64]>]) -> &[StateId] {
        self.targets.clear();
        self.seen_decisions.clear();
        self.decisions.extend(states.iter().map(|&state| dfa.decision(state)));
        while let Some(decision) = self.decisions.pop() {
            match dfa.choice(decision) {
                _ if !self.seen_decisions.insert(decision) => {}
                Choice::Goto(state) => self.targets.push(state),
                Choice::Branch(branches) => {
                    for (guard, next) in branches {
                        if self.can_hold(dfa.guards(), guard, letter) {
                            self.decisions.push(next);
                        }
                    }
                }
            }
        }
        self.targets.sort_unstable();
        &self.targets
    }

    fn can_hold(&mut self, guards: &Guards, guard: GuardId, letter: &[Option<&[u64]>]) -> bool {
        self.seen_guards.clear();
        self.guards.clear();
        self.guards.push(guard);
        while let Some(guard) = self.guards.pop() {
            match guards.node(guard) {
                GuardNode::Const(true) => return true,
                GuardNode::Const(false) => {}
                GuardNode::Test { prop, trace, low, high } => match letter[trace] {
                    Some(step) => self.guards.push(if has_bit(step, prop) { high } else { low }),
                    None if self.seen_guards.insert(guard) => self.guards.extend([low, high]),
                    None => {}
                },
            }
        }
        false
    }
}
