//! Sets of assignments: quantifying some variables, and sorting by the others.

use ksafe_core::{Result, deep, narrow};

use crate::bdd::{Bdd, Bdds, Image, Memo, Var};
use crate::cache::Cache;

/// Some variables.
#[derive(Clone, Copy)]
pub(super) struct Group(u32);

pub(super) struct Sets<'m> {
    pub bdds: Bdds<'m>,
    /// For each group, whether each variable is in it, up to the last that is.
    groups: Vec<Vec<bool>>,
    cache: Cache,
}

impl<'m> Sets<'m> {
    pub fn new(bdds: Bdds<'m>) -> Self {
        Self { bdds, groups: Vec::new(), cache: Cache::new() }
    }

    pub fn group(&mut self, variables: impl IntoIterator<Item = Var>) -> Group {
        let mut members = Vec::new();
        for variable in variables.into_iter().map(|variable| variable as usize) {
            members.resize(members.len().max(variable + 1), false);
            members[variable] = true;
        }
        self.groups.push(members);
        Group(narrow(self.groups.len() - 1))
    }

    fn has(&self, group: Group, variable: Var) -> bool {
        self.groups[group.0 as usize].get(variable as usize) == Some(&true)
    }

    pub fn minus(&mut self, a: Bdd, b: Bdd) -> Result<Bdd> {
        self.bdds.ite(b, Bdd::FALSE, a)
    }

    pub fn exists(&mut self, group: Group, a: Bdd) -> Result<Bdd> {
        self.exists_in_both(group, a, Bdd::TRUE)
    }

    /// `exists group. a & b`, without building the conjunction.
    pub fn exists_in_both(&mut self, group: Group, a: Bdd, b: Bdd) -> Result<Bdd> {
        let (a, b) = if a == b { (Bdd::TRUE.min(a), b) } else { (a.min(b), a.max(b)) };
        let (left, right) = (self.bdds.node(a), self.bdds.node(b));
        let var = left.var.min(right.var);
        if a == Bdd::FALSE || var as usize >= self.groups[group.0 as usize].len() {
            return self.bdds.and(a, b);
        }
        let key = [a.0, b.0, group.0];
        if let Some(known) = self.cache.get(key) {
            return Ok(Bdd(known));
        }
        let is_bound = self.has(group, var);
        let below = |this: &mut Self, value| {
            let [a, b] =
                [(a, left), (b, right)].map(|(bdd, top)| if top.var == var { top.child(value) } else { bdd });
            deep(|| this.exists_in_both(group, a, b))
        };
        let result = match below(self, false)? {
            Bdd::TRUE if is_bound => Bdd::TRUE,
            low => {
                let high = below(self, true)?;
                if is_bound { self.bdds.or(low, high)? } else { self.bdds.make(var, low, high)? }
            }
        };
        self.cache.insert(key, result.0, self.bdds.limits)?;
        Ok(result)
    }

    /// The variables that are true in the least member of a set that is not empty.
    pub fn member(&self, set: Bdd) -> Vec<Var> {
        self.bdds.least(set).collect()
    }

    pub fn contains(&self, set: Bdd, member: &[Var]) -> bool {
        self.bdds.holds(set, |variable| member.binary_search(&variable).is_ok())
    }

    /// A relation has a row for each value of the `keys`, which is a set over the `columns`. Gives the row of
    /// the least key `among` some, after all of those keys that have this very row. It does not matter how
    /// the two groups are mixed in the variable order.
    pub fn first_row(
        &mut self,
        relation: Bdd,
        among: Bdd,
        [keys, columns]: [Group; 2],
    ) -> Result<(Bdd, Bdd)> {
        let key = self.member(among);
        let members = &self.groups[keys.0 as usize];
        let fixed = |variable: Var| match members.get(variable as usize) {
            Some(true) => Image::Function(Bdd::constant(key.binary_search(&variable).is_ok())),
            _ => Image::Var(variable),
        };
        let mut memo = Memo::default();
        let row = self.bdds.substitute(relation, &fixed, &mut memo)?;
        self.bdds.limits.spend(memo.len() as u64 + 1)?;
        let relation = self.bdds.and(relation, among)?;
        let (not_row, not_relation) = (self.bdds.not(row)?, self.minus(among, relation)?);
        let with_more = self.exists_in_both(columns, relation, not_row)?;
        let with_less = self.exists_in_both(columns, not_relation, row)?;
        let others = self.bdds.or(with_more, with_less)?;
        Ok((self.minus(among, others)?, row))
    }
}
