//! Is a universal property k-safety? If so, its canonical automaton.
//!
//! A formula is not safety when some violating set has no bad prefix. Such a set, if there is one, can be
//! taken to be lassos `u v v v ...`. To show that none of its prefixes is bad, one prefix suffices: a
//! formula whose temporal operators nest d deep cannot tell `u v^n w` from `u v^(n+1) w` once n > d, since
//! each operator sees at most one round further than its operands. With past operators it takes n > 2d,
//! as they see rounds from the other end. So if the prefix with that many rounds
//! has an extension `w` that satisfies the formula, the same `w` saves every longer prefix.
//! For example, `F a` is violated by `{} {} ...`, and three empty steps followed by `{a}` satisfy it.
//!
//! Two cheap cases come first. A property that no single trace satisfies is violated by the empty prefix.
//! And safety is kept by conjunction and by trace maps, so it suffices that each part, as a plain LTL formula,
//! follows from having no bad prefix.
//!
//! Otherwise a formula is safety when it follows from the bad prefixes of some of its instances, which it implies
//! in turn. The loop in [`classify`] ends in one of the two proofs, because each round adds an instance
//! and there are finitely many.

use ksafe_core::{Heuristic, Limit, Limits, Result, Trace, TraceSet};

use super::bounded::unrolled;
use super::implication::counterexample;
use super::search::{Answer, Search};
use crate::construct::{Safety, canonical};
use crate::dfa::Dfa;
use crate::logic::{Expr, Logic, Part, Reading};
use crate::translate::{Translator, is_obligation};

/// The room for each of the cheap cases, which some hundredths of a second fill.
const LITTLE_ROOM: [(Limit, u64); 2] = [(Limit::Nodes, 100_000), (Limit::States, 2000)];

/// Up to so many operators, rewriting a safe formula for one trace costs less than starting the program.
const SMALL: usize = 2000;

/// The search for a way to save a violating set, however long one waits.
fn rescue<'a>(logic: &'a mut Logic, parts: &'a [Part], lassos: &TraceSet, limits: &'a Limits) -> Search<'a> {
    let sight = |part: &Part| logic.depth(part.body) * (1 + usize::from(logic.has_past(part.body)));
    let rounds = 2 + parts.iter().map(sight).max().unwrap_or(0);
    let start = lassos.loop_start().unwrap_or(0);
    Search::for_extension(
        logic,
        parts,
        unrolled(lassos, start + rounds * (lassos.step_count() - start)),
        limits,
    )
}

/// Most formulas that are not safety show it on their shortest violation.
fn refute_quickly(logic: &mut Logic, parts: &[Part], limits: &Limits) -> Result<Option<TraceSet>> {
    // If so many parts have failed to show it, the rest are likely of the same kind.
    const TRIES: usize = 8;
    // The proof unrolls the formula to its depth, at the square of that in cost.
    const DEEPEST: usize = 2000;
    if !limits.uses(Heuristic::QUICK_REFUTATION) || parts.iter().any(|part| logic.depth(part.body) > DEEPEST)
    {
        return Ok(None);
    }
    let joined = logic.joined_by_arity(parts);
    let suspects: Vec<Part> =
        parts.iter().copied().filter(|part| !logic.is_safe(part.body)).take(TRIES).collect();
    let safe: Vec<Part> = parts.iter().copied().filter(|part| logic.is_safe(part.body)).collect();
    let safe = logic.joined_by_arity(&safe);
    for suspect in suspects {
        if let Answer::Found(lassos) =
            Search::for_goal(logic, &safe, !suspect.body, suspect.arity, limits).quick().run()?
            && let Answer::Found(_) = rescue(logic, &joined, &lassos, limits).quick().run()?
        {
            return Ok(Some(lassos));
        }
    }
    Ok(None)
}

/// Whether a short search shows that no trace satisfies this formula over one trace.
fn has_no_trace(logic: &mut Logic, alone: Expr, limits: &Limits) -> Result<bool> {
    let (parts, empty) = ([Part { arity: 1, body: alone }], Trace::new(logic.propositions.len()));
    let search = |small: &Limits| Search::for_extension(logic, &parts, vec![empty], small).run();
    Ok(matches!(limits.attempt(LITTLE_ROOM, search)?, Some(Answer::Refuted(_))))
}

/// Whether every word that violates the part's body has a bad prefix.
fn is_safety_alone(logic: &Logic, part: Part, limits: &Limits) -> Result<bool> {
    let prefixes = Translator::run(logic, &[part.body], part.arity, limits, |translator| {
        let machine = translator.bad_prefixes(part.body)?;
        Ok(Dfa::export(translator.alphabet, machine, part.arity))
    })?;
    let mut logic = logic.clone();
    let has_bad_prefix = logic.add_dfa(&prefixes, Reading::Violation);
    let escapes = logic.and([!has_bad_prefix, !part.body]);
    Translator::run(&logic, &[escapes], part.arity, limits, |translator| {
        Ok(translator.model(escapes)?.is_none())
    })
}

fn are_safety_alone(logic: &Logic, parts: &[Part], limits: &Limits) -> Result<bool> {
    for &part in parts.iter().filter(|part| !logic.is_safe(part.body)) {
        if limits.attempt(LITTLE_ROOM, |small| is_safety_alone(logic, part, small))? != Some(true) {
            return Ok(false);
        }
    }
    Ok(true)
}

pub(super) fn classify(logic: &mut Logic, whole: Part, limits: &Limits) -> Result<Safety> {
    let mut parts = logic.split(whole);
    let is_safe = parts.iter().all(|part| logic.is_safe(part.body));
    let tries_one_trace = limits.uses(Heuristic::ONE_TRACE) && (!is_safe || logic.len() <= SMALL);
    let alone = tries_one_trace.then(|| logic.rename(whole.body, &vec![0; whole.arity]));
    let unsatisfiable = |logic: &mut Logic| {
        limits.tell(|| "no single trace satisfies the formula".to_owned());
        canonical::of_bad_prefixes(logic, &[Part { arity: 1, body: Expr::FALSE }], limits)
            .map(Safety::Canonical)
    };
    if alone == Some(Expr::FALSE) {
        return unsatisfiable(logic);
    }
    if is_safe {
        return canonical::of_bad_prefixes(logic, &parts, limits).map(Safety::Canonical);
    }
    if let Some(lassos) = refute_quickly(logic, &parts, limits)? {
        limits.tell(|| "a short violation has no bad prefix".to_owned());
        return Ok(Safety::Refuted(lassos));
    }
    if let Some(alone) = alone
        && has_no_trace(logic, alone, limits)?
    {
        return unsatisfiable(logic);
    }
    if limits.uses(Heuristic::SAFETY_ALONE) && are_safety_alone(logic, &parts, limits)? {
        limits.tell(|| "each part is safety on its own".to_owned());
        return canonical::of_bad_prefixes(logic, &parts, limits).map(Safety::Canonical);
    }
    if parts.iter().all(|part| is_obligation(logic, part.body)) {
        limits.tell(|| "deciding safety on a weak automaton".to_owned());
        return canonical::of_obligations(logic, &parts, limits);
    }

    // The bad prefixes of some instances form a weaker property. If it implies the formula, it is
    // the formula. Otherwise a violation escapes it, which either has no bad prefix at all, or names
    // instances that were missing.
    let joined = logic.joined_by_arity(&parts);
    loop {
        limits.tell(|| format!("deciding safety from the bad prefixes of {} parts", parts.len()));
        let weaker = canonical::of_bad_prefixes(logic, &parts, limits)?;
        let mut both = logic.clone();
        let premise = Part { arity: weaker.arity(), body: !both.add_dfa(&weaker, Reading::Violation) };
        let Some(lassos) = counterexample(&mut both, premise, whole, limits)? else {
            return Ok(Safety::Canonical(weaker));
        };
        let Answer::Refuted(missing) = rescue(logic, &joined, &lassos, limits).run()? else {
            return Ok(Safety::Refuted(lassos));
        };
        parts.push(Part {
            arity: lassos.traces().len(),
            body: logic.and(missing.iter().map(|instance| instance.body)),
        });
        parts.sort_unstable();
    }
}
