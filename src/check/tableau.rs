//! Turns obligations into latches that remember what is still owed.
//!
//! An obligation is *active* at the steps where the run must satisfy it, and activates its operands
//! in turn. Where the present step does not say which operand will hold, a fresh input guesses.
//! For `a U b`: while it is active, either `b` is activated, or `a` is and a latch carries the until over.
//!
//! By induction on the obligations, a run satisfies each active one if it keeps the constraint (active
//! conditions are true) and no until is carried over for ever. Conversely, a run that satisfies the
//! root has guesses that activate only what is true, and that pay each until at its first chance.
//!
//! An until that is not below a release is activated finitely often, so it is enough that it is paid
//! once and for all: the run *settles*. Any other must be clear infinitely often, which is a fairness
//! signal. A run is *finished* once all that it owes would be paid by holding the inputs.

use ksafe_circuit::{Aig, Goal, Lit};

use super::obligation::{Demand, Id, Obligations};

struct Tableau<'a> {
    aig: &'a mut Aig,
    obligations: &'a Obligations,
    /// For each obligation, the steps at which it is activated.
    active: Vec<Lit>,
    /// Whether it is below a release, and so can be activated infinitely often.
    recurring: Vec<bool>,
    // The parts of the goal's signals of the same names.
    constraints: Vec<Lit>,
    fair: Vec<Lit>,
    settled: Vec<Lit>,
    finished: Vec<Lit>,
}

/// The goal that a run satisfies the obligations. `first` holds at step 0 only, and `total` says
/// that every finite run of the circuit goes on when the inputs are held.
pub(super) fn goal(obligations: &Obligations, aig: &mut Aig, first: Lit, total: bool) -> Goal {
    let debts = Debts::of(obligations);
    let finite = total && debts.can_finish;
    let mut tableau = Tableau::new(obligations, aig, first);
    let mut onward = Lit::TRUE;
    // Users come after their operands, so each obligation is expanded when all its activations are known.
    for id in (0..obligations.all.len()).rev() {
        let mut active = tableau.active[id];
        // The run ends when its only debt is paid, so until then the debt needs no latch.
        let is_only_debt = finite && debts.pending == [id] && active == first;
        if let Some(before) = is_only_debt.then(|| tableau.before_payment(id)).flatten() {
            (active, onward) = (Lit::TRUE, before);
        }
        if active != Lit::FALSE {
            tableau.expand(id, active, active == first);
        }
    }
    let Tableau { aig, constraints, fair, settled, finished, .. } = tableau;
    let (constraint, settled, finished) = (aig.all(constraints), aig.all(settled), aig.all(finished));
    Goal { constraint, onward, fair, settled, finished, finite }
}

/// What the root can make a run owe.
struct Debts {
    /// Whether each satisfying run has a step at which it is finished. That is so if all that lasts
    /// for ever is `G condition` over inputs, which holding the inputs keeps true.
    can_finish: bool,
    /// The obligations that can be pending until then.
    pending: Vec<Id>,
}

impl Debts {
    fn of(obligations: &Obligations) -> Self {
        let mut used = vec![false; obligations.all.len()];
        used[obligations.root] = true;
        let mut debts = Self { can_finish: true, pending: Vec::new() };
        for (id, obligation) in obligations.all.iter().enumerate().rev() {
            match obligation.demand {
                _ if !used[id] => {}
                Demand::Now(_) => {}
                Demand::All(ref operands) | Demand::Any(ref operands) => {
                    operands.iter().for_each(|&operand| used[operand] = true);
                }
                Demand::Next(a) => {
                    used[a] = true;
                    debts.pending.push(id);
                }
                Demand::Until(a, b) => {
                    (used[a], used[b]) = (true, true);
                    debts.pending.push(id);
                }
                Demand::Release(a, b) => {
                    let is_invariant =
                        obligations.condition(a) == Some(Lit::FALSE) && obligations.condition(b).is_some();
                    // Only what has a value under held inputs can be paid by them.
                    debts.can_finish &= is_invariant && obligations.all[b].lasts && obligation.held.is_some();
                }
            }
        }
        debts
    }
}

impl<'a> Tableau<'a> {
    fn new(obligations: &'a Obligations, aig: &'a mut Aig, first: Lit) -> Self {
        let count = obligations.all.len();
        let mut active = vec![Lit::FALSE; count];
        active[obligations.root] = first;
        let (constraints, fair, settled, finished) = Default::default();
        Self { aig, obligations, active, recurring: vec![false; count], constraints, fair, settled, finished }
    }

    /// If this is an until whose goal is a condition: what holds at each step before it is paid.
    fn before_payment(&mut self, id: Id) -> Option<Lit> {
        let Demand::Until(hold, goal) = self.obligations.all[id].demand else { return None };
        let paid = self.obligations.condition(goal)?;
        Some(self.aig.and(self.obligations.all[hold].necessary, !paid))
    }

    /// Makes an obligation activate its operands, and carry over what is left of it.
    fn expand(&mut self, id: Id, active: Lit, from_the_start: bool) {
        let obligations = self.obligations;
        let recurring = self.recurring[id];
        match obligations.all[id].demand {
            Demand::Now(lit) => self.constraints.push(self.aig.implies(active, lit)),
            Demand::All(ref operands) => operands.iter().for_each(|&a| self.activate(a, active, recurring)),
            Demand::Any(ref operands) => self.expand_any(operands, active, recurring),
            Demand::Next(a) => {
                let latch = self.aig.latch();
                self.activate(a, latch, recurring);
                self.owe(id, Some(latch), active);
                self.settled.extend((!recurring).then_some(!active));
            }
            Demand::Until(a, b) => {
                let (latch, active) = self.remember(active);
                let done = self.choose(b, obligations.all[a].necessary);
                let (now, later) = (self.aig.and(active, done), self.aig.and(active, !done));
                self.activate(b, now, recurring);
                self.activate(a, later, recurring);
                self.owe(id, latch, later);
                if recurring { &mut self.fair } else { &mut self.settled }.push(!later);
            }
            Demand::Release(a, b) => {
                let released = self.choose(a, Lit::TRUE);
                // `G b` from step 0 is active at every step, and needs no latch.
                let always = from_the_start && released == Lit::FALSE;
                let (latch, active) = self.remember(if always { Lit::TRUE } else { active });
                let (now, later) = (self.aig.and(active, released), self.aig.and(active, !released));
                self.activate(b, active, true);
                self.activate(a, now, true);
                self.owe(id, latch, later);
            }
        }
    }

    /// Activates the first operand that is chosen, and the last possible one if no other is.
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
