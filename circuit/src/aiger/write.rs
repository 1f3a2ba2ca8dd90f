//! Writes AIGER.

use std::io::{self, Write};

use crate::aig::{Aig, Leaf, Lit, Node};

/// The two forms of AIGER.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// `aag`
    Ascii,
    /// `aig`
    Binary,
}

/// Writes a graph with one output, in the plain format that every AIGER reader knows.
/// `name` names the leaves that have names.
pub fn write(
    out: &mut dyn Write,
    encoding: Encoding,
    aig: &Aig,
    (output, output_name): (Lit, &str),
    name: impl Fn(Leaf) -> Option<String>,
) -> io::Result<()> {
    let ascii = encoding == Encoding::Ascii;
    let (inputs, latches) = (aig.inputs().len(), aig.latches().len());
    let used = aig.cone(aig.latches().iter().map(|latch| latch.next).chain([output]));
    let mut gates = Vec::new();
    let number = |(node, &used): (&Node, &bool)| match *node {
        Node::Leaf(Leaf::Input(index)) => 1 + index,
        Node::Leaf(Leaf::Latch(index)) => 1 + inputs + index,
        Node::And(a, b) if used => {
            gates.push((a, b));
            inputs + latches + gates.len()
        }
        _ => 0,
    };
    let variables: Vec<usize> = aig.nodes().iter().zip(&used).map(number).collect();
    let code = |lit: Lit| 2 * variables[lit.node()] + usize::from(lit.is_negated());

    let magic = if ascii { "aag" } else { "aig" };
    writeln!(out, "{magic} {} {inputs} {latches} 1 {}", inputs + latches + gates.len(), gates.len())?;
    if ascii {
        aig.inputs().iter().try_for_each(|&input| writeln!(out, "{}", code(input)))?;
    }
    for latch in aig.latches() {
        if ascii {
            write!(out, "{} ", code(latch.now))?;
        }
        writeln!(out, "{}", code(latch.next))?;
    }
    writeln!(out, "{}", code(output))?;
    for (index, &(a, b)) in gates.iter().enumerate() {
        let (gate, high, low) =
            (2 * (inputs + latches + index + 1), code(a).max(code(b)), code(a).min(code(b)));
        if ascii {
            writeln!(out, "{gate} {high} {low}")?;
        } else {
            write_distance(out, gate - high)?;
            write_distance(out, high - low)?;
        }
    }
    let inputs = (0..inputs).map(|index| ('i', index, Leaf::Input(index)));
    for (kind, index, leaf) in inputs.chain((0..latches).map(|index| ('l', index, Leaf::Latch(index)))) {
        if let Some(name) = name(leaf) {
            // A line break would end the name, and start a symbol of the name's choosing.
            writeln!(out, "{kind}{index} {}", ksafe_core::printable(&name))?;
        }
    }
    writeln!(out, "o0 {output_name}")
}

fn write_distance(out: &mut dyn Write, mut distance: usize) -> io::Result<()> {
    while distance >= 0x80 {
        out.write_all(&[distance as u8 | 0x80])?;
        distance >>= 7;
    }
    out.write_all(&[distance as u8])
}
