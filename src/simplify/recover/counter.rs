//! Shows that an automaton counts: repeating some word takes it round a cycle of several states.
//!
//! A formula can tell n repetitions of a word from n + 1 only up to some n (McNaughton and Papert). The
//! automaton is minimal, so the states of the cycle differ in their futures, and no formula defines it.

use ksafe_core::{Error, Prop, Result, Trace, TraceSet};
use rustc_hash::FxHashMap;

use super::diagram::{Diagram, Letter};
use super::machine::{Machine, START, VIOLATED};
use super::phrase::Language;

/// The quick search tries so many random words, of up to so many letters. What it misses, the cascade finds.
const GUESSES: usize = 300;
const LONGEST_GUESS: usize = 3;

impl Machine {
    /// A letter that leads from one state to another, which must be a successor.
    fn letter_to(&self, language: &mut Language<'_, '_>, from: u32, to: u32) -> Result<Letter> {
        let mut letter = language.vocabulary.random_letter(&mut language.rng);
        language.diagrams.steer([self.roots[from as usize]; 2], [to; 2], &mut letter, &mut language.rng)?;
        Ok(letter)
    }

    /// Fails with the reason if repeating the word from this state shows that the automaton counts.
    pub fn refuse_cycle(
        &self,
        language: &mut Language<'_, '_>,
        mut state: u32,
        word: &[Letter],
    ) -> Result<()> {
        let mut visits = FxHashMap::default();
        while !visits.contains_key(&state) {
            language.diagrams.effort.spend(4 * word.len())?;
            visits.insert(state, visits.len());
            state = word.iter().fold(state, |state, letter| self.step(&language.diagrams, state, letter));
        }
        let period = visits.len() - visits[&state];
        if period == 1 {
            return Ok(());
        }
        let (mut queue, mut parents, mut next) = (vec![START], FxHashMap::from_iter([(START, START)]), 0);
        while let Some(&from) = queue.get(next).filter(|_| !parents.contains_key(&state)) {
            for to in language.diagrams.leaves(self.roots[from as usize])? {
                parents.entry(to).or_insert_with(|| {
                    queue.push(to);
                    from
                });
            }
            next += 1;
        }
        let mut stem = Vec::new();
        while state != START {
            stem.push(self.letter_to(language, parents[&state], state)?);
            state = parents[&state];
        }
        let (propositions, arity) = (language.pool.propositions.clone(), language.vocabulary.arity);
        let mut traces = vec![Trace::new(propositions.len()); arity];
        for letter in stem.iter().rev().chain(word) {
            for (number, trace) in traces.iter_mut().enumerate() {
                trace.push_props(
                    (0..propositions.len()).filter(|prop| letter[prop * arity + number]).map(Prop::new),
                );
            }
        }
        let message = format!(
            "no formula describes this automaton, because it counts modulo {period}, which LTL cannot: \
             each round of the loop below takes it to the next of {period} different states"
        );
        Err(Error::unsupported(message).with_witness(TraceSet::lasso(propositions, traces, stem.len())?))
    }

    /// Fails with the reason if some short random word shows that the automaton counts.
    pub fn refuse_plain_counter(&self, language: &mut Language<'_, '_>) -> Result<()> {
        for guess in 0..GUESSES {
            let start = language.rng.u32(START..self.roots.len() as u32);
            let (mut state, mut word) = (start, Vec::new());
            for _ in 0..=guess * LONGEST_GUESS / GUESSES {
                // A random way through the diagram reaches rare letters as often as common ones.
                let (mut node, mut letter) =
                    (self.roots[state as usize], language.vocabulary.random_letter(&mut language.rng));
                while node.value().is_none() {
                    let var = language.diagrams.var(node);
                    let (cases, value) = (language.diagrams.cases(node, var), &mut letter[var as usize]);
                    *value ^= cases[usize::from(*value)] == Diagram::leaf(VIOLATED);
                    node = cases[usize::from(*value)];
                }
                language.diagrams.effort.spend(letter.len() / 8)?;
                state = self.step(&language.diagrams, state, &letter);
                word.push(letter);
            }
            self.refuse_cycle(language, start, &word)?;
        }
        Ok(())
    }
}
