//! An explicit-state checker whose threads share one automaton, without locks.

use std::collections::BTreeSet;
use std::thread;

use ksafe::{Automaton, Limits, Result, Spec, StateId};

const THREADS: usize = 4;

/// The system: a counter that a public input advances. The secret advances it too, if it `leaks`.
/// Gives the next count, and the value of each signal.
fn system(count: u8, input: u8, leaks: bool) -> (u8, [(&'static str, bool); 2]) {
    let (public, secret) = (input & 1 == 1, input & 2 == 2);
    let next = (count + u8::from(public || (leaks && secret))) % 16;
    (next, [("public", public), ("full", count == 15)])
}

/// Two copies of the system, and the automaton.
type Product = ([u8; 2], StateId);

fn successors(automaton: &Automaton, (counts, state): Product, leaks: bool) -> impl Iterator<Item = Product> {
    let dfa = automaton.dfa();
    let copy = move |count, input| {
        let (next, signals) = system(count, input, leaks);
        let high = signals.into_iter().filter(|&(_, value)| value).map(|(name, _)| name);
        (next, dfa.propositions().step(high))
    };
    (0..16).map(move |inputs| {
        let ((left, left_step), (right, right_step)) =
            (copy(counts[0], inputs % 4), copy(counts[1], inputs / 4));
        ([left, right], dfa.step(state, &[&left_step, &right_step]))
    })
}

/// The length of the shortest violation, by breadth-first search.
fn shortest_violation(automaton: &Automaton, leaks: bool) -> Option<usize> {
    let mut frontier = vec![([0, 0], automaton.dfa().initial())];
    let mut seen = BTreeSet::from_iter(frontier.clone());
    let mut steps = 0;
    while !frontier.iter().any(|&(_, state)| Some(state) == automaton.violation()) {
        let expand = |share: &[Product]| -> Vec<Product> {
            share.iter().flat_map(|&product| successors(automaton, product, leaks)).collect()
        };
        frontier = thread::scope(|scope| {
            let shares = frontier.chunks(frontier.len().div_ceil(THREADS));
            let workers: Vec<_> = shares.map(|share| scope.spawn(|| expand(share))).collect();
            workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
        });
        frontier.retain(|&product| Some(product.1) != automaton.safe() && seen.insert(product));
        if frontier.is_empty() {
            return None;
        }
        steps += 1;
    }
    Some(steps)
}

fn main() -> Result<()> {
    let spec = Spec::parse("forall x. forall y. (full_x <-> full_y) W !(public_x <-> public_y)")?;
    let automaton = spec.compile(&Limits::default())?;
    let [tight, leaky] = [false, true].map(|leaks| shortest_violation(&automaton, leaks));
    println!("steps to a violation: {tight:?} without the leak, {leaky:?} with it");
    assert_eq!((tight, leaky), (None, Some(16)));
    Ok(())
}
