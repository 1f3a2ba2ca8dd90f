//! The single steps, on random automata, against the same steps over an explicit alphabet.

use std::collections::BTreeSet;

use biodivine_lib_bdd::{Bdd, BddValuation, BddVariable, BddVariableSet};
use fastrand::Rng;
use ksafe::automata::{
    Acceptance, BiodivineAutomaton, Dfa, Graph, MissedPermutation, Nfa, TraceMap, import_biodivine,
};
use ksafe::{Spec, StateId, Term, TraceSet};

use crate::support::explicit::Explicit;
use crate::support::{compile, limits, random, tuples};

/// An automaton whose guards are cubes, and its subset construction.
fn random_nfa(rng: &mut Rng, arity: usize) -> (Nfa, Explicit) {
    let names = &["a", "b"].map(String::from)[..if arity == 3 { 1 } else { 2 }];
    let (mut graph, monitor) = (Graph::new(arity), rng.u8(..5) == 0);
    let mut bits: Vec<usize> = (0..names.len() * arity).collect();
    rng.shuffle(&mut bits);
    let atoms: Vec<_> =
        bits.iter().map(|&bit| (bit, graph.atom(&names[bit % names.len()], bit / names.len()))).collect();
    let states: Vec<StateId> =
        (0..rng.usize(1..=4)).map(|at| graph.add_state(at > 0 && rng.bool())).collect();
    let initial: BTreeSet<usize> = [0, if rng.u8(..4) == 0 { rng.usize(..states.len()) } else { 0 }].into();
    initial.iter().for_each(|&state| graph.add_initial(states[state]));
    let mut edges = Vec::new();
    for _ in 0..rng.usize(1..9) {
        let (from, to, values) = (rng.usize(..states.len()), rng.usize(..states.len()), rng.usize(..64));
        let tested: Vec<_> = atoms.iter().filter(|_| rng.u8(..3) == 0).collect();
        let literals = tested
            .iter()
            .map(|&&(bit, atom)| if values >> bit & 1 == 1 { atom } else { graph.guard(Term::Not(atom)) })
            .collect();
        let guard = graph.guard(Term::And(literals));
        graph.add_edge(states[from], guard, states[to]);
        edges.push((from, tested.iter().map(|atom| 1 << atom.0).sum::<usize>(), values, to));
    }
    graph.set_acceptance(if monitor { Acceptance::NoRun } else { Acceptance::Final });
    let step = |set: &BTreeSet<usize>, letter: usize| {
        edges
            .iter()
            .filter(|edge| set.contains(&edge.0) && (letter ^ edge.2) & edge.1 == 0)
            .map(|edge| edge.3)
            .collect()
    };
    let accepts = |set: &BTreeSet<usize>| {
        if monitor { set.is_empty() } else { set.iter().any(|&state| graph.accepting()[state]) }
    };
    let explicit = Explicit::explore(names, arity, initial, step, accepts).minimal();
    (Nfa::new(graph).unwrap(), explicit)
}

pub fn cases(count: u64) -> impl Iterator<Item = (Rng, Nfa, Explicit)> {
    (0..count).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let (nfa, explicit) = random_nfa(&mut rng, [1, 2, 2, 3][seed as usize % 4]);
        (rng, nfa, explicit)
    })
}

fn determinised(nfa: &Nfa) -> Dfa {
    nfa.determinise(&limits()).unwrap()
}

#[track_caller]
fn assert_same_words(dfa: &Dfa, wanted: &Explicit) {
    assert_eq!(&Explicit::of_dfa(dfa, &wanted.names).minimal(), wanted);
}

#[track_caller]
fn assert_is(dfa: ksafe::Result<Dfa>, wanted: &Explicit) {
    assert_eq!(&Explicit::of_dfa(&dfa.unwrap(), &wanted.names), wanted);
}

fn combined(a: &Explicit, b: &Explicit, accept: fn(bool, bool) -> bool) -> Explicit {
    let step = |&(p, q): &(usize, usize), letter: usize| (a.next[p][letter], b.next[q][letter]);
    Explicit::explore(&a.names, a.arity, (0, 0), step, |&(p, q)| accept(a.accepting[p], b.accepting[q]))
        .minimal()
}

#[track_caller]
fn assert_shortest(word: Option<&TraceSet>, inside: &Explicit, outside: &Explicit) {
    assert_eq!(word.map(TraceSet::step_count), inside.shortest_outside(outside));
    assert!(word.is_none_or(|word| inside.accepts(word) && !outside.accepts(word)));
}

#[test]
fn boolean_operations_and_inclusion() {
    for (mut rng, nfa, ours) in cases(150) {
        let (other, theirs) = random_nfa(&mut rng, nfa.arity());
        let (a, b, limits) = (determinised(&nfa), determinised(&other), &limits());
        assert_is(a.minimise(limits), &ours);
        assert_same_words(&a.complement(), &combined(&ours, &ours, |a, _| !a));
        assert_is(a.product(&b, limits), &combined(&ours, &theirs, |a, b| a && b));
        assert_is(a.union(&b, limits), &combined(&ours, &theirs, |a, b| a || b));
        assert_same_words(
            &determinised(&nfa.product(&other, limits).unwrap()),
            &combined(&ours, &theirs, |a, b| a && b),
        );
        assert_same_words(
            &determinised(&nfa.union(&other, limits).unwrap()),
            &combined(&ours, &theirs, |a, b| a || b),
        );
        assert_same_words(&determinised(&a.to_nfa(limits).unwrap()), &ours);

        let nothing = combined(&ours, &ours, |_, _| false);
        assert_shortest(a.shortest_word(limits).unwrap().as_ref(), &ours, &nothing);
        assert_shortest(nfa.shortest_word(limits).unwrap().as_ref(), &ours, &nothing);
        assert_shortest(nfa.shortest_word_outside(&other, limits).unwrap().as_ref(), &ours, &theirs);
    }
}

#[test]
fn renaming_under_any_map() {
    for (mut rng, nfa, explicit) in cases(150) {
        let target = rng.usize(1..=3);
        let images: Vec<usize> = (0..nfa.arity()).map(|_| rng.usize(..target)).collect();
        let wanted = explicit.under_any(std::slice::from_ref(&images), target, Explicit::minimal);
        let map = TraceMap::new(images, target).unwrap();
        assert_same_words(&determinised(&nfa).rename(&map, &limits()).unwrap(), &wanted);
        assert_same_words(&determinised(&nfa.rename(&map).unwrap()), &wanted);
    }
}

#[test]
fn each_step_to_the_canonical_automaton() {
    for (_, nfa, explicit) in cases(150) {
        let (dfa, arity, limits) = (determinised(&nfa), nfa.arity(), &limits());
        assert_is(dfa.tighten(limits), &explicit.tightened());
        (1..=3).for_each(|target| assert_is(dfa.with_arity(target, limits), &explicit.at_arity(target)));
        if explicit.next.len() <= if arity == 3 { 3 } else { 5 } {
            assert_is(
                dfa.complete(limits),
                &explicit.under_any(&tuples(arity, arity), arity, Explicit::minimal),
            );
        }
        for spec in [Spec::from(nfa), Spec::from(dfa)] {
            assert_is(Ok(spec.compile(limits).unwrap().dfa().clone()), &explicit.canonical());
        }
    }
}

/// Whether some tuple made of all traces of the set is accepted.
fn is_represented(automaton: &Explicit, set: &TraceSet) -> bool {
    let distinct =
        |tuple: &Vec<usize>| tuple.iter().map(|&at| &set.traces()[at]).collect::<BTreeSet<_>>().len();
    let size = distinct(&(0..set.traces().len()).collect());
    tuples(set.traces().len(), automaton.arity).iter().filter(|tuple| distinct(tuple) == size).any(|tuple| {
        automaton.accepts(&TraceSet::new(
            set.propositions().clone(),
            tuple.iter().map(|&at| set.traces()[at].clone()).collect(),
        ))
    })
}

#[test]
fn inspection_gives_witnesses() {
    let mut objections = [0; 4];
    for (mut rng, nfa, explicit) in cases(200) {
        let (found, arity) = (nfa.inspect(&limits()).unwrap(), nfa.arity());
        assert_shortest(found.not_horizontally_tight.as_ref(), &explicit.tightened(), &explicit);

        let escapes = |map: &Vec<usize>| {
            explicit
                .under_any(std::slice::from_ref(map), arity, Explicit::minimal)
                .shortest_outside(&explicit)
                .is_some()
        };
        assert_eq!(found.not_permutation_complete.is_some(), tuples(arity, arity).iter().any(escapes));
        if let Some(MissedPermutation { tuple, map, .. }) = &found.not_permutation_complete {
            let mapped = TraceSet::new(
                tuple.propositions().clone(),
                map.images().iter().map(|&at| tuple.traces()[at].clone()).collect(),
            );
            assert!(explicit.accepts(&mapped) && !explicit.accepts(tuple));
        }

        let at: Vec<Explicit> = (1..=arity).map(|size| explicit.at_arity(size)).collect();
        let is_missed =
            |set: &TraceSet| at[set.traces().len() - 1].accepts(set) && !is_represented(&explicit, set);
        match &found.not_tight {
            Some(set) => assert!(is_missed(set)),
            None => (0..100).for_each(|round| {
                let set = random::traces(&mut rng, &vec![round % 4; 1 + round % arity])
                    .over(nfa.graph().propositions());
                assert!(!is_missed(&set));
            }),
        }
        let objects = [
            found.not_deterministic.is_some(),
            found.not_horizontally_tight.is_some(),
            found.not_tight.is_some(),
            found.not_permutation_complete.is_some(),
        ];
        objections.iter_mut().zip(objects).for_each(|(count, objects)| *count += usize::from(objects));
    }
    assert!(objections.iter().all(|count| (10..190).contains(count)), "{objections:?}");
}

#[test]
fn overlapping_edges_are_a_choice_only_if_their_targets_differ() {
    let mut graph = Graph::new(1);
    let (start, other, a, b) =
        (graph.add_state(false), graph.add_state(true), graph.atom("a", 0), graph.atom("b", 0));
    graph.add_initial(start);
    graph.add_edge(start, a, other);
    graph.add_edge(start, b, other);
    assert!(Nfa::new(graph.clone()).unwrap().inspect(&limits()).unwrap().not_deterministic.is_none());
    graph.add_edge(start, b, start);
    let overlap = Nfa::new(graph).unwrap().inspect(&limits()).unwrap().not_deterministic.unwrap();
    let (state, letter) = overlap.from.unwrap();
    assert_eq!((state, overlap.targets, letter.holds(0, 0, "b")), (start, [start, other], true));
}

#[test]
fn malformed_automata_are_errors() {
    let mut graph = Graph::new(1);
    graph.add_initial(StateId::new(7));
    assert!(Nfa::new(graph).unwrap_err().message().contains("state 7"));
    let mut graph = Graph::new(1);
    graph.atom("a", 1);
    assert!(Nfa::new(graph).unwrap_err().message().contains("trace 1"));
    let (one, two) = (compile("forall x. G a_x"), compile("forall x, y. G(a_x -> a_y)"));
    assert!(one.dfa().product(two.dfa(), &limits()).unwrap_err().message().contains("arities"));
    assert!(one.with_arity(0, &limits()).is_err());
}

fn explicit_of_biodivine(owned: &BiodivineAutomaton, names: &[String], variables: u16) -> Explicit {
    let step = |&state: &StateId, letter: usize| {
        let value = |variable| {
            let bit = |(name, trace): (&str, usize)| {
                trace * names.len() + names.iter().position(|known| known == name).unwrap()
            };
            owned.atom(BddVariable::from_index(variable)).is_some_and(|atom| letter >> bit(atom) & 1 == 1)
        };
        let valuation = BddValuation::new((0..variables.into()).map(value).collect());
        let targets: Vec<StateId> =
            owned.edges(state).filter(|edge| edge.0.eval_in(&valuation)).map(|edge| edge.1).collect();
        assert_eq!(targets.len(), 1);
        targets[0]
    };
    Explicit::explore(names, owned.arity(), StateId::new(0), step, |&state| owned.is_accepting(state))
        .minimal()
}

#[test]
fn biodivine_guards_in_any_order_and_back() {
    for (mut rng, nfa, explicit) in cases(80) {
        let dfa = determinised(&nfa);
        let own = dfa.to_biodivine(&limits()).unwrap();
        let count = (explicit.names.len() * nfa.arity()) as u16;
        assert_eq!(explicit_of_biodivine(&own, &explicit.names, count), explicit);
        let everything = BddVariableSet::new_anonymous(count).mk_true();
        assert!(own.edges(StateId::new(0)).all(|(guard, _)| *guard == guard.and(&everything)));

        let set = BddVariableSet::new_anonymous(7);
        let mut free = set.variables();
        rng.shuffle(&mut free);
        let callers = dfa.to_biodivine_in(&set, |_, _| free.pop(), &limits()).unwrap();
        assert_eq!(explicit_of_biodivine(&callers, &explicit.names, 7), explicit);
        assert_same_words(&determinised(&callers.to_nfa().unwrap()), &explicit);
    }
}

#[test]
fn biodivine_misuse_is_an_error() {
    let (automaton, set) = (compile("forall x, y. G(a_x -> a_y)"), BddVariableSet::new_anonymous(2));
    assert!(
        automaton.dfa().to_biodivine_in(&set, |_, _| Some(BddVariable::from_index(0)), &limits()).is_err()
    );
    assert!(compile("forall x, y. G a{0..32999}_x = a{0..32999}_y").dfa().to_biodivine(&limits()).is_err());
    let looping = Bdd::from_string("|2,0,0|2,1,1|0,2,1|");
    assert!(import_biodivine(&mut Graph::new(1), &looping, |_| Some(("a", 0))).is_err());
}

#[test]
fn guards_that_share_parts_under_both_signs_have_their_truth_tables() {
    const NAMES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
    for seed in 0..600 {
        let (rng, mut graph) = (&mut Rng::with_seed(seed), Graph::new(1));
        // Each term with its values on all 64 letters.
        let column =
            |bit: usize| (0..64).filter(|letter| letter >> bit & 1 == 1).map(|letter| 1_u64 << letter).sum();
        let mut terms: Vec<(_, u64)> = (0..6).map(|bit| (graph.atom(NAMES[bit], 0), column(bit))).collect();
        for _ in 0..rng.usize(2..25) {
            let [a, b, c] = [(); 3].map(|()| terms[rng.usize(..terms.len())]);
            let (term, table) = match rng.u8(..8) {
                0 | 1 => (Term::Not(a.0), !a.1),
                2 | 3 => (Term::Xor(a.0, b.0), a.1 ^ b.1),
                4 => (Term::And([a.0, b.0].into()), a.1 & b.1),
                5 => (Term::And([a.0, b.0, c.0].into()), a.1 & b.1 & c.1),
                6 => (Term::Or([a.0, b.0, c.0].into()), a.1 | b.1 | c.1),
                _ => (Term::Ite(a.0, b.0, c.0), a.1 & b.1 | !a.1 & c.1),
            };
            terms.push((graph.guard(term), table));
        }
        // So many empty steps lead to the state that tests the term with that number.
        let (bad, always) = (graph.add_state(true), graph.guard(Term::Const(true)));
        let mut state = graph.add_state(false);
        graph.add_initial(state);
        for &(guard, _) in &terms {
            let next = graph.add_state(false);
            graph.add_edge(state, guard, bad);
            graph.add_edge(std::mem::replace(&mut state, next), always, next);
        }
        let dfa = Nfa::new(graph).unwrap().determinise(&limits()).unwrap();
        let step = |letter: usize| {
            dfa.propositions().step((0..6).filter(|bit| letter >> bit & 1 == 1).map(|bit| NAMES[bit]))
        };
        let mut state = dfa.initial();
        for (_, table) in terms {
            for letter in 0..64 {
                assert_eq!(
                    dfa.is_accepting(dfa.step(state, &[&step(letter)])),
                    table >> letter & 1 == 1,
                    "{seed}"
                );
            }
            state = dfa.step(state, &[]);
        }
    }
}
