//! Teachers that are wrong, and runs that are cut short.

use ksafe::learn::{Algorithm, ClosureTeacher, FallibleTeacher, Learner, Verdict};
use ksafe::{Cancel, Error, ErrorKind, Limit, TraceSet};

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

#[test]
fn a_closures_error_comes_through_whenever_it_happens() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for answers in [0, 3, 40, 150] {
        let mut left = 0..answers;
        let mut teacher = FallibleTeacher::new(["a", "b"], |set| match left.next() {
            Some(_) => Ok((0..set.traces().len()).any(|trace| set.holds(trace, 1, "a"))),
            None => Err(Error::external(std::fmt::Error)),
        });
        let error = Learner::default().with_journal(&path).learn(&mut teacher, &limits()).unwrap_err();
        assert!(error.downcast_ref::<std::fmt::Error>().is_some(), "{error}");
    }
}

#[test]
fn a_teacher_whose_names_never_matter_draws_a_note() {
    let notes = |name: &str| {
        let is_bad = |set: &TraceSet| (0..set.traces().len()).any(|trace| set.holds(trace, 0, name));
        Learner::default()
            .learn(&mut ClosureTeacher::new(["a", "b"], is_bad), &limits())
            .unwrap()
            .notes()
            .to_vec()
    };
    assert_eq!(notes("a"), []);
    assert!(notes("A")[0].contains("none of the teacher's propositions matters"));
}
