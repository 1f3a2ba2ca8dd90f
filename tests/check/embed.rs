//! Predicates in a caller's BDD package, against `Dfa::step`.

use ksafe::embed::biodivine_lib_bdd::{BddValuation, BddVariableSet};
use ksafe::embed::oxidd::bdd::{BDDFunction, BDDManagerRef, new_manager};
use ksafe::embed::oxidd::{BooleanFunction, Manager, ManagerRef};
use ksafe::embed::{Mapping, Predicates};
use ksafe::{Automaton, ErrorKind, Limit, Limits, StateId};

use crate::monitors::SPECS;
use crate::support::compile;

/// The letter's places come first, then the current and next copy of each state bit.
fn mapping<F>(automaton: &Automaton, bits: usize, place: impl Fn(usize) -> F) -> Mapping<F> {
    let dfa = automaton.dfa();
    let mut mapping = Mapping::new();
    let mut places = (0..).map(place);
    let mut next = || places.next().unwrap();
    for (_, name) in dfa.propositions().iter() {
        mapping =
            (0..dfa.arity()).fold(mapping, |mapping, trace| mapping.with_proposition(name, trace, next()));
    }
    (0..bits).fold(mapping, |mapping, _| mapping.with_state_bit(next(), next()))
}

fn manager(nodes: usize, variables: usize) -> BDDManagerRef {
    let manager = new_manager(nodes, 1 << 12, 1);
    manager.with_manager_exclusive(|manager| manager.add_vars(variables as u32));
    manager
}

fn variable(manager: &BDDManagerRef, number: usize) -> BDDFunction {
    manager.with_manager_shared(|manager| BDDFunction::var(manager, number as u32)).unwrap()
}

fn all<F>(predicates: &Predicates<F>) -> [&F; 4] {
    [&predicates.initial, &predicates.transition, &predicates.violation, &predicates.safe]
}

#[test]
fn predicates_agree_with_stepping_under_any_order() {
    let (limits, mut random) = (Limits::default(), fastrand::Rng::with_seed(3));
    for (spec, spare_bits) in SPECS.into_iter().flat_map(|spec| [(spec, 0), (spec, 1)]) {
        let automaton = compile(spec);
        let (dfa, bits) = (automaton.dfa(), automaton.state_bits() + spare_bits);
        let mut order: Vec<usize> = (0..dfa.propositions().len() * dfa.arity() + 2 * bits).collect();
        random.shuffle(&mut order);

        let manager = manager(1 << 20, order.len());
        let in_oxidd = mapping(&automaton, bits, |place| variable(&manager, order[place]));
        let in_oxidd = Predicates::in_oxidd(&automaton, &manager, &in_oxidd, &limits).unwrap();
        let set = BddVariableSet::new_anonymous(order.len() as u16);
        let in_biodivine = mapping(&automaton, bits, |place| set.mk_var(set.variables()[order[place]]));
        let in_biodivine = Predicates::in_biodivine(&automaton, &set, &in_biodivine, &limits).unwrap();
        assert!(all(&in_biodivine).iter().all(|&bdd| bdd.and(&set.mk_true()) == *bdd), "not in normal form");

        for _ in 0..300 {
            let letter: Vec<u64> = (0..dfa.arity()).map(|_| random.u64(..)).collect();
            let number = random.usize(..1 << bits);
            let state = (number < dfa.state_count()).then(|| StateId::new(number));
            let successor = state.map(|state| dfa.step(state, &letter.chunks(1).collect::<Vec<_>>()).index());
            let next = successor.filter(|_| random.bool()).unwrap_or(random.usize(..1 << bits));

            let of_letter = (0..dfa.propositions().len())
                .flat_map(|prop| letter.iter().map(move |step| step >> prop & 1 == 1));
            let of_states = (0..bits).flat_map(|bit| [number, next].map(|code| code >> bit & 1 == 1));
            let mut values = vec![false; order.len()];
            order
                .iter()
                .zip(of_letter.chain(of_states))
                .for_each(|(&variable, value)| values[variable] = value);
            let is = |sink: Option<StateId>| sink.is_some() && sink == state;
            let expected =
                [number == 0, successor == Some(next), is(automaton.violation()), is(automaton.safe())];
            assert_eq!(all(&in_oxidd).map(|bdd| bdd.eval((0..).zip(values.clone()))), expected, "{spec}");
            assert_eq!(
                all(&in_biodivine).map(|bdd| bdd.eval_in(&BddValuation::new(values.clone()))),
                expected,
                "{spec}"
            );
        }
    }
}

#[test]
fn a_wide_equality_stays_linear_and_needs_no_large_stack() {
    const WIDTH: usize = 12_000;
    let outputs: Vec<String> = (0..WIDTH).map(|bit| format!("(o{bit}_x <-> o{bit}_y)")).collect();
    let automaton = compile(&format!("forall x. forall y. G({})", outputs.join(" & ")));
    let set = BddVariableSet::new_anonymous(2 * WIDTH as u16 + 2);
    let variables = set.variables();
    let mapping = mapping(&automaton, 1, |place| set.mk_var(variables[place]));
    let predicates = Predicates::in_biodivine(&automaton, &set, &mapping, &Limits::default()).unwrap();
    assert!((3 * WIDTH..4 * WIDTH).contains(&predicates.transition.size()));
}

#[test]
fn what_does_not_fit_is_an_error() {
    let automaton = compile(SPECS[3]);
    let (ours, other, small) = (manager(1 << 16, 8), manager(1 << 16, 8), manager(12, 8));
    let failure = |manager, mapping| {
        Predicates::<BDDFunction>::in_oxidd(&automaton, manager, &mapping, &Limits::default()).err().unwrap()
    };
    let over = |manager, bits| mapping(&automaton, bits, |place| variable(manager, place));
    assert!(failure(&ours, over(&ours, 1)).message().contains("needs 2 state bits"));
    assert!(failure(&ours, over(&other, 2)).message().contains("another manager"));
    assert_eq!(failure(&small, over(&small, 2)).kind(), ErrorKind::Limit(Limit::Nodes));
    let shared = over(&ours, 1).with_state_bit(variable(&ours, 7), variable(&ours, 7));
    assert!(failure(&ours, shared).message().contains("given twice"));
    let bits_only = mapping(&compile(SPECS[0]), 2, |place| variable(&ours, place));
    assert!(failure(&ours, bits_only).message().contains("lacks proposition"));
}
