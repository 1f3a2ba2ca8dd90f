//! Which rules of a policy a witness fails.

use ksafe_core::{Prop, Truth, evaluate};

use super::claim::Claim;
use crate::{Blame, Rule};

/// The rules that are false on a lasso over the claim's propositions, whatever its unknown values are.
/// If their conjunction is, so is one of them.
pub(super) fn on_lasso(
    rules: &[Rule],
    claim: &Claim,
    (steps, loop_start): (usize, usize),
    atom: impl Fn(Prop, usize, usize) -> Truth,
) -> Option<Blame> {
    let is_false = |rule: &&Rule| {
        rule.spec().formula().is_some_and(|formula| {
            let names = formula.propositions().iter();
            let props: Vec<_> = names.map(|(_, name)| claim.propositions().get(name)).collect();
            let atom = |prop: Prop, trace, step| {
                props[prop.index()].map_or(Truth::Unknown, |prop| atom(prop, trace, step))
            };
            evaluate(formula, steps, loop_start, atom) == Truth::False
        })
    };
    Blame::of(rules.iter().filter(|_| !claim.is_existential()).filter(is_false), false)
}
