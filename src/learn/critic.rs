//! Turns evidence against a hypothesis into a *lesson*: a tuple of its arity on which it is wrong, or
//! a bad set of more traces, none of which can be left out.
//!
//! A teacher speaks of sets, and a hypothesis of tuples. If the set fits the arity, every tuple that lists
//! all its traces has the set's answer, and if it is fine, so is every tuple of some of its traces. So
//! when the two disagree, one of those tuples is a lesson. A bad set that does not fit is shrunk first;
//! if that fails, no automaton of this arity accepts a tuple of it, and the arity must rise.

use ksafe_core::{Error, ErrorKind, Result, TraceSet};
use ksafe_symbolic::Dfa;

use super::oracle::Oracle;
use super::word::Word;
use super::{Assurance, Hypothesis};
use crate::{Automaton, Spec};

pub(super) struct Critic<'a, 'o> {
    pub hypothesis: &'a Hypothesis,
    pub oracle: &'a mut Oracle<'o>,
    /// Most rounds end before anything needs BDDs.
    dfa: Option<Dfa>,
}

/// The tuples of `length` numbers below `count`: all of them, or only the strictly rising ones.
fn tuples(count: usize, length: usize, rising: bool) -> impl Iterator<Item = Vec<usize>> {
    let gap = usize::from(rising);
    let next = move |tuple: &Vec<usize>| {
        let place = (0..length).rev().find(|&place| tuple[place] + gap * (length - 1 - place) + 1 < count)?;
        let raised = tuple[place] + 1;
        let rest = (1..length - place).map(|distance| gap * (raised + distance));
        Some(tuple[..place].iter().copied().chain([raised]).chain(rest).collect())
    };
    std::iter::successors(Some((0..length).map(|place| gap * place).collect()), next)
}

impl<'a, 'o> Critic<'a, 'o> {
    pub fn new(hypothesis: &'a Hypothesis, oracle: &'a mut Oracle<'o>) -> Self {
        Self { hypothesis, oracle, dfa: None }
    }

    fn dfa(&mut self) -> Result<&Dfa> {
        let dfa = self.dfa.take().map_or_else(|| self.hypothesis.to_dfa(self.oracle.limits), Ok)?;
        Ok(self.dfa.insert(dfa))
    }

    /// The hypothesis may have a higher arity than its property needs, and be late to call a set bad.
    pub fn canonical(&mut self) -> Result<Automaton> {
        Spec::from(self.dfa()?.clone()).compile(self.oracle.limits)
    }

    fn blame(&self, message: &str, word: &Word) -> Error {
        Error::new(ErrorKind::External, message).with_witness(word.to_set(self.hypothesis.propositions()))
    }

    /// The lesson in what a teacher gave as a counterexample, if it is one.
    pub fn examine(&mut self, set: &TraceSet) -> Result<Option<Word>> {
        let Some(word) = Word::from_set(set, self.hypothesis.propositions()) else { return Ok(None) };
        let bad = self.oracle.is_bad(&word)?;
        self.lesson(&word, bad)
    }

    /// Why a counterexample held no lesson.
    pub fn objection(&mut self, set: &TraceSet) -> Result<Error> {
        let Some(word) = Word::from_set(set, self.hypothesis.propositions()) else {
            let message = "the teacher's counterexample is not one or more finite traces of one length";
            return Ok(Error::new(ErrorKind::External, message).with_witness(set.clone()));
        };
        self.oracle.confirm(&word)?;
        let cause = match self.oracle.is_bad(&word)? {
            true => "it is bad, and the hypothesis accepts it",
            false => "it is not bad, and the hypothesis does not accept it",
        };
        Ok(self.blame(&format!("the teacher's counterexample is none: {cause}"), &word))
    }

    /// The lesson in the answer about any set. Most agree with the hypothesis, which is quick to see.
    pub fn learn_of(&mut self, word: &Word, bad: bool) -> Result<Option<Word>> {
        let (hypothesis, limits) = (self.hypothesis, self.oracle.limits);
        let accepted = tuples(word.arity(), hypothesis.arity().min(word.arity()), true)
            .take_while(|_| limits.check().is_ok())
            .any(|traces| hypothesis.accepted_at(&word.select(&traces)).is_some());
        limits.check()?;
        if accepted == bad {
            return Ok(None);
        }
        // More traces can be bad together before any tuple of them is. That needs no higher arity.
        if bad && word.arity() > hypothesis.arity() && hypothesis.accepts_something() {
            let set = word.to_set(hypothesis.propositions());
            if Spec::from(self.dfa()?.clone()).membership(&set, limits)?.is_bad() {
                return Ok(None);
            }
        }
        self.lesson(word, bad)
    }

    fn lesson(&mut self, word: &Word, bad: bool) -> Result<Option<Word>> {
        let arity = self.hypothesis.arity();
        if word.arity() <= arity
            && let Some(lesson) = self.tuple_lesson(word.extended(arity), bad)?
        {
            return Ok(Some(lesson));
        }
        let mut set = word.distinct();
        if bad && set.arity() > arity {
            set = self.fewest_traces(set)?;
            if set.arity() > arity {
                return self.shortest_bad_prefix(&set).map(Some);
            }
        }
        // The teacher speaks of a set, and the hypothesis may be wrong on just one of its tuples.
        for traces in tuples(set.arity(), arity, false) {
            self.oracle.limits.check()?;
            if (!bad || (0..set.arity()).all(|trace| traces.contains(&trace)))
                && let Some(lesson) = self.tuple_lesson(set.select(&traces), bad)?
            {
                return Ok(Some(lesson));
            }
        }
        Ok(None)
    }

    fn tuple_lesson(&mut self, tuple: Word, bad: bool) -> Result<Option<Word>> {
        match self.hypothesis.accepted_at(&tuple) {
            None if bad => self.shortest_bad_prefix(&tuple).map(Some),
            Some(steps) if !bad => {
                // A teacher that forgets its objections would lead the learner astray for ever.
                let accepted = tuple.prefix(steps);
                if steps < tuple.steps() {
                    self.oracle.confirm_once(&accepted)?;
                }
                Ok(Some(accepted))
            }
            _ => Ok(None),
        }
    }

    /// Leaves out traces while the set stays bad, until the hypothesis has room for it.
    fn fewest_traces(&mut self, mut set: Word) -> Result<Word> {
        for spare in (0..set.arity()).rev() {
            let others: Vec<usize> = (0..set.arity()).filter(|&trace| trace != spare).collect();
            if set.arity() > self.hypothesis.arity() && self.oracle.is_bad(&set.select(&others))? {
                set = set.select(&others);
            }
        }
        Ok(set)
    }

    /// The first guess is that the word is shortest already, which takes one query.
    fn shortest_bad_prefix(&mut self, word: &Word) -> Result<Word> {
        let (mut at_least, mut at_most) = (0, word.steps());
        while at_least < at_most {
            let steps = if at_most == word.steps() { at_most - 1 } else { at_least.midpoint(at_most) };
            match self.oracle.is_bad(&word.prefix(steps))? {
                true => at_most = steps,
                false => at_least = steps + 1,
            }
        }
        Ok(word.prefix(at_most))
    }

    /// A lesson from an answer that the hypothesis does not fit.
    pub fn review_answers(&mut self, assurance: Assurance) -> Result<Option<Word>> {
        for number in 0..self.oracle.knowledge.answers().len() {
            let (set, bad) = self.oracle.knowledge.answers()[number].clone();
            let word = self.oracle.knowledge.word_of(&set);
            let lesson = self.learn_of(&word, bad)?;
            if lesson.is_some() && assurance == Assurance::Confirmed {
                self.oracle.confirm(&word)?;
            }
            match lesson {
                Some(_) if !bad && assurance == Assurance::Confirmed => {
                    let message = "the teacher contradicts itself: it called this set not bad, \
                        and then confirmed a hypothesis that accepts it";
                    return Err(self.blame(message, &word));
                }
                Some(lesson) => return Ok(Some(lesson)),
                None => {}
            }
        }
        Ok(None)
    }

    /// The paper's `isComplete`. If a tuple is not accepted though one made of its traces is, the
    /// hypothesis is wrong on one of the two.
    pub fn missed_permutation(&mut self) -> Result<Option<Word>> {
        let (propositions, limits) = (self.hypothesis.propositions(), self.oracle.limits);
        let missed = self.dfa()?.missed_permutation(limits)?;
        let missed =
            missed.and_then(|missed| Some((Word::from_set(&missed.tuple, propositions)?, missed.map)));
        let Some((tuple, map)) = missed else { return Ok(None) };
        let bad = self.oracle.is_bad(&tuple)?;
        self.tuple_lesson(if bad { tuple } else { tuple.select(map.images()) }, bad)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tuples_are_all_or_rising() {
        assert_eq!(tuples(2, 2, false).collect::<Vec<_>>(), [[0, 0], [0, 1], [1, 0], [1, 1]]);
        assert_eq!(tuples(4, 3, true).collect::<Vec<_>>(), [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]);
    }
}
