//! The past operators and buses over time, against the semantics on lassos.

use fastrand::Rng;
use ksafe::{ErrorKind, Heuristic, Limit, Membership, Spec, Trace, TraceSet};

use crate::support::lasso::{prefix, satisfies};
use crate::support::{compile, limits, random, seeds, spec};

fn samples(rng: &mut Rng) -> Vec<TraceSet> {
    (0..24).map(|case| random::lassos(rng, 1 + case % 2)).collect()
}

fn holds(spec: &Spec, lassos: &TraceSet) -> bool {
    spec.violating_tuple(lassos, &limits()).unwrap().is_none()
}

#[test]
pub fn random_formulas_are_compiled_or_refuted() {
    let mut refuted = 0;
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let text = random::formula_with_past(rng, seed % 2 == 0);
        let formula = spec(&text);
        let truth = |lassos: &TraceSet| satisfies(formula.formula().unwrap(), lassos);
        let automaton = match formula.compile(&limits()) {
            Ok(automaton) => Some(Spec::from(automaton)),
            Err(error) => {
                assert!(error.kind() == ErrorKind::NotSafety && seed % 2 == 1, "{text}: {error}");
                let witness = error.witness().unwrap();
                assert!(!truth(witness), "{text}\n{witness}");
                let Membership::Extends { lassos, .. } =
                    formula.membership(&prefix(witness, 70), &limits()).unwrap()
                else {
                    panic!("{text}\n{witness}");
                };
                assert!(truth(&lassos), "{text}\n{lassos}");
                refuted += 1;
                None
            }
        };
        for lassos in samples(rng) {
            for spec in [&formula].into_iter().chain(&automaton) {
                assert_eq!(holds(spec, &lassos), truth(&lassos), "{text}\n{lassos}");
            }
        }
        if let Some(automaton) = automaton {
            assert!(automaton.equivalent(&formula, &limits()).unwrap().holds(), "{text}");
            let set = random::traces(rng, &[3, 2]);
            let [one, other] =
                [&formula, &automaton].map(|spec| spec.membership(&set, &limits()).unwrap().is_bad());
            assert_eq!(one, other, "{text}\n{set}");
        }
    }
    assert!(refuted > 0);
}

#[test]
pub fn comparisons_get_a_witness_or_survive_sampling() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let texts = [(); 2].map(|()| random::formula_with_past(rng, false));
        let [a, b] = texts.each_ref().map(|text| spec(text));
        let escapes =
            |set: &TraceSet| satisfies(a.formula().unwrap(), set) && !satisfies(b.formula().unwrap(), set);
        let answers = [limits(), limits().without(Heuristic::SHORT_LASSOS)]
            .map(|limits| a.implies(&b, &limits).unwrap());
        assert_eq!(answers[0].holds(), answers[1].holds(), "{texts:?}");
        for answer in answers {
            assert!(answer.witness().map_or_else(|| !samples(rng).iter().any(escapes), escapes), "{texts:?}");
        }
    }
}

#[test]
fn each_operator_means_what_the_manual_says() {
    for (short, long) in [
        ("G(a_x -> Y b_x)", "!a_x & G(X a_x -> b_x)"),
        ("G(a_x -> Z b_x)", "G(X a_x -> b_x)"),
        ("G(H(i_x = i_y) -> o_x = o_y)", "o_x = o_y W i_x != i_y"),
        ("G(a_x -> O b_x)", "!a_x W b_x"),
        ("G(a_x -> O[1..2] b_x)", "G(a_x -> (Y b_x | Y Y b_x))"),
        ("G(a_x -> H[1:2] b_x)", "G(a_x -> (Z b_x & Z[2] b_x))"),
        ("G(a_x -> O[2..] b_x)", "G(a_x -> Y[2] O b_x)"),
        ("G(c_x -> a_x S[1,2] b_x)", "G(c_x -> a_x & (Y b_x | Y a_x & YY b_x))"),
        ("G(c_x -> a_x T[1..2] b_x)", "G(c_x -> !(!a_x S[1..2] !b_x))"),
        ("a_x U[1..2] b_x", "a_x & X(b_x | a_x & X b_x)"),
        ("a_x R[1..2] b_x", "!(!a_x U[1..2] !b_x)"),
        ("G(a_x -> Y G b_x)", "!a_x & G(X a_x -> G b_x)"),
        ("G stable(d[0..3]_x)", "G(next(d[0..3]_x) = d[0..3]_x)"),
        ("G(rose(a_x) -> b_x)", "G(!a_x & X a_x -> X b_x)"),
        ("G(fell(a_x) -> b_x)", "G(a_x & X !a_x -> X b_x)"),
        ("G(prev(d[0..1]_x) != 0 -> a_x)", "G(d[0..1]_x != 0 -> X a_x)"),
        ("G(next(prev(a_x)) = b_x)", "G(a_x = b_x)"),
        ("G(prev(next(a_x)) = b_x)", "!b_x & XG(a_x = b_x)"),
        ("G(next(next(a_x)) = next(b_x))", "G(XX a_x <-> X b_x)"),
        ("G(a_x -> next(c[0..1]_x) = c[0..1]_x + 1)", "G(a_x -> X(c[0..1]_x - prev(c[0..1]_x) = 1))"),
        ("G(prev(d[0..255]_x) = prev(d[0..255]_y) -> a_x)", "a_x & G(d[0..255]_x = d[0..255]_y -> X a_x)"),
    ] {
        let [short, long] = [short, long].map(|body| format!("forall x, y. {body}"));
        assert_eq!(compile(&short), compile(&long), "{short}");
    }
}

#[test]
fn a_long_window_takes_a_counter_and_no_shift_register() {
    assert_eq!(compile("forall x. G(a_x -> O[0..200] b_x)").state_count(), 202);
}

#[test]
fn a_remembered_bus_is_refused_before_it_fills_the_memory() {
    for body in
        ["G stable(d[0..63]_x)", "G(next(d[0..63]_x) = d[0..63]_x)", "G(d[0..63]_x > prev(d[0..63]_x))"]
    {
        let error = spec(&format!("forall x. {body}")).compile(&limits()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::States), "{body}");
    }
}

#[test]
fn derived_signals_keep_the_truth_of_the_formula() {
    let mut derived_at_all = 0;
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let text = random::formula_with_past(rng, false);
        let original = spec(&text);
        let Some(derived) = original.derive_signals() else { continue };
        derived_at_all += 1;
        let lassos = random::lassos(rng, 2);
        let (steps, period) = (lassos.step_count(), lassos.step_count() - lassos.loop_start().unwrap());
        let names = derived.formula().propositions();
        let extend = |trace: &Trace| {
            let (mut extended, mut recollection) = (Trace::new(names.len()), Default::default());
            for mut step in trace.steps().map(<[u64]>::to_vec) {
                derived.extend(&mut recollection, &mut step);
                extended.push(&step);
            }
            extended
        };
        let unrolled = prefix(&lassos, steps + 8 * period).over(original.propositions());
        let extended = TraceSet::lasso(
            names.clone(),
            unrolled.traces().iter().map(extend).collect(),
            steps + 7 * period,
        );
        assert_eq!(
            satisfies(derived.formula(), &extended.unwrap()),
            satisfies(original.formula().unwrap(), &lassos),
            "{text}"
        );
    }
    assert!(derived_at_all > 50);
    let wide = spec("forall x, y. G(stable(d[0..255]_x) -> stable(d[0..255]_y))").derive_signals().unwrap();
    assert_eq!(Spec::from(wide.formula().clone()).compile(&limits()).unwrap().propositions().len(), 1);
}
