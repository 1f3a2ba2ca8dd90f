//! Tests a hypothesis on random sets of traces.
//!
//! Uniform traces never have equal 32-bit inputs, and policies speak of little else. So a sample is
//! copies of one trace with a few changes, and often begins with a path through the hypothesis.
//!
//! The odds below decide only how soon a wrong hypothesis is caught. Each kind of sample is there for a
//! kind of policy that the others would miss, and `benches/learn.py` shows their cost in queries.

use fastrand::Rng;
use ksafe_core::{Limit, Prop, Propositions, Result};

use super::critic::Critic;
use super::hypothesis::{Hypothesis, NodeId};
use super::oracle::Oracle;
use super::word::{Alphabet, Word};

/// Samples that are asked at once. More save round trips to a program, but those after the first
/// counterexample are wasted.
const BATCH: usize = 16;

/// By default a hypothesis must pass so many samples, which catch a fault of one in a thousand 98 times
/// in 100, and more for each node, so that each of its edges is on the path of about twenty.
const SAMPLES: usize = 4000;
const SAMPLES_PER_NODE: usize = 60;

/// The audit's sets have up to so many traces and steps: the least in which a teacher can object to a
/// middle step or to a pair, and then forget it.
const AUDIT_SIZE: usize = 3;

/// How the buses of a trace get their values.
#[derive(Clone, Copy)]
enum Texture {
    /// Every bit is fair.
    Uniform,
    /// All buses keep one bias for some steps, as when a request must last.
    Phases,
    /// Each bus has a bias of its own at each step, as when one is all ones and another all zeros.
    Biased,
}

/// Textures, and whether buses tend to keep their values. A third is plain, since most guards are
/// comparisons that any value shows, and a third holds its values, for policies that wait.
const TEXTURES: [(Texture, bool); 6] = [
    (Texture::Uniform, false),
    (Texture::Uniform, false),
    (Texture::Phases, false),
    (Texture::Biased, false),
    (Texture::Uniform, true),
    (Texture::Biased, true),
];

/// Chances of a one, in eighths. The ends reach wide constants, and their neighbours miss them by a bit.
const FAIR: usize = 4;
const PHASE_BIASES: [usize; 4] = [0, 1, 7, 8];
const BUS_BIASES: [usize; 6] = [0, 1, FAIR, FAIR, 7, 8];

/// The steps of a phase, and the mean steps for which a value is held: a quarter and a half of the
/// default length of a sample, so that one has both a wait and a change.
const PHASE_STEPS: usize = 4;
const HELD_STEPS: usize = 8;

#[derive(Clone, Copy)]
enum Mutation {
    /// Flips one bit, each as likely as any other.
    AnyBit,
    /// Flips one bit of a bus, so that a lone control signal is not lost among the data bits.
    BitOfBus,
    /// The others draw values anew: for one bus at one step of one trace, or of all traces,
    BusOfTrace,
    BusOfStep,
    /// for one bus at all steps, for all buses at one step, or for all buses from a step on.
    WholeBus,
    WholeStep,
    Tail,
}

/// With their weights. Most flip one bit, because that keeps the traces related and tests one edge.
const MUTATIONS: [(Mutation, usize); 7] = [
    (Mutation::AnyBit, 8),
    (Mutation::BitOfBus, 5),
    (Mutation::BusOfTrace, 2),
    (Mutation::BusOfStep, 2),
    (Mutation::WholeBus, 1),
    (Mutation::WholeStep, 1),
    (Mutation::Tail, 1),
];

/// A sample gets fewer mutations than this beyond those that tell its traces apart: one to satisfy a
/// premise and one to break the conclusion. More mostly make the traces unrelated.
const SPARE_MUTATIONS: usize = 3;

/// One mutation in so many may fall on the path, which mostly loses the node that it was drawn for.
const PATH_MUTATION_ODDS: usize = 8;

/// One sample in so many ignores the hypothesis, whose paths miss what it does not know yet.
const PATHLESS_ODDS: usize = 3;

#[derive(Clone, Copy)]
enum Width {
    AsHypothesis,
    OneMore,
    Any,
}

/// With their weights. Most faults show at the present arity, where samples are cheapest.
const WIDTHS: [(Width, usize); 3] = [(Width::AsHypothesis, 6), (Width::OneMore, 2), (Width::Any, 2)];

/// Bounds on the steps after the path. Short ones prevail, as most faults show within two steps and each
/// step is another chance for the traces to part; the last leaves it to [`Sampling::with_steps`].
const REACHES: [usize; 7] = [1, 1, 2, 2, 4, 8, usize::MAX];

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
        let (mut node, mut bits) =
            (rng.u32(..NodeId::try_from(self.0.len()).unwrap_or(NodeId::MAX)), vec![rng.bool()]);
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

fn one_of<T: Copy, const N: usize>(rng: &mut Rng, all: [T; N]) -> T {
    all[below(rng, N)]
}

fn weighted<T: Copy, const N: usize>(rng: &mut Rng, all: [(T, usize); N]) -> T {
    let (mut ticket, mut at) = (below(rng, all.iter().map(|&(_, weight)| weight).sum()), 0);
    while ticket >= all[at].1 {
        (ticket, at) = (ticket - all[at].1, at + 1);
    }
    all[at].0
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
        let (texture, holds) = one_of(rng, TEXTURES);
        for step in 0..steps {
            for bus in &self.buses {
                let held = step > 0 && holds && below(rng, HELD_STEPS) > 0;
                let eighths = match texture {
                    Texture::Uniform => FAIR,
                    Texture::Phases => PHASE_BIASES[(step / PHASE_STEPS + steps) % PHASE_BIASES.len()],
                    Texture::Biased => one_of(rng, BUS_BIASES),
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
        let (steps, traces, buses) = match weighted(rng, MUTATIONS) {
            kind @ (Mutation::AnyBit | Mutation::BitOfBus) => {
                let any = Prop::new(below(rng, word.alphabet().propositions));
                let prop = if matches!(kind, Mutation::AnyBit) { any } else { bus[below(rng, bus.len())] };
                return word.set(step, trace, prop, !word.holds(step, trace, prop));
            }
            Mutation::BusOfTrace => (step..step + 1, trace..trace + 1, std::slice::from_ref(bus)),
            Mutation::BusOfStep => (step..step + 1, 0..traces, std::slice::from_ref(bus)),
            Mutation::WholeBus => (first_step..steps, 0..traces, std::slice::from_ref(bus)),
            Mutation::WholeStep => (step..step + 1, 0..traces, &self.buses[..]),
            Mutation::Tail => (step..steps, 0..traces, &self.buses[..]),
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
        for _ in
            0..below(&mut self.rng, SPARE_MUTATIONS) + traces - alphabet.arity + usize::from(path.is_empty())
        {
            let first_step =
                if below(&mut self.rng, PATH_MUTATION_ODDS) == 0 { 0 } else { path_steps.saturating_sub(1) };
            self.mutate(&mut word, first_step);
        }
        word
    }

    /// Asks about a few sets and then about their prefixes. Later on, the extensions of a bad set are
    /// not asked about, so a teacher that calls them fine might go unnoticed.
    pub fn audit(&mut self, oracle: &mut Oracle<'_>) -> Result<()> {
        let alphabet = Alphabet { propositions: oracle.propositions.len(), arity: 1 };
        let sets: Vec<Word> = (0..2 * BATCH)
            .map(|number| self.draw(alphabet, &[], 1 + number % AUDIT_SIZE, AUDIT_SIZE))
            .collect();
        for steps in (0..=AUDIT_SIZE).rev() {
            oracle.audit(&sets.iter().map(|set| set.prefix(steps)).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    fn sample(&mut self, hypothesis: &Hypothesis, paths: &Paths) -> Word {
        let (rng, arity) = (&mut self.rng, hypothesis.arity());
        let traces = match weighted(rng, WIDTHS) {
            Width::AsHypothesis => arity,
            Width::OneMore => arity + 1,
            Width::Any => arity + 1 + below(rng, self.options.traces.saturating_sub(arity).max(1)),
        };
        let path = if below(rng, PATHLESS_ODDS) > 0 { paths.draw(rng) } else { Vec::new() };
        let reach = one_of(rng, REACHES).min(self.options.steps);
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
        let mut left = self.options.samples.unwrap_or(SAMPLES + SAMPLES_PER_NODE * hypothesis.nodes.len());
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
