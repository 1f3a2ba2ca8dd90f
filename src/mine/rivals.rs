//! Weakens a rule to what the log has told apart.
//!
//! A rule also claims that nothing else matters. That is *untested* for whatever its pairs have always agreed on as
//! well. Mostly this does no harm, but it does if such things could stand in for one of its causes: of two inputs
//! that are always equal, either may be the real one, and a wide input that is equal only in runs with a common
//! beginning says nothing against its history. The rule then gets both, which is right in either case.

use super::search::LEAST_CHECKS;
use super::table::Cause;
use super::view::{View, groups, without};

/// So many checks that differ in something are a test of it; fewer if the rule has hardly any.
const TELLING: usize = 4;

/// Of the causes that a rule does not have, those that fewer than `enough` of its checks differ in.
fn untested(view: &View<'_>, causes: &[Cause], from: usize, window: usize, enough: usize) -> Vec<Cause> {
    let table = view.table;
    let of_input = |input| {
        (0..=window).flat_map(move |delay| [Cause::value(input, delay), Cause::history(input, delay)])
    };
    let others = table
        .varying_inputs()
        .flat_map(of_input)
        .filter(|&other| !causes.iter().any(|own| own.includes(other)));
    let mut suspects: Vec<(Cause, usize)> = others.map(|other| (other, 0)).collect();
    for layer in view.layers_from(from) {
        if suspects.is_empty() {
            break;
        }
        for pair in groups(&view.members(layer, causes)).flat_map(|group| group.windows(2)) {
            suspects.retain_mut(|(other, differing)| {
                let [a, b] = [0, 1].map(|at| table.at(layer.step, pair[at].trace, *other));
                *differing += usize::from(a != b);
                *differing < enough
            });
        }
    }
    suspects.into_iter().map(|(other, _)| other).collect()
}

/// The causes, with all that could stand in for one of them.
pub(super) fn with_rivals(view: &View<'_>, causes: &[Cause], from: usize, window: usize) -> Vec<Cause> {
    let checks = view.checks(causes, from).unwrap_or(0);
    let enough = checks.div_ceil(LEAST_CHECKS).clamp(1, TELLING);
    let (table, untested, mut all) = (view.table, untested(view, causes, from, window, enough), Vec::new());
    // Enough idle causes determine anything, but only by doing away with its checks.
    let stand_in = |rest: &[Cause], others: &[Cause]| {
        view.checks(&[rest, others].concat(), from).is_some_and(|left| left + enough > checks)
    };
    for &cause in causes {
        let rest = without(causes, cause);
        let mut others: Vec<Cause> =
            untested.iter().copied().filter(|other| other.signal != cause.signal).collect();
        // The values come first, as each says less than a history.
        others.sort_by_key(|other| (other.is_history, other.delay));
        let mut rivals = Vec::<Cause>::new();
        if !others.is_empty() && view.determines(&[&rest[..], &others].concat(), from) {
            for &other in &others {
                if rivals.iter().all(|rival| rival.signal != other.signal) && stand_in(&rest, &[other]) {
                    rivals.push(other);
                }
            }
            others.retain(|other| other.is_history);
            if rivals.is_empty() && stand_in(&rest, &others) {
                rivals = view.least([others, rest].concat(), from);
            }
        }
        let has_rivals = !rivals.is_empty();
        all.extend(rivals);
        let history = Cause::history(cause.signal, cause.delay);
        match untested.contains(&history) && table.columns[cause.signal].changes {
            true => all.push(history),
            // The inputs say more than the output's own past does.
            false if has_rivals && cause.signal == view.output => {}
            false => all.push(cause),
        }
    }
    simplified(all)
}

/// The same in the fewest causes, in their order.
pub(super) fn simplified(mut causes: Vec<Cause>) -> Vec<Cause> {
    let joins = |causes: &[Cause], history: &Cause| {
        history.is_history
            && history.delay > 0
            && causes.contains(&Cause::value(history.signal, history.delay - 1))
    };
    while let Some(at) = causes.iter().position(|history| joins(&causes, history)) {
        causes[at].delay -= 1;
    }
    causes.sort_unstable();
    causes.dedup();
    let is_needed = |&cause: &Cause| causes.iter().all(|&other| other == cause || !other.includes(cause));
    causes.iter().copied().filter(is_needed).collect()
}
