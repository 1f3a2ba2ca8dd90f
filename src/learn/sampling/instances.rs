//! Random words that match a rule, or nearly do.

use fastrand::Rng;
use ksafe_core::Prop;

use crate::dice::{below, pick};
use crate::learn::rule::{Clause, Literal, Place, Rule, Screen};
use crate::learn::word::Word;

/// A word is stirred with up to 2 to this power changes. A few keep wide equalities, and many try all bits at once.
const STIR_BITS: usize = 6;

fn set_literal(rng: &mut Rng, word: &mut Word, step: usize, literal: Literal, value: bool) {
    let columns: Vec<_> =
        (0..=word.full_column()).filter(|&column| literal.admits(column) == value).collect();
    if literal.holds(word, step) != value
        && let Some(&column) = pick(rng, &columns)
    {
        word.set_column((step, literal.prop), column);
    }
}

/// Changes a word of the rule's arity so that it takes the run. Half of the time one clause is then broken.
pub(super) fn follow(rng: &mut Rng, word: &mut Word, rule: &Rule, run: &[Place]) {
    let clauses =
        |(step, &place): (usize, &Place)| rule.guard(place).clauses.iter().map(move |clause| (step, clause));
    let clauses: Vec<(usize, &Clause)> = run.iter().enumerate().flat_map(clauses).collect();
    for &(step, clause) in &clauses {
        if !clause.holds(word, step)
            && let Some(&literal) = pick(rng, &clause.literals)
        {
            set_literal(rng, word, step, literal, true);
        }
    }
    if let Some(&(step, clause)) = pick(rng, &clauses).filter(|_| rng.bool()) {
        clause.literals.iter().for_each(|&literal| set_literal(rng, word, step, literal, false));
    }
}

/// Makes random changes that no rule notices. The hypothesis says that none of them matters, so one answer tests
/// them all.
pub(super) fn stir(rng: &mut Rng, word: &mut Word, screen: &Screen<'_>) {
    let (steps, count) = (word.steps(), word.alphabet().propositions);
    for _ in 0..(1 << below(rng, STIR_BITS + 1)).min(steps * count) {
        let (step, trace, prop) = (below(rng, steps), below(rng, word.arity()), Prop::new(below(rng, count)));
        let mut changed = word.clone();
        changed.set(step, trace, prop, !word.holds(step, trace, prop));
        if screen.mentioning(prop).iter().all(|rule| rule.matched_at(word) == rule.matched_at(&changed)) {
            *word = changed;
        }
    }
}
