//! Whether a rule that no pair refutes is more than chance.
//!
//! Many agreeing pairs prove little. Take a true rule with three exceptions, and add ten random bits that happen to
//! tell those apart: thousands of pairs agree with the result. So each cause must *earn* its place. If it were idle,
//! traces that agree on all causes would have equal outputs only as often as those that agree on the *other* causes.
//! A check that had the chance p to pass in that case earns -log2 p bits, and a check that could not fail earns none.
//! The bits must outweigh the number of causes that were tried. Four things would count too much, and are left out:
//!
//! - The pairs within a group are not independent, so only its checks count.
//! - A repeated run is no new check; see [`View::without_replays`].
//! - While a trace keeps its value of the cause, one coincidence passes at every step. So it earns once.
//! - A bus that is 0 when idle, and never the same otherwise, "determines" anything that is idle with it. So some of
//!   the bits must come from other values than the one that earns most.

use rustc_hash::{FxHashMap, FxHashSet};

use super::table::{Cause, mixed};
use super::view::{
    Condition, Keys, Layer, Member, View, classes, exceptions, groups, pairs_among, with, without,
};

/// How often outputs differ is estimated from consecutive steps with about so many members: from a single step if
/// the traces are many, and from a stretch of them if they are few.
const BLOCK: usize = 256;

/// In a group, that estimate counts as much as so many members. Less would waste the evidence in groups of two, and
/// more would credit a part of the log with the variety of another.
const PRIOR: f64 = 4.0;

/// The bits that some checks have earned, by the value that they agreed on.
#[derive(Default)]
struct Earnings(FxHashMap<u64, f64>);

impl Earnings {
    fn add(&mut self, (value, bits): (u64, f64)) {
        if bits > 0.0 {
            *self.0.entry(value).or_default() += bits;
        }
    }

    fn total(&self) -> f64 {
        self.0.values().sum()
    }

    fn without_best_value(&self) -> f64 {
        self.total() - self.0.values().copied().fold(0.0, f64::max)
    }
}

fn blocks(mut layers: &[Layer]) -> impl Iterator<Item = &[Layer]> {
    std::iter::from_fn(move || {
        let mut members = 0;
        let count = layers.iter().position(|layer| {
            members += layer.len();
            members >= BLOCK
        });
        layers.split_off(..count.map_or(layers.len(), |last| last + 1)).filter(|block| !block.is_empty())
    })
}

/// What it earns to add some causes to those that are given. With a condition, only traces that meet it earn.
fn earnings(
    view: &View<'_>,
    from: usize,
    given: &[Cause],
    added: &[Cause],
    only: Option<Condition>,
) -> Earnings {
    let (table, mut earnings) = (view.table, Earnings::default());
    // A history is new at each step, so its latest value says whether anything has happened.
    let latest = |cause: &Cause| match *cause == table.everything(cause.delay) {
        true => Cause::value(view.output, 0),
        false => Cause::value(cause.signal, cause.delay),
    };
    let latest: Vec<Cause> = added.iter().map(latest).collect();
    // For each trace, its value and the most that a check has earned while it had that.
    let (mut spells, mut seen) = (vec![(0, 0.0); table.origins.len()], FxHashSet::default());
    for block in blocks(view.layers_from(from)) {
        let sorted: Vec<Vec<Member>> = block.iter().map(|layer| view.members(layer, given)).collect();
        let all = || sorted.iter().flat_map(|members| groups(members));
        let equal: u64 = all().flat_map(classes).map(|class| pairs_among(class.len())).sum();
        let usually = equal as f64 / all().map(|group| pairs_among(group.len())).sum::<u64>().max(1) as f64;
        for (layer, members) in block.iter().zip(&sorted) {
            let [keys, values] = [added, &latest].map(|causes| Keys::new(table, layer.step, causes));
            seen.clear();
            for (group, class) in
                groups(members).flat_map(|group| classes(group).map(move |class| (group, class)))
            {
                let chance =
                    ((class.len() - 1) as f64 + PRIOR * usually) / ((group.len() - 1) as f64 + PRIOR);
                for &Member { key, output, trace } in class {
                    let (spell, value) = (&mut spells[trace as usize], values.of(trace));
                    if spell.0 != value {
                        earnings.add(std::mem::replace(spell, (value, 0.0)));
                    }
                    let is_check = !seen.insert(mixed(key, output) ^ keys.of(trace).rotate_left(32));
                    if is_check && only.is_none_or(|condition| condition.holds(table, layer.step, trace)) {
                        spell.1 = f64::max(spell.1, -chance.log2());
                    }
                }
            }
        }
    }
    spells.into_iter().for_each(|spell| earnings.add(spell));
    earnings
}

/// What a rule must earn.
#[derive(Clone, Copy)]
pub(super) struct Standard {
    /// Chance may explain a rule once in two to this power.
    pub certainty: f64,
    /// How many causes it was chosen from.
    pub candidates: usize,
}

impl Standard {
    fn for_one_of(self, count: usize) -> f64 {
        self.certainty + (count.max(1) as f64).log2()
    }

    /// Whether causes that determine the output from this step on have earned their places.
    pub fn is_met(self, view: &View<'_>, causes: &[Cause], from: usize) -> bool {
        if causes.is_empty() {
            // Nothing says how likely an output is to differ that never does. Take it to be one time in five.
            return view.checks(causes, from).is_some_and(|checks| checks as f64 >= 3.0 * self.certainty);
        }
        let is_earned = |&cause: &Cause| {
            let earned = earnings(view, from, &without(causes, cause), &[cause], None);
            earned.total() >= self.for_one_of(self.candidates)
                && earned.without_best_value() >= self.certainty / 3.0
        };
        let ways =
            |taken: usize| (self.candidates.saturating_sub(taken).max(1) as f64 / (taken + 1) as f64).log2();
        causes.iter().all(is_earned)
            && (causes.len() == 1
                || earnings(view, from, &[], causes, None).total()
                    >= self.certainty + (0..causes.len()).map(ways).sum::<f64>())
    }

    /// Whether a condition has earned its place. The view is that without it.
    ///
    /// Its signal must matter. And if the rule fails for the other values, it must do so too often for the failures
    /// to have missed this value by luck.
    pub fn is_met_by(self, condition: Condition, view: &View<'_>, causes: &[Cause], from: usize) -> bool {
        let (needed, split) = (self.for_one_of(2 * self.candidates), with(causes, condition.cause));
        let (mut failures, mut inside, mut all) = (0, 0, 0);
        for layer in view.layers_from(from) {
            for group in groups(&view.members(layer, &split)) {
                let is_inside = condition.holds(view.table, layer.step, group[0].trace);
                failures += exceptions(group);
                (inside, all) = (inside + if is_inside { group.len() - 1 } else { 0 }, all + group.len() - 1);
            }
        }
        (failures == 0 || failures as f64 * -(1.0 - inside as f64 / all as f64).log2() >= needed)
            && earnings(view, from, causes, &[condition.cause], Some(condition)).total() >= needed
    }
}

/// The pairs that could have refuted a rule, each counted at every step at which it could.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Evidence {
    pub pairs: u64,
    /// The first and the last step that has one.
    pub steps: (usize, usize),
}

impl Evidence {
    /// Pairs that have had the same inputs throughout count only if the rule asks for that.
    pub fn count(view: &View<'_>, causes: &[Cause], from: usize) -> Self {
        let replayed = with(causes, view.table.everything(0));
        let (mut all, mut different) = (Self::default(), Self::default());
        for layer in view.layers_from(from) {
            let [agreeing, replays] = [causes, &replayed].map(|causes| {
                groups(&view.members(layer, causes)).map(|group| pairs_among(group.len())).sum::<u64>()
            });
            all.add(layer.step, agreeing);
            different.add(layer.step, agreeing.saturating_sub(replays));
        }
        if different.pairs > 0 { different } else { all }
    }

    fn add(&mut self, step: usize, pairs: u64) {
        if pairs > 0 {
            self.steps = (if self.pairs == 0 { step } else { self.steps.0 }, step);
            self.pairs += pairs;
        }
    }
}
