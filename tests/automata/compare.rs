use fastrand::Rng;
use ksafe::{Comparison, Side, Spec, TraceSet};

use crate::families;
use crate::support::explicit::Explicit;
use crate::support::{compile, lasso, limits, random, seeds, spec};

/// The number of traces in the witness, after checking what is claimed of it.
fn replay(comparison: &Comparison, first: &str, second: &str) -> Option<usize> {
    let witness = comparison.witness()?;
    let verdicts = [first, second].map(|text| lasso::satisfies(spec(text).formula().unwrap(), witness));
    let violates_first = comparison.violated() == Some(Side::First);
    assert_eq!(verdicts, [!violates_first, violates_first], "{first}\n{second}\n{witness}");
    let saved: TraceSet = serde_json::from_str(&serde_json::to_string(witness).unwrap()).unwrap();
    assert_eq!(saved, *witness);
    let replayed =
        [first, second].map(|text| spec(text).violating_tuple(&saved, &limits()).unwrap().is_none());
    assert_eq!(replayed, verdicts, "{first}\n{second}\n{witness}");
    Some(witness.traces().len())
}

fn escape(first: &str, second: &str) -> Option<usize> {
    replay(&spec(first).implies(&spec(second), &limits()).unwrap(), first, second)
}

#[test]
pub fn safe_formulas_and_their_automata_compare_as_the_explicit_ones_with_fewest_traces() {
    let names = ["a", "b"].map(String::from);
    let mut implied = 0;
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let [first, second] = [(); 2].map(|()| {
            let grammar = random::Grammar { names: &["a", "b"], arity: rng.usize(1..=3), safe: true };
            grammar.quantify(&grammar.body(rng, 2))
        });
        let [a, b] = [&first, &second].map(|text| Explicit::of_body(spec(text).formula().unwrap(), &names));
        let fewest =
            (1..=b.arity).find(|&arity| b.at_arity(arity).shortest_outside(&a.at_arity(arity)).is_some());
        implied += usize::from(fewest.is_none());
        assert_eq!(escape(&first, &second), fewest, "{first}\n{second}");
        let automata = [&first, &second].map(|text| Spec::from(compile(text)));
        assert_eq!(
            replay(&automata[0].implies(&automata[1], &limits()).unwrap(), &first, &second),
            fewest,
            "{first}\n{second}"
        );
        assert!(automata[0].equivalent(&spec(&first), &limits()).unwrap().holds(), "{first}");
    }
    assert!((10..90).contains(&(100 * implied as u64 / seeds(200).end)), "{implied}");
}

#[test]
pub fn any_formulas_get_a_witness_or_survive_sampling() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let (first, second) = (random::formula(rng, false), random::formula(rng, false));
        let fewest = escape(&first, &second);
        let (a, b) = (spec(&first), spec(&second));
        for count in (1..fewest.unwrap_or(4)).cycle().take(60) {
            let set = random::lassos(rng, count);
            let escapes =
                lasso::satisfies(a.formula().unwrap(), &set) && !lasso::satisfies(b.formula().unwrap(), &set);
            assert!(!escapes, "{first}\n{second}\n{set}");
        }
        let either = [fewest, escape(&second, &first)].into_iter().flatten().min();
        assert_eq!(replay(&a.equivalent(&b, &limits()).unwrap(), &first, &second), either);
    }
}

#[test]
fn long_witnesses_come_from_the_buchi_automaton() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let grammar = random::Grammar { names: &["a", "b"], arity: 2, safe: false };
        let bodies = [grammar.body(rng, 3), grammar.body(rng, 2)];
        let [first, second] = bodies.each_ref().map(|body| grammar.quantify(body));
        // No short lasso sees a lone `t` followed by twelve quiet steps.
        let late = format!("forall x, y. t_x & G[1..12] !t_x & X[13] (G t_x & {})", bodies[0]);
        let late_second = grammar.quantify(&format!("X[13] {}", bodies[1]));
        assert_eq!(escape(&late, &late_second), escape(&first, &second), "{first}\n{second}");
    }
}

#[test]
fn equivalence_needs_both_directions() {
    let (strict, usual) =
        ("forall x, y. !(i_x <-> i_y) R (o_x <-> o_y)", "forall x, y. (o_x <-> o_y) W !(i_x <-> i_y)");
    assert_eq!(escape(strict, usual), None);
    let comparison = spec(strict).equivalent(&spec(usual), &limits()).unwrap();
    assert_eq!((replay(&comparison, strict, usual), comparison.violated()), (Some(2), Some(Side::First)));
}

#[test]
fn a_tighter_bound_on_outputs_implies_a_looser_one() {
    for (c, d) in (1..=4).flat_map(|c| (1..=4).map(move |d| (c, d))) {
        assert_eq!(
            escape(&families::quantitative(c), &families::quantitative(d)),
            (c > d).then_some(d + 1),
            "{c} => {d}"
        );
    }
}

#[test]
fn many_clients_are_compared_one_by_one() {
    let each = |part: &dyn Fn(usize) -> String| families::all((0..12).map(part));
    let quantified = |body: String| format!("forall x, y. {body}");
    let strong = quantified(each(&|j| format!("(G F r{j}_x -> G F g{j}_y)")));
    let together =
        quantified(format!("{} -> {}", each(&|j| format!("G F r{j}_x")), each(&|j| format!("G F g{j}_y"))));
    let responsive = quantified(each(&|j| format!("G(r{j}_x -> F g{j}_y)")));
    assert_eq!([escape(&strong, &together), escape(&responsive, &strong)], [None, None]);
    assert_eq!([escape(&together, &strong), escape(&strong, &responsive)], [Some(1), Some(1)]);
}

#[test]
fn a_large_automaton_is_compared_exactly() {
    let (text, other) = (families::history(7), families::history(7).replace("b_x -> b_y", "b_y -> b_x"));
    let large = Spec::from(compile(&text));
    assert!(large.equivalent(&spec(&text), &limits()).unwrap().holds());
    assert_eq!(replay(&large.equivalent(&spec(&other), &limits()).unwrap(), &text, &other), Some(2));
}

#[test]
fn comparison_builds_no_canonical_automaton() {
    let (exploding, other) = (families::history(40), families::history(39));
    assert_eq!(escape(&exploding, &other), Some(2));
}

#[test]
fn wide_formulas_are_compared_in_both_directions() {
    let (inputs, outputs) = ("i{0..499}_x = i{0..499}_y", "o{0..499}_x = o{0..499}_y");
    let usual = families::noninterference(500);
    let released = format!("forall x, y. !({inputs}) R ({inputs} -> {outputs})");
    let late = format!("forall x, y. (X[3] {outputs}) W !({inputs})");
    assert_eq!([escape(&usual, &released), escape(&released, &usual)], [None, None]);
    assert_eq!([escape(&usual, &late), escape(&late, &usual)], [Some(2), Some(2)]);
}

#[test]
fn lassos_are_judged_as_by_the_oracle() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let (text, count) = (random::formula(rng, false), rng.usize(1..4));
        let (spec, set) = (spec(&text), random::lassos(rng, count));
        let tuple = spec.violating_tuple(&set, &limits()).unwrap();
        assert_eq!(tuple.is_none(), lasso::satisfies(spec.formula().unwrap(), &set), "{text}\n{set}");
        if let Some(tuple) = tuple {
            let blamed = tuple.iter().map(|&trace| set.traces()[trace].clone()).collect();
            let blamed =
                TraceSet::lasso(set.propositions().clone(), blamed, set.loop_start().unwrap()).unwrap();
            assert!(!lasso::satisfies(spec.formula().unwrap(), &blamed), "{text}\n{set}");
        }
    }
    assert!(spec("forall x. G a_x").violating_tuple(&TraceSet::from_names([[["a"]]]), &limits()).is_err());
}

#[test]
fn one_refuted_direction_ends_the_comparison_alike_on_any_number_of_threads() {
    let links = families::all((0..24).map(|j| format!("G(a{j}_x -> F a{}_x)", j + 1)));
    let (chain, ends) = (format!("forall x. {links}"), "forall x. G(a0_x -> F a24_x)");
    for (first, second) in [(&chain[..], ends), (ends, &chain[..])] {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| spec(first).equivalent(&spec(second), &limits()).unwrap())
        };
        assert_eq!(replay(&on(1), first, second), Some(1));
        assert_eq!(on(1).witness(), on(2).witness());
    }
}
