//! Short formulas, for an automaton and for a longer formula, and what is built on them.
//!
//! | Part | Holds |
//! |---|---|
//! | `effort` | the budget, which counts steps |
//! | `write` | terms while they are worked on, and their text |
//! | `recover` | from an automaton to rules |
//! | `shrink` | from rules to shorter rules |
//! | `rewrite` | from a formula's text to rules, and back |
//! | `pin` | the text of a snapshot |
//! | `difference` | the account of how two policies differ |
//!
//! The searches may be wrong without harm, since each result is read back from its text and proved.

mod difference;
mod effort;
mod pin;
mod recover;
mod rewrite;
mod shrink;
mod simplified;
mod write;

pub use difference::{ChangedRule, Difference, Relation};
use effort::Effort;
use ksafe_core::{Error, ErrorKind, Limit, Limits, Result, Terms};
use ksafe_parser::{Dialect, ParseOptions};
use shrink::{Entry, shrink};
pub use simplified::Simplified;
use simplified::not_proved;
use write::{Draft, Pool, size_of_text, variables};

use crate::automaton::Automaton;
use crate::spec::Spec;

/// Rules that come from an automaton are nearly as short as they get, so shortening them has only one part in
/// so many of the effort.
const PARTS_TO_POLISH: u64 = 12;

impl Automaton {
    /// A short formula for the property, over its minimal number of traces. The text is compiled and
    /// compared with the automaton before it is returned.
    ///
    /// If the automaton counts, no formula exists: that is [`ErrorKind::Unsupported`], with a
    /// [witness](Error::witness). If none is found within [`Limit::Effort`], that limit is the error.
    ///
    /// ```
    /// let policy = ksafe::compile("forall p, q. G(H(i[0..7]_p = i[0..7]_q) -> (o_p -> o_q))")?;
    /// let formula = policy.to_formula(&ksafe::Limits::default())?;
    /// assert_eq!(formula.text(), "forall x, y. (o_x = o_y) W (i[0..7]_x != i[0..7]_y)\n");
    /// # Ok::<(), ksafe::Error>(())
    /// ```
    pub fn to_formula(&self, limits: &Limits) -> Result<Simplified> {
        Spec::from(self.clone()).simplify(limits)
    }
}

impl Spec {
    /// A short formula for the same property.
    ///
    /// For an automaton, it is [`Automaton::to_formula`] of the canonical one. A formula, safety or not, is
    /// shortened without its automaton, by changes that are each proved. It keeps its definitions and the
    /// names of its rules, and never gets longer. [`Limit::Effort`] then only ends the search early.
    ///
    /// ```
    /// let policy = ksafe::Spec::parse(
    ///     "rule soon: forall x. G(req_x -> (ack_x | X ack_x | X X ack_x));
    ///      rule ever: forall x. G(req_x -> F ack_x);",
    /// )?;
    /// let short = policy.simplify(&ksafe::Limits::default())?;
    /// assert_eq!(short.text(), "rule soon: forall x. G(req_x -> F[0..2] ack_x);\n");
    /// assert_eq!(&*short.notes()[0], "rule `ever` (line 2) follows from rule `soon` (line 1)");
    /// # Ok::<(), ksafe::Error>(())
    /// ```
    pub fn simplify(&self, limits: &Limits) -> Result<Simplified> {
        let limits = &limits.started();
        match self.formula() {
            Some(formula) => rewrite::rewritten(self, formula, limits),
            None => recovered(&self.compile(limits)?, limits),
        }
    }
}

fn recovered(canonical: &Automaton, limits: &Limits) -> Result<Simplified> {
    let mut pool = Pool::new(Terms::new(), canonical.propositions().clone());
    let bodies = recover::rules(canonical.dfa(), &mut pool, &Effort::new(limits, 1)).map_err(|error| {
        match error.kind() == ErrorKind::Limit(Limit::Effort) {
            true => Error::new(
                error.kind(),
                format!("no formula was found, though there may be one: {}", error.message()),
            ),
            false => error,
        }
    })?;
    let arity = canonical.arity();
    let draft = |pool: &mut Pool, body| Draft {
        name: None,
        variables: variables(arity),
        body: pool.by_first_mention(body, arity),
    };
    let entry = |(origin, body)| Entry { draft: draft(&mut pool, body), origin, label: None };
    let mut rules: Vec<Entry> = bodies.into_iter().enumerate().map(entry).collect();
    if canonical.state_count() > 1 {
        rules = shrink(&mut pool, rules, false, &Effort::new(limits, PARTS_TO_POLISH))?.rules;
    }
    let mut rules: Vec<Draft> = rules.into_iter().map(|rule| draft(&mut pool, rule.draft.body)).collect();
    // The order should not tell how the rules were found, so that a change to one leaves the others in place.
    rules.sort_by_cached_key(|rule| {
        (pool.subject(rule.body).to_owned(), pool.size(rule.body), pool.body_text(rule, 200))
    });
    let text = pool.policy_text("forall", &rules, true);
    limits.tell(|| format!("proving {} rules of size {}", rules.len(), size_of_text(&text)));
    let spec = Spec::parse_with(&text, &ParseOptions::default().with_dialect(Dialect::Native), limits)?;
    if !spec.compile(limits)?.equals(canonical, limits)? {
        return Err(not_proved());
    }
    Ok(Simplified::new(text, spec, None, Vec::new()))
}
