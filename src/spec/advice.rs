//! What to write instead of a formula that is not safety.
//!
//! Only an operator that promises something without a deadline can be the cause: `F`, `U` and `M` where
//! they must hold, and `G`, `W` and `R` where they must fail. The advice is about the outermost of those.

use ksafe_core::{Formula, Term, TermId, phrase};

/// A longer operand is left out, so that the advice fits a line or two.
const LONGEST: usize = 60;

/// Each term's signs, as whether it occurs where it must hold and where it must fail.
fn signs(formula: &Formula) -> Vec<[bool; 2]> {
    let mut signs = vec![[false; 2]; formula.terms().len()];
    signs[formula.body().index()][0] = true;
    for (id, term) in formula.terms().iter().rev() {
        let [holds, fails] = signs[id.index()];
        for (place, operand) in term.operands().enumerate() {
            let passed = match (term, place) {
                (Term::Not(_), _) | (Term::Implies(..), 0) => [fails, holds],
                (Term::Xor(..) | Term::Iff(..), _) | (Term::Ite(..), 0) => [holds || fails; 2],
                _ => [holds, fails],
            };
            signs[operand.index()] = [0, 1].map(|sign| signs[operand.index()][sign] || passed[sign]);
        }
    }
    signs
}

/// For `G assumption -> G guarantee`, and where the assumption is one of several: the two operands.
fn assumed_for_ever(formula: &Formula, id: TermId) -> Option<(TermId, TermId)> {
    let terms = formula.terms();
    let always = |id: TermId| if let Term::Globally(operand) = terms[id] { Some(operand) } else { None };
    let Term::Implies(premise, conclusion) = terms[id] else { return None };
    let conjuncts = matches!(terms[premise], Term::And(_)).then(|| terms[premise].operands());
    let assumption = always(premise).or_else(|| conjuncts?.find_map(always))?;
    Some(assumption).zip(always(conclusion))
}

pub(super) fn rewriting(formula: &Formula) -> Option<String> {
    let signs = signs(formula);
    let shown = |id: TermId, otherwise: &str| match phrase(formula, formula.terms(), id) {
        text if text.len() > LONGEST => format!("({otherwise})"),
        text if text.contains(' ') => format!("({text})"),
        text => text,
    };
    let of_term = |(id, term): (TermId, &Term)| {
        let [holds, fails] = signs[id.index()];
        if let Some((assumption, guarantee)) = assumed_for_ever(formula, id).filter(|_| holds) {
            let (assumption, guarantee) = (shown(assumption, "assumption"), shown(guarantee, "guarantee"));
            return Some(format!(
                "A later step can always break the assumption `G {assumption}`.\n\
                 People usually mean that the guarantee holds until then: `{guarantee} W !{assumption}`."
            ));
        }
        Some(match *term {
            Term::Finally(goal) if holds => {
                let goal = shown(goal, "...");
                format!("`F {goal}` can be put off for ever. Give it a deadline, as in `F[0..10] {goal}`.")
            }
            Term::Until(hold, goal) if holds => {
                let (hold, goal) = (shown(hold, "..."), shown(goal, "goal"));
                format!(
                    "The goal of `U` can be put off for ever. Give it a deadline, as in `{hold} U[0..10] {goal}`, \
                     or write `W` if it need not come."
                )
            }
            Term::StrongRelease(..) if holds => {
                "The release of `M` can be put off for ever. Write `R` if it need not come.".to_owned()
            }
            Term::Globally(always) if fails => {
                let always = shown(always, "...");
                format!(
                    "`G {always}` is assumed or denied, and a later step can always break it. \
                     Bound it, as in `G[0..10] {always}`, or speak of the steps so far with `H`."
                )
            }
            Term::WeakUntil(..) | Term::Release(..) if fails => {
                "A `W` or an `R` is assumed or denied, and a later step can always break it. \
                 Bound it, as in `a R[0..10] b`, or speak of the steps so far with `S` or `T`."
                    .to_owned()
            }
            _ => return None,
        })
    };
    formula.terms().iter().rev().find_map(of_term)
}
