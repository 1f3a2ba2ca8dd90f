//! A monitor as a module for NuSMV and nuXmv.

use std::io::{self, Write};

use ksafe_symbolic::{Choice, GuardNode};

use super::netlist::{self, Names};
use crate::Automaton;

pub(super) fn write(automaton: &Automaton, out: &mut dyn Write) -> io::Result<()> {
    let dfa = automaton.dfa();
    let names = Names::new(dfa);
    let guard = |guard| names.guard(guard, ["FALSE", "TRUE"]);
    let decision = |decision| names.decision(decision, |state| state.to_string());
    let inputs: Vec<String> = netlist::inputs(dfa).map(|(prop, trace)| names.input(prop, trace)).collect();
    let parameters = if inputs.is_empty() { String::new() } else { format!("({})", inputs.join(", ")) };

    netlist::write_summary(automaton, "-- ", out)?;
    writeln!(out, "MODULE ksafe_monitor{parameters}")?;
    // NuSMV takes a variable with one value for a constant, and refuses to assign it.
    writeln!(out, "VAR\n  state : 0..{};\nDEFINE", dfa.state_count().max(2) - 1)?;
    for (id, node) in netlist::tested_guards(dfa) {
        if let GuardNode::Test { prop, trace, low, high } = node {
            let test = names.input(prop, trace);
            writeln!(out, "  {} := case {test} : {}; TRUE : {}; esac;", guard(id), guard(high), guard(low))?;
        }
    }
    for id in dfa.decisions() {
        if let Choice::Branch(branches) = dfa.choice(id) {
            write_cases(&decision(id), " ", branches.map(|(when, next)| (guard(when), decision(next))), out)?;
        }
    }
    let by_state = dfa.states().map(|state| (format!("state = {state}"), decision(dfa.decision(state))));
    write_cases("successor", "\n    ", by_state, out)?;
    match automaton.violation() {
        Some(sink) => writeln!(out, "  violation := successor = {sink};")?,
        None => writeln!(out, "  violation := FALSE;")?,
    }
    writeln!(out, "ASSIGN\n  init(state) := 0;\n  next(state) := successor;")?;

    writeln!(
        out,
        "\n-- Replace these free inputs by the signals of copies of your system.\nMODULE main\nVAR"
    )?;
    for ((prop, _), input) in netlist::inputs(dfa).zip(&inputs) {
        writeln!(out, "  {input} : boolean;{}", names.remark(prop, "-- "))?;
    }
    writeln!(out, "  monitor : ksafe_monitor{parameters};\nINVARSPEC !monitor.violation;")
}

/// Defines `name` by cases that cover everything, so that the last needs no condition.
fn write_cases(
    name: &str,
    separator: &str,
    cases: impl ExactSizeIterator<Item = (String, String)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let last = cases.len() - 1;
    write!(out, "  {name} := case")?;
    for (index, (condition, value)) in cases.enumerate() {
        write!(out, "{separator}{} : {value};", if index == last { "TRUE" } else { &condition })?;
    }
    writeln!(out, "{separator}esac;")
}
