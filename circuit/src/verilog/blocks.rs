//! `always` blocks as multiplexers and registers.
//!
//! Yosys gives each version of a variable its own wire, and assigns it in all branches in which it is
//! read. So a branch that does not assign a wire may give it any value, and needs no multiplexer. An `x`
//! that the design itself assigns is different: it is free. Yosys' own `proc_mux` writes both as `x`,
//! which is why the blocks are read before it.
//!
//! The first case that matches is taken, as in simulation, whatever `parallel_case` claims. While an
//! asynchronous reset is active, the register shows its reset value, and also stores it.

use std::collections::BTreeMap;

use ksafe_core::deep;
use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::{Draft, Driver};
use super::memories::Write;
use super::rtlil::{Assignment, Bit, Bits, Block, Case, Event, Update};
use crate::aig::Lit;

/// The value of each net that a part of a block assigns.
type Assigned = BTreeMap<usize, Lit>;

/// The assignments so far, innermost first.
struct Scope<'s> {
    assigned: &'s Assigned,
    outer: Option<&'s Scope<'s>>,
}

impl Scope<'_> {
    fn get(&self, net: usize) -> Option<Lit> {
        std::iter::successors(Some(self), |scope| scope.outer)
            .find_map(|scope| scope.assigned.get(&net).copied())
    }
}

/// Adds a block, and gives its writes to memories.
pub(super) fn add<'a>(draft: &mut Draft<'a>, block: &Block<'a>) -> Vec<Write<'a>> {
    for (net, value) in run(draft, &block.body, None) {
        draft.drive(Bit::Net(net), Driver::Gate(value));
    }
    draft.source = block.body.source;
    let (mut resets, mut edges, mut clocked) = (Vec::new(), Vec::new(), None);
    for update in &block.updates {
        match update.event {
            Event::Always => {
                for (bit, value) in pairs(&update.assignments) {
                    let value = draft.bit(value);
                    draft.drive(bit, Driver::Block(value));
                }
            }
            Event::Level(bit, value) => {
                resets.push((draft.bit(bit).negated_if(!value), pairs(&update.assignments).collect()));
            }
            Event::Edge(bit, value) => {
                edges.push(draft.bit(bit).negated_if(!value));
                clocked = Some(update);
            }
        }
    }
    let Some(clocked) = clocked else {
        for (bit, _) in
            block.updates.iter().filter(|_| !resets.is_empty()).flat_map(|update| pairs(&update.assignments))
        {
            draft.drive(bit, Driver::Refused("is a latch"));
        }
        return Vec::new();
    };
    add_registers(draft, clocked, &edges, &resets);
    let running = draft.aig.all(resets.iter().map(|(active, _)| !*active));
    let write = |(memory, ports): &(&'a str, [Bits; 3])| {
        let [address, data, enables] = ports.each_ref().map(|bits| draft.word(bits));
        let enables = enables.into_iter().map(|enable| draft.aig.and(running, enable)).collect();
        Write { memory, clocks: edges.clone(), address, data, enables }
    };
    clocked.writes.iter().map(write).collect()
}

fn pairs(assignments: &[Assignment]) -> impl Iterator<Item = (Bit, Bit)> {
    assignments.iter().flat_map(|(left, right)| left.iter().copied().zip(right.iter().copied()))
}

fn add_registers(
    draft: &mut Draft<'_>,
    clocked: &Update<'_>,
    edges: &[Lit],
    resets: &[(Lit, FxHashMap<Bit, Bit>)],
) {
    let clocks = draft.add_clocks(edges.to_vec());
    for (bit, input) in pairs(&clocked.assignments) {
        let Bit::Net(net) = bit else { continue };
        let wire = draft.module.wire_of(net);
        let start = match wire.start.get(net - wire.nets.start) {
            Some(&Bit::Constant(value)) => Some(value),
            _ => None,
        };
        let mut shown = Lit::FALSE;
        draft.register(net, start, clocks, |draft, stored| {
            let mut next = draft.bit(input);
            shown = stored;
            for (active, values) in resets.iter().rev() {
                let value =
                    values.get(&bit).filter(|&&value| value != bit).map_or(stored, |&value| draft.bit(value));
                (shown, next) = (draft.aig.ite(*active, value, shown), draft.aig.ite(*active, value, next));
            }
            next
        });
        draft.drive(bit, Driver::Gate(shown));
    }
}

fn run<'a>(draft: &mut Draft<'a>, case: &Case<'a>, outer: Option<&Scope<'_>>) -> Assigned {
    let mut assigned = Assigned::new();
    let idle: Vec<&str> =
        case.assignments.iter().filter_map(|assignment| idle_port(draft, assignment)).collect();
    draft.source = case.source;
    for (bit, value) in pairs(&case.assignments) {
        let Bit::Net(net) = bit else { continue };
        if value != Bit::Undefined || !write_port(draft, bit).is_some_and(|(port, _)| idle.contains(&port)) {
            assigned.insert(net, draft.bit(value));
        }
    }
    for (tested, cases) in &case.switches {
        let changed = deep(|| switch(draft, tested, cases, &Scope { assigned: &assigned, outer }));
        assigned.extend(changed);
    }
    assigned
}

/// The write port of a memory that Yosys made this wire for, and its part in the port.
fn write_port<'a>(draft: &Draft<'a>, bit: Bit) -> Option<(&'a str, &'a str)> {
    let Bit::Net(net) = bit else { return None };
    let wire = Some(draft.module.wire_of(net)).filter(|wire| !wire.is_declared)?;
    wire.name.split_once("$memwr$")?.1.rsplit_once('_')
}

/// The port that this assignment switches off. The `x` that Yosys then gives its address and data is never read.
fn idle_port<'a>(draft: &Draft<'a>, (left, right): &Assignment) -> Option<&'a str> {
    let (port, part) = write_port(draft, *left.first()?)?;
    let is_whole = matches!(left[0], Bit::Net(net) if draft.module.wire_of(net).nets.len() == left.len());
    (is_whole && part.starts_with("EN") && right.iter().all(|&bit| bit == Bit::Constant(false)))
        .then_some(port)
}

fn switch<'a>(draft: &mut Draft<'a>, tested: &[Bit], cases: &[Case<'a>], before: &Scope<'_>) -> Assigned {
    let listed = cases.iter().take_while(|case| !case.patterns.is_empty()).count();
    let taken = conditions(draft, tested, &cases[..listed]);
    let default = cases.get(listed).map(|case| run(draft, case, Some(before))).unwrap_or_default();
    let mut result = default.clone();
    for (case, taken) in cases.iter().zip(taken).rev() {
        let own = run(draft, case, Some(before));
        for &net in own.keys().chain(default.keys().filter(|net| !own.contains_key(net))) {
            let after = |assigned: &Assigned| assigned.get(&net).copied().or_else(|| before.get(net));
            if let Some(value) = after(&own).filter(|&value| Some(value) != after(&default)) {
                let merged = after(&result).map_or(value, |other| draft.aig.ite(taken, value, other));
                result.insert(net, merged);
            }
        }
    }
    result
}

/// For each case, whether it is the first that matches.
fn conditions(draft: &mut Draft<'_>, tested: &[Bit], cases: &[Case<'_>]) -> Vec<Lit> {
    let mut seen = FxHashSet::default();
    let is_new_number = |pattern: &Bits| {
        seen.insert(pattern.clone()) && pattern.iter().all(|bit| matches!(bit, Bit::Constant(_)))
    };
    let exclusive =
        !tested.contains(&Bit::Wildcard) && cases.iter().flat_map(|case| &case.patterns).all(is_new_number);
    let values = draft.word(tested);
    let mut earlier = Lit::FALSE;
    let mut condition = |case: &Case<'_>| {
        let mut matches = Vec::new();
        for pattern in &case.patterns {
            let compared = (0..tested.len().min(pattern.len()))
                .filter(|&at| ![tested[at], pattern[at]].contains(&Bit::Wildcard));
            let same: Vec<Lit> = compared
                .map(|at| {
                    let wanted = draft.bit(pattern[at]);
                    draft.aig.iff(values[at], wanted)
                })
                .collect();
            matches.push(draft.aig.all(same));
        }
        let matches = draft.aig.any(matches);
        let first = draft.aig.and(matches, !earlier);
        if !exclusive {
            earlier = draft.aig.or(earlier, matches);
        }
        first
    };
    cases.iter().map(&mut condition).collect()
}
