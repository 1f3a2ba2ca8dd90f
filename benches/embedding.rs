//! What a host pays: small calls on one and two threads, and its own variable order.
//! Run with `cargo bench -p ksafe-benches --bench embedding`. Each figure is the least of several rounds.

use std::hint::black_box;
use std::time::Instant;

use ksafe::embed::oxidd::bdd::{self, BDDFunction};
use ksafe::embed::oxidd::{BooleanFunction, Manager, ManagerRef};
use ksafe::embed::{Bridge, Mapping};
use ksafe::{Automaton, Limits, Result, Spec};

const ROUNDS: usize = 7;

fn least(mut seconds: impl FnMut() -> f64) -> f64 {
    (0..ROUNDS).map(|_| seconds()).fold(f64::MAX, f64::min)
}

fn timed<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    black_box(work());
    start.elapsed().as_secs_f64()
}

/// Wall time for each call, while so many threads make them.
fn each_call(threads: usize, call: &(dyn Fn() + Sync)) -> f64 {
    const CALLS: usize = 2000;
    let work = || (0..CALLS).for_each(|_| call());
    least(|| timed(|| std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))))))
        / (CALLS * threads) as f64
}

fn small_calls(limits: &Limits) -> Result<()> {
    let spec = Spec::parse("forall x, y. (o_x <-> o_y) W !(i_x <-> i_y)")?;
    let (a, b) = (spec.compile(limits)?, ksafe::compile("forall x, y. G(H i_x = i_y -> o_x = o_y)")?);
    let calls: [(&str, &(dyn Fn() + Sync)); 3] = [
        ("==", &|| assert!(a == b)),
        ("tighten", &|| assert!(a.dfa().tighten(limits).is_ok())),
        ("compile", &|| assert!(spec.compile(limits).is_ok())),
    ];
    for (name, call) in calls {
        let [one, two] = [1, 2].map(|threads| 1e6 * each_call(threads, call));
        println!("{name:8} {one:6.1} µs on one thread, {two:6.1} µs on two");
    }
    Ok(())
}

/// The time for the predicates, and for taking the edges in again, in a fresh manager.
fn through_a_bridge(automaton: &Automaton, order: &[&str], limits: &Limits) -> Result<[f64; 2]> {
    let manager = bdd::new_manager(1 << 24, 1 << 16, 1);
    let mut numbers = manager.with_manager_exclusive(|manager| manager.add_vars(2 * order.len() as u32 + 4));
    let mut variable = || {
        let number = numbers.next().unwrap_or_default();
        manager
            .with_manager_shared(|manager| BDDFunction::var(manager, number))
            .expect("the manager is empty")
    };
    let mut mapping = Mapping::new();
    for (name, trace) in order.iter().flat_map(|&name| [(name, 0), (name, 1)]) {
        mapping = mapping.with_proposition(name, trace, variable());
    }
    mapping = mapping.with_state_bit(variable(), variable()).with_state_bit(variable(), variable());
    let bridge = Bridge::oxidd(&manager, &mapping)?;
    let out = timed(|| assert!(bridge.predicates(automaton, limits).is_ok()));
    let edges = bridge.edges(automaton, limits)?;
    Ok([
        out,
        timed(|| assert!(bridge.import(&edges, limits).and_then(|nfa| nfa.determinise(limits)).is_ok())),
    ])
}

fn orders(limits: &Limits) -> Result<()> {
    let automaton = ksafe::compile("forall x, y. o[0..999]_x = o[0..999]_y W i[0..999]_x != i[0..999]_y")?;
    let same: Vec<&str> = automaton.propositions().iter().map(|(_, name)| name).collect();
    let (reversed, mut shuffled) = (Vec::from_iter(same.iter().copied().rev()), same.clone());
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    for (name, order) in [("same", same), ("reversed", reversed), ("shuffled", shuffled)] {
        let rounds =
            (0..ROUNDS).map(|_| through_a_bridge(&automaton, &order, limits)).collect::<Result<Vec<_>>>()?;
        let [out, back] =
            [0, 1].map(|way| 1e3 * rounds.iter().map(|round| round[way]).fold(f64::MAX, f64::min));
        println!(
            "{name:8} order, 2,000 propositions: {out:6.1} ms for predicates, {back:6.1} ms to import and determinise"
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    small_calls(&Limits::default())?;
    orders(&Limits::default())
}
