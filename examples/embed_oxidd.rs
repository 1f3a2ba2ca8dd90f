//! A BDD checker with its own oxidd manager and variable order.
//!
//! The system has a public input, a secret input and a register. It shows the register as `out`.

use std::error::Error;

use ksafe::embed::oxidd::bdd::{self, BDDFunction as Bdd};
use ksafe::embed::oxidd::{BooleanFunction, BooleanFunctionQuant, FunctionSubst, Manager, ManagerRef, Subst};
use ksafe::embed::{Mapping, Predicates};
use ksafe::{Automaton, Limits, Spec};

fn is_violated(automaton: &Automaton, leaks: bool) -> Result<bool, Box<dyn Error>> {
    let manager = bdd::new_manager(1 << 16, 1 << 12, 1);
    let truth = manager.with_manager_shared(Bdd::t);
    let variable = || {
        let number = manager.with_manager_exclusive(|manager| manager.add_vars(1).start);
        manager.with_manager_shared(|manager| Bdd::var(manager, number)).map(|function| (number, function))
    };
    let (mut initial, mut transition, mut present) = (truth.clone(), truth.clone(), truth);
    let (mut primed, mut unprimed) = (Vec::new(), Vec::new());
    let mut state_variable = || -> Result<(Bdd, Bdd), Box<dyn Error>> {
        let ((_, current), (number, next)) = (variable()?, variable()?);
        primed.push(number);
        unprimed.push(current.clone());
        Ok((current, next))
    };

    let mut mapping = Mapping::new();
    for trace in 0..automaton.dfa().arity() {
        let ((_, public), (_, secret), (register, next)) = (variable()?, variable()?, state_variable()?);
        let stored = if leaks { public.and(&secret)? } else { public.clone() };
        initial = initial.and(&register.not()?)?;
        transition = transition.and(&next.equiv(&stored)?)?;
        present = present.and(&public)?.and(&secret)?.and(&register)?;
        mapping = mapping.with_proposition("public", trace, public).with_proposition("out", trace, register);
    }
    for _ in 0..automaton.state_bits() {
        let (current, next) = state_variable()?;
        present = present.and(&current)?;
        mapping = mapping.with_state_bit(current, next);
    }
    let property = Predicates::in_oxidd(automaton, &manager, &mapping, &Limits::default())?;

    let (transition, rename) = (transition.and(&property.transition)?, Subst::new(primed, unprimed));
    let mut reached = initial.and(&property.initial)?;
    loop {
        let more = reached.or(&reached.and(&transition)?.exists(&present)?.substitute(&rename)?)?;
        if more == reached {
            return Ok(reached.and(&property.violation)?.satisfiable());
        }
        reached = more;
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let spec = Spec::parse("forall x. forall y. (out_x <-> out_y) W !(public_x <-> public_y)")?;
    let automaton = spec.compile(&Limits::default())?;
    let (tight, leaky) = (is_violated(&automaton, false)?, is_violated(&automaton, true)?);
    println!("violated: {tight} without the leak, {leaky} with it");
    assert_eq!((tight, leaky), (false, true));
    Ok(())
}
