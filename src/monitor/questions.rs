//! The automata that say how much of a formula some traces have tested.
//!
//! A set of traces is *comparable* at a step if a guarantee is asked of it then, or may be asked later. Let `mark`
//! be a proposition that never holds in a log. Then that is the case just when the steps so far do not yet rule out
//! "the guarantee is asked at some step, and `mark` holds at the next". A trigger has *fired* once "it holds where it
//! is asked" is certain. Both are read off the automaton of the negation's bad prefixes.
//!
//! A set counts if some order of its traces does. So each question is joined with its permutations, and its
//! automaton is symmetric.

use ksafe_core::{Formula, Limit, Limits, Part, Premises, Quantifier, Result, Role, Term, TermId, Terms};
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

    let (mut all, mut asked) = (Vec::new(), FxHashSet::default());
    for part in parts.iter().take(MOST_QUESTIONS) {
        let (is_trigger, own) = (part.role == Role::Trigger, traces[part.place.index()]);
        let condition = if is_trigger {
            part.term
        } else {
            let mark = premises.add(Term::Atom(mark, own.trailing_zeros() as usize % 64));
            premises.add(Term::Next(mark))
        };
        let reached = premises.reached(part.place, condition);
        mentioned(premises.terms(), &mut traces);
        let involved = own | traces[reached.index()];
        if asked.insert((reached, involved)) {
            let shown =
                if is_trigger { part.term } else { contexts[part.place.index()].unwrap_or(part.place) };
            let (question, arity) =
                (premises.formula(Quantifier::Forall, reached), involved.count_ones().max(1) as usize);
            let refuted = in_no_order(&question, involved)?;
            all.push(Question {
                is_trigger,
                text: (is_trigger || guarantees > 1).then(|| premises.text(shown)),
                arity,
                dfa: limits.attempt(ROOM, |small| Property::Formula(&refuted).of_body(arity, small))?,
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
