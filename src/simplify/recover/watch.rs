//! Watches for some patterns at once, to find a word that they all miss and the automaton rejects.
//!
//! The subset construction runs on the fly beside the automaton, breadth first. The patterns may see a
//! violation later than the automaton, which is tight. So a word counts only if it goes on for ever with no
//! match. A set drops each member that matches only where another does: a deadline of n steps then makes
//! n sets, and not 2^n.

use std::collections::hash_map::Entry;

use ksafe_core::{Result, deep};
use rustc_hash::{FxHashMap, FxHashSet};

use super::diagram::{Diagram, Diagrams, Letter, Memo, NO, Numbering, YES};
use super::machine::{Machine, START, VIOLATED};
use super::pattern::{Item, Kind};
use super::phrase::Language;

/// The number of what is left of a pattern.
pub(super) type Rest = u32;
/// Nothing is left. It is also the number of each set that holds this.
const MATCHED: u32 = 0;
const EMPTY_SET: Diagram = YES;

/// A word that goes on for ever.
pub(super) struct Lasso {
    pub letters: Vec<Letter>,
    pub loop_start: usize,
    /// The length of its shortest bad prefix.
    pub bad: usize,
}

impl Lasso {
    fn next(&self, step: usize) -> usize {
        if step + 1 == self.letters.len() { self.loop_start } else { step + 1 }
    }

    pub fn prefix(&self, length: usize) -> Vec<Letter> {
        let steps = std::iter::successors(Some(0), |&step| Some(self.next(step)));
        steps.take(length).map(|step| self.letters[step].clone()).collect()
    }
}

pub(super) struct Watch {
    rests: Numbering<Option<(Item, Rest)>>,
    /// For each rest, the letters that it takes and what is left after them.
    moves: Vec<Vec<(Diagram, Rest)>>,
    sets: Numbering<Vec<Rest>>,
    /// For a set, the set after each letter.
    steps: Memo<u32>,
    unions: Memo<[Diagram; 2]>,
    subsumed: FxHashMap<[Rest; 2], bool>,
    /// The sets from which every word comes to a match.
    dead: FxHashSet<u32>,
}

impl Watch {
    pub fn new() -> Self {
        let (mut rests, mut sets) = (Numbering::default(), Numbering::default());
        rests.number(None);
        sets.number(vec![MATCHED]);
        sets.number(Vec::new());
        let (steps, unions, subsumed) = Default::default();
        Self {
            rests,
            moves: vec![Vec::new()],
            sets,
            steps,
            unions,
            subsumed,
            dead: FxHashSet::from_iter([MATCHED]),
        }
    }

    pub fn add(&mut self, pattern: &[Item], diagrams: &mut Diagrams<'_>) -> Result<Rest> {
        let mut rest = MATCHED;
        for &item @ Item(kind, guard) in pattern.iter().rev() {
            let mut moves =
                if kind == Kind::Step { vec![(guard, rest)] } else { self.moves[rest as usize].clone() };
            for (letters, _) in moves.iter_mut().filter(|_| kind == Kind::Test) {
                *letters = diagrams.and(*letters, guard)?;
            }
            rest = self.rests.number(Some((item, rest)));
            if rest as usize == self.moves.len() {
                moves.extend((kind == Kind::Loop).then_some((guard, rest)));
                self.moves.push(moves);
            }
        }
        Ok(rest)
    }

    /// Whether a prefix of the lasso matches one of the patterns.
    pub fn matches(&self, patterns: &[Rest], lasso: &Lasso, diagrams: &Diagrams<'_>) -> Result<bool> {
        let (mut seen, mut todo) =
            (FxHashSet::default(), Vec::from_iter(patterns.iter().map(|&rest| (0, rest))));
        while let Some((step, rest)) = todo.pop() {
            diagrams.effort.spend(1)?;
            if rest == MATCHED {
                return Ok(true);
            }
            let taken =
                self.moves[rest as usize].iter().filter(|next| diagrams.holds(next.0, &lasso.letters[step]));
            todo.extend(taken.map(|next| (lasso.next(step), next.1)).filter(|&next| seen.insert(next)));
        }
        Ok(false)
    }

    /// The letters that `b` can answer, move by move, prove that it has matched by the time that `a` has.
    fn is_subsumed(
        moves: &[Vec<(Diagram, Rest)>],
        known: &mut FxHashMap<[Rest; 2], bool>,
        pair @ [a, b]: [Rest; 2],
        diagrams: &Diagrams<'_>,
    ) -> Result<bool> {
        diagrams.effort.spend(1)?;
        if a == b || a == MATCHED || b == MATCHED {
            return Ok(a == b || b == MATCHED);
        }
        if let Some(&known) = known.get(&pair) {
            return Ok(known);
        }
        // Rests only get shorter, so the one cycle is from the pair to itself, and that may be assumed.
        let mut is_subsumed = true;
        'moves: for &(letters, left) in &moves[a as usize] {
            for &(answer, right) in &moves[b as usize] {
                if diagrams.implies(letters, answer)?
                    && ([left, right] == pair
                        || deep(|| Self::is_subsumed(moves, known, [left, right], diagrams))?)
                {
                    continue 'moves;
                }
            }
            is_subsumed = false;
            break;
        }
        known.insert(pair, is_subsumed);
        Ok(is_subsumed)
    }

    fn union(&mut self, pair: [Diagram; 2], diagrams: &mut Diagrams<'_>) -> Result<Diagram> {
        let Self { moves, sets, unions, subsumed, .. } = self;
        diagrams.combine(pair, unions, &mut |diagrams, [a, b]| {
            Ok(match (a.value(), b.value()) {
                _ if a == NO || a == b || b == EMPTY_SET => Some(a),
                _ if b == NO || a == EMPTY_SET => Some(b),
                (Some(a), Some(b)) => {
                    let mut sides = [sets.get(a).clone(), sets.get(b).clone()];
                    for side in [1, 0] {
                        for place in (0..sides[side].len()).rev() {
                            for other in 0..sides[1 - side].len() {
                                let pair = [sides[side][place], sides[1 - side][other]];
                                if Self::is_subsumed(moves, subsumed, pair, diagrams)? {
                                    sides[side].swap_remove(place);
                                    break;
                                }
                            }
                        }
                    }
                    let mut all = sides.concat();
                    all.sort_unstable();
                    Some(Diagram::leaf(sets.number(all)))
                }
                _ => None,
            })
        })
    }

    fn single(&mut self, rest: Rest) -> Diagram {
        Diagram::leaf(self.sets.number(vec![rest]))
    }

    fn step(&mut self, set: u32, diagrams: &mut Diagrams<'_>) -> Result<Diagram> {
        if let Some(&known) = self.steps.get(&set) {
            return Ok(known);
        }
        // The members that never leave make the large diagram, and are the same in most sets.
        let mut halves = [EMPTY_SET; 2];
        for rest in self.sets.get(set).clone() {
            let stays = matches!(self.rests.get(rest), Some((Item(Kind::Loop, YES), _)));
            for (letters, next) in self.moves[rest as usize].clone() {
                let next = self.single(next);
                let step = diagrams.ite(letters, next, EMPTY_SET)?;
                halves[usize::from(stays)] = self.union([halves[usize::from(stays)], step], diagrams)?;
            }
        }
        let step = self.union(halves, diagrams)?;
        self.steps.insert(set, step);
        Ok(step)
    }

    /// A way from a set that never matches: its last set is an earlier one again.
    fn escape(&mut self, set: u32, diagrams: &mut Diagrams<'_>) -> Result<Option<Vec<u32>>> {
        let (mut way, mut untried): (Vec<u32>, _) = (Vec::new(), vec![vec![set]]);
        while let Some(options) = untried.last_mut() {
            match options.pop() {
                Some(next) if self.dead.contains(&next) => {}
                Some(next) if way.contains(&next) => return Ok(Some([way, vec![next]].concat())),
                Some(next) => {
                    way.push(next);
                    let step = self.step(next, diagrams)?;
                    let mut options = diagrams.leaves(step)?;
                    options.sort_by_key(|&option| std::cmp::Reverse(self.sets.get(option).len()));
                    untried.push(options);
                }
                None => {
                    untried.pop();
                    self.dead.extend(way.pop());
                }
            }
        }
        Ok(None)
    }

    /// A lasso that matches none of the patterns, with a bad prefix that is as short as can be.
    pub fn missed(
        &mut self,
        patterns: &[Rest],
        machine: &Machine,
        language: &mut Language<'_, '_>,
    ) -> Result<Option<Lasso>> {
        let diagrams = &mut language.diagrams;
        let mut start = EMPTY_SET;
        for &pattern in patterns {
            let single = self.single(pattern);
            start = self.union([start, single], diagrams)?;
        }
        let start = [START, start.value().unwrap_or(MATCHED)];
        let (mut queue, mut parents) = (vec![start], FxHashMap::from_iter([(start, start)]));
        let (mut seen, mut next) = (FxHashSet::default(), 0);
        while let Some(&from @ [state, set]) = queue.get(next) {
            next += 1;
            let root = machine.roots[state as usize];
            if root == Diagram::leaf(state) || set == MATCHED {
                continue;
            }
            let mut todo = vec![[root, self.step(set, diagrams)?]];
            while let Some(pair) = todo.pop() {
                diagrams.effort.spend(1)?;
                match pair.map(Diagram::value) {
                    [_, Some(MATCHED)] => {}
                    [Some(VIOLATED), Some(set)] => {
                        if let Some(escape) = self.escape(set, diagrams)? {
                            let back =
                                std::iter::successors(Some(from), |to| (*to != start).then(|| parents[to]));
                            let mut way: Vec<[u32; 2]> = back.collect();
                            way.reverse();
                            return self.lasso(way, &escape, machine, language).map(Some);
                        }
                    }
                    [Some(state), Some(set)] => {
                        if let Entry::Vacant(entry) = parents.entry([state, set]) {
                            entry.insert(from);
                            queue.push([state, set]);
                        }
                    }
                    _ if seen.insert(pair) => {
                        let (cases, first) = (diagrams.split(pair).1, usize::from(language.rng.bool()));
                        todo.extend([cases[first], cases[1 - first]]);
                    }
                    _ => {}
                }
            }
        }
        Ok(None)
    }

    fn lasso(
        &self,
        mut way: Vec<[u32; 2]>,
        escape: &[u32],
        machine: &Machine,
        language: &mut Language<'_, '_>,
    ) -> Result<Lasso> {
        let bad = way.len();
        way.extend(escape.iter().map(|&set| [VIOLATED, set]));
        let mut letters = Vec::new();
        for (from, &to) in way.iter().zip(&way[1..]) {
            let mut letter = language.vocabulary.random_letter(&mut language.rng);
            let pair = [machine.roots[from[0] as usize], self.steps[&from[1]]];
            language.diagrams.steer(pair, to, &mut letter, &mut language.rng)?;
            letters.push(letter);
        }
        let loop_start = bad + escape.iter().position(|set| Some(set) == escape.last()).unwrap_or(0);
        Ok(Lasso { letters, loop_start, bad })
    }
}
