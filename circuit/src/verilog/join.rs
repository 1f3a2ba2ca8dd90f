//! Joins the wires of a draft: each net is replaced by its driver, on demand.
//!
//! A net that is met again on the way to its own value is a latch or a loop. That, and whatever else is not
//! modelled, becomes a free input with the error that a question gets if it depends on the input.

use ksafe_core::{Error, deep};

use super::draft::{Draft, Driver, Placeholder, refusal};
use super::rtlil::Direction;
use crate::aig::{Aig, Leaf, Lit, Node};

/// Why an input of the result is free, though it is no port.
pub(super) enum Freedom<'a> {
    Undefined(&'a str),
    Undriven(usize),
}

/// What is done with a group of registers.
#[derive(Clone)]
pub(super) enum Timing {
    EachStep,
    Never,
    /// Why they are not modelled, to follow a name.
    Refused(String),
}

pub(super) struct Joiner<'a> {
    draft: &'a Draft<'a>,
    /// For each of the draft's groups of clocks. Without it, the content of each register is an input.
    timings: Option<Vec<Timing>>,
    undefined_as: Option<bool>,
    joined: Vec<Option<Lit>>,
    /// The nets whose values are being worked out, outermost first, and a mark on each.
    open: Vec<usize>,
    is_open: Vec<bool>,
    pub aig: Aig,
    /// The net of each input that is a port. They come first.
    pub ports: Vec<usize>,
    /// The register of each latch.
    pub registers: Vec<usize>,
    pub free: Vec<(Lit, Freedom<'a>)>,
    pub unmodelled: Vec<(Lit, Error)>,
}

impl<'a> Joiner<'a> {
    pub fn without_registers(draft: &'a Draft<'a>) -> Self {
        Self::new(draft, None, None)
    }

    pub fn new(draft: &'a Draft<'a>, timings: Option<Vec<Timing>>, undefined_as: Option<bool>) -> Self {
        let mut wires: Vec<_> = draft
            .module
            .wires
            .iter()
            .filter(|wire| wire.port.is_some_and(|(way, _)| way != Direction::Output))
            .collect();
        wires.sort_by_key(|wire| wire.port.map(|(_, position)| position));
        let nets = wires.into_iter().flat_map(|wire| wire.nets.clone());
        let ports: Vec<usize> = nets.filter(|&net| matches!(draft.drivers[net], Driver::Port)).collect();
        let (mut aig, mut joined) = (Aig::new(), vec![None; draft.aig.nodes().len()]);
        ports.iter().for_each(|&net| joined[draft.net(net).node()] = Some(aig.input()));
        let (open, registers, free, unmodelled) = Default::default();
        let is_open = vec![false; draft.drivers.len()];
        Self { draft, timings, undefined_as, joined, open, is_open, aig, ports, registers, free, unmodelled }
    }

    /// The gate for one of the draft's.
    pub fn join(&mut self, lit: Lit) -> Lit {
        let joined = self.joined[lit.node()].unwrap_or_else(|| deep(|| self.join_new(lit.positive())));
        joined.negated_if(lit.is_negated())
    }

    /// Gives the latches their next values, and so may add further ones.
    pub fn close(&mut self) {
        let mut latch = 0;
        while let Some(register) = self.registers.get(latch).map(|&register| &self.draft.registers[register])
        {
            let now = self.aig.latches()[latch].now;
            let is_held = self
                .timings
                .as_ref()
                .is_some_and(|timings| matches!(timings[register.clocks], Timing::Never));
            let next = if is_held { now } else { self.join(register.next) };
            self.aig.set_next(now, next);
            latch += 1;
        }
    }

    fn join_new(&mut self, lit: Lit) -> Lit {
        let draft = self.draft;
        let joined = match (draft.aig.nodes()[lit.node()], draft.aig.as_ite(lit)) {
            // An operand that a constant rules out is not looked at, since it may close a loop.
            (_, Some([test, then, otherwise])) => match self.join(test) {
                Lit::TRUE => self.join(then),
                Lit::FALSE => self.join(otherwise),
                test => {
                    let (then, otherwise) = (self.join(then), self.join(otherwise));
                    if then == !otherwise {
                        self.aig.iff(test, then)
                    } else {
                        self.aig.ite(test, then, otherwise)
                    }
                }
            },
            (Node::And(a, b), _) => match self.join(a) {
                Lit::FALSE => Lit::FALSE,
                a => {
                    let b = self.join(b);
                    self.aig.and(a, b)
                }
            },
            (Node::Leaf(Leaf::Input(index)), _) => match draft.placeholders[index] {
                Placeholder::Net(net) if self.is_open[net] => return self.refuse_loop(net),
                Placeholder::Net(net) => self.net(net),
                Placeholder::Stored(register) => self.stored(register),
                Placeholder::Undefined(source) => self.free(Freedom::Undefined(source)),
            },
            (Node::False | Node::Leaf(Leaf::Latch(_)), _) => Lit::FALSE,
        };
        *self.joined[lit.node()].get_or_insert(joined)
    }

    fn net(&mut self, net: usize) -> Lit {
        self.open.push(net);
        self.is_open[net] = true;
        let value = match self.draft.drivers[net] {
            Driver::Gate(lit) | Driver::Block(lit) => self.join(lit),
            Driver::Nothing | Driver::Port => self.free(Freedom::Undriven(self.named(net))),
            Driver::Refused(why) => self.refuse(self.named(net), why),
        };
        self.open.pop();
        self.is_open[net] = false;
        value
    }

    /// The nearest net on the way here that has a name in the design.
    fn named(&self, net: usize) -> usize {
        self.open.iter().rev().copied().find(|&net| self.draft.module.wire_of(net).is_declared).unwrap_or(net)
    }

    fn stored(&mut self, index: usize) -> Lit {
        let register = &self.draft.registers[index];
        match self.timings.as_ref().map(|timings| timings[register.clocks].clone()) {
            None => self.aig.input(),
            Some(Timing::Refused(why)) => self.refuse(register.net, &why),
            Some(Timing::EachStep | Timing::Never) => {
                self.registers.push(index);
                self.aig.latch()
            }
        }
    }

    fn free(&mut self, why: Freedom<'a>) -> Lit {
        self.undefined_as.map(Lit::constant).unwrap_or_else(|| {
            let input = self.aig.input();
            self.free.push((input, why));
            input
        })
    }

    fn refuse_loop(&mut self, net: usize) -> Lit {
        let around = || self.open.iter().copied().skip_while(|&open| open != net);
        let declared = || around().filter(|&net| self.draft.module.wire_of(net).is_declared);
        match declared().find(|&net| matches!(self.draft.drivers[net], Driver::Block(_))) {
            Some(latch) if declared().count() == 1 => {
                self.refuse(latch, "is a latch: some path through its block keeps its value")
            }
            _ => self.refuse(declared().next().unwrap_or(net), "is a latch, or part of a combinational loop"),
        }
    }

    fn refuse(&mut self, net: usize, why: &str) -> Lit {
        let (input, wire) = (self.aig.input(), self.draft.module.wire_of(net));
        self.unmodelled.push((input, refusal(format!("{} {why}", wire.name), wire.source)));
        input
    }
}
