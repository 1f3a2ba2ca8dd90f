//! HOA v1. Each BDD node is an alias, so labels grow with the BDD and not with its paths.

use std::io::{self, Write};

use ksafe_core::Acceptance;
use ksafe_symbolic::{GuardId, GuardNode, Outline};

fn label(guard: GuardId) -> String {
    match guard {
        GuardId::FALSE => "f".to_owned(),
        GuardId::TRUE => "t".to_owned(),
        _ => format!("@g{}", guard.index() - 2),
    }
}

/// The marked states of a canonical automaton are a sink, so it is a Büchi automaton of the violations as it
/// stands. Any other says in a header that they are final states.
pub(super) fn write(outline: &Outline, is_canonical: bool, out: &mut dyn Write) -> io::Result<()> {
    let (arity, edges, is_monitor) = (outline.arity, &outline.edges, outline.acceptance == Acceptance::NoRun);
    writeln!(out, "HOA: v1\ntool: \"ksafe\"\nksafe-arity: {arity}")?;
    if !is_canonical && !is_monitor {
        writeln!(out, "ksafe-finite: 1")?;
    }
    writeln!(out, "States: {}", outline.accepting.len())?;
    outline.initial.iter().try_for_each(|state| writeln!(out, "Start: {state}"))?;
    write!(out, "AP: {}", outline.propositions.len() * arity)?;
    for (_, name) in outline.propositions.iter() {
        let name = name.replace('\\', "\\\\").replace('"', "\\\"");
        (0..arity).try_for_each(|trace| write!(out, " \"{name}_{trace}\""))?;
    }
    let (name, condition) = if is_monitor { ("all", "0 t") } else { ("Buchi", "1 Inf(0)") };
    writeln!(out, "\nacc-name: {name}\nAcceptance: {condition}")?;
    let more = if outline.is_dfa { " deterministic complete" } else { "" };
    writeln!(out, "properties: trans-labels explicit-labels state-acc{more}")?;
    for (guard, node) in edges.guards().iter() {
        let GuardNode::Test { prop, trace, low, high } = node else { continue };
        let (name, ap) = (label(guard), prop.index() * arity + trace);
        match (low, high) {
            (GuardId::FALSE, GuardId::TRUE) => writeln!(out, "Alias: {name} {ap}"),
            (GuardId::TRUE, GuardId::FALSE) => writeln!(out, "Alias: {name} !{ap}"),
            (GuardId::FALSE, _) => writeln!(out, "Alias: {name} {ap}&{}", label(high)),
            (_, GuardId::FALSE) => writeln!(out, "Alias: {name} !{ap}&{}", label(low)),
            _ => writeln!(out, "Alias: {name} {ap}&{} | !{ap}&{}", label(high), label(low)),
        }?;
    }
    writeln!(out, "--BODY--")?;
    for state in outline.states() {
        let remark = match (outline.accepting[state.index()] && !is_monitor, is_canonical) {
            (true, true) => " \"violated\" {0}",
            (true, false) => " {0}",
            (false, true) if edges.of(state).all(|edge| edge.target == state) => " \"safe\"",
            (false, _) => "",
        };
        writeln!(out, "State: {state}{remark}")?;
        edges.of(state).try_for_each(|edge| writeln!(out, "[{}] {}", label(edge.guard), edge.target))?;
    }
    writeln!(out, "--END--")
}
