//! Looks for the reasons why a proof may have tested nothing.
//!
//! Each reason is an existential question with the answer no: no runs meet a [premise](Premises), or no
//! traces at all break a guarantee. Only a proof of that no is reported, so a warning is never a guess. A
//! question that is too hard is left open, and the search is then said to be cut short.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use ksafe_circuit::Netlist;
use ksafe_circuit::engine::{Modest, Portfolio};
use ksafe_core::{
    ErrorKind, Formula, Heuristic, Limits, Part, Premises, Propositions, Quantifier, Result, Role, Tense,
    Term, TermId, conjuncts,
};
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::claim::Claim;
use super::compose::Composition;
use crate::{Automaton, Spec};

/// The effort is counted, but a single step of ABC or of a BDD is not. This stops those.
const BACKSTOP: Duration = Duration::from_secs(15);

/// Each conjunct that is dropped from an assumption costs a question, and a longer list is no clearer.
const MOST_CONJUNCTS: usize = 24;

/// Why a proof tested nothing, or less than it seems to.
///
/// It displays as a sentence with the part at fault, and serialises as `{"kind": ..., "part": ...}`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Vacuity {
    kind: VacuityKind,
    part: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    rule: Option<String>,
}

/// The ways in which a proof can be empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum VacuityKind {
    /// The circuit's own constraints leave it no infinite run.
    NoRuns,
    /// No runs meet an assumption.
    Assumption,
    /// A trigger never fires on the runs that meet the assumptions.
    Trigger,
    /// A guarantee holds of any design.
    Tautology,
    /// A secret is the same on all runs that meet the assumptions.
    Secret,
    /// No run satisfies the contract of [`Problem::assuming`](super::Problem::assuming).
    Contract,
    /// What is assumed says as much as the guarantee, whatever the design does.
    Circular,
}

impl Vacuity {
    /// What is wrong.
    pub fn kind(&self) -> VacuityKind {
        self.kind
    }

    /// The part of the formula at fault, which is cut off if it is long.
    pub fn part(&self) -> &str {
        &self.part
    }
}

impl fmt::Display for Vacuity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (part, rule) = (
            &self.part,
            self.rule.as_ref().map(|rule| format!(" of rule `{}`", ksafe_core::printable(rule))),
        );
        write!(f, "the proof{} is vacuous: ", rule.unwrap_or_default())?;
        match self.kind {
            VacuityKind::NoRuns => write!(f, "the circuit's constraints leave it no infinite run"),
            VacuityKind::Contract => write!(f, "no run satisfies the contract that is assumed"),
            VacuityKind::Circular => {
                write!(f, "{part} follows from what is assumed, whatever the design does")
            }
            VacuityKind::Assumption => write!(f, "no runs meet the assumption `{part}`"),
            VacuityKind::Trigger => write!(f, "the trigger `{part}` never fires under the assumptions"),
            VacuityKind::Tautology => write!(f, "`{part}` is a tautology, which holds of any design"),
            VacuityKind::Secret => write!(
                f,
                "the secret `{part}` never differs between the runs, as its start value, the reset or the \
                 assumptions fix it"
            ),
        }
    }
}

/// What the search has found.
#[derive(Clone, Debug, Default)]
pub(super) struct Findings {
    pub reasons: Vec<Vacuity>,
    pub is_cut_short: bool,
}

pub(super) struct Search<'a> {
    circuit: &'a Arc<Netlist>,
    contract: Option<&'a Automaton>,
    engines: Modest,
    limits: Limits,
    pub findings: Findings,
}

impl<'a> Search<'a> {
    pub fn new(
        circuit: &'a Arc<Netlist>,
        contract: Option<&'a Automaton>,
        portfolio: &Portfolio,
        limits: &Limits,
    ) -> Self {
        let abc = if let Portfolio::Abc(abc) = portfolio { Some(abc.clone()) } else { None };
        let engines = Modest::new(abc);
        let time = limits.remaining().map_or(BACKSTOP, |left| left.min(BACKSTOP));
        // Merging latches pays only in a proof, whose engine does it anyway.
        let limits = limits.clone().without(Heuristic::MERGE_LATCHES).with_time(time).restarted();
        Self { circuit, contract, engines, limits, findings: Findings::default() }
    }

    /// Whether it is proved that the claim has no witness, such as a run that satisfies an existential formula.
    pub fn proves(&mut self, claim: Claim) -> Result<bool> {
        self.proves_of(self.circuit, self.contract, claim)
    }

    fn proves_of(
        &mut self,
        circuit: &Arc<Netlist>,
        contract: Option<&Automaton>,
        claim: Claim,
    ) -> Result<bool> {
        let answer = self.engines.has_effort().then(|| {
            let Composition { system, exact, .. } = Composition::new(claim, contract, circuit, &self.limits)?;
            self.engines.has_run(&system, &exact, &self.limits)
        });
        let answer = match answer.transpose() {
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            // The verdict stands, whatever goes wrong here.
            answer => answer.ok().flatten().flatten(),
        };
        self.findings.is_cut_short |= answer.is_none();
        Ok(answer == Some(false))
    }

    pub fn found(&mut self, kind: VacuityKind, part: String, rule: Option<&str>) {
        self.findings.reasons.push(Vacuity { kind, part, rule: rule.map(str::to_owned) });
    }

    /// Reports `part` if no runs satisfy the question.
    pub fn expect(&mut self, question: &Formula, kind: VacuityKind, part: &str) -> Result<()> {
        if self.proves(Claim::Formula(question.clone()))? {
            self.found(kind, part.to_owned(), None);
        }
        Ok(())
    }

    /// Reports constraints or a contract that leave the circuit no run.
    pub fn expect_a_run(&mut self) -> Result<()> {
        let any_run = Claim::new(&Spec::parse("exists x. true")?, &self.limits.restarted())?;
        if self.circuit.is_constrained() && self.proves_of(self.circuit, None, any_run.clone())? {
            self.found(VacuityKind::NoRuns, String::new(), None);
        } else if self.contract.is_some() && self.proves(any_run)? {
            self.found(VacuityKind::Contract, String::new(), None);
        }
        Ok(())
    }

    /// Reports a contract that implies the claim by itself.
    pub fn expect_the_design_to_matter(&mut self, claim: &Claim) -> Result<()> {
        let Some(contract) = self.contract else { return Ok(()) };
        let names: Propositions =
            claim.propositions().iter().chain(contract.propositions().iter()).map(|(_, name)| name).collect();
        let anything = Arc::new(Netlist::of_inputs(names.iter().map(|(_, name)| name)));
        if self.proves_of(&anything, self.contract, claim.clone())? {
            self.found(VacuityKind::Circular, "the specification".to_owned(), None);
        }
        Ok(())
    }

    /// Looks at the parts of a universal formula.
    pub fn examine(&mut self, formula: &Formula, rule: Option<&str>) -> Result<()> {
        let (mut premises, known) = (Premises::new(formula), self.findings.reasons.len());
        let (guarantees, asked): (Vec<Part>, Vec<Part>) =
            premises.parts().iter().partition(|part| part.role == Role::Guarantee);
        let mut moot = FxHashSet::default();
        for &part in &asked {
            if !moot.contains(&part.place) && self.is_never_met(&mut premises, part.place, part.term)? {
                moot.extend(premises.guarded_by(part));
                let kind =
                    if part.role == Role::Trigger { VacuityKind::Trigger } else { VacuityKind::Assumption };
                let at_fault = self.core(&mut premises, part)?;
                self.found(kind, premises.text(at_fault), rule);
            }
        }
        let mut idle = Vec::new();
        // What looks back, such as `stable(v)`, may be true at the first step alone.
        let looks_back = formula.terms().iter().any(|(_, term)| term.tense() == Tense::Past);
        for part in guarantees.iter().rev() {
            if self.is_tautology(&mut premises, part.term, looks_back)? {
                idle.push(part.term);
            }
        }
        // Arithmetic leaves constants behind, which nobody wrote.
        if idle.len() < guarantees.len() {
            idle.retain(|&term| !matches!(premises.terms()[term], Term::Const(_)));
        }
        // A guarantee may also just repeat what is assumed.
        if idle.is_empty() && self.findings.reasons.len() == known && !asked.is_empty() {
            for clause in conjuncts(premises.terms(), formula.body(), 2) {
                if !matches!(premises.terms()[clause], Term::Const(_))
                    && self.is_tautology(&mut premises, clause, false)?
                {
                    idle.push(clause);
                }
            }
        }
        if !idle.is_empty() {
            let all = all_of(&mut premises, &idle);
            self.found(VacuityKind::Tautology, premises.text(all), rule);
        }
        Ok(())
    }

    fn is_never_met(&mut self, premises: &mut Premises<'_>, place: TermId, premise: TermId) -> Result<bool> {
        if !self.can_go_on() {
            return Ok(false);
        }
        let met = premises.reached(place, premise);
        self.proves(Claim::Formula(premises.formula(Quantifier::Exists, met)))
    }

    fn can_go_on(&mut self) -> bool {
        let can = self.engines.has_effort() && self.limits.remaining().is_none_or(|left| !left.is_zero());
        self.findings.is_cut_short |= !can;
        can
    }

    /// Whether the term holds of all traces: at the first step, or else at each.
    fn is_tautology(&mut self, premises: &mut Premises<'_>, term: TermId, at_each: bool) -> Result<bool> {
        let is_atom = |id| matches!(premises.terms()[id], Term::Atom(..));
        match premises.terms()[term] {
            Term::Atom(..) => return Ok(false),
            Term::Not(a) if is_atom(a) => return Ok(false),
            Term::Iff(a, b) if a == b || (is_atom(a) && is_atom(b)) => return Ok(a == b),
            _ if !self.can_go_on() => return Ok(false),
            _ => {}
        }
        let broken = premises.add(Term::Not(term));
        let broken = if at_each { premises.add(Term::Finally(broken)) } else { broken };
        let question = premises.formula(Quantifier::Exists, broken);
        let anything = Netlist::of_inputs(question.propositions().iter().map(|(_, name)| name));
        self.proves_of(&Arc::new(anything), None, Claim::Formula(question))
    }

    /// Some conjuncts of a premise that are never met together.
    fn core(&mut self, premises: &mut Premises<'_>, part: Part) -> Result<TermId> {
        let mut needed = Vec::new();
        for conjunct in conjuncts(premises.terms(), part.term, 2) {
            match premises.terms()[conjunct] {
                Term::Globally(all) => {
                    let inner = conjuncts(premises.terms(), all, 2);
                    needed.extend(inner.into_iter().map(|each| premises.add(Term::Globally(each))));
                }
                _ => needed.push(conjunct),
            }
        }
        if part.role == Role::Trigger || needed.len() > MOST_CONJUNCTS {
            return Ok(part.term);
        }
        let was_cut_short = self.findings.is_cut_short;
        for place in (0..needed.len()).rev() {
            let dropped = needed.remove(place);
            let rest = all_of(premises, &needed);
            if needed.is_empty() || !self.is_never_met(premises, part.place, rest)? {
                needed.insert(place, dropped);
            }
        }
        self.findings.is_cut_short = was_cut_short;
        Ok(all_of(premises, &needed))
    }
}

fn all_of(premises: &mut Premises<'_>, terms: &[TermId]) -> TermId {
    if let &[only] = terms { only } else { premises.add(Term::And(terms.into())) }
}
