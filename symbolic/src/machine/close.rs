//! Closure under all trace maps, in fewer than k² products.
//!
//! Every map first merges each trace into the least one with the same image, and then permutes.
//! The merges are made one trace at a time. The permutations of j + 1 traces are those of j traces,
//! followed by a swap with the new one.

use ksafe_core::{Heuristic, Limits, Result, TraceMap};

use super::Machine;
use crate::alphabet::Alphabet;

/// How the conjunction of two properties over tuples is formed.
pub(crate) trait Conjoin {
    type Value: Clone;

    /// `value` with trace `i` renamed to `images[i]`.
    fn rename(&mut self, value: &Self::Value, images: &[usize]) -> Result<Self::Value>;
    fn conjoin(&mut self, a: Self::Value, b: Self::Value) -> Result<Self::Value>;
    /// The limits of the job.
    fn limits(&self) -> &Limits;
    /// May miss that they are.
    fn are_equal(a: &Self::Value, b: &Self::Value) -> bool;
}

/// The conjunction of `value` under the listed maps, of which there must be one.
fn under_all<C: Conjoin>(ops: &mut C, value: &C::Value, maps: &[Vec<usize>]) -> Result<C::Value> {
    maps[1..].iter().try_fold(ops.rename(value, &maps[0])?, |all, images| {
        let next = ops.rename(value, images)?;
        ops.conjoin(all, next)
    })
}

/// The map on `arity` traces that moves only the listed ones.
fn moving(arity: usize, moves: &[(usize, usize)]) -> Vec<usize> {
    let mut images: Vec<usize> = (0..arity).collect();
    moves.iter().for_each(|&(trace, image)| images[trace] = image);
    images
}

/// Most formulas are written so that no map adds anything, and three maps suffice to see that.
fn is_closed<C: Conjoin>(ops: &mut C, value: &C::Value, arity: usize) -> Result<bool> {
    for map in TraceMap::generators(arity) {
        let mut renamed = ops.rename(value, map.images())?;
        if merges(map.images()) {
            renamed = ops.conjoin(value.clone(), renamed)?;
        }
        if !C::are_equal(value, &renamed) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn merges(images: &[usize]) -> bool {
    (1..images.len()).any(|trace| images[..trace].contains(&images[trace]))
}

/// Under every map from `arity` traces to `target` traces.
pub(crate) fn close<C: Conjoin>(
    ops: &mut C,
    mut value: C::Value,
    arity: usize,
    target: usize,
) -> Result<C::Value> {
    // For two traces the test is as dear as the closure.
    if (3..=target).contains(&arity)
        && ops.limits().uses(Heuristic::CLOSED_ALREADY)
        && is_closed(ops, &value, arity)?
    {
        return symmetrise(ops, value, arity, target);
    }
    for last in (target..arity).rev() {
        // Two traces become one, and the last trace fills the gap.
        let pairs = (1..=last).flat_map(|gone| (0..gone).map(move |kept| (gone, kept)));
        let maps: Vec<_> = pairs.map(|(gone, kept)| moving(arity, &[(last, gone), (gone, kept)])).collect();
        value = under_all(ops, &value, &maps)?;
    }
    for trace in (1..arity.min(target)).rev() {
        let maps: Vec<_> = (0..trace).map(|into| moving(arity, &[(trace, into)])).collect();
        let merged = under_all(ops, &value, &maps)?;
        value = ops.conjoin(value, merged)?;
    }
    symmetrise(ops, value, 1, target)
}

/// Under every permutation of `arity` traces. The first `settled` may be permuted freely already.
pub(crate) fn symmetrise<C: Conjoin>(
    ops: &mut C,
    mut value: C::Value,
    settled: usize,
    arity: usize,
) -> Result<C::Value> {
    for trace in settled.max(1)..arity {
        let maps: Vec<_> =
            (0..trace).map(|partner| moving(arity, &[(trace, partner), (partner, trace)])).collect();
        let swapped = under_all(ops, &value, &maps)?;
        value = ops.conjoin(value, swapped)?;
    }
    Ok(value)
}

/// What of a machine's meaning is to be kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Language {
    /// The finite words.
    Finite,
    /// The infinite words that reach a marked state, which is never left.
    Safety,
    /// The infinite words that end up among marked states.
    Weak,
}

impl Language {
    /// The one minimal machine with the same meaning.
    pub fn settle(self, machine: Machine, alphabet: &mut Alphabet<'_>) -> Result<Machine> {
        match self {
            Self::Finite => machine.minimised(alphabet),
            Self::Safety => machine.tightened(alphabet),
            Self::Weak => machine.normalised(alphabet),
        }
    }

    /// Marks what either of two settled machines marks.
    pub fn unite(self, a: Machine, b: Machine, alphabet: &mut Alphabet<'_>) -> Result<Machine> {
        match (&a.marked[..], &b.marked[..]) {
            ([false], _) | (_, [true]) => Ok(b),
            ([true], _) | (_, [false]) => Ok(a),
            _ if a.is_isomorphic(&b) => Ok(a),
            _ => self.settle(a.product(&b, alphabet, |a, b| a || b)?, alphabet),
        }
    }
}

impl Conjoin for (Language, &mut Alphabet<'_>) {
    type Value = Machine;

    fn rename(&mut self, machine: &Machine, images: &[usize]) -> Result<Machine> {
        let renamed = machine.renamed(self.1, images)?;
        if merges(images) { self.0.settle(renamed, self.1) } else { Ok(renamed) }
    }

    fn conjoin(&mut self, a: Machine, b: Machine) -> Result<Machine> {
        self.0.unite(a, b, self.1)
    }

    fn limits(&self) -> &Limits {
        self.1.limits
    }

    fn are_equal(a: &Machine, b: &Machine) -> bool {
        a.is_isomorphic(b)
    }
}
