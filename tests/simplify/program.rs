//! The commands.

use crate::EVEN;
use crate::support::JOINT;
use crate::support::program::{ksafe, ksafe_with_input};

#[test]
fn every_way_to_an_automaton_gives_one_formula() {
    let (saved, compiled) =
        (ksafe(&["compile", JOINT]).out, ksafe(&["compile", JOINT, "--format", "formula"]));
    assert_eq!((compiled.code, compiled.out.lines().count()), (0, 2));
    assert_eq!(ksafe(&["learn", JOINT, "--format", "formula"]).out, compiled.out);
    for threads in ["1", "3"] {
        assert_eq!(ksafe_with_input(&["simplify", "-", "--threads", threads], &saved), compiled);
    }
}

#[test]
fn no_formula_is_exit_2_and_none_found_is_exit_3() {
    let counting = ksafe(&["simplify", EVEN]);
    assert!(
        counting.code == 2 && counting.out.is_empty() && counting.err.contains("modulo 2"),
        "{counting:?}"
    );
    let hurried = ksafe(&["compile", JOINT, "--format", "formula", "--max-effort", "300"]);
    assert!(
        hurried.code == 3 && hurried.out.is_empty() && hurried.err.contains("--max-effort"),
        "{hurried:?}"
    );
}

#[test]
fn reports_come_as_json() {
    let short = ksafe(&["simplify", "forall x. G a_x & X a_x", "--json"]).json();
    let notes = ["`X a_x` follows from `G a_x`"];
    assert_eq!(
        short,
        serde_json::json!({"formula": "forall x. G a_x\n", "size": 2, "input_size": 5, "notes": notes})
    );
    let account = ksafe(&["equiv", "forall x. G a_x", "forall x. G b_x", "--json"]).json();
    assert_eq!(
        (&account["relation"], &account["only_in_b"][0]["text"]),
        (&"incomparable".into(), &"G b_x".into())
    );
    assert!(account["opposite_witness"]["traces"].is_array());
}
