//! The signals of a design or a log, as far as a formula needs them.

use ksafe_core::{BusStyle, Propositions, nearest_name};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cursor::{same_but_for_case, shown};

/// The names in a circuit's symbol table, or in a log.
///
/// Sets and patterns range over them. A bare name `x` stands for all the bits `x[0]`, `x[1]`, ... or
/// `x<0>`, `x<1>`, ... among them, and a memory `m` for all the bits `m[0][0]`, `m[0][1]`, ...
#[derive(Clone, Debug, Default)]
pub struct Signals {
    /// By [`Role`]. A log does not tell.
    roles: Option<[Vec<String>; 3]>,
    all: Propositions,
    /// The bits of each bus, word and memory, in the order of their indices.
    buses: FxHashMap<String, Vec<Bit>>,
    /// In a log, the bits that each way of naming a signal stands for, least significant first.
    aliases: FxHashMap<String, Vec<String>>,
    /// The buses whose range is known, and not just those of their bits that a tool has left.
    declared: FxHashSet<String>,
    /// In a log, the signals that are only as wide as their largest value, by their lowest bit.
    open: FxHashMap<String, Open>,
}

/// A signal of a log that has no declared width.
#[derive(Clone, Debug)]
pub(crate) struct Open {
    /// What the log calls it.
    pub path: String,
    /// The bits that its values may have before the policy is read again.
    pub width: u64,
    /// Whether they were all 0 or 1.
    pub is_bit: bool,
}

/// The cause of the error for signals of a log whose largest values leave them too few bits for their comparisons.
/// Those would then be settled before the log has had its say.
#[derive(Debug)]
pub struct TooNarrow(pub(crate) Vec<Need>);

#[derive(Debug)]
pub(crate) struct Need {
    pub signal: String,
    pub bits: u64,
    /// Whether the further bits must stay 0, because what is needed grows with the values.
    pub are_spare: bool,
}

impl std::fmt::Display for TooNarrow {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0
            .iter()
            .take(1)
            .try_for_each(|need| write!(f, "{} needs {} bits", shown(&need.signal), need.bits))
    }
}

impl std::error::Error for TooNarrow {}

/// What a signal is to its design.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Input,
    State,
    Output,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Bit {
    indices: Vec<i64>,
    name: String,
}

/// The stem and the index of `data[3]`, `data[-1]` or `data<3>`.
pub fn split_bit(name: &str) -> Option<(&str, i64)> {
    let (stem, digits) = [BusStyle::Square, BusStyle::Angle].into_iter().find_map(|style| {
        let (open, close) = style.brackets();
        name.strip_suffix(close)?.rsplit_once(open)
    })?;
    let index: i64 = digits.parse().ok()?;
    (!stem.is_empty() && index.to_string() == digits).then_some((stem, index))
}

/// The name itself, then that of its bus, and then that of its memory.
pub(crate) fn name_and_stems(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| split_bit(name).map(|(stem, _)| stem))
}

/// Whether `name` is `pattern` with some text for each `*`. Taking each piece where it first fits leaves
/// the most room for the rest.
fn fits(pattern: &str, name: &str) -> bool {
    let Some((front, last)) = pattern.rsplit_once('*') else { return pattern == name };
    let mut pieces = front.split('*');
    let after_first = pieces.next().and_then(|first| name.strip_prefix(first));
    let rest =
        after_first.and_then(|rest| pieces.try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1)));
    rest.is_some_and(|rest| rest.ends_with(last))
}

impl Signals {
    /// The signals of a circuit with these inputs, latches and outputs.
    pub fn new(inputs: Vec<String>, latches: Vec<String>, outputs: Vec<String>) -> Self {
        let named = Self::from_names(inputs.iter().chain(&latches).chain(&outputs));
        Self { roles: Some([inputs, latches, outputs]), ..named }
    }

    /// Bits of which it is not known whether they are inputs or outputs, as in a log.
    pub fn from_names(names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self::default().with_names(names)
    }

    /// Says what a log's signals are called with more or fewer scopes, and in which order their bits count.
    pub(crate) fn with_aliases(self, aliases: FxHashMap<String, Vec<String>>) -> Self {
        Self { aliases, ..self }
    }

    /// A bit's name and those of its bus and memory. In a log these also fit without their outer scopes, where a
    /// dump has a port once more.
    pub(crate) fn ways_to_name<'n>(&self, bit: &'n str) -> impl Iterator<Item = &'n str> + use<'n> {
        let is_scoped = !self.aliases.is_empty();
        let inner = bit.match_indices(['.', '/']).filter(move |_| is_scoped).map(|(at, _)| &bit[at + 1..]);
        std::iter::once(bit).chain(inner).flat_map(name_and_stems)
    }

    pub(crate) fn with_open(self, open: FxHashMap<String, Open>) -> Self {
        Self { open, ..self }
    }

    /// The same signals, with their widths taken as final.
    #[doc(hidden)]
    #[must_use]
    pub fn closed(self) -> Self {
        self.with_open(FxHashMap::default())
    }

    /// The signal with this lowest bit, if it has no declared width.
    pub(crate) fn open(&self, lowest: &str) -> Option<&Open> {
        self.open.get(lowest)
    }

    /// What the log calls the signals that have no declared width.
    pub(crate) fn open_paths(&self) -> impl Iterator<Item = &str> {
        self.open.values().map(|open| &open.path[..])
    }

    /// Adds bits that are neither inputs, latches nor outputs, such as the inner wires of a design.
    #[must_use]
    pub fn with_names(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        for name in names {
            let (name, known) = (name.as_ref(), self.all.len());
            if self.all.add(name).index() < known {
                continue;
            }
            let (mut rest, mut indices) = (name, Vec::new());
            // A memory has two indices, and nobody names the parts of something with many more.
            while let Some((stem, index)) = split_bit(rest).filter(|_| indices.len() < 8) {
                indices.insert(0, index);
                let bit = Bit { indices: indices.clone(), name: name.to_owned() };
                self.buses.entry(stem.to_owned()).or_default().push(bit);
                rest = stem;
            }
        }
        self.buses.values_mut().for_each(|bits| bits.sort_unstable());
        self
    }

    /// Says that a bus has all its bits, and whether the least index is the most significant.
    #[must_use]
    #[doc(hidden)]
    pub fn with_declared(mut self, bus: &str, ascends: bool) -> Self {
        self.declared.insert(bus.to_owned());
        self.buses.get_mut(bus).into_iter().filter(|_| ascends).for_each(|bits| bits.reverse());
        self
    }

    /// The names of all bits: inputs, state, outputs, and then the rest.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all.iter().map(|(_, name)| name)
    }

    /// The name of the bus that a bit is part of, and all its bits, least significant first. A bit of no
    /// bus stands alone.
    #[doc(hidden)]
    pub fn bus_of<'a>(&'a self, bit: &'a str) -> (&'a str, Vec<&'a str>) {
        let stem = split_bit(bit).map(|(stem, _)| stem).filter(|stem| !self.has_bit(stem));
        match stem.and_then(|stem| Some((stem, self.buses.get(stem)?))) {
            Some((stem, bits)) => (stem, bits.iter().map(|bit| &bit.name[..]).collect()),
            None => (bit, vec![bit]),
        }
    }

    /// The bits that a name stands for, or a pattern in which `*` is any text. A pattern may match the
    /// name of a bit, of its bus or of its memory.
    pub fn matching(&self, pattern: &str) -> Vec<String> {
        if let Some(bits) = self.bits(pattern) {
            return bits;
        }
        let names = self.all.iter().map(|(_, name)| name);
        // A pattern without a scope is not meant to match the scopes above a signal.
        let has_scope = |name: &str| name.contains(['.', '/']);
        let aliases = self.aliases.iter().filter(|(alias, _)| has_scope(pattern) || !has_scope(alias));
        let aliased: FxHashSet<&str> = aliases
            .filter(|(alias, _)| fits(pattern, alias))
            .flat_map(|(_, bits)| bits)
            .map(String::as_str)
            .collect();
        let matches =
            |name: &&str| aliased.contains(name) || self.ways_to_name(name).any(|name| fits(pattern, name));
        names.filter(matches).map(String::from).collect()
    }

    pub(crate) fn with_role(&self, role: Role) -> Option<&[String]> {
        self.roles.as_ref().map(|roles| &roles[role as usize][..])
    }

    pub(crate) fn has_bit(&self, name: &str) -> bool {
        self.all.get(name).is_some()
    }

    /// The names of a signal's bits, least significant first.
    pub(crate) fn bits(&self, name: &str) -> Option<Vec<String>> {
        if self.has_bit(name) {
            return Some(vec![name.to_owned()]);
        } else if let Some(bits) = self.aliases.get(name) {
            return Some(bits.clone());
        }
        Some(self.buses.get(name)?.iter().map(|bit| bit.name.clone()).collect())
    }

    /// Why the bits of this name do not make a number, if they do not.
    #[doc(hidden)]
    pub fn fault_as_number(&self, name: &str) -> Option<String> {
        let bits = self.buses.get(name).filter(|_| !self.has_bit(name))?;
        if self.declared.contains(name) {
            return None;
        }
        if self.are_of_design() && matches!(bits[0].indices[..], [least] if least > 0) {
            let (first, last) = (&bits[0], &bits[bits.len() - 1]);
            return Some(format!(
                "the circuit has no bits of {} below {}, so its value is not known; compare the bits that it \
                 has, as `{name}[{}:{}]`, or give the design as Verilog",
                shown(name),
                shown(&first.name),
                last.indices[0],
                first.indices[0]
            ));
        }
        let follows = |pair: &[Bit]| match (&pair[0].indices[..], &pair[1].indices[..]) {
            ([a], [b]) => a.checked_add(1) == Some(*b),
            _ => true,
        };
        let gap = bits.windows(2).find(|pair| !follows(pair))?;
        let [name, before, after] = [name, &gap[0].name, &gap[1].name].map(shown);
        Some(format!("{name} has no bits between {before} and {after}, so it is not a number"))
    }

    pub(crate) fn nearest(&self, name: &str) -> Option<&str> {
        nearest_name(name, self.all.iter().flat_map(|(_, name)| name_and_stems(name)))
    }

    /// That there is no such signal, and which one may be meant.
    #[doc(hidden)]
    pub fn lack_of(&self, name: &str) -> String {
        let hint = match self.nearest(name) {
            Some(other) if same_but_for_case(name, other) => {
                format!("; it has {}, which differs only by letter case", shown(other))
            }
            Some(other) => format!("; did you mean {}?", shown(other)),
            None => String::new(),
        };
        format!("the {} has no signal {}{hint}", self.owner(), shown(name))
    }

    pub(crate) fn are_of_design(&self) -> bool {
        self.roles.is_some()
    }

    pub(crate) fn owner(&self) -> &'static str {
        if self.are_of_design() { "circuit" } else { "log" }
    }
}
