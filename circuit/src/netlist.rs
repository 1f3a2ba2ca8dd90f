//! A circuit with names.

use ksafe_core::{Error, Result};
use rustc_hash::FxHashMap;

use crate::aig::{Aig, Leaf, Lit};

/// A design as gates, with the names of its signals.
#[derive(Clone, Debug)]
pub struct Netlist {
    /// The gates.
    pub aig: Aig,
    /// For each latch, its first value if it has a fixed one.
    pub resets: Vec<Option<bool>>,
    /// Each holds at every step of a trace.
    pub constraints: Vec<Lit>,
    /// Each holds infinitely often on a trace.
    pub fairness: Vec<Lit>,
    /// Inputs, latches and outputs, each kind in its order, and the other names.
    pub signals: Vec<Signal>,
    /// For each latch, a short name among the signals'.
    pub latch_names: Vec<String>,
    /// The buses that are declared with another range than `[n:0]`, each with whether its least index is
    /// its most significant bit.
    pub buses: Vec<(String, bool)>,
    /// The input of which a step is one cycle.
    pub clock: Option<String>,
    /// The inputs that stand in for a part of the design, each with the error for depending on it.
    pub unmodelled: Vec<(Lit, Error)>,
    /// What the user should know about how it was read.
    pub notes: Vec<String>,
    /// The signals that each name could mean, by position in `signals`.
    meanings: FxHashMap<String, Vec<usize>>,
}

/// The part that a signal plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Driven from outside.
    Input,
    /// State.
    Latch,
    /// Seen from outside.
    Output,
    /// An inner wire, or a further name of a latch.
    Wire,
    /// A value that the design leaves undefined, and that may be anything at each step.
    Free,
}

/// One named bit.
#[derive(Clone, Debug)]
pub struct Signal {
    /// Its part.
    pub kind: Kind,
    /// Its value.
    pub lit: Lit,
    /// A name that means this signal and no other.
    pub name: String,
}

impl Netlist {
    /// A circuit without names or constraints.
    pub(crate) fn new(aig: Aig, resets: Vec<Option<bool>>) -> Self {
        let (constraints, fairness, signals, meanings) = Default::default();
        let (latch_names, buses, clock, unmodelled, notes) = Default::default();
        Self {
            aig,
            resets,
            constraints,
            fairness,
            signals,
            latch_names,
            buses,
            clock,
            unmodelled,
            notes,
            meanings,
        }
    }

    /// A circuit of nothing but these inputs, which has every trace over them.
    pub fn of_inputs<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut aig = Aig::new();
        let inputs: Vec<(Lit, String)> =
            names.into_iter().map(|name| (aig.input(), name.to_owned())).collect();
        let mut netlist = Self::new(aig, Vec::new());
        netlist.add_signals(Kind::Input, inputs);
        netlist.settle_names();
        netlist
    }

    /// How many inputs are real ones. Those for what is undefined or not modelled come after them.
    pub fn ports(&self) -> usize {
        let free = self.signals.iter().filter(|signal| signal.kind == Kind::Free).count();
        self.aig.inputs().len() - free - self.unmodelled.len()
    }

    /// Whether some runs may be no traces.
    pub fn is_constrained(&self) -> bool {
        !self.constraints.is_empty() || !self.fairness.is_empty()
    }

    /// The nodes that can influence these signals, or decide which runs are traces.
    pub fn visible(&self, signals: &[Lit]) -> Vec<bool> {
        self.aig.cone(signals.iter().chain(&self.constraints).chain(&self.fairness).copied())
    }

    /// The names of the signals of one kind.
    pub fn names(&self, kind: Kind) -> impl Iterator<Item = &str> {
        self.signals.iter().filter(move |signal| signal.kind == kind).map(|signal| signal.name.as_str())
    }

    /// Adds the signals of one kind. The empty name is no name.
    pub(crate) fn add_signals(&mut self, kind: Kind, signals: impl IntoIterator<Item = (Lit, String)>) {
        self.signals.extend(signals.into_iter().map(|(lit, name)| Signal { kind, lit, name }));
    }

    /// Decides what shared names mean, and names by position each signal that is left without one.
    pub(crate) fn settle_names(&mut self) {
        let signals = &mut self.signals;
        for (index, signal) in signals.iter().enumerate().filter(|(_, signal)| !signal.name.is_empty()) {
            self.meanings.entry(signal.name.clone()).or_default().push(index);
        }
        for rivals in self.meanings.values_mut() {
            if rivals.iter().any(|&rival| signals[rival].kind == Kind::Output) {
                rivals.retain(|&rival| signals[rival].kind != Kind::Latch);
            }
            if rivals.iter().all(|&rival| signals[rival].lit == signals[rivals[0]].lit) {
                rivals.truncate(1);
            }
        }
        let mut counts = [0; 5];
        for index in 0..signals.len() {
            let Signal { kind, lit, name } = &signals[index];
            let kind = *kind as usize;
            if !matches!(self.meanings.get(name).map(Vec::as_slice), Some(&[only]) if signals[only].lit == *lit)
            {
                let mut name = format!("]{}{}", ["i", "l", "o", "w", "u"][kind], counts[kind]);
                while self.meanings.contains_key(&name) {
                    name.insert(0, ']');
                }
                self.meanings.insert(name.clone(), vec![index]);
                signals[index].name = name;
            }
            counts[kind] += 1;
        }
    }

    /// Lets each word of a latch's name stand for the latch, if it can mean nothing else.
    pub(crate) fn add_aliases(&mut self) {
        let latches =
            self.signals.iter().filter(|signal| signal.kind == Kind::Latch && signal.name.contains(' '));
        let words: Vec<(Lit, &str)> =
            latches.flat_map(|latch| latch.name.split_whitespace().map(|word| (latch.lit, word))).collect();
        let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
        words.iter().for_each(|&(_, word)| *uses.entry(word).or_default() += 1);
        let free = words.iter().filter(|&&(_, word)| uses[word] == 1 && !self.meanings.contains_key(word));
        let aliases: Vec<(Lit, String)> = free.map(|&(lit, word)| (lit, word.to_owned())).collect();
        for (lit, name) in aliases {
            self.meanings.insert(name.clone(), vec![self.signals.len()]);
            self.signals.push(Signal { kind: Kind::Wire, lit, name });
        }
        let mut shortest: FxHashMap<usize, &str> = FxHashMap::default();
        for signal in self.signals.iter().filter(|signal| signal.kind != Kind::Input) {
            let rank = |name: &str| (name.starts_with([']', '!', '$']), name.len());
            let known = shortest.entry(signal.lit.node()).or_insert(&signal.name);
            if signal.kind == Kind::Wire && rank(&signal.name) < rank(known) {
                *known = &signal.name;
            }
        }
        self.latch_names =
            self.aig.latches().iter().map(|latch| shortest[&latch.now.node()].to_owned()).collect();
    }

    /// For a latch that has a list of names, the shortest of them. Any other name stays.
    pub fn short_name<'a>(&'a self, name: &'a str) -> &'a str {
        match self.signal(name).ok().filter(|_| name.contains(' ')).and_then(|lit| self.aig.as_leaf(lit)) {
            Some(Leaf::Latch(index)) => &self.latch_names[index],
            _ => name,
        }
    }

    /// Fails if a part that is not modelled is among the nodes that matter.
    pub fn admit(&self, matters: impl Fn(Lit) -> bool) -> Result<()> {
        let gap = self.unmodelled.iter().find(|(input, _)| matters(*input));
        gap.map_or(Ok(()), |(_, error)| {
            Err(error.clone().with_remark("ksafe does not model that, and the verdict could depend on it"))
        })
    }

    /// The signal that a formula means by this name.
    pub fn signal(&self, name: &str) -> Result<Lit> {
        match self.meanings.get(name).map(Vec::as_slice) {
            Some(&[only]) => Ok(self.signals[only].lit),
            Some(&[first, second, ..]) => Err(Error::input(format!(
                "the circuit has several different signals named {name:?}; write {:?} or {:?} for the one you mean",
                self.signals[first].name, self.signals[second].name
            ))),
            _ => {
                Err(Error::input(format!("the circuit has no signal {name:?}")).with_remark(self.hint(name)))
            }
        }
    }

    fn hint(&self, missing: &str) -> String {
        const LISTED: usize = 8;
        let names = || {
            [Kind::Input, Kind::Output, Kind::Latch, Kind::Wire].into_iter().flat_map(|kind| self.names(kind))
        };
        let lower = missing.to_lowercase();
        let is_tail =
            |name: &&str| name.strip_suffix(missing).is_some_and(|top| top.ends_with(['.', '|', '/']));
        let is_bit = |name: &&str| ksafe_core::split_index(name).is_some_and(|(stem, ..)| stem == missing);
        if let Some(name) = names().find(|name| name.to_lowercase() == lower) {
            format!("{name:?} differs from it only by letter case")
        } else if let Some(name) = names().find(is_bit) {
            format!("it is a bus, with bits such as {name:?}")
        } else if let Some(name) = names().find(is_tail) {
            format!("did you mean {name:?}?")
        } else if let Some(name) = ksafe_core::nearest_name(missing, names()) {
            format!("did you mean {name:?}?")
        } else if names().all(|name| name.starts_with(']')) {
            "it has no symbol table, so its inputs, latches and outputs are \"]i0\", \"]l0\", \"]o0\" and so on \
             (Yosys writes names with `write_aiger -symbols`)"
                .to_owned()
        } else {
            let listed: Vec<String> = names().take(LISTED).map(|name| format!("{name:?}")).collect();
            format!("it has {}{}", listed.join(", "), if names().count() > LISTED { ", ..." } else { "" })
        }
    }
}
