//! Reads AIGER 1.9. Nothing is allocated on the header's word, only for what the file holds.

use ksafe_core::{Error, Limit, Limits, Location, Result};
use rustc_hash::FxHashMap;

use crate::aig::{Aig, Lit};
use crate::netlist::{Kind, Netlist};

/// Turns bytes into text, whatever their encoding.
pub type Decoder = fn(Vec<u8>) -> Result<String>;

/// A literal as the file writes it, and the line that does.
#[derive(Clone, Copy)]
struct Use {
    code: u32,
    line: usize,
}

#[derive(Clone, Copy)]
enum Definition {
    Gate(Use, Use),
    /// A gate whose operands are being built. Meeting it again is a cycle.
    Open(Use, Use),
    Built(Lit),
}

struct Reader<'a> {
    rest: &'a [u8],
    /// The line that was read last, from 1.
    line: usize,
    binary: bool,
    variables: u32,
    definitions: FxHashMap<u32, Definition>,
    aig: Aig,
    decode: Decoder,
    limits: &'a Limits,
}

/// Reads a file, ASCII or binary. Time and memory are linear in its size.
pub fn read(bytes: Vec<u8>, decode: Decoder, limits: &Limits) -> Result<Netlist> {
    limits.admit(Limit::FileSize, bytes.len())?;
    let binary = bytes.starts_with(b"aig ");
    let bytes = if binary { bytes } else { decode(bytes)?.into_bytes() };
    let definitions = FxHashMap::from_iter([(0, Definition::Built(Lit::FALSE))]);
    Reader { rest: &bytes, line: 0, binary, variables: 0, definitions, aig: Aig::new(), decode, limits }
        .circuit()
}

fn fault(line: usize, message: impl Into<String>) -> Error {
    Error::input(message).at(Location::line(line))
}

fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(40).collect::<String>())
}

impl<'a> Reader<'a> {
    fn circuit(mut self) -> Result<Netlist> {
        let [inputs, latches, outputs, gates, bad, constraints, justice, fairness] = self.header()?;
        for index in 0..inputs {
            let code = if self.binary { 2 * (index + 1) } else { self.numbers::<1>("an input", 1)?.0[0] };
            let lit = self.aig.input();
            self.define(code, Definition::Built(lit))?;
        }
        let (nexts, resets): (Vec<Use>, _) =
            (0..latches).map(|index| self.latch(2 * (inputs + index + 1))).collect::<Result<_>>()?;
        let mut watched = self.literals("an output", outputs)?;
        watched.extend(self.literals("a bad-state property", bad)?);
        let constraint_uses = self.literals("an invariant constraint", constraints)?;
        let sizes: Vec<u32> = (0..justice)
            .map(|_| Ok(self.numbers::<1>("the size of a justice property", 1)?.0[0]))
            .collect::<Result<_>>()?;
        let mut unwatched = Vec::new();
        for size in sizes {
            unwatched.extend(self.literals("a literal of a justice property", size)?);
        }
        let fairness_uses = self.literals("a fairness constraint", fairness)?;
        for index in 0..gates {
            unwatched.push(self.gate(2 * (inputs + latches + index + 1))?);
        }
        let [input_names, latch_names, output_names, bad_names, ..] =
            self.symbols([inputs, latches, outputs, bad, constraints, justice, fairness])?;

        self.build_all(&unwatched)?;
        for (index, next) in self.build_all(&nexts)?.into_iter().enumerate() {
            self.aig.set_next(self.aig.latches()[index].now, next);
        }
        let outputs = self.build_all(&watched)?;
        let inputs = self.aig.inputs().to_vec();
        let latches: Vec<Lit> = self.aig.latches().iter().map(|latch| latch.now).collect();
        let (constraints, fairness) = (self.build_all(&constraint_uses)?, self.build_all(&fairness_uses)?);
        let mut circuit = Netlist::new(self.aig, resets);
        (circuit.constraints, circuit.fairness) = (constraints, fairness);
        circuit.add_signals(Kind::Input, inputs.into_iter().zip(input_names));
        circuit.add_signals(Kind::Latch, latches.into_iter().zip(latch_names));
        circuit.add_signals(Kind::Output, outputs.into_iter().zip(output_names.into_iter().chain(bad_names)));
        super::zinit::undo(&mut circuit);
        circuit.settle_names();
        circuit.add_aliases();
        Ok(circuit)
    }

    /// The counts I, L, O, A, B, C, J and F.
    fn header(&mut self) -> Result<[u32; 8]> {
        let line = self.next_line().map(String::from_utf8_lossy).unwrap_or_default();
        let Some(counts) = line.trim_start().strip_prefix(if self.binary { "aig" } else { "aag" }) else {
            return Err(fault(self.line.max(1), "this is not AIGER, which starts with \"aag\" or \"aig\"")
                .with_remark("Verilog is known by the ending .v or .sv"));
        };
        let ([variables, counts @ ..], _) =
            self.parse::<9>(counts, "a header's counts, M I L O A [B C J F]", 5)?;
        let defined = u64::from(counts[0]) + u64::from(counts[1]) + u64::from(counts[3]);
        if variables >= 1 << 31 {
            return Err(fault(self.line, "the header's M must be less than 2^31"));
        }
        if defined > variables.into() {
            return Err(fault(
                self.line,
                format!("the header's M is {variables}, but I + L + A is {defined}"),
            ));
        }
        // Inputs take no room in a binary file, so its size does not bound them.
        if self.binary {
            let admitted = self.limits.admit(Limit::Propositions, counts[0] as usize);
            admitted.map_err(|error| error.at(Location::line(1)).with_remark("each input is one"))?;
        }
        self.variables = variables;
        Ok(counts)
    }

    /// The next line that is not blank.
    fn next_line(&mut self) -> Option<&'a [u8]> {
        while !self.rest.is_empty() {
            let end = self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |end| end + 1);
            let (line, rest) = self.rest.split_at(end);
            (self.rest, self.line) = (rest, self.line + 1);
            if !String::from_utf8_lossy(line).trim().is_empty() {
                return Some(line);
            }
        }
        None
    }

    /// Between `least` and `N` numbers, padded with zeros, and how many there were.
    fn parse<const N: usize>(&self, text: &str, what: &str, least: usize) -> Result<([u32; N], usize)> {
        let wrong = || fault(self.line, format!("expected {what}, but found {}", quoted(text.trim())));
        let (mut numbers, mut count) = ([0; N], 0);
        for word in text.split_whitespace() {
            *numbers.get_mut(count).ok_or_else(wrong)? = word.parse().map_err(|_| wrong())?;
            count += 1;
        }
        if count < least { Err(wrong()) } else { Ok((numbers, count)) }
    }

    fn numbers<const N: usize>(&mut self, what: &str, least: usize) -> Result<([u32; N], usize)> {
        self.limits.check()?;
        match self.next_line() {
            Some(line) => self.parse(&String::from_utf8_lossy(line), what, least),
            None => Err(fault(self.line, format!("the file ends where the header promises {what}"))),
        }
    }

    fn literal(&self, code: u32) -> Result<Use> {
        if code / 2 > self.variables {
            let message = format!("literal {code} is too large for the header's M of {}", self.variables);
            return Err(fault(self.line, message));
        }
        Ok(Use { code, line: self.line })
    }

    fn literals(&mut self, what: &str, count: u32) -> Result<Vec<Use>> {
        (0..count).map(|_| self.numbers(what, 1).and_then(|([code], _)| self.literal(code))).collect()
    }

    fn define(&mut self, code: u32, definition: Definition) -> Result<Use> {
        if code < 2 || code % 2 == 1 {
            return Err(fault(self.line, format!("{code} cannot be defined: it is negated or a constant")));
        }
        if self.definitions.insert(code / 2, definition).is_some() {
            return Err(fault(self.line, format!("literal {code} is defined twice")));
        }
        Aig::admit(self.definitions.len(), 2, self.limits)?;
        self.literal(code)
    }

    /// A latch's next value and its reset. `implicit` is its literal in a binary file.
    fn latch(&mut self, implicit: u32) -> Result<(Use, Option<bool>)> {
        let [code, next, reset] = if self.binary {
            let [next, reset] = self.numbers("a latch, \"next [reset]\"", 1)?.0;
            [implicit, next, reset]
        } else {
            self.numbers("a latch, \"literal next [reset]\"", 2)?.0
        };
        let lit = self.aig.latch();
        self.define(code, Definition::Built(lit))?;
        if reset > 1 && reset != code {
            let message =
                format!("a latch's reset is 0, 1 or its own literal {code}, but this one is {reset}");
            return Err(fault(self.line, message));
        }
        Ok((self.literal(next)?, (reset != code).then_some(reset == 1)))
    }

    fn gate(&mut self, implicit: u32) -> Result<Use> {
        let [code, left, right] = if self.binary {
            self.limits.check()?;
            let left = self.operand(implicit, implicit)?;
            [implicit, left, self.operand(implicit, left)?]
        } else {
            self.numbers("an and-gate of three literals", 3)?.0
        };
        self.define(code, Definition::Gate(self.literal(left)?, self.literal(right)?))
    }

    /// A binary gate's operand: its distance below `above`, in groups of seven bits.
    fn operand(&mut self, gate: u32, above: u32) -> Result<u32> {
        let damaged = |cause| Error::input(format!("the binary gate {gate} {cause}"));
        let length = 1 + self.rest.iter().take(5).take_while(|&&byte| byte >= 0x80).count();
        let (bytes, rest) = self.rest.split_at_checked(length).ok_or_else(|| damaged("is cut off"))?;
        self.rest = rest;
        self.line += usize::from(bytes.ends_with(b"\n"));
        let distance = bytes.iter().rev().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f));
        let operand = u32::try_from(distance).ok().and_then(|distance| above.checked_sub(distance));
        operand.ok_or_else(|| damaged("has an operand below 0; was the file saved as text?"))
    }

    /// The names for each section, empty where the table gives none.
    fn symbols(&mut self, counts: [u32; 7]) -> Result<[Vec<String>; 7]> {
        let mut names = counts.map(|count| vec![String::new(); count as usize]);
        while let Some(line) = self.next_line() {
            // ABC puts binary data right after the "c" that opens the comments.
            if matches!(line.trim_ascii(), [b'c', rest @ ..] if !rest.first().is_some_and(u8::is_ascii_digit))
            {
                break;
            }
            // Names in a binary file are text too, and must match the formula's as decoded.
            let decoded = (!line.is_ascii()).then(|| (self.decode)(line.to_vec()).ok()).flatten();
            let line = decoded.map_or_else(|| String::from_utf8_lossy(line), Into::into);
            let line = line.trim();
            let entry = line.split_once(char::is_whitespace).and_then(|(key, name)| {
                let section = "ilobcjf".find(key.chars().next()?)?;
                Some((key, section, key[1..].parse::<usize>().ok()?, name.trim()))
            });
            let Some((key, section, position, name)) = entry else {
                let message = format!("expected a symbol such as \"i0 name\", but found {}", quoted(line));
                return Err(fault(self.line, message).with_remark("do the header's counts match the file?"));
            };
            match names[section].get_mut(position) {
                Some(slot) if slot.is_empty() => name.clone_into(slot),
                Some(_) => return Err(fault(self.line, format!("{key} is named twice"))),
                None => {
                    let message = format!("{key} is named, but the header counts {}", counts[section]);
                    return Err(fault(self.line, message));
                }
            }
        }
        Ok(names)
    }

    fn build_all(&mut self, uses: &[Use]) -> Result<Vec<Lit>> {
        let mut todo = Vec::new();
        let build = |&root: &Use| {
            self.limits.check()?;
            todo.push((root, false));
            while let Some((gate, operands_done)) = todo.pop() {
                let definition = match self.definitions.get(&(gate.code / 2)) {
                    None => return Err(fault(gate.line, format!("literal {} is never defined", gate.code))),
                    Some(Definition::Built(_)) => continue,
                    Some(&Definition::Gate(a, b)) => {
                        todo.extend([(gate, true), (a, false), (b, false)]);
                        Definition::Open(a, b)
                    }
                    Some(&Definition::Open(a, b)) if operands_done => {
                        let (a, b) = (self.built(a), self.built(b));
                        Definition::Built(self.aig.and(a, b))
                    }
                    Some(_) => {
                        return Err(fault(gate.line, format!("gate {} depends on itself", gate.code & !1)));
                    }
                };
                self.definitions.insert(gate.code / 2, definition);
            }
            Ok(self.built(root))
        };
        uses.iter().map(build).collect()
    }

    fn built(&self, literal: Use) -> Lit {
        let Definition::Built(lit) = self.definitions[&(literal.code / 2)] else {
            unreachable!("operands are built first")
        };
        lit.negated_if(literal.code % 2 == 1)
    }
}
