//! Universal automata: a run is in many states at once, and fails as soon as one of them does.
//!
//! A policy of many rules is such an automaton, about as large as its text. Each state is one thing that
//! can be owed, such as "the outputs agree in three steps". Closing it under trace maps only adds states,
//! where it multiplies those of a deterministic machine.
//!
//! States that behave alike are made one, whichever rule, spelling or trace map they came from, because
//! what is compared is their BDDs. For that, what all cases of a decision have in common is pulled out in
//! front of it: `G(r -> X a)` steps to itself and, beside that, to the decision "if r, then a is owed".

use ksafe_core::{Limits, Result, narrow};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Conjoin;
use crate::alphabet::{Alphabet, Partition};

/// Some elements that must all hold, or failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Conjunction(u32);

impl Conjunction {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
}

pub(super) type Cases = SmallVec<[Conjunction; 6]>;

/// Something that must hold.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Element {
    /// From the next step on, when it turns into this.
    State(Conjunction),
    /// Of this step's letter. What its cases ask for lies in lower layers, and has smaller numbers.
    Decision(Partition, Cases),
}

impl Element {
    pub fn partition(&self) -> Option<Partition> {
        if let Self::Decision(partition, _) = self { Some(*partition) } else { None }
    }

    /// The layer of a decision. A state lies below all layers.
    pub fn layer(&self, alphabet: &Alphabet<'_>) -> u32 {
        self.partition().map_or(u32::MAX, |partition| alphabet.partitions.layer(partition))
    }

    pub fn cases(&self) -> &[Conjunction] {
        match self {
            Self::State(step) => std::slice::from_ref(step),
            Self::Decision(_, cases) => cases,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Universal {
    pub initial: Conjunction,
    pub(super) elements: Vec<Element>,
    decisions: FxHashMap<Element, u32>,
    /// The elements of each conjunction, in rising order.
    members: Vec<Vec<u32>>,
    conjunctions: FxHashMap<Vec<u32>, Conjunction>,
}

type Renamed = FxHashMap<Partition, (Partition, Vec<usize>)>;

impl Universal {
    pub fn new() -> Self {
        Self {
            initial: Conjunction::TRUE,
            elements: Vec::new(),
            decisions: FxHashMap::default(),
            members: vec![Vec::new(); 2],
            conjunctions: FxHashMap::from_iter([(Vec::new(), Conjunction::TRUE)]),
        }
    }

    pub fn len(&self) -> usize {
        self.elements.len()
    }

    pub(super) fn members(&self, conjunction: Conjunction) -> &[u32] {
        &self.members[conjunction.0 as usize]
    }

    fn conjunction_of(&mut self, mut members: Vec<u32>) -> Conjunction {
        members.sort_unstable();
        members.dedup();
        *self.conjunctions.entry(members).or_insert_with_key(|members| {
            self.members.push(members.clone());
            Conjunction(narrow(self.members.len() - 1))
        })
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = Conjunction>) -> Conjunction {
        let mut members = Vec::new();
        for part in parts {
            if part == Conjunction::FALSE {
                return part;
            }
            members.extend(self.members(part));
        }
        self.conjunction_of(members)
    }

    /// A new state, whose step is still to be [defined](Self::define).
    pub fn add_state(&mut self) -> Conjunction {
        self.elements.push(Element::State(Conjunction::TRUE));
        self.conjunction_of(vec![narrow(self.elements.len() - 1)])
    }

    pub fn define(&mut self, state: Conjunction, step: Conjunction) {
        let element = self.members(state)[0];
        self.elements[element as usize] = Element::State(step);
    }

    /// What holds when, for each slot of the partition, its case does.
    pub fn decide(
        &mut self,
        alphabet: &mut Alphabet<'_>,
        partition: Partition,
        mut cases: Cases,
    ) -> Result<Conjunction> {
        let partition = alphabet.partitions.merge(&mut alphabet.bdds, partition, &mut cases)?;
        if let [only] = cases[..] {
            return Ok(only);
        }
        let mut possible =
            cases.iter().filter(|&&case| case != Conjunction::FALSE).map(|&case| self.members(case));
        let mut common = possible.next().unwrap_or_default().to_vec();
        possible.for_each(|other| common.retain(|member| other.binary_search(member).is_ok()));
        for case in cases.iter_mut().filter(|case| **case != Conjunction::FALSE && !common.is_empty()) {
            let own = self.members(*case).iter().filter(|member| common.binary_search(member).is_err());
            *case = self.conjunction_of(own.copied().collect());
        }
        let decision =
            self.decisions.entry(Element::Decision(partition, cases)).or_insert_with_key(|decision| {
                self.elements.push(decision.clone());
                narrow(self.elements.len() - 1)
            });
        common.push(*decision);
        Ok(self.conjunction_of(common))
    }

    /// The elements that can be reached and can fail, in rising order. The others do not matter.
    pub(super) fn live(&self) -> Vec<usize> {
        let (mut users, mut failing) = (vec![Vec::new(); self.len()], Vec::new());
        let (mut seen, mut todo) = (vec![false; self.len()], self.members(self.initial).to_vec());
        while let Some(element) = todo.pop().map(|element| element as usize) {
            if std::mem::replace(&mut seen[element], true) {
                continue;
            }
            for &case in self.elements[element].cases() {
                failing.extend((case == Conjunction::FALSE).then_some(element));
                self.members(case).iter().for_each(|&member| users[member as usize].push(element));
                todo.extend(self.members(case));
            }
        }
        let mut can_fail = vec![false; self.len()];
        while let Some(element) = failing.pop() {
            if !std::mem::replace(&mut can_fail[element], true) {
                failing.append(&mut users[element]);
            }
        }
        (0..self.len()).filter(|&element| can_fail[element]).collect()
    }

    /// Copies the decisions among `elements` of `other`. `images` has its states' copies, and gets theirs.
    fn copy_decisions(
        &mut self,
        alphabet: &mut Alphabet<'_>,
        (other, elements): (&Self, &[usize]),
        images: &mut [Conjunction],
        renamed: Option<&Renamed>,
    ) -> Result<()> {
        for &element in elements {
            let Element::Decision(partition, cases) = &other.elements[element] else { continue };
            let cases: Cases = cases.iter().map(|&case| self.image(other, case, images)).collect();
            images[element] = match renamed.map(|renamed| &renamed[partition]) {
                Some((new, slots)) => {
                    self.decide(alphabet, *new, slots.iter().map(|&slot| cases[slot]).collect())?
                }
                None => self.decide(alphabet, *partition, cases)?,
            };
        }
        Ok(())
    }

    fn image(&mut self, other: &Self, conjunction: Conjunction, images: &[Conjunction]) -> Conjunction {
        match other.members(conjunction) {
            [] => conjunction,
            &[only] => images[only as usize],
            members => self.all(members.iter().map(|&member| images[member as usize])),
        }
    }

    /// The live states, each with its step.
    fn states(&self, live: &[usize]) -> Vec<(usize, Conjunction)> {
        let step = |&element: &usize| match self.elements[element] {
            Element::State(step) => Some((element, step)),
            Element::Decision(..) => None,
        };
        live.iter().filter_map(step).collect()
    }

    /// Demands `other` too.
    fn absorb(&mut self, alphabet: &mut Alphabet<'_>, other: &Self, renamed: Option<&Renamed>) -> Result<()> {
        let (live, mut images) = (other.live(), vec![Conjunction::TRUE; other.len()]);
        let states = other.states(&live);
        states.iter().for_each(|&(state, _)| images[state] = self.add_state());
        self.copy_decisions(alphabet, (other, &live), &mut images, renamed)?;
        for (state, step) in states {
            let step = self.image(other, step, &images);
            self.define(images[state], step);
        }
        let initial = self.image(other, other.initial, &images);
        self.initial = self.all([self.initial, initial]);
        Ok(())
    }

    /// With one state for all that behave alike. They start as one, and are split by their steps.
    pub fn reduced(&self, alphabet: &mut Alphabet<'_>) -> Result<Self> {
        let live = self.live();
        let states = self.states(&live);
        let (mut classes, mut count) = (vec![0; states.len()], states.len().min(1));
        loop {
            alphabet.limits.check()?;
            let (mut quotient, mut images) = (Self::new(), vec![Conjunction::TRUE; self.len()]);
            let leaders: Vec<Conjunction> = (0..count).map(|_| quotient.add_state()).collect();
            states.iter().zip(&classes).for_each(|(&(state, _), &class)| images[state] = leaders[class]);
            quotient.copy_decisions(alphabet, (self, &live), &mut images, None)?;
            let mut behaviours = FxHashMap::default();
            for (&(_, step), class) in states.iter().zip(&mut classes) {
                let (step, next) = (quotient.image(self, step, &images), behaviours.len());
                quotient.define(leaders[*class], step);
                *class = *behaviours.entry((*class, step)).or_insert(next);
            }
            if std::mem::replace(&mut count, behaviours.len()) == count {
                quotient.initial = quotient.image(self, self.initial, &images);
                alphabet.admit_vertices(quotient.len())?;
                return Ok(quotient);
            }
        }
    }
}

impl Conjoin for Alphabet<'_> {
    type Value = Universal;

    fn rename(&mut self, automaton: &Universal, images: &[usize]) -> Result<Universal> {
        let mut seen = FxHashSet::default();
        let partitions = automaton
            .elements
            .iter()
            .filter_map(Element::partition)
            .filter(|&partition| seen.insert(partition));
        let (renamed, mut copy) = (self.rename_partitions(partitions, images)?, Universal::new());
        copy.absorb(self, automaton, Some(&renamed)).map(|()| copy)
    }

    fn conjoin(&mut self, mut a: Universal, b: Universal) -> Result<Universal> {
        a.absorb(self, &b, None)?;
        a.reduced(self)
    }

    fn limits(&self) -> &Limits {
        self.limits
    }

    fn are_equal(_: &Universal, _: &Universal) -> bool {
        false
    }
}
