//! Who answers the learner's questions.

mod inbox;
mod person;
mod program;
mod spec;

use std::fmt;

use ksafe_core::{Limits, Propositions, Result, TraceSet};
pub use person::PersonTeacher;
pub use program::ProgramTeacher;
pub use spec::SpecTeacher;

use super::Hypothesis;

/// A teacher's judgement of a [`Hypothesis`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The hypothesis stands for the right property.
    Equivalent,
    /// Finite traces of one length. Either they are bad and the hypothesis misses that, as it does if
    /// they need a higher arity, or they are not and it accepts a tuple of them.
    ///
    /// They need not be few or short, though that saves queries.
    Counterexample(TraceSet),
    /// The teacher cannot tell, so the learner tests the hypothesis by [sampling](super::Sampling).
    Unknown,
}

/// Knows a safety hyperproperty, and answers questions about it.
///
/// Long work should poll [`Limits::check`]. Any error ends the run, and
/// [`Error::external`](crate::Error::external) carries one of your own.
pub trait Teacher {
    /// The propositions, in any order. Listing those that belong together side by side can save queries.
    fn propositions(&self) -> &Propositions;

    /// For each set, whether it is a bad prefix. A set from the learner has one or more distinct traces
    /// of one length, which may be 0, over the teacher's propositions.
    ///
    /// A teacher may be late, and object only once a violation shows. But a set that it calls bad must
    /// stay bad with more steps and with more traces, and the order of the traces must not matter.
    fn membership(&mut self, sets: &[TraceSet], limits: &Limits) -> Result<Vec<bool>>;

    /// Whether the hypothesis is right. By default, [`Verdict::Unknown`].
    fn equivalence(&mut self, hypothesis: &Hypothesis, limits: &Limits) -> Result<Verdict> {
        let _ = (hypothesis, limits);
        Ok(Verdict::Unknown)
    }

    /// The most sets in one call of [`membership`](Self::membership). Answers reach the journal when
    /// the call returns, so the default is 1.
    fn batch_size(&self) -> usize {
        1
    }

    /// Whether to begin with up to 100 questions that look for contradictions. By default, yes.
    fn needs_audit(&self) -> bool {
        true
    }
}

/// A teacher that knows only whether a set is bad. Its hypotheses are tested by sampling.
#[derive(Clone)]
pub struct ClosureTeacher<F> {
    propositions: Propositions,
    is_bad: F,
}

impl<F: FnMut(&TraceSet) -> bool> ClosureTeacher<F> {
    /// See [`Teacher::membership`] for what `is_bad` is asked. For a check that can fail, there is
    /// [`FallibleTeacher`].
    pub fn new(propositions: impl IntoIterator<Item: AsRef<str>>, is_bad: F) -> Self {
        Self { propositions: propositions.into_iter().collect(), is_bad }
    }
}

impl<F: FnMut(&TraceSet) -> bool> Teacher for ClosureTeacher<F> {
    fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    fn membership(&mut self, sets: &[TraceSet], _: &Limits) -> Result<Vec<bool>> {
        Ok(sets.iter().map(&mut self.is_bad).collect())
    }
}

impl<F> fmt::Debug for ClosureTeacher<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClosureTeacher").field("propositions", &self.propositions).finish_non_exhaustive()
    }
}

/// A [`ClosureTeacher`] whose check can fail. Its first error ends the run, and is returned as it is.
///
/// ```
/// use ksafe::learn::{FallibleTeacher, Learner};
/// use ksafe::{Error, Limits};
///
/// let mut teacher = FallibleTeacher::new(["a"], |_| Err(Error::external(std::fmt::Error)));
/// let error = Learner::default().learn(&mut teacher, &Limits::default()).unwrap_err();
/// assert!(error.downcast_ref::<std::fmt::Error>().is_some());
/// ```
#[derive(Clone)]
pub struct FallibleTeacher<F> {
    propositions: Propositions,
    is_bad: F,
}

impl<F: FnMut(&TraceSet) -> Result<bool>> FallibleTeacher<F> {
    /// See [`Teacher::membership`] for what `is_bad` is asked. A [`Cancel`](crate::Cancel) in the run's limits
    /// is looked at before each call.
    pub fn new(propositions: impl IntoIterator<Item: AsRef<str>>, is_bad: F) -> Self {
        Self { propositions: propositions.into_iter().collect(), is_bad }
    }
}

impl<F: FnMut(&TraceSet) -> Result<bool>> Teacher for FallibleTeacher<F> {
    fn propositions(&self) -> &Propositions {
        &self.propositions
    }

    fn membership(&mut self, sets: &[TraceSet], _: &Limits) -> Result<Vec<bool>> {
        sets.iter().map(&mut self.is_bad).collect()
    }
}

impl<F> fmt::Debug for FallibleTeacher<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FallibleTeacher").field("propositions", &self.propositions).finish_non_exhaustive()
    }
}
