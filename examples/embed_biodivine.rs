//! A BDD checker with its own biodivine variables.
//!
//! Copy 0 of the system has the public input `p0`, the secret `s0` and the register `r0`.
//! Its output is no variable, but a function of them.

use ksafe::embed::biodivine_lib_bdd::{Bdd, BddVariableSet};
use ksafe::embed::{Mapping, Predicates};
use ksafe::{Automaton, Limits, Result, Spec};

/// `output` is an expression, with `#` for the number of the copy.
fn is_violated(automaton: &Automaton, output: &str) -> Result<bool> {
    let inputs = ["p0", "p1", "s0", "s1"];
    let (current, next) = (["q0", "q1", "r0", "r1"], ["q0'", "q1'", "r0'", "r1'"]);
    let set = BddVariableSet::new(&[inputs, current, next].concat());
    let bdd = |expression: &str| set.eval_expression_string(expression);

    let mut mapping =
        Mapping::new().with_state_bit(bdd("q0"), bdd("q0'")).with_state_bit(bdd("q1"), bdd("q1'"));
    for trace in 0..2 {
        let of_copy = |expression: &str| bdd(&expression.replace('#', &trace.to_string()));
        mapping = mapping.with_proposition("public", trace, of_copy("p#")).with_proposition(
            "out",
            trace,
            of_copy(output),
        );
    }
    let property = Predicates::in_biodivine(automaton, &set, &mapping, &Limits::default())?;

    let transition = bdd("(r0' <=> (p0 & s0)) & (r1' <=> (p1 & s1))").and(&property.transition);
    let unchanged = bdd("(q0 <=> q0') & (q1 <=> q1') & (r0 <=> r0') & (r1 <=> r1')");
    let forget = |bdd: Bdd, names: &[&str]| {
        bdd.exists(&names.iter().filter_map(|name| set.var_by_name(name)).collect::<Vec<_>>())
    };
    let mut reached = bdd("!r0 & !r1").and(&property.initial);
    loop {
        let successors = forget(reached.and(&transition), &[inputs, current].concat());
        let more = reached.or(&forget(successors.and(&unchanged), &next));
        if more == reached {
            return Ok(!reached.and(&property.violation).is_false());
        }
        reached = more;
    }
}

fn main() -> Result<()> {
    let spec = Spec::parse("forall x. forall y. (out_x <-> out_y) W !(public_x <-> public_y)")?;
    let automaton = spec.compile(&Limits::default())?;
    let (tight, leaky) = (is_violated(&automaton, "!p#")?, is_violated(&automaton, "!p# & r#")?);
    println!("violated: {tight} without the leak, {leaky} with it");
    assert_eq!((tight, leaky), (false, true));
    Ok(())
}
