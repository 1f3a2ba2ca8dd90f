//! Whole numbers over bits, and the formulas that compare them.
//!
//! A number is kept as a sum of bits, each with the weight 2^place or its negative. So adding is joining
//! two lists, nothing can wrap, and widths need not agree. Every comparison asks for the sign of one such
//! sum. It is decided as a person adds, from the lowest place up: all that the places so far leave for the
//! rest is a carry, which is at most the number of bits in a place. One term for each bit and each carry
//! makes a decision diagram, which is linear in the width for the BDDs and for a circuit alike.

use std::collections::{BTreeMap, BTreeSet};

use ksafe_core::{Limit, Result, Term, TermId};

use super::builder::{Builder, TERM_BYTES};
use super::grammar::{Infix, Prefix};
use super::room::Parts;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Summand {
    bit: TermId,
    place: usize,
    negative: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Integer {
    summands: Vec<Summand>,
    /// Whether the summands are just the bits of a bus, from the lowest.
    is_bus: bool,
    /// The bits are to be read so many steps from now. `next(u) = v` thus becomes `X (u = prev(v))`, in
    /// which one step ahead stands around a condition that the past decides.
    ahead: usize,
    /// A name in it that was taken for one bit, because its width is not known.
    pub guessed: Option<String>,
    pub parts: Parts,
}

impl Integer {
    /// The bits of a bus, least significant first.
    pub fn bus(bits: impl IntoIterator<Item = TermId>) -> Self {
        let summands = bits.into_iter().zip(0..).map(|(bit, place)| Summand { bit, place, negative: false });
        let summands: Vec<Summand> = summands.collect();
        Self { parts: Parts::fixed(summands.len()), summands, is_bus: true, ahead: 0, guessed: None }
    }

    /// The number of its bits, if it is a bus.
    pub fn width(&self) -> Option<usize> {
        self.is_bus.then_some(self.summands.len())
    }

    /// The same bus in two's complement.
    pub fn signed(mut self) -> Option<Self> {
        self.summands.last_mut().filter(|_| self.is_bus)?.negative = true;
        Some(Self { is_bus: false, ..self })
    }

    pub fn negated(mut self) -> Self {
        self.summands.iter_mut().for_each(|summand| summand.negative ^= true);
        self.parts.negate();
        Self { is_bus: false, ..self }
    }

    pub fn next(mut self) -> Self {
        self.parts.shift(1);
        Self { ahead: self.ahead + 1, ..self }
    }

    pub fn map_bits(mut self, mut new: impl FnMut(TermId) -> Result<TermId>) -> Result<Self> {
        for summand in &mut self.summands {
            summand.bit = new(summand.bit)?;
        }
        Ok(self)
    }
}

/// What is asked of a sum.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    Zero,
    NotNegative,
}

/// One move of adding up.
#[derive(Clone, Copy)]
enum Move {
    /// Add this if the bit holds.
    Add(TermId, i64),
    /// Add this, and go on to the next place.
    Carry(i64),
}

impl Builder<'_> {
    fn shifted(&mut self, prefix: Prefix, steps: usize, term: TermId) -> TermId {
        let is_fixed = self.constant(term).is_some_and(|value| !value || prefix == Prefix::Next);
        if is_fixed { term } else { (0..steps).fold(term, |term, _| self.prefix(prefix, term)) }
    }

    /// The value of a number that has no signal in it, if it is small.
    pub fn value_of(&self, number: &Integer) -> Option<i64> {
        number.summands.iter().try_fold(0_i64, |sum, summand| match self.constant(summand.bit)? {
            true if summand.place < 62 => {
                sum.checked_add(if summand.negative { -1 } else { 1 } << summand.place)
            }
            true => None,
            false => Some(sum),
        })
    }

    /// The truth of a bus of one bit.
    pub fn only_bit(&mut self, number: &Integer) -> Option<TermId> {
        (number.width() == Some(1)).then(|| self.shifted(Prefix::Next, number.ahead, number.summands[0].bit))
    }

    /// Its value at the step before, and 0 at the first step.
    pub fn previous(&mut self, mut number: Integer) -> Result<Integer> {
        number.parts.shift(-1);
        let ahead = number.ahead;
        let always = self.add(Term::Const(true));
        let begun = self.shifted(Prefix::Previous, ahead + 1, always);
        number.map_bits(|bit| {
            let before = self.shifted(Prefix::Previous, 1, bit);
            self.check()?;
            Ok(if ahead == 0 || before == bit { before } else { self.infix(Infix::And, begun, before) })
        })
    }

    /// The two, read at the same step.
    fn aligned(&mut self, numbers: [Integer; 2]) -> Result<[Integer; 2]> {
        let ahead = numbers[0].ahead.max(numbers[1].ahead);
        let [a, b] = numbers.map(|number| {
            let steps = ahead - number.ahead;
            Integer { ahead, ..number }.map_bits(|bit| {
                self.check()?;
                Ok(if self.constant(bit).is_some() {
                    bit
                } else {
                    self.shifted(Prefix::Previous, steps, bit)
                })
            })
        });
        Ok([a?, b?])
    }

    fn admit_summands(&self, count: usize) -> Result<()> {
        self.limits.admit(Limit::Memory, count.saturating_mul(TERM_BYTES))
    }

    pub fn sum(&mut self, a: Integer, b: Integer) -> Result<Integer> {
        let [mut a, b] = if a.ahead == b.ahead { [a, b] } else { self.aligned([a, b])? };
        self.admit_summands(a.summands.len() + b.summands.len())?;
        a.summands.extend(b.summands);
        a.parts.join(b.parts);
        Ok(Integer { is_bus: false, guessed: a.guessed.or(b.guessed), ..a })
    }

    pub fn product(&mut self, a: Integer, b: Integer) -> Result<Integer> {
        let [a, b] = self.aligned([a, b])?;
        self.admit_summands(a.summands.len().saturating_mul(b.summands.len()))?;
        let mut summands = Vec::new();
        for (a, b) in a.summands.iter().flat_map(|a| b.summands.iter().map(move |b| (a, b))) {
            let bit = match (self.constant(a.bit), self.constant(b.bit)) {
                (Some(false), _) | (_, Some(false)) => continue,
                (Some(true), _) => b.bit,
                (_, Some(true)) => a.bit,
                _ => self.infix(Infix::And, a.bit, b.bit),
            };
            summands.push(Summand { bit, place: a.place + b.place, negative: a.negative != b.negative });
        }
        self.check()?;
        let mut parts = a.parts;
        parts.join(b.parts);
        Ok(Integer { summands, is_bus: false, ahead: a.ahead, guessed: a.guessed.or(b.guessed), parts })
    }

    /// `left = right`, `left < right` and so on.
    pub fn relate(&mut self, infix: Infix, left: Integer, right: Integer) -> Result<TermId> {
        let [left, right] = self.aligned([left, right])?;
        let ahead = left.ahead;
        let term = match infix {
            Infix::Equal | Infix::Unequal if left.is_bus && right.is_bus => self.same_bits(&left, &right)?,
            _ => {
                let is_reversed = matches!(infix, Infix::AtMost | Infix::Greater);
                let (larger, smaller) = if is_reversed { (right, left) } else { (left, right) };
                let is_equality = matches!(infix, Infix::Equal | Infix::Unequal);
                let difference = self.sum(larger, smaller.negated())?;
                self.has_sign(&difference, if is_equality { Sign::Zero } else { Sign::NotNegative })?
            }
        };
        let term = self.literal(term, matches!(infix, Infix::Equal | Infix::AtLeast | Infix::AtMost));
        Ok(self.shifted(Prefix::Next, ahead, term))
    }

    /// The narrower bus is continued with zeros.
    fn same_bits(&mut self, left: &Integer, right: &Integer) -> Result<TermId> {
        let mut all = Vec::new();
        for place in 0..left.summands.len().max(right.summands.len()) {
            let [a, b] = [left, right].map(|bus| match bus.summands.get(place) {
                Some(summand) => summand.bit,
                None => self.add(Term::Const(false)),
            });
            let same = match (self.constant(a), self.constant(b)) {
                (Some(value), _) => self.literal(b, value),
                (_, Some(value)) => self.literal(a, value),
                _ => self.add(Term::Iff(a, b)),
            };
            match self.constant(same) {
                Some(false) => return Ok(same),
                Some(true) => {}
                None => all.push(same),
            }
        }
        self.check()?;
        Ok(self.chain(Infix::And, all))
    }

    fn moves(&self, sum: &Integer) -> Result<Vec<Move>> {
        let places = sum.summands.iter().map(|summand| summand.place + 1).max().unwrap_or(0);
        self.admit_summands(places)?;
        let mut columns = vec![(0, BTreeMap::<TermId, i64>::new()); places];
        for &Summand { bit, place, negative } in &sum.summands {
            let (fixed, weights) = &mut columns[place];
            let weight = if negative { -1 } else { 1 };
            match self.constant(bit) {
                Some(value) => *fixed += weight * i64::from(value),
                None => *weights.entry(bit).or_default() += weight,
            }
        }
        let of_column = |(fixed, weights): (i64, BTreeMap<TermId, i64>)| {
            let adds = weights.into_iter().filter(|&(_, weight)| weight != 0);
            adds.map(|(bit, weight)| Move::Add(bit, weight)).chain([Move::Carry(fixed)])
        };
        Ok(columns.into_iter().flat_map(of_column).collect())
    }

    /// Halving rounds down, and so keeps the sign. A sum is zero if no halving drops a one.
    fn has_sign(&mut self, sum: &Integer, sign: Sign) -> Result<TermId> {
        let carried =
            |total: i64| (sign == Sign::NotNegative || total % 2 == 0).then_some(total.div_euclid(2));
        let moves = self.moves(sum)?;
        // Forwards, the totals that there can be before each move.
        let (mut totals, mut count) = (vec![BTreeSet::from([0])], 0);
        for (before, &step) in moves.iter().enumerate() {
            let before = totals[before].iter();
            let after: BTreeSet<i64> = match step {
                Move::Add(_, weight) => before.flat_map(|&total| [total, total + weight]).collect(),
                Move::Carry(fixed) => before.filter_map(|total| carried(total + fixed)).collect(),
            };
            count += after.len();
            self.admit_summands(count).and(self.limits.check())?;
            totals.push(after);
        }
        // Backwards, what the remaining bits must be after each of them.
        let verdicts = [false, true].map(|value| self.add(Term::Const(value)));
        let verdict =
            |total: i64| verdicts[usize::from(if sign == Sign::Zero { total == 0 } else { total >= 0 })];
        let last = totals.pop().unwrap_or_default();
        let mut rest: BTreeMap<i64, TermId> = last.into_iter().map(|total| (total, verdict(total))).collect();
        for (step, before) in moves.into_iter().zip(totals).rev() {
            let term = |total: i64| match step {
                Move::Add(bit, weight) => (total, self.choice(bit, rest[&(total + weight)], rest[&total])),
                Move::Carry(fixed) => {
                    (total, carried(total + fixed).map_or(verdicts[0], |carry| rest[&carry]))
                }
            };
            rest = before.into_iter().map(term).collect();
            self.check()?;
        }
        Ok(rest[&0])
    }
}
