//! The machine of a conjunction under all trace maps. There are two ways, and each can be exponentially
//! better than the other.
//!
//! Taken apart, the parts are tightened and minimised after every product, which finds all that they make
//! needless in one another. But each keeps its own copy of what it owes, so a product can be the square of
//! its result. Taken together, as one universal automaton, equal obligations are one from the start, and
//! only one machine is made. So the two take turns under a growing budget, which is counted and not timed.

use std::collections::BTreeMap;

use ksafe_core::{Heuristic, Limits, Result};

use crate::alphabet::Alphabet;
use crate::logic::{Expr, Part};
use crate::machine::{Language, Machine, Universal, close, symmetrise};
use crate::translate::{Outcome, Translator};

/// The room of the first turn. Wide guards and few states, which is what most formulas have, fit into it.
const FIRST_ROOM: usize = 1 << 9;
/// How much further the joint construction goes than the largest product that is tried. A vertex costs it
/// less, and it makes one machine where the other way makes and minimises many.
const JOINT_LEAD: usize = 32;
/// Comparing so many pairs of elements takes about as long as a vertex of a product.
const PAIRS_PER_VERTEX: usize = 16;
/// Starting again under another order costs about as much as so many vertices for each BDD node.
const VERTICES_PER_NODE: usize = 4;

/// The closed machine of all parts over `arity` traces, as the product of their own machines.
pub(super) fn apart(
    translator: &mut Translator<'_, '_>,
    parts: &[Part],
    language: Language,
    arity: usize,
) -> Result<Machine> {
    let translate =
        if language == Language::Weak { Translator::violations } else { Translator::bad_prefixes };
    let (mut all, mut so_far) = (Machine::constant(false), 1);
    for like in parts.chunk_by(|a, b| a.arity.min(arity) == b.arity.min(arity)) {
        let traces = like[0].arity.min(arity);
        let mut machines = vec![symmetrise(&mut (language, &mut *translator.alphabet), all, so_far, traces)?];
        for part in like {
            let machine = translate(translator, part.body)?;
            let states = machine.len();
            let closed = close(&mut (language, &mut *translator.alphabet), machine, part.arity, traces)?;
            if !translator.alphabet.is_on_attempt() {
                let (arity, closed) = (part.arity, closed.len());
                let line = || {
                    format!("a part over {arity} traces: {states} states, and {closed} under all trace maps")
                };
                translator.alphabet.limits.tell(line);
            }
            machines.push(closed);
        }
        (all, so_far) = (unite_smallest_first(translator.alphabet, machines, language)?, traces);
    }
    symmetrise(&mut (language, &mut *translator.alphabet), all, so_far, arity)
}

pub(super) fn unite_smallest_first(
    alphabet: &mut Alphabet<'_>,
    machines: Vec<Machine>,
    language: Language,
) -> Result<Machine> {
    let mut tickets = 0..;
    let mut entry = |machine: Machine| ((machine.vertices(), tickets.next()), machine);
    let mut waiting: BTreeMap<_, Machine> = machines.into_iter().map(&mut entry).collect();
    let mut smallest = Machine::constant(false);
    while let Some((_, first)) = waiting.pop_first() {
        match waiting.pop_first() {
            Some((_, second)) => waiting.extend([entry(language.unite(first, second, alphabet)?)]),
            None => smallest = first,
        }
    }
    Ok(smallest)
}

fn apart_within(
    translator: &mut Translator<'_, '_>,
    parts: &[Part],
    arity: usize,
    room: usize,
) -> Result<Option<Outcome<Machine>>> {
    translator.alphabet.begin_attempt(room);
    let machine = apart(translator, parts, Language::Safety, arity);
    let machine = translator.alphabet.end_attempt(machine)?;
    let how = if machine.is_some() { "fit into" } else { "outgrow" };
    translator.alphabet.limits.tell(|| format!("the parts one by one {how} {room} states and nodes"));
    Ok(machine.map(Outcome::Done))
}

/// The tight machine of all parts, by whichever way gets there first. `is_first` is false after starting again.
pub(super) fn in_turns(
    translator: &mut Translator<'_, '_>,
    parts: &[Part],
    arity: usize,
    is_first: bool,
) -> Result<Outcome<Machine>> {
    if translator.alphabet.limits.uses(Heuristic::JOINT_TRANSLATION)
        && let Some(Some(outcome)) = Limits::unless_cramped(together(translator, parts, arity, is_first))?
    {
        return Ok(outcome);
    }
    apart(translator, parts, Language::Safety, arity).map(Outcome::Done)
}

/// `None` if the universal automaton is too large.
fn together(
    translator: &mut Translator<'_, '_>,
    parts: &[Part],
    arity: usize,
    is_first: bool,
) -> Result<Option<Outcome<Machine>>> {
    let limits = translator.alphabet.limits;
    let parts_first = is_first && limits.uses(Heuristic::PARTS_FIRST);
    if parts_first && let Some(outcome) = apart_within(translator, parts, arity, FIRST_ROOM)? {
        return Ok(Some(outcome));
    }
    // Preparing a universal automaton is quadratic in its size, and the other way gets as much.
    let mut room = 4 * FIRST_ROOM;
    let mut before_preparing = |translator: &mut Translator<'_, '_>, automaton: &Universal| {
        let fair = automaton.len().pow(2) / PAIRS_PER_VERTEX;
        if !parts_first || fair <= room {
            return Ok(None);
        }
        room = 2 * fair;
        apart_within(translator, parts, arity, fair)
    };
    let bodies: Vec<Expr> = parts.iter().map(|part| part.body).collect();
    let Some(plain) = translator.universal(&bodies)? else { return Ok(None) };
    if let Some(outcome) = before_preparing(translator, &plain)? {
        return Ok(Some(outcome));
    }
    let alphabet = &mut *translator.alphabet;
    alphabet.begin_attempt(Universal::MOST_ELEMENTS);
    let closed = plain.reduced(alphabet).and_then(|plain| close(alphabet, plain, arity, arity));
    let Some(closed) = alphabet.end_attempt(closed)? else { return Ok(None) };
    if let Some(outcome) = before_preparing(translator, &closed)? {
        return Ok(Some(outcome));
    }

    room *= 2;
    let (mut may_reorder, mut instead) = (is_first && limits.uses(Heuristic::REORDER_LAYERS), None);
    let machine = translator.determinise_while(&closed, |translator, size| {
        let is_dear = size > (4 * FIRST_ROOM).max(VERTICES_PER_NODE * translator.alphabet.bdds.len());
        if is_dear && std::mem::take(&mut may_reorder) {
            instead = closed
                .better_order(translator.alphabet)
                .map(|layers| Outcome::Reorder(translator.order_of(&layers)));
        }
        if instead.is_none() && size >= JOINT_LEAD * room {
            instead = apart_within(translator, parts, arity, room)?;
            room *= 4;
        }
        Ok(instead.is_none())
    })?;
    let Some(mut machine) = machine else { return Ok(instead) };
    // The universal automaton lets promises wait for ever, so it misses where one can no longer be kept.
    // Those parts are closed under trace maps only within the whole, which rules out most of what they allow.
    let promising: Vec<Expr> = bodies.into_iter().filter(|&body| !translator.logic.is_safe(body)).collect();
    if let Some(before) = (!promising.is_empty()).then(|| machine.clone()) {
        for body in promising {
            let exact = translator.bad_prefixes(body)?;
            machine = Language::Safety.unite(machine, exact, translator.alphabet)?;
        }
        if !machine.is_isomorphic(&before) {
            machine = close(&mut (Language::Safety, &mut *translator.alphabet), machine, arity, arity)?;
        }
    }
    Ok(Some(Outcome::Done(machine)))
}
