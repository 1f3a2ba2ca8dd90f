//! A monitor as binary AIGER, which is the form that ABC reads.

use std::io::{self, Write};

use ksafe_circuit::aiger::{self, Encoding};
use ksafe_circuit::{Aig, Leaf, Lit};

use super::netlist;
use crate::Automaton;
use crate::gates::add_automaton;

pub(super) fn write(automaton: &Automaton, out: &mut dyn Write) -> io::Result<()> {
    let dfa = automaton.dfa();
    let inputs: Vec<_> = netlist::inputs(dfa).collect();
    let mut aig = Aig::new();
    let mut lits = vec![Lit::FALSE; inputs.len()];
    inputs.iter().for_each(|&(prop, trace)| lits[prop.index() * dfa.arity() + trace] = aig.input());
    let monitor = add_automaton(&mut aig, automaton, |prop, trace| lits[prop.index() * dfa.arity() + trace]);
    aiger::write(out, Encoding::Binary, &aig, (monitor.violated, "violation"), |leaf| match leaf {
        Leaf::Input(index) => {
            Some(format!("{}_{}", dfa.propositions().name(inputs[index].0), inputs[index].1))
        }
        Leaf::Latch(bit) => Some(format!("state[{bit}]")),
    })?;
    writeln!(out, "c")?;
    netlist::write_summary(automaton, "", out)
}
