//! Counts the sets of different traces that keep a symmetric automaton out of its safe sink, or finds one that
//! makes it accept, mostly without listing them.
//!
//! A *bundle* is a state and some disjoint groups of trie nodes of one depth, each with a number. It stands for all
//! the sets that take so many different traces from each group, and all of them are in that state. Each set is in at
//! most one bundle of a depth, so the counts add up.
//!
//! To step a bundle, its children are cut into blocks by the bits on which a set must agree to stay undecided. If all
//! letters that agree lead to one state, each block is a bundle again: for "the inputs were equal so far", that is
//! all, and the time is linear. Otherwise each choice of letters becomes a bundle, for as long as the budget lasts.

use std::cmp::Ordering;
use std::rc::Rc;

use ksafe_core::{Limits, Prop, Propositions, StateId, deep, has_bit, set_bit};
use ksafe_symbolic::{Dfa, GuardId};
use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::keys::agreed;
use super::reach::{safe_sink, successors};
use super::trie::{NodeId, Trie};

/// Takes a state, and the groups of traces that lead to it.
type Found<'a, Tally> = dyn FnMut(&mut Tally, StateId, Vec<Group>) -> Result<(), Stop> + 'a;

/// The number of ways to take `k` out of `n`, or the most that fits.
pub(super) fn choose(n: u64, k: usize) -> u64 {
    let next = |ways: u128, taken: u64| {
        Some(ways.checked_mul(n.saturating_sub(taken).into())? / u128::from(taken + 1))
    };
    (0..k as u64).try_fold(1, next).and_then(|ways| ways.try_into().ok()).unwrap_or(u64::MAX)
}

/// Why a walk ends early.
pub(super) enum Stop {
    Accepted,
    OutOfBudget,
}

type Group = (Vec<NodeId>, usize);

struct Bundle {
    state: StateId,
    depth: usize,
    groups: Vec<Group>,
}

/// How a state is left. The bits are those of the trie.
struct Exit {
    to_stay: Vec<u64>,
    /// The one state that letters which agree on those lead to, unless they are accepted.
    only: Option<StateId>,
    /// If one of them is accepted, the bits on which it agrees.
    to_accept: Option<Vec<u64>>,
}

/// A child of a bundle, with the number of its group.
type Child = (NodeId, usize);

pub(super) struct Tally<'a> {
    dfa: &'a Dfa,
    trie: &'a Trie,
    weights: &'a [u32],
    /// The trie's proposition for each of the automaton's. One that it lacks is false.
    props: Vec<Option<Prop>>,
    read: Vec<u64>,
    safe: Option<StateId>,
    accepting: Option<StateId>,
    seeks_acceptance: bool,
    exits: FxHashMap<StateId, Rc<Exit>>,
    budget: Budget<'a>,
    /// For each step, the sets that are undecided after it.
    pub counts: Vec<u64>,
}

impl<'a> Tally<'a> {
    /// Unless it `seeks_acceptance`, the traces must not be able to make the automaton accept.
    pub fn new(
        dfa: &'a Dfa,
        (trie, propositions, weights): (&'a Trie, &Propositions, &'a [u32]),
        seeks_acceptance: bool,
        units: usize,
        limits: &'a Limits,
    ) -> Self {
        let props: Vec<_> = dfa.propositions().iter().map(|(_, name)| propositions.get(name)).collect();
        let mut read = propositions.step([""; 0]);
        props.iter().flatten().for_each(|&prop| set_bit(&mut read, prop, true));
        let (safe, accepting) = (safe_sink(dfa), dfa.states().find(|&state| dfa.is_accepting(state)));
        let (exits, counts, budget) = (FxHashMap::default(), Vec::new(), Budget::with_more(units, limits));
        Self { dfa, trie, weights, props, read, safe, accepting, seeks_acceptance, exits, budget, counts }
    }

    pub fn run(&mut self) -> Result<(), Stop> {
        self.walk(Bundle {
            state: self.dfa.initial(),
            depth: 0,
            groups: vec![(vec![NodeId::ROOT], self.dfa.arity())],
        })
    }

    fn spend(&mut self, amount: usize) -> Result<(), Stop> {
        self.budget.spend(amount).ok_or(Stop::OutOfBudget)
    }

    fn in_trie(&self, bits: &[u64]) -> Vec<u64> {
        let mut mask = vec![0; self.read.len()];
        let chosen = self.props.iter().enumerate().filter(|&(own, _)| has_bit(bits, Prop::new(own)));
        chosen.filter_map(|(_, prop)| *prop).for_each(|prop| set_bit(&mut mask, prop, true));
        mask
    }

    fn exit(&mut self, state: StateId) -> Result<Rc<Exit>, Stop> {
        if let Some(known) = self.exits.get(&state) {
            return Ok(known.clone());
        }
        let (dfa, unreached) = (self.dfa, self.accepting.filter(|_| !self.seeks_acceptance));
        let to_stay = agreed(dfa, [state], unreached, &mut self.budget);
        let mut targets = successors(dfa, state, &to_stay, &mut self.budget).ok_or(Stop::OutOfBudget)?;
        let accepts = targets.extract_if(.., |target| dfa.is_accepting(*target)).count() > 0;
        let only = match targets[..] {
            [] => self.accepting,
            [only] => Some(only),
            _ => None,
        };
        let to_accept = (accepts && self.seeks_acceptance)
            .then(|| agreed(dfa, [state], only.filter(|_| !targets.is_empty()), &mut self.budget));
        let exit = Exit {
            to_stay: self.in_trie(&to_stay),
            only,
            to_accept: to_accept.map(|bits| self.in_trie(&bits)),
        };
        Ok(self.exits.entry(state).or_insert(Rc::new(exit)).clone())
    }

    fn compare(&self, a: NodeId, b: NodeId, mask: &[u64]) -> Ordering {
        let masked = |node| self.trie.letter(node).iter().zip(mask).map(|(word, mask)| word & mask);
        masked(a).cmp(masked(b))
    }

    /// Sorts children by some bits, and returns the runs that agree on them and have `least` traces.
    fn blocks(&self, children: &mut [Child], mask: &[u64], least: usize) -> Vec<Vec<Child>> {
        if mask.iter().any(|&word| word != 0) {
            children.sort_unstable_by(|a, b| self.compare(a.0, b.0, mask).then(a.cmp(b)));
        }
        let blocks = children.chunk_by(|a, b| self.compare(a.0, b.0, mask).is_eq());
        blocks
            .filter(|block| self.weight(block.iter().map(|child| child.0)) >= least as u64)
            .map(<[_]>::to_vec)
            .collect()
    }

    fn weight(&self, nodes: impl Iterator<Item = NodeId>) -> u64 {
        nodes.map(|node| u64::from(self.weights[node.index()])).sum()
    }

    /// Follows a bundle to its end. Only where it branches does the stack grow.
    fn walk(&mut self, first: Bundle) -> Result<(), Stop> {
        let mut next = Some(first);
        while let Some(Bundle { state, depth, groups }) = next.take() {
            let of_group = |(group, (nodes, _)): (usize, &Group)| {
                nodes
                    .iter()
                    .flat_map(|&node| self.trie.children(node))
                    .map(move |child| (child, group))
                    .collect::<Vec<_>>()
            };
            let mut children: Vec<Child> = groups.iter().enumerate().flat_map(of_group).collect();
            self.spend(8 + children.len())?;
            let (exit, takes) = (self.exit(state)?, Vec::from_iter(groups.iter().map(|group| group.1)));
            let mut found = |tally: &mut Self, state, groups: Vec<Group>| {
                let bundle = tally.counted(Bundle { state, depth: depth + 1, groups });
                match bundle.and_then(|bundle| next.replace(bundle)) {
                    Some(earlier) => deep(|| tally.walk(earlier)),
                    None => Ok(()),
                }
            };
            for mut block in self.blocks(&mut children, &exit.to_stay, self.dfa.arity()) {
                let Some(only) = exit.only else {
                    self.choices(state, block, &takes, &mut found)?;
                    continue;
                };
                for narrower in exit
                    .to_accept
                    .iter()
                    .flat_map(|mask| self.blocks(&mut block, mask, self.dfa.arity()))
                    .collect::<Vec<_>>()
                {
                    self.choices(state, narrower, &takes, &mut |_, _, _| Ok(()))?;
                }
                let members =
                    |group| block.iter().filter(|child| child.1 == group).map(|child| child.0).collect();
                found(
                    self,
                    only,
                    takes.iter().enumerate().map(|(group, &take)| (members(group), take)).collect(),
                )?;
            }
        }
        Ok(())
    }

    /// Counts a bundle's sets. Nothing if it has none that are undecided.
    fn counted(&mut self, bundle: Bundle) -> Option<Bundle> {
        let ways =
            bundle.groups.iter().map(|(nodes, take)| choose(self.weight(nodes.iter().copied()), *take));
        let sets = ways.fold(1, u64::saturating_mul);
        if sets == 0 || Some(bundle.state) == self.safe || Some(bundle.state) == self.accepting {
            return None;
        }
        self.counts.resize(self.counts.len().max(bundle.depth), 0);
        self.counts[bundle.depth - 1] = self.counts[bundle.depth - 1].saturating_add(sets);
        Some(bundle)
    }

    /// Hands `found` each way to take the traces from classes of equal letters, with the state that it leads to.
    fn choices(
        &mut self,
        state: StateId,
        mut block: Vec<Child>,
        takes: &[usize],
        found: &mut Found<'_, Self>,
    ) -> Result<(), Stop> {
        block.sort_unstable_by(|a, b| a.1.cmp(&b.1).then(self.compare(a.0, b.0, &self.read)));
        let classes = block.chunk_by(|a, b| a.1 == b.1 && self.compare(a.0, b.0, &self.read).is_eq());
        let classes: Vec<(&[Child], u64)> =
            classes.map(|class| (class, self.weight(class.iter().map(|child| child.0)))).collect();
        // For each position of a tuple, the classes of its group.
        let range = |group| {
            classes.partition_point(|(class, _)| class[0].1 < group)
                ..classes.partition_point(|(class, _)| class[0].1 <= group)
        };
        let ranges: Vec<_> = takes
            .iter()
            .enumerate()
            .flat_map(|(group, &take)| std::iter::repeat_n(range(group), take))
            .collect();
        let mut chosen: Vec<usize> = ranges.iter().map(|range| range.start).collect();
        while ranges.iter().all(|range| !range.is_empty()) {
            self.spend(8)?;
            let runs = || chosen.chunk_by(|a, b| a == b).map(|run| (classes[run[0]], run.len()));
            if runs().all(|((_, weight), take)| weight >= take as u64) {
                let target = self.step(state, |position| classes[chosen[position]].0[0].0);
                if self.seeks_acceptance && Some(target) == self.accepting {
                    return Err(Stop::Accepted);
                } else if Some(target) != self.safe {
                    found(
                        self,
                        target,
                        runs()
                            .map(|((class, _), take)| (class.iter().map(|child| child.0).collect(), take))
                            .collect(),
                    )?;
                }
            }
            // The next choice in which the classes do not fall.
            let Some(last) = (0..chosen.len()).rfind(|&position| chosen[position] + 1 < ranges[position].end)
            else {
                break;
            };
            chosen[last] += 1;
            (last + 1..chosen.len())
                .for_each(|position| chosen[position] = ranges[position].start.max(chosen[position - 1]));
        }
        Ok(())
    }

    fn step(&self, state: StateId, node: impl Fn(usize) -> NodeId) -> StateId {
        let bit = |own: Prop, trace| {
            Some(self.props[own.index()].is_some_and(|prop| has_bit(self.trie.letter(node(trace)), prop)))
        };
        self.dfa.step_by(state, |guard| self.dfa.guards().descend(guard, bit) == GuardId::TRUE)
    }
}
