//! The questions that engines answer, each cut to its cone of influence.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::aig::{Aig, Leaf, Lit, Node, Values};
use crate::classes::Classes;
use crate::system::System;

/// The values of a model's inputs, step by step.
pub type Run = Vec<Vec<bool>>;

/// Can a run that keeps `constraint` reach `target`?
#[derive(Clone, Debug)]
pub struct Model {
    /// All its latches start at 0.
    pub aig: Aig,
    /// Must hold at every step, up to and with the last.
    pub constraint: Lit,
    /// Ends the run.
    pub target: Lit,
    /// Further signals, which the constructor names.
    pub watched: Vec<Lit>,
    /// For each input, its number in the graph that the model was cut from. Any numbers past that
    /// graph's are the model's own.
    pub inputs: Vec<usize>,
    /// For each leaf that is a copy, the leaf of the circuit.
    pub origins: FxHashMap<Leaf, Leaf>,
}

impl Model {
    /// The target is reachable exactly if some run meets the goal: it is the last step of a run that
    /// is finished, or that closes a fair loop. Watches `finished`, and whether the loop has begun.
    pub fn exact(system: &System) -> Self {
        let (mut aig, goal) = (system.aig.clone(), &system.goal);
        let mut origins = system.origins.clone();
        if goal.finite {
            return Self::cut(&aig, &origins, goal.constraint, goal.finished, &[goal.finished, Lit::FALSE]);
        }
        // Liveness to safety: guess where the loop begins, save the state, and wait to see it again.
        let guess = aig.input();
        let begin = aig.and(guess, goal.settled);
        let begun = aig.after(begin);
        let looping = aig.or(begun, begin);
        let mut closed = vec![looping];
        for &latch in &system.state {
            let Some(leaf @ Leaf::Latch(index)) = aig.as_leaf(latch) else { continue };
            origins.insert(Leaf::Latch(aig.latches().len()), *system.origins.get(&leaf).unwrap_or(&leaf));
            let saved = aig.latch();
            let current = aig.and(begin, latch);
            let wanted = aig.ite(begun, saved, current);
            aig.set_next(saved, wanted);
            closed.push(aig.iff(wanted, aig.latches()[index].next));
        }
        for &fair in &goal.fair {
            let event = aig.and(looping, fair);
            let seen = aig.after(event);
            closed.push(aig.or(seen, event));
        }
        let closed = aig.all(closed);
        let target = aig.or(goal.finished, closed);
        Self::cut(&aig, &origins, goal.constraint, target, &[goal.finished, looping])
    }

    /// The target is to settle and then go on for so many rounds, each of which sees every fairness
    /// signal. If it is out of reach, so is the goal; and if the goal is, then so is this target for
    /// enough rounds (k-liveness). It needs no second copy of the state, so proofs are far easier.
    pub(crate) fn rounds(system: &System, rounds: usize) -> Self {
        let (mut aig, goal) = (system.aig.clone(), &system.goal);
        let latches: Vec<Lit> = goal.fair.iter().map(|_| aig.latch()).collect();
        let seen: Vec<Lit> =
            latches.iter().zip(&goal.fair).map(|(&latch, &fair)| aig.or(latch, fair)).collect();
        let complete = aig.all(seen.iter().copied().chain([goal.settled]));
        for (latch, seen) in latches.into_iter().zip(seen) {
            let next = aig.all([seen, goal.settled, !complete]);
            aig.set_next(latch, next);
        }
        let mut target = complete;
        for _ in 1..rounds {
            let earlier = aig.after(target);
            target = aig.and(earlier, complete);
        }
        Self::cut(&aig, &system.origins, goal.constraint, target, &[])
    }

    /// The target is to settle. Watches the fairness signals.
    pub(crate) fn fair(system: &System) -> Self {
        let goal = &system.goal;
        Self::cut(&system.aig, &system.origins, goal.constraint, goal.settled, &goal.fair)
    }

    /// The same question with each latch replaced by its leader. Its inputs are numbered as in `self`.
    pub(crate) fn merged(&self, classes: &Classes) -> Self {
        let mut aig = Aig::new();
        let leaves = self.aig.copy_leaves_into(&mut aig);
        let values = self.aig.copy_into(&mut aig, None, |_, leaf| match leaf {
            Leaf::Latch(index) => leaves.get(classes.leader(index)),
            Leaf::Input(_) => leaves.get(self.aig.leaf(leaf)),
        });
        self.aig
            .latches()
            .iter()
            .for_each(|latch| aig.set_next(leaves.get(latch.now), values.get(latch.next)));
        let watched: Vec<Lit> = self.watched.iter().map(|&lit| values.get(lit)).collect();
        Self::cut(&aig, &self.origins, values.get(self.constraint), values.get(self.target), &watched)
    }

    /// The same question, with each later copy of a latch stored as its difference from the first. That the
    /// copies agree on it is then one literal, which a prover can put in a clause with its conditions.
    /// The inputs are as in `self`.
    pub fn by_differences(&self) -> Self {
        let mut firsts = FxHashMap::default();
        let first_of =
            |latch| *firsts.entry(self.origins.get(&Leaf::Latch(latch)).ok_or(latch)).or_insert(latch);
        let firsts: Vec<usize> = (0..self.aig.latches().len()).map(first_of).collect();
        let mut aig = Aig::new();
        let leaves = self.aig.copy_leaves_into(&mut aig);
        let stored = |latch: usize| leaves.get(self.aig.latches()[latch].now);
        let values = self.aig.copy_into(&mut aig, None, |aig, leaf| match leaf {
            Leaf::Latch(latch) if firsts[latch] != latch => !aig.iff(stored(latch), stored(firsts[latch])),
            _ => leaves.get(self.aig.leaf(leaf)),
        });
        let nexts = self.aig.successor(&values);
        for (latch, &first) in firsts.iter().enumerate() {
            let next = if first == latch { nexts[latch] } else { !aig.iff(nexts[latch], nexts[first]) };
            aig.set_next(stored(latch), next);
        }
        let [constraint, target] = [self.constraint, self.target].map(|lit| values.get(lit));
        let watched = self.watched.iter().map(|&lit| values.get(lit)).collect();
        Self { aig, constraint, target, watched, inputs: self.inputs.clone(), origins: self.origins.clone() }
    }

    /// A run of this model as a run of the graph that it was cut from. Inputs that were cut off are 0.
    pub fn widen(&self, run: &Run, whole: &Aig) -> Run {
        let widen = |narrow: &Vec<bool>| {
            let mut wide = vec![false; whole.inputs().len()];
            for (&input, &value) in self.inputs.iter().zip(narrow) {
                if let Some(slot) = wide.get_mut(input) {
                    *slot = value;
                }
            }
            wide
        };
        run.iter().map(widen).collect()
    }

    /// The question about a part of a graph. `known` has the origins of the graph's leaves.
    pub fn cut(
        whole: &Aig,
        known: &FxHashMap<Leaf, Leaf>,
        constraint: Lit,
        target: Lit,
        watched: &[Lit],
    ) -> Self {
        let cone = whole.cone(watched.iter().copied().chain([constraint, target]));
        let (mut aig, mut inputs, mut origins) = (Aig::new(), Vec::new(), FxHashMap::default());
        let values = whole.copy_into(&mut aig, Some(&cone), |aig, leaf| {
            if let Leaf::Input(index) = leaf {
                inputs.push(index);
            }
            let lit = aig.leaf_like(leaf);
            origins.extend(aig.as_leaf(lit).zip(known.get(&leaf).copied()));
            lit
        });
        for latch in whole.latches().iter().filter(|latch| cone[latch.now.node()]) {
            aig.set_next(values.get(latch.now), values.get(latch.next));
        }
        let watched = watched.iter().map(|&lit| values.get(lit)).collect();
        Self { aig, constraint: values.get(constraint), target: values.get(target), watched, inputs, origins }
    }

    /// The leaves as a walk from the roots meets them. If it goes on through each latch at once, it keeps a slice of
    /// a pipeline together. If it leaves latches for later, it keeps each stage of a shift register with its input.
    /// The copies of one signal follow each other.
    pub fn leaves_as_met(&self, at_once: bool) -> Vec<Leaf> {
        let aig = &self.aig;
        let origin = |leaf: Leaf| self.origins.get(&leaf).map_or((false, leaf), |&origin| (true, origin));
        let mut copies: FxHashMap<_, Vec<Leaf>> = FxHashMap::default();
        for node in aig.nodes() {
            if let Node::Leaf(leaf) = *node {
                copies.entry(origin(leaf)).or_default().push(leaf);
            }
        }
        let mut todo: VecDeque<Lit> =
            self.watched.iter().copied().chain([self.constraint, self.target]).collect();
        let (mut order, mut seen) = (Vec::new(), vec![false; aig.nodes().len()]);
        while let Some(lit) = todo.pop_back() {
            match aig.nodes()[lit.node()] {
                _ if std::mem::replace(&mut seen[lit.node()], true) => {}
                Node::False => {}
                Node::And(a, b) => todo.extend([b, a]),
                Node::Leaf(leaf) => {
                    order.extend(copies.remove(&origin(leaf)).unwrap_or_default());
                    match leaf {
                        Leaf::Latch(index) if at_once => todo.push_back(aig.latches()[index].next),
                        Leaf::Latch(index) => todo.push_front(aig.latches()[index].next),
                        Leaf::Input(_) => {}
                    }
                }
            }
        }
        order
    }

    /// The same question without a constraint, as a graph and its one output.
    ///
    /// With `freeze`, a run that breaks the constraint clears all latches for good. What holds of the
    /// runs that matter, such as two latches being equal, then holds of all, and a sweep can find it.
    pub fn folded(&self, freeze: bool) -> (Aig, Lit) {
        let mut aig = self.aig.clone();
        let broken = aig.after(!self.constraint);
        let alive = aig.and(!broken, self.constraint);
        if freeze {
            for latch in self.aig.latches() {
                let next = aig.and(alive, latch.next);
                aig.set_next(latch.now, next);
            }
        }
        let output = aig.and(alive, self.target);
        (aig, output)
    }

    /// The number of steps that the run takes to reach the target, if it does.
    pub fn steps_to_target(&self, run: &Run) -> Option<usize> {
        let steps = simulate(&self.aig, run).take_while(|values| values.get(self.constraint));
        steps.into_iter().position(|values| values.get(self.target)).map(|last| last + 1)
    }
}

/// The values of all nodes at each step of a run.
pub fn simulate<'a>(aig: &'a Aig, run: &'a Run) -> impl Iterator<Item = Values<bool>> + 'a {
    let mut state = vec![false; aig.latches().len()];
    run.iter().map(move |inputs| {
        let values = aig.evaluate(|leaf| match leaf {
            Leaf::Input(index) => inputs[index],
            Leaf::Latch(index) => state[index],
        });
        state = aig.successor(&values);
        values
    })
}
