//! A modest try at a side question, which must not cost much more than the main one.
//!
//! The engines take turns, each with an effort that is counted and not timed, so the outcome is the same on
//! every run. A short search comes first, because most side questions have a short run.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result};

use super::abc::{Abc, Recipe};
use super::race::{Lane, alone};
use super::{bounded, reach};
use crate::aig::Lit;
use crate::model::Model;
use crate::system::System;

/// The work of one turn, in decisions of the SAT solver: about a second.
const TURN: u64 = 2_000_000;
/// The work of all questions together.
const TOTAL: u64 = 8 * TURN;

const SHORT_SEARCH: [(Limit, u64); 2] = [(Limit::Depth, 24), (Limit::Memory, 1 << 29)];
/// Enough for the rounds of a cipher, or a small counter.
const LONG_SEARCH: [(Limit, u64); 2] = [(Limit::Depth, 300), (Limit::Memory, 1 << 30)];
const SMALL_DIAGRAMS: [(Limit, u64); 2] = [(Limit::Depth, 5000), (Limit::Nodes, 400_000)];
const FEW_FRAMES: [(Limit, u64); 2] = [(Limit::Depth, 30), (Limit::Memory, u64::MAX)];

/// Answers side questions until its effort is spent.
pub struct Modest {
    abc: Option<Abc>,
    spent: Arc<AtomicU64>,
}

impl Modest {
    /// ABC, if given, gets the last turn.
    pub fn new(abc: Option<Abc>) -> Self {
        Self { abc, spent: Arc::default() }
    }

    /// Whether it is worth posing another question.
    pub fn has_effort(&self) -> bool {
        self.spent.load(Ordering::Relaxed) < TOTAL
    }

    /// Whether a short search finds a run to the target.
    pub fn has_short_run(&self, exact: &Arc<Model>, limits: &Limits) -> Result<bool> {
        Ok(self.turn(bounded::lane(exact), SHORT_SEARCH, &self.metered(limits))? == Some(true))
    }

    /// Whether a run meets the goal. `None` if that is too hard to tell. Running out of time is an error.
    pub fn has_run(&self, system: &Arc<System>, exact: &Arc<Model>, limits: &Limits) -> Result<Option<bool>> {
        self.spent.fetch_add(system.aig.nodes().len() as u64, Ordering::Relaxed);
        if [exact.target, exact.constraint].contains(&Lit::FALSE) {
            return Ok(Some(false));
        }
        let own = [
            (bounded::lane(exact), SHORT_SEARCH),
            (reach::lane(system, exact), SMALL_DIAGRAMS),
            (bounded::lane(exact), LONG_SEARCH),
        ];
        for (lane, room) in own {
            if let Some(answer) = self.turn(lane, room, &self.metered(limits))? {
                return Ok(Some(answer));
            }
        }
        let Some(abc) = self.abc.as_ref().filter(|_| self.has_effort()) else { return Ok(None) };
        self.spent.fetch_add(TURN, Ordering::Relaxed);
        self.turn(abc.prover(exact, Recipe::Plain), FEW_FRAMES, limits)
    }

    fn turn(&self, lane: Lane, room: [(Limit, u64); 2], limits: &Limits) -> Result<Option<bool>> {
        limits.attempt(room, |small| alone(lane, small).map(|run| run.is_some()))
    }

    fn metered(&self, limits: &Limits) -> Limits {
        let (spent, end) = (self.spent.clone(), TOTAL.min(self.spent.load(Ordering::Relaxed) + TURN));
        limits.clone().with_meter(move |work| match spent.fetch_add(work, Ordering::Relaxed) < end {
            true => Ok(()),
            false => Err(Error::new(ErrorKind::Limit(Limit::Queries), "the effort ran out")),
        })
    }
}
