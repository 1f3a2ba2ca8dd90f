//! Errors, limits, cancelling and threads.

use std::sync::{Arc, atomic::AtomicBool, mpsc};
use std::{thread, time::Duration};

use crate::common::*;
use ksafe::{Automaton, Cancel, Error, ErrorKind, Limit, Limits, Monitor, ParseOptions, Progress, Spec};
use rayon::prelude::*;

/// Its automaton has more than 2^40 states.
const HUGE: &str = "forall x. G(a_x -> X[40] b_x)";

#[test]
fn kinds_and_places() {
    let error = Spec::parse("forall x.\n  G(a_x & & b_x)").unwrap_err();
    let place = error.location().unwrap();
    assert_eq!((error.kind(), place.line, place.column, error.file()), (ErrorKind::Input, 2, Some(11), None));
    assert_eq!(kind(ksafe::compile("forall x. exists y. G(a_x = a_y)")), Some(ErrorKind::Unsupported));
    assert_eq!(
        kind(Spec::from_file("absent.hltl", &ParseOptions::default(), &limits())),
        Some(ErrorKind::Io)
    );
    let live = spec("forall x. F a_x");
    let error = live.compile(&limits()).unwrap_err();
    assert_eq!(
        (error.kind(), live.violating_tuple(error.witness().unwrap(), &limits()).unwrap()),
        (ErrorKind::NotSafety, Some(vec![0]))
    );
    let mine = Error::new(ErrorKind::External, "mine").with_witness(set("a"));
    assert_eq!((mine.message(), mine.clone().witness()), ("mine", Some(&set("a"))));
}

#[test]
fn each_limit_names_itself() {
    for (limit, most, text) in [
        (Limit::States, 100, HUGE),
        (Limit::Nodes, 100, "forall x, y. G(d[0..255]_x = d[0..255]_y)"),
        (Limit::Time, 20, HUGE),
        (Limit::Delay, 39, HUGE),
        (Limit::Nesting, 2, "forall x. X(X(X(X a_x)))"),
        (Limit::Quantifiers, 1, AGREE),
        (Limit::Propositions, 1, NONINTERFERENCE),
        (Limit::GuardSize, 1, "forall x. G(a_x & b_x | b_x & c_x | a_x & c_x)"),
    ] {
        let l = &limits().with(limit, most);
        let text =
            Spec::parse_with(text, &ParseOptions::default(), l).and_then(|spec| spec.compile(l)?.to_text(l));
        assert_eq!((kind(text), l.get(limit)), (Some(ErrorKind::Limit(limit)), most));
    }
    let read = Spec::from_file(
        "tests/released/stored/index.tsv",
        &ParseOptions::default(),
        &limits().with(Limit::FileSize, 8),
    );
    assert_eq!(kind(read), Some(ErrorKind::Limit(Limit::FileSize)));
    assert!(matches!(
        kind(spec(HUGE).compile(&limits().with(Limit::Memory, 1 << 20))),
        Some(ErrorKind::Limit(_))
    ));
    let hour = limits().with_time(Duration::from_secs(3600));
    assert!(
        hour.remaining().is_none()
            && hour.started().remaining().is_some()
            && hour.get(Limit::Queries) == u64::MAX
    );
}

#[test]
fn cancel_from_another_thread() {
    let (cancel, (working, wait)) = (Cancel::new(), mpsc::channel());
    let watched =
        limits().with_cancel(cancel.clone()).with_progress(move |Progress { counted, count, .. }| {
            let _ = working.send((counted.to_owned(), count));
        });
    let worker = thread::spawn(move || kind(spec(HUGE).compile(&watched)));
    wait.recv().unwrap();
    cancel.cancel();
    assert_eq!((worker.join().unwrap(), cancel.is_cancelled()), (Some(ErrorKind::Cancelled), true));
    assert_eq!(
        kind(limits().with_cancel(Arc::new(AtomicBool::new(true)).into()).check()),
        Some(ErrorKind::Cancelled)
    );
}

#[test]
fn threads_do_not_show() -> Outcome {
    fn shared<T: Send + Sync + Clone + std::fmt::Debug + 'static>() {}
    fn sent<T: Send>() {}
    shared::<(
        Automaton,
        Spec,
        Limits,
        Error,
        Cancel,
        ksafe::TraceSet,
        ksafe::Circuit,
        ksafe::automata::Dfa,
        ksafe::automata::Nfa,
    )>();
    sent::<(Monitor, ksafe::learn::Learner, ksafe::check::Problem)>();
    let job = |n: usize| {
        let formula = spec(&format!("forall x, y. G(i[0..{n}]_x = i[0..{n}]_y -> X[{}] o_x = o_y)", n % 8));
        let automaton = formula.compile(&limits()).unwrap();
        assert!(formula.equivalent(&automaton.clone().into(), &limits()).unwrap().holds());
        automaton.to_string()
    };
    let expected: Vec<_> = (1..=16).map(job).collect();
    let spawned: Vec<_> = (1..=16).map(|n| thread::spawn(move || job(n))).collect();
    assert!(spawned.into_iter().map(|thread| thread.join().unwrap()).eq(expected.clone()));
    for threads in [1, 4] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        assert_eq!(pool.install(|| (1..=16).into_par_iter().map(job).collect::<Vec<_>>()), expected);
    }
    Ok(())
}
