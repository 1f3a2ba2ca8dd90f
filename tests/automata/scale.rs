//! The paths that only large or wide automata take.

use fastrand::Rng;
use ksafe::automata::{Dfa, Graph, Nfa, TraceMap};
use ksafe::{Limit, StateId};

use crate::families;
use crate::support::{compile, limits, spec};

fn random_letter(rng: &mut Rng, dfa: &Dfa) -> Vec<[u64; 1]> {
    (0..dfa.arity()).map(|_| [rng.u64(..)]).collect()
}

fn step(dfa: &Dfa, state: StateId, letter: &[[u64; 1]]) -> StateId {
    dfa.step(state, &letter.iter().map(|step| &step[..]).collect::<Vec<_>>())
}

/// Random words end alike in the renamed automaton and, with their traces moved, in the original.
fn check_renaming(rng: &mut Rng, dfa: &Dfa, images: Vec<usize>, steps: usize) {
    let map = TraceMap::new(images, dfa.arity()).unwrap();
    let renamed = dfa.rename(&map, &limits()).unwrap();
    for _ in 0..200 {
        let (mut ours, mut theirs) = (dfa.initial(), renamed.initial());
        for _ in 0..steps {
            let letter = random_letter(rng, dfa);
            let moved: Vec<_> = map.images().iter().map(|&trace| letter[trace]).collect();
            (ours, theirs) = (step(dfa, ours, &moved), step(&renamed, theirs, &letter));
            assert_eq!(dfa.is_accepting(ours), renamed.is_accepting(theirs), "{map:?}");
        }
    }
}

#[test]
fn the_edges_and_renamings_of_many_states_agree_with_single_steps() {
    let (rng, automaton) = (&mut Rng::with_seed(1), compile(&families::history(10)));
    let (dfa, edges) = (automaton.dfa(), automaton.dfa().edges(&limits()).unwrap());
    assert_eq!(dfa.state_count(), 59_050);
    for state in dfa.states() {
        let letter = random_letter(rng, dfa);
        let taken =
            edges.of(state).filter(|edge| edges.guards().holds(edge.guard, &[&letter[0], &letter[1]]));
        assert!(taken.map(|edge| edge.target).eq([step(dfa, state, &letter)]), "{state}");
    }
    check_renaming(rng, dfa, vec![1, 0], 14);
    assert!(dfa.missed_permutation(&limits()).unwrap().is_none());
}

#[test]
fn guards_are_renamed_rightly_at_every_arity() {
    for seed in 0..120 {
        let (rng, arity) = (&mut Rng::with_seed(seed), 2 + seed as usize % 5);
        let mut graph = Graph::new(arity);
        let atoms: Vec<_> = (0..2 * arity).map(|at| graph.atom(["a", "b"][at / arity], at % arity)).collect();
        let guard = crate::snapshots::random_function(rng, &mut graph, &atoms);
        let (start, end) = (graph.add_state(false), graph.add_state(true));
        graph.add_initial(start);
        graph.add_edge(start, guard, end);
        let dfa = Nfa::new(graph).unwrap().determinise(&limits()).unwrap();
        let mut images: Vec<usize> =
            (0..arity).map(|trace| if seed % 2 == 0 { trace } else { rng.usize(..arity) }).collect();
        rng.shuffle(&mut images);
        check_renaming(rng, &dfa, images, 1);
    }
}

#[test]
fn conjuncts_that_schedule_one_guard_need_no_large_product() {
    let parts = || (0..9).map(|j| format!("G(i{j}_x = i{j}_y -> X[{}] o_x = o_y)", j + 1));
    let whole = spec(&format!("forall x, y. {}", families::all(parts())));
    assert_eq!(whole.compile(&limits().with(Limit::States, 2000)).unwrap().state_count(), 513);

    let few: Vec<String> = parts().take(5).map(|part| format!("forall x, y. {part}")).collect();
    let union =
        few.iter().map(|part| compile(part).dfa().clone()).reduce(|a, b| a.union(&b, &limits()).unwrap());
    let together = compile(&format!("forall x, y. {}", families::all(parts().take(5))));
    assert_eq!(ksafe::Spec::from(union.unwrap()).compile(&limits()).unwrap(), together);
}

#[test]
fn conjuncts_that_share_only_some_guards_are_cut_down_one_by_one() {
    let parts = families::all((0..6).map(|j| format!("G(a{j}_x -> X[4] (b{j}_x | X s_x))")));
    let whole = spec(&format!("forall x. s_x & G(s_x -> X s_x) & {parts}"));
    assert_eq!(whole.compile(&limits().with(Limit::States, 2000)).unwrap(), compile("forall x. G s_x"));
}
