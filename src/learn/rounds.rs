//! The loop that both algorithms share: conjecture, test, learn from the counterexample.
//!
//! The lessons that go to rules are bounded. Each further one adds a node or raises the arity, and a regular
//! k-safety property bounds both, so the loop ends.
//!
//! A hypothesis stands only if it also fits every earlier answer and is permutation-complete. Then
//! it defines a property of sets, and compiling it gives that property's canonical automaton.

use std::ops::ControlFlow::{self, Break, Continue};

use ksafe_core::{Limit, Limits, Result, TraceSet};

use super::critic::Critic;
use super::hypothesis::Form;
use super::oracle::Oracle;
use super::sampling::Sampler;
use super::word::Word;
use super::{Assurance, Hypothesis, Verdict};
use crate::Automaton;

/// An algorithm that makes hypotheses.
pub(super) trait Student {
    fn hypothesis(&self, oracle: &Oracle<'_>) -> Hypothesis;

    /// Takes a tuple on which the hypothesis is wrong, or a bad one of a higher arity.
    fn learn_from(&mut self, counterexample: Word, oracle: &mut Oracle<'_>) -> Result<()>;

    /// The observation table, if it keeps one.
    fn table(&self) -> Option<String> {
        None
    }
}

enum Outcome {
    /// A counterexample, and where it is from.
    Refuted(Word, &'static str),
    Stands(Automaton, Assurance),
}

/// One hypothesis, and what became of it.
pub struct Round<'a> {
    number: usize,
    student: &'a dyn Student,
    hypothesis: &'a Hypothesis,
    outcome: &'a Outcome,
}

impl Round<'_> {
    /// The hypothesis.
    pub fn hypothesis(&self) -> &Hypothesis {
        self.hypothesis
    }

    /// The tuple that refutes it. `None` in the last round.
    pub fn counterexample(&self) -> Option<TraceSet> {
        match self.outcome {
            Outcome::Refuted(word, _) => Some(word.to_set(self.hypothesis().propositions())),
            Outcome::Stands(..) => None,
        }
    }

    /// The observation table if there is one, the hypothesis and the counterexample, for a person to read.
    pub fn to_text(&self, limits: &Limits) -> Result<String> {
        let hypothesis = self.hypothesis();
        let table = self.student.table().map_or(String::new(), |table| format!("Table:\n{table}\n"));
        let end = match self.outcome {
            Outcome::Stands(_, Assurance::Confirmed) => "The teacher confirms it.\n".to_owned(),
            Outcome::Stands(_, Assurance::Sampled) => "Sampling finds no counterexample.\n".to_owned(),
            Outcome::Refuted(word, source) => {
                let fault = match word.arity() > hypothesis.arity() {
                    true => format!("bad, and raises the arity to {}", word.arity()),
                    false if hypothesis.accepted_at(word).is_some() => "accepted, but not bad".to_owned(),
                    false => "bad, but not accepted".to_owned(),
                };
                format!("Counterexample from {source} ({fault}):\n{}", word.to_set(hypothesis.propositions()))
            }
        };
        Ok(format!(
            "== Round {} ==\n\n{table}Hypothesis:\n{}\n{end}",
            self.number,
            hypothesis.to_text(limits)?
        ))
    }
}

impl std::fmt::Debug for Round<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Round").field("number", &self.number).finish_non_exhaustive()
    }
}

/// What the teacher makes of the hypothesis: a lesson, or else whether it said yes. A counterexample can be checked,
/// so it counts at once. A yes cannot, so it takes as many as there are votes, and so does a failure.
fn consult(critic: &mut Critic<'_, '_>) -> Result<ControlFlow<Word, Assurance>> {
    let (votes, mut yeses, mut faults) = (critic.oracle.votes, 0, 0);
    while yeses < votes {
        match critic.oracle.verdict(critic.hypothesis)? {
            Verdict::Equivalent => yeses += 1,
            Verdict::Unknown => return Ok(Continue(Assurance::Sampled)),
            Verdict::Counterexample(set) => {
                if let Some(lesson) = critic.examine(&set)? {
                    return Ok(Break(lesson));
                }
                let objection = critic.objection(&set)?;
                faults += 1;
                if faults == votes {
                    return Err(objection);
                }
            }
        }
    }
    Ok(Continue(Assurance::Confirmed))
}

/// A journal can refute a hypothesis, but only the teacher of this run can let one stand.
fn test(hypothesis: &Hypothesis, oracle: &mut Oracle<'_>, sampler: &mut Sampler) -> Result<Outcome> {
    let critic = &mut Critic::new(hypothesis, oracle);
    while let Some(set) = critic.oracle.stored_counterexample() {
        if let Some(word) = critic.examine(&set)? {
            return Ok(Outcome::Refuted(word, "the journal"));
        }
    }
    let assurance = match consult(critic)? {
        Break(word) => return Ok(Outcome::Refuted(word, "the teacher")),
        Continue(assurance) => assurance,
    };
    if assurance == Assurance::Sampled
        && let Some(word) = sampler.counterexample(critic)?
    {
        return Ok(Outcome::Refuted(word, "sampling"));
    }
    Ok(if let Some(word) = critic.review_answers(assurance)? {
        Outcome::Refuted(word, "an earlier answer")
    } else if let Some(word) = critic.missed_permutation()? {
        Outcome::Refuted(word, "the check for permutation-completeness")
    } else {
        Outcome::Stands(critic.canonical()?, assurance)
    })
}

pub(super) fn run(
    student: &mut dyn Student,
    oracle: &mut Oracle<'_>,
    sampler: &mut Sampler,
    explain: &mut dyn FnMut(&Round<'_>) -> Result<()>,
) -> Result<(Automaton, Assurance)> {
    let mut number = 0;
    loop {
        number += 1;
        let hypothesis = &student.hypothesis(oracle);
        oracle.limits.admit(Limit::States, hypothesis.state_count())?;
        let outcome = test(hypothesis, oracle, sampler)?;
        oracle.limits.tell(|| {
            let (arity, states, queries) =
                (hypothesis.arity(), hypothesis.state_count(), oracle.stats.membership_queries);
            let parts = match hypothesis.form() {
                Form::Rules(rules, _) => format!("{} rules", rules.len()),
                Form::Diagram(diagram, _) => format!("{} nodes", diagram.nodes.len()),
            };
            let end = match &outcome {
                Outcome::Refuted(_, source) => format!("a counterexample from {source}"),
                Outcome::Stands(..) => "it stands".to_owned(),
            };
            format!(
                "round {number}: arity {arity}, {states} states, {parts}, {queries} queries so far; {end}"
            )
        });
        explain(&Round { number, student, hypothesis, outcome: &outcome })?;
        match outcome {
            Outcome::Stands(automaton, assurance) => return Ok((automaton, assurance)),
            Outcome::Refuted(word, _) => {
                oracle.limits.admit(Limit::Quantifiers, word.arity())?;
                student.learn_from(word, oracle)?;
            }
        }
    }
}
