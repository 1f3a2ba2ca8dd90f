//! Finds the groups of propositions of which an automaton sees only on which traces they agree.
//!
//! Such a group can be narrowed to a bit or two, however wide it is. Read the transitions as one
//! polynomial F, which gives each state a random weight. For each way in which traces can agree on the
//! group, let W be the polynomial of that way, and r one letter of it. The group is only compared exactly
//! when F = Σ W · F(r), and that is tested at a random point. An error, once in 2^50 tests or so, would
//! cost the formula and not its truth: it is proved against the whole automaton in the end.

use fastrand::Rng;
use ksafe_core::{Prop, Result};
use ksafe_symbolic::Dfa;

use crate::flat::Flat;
use crate::simplify::effort::Effort;

/// Five traces can agree in 52 ways, and each way costs a pass over the automaton.
const MOST_TRACES: usize = 5;
const PRIME: u64 = (1 << 61) - 1;

fn times(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    plus(product as u64 & PRIME, (product >> 61) as u64)
}

fn plus(a: u64, b: u64) -> u64 {
    if a + b >= PRIME { a + b - PRIME } else { a + b }
}

fn minus(a: u64, b: u64) -> u64 {
    plus(a, PRIME - b)
}

struct Probe<'a> {
    dfa: &'a Dfa,
    flat: &'a Flat,
    effort: &'a Effort<'a>,
    point: Vec<u64>,
    /// Each state's weight as a target, and as a source.
    weights: [Vec<u64>; 2],
    at_point: u64,
    /// The ways in which traces can agree, coarser ones first: for each trace, the number of its class.
    ways: Vec<Vec<usize>>,
}

impl Probe<'_> {
    fn value(&self, point: &[u64]) -> Result<u64> {
        let arity = self.dfa.arity();
        let guards = self.dfa.guards().fold([0, 1], |prop, trace, &low, &high| {
            plus(low, times(point[prop.index() * arity + trace], minus(high, low)))
        });
        self.effort.spend(guards.len() / 4 + self.flat.decisions.len() / 2 + 1)?;
        let mut values = self.weights[0].clone();
        for branches in &self.flat.decisions {
            values.push(
                branches.iter().fold(0, |sum, &(guard, next)| plus(sum, times(guards[guard], values[next]))),
            );
        }
        let roots = self.flat.roots.iter().zip(&self.weights[1]);
        Ok(roots.fold(0, |sum, (&root, &weight)| plus(sum, times(values[root], weight))))
    }

    /// If the group is only compared: the polynomial where the traces differ on it as far as they can.
    fn compared(&self, group: &[Prop]) -> Result<Option<u64>> {
        let arity = self.dfa.arity();
        let (mut shares, mut sum, mut last) = (Vec::new(), 0, 0);
        for way in &self.ways {
            let classes = way.iter().max().map_or(0, |most| most + 1);
            let mut share = 1;
            for (prop, class) in group.iter().flat_map(|prop| (0..classes).map(move |class| (prop, class))) {
                let members = (0..arity).filter(|&trace| way[trace] == class);
                let (ones, zeros) = members
                    .map(|trace| self.point[prop.index() * arity + trace])
                    .fold((1, 1), |(ones, zeros), value| (times(ones, value), times(zeros, minus(1, value))));
                share = times(share, plus(ones, zeros));
            }
            // So far it counts the letters on which still more traces agree.
            let is_coarser = |other: &[usize]| {
                (0..arity).all(|a| (0..a).all(|b| way[a] != way[b] || other[a] == other[b]))
            };
            let coarser = self.ways.iter().zip(&shares).filter(|(other, _)| is_coarser(other));
            share = coarser.fold(share, |share, (_, &other)| minus(share, other));
            shares.push(share);
            if share != 0 {
                let mut point = self.point.clone();
                for (bit, prop) in group.iter().enumerate() {
                    let value = |class: &usize| (class >> bit.min(MOST_TRACES) & 1) as u64;
                    point[prop.index() * arity..]
                        .iter_mut()
                        .zip(way)
                        .for_each(|(var, class)| *var = value(class));
                }
                last = self.value(&point)?;
                sum = plus(sum, times(share, last));
            }
        }
        Ok((sum == self.at_point).then_some(last))
    }

    /// Adds the pieces of a bus that are only compared, each to a group that it fits, if there is one.
    fn sort(&self, bits: &[Prop], groups: &mut Vec<(Vec<Prop>, u64)>) -> Result<()> {
        let Some(apart) = self.compared(bits)? else {
            let halves = if bits.len() > 1 { bits.len().div_ceil(2) } else { return Ok(()) };
            return bits.chunks(halves).try_for_each(|half| self.sort(half, groups));
        };
        // Two traces that differ on one piece differ on the group, so its pieces all leave the same rest.
        for (group, _) in groups.iter_mut().rev().filter(|group| self.dfa.arity() > 2 || group.1 == apart) {
            if self.compared(&[group, bits].concat())?.is_some() {
                group.extend(bits);
                return Ok(());
            }
        }
        groups.push((bits.to_vec(), apart));
        Ok(())
    }
}

/// The groups, as far as a part of the effort finds them.
pub(super) fn compared_groups(dfa: &Dfa, flat: &Flat, effort: &Effort<'_>) -> Result<Vec<Vec<Prop>>> {
    if !(2..=MOST_TRACES).contains(&dfa.arity()) {
        return Ok(Vec::new());
    }
    let mut ways = vec![vec![0]];
    for _ in 1..dfa.arity() {
        let extended = |way: Vec<usize>| {
            (0..=way.iter().max().map_or(0, |most| most + 1)).map(move |class| [&way[..], &[class]].concat())
        };
        ways = ways.into_iter().flat_map(extended).collect();
    }
    ways.sort_by_key(|way| way.iter().max().copied());
    let mut rng = Rng::with_seed(0);
    let mut random = |count: usize| Vec::from_iter((0..count).map(|_| rng.u64(..PRIME)));
    let (point, weights) =
        (random(dfa.propositions().len() * dfa.arity()), [dfa.state_count(); 2].map(random));
    let mut probe = Probe { dfa, flat, effort, point, weights, at_point: 0, ways };
    probe.at_point = probe.value(&probe.point)?;
    let mut groups = Vec::new();
    let buses = dfa.propositions().buses();
    effort
        .within(effort.left() / 4, || buses.iter().try_for_each(|bus| probe.sort(bus.bits(), &mut groups)))?;
    Ok(groups.into_iter().map(|group| group.0).collect())
}
