//! A monitor as binary AIGER, which is the form that ABC reads.

use std::io::{self, Write};

use super::netlist;
use crate::Automaton;
use crate::circuit::{Aig, Encoding, Leaf, Lit, add_monitor, write_aiger};

pub(super) fn write(automaton: &Automaton, out: &mut dyn Write) -> io::Result<()> {
    let dfa = automaton.dfa();
    let inputs: Vec<_> = netlist::inputs(dfa).collect();
    let mut aig = Aig::new();
    let mut lits = vec![Lit::FALSE; inputs.len()];
    inputs.iter().for_each(|&(prop, trace)| lits[prop.index() * dfa.arity() + trace] = aig.input());
    let monitor = add_monitor(&mut aig, automaton, |prop, trace| lits[prop.index() * dfa.arity() + trace]);
    write_aiger(out, Encoding::Binary, &aig, (monitor.violated, "violation"), |leaf| match leaf {
        Leaf::Input(index) => {
            Some(format!("{}_{}", dfa.propositions().name(inputs[index].0), inputs[index].1))
        }
        Leaf::Latch(bit) => Some(format!("state[{bit}]")),
    })?;
    writeln!(out, "c")?;
    netlist::write_summary(automaton, "", out)
}
