//! Teachers for the tests.

use ksafe::learn::{Algorithm, Hypothesis, Learned, Learner, SpecTeacher, Teacher, Verdict};
use ksafe::{Error, ErrorKind, Limits, Propositions, Result, TraceSet};

use crate::support::{limits, spec};

pub const PAPER: &str = "forall x, y. a_x & G(a_x <-> a_y)";

pub fn noninterference(width: usize) -> String {
    let same =
        |bus| (0..width).map(|j| format!("({bus}{j}_x <-> {bus}{j}_y)")).collect::<Vec<_>>().join(" & ");
    format!("forall x, y. ({}) W !({})", same("o"), same("i"))
}

pub fn exact(text: &str) -> SpecTeacher {
    SpecTeacher::new(&spec(text), &limits()).unwrap()
}

pub fn learn(algorithm: Algorithm, teacher: &mut dyn Teacher) -> Result<Learned> {
    Learner::default().with_algorithm(algorithm).learn(teacher, &limits())
}

type Judge = Box<dyn FnMut(&mut SpecTeacher, &Hypothesis) -> Verdict>;

/// Answers membership exactly and keeps a log. It judges hypotheses as it is told to.
pub struct Scripted {
    exact: SpecTeacher,
    names: Propositions,
    judge: Judge,
    pub answers: Vec<(TraceSet, bool)>,
    /// As JSON.
    pub hypotheses: Vec<String>,
    pub fails_after: usize,
}

impl Scripted {
    pub fn new(text: &str, judge: impl FnMut(&mut SpecTeacher, &Hypothesis) -> Verdict + 'static) -> Self {
        let (answers, hypotheses) = Default::default();
        let exact = exact(text);
        Self {
            names: exact.propositions().clone(),
            exact,
            judge: Box::new(judge),
            answers,
            hypotheses,
            fails_after: usize::MAX,
        }
    }

    pub fn honest(text: &str) -> Self {
        Self::new(text, |exact, hypothesis| exact.equivalence(hypothesis, &limits()).unwrap())
    }

    /// Honest, but lists its names in a random order.
    pub fn shuffled(text: &str, seed: u64) -> Self {
        let honest = Self::honest(text);
        let mut names: Vec<&str> = honest.names.iter().map(|(_, name)| name).collect();
        fastrand::Rng::with_seed(seed).shuffle(&mut names);
        Self { names: names.into_iter().collect(), ..honest }
    }

    pub fn without_equivalence(text: &str) -> Self {
        Self::new(text, |_, _| Verdict::Unknown)
    }
}

impl Teacher for Scripted {
    fn propositions(&self) -> &Propositions {
        &self.names
    }

    fn membership(&mut self, sets: &[TraceSet], limits: &Limits) -> Result<Vec<bool>> {
        if self.answers.len() >= self.fails_after {
            return Err(Error::new(ErrorKind::External, "killed"));
        }
        let answers = self.exact.membership(sets, limits)?;
        self.answers.extend(sets.iter().cloned().zip(answers.iter().copied()));
        Ok(answers)
    }

    fn equivalence(&mut self, hypothesis: &Hypothesis, _: &Limits) -> Result<Verdict> {
        self.hypotheses.push(serde_json::to_string(hypothesis).unwrap());
        Ok((self.judge)(&mut self.exact, hypothesis))
    }

    fn needs_audit(&self) -> bool {
        false
    }
}
