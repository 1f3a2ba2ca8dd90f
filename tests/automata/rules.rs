//! Policies of named rules, and the advice for what is not safety.

use ksafe::{CompileOptions, TraceSet};

use crate::support::{compile, limits, spec};

const POLICY: &str = "let LIMIT = 2;
let hot(t) = temp[0..1]_t >= LIMIT;

rule cool: forall x. G(hot(x) -> X fan_x);
rule quiet: forall a. G(night_a -> X[LIMIT - 1] !fan_a);
# Both runs warn alike.
rule alike: forall a, b. G(hot(b) = hot(a) -> warn_a = warn_b);
";

#[test]
fn a_file_of_rules_means_their_conjunction() {
    let plain = "forall x, y. G(temp[1]_x -> X fan_x) & G(night_x -> X !fan_x) & G(temp[1]_x = temp[1]_y -> warn_x = warn_y)";
    assert_eq!(compile(POLICY), compile(plain));
    let policy = spec(POLICY);
    let outline: Vec<_> =
        policy.rules().iter().map(|rule| (rule.name(), rule.line(), rule.spec().arity())).collect();
    assert_eq!(outline, [("cool", 4, 1), ("quiet", 5, 1), ("alike", 7, 2)]);
    assert_eq!(policy.rules()[1].spec().propositions().len(), 2);
}

#[test]
fn a_violation_is_laid_to_the_rules_that_fail() {
    let blame = |traces: &[&[&[&str]]]| {
        let set = TraceSet::from_names(traces.iter().map(|trace| trace.iter().copied()));
        spec(POLICY).blame(&set, &limits()).unwrap().map(|blame| blame.to_string())
    };
    assert_eq!(blame(&[&[&["temp[1]"], &[]]]).unwrap(), "rule `cool` (line 4) fails");
    assert_eq!(
        blame(&[&[&["night"], &["fan"]], &[&["warn"]]]).unwrap(),
        "rules `quiet` (line 5) and `alike` (line 7) fail"
    );
    assert_eq!(
        blame(&[&[&["temp[1]", "night"]]]).unwrap(),
        "rules `cool` (line 4) and `quiet` (line 5) fail only together"
    );
    assert_eq!(blame(&[&[&["night"], &[]]]), None);
}

#[test]
fn a_comparison_names_the_rule_that_does_not_follow() {
    let weaker = spec(&POLICY.replace("rule quiet", "# "));
    let answer = weaker.equivalent(&spec(POLICY), &limits()).unwrap();
    assert!(answer.to_string().contains("violates B, whose rule `quiet` (line 5) fails"), "{answer}");
    assert_eq!(serde_json::json!(answer)["blame"]["rules"][0]["line"], 5);
}

#[test]
fn the_advice_fits_the_formula() {
    for (text, advice) in [
        ("forall x. G(req_x -> F ack_x)", "`F[0..10] ack_x`"),
        ("forall x. G(req_x -> busy_x U ack_x)", "`busy_x U[0..10] ack_x`"),
        ("forall x, y. G(i_x = i_y) -> G(o_x = o_y)", "`(o_x <-> o_y) W !(i_x <-> i_y)`"),
        ("forall x. G a_x -> b_x", "`G[0..10] a_x`"),
        (
            "rule fine: forall x. G(a_x | X b_x);\nrule slow: forall y. GF c_y;",
            "In rule `slow` (line 2): `F c_y`",
        ),
    ] {
        let refusal = spec(text).compile_with(&CompileOptions::default(), &limits()).unwrap_err();
        let compiled =
            spec(text).compile_with(&CompileOptions::default().with_closure(true), &limits()).unwrap();
        for said in [refusal.to_string(), compiled.warning.unwrap().to_string()] {
            assert!(said.contains(advice), "{said}");
        }
    }
}
