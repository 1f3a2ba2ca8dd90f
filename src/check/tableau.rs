//! Turns obligations into latches that remember what is still owed.
//!
//! An obligation is *active* at the steps where the run must satisfy it, and activates its operands
//! in turn. Where the present step does not say which operand will hold, a fresh input guesses.

use super::obligation::{Id, Obligations, Shape};
use super::system::Goal;
use crate::circuit::{Aig, Lit};

struct Tableau<'a> {
    aig: &'a mut Aig,
    obligations: &'a Obligations,
    active: Vec<Lit>,
    /// Whether it is below a release, and so can be activated infinitely often.
    recurring: Vec<bool>,
    constraints: Vec<Lit>,
    fair: Vec<Lit>,
    settled: Vec<Lit>,
    finished: Vec<Lit>,
}

/// The goal that a run satisfies the obligations. `first` holds at step 0 only, and `total` says
/// that every finite run of the circuit goes on when the inputs are held.
pub(super) fn goal(obligations: &Obligations, aig: &mut Aig, first: Lit, total: bool) -> Goal {
    let count = obligations.all.len();
    let mut tableau = Tableau {
        aig,
        obligations,
        active: vec![Lit::FALSE; count],
        recurring: vec![false; count],
        constraints: Vec::new(),
        fair: Vec::new(),
        settled: Vec::new(),
        finished: Vec::new(),
    };
    let (finite, pending) = survey(obligations);
    let finite = finite && total;
    let mut onward = Lit::TRUE;
    tableau.active[obligations.root] = first;
    for id in (0..count).rev() {
        let mut active = tableau.active[id];
        // The run ends when its only debt is paid, so until then the debt needs no latch.
        if let (Shape::Until(_, goal), true) = (&obligations.all[id].shape, finite && pending == [id])
            && let (Some(done), true) = (obligations.condition(*goal), active == first)
        {
            active = Lit::TRUE;
            onward = tableau.onward(id, done);
        }
        if active != Lit::FALSE {
            tableau.expand(id, active, active == first);
        }
    }
    let Tableau { aig, constraints, fair, settled, finished, .. } = tableau;
    let (constraint, settled, finished) = (aig.all(constraints), aig.all(settled), aig.all(finished));
    Goal { constraint, onward, fair, settled, finished, finite }
}

/// Whether each satisfying run has a step at which it is finished, and the obligations that can be
/// pending until then.
fn survey(obligations: &Obligations) -> (bool, Vec<Id>) {
    let mut used = vec![false; obligations.all.len()];
    used[obligations.root] = true;
    let (mut finite, mut pending) = (true, Vec::new());
    for (id, obligation) in obligations.all.iter().enumerate().rev() {
        match obligation.shape {
            _ if !used[id] => {}
            Shape::Now(_) => {}
            Shape::All(ref operands) | Shape::Any(ref operands) => {
                operands.iter().for_each(|&operand| used[operand] = true);
            }
            Shape::Next(a) => {
                used[a] = true;
                pending.push(id);
            }
            Shape::Until(a, b) => {
                (used[a], used[b]) = (true, true);
                pending.push(id);
            }
            Shape::Release(a, b) => {
                let invariant =
                    obligations.condition(a) == Some(Lit::FALSE) && obligations.condition(b).is_some();
                finite &= invariant && obligation.held.is_some();
            }
        }
    }
    (finite, pending)
}

impl Tableau<'_> {
    /// What holds at each step before the one where the until `id` is `done`.
    fn onward(&mut self, id: Id, done: Lit) -> Lit {
        let Shape::Until(a, _) = self.obligations.all[id].shape else { return !done };
        self.aig.and(self.obligations.all[a].necessary, !done)
    }

    fn expand(&mut self, id: Id, active: Lit, from_the_start: bool) {
        let obligations = self.obligations;
        let recurring = self.recurring[id];
        match obligations.all[id].shape {
            Shape::Now(lit) => self.constraints.push(self.aig.implies(active, lit)),
            Shape::All(ref operands) => operands.iter().for_each(|&a| self.activate(a, active, recurring)),
            Shape::Any(ref operands) => self.expand_any(operands, active, recurring),
            Shape::Next(a) => {
                let latch = self.aig.latch();
                self.activate(a, latch, recurring);
                self.owe(id, Some(latch), active);
                self.settled.extend((!recurring).then_some(!active));
            }
            Shape::Until(a, b) => {
                let (latch, active) = self.remember(active);
                let done = self.choose(b, obligations.all[a].necessary);
                let (now, later) = (self.aig.and(active, done), self.aig.and(active, !done));
                self.activate(b, now, recurring);
                self.activate(a, later, recurring);
                self.owe(id, latch, later);
                if recurring { &mut self.fair } else { &mut self.settled }.push(!later);
            }
            Shape::Release(a, b) => {
                let released = self.choose(a, Lit::TRUE);
                let always = from_the_start && released == Lit::FALSE;
                let (latch, active) = self.remember(if always { Lit::TRUE } else { active });
                let (now, later) = (self.aig.and(active, released), self.aig.and(active, !released));
                self.activate(b, active, true);
                self.activate(a, now, true);
                self.owe(id, latch, later);
            }
        }
    }

    fn expand_any(&mut self, operands: &[Id], mut active: Lit, recurring: bool) {
        // Conditions come first, because trying them needs no guess.
        let mut operands = operands.to_vec();
        operands.sort_by_key(|&operand| self.obligations.condition(operand).is_none());
        let mut alternatives = vec![Lit::FALSE; operands.len()];
        for index in (1..operands.len()).rev() {
            alternatives[index - 1] =
                self.aig.or(alternatives[index], self.obligations.all[operands[index]].necessary);
        }
        for (operand, alternative) in operands.into_iter().zip(alternatives) {
            let chosen =
                if alternative == Lit::FALSE { Lit::TRUE } else { self.choose(operand, alternative) };
            let now = self.aig.and(active, chosen);
            self.activate(operand, now, recurring);
            active = self.aig.and(active, !chosen);
        }
    }

    /// Whether to rely on this obligation rather than on an alternative that needs `alternative`.
    fn choose(&mut self, id: Id, alternative: Lit) -> Lit {
        let necessary = self.obligations.all[id].necessary;
        if self.obligations.condition(id).is_some() || self.aig.and(necessary, alternative) == Lit::FALSE {
            return necessary;
        }
        let guess = self.aig.input();
        let willing = self.aig.implies(alternative, guess);
        self.aig.and(necessary, willing)
    }

    fn activate(&mut self, id: Id, when: Lit, recurring: bool) {
        self.active[id] = self.aig.or(self.active[id], when);
        self.recurring[id] |= recurring && when != Lit::FALSE;
    }

    /// A latch for an obligation that may last, and the steps at which it is active, anew or still.
    fn remember(&mut self, anew: Lit) -> (Option<Lit>, Lit) {
        if anew == Lit::TRUE {
            return (None, anew);
        }
        let latch = self.aig.latch();
        (Some(latch), self.aig.or(anew, latch))
    }

    /// Carries an obligation over to the next step.
    fn owe(&mut self, id: Id, latch: Option<Lit>, owed: Lit) {
        if let Some(latch) = latch {
            self.aig.set_next(latch, owed);
        }
        let paid_by_holding = self.obligations.all[id].held.unwrap_or(Lit::FALSE);
        self.finished.push(self.aig.implies(owed, paid_by_holding));
    }
}
