//! Partitions: the ways in which one layer's letters are divided into cases.
//!
//! A partition is a list of guards over one layer that partition its letters, ordered by their least
//! letters. Automata have many nodes and few partitions, so BDD work is done once for each partition.

use std::hash::Hash;

use ksafe_core::{Limit, Result, narrow};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::bdd::{Bdd, Bdds, balanced};
use crate::fingerprint::Residue;

pub(crate) type Partition = u32;

/// The common refinement of two partitions.
#[derive(Clone, Copy)]
pub(crate) struct Meet {
    pub partition: Partition,
    start: usize,
}

#[derive(Default)]
pub(crate) struct Partitions {
    pub most_slots: usize,
    layers: Vec<u32>,
    guards: Vec<Vec<Bdd>>,
    weights: Vec<Vec<Residue>>,
    /// Merging traces can leave the one guard `true`, which does not tell its layer.
    numbers: FxHashMap<(u32, Vec<Bdd>), Partition>,
    meets: FxHashMap<(Partition, Partition), Meet>,
    /// For each slot of each meet, the slots of the two partitions that it lies in.
    origins: Vec<(u32, u32)>,
    merges: FxHashMap<(Partition, SmallVec<[u32; 6]>), Partition>,
}

impl Partitions {
    #[inline]
    pub fn layer(&self, partition: Partition) -> u32 {
        self.layers[partition as usize]
    }

    #[inline]
    pub fn guards(&self, partition: Partition) -> &[Bdd] {
        &self.guards[partition as usize]
    }

    /// The fingerprints of the guards. They add up to one.
    #[inline]
    pub fn weights(&self, partition: Partition) -> &[Residue] {
        &self.weights[partition as usize]
    }

    /// Takes all fingerprints at another point, where those that collided almost surely differ.
    pub fn reweigh(&mut self, bdds: &mut Bdds<'_>) {
        bdds.move_fingerprint_point();
        for (weights, guards) in self.weights.iter_mut().zip(&self.guards) {
            *weights = guards.iter().map(|&guard| bdds.weight(guard)).collect();
        }
    }

    /// The partition of these guards, which must be in order already.
    pub fn add(&mut self, bdds: &mut Bdds<'_>, layer: u32, guards: Vec<Bdd>) -> Partition {
        *self.numbers.entry((layer, guards)).or_insert_with_key(|(_, guards)| {
            self.layers.push(layer);
            self.most_slots = self.most_slots.max(guards.len());
            self.weights.push(guards.iter().map(|&guard| bdds.weight(guard)).collect());
            self.guards.push(guards.clone());
            narrow(self.layers.len() - 1)
        })
    }

    /// The partition of the guards that are not false, and what came with them, in its order.
    pub fn add_sorted<T>(
        &mut self,
        bdds: &mut Bdds<'_>,
        layer: u32,
        mut cases: Vec<(Bdd, T)>,
    ) -> (Partition, Vec<T>) {
        cases.retain(|case| case.0 != Bdd::FALSE);
        cases.sort_by(|a, b| bdds.compare_least(a.0, b.0));
        let (guards, rest) = cases.into_iter().unzip();
        (self.add(bdds, layer, guards), rest)
    }

    #[inline]
    pub fn known_meet(&self, a: Partition, b: Partition) -> Option<Meet> {
        self.meets.get(&(a, b)).copied()
    }

    pub fn meet(&mut self, bdds: &mut Bdds<'_>, a: Partition, b: Partition) -> Result<Meet> {
        if let Some(known) = self.known_meet(a, b) {
            return Ok(known);
        }
        let mut cases = Vec::new();
        for (i, &left) in self.guards(a).iter().enumerate() {
            for (j, &right) in self.guards(b).iter().enumerate() {
                let both = bdds.and(left, right)?;
                if both != Bdd::FALSE {
                    cases.push((both, (i as u32, j as u32)));
                }
                if both == left {
                    break;
                }
            }
        }
        let (partition, origins) = self.add_sorted(bdds, self.layer(a), cases);
        let meet = Meet { partition, start: self.origins.len() };
        self.origins.extend(origins);
        bdds.limits.admit(Limit::Nodes, self.origins.len())?;
        self.meets.insert((a, b), meet);
        Ok(meet)
    }

    #[inline]
    pub fn origins(&self, meet: Meet) -> &[(u32, u32)] {
        &self.origins[meet.start..][..self.guards(meet.partition).len()]
    }

    /// Unites the slots that have equal children, and drops the repeated children.
    /// The partition means nothing if only one child is left.
    pub fn merge<T: Copy + Eq + Hash>(
        &mut self,
        bdds: &mut Bdds<'_>,
        partition: Partition,
        children: &mut SmallVec<[T; 6]>,
    ) -> Result<Partition> {
        if children.len() <= 8 && (1..children.len()).all(|slot| !children[..slot].contains(&children[slot]))
        {
            return Ok(partition);
        }
        let pattern = deduplicate(children);
        if children.len() == pattern.len() || children.len() == 1 {
            return Ok(partition);
        }
        let key = (partition, pattern);
        if let Some(&known) = self.merges.get(&key) {
            return Ok(known);
        }
        let mut groups = vec![Vec::new(); children.len()];
        key.1
            .iter()
            .zip(self.guards(partition))
            .for_each(|(&slot, &guard)| groups[slot as usize].push(guard));
        let unite = |group| Ok(balanced(group, |a, b| bdds.or(a, b))?.unwrap_or(Bdd::FALSE));
        let guards = groups.into_iter().map(unite).collect::<Result<_>>()?;
        let merged = self.add(bdds, self.layer(partition), guards);
        self.merges.insert(key, merged);
        Ok(merged)
    }
}

/// Keeps the first of equal links, and tells for each old position where its link now is.
pub(crate) fn deduplicate<T: Copy + Eq + Hash>(links: &mut SmallVec<[T; 6]>) -> SmallVec<[u32; 6]> {
    let mut kept = SmallVec::<[T; 6]>::new();
    let mut places: FxHashMap<T, usize> = FxHashMap::default();
    // Up to about here, a scan is faster than a table.
    let many = links.len() > 32;
    let place = |&link: &T| {
        let found = if many {
            Some(*places.entry(link).or_insert(kept.len()))
        } else {
            kept.iter().position(|&old| old == link)
        };
        let place = found.unwrap_or(kept.len());
        if place == kept.len() {
            kept.push(link);
        }
        place as u32
    };
    let pattern = links.iter().map(place).collect();
    *links = kept;
    pattern
}
