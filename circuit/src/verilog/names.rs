//! Makes the netlist: all that the design has a name for, under that name.

use ksafe_core::split_index;
use rustc_hash::FxHashMap;

use super::draft::{Draft, place};
use super::join::{Freedom, Joiner};
use super::rtlil::{Direction, Wire};
use crate::aig::Lit;
use crate::netlist::{Kind, Netlist};

pub(super) fn netlist(draft: &Draft<'_>, mut joiner: Joiner<'_>, clock: Option<usize>) -> Netlist {
    let module = draft.module;
    let name = |net| module.wire_of(net).bit_name(net);
    let mut wires: Vec<&Wire<'_>> = module.wires.iter().filter(|wire| wire.is_declared).collect();
    // Ports in their order, and then the rest from the top module down, whatever order Yosys wrote.
    wires.sort_by_cached_key(|wire| {
        let (stem, index) =
            split_index(&wire.name).map_or((&*wire.name, 0), |(stem, _, index)| (stem, index));
        (wire.port.map_or(i64::MAX, |(_, position)| position), wire.name.matches('.').count(), stem, index)
    });
    let declared = || wires.iter().flat_map(|wire| wire.nets.clone());
    declared().for_each(|net| _ = joiner.join(draft.net(net)));
    joiner.close();

    let registers: Vec<usize> =
        joiner.registers.iter().map(|&register| draft.registers[register].net).collect();
    let mut kinds = vec![Kind::Wire; module.net_count()];
    registers.iter().for_each(|&net| kinds[net] = Kind::Latch);
    joiner.ports.iter().for_each(|&net| kinds[net] = Kind::Input);
    let is_output = |&net: &usize| module.wire_of(net).port.is_some_and(|(way, _)| way != Direction::Input);
    let made_up = registers.iter().copied().filter(|&net| !module.wire_of(net).is_declared);
    let nets: [(Kind, Vec<usize>); 4] = [
        (Kind::Input, joiner.ports.clone()),
        (Kind::Latch, declared().filter(|&net| kinds[net] == Kind::Latch).chain(made_up).collect()),
        (Kind::Output, declared().filter(is_output).filter(|&net| kinds[net] != Kind::Input).collect()),
        (Kind::Wire, declared().filter(|net| kinds[*net] == Kind::Wire && !is_output(net)).collect()),
    ];
    let signals = nets.map(|(kind, nets)| {
        (kind, nets.into_iter().map(|net| (joiner.join(draft.net(net)), name(net))).collect::<Vec<_>>())
    });

    let mut counts: FxHashMap<String, usize> = FxHashMap::default();
    let free_name = |(lit, why): &(Lit, Freedom<'_>)| {
        let stem = match *why {
            Freedom::Undriven(net) => format!("undriven@{}", module.wire_of(net).name),
            Freedom::Undefined(source) => place(source).map_or("undefined".to_owned(), |(file, line)| {
                format!("undefined@{}:{line}", file.rsplit('/').next().unwrap_or(file))
            }),
        };
        let count = counts.entry(stem.clone()).and_modify(|count| *count += 1).or_default();
        (*lit, format!("{stem}[{count}]"))
    };
    let free: Vec<(Lit, String)> = joiner.free.iter().map(free_name).collect();

    let starts = joiner.registers.iter().map(|&register| draft.registers[register].start).collect();
    let mut netlist = Netlist::new(joiner.aig, starts);
    signals
        .into_iter()
        .chain([(Kind::Free, free)])
        .for_each(|(kind, signals)| netlist.add_signals(kind, signals));
    netlist.settle_names();
    netlist.latch_names = registers.into_iter().map(name).collect();
    netlist.unmodelled = joiner.unmodelled;
    netlist.clock = clock.map(name);
    let bus = |wire: &&Wire<'_>| (wire.name.clone(), wire.ascends);
    netlist.buses = wires
        .iter()
        .filter(|wire| wire.least != 0 || (wire.ascends && wire.nets.len() > 1))
        .map(bus)
        .collect();
    netlist
}
