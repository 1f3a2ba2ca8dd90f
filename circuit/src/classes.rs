//! A guess at which latches are always equal, to be refined until it holds by induction.
//!
//! The guess is true at step 0, where all latches are 0, and splitting a class keeps it so. If one step
//! from any state that fits the guess splits nothing, it is therefore true at every step.

use std::hash::Hash;

use fastrand::Rng;
use ksafe_core::{Limits, Result};
use rustc_hash::FxHashMap;

use crate::aig::{Aig, Leaf, Lit, Values};

/// The nodes that may be simulated, for 64 states each: a few tenths of a second.
const EFFORT: usize = 100_000_000;
/// Simulation ends after so many rounds in a row that split nothing.
const QUIET_ROUNDS: usize = 24;

/// For each latch, the first of its class, or false for the class of those that stay 0.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Classes(Vec<Lit>);

impl Classes {
    /// The boldest guess that random steps within the constraint do not refute. They cost far less than
    /// the passes that would find the same.
    pub fn new(aig: &Aig, constraint: Lit, limits: &Limits) -> Result<Self> {
        let (mut classes, mut random) = (Self(vec![Lit::FALSE; aig.latches().len()]), Rng::with_seed(0));
        let mut words = vec![0; aig.nodes().len()];
        let mut quiet = 0;
        for _ in 0..EFFORT / aig.nodes().len() {
            limits.check()?;
            aig.latches().iter().for_each(|latch| words[latch.now.node()] = random.u64(..));
            let values = aig.evaluate_many(|leaf| match leaf {
                Leaf::Latch(index) => words[classes.0[index].node()],
                Leaf::Input(_) => random.u64(..),
            });
            let before = classes.clone();
            classes.split(aig, 0, |latch| values.get(aig.latches()[latch].next) & values.get(constraint));
            quiet = if classes == before { quiet + 1 } else { 0 };
            if quiet == QUIET_ROUNDS {
                break;
            }
        }
        Ok(classes)
    }

    /// Each latch on its own.
    pub fn distinct(aig: &Aig) -> Self {
        Self(aig.latches().iter().map(|latch| latch.now).collect())
    }

    pub fn leader(&self, latch: usize) -> Lit {
        self.0[latch]
    }

    /// Copies one step into `target`, from any state that fits the guess.
    pub fn step(&self, aig: &Aig, target: &mut Aig) -> Values<Lit> {
        let mut stand_ins = FxHashMap::from_iter([(Lit::FALSE, Lit::FALSE)]);
        aig.copy_into(target, None, |target, leaf| match leaf {
            Leaf::Input(_) => target.input(),
            Leaf::Latch(index) => *stand_ins.entry(self.0[index]).or_insert_with(|| target.input()),
        })
    }

    /// Parts the latches whose values differ. The constant's value is `zero`.
    pub fn split<T: Eq + Hash>(&mut self, aig: &Aig, zero: T, value: impl Fn(usize) -> T) {
        let mut leaders = FxHashMap::from_iter([((Lit::FALSE, zero), Lit::FALSE)]);
        for (index, (leader, latch)) in self.0.iter_mut().zip(aig.latches()).enumerate() {
            *leader = *leaders.entry((*leader, value(index))).or_insert(latch.now);
        }
    }
}
