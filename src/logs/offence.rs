//! A violation, with what leads from it to its cause: the files, the lines, the rules and more signals.

use std::fmt;

use ksafe_core::{Limits, Prop, Propositions, Result, Trace, TraceSet, has_bit};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::monitor::{Brief, Panel, Selection, Violation};
use crate::{Blame, Spec};

/// Longer traces are cheaper to run through each rule's automata than to unroll.
const UNROLLED_STEPS: usize = 64;

/// The rules that a bad prefix fails, if the policy has rules.
pub(super) fn blame(spec: &Spec, set: &TraceSet, limits: &Limits) -> Result<Option<Blame>> {
    let mut alone = Vec::new();
    for rule in spec.rules().iter().filter(|_| set.step_count() > UNROLLED_STEPS) {
        let brief = Brief { spec: rule.spec(), automaton: None, arity: None, shown: &Propositions::new() };
        let mut panel = Panel::new(&brief, &mut Vec::new(), limits)?;
        panel.add_traces(set.over(panel.propositions().0).traces().to_vec())?;
        alone.extend(panel.has_violation().then_some(rule));
    }
    if alone.is_empty() { spec.blame(set, limits) } else { Ok(Blame::of(alone, false)) }
}

/// Adds the keys of a blame to a JSON object.
pub(super) fn add_blame(answer: &mut Value, blame: Option<&Blame>) {
    if let (Value::Object(answer), Value::Object(keys)) = (answer, json!(blame)) {
        answer.extend(keys);
    }
}

/// A violation in a log.
///
/// It displays and serialises as `ksafe monitor` reports it.
#[derive(Clone, Debug)]
pub struct Offence {
    violation: Violation,
    selection: Selection,
    blame: Option<Blame>,
    /// The bits of the witness that are unknown in the log, which only shown signals can be.
    unknown: Option<TraceSet>,
}

impl Offence {
    /// The last `shown` propositions of the witness each have a further bit, which says that they are unknown.
    pub(super) fn new(
        violation: &Violation,
        shown: usize,
        selection: Selection,
        blame: Option<Blame>,
    ) -> Self {
        let (witness, propositions) = (violation.witness(), violation.witness().propositions());
        let with_bits = |props: std::ops::Range<usize>, offset: usize| {
            let moved = |given: &Trace| {
                let mut trace = Trace::new(propositions.len());
                for step in given.steps() {
                    trace.push_props(
                        props.clone().filter(|index| has_bit(step, Prop::new(index + offset))).map(Prop::new),
                    );
                }
                trace
            };
            TraceSet::new(propositions.clone(), witness.traces().iter().map(moved).collect())
        };
        let all = propositions.len();
        let has_bits =
            |set: &TraceSet| set.traces().iter().flat_map(Trace::steps).flatten().any(|&word| word != 0);
        let unknown = (shown > 0).then(|| with_bits(all - shown..all, shown)).filter(has_bits);
        let violation =
            if shown > 0 { violation.with_witness(with_bits(0..all, 0)) } else { violation.clone() };
        Self { violation, selection, blame, unknown }
    }

    /// The traces and the position.
    pub fn violation(&self) -> &Violation {
        &self.violation
    }

    /// For each of those traces its file and name, if it has one.
    pub fn names(&self) -> impl ExactSizeIterator<Item = Option<&str>> {
        self.selection.names.iter().map(Option::as_deref)
    }

    /// The table that it displays: the steps that matter, each with its place in the log.
    pub fn table(&self) -> ksafe_core::Table<'_> {
        self.selection.table(self.violation.witness(), self.unknown.as_ref(), self.violation.related_from())
    }

    /// The rules that fail, if the policy has rules.
    pub fn blame(&self) -> Option<&Blame> {
        self.blame.as_ref()
    }
}

impl fmt::Display for Offence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { violation, selection, blame, unknown } = self;
        write!(f, "violation by {} at position {}", selection.phrase(), violation.position())?;
        blame.iter().try_for_each(|blame| write!(f, ": {blame}"))?;
        writeln!(f)?;
        selection.show(violation.witness(), unknown.as_ref(), violation.related_from(), f)
    }
}

impl Serialize for Offence {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut answer = json!(self.violation);
        answer["names"] = json!(self.selection.names);
        answer["places"] = self.selection.places(self.violation.witness());
        answer["related_from"] = json!(self.violation.related_from());
        self.unknown.iter().for_each(|unknown| answer["unknown"] = json!(unknown));
        add_blame(&mut answer, self.blame());
        answer.serialize(serializer)
    }
}
