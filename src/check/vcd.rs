//! Witnesses as value change dumps, for waveform viewers.

use std::io::{self, Write};

use ksafe_core::{Bus, BusStyle, Prop, TraceSet, narrow};
use rustc_hash::FxHashSet;
use vcd::{ReferenceIndex, TimescaleUnit, VarType, Writer};

/// Names for one scope. VCD has no escapes: white space ends a name, and `$` starts a keyword.
#[derive(Default)]
struct Names(FxHashSet<(String, Option<u64>)>);

impl Names {
    fn fresh(&mut self, name: &str, index: Option<u64>) -> String {
        // Simulators write the word of a memory as `mem[3]`, so viewers and readers know that form.
        let is_index =
            |part: &str| part.split_once(']').is_some_and(|(index, _)| index.parse::<i32>().is_ok());
        let is_indexed = !name.starts_with('[') && name.split('[').skip(1).all(is_index);
        let barred = if is_indexed { "$" } else { "$[]" };
        let fit = |c: char| if c.is_ascii_graphic() && !barred.contains(c) { c } else { '_' };
        let mut name: String = name.chars().map(fit).collect();
        while name.is_empty() || !self.0.insert((name.clone(), index)) {
            name.push('_');
        }
        name
    }
}

/// A name, the least index if it is a vector, and the bits from the least on.
type Variable<'a> = (&'a str, Option<u64>, &'a [Prop]);

/// The declared range of a vector, if VCD can number its bits.
fn range(least: u64, width: usize) -> Option<ReferenceIndex> {
    let most = least.checked_add(width as u64 - 1)?;
    Some(ReferenceIndex::Range(most.try_into().ok()?, least.try_into().ok()?))
}

fn variables<'a>(signals: &'a TraceSet, buses: &'a [Bus<'a>]) -> Vec<Variable<'a>> {
    let single = |bit: &'a Prop| (signals.propositions().name(*bit), None, std::slice::from_ref(bit));
    let of_bus = |bus: &'a Bus<'a>| match bus.start() {
        Some((stem, BusStyle::Square | BusStyle::Angle, least))
            if range(least, bus.bits().len()).is_some() =>
        {
            vec![(stem, Some(least), bus.bits())]
        }
        _ => bus.bits().iter().map(single).collect(),
    };
    buses.iter().flat_map(of_bus).collect()
}

/// Writes each trace in a scope of its own, under the name in `scope_names`.
pub(super) fn write(
    signals: &TraceSet,
    scope_names: &[String],
    comment: Option<&str>,
    out: impl Write,
) -> io::Result<()> {
    let buses = signals.propositions().buses();
    let variables = variables(signals, &buses);
    let mut out = Writer::new(out);
    comment.map_or(Ok(()), |comment| out.comment(comment))?;
    out.timescale(1, TimescaleUnit::NS)?;
    let (mut scopes, mut wires) = (Names::default(), Vec::new());
    for (trace, scope) in signals.traces().iter().zip(scope_names) {
        out.add_module(&scopes.fresh(scope, None))?;
        let mut names = Names::default();
        for &(name, least, bits) in &variables {
            let range = least.and_then(|least| range(least, bits.len()));
            let code = out.add_var(VarType::Wire, narrow(bits.len()), &names.fresh(name, least), range)?;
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
