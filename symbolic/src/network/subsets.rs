//! The subset construction, with each set of states as a BDD.
//!
//! A state of the result is the set of states that a word can lead to. Its image relates each letter to the
//! next set, and the letters with one row of that relation are one edge. So no letter is listed, but a wide
//! register that is loaded from seen inputs has a set for each of its values.

use ksafe_core::{Limit, Result};
use rustc_hash::FxHashMap;

use super::sets::Sets;
use super::steps::{Letters, Method, Quotient, Steps};
use crate::bdd::Bdd;

#[derive(Default)]
pub(super) struct Subsets {
    found: Vec<Bdd>,
    numbers: FxHashMap<Bdd, usize>,
    /// Its states are the sets whose edges are made, or being made.
    quotient: Quotient,
    /// The image of the last of those, and the letters that have no edge yet.
    open: Option<(Bdd, Bdd)>,
}

impl Subsets {
    fn number(&mut self, set: Bdd) -> usize {
        *self.numbers.entry(set).or_insert_with(|| {
            self.found.push(set);
            self.found.len() - 1
        })
    }
}

impl Method for Subsets {
    fn name(&self) -> &'static str {
        "following sets of states"
    }

    fn step(&mut self, steps: &mut Steps, sets: &mut Sets<'_>) -> Result<Option<Quotient>> {
        sets.bdds.limits.admit(Limit::States, self.found.len())?;
        if self.found.is_empty() {
            self.quotient.initial = Some(self.number(steps.initial(sets)?));
        } else if let Some((image, letters)) = self.open.filter(|&(_, letters)| letters != Bdd::FALSE) {
            let (guard, target) = sets.first_row(image, letters, [steps.seen, steps.stored])?;
            self.open = Some((image, sets.minus(letters, guard)?));
            let target = self.number(target);
            self.quotient.edges.push((self.quotient.states - 1, guard, Some(target)));
        } else if let Some(&set) = self.found.get(self.quotient.states) {
            let failing = sets.exists_in_both(steps.stored, set, steps.fails)?;
            let image = sets.minus(set, failing).and_then(|from| steps.image(sets, from, Letters::Kept))?;
            self.open = Some((image, sets.exists(steps.stored, image)?));
            self.quotient.edges.push((self.quotient.states, failing, None));
            self.quotient.states += 1;
        } else {
            return Ok(Some(std::mem::take(&mut self.quotient)));
        }
        Ok(None)
    }
}
