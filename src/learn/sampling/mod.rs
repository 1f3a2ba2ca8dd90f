//! Tests a hypothesis on random sets of traces.
//!
//! Uniform traces never have equal 32-bit inputs, and policies speak of little else. So a sample is
//! copies of one trace with a few changes, and often begins with a path through the hypothesis.
//!
//! The odds below decide only how soon a wrong hypothesis is caught. Each kind of sample is there for a
//! kind of policy that the others would miss, and `benches/learn.py` shows their cost in queries.

mod instances;
mod paths;

use fastrand::Rng;
use ksafe_core::{Limit, Prop, Propositions, Result};
use paths::Paths;

use super::critic::Critic;
use super::hypothesis::{Form, Hypothesis};
use super::oracle::Oracle;
use super::rule::{Rule, Screen};
use super::word::{Alphabet, Order, Word};
use crate::dice::{below, one_of, pick, weighted};

/// Samples that are asked at once. More save round trips to a program, but those after the first
/// counterexample are wasted.
const BATCH: usize = 16;

/// By default a hypothesis must pass so many samples, which catch a fault of one in a thousand 98 times
/// in 100, and more for each node or literal, so that each edge is on the path of about twenty.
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

    /// Sets how many samples a hypothesis must pass. The default is 4,000, and 60 more for each
    /// literal of its rules or node of its diagram.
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

/// What leads samples to the parts of a hypothesis.
enum Guide<'h> {
    Rules(&'h [Rule], Screen<'h>),
    Diagram(Paths, &'h Order),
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

    /// Equal traces that begin with a path through a diagram, and how many steps the path takes.
    fn along_path(
        &mut self,
        alphabet: Alphabet,
        path: &[bool],
        order: &Order,
        further_steps: usize,
    ) -> (Word, usize) {
        let path_steps = path.len().div_ceil(alphabet.levels());
        let base = self.base(alphabet.propositions, path_steps + further_steps).extended(alphabet.arity);
        let mut word = order.inward(&base).into_owned();
        let last_copies =
            path.last().into_iter().cycle().take(path.len().next_multiple_of(alphabet.arity) - path.len());
        for (position, &bit) in path.iter().chain(last_copies).enumerate() {
            word.set_bit(position, bit);
        }
        (order.outward(&word).into_owned(), path_steps)
    }

    /// Equal traces but for what it takes to follow a rule, or nearly so, and how many steps that takes.
    fn along_rule(&mut self, alphabet: Alphabet, rule: &Rule, further_steps: usize) -> (Word, usize) {
        let run = rule.random_run(&mut self.rng);
        let mut word =
            self.base(alphabet.propositions, (run.len() + further_steps).max(1)).extended(rule.arity());
        instances::follow(&mut self.rng, &mut word, rule, &run);
        (word.extended(alphabet.arity), run.len())
    }

    fn pathless(&mut self, alphabet: Alphabet, steps: usize) -> (Word, usize) {
        (self.base(alphabet.propositions, steps.max(1)).extended(alphabet.arity), 0)
    }

    /// Widens a tuple to so many traces, and changes it, mostly after the steps of its path.
    fn varied(&mut self, (word, path_steps): (Word, usize), traces: usize) -> Word {
        let alphabet = word.alphabet();
        let copy = |trace| if trace < alphabet.arity { trace } else { below(&mut self.rng, alphabet.arity) };
        let mut word = word.select(&(0..traces).map(copy).collect::<Vec<_>>());
        for _ in
            0..below(&mut self.rng, SPARE_MUTATIONS) + traces - alphabet.arity + usize::from(path_steps == 0)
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
            .map(|number| {
                let start = self.pathless(alphabet, AUDIT_SIZE);
                self.varied(start, 1 + number % AUDIT_SIZE)
            })
            .collect();
        for steps in (0..=AUDIT_SIZE).rev() {
            oracle.audit(&sets.iter().map(|set| set.prefix(steps)).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    fn sample(&mut self, hypothesis: &Hypothesis, guide: &Guide<'_>) -> Word {
        let (rng, arity) = (&mut self.rng, hypothesis.arity());
        let traces = match weighted(rng, WIDTHS) {
            Width::AsHypothesis => arity,
            Width::OneMore => arity + 1,
            Width::Any => arity + 1 + below(rng, self.options.traces.saturating_sub(arity).max(1)),
        };
        let (alphabet, has_path) = (hypothesis.alphabet(), below(rng, PATHLESS_ODDS) > 0);
        let reach = one_of(rng, REACHES).min(self.options.steps);
        let further_steps = below(rng, reach + 1);
        let mut start = match guide {
            Guide::Diagram(paths, order) if has_path => {
                let path = paths.draw(rng);
                self.along_path(alphabet, &path, order, further_steps)
            }
            Guide::Rules(rules, _) if has_path && !rules.is_empty() => {
                let rule = &rules[below(rng, rules.len())];
                self.along_rule(alphabet, rule, further_steps)
            }
            _ => self.pathless(alphabet, further_steps),
        };
        if let Guide::Rules(_, screen) = guide
            && self.rng.bool()
        {
            instances::stir(&mut self.rng, &mut start.0, screen);
        }
        self.varied(start, traces)
    }

    /// The first lesson that the samples hold. A hypothesis must pass all its samples with the teacher of this run,
    /// so for each that a journal has answered, another is drawn.
    pub fn counterexample(&mut self, critic: &mut Critic<'_, '_>) -> Result<Option<Word>> {
        let (hypothesis, limits) = (critic.hypothesis, critic.oracle.limits);
        limits.admit(Limit::Quantifiers, self.options.traces)?;
        let step_bytes = Word::blank(hypothesis.alphabet().with_arity(self.options.traces.max(1)), 1).bytes();
        limits.admit(Limit::Memory, self.options.steps.saturating_mul(2 * BATCH * step_bytes))?;

        let guide = match hypothesis.form() {
            Form::Rules(rules, _) => Guide::Rules(rules, Screen::new(rules, hypothesis.propositions().len())),
            Form::Diagram(diagram, order) => Guide::Diagram(Paths::new(diagram), order),
        };
        let samples = self.options.samples.unwrap_or(SAMPLES + SAMPLES_PER_NODE * hypothesis.size());
        let mut stored = 0;
        let lesson = self.first_lesson(critic, &guide, samples, |oracle, batch| {
            let answers = oracle.audit(batch)?;
            for word in batch {
                stored += usize::from(oracle.rests_on_journal(word)?);
            }
            Ok(answers)
        })?;
        if lesson.is_some() || stored == 0 {
            return Ok(lesson);
        }
        critic.oracle.spot_check()?;
        // The journal has grown with each run that came this far, so these samples are new each time.
        let seed =
            self.options.seed ^ (critic.oracle.knowledge.answers().len() as u64).rotate_left(u32::BITS);
        let mut further =
            Self { options: self.options.clone(), rng: Rng::with_seed(seed), buses: self.buses.clone() };
        further.first_lesson(critic, &guide, stored, |oracle, batch| oracle.audit_afresh(batch))
    }

    /// A lesson that would skip an arity waits for the last sample, since the property may need fewer traces, and each
    /// arity costs more than the one before.
    fn first_lesson(
        &mut self,
        critic: &mut Critic<'_, '_>,
        guide: &Guide<'_>,
        mut left: usize,
        mut answer: impl FnMut(&mut Oracle<'_>, &[Word]) -> Result<Vec<bool>>,
    ) -> Result<Option<Word>> {
        let hypothesis = critic.hypothesis;
        let mut widest: Option<Word> = None;
        while left > 0 {
            let mut batch: Vec<Word> = (0..left.min(BATCH)).map(|_| self.sample(hypothesis, guide)).collect();
            left -= batch.len();
            critic.oracle.stats.samples += batch.len() as u64;
            batch.sort_by_key(|word| (word.arity(), word.steps()));
            for (word, bad) in batch.iter().zip(answer(critic.oracle, &batch)?) {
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
