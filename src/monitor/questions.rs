//! The automata that say how much of a formula some traces have tested.
//!
//! A set of traces is *comparable* at a step if a guarantee is asked of it then, or may be asked later. Let `mark`
//! be a proposition that never holds in a log. Then that is the case just when the steps so far do not yet rule out
//! "the guarantee is asked at some step, and `mark` holds at the next". A trigger has *fired* once "it holds where it
//! is asked" is certain. Both are read off the automaton of the negation's bad prefixes.
//!
//! Under `G`, a trigger that looks at a few steps only can always fire later, so it has no say in which sets are
//! comparable. It is left out of that question, whose automaton would otherwise tell sets apart by when it last fired.
//!
//! A set counts if some order of its traces does. So each question is joined with its permutations, and its
//! automaton is symmetric.

use ksafe_core::{
    Formula, Limit, Limits, Part, Premises, Quantifier, Result, Role, Term, TermId, Terms, conjuncts,
};
use ksafe_symbolic::{Dfa, Property};
use rustc_hash::{FxHashMap, FxHashSet};

/// The room for one question's automaton, which takes some hundredths of a second to fill.
const ROOM: [(Limit, u64); 2] = [(Limit::Nodes, 200_000), (Limit::States, 1000)];

/// Each question costs a pass over the formula and over the traces. A rule with more is generated, and its parts alike.
const MOST_QUESTIONS: usize = 256;

/// Sets of more traces than this are counted in one order only, as their orders are too many.
const MOST_PERMUTED: usize = 4;

pub(super) const MARK: &str = "(asked before)";

pub(super) struct Question {
    pub is_trigger: bool,
    /// The trigger, or else the part of the formula that has the guarantee, unless it is the only one.
    pub text: Option<String>,
    pub arity: usize,
    /// Nothing if it is too large.
    pub dfa: Option<Dfa>,
    /// Whether all orders of a set's traces are tried.
    pub is_exact: bool,
}

/// For each term, the traces that it mentions. Those after the 63rd count as one.
fn mentioned(terms: &Terms, known: &mut Vec<u64>) {
    for (_, term) in terms.iter().skip(known.len()) {
        let own = if let Term::Atom(_, trace) = *term { 1 << trace.min(63) } else { 0 };
        known.push(term.operands().fold(own, |all, operand| all | known[operand.index()]));
    }
}

/// The formula without the conjuncts of triggers that have no say in which sets are comparable, and the copy of each
/// of its terms.
fn without_fleeting_triggers(formula: &Formula) -> Result<(Formula, Vec<TermId>)> {
    let (old, premises) = (formula.terms(), Premises::new(formula));
    let (mut fleeting, mut temporal) = (Vec::new(), Vec::new());
    for (_, term) in old.iter() {
        let is_shift = matches!(term, Term::Next(_) | Term::Previous(_) | Term::WeakPrevious(_));
        // With a constant, `Y` can single out the first step.
        let is_fleeting = (is_shift || !term.is_temporal()) && !matches!(term, Term::Const(_));
        fleeting.push(is_fleeting && term.operands().all(|operand| fleeting[operand.index()]));
        temporal.push(term.is_temporal() || term.operands().any(|operand| temporal[operand.index()]));
    }
    let (contexts, mut shortened) = (premises.contexts(), FxHashMap::default());
    for part in premises.parts().iter().filter(|part| part.role == Role::Trigger) {
        let then = match &old[part.place] {
            Term::Implies(_, then) => Some(*then),
            Term::Or(both) => both.iter().copied().find(|&side| old[side] != Term::Not(part.term)),
            _ => None,
        };
        let Some((then, context)) = then.zip(contexts[part.place.index()]) else { continue };
        let mut lasting = conjuncts(old, part.term, usize::MAX);
        lasting.retain(|conjunct| !fleeting[conjunct.index()]);
        // Where the demand can end, what is asked after its end does depend on the trigger.
        let is_idle = match old[context] {
            Term::Globally(_) => lasting.is_empty() || !temporal[then.index()],
            Term::WeakUntil(..) | Term::Until(..) => !temporal[then.index()],
            _ => false,
        };
        shortened.extend(is_idle.then_some((part.place, (lasting, then))));
    }
    let (mut terms, mut copies) = (Terms::new(), Vec::<TermId>::new());
    for (id, term) in old.iter() {
        let copy = match shortened.get(&id) {
            Some((lasting, then)) => {
                let all: Box<[TermId]> = lasting.iter().map(|conjunct| copies[conjunct.index()]).collect();
                let trigger = terms.add(if all.is_empty() { Term::Const(true) } else { Term::And(all) });
                Term::Implies(trigger, copies[then.index()])
            }
            None => term.map(|operand| copies[operand.index()]),
        };
        copies.push(terms.add(copy));
    }
    let (traces, propositions) = (formula.traces().to_vec(), formula.propositions().clone());
    Ok((
        Formula::new(Quantifier::Forall, traces, propositions, terms, copies[formula.body().index()])?,
        copies,
    ))
}

/// The questions on a formula, and whether they are all.
pub(super) fn questions(formula: &Formula, limits: &Limits) -> Result<(Vec<Question>, bool)> {
    let mut propositions = formula.propositions().clone();
    let mark = propositions.add(MARK);
    let marked = Formula::new(
        Quantifier::Forall,
        formula.traces().to_vec(),
        propositions,
        formula.terms().clone(),
        formula.body(),
    )?;
    let (mut premises, mut traces) = (Premises::new(&marked), Vec::new());
    mentioned(premises.terms(), &mut traces);
    let (contexts, mut seen) = (premises.contexts(), FxHashSet::default());
    let is_new = |part: &&Part| match part.role {
        Role::Guarantee => seen.insert((contexts[part.place.index()], traces[part.place.index()])),
        Role::Trigger => true,
        // If none is met, no set is comparable.
        Role::Assumption => false,
    };
    let parts: Vec<_> = premises.parts().iter().filter(is_new).take(MOST_QUESTIONS + 1).copied().collect();
    let guarantees = parts.iter().filter(|part| part.role == Role::Guarantee).count();

    let (shorter, copies) = without_fleeting_triggers(&marked)?;
    // Nothing once a trigger may be one that cannot fire.
    let mut shorter = Some(Premises::new(&shorter));

    let (mut all, mut asked) = (Vec::new(), FxHashSet::default());
    for part in parts.iter().take(MOST_QUESTIONS) {
        let (is_trigger, own) = (part.role == Role::Trigger, traces[part.place.index()]);
        let marked_next = |premises: &mut Premises<'_>| {
            let mark = premises.add(Term::Atom(mark, own.trailing_zeros() as usize % 64));
            premises.add(Term::Next(mark))
        };
        let condition = if is_trigger { part.term } else { marked_next(&mut premises) };
        let reached = premises.reached(part.place, condition);
        mentioned(premises.terms(), &mut traces);
        let involved = own | traces[reached.index()];
        if asked.insert((reached, involved)) {
            let shown =
                if is_trigger { part.term } else { contexts[part.place.index()].unwrap_or(part.place) };
            let question = match shorter.as_mut().filter(|_| !is_trigger) {
                Some(shorter) => {
                    let condition = marked_next(shorter);
                    let reached = shorter.reached(copies[part.place.index()], condition);
                    shorter.formula(Quantifier::Forall, reached)
                }
                None => premises.formula(Quantifier::Forall, reached),
            };
            let arity = involved.count_ones().max(1) as usize;
            let refuted = in_no_order(&question, involved)?;
            let dfa = limits.attempt(ROOM, |small| Property::Formula(&refuted).of_body(arity, small))?;
            if is_trigger
                && dfa.as_ref().is_some_and(|dfa| !dfa.states().any(|state| dfa.is_accepting(state)))
            {
                shorter = None;
            }
            all.push(Question {
                is_trigger,
                text: (is_trigger || guarantees > 1).then(|| premises.text(shown)),
                arity,
                dfa,
                is_exact: arity <= MOST_PERMUTED,
            });
        }
    }
    Ok((all, parts.len() <= MOST_QUESTIONS))
}

/// That the body holds in no order of the `involved` traces, which become the first ones.
fn in_no_order(formula: &Formula, involved: u64) -> Result<Formula> {
    let (mut terms, arity) = (formula.terms().clone(), involved.count_ones() as usize);
    let mut orders = vec![Vec::new()];
    for trace in 0..arity.max(1) {
        let places = if arity <= MOST_PERMUTED { 0..=trace } else { trace..=trace };
        let inserted = |order: &Vec<usize>| {
            places.clone().map(|at| [&order[..at], &[trace], &order[at..]].concat()).collect::<Vec<_>>()
        };
        orders = orders.iter().flat_map(inserted).collect();
    }
    let renamed = |order: &Vec<usize>| {
        let rank = |trace: usize| (involved & !(u64::MAX << trace.min(63))).count_ones() as usize;
        let images: Vec<usize> =
            (0..formula.arity()).map(|trace| order[rank(trace).min(order.len() - 1)]).collect();
        terms.rename(formula.body(), &images, &mut FxHashMap::default())
    };
    let some: Box<[TermId]> = orders.iter().map(renamed).collect();
    let some = terms.add(Term::Or(some));
    let body = terms.add(Term::Not(some));
    Formula::new(Quantifier::Forall, formula.traces().to_vec(), formula.propositions().clone(), terms, body)
}
