//! Finds an order of the propositions for the diagram learner, from the rules that were learned before it.
//!
//! A diagram is small when little must be remembered across each cut of its order. So propositions that belong
//! together are gathered in *blocks*, and the blocks are laid end to end. Any order gives the right result.
//!
//! Two kinds of evidence make a block. Where a rule needs many cells, and a change of one is made good by a change
//! of another, the two are *tied*, as are the bits of two buses that are compared or added. And, from the smallest
//! guard up, what a guard mentions for the first time belongs together.

use ksafe_core::{Prop, Result};

use super::oracle::Oracle;
use super::rule::{Guard, Rule};
use super::word::{Cell, Order};

/// A guard of fewer fixed values is small in any order.
const WIDE: usize = 8;
/// The search for ties is quadratic, so it ends after so many cells in a row that have none.
const UNTIED: usize = 4;
/// The teacher's order stays unless more blocks than this reach across one of its cuts. Each may double the diagram.
const OPEN_BLOCKS: usize = 3;

/// The ties among the fixed values of one step of a rule's example.
fn ties(rule: &Rule, step: usize, is_placed: &[bool], oracle: &mut Oracle<'_>) -> Result<Vec<Vec<Prop>>> {
    let word = rule.example();
    let opposite = |cell: Cell| word.column(cell) ^ word.full_column();
    let fixed =
        rule.stages[step].pass.literals().filter(|literal| !literal.admits(opposite((step, literal.prop))));
    let mut open: Vec<Cell> =
        fixed.map(|literal| (step, literal.prop)).filter(|cell| !is_placed[cell.1.index()]).collect();
    let (mut ties, mut misses, mut start) = (Vec::new(), 0, 0);
    if open.len() < WIDE {
        return Ok(ties);
    }
    while open.len() > 1 && misses < UNTIED {
        let cell = open.remove(0);
        let changed = word.with_column(cell, opposite(cell));
        misses += 1;
        // Buses are mostly listed bit by bit, so the search goes on from the last partner.
        for at in (0..open.len()).map(|offset| (start + offset) % open.len()) {
            if oracle.is_bad(&changed.with_column(open[at], opposite(open[at])))? {
                ties.push(vec![cell.1, open.remove(at).1]);
                (misses, start) = (0, at.saturating_sub(1));
                break;
            }
        }
    }
    Ok(ties)
}

/// The most blocks that reach across one cut of the teacher's order.
fn most_open(blocks: &[Vec<Prop>], count: usize) -> usize {
    let mut open = vec![0; count];
    for block in blocks {
        let places = || block.iter().map(|prop| prop.index());
        open[places().min().unwrap_or(0)..places().max().unwrap_or(0)].iter_mut().for_each(|open| *open += 1);
    }
    open.into_iter().max().unwrap_or(0)
}

pub(super) fn order_for(rules: &[Rule], oracle: &mut Oracle<'_>) -> Result<Order> {
    let count = oracle.propositions.len();
    let (mut blocks, mut is_placed) = (Vec::new(), vec![false; count]);
    let mut place = |mut block: Vec<Prop>, is_placed: &mut [bool]| {
        block.retain(|prop| !std::mem::replace(&mut is_placed[prop.index()], true));
        blocks.push(block);
    };
    let mut guards: Vec<(&Guard, &Rule, Option<usize>)> = Vec::new();
    for rule in rules {
        guards.extend(
            rule.places().map(|place| (rule.guard(place), rule, (!place.waits).then_some(place.stage))),
        );
    }
    guards.sort_by_key(|(guard, ..)| guard.literals().count());
    for (guard, rule, step) in guards {
        if let Some(step) = step {
            ties(rule, step, &is_placed, oracle)?.into_iter().for_each(|tie| place(tie, &mut is_placed));
        }
        let clauses = guard.clauses.iter().filter(|clause| clause.literals.len() == 2);
        clauses.for_each(|pair| {
            place(pair.literals.iter().map(|literal| literal.prop).collect(), &mut is_placed)
        });
        place(guard.literals().map(|literal| literal.prop).collect(), &mut is_placed);
    }
    place((0..count).map(Prop::new).collect(), &mut is_placed);
    Ok(if most_open(&blocks, count) > OPEN_BLOCKS { Order::new(blocks.concat()) } else { Order::default() })
}
