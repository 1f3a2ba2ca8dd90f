//! Properties made from other properties. Formulas stay formulas, and everything else is compiled.

use ksafe_core::{Error, Formula, Limit, Limits, Propositions, Quantifier, Result, Term, Terms};
use ksafe_symbolic::Fate;

use super::{Rule, Spec};
use crate::algebra::{Hiding, fates, hidden, renamed};

/// A formula whose propositions are all named or fixed.
fn substituted(formula: &Formula, fate: impl Fn(&str) -> Fate) -> Result<Formula> {
    let (mut names, mut terms) = (Propositions::new(), Terms::new());
    let copies = terms.append(formula.terms(), |prop, trace| match fate(formula.propositions().name(prop)) {
        Fate::Named(name) => Term::Atom(names.add(&name), trace),
        other => Term::Const(other == Fate::Fixed(true)),
    });
    Formula::new(
        formula.quantifier(),
        formula.traces().to_vec(),
        names,
        terms,
        copies[formula.body().index()],
    )
}

/// Each of the two gets trace variables of its own.
fn disjunction(formulas: [&Formula; 2]) -> Result<Formula> {
    let (mut traces, mut names, mut terms, mut bodies) =
        (Vec::new(), Propositions::new(), Terms::new(), Vec::new());
    for formula in formulas {
        if formula.quantifier() != Quantifier::Forall {
            return Err(Error::unsupported("only universal formulas can be combined"));
        }
        let atom =
            |prop, trace| Term::Atom(names.add(formula.propositions().name(prop)), traces.len() + trace);
        bodies.push(terms.append(formula.terms(), atom)[formula.body().index()]);
        for mut variable in formula.traces().iter().cloned() {
            while traces.contains(&variable) {
                variable.push('\'');
            }
            traces.push(variable);
        }
    }
    let body = terms.add(Term::Or(bodies.into()));
    Formula::new(Quantifier::Forall, traces, names, terms, body)
}

/// The algebra of properties, with the meanings that it has on [`Automaton`](crate::Automaton::and).
///
/// Formulas give a formula in linear time, and need not be safety; `and` and `or` take only universal ones. In all
/// other cases, and for `hide`, the operands are compiled, which fails for a formula that is not safety.
impl Spec {
    /// The sets of traces that satisfy both. If both are written as rules, it has the rules of both, and a second
    /// rule `r` becomes `r_2`. Otherwise it has no rules.
    pub fn and(&self, other: &Self, limits: &Limits) -> Result<Self> {
        let limits = &limits.started();
        let (Some(ours), Some(theirs)) = (self.formula(), other.formula()) else {
            return self.compile(limits)?.and(&other.compile(limits)?, limits).map(Self::from);
        };
        let has_rules = !self.rules.is_empty() && !other.rules.is_empty();
        let mut rules = if has_rules { [&self.rules[..], &other.rules].concat() } else { Vec::new() };
        Rule::name_apart(&mut rules);
        Ok(Self { rules, ..Formula::conjunction([ours, theirs])?.into() })
    }

    /// The sets of traces that satisfy one of the two, as a whole. The arities add up.
    pub fn or(&self, other: &Self, limits: &Limits) -> Result<Self> {
        let limits = &limits.started();
        let (Some(ours), Some(theirs)) = (self.formula(), other.formula()) else {
            return self.compile(limits)?.or(&other.compile(limits)?, limits).map(Self::from);
        };
        limits.admit(Limit::Quantifiers, ours.arity() + theirs.arity())?;
        disjunction([ours, theirs]).map(Self::from)
    }

    /// The same property of other names, given as `(old, new)`. See [`Automaton::rename`](crate::Automaton::rename).
    pub fn rename(
        &self,
        names: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
        limits: &Limits,
    ) -> Result<Self> {
        self.rewritten(&fates(self.propositions(), names, renamed)?, true, limits)
    }

    /// The property with constants for some propositions. See [`Automaton::fix`](crate::Automaton::fix).
    pub fn fix(
        &self,
        values: impl IntoIterator<Item = (impl AsRef<str>, bool)>,
        limits: &Limits,
    ) -> Result<Self> {
        self.rewritten(&fates(self.propositions(), values, |&value, _| Fate::Fixed(value))?, true, limits)
    }

    /// The property over the other propositions, at its minimal arity. See [`Hiding`].
    pub fn hide(
        &self,
        names: impl IntoIterator<Item: AsRef<str>>,
        hiding: Hiding,
        limits: &Limits,
    ) -> Result<Self> {
        let names = names.into_iter().map(|name| (name, hiding));
        self.rewritten(&fates(self.propositions(), names, hidden)?, false, limits)
    }

    fn rewritten(&self, fates: &[Fate], is_substitution: bool, limits: &Limits) -> Result<Self> {
        let fate = |name: &str| {
            self.propositions()
                .get(name)
                .map_or_else(|| Fate::Named(name.to_owned()), |prop| fates[prop.index()].clone())
        };
        let Some(formula) = self.formula().filter(|_| is_substitution) else {
            let (automaton, limits) = (self.compile(limits)?, &limits.started());
            let fates: Vec<Fate> = automaton.propositions().iter().map(|(_, name)| fate(name)).collect();
            return automaton.rewritten(&fates, limits).map(Self::from);
        };
        let mut rules = self.rules.clone();
        for rule in &mut rules {
            if let Some(formula) = rule.spec().formula() {
                rule.set_formula(substituted(formula, fate)?);
            }
        }
        Ok(Self { rules, ..substituted(formula, fate)?.into() })
    }
}
