//! Tests a hypothesis on random sets of traces.
//!
//! Uniform traces never have equal 32-bit inputs, and policies speak of little else. So a sample is
//! copies of one trace with a few changes, and often begins with a path through the hypothesis.

use fastrand::Rng;
use ksafe_core::{Limit, Prop, Propositions, Result};

use super::critic::Critic;
use super::hypothesis::{Hypothesis, NodeId};
use super::oracle::Oracle;
use super::word::{Alphabet, Word};

const BATCH: usize = 16;

/// How a hypothesis is tested when the teacher cannot judge it. One seed always gives the same questions.
#[derive(Clone, Debug)]
pub struct Sampling {
    seed: u64,
    samples: Option<usize>,
    traces: usize,
    steps: usize,
}

impl Default for Sampling {
    fn default() -> Self {
        Self { seed: 0, samples: None, traces: 4, steps: 16 }
    }
}

impl Sampling {
    /// Sets the seed. The default is 0.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets how many samples a hypothesis must pass. The default is 4,000, and 60 more for each node.
    #[must_use]
    pub fn with_samples(self, samples: usize) -> Self {
        Self { samples: Some(samples), ..self }
    }

    /// Sets the most traces in a sample. The default is 4. One more than the arity so far is always tried.
    #[must_use]
    pub fn with_traces(self, traces: usize) -> Self {
        Self { traces, ..self }
    }

    /// Sets the most steps that a sample takes beyond its path through the hypothesis. The default is 16.
    #[must_use]
    pub fn with_steps(self, steps: usize) -> Self {
        Self { steps: steps.max(1), ..self }
    }
}

/// For each node of a hypothesis, the last edges of its shortest paths.
struct Paths(Vec<Vec<(NodeId, bool)>>);

impl Paths {
    fn new(hypothesis: &Hypothesis) -> Self {
        let mut entries = vec![Vec::new(); hypothesis.nodes.len()];
        let mut depths = vec![usize::MAX; entries.len()];
        depths[0] = 0;
        let mut todo = std::collections::VecDeque::from([0]);
        while let Some(node) = todo.pop_front() {
            for bit in [false, true].into_iter().filter(|_| !hypothesis.is_violation(node)) {
                let (next, depth) = (hypothesis.next(node, bit), depths[node as usize] + 1);
                if depths[next as usize] == usize::MAX {
                    depths[next as usize] = depth;
                    todo.push_back(next);
                }
                if depths[next as usize] == depth {
                    entries[next as usize].push((node, bit));
                }
            }
        }
        Self(entries)
    }

    /// The bits of a random shortest path to a random node, and one more.
    fn draw(&self, rng: &mut Rng) -> Vec<bool> {
        let (mut node, mut bits) = (rng.u32(..self.0.len() as u32), vec![rng.bool()]);
        while let Some(&(earlier, bit)) = pick(rng, &self.0[node as usize]) {
            bits.push(bit);
            node = earlier;
        }
        bits.reverse();
        bits
    }
}

/// Unlike `Rng::usize`, it gives the same numbers on every platform.
fn below(rng: &mut Rng, end: usize) -> usize {
    rng.u64(..end as u64) as usize
}

fn pick<'a, T>(rng: &mut Rng, all: &'a [T]) -> Option<&'a T> {
    (!all.is_empty()).then(|| &all[below(rng, all.len())])
}

pub(super) struct Sampler {
    options: Sampling,
    rng: Rng,
    buses: Vec<Vec<Prop>>,
}

impl Sampler {
    pub fn new(options: &Sampling, propositions: &Propositions) -> Self {
        let buses = propositions.buses().iter().map(|bus| bus.bits().to_vec()).collect();
        Self { options: options.clone(), rng: Rng::with_seed(options.seed), buses }
    }

    /// One trace. Its buses are uniform, or else tend to be all zeros, all ones, or as they just were.
    fn base(&mut self, propositions: usize, steps: usize) -> Word {
        let rng = &mut self.rng;
        let mut word = Word::blank(Alphabet { propositions, arity: 1 }, steps);
        let style = below(rng, 6);
        for step in 0..steps {
            for bus in &self.buses {
                let held = step > 0 && style >= 4 && below(rng, 8) > 0;
                let eighths = match style {
                    0 | 1 | 4 => 4,
                    2 => [0, 1, 7, 8][(step / 4 + steps) % 4],
                    _ => [0, 1, 4, 4, 7, 8][below(rng, 6)],
                };
                for &prop in bus {
                    let value = if held { word.holds(step - 1, 0, prop) } else { below(rng, 8) < eighths };
                    word.set(step, 0, prop, value);
                }
            }
        }
        word
    }

    /// Changes one bit, or draws some signals anew, at `first_step` or later.
    fn mutate(&mut self, word: &mut Word, first_step: usize) {
        let (rng, (steps, traces)) = (&mut self.rng, (word.steps(), word.arity()));
        let (step, trace) = (first_step + below(rng, steps - first_step), below(rng, traces));
        let Some(bus) = pick(rng, &self.buses) else { return };
        let (steps, traces, buses) = match below(rng, 20) {
            kind @ ..13 => {
                // By bus, a lone control signal is not lost among the data bits.
                let any = Prop::new(below(rng, word.alphabet().propositions));
                let prop = if kind < 8 { any } else { bus[below(rng, bus.len())] };
                return word.set(step, trace, prop, !word.holds(step, trace, prop));
            }
            13..15 => (step..step + 1, trace..trace + 1, std::slice::from_ref(bus)),
            15..17 => (step..step + 1, 0..traces, std::slice::from_ref(bus)),
            17 => (first_step..steps, 0..traces, std::slice::from_ref(bus)),
            18 => (step..step + 1, 0..traces, &self.buses[..]),
            _ => (step..steps, 0..traces, &self.buses[..]),
        };
        for (step, trace) in steps.flat_map(|step| traces.clone().map(move |trace| (step, trace))) {
            buses.iter().flatten().for_each(|&prop| word.set(step, trace, prop, rng.bool()));
        }
    }

    /// A tuple that begins with `path`, goes on with equal traces, and is then widened and changed.
    fn draw(&mut self, alphabet: Alphabet, path: &[bool], traces: usize, further_steps: usize) -> Word {
        let path_steps = path.len().div_ceil(alphabet.levels());
        let steps = (path_steps + further_steps).max(1);
        let mut word = self.base(alphabet.propositions, steps).extended(alphabet.arity);
        let last_copies =
            path.last().into_iter().cycle().take(path.len().next_multiple_of(alphabet.arity) - path.len());
        for (position, &bit) in path.iter().chain(last_copies).enumerate() {
            word.set_bit(position, bit);
        }
        let copy = |trace| if trace < alphabet.arity { trace } else { below(&mut self.rng, alphabet.arity) };
        let mut word = word.select(&(0..traces).map(copy).collect::<Vec<_>>());
        for _ in 0..below(&mut self.rng, 3) + traces - alphabet.arity + usize::from(path.is_empty()) {
            let first_step = if below(&mut self.rng, 8) == 0 { 0 } else { path_steps.saturating_sub(1) };
            self.mutate(&mut word, first_step);
        }
        word
    }

    /// Asks about a few sets and then about their prefixes. Later on, the extensions of a bad set are
    /// not asked about, so a teacher that calls them fine might go unnoticed.
    pub fn audit(&mut self, oracle: &mut Oracle<'_>) -> Result<()> {
        let alphabet = Alphabet { propositions: oracle.propositions.len(), arity: 1 };
        let sets: Vec<Word> =
            (0..2 * BATCH).map(|number| self.draw(alphabet, &[], 1 + number % 3, 3)).collect();
        for steps in (0..=3).rev() {
            oracle.audit(&sets.iter().map(|set| set.prefix(steps)).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    fn sample(&mut self, hypothesis: &Hypothesis, paths: &Paths) -> Word {
        let (rng, arity) = (&mut self.rng, hypothesis.arity());
        let traces = match below(rng, 10) {
            ..6 => arity,
            6..8 => arity + 1,
            _ => arity + 1 + below(rng, self.options.traces.saturating_sub(arity).max(1)),
        };
        let path = if below(rng, 3) > 0 { paths.draw(rng) } else { Vec::new() };
        let reach = [1, 1, 2, 2, 4, 8, usize::MAX][below(rng, 7)].min(self.options.steps);
        let further_steps = below(rng, reach + 1);
        self.draw(hypothesis.alphabet(), &path, traces, further_steps)
    }

    /// The first lesson that the samples hold. One that would skip an arity waits for the last sample,
    /// since the property may need fewer traces, and each arity costs more than the one before.
    pub fn counterexample(&mut self, critic: &mut Critic<'_, '_>) -> Result<Option<Word>> {
        let (hypothesis, limits) = (critic.hypothesis, critic.oracle.limits);
        limits.admit(Limit::Quantifiers, self.options.traces)?;
        let step_bytes = Word::blank(hypothesis.alphabet().with_arity(self.options.traces.max(1)), 1).bytes();
        limits.admit(Limit::Memory, self.options.steps.saturating_mul(2 * BATCH * step_bytes))?;

        let paths = Paths::new(hypothesis);
        let mut left = self.options.samples.unwrap_or(4000 + 60 * hypothesis.nodes.len());
        let mut widest: Option<Word> = None;
        while left > 0 {
            let mut batch: Vec<Word> =
                (0..left.min(BATCH)).map(|_| self.sample(hypothesis, &paths)).collect();
            left -= batch.len();
            critic.oracle.stats.samples += batch.len() as u64;
            batch.sort_by_key(|word| (word.arity(), word.steps()));
            for (word, bad) in batch.iter().zip(critic.oracle.audit(&batch)?) {
                if widest.as_ref().is_some_and(|wide| word.arity() >= wide.arity()) {
                    break;
                }
                match critic.learn_of(word, bad)? {
                    Some(lesson) if lesson.arity() <= hypothesis.arity() + 1 => return Ok(Some(lesson)),
                    lesson => widest = lesson.or(widest),
                }
            }
        }
        Ok(widest)
    }
}
