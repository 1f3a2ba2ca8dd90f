//! Three little model checkers. Their system is a shift register of two bits: `i` goes in, masked by a
//! secret if it leaks, and `o` is the parity of the register. A leak shows in the second step.

use std::collections::{HashMap, HashSet};

use crate::common::*;
use ksafe::automata::{BiodivineAutomaton, Graph, Nfa, import_biodivine};
use ksafe::embed::biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};
use ksafe::embed::oxidd::bdd::{BDDFunction, new_manager};
use ksafe::embed::oxidd::{BooleanFunction, BooleanFunctionQuant, Function, HasLevel, Manager, ManagerRef};
use ksafe::embed::{Mapping, Predicates};
use ksafe::{Automaton, ErrorKind, Spec, StateId, Term, TermId};

/// Variables 0 to 3 are `i` and the secret of both copies. Then come pairs, current and next: two for each
/// copy's register, and two for the automaton.
const VARIABLES: usize = 16;
const CURRENT: [usize; 6] = [4, 6, 8, 10, 12, 14];

/// The step, from 1, that completes the shortest violation.
fn with_oxidd(automaton: &Automaton, leaky: bool) -> Outcome<Option<usize>> {
    let manager = new_manager(1 << 16, 1 << 10, 1);
    let numbers = manager.with_manager_exclusive(|m| m.add_vars(VARIABLES as u32));
    let v = manager
        .with_manager_shared(|m| numbers.map(|n| BDDFunction::var(m, n)).collect::<Result<Vec<_>, _>>())?;
    let truth = manager.with_manager_shared(BDDFunction::t);
    let (mut start, mut system, mut mapping) = (truth.clone(), truth.clone(), Mapping::new());
    for (copy, r) in [(0, 4), (1, 8)] {
        let fed = if leaky { v[copy].and(&v[2 + copy])? } else { v[copy].clone() };
        start = start.and(&v[r].nor(&v[r + 2])?)?;
        system = system.and(&v[r + 1].equiv(&fed)?)?.and(&v[r + 3].equiv(&v[r])?)?;
        mapping = mapping.with_proposition("i", copy, v[copy].clone()).with_proposition(
            "o",
            copy,
            v[r].xor(&v[r + 2])?,
        );
    }
    assert_eq!(kind(Predicates::in_oxidd(automaton, &manager, &mapping, &limits())), Some(ErrorKind::Input));
    mapping =
        mapping.with_state_bit(v[12].clone(), v[13].clone()).with_state_bit(v[14].clone(), v[15].clone());
    let Predicates { initial, transition, violation, safe, .. } =
        Predicates::in_oxidd(automaton, &manager, &mapping, &limits())?;
    let now = (0..4).chain(CURRENT).try_fold(truth.clone(), |all, n| all.and(&v[n]))?;
    let next = CURRENT.iter().try_fold(truth.clone(), |all, n| all.and(&v[n + 1]))?;
    let copy = CURRENT.iter().try_fold(truth, |all, &n| all.and(&v[n].equiv(&v[n + 1])?))?;
    let mut reached = start.and(&initial)?;
    for step in 1.. {
        let image = reached
            .and(&safe.not()?)?
            .and(&system)?
            .and(&transition)?
            .exists(&now)?
            .and(&copy)?
            .exists(&next)?;
        if image.and(&violation)?.satisfiable() {
            return Ok(Some(step));
        } else if image.imp(&reached)?.valid() {
            break;
        }
        reached = reached.or(&image)?;
    }
    Ok(None)
}

fn with_biodivine(automaton: &Automaton, leaky: bool) -> Outcome<Option<usize>> {
    let variables = BddVariableSet::new_anonymous(VARIABLES as u16);
    let ids = variables.variables();
    let v: Vec<Bdd> = ids.iter().map(|&id| variables.mk_var(id)).collect();
    let (mut start, mut system, mut mapping) = (variables.mk_true(), variables.mk_true(), Mapping::default());
    for (copy, r) in [(0, 4), (1, 8)] {
        let fed = if leaky { v[copy].and(&v[2 + copy]) } else { v[copy].clone() };
        start = start.and_not(&v[r].or(&v[r + 2]));
        system = system.and(&v[r + 1].iff(&fed)).and(&v[r + 3].iff(&v[r]));
        mapping = mapping.with_proposition("i", copy, v[copy].clone()).with_proposition(
            "o",
            copy,
            v[r].xor(&v[r + 2]),
        );
    }
    mapping =
        mapping.with_state_bit(v[12].clone(), v[13].clone()).with_state_bit(v[14].clone(), v[15].clone());
    let property = Predicates::in_biodivine(automaton, &variables, &mapping, &limits())?;
    assert_eq!(property.initial, v[12].or(&v[14]).not());
    let (now, next): (Vec<_>, _) =
        ((0..4).chain(CURRENT).map(|n| ids[n]).collect(), CURRENT.map(|n| ids[n + 1]));
    let copy = CURRENT.iter().fold(variables.mk_true(), |all, &n| all.and(&v[n].iff(&v[n + 1])));
    let mut reached = start.and(&property.initial);
    for step in 1.. {
        let image = reached
            .and_not(&property.safe)
            .and(&system)
            .and(&property.transition)
            .exists(&now)
            .and(&copy)
            .exists(&next);
        if !image.and(&property.violation).is_false() {
            return Ok(Some(step));
        } else if image.imp(&reached).is_true() {
            break;
        }
        reached = reached.or(&image);
    }
    Ok(None)
}

fn explicitly(automaton: &Automaton, leaky: bool) -> Option<usize> {
    let dfa = automaton.dfa();
    let run = |(new, old): (bool, bool), inputs: u8| {
        let (i, secret) = (inputs & 1 != 0, inputs & 2 != 0);
        let names =
            [("i", i), ("o", new != old)].into_iter().filter_map(|(name, holds)| holds.then_some(name));
        ((i && (secret || !leaky), new), dfa.propositions().step(names))
    };
    let (mut seen, mut frontier) = (HashSet::new(), vec![((false, false), (false, false), dfa.initial())]);
    for step in 1.. {
        let successors = frontier.iter().flat_map(|&(x, y, state)| {
            (0..16).map(move |inputs| {
                let ((x, left), (y, right)) = (run(x, inputs), run(y, inputs >> 2));
                (x, y, dfa.step(state, &[&left, &right]))
            })
        });
        frontier = successors.filter(|next| Some(next.2) != automaton.safe() && seen.insert(*next)).collect();
        if frontier.iter().any(|next| Some(next.2) == automaton.violation()) {
            return Some(step);
        } else if frontier.is_empty() {
            break;
        }
    }
    None
}

#[test]
fn three_checkers_agree() -> Outcome {
    let (usual, strict) = (policy(NONINTERFERENCE), policy("forall x, y. G(o_x = o_y)"));
    for (automaton, leaky, expected) in
        [(&usual, false, None), (&usual, true, Some(2)), (&strict, false, Some(2))]
    {
        assert_eq!(
            [with_oxidd(automaton, leaky)?, with_biodivine(automaton, leaky)?, explicitly(automaton, leaky)],
            [expected; 3]
        );
    }
    Ok(())
}

#[test]
fn biodivine_guards_out_and_in() -> Outcome {
    let (automaton, variables) = (policy(AGREE), BddVariableSet::new(&["right", "left"]));
    let place = |_: &str, trace: usize| variables.var_by_name(["left", "right"][trace]);
    let mine: BiodivineAutomaton = automaton.dfa().to_biodivine_in(&variables, place, &limits())?;
    let (differ, bad) = mine.edges(StateId::new(0)).find(|(_, target)| mine.is_accepting(*target)).unwrap();
    assert_eq!(
        (differ, Some(bad)),
        (&variables.eval_expression_string("left ^ right"), automaton.violation())
    );
    assert_eq!(
        (mine.arity(), mine.state_count(), mine.atom(BddVariable::from_index(0))),
        (2, 2, Some(("a", 1)))
    );
    assert_eq!(Spec::from(automaton.dfa().to_biodivine(&limits())?.to_nfa()?).compile(&limits())?, automaton);

    let mut graph = Graph::new(2);
    let leads =
        import_biodivine(&mut graph, &variables.eval_expression_string("left & !right"), |v| mine.atom(v))?;
    assert_eq!(Spec::from(eventually(graph, leads)?).compile(&limits())?, automaton);
    Ok(())
}

fn eventually(mut graph: Graph, guard: TermId) -> ksafe::Result<Nfa> {
    let (waiting, bad, always) =
        (graph.add_state(false), graph.add_state(true), graph.guard(Term::Const(true)));
    graph.add_initial(waiting);
    graph.add_edge(waiting, always, waiting);
    graph.add_edge(waiting, guard, bad);
    Nfa::new(graph)
}

/// Copies a BDD of ours, in which variable `t` is `a` on trace `t`, into a graph.
#[allow(clippy::mutable_key_type, reason = "a function's hash never changes")]
fn import(graph: &mut Graph, f: &BDDFunction, done: &mut HashMap<BDDFunction, TermId>) -> TermId {
    let Some((high, low)) = f.cofactors() else { return graph.guard(Term::Const(f.valid())) };
    if !done.contains_key(f) {
        let variable =
            f.with_manager_shared(|m, edge| m.level_to_var(m.get_node(edge).unwrap_inner().level()));
        let term = Term::Ite(
            graph.atom("a", variable as usize),
            import(graph, &high, done),
            import(graph, &low, done),
        );
        done.insert(f.clone(), graph.guard(term));
    }
    done[f]
}

#[test]
fn oxidd_guards_in_and_out() -> Outcome {
    let manager = new_manager(1 << 10, 1 << 8, 1);
    manager.with_manager_exclusive(|m| m.add_vars(2));
    let [x, y] = [0, 1].map(|n| manager.with_manager_shared(|m| BDDFunction::var(m, n)).unwrap());
    let mut graph = Graph::new(2);
    let leads = import(&mut graph, &x.and(&y.not()?)?, &mut HashMap::new());
    let dfa = eventually(graph, leads)?.determinise(&limits())?.complete(&limits())?.tighten(&limits())?;
    let (edges, mut mine) = (dfa.edges(&limits())?, Vec::<BDDFunction>::new());
    for (_, node) in edges.guards().iter() {
        mine.push(match node {
            ksafe::automata::GuardNode::Const(value) => {
                if value {
                    x.equiv(&x)?
                } else {
                    x.xor(&x)?
                }
            }
            ksafe::automata::GuardNode::Test { trace, low, high, .. } => {
                [&x, &y][trace].ite(&mine[high.index()], &mine[low.index()])?
            }
        });
    }
    let to_bad = edges.of(dfa.initial()).find(|edge| dfa.is_accepting(edge.target)).unwrap();
    assert!(mine[to_bad.guard.index()] == x.xor(&y)?);
    Ok(())
}
