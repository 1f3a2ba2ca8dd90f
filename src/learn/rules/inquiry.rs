//! The experiments that rules are drawn from, and the fine words that they leave as evidence.
//!
//! All of them change a word and see whether its answer changes. A word that a known rule matches is bad for a
//! known reason and says nothing about the rule at hand, so a [`Screen`] keeps such words from being asked.
//! That is what keeps the rules apart, though the teacher only ever speaks of their conjunction.

use std::collections::VecDeque;

use fastrand::Rng;
use ksafe_core::{Limit, Result};
use rustc_hash::FxHashSet;

use crate::learn::oracle::Oracle;
use crate::learn::rule::{Guard, Literal, Rule, Screen};
use crate::learn::word::{Cell, Column, Word};

/// The fine words that this learner has met. Other answers, as from a journal, stay out, so that a resumed run
/// takes the way of the first.
pub(super) struct Evidence {
    words: Vec<Word>,
    seen: FxHashSet<Word>,
    bytes: usize,
    /// For the tests that rules are put to.
    pub rng: Rng,
}

impl Default for Evidence {
    fn default() -> Self {
        Self { words: Vec::new(), seen: FxHashSet::default(), bytes: 0, rng: Rng::with_seed(0) }
    }
}

pub(super) struct Inquiry<'a, 'o> {
    pub oracle: &'a mut Oracle<'o>,
    pub evidence: &'a mut Evidence,
}

impl Inquiry<'_, '_> {
    pub fn is_bad(&mut self, word: &Word) -> Result<bool> {
        let (bad, evidence) = (self.oracle.is_bad(word)?, &mut *self.evidence);
        if !bad && evidence.seen.insert(word.clone()) {
            evidence.words.push(word.clone());
            evidence.bytes += 2 * word.bytes();
            self.oracle.limits.admit(Limit::Memory, evidence.bytes + self.oracle.knowledge.bytes())?;
        }
        Ok(bad)
    }

    /// The latest fine word that the rule matches.
    pub fn refutation(&self, rule: &mut Rule) -> Result<Option<Word>> {
        self.oracle.limits.check()?;
        let refutation = self.evidence.words[rule.checked..].iter().rev().find(|word| rule.matches(word));
        if refutation.is_none() {
            rule.checked = self.evidence.words.len();
        }
        Ok(refutation.cloned())
    }

    /// Takes over cells of `goal`, many at a time, for as long as `keeps` accepts the result.
    pub fn approach(
        &mut self,
        mut word: Word,
        goal: &Word,
        mut keeps: impl FnMut(&mut Self, &Word) -> Result<bool>,
    ) -> Result<Word> {
        let mut left = usize::MAX;
        loop {
            let cells = word.cells_unlike(goal);
            if cells.is_empty() || cells.len() == std::mem::replace(&mut left, cells.len()) {
                return Ok(word);
            }
            let mut groups = vec![&cells[..]];
            while let Some(group) = groups.pop() {
                let mut nearer = word.clone();
                group.iter().for_each(|&cell| nearer.set_column(cell, goal.column(cell)));
                if keeps(self, &nearer)? {
                    word = nearer;
                } else if group.len() > 1 {
                    let (front, back) = group.split_at(group.len() / 2);
                    groups.extend([back, front]);
                }
            }
        }
    }

    fn fewest_traces(&mut self, mut word: Word) -> Result<Word> {
        for spare in (0..word.arity()).rev() {
            let others: Vec<usize> = (0..word.arity()).filter(|&trace| trace != spare).collect();
            if !others.is_empty() && self.is_bad(&word.select(&others))? {
                word = word.select(&others);
            }
        }
        Ok(word)
    }

    /// A bad word with as few traces, steps and differences between the traces as it takes to be bad for a reason
    /// that the rules do not know. Mostly just one reason is left then.
    pub fn plainest(&mut self, word: Word, rules: &[Rule]) -> Result<Word> {
        let mut word = self.fewest_traces(word)?;
        let screen = Screen::around(&word, rules);
        let is_news = |inquiry: &mut Self, word: &Word| Ok(!screen.matches(word) && inquiry.is_bad(word)?);
        loop {
            for spare in (0..word.steps()).rev() {
                let shorter = word.at_steps((0..word.steps()).filter(|&step| step != spare));
                if is_news(self, &shorter)? {
                    word = shorter;
                }
            }
            let plainer = self.approach(word.clone(), &word.unanimous(), is_news)?;
            if plainer == word {
                return self.fewest_traces(word);
            }
            word = plainer;
        }
    }

    /// Those of the changes that alone turn the answer about `word`. Changes that `admits` refuses are not tried.
    ///
    /// Many are tried at once, and if the answer turns, bisection finds the first that does it. So the cells that do
    /// not matter cost a logarithm of their number. Where many matter, the groups shrink to the gaps between them.
    /// One change can hide another in its group, which the next counterexample then brings out.
    pub fn decisive(
        &mut self,
        word: &Word,
        changes: impl IntoIterator<Item = (Cell, Column)>,
        admits: impl Fn(&Word, Cell) -> bool,
    ) -> Result<Vec<Cell>> {
        let bad = self.is_bad(word)?;
        let mut scratch = word.clone();
        let is_admitted = |&(cell, column): &(Cell, Column)| {
            scratch.set_column(cell, column);
            let admitted = admits(&scratch, cell);
            scratch.set_column(cell, word.column(cell));
            admitted
        };
        let mut waiting: VecDeque<_> = changes.into_iter().filter(is_admitted).collect();
        let (mut found, mut size, mut gap) = (Vec::new(), usize::MAX, 0);
        while !waiting.is_empty() {
            let (mut changed, mut group, mut deferred) = (word.clone(), Vec::new(), Vec::new());
            while group.len() < size
                && let Some((cell, column)) = waiting.pop_front()
            {
                changed.set_column(cell, column);
                if group.is_empty() || admits(&changed, cell) {
                    group.push((cell, column));
                } else {
                    changed.set_column(cell, word.column(cell));
                    deferred.push((cell, column));
                }
            }
            waiting.extend(deferred);
            if self.is_bad(&changed)? == bad {
                (size, gap) = (size.saturating_mul(2), gap + group.len());
                continue;
            }
            let (mut kept, mut turned) = (0, group.len());
            while turned - kept > 1 {
                let (middle, mut changed) = (kept.midpoint(turned), word.clone());
                group[..middle].iter().for_each(|&(cell, column)| changed.set_column(cell, column));
                *(if self.is_bad(&changed)? == bad { &mut kept } else { &mut turned }) = middle;
            }
            let (cell, column) = group[kept];
            if kept == 0 || self.is_bad(&word.with_column(cell, column))? != bad {
                found.push(cell);
            }
            size = if found.len() > 1 { gap + turned } else { size };
            gap = 0;
            group[turned..].iter().rev().for_each(|&change| waiting.push_front(change));
        }
        Ok(found)
    }

    /// What one step of a bad word must hold, beyond `guard`, for the word to stay bad.
    pub fn needs(
        &mut self,
        word: &Word,
        step: usize,
        guard: &Guard,
        screen: &Screen<'_>,
    ) -> Result<Vec<Literal>> {
        let (full, any) = (word.full_column(), |prop| Literal::any(prop, word.arity()));
        let mut literals: Vec<Literal> = word.cells_at(step).map(|(_, prop)| any(prop)).collect();
        let admits = |word: &Word, (_, prop): Cell| {
            guard.holds(word, step) && !screen.mentioning(prop).iter().any(|rule| rule.matches(word))
        };
        let keeping_first = (2..full).step_by(2);
        for flip in keeping_first.clone().chain([full]).chain(keeping_first.map(|flip| flip ^ full)) {
            let mut changes = Vec::new();
            for (cell, literal) in word.cells_at(step).zip(&mut literals) {
                let column = word.column(cell);
                // Where only the differences between the traces count, a column is as good as its opposite.
                if flip != full && literal.admits(column ^ full) && !literal.admits(column ^ flip ^ full) {
                    literal.forbid(column ^ flip);
                } else {
                    changes.push((cell, column ^ flip));
                }
            }
            // The differences that a plain word has left are sure to matter, so they spoil no group.
            let (alone, together): (Vec<_>, Vec<_>) =
                changes.into_iter().partition(|&(cell, _)| flip != full && word.differs(cell));
            for group in alone.chunks(1).chain([&together[..]]) {
                for cell in self.decisive(word, group.iter().copied(), admits)? {
                    literals[cell.1.index()].forbid(word.column(cell) ^ flip);
                }
            }
        }
        literals.retain(|literal| *literal != any(literal.prop));
        Ok(literals)
    }
}
