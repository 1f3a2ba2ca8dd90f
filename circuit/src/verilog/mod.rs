//! Verilog as a [`Netlist`].
//!
//! Yosys parses, elaborates and flattens. The gates are made here, from its operators and `always` blocks,
//! because Yosys' passes for that are made for synthesis: they recode state, take an `x` to be whatever
//! suits them, and drop names.

mod blocks;
mod cells;
mod clocks;
mod draft;
mod join;
mod memories;
mod names;
mod options;
mod paths;
mod rtlil;
mod words;
mod yosys;

use std::path::Path;

use ksafe_core::{Error, Limits, Result};
use rustc_hash::FxHashSet;

use self::draft::Draft;
use self::join::Joiner;
pub use self::options::VerilogOptions;
use self::rtlil::{Bit, Module};
use self::yosys::Yosys;
use crate::aig::Aig;
use crate::netlist::{Kind, Netlist};

/// More notes of one kind would push the verdict off the screen.
const MOST_NOTES: usize = 5;

/// Reads a design from its files.
pub fn read(files: &[&Path], options: &VerilogOptions, limits: &Limits) -> Result<Netlist> {
    convert(&Yosys::new(files, options, limits)?, false, options, limits)
}

/// Reads a flat design as Yosys writes it. This is the part of [`read`] that can be fuzzed.
pub fn from_rtlil(text: &str, limits: &Limits) -> Result<Netlist> {
    joined(&draft(&rtlil::read(text, limits)?, limits)?, &VerilogOptions::default(), limits)
}

fn convert(yosys: &Yosys<'_>, buffers: bool, options: &VerilogOptions, limits: &Limits) -> Result<Netlist> {
    let (text, warnings) = yosys.elaborate(buffers)?;
    limits.tell(|| format!("Yosys wrote {} bytes", text.len()));
    let respelt = |error: Error| match (error.file(), error.location()) {
        (Some(file), Some(place)) => {
            Error::new(error.kind(), error.message()).in_file(yosys.paths.spelling(file)).at(place.clone())
        }
        _ => error,
    };
    let module = rtlil::read(&text, limits)?;
    let draft = draft(&module, limits).map_err(respelt)?;
    // Yosys takes the two sides of an assignment for one signal. Where a net has two drivers, a block that reads one
    // of the three may so have been given another. Buffers keep them apart, but make the text several times as long.
    if draft.has_clash && !buffers {
        return convert(yosys, true, options, limits);
    }
    let mut netlist = joined(&draft, options, limits)?;
    netlist.unmodelled.iter_mut().for_each(|(_, error)| *error = respelt(error.clone()));
    limits.tell(|| format!("the design has {}", netlist.aig));

    let outputs = netlist.signals.iter().filter(|signal| signal.kind == Kind::Output);
    let seen = netlist.aig.cone(outputs.map(|signal| signal.lit));
    let gaps = netlist.unmodelled.iter().filter(|(input, _)| seen[input.node()]);
    netlist.notes =
        [few(warnings), few(gaps.map(|(_, error)| format!("not modelled: {}", error.message())))].concat();
    if module.cells.iter().any(|cell| cells::STATEMENTS.contains(&cell.kind)) {
        netlist
            .notes
            .push("the design's assert, assume and cover statements play no part in the verdict".to_owned());
    }
    Ok(netlist)
}

fn draft<'a>(module: &'a Module<'a>, limits: &Limits) -> Result<Draft<'a>> {
    let mut draft = Draft::new(module);
    for (left, right) in &module.connections {
        if let Some(&Bit::Net(net)) = left.first() {
            draft.source = module.wire_of(net).source;
        }
        let values = draft.word(right);
        draft.drive_word(left, values);
    }
    for cell in &module.cells {
        limits.check()?;
        cells::add(&mut draft, cell, limits)?;
    }
    let mut writes = Vec::new();
    for block in &module.blocks {
        limits.check()?;
        writes.push(blocks::add(&mut draft, block));
        Aig::admit(draft.aig.nodes().len(), 2, limits)?;
    }
    module.memories.iter().try_for_each(|memory| memories::add(&mut draft, memory, &writes, limits))?;
    Ok(draft)
}

fn joined(draft: &Draft<'_>, options: &VerilogOptions, limits: &Limits) -> Result<Netlist> {
    let (clock, timings) = clocks::timings(draft, options.clock.as_deref(), limits)?;
    Ok(names::netlist(draft, Joiner::new(draft, Some(timings), options.undefined_as), clock))
}

fn few(notes: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = FxHashSet::default();
    let mut notes: Vec<String> = notes.into_iter().filter(|note| seen.insert(note.clone())).collect();
    if notes.len() > MOST_NOTES {
        notes.truncate(MOST_NOTES);
        notes.push(format!("and {} more of these", seen.len() - MOST_NOTES));
    }
    notes
}
