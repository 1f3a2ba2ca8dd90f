//! A BDD model checker that states a property in its own guards, and lets ksafe do the automata theory.
//!
//! The checker writes down only one half of noninterference, and reports it a step late. Tightened and completed,
//! the automaton catches every leak as it happens.

use std::error::Error;

use ksafe::Limits;
use ksafe::embed::oxidd::bdd::{self, BDDFunction as Bdd, BDDManagerRef};
use ksafe::embed::oxidd::{BooleanFunction, BooleanFunctionQuant, FunctionSubst, Manager, ManagerRef, Subst};
use ksafe::embed::{Bridge, EdgeList, Mapping};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Variables, a transition relation, and a breadth-first search.
struct Checker {
    manager: BDDManagerRef,
    initial: Bdd,
    transition: Bdd,
    /// The variables of one step, which an image quantifies.
    present: Bdd,
    /// The number of each register's next variable, with its current one.
    registers: Vec<(u32, Bdd)>,
}

impl Checker {
    fn new() -> Self {
        let manager = bdd::new_manager(1 << 16, 1 << 12, 1);
        let truth = manager.with_manager_shared(Bdd::t);
        Self {
            manager,
            initial: truth.clone(),
            transition: truth.clone(),
            present: truth,
            registers: Vec::new(),
        }
    }

    fn variable(&self) -> Outcome<(u32, Bdd)> {
        let number = self.manager.with_manager_exclusive(|manager| manager.add_vars(1).start);
        Ok((number, self.manager.with_manager_shared(|manager| Bdd::var(manager, number))?))
    }

    fn input(&mut self) -> Outcome<Bdd> {
        let (_, input) = self.variable()?;
        self.present = self.present.and(&input)?;
        Ok(input)
    }

    /// The value before and after a step.
    fn register(&mut self) -> Outcome<(Bdd, Bdd)> {
        let (current, (number, next)) = (self.input()?, self.variable()?);
        self.registers.push((number, current.clone()));
        Ok((current, next))
    }

    fn constrain(&mut self, initial: &Bdd, transition: &Bdd) -> Outcome<()> {
        (self.initial, self.transition) = (self.initial.and(initial)?, self.transition.and(transition)?);
        Ok(())
    }

    /// The least number of steps to a bad state.
    fn distance_to(&self, bad: &Bdd) -> Outcome<Option<usize>> {
        let (next, current): (Vec<_>, Vec<_>) = self.registers.iter().cloned().unzip();
        let (rename, mut reached, mut steps) = (Subst::new(next, current), self.initial.clone(), 0);
        while !reached.and(bad)?.satisfiable() {
            let more =
                reached.or(&reached.and(&self.transition)?.exists(&self.present)?.substitute(&rename)?)?;
            if more == reached {
                return Ok(None);
            }
            (reached, steps) = (more, steps + 1);
        }
        Ok(Some(steps))
    }
}

/// The system stores its public input, or if it leaks, that and its secret. `out` shows what is stored.
fn steps_to_a_leak(leaks: bool) -> Outcome<Option<usize>> {
    let (mut checker, mut mapping, mut runs) = (Checker::new(), Mapping::new(), Vec::new());
    for trace in 0..2 {
        let (public, secret, (out, next)) = (checker.input()?, checker.input()?, checker.register()?);
        let stored = if leaks { public.and(&secret)? } else { public.clone() };
        checker.constrain(&out.not()?, &next.equiv(&stored)?)?;
        mapping = mapping.with_proposition("public", trace, public.clone()).with_proposition(
            "out",
            trace,
            out.clone(),
        );
        runs.push((public, out));
    }
    for _ in 0..2 {
        let (current, next) = checker.register()?;
        mapping = mapping.with_state_bit(current, next);
    }

    let alike = runs[0].0.equiv(&runs[1].0)?;
    let mut property = EdgeList::new(2);
    let [watching, seen, bad] = [false, false, true].map(|accepting| property.add_state(accepting));
    property.add_initial(watching);
    property.add_edge(watching, alike.and(&runs[0].1)?.and(&runs[1].1.not()?)?, seen);
    property.add_edge(watching, alike, watching);
    property.add_edge(seen, checker.manager.with_manager_shared(Bdd::t), bad);

    let (manager, limits) = (checker.manager.clone(), &Limits::default());
    let bridge = Bridge::oxidd(&manager, &mapping)?;
    let complete =
        bridge.import(&property, limits)?.determinise(limits)?.tighten(limits)?.complete(limits)?;
    let monitor = bridge.predicates(&complete, limits)?;
    if leaks {
        println!("{complete}");
    }

    checker.constrain(&monitor.initial, &monitor.transition)?;
    checker.distance_to(&monitor.violation)
}

fn main() -> Outcome<()> {
    let (sound, leaky) = (steps_to_a_leak(false)?, steps_to_a_leak(true)?);
    println!("steps to a violation: {sound:?} without the leak, {leaky:?} with it");
    assert_eq!((sound, leaky), (None, Some(2)));
    Ok(())
}
