//! Undoes Yosys' `write_aiger -zinit`, after which a latch is not the register whose name it has.
//!
//! A register that starts at 1 is stored negated, in a latch `!r`. One without a start value is a latch
//! `r` that starts at 0, and the design reads `first ? init:r : r` with a new input. Putting the latch in
//! the place of that input, and letting it start with any value, gives the design back, as long as the
//! input is read at the first step only.

use rustc_hash::FxHashMap;

use crate::aig::{Leaf, Lit, Node};
use crate::netlist::{Kind, Netlist, Signal};

/// The names must not be settled yet.
pub(super) fn undo(netlist: &mut Netlist) {
    let mut former = Vec::new();
    for signal in netlist.signals.iter_mut().filter(|signal| signal.kind == Kind::Latch) {
        if let Some(names) = without_prefix(&signal.name, "!").filter(|names| !names.is_empty()) {
            former.push(Signal { kind: Kind::Wire, ..signal.clone() });
            (signal.name, signal.lit) = (names, !signal.lit);
        }
    }
    let starts = starts(netlist);
    let is_plain = read_at_first_only(netlist);
    let (plain, other): (FxHashMap<Lit, Lit>, FxHashMap<Lit, Lit>) =
        starts.into_iter().partition(|(input, _)| is_plain[input.node()]);
    let other: rustc_hash::FxHashSet<Lit> = other.into_values().collect();
    for signal in
        netlist.signals.iter_mut().filter(|signal| signal.kind == Kind::Latch && other.contains(&signal.lit))
    {
        let name = std::mem::take(&mut signal.name);
        if netlist.notes.is_empty() {
            netlist.notes.push(format!(
                "latches such as {name:?} lose their names: they come from `write_aiger -zinit`, and are not the \
                 registers at the first step; give ksafe the Verilog, or AIGER written without -zinit"
            ));
        }
    }
    netlist.signals.extend(former);
    if !plain.is_empty() {
        substitute(netlist, &plain);
    }
}

/// A list of names, if each has the prefix.
fn without_prefix(names: &str, prefix: &str) -> Option<String> {
    Some(
        names.split_whitespace().map(|name| name.strip_prefix(prefix)).collect::<Option<Vec<_>>>()?.join(" "),
    )
}

/// Each input `init:r` with its latch `r`.
fn starts(netlist: &Netlist) -> Vec<(Lit, Lit)> {
    let of_kind = |kind| netlist.signals.iter().filter(move |signal| signal.kind == kind);
    let inputs: FxHashMap<&str, Lit> = of_kind(Kind::Input)
        .flat_map(|input| {
            input.name.split_whitespace().filter_map(|name| Some((name.strip_prefix("init:")?, input.lit)))
        })
        .collect();
    let paired =
        |latch: &Signal| Some((*latch.name.split_whitespace().find_map(|name| inputs.get(name))?, latch.lit));
    of_kind(Kind::Latch).filter_map(paired).collect()
}

/// For each node, whether all that reads it is a conjunction with "this is the first step".
fn read_at_first_only(netlist: &Netlist) -> Vec<bool> {
    let aig = &netlist.aig;
    let is_first = |lit: Lit| match aig.as_leaf(lit) {
        Some(Leaf::Latch(index)) => {
            lit.is_negated() && aig.latches()[index].next == Lit::TRUE && netlist.resets[index] == Some(false)
        }
        _ => false,
    };
    let mut only = vec![true; aig.nodes().len()];
    for node in aig.nodes() {
        if let Node::And(a, b) = *node {
            only[a.node()] &= is_first(b);
            only[b.node()] &= is_first(a);
        }
    }
    let outputs =
        netlist.signals.iter().filter(|signal| signal.kind == Kind::Output).map(|signal| signal.lit);
    let conditions = netlist.constraints.iter().chain(&netlist.fairness).copied();
    aig.latches()
        .iter()
        .map(|latch| latch.next)
        .chain(outputs)
        .chain(conditions)
        .for_each(|root| only[root.node()] = false);
    only
}

/// Puts each latch in the place of its input.
fn substitute(netlist: &mut Netlist, latches: &FxHashMap<Lit, Lit>) {
    let old = std::mem::take(&mut netlist.aig);
    let leaves = old.copy_leaves_into(&mut netlist.aig);
    let new = old.copy_into(&mut netlist.aig, None, |_, leaf| {
        leaves.get(*latches.get(&old.leaf(leaf)).unwrap_or(&old.leaf(leaf)))
    });
    old.latches().iter().for_each(|latch| netlist.aig.set_next(leaves.get(latch.now), new.get(latch.next)));
    for &latch in latches.values() {
        if let Some(Leaf::Latch(index)) = old.as_leaf(latch) {
            netlist.resets[index] = None;
        }
    }
    for signal in &mut netlist.signals {
        if signal.kind == Kind::Input && latches.contains_key(&signal.lit) {
            signal.kind = Kind::Wire;
        }
        signal.lit = new.get(signal.lit);
    }
    netlist.constraints.iter_mut().chain(&mut netlist.fairness).for_each(|lit| *lit = new.get(*lit));
}
