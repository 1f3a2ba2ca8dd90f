//! Which bits the components of a letter must share for a tuple to stay undecided.
//!
//! A *key* is a set of equalities, each on one proposition between two positions of the tuple. A *cover*
//! of some letters is a few keys such that each of the letters satisfies one. Noninterference has the
//! cover {all inputs equal}; two such properties together have a key each.
//!
//! Covers are built from the bottom of the diagrams. A letter that satisfies a guard follows one path
//! through the tests of a proposition, and then satisfies the guard below: so it has the equalities that
//! all paths to that guard share, and those of one of that guard's keys. Dropping equalities from a key
//! only lets more letters fit it. Hence keys may be merged when they are too many, and no letter is lost.

use std::rc::Rc;

use ksafe_core::deep;
use ksafe_core::{Prop, StateId};
use ksafe_symbolic::{Choice, Decision, Dfa, GuardId, GuardNode};
use rustc_hash::FxHashMap;

use super::budget::Budget;

/// Sets of pairs of positions are one word, which has room for the pairs of so many.
pub(super) const MOST_POSITIONS: usize = 11;

/// Searching under more keys than this is no better than a scan.
const MOST_KEYS: usize = 16;

/// The number of the pair of positions `a < b`.
#[inline]
pub(super) fn pair(a: usize, b: usize) -> usize {
    b * (b - 1) / 2 + a
}

/// For each pair of positions, the bit set of the propositions that are equal.
pub(super) type Key = Vec<u64>;
pub(super) type Cover = Rc<Vec<Key>>;

/// The propositions on which all traces agree in each letter that leads from one of `states` to neither `baseline`
/// nor the safe sink. Empty if there are none, or it is not known.
pub(super) fn agreed(
    dfa: &Dfa,
    states: impl IntoIterator<Item = StateId>,
    baseline: Option<StateId>,
    budget: &mut Budget<'_>,
) -> Vec<u64> {
    if !(2..=MOST_POSITIONS).contains(&dfa.arity()) {
        return Vec::new();
    }
    let words = dfa.propositions().len().div_ceil(64).max(1);
    let (mut covers, mut common) = (Covers::new(dfa, words, budget), None::<Vec<u64>>);
    for state in states {
        let Some(cover) = covers.of_decision(dfa.decision(state), baseline) else { return Vec::new() };
        for equal in cover.iter().flat_map(|key| key.chunks(words)) {
            common
                .get_or_insert_with(|| equal.to_vec())
                .iter_mut()
                .zip(equal)
                .for_each(|(all, word)| *all &= word);
        }
    }
    common.filter(|common| common.iter().any(|&word| word != 0)).unwrap_or_default()
}

/// Derives covers. An answer is `None` once the budget is spent.
pub(super) struct Covers<'a, 'l> {
    dfa: &'a Dfa,
    budget: &'a mut Budget<'l>,
    words: usize,
    nothing: Cover,
    everything: Cover,
    of_guards: FxHashMap<GuardId, Cover>,
    of_decisions: FxHashMap<(Decision, Option<StateId>), Cover>,
}

impl<'a, 'l> Covers<'a, 'l> {
    pub fn new(dfa: &'a Dfa, words: usize, budget: &'a mut Budget<'l>) -> Self {
        let everything = Rc::new(vec![vec![0; pair(0, dfa.arity()) * words]]);
        let (of_guards, of_decisions) = (FxHashMap::default(), FxHashMap::default());
        Self { dfa, budget, words, nothing: Rc::default(), everything, of_guards, of_decisions }
    }

    /// Covers the letters that lead from a decision to neither `baseline` nor the safe sink.
    pub fn of_decision(&mut self, decision: Decision, baseline: Option<StateId>) -> Option<Cover> {
        self.budget.spend(8)?;
        if let Some(known) = self.of_decisions.get(&(decision, baseline)) {
            return Some(known.clone());
        }
        let branches = match self.dfa.choice(decision) {
            Choice::Goto(state) => {
                let settled =
                    Some(state) == baseline || self.dfa.is_sink(state) && !self.dfa.is_accepting(state);
                return Some(if settled { &self.nothing } else { &self.everything }.clone());
            }
            Choice::Branch(branches) => branches,
        };
        let mut keys = Vec::new();
        for (guard, next) in branches {
            let below = deep(|| self.of_decision(next, baseline))?;
            let here = if below.is_empty() { continue } else { self.of_guard(guard)? };
            for (a, b) in here.iter().flat_map(|a| below.iter().map(move |b| (a, b))) {
                self.add(&mut keys, a.iter().zip(b).map(|(a, b)| a | b).collect())?;
            }
        }
        let cover = self.shared(keys);
        self.of_decisions.insert((decision, baseline), cover.clone());
        Some(cover)
    }

    fn of_guard(&mut self, guard: GuardId) -> Option<Cover> {
        let prop = match self.dfa.guards().node(guard) {
            GuardNode::Const(value) => {
                return Some(if value { &self.everything } else { &self.nothing }.clone());
            }
            GuardNode::Test { prop, .. } => prop,
        };
        if let Some(known) = self.of_guards.get(&guard) {
            return Some(known.clone());
        }
        let mut keys = Vec::new();
        for (exit, pairs) in self.exits(guard, prop)? {
            for below in deep(|| self.of_guard(exit))?.iter() {
                let mut key = below.clone();
                for (pair, equal) in key.chunks_mut(self.words).enumerate() {
                    equal[prop.index() / 64] |= (pairs >> pair & 1) << (prop.index() % 64);
                }
                self.add(&mut keys, key)?;
            }
        }
        let cover = self.shared(keys);
        self.of_guards.insert(guard, cover.clone());
        Some(cover)
    }

    /// Where the tests of `prop` lead, each with the pairs that are equal on all paths there.
    fn exits(&mut self, guard: GuardId, prop: Prop) -> Option<Vec<(GuardId, u64)>> {
        let (mut exits, mut paths) = (Vec::<(GuardId, u64)>::new(), vec![(guard, [0_u32; 2], 0_u64)]);
        while let Some((guard, positions, pairs)) = paths.pop() {
            self.budget.spend(1 + exits.len() / 8)?;
            match self.dfa.guards().node(guard) {
                GuardNode::Test { prop: tested, trace, low, high } if tested == prop => {
                    for (value, next) in [low, high].into_iter().enumerate() {
                        let mut more = positions;
                        more[value] |= 1 << trace;
                        let equal =
                            if trace == 0 { 0 } else { u64::from(positions[value]) << pair(0, trace) };
                        paths.push((next, more, pairs | equal));
                    }
                }
                _ => match exits.iter_mut().find(|(exit, _)| *exit == guard) {
                    Some((_, common)) => *common &= pairs,
                    None => exits.push((guard, pairs)),
                },
            }
        }
        Some(exits)
    }

    /// Adds a key unless a weaker one is there, and removes those that it is weaker than.
    fn add(&mut self, keys: &mut Vec<Key>, mut key: Key) -> Option<()> {
        self.budget.spend(4 + key.len() * (1 + keys.len() / 4))?;
        let is_within = |a: &Key, b: &Key| a.iter().zip(b).all(|(a, b)| a & !b == 0);
        if keys.iter().any(|known| is_within(known, &key)) {
            return Some(());
        }
        keys.retain(|known| !is_within(&key, known));
        if keys.len() == MOST_KEYS {
            keys.drain(..)
                .for_each(|known| key.iter_mut().zip(known).for_each(|(word, other)| *word &= other));
        }
        keys.push(key);
        Some(())
    }

    fn shared(&self, keys: Vec<Key>) -> Cover {
        if keys == *self.everything { self.everything.clone() } else { Rc::new(keys) }
    }
}
