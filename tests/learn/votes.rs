//! Teachers that are sometimes wrong.

use ksafe::learn::{ClosureTeacher, Learner, Verdict};
use ksafe::{ErrorKind, Limit, TraceSet};

use crate::support::{compile, limits};
use crate::teachers::{PAPER, Scripted, noninterference};

fn differs(set: &TraceSet) -> bool {
    let differs = |trace, step| set.holds(trace, step, "a") != set.holds(0, step, "a");
    (0..set.step_count()).any(|step| (1..set.traces().len()).any(|trace| differs(trace, step)))
}

#[test]
fn votes_outweigh_one_wrong_answer_in_twenty() {
    for seed in 0..3 {
        let learn = |votes| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut teacher = ClosureTeacher::new(["a", "b"], |set| differs(set) != (rng.u32(..20) == 0));
            Learner::default().with_votes(votes).learn(&mut teacher, &limits().with(Limit::Queries, 100_000))
        };
        assert_eq!(learn(1).unwrap_err().kind(), ErrorKind::External);
        assert_eq!(*learn(5).unwrap().automaton(), compile("forall x, y. G(a_x <-> a_y)"));
    }
}

#[test]
fn a_teacher_that_is_never_wrong_is_asked_as_often_as_there_are_votes() {
    let stats = |votes| {
        let mut teacher = Scripted::honest(&noninterference(3));
        let stats = Learner::default().with_votes(votes).learn(&mut teacher, &limits()).unwrap().stats();
        assert_eq!(stats.membership_queries as usize, teacher.answers.len());
        stats
    };
    assert_eq!(stats(4).membership_queries, 4 * stats(1).membership_queries);
    assert_eq!(stats(4).equivalence_queries, stats(1).equivalence_queries + 3);
}

#[test]
fn a_wrong_yes_and_a_wrong_counterexample_are_outvoted() {
    let mut asked = 0;
    let mut teacher = Scripted::new(PAPER, move |exact, hypothesis| {
        asked += 1;
        match asked % 3 {
            1 => Verdict::Equivalent,
            2 => Verdict::Counterexample(TraceSet::from_names([[["a"]]])),
            _ => ksafe::learn::Teacher::equivalence(exact, hypothesis, &limits()).unwrap(),
        }
    });
    let learned = Learner::default().with_votes(3).learn(&mut teacher, &limits()).unwrap();
    assert_eq!(*learned.automaton(), compile(PAPER));
}

#[test]
fn a_vote_that_nobody_wins_ends() {
    let mut answer = false;
    let mut teacher = ClosureTeacher::new(["a"], |_| {
        answer = !answer;
        answer
    });
    let error = Learner::default().with_votes(2).learn(&mut teacher, &limits()).unwrap_err();
    assert!(error.message().contains("cannot decide") && error.witness().is_some(), "{error}");
    let error = Learner::default().with_votes(0).learn(&mut teacher, &limits()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
}
