//! The monitor against one that tries every tuple, and every letter after the end of a trace.

use std::collections::BTreeSet;

use fastrand::Rng;
use ksafe::automata::Dfa;
use ksafe::{Automaton, Heuristic, Limits, Monitor, Trace, TraceSet, Violation};

use crate::compile;

/// Each reaches another part: keys, several keys, a baseline state, leaving it, and ended traces.
pub const BODIES: &[&str] = &[
    "c_x = c_y W x !=_{a, b} y",
    "(c_x = c_y W a_x != a_y) & (d_x = d_y W b_x != b_y)",
    "G(x =_{a, b} y -> x =_{c, d} y)",
    "G(x =_{a, b} y -> c_x = c_y) & G(x =_{c, b} y -> d_x = d_y)",
    "G(x =_{a, b} y -> c_x = c_y) & (d_x = d_y W a_x != a_y)",
    "X G(x =_{a, b} y -> c_x = c_y)",
    "G(x =_{a, b} y -> X c_x = c_y)",
    "G(x =_{a, b, d} y -> X X c_x = c_y)",
    "d_x = d_y -> G(x =_{a, b} y -> c_x = c_y)",
    "G(x =_{a, b} y -> c_x = c_y) W d_x != d_y",
    "X(d_x = d_y -> G(x =_{a, b} y -> X c_x = c_y))",
    "d_x = d_y -> X(a_x = a_y -> G(b_x = b_y -> c_x = c_y))",
    "G(a_x = a_y & b_x -> X c_x = c_y) W d_x != d_y",
    "d_x = d_y & d_y = d_z -> G(x =_{a} y & y =_{a} z -> x =_{b, c} y | x =_{b, c} z | y =_{b, c} z)",
    "(a_x & b_x & !a_y) -> G(c_x & d_x -> d_y | b_y)",
    "G(a_x & d_x -> X b_y) & G(c_x & d_x -> X !b_x)",
    "(a_x & b_x -> X X c_y) & (d_x & b_x -> X X !c_x)",
    "a_x & !a_y -> X X (b_x & c_x -> d_y & X (b_x | c_y))",
    "G(x !=_{b, c, d} y | a_x = a_y | X d_x = d_y)",
    "(x =_{c, d} y | x =_{c, d} z | y =_{c, d} z) W (x !=_{a, b} y | x !=_{a, b} z)",
    "G(x =_{a, b} y & y =_{a, b} z -> x =_{c, d} y | x =_{c, d} z | y =_{c, d} z)",
    "G(x =_{a, b} y & x =_{c} z & d_z & !d_x -> X (a_x = a_z | b_y))",
    "a_x & !a_y & b_z & !b_x & !b_y -> X G(c_x & !c_y -> X d_z)",
    "G(a_x & b_x -> X (c_x | d_x))",
];

/// The least number of steps at which the tuple is bad, however its traces go on.
fn first_bad(dfa: &Dfa, tuple: &[&Trace]) -> Option<usize> {
    let width = dfa.propositions().len();
    let mut states = BTreeSet::from([dfa.initial()]);
    for step in 0.. {
        let ended = tuple.iter().filter(|trace| step >= trace.len()).count();
        if states.iter().all(|&state| dfa.is_accepting(state)) {
            return Some(step);
        } else if ended == tuple.len()
            || states.iter().any(|&state| dfa.is_sink(state) && !dfa.is_accepting(state))
        {
            break;
        }
        let mut targets = BTreeSet::new();
        for mut guesses in 0..1_u64 << (width * ended) {
            let mut words = [[0]; 3];
            for (word, trace) in words.iter_mut().zip(tuple) {
                word[0] = trace.step(step).map_or(guesses % (1 << width), |own| own[0]);
                guesses >>= if step < trace.len() { 0 } else { width };
            }
            targets
                .extend(states.iter().map(|&state| dfa.step(state, &words.each_ref().map(|word| &word[..]))));
        }
        states = targets;
    }
    None
}

/// The earliest violation among the tuples that hold the last trace.
pub fn earliest_with_last(dfa: &Dfa, traces: &[Trace]) -> Option<usize> {
    let mut tuples = vec![vec![traces.last()?]];
    for _ in 1..dfa.arity() {
        tuples = tuples
            .iter()
            .flat_map(|start| traces.iter().map(|trace| [start, &[trace][..]].concat()))
            .collect();
    }
    tuples.iter().filter_map(|tuple| first_bad(dfa, tuple)).min()
}

pub fn random_trace(rng: &mut Rng, propositions: usize, earlier: &[Trace]) -> Trace {
    let mut trace = rng.choice(earlier).cloned().unwrap_or_else(|| Trace::new(propositions));
    trace.truncate(rng.usize(..4));
    for _ in trace.len()..rng.usize(..6) {
        trace.push(&[rng.u64(..1 << propositions)]);
    }
    trace
}

fn replay(dfa: &Dfa, violation: &Violation, traces: &[Trace]) {
    let cut = |&number: &usize| {
        let mut trace = traces[number].clone();
        trace.truncate(violation.position());
        trace
    };
    let named: Vec<Trace> = violation.traces().iter().map(cut).collect();
    assert_eq!(violation.witness().traces(), named);
    let tuple: Vec<&Trace> = named.iter().cycle().take(dfa.arity()).collect();
    assert_eq!(first_bad(dfa, &tuple), Some(violation.position()));
}

fn online(automaton: &Automaton, traces: &[Trace], limits: &Limits) -> Option<Violation> {
    let mut monitor = Monitor::new(automaton, limits).unwrap();
    for trace in traces {
        monitor.start_trace().unwrap();
        for step in trace.steps() {
            monitor.step(step).unwrap();
        }
    }
    monitor.end_trace().unwrap().cloned()
}

fn offline(automaton: &Automaton, traces: &[Trace], batch: usize, limits: &Limits) -> Option<Violation> {
    let mut monitor = Monitor::new(automaton, limits).unwrap();
    for batch in traces.chunks(batch) {
        monitor.add_traces(&TraceSet::new(automaton.propositions().clone(), batch.to_vec())).unwrap();
    }
    monitor.violation().cloned()
}

/// Grows a set that has no violation, so that it gets large. Each trace that would spoil it is a test.
/// Returns how many did.
fn agree(text: &str, seed: u64, tries: usize, limits: &Limits) -> usize {
    let (automaton, mut rng) = (compile(text), Rng::with_seed(seed));
    let dfa = automaton.dfa();
    let (mut good, mut spoilers) = (Vec::new(), Vec::new());
    for _ in 0..if dfa.arity() > 2 { tries / 3 } else { tries } {
        good.push(random_trace(&mut rng, dfa.propositions().len(), &good));
        let Some(position) = earliest_with_last(dfa, &good) else { continue };
        for found in [online(&automaton, &good, limits), offline(&automaton, &good, rng.usize(1..30), limits)]
        {
            let found = found.unwrap_or_else(|| panic!("{text}, seed {seed}: missed in {good:?}"));
            assert_eq!(
                (found.position(), found.traces().last()),
                (position, Some(&(good.len() - 1))),
                "{text}, seed {seed}"
            );
            replay(dfa, &found, &good);
        }
        spoilers.extend(good.pop());
    }
    assert_eq!(
        (online(&automaton, &good, limits), offline(&automaton, &good, 1000, limits)),
        (None, None),
        "{text}, seed {seed}"
    );

    good.extend(spoilers.iter().take(3).cloned());
    rng.shuffle(&mut good);
    let earliest = (1..=good.len()).filter_map(|count| earliest_with_last(dfa, &good[..count])).min();
    let found = offline(&automaton, &good, rng.usize(1..30), limits);
    assert_eq!(found.as_ref().map(Violation::position), earliest, "{text}, seed {seed}");
    found.inspect(|found| replay(dfa, found, &good));
    spoilers.len()
}

pub fn quantified(body: &str) -> String {
    format!("forall x, y{}. {body}", if body.contains('z') { ", z" } else { "" })
}

#[test]
fn on_chosen_properties() {
    for body in BODIES {
        let violations: usize =
            (0..4).map(|seed| agree(&quantified(body), seed, 90, &Limits::default())).sum();
        assert!(violations > 0, "{body} was never violated");
    }
}

#[test]
fn with_each_shortcut_off() {
    for name in ["baseline-state", "cohorts", "partner-keys", "word-steps"] {
        let limits = Limits::default().without(name.parse::<Heuristic>().unwrap());
        let chosen = BODIES.iter().map(|&body| body.to_owned());
        let random = (0..60).map(|seed| random_body(&mut Rng::with_seed(seed), &['x', 'y'], 3));
        let violated = chosen
            .chain(random)
            .zip(0..)
            .filter(|(body, seed)| agree(&quantified(body), *seed, 45, &limits) > 0);
        assert!(violated.count() > 30, "without {name}");
    }
}

pub fn random_body(rng: &mut Rng, variables: &[char], depth: usize) -> String {
    let (name, x, y) = (rng.char('a'..='c'), rng.choice(variables).unwrap(), rng.choice(variables).unwrap());
    let guard = match rng.usize(..5) {
        0 => format!("{name}_{x}"),
        1 => format!("!{name}_{x}"),
        2 => format!("{name}_{x} != {name}_{y}"),
        3 => format!("{name}_{x} = {name}_{y}"),
        _ => format!("{x} =_{{a, {name}}} {y}"),
    };
    let (choice, mut operand) = (rng.usize(..7), || random_body(rng, variables, depth - 1));
    match choice {
        _ if depth == 0 => guard,
        0 => format!("X {}", operand()),
        1 | 2 => format!("G({guard} -> {})", operand()),
        3 => format!("({guard} -> X {})", operand()),
        4 => format!("({} W !{guard})", operand()),
        5 => format!("({} & {})", operand(), operand()),
        _ => format!("({} | {})", operand(), operand()),
    }
}

#[test]
fn on_random_properties() {
    let violated = (0..400).filter(|&seed| {
        let variables = if seed % 4 == 0 { &['x', 'y', 'z'][..] } else { &['x', 'y'] };
        agree(
            &quantified(&random_body(&mut Rng::with_seed(seed), variables, 3)),
            seed,
            45,
            &Limits::default(),
        ) > 0
    });
    assert!(violated.count() > 150);
}
