//! Automata into and out of a host's BDDs, under any order of its variables.

use fastrand::Rng;
use ksafe::automata::{Acceptance, Nfa};
use ksafe::embed::biodivine_lib_bdd::{Bdd, BddValuation, BddVariableSet};
use ksafe::embed::oxidd::bdd::{self, BDDFunction};
use ksafe::embed::oxidd::{BooleanFunction, Manager, ManagerRef};
use ksafe::embed::{Bridge, EdgeList, Mapping};
use ksafe::{Automaton, Limit, StateId};

use crate::families::all;
use crate::operations::cases;
use crate::support::explicit::Explicit;
use crate::support::{compile, limits};

type Arrange = fn(&mut Vec<&str>);

const STATE_BITS: usize = 6;

/// A host's variables: the atoms in some order, and then the state bits.
struct Host {
    atoms: Vec<(String, usize)>,
}

impl Host {
    fn variables(&self) -> usize {
        self.atoms.len() + 2 * STATE_BITS
    }

    fn mapping<F>(&self, variable: impl Fn(usize) -> F) -> Mapping<F> {
        let atoms = self.atoms.iter().enumerate();
        let mapping = atoms.fold(Mapping::new(), |all, (at, (name, trace))| {
            all.with_proposition(name, *trace, variable(at))
        });
        let bits = (self.atoms.len()..self.variables()).step_by(2);
        bits.fold(mapping, |all, at| all.with_state_bit(variable(at), variable(at + 1)))
    }

    fn values(&self, holds: impl Fn(&str, usize) -> bool, states: [StateId; 2]) -> Vec<bool> {
        let bits = (0..2 * STATE_BITS).map(|at| states[at % 2].index() >> (at / 2) & 1 == 1);
        self.atoms.iter().map(|(name, trace)| holds(name, *trace)).chain(bits).collect()
    }

    fn in_oxidd(&self, test: impl FnOnce(&Bridge<'_, BDDFunction>, &dyn Fn(&BDDFunction, &[bool]) -> bool)) {
        let manager = bdd::new_manager(1 << 21, 1 << 14, 1);
        manager.with_manager_exclusive(|manager| manager.add_vars(self.variables() as u32));
        let mapping = self.mapping(|at| {
            manager.with_manager_shared(|manager| BDDFunction::var(manager, at as u32)).unwrap()
        });
        test(&Bridge::oxidd(&manager, &mapping).unwrap(), &|function, values| {
            function.eval((0..).zip(values.iter().copied()))
        });
    }

    fn in_biodivine(&self, test: impl FnOnce(&Bridge<'_, Bdd>, &dyn Fn(&Bdd, &[bool]) -> bool)) {
        let set = BddVariableSet::new_anonymous(self.variables() as u16);
        let variables = set.variables();
        let mapping = self.mapping(|at| set.mk_var(variables[at]));
        test(&Bridge::biodivine(&set, &mapping).unwrap(), &|function, values| {
            function.eval_in(&BddValuation::new(values.to_vec()))
        });
    }
}

fn there_and_back<F: PartialEq>(
    host: &Host,
    bridge: &Bridge<'_, F>,
    holds: &dyn Fn(&F, &[bool]) -> bool,
    nfa: &Nfa,
    wanted: &Explicit,
) {
    let (limits, dfa) = (&limits(), nfa.determinise(&limits()).unwrap());
    let edges = bridge.edges(nfa, limits).unwrap();
    for edges in [&edges, &bridge.edges(&dfa, limits).unwrap()] {
        let back = bridge.import(edges, limits).unwrap().determinise(limits).unwrap();
        assert_eq!(&Explicit::of_dfa(&back, &wanted.names).minimal(), wanted);
    }
    if edges.acceptance() == Acceptance::NoRun {
        return assert!(bridge.predicates(nfa, limits).unwrap() == bridge.predicates(&dfa, limits).unwrap());
    }
    let (predicates, states) = (bridge.predicates(nfa, limits).unwrap(), (0..5).map(StateId::new));
    for (letter, from) in
        (0..wanted.letters()).flat_map(|letter| states.clone().map(move |from| (letter, from)))
    {
        let bit =
            |name: &str, trace| letter >> (trace * wanted.names.len() + usize::from(name == "b")) & 1 == 1;
        for to in states.clone() {
            let values = host.values(bit, [from, to]);
            let is_edge =
                edges.edges().iter().any(|edge| (edge.0, edge.2) == (from, to) && holds(&edge.1, &values));
            assert_eq!(holds(&predicates.transition, &values), is_edge);
            assert_eq!(holds(&predicates.initial, &values), nfa.graph().initial().contains(&from));
            assert_eq!(
                holds(&predicates.violation, &values),
                nfa.graph().accepting().get(from.index()) == Some(&true)
            );
        }
    }
}

#[test]
fn any_automaton_goes_out_and_comes_back() {
    for (mut rng, nfa, wanted) in cases(60) {
        let mut atoms: Vec<_> = wanted
            .names
            .iter()
            .flat_map(|name| (0..nfa.arity()).map(|trace| (name.clone(), trace)))
            .collect();
        rng.shuffle(&mut atoms);
        let host = &Host { atoms };
        host.in_oxidd(|bridge, holds| there_and_back(host, bridge, holds, &nfa, &wanted));
        host.in_biodivine(|bridge, holds| there_and_back(host, bridge, holds, &nfa, &wanted));
    }
}

fn steps_alike<F: PartialEq>(
    host: &Host,
    bridge: &Bridge<'_, F>,
    holds: &dyn Fn(&F, &[bool]) -> bool,
    automaton: &Automaton,
) {
    let (rng, dfa) = (&mut Rng::with_seed(1), automaton.dfa());
    let (predicates, edges) =
        (bridge.predicates(automaton, &limits()).unwrap(), bridge.edges(automaton, &limits()).unwrap());
    for _ in 0..30 {
        // Sparse letters that nearly agree reach the ends of long comparisons.
        let density = rng.f32().powi(2);
        let first = dfa
            .propositions()
            .step(dfa.propositions().iter().map(|(_, name)| name).filter(|_| rng.f32() < density));
        let mut second = first.clone();
        (0..rng.usize(..3)).for_each(|_| second[rng.usize(..first.len())] ^= 1 << rng.u8(..64));
        let (letter, from) = ([&first[..], &second], StateId::new(rng.usize(..dfa.state_count())));
        let bit =
            |name: &str, trace: usize| ksafe::has_bit(letter[trace], dfa.propositions().get(name).unwrap());
        for to in dfa.states() {
            let (values, is_taken) = (host.values(bit, [from, to]), dfa.step(from, &letter) == to);
            assert_eq!(holds(&predicates.transition, &values), is_taken);
            assert_eq!(
                edges.edges().iter().any(|edge| (edge.0, edge.2) == (from, to) && holds(&edge.1, &values)),
                is_taken
            );
        }
    }
}

fn host_of(automaton: &Automaton, arrange: impl FnOnce(&mut Vec<&str>)) -> Host {
    let mut names: Vec<&str> = automaton.propositions().iter().map(|(_, name)| name).collect();
    arrange(&mut names);
    Host {
        atoms: names
            .iter()
            .flat_map(|&name| (0..automaton.arity()).map(move |trace| (name.to_owned(), trace)))
            .collect(),
    }
}

#[test]
fn deep_diagrams_are_right_in_every_order() {
    let sum = |trace| (0..22).map(|j| format!("d{j}_{trace}")).collect::<Vec<_>>().join(" + ");
    let bodies = [
        "o[0..29]_x = o[0..29]_y W i[0..29]_x != i[0..29]_y".to_owned(),
        "G(d[0..15]_x < d[0..15]_y -> X(e[0..9]_x = e[0..9]_y))".to_owned(),
        format!("G({} < 10 | X a_y)", sum("x")),
        all((0..20).map(|j| {
            format!("G(p{j}_x & p{}_x -> X q_y) & (p{j}_x | !p{j}_y | X !q_y | X q_y)", (j + 1) % 20)
        })),
    ];
    for automaton in bodies.map(|body| compile(&format!("forall x, y. {body}"))) {
        let orders: [Arrange; 4] = [
            |_| {},
            |names| names.reverse(),
            |names| names.chunks_mut(7).step_by(2).for_each(<[_]>::reverse),
            |names| names.chunks_mut(5).for_each(|some| Rng::with_seed(some.len() as u64).shuffle(some)),
        ];
        for host in &orders.map(|arrange| host_of(&automaton, arrange)) {
            host.in_oxidd(|bridge, holds| steps_alike(host, bridge, holds, &automaton));
            host.in_biodivine(|bridge, holds| steps_alike(host, bridge, holds, &automaton));
        }
    }
}

/// The limit stands in for a clock: the plain way makes millions of nodes.
#[test]
fn the_opposite_and_a_shuffled_order_take_few_nodes() {
    let automaton = compile("forall x, y. G d[0..1999]_x = d[0..1999]_y");
    let orders: [(Arrange, u64); 2] =
        [(|names| names.reverse(), 80_000), (|names| Rng::with_seed(1).shuffle(names), 400_000)];
    for (arrange, nodes) in orders {
        host_of(&automaton, arrange).in_biodivine(|bridge, _| {
            let limits = &limits().with(Limit::Nodes, nodes);
            assert!(bridge.predicates(&automaton, limits).unwrap().transition.size() > 6000);
            let back = bridge
                .import(&bridge.edges(&automaton, limits).unwrap(), limits)
                .unwrap()
                .determinise(limits)
                .unwrap();
            assert!(back.propositions().iter().map(|(_, name)| name).eq(bridge.order()));
        });
    }
}

#[test]
fn a_guard_must_test_mapped_variables_only() {
    let set = BddVariableSet::new(&["a", "b"]);
    let [a, b] = ["a", "b"].map(|name| set.mk_var_by_name(name));
    let import = |mapping: Mapping<Bdd>, guard: &Bdd| {
        let mut edges = EdgeList::new(1);
        let state = edges.add_state(true);
        edges.add_edge(state, guard.clone(), state);
        Bridge::biodivine(&set, &mapping)?.import(&edges, &limits())
    };
    let only_a = Mapping::new().with_proposition("a", 0, a.clone());
    assert!(import(only_a.clone(), &a).is_ok() && import(only_a.clone(), &b).is_err());
    assert!(import(only_a.clone().with_proposition("b", 0, b.not()), &b).is_err());
    assert!(import(only_a.clone().with_proposition("c", 0, a.clone()), &a).is_err());
    assert!(import(only_a, &BddVariableSet::new(&["a"]).mk_var_by_name("a")).is_err());
}

#[test]
fn a_state_bit_is_no_proposition() {
    let set = BddVariableSet::new_anonymous(2);
    let [a, next] = [0, 1].map(|at| set.mk_var(set.variables()[at]));
    let mapping = Mapping::new().with_proposition("a", 0, a.clone()).with_state_bit(a, next);
    let built = Bridge::biodivine(&set, &mapping).unwrap().predicates(&compile("forall x. G a_x"), &limits());
    assert!(built.unwrap_err().message().contains("the proposition \"a\""));
}
