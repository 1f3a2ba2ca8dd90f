//! The signals of a circuit, as far as a formula needs them.

use ksafe_core::{BusStyle, Propositions, split_index};
use rustc_hash::FxHashMap;

use crate::cursor::{same_but_for_case, shown};

/// The names in a circuit's symbol table.
///
/// MCHyper's macros range over them, and a compared signal `x` is as wide as there are bits
/// `x[0]`, `x[1]`, ... or `x<0>`, `x<1>`, ... among them.
#[derive(Clone, Debug, Default)]
pub struct Signals {
    pub(super) inputs: Vec<String>,
    pub(super) latches: Vec<String>,
    all: Propositions,
    buses: FxHashMap<String, Vec<(BusStyle, u64)>>,
}

impl Signals {
    /// The signals of a circuit with these inputs, latches and outputs.
    pub fn new(inputs: Vec<String>, latches: Vec<String>, outputs: Vec<String>) -> Self {
        let all: Propositions = inputs.iter().chain(&latches).chain(&outputs).collect();
        let mut buses: FxHashMap<String, Vec<(BusStyle, u64)>> = FxHashMap::default();
        for (stem, style, index) in all.iter().filter_map(|(_, name)| split_index(name)) {
            if style != BusStyle::Suffix {
                buses.entry(stem.to_owned()).or_default().push((style, index));
            }
        }
        buses.values_mut().for_each(|bits| bits.sort_unstable());
        Self { inputs, latches, all, buses }
    }

    /// The names of a signal's bits, least significant first.
    pub(super) fn bits(&self, name: &str) -> Option<Vec<String>> {
        if self.all.get(name).is_some() {
            return Some(vec![name.to_owned()]);
        }
        Some(self.buses.get(name)?.iter().map(|&(style, index)| style.bit(name, index)).collect())
    }

    /// Why this is not the name of a one-bit signal, if it is not.
    pub(super) fn fault(&self, name: &str) -> Option<String> {
        if self.all.get(name).is_some() {
            return None;
        }
        let hint = match self.all.iter().find(|(_, other)| same_but_for_case(name, other)) {
            Some((_, other)) => format!("; it has {}, which differs only by letter case", shown(other)),
            None => String::new(),
        };
        Some(format!("the circuit has no signal {}{hint}", shown(name)))
    }
}
