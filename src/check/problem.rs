//! A circuit and a property, from composing them to the verdict.

use std::io::{self, Write};

use ksafe_circuit::aiger::{self, Encoding};
use ksafe_circuit::engine::{self, Outcome};
use ksafe_circuit::{Kind, Leaf};
use ksafe_core::{Formula, Limits, Premises, Quantifier, Result, Role, Term};

use super::claim::Claim;
use super::compose::Composition;
use super::options::{CheckOptions, Engine};
use super::replay;
use super::report::{Report, Verdict};
use super::vacuity::{Findings, Search, VacuityKind};
use crate::{Blame, Circuit, Rule, Spec};

/// A circuit and a property as one safety problem.
#[derive(Clone, Debug)]
pub struct Problem {
    composition: Composition,
    rules: Vec<Rule>,
    /// As it was written, where the claim may be its automaton.
    formula: Option<Formula>,
    /// The name of each secret, and the formula of the runs on which it differs.
    pub(super) secrets: Vec<(String, Formula)>,
}

impl Problem {
    /// Composes them. The result is linear in the size of the formula and of the copies. An automaton
    /// from HOA is made canonical first, at the cost of [`Spec::compile`].
    ///
    /// Fails if the circuit lacks a signal that the specification mentions.
    pub fn new(spec: &Spec, circuit: &Circuit, limits: &Limits) -> Result<Self> {
        let limits = limits.started();
        // The automaton drops the propositions that do not matter, but a mistyped one is still a mistake.
        spec.propositions().iter().try_for_each(|(_, name)| circuit.netlist.signal(name).map(drop))?;
        let composition = Composition::new(Claim::new(spec, &limits)?, &circuit.netlist, &limits)?;
        Ok(Self {
            composition,
            rules: spec.rules().to_vec(),
            formula: spec.formula().cloned(),
            secrets: Vec::new(),
        })
    }

    /// The number of copies of the circuit.
    pub fn copies(&self) -> usize {
        self.composition.claim.arity()
    }

    /// Whether the formula is existential, so that reaching the output shows that it holds.
    pub fn is_existential(&self) -> bool {
        self.composition.claim.is_existential()
    }

    /// Writes the problem as binary AIGER. All latches start at 0, there are no constraints, and the
    /// one output can become 1 exactly if there is a [`Witness`](super::Witness).
    pub fn write_aiger(&self, out: impl Write) -> io::Result<()> {
        self.write(out, Encoding::Binary)
    }

    /// Writes the same as [`write_aiger`](Self::write_aiger) in ASCII.
    pub fn write_ascii_aiger(&self, out: impl Write) -> io::Result<()> {
        self.write(out, Encoding::Ascii)
    }

    fn write(&self, mut out: impl Write, encoding: Encoding) -> io::Result<()> {
        let Composition { circuit, system, exact, .. } = &self.composition;
        let (aig, output) = exact.folded(true);
        let mut names = vec![None; system.aig.inputs().len()];
        for (trace, probes) in system.probes.iter().enumerate().rev() {
            for signal in
                circuit.signals.iter().filter(|signal| matches!(signal.kind, Kind::Input | Kind::Free))
            {
                let Some(Leaf::Input(input)) = circuit.aig.as_leaf(signal.lit) else { continue };
                if let (Some(Leaf::Input(index)), false) =
                    (system.aig.as_leaf(probes[input]), probes[input].is_negated())
                {
                    names[index] = Some(format!("{}_{trace}", signal.name));
                }
            }
        }
        aiger::write(&mut out, encoding, &aig, (output, "witness"), |leaf| match leaf {
            Leaf::Input(index) => names.get(exact.inputs[index])?.clone(),
            Leaf::Latch(_) => None,
        })
    }

    /// Decides the problem. As many engines work at a time as the current rayon pool has threads.
    ///
    /// The problem is PSPACE-hard, so set [`Limit::Time`](crate::Limit::Time) or
    /// [`Limit::Depth`](crate::Limit::Depth) unless you can wait. Reaching a limit gives
    /// [`Verdict::Undecided`], not an error. ABC's processes and files are gone when this returns, also
    /// after cancelling; a builtin BDD thread may take until the end of its current operation to stop.
    pub fn solve(&self, options: &CheckOptions, limits: &Limits) -> Result<Report> {
        let limits = limits.started();
        let Composition { system, exact, .. } = &self.composition;
        let found = options.find_engine()?;
        let engine = if matches!(found, engine::Portfolio::Builtin) { Engine::Builtin } else { Engine::Abc };
        let (witness, stopped) = match engine::solve(
            system,
            exact,
            &found,
            options.any_witness,
            rayon::current_num_threads(),
            &limits,
        )? {
            Outcome::Run(run) => {
                (Some(replay::witness(&self.composition, &self.rules, &self.demanded(), run, &limits)?), None)
            }
            Outcome::Proof => (None, None),
            Outcome::Stopped { depth, limit } => (None, Some((depth, limit))),
        };
        let verdict = match stopped {
            Some(_) => Verdict::Undecided,
            None if witness.is_some() == self.is_existential() => Verdict::Holds,
            None => Verdict::Violated,
        };
        let blame = match &witness {
            None if verdict == Verdict::Violated => self.unmet_rules(options, &limits)?,
            _ => witness.as_ref().and_then(|witness| witness.blame.clone()),
        };
        let is_proof = verdict == Verdict::Holds && !self.is_existential();
        let vacuity =
            (is_proof && !options.skips_vacuity).then(|| self.vacuity(found, &limits)).transpose()?;
        Ok(Report { verdict, engine, copies: self.copies(), witness, blame, stopped, vacuity })
    }

    /// The propositions of the triggers and guarantees, as against those that are only assumed.
    fn demanded(&self) -> Vec<&str> {
        let Some(formula) = self.formula.as_ref().filter(|_| !self.is_existential()) else {
            return self.composition.claim.propositions().iter().map(|(_, name)| name).collect();
        };
        let mut premises = Premises::new(formula);
        let of_role =
            |role| premises.parts().iter().rev().filter(move |part| part.role == role).map(|part| part.term);
        let terms = of_role(Role::Guarantee).chain(of_role(Role::Trigger)).collect();
        let all = premises.add(Term::And(terms));
        let part = premises.formula(Quantifier::Forall, all);
        formula
            .propositions()
            .iter()
            .map(|(_, name)| name)
            .filter(|name| part.propositions().get(name).is_some())
            .collect()
    }

    fn vacuity(&self, portfolio: engine::Portfolio, limits: &Limits) -> Result<Findings> {
        limits.tell(|| "looking for vacuity".to_owned());
        let abc = if let engine::Portfolio::Abc(abc) = portfolio { Some(abc) } else { None };
        let circuit = &self.composition.circuit;
        let mut search = Search::new(circuit, engine::Modest::new(abc), limits);
        if !circuit.constraints.is_empty() || !circuit.fairness.is_empty() {
            let any_run = Spec::parse("exists x. true")?;
            any_run.formula().map_or(Ok(()), |any_run| search.expect(any_run, VacuityKind::NoRuns, ""))?;
        }
        if search.findings.reasons.is_empty() {
            let rules =
                self.rules.iter().filter_map(|rule| Some((rule.spec().formula()?, Some(rule.name()))));
            let whole = self.formula.iter().filter(|_| self.rules.is_empty()).map(|formula| (formula, None));
            rules.chain(whole).try_for_each(|(formula, rule)| search.examine(formula, rule))?;
        }
        if search.findings.reasons.is_empty() {
            self.secrets
                .iter()
                .try_for_each(|(name, differs)| search.expect(differs, VacuityKind::Secret, name))?;
        }
        Ok(search.findings)
    }

    /// Existential rules have runs of their own, so one of them has none if they have none together.
    fn unmet_rules(&self, options: &CheckOptions, limits: &Limits) -> Result<Option<Blame>> {
        let mut unmet = Vec::new();
        for rule in &self.rules {
            let composition =
                Composition::new(Claim::new(rule.spec(), limits)?, &self.composition.circuit, limits)?;
            let alone = Self { composition, rules: Vec::new(), formula: None, secrets: Vec::new() }
                .solve(options, limits)?;
            unmet.extend((alone.verdict == Verdict::Violated).then_some(rule));
        }
        Ok(Blame::of(unmet, false))
    }
}
