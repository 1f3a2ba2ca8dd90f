//! Short formulas: for an automaton, and for a longer formula.

#[expect(dead_code, reason = "parts of it are for shortening formulas")]
mod effort;
mod recover;
#[expect(dead_code, reason = "parts of it are for shortening formulas")]
mod write;

use std::fmt;

use effort::Effort;
use ksafe_core::{Error, ErrorKind, Limit, Limits, Note, Result, Terms};
use ksafe_parser::{Dialect, ParseOptions};
use serde::{Serialize, Serializer};
use serde_json::json;
use write::{Draft, Pool, size_of_text, variables};

use crate::automaton::Automaton;
use crate::spec::Spec;

/// A short policy in the native dialect, which has been proved to be the property that it was made from.
///
/// It displays as its text, and serialises as `{"formula": ..., "size": ..., "notes": [...]}`.
#[derive(Clone, Debug)]
pub struct Simplified {
    text: String,
    spec: Spec,
    notes: Vec<Note>,
}

impl Simplified {
    /// The policy: any definitions, and then one rule a line. The wording may change between releases.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text as it is read back.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// What was learned on the way, such as which rules follow from others.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The names, numbers and operators of the text, without its quantifiers and the names of its rules.
    pub fn size(&self) -> u64 {
        size_of_text(&self.text)
    }
}

impl fmt::Display for Simplified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Serialize for Simplified {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let notes: Vec<&str> = self.notes.iter().map(|note| &**note).collect();
        json!({ "formula": self.text, "size": self.size(), "notes": notes }).serialize(serializer)
    }
}

fn not_proved() -> Error {
    Error::new(
        ErrorKind::External,
        "the formula that was found is not the same property, so there is none to give",
    )
    .with_remark("this is a bug; please report it")
}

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
        let limits = &limits.started();
        recovered(&Spec::from(self.clone()).compile(limits)?, limits)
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
    let draft = |body| Draft { name: None, variables: variables(canonical.arity()), body };
    let rules: Vec<Draft> = bodies.into_iter().map(draft).collect();
    let text = pool.policy_text("forall", &rules, true);
    limits.tell(|| format!("proving {} rules of size {}", rules.len(), size_of_text(&text)));
    let spec = Spec::parse_with(&text, &ParseOptions::default().with_dialect(Dialect::Native), limits)?;
    if !spec.compile(limits)?.equals(canonical, limits)? {
        return Err(not_proved());
    }
    Ok(Simplified { text, spec, notes: Vec::new() })
}

impl Spec {
    /// A short formula for the same property: [`Automaton::to_formula`] of its canonical automaton.
    pub fn simplify(&self, limits: &Limits) -> Result<Simplified> {
        let limits = &limits.started();
        recovered(&self.compile(limits)?, limits)
    }
}
