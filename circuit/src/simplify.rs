//! Uses what the goal assumes to merge the copies' logic.
//!
//! Inputs that are assumed equal become one input. Latches that then compute the same function
//! become one latch, and hashing merges the gates between them. For an information-flow property,
//! what is left twice is only the logic that the secret can reach.
//!
//! A start value is an input that is read at the first step only, so it is enough that it is assumed equal
//! there. One that the reset overwrites before anything reads it becomes 0.
//!
//! Replacing an input only removes runs, and only such as break the constraint, so no witness is gained
//! or lost. Latches are merged by induction: all start at 0, and if the latches of each class are equal
//! now, their next values are the very same gate.

use ksafe_core::{Heuristic, Limits, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::aig::{Aig, Leaf, Lit, Node, Values};
use crate::classes::Classes;
use crate::model::Model;
use crate::system::{Goal, System};

/// The nodes that one pass may copy before it gives up; it needs a copy for each stage of a pipeline.
const EFFORT: usize = 30_000_000;

/// For some leaves, the earlier leaf or constant that they equal.
type Replacements = FxHashMap<Leaf, Lit>;

/// Shrinks the system. Some run meets its goal afterwards exactly if one did before.
pub fn simplify(system: &mut System, limits: &Limits) -> Result<()> {
    if limits.uses(Heuristic::MERGE_INPUTS) {
        merge_inputs(system, limits)?;
        merge_starts(system, limits)?;
    }
    if limits.uses(Heuristic::MERGE_LATCHES) {
        let (aig, classes) = (&system.aig, equal_latches(&system.aig, limits)?);
        let leaders = (0..aig.latches().len()).map(|index| (Leaf::Latch(index), classes.leader(index)));
        let equal: Replacements = leaders.filter(|&(leaf, leader)| aig.leaf(leaf) != leader).collect();
        replace(system, &equal, &equal);
    }
    let mut seen = FxHashSet::from_iter([Lit::FALSE]);
    system.state.retain(|&latch| seen.insert(latch));
    Ok(())
}

fn merge_inputs(system: &mut System, limits: &Limits) -> Result<()> {
    for _ in 0..EFFORT / system.aig.nodes().len() {
        limits.check()?;
        let equal = assumed_equal(&system.aig, system.goal.constraint);
        if equal.is_empty() {
            break;
        }
        replace(system, &equal, &equal);
    }
    if system.goal.finite {
        let equal = assumed_equal(&system.aig, system.goal.onward);
        replace(system, &Replacements::default(), &equal);
    }
    Ok(())
}

fn merge_starts(system: &mut System, limits: &Limits) -> Result<()> {
    let is_start =
        |leaf: &Leaf| matches!((leaf, system.origins.get(leaf)), (Leaf::Input(_), Some(Leaf::Latch(_))));
    let mut starts: Vec<Leaf> = system.origins.keys().copied().filter(is_start).collect();
    if starts.is_empty() {
        return Ok(());
    }
    let mut equal = Replacements::from_iter(
        (0..system.aig.latches().len()).map(|index| (Leaf::Latch(index), Lit::FALSE)),
    );
    let mut scratch = system.aig.clone();
    let at_first = loop {
        limits.check()?;
        let at_first = substituted(&system.aig, &mut scratch, &equal);
        let more = assumed_equal(&scratch, at_first.get(system.goal.constraint));
        if more.is_empty() || scratch.nodes().len() > EFFORT / 10 {
            break at_first;
        }
        equal.extend(more);
    };
    let Goal { constraint, onward: _, ref fair, settled, finished, finite: _ } = system.goal;
    let nexts = system.aig.latches().iter().map(|latch| latch.next);
    let read = nexts.chain([constraint, settled, finished]).chain(fair.iter().copied());
    let read = scratch.support(read.map(|root| at_first.get(root)));
    let is_unread =
        |lit: Lit| !read[lit.node()] && system.aig.as_leaf(lit).is_some_and(|leaf| is_start(&leaf));
    let replacement = |leaf: Leaf| {
        let same = representative(&system.aig, &equal, system.aig.leaf(leaf));
        (leaf, if is_unread(same) { Lit::constant(same.is_negated()) } else { same })
    };
    let equal: Replacements =
        starts.drain(..).map(replacement).filter(|&(leaf, lit)| system.aig.leaf(leaf) != lit).collect();
    replace(system, &equal, &equal);
    forget_first_step(system);
    Ok(())
}

/// Adds the gates once more to `copy`, which began as a copy of them, with some leaves replaced.
fn substituted(aig: &Aig, copy: &mut Aig, equal: &Replacements) -> Values<Lit> {
    aig.copy_into(copy, None, |_, leaf| representative(aig, equal, aig.leaf(leaf)))
}

/// What is only assumed of the first step need not read latches, which would keep them in the cone.
fn forget_first_step(system: &mut System) {
    let old = system.aig.clone();
    let Some(started) = old.as_leaf(system.first) else { return };
    let zeros = (0..old.latches().len()).map(|index| (Leaf::Latch(index), Lit::FALSE)).collect();
    let aig = &mut system.aig;
    let [at_first, later] =
        [zeros, Replacements::from_iter([(started, Lit::TRUE)])].map(|equal| substituted(&old, aig, &equal));
    let simpler =
        |lit| if later.get(lit) == Lit::TRUE { aig.implies(system.first, at_first.get(lit)) } else { lit };
    let conjuncts: Vec<Lit> = old.conjuncts(system.goal.constraint).into_iter().map(simpler).collect();
    system.goal.constraint = aig.all(conjuncts);
}

/// The inputs that `assumption` fixes to a constant or to another leaf, or to its negation.
fn assumed_equal(aig: &Aig, assumption: Lit) -> Replacements {
    let conjuncts = aig.conjuncts(assumption);
    let clause = |lit: Lit| match aig.nodes()[lit.node()] {
        Node::And(a, b) if lit.is_negated() => Some((!a, !b)),
        _ => None,
    };
    let clauses: FxHashSet<(Lit, Lit)> = conjuncts.iter().filter_map(|&lit| clause(lit)).collect();
    let mut equal = Replacements::default();
    for lit in conjuncts {
        let (a, b) = match (aig.as_ite(lit), clause(lit)) {
            (Some([test, then, otherwise]), _) if then == !otherwise => (test, then),
            (_, Some((a, b))) if clauses.contains(&(!a, !b)) => (a, !b),
            _ => (lit, Lit::TRUE),
        };
        let (a, b) = (representative(aig, &equal, a), representative(aig, &equal, b));
        let is_gate = |lit: Lit| matches!(aig.nodes()[lit.node()], Node::And(..));
        for (old, new) in [(a.max(b), a.min(b)), (a.min(b), a.max(b))] {
            if let Some(leaf @ Leaf::Input(_)) = aig.as_leaf(old)
                && !is_gate(new)
                && old.node() != new.node()
            {
                equal.insert(leaf, new.negated_if(old.is_negated()));
                break;
            }
        }
    }
    equal
}

fn representative(aig: &Aig, equal: &Replacements, mut lit: Lit) -> Lit {
    while let Some(other) = aig.as_leaf(lit).and_then(|leaf| equal.get(&leaf)) {
        lit = other.negated_if(lit.is_negated());
    }
    lit
}

/// The latches that always equal an earlier one, or 0, because their next values hash alike.
fn equal_latches(aig: &Aig, limits: &Limits) -> Result<Classes> {
    let mut classes = Classes::new(aig, Lit::TRUE, limits)?;
    for _ in 0..EFFORT / aig.nodes().len() {
        limits.check()?;
        let nexts = aig.successor(&classes.step(aig, &mut Aig::new()));
        let before = classes.clone();
        classes.split(aig, Lit::FALSE, |latch| nexts[latch]);
        if classes == before {
            return Ok(classes);
        }
    }
    Ok(Classes::distinct(aig))
}

/// The same question, with one latch for all that compute the same function. It needs no solver.
pub fn merge_alike(model: &Model, limits: &Limits) -> Result<Model> {
    Ok(model.merged(&equal_latches(&model.aig, limits)?))
}

/// Replaces leaves: by `now` in the roots, and by `next` in the latches' next values.
/// All leaves keep their numbers.
fn replace(system: &mut System, now: &Replacements, next: &Replacements) {
    if next.is_empty() {
        return;
    }
    let old = std::mem::take(&mut system.aig);
    let leaves = old.copy_leaves_into(&mut system.aig);
    let [now, next] = [now, next].map(|equal| {
        old.copy_into(&mut system.aig, None, |_, leaf| {
            leaves.get(representative(&old, equal, old.leaf(leaf)))
        })
    });
    for latch in old.latches() {
        system.aig.set_next(leaves.get(latch.now), next.get(latch.next));
    }
    system.roots_mut().for_each(|root| *root = now.get(*root));
}
