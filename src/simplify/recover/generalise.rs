//! From one bad word to patterns that hold it and much else.
//!
//! Every move makes a pattern more general, and is kept only if all its words are still bad. The weakest
//! guard for one item, given the others, comes from the automaton in one pass: it leads from the states that
//! the earlier items reach to those that the later items doom. So guards are filled in, and never enumerated.

use ksafe_core::Result;
use rustc_hash::FxHashSet;

use super::diagram::{Diagram, Letter, NO, Numbering, Var, YES};
use super::machine::{Machine, States};
use super::pattern::{Item, Kind, Pattern};
use super::phrase::Language;
use crate::dice::shuffle;
use crate::simplify::effort::fewest;

/// So many patterns are made more general again for one word. Most words need two or three.
const EXPANSIONS: usize = 10;
/// Up to so many items are tried as one loop, besides runs of equal ones.
const LONGEST_ROUND: usize = 3;
/// A widened guard with more nodes than this for each variable is a mixture of several rules.
const NODES_PER_VARIABLE: usize = 6;
/// Narrow buses may lie one after the other in the order, and then their comparison has up to so many.
const NODES_OF_BUSES: usize = 4000;

/// The variables that a guard may come to depend on when it is widened.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    /// Those that it has.
    Own,
    /// Also the other bits of their buses.
    Buses,
    /// Likewise, but for one bus at a time, while the rest of the guard stays.
    EachBus,
    /// Those that any guard of the pattern has.
    Pattern,
}

pub(super) struct Generaliser<'g, 'a, 'e> {
    pub language: &'g mut Language<'a, 'e>,
    pub machine: &'g mut Machine,
    /// Whether words are tried in a random order, and not by name.
    pub shuffles: bool,
}

fn with_guard(pattern: &[Item], place: usize, guard: Diagram) -> Pattern {
    let mut changed = pattern.to_vec();
    changed[place].1 = guard;
    changed
}

impl Generaliser<'_, '_, '_> {
    /// Patterns that hold a prefix of the word, which must be bad.
    pub fn patterns(&mut self, word: &[Letter]) -> Result<Vec<Pattern>> {
        let mut concrete = Pattern::new();
        for letter in word {
            concrete
                .push(Item(Kind::Step, self.language.vocabulary.cell(letter, &mut self.language.diagrams)?));
        }
        for start in (0..word.len()).rev() {
            if self.machine.doomed_by(self.language, &concrete[start..])? == self.machine.all {
                concrete.splice(..start, [Item(Kind::Loop, YES)]);
                break;
            }
        }
        let mut seeds = Vec::new();
        for is_backwards in [true, false] {
            let mut pattern = concrete.clone();
            for count in 0..pattern.len() {
                let place = if is_backwards { pattern.len() - 1 - count } else { count };
                pattern[place].1 = self.weakened(&pattern, place)?;
            }
            seeds.push(pattern);
        }
        self.grown(seeds, false)
    }

    /// The seeds, and what loops make of them. If it `widens`, which is dear, guards become more than cubes.
    pub fn grown(&mut self, seeds: Vec<Pattern>, widens: bool) -> Result<Vec<Pattern>> {
        let (mut found, mut more) = (Numbering::default(), seeds.clone());
        for seed in seeds.iter().filter(|_| widens) {
            for reach in [Reach::Own, Reach::EachBus, Reach::Buses, Reach::Pattern] {
                more.push(self.widened(seed, reach)?);
            }
        }
        for seed in &seeds {
            more.extend(self.evened(seed)?);
        }
        let mut todo = Vec::new();
        for expansion in 0..=EXPANSIONS {
            for pattern in more.drain(..).rev() {
                let (pattern, known) = (self.trimmed(pattern)?, found.values.len());
                if found.number(pattern.clone()) as usize == known {
                    todo.push(pattern);
                }
            }
            let Some(pattern) = todo.pop().filter(|_| expansion < EXPANSIONS) else { break };
            more = self.looped(&pattern)?;
        }
        Ok(found.values)
    }

    /// The pattern with as many of its last steps as can be under one guard, as those of a deadline are.
    fn evened(&mut self, pattern: &[Item]) -> Result<Option<Pattern>> {
        let (mut guard, mut found) = (NO, None);
        for start in (0..pattern.len()).rev().take_while(|&start| pattern[start].0 == Kind::Step) {
            guard = self.language.diagrams.or(guard, pattern[start].1)?;
            let even = [&pattern[..start], &vec![Item(Kind::Step, guard); pattern.len() - start]].concat();
            if even != pattern {
                if !self.machine.forbids(self.language, &even)? {
                    break;
                }
                found = Some(even);
            }
        }
        Ok(found)
    }

    /// Without the items that add nothing: any letters at the end, and a loop beside a wider one.
    fn trimmed(&mut self, mut pattern: Pattern) -> Result<Pattern> {
        while pattern.last().is_some_and(|&Item(kind, guard)| kind == Kind::Loop || guard == YES) {
            pattern.pop();
        }
        for place in (1..pattern.len()).rev() {
            if let [Item(Kind::Loop, a), Item(Kind::Loop, b)] = pattern[place - 1..=place] {
                let either = self.language.diagrams.or(a, b)?;
                if either == a || either == b {
                    pattern.splice(place - 1..=place, [Item(Kind::Loop, either)]);
                }
            }
        }
        Ok(pattern)
    }

    /// The letters that can stand at a place. In a loop, each can stand there once.
    fn allowed(&mut self, pattern: &[Item], place: usize) -> Result<Diagram> {
        let round = usize::from(pattern[place].0 == Kind::Loop);
        let before = self.machine.after(self.language, &pattern[..place + round])?;
        let doomed = self.machine.doomed_by(self.language, &pattern[place + 1 - round..])?;
        self.machine.passage(&mut self.language.diagrams, before, doomed)
    }

    /// A cube at a place, with as few words as will do.
    fn weakened(&mut self, pattern: &[Item], place: usize) -> Result<Diagram> {
        let Item(kind, mut guard) = pattern[place];
        if guard == YES {
            return Ok(YES);
        }
        let allowed = self.allowed(pattern, place)?;
        // First values are dropped. Then those that are left may do with their agreement.
        for prefers_agreements in [false, true] {
            let language = &mut *self.language;
            let implied = language.vocabulary.implied(guard, &language.diagrams)?;
            let mut words: Vec<Diagram> = implied.iter().map(|word| word.guard).collect();
            if language.diagrams.all(words.iter().copied())? != guard {
                break;
            }
            if prefers_agreements {
                words.reverse();
            } else if self.shuffles {
                shuffle(&mut language.rng, &mut words);
            }
            let needed = fewest(&words, |some| {
                let cube = language.diagrams.all(some.iter().copied())?;
                Ok(language.diagrams.implies(cube, allowed)?
                    && (kind == Kind::Step
                        || self.machine.forbids(language, &with_guard(pattern, place, cube))?))
            })?;
            guard = language.diagrams.all(needed)?;
        }
        Ok(guard)
    }

    /// The patterns with one more loop: in place of some items, or between two.
    fn looped(&mut self, pattern: &[Item]) -> Result<Vec<Pattern>> {
        let mut found = Vec::new();
        for place in 0..pattern.len() {
            let beside = &pattern[place.saturating_sub(1)..=place];
            // Loops side by side are mostly idle. Those that are not come from longer words.
            if beside.iter().any(|item| item.0 == Kind::Loop)
                || place > 0 && pattern[place - 1] == pattern[place]
            {
                continue;
            }
            for guard in self.rounds(pattern, place)? {
                if self.try_loop(pattern, place..place, guard, &mut found)? {
                    break;
                }
            }
        }
        for start in (0..pattern.len()).filter(|&start| start == 0 || pattern[start - 1] != pattern[start]) {
            let (mut guard, mut kinds) = (NO, 0);
            for end in start + 1..pattern.len() {
                guard = self.language.diagrams.or(guard, pattern[end - 1].1)?;
                let ends_run = pattern[end] != pattern[end - 1] || end + 1 == pattern.len();
                kinds += usize::from(ends_run);
                if kinds > LONGEST_ROUND || pattern[end - 1] == Item(Kind::Loop, YES) {
                    break;
                }
                if ends_run && pattern[start..end] != [Item(Kind::Loop, guard)] {
                    self.try_loop(pattern, start..end, guard, &mut found)?;
                }
            }
        }
        Ok(found)
    }

    /// The guards to try for a new loop before a place: those that fit there once, and are not bad at once.
    fn rounds(&mut self, pattern: &[Item], place: usize) -> Result<Vec<Diagram>> {
        let before = self.machine.after(self.language, &pattern[..place])?;
        let doomed = self.machine.doomed_by(self.language, &pattern[place..])?;
        let language = &mut *self.language;
        let allowed = self.machine.passage(&mut language.diagrams, before, doomed)?;
        let mut idle = self.machine.passage(&mut language.diagrams, before, States::NONE)?;
        let beside = &pattern[place.saturating_sub(1)..=place];
        // Nor does a letter add anything with which the pattern starts again.
        if let [Item(Kind::Loop, YES), Item(Kind::Step, trigger)] = pattern[..place] {
            idle = language.diagrams.or(idle, trigger)?;
        }
        let (useful, forbidden) = (language.diagrams.minus(allowed, idle)?, language.diagrams.not(allowed)?);
        if useful == NO {
            return Ok(Vec::new());
        }
        let mut guards = vec![YES];
        for item in beside.iter().rev() {
            guards.extend(
                language.vocabulary.implied(item.1, &language.diagrams)?.iter().map(|word| word.guard),
            );
        }
        let words = language.vocabulary.words(language.vocabulary.tested(&[allowed], &language.diagrams)?);
        let prime = language.prime([useful, forbidden], &words)?;
        guards.push(language.diagrams.all(prime.iter().map(|word| word.guard))?);
        let mut fitting = Vec::new();
        for guard in guards {
            if language.diagrams.implies(guard, allowed)? && language.diagrams.meets(guard, useful)? {
                fitting.push(guard);
            }
        }
        Ok(fitting)
    }

    fn try_loop(
        &mut self,
        pattern: &[Item],
        replaced: std::ops::Range<usize>,
        guard: Diagram,
        found: &mut Vec<Pattern>,
    ) -> Result<bool> {
        let mut looped =
            [&pattern[..replaced.start], &[Item(Kind::Loop, guard)], &pattern[replaced.end..]].concat();
        let is_right = self.machine.forbids(self.language, &looped)?;
        if is_right {
            looped[replaced.start].1 = self.weakened(&looped, replaced.start)?;
            found.push(looped);
        }
        Ok(is_right)
    }

    /// The pattern with each guard in turn as weak as it can be within its reach. That is how `d = 0` or
    /// one differing bit become `d < 5` and `a != b`.
    fn widened(&mut self, pattern: &[Item], reach: Reach) -> Result<Pattern> {
        let mut pattern = pattern.to_vec();
        for place in (0..pattern.len()).rev() {
            let sources = if reach == Reach::Pattern { &pattern[..] } else { &pattern[place..=place] };
            let support =
                self.language.diagrams.support(&Vec::from_iter(sources.iter().map(|item| item.1)))?;
            if pattern[place].1 == YES {
                continue;
            }
            let allowed = self.allowed(&pattern, place)?;
            let (vocabulary, diagrams) = (&self.language.vocabulary, &mut self.language.diagrams);
            let home = |var: Var| {
                let signal = vocabulary.place(var);
                (
                    if matches!(reach, Reach::Own | Reach::Pattern) {
                        signal
                    } else {
                        vocabulary.signals[signal].bus
                    },
                    vocabulary.trace(var),
                )
            };
            let homes: FxHashSet<(usize, usize)> = support.iter().map(|&var| home(var)).collect();
            let mut guard = pattern[place].1;
            if reach == Reach::EachBus {
                let mut buses: Vec<usize> = support.iter().map(|&var| home(var).0).collect();
                buses.sort_unstable();
                buses.dedup();
                for bus in buses {
                    let is_inside = |var| home(var).0 == bus && homes.contains(&home(var));
                    let rest = diagrams.quantify(false, guard, is_inside)?;
                    let given_rest = diagrams.ite(rest, allowed, YES)?;
                    let own = diagrams.quantify(true, given_rest, |var| !is_inside(var))?;
                    let wider = diagrams.and(rest, own)?;
                    guard = diagrams.or(guard, wider)?;
                }
            } else {
                guard = diagrams.quantify(true, allowed, |var| !homes.contains(&home(var)))?;
            }
            let (nodes, variables) = (diagrams.below(&[guard])?.len(), diagrams.support(&[guard])?.len());
            let is_plain = nodes <= NODES_PER_VARIABLE * (variables + 1)
                || reach == Reach::Buses && nodes <= NODES_OF_BUSES;
            let wider = with_guard(&pattern, place, guard);
            if is_plain && (pattern[place].0 == Kind::Step || self.machine.forbids(self.language, &wider)?) {
                pattern = wider;
            }
        }
        Ok(pattern)
    }

    /// The pattern in which a step before a loop only tests the loop's first letter, where that is right.
    /// So `a & !b -> X(c W b)` becomes `a -> (c W b)`.
    pub fn fused(&mut self, pattern: &[Item]) -> Result<Pattern> {
        let mut pattern = pattern.to_vec();
        for place in (1..pattern.len()).rev() {
            if let [Item(Kind::Step, step), Item(Kind::Loop, round)] = pattern[place - 1..=place]
                && self.language.diagrams.implies(step, round)?
            {
                let mut fused = pattern.clone();
                fused[place - 1] = Item(Kind::Test, self.language.say(step, round)?.guard);
                if self.machine.forbids(self.language, &fused)? {
                    pattern = fused;
                }
            }
        }
        Ok(pattern)
    }

    /// One pattern for two with the same loops, if all its words are bad.
    pub fn merged(&mut self, a: &[Item], b: &[Item]) -> Result<Option<Pattern>> {
        if !a.iter().map(|item| item.0).eq(b.iter().map(|item| item.0)) {
            return Ok(None);
        }
        let either = a.iter().zip(b).map(|(a, b)| Ok(Item(a.0, self.language.diagrams.or(a.1, b.1)?)));
        let merged = either.collect::<Result<Pattern>>()?;
        Ok(self.machine.forbids(self.language, &merged)?.then_some(merged))
    }
}
