//! An order of the layers under which the subset construction stays small.
//!
//! Any order is right, and a good one saves a factor of three to ten on policies of many rules. The nodes
//! at a cut through the layers are about exponential in what must be remembered across it: which of the
//! decisions that have not begun are owed at all, what was seen for those that have begun, and which
//! obligations have been taken on so far. Layers are moved one by one to where the sum over all cuts is least.

use rustc_hash::{FxHashMap, FxHashSet};

use super::universal::{Element, Universal};
use crate::alphabet::Alphabet;

/// Obligations subsume one another, so each is worth less than a bit.
const BITS_PER_OBLIGATION: f64 = 0.75;
/// The estimate is rough, and changing the order means starting again.
const LEAST_GAIN: f64 = 1.4;
/// Later passes seldom find more.
const PASSES: usize = 3;

/// A set of layers, by their places in the present order.
type Layers = u64;
type States = [u64; (Universal::MOST_ELEMENTS + 1) / 64];

fn unite(all: &mut States, more: &States) {
    all.iter_mut().zip(more).for_each(|(all, more)| *all |= more);
}

/// A decision that a step begins with, and all below it.
#[derive(Clone, Copy, Default)]
struct Decision {
    tests: Layers,
    leads_to: States,
    /// Whether every state of the machine has to take it.
    is_certain: bool,
}

struct Estimate {
    decisions: Vec<Decision>,
    /// What is owed next whatever the letter, in some states and not in others.
    carried: States,
    /// For each layer, about how many bits tell its cases apart.
    widths: Vec<u32>,
    known: FxHashMap<Layers, f64>,
}

impl Estimate {
    fn new(automaton: &Universal, alphabet: &Alphabet<'_>, layers: &[u32]) -> Self {
        let mut below = vec![Decision::default(); automaton.len()];
        let mut partitions = vec![FxHashSet::default(); layers.len()];
        for (number, element) in automaton.elements.iter().enumerate() {
            let Element::Decision(partition, cases) = element else {
                below[number].leads_to[number / 64] = 1 << (number % 64);
                continue;
            };
            let place = layers.partition_point(|&layer| layer < alphabet.partitions.layer(*partition));
            partitions[place].insert(*partition);
            below[number].tests = 1 << place;
            for &member in cases.iter().flat_map(|&case| automaton.members(case)) {
                let member = below[member as usize];
                below[number].tests |= member.tests;
                unite(&mut below[number].leads_to, &member.leads_to);
            }
        }
        let (mut begins, mut carried) = (vec![false; automaton.len()], States::default());
        for (number, element) in (0..).zip(&automaton.elements) {
            let Element::State(step) = *element else { continue };
            let is_certain =
                [automaton.initial, step].iter().all(|&owed| automaton.members(owed).contains(&number));
            for member in automaton.members(step).iter().map(|&member| member as usize) {
                begins[member] = below[member].tests != 0;
                below[member].is_certain |= is_certain;
                if !begins[member] && !is_certain {
                    unite(&mut carried, &below[member].leads_to);
                }
            }
        }
        Self {
            decisions: below.into_iter().zip(begins).filter(|pair| pair.1).map(|pair| pair.0).collect(),
            carried,
            widths: partitions.iter().map(|all| all.len().min(alphabet.traces) as u32).collect(),
            known: FxHashMap::default(),
        }
    }

    /// The nodes at the cut after these layers.
    fn cut(&mut self, read: Layers) -> f64 {
        *self.known.entry(read).or_insert_with(|| {
            let (mut owed, mut uncertain, mut begun, mut seen) = (self.carried, 0, 0, 0);
            for decision in &self.decisions {
                if decision.tests & !read == 0 {
                    unite(&mut owed, &decision.leads_to);
                    continue;
                }
                uncertain += u32::from(!decision.is_certain);
                begun += u32::from(decision.tests & read != 0);
                seen |= decision.tests & read;
            }
            let widths = self.widths.iter().enumerate().filter(|&(place, _)| seen >> place & 1 == 1);
            let remembered = begun.min(widths.map(|(_, width)| width).sum());
            let bits = owed.iter().map(|word| word.count_ones()).sum::<u32>() + uncertain + remembered;
            (BITS_PER_OBLIGATION * f64::from(bits)).exp2()
        })
    }

    fn total(&mut self, order: &[usize]) -> f64 {
        let befores = order
            .iter()
            .scan(0, |read: &mut Layers, &place| Some(std::mem::replace(read, *read | 1 << place)));
        befores.map(|read| self.cut(read)).sum()
    }
}

impl Universal {
    /// The layers that it tests in a better order, if one is found.
    pub fn better_order(&self, alphabet: &Alphabet<'_>) -> Option<Vec<u32>> {
        let layer =
            |element: &Element| element.partition().map(|partition| alphabet.partitions.layer(partition));
        let mut layers: Vec<u32> = self.elements.iter().filter_map(layer).collect();
        layers.sort_unstable();
        layers.dedup();
        if layers.len() > Layers::BITS as usize {
            return None;
        }
        let mut estimate = Estimate::new(self, alphabet, &layers);
        let mut order: Vec<usize> = (0..layers.len()).collect();
        let present = estimate.total(&order);
        let mut least = present;
        for _ in 0..PASSES {
            let before = least;
            for moved in 0..layers.len() {
                let mut other: Vec<usize> = [moved]
                    .into_iter()
                    .chain(order.iter().copied().filter(|&place| place != moved))
                    .collect();
                for position in 0..other.len() {
                    other.swap(position.saturating_sub(1), position);
                    let total = estimate.total(&other);
                    if total < least {
                        (least, order) = (total, other.clone());
                    }
                }
            }
            if least == before {
                break;
            }
        }
        (LEAST_GAIN * least < present).then(|| order.into_iter().map(|place| layers[place]).collect())
    }
}
