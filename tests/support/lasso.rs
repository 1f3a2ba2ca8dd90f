//! HyperLTL on lasso traces, straight from the semantics.

use ksafe::{Formula, Term, TermId, TraceSet};

use super::tuples;

/// Whether the set satisfies the universal formula.
pub fn satisfies(formula: &Formula, set: &TraceSet) -> bool {
    tuples(set.traces().len(), formula.arity()).iter().all(|tuple| body_holds(formula, set, tuple))
}

/// Whether the body holds with trace variable `i` bound to trace `tuple[i]`.
pub fn body_holds(formula: &Formula, set: &TraceSet, tuple: &[usize]) -> bool {
    let (steps, start) = (set.step_count(), set.loop_start().expect("the traces are lassos"));
    // Each past operator may take one more round of the loop to repeat with it.
    let is_past = |term: &Term| {
        use Term::*;
        matches!(term, Previous(_) | WeakPrevious(_) | Once(_) | Historically(_) | Since(..) | Trigger(..))
    };
    let more = (steps - start) * formula.terms().iter().filter(|(_, term)| is_past(term)).count();
    let (steps, start) = (steps + more, start + more);
    let next = |step: usize| if step + 1 == steps { start } else { step + 1 };
    let future = |step: usize| std::iter::successors(Some(step), |&step| Some(next(step))).take(steps);
    let mut table: Vec<Vec<bool>> = Vec::new();
    for (_, term) in formula.terms().iter() {
        let at = |id: TermId, step: usize| table[id.index()][step];
        // The first step at which the wait is over decides. If there is none, `for_ever` does.
        let wait = |step, over: &dyn Fn(usize) -> bool, verdict: TermId, for_ever: bool| {
            future(step).find(|&step| over(step)).map_or(for_ever, |step| at(verdict, step))
        };
        let recall = |step: usize, over: &dyn Fn(usize) -> bool, verdict: TermId, always: bool| {
            (0..=step).rev().find(|&step| over(step)).map_or(always, |step| at(verdict, step))
        };
        let value = |step: usize| match *term {
            Term::Const(value) => value,
            Term::Atom(prop, trace) => set.holds(tuple[trace], step, formula.propositions().name(prop)),
            Term::Not(a) => !at(a, step),
            Term::And(ref all) => all.iter().all(|&a| at(a, step)),
            Term::Or(ref all) => all.iter().any(|&a| at(a, step)),
            Term::Xor(a, b) => at(a, step) != at(b, step),
            Term::Iff(a, b) => at(a, step) == at(b, step),
            Term::Implies(a, b) => !at(a, step) || at(b, step),
            Term::Ite(a, b, c) => at(if at(a, step) { b } else { c }, step),
            Term::Next(a) => at(a, next(step)),
            Term::Finally(a) => future(step).any(|step| at(a, step)),
            Term::Globally(a) => future(step).all(|step| at(a, step)),
            Term::Until(a, b) => wait(step, &|step| at(b, step) || !at(a, step), b, false),
            Term::WeakUntil(a, b) => wait(step, &|step| at(b, step) || !at(a, step), b, true),
            Term::Release(a, b) => wait(step, &|step| at(a, step) || !at(b, step), b, true),
            Term::StrongRelease(a, b) => wait(step, &|step| at(a, step) || !at(b, step), b, false),
            Term::Previous(a) => step > 0 && at(a, step - 1),
            Term::WeakPrevious(a) => step == 0 || at(a, step - 1),
            Term::Once(a) => (0..=step).any(|step| at(a, step)),
            Term::Historically(a) => (0..=step).all(|step| at(a, step)),
            Term::Since(a, b) => recall(step, &|step| at(b, step) || !at(a, step), b, false),
            Term::Trigger(a, b) => recall(step, &|step| at(a, step) || !at(b, step), b, true),
            _ => panic!("unknown operator {term:?}"),
        };
        table.push((0..steps).map(value).collect());
    }
    table[formula.body().index()][0]
}

/// The first `steps` steps of each lasso.
pub fn prefix(set: &TraceSet, steps: usize) -> TraceSet {
    let names = |trace, step| {
        set.propositions().iter().map(|(_, name)| name).filter(move |name| set.holds(trace, step, name))
    };
    TraceSet::from_names((0..set.traces().len()).map(|trace| (0..steps).map(move |step| names(trace, step))))
}
