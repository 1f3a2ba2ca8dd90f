//! Learning from a Python function.

use std::path::PathBuf;
use std::sync::Arc;

use ksafe::TraceSet;
use ksafe::learn::{FallibleTeacher, Learner, Sampling};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::answers::Answer;
use crate::automaton::Automaton;
use crate::run::{Limits, run_noting};
use crate::source::Names;
use crate::traces::as_lists;

/// The result of `learn`. It was tested on random traces, which is no proof: a rare step or a long delay may be missed.
#[pyclass(module = "ksafe", frozen, extends = Answer, get_all)]
pub struct Learned {
    /// The canonical automaton.
    automaton: Automaton,
    /// How often the function was called.
    membership_queries: u64,
    /// How many hypotheses were tested.
    equivalence_queries: u64,
}

/// Learns the policy that `is_bad` enforces.
///
/// `is_bad` gets a list of traces of one length, each a list of sets of the names that hold. It tells whether they
/// violate the policy, and must go on saying so for longer traces and for more of them. It is called on this thread,
/// and an exception from it ends the run.
///
/// Each hypothesis is tested on `samples` random sets of up to `traces` traces with up to `steps` steps. `journal`
/// keeps the answers in a file, for a later run. `votes` repeats questions, for a function that is sometimes wrong.
#[pyfunction]
#[pyo3(signature = (propositions, is_bad, *, seed=None, samples=None, traces=None, steps=None, journal=None, votes=None, limits=None))]
#[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
pub fn learn(
    py: Python<'_>,
    propositions: Names,
    is_bad: Py<PyAny>,
    seed: Option<u64>,
    samples: Option<usize>,
    traces: Option<usize>,
    steps: Option<usize>,
    journal: Option<PathBuf>,
    votes: Option<u32>,
    limits: Option<&Limits>,
) -> PyResult<Py<Learned>> {
    let sampling = seed.into_iter().fold(Sampling::default(), Sampling::with_seed);
    let sampling = samples.into_iter().fold(sampling, Sampling::with_samples);
    let sampling = traces.into_iter().fold(sampling, Sampling::with_traces);
    let learner = Learner::default().with_sampling(steps.into_iter().fold(sampling, Sampling::with_steps));
    let learner =
        votes.into_iter().fold(journal.into_iter().fold(learner, Learner::with_journal), Learner::with_votes);
    let is_bad = Arc::new(is_bad);
    let ((answer, own), notes) = run_noting(py, limits, |call| {
        let ask = |set: &TraceSet| {
            let (is_bad, set) = (is_bad.clone(), set.clone());
            call.ask(move |py| match is_bad.bind(py).call1((as_lists(py, &set)?,))? {
                // A function that falls off its end would otherwise allow everything.
                answer if answer.is_none() => {
                    Err(PyTypeError::new_err("is_bad must return True or False, not None"))
                }
                answer => answer.is_truthy(),
            })
        };
        let learned = learner.learn(&mut FallibleTeacher::new(&propositions.0, ask), &call.limits)?;
        call.note(learned.notes());
        let (summary, stats) = (learned.summary(), learned.stats());
        let own = Learned {
            automaton: Automaton(learned.into_automaton()),
            membership_queries: stats.membership_queries,
            equivalence_queries: stats.equivalence_queries,
        };
        Ok((Answer::new(summary, &summary, None)?, own))
    })?;
    answer.into_base_of(py, own, notes)
}
