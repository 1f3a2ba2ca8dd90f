//! Narrows a rule until it matches no word that is known to be fine.
//!
//! The rule has a run on the fine word, and its examples along that run make a *model*. If the model is fine too,
//! the run waits where it must not. Otherwise the fine word is moved towards the model until each cell that is left
//! would make it bad, and one such cell is the fault: the guard there lacks a literal, or has a wrong alternative.
//! Each case takes something away from the rule and keeps its example, so this ends.

use ksafe_core::{Prop, Result};
use rustc_hash::FxHashSet;

use super::inquiry::Inquiry;
use crate::dice::below;
use crate::learn::rule::{Clause, Literal, Place, Rule, Screen};
use crate::learn::word::{Cell, Word};

/// A rule must pass so many tests in a row for each guard after its first, and at most so many in all.
const TESTS_PER_GUARD: usize = 2;
const MOST_TESTS: usize = 12;

impl Inquiry<'_, '_> {
    /// Narrows the rule until it also passes a few tests of its own. They cost less than the counterexamples that they
    /// spare, and a rule of many steps that is too wide can have exponentially many states.
    pub fn temper(&mut self, rule: &mut Rule, others: &[Rule]) -> Result<()> {
        let guards = rule.places().filter(|&place| rule.guard(place).example.is_some()).count();
        let tests = (TESTS_PER_GUARD * guards.saturating_sub(1)).min(MOST_TESTS);
        let mut passed = 0;
        self.narrow(rule, others)?;
        while passed < tests {
            let word = self.variation(rule, others);
            passed = if self.is_bad(&word)? { passed + 1 } else { 0 };
            self.narrow(rule, others)?;
        }
        Ok(())
    }

    /// The examples along a random run, with random changes that keep the run and make no other rule match.
    fn variation(&mut self, rule: &Rule, others: &[Rule]) -> Word {
        let rng = &mut self.evidence.rng;
        let mut run = rule.random_run(rng);
        run.retain(|&place| rule.guard(place).example.is_some());
        let mut word = rule.example_along(run.iter().copied());
        let screen = Screen::around(&word, others);
        // A difference in a bus is likely to break some rule that is not known yet, and the test would be void.
        let clauses = others.iter().chain([rule]).flat_map(Rule::clauses);
        let bits = clauses
            .flat_map(Clause::bus_bits)
            .filter(|bit| !bit.admits(0) && !bit.admits(word.full_column()));
        let buses: FxHashSet<Prop> = bits.map(|bit| bit.prop).collect();
        for (step, &place) in run.iter().enumerate() {
            for cell @ (_, prop) in word.cells_at(step) {
                let (old, flip) = (word.column(cell), below(rng, word.full_column() + 1));
                word.set_column(
                    cell,
                    old ^ if buses.contains(&prop) { flip % 2 * word.full_column() } else { flip },
                );
                if !rule.guard(place).holds(&word, step)
                    || screen.mentioning(prop).iter().any(|rule| rule.matches(&word))
                {
                    word.set_column(cell, old);
                }
            }
        }
        word
    }

    /// Narrows the rule until it fits the evidence.
    pub fn narrow(&mut self, rule: &mut Rule, others: &[Rule]) -> Result<()> {
        let mut has_changed = false;
        while let Some((fine, run)) = self.refutation(rule)?.and_then(|word| rule.run(&word)) {
            self.exclude(rule, fine, &run, others)?;
            has_changed = true;
        }
        if has_changed { self.drop_spare_clauses(rule) } else { Ok(()) }
    }

    fn exclude(&mut self, rule: &mut Rule, fine: Word, run: &[Place], others: &[Rule]) -> Result<()> {
        let mut trial = rule.clone();
        for (step, &place) in run.iter().enumerate() {
            trial.guard_mut(place).example.get_or_insert_with(|| fine.at_steps([step]).unanimous());
        }
        let model = trial.example_along(run.iter().copied());
        if !self.is_bad(&model)? {
            let stage = self.wrong_wait(&trial, run)?;
            rule.stages[stage].wait = None;
            return Ok(());
        }
        let screen = Screen::around(&fine, others);
        let fine = self.approach(fine, &model, |inquiry, word| {
            Ok(rule.follows(word, run) && !screen.matches(word) && !inquiry.is_bad(word)?)
        })?;
        self.is_bad(&fine)?;
        let (cells, restored) =
            (fine.cells_unlike(&model), |cell| fine.with_column(cell, model.column(cell)));
        let doubt = |&&cell: &&Cell| {
            (!rule.follows(&restored(cell), run), screen.matches(&restored(cell)), run[cell.0].waits)
        };
        let &cell @ (step, prop) =
            cells.iter().min_by_key(doubt).expect("one word is bad and the other is not");

        let guard = rule.guard_mut(run[step]);
        guard.example.clone_from(&trial.guard(run[step]).example);
        let is_restored = |literal: &Literal| {
            literal.prop == prop && literal.holds(&model, step) && !literal.holds(&fine, step)
        };
        if let Some(clause) = guard.clauses.iter_mut().find(|clause| clause.literals.iter().any(is_restored))
        {
            return self.drop_alternatives(clause, &fine, &model, cell, &screen);
        }
        let (bad, mut own) = (restored(cell), Literal::any(prop, fine.arity()));
        own.forbid(fine.column(cell));
        // What else this step lacks shows best right here, as the other bits of an equality do.
        let is_bad = self.is_bad(&bad)?;
        let lacking = if is_bad { self.needs(&bad, step, guard, &screen)? } else { Vec::new() };
        for literal in lacking.into_iter().filter(|literal| literal.holds(&model, step)).chain([own]) {
            guard.require(literal, cells.len() == 1);
        }
        if is_bad && !screen.matches(&bad) {
            rule.occasion = bad;
        }
        Ok(())
    }

    /// A stage whose waiting alone makes the example fine, or else the last that waits.
    fn wrong_wait(&mut self, rule: &Rule, run: &[Place]) -> Result<usize> {
        let mut waits: Vec<Place> = run.iter().copied().filter(|place| place.waits).collect();
        waits.dedup();
        let last = waits.pop().expect("without waiting, the example is bad");
        for wait in waits {
            if !self.is_bad(
                &rule.example_along(run.iter().copied().filter(|&place| !place.waits || place == wait)),
            )? {
                return Ok(wait.stage);
            }
        }
        Ok(last.stage)
    }

    /// Takes out what satisfies the clause in the fine word, and the alternatives that do no better in its place.
    /// The literal of `kept` satisfies it in the model, and stays.
    fn drop_alternatives(
        &mut self,
        clause: &mut Clause,
        fine: &Word,
        model: &Word,
        kept: Cell,
        screen: &Screen<'_>,
    ) -> Result<()> {
        let (step, mut without, mut wrong) = (kept.0, fine.clone(), 0);
        // The opposite column was mostly a guess by likeness too, so it goes along.
        let refute = |literal: &mut Literal, column| {
            literal.forbid(column);
            if literal.prop != kept.1 {
                literal.forbid(column ^ fine.full_column());
            }
        };
        for literal in clause.literals.iter_mut().filter(|literal| literal.holds(fine, step)) {
            let cell = (step, literal.prop);
            wrong = fine.column(cell);
            without.set_column(cell, model.column(cell));
            refute(literal, wrong);
        }
        for literal in
            clause.literals.iter_mut().filter(|literal| literal.prop != kept.1 && literal.admits(wrong))
        {
            let word = without.with_column((step, literal.prop), wrong);
            if !screen.matches(&word) && !self.is_bad(&word)? {
                refute(literal, wrong);
            }
        }
        clause.literals.retain(|literal| literal.columns != 0);
        Ok(())
    }

    /// A clause that was blamed among several may have been blamed wrongly. It goes if no fine word needs it.
    fn drop_spare_clauses(&mut self, rule: &mut Rule) -> Result<()> {
        for place in rule.places().collect::<Vec<_>>() {
            for number in (0..rule.guard(place).clauses.len()).rev() {
                if !rule.guard(place).clauses[number].is_needed {
                    let mut wider = Rule { checked: 0, ..rule.clone() };
                    wider.guard_mut(place).clauses.remove(number);
                    if self.refutation(&mut wider)?.is_none() {
                        *rule = wider;
                    }
                }
            }
        }
        Ok(())
    }
}
