//! Why the answer to a comparison may say less than it seems to.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ksafe_core::{ErrorKind, Limit, Limits, Note, Result, printable};
use ksafe_parser::split_bit;

use super::{Comparison, Spec};

/// The counted work of one question, which is some hundredths of a second. What is plainly true or false takes less.
const WORK: u64 = 1 << 18;

impl Comparison {
    /// What to tell the user beside the answer about `a` and `b`, the two sides in their order.
    ///
    /// After a yes, a short search finds out whether one side is true of no traces or of all. After a no, a name may
    /// be one bit on one side and a bus on the other.
    pub fn caveats(&self, a: &Spec, b: &Spec, limits: &Limits) -> Result<Vec<Note>> {
        let caveat = match self.holds() {
            true if is_proved(a, &Spec::parse("forall x. false")?, limits)? => {
                Some("the answer is vacuous: no traces satisfy A".to_owned())
            }
            true if is_proved(&Spec::parse("forall x. true")?, b, limits)? => {
                Some("the answer is vacuous: all traces satisfy B".to_owned())
            }
            true => None,
            false => [(a, b, "A"), (b, a, "B")].into_iter().find_map(|(narrow, wide, side)| {
                let name = printable(bit_or_bus(narrow, wide)?);
                let option = limits.option_name("ParseOptions::with_signals");
                Some(format!(
                    "`{name}` is one bit in {side}, and a bus on the other side; {option} gives the widths"
                ))
            }),
        };
        Ok(caveat.into_iter().map(Note::from).collect())
    }
}

/// Whether the implication is proved within a fixed amount of work.
fn is_proved(from: &Spec, to: &Spec, limits: &Limits) -> Result<bool> {
    let (spent, enough) = (AtomicU64::new(0), limits.exceeded(Limit::Effort));
    let meter = move |work| if spent.fetch_add(work, Relaxed) < WORK { Ok(()) } else { Err(enough.clone()) };
    match from.property().escape_from(to.property(), &limits.clone().with_meter(meter)) {
        // The answer stands, whatever runs out here.
        Err(error) if matches!(error.kind(), ErrorKind::Limit(_)) => Ok(false),
        escape => escape.map(|escape| escape.is_none()),
    }
}

/// A name that is one proposition of `narrow`, and only the stem of some of `wide`.
fn bit_or_bus<'s>(narrow: &Spec, wide: &'s Spec) -> Option<&'s str> {
    let mut stems = wide.propositions().iter().filter_map(|(_, bit)| Some(split_bit(bit)?.0));
    stems.find(|stem| narrow.propositions().get(stem).is_some() && wide.propositions().get(stem).is_none())
}
