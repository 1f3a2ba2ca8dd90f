//! The library's main calls, without the start of a process. Run with `cargo bench -p ksafe-benches`.
#![allow(missing_docs, reason = "criterion's macros define public functions")]

use criterion::{Criterion, criterion_group, criterion_main};
use ksafe::{Automaton, Limits, Spec};

fn all(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(" & ")
}

/// One formula for each kind of size: none, wide guards, many successors, many states.
fn formulas() -> [(&'static str, String); 5] {
    let bodies = [
        ("small", "(o_x <-> o_y) W !(i_x <-> i_y)".to_owned()),
        ("ni 1024", "o{0..1023}_x = o{0..1023}_y W i{0..1023}_x != i{0..1023}_y".to_owned()),
        ("wires 512", format!("G({})", all(512, |j| format!("(i{j}_x = i{j}_y -> o{j}_x = o{j}_y)")))),
        ("lanes 8", all(8, |j| format!("(o{j}_x = o{j}_y W i{j}_x != i{j}_y)"))),
        ("history 8", "G((a_x & !a_y) -> X[8] (b_x -> b_y))".to_owned()),
    ];
    bodies.map(|(name, body)| (name, format!("forall x, y. {body}")))
}

fn calls(criterion: &mut Criterion) {
    let limits = &Limits::default();
    for (name, formula) in formulas() {
        let spec = Spec::parse(&formula).unwrap();
        let automaton = spec.compile(limits).unwrap();
        let (text, compiled) = (automaton.to_string(), Spec::from(automaton.clone()));
        let mut group = criterion.benchmark_group(name);
        group.bench_function("parse", |bencher| bencher.iter(|| Spec::parse(&formula).unwrap()));
        group.bench_function("compile", |bencher| bencher.iter(|| spec.compile(limits).unwrap()));
        group.bench_function("print", |bencher| bencher.iter(|| automaton.to_text(limits).unwrap()));
        group.bench_function("load", |bencher| bencher.iter(|| Automaton::load(&text, limits).unwrap()));
        group.bench_function("compare", |bencher| {
            bencher.iter(|| spec.equivalent(&compiled, limits).unwrap())
        });
    }
}

/// The steps that use all threads, on 531,442 states.
fn threads(criterion: &mut Criterion) {
    let limits = &Limits::default();
    let spec = Spec::parse("forall x, y. G((a_x & !a_y) -> X[12] (b_x -> b_y))").unwrap();
    let automaton = spec.compile(limits).unwrap();
    let dfa = automaton.dfa();
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut group = criterion.benchmark_group(format!("threads {threads}"));
        group.sample_size(10);
        let mut time = |name: &str, work: &(dyn Fn() + Sync)| {
            group.bench_function(name, |bencher| bencher.iter(|| pool.install(work)));
        };
        time("compile", &|| drop(spec.compile(limits).unwrap()));
        time("tighten", &|| drop(dfa.tighten(limits).unwrap()));
        time("permutation check", &|| assert!(dfa.missed_permutation(limits).unwrap().is_none()));
        time("equivalence", &|| assert!(dfa.shortest_difference(dfa, limits).unwrap().is_none()));
    }
}

criterion_group!(benches, calls, threads);
criterion_main!(benches);
