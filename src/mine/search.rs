//! Proposes small sets of causes that determine an output.
//!
//! Two traces whose outputs differ at a step must differ in one of the causes. So the sets are the hitting sets of
//! those *differences*, and finding the smallest is hard. Two searches take turns, each within counted work:
//!
//! - The greedy one adds the cause that best tells pairs with different outputs from pairs with equal ones. It finds
//!   sets of any size if each cause shows by itself, as in a multiplexer, or if the traces are close relatives.
//! - The systematic one branches on a difference that is not hit yet, with a growing bound on the size. It finds
//!   causes that show only together, as in a parity or a sum. A sample of differences, kept as bit sets, rejects
//!   nearly all sets in a few instructions; the log is consulted for the rest, and supplies the next difference.
//!
//! Enough causes determine anything, because no two traces agree on them. Sets that are too wide for that are skipped.

use std::ops::RangeInclusive;

use fastrand::Rng;
use ksafe_core::{Limits, Result};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::table::Cause;
use super::view::{Member, Pair, View, classes, groups, pairs_among};
use crate::dice::below;

/// With fewer checks than this, a rule is not even a guess.
pub(super) const LEAST_CHECKS: usize = 8;

/// Pairs of each kind for one greedy choice. With so many, a difference of an eighth in agreement stands out.
const PAIRS: usize = 512;

/// By how many standard deviations a greedy choice must stand out. Among some hundred causes, chance gives three.
const STANDS_OUT: f64 = 3.5;

/// The sample of differences has this many words. A wrong set of n bits misses one of them in 2^n.
const SAMPLE_WORDS: usize = 4;

/// Judging a proposal takes many passes over the log, so a search ends after so many were turned down.
const MOST_PROPOSALS: usize = 8;

/// One part of the systematic search. Each has its own work, so that a hopeless one does not starve the next.
pub(super) struct Turn {
    sizes: RangeInclusive<usize>,
    /// The most bits that the causes may have together.
    bits: f64,
    of_one_delay: bool,
    work: usize,
}

/// The sample rejects nearly all wrong sets of up to so many bits. Wider ones cost a look at the log each.
const NARROW: f64 = 7.5;
const ANY: f64 = f64::INFINITY;

/// Among 200 causes, this covers the narrow sets of four, and the pairs of bytes. It takes a tenth of a second.
pub(super) const THOROUGH: &[Turn] = &[
    Turn { sizes: 1..=3, bits: NARROW, of_one_delay: false, work: 1 << 25 },
    Turn { sizes: 1..=2, bits: ANY, of_one_delay: false, work: 1 << 26 },
    Turn { sizes: 4..=7, bits: NARROW, of_one_delay: true, work: 1 << 24 },
    Turn { sizes: 4..=6, bits: NARROW, of_one_delay: false, work: 1 << 25 },
    Turn { sizes: 3..=12, bits: ANY, of_one_delay: true, work: 1 << 24 },
    Turn { sizes: 3..=4, bits: ANY, of_one_delay: false, work: 1 << 25 },
];

/// For each of hundreds of conditions, there is time for the narrow sets of three.
pub(super) const QUICK: &[Turn] = &[
    Turn { sizes: 1..=3, bits: NARROW, of_one_delay: false, work: 1 << 20 },
    Turn { sizes: 1..=2, bits: ANY, of_one_delay: false, work: 1 << 18 },
];

/// In a large log, a turn may take so many passes over it beside its own work.
const PASSES: usize = 2;

/// A set is proposed if chance would let one of those tried so far pass its checks once in two to this power.
const PROMISING: f64 = 4.0;

/// The work of hashing one trace at a step. A unit is about a nanosecond.
pub(super) const VISIT: usize = 16;

type Sample = [u64; SAMPLE_WORDS];

/// A set of numbers of candidates.
type Bits = Vec<u64>;

fn ones(bits: &[u64]) -> impl Iterator<Item = usize> {
    bits.iter().enumerate().flat_map(|(at, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| 64 * at + rest.trailing_zeros() as usize)
    })
}

fn bits_of(count: usize, mut holds: impl FnMut(usize) -> bool) -> Bits {
    let mut bits = vec![0; count.div_ceil(64)];
    (0..count).for_each(|number| bits[number / 64] |= u64::from(holds(number)) << (number % 64));
    bits
}

/// Takes some causes, none of which can be dropped, and the step from which they determine the output. Says
/// whether the search can end.
pub(super) type Judge<'j> = dyn FnMut(&[Cause], usize) -> Result<bool> + 'j;

/// Why a search ends early.
enum Stop {
    Over,
    OutOfWork,
    Failed(ksafe_core::Error),
}

pub(super) struct Search<'s, 't> {
    view: &'s View<'t>,
    candidates: &'s [Cause],
    judge: &'s mut Judge<'s>,
    limits: &'s Limits,
    rng: Rng,
    work: usize,
    allowance: usize,
    proposed: FxHashSet<Vec<Cause>>,
    /// The step of the last conflict, where the next is likely too.
    fruitful: usize,
    /// The sample, smallest first, and for each candidate those of them that it does not hit.
    differences: Vec<Bits>,
    missed: Vec<Sample>,
    /// The most bits that the causes may have in this turn.
    widest: f64,
    /// How many bits of surprise it is that two traces have the same output, and how many sets met the log.
    surprise: f64,
    trials: usize,
}

impl<'s, 't> Search<'s, 't> {
    pub fn new(
        view: &'s View<'t>,
        candidates: &'s [Cause],
        judge: &'s mut Judge<'s>,
        limits: &'s Limits,
    ) -> Self {
        let (work, allowance, proposed, fruitful, differences, missed, widest, trials) = Default::default();
        let (rng, surprise) = (Rng::with_seed(0), f64::INFINITY);
        Self {
            view,
            candidates,
            judge,
            limits,
            rng,
            work,
            allowance,
            proposed,
            fruitful,
            differences,
            missed,
            widest,
            surprise,
            trials,
        }
    }

    /// Proposes sets of at most `most` causes. Returns the work done.
    pub fn run(mut self, most: usize, turns: &[Turn]) -> Result<usize> {
        match self.greedy(most).and_then(|()| self.systematic(most, turns)) {
            Err(Stop::Failed(error)) => Err(error),
            _ => Ok(self.work),
        }
    }

    fn causes(&self, chosen: &[usize]) -> Vec<Cause> {
        chosen.iter().map(|&number| self.candidates[number]).collect()
    }

    /// The candidates that a pair differs in, or whose rule is silent at its step.
    fn difference(&mut self, Pair { step, traces: [a, b] }: Pair) -> Bits {
        let table = self.view.table;
        self.work += 2 * self.candidates.len();
        let (mut bits, mut delay, mut rows) = (vec![0; self.candidates.len().div_ceil(64)], usize::MAX, None);
        for (word, causes) in bits.iter_mut().zip(self.candidates.chunks(64)) {
            *word = causes.iter().rfold(0, |word, &cause| {
                if cause.delay != delay {
                    delay = cause.delay;
                    rows = step.checked_sub(delay).map(|step| (table.row(step, a), table.row(step, b)));
                }
                let column = table.column(cause);
                word << 1 | u64::from(rows.map_or(!cause.is_history, |(a, b)| a[column] != b[column]))
            });
        }
        bits
    }

    /// Two traces that refute the causes. If there are none, they are proposed.
    fn try_out(&mut self, chosen: &[usize]) -> Result<Option<Pair>, Stop> {
        self.limits.check().map_err(Stop::Failed)?;
        let causes = self.causes(chosen);
        let from = self.view.start_of(&causes);
        let layers = self.view.layers_from(from);
        let (earlier, later) = layers.split_at(layers.partition_point(|layer| layer.step < self.fruitful));
        let trial = self.view.trial(&causes, later.iter().chain(earlier));
        self.work += VISIT * (trial.visited + 8);
        self.trials += 1;
        let is_promising = trial.checks as f64 * self.surprise >= (self.trials as f64).log2() + PROMISING;
        if let Some(pair) = trial.conflict {
            self.fruitful = pair.step;
            return Ok(Some(pair));
        } else if trial.checks >= LEAST_CHECKS && is_promising {
            self.work += VISIT * self.view.len() * causes.len();
            let mut least = self.view.least(causes, from);
            least.sort_unstable();
            if self.proposed.insert(least.clone())
                && ((self.judge)(&least, from).map_err(Stop::Failed)?
                    || self.proposed.len() >= MOST_PROPOSALS)
            {
                return Err(Stop::Over);
            }
        }
        Ok(None)
    }

    /// Random pairs that agree on the causes: some with different outputs, and some with equal ones.
    fn draw(&mut self, causes: &[Cause]) -> [Vec<Pair>; 2] {
        let layers = self.view.layers_from(self.view.start_of(causes));
        let sorted: Vec<(usize, Vec<Member>)> =
            layers.iter().map(|layer| (layer.step, self.view.members(layer, causes))).collect();
        self.work += 4 * VISIT * self.view.len();
        if causes.is_empty() {
            let steps = || sorted.iter().map(|(_, members)| &members[..]);
            let pairs = |part: &[Member]| pairs_among(part.len()) as f64;
            self.surprise =
                (steps().map(pairs).sum::<f64>() / steps().flat_map(classes).map(pairs).sum::<f64>()).log2();
        }
        // Each class, with its step and the members of its group before and after it.
        let [mut odd, mut alike, mut rare] = [(); 3].map(|()| Weighted(Vec::new()));
        for (step, group) in
            sorted.iter().flat_map(|(step, members)| groups(members).map(|group| (*step, group)))
        {
            let mut start = 0;
            for class in classes(group) {
                let place = (step, class, &group[..start], &group[start + class.len()..]);
                odd.push(class.len().min(group.len() - class.len()), place);
                alike.push(class.len() - 1, place);
                rare.push((class.len() - 1).min(group.len() - class.len()), place);
                start += class.len();
            }
        }
        let rng = &mut self.rng;
        let different = (0..PAIRS).map_while(|_| {
            let (step, class, before, after) = odd.draw(rng)?;
            let other = below(rng, before.len() + after.len());
            let other = before.get(other).unwrap_or_else(|| &after[other - before.len()]);
            Some(Pair { step, traces: [class[below(rng, class.len())].trace, other.trace] })
        });
        let different = different.collect();
        let equal = (0..PAIRS).map_while(|number| {
            // The inputs of a gate show only in that its rare output always has the same ones.
            let (step, class, ..) = rare.draw(rng).filter(|_| number % 2 == 0).or_else(|| alike.draw(rng))?;
            let one = below(rng, class.len());
            let other = (one + 1 + below(rng, class.len() - 1)) % class.len();
            Some(Pair { step, traces: [class[one].trace, class[other].trace] })
        });
        [different, equal.collect()]
    }

    fn greedy(&mut self, most: usize) -> Result<(), Stop> {
        let mut chosen = Vec::new();
        while self.try_out(&chosen)?.is_some() && chosen.len() < most {
            let [different, equal] = self
                .draw(&self.causes(&chosen))
                .map(|pairs| pairs.into_iter().map(|pair| self.difference(pair)).collect::<Vec<_>>());
            let [ours, theirs] = [&different, &equal].map(|differences| {
                let mut counts = vec![0_u32; self.candidates.len()];
                for bits in differences {
                    for (counts, mut word) in counts.chunks_mut(64).zip(bits.iter().copied()) {
                        while word != 0 {
                            counts[word.trailing_zeros() as usize] += 1;
                            word &= word - 1;
                        }
                    }
                }
                counts.into_iter().map(|count| f64::from(count) / PAIRS as f64).collect::<Vec<_>>()
            });
            let has_equal = !equal.is_empty();
            if chosen.is_empty() {
                self.differences = different;
            }
            let deviations = |number: usize| {
                let mean = f64::midpoint(ours[number], theirs[number]);
                (ours[number] - theirs[number]) / (2.0 * mean * (1.0 - mean) / PAIRS as f64).max(1e-12).sqrt()
            };
            let best =
                (0..self.candidates.len()).rev().max_by(|&a, &b| deviations(a).total_cmp(&deviations(b)));
            match best {
                Some(best) if has_equal && deviations(best) >= STANDS_OUT => chosen.push(best),
                _ => break,
            }
        }
        Ok(())
    }

    fn systematic(&mut self, most: usize, turns: &[Turn]) -> Result<(), Stop> {
        self.differences.sort_by_cached_key(|bits| bits.iter().map(|word| word.count_ones()).sum::<u32>());
        self.differences.truncate(64 * SAMPLE_WORDS);
        let (count, mut all) = (self.candidates.len(), [0; SAMPLE_WORDS]);
        (0..self.differences.len()).for_each(|at| all[at / 64] |= 1 << (at % 64));
        self.missed = vec![all; count];
        for (at, difference) in self.differences.iter().enumerate() {
            ones(difference).for_each(|number| self.missed[number][at / 64] &= !(1 << (at % 64)));
        }
        let delays = self.candidates.iter().map(|cause| cause.delay + 1).max().unwrap_or(0);
        let pairs: u64 = self.view.layers_from(0).iter().map(|layer| pairs_among(layer.len())).sum();
        for turn in turns {
            self.allowance = self.work + turn.work + PASSES * VISIT * self.view.len();
            self.widest = turn.bits.min((pairs as f64 / LEAST_CHECKS as f64).log2());
            let delays: Vec<_> = if turn.of_one_delay { (0..delays).map(Some).collect() } else { vec![None] };
            let sizes = turn.sizes.clone().filter(|&size| size <= most);
            let outcome = sizes.flat_map(|size| delays.iter().map(move |&delay| (size, delay))).try_for_each(
                |(size, delay)| {
                    let allowed = bits_of(count, |number| {
                        delay.is_none_or(|delay| self.candidates[number].delay == delay)
                    });
                    self.extend(&mut Vec::new(), size, &all, &allowed, 0.0)
                },
            );
            if !matches!(outcome, Err(Stop::OutOfWork)) {
                outcome?;
            }
        }
        Ok(())
    }

    /// Tries all ways to add at most `room` of the allowed candidates. `open` are the differences not hit so far.
    fn extend(
        &mut self,
        chosen: &mut Vec<usize>,
        room: usize,
        open: &Sample,
        allowed: &[u64],
        rarity: f64,
    ) -> Result<(), Stop> {
        self.work += 32 + 8 * allowed.len();
        if self.work > self.allowance {
            return Err(Stop::OutOfWork);
        }
        let mut choices = SmallVec::<[u64; 8]>::from_slice(allowed);
        let mut keep = |difference: &[u64]| {
            choices.iter_mut().zip(difference).fold(0, |any, (choices, word)| {
                *choices &= word;
                any | *choices
            }) != 0
        };
        if open.iter().all(|&word| word == 0) {
            let Some(pair) = self.try_out(chosen)?.filter(|_| room > 0) else { return Ok(()) };
            keep(&self.difference(pair));
        } else if room == 0
            || !ones(open).take(if room == 1 { usize::MAX } else { 1 }).all(|at| keep(&self.differences[at]))
        {
            // The last cause must hit all that are left.
            return Ok(());
        }
        let mut allowed = SmallVec::<[u64; 8]>::from_slice(allowed);
        for number in ones(&choices) {
            // The later branches need not try it again.
            allowed[number / 64] &= !(1 << (number % 64));
            let rarity = rarity + self.view.table.columns[self.candidates[number].signal].rarity;
            if rarity <= self.widest {
                let open = std::array::from_fn(|word| open[word] & self.missed[number][word]);
                chosen.push(number);
                self.extend(chosen, room - 1, &open, &allowed, rarity)?;
                chosen.pop();
            }
        }
        Ok(())
    }
}

/// Items to draw from, each as often as its weight says.
struct Weighted<T>(Vec<(usize, T)>);

impl<T: Copy> Weighted<T> {
    fn push(&mut self, weight: usize, item: T) {
        let before = self.0.last().map_or(0, |(sum, _)| *sum);
        self.0.extend((weight > 0).then_some((before + weight, item)));
    }

    fn draw(&self, rng: &mut Rng) -> Option<T> {
        let drawn = below(rng, self.0.last()?.0);
        Some(self.0[self.0.partition_point(|(sum, _)| *sum <= drawn)].1)
    }
}
