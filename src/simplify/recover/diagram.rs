//! Decision diagrams whose leaves are numbers: guards, transitions, and their products.
//!
//! The search needs leaves that are states and sets of states, and has to count its steps, which the BDD
//! crates offer neither of. Its diagrams are over a few variables, and no node is ever freed.

use std::hash::Hash;

use fastrand::Rng;
use ksafe_core::{Limit, Result, deep, narrow};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::simplify::effort::Effort;

/// A proposition's number times the arity, plus the trace.
pub(super) type Var = u32;
/// The value of each variable.
pub(super) type Letter = Vec<bool>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Diagram(u32);

const LEAF: u32 = 1 << 31;
pub(super) const NO: Diagram = Diagram::leaf(0);
pub(super) const YES: Diagram = Diagram::leaf(1);

/// The cache of `ite` is emptied at this size, which keeps it within some tens of megabytes.
const CACHED: usize = 1 << 21;

impl Diagram {
    pub const fn leaf(value: u32) -> Self {
        Self(LEAF | value)
    }

    #[inline]
    pub fn value(self) -> Option<u32> {
        self.0.checked_sub(LEAF)
    }
}

/// Gives equal values one number.
pub(super) struct Numbering<T> {
    pub values: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Self { values: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    #[inline]
    pub fn number(&mut self, value: T) -> u32 {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            narrow(self.values.len() - 1)
        })
    }

    #[inline]
    pub fn get(&self, number: u32) -> &T {
        &self.values[number as usize]
    }
}

pub(super) type Memo<K = Diagram> = FxHashMap<K, Diagram>;

pub(super) struct Diagrams<'e> {
    nodes: Numbering<(Var, [Diagram; 2])>,
    ites: Memo<[Diagram; 3]>,
    pub effort: &'e Effort<'e>,
}

impl<'e> Diagrams<'e> {
    pub fn new(effort: &'e Effort<'e>) -> Self {
        Self { nodes: Numbering::default(), ites: Memo::default(), effort }
    }

    /// The first variable. A leaf is below all of them.
    #[inline]
    pub fn var(&self, diagram: Diagram) -> Var {
        if diagram.value().is_some() { Var::MAX } else { self.nodes.get(diagram.0).0 }
    }

    /// What is left when `var` is false, and when it is true. No earlier variable may occur.
    #[inline]
    pub fn cases(&self, diagram: Diagram, var: Var) -> [Diagram; 2] {
        if self.var(diagram) == var { self.nodes.get(diagram.0).1 } else { [diagram; 2] }
    }

    /// The first variable of either, and what is left of both for each of its values.
    #[inline]
    pub fn split(&self, [a, b]: [Diagram; 2]) -> (Var, [[Diagram; 2]; 2]) {
        let var = self.var(a).min(self.var(b));
        let (a, b) = (self.cases(a, var), self.cases(b, var));
        (var, [[a[0], b[0]], [a[1], b[1]]])
    }

    pub fn make(&mut self, var: Var, cases: [Diagram; 2]) -> Result<Diagram> {
        if cases[0] == cases[1] {
            return Ok(cases[0]);
        }
        self.effort.spend(2)?;
        self.effort.limits.admit(Limit::Nodes, self.nodes.values.len())?;
        Ok(Diagram(self.nodes.number((var, cases))))
    }

    pub fn literal(&mut self, var: Var) -> Result<Diagram> {
        self.make(var, [NO, YES])
    }

    /// Only `test` has to be a guard.
    pub fn ite(&mut self, test: Diagram, then: Diagram, otherwise: Diagram) -> Result<Diagram> {
        match (test, then, otherwise) {
            (YES, ..) => return Ok(then),
            (NO, ..) => return Ok(otherwise),
            (_, YES, NO) => return Ok(test),
            _ if then == otherwise => return Ok(then),
            _ => {}
        }
        let key = [test, then, otherwise];
        if let Some(&known) = self.ites.get(&key) {
            return Ok(known);
        }
        self.effort.spend(2)?;
        let var = self.var(test).min(self.var(then)).min(self.var(otherwise));
        let [f, g, h] = key.map(|operand| self.cases(operand, var));
        let cases = deep(|| Ok([self.ite(f[0], g[0], h[0])?, self.ite(f[1], g[1], h[1])?]))?;
        let result = self.make(var, cases)?;
        if self.ites.len() == CACHED {
            self.ites.clear();
        }
        self.ites.insert(key, result);
        Ok(result)
    }

    pub fn not(&mut self, a: Diagram) -> Result<Diagram> {
        self.ite(a, NO, YES)
    }

    pub fn and(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        if a == b { Ok(a) } else { self.ite(a.max(b), a.min(b), NO) }
    }

    pub fn or(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        if a == b { Ok(a) } else { self.ite(a.max(b), YES, a.min(b)) }
    }

    pub fn minus(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        self.ite(b, NO, a)
    }

    pub fn same(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        let other = self.not(b)?;
        self.ite(a, b, other)
    }

    /// The conjunction, from the last variable up, which is linear for a cube.
    pub fn all(&mut self, guards: impl IntoIterator<Item = Diagram>) -> Result<Diagram> {
        let mut guards: Vec<Diagram> = guards.into_iter().collect();
        self.effort.spend(guards.len())?;
        guards.sort_unstable_by_key(|&guard| std::cmp::Reverse(self.var(guard)));
        guards.into_iter().try_fold(YES, |all, guard| self.and(guard, all))
    }

    /// Whether some letter satisfies the guard `a`, and gives the guard `b` this value.
    fn can_give(&self, a: Diagram, b: Diagram, value: Diagram) -> Result<bool> {
        let (mut seen, mut todo) = (FxHashSet::default(), vec![[a, b]]);
        while let Some(pair @ [a, b]) = todo.pop() {
            self.effort.spend(1)?;
            if a == NO || b.value().is_some() && b != value || a == b && value == NO {
                continue;
            }
            if a == YES || b == value || a == b {
                return Ok(true);
            }
            if seen.insert(pair) {
                todo.extend(self.split(pair).1);
            }
        }
        Ok(false)
    }

    pub fn meets(&self, a: Diagram, b: Diagram) -> Result<bool> {
        self.can_give(a, b, YES)
    }

    pub fn implies(&self, a: Diagram, b: Diagram) -> Result<bool> {
        self.can_give(a, b, NO).map(|fails| !fails)
    }

    /// Rebuilds a diagram from its leaves up.
    fn rebuild(
        &mut self,
        diagram: Diagram,
        memo: &mut Memo,
        leaf: &impl Fn(u32) -> Diagram,
        node: &impl Fn(&mut Self, Var, [Diagram; 2]) -> Result<Diagram>,
    ) -> Result<Diagram> {
        if let Some(known) = diagram.value().map(leaf).or_else(|| memo.get(&diagram).copied()) {
            return Ok(known);
        }
        self.effort.spend(2)?;
        let (var, [low, high]) = *self.nodes.get(diagram.0);
        let cases =
            deep(|| Ok([self.rebuild(low, memo, leaf, node)?, self.rebuild(high, memo, leaf, node)?]))?;
        let result = node(self, var, cases)?;
        memo.insert(diagram, result);
        Ok(result)
    }

    /// The guard of the letters that lead to the chosen leaves. `memo` may serve all calls with that choice.
    pub fn leading_to(
        &mut self,
        diagram: Diagram,
        memo: &mut Memo,
        is_chosen: impl Fn(u32) -> bool,
    ) -> Result<Diagram> {
        self.rebuild(diagram, memo, &|value| Diagram::leaf(is_chosen(value).into()), &Self::make)
    }

    /// That the guard holds for all values of the chosen variables, or else for some.
    pub fn quantify(
        &mut self,
        for_all: bool,
        guard: Diagram,
        is_chosen: impl Fn(Var) -> bool,
    ) -> Result<Diagram> {
        self.rebuild(guard, &mut Memo::default(), &Diagram::leaf, &|this, var, [low, high]| match is_chosen(
            var,
        ) {
            true if for_all => this.and(low, high),
            true => this.or(low, high),
            false => this.make(var, [low, high]),
        })
    }

    pub fn rename(&mut self, guard: Diagram, image: impl Fn(Var) -> Var) -> Result<Diagram> {
        self.rebuild(guard, &mut Memo::default(), &Diagram::leaf, &|this, var, [low, high]| {
            let test = this.literal(image(var))?;
            this.ite(test, high, low)
        })
    }

    /// The product of two diagrams. `settle` gives it for all pairs of leaves, and may for other pairs.
    pub fn combine(
        &mut self,
        pair: [Diagram; 2],
        memo: &mut Memo<[Diagram; 2]>,
        settle: &mut impl FnMut(&Self, [Diagram; 2]) -> Result<Option<Diagram>>,
    ) -> Result<Diagram> {
        if let Some(&known) = memo.get(&pair) {
            return Ok(known);
        }
        self.effort.spend(2)?;
        let result = match settle(self, pair)? {
            Some(settled) => settled,
            None => {
                let (var, [low, high]) = self.split(pair);
                let cases =
                    deep(|| Ok([self.combine(low, memo, settle)?, self.combine(high, memo, settle)?]))?;
                self.make(var, cases)?
            }
        };
        memo.insert(pair, result);
        Ok(result)
    }

    /// The nodes and leaves below the roots.
    pub fn below(&self, roots: &[Diagram]) -> Result<Vec<Diagram>> {
        let (mut seen, mut todo, mut found) = (FxHashSet::default(), roots.to_vec(), Vec::new());
        while let Some(diagram) = todo.pop() {
            self.effort.spend(1)?;
            if seen.insert(diagram) {
                found.push(diagram);
                todo.extend(
                    diagram.value().is_none().then(|| self.nodes.get(diagram.0).1).into_iter().flatten(),
                );
            }
        }
        Ok(found)
    }

    pub fn leaves(&self, diagram: Diagram) -> Result<Vec<u32>> {
        Ok(self.below(&[diagram])?.into_iter().filter_map(Diagram::value).collect())
    }

    /// The variables that some of the diagrams test, in order.
    pub fn support(&self, roots: &[Diagram]) -> Result<Vec<Var>> {
        let mut vars: Vec<Var> = self.below(roots)?.into_iter().map(|diagram| self.var(diagram)).collect();
        vars.retain(|&var| var != Var::MAX);
        vars.sort_unstable();
        vars.dedup();
        Ok(vars)
    }

    pub fn at(&self, mut diagram: Diagram, letter: &[bool]) -> u32 {
        loop {
            let Some(value) = diagram.value() else {
                let (var, cases) = self.nodes.get(diagram.0);
                diagram = cases[usize::from(letter[*var as usize])];
                continue;
            };
            return value;
        }
    }

    pub fn holds(&self, guard: Diagram, letter: &[bool]) -> bool {
        self.at(guard, letter) == 1
    }

    /// Sets the variables of a random way on which the two diagrams reach these leaves, if there is one.
    pub fn steer(
        &self,
        pair: [Diagram; 2],
        leaves: [u32; 2],
        letter: &mut Letter,
        rng: &mut Rng,
    ) -> Result<bool> {
        let (mut seen, mut way, mut todo) = (FxHashSet::default(), Vec::new(), vec![(pair, 0, None)]);
        while let Some((pair, depth, choice)) = todo.pop() {
            self.effort.spend(1)?;
            way.truncate(depth);
            way.extend(choice);
            let values = pair.map(Diagram::value);
            if values == leaves.map(Some) {
                way.into_iter().for_each(|(var, value): (Var, bool)| letter[var as usize] = value);
                return Ok(true);
            }
            if (0..2).all(|side| values[side].is_none_or(|value| value == leaves[side])) && seen.insert(pair)
            {
                let ((var, cases), first) = (self.split(pair), rng.bool());
                todo.extend(
                    [first, !first].map(|value| (cases[usize::from(value)], way.len(), Some((var, value)))),
                );
            }
        }
        Ok(false)
    }
}
