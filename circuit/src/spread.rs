//! How a difference between two runs of one circuit spreads.
//!
//! A gate that differs has an operand that differs, and a latch that differs after the first step had a
//! next value that did. So each difference has a chain of differences that leads back to an input or a start
//! value. One pass forwards keeps for each node the best such chain: from a real input if there is one, and
//! through as few registers as possible.

use crate::aig::{Aig, Leaf, Lit, Node};

/// What drives one copy of a circuit.
#[derive(Clone, Debug, Default)]
pub struct Stimulus {
    /// The first value of each latch.
    pub start: Vec<bool>,
    /// The values of the inputs, step by step.
    pub inputs: Vec<Vec<bool>>,
}

/// The best chain to a node: the least is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Chain {
    /// A port, a start value or an undefined value, in this order.
    source: u8,
    registers: u32,
    /// The node of its last leaf.
    leaf: Lit,
}

/// The leaves by which a difference reaches one of `sinks`, each with its step, and then that sink by its
/// position, with the last step at which any differs. `None` if none ever does.
///
/// The first `ports` inputs are real ones. Latches with one `register` number are bits of one register.
pub fn spread(
    aig: &Aig,
    runs: [&Stimulus; 2],
    ports: usize,
    register: &[usize],
    sinks: &[Lit],
) -> Option<(Vec<(Leaf, usize)>, usize)> {
    let pair = |a: bool, b: bool| u64::from(a) | u64::from(b) << 1;
    let mut state: Vec<u64> = runs[0].start.iter().zip(&runs[1].start).map(|(&a, &b)| pair(a, b)).collect();
    // For each step and latch, the chain to the value that it gets.
    let mut stored: Vec<Vec<Option<Chain>>> = Vec::new();
    let mut end = None;
    for (step, (ours, theirs)) in runs[0].inputs.iter().zip(&runs[1].inputs).enumerate() {
        let values = aig.evaluate_many(|leaf| match leaf {
            Leaf::Input(index) => pair(ours[index], theirs[index]),
            Leaf::Latch(index) => state[index],
        });
        let mut chains: Vec<Option<Chain>> = Vec::with_capacity(aig.nodes().len());
        for (lit, node) in aig.lits().zip(aig.nodes()) {
            let begins = |source| Some(Chain { source, registers: 0, leaf: lit });
            chains.push(match *node {
                _ if matches!(values.get(lit) & 3, 0 | 3) => None,
                Node::False => None,
                Node::And(a, b) => [a, b].iter().filter_map(|operand| chains[operand.node()]).min(),
                Node::Leaf(Leaf::Input(index)) => begins(if index < ports { 0 } else { 2 }),
                Node::Leaf(Leaf::Latch(index)) => stored.last().map_or(begins(1), |before| {
                    let chain: Chain = before[index]?;
                    let stays = matches!(aig.as_leaf(chain.leaf), Some(Leaf::Latch(from)) if register[from] == register[index]);
                    Some(Chain { registers: chain.registers + u32::from(!stays), leaf: lit, ..chain })
                }),
            });
        }
        let reached = sinks.iter().enumerate().filter_map(|(sink, lit)| Some((chains[lit.node()]?, sink)));
        end = reached.min_by_key(|(chain, _)| chain.source).map(|(chain, sink)| (step, chain, sink)).or(end);
        stored.push(aig.latches().iter().map(|latch| chains[latch.next.node()]).collect());
        state = aig.successor(&values);
    }
    let (last, mut chain, sink) = end?;
    let mut leaves = Vec::new();
    for step in (0..=last).rev() {
        let leaf = aig.as_leaf(chain.leaf)?;
        leaves.push((leaf, step));
        match leaf {
            Leaf::Latch(index) if step > 0 => chain = stored[step - 1][index]?,
            _ => break,
        }
    }
    leaves.reverse();
    Some((leaves, sink))
}
