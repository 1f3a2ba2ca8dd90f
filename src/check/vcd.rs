//! Witnesses as value change dumps, for waveform viewers.

use std::io::{self, Write};

use ksafe_core::{Bus, BusStyle, Prop};
use rustc_hash::FxHashSet;
use vcd::{ReferenceIndex, TimescaleUnit, VarType, Writer};

use super::witness::{Ending, Witness};

/// Names for one scope. VCD has no escapes: white space ends a name, and `$` starts a keyword.
#[derive(Default)]
struct Names(FxHashSet<(String, Option<u64>)>);

impl Names {
    fn fresh(&mut self, name: &str, index: Option<u64>) -> String {
        let fit = |c: char| if c.is_ascii_graphic() && !"$[]".contains(c) { c } else { '_' };
        let mut name: String = name.chars().map(fit).collect();
        while name.is_empty() || !self.0.insert((name.clone(), index)) {
            name.push('_');
        }
        name
    }
}

/// A name, the least index if it is a vector, and the bits from the least on.
type Variable<'a> = (&'a str, Option<u64>, &'a [Prop]);

fn variables<'a>(witness: &'a Witness, buses: &'a [Bus<'a>]) -> Vec<Variable<'a>> {
    let single = |bit: &'a Prop| (witness.signals.propositions().name(*bit), None, std::slice::from_ref(bit));
    let of_bus = |bus: &'a Bus<'a>| match bus.start() {
        Some((stem, BusStyle::Square | BusStyle::Angle, least)) => vec![(stem, Some(least), bus.bits())],
        _ => bus.bits().iter().map(single).collect(),
    };
    buses.iter().flat_map(of_bus).collect()
}

pub(super) fn write(witness: &Witness, out: impl Write) -> io::Result<()> {
    let signals = &witness.signals;
    let buses = signals.propositions().buses();
    let variables = variables(witness, &buses);
    let mut out = Writer::new(out);
    match witness.ending {
        Ending::Any => {}
        Ending::InputsHeld => out.comment("the inputs keep their last values for ever")?,
        Ending::Loop(start) => out.comment(&format!("the inputs from time {start} on repeat for ever"))?,
    }
    out.timescale(1, TimescaleUnit::NS)?;
    let (mut scopes, mut wires) = (Names::default(), Vec::new());
    for (trace, scope) in signals.traces().iter().zip(&witness.names) {
        out.add_module(&scopes.fresh(scope, None))?;
        let mut names = Names::default();
        for &(name, least, bits) in &variables {
            let range = least
                .map(|least| ReferenceIndex::Range((least as usize + bits.len() - 1) as i32, least as i32));
            let code = out.add_var(VarType::Wire, bits.len() as u32, &names.fresh(name, least), range)?;
            wires.push((code, trace, bits));
        }
        out.upscope()?;
    }
    out.enddefinitions()?;
    for step in 0..signals.step_count() {
        out.timestamp(step as u64)?;
        for &(code, trace, bits) in &wires {
            if step > 0 && bits.iter().all(|&bit| trace.holds(step, bit) == trace.holds(step - 1, bit)) {
                continue;
            }
            match bits {
                &[bit] => out.change_scalar(code, trace.holds(step, bit))?,
                _ => out.change_vector(code, bits.iter().rev().map(|&bit| trace.holds(step, bit).into()))?,
            }
        }
    }
    out.timestamp(signals.step_count() as u64)?;
    out.flush()
}
