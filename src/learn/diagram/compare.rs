//! Compares a diagram with a known automaton. It happens once a round, so no BDD manager is made:
//! the automaton is spelled out once, and each comparison is a search over pairs of nodes.
//!
//! Both read the same bits in the same order, so they differ exactly if some pair that is reached has one
//! violation and not the other. The search is breadth first, so the first such pair has a shortest word.

use std::sync::Arc;

use ksafe_core::{Limit, Limits, Prop, Propositions, Result};
use ksafe_symbolic::{Choice, Decision, Dfa, GuardId};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Diagram, NodeId};
use crate::learn::index::narrow;
use crate::learn::word::Word;

/// What is left of a decision after some bits of a letter: the guards that can still hold.
type OpenBranches = SmallVec<[(GuardId, Decision); 2]>;

/// Moves on to the next decision for as long as only one branch is left.
fn settled(dfa: &Dfa, mut open: OpenBranches) -> OpenBranches {
    while let [(_, decision)] = open[..]
        && let Choice::Branch(branches) = dfa.choice(decision)
    {
        open = branches.collect();
    }
    open
}

fn restricted(dfa: &Dfa, open: &OpenBranches, known: impl Fn(Prop, usize) -> Option<bool>) -> OpenBranches {
    let restrict = |&(guard, decision): &(GuardId, Decision)| {
        let guard = dfa.guards().descend(guard, &known);
        (guard != GuardId::FALSE).then_some((guard, decision))
    };
    settled(dfa, open.iter().filter_map(restrict).collect())
}

/// A pair of nodes that the search has reached, and from which earlier pair on which bit.
struct Visit {
    ours: NodeId,
    theirs: NodeId,
    from: u32,
    bit: bool,
}

impl Diagram {
    /// An automaton with at most one accepting state, a sink, on tuples of `arity` traces, the last of which stands for all further ones.
    /// `propositions` must begin with the automaton's.
    pub fn spelling(
        dfa: &Dfa,
        propositions: &Arc<Propositions>,
        arity: usize,
        limits: &Limits,
    ) -> Result<Self> {
        let mut spelled = Self::new(propositions, arity);
        spelled.violation = dfa.states().position(|state| dfa.is_accepting(state)).map(narrow).transpose()?;
        let start = |state| settled(dfa, OpenBranches::from_slice(&[(GuardId::TRUE, dfa.decision(state))]));
        let mut frontier: Vec<OpenBranches> = dfa.states().map(start).collect();
        for level in 0..spelled.alphabet.levels() {
            let atom = spelled.alphabet.atom(level);
            let is_last = level + 1 == spelled.alphabet.levels();
            let first_below = spelled.nodes.len() + frontier.len();
            let mut numbers: FxHashMap<OpenBranches, usize> = FxHashMap::default();
            for open in std::mem::take(&mut frontier) {
                let [low, high] = [false, true].map(|bit| {
                    let known = |prop, trace: usize| ((prop, trace.min(arity - 1)) == atom).then_some(bit);
                    let left = restricted(dfa, &open, known);
                    match dfa.choice(left[0].1) {
                        Choice::Goto(state) if is_last => state.index(),
                        _ => *numbers.entry(left).or_insert_with_key(|left| {
                            frontier.push(left.clone());
                            first_below + frontier.len() - 1
                        }),
                    }
                });
                spelled.add_node(level, [narrow(low)?, narrow(high)?])?;
                limits.check()?;
            }
            limits.admit(Limit::Nodes, spelled.nodes.len() + frontier.len())?;
        }
        Ok(spelled)
    }

    /// A shortest tuple on which the two disagree. If `other` has a lower arity, this one reads its
    /// tuples with the last trace repeated.
    pub fn shortest_difference(&self, other: &Self, limits: &Limits) -> Result<Option<Word>> {
        const NONE: NodeId = NodeId::MAX;
        let mut visits = Vec::with_capacity(other.nodes.len());
        visits.push(Visit { ours: 0, theirs: 0, from: 0, bit: false });
        // Most nodes of a minimal automaton meet one partner only, which spares the hashing.
        let mut partners = vec![NONE; other.nodes.len()];
        let mut further: FxHashSet<(NodeId, NodeId)> = FxHashSet::default();
        partners[0] = 0;
        let mut done = 0;
        for level in (0..other.alphabet.levels()).cycle() {
            let is_last_trace = other.alphabet.atom(level).1 + 1 == other.arity();
            let repeats = if is_last_trace { self.arity() - other.arity() } else { 0 };
            let frontier = std::mem::replace(&mut done, visits.len())..visits.len();
            if frontier.is_empty() {
                break;
            }
            for at in frontier {
                let Visit { ours, theirs, .. } = visits[at];
                match (self.is_violation(ours), other.is_violation(theirs)) {
                    (false, false) => {}
                    (true, true) => continue,
                    _ => {
                        let back = std::iter::successors(Some(at), |&at| Some(visits[at].from as usize));
                        let bits: Vec<bool> =
                            back.take_while(|&at| at != 0).map(|at| visits[at].bit).collect();
                        return Ok(Some(Word::spelled(other.alphabet, bits.into_iter().rev())));
                    }
                }
                for bit in [false, true] {
                    let ours = (0..=repeats).fold(ours, |node, _| self.next(node, bit));
                    let theirs = other.next(theirs, bit);
                    let partner = &mut partners[theirs as usize];
                    if *partner == NONE {
                        *partner = ours;
                    } else if *partner == ours || !further.insert((ours, theirs)) {
                        continue;
                    }
                    visits.push(Visit { ours, theirs, from: narrow(at)?, bit });
                }
            }
            if level.is_multiple_of(64) {
                limits.admit(Limit::Nodes, visits.len())?;
                limits.check()?;
            }
        }
        Ok(None)
    }
}
