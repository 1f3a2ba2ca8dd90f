//! The learners' only way to the teacher. It asks just what is not known, and counts and records that.

use std::path::Path;
use std::sync::Arc;

use ksafe_core::{Error, ErrorKind, Limit, Limits, Propositions, Result, TraceSet};
use rustc_hash::FxHashSet;

use super::journal::Journal;
use super::knowledge::{Knowledge, Set};
use super::word::Word;
use super::{Hypothesis, Stats, Teacher, Verdict};

/// A quarter of a journal's answers are asked again, but at most so many. That catches a journal of quite another
/// policy before anything is added to it. One of nearly the same policy is caught by the last verdict.
const SPOT_CHECKS: usize = 8;
const ANSWERS_PER_SPOT_CHECK: usize = 4;

/// A vote is given up after so many times the square of the lead that decides it. A fair coin takes the square.
const VOTING_PATIENCE: u64 = 8;

/// What may stand in for the teacher's answer.
type Shortcut = fn(&Knowledge, &Set) -> Option<bool>;

pub(super) struct Oracle<'a> {
    teacher: &'a mut dyn Teacher,
    journal: Option<Journal>,
    is_spot_checked: bool,
    /// The lead by which an answer must win.
    pub votes: u32,
    pub knowledge: Knowledge,
    pub propositions: Arc<Propositions>,
    pub limits: &'a Limits,
    pub stats: Stats,
}

impl<'a> Oracle<'a> {
    pub fn new(
        teacher: &'a mut dyn Teacher,
        journal: Option<&Path>,
        votes: u32,
        limits: &'a Limits,
    ) -> Result<Self> {
        let propositions = Arc::new(teacher.propositions().clone());
        limits.admit(Limit::Propositions, propositions.len())?;
        let mut knowledge = Knowledge::new(propositions.clone());
        let journal =
            journal.map(|path| Journal::open(path, &propositions, &mut knowledge, limits)).transpose()?;
        let stats = Stats { journal_answers: knowledge.answers().len() as u64, ..Stats::default() };
        Ok(Self { teacher, journal, is_spot_checked: false, votes, knowledge, propositions, limits, stats })
    }

    pub fn is_bad(&mut self, word: &Word) -> Result<bool> {
        Ok(self.are_bad(std::slice::from_ref(word))?[0])
    }

    /// Small sets go first, and each size is a batch of its own, as their answers may settle the rest.
    pub fn are_bad(&mut self, words: &[Word]) -> Result<Vec<bool>> {
        let sets: Vec<Set> = words.iter().map(|word| self.knowledge.set_of(word)).collect::<Result<_>>()?;
        let mut by_size: Vec<_> =
            words.iter().zip(&sets).map(|(word, set)| ((word.steps(), set.len()), set)).collect();
        by_size.sort_by_key(|&(size, _)| size);
        for alike in by_size.chunk_by(|a, b| a.0 == b.0) {
            self.settle(alike.iter().map(|&(_, set)| set), Knowledge::infer)?;
        }
        Ok(self.known(&sets))
    }

    /// Like [`are_bad`](Self::are_bad), in the given order, but a set below a fine one is still asked.
    /// That is how a teacher is caught that calls a set bad and its extension fine.
    pub fn audit(&mut self, words: &[Word]) -> Result<Vec<bool>> {
        self.settled(words, |known, set| known.recall(set).or_else(|| known.infer(set).filter(|&bad| bad)))
    }

    /// Like [`audit`](Self::audit), but nothing is inferred from the journal.
    pub fn audit_afresh(&mut self, words: &[Word]) -> Result<Vec<bool>> {
        self.settled(words, |known, set| {
            known.recall(set).or_else(|| known.infer_fresh(set).filter(|&bad| bad))
        })
    }

    /// Asks even what follows from other answers or stands in the journal, to fail with the two if the teacher
    /// disagrees.
    pub fn confirm(&mut self, word: &Word) -> Result<()> {
        self.settled(std::slice::from_ref(word), Knowledge::recall_fresh).map(drop)
    }

    /// Like [`confirm`](Self::confirm), but takes the journal's word.
    pub fn confirm_once(&mut self, word: &Word) -> Result<()> {
        self.settled(std::slice::from_ref(word), Knowledge::recall).map(drop)
    }

    /// Whether the known answer about this word is only the journal's.
    pub fn rests_on_journal(&mut self, word: &Word) -> Result<bool> {
        if self.knowledge.stored_answers().is_empty() {
            return Ok(false);
        }
        let set = self.knowledge.set_of(word)?;
        Ok(self.knowledge.infer_fresh(&set).is_none())
    }

    /// Asks a few of the journal's answers again, once: bad and fine ones alike, from all over it.
    pub fn spot_check(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.is_spot_checked, true) {
            return Ok(());
        }
        let stored = self.knowledge.stored_answers();
        let each = stored.len().div_ceil(ANSWERS_PER_SPOT_CHECK).min(SPOT_CHECKS).div_ceil(2);
        let spread = |wanted: bool| {
            let sets: Vec<&Set> =
                stored.iter().filter(|(_, bad)| *bad == wanted).map(|(set, _)| set).collect();
            let count = each.min(sets.len());
            (0..count).map(move |number| sets[(2 * number + 1) * sets.len() / (2 * count)].clone())
        };
        let sets: Vec<Set> = spread(true).chain(spread(false)).collect();
        self.settle(sets.iter(), Knowledge::recall_fresh)
    }

    fn settled(&mut self, words: &[Word], shortcut: Shortcut) -> Result<Vec<bool>> {
        let sets: Vec<Set> = words.iter().map(|word| self.knowledge.set_of(word)).collect::<Result<_>>()?;
        self.settle(sets.iter(), shortcut)?;
        Ok(self.known(&sets))
    }

    fn known(&self, sets: &[Set]) -> Vec<bool> {
        sets.iter().map(|set| self.knowledge.infer(set) == Some(true)).collect()
    }

    fn settle<'s>(&mut self, sets: impl Iterator<Item = &'s Set>, shortcut: Shortcut) -> Result<()> {
        let (mut batch, mut in_batch) = (Vec::new(), FxHashSet::default());
        for set in sets {
            if shortcut(&self.knowledge, set).is_some() || !in_batch.insert(set) {
                self.stats.inferred_answers += 1;
                continue;
            }
            self.spot_check()?;
            batch.push(set);
            if batch.len() >= self.room()? {
                self.ask(&std::mem::take(&mut batch))?;
            }
        }
        if !batch.is_empty() {
            self.ask(&batch)?;
        }
        self.limits.admit(Limit::Memory, self.knowledge.bytes())?;
        self.limits.check()
    }

    /// How many sets the next request may have.
    fn room(&self) -> Result<usize> {
        match self.limits.get(Limit::Queries) - self.stats.membership_queries {
            0 => Err(self.limits.exceeded(Limit::Queries)),
            allowed => Ok(allowed.min(self.teacher.batch_size().max(1) as u64) as usize),
        }
    }

    fn request(&mut self, questions: &[TraceSet]) -> Result<Vec<bool>> {
        self.limits.check()?;
        let answers = self.teacher.membership(questions, self.limits)?;
        if answers.len() != questions.len() {
            let message =
                format!("the teacher gave {} answers to {} questions", answers.len(), questions.len());
            return Err(Error::new(ErrorKind::External, message));
        }
        self.stats.membership_queries += answers.len() as u64;
        Ok(answers)
    }

    /// Asks about each set until one answer leads the other by the number of votes. If the teacher errs with chance
    /// p each time, the wrong one wins less often than (p / (1 - p))^votes. A majority of as many votes would cost
    /// about as much, and be wrong about as often as the square root of that.
    fn ask(&mut self, batch: &[&Set]) -> Result<()> {
        let question = |set: &&Set| self.knowledge.word_of(set).to_set(&self.propositions);
        let mut open: Vec<(&Set, TraceSet, i64)> = batch.iter().map(|set| (*set, question(set), 0)).collect();
        let mut left = u64::from(self.votes).pow(2).saturating_mul(VOTING_PATIENCE * batch.len() as u64);
        while let Some((_, first, _)) = open.first() {
            let count = open.len().min(self.room()?);
            let Some(rest) = left.checked_sub(count as u64) else {
                let message = "the teacher cannot decide: it calls this set bad about as often as not";
                return Err(Error::new(ErrorKind::External, message).with_witness(first.clone()));
            };
            left = rest;
            let (tallies, questions): (Vec<_>, Vec<_>) =
                open.drain(..count).map(|(set, question, lead)| ((set, lead), question)).unzip();
            let answers = self.request(&questions)?;
            for (((set, lead), question), bad) in tallies.into_iter().zip(questions).zip(answers) {
                let lead = lead + if bad { 1 } else { -1 };
                if lead.unsigned_abs() < u64::from(self.votes) {
                    open.push((set, question, lead));
                    continue;
                }
                let is_new = self.knowledge.recall(set).is_none();
                self.knowledge.record(set, bad)?;
                if let Some(journal) = self.journal.as_mut().filter(|_| is_new) {
                    journal.record_answer(&question, bad)?;
                }
            }
        }
        self.limits.report("membership queries", self.stats.membership_queries as usize)
    }

    /// The next counterexample that an earlier run was given.
    pub fn stored_counterexample(&mut self) -> Option<TraceSet> {
        let set = self.journal.as_mut()?.take_counterexample()?;
        self.stats.journal_answers += 1;
        Some(set)
    }

    pub fn verdict(&mut self, hypothesis: &Hypothesis) -> Result<Verdict> {
        self.limits.check()?;
        let verdict = self.teacher.equivalence(hypothesis, self.limits)?;
        self.journal.iter_mut().try_for_each(|journal| journal.record_verdict(hypothesis, &verdict))?;
        self.stats.equivalence_queries += 1;
        Ok(verdict)
    }
}
