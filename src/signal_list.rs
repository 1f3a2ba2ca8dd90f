//! The signals of a design or a log, with their bits put together.

use std::fmt;

use ksafe_circuit::Kind;
use ksafe_core::{aligned, printable};
use ksafe_parser::{Signals, split_bit};
use rustc_hash::FxHashSet;
use serde::Serialize;

use crate::Circuit;

/// The signals of a design or a log, each with its width.
///
/// It displays as `ksafe signals` prints it, and serialises as the JSON of `ksafe signals --json`.
#[derive(Clone, Debug, Serialize)]
pub struct SignalList {
    signals: Vec<Entry>,
}

#[derive(Clone, Debug, Serialize)]
struct Entry {
    kind: &'static str,
    name: String,
    width: usize,
    /// The indices of the most and the least significant bit.
    #[serde(skip_serializing_if = "Option::is_none")]
    range: Option<[i64; 2]>,
    /// For a memory: its first and last address.
    #[serde(skip_serializing_if = "Option::is_none")]
    addresses: Option<[i64; 2]>,
    /// For a register: whether some bit of it may start with either value.
    #[serde(skip_serializing_if = "Option::is_none")]
    starts_unknown: Option<bool>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    clock: bool,
}

impl SignalList {
    /// The inputs, outputs and registers of a design.
    pub fn of_circuit(circuit: &Circuit) -> Self {
        Self::of_kinds(
            circuit,
            &[(Kind::Input, "input"), (Kind::Output, "output"), (Kind::Latch, "register")],
        )
    }

    /// Adds the inner wires of the design, and the values that it leaves undefined.
    #[must_use]
    pub fn with_wires(mut self, circuit: &Circuit) -> Self {
        self.signals.extend(Self::of_kinds(circuit, &[(Kind::Wire, "wire"), (Kind::Free, "free")]).signals);
        self
    }

    /// Signals whose parts are not known, as those of a log.
    pub fn of_signals(signals: &Signals) -> Self {
        Self { signals: entries("signal", signals, signals.names(), |_| None) }
    }

    fn of_kinds(circuit: &Circuit, kinds: &[(Kind, &'static str)]) -> Self {
        let (netlist, signals) = (&circuit.netlist, circuit.signals());
        let starts = netlist.latch_names.iter().zip(&netlist.resets);
        let unknown: FxHashSet<&str> =
            starts.filter(|(_, start)| start.is_none()).map(|(name, _)| &name[..]).collect();
        let of_kind = |&(kind, word): &(Kind, &'static str)| {
            let short = |name| netlist.short_name(name);
            entries(word, &signals, netlist.names(kind).map(short), |bit| {
                (kind == Kind::Latch).then(|| unknown.contains(bit))
            })
        };
        let mut signals: Vec<Entry> = kinds.iter().flat_map(of_kind).collect();
        signals.iter_mut().for_each(|entry| entry.clock = netlist.clock.as_ref() == Some(&entry.name));
        Self { signals }
    }
}

fn entries<'a>(
    kind: &'static str,
    signals: &'a Signals,
    bits: impl Iterator<Item = &'a str>,
    starts_unknown: impl Fn(&str) -> Option<bool>,
) -> Vec<Entry> {
    let (mut entries, mut seen) = (Vec::<Entry>::new(), FxHashSet::default());
    for bit in bits {
        if seen.contains(bit) {
            continue;
        }
        let (name, bits) = signals.bus_of(bit);
        seen.extend(bits.iter().copied());
        let index = |bit: &&str| split_bit(bit).filter(|_| name != *bit).map(|(_, index)| index);
        let range = bits.last().and_then(index).zip(bits.first().and_then(index)).map(<[i64; 2]>::from);
        let starts_unknown = bits.iter().filter_map(|bit| starts_unknown(bit)).max();
        let (name, address) =
            split_bit(name).map_or((name, None), |(memory, address)| (memory, Some(address)));
        match (entries.last_mut().filter(|last| last.name == name && last.range == range), address) {
            (Some(Entry { addresses: Some([_, last]), starts_unknown: known, .. }), Some(address))
                if address - 1 == *last =>
            {
                (*last, *known) = (address, starts_unknown.max(*known));
            }
            _ => {
                let addresses = address.map(|address| [address; 2]);
                entries.push(Entry {
                    kind,
                    name: name.to_owned(),
                    width: bits.len(),
                    range,
                    addresses,
                    starts_unknown,
                    clock: false,
                });
            }
        }
    }
    entries
}

impl fmt::Display for SignalList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |entry: &Entry| {
            let remarks = [
                entry
                    .range
                    .filter(|&range| range != [entry.width as i64 - 1, 0])
                    .map(|[high, low]| format!("bits [{high}:{low}]")),
                entry.addresses.map(|[first, last]| format!("words [{first}] to [{last}]")),
                (entry.starts_unknown == Some(true)).then(|| "no start value".to_owned()),
                entry.clock.then(|| "the clock".to_owned()),
            ];
            let remarks = remarks.into_iter().flatten().collect::<Vec<_>>().join(", ");
            vec![entry.kind.to_owned(), printable(&entry.name), entry.width.to_string(), remarks]
        };
        let header = ["kind", "name", "width"].map(str::to_owned).to_vec();
        f.write_str(&aligned(&[header].into_iter().chain(self.signals.iter().map(row)).collect::<Vec<_>>()))
    }
}
