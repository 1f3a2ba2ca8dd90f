//! A monitor as a synthesisable Verilog-2001 module.

use std::io::{self, Write};

use ksafe_symbolic::{Choice, GuardNode};

use super::netlist::{self, Names};
use crate::Automaton;

pub(super) fn write(automaton: &Automaton, out: &mut dyn Write) -> io::Result<()> {
    let dfa = automaton.dfa();
    let names = Names::new(dfa);
    let bits = automaton.state_bits();
    let range = format!("[{}:0]", bits - 1);
    let number = |state| format!("{bits}'d{state}");
    let guard = |guard| names.guard(guard, ["1'b0", "1'b1"]);
    let decision = |decision| names.decision(decision, number);

    netlist::write_summary(automaton, "// ", out)?;
    writeln!(out, "// Each rising edge of clk ends a step. An edge with rst high returns to state 0.")?;
    // The file may have any name.
    writeln!(out, "/* verilator lint_off DECLFILENAME */\nmodule ksafe_monitor (")?;
    writeln!(out, "/* verilator lint_on DECLFILENAME */\n  input wire clk,\n  input wire rst,")?;
    for (prop, trace) in netlist::inputs(dfa) {
        writeln!(out, "  input wire {},{}", names.input(prop, trace), names.remark(prop, "// "))?;
    }
    writeln!(out, "  output wire violation\n);\n  reg {range} state = {};", number(dfa.initial()))?;
    for (id, node) in netlist::tested_guards(dfa) {
        if let GuardNode::Test { prop, trace, low, high } = node {
            writeln!(
                out,
                "  wire {} = {} ? {} : {};",
                guard(id),
                names.input(prop, trace),
                guard(high),
                guard(low)
            )?;
        }
    }
    for id in dfa.decisions() {
        let Choice::Branch(mut branches) = dfa.choice(id) else { continue };
        write!(out, "  wire {range} {} =", decision(id))?;
        while let Some((when, next)) = branches.next() {
            match branches.len() {
                0 => writeln!(out, " {};", decision(next))?,
                _ => write!(out, " {} ? {} :", guard(when), decision(next))?,
            }
        }
    }
    writeln!(out, "  wire {range} successors [0:{}];", dfa.state_count() - 1)?;
    for state in dfa.states() {
        writeln!(out, "  assign successors[{state}] = {};", decision(dfa.decision(state)))?;
    }
    writeln!(out, "  wire {range} successor = successors[state];")?;
    match automaton.violation() {
        Some(sink) => writeln!(out, "  assign violation = successor == {};", number(sink))?,
        None => writeln!(out, "  assign violation = 1'b0;")?,
    }
    writeln!(out, "  always @(posedge clk) state <= rst ? {} : successor;\nendmodule", number(dfa.initial()))
}
