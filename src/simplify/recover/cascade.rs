//! Names the states of any counter-free automaton by past formulas, and reads its rules off them.
//!
//! The steps of every run are divided into classes. A class has a past formula that says when a step is in
//! it, and a set of states that the automaton is in after such a step. At first there is one class, of all
//! states. Then the largest sets are divided, after Eilenberg's holonomy decomposition:
//!
//! Join two of the largest classes if a letter maps the one set onto the other, and take a strongly
//! connected component that no other leads to. Going round it permutes a set, which in a counter-free
//! automaton must move no state. So the states of all its sets can be given positions that those letters
//! keep. Every other letter into the component leaves only some of the positions possible. Which ones these
//! were at the last such letter is an `S` formula, and it divides each class into smaller ones.
//!
//! It ends when the states of each class have the same bad letters. Then one rule for each class forbids
//! them. The classes can be exponentially many, so this serves small automata that no patterns describe.

use std::collections::BTreeMap;

use ksafe_core::{Error, Result, Term, TermId};

use super::diagram::{Diagram, Letter, Memo, NO, Numbering, YES};
use super::machine::{Machine, START, VIOLATED};
use super::phrase::Language;

/// States in order.
type Set = Vec<u32>;
/// Some letters, and the successor under them of each state of a set.
type Case = (Diagram, Vec<u32>);
/// For a class before and a class after, the letters of a step between them.
type Edges = BTreeMap<(usize, usize), Diagram>;

struct Class {
    states: Set,
    formula: TermId,
}

/// A letter from one class onto all of another.
struct Bijection {
    from: usize,
    to: usize,
    case: Case,
}

pub(super) struct Cascade<'c, 'a, 'e> {
    language: &'c mut Language<'a, 'e>,
    machine: &'c Machine,
    classes: Vec<Class>,
    /// All steps that can happen before a violation, and maybe more.
    edges: Edges,
    /// The class of the time before the first step.
    start: usize,
    cases: BTreeMap<Set, Vec<Case>>,
}

fn sorted(states: impl IntoIterator<Item = u32>) -> Set {
    let mut set: Set = states.into_iter().collect();
    set.sort_unstable();
    set.dedup();
    set
}

/// The classes that can be reached from one, each with the bijection that first led to it.
fn reachable(bijections: &[Bijection], from: usize, is_forward: bool) -> Vec<(usize, Option<&Bijection>)> {
    let (mut found, mut next) = (vec![(from, None)], 0);
    while let Some(&(class, _)) = found.get(next) {
        for step in bijections {
            let (near, far) = if is_forward { (step.from, step.to) } else { (step.to, step.from) };
            if near == class && found.iter().all(|known| known.0 != far) {
                found.push((far, Some(step)));
            }
        }
        next += 1;
    }
    found
}

impl<'c, 'a, 'e> Cascade<'c, 'a, 'e> {
    pub fn rules(language: &'c mut Language<'a, 'e>, machine: &'c Machine) -> Result<Vec<TermId>> {
        let mut bad = Vec::new();
        for &root in &machine.roots {
            bad.push(language.diagrams.leading_to(root, &mut Memo::default(), |next| next == VIOLATED)?);
        }
        let all = Class {
            states: (START..machine.roots.len() as u32).collect(),
            formula: language.pool.constant(true),
        };
        let edges = Edges::from([((0, 0), YES)]);
        let mut cascade =
            Self { language, machine, classes: vec![all], edges, start: 0, cases: BTreeMap::new() };
        let is_mixed =
            |class: &Class| class.states.iter().any(|&s| bad[s as usize] != bad[class.states[0] as usize]);
        while cascade.classes.iter().any(is_mixed) {
            cascade.divide()?;
        }
        let mut by_guard = BTreeMap::<Diagram, Vec<usize>>::new();
        for (place, class) in cascade.classes.iter().enumerate() {
            by_guard.entry(bad[class.states[0] as usize]).or_default().push(place);
        }
        let mut rules = Vec::new();
        for (bad, classes) in by_guard.into_iter().filter(|&(bad, _)| bad != NO) {
            let (premise, good) = (cascade.before(&classes), cascade.language.diagrams.not(bad)?);
            let good = cascade.language.say(good, YES)?.term;
            let pool = &mut *cascade.language.pool;
            let rule = pool.folded(Term::Implies(premise, good));
            for part in pool.conjuncts(rule) {
                let part = pool.as_implication(part);
                rules.push(pool.folded(Term::Globally(part)));
            }
        }
        Ok(rules)
    }

    /// That the step before was in one of these classes.
    fn before(&mut self, classes: &[usize]) -> TermId {
        let pool = &mut *self.language.pool;
        let (inside, outside): (Vec<_>, Vec<_>) =
            (0..self.classes.len()).partition(|class| classes.contains(class));
        let [inside, outside] = [inside, outside]
            .map(|some| pool.join(false, some.iter().map(|&class| self.classes[class].formula)));
        let not_outside = pool.not(outside);
        let now = pool.shortest([inside, not_outside]);
        pool.folded(if classes.contains(&self.start) { Term::WeakPrevious(now) } else { Term::Previous(now) })
    }

    fn cases(&mut self, class: usize) -> Result<Vec<Case>> {
        let (states, diagrams) = (&self.classes[class].states, &mut self.language.diagrams);
        if !self.cases.contains_key(states) {
            // Each leaf is a list of successors: the list without its last, and the last.
            let (mut lists, mut all) = (Numbering::default(), NO);
            lists.number(None);
            for &state in states {
                all = diagrams.combine(
                    [all, self.machine.roots[state as usize]],
                    &mut Memo::default(),
                    &mut |_, [a, b]| {
                        Ok(a.value().zip(b.value()).map(|list| Diagram::leaf(lists.number(Some(list)))))
                    },
                )?;
            }
            let mut cases = Vec::new();
            for list in diagrams.leaves(all)? {
                let links = std::iter::successors(*lists.get(list), |link| *lists.get(link.0));
                let mut successors: Vec<u32> = links.map(|link| link.1).collect();
                successors.reverse();
                cases
                    .push((diagrams.leading_to(all, &mut Memo::default(), |leaf| leaf == list)?, successors));
            }
            self.cases.insert(states.clone(), cases);
        }
        diagrams.effort.spend(self.cases[states].len() * (states.len() + 8))?;
        Ok(self.cases[states].clone())
    }

    /// Divides the classes of one component.
    fn divide(&mut self) -> Result<()> {
        let largest = self.classes.iter().map(|class| class.states.len()).max().unwrap_or(0);
        // The steps into the largest classes: onto all their states, or onto only some.
        let (mut bijections, mut entries) = (Vec::new(), Vec::new());
        for ((from, to), guard) in self.edges.clone() {
            for (letters, successors) in
                if self.classes[to].states.len() == largest { self.cases(from)? } else { Vec::new() }
            {
                let letters = self.language.diagrams.and(letters, guard)?;
                let image =
                    sorted(successors.iter().copied().filter(|next| self.classes[to].states.contains(next)));
                match image.len() {
                    count if count == 0 || letters == NO => {}
                    count if count == largest => {
                        bijections.push(Bijection { from, to, case: (letters, successors) })
                    }
                    _ => entries.push((from, to, letters, image)),
                }
            }
        }
        self.language.diagrams.effort.spend(bijections.len() * self.classes.len().pow(2) / 8)?;
        // No other component leads to a class with the fewest ancestors.
        let wide = (0..self.classes.len()).filter(|&class| self.classes[class].states.len() == largest);
        let base = wide.min_by_key(|&class| reachable(&bijections, class, false).len()).unwrap_or(0);
        let component: Vec<usize> = reachable(&bijections, base, false).iter().map(|found| found.0).collect();
        bijections.retain(|step| component.contains(&step.to));
        let positions = self.positions(&bijections, base)?;

        let mut tiles = BTreeMap::<Set, Edges>::new();
        for (from, to, letters, image) in entries.into_iter().filter(|entry| component.contains(&entry.1)) {
            let tile =
                (0..).zip(&positions[&to]).filter(|state| image.contains(state.1)).map(|state| state.0);
            self.add_edge(tiles.entry(tile.collect()).or_default(), (from, to), letters)?;
        }
        let first =
            positions.get(&self.start).and_then(|states| states.iter().position(|&state| state == START));
        let first_tile = first.map(|first| {
            let holding =
                tiles.keys().filter(|tile| tile.contains(&(first as u32))).min_by_key(|tile| tile.len());
            holding.cloned().unwrap_or(vec![first as u32])
        });
        first_tile.iter().for_each(|tile| _ = tiles.entry(tile.clone()).or_default());
        let mut stays = Edges::new();
        for step in &bijections {
            self.add_edge(&mut stays, (step.from, step.to), step.case.0)?;
        }
        let latches = self.latches(&tiles, &stays, first_tile.as_ref(), component.len())?;

        // For each old class, its new ones: one for each tile if it is divided.
        let (mut sets, mut formulas) = (Numbering::<Set>::default(), Vec::<Vec<TermId>>::new());
        let mut parts = Vec::new();
        for (place, class) in self.classes.iter().enumerate() {
            let pool = &mut *self.language.pool;
            let new: Vec<(Set, TermId)> = match positions.get(&place) {
                None => vec![(class.states.clone(), class.formula)],
                Some(states) => (tiles.keys().zip(&latches))
                    .map(|(tile, &latch)| {
                        (
                            sorted(tile.iter().map(|&at| states[at as usize])),
                            pool.join(true, [class.formula, latch]),
                        )
                    })
                    .collect(),
            };
            parts.push(Vec::from_iter(new.into_iter().map(|(set, formula)| {
                let number = sets.number(set) as usize;
                formulas.resize(sets.values.len(), Vec::new());
                formulas[number].push(formula);
                number
            })));
        }
        let mut edges = Edges::new();
        for (&(from, to), &letters) in self.edges.clone().iter().filter(|edge| !component.contains(&edge.0.1))
        {
            parts[from]
                .iter()
                .try_for_each(|&from| self.add_edge(&mut edges, (from, parts[to][0]), letters))?;
        }
        for (tile, entries) in tiles.values().enumerate() {
            for (&(from, to), &letters) in entries {
                parts[from]
                    .iter()
                    .try_for_each(|&from| self.add_edge(&mut edges, (from, parts[to][tile]), letters))?;
            }
            for (&(from, to), &letters) in &stays {
                self.add_edge(&mut edges, (parts[from][tile], parts[to][tile]), letters)?;
            }
        }
        self.start =
            parts[self.start][tiles.keys().position(|tile| Some(tile) == first_tile.as_ref()).unwrap_or(0)];
        let class = |(states, formulas)| Class { states, formula: self.language.pool.join(false, formulas) };
        self.classes = sets.values.into_iter().zip(formulas).map(class).collect();
        self.edges = edges;
        Ok(())
    }

    fn add_edge(&mut self, edges: &mut Edges, ends: (usize, usize), letters: Diagram) -> Result<()> {
        self.language.diagrams.effort.spend(8)?;
        let known = edges.entry(ends).or_insert(NO);
        self.language.diagrams.or(*known, letters).map(|both| *known = both)
    }

    fn moved(&self, step: &Bijection, states: &[u32]) -> Vec<u32> {
        let place = |state| self.classes[step.from].states.binary_search(state).unwrap_or(0);
        states.iter().map(|state| step.case.1[place(state)]).collect()
    }

    /// The states of each class of a component, in an order that all its bijections keep.
    fn positions(&mut self, bijections: &[Bijection], base: usize) -> Result<BTreeMap<usize, Vec<u32>>> {
        let (forth, back) = (reachable(bijections, base, true), reachable(bijections, base, false));
        let mut positions = BTreeMap::from([(base, self.classes[base].states.clone())]);
        for step in forth.iter().filter_map(|found| found.1) {
            positions.insert(step.to, self.moved(step, &positions[&step.from]));
        }
        let Some(clash) =
            bijections.iter().find(|step| self.moved(step, &positions[&step.from]) != positions[&step.to])
        else {
            return Ok(positions);
        };
        // Two ways to one class differ, so with one way back, at least one of them moves a state.
        let way_to = |class: usize| {
            let last = |class: usize| forth.iter().find(|found| found.0 == class).and_then(|found| found.1);
            let mut way: Vec<&Bijection> =
                std::iter::successors(last(class), |step| last(step.from)).collect();
            way.reverse();
            way
        };
        let next = |class: usize| back.iter().find(|found| found.0 == class).and_then(|found| found.1);
        for way in [way_to(clash.to), [way_to(clash.from), vec![clash]].concat()] {
            let (language, mut word) = (&mut *self.language, Vec::<Letter>::new());
            for step in way.into_iter().chain(std::iter::successors(next(clash.to), |step| next(step.to))) {
                word.push(language.letter_of(step.case.0)?);
            }
            positions[&base]
                .iter()
                .try_for_each(|&state| self.machine.refuse_cycle(language, state, &word))?;
        }
        Err(Error::unsupported("the automaton seems to count, but no word shows it; please report this"))
    }

    /// For each tile, that the last step into the component left those positions. It matters only there.
    fn latches(
        &mut self,
        tiles: &BTreeMap<Set, Edges>,
        stays: &Edges,
        first: Option<&Set>,
        classes: usize,
    ) -> Result<Vec<TermId>> {
        let mut possible = stays.clone();
        for (&ends, &letters) in tiles.values().flatten() {
            self.add_edge(&mut possible, ends, letters)?;
        }
        let mut entered = Vec::new();
        for entries in tiles.values() {
            entered.push(self.event(entries, &possible, classes)?);
        }
        let stayed = self.event(stays, &possible, classes)?;
        let pool = &mut *self.language.pool;
        let latch = |(place, tile): (usize, &Set)| {
            let (here, others) = (entered[place], [&entered[..place], &entered[place + 1..]].concat());
            let elsewhere = pool.join(false, others);
            let not_elsewhere = pool.not(elsewhere);
            let hold = pool.shortest([stayed, not_elsewhere]);
            if tiles.len() == 1 {
                pool.constant(true)
            } else if Some(tile) == first && !stays.is_empty() {
                pool.folded(Term::Trigger(here, not_elsewhere))
            } else {
                pool.folded(Term::Since(hold, here))
            }
        };
        Ok(tiles.keys().enumerate().map(latch).collect())
    }

    /// A formula that tells the chosen steps from the other possible ones.
    fn event(&mut self, chosen: &Edges, possible: &Edges, classes: usize) -> Result<TermId> {
        let diagrams = &mut self.language.diagrams;
        // By the class after, or `None` for any; then by the class before: the letters that are chosen, and the others.
        let mut sorted = BTreeMap::<Option<usize>, BTreeMap<usize, [Diagram; 2]>>::new();
        for (ends @ &(from, to), &letters) in possible {
            let on = chosen.get(ends).copied().unwrap_or(NO);
            let off = diagrams.minus(letters, on)?;
            for after in [None, Some(to)] {
                let sets = sorted.entry(after).or_default().entry(from).or_insert([NO; 2]);
                *sets = [diagrams.or(sets[0], on)?, diagrams.or(sets[1], off)?];
            }
        }
        let mut needs_after = false;
        for sets in sorted.get(&None).into_iter().flat_map(BTreeMap::values).filter(|_| classes > 1) {
            needs_after |= diagrams.meets(sets[0], sets[1])?;
        }
        let mut cases = Vec::new();
        for (after, befores) in sorted.into_iter().filter(|(after, _)| after.is_some() == needs_after) {
            // Classes that one guard can serve share it.
            let mut groups: Vec<([Diagram; 2], Vec<usize>)> = Vec::new();
            'befores: for (before, sets) in befores {
                let diagrams = &mut self.language.diagrams;
                for (known, members) in &mut groups {
                    let both = [diagrams.or(known[0], sets[0])?, diagrams.or(known[1], sets[1])?];
                    if !diagrams.meets(both[0], both[1])? {
                        *known = both;
                        members.push(before);
                        continue 'befores;
                    }
                }
                groups.push((sets, vec![before]));
            }
            for ([on, off], members) in &groups {
                let care = self.language.diagrams.or(*on, *off)?;
                let mut operands = vec![self.language.say(*on, care)?.term];
                operands.extend((groups.len() > 1).then(|| self.before(members)));
                operands.extend(after.map(|after| self.classes[after].formula));
                cases.push(self.language.pool.join(true, operands));
            }
        }
        Ok(self.language.pool.join(false, cases))
    }
}
