//! The account of how two policies differ.

use fastrand::Rng;
use ksafe::{Difference, Relation, Side, Spec};

use crate::EVEN;
use crate::support::{compile, lasso, limits, random, spec};

fn only_in(difference: &Difference, side: Side) -> Vec<(&str, bool)> {
    difference.rules_only_in(side).unwrap().iter().map(|rule| (&rule.text[..], rule.follows)).collect()
}

#[test]
fn relations_are_those_of_implication_and_witnesses_replay() {
    let mut seen = std::collections::HashSet::new();
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let grammar = random::Grammar { names: &["a", "b"], arity: 2, safe: false };
        let [a, b] = [(); 2].map(|()| spec(&grammar.quantify(&grammar.body(rng, 1))));
        let difference = a.difference(&b, &limits()).unwrap();
        let expected =
            match [(&a, &b), (&b, &a)].map(|(from, to)| from.implies(to, &limits()).unwrap().holds()) {
                [true, true] => Relation::Same,
                [true, false] => Relation::Weaker,
                [false, true] => Relation::Stronger,
                [false, false] => Relation::Incomparable,
            };
        assert_eq!(difference.relation(), expected, "{difference}");
        let verdicts = |set| [&a, &b].map(|side| lasso::satisfies(side.formula().unwrap(), set));
        if let Some(opposite) = difference.opposite() {
            let [first, second] =
                [difference.comparison(), opposite].map(|found| verdicts(found.witness().unwrap()));
            assert!(first[0] != first[1] && second == [first[1], first[0]], "{difference}");
        }
        assert_eq!(difference.opposite().is_some(), expected == Relation::Incomparable);
        seen.insert(expected);
    }
    assert!(seen.len() >= 3);
}

#[test]
fn rules_are_matched_by_meaning_also_for_automata() {
    let old = "forall x, y. G(a_x -> a_y) & G(r_x -> F[0..3] g_x)";
    let new = "forall p, q. G(r_q -> F[0..2] g_q) & G(a_p = a_q)";
    let [formulas, automata] = [[old, new].map(spec), [old, new].map(|text| Spec::from(compile(text)))];
    for ([old, new], came) in [(formulas, "G(r_q -> F[0..2] g_q)"), (automata, "g: G(r_x -> F[0..2] g_x)")] {
        let difference = old.difference(&new, &limits()).unwrap();
        assert_eq!(difference.relation(), Relation::Stronger);
        assert_eq!(only_in(&difference, Side::Second), [(came, false)]);
        assert!(
            matches!(only_in(&difference, Side::First)[..], [(went, true)] if went.ends_with("F[0..3] g_x)"))
        );
    }
}

#[test]
fn an_automaton_without_a_formula_still_gets_the_rest() {
    let difference = spec(EVEN).difference(&spec("forall x. G !a_x"), &limits()).unwrap();
    assert_eq!((difference.relation(), difference.rules_only_in(Side::First)), (Relation::Stronger, None));
}
