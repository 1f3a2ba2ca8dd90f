//! The value of a formula on a lasso whose signals may be unknown.
//!
//! This is the twin of the lowering on purpose. It reads each operator by its textbook definition and
//! shares nothing with the constructions, so that replaying a witness here checks them.

use std::ops::Not;

use crate::{Formula, Prop, Tense, Term, TermId};

/// Kleene's logic: conjunction is the minimum, disjunction the maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    /// Surely not.
    False,
    /// It depends on what is unknown.
    Unknown,
    /// Surely.
    True,
}

impl From<bool> for Truth {
    fn from(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }
}

impl Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::Unknown => Self::Unknown,
            Self::True => Self::False,
        }
    }
}

/// How many steps after the atoms all terms repeat with their loop. `Y` repeats one step after its
/// operand. `S` may take one more round, in which it sees all that the loop will ever show.
fn settling_time(formula: &Formula, period: usize) -> usize {
    let mut lags: Vec<usize> = Vec::with_capacity(formula.terms().len());
    for (_, term) in formula.terms().iter() {
        let own = match term {
            Term::Previous(_) | Term::WeakPrevious(_) => 1,
            _ if term.tense() == Tense::Past => period,
            _ => 0,
        };
        lags.push(own + term.operands().map(|operand| lags[operand.index()]).max().unwrap_or(0));
    }
    lags[formula.body().index()]
}

/// The body's value at step 0, where step `loop_start` follows the last of `steps` steps.
/// `atom` takes a proposition, a trace and a step.
pub fn evaluate(
    formula: &Formula,
    steps: usize,
    loop_start: usize,
    atom: impl Fn(Prop, usize, usize) -> Truth,
) -> Truth {
    let (first_round, period) = (loop_start, steps - loop_start);
    let given = |step: usize| step.checked_sub(first_round).map_or(step, |late| first_round + late % period);
    let lag = settling_time(formula, period);
    let (steps, loop_start) = (steps + lag, loop_start + lag);
    let after = |step: usize| if step + 1 == steps { loop_start } else { step + 1 };
    let ite = |test: Truth, then: Truth, otherwise: Truth| test.min(then).max((!test).min(otherwise));
    let mut values: Vec<Truth> = Vec::with_capacity(formula.terms().len() * steps);
    for (_, term) in formula.terms().iter() {
        // The row starts from the extreme that the operator's fixpoint lies nearest to.
        let weak = matches!(term, Term::Globally(_) | Term::WeakUntil(..) | Term::Release(..));
        let mut row = vec![Truth::from(weak); steps];
        // Once round the loop makes its first step right; the second pass makes all of them right.
        let backwards = (loop_start..steps).rev().chain((0..steps).rev());
        let order: Vec<usize> = match term.tense() {
            Tense::Future => backwards.collect(),
            Tense::Past | Tense::Present => (0..steps).collect(),
        };
        for step in order {
            let now = |id: TermId| values[id.index() * steps + step];
            let before = |id: TermId| step.checked_sub(1).map(|step| values[id.index() * steps + step]);
            let (earlier, later) = (step.checked_sub(1).map(|step| row[step]), row[after(step)]);
            row[step] = match *term {
                Term::Const(value) => value.into(),
                Term::Atom(prop, trace) => atom(prop, trace, given(step)),
                Term::Not(a) => !now(a),
                Term::And(_) => term.operands().map(now).fold(Truth::True, Truth::min),
                Term::Or(_) => term.operands().map(now).fold(Truth::False, Truth::max),
                Term::Xor(a, b) => ite(now(a), !now(b), now(b)),
                Term::Iff(a, b) => ite(now(a), now(b), !now(b)),
                Term::Implies(a, b) => (!now(a)).max(now(b)),
                Term::Ite(a, b, c) => ite(now(a), now(b), now(c)).max(now(b).min(now(c))),
                Term::Next(a) => values[a.index() * steps + after(step)],
                Term::Finally(a) => now(a).max(later),
                Term::Globally(a) => now(a).min(later),
                Term::Until(a, b) | Term::WeakUntil(a, b) => now(b).max(now(a).min(later)),
                Term::Release(a, b) | Term::StrongRelease(a, b) => now(b).min(now(a).max(later)),
                Term::Previous(a) => before(a).unwrap_or(Truth::False),
                Term::WeakPrevious(a) => before(a).unwrap_or(Truth::True),
                Term::Once(a) => now(a).max(earlier.unwrap_or(Truth::False)),
                Term::Historically(a) => now(a).min(earlier.unwrap_or(Truth::True)),
                Term::Since(a, b) => now(b).max(now(a).min(earlier.unwrap_or(Truth::False))),
                Term::Trigger(a, b) => now(b).min(now(a).max(earlier.unwrap_or(Truth::True))),
            };
        }
        values.extend(row);
    }
    values[formula.body().index() * steps]
}
