//! What the judge knows about the automaton.

use ksafe_core::{Limits, Result, StateId};
use ksafe_symbolic::Dfa;
use rustc_hash::FxHashMap;

use super::keys::{Covers, Key, MOST_POSITIONS, pair};
use super::rest::Rests;
use super::stepper::Stepper;
use crate::Automaton;

/// Bounds one analysis to some tens of milliseconds and megabytes. What is left out only costs speed.
pub(super) struct Budget<'l> {
    left: usize,
    limits: &'l Limits,
}

impl<'l> Budget<'l> {
    fn new(limits: &'l Limits) -> Self {
        Self { left: 1 << 23, limits }
    }

    #[inline]
    pub fn spend(&mut self, amount: usize) -> Option<()> {
        let before = self.left;
        self.left = before.saturating_sub(amount);
        if before >> 16 != self.left >> 16 && self.limits.check().is_err() {
            self.left = 0;
        }
        (self.left > 0).then_some(())
    }
}

/// How one position finds its candidates among the children of a crowded node.
#[derive(PartialEq, Eq, Hash, Clone)]
pub(super) struct Lookup {
    /// The number of the store's mask.
    pub mask: usize,
    /// The earlier positions that supply the masked bits, and which each supplies.
    pub sources: Vec<(usize, Vec<u64>)>,
}

/// How to find the letters on which a tuple stays undecided.
#[derive(PartialEq, Eq, Hash, Clone)]
pub(super) struct Search {
    /// For each key of the cover, a lookup by position. With none, all children are tried.
    pub keys: Vec<Vec<Option<Lookup>>>,
    /// The pairs of positions that every key ties together.
    tied: u64,
}

impl Search {
    fn scan() -> Self {
        Self { keys: vec![Vec::new()], tied: 0 }
    }

    /// Whether a trace that has ended can settle the tuple, by differing from another in every bit.
    pub fn can_be_dodged(&self, has_ended: impl Fn(usize) -> bool, arity: usize) -> bool {
        let tied = |a, b| self.tied >> pair(a, b) & 1 == 1 && (has_ended(a) || has_ended(b));
        self.tied != 0 && (1..arity).any(|b| (0..b).any(|a| tied(a, b)))
    }
}

pub(super) struct Rules {
    pub dfa: Dfa,
    stepper: Stepper,
    safe: Option<StateId>,
    rests: Rests,
    /// By a state and the rest state after it. The first search is for whatever is missing.
    by_state: FxHashMap<(StateId, Option<StateId>), usize>,
    searches: Vec<Search>,
}

impl Rules {
    /// Each mask is an index that every crowded node pays for.
    const MOST_MASKS: usize = 16;

    /// The rules, and the masks that their lookups need.
    pub fn new(automaton: &Automaton, limits: &Limits) -> Result<(Self, Vec<Vec<u64>>)> {
        let dfa = automaton.dfa();
        let rests = Rests::new(dfa, &mut Budget::new(limits));
        let (mut masks, mut by_state, mut searches) =
            (Vec::new(), FxHashMap::default(), vec![Search::scan()]);
        if (2..=MOST_POSITIONS).contains(&dfa.arity()) {
            let (words, mut budget) = (dfa.propositions().len().div_ceil(64).max(1), Budget::new(limits));
            let (mut covers, mut numbers) = (Covers::new(dfa, words, &mut budget), FxHashMap::default());
            // What matters most comes first, in case the budget runs out.
            let resting =
                (0..rests.states.len()).filter_map(|depth| Some((rests.at(depth)?, rests.at(depth + 1))));
            let kept =
                rests.states.iter().rev().flat_map(|&rest| dfa.states().map(move |state| (state, rest)));
            for (state, rest) in resting.chain(kept) {
                let Some(cover) = covers.of_decision(dfa.decision(state), rest) else { break };
                by_state.entry((state, rest)).or_insert_with(|| {
                    let search = search(&cover, dfa.arity(), words, &mut masks).unwrap_or_else(Search::scan);
                    *numbers.entry(search).or_insert_with_key(|search| {
                        searches.push(search.clone());
                        searches.len() - 1
                    })
                });
            }
        }
        limits.check()?;
        let (stepper, safe) = (Stepper::new(dfa.guards()), automaton.safe());
        Ok((Self { dfa: dfa.clone(), stepper, safe, rests, by_state, searches }, masks))
    }

    #[inline]
    pub fn step(&self, state: StateId, letter: &[&[u64]]) -> StateId {
        self.dfa.step_by(state, |guard| self.stepper.holds(self.dfa.guards(), guard, letter))
    }

    pub fn rejects_everything(&self) -> bool {
        self.dfa.is_accepting(self.dfa.initial())
    }

    /// The state that all tuples of this depth are supposed to be in, if there is one.
    #[inline]
    pub fn rest(&self, depth: usize) -> Option<StateId> {
        self.rests.at(depth)
    }

    /// Whether tuples leave this rest state only for the next one or the violation.
    #[inline]
    pub fn is_invariant(&self, rest: StateId) -> bool {
        self.rests.invariants.contains(&rest)
    }

    /// Whether a tuple in this state needs no keeping.
    #[inline]
    pub fn is_settled(&self, state: StateId, rest: Option<StateId>) -> bool {
        Some(state) == rest || Some(state) == self.safe
    }

    #[inline]
    pub fn search(&self, state: StateId, next_rest: Option<StateId>) -> &Search {
        &self.searches[self.by_state.get(&(state, next_rest)).copied().unwrap_or(0)]
    }
}

/// Turns a cover into lookups, unless a scan is as good.
fn search(cover: &[Key], arity: usize, words: usize, masks: &mut Vec<Vec<u64>>) -> Option<Search> {
    let share =
        |key: &Key| 0.5_f64.powi(key.iter().map(|word| word.count_ones()).sum::<u32>().min(64) as i32);
    if cover.iter().map(share).sum::<f64>() >= 1.0 {
        return None;
    }
    let ties =
        |&pair: &usize| cover.iter().all(|key| key[pair * words..][..words].iter().any(|&word| word != 0));
    let tied = (0..pair(0, arity)).filter(ties).map(|pair| 1 << pair).sum();
    let mut keys = Vec::new();
    for key in cover {
        let mut lookups = vec![None];
        for position in 1..arity {
            // The nearest position first: the trace at position 0 is the one most likely to have ended.
            let (mut mask, mut sources) = (vec![0; words], Vec::new());
            for source in (0..position).rev() {
                let equal = &key[pair(source, position) * words..][..words];
                let new: Vec<u64> = equal.iter().zip(&mask).map(|(equal, taken)| equal & !taken).collect();
                mask.iter_mut().zip(&new).for_each(|(taken, new)| *taken |= new);
                sources.extend(new.iter().any(|&word| word != 0).then_some((source, new)));
            }
            if !sources.is_empty() && !masks.contains(&mask) && masks.len() < Rules::MOST_MASKS {
                masks.push(mask.clone());
            }
            lookups.push(masks.iter().position(|known| *known == mask).map(|mask| Lookup { mask, sources }));
        }
        if lookups.iter().all(Option::is_none) {
            return None;
        }
        keys.push(lookups);
    }
    Some(Search { keys, tied })
}
