//! The way that a difference between two runs takes through a design.

use std::fmt;

use ksafe_circuit::{Kind, Leaf, Lit, Netlist, Stimulus, spread};
use ksafe_core::{Propositions, printable};
use ksafe_parser::{Signals, split_bit};
use serde::Serialize;

/// Where a difference between two runs begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// An input differs.
    Input,
    /// A register that has no start value starts differently.
    StartValue,
    /// An `x`, a `z` or an undriven wire takes different values.
    UndefinedValue,
}

/// A chain of signals that differ between two runs, each feeding the next, from the [`Cause`] to a signal
/// that the property demands something of. Of several chains it is one through the fewest registers.
///
/// It displays as `key -> left -> done (steps 2, 3, 3)`, with steps counted from 1.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct LeakPath {
    cause: Cause,
    hops: Vec<Hop>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
struct Hop {
    signal: String,
    /// From 1.
    step: usize,
    /// The bit by which the difference arrives.
    bit: String,
}

impl LeakPath {
    /// Where it begins.
    pub fn cause(&self) -> Cause {
        self.cause
    }

    /// Each signal, with the step at which the difference arrives there, counted from 0.
    pub fn hops(&self) -> impl ExactSizeIterator<Item = (&str, usize)> {
        self.hops.iter().map(|hop| (&hop.signal[..], hop.step - 1))
    }

    pub(super) fn bits(&self) -> impl Iterator<Item = (&str, usize)> {
        self.hops.iter().map(|hop| (&hop.bit[..], hop.step - 1))
    }

    /// The path to one of the bits named `demanded`, between the first two runs that differ in one.
    pub(super) fn find(
        circuit: &Netlist,
        signals: &Signals,
        runs: &[Stimulus],
        demanded: &[&str],
    ) -> Option<Self> {
        let bus = |bit: &'_ str| {
            split_bit(bit)
                .filter(|(stem, _)| circuit.signal(stem).is_err())
                .map_or(bit.len(), |(stem, _)| stem.len())
        };
        let mut buses = Propositions::new();
        let registers: Vec<usize> =
            circuit.latch_names.iter().map(|bit| buses.add(&bit[..bus(bit)]).index()).collect();
        let named: Vec<(&str, Lit)> =
            demanded.iter().filter_map(|&name| Some((name, circuit.signal(name).ok()?))).collect();
        // An input that differs explains nothing, unless nothing else does.
        let computed: Vec<_> = named
            .iter()
            .copied()
            .filter(|&(_, lit)| !matches!(circuit.aig.as_leaf(lit), Some(Leaf::Input(_))))
            .collect();
        let ports = circuit.ports();
        let (leaves, sink) = [computed, named].iter().find_map(|sinks| {
            let lits: Vec<Lit> = sinks.iter().map(|&(_, lit)| lit).collect();
            let mut pairs = runs.iter().skip(1).map(|other| [&runs[0], other]);
            let (leaves, sink) =
                pairs.find_map(|pair| spread(&circuit.aig, pair, ports, &registers, &lits))?;
            Some((leaves, sinks[sink]))
        })?;

        let cause = match leaves[0].0 {
            Leaf::Input(index) if index < ports => Cause::Input,
            Leaf::Input(_) => Cause::UndefinedValue,
            Leaf::Latch(_) => Cause::StartValue,
        };
        let name = |leaf| match leaf {
            Leaf::Latch(index) => Some(&circuit.latch_names[index][..]),
            Leaf::Input(_) => {
                let mut inputs =
                    circuit.signals.iter().filter(|signal| matches!(signal.kind, Kind::Input | Kind::Free));
                inputs.find(|signal| signal.lit == circuit.aig.leaf(leaf)).map(|signal| &signal.name[..])
            }
        };
        let (last_leaf, last_step) = leaves[leaves.len() - 1];
        let mut bits: Vec<(&str, usize)> =
            leaves.iter().filter_map(|&(leaf, step)| Some((name(leaf)?, step))).collect();
        // A register that drives an output goes by the output's name alone.
        if bits.len() > 1 && circuit.aig.as_leaf(sink.1) == Some(last_leaf) {
            bits.pop();
        }
        bits.push((circuit.short_name(sink.0), last_step));
        let hop = |(bit, step): (&str, usize)| Hop {
            signal: signals.bus_of(bit).0.to_owned(),
            step: step + 1,
            bit: bit.to_owned(),
        };
        let mut hops: Vec<Hop> = bits.into_iter().map(hop).collect();
        hops.dedup_by(|later, earlier| later.signal == earlier.signal);
        Some(Self { cause, hops })
    }
}

impl fmt::Display for LeakPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let signals: Vec<String> = self.hops.iter().map(|hop| printable(&hop.signal)).collect();
        let steps: Vec<String> = self.hops.iter().map(|hop| hop.step.to_string()).collect();
        write!(
            f,
            "{} (step{} {})",
            signals.join(" -> "),
            if steps.len() > 1 { "s" } else { "" },
            steps.join(", ")
        )
    }
}
