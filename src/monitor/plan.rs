//! What is worked out about the automaton before any trace arrives.

use ksafe_core::{Heuristic, Limits, Result, StateId};
use ksafe_symbolic::Dfa;
use rustc_hash::FxHashMap;

use super::baseline::Baselines;
use super::budget::Budget;
use super::keys::{Covers, Key, MOST_POSITIONS, pair};
use super::stepper::Stepper;
use crate::Automaton;

/// Each mask is an index that every crowded node pays for, in time and in memory.
const MOST_MASKS: usize = 16;

/// How one position finds its candidates among the children of a crowded node.
#[derive(PartialEq, Eq, Hash, Clone)]
pub(super) struct Lookup {
    /// The number of the trie's mask.
    pub mask: usize,
    /// The earlier positions that supply the masked bits, and which each supplies.
    pub sources: Vec<(usize, Vec<u64>)>,
}

impl Lookup {
    /// Puts the bits that a candidate must have into `wanted`, given the letters of the earlier positions.
    #[inline]
    pub fn gather<'a>(&self, letter: impl Fn(usize) -> &'a [u64], wanted: &mut Vec<u64>) {
        wanted.clear();
        for (source, mask) in &self.sources {
            wanted.resize(mask.len(), 0);
            let bits = letter(*source).iter().zip(mask);
            wanted.iter_mut().zip(bits).for_each(|(wanted, (word, mask))| *wanted |= word & mask);
        }
    }
}

/// How to find the letters on which a tuple stays undecided.
#[derive(PartialEq, Eq, Hash, Clone)]
pub(super) struct Partners {
    /// For each key of the cover, a lookup by position. With none, all children are tried.
    pub keys: Vec<Vec<Option<Lookup>>>,
    /// The pairs of positions that every key ties together.
    tied: u64,
}

impl Partners {
    fn scan() -> Self {
        Self { keys: vec![Vec::new()], tied: 0 }
    }

    /// Whether a trace that has ended can settle the tuple, by differing from another in every bit.
    pub fn can_be_dodged(&self, has_ended: impl Fn(usize) -> bool, arity: usize) -> bool {
        let tied = |a, b| self.tied >> pair(a, b) & 1 == 1 && (has_ended(a) || has_ended(b));
        self.tied != 0 && (1..arity).any(|b| (0..b).any(|a| tied(a, b)))
    }
}

pub(super) struct Plan {
    pub dfa: Dfa,
    stepper: Stepper,
    safe: Option<StateId>,
    baselines: Baselines,
    /// By a state and the baseline after it. The first of `partners` is for whatever is missing.
    by_state: FxHashMap<(StateId, Option<StateId>), usize>,
    partners: Vec<Partners>,
}

impl Plan {
    /// The plan, and the masks that its lookups need.
    pub fn new(automaton: &Automaton, limits: &Limits) -> Result<(Self, Vec<Vec<u64>>)> {
        let dfa = automaton.dfa();
        let baselines = match limits.uses(Heuristic::BASELINE_STATE) {
            true => Baselines::new(dfa, limits.uses(Heuristic::COHORTS), &mut Budget::new(limits)),
            false => Baselines::none(),
        };
        let stepper = match limits.uses(Heuristic::WORD_STEPS) {
            true => Stepper::new(dfa.guards()),
            false => Stepper::plain(dfa.guards()),
        };
        let (by_state, partners) = (FxHashMap::default(), vec![Partners::scan()]);
        let mut plan =
            Self { dfa: dfa.clone(), stepper, safe: automaton.safe(), baselines, by_state, partners };
        let mut masks = Vec::new();
        if limits.uses(Heuristic::PARTNER_KEYS) && (2..=MOST_POSITIONS).contains(&dfa.arity()) {
            plan.derive_partners(&mut masks, limits);
        }
        limits.check()?;
        limits.tell(|| plan.summary(&masks));
        Ok((plan, masks))
    }

    /// Says for as many states as the budget allows how to look their partners up.
    fn derive_partners(&mut self, masks: &mut Vec<Vec<u64>>, limits: &Limits) {
        let Self { dfa, baselines, by_state, partners, .. } = self;
        let (words, mut budget) = (dfa.propositions().len().div_ceil(64).max(1), Budget::new(limits));
        let (mut covers, mut numbers) = (Covers::new(dfa, words, &mut budget), FxHashMap::default());
        // What matters most comes first, in case the budget runs out.
        let of_baselines = (0..baselines.states.len())
            .filter_map(|depth| Some((baselines.at(depth)?, baselines.at(depth + 1))));
        let of_kept =
            baselines.states.iter().rev().flat_map(|&next| dfa.states().map(move |state| (state, next)));
        for (state, next) in of_baselines.chain(of_kept) {
            let Some(cover) = covers.of_decision(dfa.decision(state), next) else {
                return limits
                    .tell(|| "monitor: the automaton is too large to find keys for all its states".into());
            };
            by_state.entry((state, next)).or_insert_with(|| {
                let found = lookups(&cover, dfa.arity(), words, masks).unwrap_or_else(Partners::scan);
                *numbers.entry(found).or_insert_with_key(|found| {
                    partners.push(found.clone());
                    partners.len() - 1
                })
            });
        }
    }

    fn summary(&self, masks: &[Vec<u64>]) -> String {
        let kept = match self.baselines.states.iter().position(Option::is_none) {
            None if self.baselines.splits.iter().any(|split| !split.is_empty()) => {
                "only tuples that leave the baseline state of their cohort are kept".to_owned()
            }
            None => "only tuples that leave a baseline state are kept".to_owned(),
            Some(0) => "all undecided tuples are kept".to_owned(),
            Some(depth) => format!("all undecided tuples are kept from step {depth} on"),
        };
        let bits = |mask: &Vec<u64>| mask.iter().map(|word| word.count_ones()).sum::<u32>().to_string();
        let partners = match masks.iter().map(bits).collect::<Vec<_>>() {
            widths if widths.is_empty() => "found by a scan".to_owned(),
            widths => format!("looked up by keys of {} bits", widths.join(", ")),
        };
        let (arity, states) = (self.dfa.arity(), self.dfa.state_count());
        format!("monitor: arity {arity}, {states} states; {kept}; partners are {partners}")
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
    pub fn baseline(&self, depth: usize) -> Option<StateId> {
        self.baselines.at(depth)
    }

    /// If there is a baseline at this depth, the bits by which the step before has split the cohorts.
    #[inline]
    pub fn pooling(&self, depth: usize) -> Option<&[u64]> {
        self.baseline(depth).map(|_| self.baselines.split_before(depth))
    }

    pub fn can_become_safe(&self) -> bool {
        self.safe.is_some()
    }

    /// Whether tuples leave this baseline only for the next one or the violation.
    #[inline]
    pub fn is_invariant(&self, baseline: StateId) -> bool {
        self.baselines.invariants.contains(&baseline)
    }

    /// Whether a tuple in this state needs no keeping.
    #[inline]
    pub fn is_settled(&self, state: StateId, baseline: Option<StateId>) -> bool {
        Some(state) == baseline || Some(state) == self.safe
    }

    #[inline]
    pub fn partners(&self, state: StateId, next_baseline: Option<StateId>) -> &Partners {
        &self.partners[self.by_state.get(&(state, next_baseline)).copied().unwrap_or(0)]
    }
}

/// Turns a cover into lookups, unless a scan is as good.
fn lookups(cover: &[Key], arity: usize, words: usize, masks: &mut Vec<Vec<u64>>) -> Option<Partners> {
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
            if !sources.is_empty() && !masks.contains(&mask) && masks.len() < MOST_MASKS {
                masks.push(mask.clone());
            }
            lookups.push(masks.iter().position(|known| *known == mask).map(|mask| Lookup { mask, sources }));
        }
        if lookups.iter().all(Option::is_none) {
            return None;
        }
        keys.push(lookups);
    }
    Some(Partners { keys, tied })
}
