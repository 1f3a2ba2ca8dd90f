//! From an automaton alone to rules.
//!
//! | Step | Where | What happens |
//! |---|---|---|
//! | 1 | `groups`, `machine` | Buses that are only compared are narrowed to a bit or two. |
//! | 2 | `counter` | Random words look for a cycle, which no formula could describe. |
//! | 3 | `cover`, `watch`, `generalise` | Bad words become patterns, and the cheapest patterns that miss nothing become rules. |
//! | 4 | `cascade` | If there are no such patterns, past formulas name the states, or a cycle turns up. |
//!
//! `phrase` puts the guards of both into words.

mod cascade;
mod counter;
mod cover;
mod diagram;
mod generalise;
mod groups;
mod machine;
mod numbers;
mod pattern;
mod phrase;
mod vocabulary;
mod watch;

use cascade::Cascade;
use cover::Cover;
use diagram::Diagrams;
use groups::compared_groups;
use ksafe_core::{Result, TermId};
use ksafe_symbolic::Dfa;
use machine::Machine;
use phrase::Language;
use vocabulary::Vocabulary;

use super::effort::Effort;
use super::write::Pool;
use crate::flat::Flat;

/// An invariant over more signals than this is phrased whole, since it may have very many cubes.
const WIDE_INVARIANT: usize = 24;

/// The cascade gets all the effort that is left below so many states, and less the more there are.
const SMALL: u64 = 32;

/// The bodies of rules for a canonical automaton, in a pool over its propositions.
pub(super) fn rules(dfa: &Dfa, pool: &mut Pool, effort: &Effort<'_>) -> Result<Vec<TermId>> {
    if dfa.state_count() == 1 {
        return Ok(vec![pool.constant(!dfa.is_accepting(dfa.initial()))]);
    }
    let (flat, mut diagrams) = (Flat::new(dfa), Diagrams::new(effort));
    let vocabulary =
        Vocabulary::new(dfa.arity(), &compared_groups(dfa, &flat, effort)?, &mut diagrams, pool)?;
    let mut machine = Machine::new(dfa, &flat, |prop| vocabulary.is_kept(prop), &mut diagrams)?;
    effort.limits.tell(|| {
        format!("the automaton sees {} signals, after {} steps", vocabulary.signals.len(), effort.spent())
    });
    let mut language = Language::new(diagrams, pool, vocabulary);
    if dfa.state_count() == 2
        && language.vocabulary.signals.len() > WIDE_INVARIANT
        && let Some(rules) = effort.within(effort.left() / 2, || Cascade::rules(&mut language, &machine))?
    {
        return Ok(rules);
    }
    effort.within(effort.left() / 16, || machine.refuse_plain_counter(&mut language))?;
    if let Some(Some(rules)) =
        effort.within(effort.left() / 2, || Cover::find(&mut language, &mut machine))?
    {
        return Ok(rules);
    }
    effort.limits.tell(|| {
        format!("no patterns were found in {} steps; naming the states by their past", effort.spent())
    });
    // A large automaton's cascade is out of reach, but its first levels may still show a cycle.
    let steps = effort.left() / (1 + dfa.state_count() as u64 / SMALL);
    effort.within(steps, || Cascade::rules(&mut language, &machine))?.ok_or_else(|| effort.shortage())
}
