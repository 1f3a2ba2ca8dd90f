//! Learns a property from a [`Teacher`] that answers questions about sets of traces.
//!
//! ```
//! use ksafe::learn::{Assurance, ClosureTeacher, Learner};
//! use ksafe::{Limits, TraceSet};
//!
//! // The black box: it objects when two traces disagree on `a`.
//! let objects = |set: &TraceSet| {
//!     let differs = |trace, step| set.holds(trace, step, "a") != set.holds(0, step, "a");
//!     (0..set.step_count()).any(|step| (1..set.traces().len()).any(|trace| differs(trace, step)))
//! };
//! let learned = Learner::default().learn(&mut ClosureTeacher::new(["a", "b"], objects), &Limits::default())?;
//! assert_eq!(*learned.automaton(), ksafe::compile("forall x, y. G(a_x <-> a_y)")?);
//! assert_eq!(learned.assurance(), Assurance::Sampled);
//! # Ok::<(), ksafe::Error>(())
//! ```
//!
//! The learner knows the propositions and nothing else. It starts at arity 1, raises the arity when a
//! counterexample needs more traces, and returns the canonical automaton.

mod critic;
mod diagram;
mod hypothesis;
mod index;
mod journal;
mod knowledge;
mod names;
mod oracle;
mod order;
mod rounds;
mod rule;
mod rules;
mod sampling;
mod symbolic;
mod table;
mod teacher;
mod trees;
mod word;

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

pub use hypothesis::Hypothesis;
use ksafe_core::{Error, Limits, Note, Propositions, Result};
use oracle::Oracle;
pub use rounds::Round;
use rounds::Student;
use sampling::Sampler;
pub use sampling::Sampling;
use serde::Serialize;
pub use teacher::{
    ClosureTeacher, FallibleTeacher, PersonTeacher, ProgramTeacher, SpecTeacher, Teacher, Verdict,
};

use crate::Automaton;

/// How hypotheses are made. Both ways end at the same automaton.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Learns the policy rule by rule, or where it has no short rules, the nodes of its decision diagrams.
    /// The queries grow with those, and not with the alphabet.
    #[default]
    Symbolic,
    /// The paper's L*_Hyper. The queries grow with the alphabet, and past 2^16 letters it refuses.
    Table,
}

impl Algorithm {
    /// All algorithms.
    pub const ALL: &[Self] = &[Self::Symbolic, Self::Table];
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Symbolic => "symbolic",
            Self::Table => "table",
        })
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known = Self::ALL.iter().copied().find(|algorithm| algorithm.to_string() == name);
        known.ok_or_else(|| Error::input(format!("unknown algorithm {name:?}: expected symbolic or table")))
    }
}

/// The options of a learning run.
#[derive(Clone, Debug, Default)]
pub struct Learner {
    algorithm: Algorithm,
    sampling: Sampling,
    journal: Option<PathBuf>,
    votes: Option<u32>,
}

impl Learner {
    /// Chooses the algorithm.
    #[must_use]
    pub fn with_algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Sets how a hypothesis is tested when the teacher cannot judge it.
    #[must_use]
    pub fn with_sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// Appends each answer to this file as it arrives, and takes the answers that are in it already.
    /// The file is made if it is missing, and refused if it is for other propositions.
    ///
    /// A few stored answers are asked again, and the last hypothesis is always tested anew. If the teacher
    /// contradicts the journal, the run fails.
    #[must_use]
    pub fn with_journal(self, path: impl Into<PathBuf>) -> Self {
        Self { journal: Some(path.into()), ..self }
    }

    /// For a teacher that is sometimes wrong: repeats each question until one answer has been given `votes` times
    /// more than the other. The default is 1, and 0 makes the run fail.
    #[must_use]
    pub fn with_votes(self, votes: u32) -> Self {
        Self { votes: Some(votes), ..self }
    }

    /// Asks the teacher until a hypothesis stands. The questions are the same on every run.
    ///
    /// A teacher that contradicts itself gives an [`External`](crate::ErrorKind::External) error that
    /// shows how. If its bad prefixes are not regular, only a limit may end the run:
    /// [`Limit::Queries`](crate::Limit::Queries) bounds the membership queries.
    pub fn learn(&self, teacher: &mut dyn Teacher, limits: &Limits) -> Result<Learned> {
        self.learn_explained(teacher, limits, |_| Ok(()))
    }

    /// Like [`learn`](Self::learn), and shows each round to `explain`, whose error ends the run.
    pub fn learn_explained(
        &self,
        teacher: &mut dyn Teacher,
        limits: &Limits,
        mut explain: impl FnMut(&Round<'_>) -> Result<()>,
    ) -> Result<Learned> {
        let (limits, needs_audit) = (&limits.started(), teacher.needs_audit());
        if self.algorithm == Algorithm::Table {
            table::admit_alphabet(teacher.propositions().len(), 1)?;
        }
        let votes = self.votes.unwrap_or(1);
        if votes == 0 {
            return Err(Error::input("the number of votes must be at least 1"));
        }
        let oracle = &mut Oracle::new(teacher, self.journal.as_deref(), votes, limits)?;
        let sampler = &mut Sampler::new(&self.sampling, &oracle.propositions);
        if needs_audit {
            sampler.audit(oracle)?;
        }
        let student: &mut dyn Student = match self.algorithm {
            Algorithm::Symbolic => &mut symbolic::Symbolic::new(oracle)?,
            Algorithm::Table => &mut table::Table::new(oracle)?,
        };
        let (automaton, assurance) = rounds::run(student, oracle, sampler, &mut explain)?;
        let notes = unused_names(&automaton, &oracle.propositions).into_iter().collect();
        Ok(Learned { automaton, assurance, stats: oracle.stats, notes })
    }
}

/// A teacher that looks for other names than it lists finds them false everywhere, and so seems to enforce a constant.
fn unused_names(automaton: &Automaton, names: &Propositions) -> Option<Note> {
    let verdict = if automaton.violation().is_some() { "violated" } else { "satisfied" };
    (automaton.propositions().is_empty() && !names.is_empty()).then(|| {
        Note::from(format!(
            "none of the teacher's propositions matters, and the policy is always {verdict}; \
             see that the teacher reads the names that it lists"
        ))
    })
}

/// Why the last hypothesis was believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Assurance {
    /// The teacher said that it is right. From a [`SpecTeacher`], that is a proof.
    Confirmed,
    /// Sampling found no counterexample. That is no proof: a rare letter or a long delay may be missed.
    Sampled,
}

/// What a run cost. The counts are the same for any number of threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Sets that the teacher was asked about, samples and repeated votes included.
    pub membership_queries: u64,
    /// Hypotheses that were put to the teacher, or to sampling.
    pub equivalence_queries: u64,
    /// Questions that were not asked, because earlier answers settled them.
    pub inferred_answers: u64,
    /// Answers of earlier runs that were taken from the journal.
    pub journal_answers: u64,
    /// Random sets that hypotheses were tested on.
    pub samples: u64,
}

/// What a run cost and what came of it. It serialises as the file of `ksafe learn --stats`, and displays
/// as one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// What it cost. These keys stand beside the others in JSON.
    #[serde(flatten)]
    pub stats: Stats,
    /// Whether the result was only [sampled](Assurance::Sampled).
    pub sampled: bool,
    /// The arity of the canonical automaton.
    pub arity: usize,
    /// Its states.
    pub states: usize,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { stats: Stats { membership_queries, equivalence_queries, .. }, sampled, arity, states } =
            self;
        let assurance = if *sampled { "sampled" } else { "confirmed" };
        write!(f, "arity {arity}, states {states}, {assurance}; ")?;
        write!(f, "queries: {membership_queries} membership, {equivalence_queries} equivalence")
    }
}

/// The result of a learning run.
#[derive(Clone, Debug)]
pub struct Learned {
    automaton: Automaton,
    assurance: Assurance,
    stats: Stats,
    notes: Vec<Note>,
}

impl Learned {
    /// The canonical automaton, at the minimal arity.
    pub fn automaton(&self) -> &Automaton {
        &self.automaton
    }

    /// The automaton alone.
    pub fn into_automaton(self) -> Automaton {
        self.automaton
    }

    /// Whether the teacher confirmed it, or it was only sampled.
    pub fn assurance(&self) -> Assurance {
        self.assurance
    }

    /// Signs that the teacher does not work as it is meant to, for the user to see.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// What it cost.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// What it cost and what came of it, to print or to serialise.
    pub fn summary(&self) -> Summary {
        let (arity, states) = (self.automaton.arity(), self.automaton.state_count());
        Summary { stats: self.stats, sampled: self.assurance == Assurance::Sampled, arity, states }
    }
}
