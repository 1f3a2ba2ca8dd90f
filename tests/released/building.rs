//! Formulas and graphs built by hand, and the single steps of the construction.

use crate::common::*;
use ksafe::automata::{Acceptance, Choice, Dfa, Graph, GuardId, GuardNode, Nfa, TraceMap};
use ksafe::{
    Dialect, ErrorKind, Formula, Membership, ParseOptions, Prop, Propositions, Quantifier, Side, Signals,
};
use ksafe::{Spec, StateId, Term, Terms, Trace, TraceSet, grouped, has_bit, set_bit};

#[test]
fn four_thousand_propositions_three_ways() -> Outcome {
    const BITS: usize = 2000;
    let text = policy("let I = {i[0..1999]}; forall x, y. (o[0..1999]_x = o[0..1999]_y) W (x !=_I y)");
    assert_eq!(
        (text.arity(), text.state_count(), text.state_bits(), text.propositions().len()),
        (2, 3, 2, 2 * BITS)
    );

    let (mut names, mut terms) = (Propositions::new(), Terms::new());
    let [inputs, outputs] = ["i", "o"].map(|bus| {
        let bits = (0..BITS).map(|bit| {
            let prop = names.add(&format!("{bus}[{bit}]"));
            let [x, y] = [0, 1].map(|trace| terms.add(Term::Atom(prop, trace)));
            terms.add(Term::Iff(x, y))
        });
        let all = Term::And(bits.collect());
        terms.add(all)
    });
    let differ = terms.add(Term::Not(inputs));
    let body = terms.add(Term::WeakUntil(outputs, differ));
    let formula = Formula::new(Quantifier::Forall, vec!["x".into(), "y".into()], names, terms, body)?;
    assert_eq!((formula.arity(), formula.quantifier(), formula.body()), (2, Quantifier::Forall, body));
    assert!(formula.terms()[body].operands().eq([outputs, differ]));
    assert!(
        formula.terms().iter().all(|(id, term)| term.operands().all(|operand| operand.index() < id.index()))
    );
    assert_eq!(policy(&grouped(&formula)), text);
    assert_eq!(Spec::from(formula).compile(&limits())?, text);

    let mut graph = Graph::new(2);
    let [inputs, outputs] = ["i", "o"].map(|bus| {
        let bits = (0..BITS).map(|bit| {
            let [x, y] = [0, 1].map(|trace| graph.atom(&format!("{bus}[{bit}]"), trace));
            graph.guard(Term::Iff(x, y))
        });
        let all = Term::And(bits.collect());
        graph.guard(all)
    });
    let (alike, bad, differ) =
        (graph.add_state(false), graph.add_state(true), graph.guard(Term::Not(outputs)));
    let (stay, leak) =
        (graph.guard(Term::And([inputs, outputs].into())), graph.guard(Term::And([inputs, differ].into())));
    graph.add_initial(alike);
    graph.add_edge(alike, stay, alike);
    graph.add_edge(alike, leak, bad);
    assert_eq!(
        (graph.accepting(), graph.initial(), graph.edges().len()),
        (&[false, true][..], &[alike][..], 2)
    );
    let stepwise = Nfa::new(graph)?.determinise(&limits())?.complete(&limits())?.tighten(&limits())?;
    assert_eq!(stepwise.shortest_difference(text.dfa(), &limits())?, None);
    assert_eq!(
        Spec::from(stepwise).compile(&limits())?.fingerprint(&limits())?,
        text.fingerprint(&limits())?
    );
    Ok(())
}

#[test]
fn every_operator_means_its_text() -> Outcome {
    let names: Propositions = ["a", "b", "c"].into_iter().collect();
    let mut terms = Terms::new();
    let [a, b, c] = [0, 1, 2].map(|index| terms.add(Term::Atom(Prop::new(index), 0)));
    for (term, text) in [
        (Term::Const(false), "false"),
        (Term::Or([a, b].into()), "a_x | b_x"),
        (Term::Xor(a, b), "a_x xor b_x"),
        (Term::Implies(a, b), "a_x -> b_x"),
        (Term::Ite(a, b, c), "a_x & b_x | !a_x & c_x"),
        (Term::Next(a), "X[1] a_x"),
        (Term::Finally(a), "F a_x"),
        (Term::Globally(a), "G a_x"),
        (Term::Until(a, b), "a_x U b_x"),
        (Term::Release(a, b), "a_x R b_x"),
        (Term::StrongRelease(a, b), "a_x M b_x"),
    ] {
        let body = terms.add(term);
        let built = Formula::new(Quantifier::Forall, vec!["x".into()], names.clone(), terms.clone(), body)?;
        assert!(
            Spec::from(built).equivalent(&spec(&format!("forall x. {text}")), &limits())?.holds(),
            "{text}"
        );
    }
    assert_eq!(kind(Formula::new(Quantifier::Exists, vec![], names, terms, a)), Some(ErrorKind::Input));
    Ok(())
}

/// Guesses a step at which `a` holds on trace 0 alone, and accepts one step later.
fn late_guess() -> Outcome<Nfa> {
    let mut graph = Graph::new(2);
    let [waiting, seen, bad] = [false, false, true].map(|accepting| graph.add_state(accepting));
    let (x, y, always) = (graph.atom("a", 0), graph.atom("a", 1), graph.guard(Term::Const(true)));
    let follows = graph.guard(Term::Implies(x, y));
    let leads = graph.guard(Term::Not(follows));
    graph.add_initial(waiting);
    for (from, guard, to) in
        [(waiting, always, waiting), (waiting, leads, seen), (seen, always, bad), (bad, always, bad)]
    {
        graph.add_edge(from, guard, to);
    }
    Ok(Nfa::new(graph)?)
}

#[test]
fn single_steps() -> Outcome {
    let (l, nfa, swap) = (&limits(), late_guess()?, TraceMap::new([1, 0], 2)?);
    let same = |a: &Dfa, b: &Dfa| a.shortest_difference(b, l).unwrap().is_none();
    let faults = nfa.inspect(l)?;
    let overlap = faults.not_deterministic.unwrap();
    assert!(overlap.from.unwrap().0 == StateId::new(0) && overlap.targets[0] != overlap.targets[1]);
    assert!(
        faults.not_horizontally_tight.is_some()
            && faults.not_tight.is_some()
            && faults.not_permutation_complete.is_some()
    );

    let late = nfa.determinise(l)?;
    let tight = late.tighten(l)?;
    assert_eq!((late.minimise(l)?.state_count(), tight.state_count()), (3, 2));
    assert_eq!((late.accepts(&set("a | -"))?, tight.accepts(&set("a | -"))?), (false, true));
    assert_eq!(late.shortest_word_outside(&tight, l)?, None);
    assert_eq!(tight.shortest_word_outside(&late, l)?, Some(set("a | -")));
    let missed = tight.missed_permutation(l)?.unwrap();
    assert_eq!(
        (missed.tuple, missed.map.images(), missed.map.target_arity()),
        (set("- | a"), &[1, 0][..], 2)
    );

    let (complete, swapped) = (tight.complete(l)?, tight.rename(&swap, l)?);
    assert!(same(&complete, &tight.union(&swapped, l)?) && same(&complete, policy(AGREE).dfa()));
    assert_eq!(tight.product(&swapped, l)?.shortest_word(l)?.unwrap().step_count(), 2);
    assert_eq!(tight.product(&tight.complement(), l)?.shortest_word(l)?, None);
    assert_eq!(tight.rename(&TraceMap::new([0, 0], 1)?, l)?.shortest_word(l)?, None);
    assert!(complete.inspect(l)?.not_tight.is_none() && complete.missed_permutation(l)?.is_none());
    let three = tight.with_arity(3, l)?;
    assert!(three.accepts(&set("- | - | a"))? && same(&three, policy(AGREE).with_arity(3, l)?.dfa()));
    assert_eq!(kind(three.product(&tight, l)), Some(ErrorKind::Input));
    assert_eq!(kind(TraceMap::new([2], 2)), Some(ErrorKind::Input));

    let mirror = nfa.rename(&swap)?;
    assert!(same(&nfa.union(&mirror, l)?.determinise(l)?.tighten(l)?, &complete));
    assert_eq!(nfa.product(&mirror, l)?.shortest_word(l)?.unwrap().step_count(), 3);
    assert_eq!(nfa.shortest_word_outside(&complete.to_nfa(l)?, l)?, None);
    assert!(Spec::from(nfa.clone()).inspect(l)?.is_some() && spec(AGREE).inspect(l)?.is_none());
    assert_eq!(Spec::from(nfa).compile(l)?, policy(AGREE));

    let mut graph = Graph::new(1);
    let (state, a) = (graph.add_state(false), graph.atom("a", 0));
    graph.set_acceptance(Acceptance::NoRun);
    graph.add_initial(state);
    graph.add_edge(state, a, state);
    let monitor = Nfa::new(graph)?;
    assert_eq!((monitor.arity(), monitor.graph().acceptance()), (1, Acceptance::NoRun));
    assert_eq!(Spec::from(monitor).compile(l)?, policy("forall x. G a_x"));
    Ok(())
}

#[test]
fn edges_decisions_and_steps_agree() -> Outcome {
    let automaton = policy(NONINTERFERENCE);
    let dfa = automaton.dfa();
    let edges = dfa.edges(&limits())?;
    for (state, pair) in dfa.states().flat_map(|state| all_pairs(1).map(move |pair| (state, pair))) {
        let pair = pair.over(dfa.propositions());
        let letter = [0, 1].map(|trace| pair.traces()[trace].step(0).unwrap());
        let taken = edges.of(state).filter(|edge| edges.guards().holds(edge.guard, &letter));
        assert!(taken.map(|edge| edge.target).eq([dfa.step(state, &letter)]));
        let holds = |mut guard| loop {
            match dfa.guards().node(guard) {
                GuardNode::Const(value) => break value,
                GuardNode::Test { prop, trace, low, high } => {
                    guard = if has_bit(letter[trace], prop) { high } else { low }
                }
            }
        };
        let mut decision = dfa.decision(state);
        let target = loop {
            match dfa.choice(decision) {
                Choice::Goto(target) => break target,
                Choice::Branch(mut branches) => {
                    decision = branches.find(|(guard, _)| holds(*guard)).unwrap().1
                }
            }
        };
        assert_eq!(target, dfa.step(state, &letter));
        assert_eq!(dfa.is_accepting(state), Some(state) == automaton.violation());
        assert_eq!(dfa.is_sink(state), state != dfa.initial());
    }
    assert!(dfa.decisions().all(|decision| matches!(dfa.choice(decision), Choice::Branch(_))));
    assert!(dfa.guards().iter().map(|(id, _)| id).take(2).eq([GuardId::FALSE, GuardId::TRUE]));
    assert!(all_pairs(3).all(|pair| dfa.accepts(&pair).unwrap() == leaks(&pair)));
    Ok(())
}

#[test]
fn comparing_and_membership() -> Outcome {
    let (l, usual, strict) = (&limits(), spec(NONINTERFERENCE), spec("forall x, y. G(o_x = o_y)"));
    assert!(strict.implies(&usual, l)?.holds());
    let answer = usual.equivalent(&strict, l)?;
    let witness = answer.witness().unwrap();
    assert_eq!((answer.holds(), answer.violated(), witness.traces().len()), (false, Some(Side::Second), 2));
    assert!(usual.violating_tuple(witness, l)?.is_none() && strict.violating_tuple(witness, l)?.is_some());
    assert_eq!(strict.equivalent(&usual, l)?.violated(), Some(Side::First));
    match (usual.membership(&set("i o | - | i"), l)?, usual.membership(&set("i o | -"), l)?) {
        (Membership::Bad { traces, .. }, Membership::Extends { lassos, .. }) => {
            assert!(traces.contains(&0) && traces.contains(&2));
            assert_eq!(usual.violating_tuple(&lassos, l)?, None);
        }
        other => panic!("{other:?}"),
    }
    assert!(spec("forall x, y. G(a_x -> X b_y) & G(c_x -> X !b_x)").membership(&set("a | c"), l)?.is_bad());
    assert_eq!(spec("forall x, y. G(a_x = a_y) & F b_x").closure(2, l)?, policy(AGREE));
    Ok(())
}

#[test]
fn dialects() -> Outcome {
    for (dialect, text) in [
        (Dialect::Native, "∀π.∀π'. □(a_π ↔ a_π')"),
        (Dialect::RvHyper, "forall x. forall y. G(a_x <-> a_y)"),
        (Dialect::EaHyper, "forall x. forall y. G(a_x <-> a_y)"),
        (Dialect::AutoHyper, r#"forall A. forall B. G {"a"_A = "a"_B}"#),
        (Dialect::AutoHyperOld, "forall A. forall B. G ({a}_A = {a}_B)"),
        (Dialect::McHyper, r#"Forall (Forall (G (Eq (AP "a" 0) (AP "a" 1))))"#),
        (Dialect::HyperQb1, "forall A. forall B. G(*a[A] = a[B]*)"),
        (Dialect::HyperQb2, "Forall A . Forall B . G(a[A] = a[B])"),
        (Dialect::BosyHyper, "forall pi1 pi2. G (a[pi1] <-> a[pi2])"),
    ] {
        let read = Spec::parse_with(text, &ParseOptions::default().with_dialect(dialect), &limits())?;
        assert_eq!(
            (read.dialect(), read.arity(), read.compile(&limits())?),
            (Some(dialect), 2, policy(AGREE))
        );
        assert!(Dialect::ALL.contains(&dialect) && dialect.to_string().parse::<Dialect>()? == dialect);
    }
    assert!(spec("forall x. Go_x").notes().iter().any(|note| !note.is_empty()));
    assert_eq!(spec(AGREE).formula().unwrap().traces(), ["x", "y"]);
    let bus = ParseOptions::default().with_signals(Signals::new(
        vec!["d[0]".into(), "d[1]".into()],
        vec![],
        vec![],
    ));
    assert_eq!(Spec::parse_with("forall x, y. G(d_x = d_y)", &bus, &limits())?.propositions().len(), 2);
    Ok(())
}

#[test]
fn traces_and_names() -> Outcome {
    let names: Propositions = ["o10", "o2"].into_iter().collect();
    let (ten, two) = (names.get("o10").unwrap(), Prop::new(1));
    assert_eq!(
        (names.by_name(), names.name(two), names.iter().next()),
        (vec![two, ten], "o2", Some((ten, "o10")))
    );
    let (mut trace, mut step) = (Trace::new(names.len()), names.step(["o2", "unknown"]));
    set_bit(&mut step, ten, true);
    trace.push(&step);
    trace.push_props([two]);
    trace.set(0, two, false);
    let mut prefix = trace.clone();
    prefix.truncate(1);
    assert!(
        trace.starts_with(&prefix)
            && trace.holds(0, ten)
            && trace.steps().eq([[1], [2]])
            && prefix.len() == 1
    );
    assert_eq!(TraceSet::new(names.clone(), vec![trace.clone()]), set("o10, o2"));
    let lasso = TraceSet::lasso(names, vec![trace], 1)?;
    assert!(lasso.holds(0, 99, "o2") && lasso.loop_start() == Some(1));
    assert!(lasso.table().with_headings(["mine"]).last_steps(1).to_string().contains("mine"));
    let json = serde_json::json!({"traces": [[["o10"], ["o2"]]], "loop_start": 2});
    assert_eq!(
        (serde_json::to_value(&lasso)?, serde_json::from_value::<TraceSet>(json.clone())?),
        (json, lasso)
    );
    Ok(())
}
