//! Rules that run side by side, and going on after a violation, against the monitor of one automaton.

use fastrand::Rng;
use ksafe::logs::{LogMonitor, MonitorReport, Policy, TraceOptions};
use ksafe::{Heuristic, Limits, ParseOptions, Propositions, Spec, Trace, TraceSet};

use crate::compile;
use crate::naive::{BODIES, earliest_with_last, quantified, random_body, random_trace};

pub fn sessions(set: &TraceSet) -> String {
    let mut text = String::new();
    for trace in set.traces() {
        text += "session start\n";
        for step in 0..trace.len() {
            let holding = set.propositions().iter().filter(|&(prop, _)| trace.holds(step, prop));
            text += &(holding.map(|(_, name)| name).collect::<Vec<_>>().join(",") + ";\n");
        }
        text += "session end\n";
    }
    text
}

pub fn monitor(text: &str, limits: &Limits) -> LogMonitor {
    LogMonitor::for_policy(
        Policy::from_text(text, &ParseOptions::default()),
        &TraceOptions::default(),
        limits,
    )
}

pub fn on_file(monitor: LogMonitor, log: &str) -> MonitorReport {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, log).unwrap();
    monitor.read_files([file.path()]).unwrap()
}

fn on_stream(monitor: LogMonitor, log: &str) -> MonitorReport {
    monitor.read_stream(log.as_bytes(), "log", |_| Ok(())).unwrap()
}

pub fn random_set(rng: &mut Rng, propositions: &Propositions, count: usize) -> TraceSet {
    let mut traces = Vec::new();
    (0..count).for_each(|_| traces.push(random_trace(rng, propositions.len(), &traces)));
    TraceSet::new(propositions.clone(), traces)
}

fn without(names: &[&str]) -> Limits {
    names.iter().map(|name| name.parse::<Heuristic>().unwrap()).fold(Limits::default(), Limits::without)
}

/// Rules that ask for something later, so that they often contradict each other before one fails.
fn demanding_rule(rng: &mut Rng, variables: &[char]) -> String {
    let mut literal = |names: &str| {
        let (name, variable) = (rng.choice(names.as_bytes()).unwrap(), rng.choice(variables).unwrap());
        format!("{}{}_{variable}", rng.choice(["", "!"]).unwrap(), char::from(*name))
    };
    let (trigger, more, wish, other) = (literal("ab"), literal("ab"), literal("c"), literal("cd"));
    match rng.usize(..5) {
        0 => format!("G({trigger} & {more} -> X {wish})"),
        1 => format!("({trigger} & {more} -> X X {wish})"),
        2 => format!("G({trigger} & {more} -> X X ({wish} | {other}))"),
        3 => format!("G({trigger} & {more} -> X c_x = c_y)"),
        _ => random_body(rng, variables, 2),
    }
}

#[test]
fn rules_side_by_side_find_what_their_product_finds() {
    let (mut joint, mut fine) = (0, 0);
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (variables, prefix) =
            if seed % 6 == 0 { (&['x', 'y', 'z'][..], "x, y, z") } else { (&['x', 'y'][..], "x, y") };
        let rule =
            |number| format!("rule r{number}: forall {prefix}. {};\n", demanding_rule(&mut rng, variables));
        let text: String = (0..2 + seed % 3).map(rule).collect();
        let spec = Spec::parse(&text).unwrap();
        let count = rng.usize(1..5);
        let log = sessions(&random_set(&mut rng, spec.propositions(), count));
        let whole = spec.closure(variables.len(), &Limits::default()).unwrap();
        for read in [on_file, on_stream] {
            let wanted =
                read(LogMonitor::new(&whole, &TraceOptions::default(), &Limits::default()).unwrap(), &log);
            for limits in [without(&["whole-automaton"]), without(&["whole-automaton", "common-escape"])] {
                let got = read(monitor(&text, &limits).with_arity(variables.len()), &log);
                let [position, wanted] =
                    [&got, &wanted].map(|report| report.violation().map(|found| found.position()));
                assert_eq!(position, wanted, "seed {seed}: {text}{log}");
                let Some(offence) = got.offences().first() else {
                    fine += 1;
                    continue;
                };
                assert!(
                    spec.membership(offence.violation().witness(), &limits).unwrap().is_bad(),
                    "seed {seed}"
                );
                joint += usize::from(offence.blame().unwrap().only_together());
            }
        }
    }
    assert!(joint > 30 && fine > 200, "{joint} failed only together, and {fine} not at all");
}

#[test]
fn forty_rules_need_no_product() {
    let rule = |n| {
        format!("rule r{n}: forall x, y. G(c{n}_x & c{n}_y -> X[{}] d{}_x = d{1}_y);\n", n % 4 + 1, n % 10)
    };
    let text: String = (0..40).map(rule).collect();
    let limits = Limits::default().with(ksafe::Limit::States, 2000);
    let log = "session start\nc7\n;\n;\n;\nd7\nsession end\nsession start\nc7\n;\n;\n;\n;\nsession end\n";
    let report = on_file(monitor(&text, &limits), log);
    assert!(
        report.to_string().starts_with("violation by traces 1 and 2 at position 5: rule `r7` (line 8) fails"),
        "{report}"
    );

    let clash = text + "rule up: forall x. G(p_x -> X[9] d0_x);\nrule down: forall x. G(q_x -> X[9] !d0_x);";
    let report =
        on_file(monitor(&clash, &limits), "session start\n;\np,c0\nsession end\nsession start\n;\np,q\n;\n");
    assert!(
        report.to_string().starts_with(
            "violation by trace 2 at position 2: rules `up` (line 41) and `down` (line 42) fail only together"
        ),
        "{report}"
    );
}

#[test]
fn a_wide_memory_is_a_derived_signal() {
    let text =
        "rule held: forall x. G(busy_x -> stable(v[0..63]_x));\nrule same: forall x, y. G(busy_x = busy_y);";
    let rows =
        |last: u64| format!("busy,v\n0,{}\n{}1,{last}\n", u64::MAX, format!("1,{}\n", u64::MAX).repeat(99));
    assert!(on_file(monitor(text, &Limits::default()), &rows(u64::MAX)).violation().is_none());
    let report = on_file(monitor(text, &Limits::default()), &rows(7)).to_string();
    assert!(
        report.starts_with("violation by trace 1 at position 101: rule `held` (line 1) fails"),
        "{report}"
    );
    assert!(report.contains("v[0..63]") && !report.contains("derived"), "{report}");
}

#[test]
fn each_offending_trace_is_reported_once_and_then_left_out() {
    let mut offences = 0;
    for (body, seed) in BODIES.iter().flat_map(|body| [body; 2]).zip(0..) {
        let (text, mut rng) = (quantified(body), Rng::with_seed(seed));
        let automaton = compile(&text);
        let set = random_set(&mut rng, automaton.propositions(), if automaton.arity() > 2 { 25 } else { 70 });
        let (mut kept, mut wanted) = (Vec::<Trace>::new(), Vec::new());
        for (number, trace) in set.traces().iter().enumerate() {
            kept.push(trace.clone());
            if let Some(position) = earliest_with_last(automaton.dfa(), &kept) {
                wanted.push((number, position));
                kept.pop();
            }
        }
        for (read, limits) in
            [(on_file as fn(_, &str) -> _, without(&[])), (on_stream, without(&["whole-automaton"]))]
        {
            let report =
                read(monitor(&text, &limits).with_arity(automaton.arity()).with_all(true), &sessions(&set));
            let found = report.offences().iter().map(|offence| offence.violation());
            let got: Vec<_> =
                found.map(|found| (*found.traces().last().unwrap(), found.position())).collect();
            assert_eq!(
                (got, report.trace_count()),
                (wanted.clone(), set.traces().len()),
                "{text}, seed {seed}"
            );
        }
        offences += wanted.len();
    }
    assert!(offences > 500);
}
