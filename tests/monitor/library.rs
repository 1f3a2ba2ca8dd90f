//! Worked cases, limits and scale, through the library.

use fastrand::Rng;
use ksafe::logs::{LogMonitor, MemberReport, TraceOptions, read_signals, read_traces_from};
use ksafe::{Cancel, ErrorKind, Limit, Limits, Monitor, Spec, Trace, TraceSet};

use crate::compile;

const NONINTERFERENCE: &str = "forall x, y. o{0..31}_x = o{0..31}_y W i{0..31}_x != i{0..31}_y";

/// The traces and the position of the violation among traces such as `"a,b c"`, which has two steps.
fn verdict(formula: &str, traces: &[&str]) -> Option<(Vec<usize>, usize)> {
    let mut monitor = Monitor::new(&compile(formula), &Limits::default()).unwrap();
    let set =
        TraceSet::from_names(traces.iter().map(|trace| trace.split_whitespace().map(|step| step.split(','))));
    let found = monitor.add_traces(&set).unwrap();
    found.map(|found| (found.traces().to_vec(), found.position()))
}

#[test]
fn false_is_violated_by_a_trace_of_no_steps() {
    assert_eq!(verdict("forall x. false", &[""]), Some((vec![0], 0)));
    assert_eq!(verdict("forall x. false", &[]), None);
    assert_eq!(verdict("forall x. true", &["", "a"]), None);
}

#[test]
fn a_pending_obligation_is_a_violation_only_if_it_cannot_be_met() {
    assert_eq!(verdict("forall x. G(a_x -> X b_x)", &["- a"]), None);
    assert_eq!(verdict("forall x. G(a_x -> X false)", &["- a -"]), Some((vec![0], 2)));
}

#[test]
fn traces_are_extended_together() {
    let joint = "forall x, y. G(a_x -> X b_y) & G(c_x -> X !b_x)";
    assert_eq!(verdict(joint, &["a", "-", "c"]), Some((vec![0, 2], 1)));
}

#[test]
fn a_trace_that_has_ended_still_counts() {
    let formula = "forall x, y. a_x -> X X b_y";
    assert_eq!(verdict(formula, &["a", "- - -"]), Some((vec![0, 1], 3)));
    assert_eq!(verdict(formula, &["- - -", "a"]), Some((vec![0, 1], 3)));
}

#[test]
fn the_position_is_the_least_and_no_bystander_is_named() {
    let formula = "forall x, y. G(a_x <-> a_y) & G !b_x";
    assert_eq!(verdict(formula, &["a a a", "a a -", "a -"]), Some((vec![0, 2], 2)));
    assert_eq!(verdict(formula, &["a a", "a a,b"]), Some((vec![1], 2)));
}

#[test]
fn propositions_are_matched_by_name() {
    assert_eq!(verdict("forall x. G(a_x -> b_x)", &["other,b b,a a"]), Some((vec![0], 3)));
    assert_eq!(verdict("forall x. G(a_x -> b_x)", &["b a,b a"]), Some((vec![0], 3)));
    let mut monitor = Monitor::new(&compile("forall x. G(a_x -> b_x)"), &Limits::default()).unwrap();
    assert_eq!(monitor.step_by_names(["b", "other", "a"]).unwrap(), None);
    assert_eq!(monitor.step_by_names(["a"]).unwrap().unwrap().position(), 2);
    let lasso = TraceSet::lasso(monitor.propositions().clone(), random_traces(1, 1), 0).unwrap();
    assert_eq!(monitor.add_traces(&lasso).unwrap_err().kind(), ErrorKind::Input);
}

fn named(monitor: &Monitor, traces: &[Trace]) -> TraceSet {
    TraceSet::new(monitor.propositions().clone(), traces.to_vec())
}

fn random_traces(count: usize, steps: usize) -> Vec<Trace> {
    let mut rng = Rng::with_seed(1);
    let trace = |_| {
        let mut trace = Trace::new(64);
        (0..steps).for_each(|_| trace.push(&[rng.u64(..)]));
        trace
    };
    (0..count).map(trace).collect()
}

/// The memory limit stands in for a clock: a monitor that kept all pairs would pass it, and one that
/// scanned for partners would try 10^9 of them.
#[test]
fn many_traces_need_no_pairs() {
    let same = |set, a, b| format!("{a} =_{{{set}{{0..31}}}} {b}");
    let (inputs, outputs) = (same('i', 'x', 'y'), same('o', 'x', 'y'));
    let three = format!(
        "({outputs} | {} | {}) W !({inputs} & {})",
        same('o', 'x', 'z'),
        same('o', 'y', 'z'),
        same('i', 'x', 'z')
    );
    for (body, arity) in [
        (format!("{outputs} W !{inputs}"), 2),
        (format!("G({inputs} -> {outputs})"), 2),
        (format!("X G({inputs} -> X {outputs})"), 2),
        (format!("i0_x = i0_y -> G({inputs} -> {outputs})"), 2),
        (format!("G({inputs} -> {outputs}) W i0_x != i0_y"), 2),
        (three, 3),
    ] {
        let limits = Limits::default().with(Limit::Memory, 40 << 20);
        let mut monitor = Monitor::new(&compile(&format!("forall x, y, z. {body}")), &limits).unwrap();
        let mut traces = random_traces(40_000, 3);
        for flipped in ["o0", "o31"].into_iter().take(arity - 1) {
            let (mut planted, prop) = (traces[7].clone(), monitor.propositions().get(flipped).unwrap());
            planted.set(2, prop, !planted.holds(2, prop));
            traces.push(planted);
        }
        let found = monitor.add_traces(&named(&monitor, &traces)).unwrap().expect(&body);
        assert_eq!((found.traces(), found.position()), (&[7, 40_000, 40_001][..arity], 3), "{body}");
    }
}

#[test]
fn equality_of_512_outputs_is_monitored() {
    let automaton = compile("forall x, y. G o{0..511}_x = o{0..511}_y");
    let mut monitor = Monitor::new(&automaton, &Limits::default()).unwrap();
    let mut step = [u64::MAX; 8];
    for _ in 0..100 {
        monitor.start_trace().unwrap();
        assert_eq!(monitor.step(&step).unwrap(), None);
    }
    assert!(monitor.memory() < 4000);
    step[7] -= 1;
    monitor.start_trace().unwrap();
    assert_eq!(monitor.step(&step).unwrap().unwrap().traces(), [0, 100]);
}

#[test]
fn bits_beyond_the_propositions_are_ignored() {
    let mut monitor = Monitor::new(&compile("forall x. G !a_x"), &Limits::default()).unwrap();
    assert_eq!(monitor.step(&[]).unwrap(), None);
    assert_eq!(monitor.step(&[!1, 5]).unwrap(), None);
    assert_eq!(monitor.step(&[3]).unwrap().unwrap().witness().traces()[0].step(2), Some(&[1][..]));
}

#[test]
fn the_violation_is_the_same_for_any_number_of_threads() {
    let (automaton, traces) =
        (compile("forall x, y. G(i{0..15}_x = i{0..15}_y -> o_x = o_y)"), random_traces(3000, 30));
    let with_threads = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut monitor = Monitor::new(&automaton, &Limits::default()).unwrap();
        pool.install(|| monitor.add_traces(&named(&monitor, &traces)).unwrap().cloned().unwrap())
    };
    let first = with_threads(1);
    assert!([2, 2, 3, 8].into_iter().all(|threads| with_threads(threads) == first));
}

#[test]
fn after_a_limit_nothing_is_silently_missing() {
    let (automaton, traces) = (compile(NONINTERFERENCE), random_traces(1000, 20));
    let mut monitor = Monitor::new(&automaton, &Limits::default().with(Limit::Memory, 100_000)).unwrap();
    let failed = traces.chunks(1).position(|one| monitor.add_traces(&named(&monitor, one)).is_err()).unwrap();
    assert!(failed > 10 && monitor.trace_count() == failed);
    assert_eq!(monitor.step(&[0]).unwrap_err().kind(), ErrorKind::Limit(Limit::Memory));

    let cancel = Cancel::new();
    let mut monitor = Monitor::new(&automaton, &Limits::default().with_cancel(cancel.clone())).unwrap();
    cancel.cancel();
    assert_eq!(monitor.add_traces(&named(&monitor, &traces)).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_misspelt_name_shows_among_those_that_were_never_true() {
    let mut monitor =
        Monitor::new(&compile("forall x. G(request_x -> !alarm_x)"), &Limits::default()).unwrap();
    assert!(monitor.step_by_names(["request", "Alarm"]).unwrap().is_none());
    assert_eq!(monitor.never_true(), ["alarm"]);
}

#[test]
fn a_log_in_memory_reads_like_a_file() {
    let mut monitor = Monitor::new(&compile("forall x, y. G(a_x <-> a_y)"), &Limits::default()).unwrap();
    let text = "trace,a\nold,1\nnew,1\nold,1\nnew,0\n".as_bytes();
    let (options, limits) = Default::default();
    let log = ksafe::logs::read_traces_from(text, "runs", monitor.propositions(), &options, &limits).unwrap();
    assert_eq!(log.names, ["runs:old", "runs:new"]);
    assert_eq!(monitor.add_traces(&log.set).unwrap().map(|found| found.position()), Some(2));
}

#[test]
fn a_violation_displays_and_serialises_with_traces_counted_from_one() {
    let mut monitor = Monitor::new(&compile("forall x, y. G(a_x <-> a_y)"), &Limits::default()).unwrap();
    let found = monitor.add_traces(&TraceSet::from_names([[["a"]], [["b"]]])).unwrap().unwrap();
    assert!(found.to_string().starts_with("violation by traces 1 and 2 at position 1\n\nstep"), "{found}");
    let json = serde_json::to_string(found).unwrap();
    assert_eq!(json, r#"{"position":1,"traces":[1,2],"witness":{"traces":[[["a"]],[[]]]}}"#);
}

#[test]
fn what_cannot_apply_to_a_log_is_not_passed_over() {
    let (limits, plain) = (&Limits::default(), TraceOptions::default());
    let monitor = |options| LogMonitor::new(&compile("forall x. G a_x"), options, limits).unwrap();
    let (set, reset) = (TraceSet::from_names([[["a"]]]), plain.clone().with_reset("rst", true));
    assert!(monitor(&plain).with_shown(["a"]).read_set(&set).is_ok());
    assert!(monitor(&plain).with_shown(["aa"]).read_set(&set).unwrap_err().message().contains("`aa`"));
    assert!(monitor(&reset).read_set(&set).unwrap_err().message().contains("do not apply"));

    let falling = plain.clone().with_falling_edge(true);
    let log = read_traces_from(&b"a\n1\n"[..], "t.csv", set.propositions(), &falling, limits).unwrap();
    assert!(log.notes[0].contains("has no effect"));
    let report = MemberReport::new(&Spec::parse("forall x, y. G(d_x = d_y)").unwrap(), &log, limits).unwrap();
    assert!(report.notes()[0].ends_with("never hold in the traces: d"));

    let table = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    std::fs::write(&table, "trace,a\n1,0\n").unwrap();
    let error = read_signals([table.path()], &plain.with_trace_column("run"), limits).unwrap_err();
    assert!(error.message().contains("no column `run`"), "{error}");
}
