//! The answers so far, and all that follows from them.
//!
//! A set of traces has no order and no repeats. What is above a bad set is bad, and what is below a
//! fine set is fine, where *below* means fewer traces or fewer steps.

use std::sync::Arc;

use ksafe_core::{Error, ErrorKind, Propositions, Result};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::index::narrow;
use super::word::{Alphabet, Word};

/// The subsets of larger sets are too many to keep.
const MOST_TRACES_FOR_SUBSETS: usize = 5;

/// A trace's number in the trie.
type TraceId = u32;
const EMPTY_TRACE: TraceId = 0;

/// A set of traces of one length, as their sorted numbers.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Set(SmallVec<[TraceId; 4]>);

impl Set {
    fn new(traces: impl Iterator<Item = TraceId>) -> Self {
        let mut traces: SmallVec<_> = traces.collect();
        traces.sort_unstable();
        traces.dedup();
        Self(traces)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Itself, and its other subsets if they are few.
    fn subsets(&self) -> impl Iterator<Item = Self> {
        let whole = if self.len() <= MOST_TRACES_FOR_SUBSETS { (1 << self.len()) - 1 } else { 1 };
        let subset = |mask: usize| {
            Self((0..self.len()).filter(|place| mask >> place & 1 == 1).map(|place| self.0[place]).collect())
        };
        std::iter::once(self.clone()).chain((1..whole).map(subset))
    }
}

/// What is known of a set, from which answer, and whether that answer was about this very set.
#[derive(Clone, Copy)]
struct Fact {
    answer: u32,
    bad: bool,
    told: bool,
}

pub(super) struct Knowledge {
    propositions: Arc<Propositions>,
    steps: Vec<Arc<[u64]>>,
    step_numbers: FxHashMap<Arc<[u64]>, u32>,
    /// Each trace as a shorter one and its last step.
    traces: Vec<(TraceId, u32)>,
    trace_numbers: FxHashMap<(TraceId, u32), TraceId>,
    answers: Vec<(Set, bool)>,
    /// The bad answers, the fine ones, and all that is below those.
    facts: FxHashMap<Set, Fact>,
    /// The first so many answers are from a journal, and may be another teacher's.
    stored: usize,
}

impl Knowledge {
    pub fn new(propositions: Arc<Propositions>) -> Self {
        let (steps, step_numbers, trace_numbers, answers, facts) = Default::default();
        Self {
            propositions,
            steps,
            step_numbers,
            traces: vec![(EMPTY_TRACE, 0)],
            trace_numbers,
            answers,
            facts,
            stored: 0,
        }
    }

    /// An estimate, with the slack of the tables.
    pub fn bytes(&self) -> usize {
        self.steps.len() * (96 + self.propositions.len() / 8)
            + self.traces.len() * 48
            + (self.facts.len() + self.answers.len()) * 80
    }

    pub fn set_of(&mut self, word: &Word) -> Result<Set> {
        let number = |trace| word.trace(trace).try_fold(EMPTY_TRACE, |trace, step| self.append(trace, step));
        (0..word.arity())
            .map(number)
            .collect::<Result<SmallVec<[_; 4]>>>()
            .map(|all| Set::new(all.into_iter()))
    }

    /// The number of a trace with one more step.
    fn append(&mut self, trace: TraceId, step: &[u64]) -> Result<TraceId> {
        let (new_step, new_trace) = (narrow(self.steps.len())?, narrow(self.traces.len())?);
        let step = self.step_numbers.get(step).copied().unwrap_or_else(|| {
            let step = Arc::<[u64]>::from(step);
            self.steps.push(step.clone());
            self.step_numbers.insert(step, new_step);
            new_step
        });
        Ok(*self.trace_numbers.entry((trace, step)).or_insert_with(|| {
            self.traces.push((trace, step));
            new_trace
        }))
    }

    /// The traces, in an order that does not depend on when they were first seen.
    pub fn word_of(&self, set: &Set) -> Word {
        let backwards = |trace: TraceId| {
            std::iter::successors(Some(trace), |&trace| Some(self.traces[trace as usize].0))
                .take_while(|&trace| trace != EMPTY_TRACE)
                .map(|trace| &self.steps[self.traces[trace as usize].1 as usize])
        };
        let steps = backwards(set.0[0]).count();
        let mut word =
            Word::blank(Alphabet { propositions: self.propositions.len(), arity: set.len() }, steps);
        for (number, &trace) in set.0.iter().enumerate() {
            for (step, bits) in (0..steps).rev().zip(backwards(trace)) {
                word.step_mut(step, number).copy_from_slice(bits);
            }
        }
        word.distinct()
    }

    /// The set and its ever shorter prefixes, until one is known to be fine.
    fn open_prefixes(&self, set: &Set) -> impl Iterator<Item = Set> {
        let shorter = |set: &Set| {
            (set.0[0] != EMPTY_TRACE)
                .then(|| Set::new(set.0.iter().map(|&trace| self.traces[trace as usize].0)))
        };
        std::iter::successors(Some(set.clone()), shorter)
            .take_while(|prefix| self.facts.get(prefix).is_none_or(|fact| fact.bad))
    }

    fn bad_below(&self, set: &Set) -> Option<Fact> {
        self.open_prefixes(set).find_map(|prefix| {
            prefix.subsets().find_map(|subset| self.facts.get(&subset).copied().filter(|fact| fact.bad))
        })
    }

    fn fact(&self, set: &Set) -> Option<Fact> {
        self.facts.get(set).copied().or_else(|| self.bad_below(set))
    }

    /// Whether the set is bad, if that follows from the answers.
    pub fn infer(&self, set: &Set) -> Option<bool> {
        self.fact(set).map(|fact| fact.bad)
    }

    /// The answer about this very set, if there was one.
    pub fn recall(&self, set: &Set) -> Option<bool> {
        self.facts.get(set).filter(|fact| fact.told).map(|fact| fact.bad)
    }

    /// What [`recall`](Self::recall) gives, if it was told in this run.
    pub fn recall_fresh(&self, set: &Set) -> Option<bool> {
        self.facts.get(set).filter(|fact| fact.told && self.is_fresh(fact)).map(|fact| fact.bad)
    }

    /// What [`infer`](Self::infer) gives, if it rests on an answer of this run.
    pub fn infer_fresh(&self, set: &Set) -> Option<bool> {
        self.fact(set).filter(|fact| self.is_fresh(fact)).map(|fact| fact.bad)
    }

    fn is_fresh(&self, fact: &Fact) -> bool {
        fact.answer as usize >= self.stored
    }

    /// Marks all answers so far as those of earlier runs.
    pub fn end_journal(&mut self) {
        self.stored = self.answers.len();
    }

    pub fn stored_answers(&self) -> &[(Set, bool)] {
        &self.answers[..self.stored]
    }

    pub fn answers(&self) -> &[(Set, bool)] {
        &self.answers
    }

    /// Adds an answer. Fails if it contradicts an earlier one.
    pub fn record(&mut self, set: &Set, bad: bool) -> Result<()> {
        if let Some(fact) = self.fact(set).filter(|fact| fact.bad != bad) {
            let earlier = &self.answers[fact.answer as usize].0;
            return Err(if !self.is_fresh(&fact) {
                self.mismatch([(earlier, !bad), (set, bad)])
            } else if bad {
                self.contradiction(set, earlier)
            } else {
                self.contradiction(earlier, set)
            });
        }
        let answer = narrow(self.answers.len())?;
        if !bad {
            for prefix in self.open_prefixes(set).collect::<SmallVec<[Set; 4]>>() {
                for subset in prefix.subsets() {
                    self.facts.entry(subset).or_insert(Fact { answer, bad, told: false });
                }
            }
        }
        self.facts.insert(set.clone(), Fact { answer, bad, told: true });
        self.answers.push((set.clone(), bad));
        Ok(())
    }

    fn mismatch(&self, answers: [(&Set, bool); 2]) -> Error {
        let [stored, fresh] = answers.map(|(set, bad)| {
            format!(
                "{}:\n{}",
                if bad { "bad" } else { "not bad" },
                self.word_of(set).to_set(&self.propositions)
            )
        });
        let message = format!(
            "the teacher contradicts the journal: if the policy has changed, start a new journal\n\n\
             The journal calls this set {stored}\nThe teacher calls this set {fresh}"
        );
        Error::new(ErrorKind::External, message.trim_end())
    }

    fn contradiction(&self, bad: &Set, fine: &Set) -> Error {
        let [bad, fine] = [bad, fine].map(|set| self.word_of(set).to_set(&self.propositions));
        let message = format!(
            "the teacher contradicts itself: more traces or more steps cannot mend a bad prefix\n\n\
             It called this set bad:\n{bad}\nIt called this set not bad:\n{fine}"
        );
        Error::new(ErrorKind::External, message.trim_end())
    }
}
