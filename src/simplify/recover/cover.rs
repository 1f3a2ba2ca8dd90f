//! Chooses short rules that together forbid all that the automaton does.
//!
//! Every candidate is implied by the automaton. The examples are words that it rejects. The cheapest
//! candidates that catch all examples are checked against the automaton, and a word that they miss becomes
//! the next example, and the source of new candidates. When they miss nothing, they are the property. The
//! search then goes on from each chosen rule for as long as the total falls.

use ksafe_core::{Result, TermId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::diagram::YES;
use super::generalise::Generaliser;
use super::machine::Machine;
use super::pattern::{Item, Kind, Pattern};
use super::phrase::Language;
use super::watch::{Lasso, Rest, Watch};

/// The steps for choosing among the candidates, in each round. Small choices are exact within them.
const STEPS_TO_CHOOSE: u64 = 100_000;
/// Most policies need no guards but cubes. Others are looked for once so many words have given patterns of one shape.
const ALIKE: usize = 4;
/// Or once there are so many examples.
const MANY_EXAMPLES: usize = 24;
/// A new pattern is merged with so many of the chosen ones, the longest first.
const MERGERS: usize = 12;
/// A merged pattern whose guards take more steps than this to phrase is too long to be chosen.
const STEPS_TO_MERGE: u64 = 100_000;
/// If the best pattern for a word has more loops than this, it unrolls a cycle that no pattern can say.
const MOST_LOOPS: usize = 6;
/// A rule can be broken some steps after the automaton has seen that it will be.
const LOOK_AHEAD: usize = 4;
/// Each attempt to improve a complete cover may take this many times the steps that finding it took.
const PATIENCE: u64 = 4;
const LEAST_STEPS_TO_IMPROVE: u64 = 2_000_000;

struct Candidate {
    /// Without tests.
    pattern: Pattern,
    instances: Vec<Rest>,
    rule: TermId,
    cost: u64,
    /// For each example.
    catches: Vec<bool>,
}

pub(super) struct Cover<'c, 'a, 'e> {
    generaliser: Generaliser<'c, 'a, 'e>,
    watch: Watch,
    offered: FxHashSet<Pattern>,
    candidates: Vec<Candidate>,
    examples: Vec<Lasso>,
    /// Bad prefixes that are longer than this go round the automaton again and again.
    longest: usize,
}

impl<'c, 'a, 'e> Cover<'c, 'a, 'e> {
    /// The rules. `None` if the words that they miss only grow, as when no patterns can describe them.
    pub fn find(language: &'c mut Language<'a, 'e>, machine: &'c mut Machine) -> Result<Option<Vec<TermId>>> {
        let effort = language.diagrams.effort;
        let (before, longest) = (effort.spent(), 2 * machine.depth(&language.diagrams)? + LOOK_AHEAD);
        let generaliser = Generaliser { language, machine, shuffles: false };
        let (offered, candidates, examples) = Default::default();
        let mut cover = Self { generaliser, watch: Watch::new(), offered, candidates, examples, longest };
        let Some(mut best) = cover.completed(Vec::new(), &[])? else { return Ok(None) };
        let steps = (PATIENCE * (effort.spent() - before)).max(LEAST_STEPS_TO_IMPROVE);
        cover.tell("a first cover", &best);
        cover.generaliser.shuffles = true;
        while let Some(Some(better)) = effort.within(steps, || cover.improved(&best))?
            && cover.cost(&better) < cover.cost(&best)
        {
            best = better;
            cover.tell("a shorter cover", &best);
        }
        Ok(Some(best.into_iter().map(|chosen| cover.candidates[chosen].rule).collect()))
    }

    fn tell(&self, what: &str, chosen: &[usize]) {
        let effort = self.generaliser.language.diagrams.effort;
        effort.limits.tell(|| {
            let (rules, candidates, examples) = (chosen.len(), self.candidates.len(), self.examples.len());
            format!(
                "{what} has {rules} of {candidates} rules, after {examples} examples and {} steps",
                effort.spent()
            )
        });
    }

    fn cost(&self, chosen: &[usize]) -> u64 {
        chosen.iter().map(|&place| self.candidates[place].cost).sum()
    }

    fn offer(&mut self, pattern: Pattern) -> Result<()> {
        if !self.offered.insert(pattern.clone()) {
            return Ok(());
        }
        let fused = self.generaliser.fused(&pattern)?;
        let language = &mut *self.generaliser.language;
        let rule = language.rule(&fused, YES)?;
        let mut instances = Vec::new();
        for instance in language.instances(&fused)? {
            instances.push(self.watch.add(&instance, &mut language.diagrams)?);
        }
        let catches =
            self.examples.iter().map(|lasso| self.watch.matches(&instances, lasso, &language.diagrams));
        // Of two policies of one size, that with more rules has the shorter lines.
        let (catches, cost) = (catches.collect::<Result<_>>()?, 4 * language.pool.size(rule) - 1);
        self.candidates.push(Candidate { pattern, instances, rule, cost, catches });
        Ok(())
    }

    /// Adds an example that the chosen rules miss. False if there is none.
    fn find_example(&mut self, chosen: &[usize]) -> Result<bool> {
        let patterns =
            Vec::from_iter(chosen.iter().flat_map(|&place| &self.candidates[place].instances).copied());
        let Generaliser { language, machine, .. } = &mut self.generaliser;
        let Some(lasso) = self.watch.missed(&patterns, machine, language)? else { return Ok(false) };
        let catches = self
            .candidates
            .iter()
            .map(|rule| self.watch.matches(&rule.instances, &lasso, &language.diagrams));
        let catches = catches.collect::<Result<Vec<bool>>>()?;
        self.candidates
            .iter_mut()
            .zip(catches)
            .for_each(|(candidate, catches)| candidate.catches.push(catches));
        self.examples.push(lasso);
        language.diagrams.effort.limits.report("examples", self.examples.len()).map(|()| true)
    }

    /// Offers patterns for the last example, with so many steps after its bad prefix.
    fn generalise(&mut self, ahead: usize) -> Result<()> {
        let Some(word) = self.examples.last().map(|lasso| lasso.prefix(lasso.bad + ahead)) else {
            return Ok(());
        };

        self.generaliser.patterns(&word)?.into_iter().try_for_each(|pattern| self.offer(pattern))
    }

    /// Goes on from some rules until they miss nothing, or are those of a cover that is `known` to.
    fn completed(&mut self, mut chosen: Vec<usize>, known: &[usize]) -> Result<Option<Vec<usize>>> {
        let mut shapes = FxHashMap::<Vec<Kind>, usize>::default();
        loop {
            chosen = self.cheapest(chosen)?;
            if !known.is_empty() && self.cost(&chosen) >= self.cost(known) {
                return Ok(Some(known.to_vec()));
            }
            if !self.find_example(&chosen)? {
                return Ok(Some(chosen));
            }
            if self.examples.last().is_some_and(|lasso| lasso.bad > self.longest) {
                return Ok(None);
            }
            self.generalise(0)?;
            let catching = self.candidates.iter().filter(|candidate| candidate.catches.last() == Some(&true));
            let Some(new) = catching.min_by_key(|candidate| candidate.cost) else { return Ok(None) };
            let loops = |rule: &Candidate| rule.pattern.iter().filter(|item| item.0 == Kind::Loop).count();
            if loops(new) > MOST_LOOPS {
                return Ok(None);
            }
            let pattern = new.pattern.clone();
            let alike = *shapes
                .entry(Vec::from_iter(pattern.iter().map(|item| item.0)))
                .and_modify(|count| *count += 1)
                .or_insert(1);
            if alike >= ALIKE || self.examples.len() >= MANY_EXAMPLES {
                self.offer_wider(vec![pattern.clone()])?;
            }
            for merged in self.mergers(&pattern, &chosen)? {
                self.generaliser.language.diagrams.effort.within(STEPS_TO_MERGE, || self.offer(merged))?;
            }
        }
    }

    /// The patterns that hold this one and a chosen one.
    fn mergers(&mut self, pattern: &[Item], chosen: &[usize]) -> Result<Vec<Pattern>> {
        let mut found = Vec::new();
        let others = chosen.iter().rev().map(|&place| &self.candidates[place].pattern);
        for other in others.filter(|other| other.len() == pattern.len() && *other != pattern).take(MERGERS) {
            for instance in self.generaliser.language.instances(other)? {
                found.extend(self.generaliser.merged(pattern, &instance)?);
            }
        }
        Ok(found)
    }

    fn offer_wider(&mut self, seeds: Vec<Pattern>) -> Result<()> {
        self.generaliser.grown(seeds, true)?.into_iter().try_for_each(|pattern| self.offer(pattern))
    }

    /// Looks for other ways to catch what only one rule catches, and for one rule in place of two.
    fn improved(&mut self, best: &[usize]) -> Result<Option<Vec<usize>>> {
        let effort = self.generaliser.language.diagrams.effort;
        effort.within(effort.left() / 2, || {
            for (place, &rule) in best.iter().enumerate().rev() {
                let pattern = self.candidates[rule].pattern.clone();
                let mergers = self.mergers(&pattern, &best[..place])?;
                self.offer_wider([vec![pattern], mergers].concat())?;
                for ahead in [0, LOOK_AHEAD] {
                    if self.find_example(&[&best[..place], &best[place + 1..]].concat())? {
                        self.generalise(ahead)?;
                    }
                }
            }
            Ok(())
        })?;
        self.completed(best.to_vec(), best)
    }

    /// Rules that catch all examples: the given ones made to fit, or cheaper ones. Cheap rules come first.
    fn cheapest(&self, mut chosen: Vec<usize>) -> Result<Vec<usize>> {
        let effort = self.generaliser.language.diagrams.effort;
        effort.spend(self.examples.len() * self.candidates.len() / 8)?;
        let catching = |example: usize| {
            let places = 0..self.candidates.len();
            Vec::from_iter(places.filter(|&place| self.candidates[place].catches[example]))
        };
        let mut choice = Choice {
            candidates: &self.candidates,
            options: (0..self.examples.len()).map(catching).collect(),
            caught: vec![0; self.examples.len()],
        };
        chosen.iter().for_each(|&place| choice.count(place, 1));
        while let Some(&best) = choice.next_options().first() {
            choice.count(best, 1);
            chosen.push(best);
        }
        chosen.sort_by_key(|&place| (self.candidates[place].cost, place));
        for index in (0..chosen.len()).rev() {
            let catches = &self.candidates[chosen[index]].catches;
            if catches.iter().zip(&choice.caught).all(|(&catches, &count)| !catches || count > 1) {
                choice.count(chosen.remove(index), -1);
            }
        }
        choice.caught.fill(0);
        let mut best = (self.cost(&chosen), chosen);
        effort.within(STEPS_TO_CHOOSE, || {
            choice.search(&mut Vec::new(), 0, &mut best, &|steps| effort.spend(steps))
        })?;
        best.1.sort_by_key(|&place| (self.candidates[place].cost, place));
        Ok(best.1)
    }
}

/// Weighted set cover, by branch and bound.
struct Choice<'a> {
    candidates: &'a [Candidate],
    /// For each example, the candidates that catch it.
    options: Vec<Vec<usize>>,
    /// For each example, how many of the chosen rules do.
    caught: Vec<i32>,
}

impl Choice<'_> {
    fn count(&mut self, candidate: usize, change: i32) {
        let catches = self.caught.iter_mut().zip(&self.candidates[candidate].catches);
        catches.for_each(|(count, &catches)| *count += change * i32::from(catches));
    }

    /// The options for the open example that has the fewest, by their cost for each open example.
    fn next_options(&self) -> Vec<usize> {
        let open = self.options.iter().zip(&self.caught).filter(|(_, count)| **count == 0);
        let mut options =
            open.map(|open| open.0).min_by_key(|options| options.len()).cloned().unwrap_or_default();
        options.sort_by_cached_key(|&place| {
            let Candidate { cost, catches, .. } = &self.candidates[place];
            (cost << 10)
                / catches.iter().zip(&self.caught).filter(|&(&catches, &count)| catches && count == 0).count()
                    as u64
        });
        options
    }

    fn search(
        &mut self,
        chosen: &mut Vec<usize>,
        cost: u64,
        best: &mut (u64, Vec<usize>),
        spend: &impl Fn(usize) -> Result<()>,
    ) -> Result<()> {
        if !self.caught.contains(&0) {
            *best = (cost, chosen.clone());
        }
        let options = self.next_options();
        spend((options.len() + 2) * (self.caught.len() / 16 + 1))?;
        for place in options {
            if cost + self.candidates[place].cost < best.0 {
                chosen.push(place);
                self.count(place, 1);
                ksafe_core::deep(|| self.search(chosen, cost + self.candidates[place].cost, best, spend))?;
                self.count(place, -1);
                chosen.pop();
            }
        }
        Ok(())
    }
}
