//! The automaton as diagrams, and what sets of its states do under a guard.
//!
//! These images are how rules are tested. Each is one pass over the diagrams, and most are asked for again.

use ksafe_core::{Prop, Result, deep, narrow};
use ksafe_symbolic::Dfa;
use rustc_hash::{FxHashMap, FxHashSet};

use super::diagram::{Diagram, Diagrams, Memo, NO, Numbering, YES};
use crate::flat::Flat;

pub(super) const VIOLATED: u32 = 0;
pub(super) const START: u32 = 1;

/// A set of states without the violation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct States(u32);

impl States {
    pub const NONE: Self = Self(0);
    pub const START: Self = Self(1);
}

pub(super) struct Machine {
    /// Each state's successors.
    pub roots: Vec<Diagram>,
    /// All states but the violation.
    pub all: States,
    sets: Numbering<Vec<u32>>,
    images: FxHashMap<(States, Diagram, bool), States>,
    preimages: FxHashMap<(States, Diagram), States>,
    passages: Memo<(States, States)>,
}

impl Machine {
    /// The canonical automaton, whose start is not the violation, with the propositions false that are not kept.
    pub fn new(
        dfa: &Dfa,
        flat: &Flat,
        is_kept: impl Fn(Prop) -> bool,
        diagrams: &mut Diagrams<'_>,
    ) -> Result<Self> {
        let guards = dfa.guards().try_fold([NO, YES], |prop, trace, &low, &high| match is_kept(prop) {
            true => diagrams.make(narrow(prop.index() * dfa.arity() + trace), [low, high]),
            false => Ok(low),
        })?;
        let mut next = START..;
        let number = |state| if dfa.is_accepting(state) { VIOLATED } else { next.next().unwrap_or(0) };
        let mut places: Vec<Diagram> = dfa.states().map(number).map(Diagram::leaf).collect();
        for branches in &flat.decisions {
            let mut all = branches.first().map_or(NO, |first| places[first.1]);
            for &(guard, next) in branches.iter().skip(1) {
                all = diagrams.ite(guards[guard], places[next], all)?;
            }
            places.push(all);
        }
        let open = dfa.states().filter(|&state| !dfa.is_accepting(state));
        let roots: Vec<Diagram> =
            [NO].into_iter().chain(open.map(|state| places[flat.roots[state.index()]])).collect();
        let mut sets = Numbering::default();
        let [_, _, all] =
            [vec![], vec![START], (START..narrow(roots.len())).collect()].map(|set| sets.number(set));
        let (images, preimages, passages) = Default::default();
        Ok(Self { roots, all: States(all), sets, images, preimages, passages })
    }

    pub fn step(&self, diagrams: &Diagrams<'_>, state: u32, letter: &[bool]) -> u32 {
        diagrams.at(self.roots[state as usize], letter)
    }

    /// The most steps that it takes to reach a state.
    pub fn depth(&self, diagrams: &Diagrams<'_>) -> Result<usize> {
        let (mut seen, mut todo, mut later) = (FxHashSet::default(), vec![Diagram::leaf(START)], Vec::new());
        let mut depth = 0;
        while !todo.is_empty() {
            while let Some(node) = todo.pop() {
                diagrams.effort.spend(1)?;
                match node.value() {
                    _ if !seen.insert(node) => {}
                    Some(state) => later.push(self.roots[state as usize]),
                    None => todo.extend(diagrams.cases(node, diagrams.var(node))),
                }
            }
            (todo, depth) = (std::mem::take(&mut later), depth + 1);
        }
        Ok(depth - 1)
    }

    fn members(&self, set: States) -> Vec<bool> {
        let mut members = vec![false; self.roots.len()];
        self.sets.get(set.0).iter().chain(&[VIOLATED]).for_each(|&state| members[state as usize] = true);
        members
    }

    /// Where one letter of the guard leads; or any number of them, none included.
    pub fn image(
        &mut self,
        diagrams: &Diagrams<'_>,
        set: States,
        guard: Diagram,
        repeats: bool,
    ) -> Result<States> {
        if let Some(&known) = self.images.get(&(set, guard, repeats)) {
            return Ok(known);
        }
        let mut reached = self.members(if repeats { set } else { States::NONE });
        let mut todo =
            Vec::from_iter(self.sets.get(set.0).iter().map(|&state| [self.roots[state as usize], guard]));
        let mut seen = FxHashSet::default();
        diagrams.effort.spend(reached.len() / 8)?;
        while let Some(pair @ [node, rest]) = todo.pop() {
            diagrams.effort.spend(1)?;
            match node.value() {
                _ if rest == NO => {}
                Some(state) => {
                    let is_new = !std::mem::replace(&mut reached[state as usize], true);
                    todo.extend((is_new && repeats).then(|| [self.roots[state as usize], guard]));
                }
                None if seen.insert(pair) => todo.extend(diagrams.split(pair).1),
                None => {}
            }
        }
        let image =
            States(self.sets.number((START..).zip(&reached[1..]).filter(|s| *s.1).map(|s| s.0).collect()));
        self.images.insert((set, guard, repeats), image);
        Ok(image)
    }

    /// The states from which each letter of the guard leads into `set` or to the violation.
    pub fn preimage(&mut self, diagrams: &Diagrams<'_>, set: States, guard: Diagram) -> Result<States> {
        type Known = FxHashMap<[Diagram; 2], bool>;
        fn stays(
            diagrams: &Diagrams<'_>,
            pair: [Diagram; 2],
            inside: &[bool],
            known: &mut Known,
        ) -> Result<bool> {
            diagrams.effort.spend(1)?;
            if pair[1] == NO {
                return Ok(true);
            }
            if let Some(known) =
                pair[0].value().map(|state| inside[state as usize]).or(known.get(&pair).copied())
            {
                return Ok(known);
            }
            let [low, high] = diagrams.split(pair).1;
            let both =
                deep(|| Ok(stays(diagrams, low, inside, known)? && stays(diagrams, high, inside, known)?))?;
            known.insert(pair, both);
            Ok(both)
        }
        if let Some(&known) = self.preimages.get(&(set, guard)) {
            return Ok(known);
        }
        let (inside, mut known, mut states) = (self.members(set), Known::default(), Vec::new());
        for (state, &root) in (0..).zip(&self.roots).skip(1) {
            states.extend(stays(diagrams, [root, guard], &inside, &mut known)?.then_some(state));
        }
        let preimage = States(self.sets.number(states));
        self.preimages.insert((set, guard), preimage);
        Ok(preimage)
    }

    /// The states of `set` from which no number of letters of the guard leads out of it, but to the violation.
    pub fn kernel(&mut self, diagrams: &Diagrams<'_>, mut set: States, guard: Diagram) -> Result<States> {
        loop {
            let stays = self.preimage(diagrams, set, guard)?;
            let stays = self.members(stays);
            let fewer = self.sets.get(set.0).iter().copied().filter(|&state| stays[state as usize]).collect();
            let fewer = States(self.sets.number(fewer));
            if fewer == set {
                return Ok(set);
            }
            set = fewer;
        }
    }

    /// The weakest guard that leads from each state of `from` into `to`, or to the violation.
    pub fn passage(&mut self, diagrams: &mut Diagrams<'_>, from: States, to: States) -> Result<Diagram> {
        if let Some(&known) = self.passages.get(&(from, to)) {
            return Ok(known);
        }
        let (inside, mut memo, mut all) = (self.members(to), Memo::default(), YES);
        for &state in self.sets.get(from.0) {
            let guard =
                diagrams.leading_to(self.roots[state as usize], &mut memo, |next| inside[next as usize])?;
            all = diagrams.and(all, guard)?;
            if all == NO {
                break;
            }
        }
        self.passages.insert((from, to), all);
        Ok(all)
    }
}
