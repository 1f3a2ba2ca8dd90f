//! The text that stands for a property in a snapshot.

use ksafe_core::{ErrorKind, Limit, Limits, Result};
use ksafe_parser::Dialect;

use crate::spec::Spec;
use crate::stable::diagram_text;

/// The stable text serves where it is short enough to read: up to so many states, nodes of a guard, and bytes.
const READABLE: (usize, u64, usize) = (64, 200, 8192);

impl Spec {
    /// A text to keep under review, which [`parse`](Self::parse) reads back as the same property.
    ///
    /// It is the [short formula](Self::simplify). If an automaton has none, or none is found, it is the stable
    /// text if that is short, and else the automaton's diagrams as JSON, which are linear in its size. Later
    /// releases read it, and may write another.
    pub fn to_snapshot(&self, limits: &Limits) -> Result<String> {
        let limits = &limits.started();
        if let Some(formula) = self.formula() {
            // A text may need a design for its widths and patterns, or be taken for another dialect.
            let stands_alone = |text: &&str| {
                let alone = Self::parse_with(text, &Default::default(), limits);
                alone.is_ok_and(|alone| {
                    alone.dialect() == Some(Dialect::Native) && alone.propositions() == self.propositions()
                })
            };
            let text =
                self.written().map(|written| written.0).filter(|_| self.dialect() == Some(Dialect::Native));
            let own = if text.filter(stands_alone).is_some() { self.clone() } else { formula.clone().into() };
            return own.simplify(limits).map(|short| short.to_string());
        }
        match Limits::unless_cramped(self.simplify(limits)) {
            Ok(Some(short)) => return Ok(short.to_string()),
            Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
            _ => {}
        }
        let ((states, nodes, bytes), automaton) = (READABLE, self.compile(limits)?);
        let text = match automaton.state_count() <= states {
            true => limits.attempt([(Limit::GuardSize, nodes)], |small| automaton.to_text(small))?,
            false => None,
        };
        text.filter(|text| text.len() <= bytes).map_or_else(|| diagram_text(automaton.dfa()), Ok)
    }
}
