//! Minimisation. Fingerprints propose the classes, and building the quotient proves them right.
//!
//! Equivalent states always get one fingerprint, so the proposed classes are never too fine. They are
//! too coarse only if two fingerprints collide. The quotient is built with exact BDDs, and exists only
//! if all members of a class have one mark and, class for class, the same transitions. That makes the
//! classes a congruence, and so the coarsest one. After a collision, the fingerprints of the states and
//! of the guards are all drawn anew: either may have been the cause.

use ksafe_core::Result;

use super::refine::{Classes, Refiner};
use super::{Link, Links, Machine, UniqueNodes};
use crate::alphabet::{Alphabet, deduplicate};
use crate::parallel;

impl Machine {
    /// The minimal machine of the same finite words. Its diagram is reduced too.
    pub fn minimised(self, alphabet: &mut Alphabet<'_>) -> Result<Self> {
        if self.marked.iter().all(|&marked| marked == self.marked[0]) {
            return Ok(Self::constant(self.marked[0]));
        }
        let partitions = &alphabet.partitions;
        let (layers, repeats_a_child) = parallel::join(
            self.nodes.len() >= parallel::MANY,
            || self.nodes.bottom_up(|partition| partitions.layer(partition)),
            || self.repeats_a_child(),
        );
        let mut seed = 0;
        loop {
            let classes =
                match Refiner::new(&self, &alphabet.partitions, &layers, seed).run(alphabet.limits)? {
                    Some(classes) => classes,
                    None if !repeats_a_child => return Ok(self),
                    None => Classes { of: (0..self.len() as u32).collect(), count: self.len() },
                };
            if let Some(quotient) = self.quotient(alphabet, &layers, &classes)? {
                return Ok(quotient);
            }
            alphabet.limits.tell(|| "two fingerprints collided; minimising again with others".to_owned());
            alphabet.partitions.reweigh(&mut alphabet.bdds);
            seed += 1;
        }
    }

    fn repeats_a_child(&self) -> bool {
        parallel::any(self.nodes.len(), |node| match *self.nodes.children(node) {
            [a, b] => a == b,
            [a, b, c] => a == b || b == c || a == c,
            ref many => {
                let mut kept = Links::from_slice(many);
                deduplicate(&mut kept).len() != kept.len()
            }
        })
    }

    /// `None` if two states of one class behave differently.
    fn quotient(
        &self,
        alphabet: &mut Alphabet<'_>,
        layers: &[Vec<u32>],
        classes: &Classes,
    ) -> Result<Option<Self>> {
        let mut unique = UniqueNodes::default();
        let mut reduced = vec![Link::state(0); self.nodes.len()];
        let follow = |reduced: &[Link], link: Link| match link.as_state() {
            Some(state) => Link::state(classes.of[state] as usize),
            None => reduced[link.index()],
        };
        let mut children = Links::new();
        for layer in layers {
            unique.seal();
            for node in layer.iter().map(|&node| node as usize) {
                if node.is_multiple_of(1 << 14) {
                    alphabet.limits.check()?;
                }
                children.clear();
                self.nodes.children(node).iter().for_each(|&child| children.push(follow(&reduced, child)));
                let partition = alphabet.partitions.merge(
                    &mut alphabet.bdds,
                    self.nodes.partition(node),
                    &mut children,
                )?;
                reduced[node] = unique.add(partition, &children);
            }
        }
        let mut behaviours = vec![None; classes.count];
        for (state, &class) in classes.of.iter().enumerate() {
            let behaviour = (self.marked[state], follow(&reduced, self.roots[state]));
            if *behaviours[class as usize].get_or_insert(behaviour) != behaviour {
                return Ok(None);
            }
        }
        let (marked, roots) = behaviours.into_iter().flatten().unzip();
        Ok(Some(Self { marked, roots, nodes: unique.nodes }))
    }
}
