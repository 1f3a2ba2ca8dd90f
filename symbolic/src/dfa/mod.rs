//! Deterministic automata as users hold them: a machine together with its guards, and no manager.

mod conditions;
mod edges;
mod guards;
mod identity;
mod stepper;

use std::fmt;

pub(crate) use conditions::{ALWAYS, Conditions, NEVER};
pub(crate) use edges::EdgeTable;
pub use edges::{Edge, Edges, Outline};
pub use guards::{GuardId, GuardNode, Guards};
use ksafe_core::{Prop, Propositions, Result, StateId, TraceSet};
pub use stepper::Stepper;

use crate::alphabet::{Alphabet, Layering, Partition};
use crate::machine::{Link, Machine};

/// A complete deterministic automaton whose letters are tuples, one step of each trace.
///
/// It is plain data: it holds no BDD manager, and any number of threads can read it.
///
/// It displays as a text for snapshots, with its states [numbered by behaviour](Self::stably_numbered), which depends
/// on neither the variable order nor the release. Serde saves it as states, edges and BDD nodes. Loading keeps the words
/// that it accepts, but can renumber its states and propositions: see [`stepper`](Self::stepper).
#[derive(Clone)]
pub struct Dfa {
    layering: Layering,
    arity: usize,
    guards: Guards,
    /// The layer and the guards of each partition.
    partitions: Vec<(u32, Vec<GuardId>)>,
    machine: Machine,
}

/// A place in the decision diagram that holds the transitions of a [`Dfa`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Decision(Link);

/// What happens at a [`Decision`].
#[derive(Clone, Debug)]
pub enum Choice<'a> {
    /// The letter leads to this state.
    Goto(StateId),
    /// Exactly one guard holds. The guards test a run of propositions that no later decision tests.
    Branch(Branches<'a>),
}

/// The guards of a [`Choice::Branch`], each with the decision that follows it.
#[derive(Clone, Debug)]
pub struct Branches<'a>(std::iter::Zip<std::slice::Iter<'a, GuardId>, std::slice::Iter<'a, Link>>);

impl Iterator for Branches<'_> {
    type Item = (GuardId, Decision);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(&guard, &link)| (guard, Decision(link)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl ExactSizeIterator for Branches<'_> {}

impl Dfa {
    /// The propositions, in the order of the BDD variables. Their numbers are the bits of a step.
    pub fn propositions(&self) -> &Propositions {
        &self.layering.propositions
    }

    /// The number of traces in a tuple.
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The number of states, sinks included.
    pub fn state_count(&self) -> usize {
        self.machine.len()
    }

    /// Each [`StateId`]. All states are reachable.
    pub fn states(&self) -> impl ExactSizeIterator<Item = StateId> + DoubleEndedIterator + use<> {
        (0..self.state_count()).map(StateId::new)
    }

    /// The state that runs start in, which is state 0.
    pub fn initial(&self) -> StateId {
        StateId::new(0)
    }

    /// Whether the words that lead to this state are accepted, that is, bad.
    ///
    /// # Panics
    /// If the automaton has no such state. So do the other methods that take one.
    #[inline]
    pub fn is_accepting(&self, state: StateId) -> bool {
        self.machine.marked[state.index()]
    }

    /// Whether the state goes back to itself without looking at the letter.
    #[inline]
    pub fn is_sink(&self, state: StateId) -> bool {
        self.machine.is_sink(state.index())
    }

    /// The state after a letter: one bit set over [`propositions`](Self::propositions) for each trace.
    /// Takes no lock and allocates nothing.
    ///
    /// On a trace that is missing, all propositions are false, whereas [`accepts`](Self::accepts) repeats the
    /// last trace. [`Stepper::step`] refuses such a letter.
    ///
    /// # Panics
    /// If the automaton has no such state.
    pub fn step(&self, state: StateId, letter: &[&[u64]]) -> StateId {
        self.step_by(state, |guard| self.guards.holds(guard, letter))
    }

    /// Like [`step`](Self::step), for a letter that you keep in a form of your own: `holds` says whether it
    /// satisfies one of the [`guards`](Self::guards). The guards of a decision partition the letters, so
    /// it is asked only up to the first that holds, and never about the last.
    ///
    /// # Panics
    /// If the automaton has no such state.
    #[inline]
    pub fn step_by(&self, state: StateId, holds: impl Fn(GuardId) -> bool) -> StateId {
        let mut link = self.machine.roots[state.index()];
        while link.as_state().is_none() {
            let guards = &self.partitions[self.machine.nodes.partition(link.index()) as usize].1;
            let last = guards.len() - 1;
            let slot = guards[..last].iter().position(|&guard| holds(guard));
            link = self.machine.nodes.children(link.index())[slot.unwrap_or(last)];
        }
        StateId::new(link.index())
    }

    /// Whether it accepts the word whose components are the traces of `tuple`, matched by name and
    /// cut to the shortest. If there are fewer traces than the arity, the last one is repeated, which
    /// stands for the same set; [`step`](Self::step) does otherwise. [`Stepper::accepts`] refuses them.
    ///
    /// Fails for lassos, for no traces, and for more than the arity: those are not a word.
    pub fn accepts(&self, tuple: &TraceSet) -> Result<bool> {
        tuple.admit_as_word(self.arity)?;
        let tuple = tuple.over(self.propositions());
        let (traces, last) = (tuple.traces(), tuple.traces().len() - 1);
        let letter = |step| {
            (0..self.arity).map(|trace| traces[trace.min(last)].step(step)).collect::<Option<Vec<_>>>()
        };
        let end = (0..).map_while(letter).fold(self.initial(), |state, letter| self.step(state, &letter));
        Ok(self.is_accepting(end))
    }

    /// The guards that [`choice`](Self::choice) refers to.
    pub fn guards(&self) -> &Guards {
        &self.guards
    }

    /// Where the choice of a state's successor begins. States share decisions, so this view stays
    /// small where the [`edges`](Self::edges) are many. How the propositions are divided among the
    /// decisions may differ between equal automata.
    #[inline]
    pub fn decision(&self, state: StateId) -> Decision {
        Decision(self.machine.roots[state.index()])
    }

    /// What happens at a decision of this automaton.
    #[inline]
    pub fn choice(&self, Decision(link): Decision) -> Choice<'_> {
        match link.as_state() {
            Some(state) => Choice::Goto(StateId::new(state)),
            None => Choice::Branch(self.branches(link.index())),
        }
    }

    /// All decisions that branch, each after those that follow it. Linear.
    pub fn decisions(&self) -> impl Iterator<Item = Decision> + use<> {
        self.nodes_bottom_up().map(|node| Decision(Link::node(node)))
    }

    #[inline]
    fn branches(&self, node: usize) -> Branches<'_> {
        Branches(
            self.partitions[self.machine.nodes.partition(node) as usize]
                .1
                .iter()
                .zip(self.machine.nodes.children(node)),
        )
    }

    pub(crate) fn layering(&self) -> &Layering {
        &self.layering
    }

    /// Accepts the words that this one does not. Linear.
    #[must_use]
    pub fn complement(&self) -> Self {
        Self { machine: self.machine.clone().complement(), ..self.clone() }
    }

    pub(crate) fn machine(&self) -> &Machine {
        &self.machine
    }

    pub(crate) fn slots(&self, node: usize) -> impl Iterator<Item = (GuardId, Link)> {
        self.branches(node).map(|(guard, Decision(link))| (guard, link))
    }

    pub(crate) fn layer(&self, partition: Partition) -> u32 {
        self.partitions[partition as usize].0
    }

    pub(crate) fn nodes_bottom_up(&self) -> impl Iterator<Item = usize> + use<> {
        self.machine
            .nodes
            .bottom_up(|partition| self.layer(partition))
            .into_iter()
            .flatten()
            .map(|node| node as usize)
    }

    pub(crate) fn export(alphabet: &Alphabet<'_>, mut machine: Machine, arity: usize) -> Self {
        let used = machine.nodes.distinct_partitions();
        let (guards, copies) = Guards::export(
            alphabet,
            used.iter().flat_map(|&partition| alphabet.partitions.guards(partition)).copied(),
        );
        let mut numbers = vec![0; used.last().map_or(0, |&last| last as usize + 1)];
        used.iter().zip(0..).for_each(|(&partition, number)| numbers[partition as usize] = number);
        machine
            .nodes
            .partitions_mut()
            .iter_mut()
            .for_each(|partition| *partition = numbers[*partition as usize]);
        let copy = |partition| {
            (
                alphabet.partitions.layer(partition),
                alphabet.partitions.guards(partition).iter().map(|guard| copies[guard.index()]).collect(),
            )
        };
        Self {
            layering: alphabet.layering.clone(),
            arity,
            guards,
            partitions: used.into_iter().map(copy).collect(),
            machine,
        }
    }

    fn import_partitions(&self, alphabet: &mut Alphabet<'_>) -> Result<Vec<Partition>> {
        let bdds = self.guards.import(alphabet)?;
        let add = |(layer, guards): &(u32, Vec<GuardId>)| {
            alphabet.partitions.add(
                &mut alphabet.bdds,
                *layer,
                guards.iter().map(|guard| bdds[guard.index()]).collect(),
            )
        };
        Ok(self.partitions.iter().map(add).collect())
    }

    /// The machine, in an alphabet with the same layering and at least as many traces.
    pub(crate) fn import(&self, alphabet: &mut Alphabet<'_>) -> Result<Machine> {
        let partitions = self.import_partitions(alphabet)?;
        let Machine { marked, roots, nodes } = &self.machine;
        let nodes = nodes.mapped(|partition| partitions[partition as usize], |link| link);
        Ok(Machine { marked: marked.clone(), roots: roots.clone(), nodes })
    }

    /// In a minimal automaton, exactly the propositions that matter are tested.
    pub(crate) fn without_unused_propositions(mut self) -> Self {
        let mut used = vec![false; self.propositions().len()];
        self.guards.props_mut().for_each(|prop| used[prop.index()] = true);
        if used.contains(&false) {
            let old = std::mem::replace(
                &mut self.layering,
                Layering { propositions: Propositions::new(), layers: Vec::new() },
            );
            let mut renamed = vec![Prop::new(0); used.len()];
            for (prop, name) in old.propositions.iter().filter(|(prop, _)| used[prop.index()]) {
                renamed[prop.index()] = self.layering.propositions.add(name);
                self.layering.layers.push(old.layers[prop.index()]);
            }
            self.guards.props_mut().for_each(|prop| *prop = renamed[prop.index()]);
        }
        self
    }
}

impl fmt::Debug for Dfa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dfa")
            .field("arity", &self.arity)
            .field("states", &self.state_count())
            .field("propositions", self.propositions())
            .finish_non_exhaustive()
    }
}
