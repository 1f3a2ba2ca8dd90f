//! From automata to formulas.

use fastrand::Rng;
use ksafe::automata::{Graph, Nfa};
use ksafe::{Automaton, ErrorKind, Limit, Spec, Term};

use crate::EVEN;
use crate::support::explicit::{Explicit, names_of};
use crate::support::{JOINT, compile, lasso, limits, random, spec};

fn formula_of(text: &str) -> String {
    compile(text).to_formula(&limits()).unwrap_or_else(|error| panic!("{text}: {error}")).to_string()
}

#[test]
fn random_formulas_come_back_with_their_meaning_and_least_arity() {
    let (mut given, mut found) = (0, 0);
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let text =
            if seed % 4 == 0 { random::formula_with_past(rng, true) } else { random::formula(rng, true) };
        let (source, automaton) = (spec(&text), compile(&text));
        if automaton.state_count() > 12 {
            continue;
        }
        let short = automaton.to_formula(&limits()).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(short.spec().arity(), automaton.arity(), "{text}: {short}");
        for _ in 0..30 {
            let count = rng.usize(1..=3);
            let set = random::lassos(rng, count);
            let [old, new] =
                [&source, short.spec()].map(|spec| lasso::satisfies(spec.formula().unwrap(), &set));
            assert_eq!(old, new, "{text}: {short}{set}");
        }
        (given, found) = (given + text.len(), found + short.text().len());
    }
    assert!(0 < found && found < given, "{found} and {given}");
}

#[test]
fn common_shapes_come_back_as_they_are_written() {
    for text in [
        "forall x. true",
        "forall x. false",
        "forall x, y. (o{0..63}_x = o{0..63}_y) W (i{0..63}_x != i{0..63}_y)",
        "forall x, y. G(c_x -> ((d[0..7]_x = d[0..7]_y) W (e_x & f_y)))",
        "forall x, y. G(x =_{a, b, k[0..3]} y -> X[3](o[0..3]_x = o[0..3]_y))",
        "forall x, y. G(op[0..7]_x = 5 -> X(d[0..7]_x = d[0..7]_y))",
        "forall x. G(req_x -> F[0..20] ack_x)",
        "forall x. G(req_x -> G[1..6] !ack_x)",
        "forall x. G(v_x -> X(a[0..5]_x < b[0..5]_x))",
        "forall x. G(a[0..7]_x < 13 -> X(b[0..7]_x != 77))",
        "forall x. G(\"Go_x\" -> X \"a \\\"b\\\"_x\")",
    ] {
        let back = formula_of(text);
        assert_eq!(back.replace("<= 12", "< 13"), format!("{text}\n"));
    }
}

#[test]
fn rules_that_only_follow_are_left_out() {
    let rules = "rule b: forall x, y. G(a_x -> X b_y);\nrule b_2: forall x. G(c_x -> X !b_x);\n";
    assert_eq!(formula_of(JOINT), rules);
    let wider = compile(JOINT).with_arity(3, &limits()).unwrap();
    assert_eq!(wider.to_formula(&limits()).unwrap().text(), rules);
}

#[test]
fn rules_that_interfere_are_told_apart() {
    for text in [
        "forall x, y. G(c3_x & c4_y & Y(c4_x & c4_y) -> e_x = e_y) & G(c5_x & c3_y -> !c2_x R (e_x = e_y))",
        "forall x, y. (c3_x = c3_y -> G(e_x = e_y)) & G(c3_x & c3_y | !c0_x -> F[1..3](c3_x & c2_y))",
    ] {
        let back = formula_of(text);
        assert!(back.len() < 2 * text.len(), "{back}");
    }
}

#[test]
fn guards_that_need_several_cubes_keep_their_meaning() {
    let text = "forall x, y. G(start_x -> ((g[0..1]_x = k[0..1]_x) <-> (g[0..1]_y = k[0..1]_y)))";
    assert!(formula_of(text).len() <= text.len() + 8);
}

/// Over one proposition, with a last state that is the violation.
fn explicit(successors: &[[usize; 2]]) -> Automaton {
    let mut graph = Graph::new(1);
    let states =
        Vec::from_iter((0..=successors.len()).map(|state| graph.add_state(state == successors.len())));
    let holds = graph.atom("a", 0);
    let guards = [graph.guard(Term::Not(holds)), holds];
    for (state, targets) in successors.iter().enumerate() {
        (0..2).for_each(|value| graph.add_edge(states[state], guards[value], states[targets[value]]));
    }
    graph.add_initial(states[0]);
    Spec::from(Nfa::new(graph).unwrap()).compile(&limits()).unwrap()
}

/// Whether some word permutes some states, by listing all that words do to them.
fn counts(automaton: &Automaton) -> bool {
    let dfa = automaton.dfa();
    let (mut maps, mut next) = (vec![Vec::from_iter(dfa.states())], 0);
    while let Some(map) = maps.get(next).cloned() {
        for letter in [0, 1] {
            let longer = Vec::from_iter(map.iter().map(|&state| dfa.step(state, &[&[letter]])));
            maps.extend((!maps.contains(&longer)).then_some(longer));
        }
        next += 1;
    }
    maps.iter().any(|map| {
        let settled = |state| (0..map.len()).fold(state, |state: ksafe::StateId, _| map[state.index()]);
        dfa.states().map(settled).any(|state| map[state.index()] != state)
    })
}

#[test]
fn an_automaton_has_a_formula_exactly_if_it_does_not_count() {
    let mut outcomes = [0; 2];
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let states = rng.usize(3..=5);
        let automaton =
            explicit(&Vec::from_iter((0..states).map(|_| [(); 2].map(|()| rng.usize(..=states)))));
        match automaton.to_formula(&limits()) {
            Ok(short) => assert!(!counts(&automaton) && compile(short.text()) == automaton, "{automaton}"),
            Err(error) => {
                assert!(counts(&automaton) && error.kind() == ErrorKind::Unsupported, "{automaton}{error}");
                let (dfa, lasso) = (automaton.dfa(), error.witness().unwrap());
                let (steps, stem) = (Vec::from_iter(lasso.traces()[0].steps()), lasso.loop_start().unwrap());
                let run = |state, steps: &[&[u64]]| {
                    steps.iter().fold(state, |state, step| dfa.step(state, &[step]))
                };
                let start = run(dfa.initial(), &steps[..stem]);
                let rounds = std::iter::successors(Some(start), |&state| Some(run(state, &steps[stem..])));
                let period = rounds.skip(1).take(states).position(|state| state == start).unwrap() + 1;
                assert!(period > 1 && error.message().contains(&format!("modulo {period}")), "{error}");
            }
        }
        outcomes[usize::from(counts(&automaton))] += usize::from(automaton.state_count() > 2);
    }
    assert!(outcomes.iter().all(|&count| count >= 5), "{outcomes:?}");
    assert_eq!(spec(EVEN).simplify(&limits()).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn states_that_no_pattern_tells_apart_are_named_by_their_past() {
    for text in ["forall x. o_x W (c_x & X c_x)", "forall x. G((a_x S (b_x & Y b_x)) <-> o_x)"] {
        let (source, short) = (spec(text), spec(&formula_of(text)));
        let names = names_of(source.formula().unwrap());
        let automaton = short.compile(&limits()).unwrap();
        assert_eq!(Explicit::of_dfa(automaton.dfa(), &names), Explicit::of_dfa(compile(text).dfa(), &names));
    }
}

#[test]
fn too_little_effort_is_a_limit() {
    let error = compile(JOINT).to_formula(&limits().with(Limit::Effort, 300)).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Limit(Limit::Effort) && error.message().contains("may be one"),
        "{error}"
    );
}
