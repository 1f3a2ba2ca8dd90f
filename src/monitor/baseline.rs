//! The state that tuples need not be kept in.
//!
//! One state is *weaker* than another if all that is bad from it is bad from the other too. The
//! *baseline* of a depth is a state that is weaker than the state of any tuple at that depth. At depth 0
//! it is the initial state, and then the weakest successor of the baseline before: a tuple's state is
//! stricter than the baseline, so its successor is stricter than the baseline's on the same letter.
//!
//! So it is sound to suppose that all tuples are in the baseline, and for that the distinct letters of a
//! step suffice. Only tuples in a stricter state are kept. Under `G(i_x = i_y -> o_x = o_y)` there are
//! none. Where the weakest successor is the safe sink, or there is none, baselines end for good.
//!
//! Under `m_x = m_y -> G(i_x = i_y -> o_x = o_y)` it is the safe sink, but only for traces that differ in `m`.
//! If every tuple that differs in some bits at a step becomes safe, that step *splits* the traces into *cohorts*
//! that agree on them. All undecided tuples are then within a cohort, and the argument above goes on inside each,
//! with the successors on letters that agree.

use ksafe_core::StateId;
use ksafe_symbolic::{Choice, Decision, Dfa, GuardId, GuardNode, Guards};
use rustc_hash::{FxHashMap, FxHashSet};

use super::budget::Budget;
use super::keys::agreed;
use super::reach::successors;

/// The baselines by depth. After the last, they go on from `loop_start`.
pub(super) struct Baselines {
    pub states: Vec<Option<StateId>>,
    /// The bits by which the step after each depth splits the cohorts.
    pub splits: Vec<Vec<u64>>,
    loop_start: usize,
    /// Those that have one successor besides the violation, which is the next baseline.
    pub invariants: FxHashSet<StateId>,
}

impl Baselines {
    /// No baseline at any depth.
    pub fn none() -> Self {
        Self { states: vec![None], splits: vec![Vec::new()], loop_start: 0, invariants: FxHashSet::default() }
    }

    pub fn new(dfa: &Dfa, may_split: bool, budget: &mut Budget<'_>) -> Self {
        let mut order =
            Order { dfa, budget, meets: FxHashMap::default(), last_props: last_props(dfa.guards()) };
        let (mut states, mut splits, mut depths) = (Vec::new(), Vec::new(), FxHashMap::default());
        // Whether all undecided tuples are in the baseline itself.
        let (mut next, mut is_alone) = (Some(dfa.initial()), true);
        let (mut invariants, mut others) = (FxHashSet::default(), FxHashSet::default());
        loop {
            next = next.filter(|&state| !dfa.is_sink(state));
            if let Some(&loop_start) = depths.get(&(next, is_alone)) {
                invariants.retain(|state| !others.contains(state));
                return Self { states, splits, loop_start, invariants };
            }
            depths.insert((next, is_alone), states.len());
            states.push(next);
            let step = next.and_then(|state| order.step(state, is_alone, may_split));
            is_alone &= step.as_ref().is_some_and(|step| step.is_invariant);
            let is_invariant = step.as_ref().is_some_and(|step| step.is_invariant);
            (if is_invariant { &mut invariants } else { &mut others }).extend(next);
            next = step.as_ref().map(|step| step.weakest);
            splits.push(step.map(|step| step.split).unwrap_or_default());
        }
    }

    #[inline]
    fn index(&self, depth: usize) -> usize {
        match self.states.len() {
            known if depth < known => depth,
            known if self.loop_start + 1 == known => self.loop_start,
            known => self.loop_start + (depth - self.loop_start) % (known - self.loop_start),
        }
    }

    #[inline]
    pub fn at(&self, depth: usize) -> Option<StateId> {
        self.states[self.index(depth)]
    }

    /// The bits by which the step that led to this depth has split the cohorts.
    #[inline]
    pub fn split_before(&self, depth: usize) -> &[u64] {
        depth.checked_sub(1).map_or(&[], |before| &self.splits[self.index(before)])
    }
}

/// From one baseline to the next.
struct Step {
    weakest: StateId,
    split: Vec<u64>,
    is_invariant: bool,
}

/// The last proposition that each guard tests.
fn last_props(guards: &Guards) -> Vec<usize> {
    guards.fold([0, 0], |prop, _, &low, &high| prop.index().max(low).max(high))
}

/// Compares states. An answer is `None` once the budget is spent.
struct Order<'a, 'l> {
    dfa: &'a Dfa,
    budget: &'a mut Budget<'l>,
    meets: FxHashMap<(GuardId, GuardId), bool>,
    last_props: Vec<usize>,
}

impl Order<'_, '_> {
    fn step(&mut self, state: StateId, is_alone: bool, may_split: bool) -> Option<Step> {
        let (dfa, mut split) = (self.dfa, Vec::new());
        let mut targets = successors(dfa, state, &[], self.budget)?;
        if may_split && targets.iter().any(|&target| self.is_safe(target)) {
            let undecided =
                dfa.states().filter(|&other| if is_alone { other == state } else { !dfa.is_sink(other) });
            split = agreed(dfa, undecided, None, self.budget);
            targets = successors(dfa, state, &split, self.budget)?;
        }
        targets.retain(|&target| !dfa.is_accepting(target));
        let weakest = self.weakest(&targets)?;
        // Under noninterference, whatever stays related is also compared. So the traces of a cohort share their
        // nodes in the trie, and pools would only double those.
        if !split.is_empty() && weakest == state && agreed(dfa, [state], Some(state), self.budget) == split {
            return None;
        }
        Some(Step { weakest, split, is_invariant: targets.len() == 1 })
    }

    fn weakest(&mut self, targets: &[StateId]) -> Option<StateId> {
        let mut weakest = *targets.first()?;
        if targets.iter().any(|&target| self.is_safe(target)) {
            return None;
        }
        for &target in targets {
            if self.is_weaker(target, weakest)? {
                weakest = target;
            }
        }
        targets.iter().all(|&target| self.is_weaker(weakest, target) == Some(true)).then_some(weakest)
    }

    fn is_safe(&self, state: StateId) -> bool {
        self.dfa.is_sink(state) && !self.dfa.is_accepting(state)
    }

    /// Runs both states on all words at once, looking for one that is bad only from the first.
    fn is_weaker(&mut self, weak: StateId, strict: StateId) -> Option<bool> {
        let dfa = self.dfa;
        if weak == strict {
            return Some(true);
        }
        let (mut todo, mut seen) = (vec![(dfa.decision(weak), dfa.decision(strict))], FxHashSet::default());
        while let Some((a, b)) = todo.pop() {
            self.budget.spend(8)?;
            if a == b || !seen.insert((a, b)) {
                continue;
            }
            match (dfa.choice(a), dfa.choice(b)) {
                (_, Choice::Goto(strict)) if dfa.is_accepting(strict) => {}
                (Choice::Goto(weak), _) if self.is_safe(weak) => {}
                (Choice::Goto(weak), Choice::Goto(_)) if dfa.is_accepting(weak) => return Some(false),
                (Choice::Goto(weak), Choice::Goto(strict)) => {
                    todo.push((dfa.decision(weak), dfa.decision(strict)))
                }
                (Choice::Branch(ours), Choice::Branch(theirs)) if self.overlap(a, b) => {
                    for (our_guard, our_next) in ours {
                        for (their_guard, their_next) in theirs.clone() {
                            if self.meet(our_guard, their_guard)? {
                                todo.push((our_next, their_next));
                            }
                        }
                    }
                }
                (Choice::Branch(ours), _) if self.span(a) < self.span(b) => {
                    todo.extend(ours.map(|(_, next)| (next, b)))
                }
                (_, Choice::Branch(theirs)) => todo.extend(theirs.map(|(_, next)| (a, next))),
                (Choice::Branch(_), Choice::Goto(_)) => unreachable!("a state's span comes last"),
            }
        }
        Some(true)
    }

    fn overlap(&self, a: Decision, b: Decision) -> bool {
        let (a, b) = (self.span(a), self.span(b));
        a.0 <= b.1 && b.0 <= a.1
    }

    /// The first and the last proposition that a decision tests.
    fn span(&self, decision: Decision) -> (usize, usize) {
        let guards = self.dfa.guards();
        let Choice::Branch(branches) = self.dfa.choice(decision) else { return (usize::MAX, usize::MAX) };
        branches.fold((usize::MAX - 1, 0), |(first, last), (guard, _)| match guards.node(guard) {
            GuardNode::Test { prop, .. } => {
                (first.min(prop.index()), last.max(self.last_props[guard.index()]))
            }
            GuardNode::Const(_) => (first, last),
        })
    }

    /// Whether some letter satisfies both guards.
    fn meet(&mut self, a: GuardId, b: GuardId) -> Option<bool> {
        self.budget.spend(1)?;
        if let Some(&known) = self.meets.get(&(a, b)) {
            return Some(known);
        }
        let (guards, mut todo, mut seen) = (self.dfa.guards(), vec![(a, b)], FxHashSet::default());
        let found = loop {
            let Some((a, b)) = todo.pop() else { break false };
            self.budget.spend(4)?;
            match (guards.node(a), guards.node(b)) {
                (GuardNode::Const(false), _) | (_, GuardNode::Const(false)) => {}
                (GuardNode::Const(true), _) | (_, GuardNode::Const(true)) => break true,
                _ if !seen.insert((a, b)) => {}
                (
                    GuardNode::Test { prop, trace, low, high },
                    GuardNode::Test {
                        prop: other_prop,
                        trace: other_trace,
                        low: other_low,
                        high: other_high,
                    },
                ) => todo.extend(match (prop, trace).cmp(&(other_prop, other_trace)) {
                    std::cmp::Ordering::Less => [(low, b), (high, b)],
                    std::cmp::Ordering::Equal => [(low, other_low), (high, other_high)],
                    std::cmp::Ordering::Greater => [(a, other_low), (a, other_high)],
                }),
            }
        };
        self.meets.insert((a, b), found);
        Some(found)
    }
}
