//! The named rules of a policy, and which of them some traces fail.

use std::fmt;

use ksafe_core::{Formula, Limits, Result, TraceSet, printable};
use ksafe_parser::ParsedRule;
use rustc_hash::FxHashSet;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::Spec;

/// One `rule NAME: FORMULA;` of a policy.
#[derive(Clone, Debug)]
pub struct Rule {
    name: String,
    line: usize,
    spec: Spec,
}

impl Rule {
    pub(super) fn new(parsed: ParsedRule) -> Self {
        Self { name: parsed.name, line: parsed.line, spec: parsed.formula.into() }
    }

    /// Numbers the rules that have the name of an earlier one.
    pub(super) fn name_apart(rules: &mut [Self]) {
        let mut taken: FxHashSet<String> = rules.iter().map(|rule| rule.name.clone()).collect();
        let mut seen = FxHashSet::default();
        for rule in rules.iter_mut().filter(|rule| !seen.insert(rule.name.clone())) {
            let stem = rule.name.clone();
            for number in 2.. {
                rule.name = format!("{stem}_{number}");
                if taken.insert(rule.name.clone()) {
                    break;
                }
            }
        }
    }

    pub(super) fn set_formula(&mut self, formula: Formula) {
        self.spec = formula.into();
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The line on which it starts, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The rule alone, with its own quantifiers and propositions.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }
}

/// As in ``rule `cool` (line 6)``.
impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rule {}", cited(&self.name, self.line))
    }
}

fn cited(name: &str, line: usize) -> String {
    format!("`{}` (line {line})", printable(name))
}

/// The rules that are to blame for a violation. See [`Spec::blame`].
///
/// It displays as a clause, such as ``rule `cool` (line 6) fails``, and serialises as
/// `{"rules": [{"name": "cool", "line": 6}], "only_together": false}`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blame {
    rules: Vec<(String, usize)>,
    only_together: bool,
}

impl Blame {
    /// `None` if there are no rules.
    pub(crate) fn of<'a>(rules: impl IntoIterator<Item = &'a Rule>, only_together: bool) -> Option<Self> {
        let rules: Vec<_> = rules.into_iter().map(|rule| (rule.name.clone(), rule.line)).collect();
        (!rules.is_empty()).then_some(Self { rules, only_together })
    }

    /// The name and the line of each rule, in the order of the file.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = (&str, usize)> {
        self.rules.iter().map(|(name, line)| (&name[..], *line))
    }

    /// Whether no rule fails alone. Then these cannot all be kept any more, and none can be left out.
    pub fn only_together(&self) -> bool {
        self.only_together
    }
}

impl fmt::Display for Blame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cited: Vec<String> = self.rules().map(|(name, line)| cited(name, line)).collect();
        let how = if self.only_together { " only together" } else { "" };
        match &cited[..] {
            [others @ .., last] if !others.is_empty() => {
                write!(f, "rules {} and {last} fail{how}", others.join(", "))
            }
            one => write!(f, "rule {} fails", one.concat()),
        }
    }
}

impl Serialize for Blame {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let rules: Vec<_> = self.rules().map(|(name, line)| json!({ "name": name, "line": line })).collect();
        json!({ "rules": rules, "only_together": self.only_together }).serialize(serializer)
    }
}

impl Spec {
    /// The rules whose conjunction it is. There are none unless it was written as `rule NAME: FORMULA;`.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// The rules that these traces fail. `None` if it has no rules, or the traces fail none.
    ///
    /// Lassos fail the rules that they violate. Finite traces fail the rules of which they are a bad
    /// prefix; or else, if they are one of the whole, some rules together. Each rule costs one
    /// [`violating_tuple`](Self::violating_tuple), or two of [`membership`](Self::membership).
    pub fn blame(&self, set: &TraceSet, limits: &Limits) -> Result<Option<Blame>> {
        let limits = &limits.started();
        let mut alone = Vec::new();
        for rule in self.rules() {
            let fails = match set.loop_start() {
                Some(_) => rule.spec.violating_tuple(set, limits)?.is_some(),
                None => rule.spec.membership(set, limits)?.is_bad(),
            };
            alone.extend(fails.then_some(rule));
        }
        if !alone.is_empty() || set.loop_start().is_some() || self.rules.len() < 2 {
            return Ok(Blame::of(alone, false));
        }
        let are_bad = |rules: &[&Rule]| {
            let formulas = rules.iter().filter_map(|rule| rule.spec.formula());
            Ok(Self::from(Formula::conjunction(formulas)?).membership(set, limits)?.is_bad())
        };
        let mut needed: Vec<&Rule> = self.rules().iter().collect();
        if !are_bad(&needed)? {
            return Ok(None);
        }
        // More rules only make more prefixes bad, so a rule that was needed once stays needed.
        for place in (0..needed.len()).rev() {
            let rule = needed.remove(place);
            if !are_bad(&needed)? {
                needed.insert(place, rule);
            }
        }
        Ok(Blame::of(needed, true))
    }
}
