//! Proposes shorter terms for a term. None of them has to be right, since each is judged.

use std::collections::BTreeMap;

use ksafe_core::{Result, Term, TermId, deep};
use rustc_hash::{FxHashMap, FxHashSet};

use super::judge::Judge;
use crate::simplify::write::{Axis, Pool, Window};

/// A term is put together anew from so many of the terms nearest below it, and their negations.
const INGREDIENTS: usize = 10;
/// Pairs of operands are merged in a conjunction or a disjunction of up to so many.
const MOST_OPERANDS: usize = 24;

const UNARY: [fn(TermId) -> Term; 7] = [
    Term::Globally,
    Term::Finally,
    Term::Next,
    Term::Historically,
    Term::Once,
    Term::Previous,
    Term::WeakPrevious,
];
const BINARY: [fn(TermId, TermId) -> Term; 8] = [
    Term::Implies,
    |a, b| Term::And([a, b].into()),
    |a, b| Term::Or([a, b].into()),
    Term::Iff,
    Term::WeakUntil,
    Term::Until,
    Term::Release,
    Term::Since,
];

impl Pool {
    /// The term with constants worked out, double implications as equalities, and runs of steps as windows.
    pub(super) fn tidied(&mut self, term: TermId, done: &mut FxHashMap<TermId, TermId>) -> TermId {
        if let Some(&known) = done.get(&term) {
            return known;
        }
        let Some(old) = self.open(term).cloned() else { return term };
        let tidy = deep(|| match (self.as_window(term).filter(|window| window.first < window.last), &old) {
            (Some(window), _) => {
                let operand = self.tidied(window.operand, done);
                self.window(Window { operand, ..window })
            }
            (None, Term::And(_) | Term::Or(_)) => {
                let is_and = matches!(old, Term::And(_));
                let operands =
                    self.operands_of(is_and, term).into_iter().map(|operand| self.tidied(operand, done));
                let operands: Vec<TermId> = operands.collect();
                let plain = self.paired(is_and, operands);
                let windows = self.with_windows(is_and, plain);
                self.shortest([plain, windows])
            }
            (None, _) => {
                let new = old.map(|operand| self.tidied(operand, done));
                self.folded(new)
            }
        });
        done.insert(term, tidy);
        tidy
    }

    /// Joins the operands, with `a -> b` and `b -> a` as one.
    fn paired(&mut self, is_and: bool, mut operands: Vec<TermId>) -> TermId {
        let implication = |pool: &Self, operand| match pool.open(operand) {
            Some(&Term::Implies(a, b)) if is_and => Some((a, b)),
            _ => None,
        };
        let all: FxHashSet<_> = operands.iter().filter_map(|&operand| implication(self, operand)).collect();
        for operand in &mut operands {
            if let Some((a, b)) = implication(self, *operand).filter(|&(a, b)| all.contains(&(b, a))) {
                *operand = self.folded(Term::Iff(a.min(b), a.max(b)));
            }
        }
        self.join(is_and, operands)
    }

    /// Spreads a conjunction or a disjunction out over the steps, and makes a window of each run.
    fn with_windows(&mut self, is_and: bool, term: TermId) -> TermId {
        let back = if is_and { Axis::WeakPrevious } else { Axis::Previous };
        // For each operand, by its first place: the spans of steps from now at which it stands.
        let (mut places, mut spans) =
            (FxHashMap::default(), BTreeMap::<(usize, TermId), Vec<[i64; 2]>>::new());
        let mut todo =
            Vec::from_iter(self.operands_of(is_and, term).into_iter().rev().map(|operand| (operand, 0)));
        let mut seen = FxHashSet::default();
        while let Some((operand, now)) = todo.pop() {
            // A step ahead and then back is no step at all, but not the other way round.
            let fits = |window: &Window| {
                (window.is_all == is_and || window.first == window.last)
                    && (window.axis == Axis::Next && now >= 0 || window.axis == back && now <= 0)
            };
            let (operand, span) = match self.as_window(operand).filter(fits) {
                _ if !seen.insert((operand, now)) => continue,
                Some(Window { axis: Axis::Next, first, last, operand, .. }) => {
                    (operand, [now + first as i64, now + last as i64])
                }
                Some(Window { first, last, operand, .. }) => {
                    (operand, [now - last as i64, now - first as i64])
                }
                None => (operand, [now; 2]),
            };
            if span[0] == span[1] && span[0] != now {
                todo.extend(
                    self.operands_of(is_and, operand).into_iter().rev().map(|inner| (inner, span[0])),
                );
                continue;
            }
            let count = places.len();
            spans.entry((*places.entry(operand).or_insert(count), operand)).or_default().push(span);
        }
        let mut operands = Vec::new();
        for ((_, operand), mut spans) in spans {
            spans.sort_unstable();
            spans.dedup_by(|next, run| {
                let joins = next[0] <= run[1] + 1 && (run[0] >= 0 || next[1] <= 0);
                run[1] = if joins { run[1].max(next[1]) } else { run[1] };
                joins
            });
            for [from, to] in spans {
                let (axis, first, last) = if from < 0 { (back, -to, -from) } else { (Axis::Next, from, to) };
                operands.push(self.window(Window {
                    axis,
                    is_all: is_and,
                    first: first as usize,
                    last: last as usize,
                    operand,
                }));
            }
        }
        self.join(is_and, operands)
    }

    /// The conjunction, or else the disjunction, of two terms that differ in one place, moved into that place.
    pub(super) fn merged(&mut self, is_and: bool, [a, b]: [TermId; 2]) -> TermId {
        let inside = deep(|| {
            let (left, right) = (self.open(a)?.clone(), self.open(b)?.clone());
            if let Some(of_and) = [&left, &right].into_iter().find_map(|term| match term {
                Term::And(_) | Term::Or(_) => {
                    Some(matches!(term, Term::And(_))).filter(|&of_and| of_and != is_and)
                }
                _ => None,
            }) {
                let [left, right] = [a, b].map(|term| self.operands_of(of_and, term));
                let in_right = FxHashSet::from_iter(right.iter().copied());
                let (mut common, only_left): (Vec<_>, Vec<_>) =
                    left.into_iter().partition(|operand| in_right.contains(operand));
                let in_both = FxHashSet::from_iter(common.first().and(Some(common.clone()))?);
                let only_right = right.into_iter().filter(|operand| !in_both.contains(operand));
                let rests = [self.join(of_and, only_left), self.join(of_and, only_right)];
                common.push(self.merged(is_and, rests));
                return Some(self.join(of_and, common));
            }
            let differing: Vec<_> =
                left.operands().zip(right.operands()).enumerate().filter(|(_, (a, b))| a != b).collect();
            let &[(place, (old, other))] = &differing[..] else { return None };
            if left.map(|operand| if operand == old { other } else { operand }) != right {
                return None;
            }
            let flips = matches!((&left, place), (Term::Not(_) | Term::Implies(..), 0));
            let new = self.merged(is_and != flips, [old, other]);
            Some(self.folded(left.map(|operand| if operand == old { new } else { operand })))
        });
        inside.unwrap_or_else(|| self.join(is_and, [a, b]))
    }

    /// The terms below one, nearest first. The bits of a comparison are left out.
    fn nearest(&mut self, term: TermId, most: usize) -> Vec<TermId> {
        let (mut found, mut next) = (vec![term], 0);
        while let Some(&id) = found.get(next).filter(|_| found.len() <= most) {
            let operands: Vec<TermId> = match self.as_window(id) {
                Some(window) if window.first < window.last => vec![window.operand],
                _ => self.open(id).into_iter().flat_map(Term::operands).take(most).collect(),
            };
            let is_comparison = operands.len() > 2 && self.size(id) <= 3;
            for operand in operands.into_iter().filter(|_| !is_comparison) {
                found.extend((!found.contains(&operand)).then_some(operand));
            }
            next += 1;
        }
        found.into_iter().skip(1).take(most).collect()
    }

    /// Whether the term is, or leads to, a disjunction of a temporal formula and a condition.
    pub(super) fn hides_premise(&self, term: TermId) -> bool {
        match self.open(term) {
            Some(&(Term::Implies(_, inner) | Term::Globally(inner))) => deep(|| self.hides_premise(inner)),
            Some(Term::Or(all)) if self.as_window(term).is_none() => (1..all.len())
                .contains(&all.iter().filter(|&&operand| self.terms[operand].is_temporal()).count()),
            _ => false,
        }
    }

    /// What is left of a term when some of it is left out.
    pub(super) fn cuts(&mut self, term: TermId) -> Vec<TermId> {
        let mut cuts = vec![self.constant(true), self.constant(false)];
        cuts.extend(self.nearest(term, 4));
        if let Some(window) = self.as_window(term).filter(|window| window.first < window.last) {
            cuts.extend(
                [window.first, window.last].map(|steps| self.shifted(window.axis, steps, window.operand)),
            );
        } else if let Some(junction @ (Term::And(all) | Term::Or(all))) = self.open(term).cloned().as_ref() {
            for place in (0..all.len()).rev().filter(|_| all.len() <= MOST_OPERANDS) {
                cuts.push(
                    self.join(matches!(junction, Term::And(_)), [&all[..place], &all[place + 1..]].concat()),
                );
            }
        }
        cuts
    }

    /// Other ways to say the same: with what two operands share said once, or with fewer negations.
    pub(super) fn rewordings(&mut self, term: TermId) -> Vec<TermId> {
        let mut found = vec![self.as_implication(term)];
        let is_and = match self.open(term).cloned() {
            Some(Term::And(_)) => true,
            Some(Term::Or(_)) => false,
            Some(Term::Implies(premise, conclusion)) => {
                let negated = self.operands_of(true, premise).into_iter().map(|operand| self.not(operand));
                let operands: Vec<TermId> = negated.chain([conclusion]).collect();
                let either = self.join(false, operands);
                return vec![self.tidied(either, &mut FxHashMap::default()), self.as_implication(either)];
            }
            Some(Term::Not(inner)) => {
                let of_and = matches!(self.terms[inner], Term::And(_));
                let negated = Vec::from_iter(
                    self.operands_of(of_and, inner).into_iter().map(|operand| self.not(operand)),
                );
                let pushed = self.join(!of_and, negated);
                return vec![pushed, self.as_implication(pushed)];
            }
            _ => return Vec::new(),
        };
        let operands = self.operands_of(is_and, term);
        // Where each trace may take the other's place, an implication between them is an equality.
        let two_sided = operands.iter().map(|&operand| match self.open(operand).cloned() {
            Some(Term::Implies(a, b)) if is_and && self.size(operand) == 3 => self.add(Term::Iff(a, b)),
            _ => operand,
        });
        let two_sided: Vec<TermId> = two_sided.collect();
        let negated = Vec::from_iter(operands.iter().map(|&operand| self.not(operand)));
        let dual = self.join(!is_and, negated);
        found.extend([self.join(is_and, two_sided), self.not(dual)]);
        for second in (0..operands.len()).filter(|_| operands.len() <= MOST_OPERANDS) {
            for first in 0..second {
                let mut fewer = operands.clone();
                fewer[first] = self.merged(is_and, [operands[first], operands[second]]);
                fewer.remove(second);
                found.push(self.join(is_and, fewer));
            }
        }
        found
    }
}

impl Judge<'_, '_> {
    /// The terms of one operator over parts of `term`, or `G` of that, which are smaller than `size` and have
    /// its values on the samples: at every step, or only at the first. Shortest first.
    pub fn lookalikes(&mut self, term: TermId, size: u64, is_at_start: bool) -> Result<Vec<TermId>> {
        let mut ingredients = self.pool.nearest(term, INGREDIENTS);
        for place in 0..ingredients.len() {
            let negation = self.pool.not(ingredients[place]);
            ingredients.extend((!ingredients.contains(&negation)).then_some(negation));
        }
        let mut parts = Vec::new();
        for part in ingredients {
            parts.push((
                part,
                self.pool.size(part),
                self.samples.values(&self.pool.terms, part, self.effort)?,
            ));
        }
        let (values, mut found) = (self.samples.values(&self.pool.terms, term, self.effort)?, Vec::new());
        let mask = if is_at_start { 1 } else { u64::MAX };
        for (a, a_size, a_values) in &parts {
            let unary = UNARY.iter().map(|operator| (operator(*a), a_size + 1, a_values));
            let pairs = parts.iter().filter(|b| b.0 != *a && a_size + b.1 + 1 < size);
            let binary = pairs.flat_map(|(b, b_size, b_values)| {
                BINARY.map(|operator| (operator(*a, *b), a_size + b_size + 1, b_values))
            });
            for (operator, own_size, b_values) in unary.chain(binary) {
                for is_always in
                    [false, true].into_iter().filter(|&is_always| own_size + u64::from(is_always) < size)
                {
                    let (is_alike, tuples) =
                        self.samples.gives((&operator, is_always), [a_values, b_values], &values, mask);
                    self.effort.spend(1 + tuples / 2)?;
                    if is_alike {
                        let new = self.pool.folded(operator.clone());
                        found.push(if is_always { self.pool.folded(Term::Globally(new)) } else { new });
                    }
                }
            }
        }
        found.sort_by_cached_key(|&term| self.pool.size(term));
        Ok(found)
    }
}
