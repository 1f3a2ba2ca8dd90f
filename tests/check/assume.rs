//! Weakest assumptions against a construction that lists every letter and every state, and checks under them.

use std::collections::BTreeSet;

use fastrand::Rng;
use ksafe::check::{AssumeOptions, Assumption, Engine, Problem, VacuityKind, Verdict};
use ksafe::{Circuit, CompileOptions, ErrorKind, Heuristic, Limit, Limits, ParseOptions, Result, Spec};

use crate::common::{counter, engines, solve, verilog};
use crate::random::{NAMES, RandomCircuit};
use crate::support::explicit::{Explicit, names_of};
use crate::support::random::Grammar;
use crate::support::{compile, spec, tuples};

fn pair(bits: usize) -> [bool; 2] {
    [bits & 1 == 1, bits & 2 == 2]
}

/// The values of [`NAMES`] and the next state, if the step keeps the constraint; and whether it is fair.
fn step(circuit: &RandomCircuit, state: usize, inputs: usize) -> Option<([bool; 5], usize, bool)> {
    let ([a, b], [r, s]) = (pair(inputs), pair(state));
    let values = circuit.values([a, b], [r, s]);
    let next = usize::from(values[circuit.nexts[0]]) + 2 * usize::from(values[circuit.nexts[1]]);
    let holds = |literal: Option<usize>| literal.is_none_or(|literal| values[literal]);
    holds(circuit.constraint).then(|| ([a, b, r, s, values[circuit.output]], next, holds(circuit.fairness)))
}

/// Whether a fair step on a cycle can be reached.
fn is_viable(circuit: &RandomCircuit, state: usize) -> bool {
    let steps = |state| (0..4).filter_map(move |inputs| step(circuit, state, inputs));
    let reached = |state| {
        (0..4).fold(BTreeSet::from([state]), |known, _| {
            known.iter().flat_map(|&state| steps(state).map(|(_, next, _)| next).chain([state])).collect()
        })
    };
    reached(state)
        .into_iter()
        .any(|from| steps(from).any(|(_, next, fair)| fair && reached(next).contains(&from)))
}

/// A state is the set of what the guarantee's automaton and the copies can be in.
fn brute_force(circuit: &RandomCircuit, guarantee: &Explicit, seen: &[String]) -> Explicit {
    let (arity, all) = (guarantee.arity, tuples(4, guarantee.arity));
    let place = |name: &String| NAMES.iter().position(|known| known == name).unwrap();
    let letter = |names: &[String], steps: &[[bool; 5]]| {
        let bits = steps.iter().flat_map(|step| names.iter().map(|name| step[place(name)]));
        bits.enumerate().map(|(at, bit)| usize::from(bit) << at).sum::<usize>()
    };
    let viable: Vec<bool> = (0..4).map(|state| is_viable(circuit, state)).collect();
    let is_start = |&state: &usize| {
        viable[state]
            && circuit.resets.iter().zip(pair(state)).all(|(reset, bit)| reset.is_none_or(|it| it == bit))
    };
    let start =
        all.iter().filter(|states| states.iter().all(is_start)).map(|states| (0, states.clone())).collect();
    let is_bad =
        |set: &BTreeSet<(usize, Vec<usize>)>| set.iter().any(|&(state, _)| guarantee.accepting[state]);
    let next = |has_begun: bool, set: &BTreeSet<(usize, Vec<usize>)>, read: usize| {
        if let Some(bad) = set.iter().find(|(state, _)| has_begun && guarantee.accepting[*state]) {
            return BTreeSet::from([(bad.0, Vec::new())]);
        }
        let moved = |(state, copies): &(usize, Vec<usize>), inputs: &Vec<usize>| {
            let each = copies.iter().zip(inputs).map(|(&copy, &inputs)| step(circuit, copy, inputs));
            let each = each.map(|step| step.filter(|step| viable[step.1]).map(|step| (step.0, step.1)));
            let (steps, copies): (Vec<_>, Vec<_>) = each.collect::<Option<_>>()?;
            (letter(seen, &steps) == read)
                .then(|| (guarantee.next[*state][letter(&guarantee.names, &steps)], copies))
        };
        set.iter().flat_map(|from| all.iter().filter_map(move |inputs| moved(from, inputs))).collect()
    };
    // Inputs that break the constraint at once have no runs, so not even `false` is violated before a step.
    let next = |(has_begun, set): &(bool, _), read| (true, next(*has_begun, set, read));
    Explicit::explore(seen, arity, (false, start), next, |(has_begun, set)| *has_begun && is_bad(set))
        .canonical()
}

fn random_guarantee(random: &mut Rng) -> String {
    let names: &[&str] = [&["o", "r"][..], &["o", "a"], &["s", "b"]][random.usize(..3)];
    let grammar = Grammar { names, arity: random.usize(1..=3).min(2), safe: true };
    let depth = random.usize(..3);
    let body = grammar.body(random, depth);
    grammar.quantify(&match (grammar.arity, random.u8(..6)) {
        (2, 0) => format!("(o_x = o_y) W ({0}_x != {0}_y)", names[1]),
        (2, 1) => format!("{body} W (a_x != a_y)"),
        (2, 2) => format!("(a_x != a_y) R {body}"),
        (_, 3) => format!("X G {body}"),
        _ => body,
    })
}

fn agrees_with_brute_force(cases: u64, limits: &Limits) {
    let mut telling = 0;
    for seed in 0..cases {
        let mut random = Rng::with_seed(seed);
        let (circuit, text) = (RandomCircuit::random(&mut random), random_guarantee(&mut random));
        let seen: Vec<String> = [&["a", "b"][..], &["a", "b"], &["a"], &["b"]][random.usize(..4)]
            .iter()
            .map(|&name| name.into())
            .collect();
        let (guarantee, case) =
            (spec(&text), format!("seed {seed}: {text} over {seen:?} on\n{}", circuit.aiger()));
        let read = Circuit::from_bytes(circuit.aiger(), limits).unwrap();
        let found =
            Assumption::weakest(&guarantee, &read, &AssumeOptions::default().with_inputs(&seen), limits)
                .unwrap();
        let formula = guarantee.formula().unwrap();
        let wanted =
            brute_force(&circuit, &Explicit::of_body(formula, &names_of(formula)).canonical(), &seen);
        assert_eq!(Explicit::of_dfa(found.automaton().dfa(), &seen), wanted, "{case}");
        if wanted.next.len() > 1 {
            telling += 1;
            let problem =
                Problem::assuming(&found.automaton().clone().into(), &guarantee, &read, limits).unwrap();
            assert_eq!(solve(&problem, Engine::Builtin, limits).verdict(), Verdict::Holds, "{case}");
        }
    }
    assert!(telling > cases / 8, "only {telling} of {cases} assumptions are neither true nor false");
}

#[test]
fn assumptions_agree_with_brute_force() {
    agrees_with_brute_force(300, &Limits::default());
}

/// Each one that is taken away leaves the answer to another method.
#[test]
fn no_heuristic_changes_an_assumption() {
    let mut limits = Limits::default();
    for heuristic in [
        Heuristic::PROVE_FIRST,
        Heuristic::FOLLOW_SETS,
        Heuristic::REACHABLE_STATES,
        Heuristic::MERGE_LATCHES,
        Heuristic::MERGE_INPUTS,
    ] {
        limits = limits.without(heuristic);
        agrees_with_brute_force(120, &limits);
    }
}

/// On the inputs of a deterministic circuit, a contract suffices exactly if it implies the weakest assumption.
#[test]
fn a_check_under_a_contract_agrees_with_the_assumption() {
    let (limits, mut verdicts) = (&Limits::default(), [0, 0]);
    for seed in 0..120 {
        let mut random = Rng::with_seed(seed);
        let mut circuit = RandomCircuit::random(&mut random);
        (circuit.constraint, circuit.fairness, circuit.resets) = (None, None, [Some(false), Some(true)]);
        let grammar = Grammar { names: &["a", "b"], arity: random.usize(1..=2), safe: true };
        let texts = [random_guarantee(&mut random), grammar.quantify(&grammar.body(&mut random, 2))];
        let ([guarantee, contract], read) =
            (texts.each_ref().map(|text| spec(text)), Circuit::from_bytes(circuit.aiger(), limits).unwrap());
        let weakest = Assumption::weakest(&guarantee, &read, &AssumeOptions::default(), limits).unwrap();
        let suffices = contract.implies(&weakest.automaton().clone().into(), limits).unwrap().holds();
        let problem = Problem::assuming(&contract, &guarantee, &read, limits).unwrap();
        for &engine in &engines()[..if seed < 8 { engines().len() } else { 1 }] {
            assert_eq!(
                solve(&problem, engine, limits).verdict() == Verdict::Holds,
                suffices,
                "seed {seed}: {texts:?}"
            );
        }
        verdicts[usize::from(suffices)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 15), "{verdicts:?}");
}

fn assumed(text: &str, circuit: &Circuit, options: AssumeOptions) -> Result<Assumption> {
    let limits = &Limits::default().with(Limit::Nodes, 3_000_000);
    let spec = Spec::parse_with(text, &ParseOptions::default().with_signals(circuit.signals()), limits)?;
    Assumption::weakest(&spec, circuit, &options, limits)
}

fn over(names: &[&str]) -> AssumeOptions {
    AssumeOptions::default().with_inputs(names.iter().copied())
}

#[test]
fn wide_registers_and_common_logic_are_not_listed() {
    let design =
        "module m(input clk, load, input [47:0] a, b, key, output reg [47:0] product = 0, output hit, fused);
        reg [47:0] held = 0, time_ = 0, fuse;
        always @(posedge clk) begin
          product <= a * b + time_; time_ <= time_ + 1; fuse <= fuse;
          if (load) held <= key;
        end
        assign hit = held == 0, fused = load && key == fuse;
      endmodule";
    let Some(circuit) = verilog(design) else { return };
    for (text, options, wanted) in [
        (
            "forall x, y. (x =_{product, hit} y) W (x !=_{a, b, load} y)",
            over(&["key"]),
            "forall x, y. G(key[47:0]_x = 0 <-> key[47:0]_y = 0)",
        ),
        ("forall x. G hit_x", AssumeOptions::default(), "forall x. G(load_x -> key[47:0]_x = 0)"),
        ("forall x. G !fused_x", AssumeOptions::default(), "forall x. G !load_x"),
    ] {
        assert_eq!(*assumed(text, &circuit, options).unwrap().automaton(), compile(wanted), "{text}");
    }
}

#[test]
fn an_assumption_that_is_true_or_false_is_explained() {
    let design =
        "module m(input clk, go, input [3:0] key, output reg old, output loose, both, output reg held);
        always @(posedge clk) old <= old;
        always @* if (go) held = key[0];
        assign loose = go ? 1'bx : 0, both = go & key[1];
      endmodule";
    let Some(circuit) = verilog(design) else { return };
    for (body, options, words) in [
        ("G(both_x -> go_x)", over(&["k*"]), "note: the assumption is true"),
        ("G(both_x = both_x)", over(&["go"]), "warning: that is vacuous"),
        ("G(old_x = old_y)", over(&["*"]), "cannot constrain the start values of old"),
        ("G(loose_x = loose_y)", over(&["key[1:0]"]), "or the other inputs go"),
        ("X(go_x != go_y)", over(&["go"]), "no trace at all satisfies"),
        ("G(both_x = both_y) & F go_x", over(&["go"]), "not safety"),
        (
            "G(both_x = both_y) & F go_x",
            over(&["go"]).with_compile_options(CompileOptions::default().with_closure(true)),
            "warning: the formula is not safety",
        ),
        (
            "G(both_x = both_y)",
            over(&["go", "key"]).with_compile_options(CompileOptions::default().with_arity(1)),
            "warning: the minimal arity is 2",
        ),
        ("G !both_x", over(&["both"]), "is not an input"),
        ("G !both_x", over(&["kee"]), "did you mean"),
        ("G !held_x", over(&["go"]), "held is a latch"),
    ] {
        let said = assumed(&format!("forall x, y. {body}"), &circuit, options).map_or_else(
            |error| error.to_string(),
            |found| {
                let notes = found.notes().iter().map(|note| format!("note: {note}\n"));
                notes.chain(found.warnings().iter().map(|warning| format!("warning: {warning}\n"))).collect()
            },
        );
        assert!(said.contains(words), "{body}: {said}");
    }
}

#[test]
fn constraints_limits_and_empty_contracts_are_reported() {
    let limits = &Limits::default();
    let read = |text: &str| Circuit::from_bytes(text, limits).unwrap();
    // `b` must stay 0, and the output is `a`.
    let found = assumed(
        "forall x. G !o_x",
        &read("aag 2 2 0 1 0 0 1\n2\n4\n2\n5\ni0 a\ni1 b\no0 o\n"),
        over(&["a", "b"]),
    )
    .unwrap();
    assert_eq!(*found.automaton(), compile("forall x. !a_x W b_x"));
    assert!(found.notes()[0].to_string().contains("constraints"));
    let stuck =
        assumed("forall x. G a_x", &read("aag 2 1 1 0 0 0 1\n2\n4 1\n5\ni0 a\n"), over(&["a"])).unwrap();
    assert!(stuck.warnings()[0].to_string().contains("no infinite run"));

    let (never, long) = (spec("forall x. G !full_x"), read(&counter(6)));
    let weakest = |limits: &Limits| Assumption::weakest(&never, &long, &AssumeOptions::default(), limits);
    assert_eq!(weakest(limits).unwrap().automaton().state_count(), 64);
    assert_eq!(
        weakest(&limits.clone().with(Limit::States, 20)).unwrap_err().kind(),
        ErrorKind::Limit(Limit::States)
    );

    let report = solve(
        &Problem::assuming(&spec("forall x. full_x"), &never, &long, limits).unwrap(),
        Engine::Builtin,
        limits,
    );
    assert_eq!(report.vacuity()[0].kind(), VacuityKind::Contract);
}
