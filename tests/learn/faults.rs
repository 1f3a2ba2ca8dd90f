//! Teachers that are wrong, and runs that are cut short.

use ksafe::learn::{Algorithm, ClosureTeacher, Learner, Verdict};
use ksafe::{Cancel, ErrorKind, Limit, TraceSet};

use crate::support::limits;
use crate::teachers::{PAPER, Scripted, learn, noninterference};

#[test]
fn a_repeated_counterexample_is_shown_as_none() {
    for &algorithm in Algorithm::ALL {
        let same = || TraceSet::from_names([[vec!["a"], vec!["a"]], [vec!["a"], vec![]]]);
        let mut teacher = Scripted::new(PAPER, move |_, _| Verdict::Counterexample(same()));
        let error = learn(algorithm, &mut teacher).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::External);
        assert!(error.message().contains("counterexample is none"), "{error}");
        assert_eq!(error.witness(), Some(&same()));
        assert_eq!(teacher.hypotheses.len(), 2);
    }
}

#[test]
fn a_counterexample_must_be_traces_of_one_length() {
    for traces in [vec![], vec![vec![vec!["a"]], vec![]]] {
        let set = TraceSet::from_names(traces);
        let mut teacher = Scripted::new(PAPER, move |_, _| Verdict::Counterexample(set.clone()));
        let error = learn(Algorithm::Symbolic, &mut teacher).unwrap_err();
        assert!(error.message().contains("of one length"), "{error}");
    }
}

#[test]
fn a_bad_set_with_a_fine_extension_is_shown_with_both_answers() {
    fn differs(set: &TraceSet, step: usize) -> bool {
        (1..set.traces().len()).any(|trace| set.holds(trace, step, "a") != set.holds(0, step, "a"))
    }
    let forgetful: [fn(&TraceSet) -> bool; 4] = [
        |set| set.step_count() > 0 && differs(set, set.step_count() - 1),
        |set| set.step_count() == 1 && differs(set, 0),
        |set| set.step_count() == 1 && set.holds(0, 0, "a"),
        |set| set.step_count() == 0,
    ];
    for (is_bad, &algorithm) in forgetful.into_iter().flat_map(|f| Algorithm::ALL.iter().map(move |a| (f, a)))
    {
        let error = learn(algorithm, &mut ClosureTeacher::new(["a"], is_bad)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::External);
        assert!(error.message().contains("this set bad:") && error.message().contains("this set not bad:"));
    }
}

#[test]
fn the_query_limit_is_kept_to_the_query() {
    for &algorithm in Algorithm::ALL {
        let mut teacher = Scripted::honest(&noninterference(3));
        let learner = Learner::default().with_algorithm(algorithm);
        let error = learner.learn(&mut teacher, &limits().with(Limit::Queries, 20)).unwrap_err();
        assert_eq!((error.kind(), teacher.answers.len()), (ErrorKind::Limit(Limit::Queries), 20));
    }
}

#[test]
fn no_question_follows_a_cancellation() {
    let (cancel, mut asked) = (Cancel::new(), 0);
    let is_bad = |_: &TraceSet| {
        asked += 1;
        cancel.cancel();
        false
    };
    let limits = limits().with_cancel(cancel.clone());
    let error = Learner::default().learn(&mut ClosureTeacher::new(["a"], is_bad), &limits).unwrap_err();
    assert_eq!((error.kind(), asked), (ErrorKind::Cancelled, 1));
}
