//! The coarsest bisimulation, with each block of states as a BDD.
//!
//! Only states that can still fail are kept, and if wanted only the reachable ones: no failing run has
//! another. They start as one block. A block is split until all its states fail on the same letters, and can
//! enter each block on the same letters. Then a word leads from a state into a block exactly if it does so
//! from any state of the same block, and the blocks are an automaton with the network's failing words.
//!
//! A block that changes is asked about again, and only splits that are needed are made. So the work follows
//! the number of behaviours, such as "done in n steps", and not the number of register values.

use std::collections::VecDeque;

use ksafe_core::{Limit, Result};

use super::sets::Sets;
use super::steps::{Letters, Method, Quotient, Steps};
use crate::bdd::{Bdd, Var};

/// A block, or `None` for failing.
type Target = Option<usize>;

#[derive(Clone, Copy)]
enum Phase {
    Start,
    Reaching {
        reached: Bdd,
        fresh: Bdd,
    },
    /// Goes back from the failures, among the reached states.
    Returning {
        reached: Bdd,
        fresh: Bdd,
    },
    Splitting,
    /// Nothing is left to split, and the edges are read off.
    Listing,
}

pub(super) struct Refinement {
    knows_reachable: bool,
    phase: Phase,
    /// The union of the blocks.
    kept: Bdd,
    blocks: Vec<Bdd>,
    /// The targets whose predecessors are yet to be looked at, and for each block whether it is among them.
    waiting: VecDeque<Target>,
    is_waiting: Vec<bool>,
    edges: Vec<(usize, Bdd, Target)>,
}

/// The states of one block that have the same letters to a target.
struct Piece {
    block: usize,
    states: Bdd,
    letters: Bdd,
}

impl Refinement {
    /// Unreachable states may behave in many further ways.
    pub fn of_reachable_states() -> Self {
        Self { knows_reachable: true, ..Self::of_all_states() }
    }

    /// Reaching all states takes as many steps as the longest counter counts.
    pub fn of_all_states() -> Self {
        let (blocks, waiting, is_waiting, edges) = Default::default();
        Self {
            knows_reachable: false,
            phase: Phase::Start,
            kept: Bdd::FALSE,
            blocks,
            waiting,
            is_waiting,
            edges,
        }
    }

    fn block_of(&self, sets: &Sets<'_>, state: &[Var]) -> Option<usize> {
        self.blocks.iter().rposition(|&block| sets.contains(block, state))
    }

    /// All states that have a letter to the target, block by block.
    fn pieces(&self, target: Target, steps: &mut Steps, sets: &mut Sets<'_>) -> Result<Vec<Piece>> {
        let relation = target.map_or(Ok(steps.fails), |block| steps.entering(sets, self.blocks[block]))?;
        let mut left = sets.exists_in_both(steps.seen, relation, self.kept)?;
        let mut pieces = Vec::new();
        while left != Bdd::FALSE {
            sets.bdds.limits.spend(self.blocks.len() as u64)?;
            let block = self.block_of(sets, &sets.member(left)).expect("the blocks cover what is kept");
            let mut among = sets.bdds.and(left, self.blocks[block])?;
            left = sets.minus(left, among)?;
            while among != Bdd::FALSE {
                let (states, letters) = sets.first_row(relation, among, [steps.stored, steps.seen])?;
                among = sets.minus(among, states)?;
                pieces.push(Piece { block, states, letters });
                sets.bdds.limits.admit(Limit::States, pieces.len().max(self.blocks.len()))?;
            }
        }
        Ok(pieces)
    }

    /// Makes each piece a block. What is left of an old block tends to be large and to be split again, so it
    /// waits until the new ones are done.
    fn split(&mut self, pieces: &[Piece], sets: &mut Sets<'_>) -> Result<()> {
        let mut splits = Vec::new();
        for pieces in pieces.chunk_by(|a, b| a.block == b.block) {
            let (block, mut parts) =
                (pieces[0].block, pieces.iter().map(|piece| piece.states).collect::<Vec<_>>());
            let rest = parts.iter().try_fold(self.blocks[block], |rest, &part| sets.minus(rest, part))?;
            parts.extend((rest != Bdd::FALSE).then_some(rest));
            splits.extend((parts.len() > 1).then_some((block, parts)));
        }
        self.mark_done();
        for (block, mut parts) in splits {
            self.blocks[block] = parts.swap_remove(parts.len() - 1);
            if !std::mem::replace(&mut self.is_waiting[block], true) {
                self.waiting.push_back(Some(block));
            }
            parts.into_iter().for_each(|part| self.add_block(part));
        }
        Ok(())
    }

    fn add_block(&mut self, states: Bdd) {
        self.waiting.push_front(Some(self.blocks.len()));
        self.blocks.push(states);
        self.is_waiting.push(true);
    }

    fn mark_done(&mut self) {
        if let Some(Some(block)) = self.waiting.pop_front() {
            self.is_waiting[block] = false;
        }
    }

    fn begin_returning(&mut self, reached: Bdd, steps: &Steps, sets: &mut Sets<'_>) -> Result<()> {
        self.kept = sets.exists_in_both(steps.seen, steps.fails, reached)?;
        self.phase = Phase::Returning { reached, fresh: self.kept };
        Ok(())
    }
}

impl Method for Refinement {
    fn name(&self) -> &'static str {
        if self.knows_reachable { "merging the reachable states" } else { "merging all states" }
    }

    fn step(&mut self, steps: &mut Steps, sets: &mut Sets<'_>) -> Result<Option<Quotient>> {
        match (self.phase, self.waiting.front()) {
            (Phase::Start, _) if self.knows_reachable => {
                let initial = steps.initial(sets)?;
                self.phase = Phase::Reaching { reached: initial, fresh: initial };
            }
            (Phase::Start, _) => self.begin_returning(Bdd::TRUE, steps, sets)?,
            (Phase::Reaching { reached, fresh: Bdd::FALSE }, _) => {
                self.begin_returning(reached, steps, sets)?
            }
            (Phase::Reaching { reached, fresh }, _) => {
                let fresh = steps
                    .image(sets, fresh, Letters::Forgotten)
                    .and_then(|next| sets.minus(next, reached))?;
                self.phase = Phase::Reaching { reached: sets.bdds.or(reached, fresh)?, fresh };
            }
            (Phase::Returning { fresh: Bdd::FALSE, .. }, _) => {
                if !sets.contains(self.kept, &[]) {
                    return Ok(Some(Quotient::default()));
                }
                self.add_block(self.kept);
                self.waiting.push_front(None);
                self.phase = Phase::Splitting;
            }
            (Phase::Returning { reached, fresh }, _) => {
                let (entering, unknown) = (steps.entering(sets, fresh)?, sets.minus(reached, self.kept)?);
                let fresh = sets.exists_in_both(steps.seen, entering, unknown)?;
                self.kept = sets.bdds.or(self.kept, fresh)?;
                self.phase = Phase::Returning { reached, fresh };
            }
            (Phase::Splitting, Some(&target)) => {
                let pieces = self.pieces(target, steps, sets)?;
                self.split(&pieces, sets)?;
            }
            (Phase::Splitting, None) => {
                self.waiting.extend((0..self.blocks.len()).map(Some).chain([None]));
                self.phase = Phase::Listing;
            }
            (Phase::Listing, Some(&target)) => {
                let pieces = self.pieces(target, steps, sets)?;
                self.edges.extend(pieces.into_iter().map(|piece| (piece.block, piece.letters, target)));
                self.mark_done();
            }
            (Phase::Listing, None) => {
                let (initial, edges) = (self.block_of(sets, &[]), std::mem::take(&mut self.edges));
                return Ok(Some(Quotient { states: self.blocks.len(), initial, edges }));
            }
        }
        Ok(None)
    }
}
