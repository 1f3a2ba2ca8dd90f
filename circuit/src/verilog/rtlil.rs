//! Reads RTLIL, the text in which Yosys writes a design, as far as a flat module needs it.

use ksafe_core::{Error, ErrorKind, Limits, Result, deep};
use rustc_hash::FxHashMap;

use crate::aig::Aig;

/// One bit of a wire or of a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Bit {
    Constant(bool),
    /// `x` or `z`.
    Undefined,
    /// The `?` of a `casez`.
    Wildcard,
    /// A wire's bit, by its number among all of the module.
    Net(usize),
}

/// Least significant first.
pub(super) type Bits = Vec<Bit>;

/// What is driven, and by what.
pub(super) type Assignment = (Bits, Bits);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Input,
    Output,
    Both,
}

/// A wire, a register, or one word of a memory.
#[derive(Default)]
pub(super) struct Wire<'a> {
    pub name: String,
    /// Whether the design has this name, rather than Yosys having made it up.
    pub is_declared: bool,
    pub nets: std::ops::Range<usize>,
    /// The least index of its declared range.
    pub least: i64,
    /// Whether it is declared as `[0:7]`, so that the least index is the most significant bit.
    pub ascends: bool,
    /// With the position in the list of ports.
    pub port: Option<(Direction, i64)>,
    pub start: Bits,
    pub source: &'a str,
}

impl Wire<'_> {
    pub fn bit_name(&self, net: usize) -> String {
        let place = if self.ascends { self.nets.end - 1 - net } else { net - self.nets.start };
        match (self.nets.len(), self.least) {
            (1, 0) => self.name.clone(),
            _ => format!("{}[{}]", self.name, self.least + place as i64),
        }
    }
}

pub(super) struct Memory<'a> {
    pub id: &'a str,
    pub width: usize,
    pub first_address: i64,
    /// Positions in [`Module::wires`].
    pub words: std::ops::Range<usize>,
    pub source: &'a str,
}

pub(super) struct Cell<'a> {
    pub kind: &'a str,
    pub name: &'a str,
    pub source: &'a str,
    parameters: Vec<(&'a str, &'a str)>,
    ports: Vec<(&'a str, Bits)>,
}

impl Cell<'_> {
    /// Empty if it has no such parameter.
    pub fn parameter(&self, name: &str) -> &str {
        self.parameters.iter().find(|(known, _)| *known == name).map_or("", |(_, value)| value)
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.parameter(name).rsplit('\'').next().is_some_and(|digits| digits.contains('1'))
    }

    /// Empty if it has no such port.
    pub fn port(&self, name: &str) -> &[Bit] {
        self.ports.iter().find(|(known, _)| *known == name).map_or(&[], |(_, bits)| bits)
    }
}

/// Its assignments come first, then its switches, and the last that drives a bit wins.
#[derive(Default)]
pub(super) struct Case<'a> {
    /// None for the default.
    pub patterns: Vec<Bits>,
    pub assignments: Vec<Assignment>,
    pub switches: Vec<(Bits, Vec<Case<'a>>)>,
    pub source: &'a str,
}

#[derive(Clone, Copy)]
pub(super) enum Event {
    Always,
    /// The bit takes this value.
    Edge(Bit, bool),
    /// The bit has this value.
    Level(Bit, bool),
}

pub(super) struct Update<'a> {
    pub event: Event,
    pub assignments: Vec<Assignment>,
    /// The memory, then the address, the data and the enables.
    pub writes: Vec<(&'a str, [Bits; 3])>,
}

/// An `always` block.
pub(super) struct Block<'a> {
    pub body: Case<'a>,
    /// Asynchronous resets come first, by priority.
    pub updates: Vec<Update<'a>>,
}

#[derive(Default)]
pub(super) struct Module<'a> {
    pub wires: Vec<Wire<'a>>,
    pub memories: Vec<Memory<'a>>,
    pub cells: Vec<Cell<'a>>,
    pub blocks: Vec<Block<'a>>,
    pub connections: Vec<Assignment>,
}

impl Module<'_> {
    pub fn net_count(&self) -> usize {
        self.wires.last().map_or(0, |wire| wire.nets.end)
    }

    pub fn wire_of(&self, net: usize) -> &Wire<'_> {
        &self.wires[self.wires.partition_point(|wire| wire.nets.end <= net)]
    }
}

/// A name without the mark that tells the design's names from those of Yosys.
pub(super) fn plain(name: &str) -> &str {
    name.strip_prefix('\\').unwrap_or(name)
}

/// The modules that no other instantiates.
pub(super) fn roots(text: &str) -> Vec<&str> {
    let named = |keyword| text.lines().filter_map(move |line| line.strip_prefix(keyword)?.split(' ').next());
    let used: rustc_hash::FxHashSet<&str> = named("  cell ").collect();
    let mut roots: Vec<&str> = named("module ").filter(|name| !used.contains(name)).map(plain).collect();
    roots.sort_unstable();
    roots
}

/// Reads the module that is marked as the top.
pub(super) fn read<'a>(text: &'a str, limits: &Limits) -> Result<Module<'a>> {
    let (module, wires) = Default::default();
    let mut reader = Reader {
        lines: text.lines(),
        line: "",
        words: Vec::new(),
        attributes: Vec::new(),
        module,
        wires,
        limits,
    };
    while !(reader.keyword() == "module" && reader.attribute("\\top").is_some()) {
        reader.advance()?;
    }
    reader.advance()?;
    while reader.keyword() != "end" {
        limits.check()?;
        reader.item()?;
    }
    Ok(reader.module)
}

struct Reader<'a, 'l> {
    lines: std::str::Lines<'a>,
    /// The present statement, its words, and the attributes before it.
    line: &'a str,
    words: Vec<&'a str>,
    attributes: Vec<(&'a str, &'a str)>,
    module: Module<'a>,
    wires: FxHashMap<&'a str, usize>,
    limits: &'l Limits,
}

impl<'a> Reader<'a, '_> {
    fn fault(&self) -> Error {
        let line: String = self.line.chars().take(200).collect();
        Error::new(ErrorKind::External, format!("Yosys wrote a line that ksafe cannot read: {line:?}"))
    }

    fn advance(&mut self) -> Result<()> {
        self.attributes.clear();
        loop {
            let ended = || Error::new(ErrorKind::External, "Yosys did not write the design");
            self.line = self.lines.next().ok_or_else(ended)?.trim_ascii();
            match self.line.strip_prefix("attribute ") {
                Some(rest) => self.attributes.extend(rest.split_once(' ')),
                None if self.line.is_empty() || self.line.starts_with('#') => {}
                None => break,
            }
        }
        self.words.clear();
        self.words.extend(self.line.split_ascii_whitespace());
        Ok(())
    }

    fn keyword(&self) -> &'a str {
        self.word(0)
    }

    fn word(&self, index: usize) -> &'a str {
        self.words.get(index).copied().unwrap_or_default()
    }

    fn attribute(&self, name: &str) -> Option<&'a str> {
        self.attributes.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
    }

    fn source(&self) -> &'a str {
        self.attribute("\\src").unwrap_or_default().trim_matches('"')
    }

    /// The number after a word such as `width`.
    fn option<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>> {
        let position = self.words.iter().position(|&word| word == name);
        position.map(|position| self.word(position + 1).parse().map_err(|_| self.fault())).transpose()
    }

    fn offset(&self) -> Result<i64> {
        Ok(self.option::<i32>("offset")?.unwrap_or(0).into())
    }

    fn item(&mut self) -> Result<()> {
        match self.keyword() {
            "parameter" => {}
            "wire" => self.wire()?,
            "memory" => self.memory()?,
            "cell" => self.cell()?,
            "process" => self.block()?,
            "connect" => {
                let connection = self.assignment()?;
                self.module.connections.push(connection);
            }
            _ => return Err(self.fault()),
        }
        self.advance()
    }

    fn add_wire(&mut self, width: usize, wire: Wire<'a>) -> Result<()> {
        let first = self.module.net_count();
        Aig::admit(first.saturating_add(width), 2, self.limits)?;
        self.module.wires.push(Wire { nets: first..first + width, ..wire });
        Ok(())
    }

    fn wire(&mut self) -> Result<()> {
        let id = self.word(self.words.len() - 1);
        let mut port = None;
        for (word, direction) in
            [("input", Direction::Input), ("output", Direction::Output), ("inout", Direction::Both)]
        {
            port = port.or(self.option(word)?.map(|position| (direction, position)));
        }
        let wire = Wire {
            name: plain(id).to_owned(),
            // Each call of a function gets its own copy of the function's variables.
            is_declared: id.starts_with('\\')
                && !id.contains("$func$")
                && self.attribute("\\nosync").is_none(),
            nets: 0..0,
            least: self.offset()?,
            ascends: self.words.contains(&"upto"),
            port,
            start: self.constant(self.attribute("\\init").unwrap_or_default())?.unwrap_or_default(),
            source: self.source(),
        };
        self.wires.insert(id, self.module.wires.len());
        self.add_wire(self.option("width")?.unwrap_or(1), wire)
    }

    fn memory(&mut self) -> Result<()> {
        let (id, source) = (self.word(self.words.len() - 1), self.source());
        let (width, size) = (self.option("width")?.unwrap_or(1), self.option("size")?.unwrap_or(0_usize));
        Aig::admit(size.saturating_mul(width.max(1)), 2, self.limits)
            .map_err(|error| error.with_remark(format!("the memory {} has {size} words", plain(id))))?;
        let (first_address, first) = (self.offset()?, self.module.wires.len());
        for address in (first_address..).take(size) {
            let name = format!("{}[{address}]", plain(id));
            self.add_wire(width, Wire { name, is_declared: true, source, ..Wire::default() })?;
        }
        self.module.memories.push(Memory { id, width, first_address, words: first..first + size, source });
        Ok(())
    }

    fn cell(&mut self) -> Result<()> {
        let (kind, name, source) = (self.word(1), self.word(2), self.source());
        let mut cell = Cell { kind, name, source, parameters: Vec::new(), ports: Vec::new() };
        loop {
            self.advance()?;
            match self.keyword() {
                "parameter" => {
                    let at = if matches!(self.word(1), "signed" | "real") { 2 } else { 1 };
                    cell.parameters.push((plain(self.word(at)), self.word(at + 1)));
                }
                "connect" => cell.ports.push((plain(self.word(1)), self.bits(&mut 2)?)),
                "end" => break,
                _ => return Err(self.fault()),
            }
        }
        self.module.cells.push(cell);
        Ok(())
    }

    fn block(&mut self) -> Result<()> {
        let body = self.case(Vec::new(), "")?;
        let mut updates: Vec<Update<'a>> = Vec::new();
        loop {
            match (self.keyword(), updates.last_mut()) {
                ("sync", _) => {
                    updates.push(Update { event: self.event()?, assignments: Vec::new(), writes: Vec::new() })
                }
                ("update", Some(update)) => update.assignments.push(self.assignment()?),
                ("memwr", Some(update)) => {
                    let at = &mut 2;
                    update.writes.push((self.word(1), [self.bits(at)?, self.bits(at)?, self.bits(at)?]));
                }
                ("end", _) => break,
                _ => return Err(self.fault()),
            }
            self.advance()?;
        }
        self.module.blocks.push(Block { body, updates });
        Ok(())
    }

    fn event(&self) -> Result<Event> {
        let bit = || self.bits(&mut 2)?.first().copied().ok_or_else(|| self.fault());
        Ok(match self.word(1) {
            "always" => Event::Always,
            kind @ ("posedge" | "negedge") => Event::Edge(bit()?, kind == "posedge"),
            kind @ ("high" | "low") => Event::Level(bit()?, kind == "high"),
            _ => return Err(self.fault()),
        })
    }

    /// Reads from the line that opens a case or a block to the first line after its body.
    fn case(&mut self, patterns: Vec<Bits>, around: &'a str) -> Result<Case<'a>> {
        let known = |source: &&str| !source.is_empty() && !source.contains(":0.0");
        let source = Some(self.source()).filter(known).unwrap_or(around);
        let mut case = Case { patterns, source, ..Case::default() };
        loop {
            self.advance()?;
            match self.keyword() {
                "assign" => case.assignments.push(self.assignment()?),
                "switch" => {
                    let around = Some(self.source()).filter(known).unwrap_or(source);
                    let (tested, mut cases) = (self.bits(&mut 1)?, Vec::new());
                    self.advance()?;
                    while self.keyword() == "case" {
                        let (mut patterns, mut at) = (Vec::new(), 1);
                        while at < self.words.len() {
                            patterns.push(self.bits(&mut at)?);
                            at += 1;
                        }
                        cases.push(deep(|| self.case(patterns, around))?);
                    }
                    case.switches.push((tested, cases));
                }
                _ => return Ok(case),
            }
        }
    }

    fn assignment(&self) -> Result<Assignment> {
        let at = &mut 1;
        let (left, right) = (self.bits(at)?, self.bits(at)?);
        if left.len() == right.len() { Ok((left, right)) } else { Err(self.fault()) }
    }

    /// Reads the signal that starts at word `at`, and moves past it.
    fn bits(&self, at: &mut usize) -> Result<Bits> {
        let word = self.word(*at);
        *at += 1;
        if word == "{" {
            let mut parts = Vec::new();
            while self.word(*at) != "}" {
                parts.push(deep(|| self.bits(at))?);
            }
            *at += 1;
            return Ok(parts.into_iter().rev().flatten().collect());
        }
        let Some(&wire) = self.wires.get(word) else {
            return self.constant(word)?.ok_or_else(|| self.fault());
        };
        let mut nets = self.module.wires[wire].nets.clone();
        if let Some(range) = self.word(*at).strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            *at += 1;
            let (high, low) = range.split_once(':').unwrap_or((range, range));
            let net = |digits: &str| digits.parse().ok().and_then(|place| nets.clone().nth(place));
            nets = net(low).zip(net(high)).map(|(low, high)| low..high + 1).ok_or_else(|| self.fault())?;
        }
        Ok(nets.map(Bit::Net).collect())
    }

    /// A few digits can stand for any number of bits.
    fn constant(&self, word: &str) -> Result<Option<Bits>> {
        let width = word.split_once('\'').and_then(|(width, _)| width.parse().ok());
        Aig::admit(width.unwrap_or(0), 2, self.limits).map(|()| constant(word))
    }
}

/// `4'01x0`, or a decimal number of 32 bits.
fn constant(word: &str) -> Option<Bits> {
    let Some((width, digits)) = word.split_once('\'') else {
        let number: i64 = word.parse().ok()?;
        return Some((0..32).map(|place| Bit::Constant(number >> place & 1 == 1)).collect());
    };
    let bit = |digit| match digit {
        '0' | '1' => Some(Bit::Constant(digit == '1')),
        'x' | 'z' => Some(Bit::Undefined),
        '-' => Some(Bit::Wildcard),
        _ => None,
    };
    let mut bits: Bits = digits.trim_start_matches('s').chars().rev().map(bit).collect::<Option<_>>()?;
    let fill = bits.last().copied().filter(|&top| top != Bit::Constant(true));
    bits.resize(width.parse().ok()?, fill.unwrap_or(Bit::Constant(false)));
    Some(bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_vast_ends_at_a_limit() {
        for item in
            ["attribute \\init 17982712088562470454'0\nwire \\r", "memory width 0 size 99999999999 \\r"]
        {
            let text = format!("attribute \\top 1\nmodule \\m\n{item}\nend\n");
            assert!(read(&text, &Limits::default()).is_err_and(|error| error.is_lack_of_room()), "{item}");
        }
    }
}
