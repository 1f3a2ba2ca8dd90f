//! The union of many small automata, as it stands: not tightened, and at the arity that is given.
//!
//! One subset construction over all of them would keep each part's own copy of what several parts wait for.
//! So each is made deterministic alone, and the union is minimised after every product. The parts join one by
//! one, those with few states first, since they often cut off most of the others.

use ksafe_core::{Graph, Heuristic, Limits, Prop, Result, TraceSet};

use super::admit_arity;
use super::conjunction::unite_smallest_first;
use crate::dfa::Dfa;
use crate::logic::{Expr, Logic, Reading};
use crate::machine::{Conjoin, Language, Machine, Universal, symmetrise};
use crate::translate::{Outcome, Translator};

/// A union of more states and nodes than this takes longer than looking for a better order.
const FIRST_ROOM: usize = 1 << 13;

fn read(parts: &[Graph]) -> (Logic, Vec<Expr>) {
    let mut logic = Logic::new();
    let roots = parts.iter().map(|part| logic.add_graph(part, Reading::Language)).collect();
    (logic, roots)
}

fn union(translator: &mut Translator<'_, '_>, roots: &[Expr], arity: usize) -> Result<Machine> {
    let mut machines = Vec::new();
    for &root in roots {
        let machine = translator.determinise(root)?;
        let alphabet = &mut *translator.alphabet;
        let machine = machine.closed_under_extension(alphabet).minimised(alphabet)?;
        machines.push(symmetrise(&mut (Language::Finite, alphabet), machine, 1, arity)?);
    }
    let alphabet = &mut *translator.alphabet;
    machines.sort_by_key(Machine::len);
    // Parts that remember nothing cannot multiply, and may be thousands.
    let remembering = machines.split_off(machines.partition_point(|machine| machine.len() <= 2));
    let invariants = unite_smallest_first(alphabet, machines, Language::Finite)?;
    remembering.into_iter().try_fold(invariants, |all, next| Language::Finite.unite(all, next, alphabet))
}

/// An order that suits what these formulas must remember better than the present one.
fn better_order(
    translator: &mut Translator<'_, '_>,
    formulas: &[Expr],
    arity: usize,
) -> Result<Option<Vec<Prop>>> {
    let Some(plain) = translator.universal(formulas)? else { return Ok(None) };
    let alphabet = &mut *translator.alphabet;
    alphabet.begin_attempt(Universal::MOST_ELEMENTS);
    let closed = plain.reduced(alphabet).and_then(|plain| symmetrise(alphabet, plain, 1, arity));
    let layers = alphabet.end_attempt(closed)?.and_then(|closed| closed.better_order(alphabet));
    Ok(layers.map(|layers| translator.order_of(&layers)))
}

/// The minimal automaton of the tuples that have, in some order of their traces, a prefix that some part
/// accepts. The parts must be valid, and over at most `arity` traces.
pub fn union_of_prefixes(parts: &[Graph], arity: usize, limits: &Limits) -> Result<Dfa> {
    admit_arity(arity, limits)?;
    let ((mut logic, roots), limits) = (read(parts), &limits.started());
    let safe: Vec<Expr> = parts.iter().map(|part| !logic.add_graph(part, Reading::Violation)).collect();
    Translator::run_reordering(
        &logic,
        &[&roots[..], &safe].concat(),
        arity,
        limits,
        |translator, may_reorder| {
            if may_reorder && limits.uses(Heuristic::REORDER_LAYERS) {
                translator.alphabet.begin_attempt(FIRST_ROOM);
                let machine = union(translator, &roots, arity);
                if let Some(machine) = translator.alphabet.end_attempt(machine)? {
                    return Ok(Outcome::Done(Dfa::export(translator.alphabet, machine, arity)));
                }
                if let Some(better) = better_order(translator, &safe, arity)? {
                    return Ok(Outcome::Reorder(better));
                }
            }
            let machine = union(translator, &roots, arity)?;
            Ok(Outcome::Done(Dfa::export(translator.alphabet, machine, arity)))
        },
    )
}

/// A tuple on which `dfa` and the [`union_of_prefixes`] at its arity differ. It has as few traces as possible, of
/// which the last stands for the rest, and then as few steps. The parts must test only propositions of `dfa`.
///
/// Making the union again in the layers of `dfa` is several times cheaper than bringing two automata into one order.
pub fn difference_from_prefixes(dfa: &Dfa, parts: &[Graph], limits: &Limits) -> Result<Option<TraceSet>> {
    let ((logic, roots), arity) = (read(parts), dfa.arity());
    dfa.open(arity, limits, |alphabet, ours| {
        let theirs =
            Translator::run_in(alphabet, logic, &roots, |translator| union(translator, &roots, arity))?;
        for traces in 1..=arity {
            let images: Vec<usize> = (0..arity).map(|trace| trace.min(traces - 1)).collect();
            let mut merging = (Language::Finite, &mut *alphabet);
            let (ours, theirs) = (merging.rename(&ours, &images)?, merging.rename(&theirs, &images)?);
            let difference = ours.product(&theirs, alphabet, |a, b| a != b)?;
            if let Some((word, _)) = difference.word_to(alphabet, |state| difference.marked[state]) {
                return alphabet.unzip(&word, traces, None).map(Some);
            }
        }
        Ok(None)
    })
}
