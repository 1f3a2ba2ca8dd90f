//! Finds the blocks of a function: the largest sets of variables that it sees through one bit.
//!
//! Let f be the function's polynomial, and colour the pair x, z with ∂x∂z f / (∂x f · ∂z f) at a random
//! point. A set is a block exactly when each variable outside it has one colour towards all its
//! members. That turns the search into the modular decomposition of a coloured graph, which does not
//! depend on the variable order. The colours of a function also serve for all its blocks.

use ksafe_core::{Limit, Result};
use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Bdds, Var};
use crate::fingerprint::Residue;

pub(super) struct Colours {
    vars: Vec<Var>,
    matrix: Vec<Residue>,
}

/// A BDD as an array, children first: the place of each node's variable, and of its children.
struct Flat(Vec<[usize; 3]>);

impl Flat {
    /// All partial derivatives at a point, by one pass up and one pass down.
    fn gradient(&self, point: &[Residue]) -> Vec<Residue> {
        let mut values = vec![Residue::ZERO, Residue::ONE];
        for &[var, low, high] in &self.0 {
            values.push(point[var].blend(values[low], values[high]));
        }
        let mut flows = vec![Residue::ZERO; values.len()];
        flows[values.len() - 1] = Residue::ONE;
        let mut gradient = vec![Residue::ZERO; point.len()];
        for (at, &[var, low, high]) in self.0.iter().enumerate().rev() {
            let flow = flows[at + 2];
            let through_high = flow * point[var];
            gradient[var] = gradient[var] + flow * (values[high] - values[low]);
            flows[high] = flows[high] + through_high;
            flows[low] = flows[low] + flow - through_high;
        }
        gradient
    }
}

/// The variables that a function depends on, in order.
pub(super) fn support(bdds: &Bdds<'_>, function: Bdd) -> Vec<Var> {
    let mut vars: Vec<Var> = bdds.descendants([function]).into_iter().map(|bdd| bdds.node(bdd).var).collect();
    vars.sort_unstable();
    vars.dedup();
    vars
}

impl Colours {
    /// Costs the number of variables times the number of nodes.
    pub fn of(bdds: &Bdds<'_>, function: Bdd) -> Result<Self> {
        let (nodes, vars) = (bdds.descendants([function]), support(bdds, function));
        bdds.limits.admit(Limit::Memory, vars.len() * vars.len() * size_of::<Residue>())?;
        let places: FxHashMap<Bdd, usize> =
            [Bdd::FALSE, Bdd::TRUE].into_iter().chain(nodes.iter().copied()).zip(0..).collect();
        let flatten = |&bdd: &Bdd| {
            let node = bdds.node(bdd);
            [vars.partition_point(|&var| var < node.var), places[&node.low], places[&node.high]]
        };
        let flat = Flat(nodes.iter().map(flatten).collect());

        let mut point: Vec<Residue> = (0..vars.len() as u64).map(Residue::scrambled).collect();
        let base = flat.gradient(&point);
        let inverses: Vec<Residue> = base.iter().map(|slope| slope.inverse()).collect();
        let mut matrix = Vec::with_capacity(vars.len() * vars.len());
        for row in 0..vars.len() {
            bdds.limits.check()?;
            // The polynomial is linear in each variable, so a step of one gives the derivative.
            point[row] = point[row] + Residue::ONE;
            let moved = flat.gradient(&point);
            point[row] = point[row] - Residue::ONE;
            matrix.extend(
                (0..vars.len())
                    .map(|column| (moved[column] - base[column]) * inverses[column] * inverses[row]),
            );
        }
        Ok(Self { vars, matrix })
    }

    #[inline]
    fn colour(&self, a: usize, b: usize) -> Residue {
        self.matrix[a * self.vars.len() + b]
    }

    /// The largest blocks among `members` that leave out `pivot`.
    fn blocks_without(&self, pivot: usize, members: Vec<usize>) -> Vec<Vec<usize>> {
        let mut blocks = Vec::new();
        // Each set comes with the outsiders that have not looked at it yet.
        let mut todo = vec![(members, vec![pivot])];
        while let Some((mut set, mut outsiders)) = todo.pop() {
            let splits = |&outsider: &usize| {
                set.iter().any(|&member| self.colour(member, outsider) != self.colour(set[0], outsider))
            };
            let Some(splitter) = std::iter::from_fn(|| outsiders.pop()).find(splits) else {
                blocks.push(set);
                continue;
            };
            set.sort_by_key(|&member| self.colour(splitter, member));
            let mut start = 0;
            for part in set.chunk_by(|&a, &b| self.colour(splitter, a) == self.colour(splitter, b)) {
                let others = [&outsiders[..], &set[..start], &set[start + part.len()..]];
                todo.push((part.to_vec(), if part.len() == 1 { Vec::new() } else { others.concat() }));
                start += part.len();
            }
        }
        blocks
    }

    /// Divides the variables of a block into at least two blocks. They are its largest proper ones,
    /// unless it is a conjunction, disjunction or parity: then they are two halves of that.
    pub fn divide(&self, vars: &[Var]) -> Vec<Vec<Var>> {
        let places: Vec<usize> =
            vars.iter().map(|var| self.vars.partition_point(|other| other < var)).collect();
        let pivot = places[0];
        let blocks = self.blocks_without(pivot, places[1..].to_vec());

        // A block that holds the pivot and `a` must hold `b` too if `b` tells them apart. Those that
        // force all others in lie outside the pivot's block.
        let forces =
            |a: usize, b: usize| self.colour(blocks[a][0], blocks[b][0]) != self.colour(pivot, blocks[b][0]);
        let take_reachable = |start: usize, left: &mut Vec<usize>, edge: &dyn Fn(usize, usize) -> bool| {
            let mut todo = vec![start];
            while let Some(from) = todo.pop() {
                todo.extend(left.extract_if(.., |to| edge(from, *to)));
            }
        };
        let (mut left, mut source): (Vec<usize>, usize) = ((0..blocks.len()).collect(), 0);
        while let Some(start) = left.pop() {
            take_reachable(start, &mut left, &forces);
            source = start;
        }
        let mut inner: Vec<usize> = (0..blocks.len()).filter(|&block| block != source).collect();
        take_reachable(source, &mut inner, &|a, b| forces(b, a));

        let own = inner.iter().flat_map(|&block| &blocks[block]).copied().chain([pivot]).collect();
        let outer = (0..blocks.len())
            .filter(|block| inner.binary_search(block).is_err())
            .map(|block| blocks[block].clone());
        let as_vars = |mut block: Vec<usize>| {
            block.sort_unstable();
            block.into_iter().map(|place| self.vars[place]).collect()
        };
        outer.chain([own]).map(as_vars).collect()
    }
}
