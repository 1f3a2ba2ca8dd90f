//! Walks one trace against the traces before it, in search of a bad tuple.
//!
//! The invariant: after `n` steps, each tuple of the trace with earlier ones, cut to `n` steps, is
//! either *kept* here with its state, or safe for ever, or in the [baseline](super::baseline) state of
//! depth `n`. One step extends the kept tuples along the trie's edges, and the baseline state by the
//! distinct letters of that step, and keeps what is neither safe nor in the next baseline state. So
//! every tuple is stepped, and the first that reaches the violation is found. Three things shorten that:
//!
//! - The automaton is permutation-complete, so the trace always takes position 0, and of the orders of
//!   two children of one node only one is tried.
//! - Children that fit no [key](super::keys) lead to a state that needs no keeping, and are not visited.
//! - A member whose trace has ended stays as a wildcard, and its tuple is then in a set of states. It is
//!   bad only if all of them are, so it is dropped as soon as one is safe. It is also dropped when one is
//!   the baseline state: if it turned out bad from there, so would the tuple that has its longest trace
//!   in place of each wildcard.

use hashbrown::HashTable;
use ksafe_core::{Error, Limit, Limits, Result, StateId};

use super::plan::{Lookup, Plan};
use super::trie::{NodeId, Place, Trie};
use super::tuples::{Member, Standing, StateSets, Tuples};
use super::unknown::Completions;

/// The limits are looked at once in so many tuples, which is some tens of microseconds.
const TUPLES_PER_CHECK: u64 = 1024;

/// The trie as it was after one trace.
pub(super) struct View<'a> {
    plan: &'a Plan,
    trie: &'a Trie,
    trace: usize,
    /// The nodes that this trace added. Later ones are not seen.
    added: std::ops::Range<NodeId>,
    limits: &'a Limits,
}

impl<'a> View<'a> {
    #[inline]
    pub fn new(plan: &'a Plan, trie: &'a Trie, trace: usize, limits: &'a Limits) -> Self {
        Self { plan, trie, trace, added: trie.added_by(trace), limits }
    }

    /// Of falling nodes, those that are seen, down to `least`.
    #[inline]
    fn seen_from(&self, least: NodeId, nodes: impl Iterator<Item = NodeId>) -> impl Iterator<Item = NodeId> {
        let end = self.added.end;
        nodes.skip_while(move |&node| node >= end).take_while(move |&node| node >= least)
    }
}

/// Why a step ends early.
enum Stop {
    Violation,
    Failed(Error),
}

/// What is being extended by a step.
#[derive(Clone, Copy)]
enum Source {
    /// A kept tuple. Its children are trie nodes.
    Kept,
    /// All tuples in the baseline state at once. Its children are classes of trie nodes.
    Baseline,
}

/// What searching has cost.
#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    pub tried: u64,
    pub most_kept: usize,
}

impl Effort {
    pub fn and(self, other: Self) -> Self {
        Self { tried: self.tried + other.tried, most_kept: self.most_kept.max(other.most_kept) }
    }
}

#[derive(Clone)]
pub(super) struct TupleSearch {
    depth: usize,
    kept: Tuples,
    next: Tuples,
    /// Whether `next` may hold a tuple twice.
    may_repeat: bool,
    sets: StateSets,
    pub effort: Effort,

    // What is being extended, and the extension that is being tried.
    source: Source,
    standing: Standing,
    parents: Vec<Member>,
    children: Vec<Member>,
    /// A trie node from each class in `children`.
    spawned: Vec<Member>,

    // Scratch space.
    wanted: Vec<u64>,
    distinct: HashTable<usize>,
    completions: Completions,
}

impl TupleSearch {
    pub fn new(plan: &Plan) -> Self {
        let roots = vec![Member::at(NodeId::ROOT); plan.dfa.arity()];
        Self {
            depth: 0,
            kept: Tuples::default(),
            next: Tuples::default(),
            may_repeat: false,
            sets: StateSets::default(),
            effort: Effort::default(),
            source: Source::Kept,
            standing: Standing::One(plan.dfa.initial()),
            parents: roots.clone(),
            children: roots.clone(),
            spawned: roots,
            wanted: Vec::new(),
            distinct: HashTable::new(),
            completions: Completions::default(),
        }
    }

    /// Gets ready for another trace.
    pub fn restart(&mut self, plan: &Plan) {
        self.depth = 0;
        self.kept.clear();
        if plan.baseline(0).is_none() && !plan.dfa.is_sink(plan.dfa.initial()) {
            self.parents.fill(Member::at(NodeId::ROOT));
            self.kept.push(Standing::One(plan.dfa.initial()), &self.parents);
        }
    }

    pub fn effort_since(&self, before: Effort) -> Effort {
        Effort { tried: self.effort.tried - before.tried, ..self.effort }
    }

    /// The number of steps that are searched.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Searches a whole trace, but no step past `horizon`.
    pub fn walk(
        &mut self,
        view: &View<'_>,
        places: &[Place],
        horizon: impl Fn() -> usize,
    ) -> Result<Option<Vec<usize>>> {
        self.restart(view.plan);
        for &place in places {
            if self.depth >= horizon() {
                return Ok(None);
            } else if let Some(traces) = self.advance(view, Some(place))? {
                return Ok(Some(traces));
            }
        }
        self.finish(view, horizon)
    }

    /// Searches the steps that others have after the trace has ended.
    pub fn finish(&mut self, view: &View<'_>, horizon: impl Fn() -> usize) -> Result<Option<Vec<usize>>> {
        // The beginning of an earlier trace could go on like it, so it is in no bad set unless that is.
        while view.trie.is_new(view.trace) && !self.kept.is_empty() && self.depth < horizon() {
            if let Some(traces) = self.advance(view, None)? {
                return Ok(Some(traces));
            }
        }
        Ok(None)
    }

    /// Searches one more step, which the trace has at `place` or not at all. Returns the traces of a
    /// bad tuple, if there is one.
    pub fn advance(&mut self, view: &View<'_>, place: Option<Place>) -> Result<Option<Vec<usize>>> {
        self.depth += 1;
        match self.extend_all(view, place) {
            Ok(()) => Ok(None),
            Err(Stop::Failed(error)) => Err(error),
            Err(Stop::Violation) => {
                let trace = |&member: &Member| match member == self.children[0] {
                    true => view.trace,
                    false => view.trie.origin(member.node()),
                };
                Ok(Some(self.children.iter().map(trace).collect()))
            }
        }
    }

    fn extend_all(&mut self, view: &View<'_>, place: Option<Place>) -> Result<(), Stop> {
        self.next.clear();
        self.may_repeat = false;
        self.count_attempt(view)?;
        for tuple in 0..self.kept.len() {
            self.extend_kept(view, tuple, place)?;
        }
        if let (Some(baseline), Some(Place { node, class: Some(class) })) =
            (view.plan.baseline(self.depth - 1), place)
        {
            self.extend_baseline(view, baseline, node, class)?;
        }
        std::mem::swap(&mut self.kept, &mut self.next);
        if self.may_repeat && self.kept.len() > 1 {
            self.kept.remove_repeats(self.parents.len(), &mut self.distinct);
        }
        self.effort.most_kept = self.effort.most_kept.max(self.kept.len());
        Ok(())
    }

    /// Extends one kept tuple. A partner that has no further step ends here.
    #[inline]
    fn extend_kept(&mut self, view: &View<'_>, tuple: usize, place: Option<Place>) -> Result<(), Stop> {
        let (standing, members) = self.kept.get(tuple, self.parents.len());
        (self.source, self.standing) = (Source::Kept, standing);
        self.parents.copy_from_slice(members);
        (self.parents[0], self.children[0]) = match place {
            Some(place) => (members[0], Member::at(place.node)),
            None => (members[0].ended(), members[0].ended()),
        };
        for parent in &mut self.parents[1..] {
            if !parent.has_ended() && view.trie.children(parent.node()).all(|child| child >= view.added.end) {
                *parent = parent.ended();
            }
        }
        self.extend(view)
    }

    /// Extends the baseline state by the trace's letter, which is at `node` and in `class`, and by all
    /// other letters of this step.
    #[inline]
    fn extend_baseline(
        &mut self,
        view: &View<'_>,
        baseline: StateId,
        node: NodeId,
        class: NodeId,
    ) -> Result<(), Stop> {
        // A letter that this step has seen before was tried with all the others, and nothing was bad.
        if !view.added.contains(&class) && view.plan.is_invariant(baseline) {
            return Ok(());
        }
        self.may_repeat |= !self.next.is_empty();
        (self.source, self.standing) = (Source::Baseline, Standing::One(baseline));
        self.parents.fill(Member::at(view.trie.parent(class)));
        (self.children[0], self.spawned[0]) = (Member::at(class), Member::at(node));
        self.extend(view)
    }

    /// Tries the children of `parents` that can keep the tuple undecided.
    fn extend(&mut self, view: &View<'_>) -> Result<(), Stop> {
        // Of several states any will do: a letter that settles one of them settles the tuple.
        let state = self.sets.states(&self.standing)[0];
        let partners = view.plan.partners(state, view.plan.baseline(self.depth));
        let (arity, ended) = (self.parents.len(), self.parents.iter().filter(|at| at.has_ended()).count());
        // The automaton is tight, so with nothing left to read nothing becomes bad.
        if ended == arity || ended > 0 && partners.can_be_dodged(|at| self.parents[at].has_ended(), arity) {
            return Ok(());
        }
        let is_crowded = |parent: &Member| !parent.has_ended() && view.trie.is_crowded(parent.node());
        if partners.keys.len() > 1 && !self.parents[1..].iter().any(is_crowded) {
            // Without an index, each key would scan the same few children.
            self.may_repeat |= ended > 0;
            return self.choose(view, &[], 1);
        }
        self.may_repeat |= ended > 0 || partners.keys.len() > 1;
        partners.keys.iter().try_for_each(|lookups| self.choose(view, lookups, 1))
    }

    /// Tries each candidate for this position, and goes on to the next.
    fn choose(&mut self, view: &View<'_>, lookups: &[Option<Lookup>], position: usize) -> Result<(), Stop> {
        let Some(&parent) = self.parents.get(position) else { return self.step(view) };
        if parent.has_ended() {
            self.children[position] = parent;
            return self.choose(view, lookups, position + 1);
        }
        let repeats_parent = position > 1 && self.parents[position - 1] == parent;
        let least = if repeats_parent { self.children[position - 1].node() } else { NodeId::ROOT };
        let is_usable = |lookup: &&Lookup| {
            view.trie.is_crowded(parent.node())
                && lookup.sources.iter().all(|&(source, _)| !self.children[source].has_ended())
        };
        let lookup = lookups.get(position).and_then(Option::as_ref).filter(is_usable);
        let matching = lookup.map(|lookup| {
            lookup.gather(|source| view.trie.letter(self.children[source].node()), &mut self.wanted);
            view.trie.matching(parent.node(), lookup.mask, &self.wanted)
        });
        let visit = |child| {
            self.children[position] = Member::at(child);
            self.choose(view, lookups, position + 1)
        };
        match matching {
            Some(children) => view.seen_from(least, children).try_for_each(visit),
            None => view.seen_from(least, view.trie.children(parent.node())).try_for_each(visit),
        }
    }

    /// Steps the automaton on the letters of `children`, and keeps the tuple if it is undecided.
    fn step(&mut self, view: &View<'_>) -> Result<(), Stop> {
        self.count_attempt(view)?;
        let (plan, baseline) = (view.plan, view.plan.baseline(self.depth));
        let state = match self.standing {
            Standing::One(state) if !self.children.iter().any(|child| child.has_ended()) => state,
            _ => return self.step_with_wildcards(view, baseline),
        };
        let letter = self.children.iter().map(|child| view.trie.letter(child.node()));
        let target = with_slice(letter, |letter| plan.step(state, letter));
        match self.source {
            _ if plan.dfa.is_accepting(target) => return Err(Stop::Violation),
            _ if plan.is_settled(target, baseline) => {}
            Source::Kept => self.next.push(Standing::One(target), &self.children),
            Source::Baseline => self.spawn(view, target, 1)?,
        }
        Ok(())
    }

    fn step_with_wildcards(&mut self, view: &View<'_>, baseline: Option<StateId>) -> Result<(), Stop> {
        let (dfa, states, completions) =
            (&view.plan.dfa, self.sets.states(&self.standing), &mut self.completions);
        let known = |child: &Member| (!child.has_ended()).then(|| view.trie.letter(child.node()));
        let targets = with_slice(self.children.iter().map(known), move |letter| {
            completions.successors(dfa, states, letter)
        });
        if !targets.iter().any(|&target| view.plan.is_settled(target, baseline)) {
            let alive = targets.iter().copied().filter(|&target| !dfa.is_accepting(target));
            self.next.push(self.sets.standing(alive).ok_or(Stop::Violation)?, &self.children);
        }
        Ok(())
    }

    /// The classes in `children` have left the baseline for `state`: keeps each tuple of their members.
    fn spawn(&mut self, view: &View<'_>, state: StateId, position: usize) -> Result<(), Stop> {
        let Some(&class) = self.children.get(position) else {
            self.next.push(Standing::One(state), &self.spawned);
            return self.count_attempt(view);
        };
        let repeats_class = position > 1 && self.children[position - 1] == class;
        let least = if repeats_class { self.spawned[position - 1].node() } else { NodeId::ROOT };
        view.seen_from(least, view.trie.members(class.node())).try_for_each(|member| {
            self.spawned[position] = Member::at(member);
            self.spawn(view, state, position + 1)
        })
    }

    #[inline]
    fn count_attempt(&mut self, view: &View<'_>) -> Result<(), Stop> {
        self.effort.tried += 1;
        if self.effort.tried.is_multiple_of(TUPLES_PER_CHECK) {
            self.check_limits(view).map_err(Stop::Failed)?;
        }
        Ok(())
    }

    #[cold]
    fn check_limits(&self, view: &View<'_>) -> Result<()> {
        if self.sets.is_full() {
            return Err(view
                .limits
                .exceeded(Limit::Memory)
                .with_remark("no monitor holds 2^31 sets of states"));
        }
        let bytes = view.trie.bytes() + self.kept.bytes() + self.next.bytes() + self.sets.bytes();
        view.limits.admit(Limit::Memory, bytes)?;
        view.limits.check()
    }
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
