//! Formulas split into assumptions, triggers and guarantees.

use ksafe_core::{Limits, Premises, Role};
use ksafe_parser::{ParseOptions, parse_formula};

/// For each premise, what the runs that meet it satisfy; and the guarantees.
fn split(body: &str) -> Vec<String> {
    let text = format!("forall x, y. {body}");
    let formula = parse_formula(&text, &ParseOptions::default(), &Limits::default()).unwrap().formula;
    let mut premises = Premises::new(&formula);
    let parts = premises.parts().to_vec();
    let described = parts.into_iter().map(|part| {
        let term =
            if part.role == Role::Guarantee { part.term } else { premises.reached(part.place, part.term) };
        format!("{:?} {}", part.role, premises.text(term))
    });
    described.collect()
}

#[test]
fn a_premise_is_met_where_it_is_asked() {
    assert_eq!(
        split("G r_x -> X G(s[0..1]_x = 2 -> o_x)"),
        ["Assumption G r_x", "Trigger G r_x & X F (s[0..1]_x = 2)", "Guarantee o_x"]
    );
    assert_eq!(
        split("(t_x -> o_x) W i[0..3]_x != i[0..3]_y"),
        [
            "Assumption i[0..3]_x = i[0..3]_y",
            "Trigger (i[0..3]_x = i[0..3]_y) U (i[0..3]_x = i[0..3]_y & t_x)",
            "Guarantee o_x"
        ]
    );
    assert_eq!(split("G[0..1](t_x -> o_x)"), ["Trigger t_x | X t_x", "Guarantee o_x"]);
}

#[test]
fn only_a_disjunction_with_a_direction_has_a_premise() {
    assert_eq!(split("G(!v_x | o_x = o_y)"), ["Trigger F v_x", "Guarantee o_x <-> o_y"]);
    assert_eq!(split("G(!a_x | !b_x)"), ["Guarantee !a_x | !b_x"]);
}
