//! The canonical construction: translate the conjuncts, close each under trace maps, multiply,
//! tighten, and lower the arity while that loses nothing.
//!
//! A set of at most m traces satisfies `forall x1..xk. body` exactly when its tuple satisfies the body
//! under every map from the k variables to the m traces. Maps distribute over conjunctions, so each
//! conjunct is closed alone. Tightening must follow every product, since two parts can be doomed
//! together before either is. Minimal tight machines of one property are isomorphic; so the property
//! has arity m - 1 exactly when merging two traces, and closing under permutations again, gives the
//! same machine back.

use ksafe_core::{Heuristic, Limit, Limits, Result, TraceSet};

use super::conjunction::{apart, in_turns};
use crate::alphabet::Alphabet;
use crate::dfa::Dfa;
use crate::logic::{Expr, Logic, Part};
use crate::machine::{Conjoin, Language, Machine, close, symmetrise};
use crate::translate::{Outcome, Translator, is_obligation};

/// Whether a property is safety, with the evidence.
#[derive(Clone, Debug)]
pub enum Safety {
    /// It is, and this is its canonical automaton, with its states in no particular order.
    Canonical(Dfa),
    /// These lasso traces violate it, and no prefix of them is bad.
    Refuted(TraceSet),
}

/// The machine of a closed, tight one over fewer traces: the last ones are merged.
pub(crate) fn lowered(
    alphabet: &mut Alphabet<'_>,
    machine: &Machine,
    arity: usize,
    target: usize,
) -> Result<Machine> {
    let images: Vec<usize> = (0..arity).map(|trace| trace.min(target - 1)).collect();
    (Language::Safety, alphabet).rename(machine, &images)
}

/// The canonical automaton of a closed, tight machine.
pub(crate) fn at_least_arity(
    alphabet: &mut Alphabet<'_>,
    mut machine: Machine,
    mut arity: usize,
) -> Result<Dfa> {
    while arity > 1
        && !(alphabet.limits.uses(Heuristic::ARITY_WITNESS) && machine.shows_arity(alphabet, arity))
    {
        let lower = lowered(alphabet, &machine, arity, arity - 1)?;
        if !symmetrise(&mut (Language::Safety, &mut *alphabet), lower.clone(), arity - 1, arity)?
            .is_isomorphic(&machine)
        {
            break;
        }
        (machine, arity) = (lower, arity - 1);
    }
    alphabet.limits.tell(|| {
        let (states, largest, nodes) = (machine.len(), alphabet.largest_product, alphabet.bdds.len());
        format!("arity {arity} and {states} states; the largest product had {largest}, and {nodes} BDD nodes were made")
    });
    Ok(Dfa::export(alphabet, machine, arity).without_unused_propositions())
}

fn widest(parts: &[Part]) -> usize {
    parts.iter().map(|part| part.arity).max().unwrap_or(1)
}

fn bodies(parts: &[Part]) -> Vec<Expr> {
    parts.iter().map(|part| part.body).collect()
}

/// The parts as they are best translated. The invariants are repeated in the others: they are cheap,
/// and often cut off most of a part.
fn regrouped(logic: &mut Logic, conjuncts: &[Part], limits: &Limits) -> Vec<Part> {
    let parts = logic.joined_if_many(conjuncts, limits);
    let is_repeated =
        |part: &Part| logic.is_invariant(part.body) && limits.uses(Heuristic::REPEAT_INVARIANTS);
    let invariants: Vec<Part> = parts.iter().copied().filter(is_repeated).collect();
    limits.tell(|| {
        format!(
            "{} conjuncts go as {} parts, of which {} are invariants",
            conjuncts.len(),
            parts.len(),
            invariants.len()
        )
    });
    let strengthen = |&part: &Part| {
        let fitting =
            invariants.iter().filter(|other| other.arity <= part.arity && !invariants.contains(&part));
        Part { body: logic.and(fitting.map(|other| other.body).chain([part.body])), ..part }
    };
    parts.iter().map(strengthen).collect()
}

/// The canonical automaton of the property "no part has a bad prefix of its own". For safe parts
/// that is their conjunction. The parts must come by rising arity.
pub(crate) fn of_bad_prefixes(logic: &mut Logic, parts: &[Part], limits: &Limits) -> Result<Dfa> {
    let (parts, arity) = (regrouped(logic, parts, limits), widest(parts));
    Translator::run_reordering(logic, &bodies(&parts), arity, limits, |translator, may_reorder| {
        match in_turns(translator, &parts, arity, may_reorder)? {
            Outcome::Done(machine) => at_least_arity(translator.alphabet, machine, arity).map(Outcome::Done),
            Outcome::Reorder(order) => Ok(Outcome::Reorder(order)),
        }
    })
}

/// Decides safety for [obligations](is_obligation), on their deterministic automaton.
pub(crate) fn of_obligations(logic: &Logic, parts: &[Part], limits: &Limits) -> Result<Safety> {
    let arity = widest(parts);
    Translator::run(logic, &bodies(parts), arity, limits, |translator| {
        let machine = apart(translator, parts, Language::Weak, arity)?;
        let alphabet = &mut *translator.alphabet;
        Ok(match machine.violation_without_bad_prefix(alphabet) {
            Some((word, loop_start)) => Safety::Refuted(alphabet.unzip(&word, arity, Some(loop_start))?),
            None => Safety::Canonical(at_least_arity(alphabet, machine, arity)?),
        })
    })
}

/// Conjunctions of formulas as sets, so that an instance that many maps give is kept once.
impl Conjoin for (&mut Logic, &Limits) {
    type Value = Vec<Expr>;

    fn rename(&mut self, all: &Vec<Expr>, images: &[usize]) -> Result<Vec<Expr>> {
        let rename = |&expr: &Expr| {
            self.1.check()?;
            self.1.admit(Limit::Nodes, 2 * self.0.len())?;
            Ok(self.0.rename(expr, images))
        };
        all.iter().map(rename).collect()
    }

    fn conjoin(&mut self, mut a: Vec<Expr>, b: Vec<Expr>) -> Result<Vec<Expr>> {
        a.extend(b);
        a.sort_unstable();
        a.dedup();
        Ok(a)
    }

    fn limits(&self) -> &Limits {
        self.1
    }

    fn are_equal(a: &Vec<Expr>, b: &Vec<Expr>) -> bool {
        a == b
    }
}

/// The automaton of all bad prefixes of at most `arity` traces, for any parts.
pub(crate) fn closure(logic: &mut Logic, parts: &[Part], arity: usize, limits: &Limits) -> Result<Dfa> {
    let finish = |alphabet: &mut Alphabet<'_>, machine| {
        Ok(Dfa::export(alphabet, machine, arity).without_unused_propositions())
    };
    if parts.iter().all(|part| is_obligation(logic, part.body)) {
        return Translator::run(logic, &bodies(parts), arity.max(widest(parts)), limits, |translator| {
            let machine =
                apart(translator, parts, Language::Weak, arity)?.bad_prefixes(translator.alphabet)?;
            finish(translator.alphabet, machine)
        });
    }
    // A Büchi automaton has no least form to keep the products small, so the formula is closed instead.
    let mut instances = Vec::new();
    for part in parts {
        instances.extend(close(&mut (&mut *logic, limits), vec![part.body], part.arity, arity)?);
    }
    let closed = logic.and(instances);
    Translator::run(logic, &[closed], arity, limits, |translator| {
        let machine = translator.bad_prefixes(closed)?;
        finish(translator.alphabet, machine)
    })
}
