//! Merges the latches that induction shows to be equal under the constraint (van Eijk's method).
//!
//! Two copies of a design mostly stay in step. Saying so often settles the question, and otherwise spares
//! the prover a second set of variables.
//!
//! Each pass assumes the guessed [`Classes`] and the constraint at one step, and looks for values with which
//! two latches of a class differ at the next: at random, and then with a SAT solver. Only a pass in which the
//! solver rules that out is believed. A question that is too hard splits its class, so running out of effort
//! costs equalities and never soundness.

use fastrand::Rng;
use ksafe_core::{Heuristic, Limits, Result};

use crate::aig::{Aig, Leaf, Lit};
use crate::classes::Classes;
use crate::model::Model;
use crate::sat::GateSolver;

/// Latches whose comparison takes more conflicts count as different.
const CONFLICTS: u64 = 5_000;
/// The nodes that may be copied before the model is left as it is: about ten seconds.
const EFFORT: usize = 100_000_000;
/// Copying so many nodes takes about as long as one decision of the solver, which is the unit of work.
const NODES_PER_DECISION: u64 = 5;

/// One step from any state that fits the guess.
struct Pass<'a> {
    aig: &'a Aig,
    solver: GateSolver<'a>,
    constraint: Lit,
    nexts: Vec<Lit>,
}

/// An equivalent model, or `None` if the target is out of reach.
pub fn sweep(model: &Model, limits: &Limits) -> Result<Option<Model>> {
    let aig = &model.aig;
    let (mut classes, mut random) = (Classes::new(aig, model.constraint, limits)?, Rng::with_seed(0));
    let passes = if limits.uses(Heuristic::INDUCT_EQUALITIES) { EFFORT / aig.nodes().len() } else { 0 };
    for _ in 0..passes {
        limits.spend(aig.nodes().len() as u64 / NODES_PER_DECISION)?;
        let mut solver = GateSolver::new(limits);
        let values = classes.step(aig, &mut solver.gates);
        let mut pass =
            Pass { aig, solver, constraint: values.get(model.constraint), nexts: aig.successor(&values) };
        let before = classes.clone();
        pass.refute(&mut classes, &mut random)?;
        if classes == before {
            let in_reach = pass.solver.can_hold(values.get(model.target), CONFLICTS)? != Some(false);
            let merged = in_reach.then(|| model.merged(&classes));
            limits.tell(|| match &merged {
                Some(merged) => {
                    format!("after merging the latches that induction shows equal: {}", merged.aig)
                }
                None => "equalities between latches are an inductive proof".to_owned(),
            });
            return Ok(merged);
        }
    }
    Ok(Some(model.merged(&Classes::distinct(aig))))
}

impl Pass<'_> {
    /// Splits the classes by 64 steps at once, as far as they keep the constraint.
    fn simulate(&self, classes: &mut Classes, mut input: impl FnMut(usize) -> u64) {
        let values =
            self.solver.gates.evaluate_many(|(Leaf::Input(index) | Leaf::Latch(index))| input(index));
        classes.split(self.aig, 0, |latch| values.get(self.nexts[latch]) & values.get(self.constraint));
    }

    /// Splits the classes, unless they are inductive.
    fn refute(&mut self, classes: &mut Classes, random: &mut Rng) -> Result<()> {
        self.solver.assert(self.constraint);
        for latch in 0..self.nexts.len() {
            let wanted = match self.aig.as_leaf(classes.leader(latch)) {
                Some(Leaf::Latch(leader)) => self.nexts[leader],
                _ => Lit::FALSE,
            };
            let differ = !self.solver.gates.iff(self.nexts[latch], wanted);
            match self.solver.can_hold(differ, CONFLICTS)? {
                Some(false) => {}
                Some(true) => {
                    // Steps near the one that was found often part further latches.
                    let found = self.solver.inputs();
                    for rarity in [2, 5] {
                        let mut flips = || (0..rarity).fold(!1, |flips, _| flips & random.u64(..));
                        self.simulate(classes, |index| u64::from(found[index]).wrapping_neg() ^ flips());
                    }
                }
                None => classes.split(self.aig, false, |other| other == latch),
            }
        }
        Ok(())
    }
}
