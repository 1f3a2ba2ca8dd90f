//! Sets of lassos on which candidates are tried before anything is proved.
//!
//! A term's value on one tuple is a word with a bit for each step, so an operator costs a few instructions.
//! Nearly all wrong candidates fail here, and each that does not leaves its witness as a new sample. Nothing
//! rests on these values: they only choose what is worth a proof.

use std::rc::Rc;

use fastrand::Rng;
use ksafe_core::{Propositions, Result, Term, TermId, Terms, TraceSet, deep};
use rustc_hash::FxHashMap;

use crate::dice::below;
use crate::simplify::effort::Effort;

/// About so many tuples are drawn at the start.
const RANDOM_TUPLES: usize = 192;
/// Of a set with more tuples than this, only some are looked at.
const MOST_TUPLES: usize = 27;
/// The values are forgotten when they have so many words.
const REMEMBERED: usize = 1 << 22;
const STEPS: usize = u64::BITS as usize;

/// Lassos with their loop repeated as often as it fits, which gives the past time to settle.
struct Sample {
    /// By trace and proposition.
    bits: Vec<Vec<u64>>,
    /// The last step, and the step that follows it.
    last: u64,
    again: u64,
    tuples: std::ops::Range<usize>,
}

pub(super) struct Samples {
    arity: usize,
    samples: Vec<Sample>,
    /// Each with its sample.
    tuples: Vec<(usize, Vec<usize>)>,
    values: FxHashMap<TermId, Rc<Vec<u64>>>,
    rng: Rng,
}

impl Sample {
    fn until(&self, hold: u64, goal: u64) -> u64 {
        let spread = |goal: u64| {
            (0..6)
                .fold((goal, hold), |(met, run), power| {
                    (met | run & met >> (1 << power), run & run >> (1 << power))
                })
                .0
        };
        let within = spread(goal);
        if within & self.again == 0 { within } else { spread(goal | hold & self.last) }
    }

    fn since(hold: u64, goal: u64) -> u64 {
        (0..6)
            .fold((goal, hold), |(met, run), power| {
                (met | run & met << (1 << power), run & run << (1 << power))
            })
            .0
    }

    /// The value of an operator, from those of its operands.
    fn apply(&self, term: &Term, operands: &[u64]) -> u64 {
        let all = self.last | (self.last - 1);
        let [a, b, c] = [0, 1, 2].map(|place| operands.get(place).copied().unwrap_or(0));
        let (not_a, not_b) = (!a & all, !b & all);
        all & match term {
            Term::Const(true) => all,
            Term::Not(_) => !a,
            Term::And(_) => operands.iter().fold(all, |both, operand| both & operand),
            Term::Or(_) => operands.iter().fold(0, |either, operand| either | operand),
            Term::Xor(..) => a ^ b,
            Term::Iff(..) => !(a ^ b),
            Term::Implies(..) => !a | b,
            Term::Ite(..) => a & b | !a & c,
            Term::Next(_) => a >> 1 | if a & self.again == 0 { 0 } else { self.last },
            Term::Finally(_) => self.until(all, a),
            Term::Globally(_) => !self.until(all, not_a),
            Term::Until(..) => self.until(a, b),
            Term::WeakUntil(..) => !self.until(not_b, not_a & not_b),
            Term::Release(..) => !self.until(not_a, not_b),
            Term::StrongRelease(..) => self.until(b, a & b),
            Term::Previous(_) => a << 1,
            Term::WeakPrevious(_) => a << 1 | 1,
            Term::Once(_) => Self::since(all, a),
            Term::Historically(_) => !Self::since(all, not_a),
            Term::Since(..) => Self::since(a, b),
            Term::Trigger(..) => !Self::since(not_a, not_b),
            _ => 0,
        }
    }
}

impl Samples {
    /// Random sets. They are short and their traces mostly agree, or else every invariant would fail on all.
    pub fn new(propositions: &Propositions, arity: usize, effort: &Effort<'_>) -> Result<Self> {
        let (samples, tuples, values) = Default::default();
        let mut all = Self { arity, samples, tuples, values, rng: Rng::with_seed(0) };
        let (mut rng, buses) = (Rng::with_seed(0), propositions.buses());
        while all.tuples.len() < RANDOM_TUPLES {
            effort.spend(propositions.len() * arity)?;
            let (longest, rarity) = (
                [2, 4, 8, 12][below(&mut rng, 4)],
                [1, 2, 3, 2 + buses.len().max(1).ilog2()][below(&mut rng, 4)],
            );
            let length = 1 + below(&mut rng, longest);
            let rare = |rng: &mut Rng, rarity: u32| (0..rarity).fold(u64::MAX, |word, _| word & rng.u64(..));
            let biased = |_| [rng.u64(..), rare(&mut rng, 3), !rare(&mut rng, 3)][below(&mut rng, 3)];
            let mut bits = vec![(0..propositions.len()).map(biased).collect::<Vec<u64>>(); arity];
            for (trace, bus) in (1..arity).flat_map(|trace| buses.iter().map(move |bus| (trace, bus.bits())))
            {
                let (steps, is_noisy) = (rare(&mut rng, rarity), rng.bool());
                bits[trace][bus[below(&mut rng, bus.len())].index()] ^= steps;
                bus.iter()
                    .filter(|_| is_noisy)
                    .for_each(|bit| bits[trace][bit.index()] ^= steps & rng.u64(..));
            }
            all.push(bits, length, below(&mut rng, length));
        }
        Ok(all)
    }

    /// Adds a witness, unless it is too long.
    pub fn add(&mut self, lassos: &TraceSet, propositions: &Propositions) {
        let (lassos, length) = (lassos.over(propositions), lassos.step_count());
        if (1..=STEPS).contains(&length) {
            let bits = lassos.traces().iter().map(|trace| {
                let word =
                    |(prop, _)| (0..length).map(|step| u64::from(trace.holds(step, prop)) << step).sum();
                propositions.iter().map(word).collect()
            });
            self.push(bits.collect(), length, lassos.loop_start().unwrap_or(0));
        }
    }

    fn push(&mut self, mut bits: Vec<Vec<u64>>, length: usize, loop_start: usize) {
        let round = length - loop_start;
        let end = STEPS - (STEPS - loop_start) % round;
        for word in bits.iter_mut().flatten() {
            *word &= u64::MAX >> (STEPS - length);
            let cycle = *word >> loop_start;
            (length..end).step_by(round).for_each(|start| *word |= cycle << start);
        }
        let (first, traces) = (self.tuples.len(), bits.len());
        let count = traces.checked_pow(self.arity as u32).filter(|&count| count <= MOST_TUPLES);
        for number in 0..count.unwrap_or(MOST_TUPLES) {
            let trace = |place: usize| match count {
                Some(_) => (number / traces.pow(place as u32) + place) % traces,
                None if number == 0 => place % traces,
                None => below(&mut self.rng, traces),
            };
            self.tuples.push((self.samples.len(), (0..self.arity).map(trace).collect()));
        }
        self.samples.push(Sample {
            bits,
            last: 1 << (end - 1),
            again: 1 << (end - round),
            tuples: first..self.tuples.len(),
        });
    }

    /// A term's value on each tuple.
    pub fn values(&mut self, terms: &Terms, id: TermId, effort: &Effort<'_>) -> Result<Rc<Vec<u64>>> {
        let known = self.values.get(&id).cloned().unwrap_or_default();
        if known.len() == self.tuples.len() {
            return Ok(known);
        }
        let operands = deep(|| {
            terms[id]
                .operands()
                .map(|operand| self.values(terms, operand, effort))
                .collect::<Result<Vec<_>>>()
        })?;
        effort.spend(4 + (self.tuples.len() - known.len()) * (2 + operands.len()) / 16)?;
        let (mut values, mut here) = (known.to_vec(), Vec::new());
        for (place, (sample, tuple)) in self.tuples.iter().enumerate().skip(known.len()) {
            here.clear();
            here.extend(operands.iter().map(|operand| operand[place]));
            values.push(match terms[id] {
                Term::Atom(prop, trace) => self.samples[*sample].bits[tuple[trace]][prop.index()],
                ref term => self.samples[*sample].apply(term, &here),
            });
        }
        let values = Rc::new(values);
        self.values.insert(id, values.clone());
        Ok(values)
    }

    /// For each sample, whether all its tuples satisfy a body.
    pub fn verdicts(&mut self, terms: &Terms, body: TermId, effort: &Effort<'_>) -> Result<Vec<bool>> {
        if self.values.len() * self.tuples.len() > REMEMBERED {
            self.values.clear();
        }
        let values = self.values(terms, body, effort)?;
        effort.spend(values.len() / 16)?;
        Ok(self
            .samples
            .iter()
            .map(|sample| values[sample.tuples.clone()].iter().all(|value| value & 1 == 1))
            .collect())
    }

    /// Whether an operator, or `G` of it, gives these values at the steps of a mask. Also says at how many
    /// tuples it looked.
    pub fn gives(
        &self,
        (operator, is_always): (&Term, bool),
        operands: [&[u64]; 2],
        values: &[u64],
        mask: u64,
    ) -> (bool, usize) {
        // The latest tuples are witnesses, which tell most.
        let differs = self.tuples.iter().enumerate().rev().position(|(place, (sample, _))| {
            let sample = &self.samples[*sample];
            let value = sample.apply(operator, &operands.map(|operand| operand[place]));
            let all = sample.last | (sample.last - 1);
            let value = if is_always { all & !sample.until(all, all & !value) } else { value };
            (value ^ values[place]) & mask != 0
        });
        (differs.is_none(), differs.unwrap_or(values.len()))
    }
}
