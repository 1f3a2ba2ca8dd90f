//! The guards of edges as diagrams over whole layers.
//!
//! An edge's guard is its state's diagram with `true` for its target and `false` for all others. Kept in
//! that form it takes one node for each layer, where a BDD would copy every wide comparison into it.

use ksafe_core::{Limit, Result, deep};

use crate::alphabet::{Alphabet, Partition};
use crate::bdd::Bdd;
use crate::machine::{Link, Links, Nodes, UniqueNodes};

pub(crate) const NEVER: Link = Link::state(0);
pub(crate) const ALWAYS: Link = Link::state(1);

/// Reduced, so that equal guards are one link. Children have smaller numbers than their parents.
#[derive(Default)]
pub(crate) struct Conditions {
    unique: UniqueNodes,
    /// By node, as far as they were asked for. No node is [`Bdd::FALSE`].
    bdds: Vec<Bdd>,
}

impl Conditions {
    pub fn nodes(&self) -> &Nodes {
        &self.unique.nodes
    }

    pub fn decide(
        &mut self,
        alphabet: &mut Alphabet<'_>,
        partition: Partition,
        mut children: Links,
    ) -> Result<Link> {
        let partition = alphabet.partitions.merge(&mut alphabet.bdds, partition, &mut children)?;
        alphabet.limits.admit(Limit::Nodes, self.nodes().size())?;
        Ok(self.unique.add(partition, &children))
    }

    pub fn bdd(&mut self, alphabet: &mut Alphabet<'_>, condition: Link) -> Result<Bdd> {
        if condition.as_state().is_some() {
            return Ok(Bdd::constant(condition == ALWAYS));
        }
        let node = condition.index();
        self.bdds.resize(self.nodes().len(), Bdd::FALSE);
        if self.bdds[node] == Bdd::FALSE {
            let (partition, mut all) = (self.nodes().partition(node), Bdd::FALSE);
            for (slot, child) in Links::from_slice(self.nodes().children(node)).into_iter().enumerate() {
                let below = deep(|| self.bdd(alphabet, child))?;
                // The first slot's guard is what the others leave.
                let case = if slot == 0 { Bdd::TRUE } else { alphabet.partitions.guards(partition)[slot] };
                all = alphabet.bdds.ite(case, below, all)?;
            }
            self.bdds[node] = all;
        }
        Ok(self.bdds[node])
    }
}
