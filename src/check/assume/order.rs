//! Variable orders for the copies of a design.
//!
//! Any order is right. In each of these the automaton's state comes first, and the copies of a signal follow
//! each other, as they are mostly equal or compared.

use ksafe_circuit::Leaf;
use ksafe_parser::split_bit;
use rustc_hash::FxHashMap;

use super::product::Product;

/// A bus of at most so many bits, beside one that is twice as wide, is taken for an address, a counter or an
/// opcode. It steers the wider ones, and goes above them.
const STEERING_BITS: usize = 8;

/// Each order has a name, and lists the leaves by their nodes. The likeliest comes first.
pub(super) fn candidates(product: &Product<'_>) -> Vec<(&'static str, Vec<usize>)> {
    let model = &product.model;
    let (deep, layered) = (model.leaves_as_met(true), model.leaves_as_met(false));
    let mut orders: Vec<(&str, Vec<usize>)> = Vec::new();
    for (name, mut leaves) in
        [("by bit", by_bit(product, &layered)), ("by slice", deep), ("by distance", layered)]
    {
        leaves.sort_by_key(|leaf| model.origins.contains_key(leaf));
        let nodes: Vec<usize> = leaves.into_iter().map(|leaf| model.aig.leaf(leaf).node()).collect();
        if orders.iter().all(|(_, other)| *other != nodes) {
            orders.push((name, nodes));
        }
    }
    orders
}

/// Single bits and narrow buses, then bit 0 of every other bus, then bit 1, and so on.
fn by_bit(product: &Product<'_>, leaves: &[Leaf]) -> Vec<Leaf> {
    let bit = |leaf| product.name(leaf).and_then(|(_, name)| split_bit(name));
    let mut ranges: FxHashMap<&str, (i64, i64)> = FxHashMap::default();
    for (bus, index) in leaves.iter().filter_map(|&leaf| bit(leaf)) {
        let (least, most) = ranges.entry(bus).or_insert((index, index));
        (*least, *most) = (index.min(*least), index.max(*most));
    }
    let width = |&(least, most): &(i64, i64)| most.abs_diff(least).saturating_add(1);
    let steering = (STEERING_BITS as u64).min(ranges.values().map(width).max().unwrap_or(0) / 2);
    let mut leaves = leaves.to_vec();
    leaves.sort_by_cached_key(|&leaf| bit(leaf).map(|(bus, index)| (width(&ranges[bus]) > steering, index)));
    leaves
}
