//! Traces as the protocol and the journal write them: each step is the list of names that hold.

use ksafe_core::{Propositions, Trace, TraceSet, has_bit};
use serde::Serialize;

/// By trace, then by step.
pub(super) type Named<Name> = Vec<Vec<Vec<Name>>>;

pub(super) fn json_line(value: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(value).expect("lists, strings and numbers always serialise");
    line.push(b'\n');
    line
}

pub(super) fn named(set: &TraceSet) -> Named<&str> {
    let names = |step: &[u64]| {
        set.propositions().iter().filter(|&(prop, _)| has_bit(step, prop)).map(|(_, name)| name).collect()
    };
    set.traces().iter().map(|trace| trace.steps().map(names).collect()).collect()
}

/// Fails, with the cause, if a name is not among the propositions.
pub(super) fn resolved(
    traces: &Named<impl AsRef<str>>,
    propositions: &Propositions,
) -> Result<TraceSet, String> {
    let mut resolved = vec![Trace::new(propositions.len()); traces.len()];
    for (trace, steps) in resolved.iter_mut().zip(traces) {
        for names in steps {
            let find = |name: &str| {
                propositions.get(name).ok_or_else(|| format!("{name:?} is not one of the propositions"))
            };
            trace.push_props(names.iter().map(|name| find(name.as_ref())).collect::<Result<Vec<_>, _>>()?);
        }
    }
    Ok(TraceSet::new(propositions.clone(), resolved))
}
