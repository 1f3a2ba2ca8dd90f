//! Sequential circuits, and the AIGER format.

mod aig;
mod monitor;
mod read;
mod write;

use std::path::Path;

use ksafe_core::{Error, Limits, Result};
use ksafe_parser::{Signals, read_bytes};
use rustc_hash::FxHashMap;

pub(crate) use aig::{Aig, Leaf, Lit, Node, Values};
pub(crate) use monitor::{Monitor, add_monitor};
pub(crate) use write::{Encoding, write_aiger};

/// A circuit read from AIGER 1.9, ASCII or binary.
///
/// Its traces are the infinite runs that keep every invariant constraint and meet every fairness
/// constraint infinitely often. An uninitialised latch may start with either value. Bad-state
/// properties count as further outputs, and justice properties are ignored.
///
/// A signal goes by its name in the symbol table. One without a name of its own is `]i0`, `]l0` or
/// `]o0`, by kind and position. An output wins over a latch of the same name. Where Yosys lists several
/// names for a latch, each of them will do.
///
/// ```
/// let text = "aag 2 1 1 1 0\n2\n4 2\n4\ni0 d\no0 q\n";
/// let circuit = ksafe::Circuit::from_bytes(text, &ksafe::Limits::default())?;
/// assert!(circuit.latches().eq(["]l0"]));
/// # Ok::<(), ksafe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Circuit {
    pub(crate) aig: Aig,
    /// For each latch, its first value if it has a fixed one.
    pub(crate) resets: Vec<Option<bool>>,
    pub(crate) constraints: Vec<Lit>,
    pub(crate) fairness: Vec<Lit>,
    /// In the order of [`Kind`].
    pub(crate) signals: Vec<Signal>,
    /// The signals that each name could mean, by position in `signals`.
    meanings: FxHashMap<String, Vec<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Input,
    Latch,
    Output,
    /// One of several names that Yosys lists for a latch.
    Alias,
}

#[derive(Clone, Debug)]
pub(crate) struct Signal {
    pub kind: Kind,
    pub lit: Lit,
    /// A name that means this signal and no other.
    pub name: String,
}

impl Circuit {
    /// Reads an AIGER file.
    pub fn from_file(path: impl AsRef<Path>, limits: &Limits) -> Result<Self> {
        let path = path.as_ref();
        let bytes = read_bytes(path, limits)?;
        Self::from_bytes(bytes, limits).map_err(|error| error.in_file(path.display()))
    }

    /// Reads the content of an AIGER file. Time and memory are linear in its size.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>, limits: &Limits) -> Result<Self> {
        read::read(bytes.into(), &limits.started())
    }

    /// The names of the inputs.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.names(Kind::Input)
    }

    /// The names of the latches.
    pub fn latches(&self) -> impl Iterator<Item = &str> {
        self.names(Kind::Latch)
    }

    /// The names of the outputs.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.names(Kind::Output)
    }

    /// The names that a formula's macros and buses range over, for
    /// [`ParseOptions::with_signals`](crate::ParseOptions::with_signals).
    pub fn signals(&self) -> Signals {
        let names = |kind| -> Vec<String> { self.names(kind).map(str::to_owned).collect() };
        Signals::new(
            names(Kind::Input),
            names(Kind::Latch),
            [names(Kind::Output), names(Kind::Alias)].concat(),
        )
    }

    fn names(&self, kind: Kind) -> impl Iterator<Item = &str> {
        self.signals.iter().filter(move |signal| signal.kind == kind).map(|signal| signal.name.as_str())
    }

    /// Adds the signals of one kind, in the order of [`Kind`]. The empty name is no name.
    fn add_signals(&mut self, kind: Kind, signals: impl IntoIterator<Item = (Lit, String)>) {
        let first = self.signals.len();
        self.signals.extend(signals.into_iter().map(|(lit, name)| Signal { kind, lit, name }));
        for (index, signal) in self.signals.iter().enumerate().skip(first) {
            if !signal.name.is_empty() {
                self.meanings.entry(signal.name.clone()).or_default().push(index);
            }
        }
    }

    /// Decides what shared names mean, and names by position each signal that is left without one.
    fn settle_names(&mut self) {
        let signals = &mut self.signals;
        for rivals in self.meanings.values_mut() {
            if rivals.iter().any(|&rival| signals[rival].kind == Kind::Output) {
                rivals.retain(|&rival| signals[rival].kind != Kind::Latch);
            }
            if rivals.iter().all(|&rival| signals[rival].lit == signals[rivals[0]].lit) {
                rivals.truncate(1);
            }
        }
        let mut counts = [0; 3];
        for index in 0..signals.len() {
            let Signal { kind, lit, name } = &signals[index];
            let kind = *kind as usize;
            if !matches!(self.meanings.get(name).map(Vec::as_slice), Some(&[only]) if signals[only].lit == *lit)
            {
                let mut name = format!("]{}{}", ["i", "l", "o"][kind], counts[kind]);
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
    fn add_aliases(&mut self) {
        let latches =
            self.signals.iter().filter(|signal| signal.kind == Kind::Latch && signal.name.contains(' '));
        let words: Vec<(Lit, &str)> =
            latches.flat_map(|latch| latch.name.split_whitespace().map(|word| (latch.lit, word))).collect();
        let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
        words.iter().for_each(|&(_, word)| *uses.entry(word).or_default() += 1);
        let free = words.iter().filter(|&&(_, word)| uses[word] == 1 && !self.meanings.contains_key(word));
        let aliases: Vec<(Lit, String)> = free.map(|&(lit, word)| (lit, word.to_owned())).collect();
        self.add_signals(Kind::Alias, aliases);
    }

    /// The signal that a formula means by this name.
    pub(crate) fn signal(&self, name: &str) -> Result<Lit> {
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
        let names = || self.inputs().chain(self.outputs()).chain(self.latches());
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
