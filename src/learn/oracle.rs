//! The learners' only way to the teacher. It asks just what is not known, and counts and records that.

use std::path::Path;
use std::sync::Arc;

use ksafe_core::{Error, ErrorKind, Limit, Limits, Propositions, Result, TraceSet};
use rustc_hash::FxHashSet;

use super::journal::Journal;
use super::knowledge::{Knowledge, Set};
use super::word::Word;
use super::{Hypothesis, Stats, Teacher, Verdict};

/// What may stand in for the teacher's answer.
type Shortcut = fn(&Knowledge, &Set) -> Option<bool>;

pub(super) struct Oracle<'a> {
    teacher: &'a mut dyn Teacher,
    journal: Option<Journal>,
    pub knowledge: Knowledge,
    pub propositions: Arc<Propositions>,
    pub limits: &'a Limits,
    pub stats: Stats,
}

impl<'a> Oracle<'a> {
    pub fn new(teacher: &'a mut dyn Teacher, journal: Option<&Path>, limits: &'a Limits) -> Result<Self> {
        let propositions = Arc::new(teacher.propositions().clone());
        limits.admit(Limit::Propositions, propositions.len())?;
        let mut knowledge = Knowledge::new(propositions.clone());
        let journal =
            journal.map(|path| Journal::open(path, &propositions, &mut knowledge, limits)).transpose()?;
        let stats = Stats { journal_answers: knowledge.answers().len() as u64, ..Stats::default() };
        Ok(Self { teacher, journal, knowledge, propositions, limits, stats })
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
        let sets: Vec<Set> = words.iter().map(|word| self.knowledge.set_of(word)).collect::<Result<_>>()?;
        self.settle(sets.iter(), |known, set| {
            known.recall(set).or_else(|| known.infer(set).filter(|&bad| bad))
        })?;
        Ok(self.known(&sets))
    }

    /// Asks even what follows from other answers, to fail with the two if the teacher disagrees.
    pub fn confirm(&mut self, word: &Word) -> Result<()> {
        let set = self.knowledge.set_of(word)?;
        self.settle(std::iter::once(&set), Knowledge::recall)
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
            batch.push(set);
            let allowed = self.limits.get(Limit::Queries) - self.stats.membership_queries;
            if allowed == 0 {
                return Err(self.limits.exceeded(Limit::Queries));
            } else if batch.len() as u64 >= allowed.min(self.teacher.batch_size() as u64) {
                self.ask(&std::mem::take(&mut batch))?;
            }
        }
        if !batch.is_empty() {
            self.ask(&batch)?;
        }
        self.limits.admit(Limit::Memory, self.knowledge.bytes())?;
        self.limits.check()
    }

    fn ask(&mut self, batch: &[&Set]) -> Result<()> {
        self.limits.check()?;
        let questions: Vec<TraceSet> =
            batch.iter().map(|set| self.knowledge.word_of(set).to_set(&self.propositions)).collect();
        let answers = self.teacher.membership(&questions, self.limits)?;
        if answers.len() != questions.len() {
            let message =
                format!("the teacher gave {} answers to {} questions", answers.len(), questions.len());
            return Err(Error::new(ErrorKind::External, message));
        }
        for ((set, question), bad) in batch.iter().zip(&questions).zip(answers) {
            self.knowledge.record(set, bad)?;
            self.journal.iter_mut().try_for_each(|journal| journal.record_answer(question, bad))?;
            self.stats.membership_queries += 1;
        }
        self.limits.report("membership queries", self.stats.membership_queries as usize)
    }

    /// What an earlier run was told about this hypothesis.
    pub fn recall_verdict(&mut self, hypothesis: &Hypothesis) -> Option<Verdict> {
        let verdict = self.journal.as_mut()?.take_verdict(hypothesis)?;
        self.stats.journal_answers += 1;
        Some(verdict)
    }

    pub fn verdict(&mut self, hypothesis: &Hypothesis) -> Result<Verdict> {
        self.limits.check()?;
        let verdict = self.teacher.equivalence(hypothesis, self.limits)?;
        self.journal.iter_mut().try_for_each(|journal| journal.record_verdict(hypothesis, &verdict))?;
        self.stats.equivalence_queries += 1;
        Ok(verdict)
    }
}
