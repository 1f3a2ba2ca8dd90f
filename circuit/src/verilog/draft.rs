//! A design as gates whose wires are not yet joined.
//!
//! Each net is an input of the draft, and has a driver beside it. So the cells can be turned into gates
//! in any order, and a bus that feeds its own higher bits is no loop.

use ksafe_core::{Error, Location};

use super::rtlil::{Bit, Direction, Module};
use crate::aig::{Aig, Lit};

/// What an input of the draft stands for.
#[derive(Clone, Copy)]
pub(super) enum Placeholder<'a> {
    Net(usize),
    /// The content of a register, by its position.
    Stored(usize),
    /// An `x` or `z` at this place in the source.
    Undefined(&'a str),
}

#[derive(Clone, Copy)]
pub(super) enum Driver {
    Nothing,
    Port,
    Gate(Lit),
    /// An `always` block without a clock.
    Block(Lit),
    /// Why it is not modelled, to follow its name.
    Refused(&'static str),
}

pub(super) struct Register {
    pub net: usize,
    pub start: Option<bool>,
    pub next: Lit,
    /// A position in [`Draft::clocks`].
    pub clocks: usize,
}

pub(super) struct Draft<'a> {
    pub module: &'a Module<'a>,
    pub aig: Aig,
    pub placeholders: Vec<Placeholder<'a>>,
    pub drivers: Vec<Driver>,
    pub registers: Vec<Register>,
    /// For each group of registers, the signals at whose rising edges they are written.
    pub clocks: Vec<Vec<Lit>>,
    /// Where the part that is being turned into gates was written.
    pub source: &'a str,
    /// Whether some net has more than one driver.
    pub has_clash: bool,
}

impl<'a> Draft<'a> {
    pub fn new(module: &'a Module<'a>) -> Self {
        let (aig, placeholders, registers, clocks) = Default::default();
        let drivers = vec![Driver::Nothing; module.net_count()];
        let mut draft =
            Self { module, aig, placeholders, drivers, registers, clocks, source: "", has_clash: false };
        for net in 0..module.net_count() {
            draft.placeholder(Placeholder::Net(net));
        }
        for wire in
            module.wires.iter().filter(|wire| wire.port.is_some_and(|(way, _)| way != Direction::Output))
        {
            draft.drivers[wire.nets.clone()].fill(Driver::Port);
        }
        draft
    }

    fn placeholder(&mut self, meaning: Placeholder<'a>) -> Lit {
        self.placeholders.push(meaning);
        self.aig.input()
    }

    pub fn net(&self, net: usize) -> Lit {
        self.aig.inputs()[net]
    }

    /// A new value that may be anything at each step.
    pub fn undefined(&mut self) -> Lit {
        self.placeholder(Placeholder::Undefined(self.source))
    }

    /// `value` where `defined` holds, and anything elsewhere.
    pub fn defined_if(&mut self, defined: Lit, value: Lit) -> Lit {
        if defined == Lit::TRUE {
            return value;
        }
        let other = self.undefined();
        self.aig.ite(defined, value, other)
    }

    pub fn bit(&mut self, bit: Bit) -> Lit {
        match bit {
            Bit::Constant(value) => Lit::constant(value),
            Bit::Undefined | Bit::Wildcard => self.undefined(),
            Bit::Net(net) => self.net(net),
        }
    }

    pub fn word(&mut self, bits: &[Bit]) -> Vec<Lit> {
        bits.iter().map(|&bit| self.bit(bit)).collect()
    }

    pub fn drive(&mut self, bit: Bit, driver: Driver) {
        let Bit::Net(net) = bit else { return };
        self.has_clash |= !matches!(self.drivers[net], Driver::Nothing);
        self.drivers[net] = match self.drivers[net] {
            Driver::Nothing => driver,
            Driver::Port => Driver::Refused("is driven both from outside and from inside"),
            _ => Driver::Refused("has several drivers"),
        };
    }

    pub fn drive_word(&mut self, bits: &[Bit], values: Vec<Lit>) {
        bits.iter().zip(values).for_each(|(&bit, value)| self.drive(bit, Driver::Gate(value)));
    }

    /// Adds a register, whose next value `next` makes of its content. Gives the content.
    pub fn register(
        &mut self,
        net: usize,
        start: Option<bool>,
        clocks: usize,
        next: impl FnOnce(&mut Self, Lit) -> Lit,
    ) -> Lit {
        let stored = self.placeholder(Placeholder::Stored(self.registers.len()));
        let next = next(self, stored);
        self.registers.push(Register { net, start, next, clocks });
        stored
    }

    pub fn add_clocks(&mut self, clocks: Vec<Lit>) -> usize {
        self.clocks.push(clocks);
        self.clocks.len() - 1
    }
}

/// The file and line in a source attribute such as `top.v:9.3-9.20|inner.v:4.7-4.8`. Yosys joins the places
/// of an instance and of the part inside it, in no order, and then the last is taken.
pub(super) fn place(source: &str) -> Option<(&str, usize)> {
    let (file, span) = source.rsplit('|').next()?.rsplit_once(':')?;
    Some((file, span.split(['.', '-']).next()?.parse().ok().filter(|&line| line > 0)?))
}

/// An error about something that ksafe does not model, at its place.
pub(super) fn refusal(message: String, source: &str) -> Error {
    let error = Error::unsupported(ksafe_core::printable(&message));
    place(source).into_iter().fold(error, |error, (file, line)| error.in_file(file).at(Location::line(line)))
}
