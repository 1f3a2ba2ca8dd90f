//! Proposes comparisons of numbers as words for one guard: of its buses with one another, and with the
//! least and greatest values that it gives them. Those that do not help are never used.

use std::collections::BTreeMap;

use ksafe_core::{Prop, Result, Term};

use super::diagram::{Diagram, Diagrams, NO, YES};
use super::vocabulary::{Vocabulary, Word, agreement};
use crate::simplify::write::{Pool, Spelling};

/// Narrower buses are as short to write bit by bit.
const NARROWEST: usize = 2;
/// Among more buses, the pairs are too many to try.
const MOST_BUSES: usize = 8;
/// In an order that suits it, a comparison takes a few steps for each bit, or at worst for each pair of bits.
/// In another, it may take as many for each node of the guard.
const STEPS_PER_PAIR_OF_BITS: u64 = 32;

#[derive(Clone, Copy)]
enum Side<'a> {
    Bus(&'a [Prop], usize),
    Constant(&'a [bool]),
}

struct Maker<'a, 'e> {
    vocabulary: &'a Vocabulary,
    diagrams: &'a mut Diagrams<'e>,
    pool: &'a mut Pool,
}

impl Maker<'_, '_> {
    fn bit(&mut self, side: Side<'_>, index: usize) -> Result<Word> {
        Ok(match side {
            Side::Bus(bits, trace) => Word {
                guard: self.diagrams.literal(self.vocabulary.var(bits[index], trace))?,
                term: self.pool.add(Term::Atom(bits[index], trace)),
            },
            Side::Constant(bits) => {
                Word { guard: Diagram::leaf(bits[index].into()), term: self.pool.constant(bits[index]) }
            }
        })
    }

    /// `a < b` and `a >= b`.
    fn less(&mut self, sides: [Side<'_>; 2], width: usize) -> Result<[Word; 2]> {
        let mut less = Word { guard: NO, term: self.pool.constant(false) };
        for index in 0..width {
            let (a, b) = (self.bit(sides[0], index)?, self.bit(sides[1], index)?);
            let (same, same_term) =
                (self.diagrams.same(a.guard, b.guard)?, self.pool.folded(Term::Iff(a.term, b.term)));
            let guard = self.diagrams.ite(same, less.guard, b.guard)?;
            less = Word { guard, term: self.pool.add(Term::Ite(same_term, less.term, b.term)) };
        }
        let at_least =
            Word { guard: self.diagrams.not(less.guard)?, term: self.pool.add(Term::Not(less.term)) };
        let go_on = |text: Spelling, side, pool: &Pool| match side {
            Side::Bus(bits, trace) => text.signal(&pool.propositions, bits, trace),
            Side::Constant(bits) => text.number(bits),
        };
        let (sides, signs) = match sides {
            [constant @ Side::Constant(_), bus] => ([bus, constant], [">", "<="]),
            _ => (sides, ["<", ">="]),
        };
        for (word, sign) in [less, at_least].into_iter().zip(signs) {
            let text =
                go_on(go_on(Spelling::default(), sides[0], self.pool).relation(sign), sides[1], self.pool);
            self.pool.spell(word.term, text);
        }
        Ok([less, at_least])
    }

    /// The bits of the greatest value, or else the least, that the guard allows.
    fn extreme(
        &mut self,
        mut guard: Diagram,
        bus: Side<'_>,
        width: usize,
        greatest: bool,
    ) -> Result<Vec<bool>> {
        let mut bits = vec![false; width];
        for index in (0..width).rev() {
            let bit = self.bit(bus, index)?.guard;
            let cases = [self.diagrams.minus(guard, bit)?, self.diagrams.and(guard, bit)?];
            bits[index] = greatest == (cases[usize::from(greatest)] != NO);
            guard = cases[usize::from(bits[index])];
        }
        Ok(bits)
    }
}

/// The words for a guard that holds of `on` and not of `off`, each followed by its negation.
pub(super) fn comparisons(
    [on, off]: [Diagram; 2],
    vocabulary: &Vocabulary,
    diagrams: &mut Diagrams<'_>,
    pool: &mut Pool,
) -> Result<Vec<Word>> {
    // By bus and trace: the highest bit that is tested, and how many are.
    let mut tested = BTreeMap::<(usize, usize), (usize, usize)>::new();
    for var in diagrams.support(&[on, off])? {
        let place = vocabulary.place(var);
        if !vocabulary.signals[place].is_group() {
            let (highest, count) =
                tested.entry((vocabulary.signals[place].bus, vocabulary.trace(var))).or_default();
            (*highest, *count) = (place.max(*highest), *count + 1);
        }
    }
    let bus = |((first, trace), (highest, count)): ((usize, usize), (usize, usize))| {
        let bits = vocabulary.signals[first..=highest].iter().map(|signal| signal.kept[0]);
        (count >= NARROWEST).then(|| (bits.collect::<Vec<_>>(), trace))
    };
    let buses: Vec<(Vec<Prop>, usize)> = tested.into_iter().filter_map(bus).take(MOST_BUSES).collect();
    let (effort, mut words) = (diagrams.effort, Vec::new());
    let nodes = diagrams.below(&[on, off])?.len() as u64;
    let mut maker = Maker { vocabulary, diagrams, pool };
    for (place, (bits, trace)) in buses.iter().enumerate() {
        let (bus, width) = (Side::Bus(bits, *trace), bits.len());
        let steps = STEPS_PER_PAIR_OF_BITS * ((width as u64 + 2).pow(2) + nodes);
        for (others, other_trace) in buses[..place].iter().filter(|other| other.0.len() == width) {
            let (other, both) =
                (Side::Bus(others, *other_trace), [(&others[..], *other_trace), (bits, *trace)]);
            effort.within(steps, || {
                let equal = Word {
                    guard: vocabulary.agreement(both, maker.diagrams)?,
                    term: agreement(both, maker.pool),
                };
                words.extend([equal, equal.negated(maker.diagrams, maker.pool)?]);
                words.extend(
                    maker.less([other, bus], width)?.into_iter().chain(maker.less([bus, other], width)?),
                );
                Ok(())
            })?;
        }
        for guard in [on, off].into_iter().filter(|_| width > NARROWEST) {
            let (least, greatest) =
                (maker.extreme(guard, bus, width, false)?, maker.extreme(guard, bus, width, true)?);
            words.extend(maker.less([bus, Side::Constant(&least)], width)?);
            words.extend(maker.less([Side::Constant(&greatest), bus], width)?);
        }
    }
    words.retain(|word| word.guard != NO && word.guard != YES);
    Ok(words)
}
