//! What explains one output: which kinds of rule are looked for, in which order, and which are kept.
//!
//! 1. Values of the last few steps, among them the output's own last value. That one lets a register that holds or
//!    accumulates be tested at every step, where its inputs' whole history is equal only in the first few. With an
//!    equal start, such a rule implies the one on the history.
//! 2. Conditions under which fewer causes do, or under which any do if none did before.
//! 3. If some steps are still unexplained, whole histories; and last of all the history of all inputs.

use ksafe_core::{Limits, Result};

use super::evidence::{Evidence, Standard};
use super::rivals::{simplified, with_rivals};
use super::search::{LEAST_CHECKS, QUICK, Search, THOROUGH, VISIT};
use super::table::{Cause, Table};
use super::view::{Condition, View, exceptions, groups, with, without};

/// An input of at most so many bits can be a condition, with a rule for each of its values.
const CONDITION_BITS: usize = 3;

/// Conditions are screened on so many members of a large log.
const SCREENED: usize = 1 << 14;

/// The work of screening all conditions, beyond some passes over the log: about a second.
const SCREENING: usize = 1 << 30;
const SCREENING_PASSES: usize = 256;

/// No rule has more causes, unless it has all inputs.
const MOST_CAUSES: usize = 48;

/// That some causes determine an output.
#[derive(Clone, Debug)]
pub(super) struct Dependency {
    pub causes: Vec<Cause>,
    pub condition: Option<Condition>,
    /// The first step that it is about.
    pub from: usize,
    pub evidence: Evidence,
}

impl Dependency {
    /// What its condition is about.
    fn switch(&self) -> Option<Cause> {
        self.condition.map(|condition| condition.cause)
    }

    /// The longest delay in it.
    pub fn reach(&self) -> usize {
        self.causes.iter().copied().chain(self.switch()).map(|cause| cause.delay).max().unwrap_or(0)
    }

    pub fn says_the_same(&self, other: &Self) -> bool {
        (&self.causes, self.condition, self.from) == (&other.causes, other.condition, other.from)
    }

    /// Whether it implies the other wherever its own condition holds.
    fn covers(&self, other: &Self) -> bool {
        self.from <= other.from
            && self.causes.iter().all(|&own| other.causes.iter().any(|cause| cause.includes(own)))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Explanation {
    pub rules: Vec<Dependency>,
    /// Whether the rules are about every step, whatever the conditions.
    pub is_complete: bool,
    /// Causes that nothing refutes but too little supports, unless the last few steps explain the output.
    pub guess: Option<Dependency>,
    /// Whether that is any better than chance would do.
    pub is_plausible: bool,
    /// Traces of the log that show why the guess needs its causes.
    pub pivots: Vec<usize>,
    /// Whether some conditions were not tried.
    pub is_cut_short: bool,
}

struct Inquiry<'t> {
    table: &'t Table,
    whole: View<'t>,
    /// The same without replays.
    distinct: View<'t>,
    window: usize,
    certainty: f64,
    limits: &'t Limits,
}

/// What the log says of some causes.
enum Finding {
    Supported(Dependency),
    /// With whether they do better than chance.
    Unsupported(Dependency, bool),
    /// They are refuted, or hardly tested at all.
    Worthless,
}

pub(super) fn explain(
    table: &Table,
    output: usize,
    window: usize,
    certainty: f64,
    limits: &Limits,
) -> Result<Explanation> {
    let whole = View::new(table, output);
    let window = window.min(whole.layers_from(0).last().map_or(0, |layer| layer.step));
    let inquiry = Inquiry { table, distinct: whole.without_replays(), whole, window, certainty, limits };
    let (values, mut found) = (inquiry.values(), Explanation::default());

    let mut plain = inquiry.find(&values, MOST_CAUSES, &mut found)?;
    let own = Cause::value(output, 1);
    if let Some(most) =
        plain.as_ref().filter(|rule| rule.causes.contains(&own)).map(|rule| rule.causes.len() + 2)
    {
        // A sum of the last few inputs also follows from its last value, but that says less.
        plain = inquiry.find(&without(&values, own), most, &mut found)?.or(plain);
    }
    let conditional = match &plain {
        Some(plain) => inquiry.cases_of(plain, values.len()),
        None => inquiry.screen(&values, window, &mut found)?,
    };
    inquiry.keep(plain, conditional, &mut found);

    if found.is_complete {
        found.guess = None;
    } else {
        let histories = inquiry.histories();
        let plain =
            inquiry.find(&histories, MOST_CAUSES, &mut found)?.or_else(|| inquiry.of_everything(&mut found));
        let conditional = match plain.is_none() && found.rules.is_empty() {
            true => inquiry.screen(&histories, 0, &mut found)?,
            false => Vec::new(),
        };
        inquiry.keep(plain, conditional, &mut found);
    }
    found.pivots = found.guess.iter().flat_map(|guess| inquiry.pivots(guess)).collect();
    Ok(found)
}

impl<'t> Inquiry<'t> {
    /// The values that the output may depend on, the latest first.
    fn values(&self) -> Vec<Cause> {
        let (columns, output) = (&self.table.columns, self.whole.output);
        let may_matter = |cause: &Cause| {
            columns[cause.signal].rarity > 0.0
                && match cause.signal {
                    signal if signal == output => cause.delay == 1,
                    signal => signal < self.table.inputs || columns[signal].is_source && cause.delay > 0,
                }
        };
        let at = |delay| (0..columns.len()).map(move |signal| Cause::value(signal, delay));
        (0..=self.window).flat_map(at).filter(may_matter).collect()
    }

    fn histories(&self) -> Vec<Cause> {
        let at = |delay| self.table.varying_inputs().map(move |input| Cause::history(input, delay));
        [1, 0].into_iter().filter(|&delay| delay <= self.window).flat_map(at).collect()
    }

    /// A rule without a condition. What has too little evidence may become the guess.
    fn find(&self, candidates: &[Cause], most: usize, found: &mut Explanation) -> Result<Option<Dependency>> {
        let mut supported = None;
        let mut judge = |causes: &[Cause], from| {
            match self.judge(None, causes, from, candidates.len()) {
                Finding::Supported(rule) => supported = Some(rule),
                Finding::Unsupported(rule, is_plausible)
                    if found.guess.is_none() || is_plausible && !found.is_plausible =>
                {
                    (found.guess, found.is_plausible) = (Some(rule), is_plausible);
                }
                _ => {}
            }
            Ok(supported.is_some())
        };
        Search::new(&self.distinct, candidates, &mut judge, self.limits).run(most, THOROUGH)?;
        Ok(supported)
    }

    /// Makes a rule of causes that seem to determine the output from a step on, and weighs it.
    fn judge(
        &self,
        condition: Option<Condition>,
        causes: &[Cause],
        from: usize,
        candidates: usize,
    ) -> Finding {
        let narrowed = condition.map(|condition| self.whole.under(condition));
        let whole = narrowed.as_ref().unwrap_or(&self.whole);
        let Some(from) = first_step(whole, causes, from) else { return Finding::Worthless };
        let narrowed = condition.map(|_| whole.without_replays());
        let distinct = narrowed.as_ref().unwrap_or(&self.distinct);

        let causes = self.shortened(whole, causes.to_vec(), from);
        let mut tested = from.max(whole.start_of(&causes));
        if causes.iter().any(|cause| cause.is_history) {
            tested = tested.max(first_with_history(whole, from));
        }
        let standard = Standard { certainty: self.certainty, candidates };
        if distinct.checks(&causes, tested).is_none_or(|checks| checks < LEAST_CHECKS) {
            return Finding::Worthless;
        }
        let is_supported = condition
            .is_none_or(|condition| standard.is_met_by(condition, &self.distinct, &causes, tested))
            && standard.is_met(distinct, &causes, tested);
        if !is_supported {
            let is_plausible = condition.is_none()
                && Standard { certainty: 0.0, candidates }.is_met(distinct, &causes, tested);
            return Finding::Unsupported(
                Dependency { causes, condition, from, evidence: Evidence::default() },
                is_plausible,
            );
        }
        let causes = with_rivals(distinct, &causes, from.max(whole.start_of(&causes)), self.window);
        match whole.determines(&causes, from) {
            true => Finding::Supported(counted(whole, causes, from)),
            false => Finding::Worthless,
        }
    }

    /// Replaces each history by one that ends earlier, or by its last value, as far as further checks support that.
    fn shortened(&self, whole: &View<'_>, mut causes: Vec<Cause>, from: usize) -> Vec<Cause> {
        let mut checks = whole.checks(&causes, from).unwrap_or(0);
        let mut distinct = None;
        for at in 0..causes.len() {
            while let Cause { signal, delay, is_history: true } = causes[at] {
                let distinct = distinct.get_or_insert_with(|| whole.without_replays());
                let shorter = [Cause::history(signal, delay + 1), Cause::value(signal, delay)];
                let allowed = shorter.into_iter().filter(|shorter| {
                    shorter.delay <= self.window && (shorter.is_history || signal < self.table.inputs)
                });
                let mut trials = allowed.filter_map(|shorter| {
                    let mut changed = causes.clone();
                    changed[at] = shorter;
                    let more = whole.checks(&changed, from).filter(|&more| more >= checks + LEAST_CHECKS)?;
                    distinct
                        .checks(&changed, from)
                        .filter(|&new| new >= LEAST_CHECKS)
                        .map(|_| (shorter, more))
                });
                let Some(better) = trials.next() else { break };
                (causes[at], checks) = better;
            }
        }
        simplified(causes)
    }

    /// The rule that equal inputs give equal outputs, which only runs with a common beginning can test.
    fn of_everything(&self, found: &mut Explanation) -> Option<Dependency> {
        let (table, whole, from) = (self.table, &self.whole, self.table.first_step);
        let (all, standard) = ([table.everything(0)], Standard { certainty: self.certainty, candidates: 1 });
        whole.checks(&all, from)?;
        let histories = |delay| table.varying_inputs().map(|input| Cause::history(input, delay)).collect();
        if !standard.is_met(whole, &all, first_with_history(whole, from)) {
            found.guess.get_or_insert_with(|| counted(whole, histories(0), from));
            return None;
        }
        Some(counted(whole, histories(self.shortened(whole, all.to_vec(), from)[0].delay), from))
    }

    /// Traces that show why a guess needs each of its causes, and that make the output vary at all.
    fn pivots(&self, guess: &Dependency) -> Vec<usize> {
        let layers = self.whole.layers_from(guess.from);
        let needs =
            guess.causes.iter().map(|&cause| self.whole.trial(&without(&guess.causes, cause), layers));
        let varies = layers.iter().map(|layer| self.whole.trial(&[], [layer]));
        let pairs = needs
            .filter_map(|trial| trial.conflict)
            .chain(varies.filter_map(|trial| trial.conflict).take(guess.causes.len()));
        pairs.flat_map(|pair| pair.traces).map(|trace| self.table.origins[trace as usize]).collect()
    }

    fn conditions_on(&self, cause: Cause) -> impl Iterator<Item = Condition> + use<> {
        let (bits, most) = (
            self.table.bits(cause.signal),
            if cause.signal < self.table.inputs { CONDITION_BITS } else { 1 },
        );
        let values = if bits <= most && !cause.is_history && cause.signal != self.whole.output {
            1 << bits
        } else {
            0
        };
        (0..values).rev().map(move |value| Condition { cause, value })
    }

    /// Whether these rules are one for each value of a signal.
    fn has_all_cases(&self, cases: &[Dependency]) -> bool {
        cases
            .first()
            .and_then(Dependency::switch)
            .is_some_and(|cause| self.conditions_on(cause).count() == cases.len())
    }

    /// The rules for those values of a rule's own causes under which it needs fewer of the others.
    fn cases_of(&self, plain: &Dependency, candidates: usize) -> Vec<Dependency> {
        let from = plain.from.max(self.whole.start_of(&plain.causes));
        // Without the rivals, which any condition seems to spare.
        let needed = self.whole.least(plain.causes.clone(), from);
        let case = |condition: Condition| {
            let rest = without(&needed, condition.cause);
            let least = self.whole.under(condition).least(rest.clone(), from);
            match (least.len() < rest.len()).then(|| self.judge(Some(condition), &least, from, candidates))? {
                Finding::Supported(rule)
                    if !plain.covers(&Dependency {
                        causes: with(&rule.causes, condition.cause),
                        ..rule.clone()
                    }) =>
                {
                    Some(rule)
                }
                _ => None,
            }
        };
        needed.iter().flat_map(|&cause| self.conditions_on(cause)).filter_map(case).collect()
    }

    /// Searches under each condition on an input of the last `window` steps, or on another output now.
    fn screen(
        &self,
        candidates: &[Cause],
        window: usize,
        found: &mut Explanation,
    ) -> Result<Vec<Dependency>> {
        let (table, part, mut rules) = (self.table, self.distinct.part(window, SCREENED), Vec::new());
        let outputs =
            (table.inputs..table.columns.len()).filter(|&output| table.columns[output].rarity > 0.0);
        let inputs = (0..=window)
            .flat_map(|delay| table.varying_inputs().map(move |input| Cause::value(input, delay)));
        let (mut work, pass) = (0, VISIT * self.whole.len());
        let causes = inputs.chain(outputs.map(|output| Cause::value(output, 0)));
        for condition in causes.flat_map(|cause| self.conditions_on(cause)) {
            // Once all cases of one signal are explained, only their own causes can add anything.
            let complete = splits(&rules).find(|cases| self.has_all_cases(cases));
            if complete.is_some_and(|cases| cases.iter().all(|case| !case.causes.contains(&condition.cause)))
            {
                continue;
            }
            if work > SCREENING + SCREENING_PASSES * pass {
                found.is_cut_short = true;
                break;
            }
            let mut judged = 0;
            let mut judge = |causes: &[Cause], from| {
                // What needs no condition was weighed before.
                if self.distinct.determines(causes, from) {
                    return Ok(true);
                }
                judged += 1;
                let Finding::Supported(rule) = self.judge(Some(condition), causes, from, candidates.len())
                else {
                    return Ok(false);
                };
                rules.push(rule);
                Ok(true)
            };
            let (view, others) = (part.under(condition), without(candidates, condition.cause));
            work += Search::new(&view, &others, &mut judge, self.limits).run(MOST_CAUSES, QUICK)?;
            work += judged * pass;
        }
        Ok(rules)
    }

    /// Adds the rules that say something new. Of the conditions, those of the best signal come first.
    fn keep(&self, plain: Option<Dependency>, conditional: Vec<Dependency>, found: &mut Explanation) {
        let mut splits: Vec<&[Dependency]> = splits(&conditional).collect();
        splits.sort_by_key(|cases| {
            let pairs: u64 = cases.iter().map(|rule| rule.evidence.pairs).sum();
            (!self.has_all_cases(cases), std::cmp::Reverse(pairs))
        });
        let best = splits.first().copied().unwrap_or_default();
        let has_all_cases = self.has_all_cases(best);
        let mut rules = best.to_vec();
        if let Some(switch) =
            best.first().and_then(Dependency::switch).filter(|switch| switch.signal < self.table.inputs)
            && has_all_cases
            && best.iter().all(|case| case.causes == best[0].causes)
        {
            // Cases that are all alike are one rule.
            let from = best.iter().map(|case| case.from).fold(0, usize::max);
            rules = vec![counted(&self.whole, simplified(with(&best[0].causes, switch)), from)];
        }
        for rule in splits.iter().skip(1).copied().flatten() {
            let refines =
                || best.iter().any(|case| rule.switch().is_some_and(|cause| case.causes.contains(&cause)));
            // Each input of a gate can force its value, and one such rule is enough to read.
            let is_trite = rule.causes.is_empty() && rules.iter().any(|kept| kept.causes.is_empty());
            if !is_trite
                && (!has_all_cases || refines())
                && !rules.iter().any(|kept| self.makes_idle(kept, rule))
            {
                rules.push(rule.clone());
            }
        }
        found.is_complete |= has_all_cases || plain.is_some();
        let follows = |plain: &Dependency| has_all_cases && best.iter().all(|case| case.covers(plain));
        found.rules.extend(plain.filter(|plain| !follows(plain)).into_iter().chain(rules));
    }

    /// Whether a rule says all that another does, wherever the log meets that one's condition.
    fn makes_idle(&self, kept: &Dependency, rule: &Dependency) -> bool {
        let Some((wider, own)) = kept.condition.zip(rule.condition).filter(|_| kept.covers(rule)) else {
            return false;
        };
        self.whole.layers_from(wider.cause.delay.max(own.cause.delay)).iter().all(|layer| {
            let holds = |condition: Condition, trace| condition.holds(self.table, layer.step, trace);
            self.whole.traces(layer).iter().all(|&trace| !holds(own, trace) || holds(wider, trace))
        })
    }
}

/// At the first step at which the output varies, there is no history to speak of. So a rule on histories must earn
/// its place after that, if there are later steps.
fn first_with_history(view: &View<'_>, from: usize) -> usize {
    let next = view.trial(&[], view.layers_from(from)).conflict.map(|pair| pair.step + 1);
    next.filter(|&next| !view.layers_from(next).is_empty()).unwrap_or(from)
}

/// The runs of rules whose conditions are about one thing.
fn splits(rules: &[Dependency]) -> impl Iterator<Item = &[Dependency]> {
    rules.chunk_by(|a, b| a.switch() == b.switch())
}

fn counted(view: &View<'_>, causes: Vec<Cause>, from: usize) -> Dependency {
    let mut rule = Dependency { causes, condition: view.condition, from, evidence: Evidence::default() };
    // Before that, its premise holds of all pairs or of too many.
    rule.evidence = Evidence::count(view, &rule.causes, from.max(rule.reach()));
    rule
}

/// The first step that a rule should be about, if it holds from `from` on. Nothing if it does not, or if it only
/// seems to, because its few exceptions happen to come early.
fn first_step(view: &View<'_>, causes: &[Cause], mut from: usize) -> Option<usize> {
    view.checks(causes, from)?;
    let (start, at) = (view.start_of(causes), |step| view.trial(causes, view.layer(step)));
    while from > start && at(from - 1).conflict.is_none() {
        from -= 1;
    }
    if from > start {
        let members = view.members(view.layer(from - 1)?, causes);
        let (exceptions, checks) = groups(&members)
            .fold((0, 0), |sums, group| (sums.0 + exceptions(group), sums.1 + group.len() - 1));
        return (exceptions >= (checks / LEAST_CHECKS).max(LEAST_CHECKS / 2)).then_some(from);
    }
    let is_tested =
        |step| matches!(at(step), trial if trial.conflict.is_none() && trial.checks >= LEAST_CHECKS);
    Some(if (view.table.first_step..start).all(is_tested) { view.table.first_step } else { start })
}
