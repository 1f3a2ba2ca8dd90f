//! Widens rules, so that finitely many cover a policy.
//!
//! A new rule is drawn from one word, so it has no alternatives and never waits. If it runs alongside a known rule
//! but for one more step, that step becomes a wait. If it has another literal in the place of a clause, that becomes
//! an alternative. Two like alternatives suggest a bus, and the rest of it is looked for at once.
//!
//! All of these are guesses. One that a known fine word refutes is not made, and the others are narrowed again
//! when such a word turns up.

use ksafe_core::{Prop, Result};
use rustc_hash::FxHashSet;

use super::inquiry::Inquiry;
use crate::learn::rule::{Clause, Guard, Literal, Place, Rule, Screen, orders};
use crate::learn::word::{Cell, Word};

/// The partial runs that are tried for one pair of rules. Only long chains of waits have more.
const MOST_ALIGNMENTS: usize = 1024;

/// What a step of a new rule asks of a known one.
#[derive(Clone)]
enum Fit {
    /// It goes through this guard, once the clauses with these numbers have these alternatives.
    Along(Place, Vec<(usize, Literal)>),
    /// It waits at this stage, which had no wait.
    Waiting(usize),
}

impl Fit {
    fn changes(&self) -> usize {
        match self {
            Self::Along(_, alternatives) => alternatives.len(),
            Self::Waiting(_) => 1,
        }
    }
}

/// The alternatives with which `known` admits the example of `new`, if the two are otherwise about the same cells.
fn alternatives(known: &Guard, new: &Guard) -> Option<Vec<(usize, Literal)>> {
    let example = new.example.as_ref()?;
    let first_holding =
        |clause: &Clause| clause.literals.iter().copied().find(|literal| literal.holds(example, 0));
    let mut unpaired: Vec<Literal> = new.clauses.iter().filter_map(first_holding).collect();
    let (needed, mut shared, mut broken) = (
        unpaired.iter().map(|literal| literal.prop).collect::<FxHashSet<Prop>>(),
        FxHashSet::default(),
        Vec::new(),
    );
    for (number, clause) in known.clauses.iter().enumerate() {
        let holding = || clause.literals.iter().filter(|literal| literal.holds(example, 0));
        if holding().next().is_none() {
            broken.push(number);
        } else if holding().any(|literal| needed.contains(&literal.prop)) {
            shared.extend(holding().map(|literal| literal.prop));
        } else {
            return None;
        }
    }
    unpaired.retain(|literal| !shared.contains(&literal.prop));
    if unpaired.len() != broken.len() {
        return None;
    }
    let pair = |number: usize| {
        let own = &known.clauses[number].literals;
        let unlikeness = |&at: &usize| {
            let other: Literal = unpaired[at];
            (own.iter().all(|own| own.prop != other.prop), own.iter().all(|own| own.columns != other.columns))
        };
        let likest = (0..unpaired.len()).min_by_key(unlikeness)?;
        Some((number, unpaired.remove(likest)))
    };
    broken.into_iter().map(pair).collect()
}

/// The ways in which `new` runs through `known` with at most one new wait.
fn alignments(known: &Rule, new: &Rule) -> Vec<Vec<Fit>> {
    let (mut whole, mut partial) = (Vec::new(), vec![(0, Vec::new())]);
    for _ in 0..MOST_ALIGNMENTS {
        let Some((stage, fits)) = partial.pop() else { break };
        let (steps_left, stages_left) = (new.stages.len() - fits.len(), known.stages.len() - stage);
        if stages_left == 0 || steps_left < stages_left {
            whole.extend((steps_left == 0 && stages_left == 0).then_some(fits));
            continue;
        }
        let (guard, with) = (&new.stages[fits.len()].pass, |fit| [&fits[..], &[fit]].concat());
        for waits in [true, false].into_iter().filter(|&waits| !waits || steps_left > stages_left) {
            let place = Place { stage, waits };
            if waits && known.stages[stage].wait.is_none() {
                if fits.iter().all(|fit| matches!(fit, Fit::Along(..))) {
                    partial.push((stage, with(Fit::Waiting(stage))));
                }
            } else if let Some(alternatives) = alternatives(known.guard(place), guard) {
                partial.push((stage + usize::from(!waits), with(Fit::Along(place, alternatives))));
            }
        }
    }
    whole
}

/// The widened rule, and for each change a word that tries it where it has not been seen.
fn merged(known: &Rule, new: &Rule, fits: &[Fit]) -> (Rule, Vec<Word>) {
    let (mut rule, mut trials) =
        (Rule { occasion: new.occasion.clone(), checked: 0, ..known.clone() }, Vec::new());
    for (step, fit) in fits.iter().enumerate().filter(|(_, fit)| fit.changes() > 0) {
        let guard = &new.stages[step].pass;
        match *fit {
            Fit::Waiting(stage) => {
                rule.stages[stage].wait = Some(guard.clone());
                trials.push(new.example().at_steps((0..=step).chain(step..fits.len())));
            }
            Fit::Along(place, ref alternatives) => {
                for &(number, literal) in alternatives {
                    let clause = &mut rule.guard_mut(place).clauses[number];
                    clause.allow(literal);
                    clause.is_surveyed = false;
                }
                let mut crossed = known.clone();
                crossed.guard_mut(place).example.clone_from(&guard.example);
                trials.push(
                    crossed.example_along(known.places().filter(|&other| !other.waits || other == place)),
                );
            }
        }
    }
    (rule, trials)
}

impl Inquiry<'_, '_> {
    /// One of the known rules, by its number, widened to cover the example of `new`.
    pub fn merge(&mut self, new: &Rule, known: &[Rule]) -> Result<Option<(usize, Rule)>> {
        let views: Vec<Rule> =
            orders(new.arity(), new.arity()).iter().map(|order| new.reordered(order)).collect();
        let mut candidates = Vec::new();
        for (number, rule) in known
            .iter()
            .enumerate()
            .filter(|(_, rule)| rule.arity() == new.arity() && (rule.floats() || !new.floats()))
        {
            for view in &views {
                candidates.extend(alignments(rule, view).into_iter().map(|fits| (number, view, fits)));
            }
        }
        candidates.sort_by_key(|(.., fits)| fits.iter().map(Fit::changes).sum::<usize>());
        'candidates: for (number, view, fits) in candidates {
            let (mut rule, trials) = merged(&known[number], view, &fits);
            if self.refutation(&mut rule)?.is_some() {
                continue;
            }
            for trial in trials {
                if !self.is_bad(&trial)? {
                    continue 'candidates;
                }
            }
            return Ok(Some((number, rule)));
        }
        Ok(None)
    }

    /// Guesses that a new rule, which matches `word`, holds from any step on and not only from the first.
    pub fn at_any_time(&mut self, rule: Rule, word: &Word, others: &[Rule]) -> Result<Rule> {
        let idle = rule.stages.iter().take_while(|stage| stage.pass.clauses.is_empty()).count();
        for skipped in [idle, 0].into_iter().filter(|&skipped| skipped < rule.stages.len()) {
            let mut guess = Rule { stages: rule.stages[skipped..].to_vec(), checked: 0, ..rule.clone() };
            let example = guess.example();
            if self.is_bad(&example)? {
                guess.stages[0].wait = Some(Guard::default());
                // A wrong guess can have exponentially many states, so it is tried once before anything is built.
                let mut opposite = example.prefix(1).unanimous();
                opposite.cells_at(0).for_each(|cell| opposite.set_column(cell, !opposite.column(cell)));
                self.is_bad(&opposite.join(0, &example))?;
                self.narrow(&mut guess, others)?;
                if guess.matches(word) {
                    return Ok(guess);
                }
            }
        }
        Ok(rule)
    }

    /// Where the rule's occasion passes a clause by what looks like a bit of a bus, finds the other bits.
    pub fn complete_buses(&mut self, rule: &mut Rule, others: &[Rule]) -> Result<()> {
        let Some((word, run)) = rule.run(&rule.occasion) else { return Ok(()) };
        let alike = others.iter().filter(|other| other.arity() == rule.arity()).chain([&*rule]);
        let bits: FxHashSet<Literal> = alike.flat_map(Rule::clauses).flat_map(Clause::bus_bits).collect();
        let screen = Screen::around(&word, others);
        for (step, &place) in run.iter().enumerate() {
            for number in 0..rule.guard(place).clauses.len() {
                let guard = rule.guard(place);
                let clause = &guard.clauses[number];
                let holding: Vec<_> =
                    clause.literals.iter().filter(|literal| literal.holds(&word, step)).collect();
                let &[&bit] = &holding[..] else { continue };
                if clause.is_surveyed || !bits.contains(&bit) {
                    continue;
                }
                let cell = (step, bit.prop);
                let Some(off) = [0, word.full_column()].into_iter().find(|&column| !bit.admits(column))
                else {
                    continue;
                };
                let without = word.with_column(cell, off);
                if screen.matches(&without) || self.is_bad(&without)? {
                    continue;
                }
                let taken: FxHashSet<Prop> = guard.literals().map(|literal| literal.prop).collect();
                let is_open = |other: &Cell| !taken.contains(&other.1) && !bit.admits(word.column(*other));
                let changes = word.cells_at(step).filter(is_open).map(|other| (other, word.column(cell)));
                let admits = |word: &Word, (_, prop): Cell| {
                    !screen.mentioning(prop).iter().any(|rule| rule.matches(word))
                };
                let found = self.decisive(&without, changes, admits)?;
                rule.checked = if found.is_empty() { rule.checked } else { 0 };
                let clause = &mut rule.guard_mut(place).clauses[number];
                clause.literals.extend(found.into_iter().map(|(_, prop)| Literal { prop, ..bit }));
                clause.is_surveyed = true;
            }
        }
        Ok(())
    }
}
