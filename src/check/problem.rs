//! A circuit and a property, from composing them to the verdict.

use std::io::{self, Write};

use ksafe_circuit::aiger::{self, Encoding};
use ksafe_circuit::engine::{self, Modest, Outcome, Portfolio};
use ksafe_circuit::{Kind, Leaf};
use ksafe_core::{ErrorKind, Formula, Heuristic, Limits, Premises, Quantifier, Result, Role, Term};

use super::claim::Claim;
use super::compose::Composition;
use super::options::{CheckOptions, Engine};
use super::replay;
use super::report::{Report, Verdict};
use super::vacuity::{Findings, Search, VacuityKind};
use crate::{Automaton, Blame, Circuit, Rule, Spec};

/// A circuit and a property as one safety problem.
#[derive(Clone, Debug)]
pub struct Problem {
    composition: Composition,
    /// At its own arity.
    contract: Option<Automaton>,
    rules: Vec<Rule>,
    /// As it was written, where the claim may be its automaton.
    formula: Option<Formula>,
    /// The name of each secret, and the formula of the runs on which it differs.
    pub(super) secrets: Vec<(String, Formula)>,
    /// What is observed, if all of it is assumed to be equal.
    pub(super) assumed: Option<String>,
    /// The first steps, of which nothing is demanded. A witness that ends within them would not show its point.
    pub(super) unobserved: usize,
}

impl Problem {
    /// Composes them. The result is linear in the size of the formula and of the copies. An automaton
    /// from HOA is made canonical first, at the cost of [`Spec::compile`].
    ///
    /// Fails if the circuit lacks a signal that the specification mentions.
    pub fn new(spec: &Spec, circuit: &Circuit, limits: &Limits) -> Result<Self> {
        Self::under(spec, None, circuit, &limits.started())
    }

    /// The same, for only the sets of runs that satisfy a contract: a safety property of any of the circuit's
    /// signals, such as an [`Assumption`](super::Assumption). That costs its [`Spec::compile`].
    pub fn assuming(contract: &Spec, spec: &Spec, circuit: &Circuit, limits: &Limits) -> Result<Self> {
        let limits = &limits.started();
        let automaton = circuit.has_signals_of(contract).and_then(|()| contract.compile(limits));
        Self::under(
            spec,
            Some(automaton.map_err(|error| error.with_remark("in the contract"))?),
            circuit,
            limits,
        )
    }

    fn under(spec: &Spec, contract: Option<Automaton>, circuit: &Circuit, limits: &Limits) -> Result<Self> {
        circuit.has_signals_of(spec)?;
        let composition =
            Composition::new(Claim::new(spec, limits)?, contract.as_ref(), &circuit.netlist, limits)?;
        let (rules, formula) = (spec.rules().to_vec(), spec.formula().cloned());
        Ok(Self { composition, contract, rules, formula, secrets: Vec::new(), assumed: None, unobserved: 0 })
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
        let (limits, portfolio) = (&limits.started(), options.find_engine(limits)?);
        let mut report = match self.goes_rule_by_rule(limits)? {
            true => self.decide_each_rule(&portfolio, options, limits)?,
            false => self.decide(&portfolio, options, limits)?,
        };
        match (report.verdict, self.is_existential()) {
            (Verdict::Violated, false) => {
                report = self.with_fewer_runs(report, &portfolio, options, limits)?
            }
            (Verdict::Violated, true) => report.blame = self.unmet_rules(&portfolio, options, limits)?,
            (Verdict::Holds, false) if !options.skips_vacuity => {
                report.vacuity = Some(self.vacuity(portfolio, limits)?);
            }
            _ => {}
        }
        Ok(report)
    }

    fn decide(&self, portfolio: &Portfolio, options: &CheckOptions, limits: &Limits) -> Result<Report> {
        let Composition { system, exact, .. } = &self.composition;
        let threads = rayon::current_num_threads();
        let mut report = self.report(portfolio);
        match engine::solve(system, exact, portfolio, options.any_witness, threads, limits)? {
            Outcome::Run(run) => {
                let witness = replay::witness(
                    &self.composition,
                    &self.rules,
                    &self.demanded(),
                    self.unobserved + 1,
                    run,
                    limits,
                )?;
                (report.blame, report.witness) = (witness.blame.clone(), Some(witness));
            }
            Outcome::Proof => {}
            Outcome::Stopped { depth, limit } => report.stopped = Some((depth, limit)),
        }
        report.verdict = match report.stopped {
            Some(_) => Verdict::Undecided,
            None if report.witness.is_some() == self.is_existential() => Verdict::Holds,
            None => Verdict::Violated,
        };
        Ok(report)
    }

    /// The report of a proof.
    fn report(&self, portfolio: &Portfolio) -> Report {
        let engine = if matches!(portfolio, Portfolio::Builtin) { Engine::Builtin } else { Engine::Abc };
        let (witness, blame, stopped, vacuity) = Default::default();
        Report { verdict: Verdict::Holds, engine, copies: self.copies(), witness, blame, stopped, vacuity }
    }

    /// Together, rules share no assumption that could merge the copies, so each is proved far faster
    /// alone. A short violation is looked for first, so that it does not wait for a hard proof.
    fn goes_rule_by_rule(&self, limits: &Limits) -> Result<bool> {
        if self.rules.len() < 2 || self.is_existential() || !limits.uses(Heuristic::RULE_BY_RULE) {
            return Ok(false);
        }
        match Modest::new(None).has_short_run(&self.composition.exact, limits) {
            Err(error) if matches!(error.kind(), ErrorKind::Limit(_)) => Ok(false),
            found => found.map(|found| !found),
        }
    }

    /// The report of the one rule that fails, if it needs fewer runs than the others. A witness of all rules would
    /// show a difference between runs that is beside the point.
    fn with_fewer_runs(
        &self,
        report: Report,
        portfolio: &Portfolio,
        options: &CheckOptions,
        limits: &Limits,
    ) -> Result<Report> {
        let failed: Vec<_> = report.blame.iter().flat_map(Blame::rules).collect();
        let is_it =
            |rule: &&Rule| failed == [(rule.name(), rule.line())] && rule.spec().arity() < report.copies;
        let Some(rule) = self.rules.iter().find(is_it) else { return Ok(report) };
        match self.of_rule(rule, limits).and_then(|alone| alone.decide(portfolio, options, limits)) {
            Ok(alone) if alone.verdict == Verdict::Violated => Ok(alone),
            Err(error) if !matches!(error.kind(), ErrorKind::Limit(_)) => Err(error),
            _ => Ok(report),
        }
    }

    fn of_rule(&self, rule: &Rule, limits: &Limits) -> Result<Self> {
        limits.tell(|| format!("checking {rule}"));
        let formula = rule.spec().formula().cloned();
        let claim =
            formula.clone().map_or_else(|| Claim::new(rule.spec(), limits), |own| Ok(Claim::Formula(own)))?;
        let composition = Composition::new(claim, self.contract.as_ref(), &self.composition.circuit, limits)?;
        Ok(Self {
            composition,
            contract: None,
            rules: vec![rule.clone()],
            formula,
            secrets: Vec::new(),
            assumed: None,
            unobserved: 0,
        })
    }

    /// The report of the first rule that fails. If some stay open, it names the first, with the least depth.
    fn decide_each_rule(
        &self,
        portfolio: &Portfolio,
        options: &CheckOptions,
        limits: &Limits,
    ) -> Result<Report> {
        let mut whole = self.report(portfolio);
        for rule in &self.rules {
            let stopped =
                match self.of_rule(rule, limits).and_then(|alone| alone.decide(portfolio, options, limits)) {
                    Ok(report) if report.verdict == Verdict::Violated => return Ok(report),
                    Ok(report) => report.stopped,
                    Err(limit) if matches!(limit.kind(), ErrorKind::Limit(_)) => Some((0, limit)),
                    Err(error) => return Err(error),
                };
            if let Some((depth, limit)) = stopped {
                let (least, _) =
                    whole.stopped.get_or_insert((depth, limit.with_remark(format!("{rule} is open"))));
                (*least, whole.verdict) = (depth.min(*least), Verdict::Undecided);
            }
        }
        Ok(whole)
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

    fn vacuity(&self, portfolio: Portfolio, limits: &Limits) -> Result<Findings> {
        limits.tell(|| "looking for vacuity".to_owned());
        let mut search = Search::new(&self.composition.circuit, self.contract.as_ref(), &portfolio, limits);
        search.expect_a_run()?;
        self.assumed.iter().for_each(|part| search.found(VacuityKind::Circular, part.clone(), None));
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
        if search.findings.reasons.is_empty() {
            search.expect_the_design_to_matter(&self.composition.claim)?;
        }
        Ok(search.findings)
    }

    /// Existential rules have runs of their own, so one of them has none if they have none together.
    fn unmet_rules(
        &self,
        portfolio: &Portfolio,
        options: &CheckOptions,
        limits: &Limits,
    ) -> Result<Option<Blame>> {
        let mut unmet = Vec::new();
        for rule in &self.rules {
            let alone = self.of_rule(rule, limits)?.decide(portfolio, options, limits)?;
            unmet.extend((alone.verdict == Verdict::Violated).then_some(rule));
        }
        Ok(Blame::of(unmet, false))
    }
}
