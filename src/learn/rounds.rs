//! The loop that both algorithms share: conjecture, test, learn from the counterexample.
//!
//! Each lesson adds a node or raises the arity, and a regular k-safety property bounds both, so the loop
//! ends. A hypothesis stands only if it also fits every earlier answer and is permutation-complete. Then
//! it defines a property of sets, and compiling it gives that property's canonical automaton.

use ksafe_core::{ErrorKind, Limit, Limits, Result, TraceSet};

use super::critic::Critic;
use super::oracle::Oracle;
use super::sampling::Sampler;
use super::word::Word;
use super::{Assurance, Hypothesis, Verdict};
use crate::Automaton;

/// An algorithm that makes hypotheses.
pub(super) trait Student {
    fn hypothesis(&self) -> &Hypothesis;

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
    outcome: &'a Outcome,
}

impl Round<'_> {
    /// The hypothesis.
    pub fn hypothesis(&self) -> &Hypothesis {
        self.student.hypothesis()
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

fn weigh(verdict: Verdict, critic: &mut Critic<'_, '_>, sampler: &mut Sampler) -> Result<Outcome> {
    let assurance = match verdict {
        Verdict::Counterexample(set) => return Ok(Outcome::Refuted(critic.examine(&set)?, "the teacher")),
        Verdict::Equivalent => Assurance::Confirmed,
        Verdict::Unknown => match sampler.counterexample(critic)? {
            Some(word) => return Ok(Outcome::Refuted(word, "sampling")),
            None => Assurance::Sampled,
        },
    };
    Ok(if let Some(word) = critic.review_answers(assurance)? {
        Outcome::Refuted(word, "an earlier answer")
    } else if let Some(word) = critic.missed_permutation()? {
        Outcome::Refuted(word, "the check for permutation-completeness")
    } else {
        Outcome::Stands(critic.canonical()?, assurance)
    })
}

fn test(hypothesis: &Hypothesis, oracle: &mut Oracle<'_>, sampler: &mut Sampler) -> Result<Outcome> {
    let critic = &mut Critic::new(hypothesis, oracle);
    match critic.oracle.recall_verdict(hypothesis).map(|verdict| weigh(verdict, critic, sampler)) {
        // A mistaken verdict in the journal must not doom every later run.
        Some(Err(error)) if error.kind() == ErrorKind::External => {}
        Some(outcome) => return outcome,
        None => {}
    }
    weigh(critic.oracle.verdict(hypothesis)?, critic, sampler)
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
        oracle.limits.admit(Limit::States, student.hypothesis().state_count())?;
        let outcome = test(student.hypothesis(), oracle, sampler)?;
        oracle.limits.tell(|| {
            let (hypothesis, queries) = (student.hypothesis(), oracle.stats.membership_queries);
            let (arity, states, nodes) = (hypothesis.arity(), hypothesis.state_count(), hypothesis.nodes.len());
            let end = match &outcome {
                Outcome::Refuted(_, source) => format!("a counterexample from {source}"),
                Outcome::Stands(..) => "it stands".to_owned(),
            };
            format!("round {number}: arity {arity}, {states} states, {nodes} nodes, {queries} queries so far; {end}")
        });
        explain(&Round { number, student, outcome: &outcome })?;
        match outcome {
            Outcome::Stands(automaton, assurance) => return Ok((automaton, assurance)),
            Outcome::Refuted(word, _) => {
                oracle.limits.admit(Limit::Quantifiers, word.arity())?;
                student.learn_from(word, oracle)?;
            }
        }
    }
}
