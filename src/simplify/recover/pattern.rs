//! Patterns of bad words, such as "anything, then `req`, then three steps without `ack`", and the rules that
//! forbid them.
//!
//! Invariants, delays, deadlines, `W` and `R`, and any nesting of them to the right, each forbid one pattern.
//! The automaton is tight, so it implies the rule exactly when each word of the pattern leads it to the
//! violation. That takes one image for each item, and no product.

use ksafe_core::{Result, Term, TermId, deep};

use super::diagram::{Diagram, NO, YES};
use super::machine::{Machine, States};
use super::phrase::Language;
use crate::simplify::write::{Axis, Window};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// One letter.
    Step,
    /// Any number of letters.
    Loop,
    /// No letter, but a condition on the next.
    Test,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Item(pub Kind, pub Diagram);

/// It starts at the first step, and ends with a [`Kind::Step`].
pub(super) type Pattern = Vec<Item>;

impl Machine {
    /// Whether each word of the pattern is bad.
    pub fn forbids(&mut self, language: &mut Language<'_, '_>, pattern: &[Item]) -> Result<bool> {
        let diagrams = &mut language.diagrams;
        // Each with the states that can be reached, the condition on the next letter, and the items that are left.
        let mut todo = vec![(States::START, YES, pattern)];
        while let Some((states, now, items)) = todo.pop() {
            diagrams.effort.spend(1)?;
            if states == States::NONE || now == NO {
                continue;
            }
            let Some((&Item(kind, guard), rest)) = items.split_first() else { return Ok(false) };
            let both = diagrams.and(now, guard)?;
            match kind {
                Kind::Test => todo.push((states, both, rest)),
                Kind::Step => todo.push((self.image(diagrams, states, both, false)?, YES, rest)),
                Kind::Loop if now == YES => {
                    todo.push((self.image(diagrams, states, guard, true)?, YES, rest))
                }
                Kind::Loop => todo
                    .extend([(self.image(diagrams, states, both, false)?, YES, items), (states, now, rest)]),
            }
        }
        Ok(true)
    }

    /// The states that the words of some items lead to. There must be no test among them.
    pub fn after(&mut self, language: &Language<'_, '_>, items: &[Item]) -> Result<States> {
        language.diagrams.effort.spend(items.len())?;
        items.iter().try_fold(States::START, |states, &Item(kind, guard)| {
            self.image(&language.diagrams, states, guard, kind == Kind::Loop)
        })
    }

    /// The states from which all words of some items are bad. There must be no test among them.
    pub fn doomed_by(&mut self, language: &Language<'_, '_>, items: &[Item]) -> Result<States> {
        language.diagrams.effort.spend(items.len())?;
        items.iter().rev().try_fold(States::NONE, |states, &Item(kind, guard)| match kind {
            Kind::Loop => self.kernel(&language.diagrams, states, guard),
            _ => self.preimage(&language.diagrams, states, guard),
        })
    }
}

impl Language<'_, '_> {
    /// The letters that a word of the items can start with.
    fn first_letters(&mut self, items: &[Item]) -> Result<Diagram> {
        let end = items.iter().position(|item| item.0 == Kind::Step).map_or(items.len(), |step| step + 1);
        items[..end].iter().rev().try_fold(YES, |later, &Item(kind, guard)| match kind {
            Kind::Loop => self.diagrams.or(guard, later),
            _ => self.diagrams.and(guard, later),
        })
    }

    fn denial(&mut self, guard: Diagram, care: Diagram) -> Result<TermId> {
        let other = self.diagrams.not(guard)?;
        self.say(other, care).map(|word| word.term)
    }

    /// The formula that no word of the items starts now. It need only be right if `care` holds now.
    pub fn rule(&mut self, items: &[Item], care: Diagram) -> Result<TermId> {
        let Some((&Item(kind, guard), rest)) = items.split_first() else {
            return Ok(self.pool.constant(false));
        };
        deep(|| {
            let term = match kind {
                Kind::Step if rest.is_empty() => {
                    let denial = self.denial(guard, care)?;
                    return Ok(self.pool.as_implication(denial));
                }
                Kind::Step => return self.after_step(guard, rest, care),
                Kind::Test => {
                    let (premise, rest) = (self.say(guard, care)?.term, self.rule(rest, YES)?);
                    return Ok(self.implication(premise, rest));
                }
                Kind::Loop if guard == YES => Term::Globally(self.rule(rest, YES)?),
                Kind::Loop => {
                    let (first, end) = (self.first_letters(rest)?, self.denial(guard, YES)?);
                    match self.diagrams.implies(first, guard)? {
                        true => Term::WeakUntil(self.rule(rest, guard)?, end),
                        false => Term::Release(end, self.rule(rest, YES)?),
                    }
                }
            };
            Ok(self.pool.folded(term))
        })
    }

    fn implication(&mut self, premise: TermId, conclusion: TermId) -> TermId {
        if let Some(&Term::Implies(more, conclusion)) = self.pool.open(conclusion) {
            let premise = self.pool.join(true, [premise, more]);
            return self.pool.folded(Term::Implies(premise, conclusion));
        }
        self.pool.folded(Term::Implies(premise, conclusion))
    }

    /// A run of equal steps becomes a bounded operator, and takes in the step before if that fits.
    fn after_step(&mut self, guard: Diagram, rest: &[Item], care: Diagram) -> Result<TermId> {
        let Item(_, again) = rest[0];
        let run = rest.iter().take_while(|&&item| item == Item(Kind::Step, again)).count();
        let (now, beyond) = (self.diagrams.and(guard, care)?, &rest[run..]);
        let is_window = again != YES && run >= if beyond.is_empty() { 1 } else { 2 };
        if !is_window || !self.diagrams.implies(now, again)? {
            let (premise, later) = (self.say(guard, care)?.term, self.rule(rest, YES)?);
            let later = self.pool.shifted(Axis::Next, 1, later);
            return Ok(self.implication(premise, later));
        }
        let care = self.diagrams.and(care, again)?;
        let premise = self.say(guard, care)?.term;
        let window = |is_all, operand| Window { axis: Axis::Next, is_all, first: 0, last: run, operand };
        if beyond.is_empty() {
            let awaited = self.denial(again, YES)?;
            let deadline = self.pool.window(window(false, awaited));
            return Ok(self.implication(premise, deadline));
        }
        let (lasting, later) = (self.say(again, YES)?.term, self.rule(beyond, YES)?);
        let (lasting, later) =
            (self.pool.window(window(true, lasting)), self.pool.shifted(Axis::Next, run + 1, later));
        let premise = self.pool.join(true, [premise, lasting]);
        Ok(self.implication(premise, later))
    }

    /// The pattern under each map of the traces to one another, without repetitions.
    ///
    /// A swap, a rotation and a merge generate all maps, so the cost follows the distinct images alone.
    pub fn instances(&mut self, pattern: &[Item]) -> Result<Vec<Pattern>> {
        let arity = self.vocabulary.arity as u32;
        let maps: [&dyn Fn(u32) -> u32; 3] =
            [&|trace| if trace < 2 { 1 - trace } else { trace }, &|trace| (trace + 1) % arity, &|trace| {
                trace.max(1)
            }];
        let (mut all, mut next) = (super::diagram::Numbering::default(), 0);
        all.number(pattern.to_vec());
        while let Some(pattern) = all.values.get(next).cloned().filter(|_| arity > 1) {
            for map in maps {
                let image = |var| var - var % arity + map(var % arity);
                let items = pattern.iter().map(|item| Ok(Item(item.0, self.diagrams.rename(item.1, image)?)));
                let renamed = items.collect::<Result<Pattern>>()?;
                if renamed.iter().all(|item| item.1 != NO || item.0 == Kind::Loop) {
                    all.number(renamed);
                }
            }
            next += 1;
        }
        Ok(all.values)
    }
}
