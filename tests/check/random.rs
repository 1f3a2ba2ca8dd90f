//! Random formulas on random circuits with constraints, fairness and uninitialised latches. Witnesses
//! are replayed here, and proofs are held against all short lassos.

use std::collections::BTreeSet;

use fastrand::Rng;
use ksafe::check::{Ending, Engine, Problem, Verdict, Witness};
use ksafe::{Circuit, Formula, Heuristic, Limits, Quantifier, Spec, TraceSet};

use crate::common::{engines, solve};
use crate::support::lasso::body_holds;
use crate::support::random::{Grammar, VARIABLES};
use crate::support::tuples;

/// Two inputs, two latches and an output.
pub const NAMES: [&str; 5] = ["a", "b", "r", "s", "o"];
type Step = [bool; 5];

pub struct RandomCircuit {
    gates: Vec<[usize; 2]>,
    pub nexts: [usize; 2],
    pub resets: [Option<bool>; 2],
    pub output: usize,
    pub constraint: Option<usize>,
    pub fairness: Option<usize>,
}

impl RandomCircuit {
    pub fn random(random: &mut Rng) -> Self {
        let mut literal = |chance| (random.u8(..100) < chance).then(|| random.usize(2..18));
        let (constraint, fairness) = (literal(30), literal(20));
        Self {
            gates: (5..9).map(|gate| [(); 2].map(|()| random.usize(2..2 * gate))).collect(),
            nexts: [(); 2].map(|()| random.usize(2..18)),
            resets: [(); 2].map(|()| (random.u8(..5) > 0).then(|| random.bool())),
            output: random.usize(..18),
            constraint,
            fairness,
        }
    }

    pub fn aiger(&self) -> String {
        let [constraints, fairness] = [self.constraint, self.fairness].map(|literal| literal.iter().count());
        let mut text = format!("aag 8 2 2 1 4 0 {constraints} 0 {fairness}\n2\n4\n");
        for (latch, literal) in [6, 8].into_iter().enumerate() {
            text += &format!(
                "{literal} {} {}\n",
                self.nexts[latch],
                self.resets[latch].map_or(literal, usize::from)
            );
        }
        text.extend(
            [Some(self.output), self.constraint, self.fairness]
                .iter()
                .flatten()
                .map(|literal| format!("{literal}\n")),
        );
        text.extend((5..).zip(&self.gates).map(|(gate, [a, b])| format!("{} {a} {b}\n", 2 * gate)));
        text + "i0 a\ni1 b\nl0 r\nl1 s\no0 o\n"
    }

    /// The value of each literal.
    pub fn values(&self, inputs: [bool; 2], state: [bool; 2]) -> Vec<bool> {
        let mut values: Vec<bool> =
            [false].iter().chain(&inputs).chain(&state).flat_map(|&value| [value, !value]).collect();
        for &[a, b] in &self.gates {
            values.extend([values[a] && values[b], !(values[a] && values[b])]);
        }
        values
    }

    /// The trace of these inputs, if it is one: its state repeats, and it keeps constraint and fairness.
    fn lasso(&self, mut state: [bool; 2], inputs: &[[bool; 2]], loop_start: usize) -> Option<Vec<Step>> {
        let mut legal =
            self.resets.iter().zip(state).all(|(reset, value)| reset.is_none_or(|reset| reset == value));
        let (mut steps, mut fair) = (Vec::new(), false);
        for (step, &[a, b]) in inputs.iter().enumerate() {
            let values = self.values([a, b], state);
            legal &= self.constraint.is_none_or(|literal| values[literal]);
            fair |= step >= loop_start && self.fairness.is_none_or(|literal| values[literal]);
            steps.push([a, b, state[0], state[1], values[self.output]]);
            state = self.nexts.map(|next| values[next]);
        }
        (legal && fair && state == steps[loop_start][2..4]).then_some(steps)
    }
}

/// Half of the formulas have the assumptions on inputs that lead to merging.
fn formula(random: &mut Rng) -> String {
    let grammar = Grammar { names: &NAMES, arity: random.usize(1..=3).min(2), safe: false };
    let traces = &VARIABLES[..grammar.arity];
    let other = traces[traces.len() - 1];
    let assumption = random.choice([
        "(a_x <-> a_#)",
        "(a_x <-> a_#) & (b_x <-> b_#)",
        "(a_x xor b_#) & !a_#",
        "(a_x <-> r_#)",
    ]);
    let (assumption, depth) = (assumption.unwrap().replace('#', other), random.usize(..4));
    let (assumption, body) = match random.u8(..6) {
        0 => (format!("{assumption} & stable(b_x)"), format!("G {}", grammar.body_with_past(random, depth))),
        1 => (assumption, format!("X {}", grammar.body_with_past(random, depth))),
        _ => (assumption, grammar.body(random, depth)),
    };
    let body = match (random.u8(..7), body) {
        (0, body) => format!("G({assumption}) -> {body}"),
        (1, body) => format!("{body} W !({assumption})"),
        (2, body) => format!("!({assumption}) R {body}"),
        (3, body) => format!("{body} | (r_x | !r_x) U !({assumption})"),
        (_, body) => body,
    };
    match random.u8(..5) {
        0 => format!("exists {}. !({body})", traces.join(", ")),
        _ => format!("forall {}. {body}", traces.join(", ")),
    }
}

/// Whether some tuple of the runs violates a universal body, or satisfies an existential one.
fn has_witness<'a>(formula: &Formula, runs: impl Iterator<Item = &'a Vec<Step>>, loop_start: usize) -> bool {
    let names =
        |step: &'a Step| NAMES.into_iter().zip(step).filter(|&(_, &value)| value).map(|(name, _)| name);
    let finite = TraceSet::from_names(runs.map(|run| run.iter().map(names)));
    let set = TraceSet::lasso(finite.propositions().clone(), finite.traces().to_vec(), loop_start).unwrap();
    let wanted = formula.quantifier() == Quantifier::Exists;
    tuples(set.traces().len(), formula.arity()).iter().any(|tuple| body_holds(formula, &set, tuple) == wanted)
}

fn has_short_witness(formula: &Formula, circuit: &RandomCircuit) -> bool {
    let mut shapes =
        (1..=5 - formula.arity()).flat_map(|steps| (0..steps).map(move |loop_start| (steps, loop_start)));
    shapes.any(|(steps, loop_start)| {
        let pair = |bits: usize, place: usize| [0, 1].map(|bit| bits >> (2 * place + bit) & 1 == 1);
        let run = |bits| {
            circuit.lasso(
                pair(bits, steps),
                &(0..steps).map(|step| pair(bits, step)).collect::<Vec<_>>(),
                loop_start,
            )
        };
        has_witness(
            formula,
            (0..4 << (2 * steps)).filter_map(run).collect::<BTreeSet<_>>().iter(),
            loop_start,
        )
    })
}

/// Drives the circuit with the printed inputs. Four states fall into a loop within four rounds,
/// and repeat after twelve more.
fn replays(formula: &Formula, circuit: &RandomCircuit, witness: &Witness) -> bool {
    let (set, steps) = (witness.traces(), witness.traces().step_count());
    let period = steps - set.loop_start().unwrap_or(steps - 1);
    let (loop_start, length) = (steps + 4 * period, steps + 16 * period);
    let run = |trace: usize| {
        let input = |step: usize, name| match witness.ending() {
            Ending::InputsHeld => set.holds(trace, step.min(steps - 1), name),
            _ => set.holds(trace, step, name),
        };
        let start =
            [0, 1].map(|latch| circuit.resets[latch].unwrap_or(set.holds(trace, 0, NAMES[2 + latch])));
        let run = circuit.lasso(
            start,
            &(0..length).map(|step| ["a", "b"].map(|name| input(step, name))).collect::<Vec<_>>(),
            loop_start,
        )?;
        let as_printed =
            |step: usize| NAMES.map(|name| witness.all_signals().holds(trace, step, name)) == run[step];
        (0..steps).all(as_printed).then_some(run)
    };
    let runs: Option<Vec<_>> = (0..set.traces().len()).map(run).collect();
    runs.is_some_and(|runs| has_witness(formula, runs.iter(), loop_start))
}

fn agrees_with_brute_force(engine: Engine, cases: u64, limits: &Limits) {
    let mut witnesses = 0;
    for seed in 0..cases {
        let mut random = Rng::with_seed(seed);
        let (circuit, text) = (RandomCircuit::random(&mut random), formula(&mut random));
        let spec = Spec::parse(&text).unwrap();
        let (formula, case) =
            (spec.formula().unwrap(), format!("seed {seed}: {text} on\n{}", circuit.aiger()));
        let read = Circuit::from_bytes(circuit.aiger(), limits).unwrap();
        let report = solve(&Problem::new(&spec, &read, limits).unwrap(), engine, limits);
        let holds = report.witness().is_some() == (formula.quantifier() == Quantifier::Exists);
        assert_eq!(report.verdict(), if holds { Verdict::Holds } else { Verdict::Violated }, "{case}");
        match report.witness() {
            Some(witness) => assert!(replays(formula, &circuit, witness), "{case}\n{witness}"),
            None => assert!(!has_short_witness(formula, &circuit), "{case}"),
        }
        witnesses += u64::from(report.witness().is_some());
    }
    assert!((cases / 10..cases * 9 / 10).contains(&witnesses), "{witnesses} of {cases} have a witness");
}

#[test]
fn the_builtin_engine_agrees_with_brute_force() {
    agrees_with_brute_force(Engine::Builtin, 450, &Limits::default());
}

#[test]
fn abc_agrees_with_brute_force() {
    if engines().contains(&Engine::Abc) {
        agrees_with_brute_force(Engine::Abc, 30, &Limits::default());
    }
}

#[test]
fn no_heuristic_changes_a_verdict() {
    for heuristic in Heuristic::all() {
        agrees_with_brute_force(Engine::Builtin, 60, &Limits::default().without(heuristic));
    }
    let plain = Heuristic::all().fold(Limits::default(), Limits::without);
    engines().iter().for_each(|&engine| agrees_with_brute_force(engine, 20, &plain));
}

/// A wrong latch seldom changes the verdict on a random formula, but it breaks these laws.
#[test]
fn the_past_operators_unfold_on_any_circuit() {
    let limits = &Limits::default();
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let circuit = Circuit::from_bytes(RandomCircuit::random(&mut random).aiger(), limits).unwrap();
        let grammar = Grammar { names: &NAMES, arity: 1, safe: false };
        let [a, b] = [(); 2].map(|()| grammar.body_with_past(&mut random, seed as usize % 2));
        for law in [
            format!("!Y {a} & G(X Y {a} <-> {a})"),
            format!("({a} S {b} <-> {b}) & G(X({a} S {b}) <-> X {b} | X {a} & {a} S {b})"),
        ] {
            let problem =
                Problem::new(&Spec::parse(&grammar.quantify(&law)).unwrap(), &circuit, limits).unwrap();
            assert_eq!(
                solve(&problem, Engine::Builtin, limits).verdict(),
                Verdict::Holds,
                "seed {seed}: {law}"
            );
        }
    }
}
