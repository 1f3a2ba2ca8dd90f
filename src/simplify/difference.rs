//! An account of how two policies differ: which is stronger, which rules came and went, and traces that
//! tell them apart.
//!
//! The verdict is that of [`Spec::equivalent`]. The rest is found within a part of the effort, and what is
//! not found there is left out, so the account never costs the verdict.

use std::fmt;

use ksafe_core::{ErrorKind, Formula, Limit, Limits, Propositions, Result, TermId, Terms};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::effort::Effort;
use super::rewrite::rules_of;
use super::shrink::Judge;
use super::write::Pool;
use crate::spec::{Comparison, Side, Spec};

/// Each part of the account gets one part in so many of the effort.
const PARTS: u64 = 8;
/// A rule is shown up to so many bytes, and so many rules of each side.
const MOST_BYTES: usize = 300;
const MOST_SHOWN: usize = 20;

/// What the second policy is to the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Relation {
    /// They allow the same sets of traces.
    Same,
    /// It allows fewer.
    Stronger,
    /// It allows more.
    Weaker,
    /// Each allows some that the other does not.
    Incomparable,
    /// They differ, and only one direction was decided.
    Different,
}

/// A rule of one policy to which no rule of the other is equivalent.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ChangedRule {
    /// Its name, if it has one, and its body. A long one is cut off.
    pub text: String,
    /// Whether it was proved to follow from the other policy all the same.
    pub follows: bool,
}

/// The answer of [`Spec::difference`].
///
/// It displays and serialises as its [`Comparison`] does, with the account added.
#[derive(Clone, Debug)]
#[must_use]
pub struct Difference {
    comparison: Comparison,
    relation: Relation,
    opposite: Option<Comparison>,
    rules: Option<[Vec<ChangedRule>; 2]>,
}

impl Difference {
    /// The verdict, with a least witness.
    pub fn comparison(&self) -> &Comparison {
        &self.comparison
    }

    /// What the second policy is to the first.
    pub fn relation(&self) -> Relation {
        self.relation
    }

    /// If they are incomparable: the comparison whose witness violates the other side.
    pub fn opposite(&self) -> Option<&Comparison> {
        self.opposite.as_ref()
    }

    /// The rules that only this side has: those that went for the first, and those that came for the second.
    /// An automaton's rules are those of its formula. `None` if the two are the same, or a side has no formula.
    pub fn rules_only_in(&self, side: Side) -> Option<&[ChangedRule]> {
        self.rules.as_ref().map(|rules| &rules[side as usize][..])
    }

    /// Says in the text where a side came from, such as its file.
    pub fn with_origin(mut self, side: Side, origin: &str) -> Self {
        self.comparison = self.comparison.with_origin(side, origin);
        self
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.comparison.fmt(f)?;
        let (satisfied, violated) =
            if self.comparison.violated() == Some(Side::First) { ("B", "A") } else { ("A", "B") };
        match (self.relation, &self.opposite) {
            (Relation::Same, _) => return Ok(()),
            (Relation::Stronger, _) => writeln!(f, "\nB is stronger: it implies A")?,
            (Relation::Weaker, _) => writeln!(f, "\nB is weaker: A implies it")?,
            (_, Some(opposite)) => {
                let blame = opposite.blame().map(|blame| format!(", whose {blame}")).unwrap_or_default();
                writeln!(
                    f,
                    "\nneither is stronger: this set satisfies {violated} and violates {satisfied}{blame}\n"
                )?;
                opposite.witness().iter().try_for_each(|witness| write!(f, "{witness}"))?;
            }
            (_, None) => writeln!(f, "\nwhether {violated} implies {satisfied} was not decided")?,
        }
        for (rules, (own, sign, other)) in self.rules.iter().flatten().zip([("A", '-', "B"), ("B", '+', "A")])
        {
            if !rules.is_empty() {
                writeln!(f, "\nonly in {own}:")?;
            }
            for rule in rules.iter().take(MOST_SHOWN) {
                let remark = if rule.follows { format!("  (follows from {other})") } else { String::new() };
                writeln!(f, "  {sign} {}{remark}", rule.text)?;
            }
            if rules.len() > MOST_SHOWN {
                writeln!(f, "  and {} more", rules.len() - MOST_SHOWN)?;
            }
        }
        Ok(())
    }
}

impl Serialize for Difference {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut report = json!(self.comparison);
        if self.relation != Relation::Same {
            report["relation"] = json!(self.relation);
        }
        self.opposite.iter().for_each(|opposite| report["opposite_witness"] = json!(opposite.witness()));
        if let Some([went, came]) = &self.rules {
            (report["only_in_a"], report["only_in_b"]) = (json!(went), json!(came));
        }
        report.serialize(serializer)
    }
}

/// `None` if the work ran out of anything, or there is nothing to find. Being cancelled stays an error.
fn if_possible<T>(outcome: Result<Option<T>>) -> Result<Option<T>> {
    match outcome {
        Err(error) if matches!(error.kind(), ErrorKind::Limit(_) | ErrorKind::Unsupported) => Ok(None),
        outcome => outcome,
    }
}

impl Spec {
    /// [`equivalent`](Self::equivalent), and for a no an account of how `other` differs.
    ///
    /// ```
    /// use ksafe::{Limits, Relation, Side, Spec};
    ///
    /// let old = Spec::parse("forall x. G a_x & G(b_x -> X c_x)")?;
    /// let new = Spec::parse("forall x. G(!b_x | X c_x)")?;
    /// let difference = old.difference(&new, &Limits::default())?;
    /// assert_eq!(difference.relation(), Relation::Weaker);
    /// assert_eq!(difference.rules_only_in(Side::First).unwrap()[0].text, "G a_x");
    /// # Ok::<(), ksafe::Error>(())
    /// ```
    pub fn difference(&self, other: &Self, limits: &Limits) -> Result<Difference> {
        let limits = &limits.started();
        let comparison = self.equivalent(other, limits)?;
        let Some(violated) = comparison.violated() else {
            return Ok(Difference { comparison, relation: Relation::Same, opposite: None, rules: None });
        };
        let (from, to, relation) = if violated == Side::First {
            (self, other, Relation::Weaker)
        } else {
            (other, self, Relation::Stronger)
        };
        let effort = Effort::new(limits, PARTS);
        let opposite = if_possible(effort.solving(effort.left(), |limits| from.implies(to, limits)))?;
        let relation = match &opposite {
            None => Relation::Different,
            Some(opposite) if opposite.holds() => relation,
            Some(_) => Relation::Incomparable,
        };
        let rules = if_possible(changed_rules([self, other], limits))?;
        Ok(Difference {
            comparison,
            relation,
            opposite: opposite.filter(|opposite| !opposite.holds()),
            rules,
        })
    }

    fn as_rules(&self, limits: &Limits) -> Result<Option<Vec<(String, Formula)>>> {
        if let Some(formula) = self.formula() {
            return rules_of(self, formula, MOST_BYTES, limits).map(Some);
        }
        let (effort, less) =
            (Effort::new(limits, PARTS), [(Limit::Effort, limits.get(Limit::Effort) / PARTS)]);
        let short = effort.solving(effort.left(), |limits| self.simplify(&limits.within(less)))?;
        short.map_or(Ok(None), |short| short.spec().as_rules(limits))
    }
}

fn changed_rules(sides: [&Spec; 2], limits: &Limits) -> Result<Option<[Vec<ChangedRule>; 2]>> {
    let Some(first) = sides[0].as_rules(limits)? else { return Ok(None) };
    let Some(second) = sides[1].as_rules(limits)? else { return Ok(None) };
    let arity = first.iter().chain(&second).map(|rule| rule.1.arity()).max().unwrap_or(1);
    let (mut pool, effort) = (Pool::new(Terms::new(), Propositions::new()), Effort::new(limits, PARTS));
    let bodies: [Vec<TermId>; 2] =
        [&first, &second].map(|rules| rules.iter().map(|rule| pool.import(&rule.1)).collect());
    let mut judge = Judge::new(&mut pool, &effort, arity, false)?;
    let mut changed = [Vec::new(), Vec::new()];
    for (side, rules) in [first, second].into_iter().enumerate() {
        let others = &bodies[1 - side];
        'rules: for ((text, _), &body) in
            rules.into_iter().zip(&bodies[side]).filter(|rule| !others.contains(rule.1))
        {
            for &other in others {
                if judge.can_replace(&[], &[body], other)? {
                    continue 'rules;
                }
            }
            changed[side].push(ChangedRule { text, follows: judge.follows(others, body)? });
        }
    }
    Ok(Some(changed))
}
