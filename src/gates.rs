//! An automaton as gates and latches, linear in the size of its shared diagrams.

use ksafe_circuit::{Aig, Lit};
use ksafe_core::Prop;
use ksafe_symbolic::{Choice, Decision, GuardNode, Guards};
use rustc_hash::FxHashMap;

use crate::Automaton;

/// What the present letter leads to.
pub(crate) struct Sinks {
    pub violated: Lit,
    pub safe: Lit,
}

/// The gate of each guard. Where one signal stands for two atoms, the second test is left out, so that
/// comparing a signal with itself reads nothing.
fn add_guards(aig: &mut Aig, guards: &Guards, atom: impl Fn(Prop, usize) -> Lit) -> Vec<Lit> {
    let mut gates: Vec<Lit> = Vec::new();
    for (_, node) in guards.iter() {
        gates.push(match node {
            GuardNode::Const(value) => Lit::constant(value),
            GuardNode::Test { prop, trace, low, high } => {
                let test = atom(prop, trace);
                let [low, high] = [(low, false), (high, true)].map(|(child, value)| {
                    gates[guards
                        .descend(child, |prop, trace| (atom(prop, trace) == test).then_some(value))
                        .index()]
                });
                aig.ite(test, high, low)
            }
        });
    }
    gates
}

/// Adds latches that hold the state's number, least significant bit first, and the gates that step it.
pub(crate) fn add_automaton(
    aig: &mut Aig,
    automaton: &Automaton,
    atom: impl Fn(Prop, usize) -> Lit,
) -> Sinks {
    let dfa = automaton.dfa();
    let bits: Vec<Lit> = (0..automaton.state_bits()).map(|_| aig.latch()).collect();
    let guards = add_guards(aig, dfa.guards(), atom);

    // One token starts at the present state's decision, and follows the guards that hold to the next state.
    let mut present = vec![Lit::TRUE];
    for &bit in bits.iter().rev() {
        present = present.iter().flat_map(|&above| [aig.and(above, !bit), aig.and(above, bit)]).collect();
    }
    let mut arrivals: FxHashMap<Decision, Vec<Lit>> = FxHashMap::default();
    dfa.states()
        .for_each(|state| arrivals.entry(dfa.decision(state)).or_default().push(present[state.index()]));
    for decision in dfa.decisions().collect::<Vec<_>>().into_iter().rev() {
        let Choice::Branch(branches) = dfa.choice(decision) else { continue };
        let here = aig.any(arrivals.remove(&decision).unwrap_or_default());
        for (guard, next) in branches {
            arrivals.entry(next).or_default().push(aig.and(here, guards[guard.index()]));
        }
    }
    let mut ways_in = vec![Vec::new(); dfa.state_count()];
    for (decision, ways) in arrivals {
        if let Choice::Goto(state) = dfa.choice(decision) {
            ways_in[state.index()] = ways;
        }
    }
    let mut entered: Vec<Lit> = ways_in.into_iter().map(|ways| aig.any(ways)).collect();
    let [violated, safe] = [automaton.violation(), automaton.safe()]
        .map(|sink| sink.map_or(Lit::FALSE, |sink| entered[sink.index()]));

    // Halving the list for each bit keeps the encoder linear.
    for bit in bits {
        let odd = aig.any(entered.iter().copied().skip(1).step_by(2));
        aig.set_next(bit, odd);
        entered = entered.chunks(2).map(|pair| aig.any(pair.iter().copied())).collect();
    }
    Sinks { violated, safe }
}
