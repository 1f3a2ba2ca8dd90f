//! Guards: Boolean functions as BDDs, for the length of one job.
//!
//! The operations can be interrupted, grow their stack and their cache as needed, and start no thread.

mod rename;
mod store;

use std::cmp::Ordering;

use ksafe_core::{Limit, Limits, Result};
use rustc_hash::{FxHashMap, FxHashSet};
pub(crate) use store::{Bdd, Node, Var};
use store::{Facts, Store};

use crate::cache::Cache;
use crate::fingerprint::Residue;
use ksafe_core::deep;

/// What a substitution does with one variable.
#[derive(Clone, Copy)]
pub(crate) enum Image {
    Var(Var),
    Function(Bdd),
}

pub(crate) type Memo = FxHashMap<Bdd, Bdd>;

pub(crate) struct Bdds<'m> {
    store: Store,
    /// The most nodes that the limit allows.
    capacity: usize,
    cache: Cache,
    /// The fingerprints of the nodes, as far as they were asked for.
    weights: Vec<Residue>,
    /// Which point they are taken at.
    point: u64,
    /// Fewer nodes than the limit allows, while a variable order is on trial.
    pub allowance: usize,
    pub limits: &'m Limits,
}

impl Bdds<'_> {
    /// Runs `job` with no nodes yet.
    pub fn run<T>(vars: usize, limits: &Limits, job: impl FnOnce(Bdds<'_>) -> Result<T>) -> Result<T> {
        const BYTES_PER_VAR: usize = 512;
        limits.check()?;
        limits.admit(Limit::Memory, vars.saturating_mul(BYTES_PER_VAR))?;
        if vars >= Var::MAX as usize {
            return Err(limits.exceeded(Limit::Propositions));
        }
        let capacity = limits.get(Limit::Nodes).min(1 << 29) as usize;
        // One stack that fits is cheaper than many crossings into a new one.
        let stack = (vars * BYTES_PER_VAR).clamp(1 << 18, 1 << 27);
        stacker::maybe_grow(stack, 2 * stack, || {
            let (store, cache, weights) = (Store::new(), Cache::new(), vec![Residue::ZERO, Residue::ONE]);
            job(Bdds { store, capacity, cache, weights, point: 0, allowance: usize::MAX, limits })
        })
    }

    #[inline]
    pub fn node(&self, bdd: Bdd) -> Node {
        self.store.facts[bdd.index()].node
    }

    /// The last variable that the function depends on.
    pub fn bottom(&self, bdd: Bdd) -> Var {
        self.store.facts[bdd.index()].bottom
    }

    /// Whether the function holds when all variables are false.
    pub fn holds_of_nothing(&self, bdd: Bdd) -> bool {
        self.store.facts[bdd.index()].of_nothing
    }

    /// The number of nodes made so far, which bounds every [`Bdd::index`].
    pub fn len(&self) -> usize {
        self.store.facts.len()
    }

    /// The node that tests `var`, which must be above both children.
    #[inline]
    pub fn make(&mut self, var: Var, low: Bdd, high: Bdd) -> Result<Bdd> {
        if low == high {
            return Ok(low);
        }
        let made = self.store.make(Node { var, low, high }, self.capacity.min(self.allowance));
        made.ok_or_else(|| self.limits.exceeded(Limit::Nodes))
    }

    pub fn var(&mut self, var: Var) -> Result<Bdd> {
        self.make(var, Bdd::FALSE, Bdd::TRUE)
    }

    pub fn ite(&mut self, test: Bdd, then: Bdd, otherwise: Bdd) -> Result<Bdd> {
        if test.is_constant() {
            return Ok(if test == Bdd::TRUE { then } else { otherwise });
        }
        let negation = self.store.facts[test.index()].negation;
        let given = |bdd: Bdd, holds: bool| match bdd {
            _ if bdd == test => Bdd::constant(holds),
            _ if bdd == negation && !bdd.is_constant() => Bdd::constant(!holds),
            _ => bdd,
        };
        let (then, otherwise) = (given(then, true), given(otherwise, false));
        match (then, otherwise) {
            (Bdd::TRUE, Bdd::FALSE) => return Ok(test),
            (Bdd::FALSE, Bdd::TRUE) => return self.not(test),
            _ if then == otherwise => return Ok(then),
            _ => {}
        }
        let key = [test.0, then.0, otherwise.0];
        if let Some(known) = self.cache.get(key) {
            return Ok(Bdd(known));
        }
        let (f, g, h) = ((test, self.node(test)), (then, self.node(then)), (otherwise, self.node(otherwise)));
        let var = f.1.var.min(g.1.var).min(h.1.var);
        let part = |(bdd, node): (Bdd, Node), value| if node.var == var { node.child(value) } else { bdd };
        let result = deep(|| {
            let low = self.ite(part(f, false), part(g, false), part(h, false))?;
            let high = self.ite(part(f, true), part(g, true), part(h, true))?;
            // The result is often one of the operands, and then the store need not be asked.
            match [f, g, h].into_iter().find(|operand| operand.1 == Node { var, low, high }) {
                Some((same, _)) => Ok(same),
                None => self.make(var, low, high),
            }
        })?;
        self.cache.insert(key, result.0, self.limits)?;
        Ok(result)
    }

    pub fn not(&mut self, a: Bdd) -> Result<Bdd> {
        let Facts { node, negation, .. } = self.store.facts[a.index()];
        if a.is_constant() || negation != Bdd::FALSE {
            return Ok(negation);
        }
        let (low, high) = deep(|| Ok((self.not(node.low)?, self.not(node.high)?)))?;
        let negation = self.make(node.var, low, high)?;
        self.store.facts[a.index()].negation = negation;
        self.store.facts[negation.index()].negation = a;
        if negation.index().is_multiple_of(1 << 10) {
            self.limits.check()?;
        }
        Ok(negation)
    }

    pub fn and(&mut self, a: Bdd, b: Bdd) -> Result<Bdd> {
        self.ite(a.min(b), a.max(b), Bdd::FALSE)
    }

    pub fn or(&mut self, a: Bdd, b: Bdd) -> Result<Bdd> {
        self.ite(a.min(b), Bdd::TRUE, a.max(b))
    }

    pub fn xor(&mut self, a: Bdd, b: Bdd) -> Result<Bdd> {
        let negated = self.not(b)?;
        self.ite(a, negated, b)
    }

    /// Replaces all variables at once. `memo` may be shared between calls with one `image`.
    pub fn substitute(&mut self, bdd: Bdd, image: &impl Fn(Var) -> Image, memo: &mut Memo) -> Result<Bdd> {
        if bdd.is_constant() {
            return Ok(bdd);
        }
        if let Some(&known) = memo.get(&bdd) {
            return Ok(known);
        }
        let node = self.node(bdd);
        let result = deep(|| {
            let image_here = image(node.var);
            if let Image::Function(value) = image_here
                && value.is_constant()
            {
                return self.substitute(node.child(value == Bdd::TRUE), image, memo);
            }
            let low = self.substitute(node.low, image, memo)?;
            let high = self.substitute(node.high, image, memo)?;
            let test = match image_here {
                Image::Var(var) if var < self.node(low).var.min(self.node(high).var) => {
                    return self.make(var, low, high);
                }
                Image::Var(var) => self.var(var)?,
                Image::Function(test) => test,
            };
            self.ite(test, high, low)
        })?;
        memo.insert(bdd, result);
        Ok(result)
    }

    /// The value of the function when `holds` tells each variable.
    pub fn holds(&self, mut bdd: Bdd, holds: impl Fn(Var) -> bool) -> bool {
        while !bdd.is_constant() {
            bdd = self.node(bdd).child(holds(self.node(bdd).var));
        }
        bdd == Bdd::TRUE
    }

    /// The variables that are true in the least assignment that satisfies `bdd`, in order.
    pub fn least(&self, mut bdd: Bdd) -> impl Iterator<Item = Var> {
        std::iter::from_fn(move || {
            while !bdd.is_constant() {
                let node = self.node(bdd);
                bdd = node.child(node.low == Bdd::FALSE);
                if node.low == Bdd::FALSE {
                    return Some(node.var);
                }
            }
            None
        })
    }

    /// Orders functions by their least satisfying assignments.
    pub fn compare_least(&self, a: Bdd, b: Bdd) -> Ordering {
        self.least(a).map(std::cmp::Reverse).cmp(self.least(b).map(std::cmp::Reverse))
    }

    /// The inner nodes below the roots, children first.
    pub fn descendants(&self, roots: impl IntoIterator<Item = Bdd>) -> Vec<Bdd> {
        let mut seen = FxHashSet::default();
        let mut todo: Vec<Bdd> = roots.into_iter().collect();
        let mut found = Vec::new();
        while let Some(bdd) = todo.pop() {
            if !bdd.is_constant() && seen.insert(bdd) {
                let node = self.node(bdd);
                todo.extend([node.low, node.high]);
                found.push(bdd);
            }
        }
        // A node is always made after its children.
        found.sort_unstable();
        found
    }

    /// Forgets all [weights](Self::weight), and takes the next ones at a new point.
    pub fn move_fingerprint_point(&mut self) {
        self.point += 1;
        self.weights.truncate(2);
    }

    /// The value of the function's polynomial at a pseudo-random point.
    pub fn weight(&mut self, bdd: Bdd) -> Residue {
        while self.weights.len() <= bdd.index() {
            let node = self.node(Bdd(self.weights.len() as u32));
            let point = Residue::scrambled(self.point << 32 | u64::from(node.var));
            self.weights.push(point.blend(self.weights[node.low.index()], self.weights[node.high.index()]));
        }
        self.weights[bdd.index()]
    }
}

/// Combines the items pairwise, so that the operands of each step are of like size.
pub(crate) fn balanced<T: Copy>(
    mut items: Vec<T>,
    mut combine: impl FnMut(T, T) -> Result<T>,
) -> Result<Option<T>> {
    while items.len() > 1 {
        let pairs = items.len() / 2;
        for pair in 0..pairs {
            items[pair] = combine(items[2 * pair], items[2 * pair + 1])?;
        }
        items.drain(pairs..2 * pairs);
    }
    Ok(items.pop())
}
