//! Walks one trace against the traces before it, keeping the tuples that are undecided.
//!
//! The automaton treats all positions alike, so the trace always takes position 0, and of the orders
//! of two children of one node only one is tried. A member whose trace has ended stays as a wildcard,
//! and its tuple is then in a set of states.
//!
//! A tuple is dropped as soon as it *can* be in the rest state, wildcards or not. If it turned out bad
//! from there, so would the tuple that has its longest trace in place of each wildcard.

use std::hash::{BuildHasher, Hasher};

use hashbrown::HashTable;
use ksafe_core::{Error, Limit, Limits, Result, StateId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::rules::{Lookup, Rules};
use super::store::{NodeId, Place, Store};
use super::unknown::Explorer;

/// Marks the last node of a trace that has ended, and the number of a set of states.
const OPEN: u32 = 1 << 31;

#[inline]
fn has_ended(member: NodeId) -> bool {
    member.0 & OPEN != 0
}

/// The store as it was after one trace.
pub(super) struct View<'a> {
    rules: &'a Rules,
    store: &'a Store,
    trace: usize,
    /// The nodes that this trace added. Later ones are not seen.
    added: std::ops::Range<NodeId>,
    limits: &'a Limits,
}

impl<'a> View<'a> {
    #[inline]
    pub fn new(rules: &'a Rules, store: &'a Store, trace: usize, limits: &'a Limits) -> Self {
        Self { rules, store, trace, added: store.added_by(trace), limits }
    }
}

/// Why a search ends early.
enum Stop {
    Violation,
    Failed(Error),
}

/// Tuples, each a state or a set of states, and then a node for each position.
#[derive(Default)]
struct Tuples {
    states: Vec<u32>,
    members: Vec<NodeId>,
}

#[derive(Default)]
pub(super) struct Judge {
    depth: usize,
    kept: Tuples,
    next: Tuples,
    /// Whether `next` may hold a tuple twice.
    may_repeat: bool,
    distinct: HashTable<usize>,
    sets: Vec<Vec<StateId>>,
    set_numbers: FxHashMap<Vec<StateId>, u32>,

    // The tuple that is being extended, and the extension that is being tried.
    state: u32,
    parents: Vec<NodeId>,
    children: Vec<NodeId>,
    spawned: Vec<NodeId>,
    wanted: Vec<u64>,
    explorer: Explorer,
    tried: usize,
}

impl Judge {
    pub fn restart(&mut self) {
        self.depth = 0;
        self.kept.states.clear();
        self.kept.members.clear();
    }

    /// The number of steps that are judged.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Judges a whole trace, but no step past `horizon`.
    pub fn walk(
        &mut self,
        view: &View<'_>,
        places: &[Place],
        horizon: impl Fn() -> usize,
    ) -> Result<Option<Vec<usize>>> {
        self.restart();
        for &place in places {
            if self.depth >= horizon() {
                return Ok(None);
            } else if let Some(traces) = self.advance(view, Some(place))? {
                return Ok(Some(traces));
            }
        }
        self.finish(view, horizon)
    }

    /// Judges the steps that others have after the trace has ended.
    pub fn finish(&mut self, view: &View<'_>, horizon: impl Fn() -> usize) -> Result<Option<Vec<usize>>> {
        // The beginning of an earlier trace could go on like it, so it is in no bad set unless that is.
        while view.store.is_new(view.trace) && !self.kept.states.is_empty() && self.depth < horizon() {
            if let Some(traces) = self.advance(view, None)? {
                return Ok(Some(traces));
            }
        }
        Ok(None)
    }

    /// Judges one more step, which the trace has at `place` or not at all. Returns the traces of a
    /// bad tuple, if there is one.
    pub fn advance(&mut self, view: &View<'_>, place: Option<Place>) -> Result<Option<Vec<usize>>> {
        self.depth += 1;
        match self.extend_all(view, place) {
            Ok(()) => Ok(None),
            Err(Stop::Failed(error)) => Err(error),
            Err(Stop::Violation) => {
                let trace = |&member: &NodeId| match member == self.children[0] {
                    true => view.trace,
                    false => view.store.origin(NodeId(member.0 & !OPEN)),
                };
                Ok(Some(self.children.iter().map(trace).collect()))
            }
        }
    }

    fn extend_all(&mut self, view: &View<'_>, place: Option<Place>) -> Result<(), Stop> {
        let (arity, store) = (view.rules.dfa.arity(), view.store);
        self.next.states.clear();
        self.next.members.clear();
        self.parents.resize(arity, NodeId::ROOT);
        self.children.resize(arity, NodeId::ROOT);
        self.may_repeat = false;
        self.count_attempt(view)?;

        for tuple in 0..self.kept.states.len() {
            self.state = self.kept.states[tuple];
            self.parents.copy_from_slice(&self.kept.members[tuple * arity..][..arity]);
            self.parents[0].0 |= if place.is_none() { OPEN } else { 0 };
            self.children[0] = place.map_or(self.parents[0], |place| place.node);
            for parent in &mut self.parents[1..] {
                if !has_ended(*parent) && store.children(*parent).all(|child| child >= view.added.end) {
                    parent.0 |= OPEN;
                }
            }
            self.extend(view, false)?;
        }
        if let (Some(rest), Some(Place { node, class: Some(class) })) =
            (view.rules.rest(self.depth - 1), place)
        {
            // A letter that this step has seen before has been judged with all the others.
            if view.added.contains(&class) || !view.rules.is_invariant(rest) {
                self.may_repeat |= !self.next.states.is_empty();
                self.state = rest.index() as u32;
                self.parents.fill(store.pool(self.depth - 1));
                self.children[0] = class;
                self.spawned.clear();
                self.spawned.push(node);
                self.extend(view, true)?;
            }
        }
        std::mem::swap(&mut self.kept, &mut self.next);
        if self.may_repeat && self.kept.states.len() > 1 {
            self.remove_repeats(arity);
        }
        Ok(())
    }

    /// Tries the children of `parents` that can keep the tuple undecided.
    fn extend(&mut self, view: &View<'_>, pooled: bool) -> Result<(), Stop> {
        let state = match self.state & OPEN {
            0 => StateId::new(self.state as usize),
            _ => self.sets[(self.state & !OPEN) as usize][0],
        };
        let search = view.rules.search(state, view.rules.rest(self.depth));
        let ended = self.parents.iter().filter(|&&parent| has_ended(parent)).count();
        // The automaton is tight, so with nothing left to read nothing becomes bad.
        if ended == self.parents.len()
            || ended > 0 && search.can_be_dodged(|at| has_ended(self.parents[at]), self.parents.len())
        {
            return Ok(());
        }
        let is_crowded = |&parent: &NodeId| !has_ended(parent) && view.store.is_crowded(parent);
        if search.keys.len() > 1 && !self.parents[1..].iter().any(is_crowded) {
            self.may_repeat |= ended > 0;
            return self.choose(view, &[], 1, pooled);
        }
        self.may_repeat |= ended > 0 || search.keys.len() > 1;
        search.keys.iter().try_for_each(|lookups| self.choose(view, lookups, 1, pooled))
    }

    /// Tries each candidate for this position, and goes on to the next.
    fn choose(
        &mut self,
        view: &View<'_>,
        lookups: &[Option<Lookup>],
        position: usize,
        pooled: bool,
    ) -> Result<(), Stop> {
        let Some(&parent) = self.parents.get(position) else { return self.judge(view, pooled) };
        if has_ended(parent) {
            self.children[position] = parent;
            return self.choose(view, lookups, position + 1, pooled);
        }
        let least = if position > 1 && self.parents[position - 1] == parent {
            self.children[position - 1]
        } else {
            NodeId::ROOT
        };
        let usable = |lookup: &&Lookup| {
            view.store.is_crowded(parent)
                && lookup.sources.iter().all(|&(source, _)| !has_ended(self.children[source]))
        };
        let found = lookups.get(position).and_then(Option::as_ref).filter(usable).map(|lookup| {
            self.wanted.clear();
            self.wanted.resize(view.store.letter(parent).len(), 0);
            for (source, mask) in &lookup.sources {
                let bits = view.store.letter(self.children[*source]).iter().zip(mask);
                self.wanted.iter_mut().zip(bits).for_each(|(wanted, (word, mask))| *wanted |= word & mask);
            }
            view.store.matching(parent, lookup.mask, &self.wanted)
        });
        let visit = |child| {
            self.children[position] = child;
            self.choose(view, lookups, position + 1, pooled)
        };
        match found {
            Some(children) => between(children, least, view.added.end).try_for_each(visit),
            None => between(view.store.children(parent), least, view.added.end).try_for_each(visit),
        }
    }

    /// Steps the automaton on the letters of `children`.
    fn judge(&mut self, view: &View<'_>, pooled: bool) -> Result<(), Stop> {
        self.count_attempt(view)?;
        let (rules, rest) = (view.rules, view.rules.rest(self.depth));
        if self.children.iter().copied().any(has_ended) {
            return self.judge_with_wildcards(view, rest);
        }
        let letter = |&child: &NodeId| view.store.letter(child);
        let state = StateId::new(self.state as usize);
        let target = with_slice(self.children.iter().map(letter), |letter| rules.step(state, letter));
        if rules.dfa.is_accepting(target) {
            Err(Stop::Violation)
        } else if rules.is_settled(target, rest) {
            Ok(())
        } else if pooled {
            self.spawn(view, target, 1)
        } else {
            self.keep(target.index() as u32);
            Ok(())
        }
    }

    fn judge_with_wildcards(&mut self, view: &View<'_>, rest: Option<StateId>) -> Result<(), Stop> {
        let (dfa, single) = (&view.rules.dfa, [StateId::new(self.state as usize)]);
        let states =
            if self.state & OPEN == 0 { &single[..] } else { &self.sets[(self.state & !OPEN) as usize] };
        let letter = self.children.iter().map(|&child| (!has_ended(child)).then(|| view.store.letter(child)));
        let explorer = &mut self.explorer;
        let targets = with_slice(letter, move |letter| explorer.successors(dfa, states, letter));
        if targets.iter().any(|&target| view.rules.is_settled(target, rest)) {
            return Ok(());
        }
        let mut alive = targets.iter().copied().filter(|&target| !dfa.is_accepting(target));
        let state = match (alive.next(), alive.next()) {
            (None, _) => return Err(Stop::Violation),
            (Some(only), None) => only.index() as u32,
            (Some(first), Some(second)) => *self
                .set_numbers
                .entry([first, second].into_iter().chain(alive).collect())
                .or_insert_with_key(|set| {
                    self.sets.push(set.clone());
                    (self.sets.len() - 1) as u32 | OPEN
                }),
        };
        self.keep(state);
        Ok(())
    }

    fn keep(&mut self, state: u32) {
        self.next.states.push(state);
        self.next.members.extend_from_slice(&self.children);
    }

    /// The classes in `children` have left the rest state: keeps each tuple of their members.
    fn spawn(&mut self, view: &View<'_>, state: StateId, position: usize) -> Result<(), Stop> {
        let Some(&class) = self.children.get(position) else {
            self.next.states.push(state.index() as u32);
            self.next.members.extend_from_slice(&self.spawned);
            return self.count_attempt(view);
        };
        let least = if position > 1 && self.children[position - 1] == class {
            self.spawned[position - 1]
        } else {
            NodeId::ROOT
        };
        between(view.store.members(class), least, view.added.end).try_for_each(|member| {
            self.spawned.truncate(position);
            self.spawned.push(member);
            self.spawn(view, state, position + 1)
        })
    }

    #[inline]
    fn count_attempt(&mut self, view: &View<'_>) -> Result<(), Stop> {
        self.tried += 1;
        if !self.tried.is_multiple_of(1024) {
            return Ok(());
        }
        let tuples = (self.kept.states.len() + self.next.states.len()) * (4 * self.parents.len() + 12);
        let sets = self.sets.len() * (96 + self.sets.last().map_or(0, |set| 2 * size_of_val(&set[..])));
        let bytes = view.store.bytes() + tuples + sets;
        view.limits.admit(Limit::Memory, bytes).and_then(|()| view.limits.check()).map_err(Stop::Failed)
    }

    /// Tuples that differ only in which traces have ended have the same future.
    fn remove_repeats(&mut self, arity: usize) {
        let Tuples { states, members } = &mut self.kept;
        let mut count = 0;
        self.distinct.clear();
        for tuple in 0..states.len() {
            let identity = |tuple: usize| {
                members[tuple * arity..][..arity]
                    .iter()
                    .map(|member| member.0.min(OPEN))
                    .chain([states[tuple]])
            };
            let hash = |&tuple: &usize| {
                let mut hasher = FxBuildHasher.build_hasher();
                identity(tuple).for_each(|word| hasher.write_u32(word));
                hasher.finish()
            };
            if self.distinct.find(hash(&tuple), |&known| identity(known).eq(identity(tuple))).is_none() {
                self.distinct.insert_unique(hash(&tuple), count, hash);
                states[count] = states[tuple];
                members.copy_within(tuple * arity..(tuple + 1) * arity, count * arity);
                count += 1;
            }
        }
        states.truncate(count);
        members.truncate(count * arity);
    }
}

/// Of falling nodes, those from `least` up to, but without, `end`.
#[inline]
fn between(nodes: impl Iterator<Item = NodeId>, least: NodeId, end: NodeId) -> impl Iterator<Item = NodeId> {
    nodes.skip_while(move |&node| node >= end).take_while(move |&node| node >= least)
}

/// Calls `job` with the items as a slice, which at the usual arities is on the stack.
#[inline]
fn with_slice<T: Copy + Default, R>(
    items: impl ExactSizeIterator<Item = T>,
    job: impl FnOnce(&[T]) -> R,
) -> R {
    let (mut few, count) = ([T::default(); 6], items.len());
    if count > few.len() {
        return job(&items.collect::<Vec<T>>());
    }
    few.iter_mut().zip(items).for_each(|(slot, item)| *slot = item);
    job(&few[..count])
}
