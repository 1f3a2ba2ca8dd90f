//! HOA v1. Each BDD node is an alias, so labels grow with the BDD and not with its paths.

use std::io::{self, Write};

use ksafe_symbolic::{Dfa, Edges, GuardId, GuardNode};

fn label(guard: GuardId) -> String {
    match guard {
        GuardId::FALSE => "f".to_owned(),
        GuardId::TRUE => "t".to_owned(),
        _ => format!("@g{}", guard.index() - 2),
    }
}

pub(super) fn write(dfa: &Dfa, edges: &Edges, out: &mut dyn Write) -> io::Result<()> {
    let arity = dfa.arity();
    writeln!(out, "HOA: v1\ntool: \"ksafe\"\nksafe-arity: {arity}\nStates: {}\nStart: 0", dfa.state_count())?;
    write!(out, "AP: {}", dfa.propositions().len() * arity)?;
    for (_, name) in dfa.propositions().iter() {
        let name = name.replace('\\', "\\\\").replace('"', "\\\"");
        (0..arity).try_for_each(|trace| write!(out, " \"{name}_{trace}\""))?;
    }
    writeln!(out, "\nacc-name: Buchi\nAcceptance: 1 Inf(0)")?;
    writeln!(out, "properties: trans-labels explicit-labels state-acc deterministic complete")?;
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
    for state in dfa.states() {
        let remark = match (dfa.is_accepting(state), dfa.is_sink(state)) {
            (true, _) => " \"violated\" {0}",
            (false, true) => " \"safe\"",
            (false, false) => "",
        };
        writeln!(out, "State: {state}{remark}")?;
        edges.of(state).try_for_each(|edge| writeln!(out, "[{}] {}", label(edge.guard), edge.target))?;
    }
    writeln!(out, "--END--")
}
