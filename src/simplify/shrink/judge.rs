//! Decides whether rules follow from others: by the samples if they say no, and else by a bounded proof.

use ksafe_core::{Result, Term, TermId};
use ksafe_symbolic::Property;
use rustc_hash::FxHashMap;

use super::samples::Samples;
use crate::simplify::effort::Effort;
use crate::simplify::write::Pool;

/// What a proof costs before the solvers count anything: for itself, and for each term.
const STEPS_TO_BEGIN: usize = 20_000;
const STEPS_PER_TERM: usize = 100;
/// What the solvers may take, beyond as much again. One hard question must leave room for the rest.
const STEPS_TO_PROVE: u64 = 2_000_000;

pub(in crate::simplify) struct Judge<'a, 'e> {
    pub pool: &'a mut Pool,
    pub effort: &'a Effort<'e>,
    pub(super) samples: Samples,
    arity: usize,
    /// `exists` is the negation of `forall` of the negation, so such rules are compared by their negations.
    is_existential: bool,
    answers: FxHashMap<(Vec<TermId>, TermId), bool>,
    /// Whether some proof was given up.
    pub has_doubts: bool,
}

impl<'a, 'e> Judge<'a, 'e> {
    pub fn new(
        pool: &'a mut Pool,
        effort: &'a Effort<'e>,
        arity: usize,
        is_existential: bool,
    ) -> Result<Self> {
        let samples = Samples::new(&pool.propositions, arity, effort)?;
        Ok(Self {
            pool,
            effort,
            samples,
            arity,
            is_existential,
            answers: FxHashMap::default(),
            has_doubts: false,
        })
    }

    fn universal(&mut self, body: TermId) -> TermId {
        if self.is_existential { self.pool.add(Term::Not(body)) } else { body }
    }

    /// Whether no sample satisfies the premises and violates the conclusion.
    fn is_plausible(&mut self, premises: &[TermId], conclusion: TermId) -> Result<bool> {
        let conclusion = self.universal(conclusion);
        let mut harmless = self.samples.verdicts(&self.pool.terms, conclusion, self.effort)?;
        for &premise in premises {
            if !harmless.contains(&false) {
                break;
            }
            let premise = self.universal(premise);
            let verdicts = self.samples.verdicts(&self.pool.terms, premise, self.effort)?;
            harmless.iter_mut().zip(verdicts).for_each(|(harmless, holds)| *harmless |= !holds);
        }
        Ok(!harmless.contains(&false))
    }

    /// True only if that is proved.
    pub fn follows(&mut self, premises: &[TermId], conclusion: TermId) -> Result<bool> {
        if premises.contains(&conclusion) {
            return Ok(true);
        }
        if !self.is_plausible(premises, conclusion)? {
            return Ok(false);
        }
        let key = (premises.to_vec(), conclusion);
        if let Some(&known) = self.answers.get(&key) {
            return Ok(known);
        }
        let premises: Vec<TermId> = premises.iter().map(|&premise| self.universal(premise)).collect();
        let conclusion = self.universal(conclusion);
        let (given, wanted) =
            (self.pool.formula(&premises, self.arity)?, self.pool.formula(&[conclusion], self.arity)?);
        let steps = STEPS_TO_BEGIN + STEPS_PER_TERM * (given.terms().len() + wanted.terms().len());
        self.effort.spend(steps)?;
        let escape = self.effort.solving(STEPS_TO_PROVE + steps as u64, |limits| {
            Property::Formula(&given).escape_from(Property::Formula(&wanted), limits)
        })?;
        escape.iter().flatten().for_each(|witness| self.samples.add(witness, &self.pool.propositions));
        self.has_doubts |= escape.is_none();
        Ok(*self.answers.entry(key).or_insert(matches!(escape, Some(None))))
    }

    /// Whether, beside the `others`, the rules `old` say just what `new` does.
    pub fn can_replace(&mut self, others: &[TermId], old: &[TermId], new: TermId) -> Result<bool> {
        let (before, after) = ([old, others].concat(), [&[new], others].concat());
        let old = self.pool.join(true, old.iter().copied());
        Ok(self.is_plausible(&after, old)?
            && self.is_plausible(&before, new)?
            && self.follows(&after, old)?
            && self.follows(&before, new)?)
    }
}
