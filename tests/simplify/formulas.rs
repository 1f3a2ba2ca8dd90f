//! From formulas to shorter ones.

use fastrand::Rng;
use ksafe::{Limit, Simplified};

use crate::support::{lasso, limits, random, spec};

fn simplified(text: &str) -> Simplified {
    spec(text).simplify(&limits()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn notes(short: &Simplified) -> Vec<&str> {
    short.notes().iter().map(|note| &**note).collect()
}

#[test]
fn random_formulas_keep_their_meaning_and_never_grow() {
    let mut shorter = 0;
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let text =
            if seed % 3 == 0 { random::formula_with_past(rng, false) } else { random::formula(rng, false) };
        let (source, short) = (spec(&text), simplified(&text));
        assert!(Some(short.size()) <= short.input_size(), "{text}: {short}");
        assert!(!notes(&short).concat().contains("could not be proved"), "{text}");
        shorter += usize::from(Some(short.size()) < short.input_size());
        for _ in 0..40 {
            let count = rng.usize(1..=3);
            let set = random::lassos(rng, count);
            let [old, new] =
                [&source, short.spec()].map(|spec| lasso::satisfies(spec.formula().unwrap(), &set));
            assert_eq!(old, new, "{text}: {short}{set}");
        }
    }
    assert!(shorter >= 25, "{shorter}");
}

#[test]
fn long_ways_to_say_things_become_short() {
    for (text, short) in [
        ("forall x. !F !a_x", "forall x. G a_x"),
        ("forall x. (a_x U b_x) | G a_x", "forall x. a_x W b_x"),
        ("forall x. G F G F(a_x & (a_x | b_x))", "forall x. G F a_x"),
        ("forall x. G(a_x -> X b_x) & G(a_x -> X X b_x)", "forall x. G(a_x -> G[1..2] b_x)"),
        ("forall x, y. G((d0_x -> d0_y) & (d1_x -> d1_y))", "forall x, y. G(d{0..1}_x = d{0..1}_y)"),
        ("forall x, y. (i_x != i_y) R (i_x != i_y | o_x = o_y)", "forall x, y. (o_x = o_y) W (i_x != i_y)"),
        (
            "Forall (Forall (G (And (Eq (AP \"o<0>\" 0) (AP \"o<0>\" 1)) (Eq (AP \"o<1>\" 0) (AP \"o<1>\" 1)))))",
            "forall t0, t1. G(o<0..1>_t0 = o<0..1>_t1)",
        ),
        ("exists x, y. F(a_x & a_y) & F F b_x & F b_x", "exists x. F a_x & F b_x"),
    ] {
        assert_eq!(simplified(text).text().trim_end(), short, "{text}");
    }
}

#[test]
fn names_definitions_comparisons_and_comments_stay() {
    let short = simplified(
        "# Cooling.
let LIMIT = 8;
let hot(t) = temp[0..3]_t >= LIMIT;  # in degrees

# Never lose a request.
rule answered: forall x. G(req_x ->   F[0..LIMIT] ack_x);
# Not needed.
rule eventually: forall x. G(req_x -> F ack_x);
rule \"stay cool\": forall p, q. G(!hot(q) | !(load[0..3]_q + 1 < 9) | X fan_q | X fan_q);
# The end.
",
    );
    let expected = "# Cooling.
let LIMIT = 8;
let hot(t) = temp[0..3]_t >= LIMIT;  # in degrees

# Never lose a request.
rule answered: forall x. G(req_x ->   F[0..LIMIT] ack_x);
rule \"stay cool\": forall q. G(hot(q) & load[0..3]_q + 1 < 9 -> X fan_q);
# The end.
";
    assert_eq!(short.text(), expected);
    assert_eq!(notes(&short)[0], "rule `eventually` (line 8) follows from rule `answered` (line 6)");
}

#[test]
fn notes_say_what_was_learned() {
    for (text, note) in [
        (
            "rule ab: forall x. G(a_x -> X b_x); rule d: forall x. G F d_x;
             rule bc: forall x. G(b_x -> X c_x); rule ac: forall x. G(a_x -> X X c_x & X b_x);",
            "rule `ac` (line 2) follows from rule `ab` (line 1) and rule `bc` (line 2)",
        ),
        (
            "forall x. G a_x & G b_x & F !a_x",
            "`G a_x` and `F !a_x` contradict each other, so only the empty set of traces satisfies the policy",
        ),
        (
            "rule idle: forall x. G a_x | F !a_x; rule b: forall x. b_x;",
            "rule `idle` (line 1) is always true",
        ),
        ("forall x, y, z. G(a_x = a_y & a_y = a_z)", "2 traces suffice, where 3 are quantified"),
        ("let I = {i}; forall x, y, z. G(x =_I y -> o_x = o_y & (b_z | !b_z))", "`b` does not matter"),
        ("forall x, y. G(a_x & (k[0..7]_x = k[0..7]_y | a_y))", "`k[0..7]` do not matter"),
    ] {
        let short = simplified(text);
        assert!(notes(&short).contains(&note), "{text}: {:?}", notes(&short));
        assert!(short.spec().equivalent(&spec(text), &limits()).unwrap().holds(), "{text}");
    }
}

#[test]
fn no_automaton_is_built() {
    let lanes =
        Vec::from_iter((0..30).map(|lane| format!("((o{lane}_x = o{lane}_y) W (i{lane}_x != i{lane}_y))")));
    let short =
        simplified(&format!("forall x, y. {} & {}", lanes.join(" & "), lanes[7].replace(" = ", " -> ")));
    assert_eq!(short.spec().rules().len(), 30);
}

#[test]
fn too_little_effort_leaves_a_longer_formula_and_a_note() {
    let short = spec("forall x. !F !a_x").simplify(&limits().with(Limit::Effort, 10)).unwrap();
    assert_eq!(short.text(), "forall x. !F !a_x\n");
    assert!(notes(&short)[0].contains("given up"));
}

#[test]
fn depth_costs_no_stack() {
    let text = format!("forall x. {}b_x{}", "(a_x U X(c_x & ".repeat(3000), "))".repeat(3000));
    let short = spec(&text).simplify(&limits().with(Limit::Effort, 3_000_000)).unwrap();
    assert!(Some(short.size()) <= short.input_size());
}
