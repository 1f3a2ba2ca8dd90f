//! Teachers of our own, journals, and snapshots of what was learned.

use std::{fmt, process::Command, time::Duration};

use crate::common::*;
use ksafe::learn::{
    Algorithm, Assurance, ClosureTeacher, Hypothesis, Learner, PersonTeacher, ProgramTeacher,
};
use ksafe::learn::{Sampling, SpecTeacher, Teacher, Verdict};
use ksafe::{Error, ErrorKind, Limit, Limits, Propositions, Result, TraceSet};

#[derive(Debug)]
struct Unplugged;

impl fmt::Display for Unplugged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("unplugged")
    }
}

impl std::error::Error for Unplugged {}

/// Knows noninterference, and breaks down after `budget` answers.
struct Device {
    names: Propositions,
    budget: u64,
}

fn device(budget: u64) -> Device {
    Device { names: ["i", "o"].into_iter().collect(), budget }
}

impl Teacher for Device {
    fn propositions(&self) -> &Propositions {
        &self.names
    }

    fn membership(&mut self, sets: &[TraceSet], limits: &Limits) -> Result<Vec<bool>> {
        limits.check()?;
        assert!(sets.len() <= self.batch_size());
        self.budget = self.budget.checked_sub(sets.len() as u64).ok_or_else(|| Error::external(Unplugged))?;
        Ok(sets.iter().map(leaks).collect())
    }

    fn equivalence(&mut self, hypothesis: &Hypothesis, limits: &Limits) -> Result<Verdict> {
        assert_eq!(
            (hypothesis.propositions(), hypothesis.to_dfa(limits)?.arity()),
            (&self.names, hypothesis.arity())
        );
        assert_eq!(serde_json::to_value(hypothesis).map_err(Error::external)?["arity"], hypothesis.arity());
        assert!(hypothesis.state_count() > 0 && !hypothesis.to_text(limits)?.is_empty());
        let wrong =
            |pair: &TraceSet| leaks(pair) != (hypothesis.arity() > 1 && hypothesis.accepts(pair).unwrap());
        Ok((1..=3).flat_map(all_pairs).find(wrong).map_or(Verdict::Equivalent, Verdict::Counterexample))
    }

    fn batch_size(&self) -> usize {
        2
    }

    fn needs_audit(&self) -> bool {
        false
    }
}

#[test]
fn own_teacher_fails_and_resumes() -> Outcome {
    for algorithm in [Algorithm::Symbolic, Algorithm::Table] {
        assert!(
            Algorithm::ALL.contains(&algorithm) && algorithm.to_string().parse::<Algorithm>()? == algorithm
        );
        let (folder, learner, mut rounds) =
            (tempfile::tempdir()?, Learner::default().with_algorithm(algorithm), Vec::new());
        let whole = learner.learn_explained(&mut device(u64::MAX), &limits(), |round| {
            rounds.push((round.hypothesis().arity(), round.counterexample().is_some()));
            round.to_text(&limits()).map(drop)
        })?;
        assert_eq!((whole.automaton(), whole.assurance()), (&policy(NONINTERFERENCE), Assurance::Confirmed));
        assert!(
            rounds[0] == (1, true)
                && rounds.last() == Some(&(2, false))
                && whole.stats().equivalence_queries >= 2
                && whole.stats().samples == 0
        );

        let (learner, total) =
            (learner.with_journal(folder.path().join("answers.jsonl")), whole.stats().membership_queries);
        let mut first = device(total / 2);
        let error = learner.learn(&mut first, &limits()).unwrap_err();
        assert!(error.kind() == ErrorKind::External && error.downcast_ref::<Unplugged>().is_some());
        let resumed = learner.learn(&mut device(u64::MAX), &limits())?;
        assert!(resumed.stats().journal_answers > 0 && resumed.stats().membership_queries < total);
        assert_eq!(learner.learn(&mut device(0), &limits())?.into_automaton(), resumed.into_automaton());
        assert_eq!(
            kind(learner.learn(&mut ClosureTeacher::new(["other"], leaks), &limits())),
            Some(ErrorKind::Input)
        );
    }
    Ok(())
}

#[test]
fn closure_is_snapshotted() -> Outcome {
    let learner = Learner::default()
        .with_sampling(Sampling::default().with_seed(7).with_samples(2000).with_traces(3).with_steps(6));
    let learned = learner.learn(&mut ClosureTeacher::new(["i", "unused", "o"], leaks), &limits())?;
    assert_eq!((learned.automaton(), learned.assurance()), (&policy(NONINTERFERENCE), Assurance::Sampled));
    assert_eq!(serde_json::to_value(learned.stats())?["inferred_answers"], learned.stats().inferred_answers);
    insta::assert_snapshot!("text", learned.automaton());
    insta::assert_json_snapshot!("json", learned.automaton());
    for snapshot in [
        include_str!("snapshots/released__learning__text.snap"),
        include_str!("snapshots/released__learning__json.snap"),
    ] {
        assert_eq!(ksafe::Automaton::load(snapshot, &limits())?, *learned.automaton());
    }
    Ok(())
}

#[test]
fn other_teachers() -> Outcome {
    let (l, learner) = (&limits(), Learner::default());
    let wide = spec("forall x, y. (o[0..15]_x = o[0..15]_y) W (i[0..15]_x != i[0..15]_y)");
    let mut exact = SpecTeacher::new(&wide, l)?;
    assert_eq!(learner.learn(&mut exact, l)?.into_automaton(), wide.compile(l)?);
    assert_eq!(
        kind(learner.learn(&mut exact, &limits().with(Limit::Queries, 5))),
        Some(ErrorKind::Limit(Limit::Queries))
    );
    assert_eq!(
        kind(learner.learn(&mut ClosureTeacher::new(["a"], |set| set.step_count() == 1), l)),
        Some(ErrorKind::External)
    );
    assert_eq!(PersonTeacher::new(["a"], &b"y\n"[..], Vec::new())?.membership(&[set("a")], l)?, [true]);
    if cfg!(unix) {
        let script = r#"read l; echo '{"propositions":["a"]}'; while read l; do echo '{"bad":[true]}'; done"#;
        let mut program = ProgramTeacher::start_in_shell(script, Duration::from_secs(60), l)?;
        assert_eq!(learner.learn(&mut program, l)?.into_automaton(), policy("forall x. false"));
        assert!(ProgramTeacher::start(Command::new("false"), Duration::from_secs(60), l).is_err());
    }
    Ok(())
}

/// The journals in `stored` are of noninterference. A later learner may ask new questions, but must read them.
#[test]
fn stored_journals_resume() -> Outcome {
    for (algorithm, name) in [(Algorithm::Table, "table.jsonl"), (Algorithm::Symbolic, "symbolic.jsonl")] {
        let folder = tempfile::tempdir()?;
        std::fs::copy(format!("tests/released/stored/{name}"), folder.path().join(name))?;
        let learner = Learner::default().with_algorithm(algorithm).with_journal(folder.path().join(name));
        let learned = learner.learn(&mut device(u64::MAX), &limits())?;
        assert!(*learned.automaton() == policy(NONINTERFERENCE) && learned.stats().journal_answers > 0);
    }
    Ok(())
}
