//! The algebra of properties and the minimal bad prefixes, against the same constructions letter by letter.

use std::collections::BTreeSet;

use fastrand::Rng;
use ksafe::{Automaton, ErrorKind, Hiding, Propositions, Spec};

use crate::support::explicit::Explicit;
use crate::support::random::Grammar;
use crate::support::{compile, limits, spec, tuples};

/// A formula that mentions both `a` and `b`, and its canonical automaton by the oracle.
fn property(rng: &mut Rng, arity: usize) -> (Spec, Explicit) {
    let grammar = Grammar { names: &["a", "b"], arity, safe: true };
    let depth = rng.usize(1..=2);
    let spec = spec(&grammar.quantify(&format!("G {} & (a_x | b_x | true)", grammar.body(rng, depth))));
    let explicit = Explicit::of_body(spec.formula().unwrap(), &["a", "b"].map(String::from)).canonical();
    (spec, explicit)
}

fn compiled(spec: &Spec) -> Automaton {
    spec.compile(&limits()).unwrap()
}

#[track_caller]
fn assert_is(automaton: &Automaton, wanted: &Explicit) {
    assert_eq!(Explicit::of_dfa(automaton.dfa(), &wanted.names), wanted.canonical());
}

/// `a` reads the first traces, and `b` those from `first` on.
fn side_by_side(a: &Explicit, b: &Explicit, first: usize, accept: fn(bool, bool) -> bool) -> Explicit {
    let (ours, theirs) = (Vec::from_iter(0..a.arity), Vec::from_iter(first..first + b.arity));
    let step = |&(p, q): &(usize, usize), letter| {
        (a.next[p][a.mapped(letter, &ours)], b.next[q][b.mapped(letter, &theirs)])
    };
    Explicit::explore(&a.names, a.arity.max(first + b.arity), (0, 0), step, |&(p, q)| {
        accept(a.accepting[p], b.accepting[q])
    })
}

#[test]
fn conjunction_and_disjunction_agree_with_the_oracle() {
    for seed in 0..60 {
        let (rng, limits) = (&mut Rng::with_seed(seed), &limits());
        let ((p, ours), (q, theirs)) = (property(rng, 1 + seed as usize % 2), property(rng, 1));
        let (a, b) = (compiled(&p), compiled(&q));
        let (both, either) = (a.and(&b, limits).unwrap(), a.or(&b, limits).unwrap());
        assert_is(&both, &side_by_side(&ours, &theirs, 0, |a, b| a || b));
        assert_is(&either, &side_by_side(&ours, &theirs, ours.arity, |a, b| a && b));
        for q in [q.clone(), Spec::from(b)] {
            assert_eq!(
                [p.and(&q, limits), p.or(&q, limits)].map(|spec| compiled(&spec.unwrap())),
                [both.clone(), either.clone()]
            );
        }
    }
}

#[test]
fn the_laws_of_a_distributive_lattice_hold() {
    let (and, or) = (
        |a: &Automaton, b: &Automaton| a.and(b, &limits()).unwrap(),
        |a: &Automaton, b: &Automaton| a.or(b, &limits()).unwrap(),
    );
    let (top, bottom) = (compile("forall x. true"), compile("forall x. false"));
    for seed in 0..25 {
        let rng = &mut Rng::with_seed(seed);
        let [a, b, c] = &[2, 1, 1].map(|arity| compiled(&property(rng, arity).0));
        assert_eq!([and(a, b), or(a, b)], [and(b, a), or(b, a)]);
        assert_eq!([and(&and(a, b), c), or(&or(a, b), c)], [and(a, &and(b, c)), or(a, &or(b, c))]);
        assert_eq!(or(c, &and(a, b)), and(&or(c, a), &or(c, b)));
        assert_eq!(
            [and(b, &or(b, a)), or(b, &and(b, a)), or(b, b), and(b, &top), or(b, &bottom)],
            [b; 5].map(Clone::clone)
        );
    }
}

/// Over `a` alone. `choices` gives the letters over both names that one over `a` stands for.
fn projected(
    full: &Explicit,
    all_must_be_bad: bool,
    choices: impl Fn(&[usize]) -> Vec<Vec<usize>>,
) -> Explicit {
    let step = |states: &BTreeSet<usize>, letter: usize| {
        let own: Vec<usize> = (0..full.arity).map(|trace| letter >> trace & 1).collect();
        let whole = |hidden: &Vec<usize>| {
            (0..full.arity).map(|trace| (own[trace] | hidden[trace] << 1) << (2 * trace)).sum()
        };
        let letters: Vec<usize> = choices(&own).iter().map(whole).collect();
        states.iter().flat_map(|&state| letters.iter().map(move |&letter| full.next[state][letter])).collect()
    };
    let is_bad = |states: &BTreeSet<usize>| {
        states.iter().any(|&state| full.accepting[state] != all_must_be_bad) != all_must_be_bad
    };
    Explicit::explore(&full.names[..1], full.arity, BTreeSet::from([0]), step, is_bad)
}

#[test]
fn renaming_fixing_and_hiding_agree_with_the_oracle() {
    for seed in 0..120 {
        let (rng, limits) = (&mut Rng::with_seed(seed), &limits());
        let (formula, full) = property(rng, [1, 2, 2, 3][seed as usize % 4]);
        let value = rng.bool();
        let wanted = [
            projected(&full, false, |own| vec![own.to_vec()]),
            projected(&full, false, |own| vec![vec![value.into(); own.len()]]),
            projected(&full, false, |own| tuples(2, own.len())),
            projected(&full, true, |own| tuples(2, own.len())),
        ];
        let automaton =
            Some(Spec::from(compiled(&formula))).filter(|spec| spec.propositions().get("b").is_some());
        for spec in automaton.iter().chain([&formula]) {
            let results = [
                spec.rename([("b", "a")], limits),
                spec.fix([("b", value)], limits),
                spec.hide(["b"], Hiding::ForAll, limits),
                spec.hide(["b"], Hiding::ForSome, limits),
            ]
            .map(Result::unwrap);
            results.iter().zip(&wanted).for_each(|(result, wanted)| assert_is(&compiled(result), wanted));
            assert!(
                results[2].implies(spec, limits).unwrap().holds()
                    && spec.implies(&results[3], limits).unwrap().holds()
            );
        }
    }
}

#[test]
fn one_hidden_bit_cannot_tell_three_traces_apart() {
    let coloured = compile("forall x, y. d[0..1]_x != d[0..1]_y -> h_x != h_y");
    let hide = |arity| {
        coloured.with_arity(arity, &limits()).unwrap().hide(["h"], Hiding::ForSome, &limits()).unwrap()
    };
    assert_eq!(hide(2), compile("forall x. true"));
    assert_eq!(
        hide(3),
        compile("let s(t, u) = d[0..1]_t = d[0..1]_u; forall x, y, z. s(x, y) | s(y, z) | s(x, z)")
    );
}

#[test]
fn names_are_buses_are_swapped_at_once_and_must_exist() {
    let (policy, limits) = (compile("forall x. G d[0..3]_x < e[0..3]_x"), &limits());
    assert_eq!(
        policy.rename([("d", "e"), ("e", "d")], limits).unwrap(),
        compile("forall x. G d[0..3]_x > e[0..3]_x")
    );
    assert_eq!(policy.hide(["e"], Hiding::ForSome, limits).unwrap(), compile("forall x. G d[0..3]_x != 15"));
    let faults = [
        policy.hide(["f"], Hiding::ForAll, limits),
        policy.fix([("d", true), ("d[0]", false)], limits),
        policy.rename([("d", "e\u{301}")], limits),
    ];
    assert_eq!(faults.map(|outcome| outcome.unwrap_err().kind()), [ErrorKind::Input; 3]);
}

#[test]
fn rules_are_kept_only_where_they_are_the_whole() {
    let (a, b, limits) = (spec("rule a: forall x. G a_x;"), spec("rule b: forall x. G F b_x;"), &limits());
    let both = a.and(&b, limits).unwrap().rename([("b", "c")], limits).unwrap();
    let names =
        both.rules().iter().map(|rule| (rule.name(), rule.spec().propositions().iter().next().unwrap().1));
    assert!(names.eq([("a", "a"), ("b", "c")]));
    assert!(
        a.and(&spec("forall x. b_x"), limits).unwrap().rules().is_empty()
            && a.or(&b, limits).unwrap().rules().is_empty()
    );
    assert_eq!(b.hide(["b"], Hiding::ForAll, limits).unwrap_err().kind(), ErrorKind::NotSafety);
}

#[test]
fn minimal_prefixes_are_bad_and_nothing_less_is() {
    let names: Propositions = ["a", "b"].into_iter().collect();
    let fixed = [
        "forall x, y, z. G(a_x = a_y) | G(a_y = a_z) | G(a_x = a_z) & G !b_x",
        "forall x. false",
        "forall x. true",
    ];
    let random = (0..40).map(|seed| property(&mut Rng::with_seed(seed), [1, 2, 2, 3][seed as usize % 4]).0);
    let mut accepted = 0;
    for automaton in fixed.map(spec).into_iter().chain(random).map(|spec| compiled(&spec)) {
        let [bad, minimal] = [automaton.dfa(), &automaton.minimal_prefixes(&names, &limits()).unwrap()]
            .map(|dfa| Explicit::of_dfa(dfa, &["a", "b"].map(String::from)));
        let accepts = |automaton: &Explicit, word: &[usize]| {
            automaton.accepting[word.iter().fold(0, |state, &letter| automaton.next[state][letter])]
        };
        let maps = tuples(bad.arity, bad.arity);
        for word in (0..=if bad.arity == 3 { 2 } else { 3 }).flat_map(|length| tuples(bad.letters(), length))
        {
            let drawn =
                |map: &[usize]| word.iter().map(|&letter| bad.mapped(letter, map)).collect::<Vec<_>>();
            let size =
                |map: &[usize]| map.iter().map(|&trace| drawn(&[trace])).collect::<BTreeSet<_>>().len();
            let wanted = accepts(&bad, &word)
                && word.split_last().is_none_or(|(_, shorter)| !accepts(&bad, shorter))
                && !maps
                    .iter()
                    .any(|map| size(map) < size(&Vec::from_iter(0..bad.arity)) && accepts(&bad, &drawn(map)));
            assert_eq!(accepts(&minimal, &word), wanted, "{automaton:?} on {word:?}");
            accepted += usize::from(wanted);
        }
        assert_eq!(minimal, minimal.minimal());
    }
    assert!(accepted > 1000);
}

#[test]
fn a_result_has_names_that_can_be_written() {
    let (first, limits) = (spec("rule r: forall x. G a_x; rule r_2: forall x. G c_x;"), &limits());
    let both = first.and(&spec("rule r: forall x. G b_x;"), limits).unwrap();
    assert_eq!(Vec::from_iter(both.rules().iter().map(|rule| rule.name())), ["r", "r_2", "r_3"]);
    assert!(both.simplify(limits).unwrap().text().contains("rule r_3: forall x. G b_x;"));
    assert_eq!(first.rename([("a", "")], limits).unwrap_err().kind(), ErrorKind::Input);
}
