//! How much of each rule a log has tested.

use std::cell::OnceCell;
use std::fmt;

use ksafe_core::{Formula, Limits, Note, Propositions, Result, TraceSet};
use ksafe_symbolic::Dfa;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::questions::{MARK, Question, questions};
use super::reach::safe_sink;
use super::selection::counted;
use super::tally::{Stop, Tally, choose};
use super::trie::Trie;
use crate::{Rule, Spec};

/// Counting may take so many units for each node of the trie and each tuple that the search has tried. That is enough
/// to follow the search, and keeps the two of one order.
const UNITS_PER_STEP: usize = 24;

/// How much of one rule a log without a violation has tested. A formula that has no rules counts as one.
///
/// A set of different traces is *comparable* for as long as all of them go on, and the rule's assumptions have not
/// failed: under `o_x = o_y W i_x != i_y`, while their inputs agree. Of a rule with several parts, the figures are
/// those of the part that was tested least.
///
/// It displays as one line of `ksafe monitor`, and serialises as one member of its `tested`.
#[derive(Clone, Debug)]
pub struct Coverage {
    /// The rule as it is cited, its name and its line.
    rule: Option<(String, String, usize)>,
    traces: usize,
    least: Option<Figures>,
    has_parts: bool,
    unfired: Vec<(String, usize)>,
    is_unjudged: bool,
    catches_nothing: bool,
}

#[derive(Clone, Debug)]
struct Figures {
    part: Option<String>,
    arity: usize,
    /// For each step, the sets that are comparable at it.
    counts: Vec<u64>,
    is_exact: bool,
}

impl Figures {
    fn sets(&self) -> u64 {
        self.counts.first().copied().unwrap_or(0)
    }

    /// Sets of one trace are always there, so they say least about a rule that compares.
    fn rank(&self) -> impl Ord + use<> {
        let steps = self.counts.iter().copied().fold(0, u64::saturating_add);
        (self.sets() > 0 || !self.is_exact, self.arity == 1, steps)
    }

    /// The steps for which at least so many of the sets are comparable.
    fn steps_of(&self, sets: u64) -> usize {
        self.counts.partition_point(|&count| count >= sets.max(1))
    }

    fn shortest_median_longest(&self) -> [usize; 3] {
        [self.sets(), self.sets().div_ceil(2), 1].map(|sets| self.steps_of(sets))
    }
}

/// The traces of a log, as far as a formula is concerned.
pub(super) struct Sample<'a> {
    trie: &'a Trie,
    propositions: &'a Propositions,
    lengths: &'a [usize],
    units: usize,
    weights: OnceCell<Vec<u32>>,
}

impl<'a> Sample<'a> {
    /// `effort` is how many tuples the search for a violation has tried.
    pub fn new(trie: &'a Trie, propositions: &'a Propositions, lengths: &'a [usize], effort: u64) -> Self {
        let units = trie.len().saturating_add(effort as usize).saturating_mul(UNITS_PER_STEP);
        Self { trie, propositions, lengths, units, weights: OnceCell::new() }
    }

    fn tally<'t>(&'t self, dfa: &'t Dfa, seeks_acceptance: bool, limits: &'t Limits) -> Tally<'t> {
        let weights = self.weights.get_or_init(|| self.trie.weights());
        Tally::new(dfa, (self.trie, self.propositions, weights), seeks_acceptance, self.units, limits)
    }

    /// For each step the sets that are undecided after it, and whether those are all.
    fn count(&self, dfa: &Dfa, limits: &Limits) -> (Vec<u64>, bool) {
        if self.lengths.len() < dfa.arity() {
            return (Vec::new(), true);
        } else if safe_sink(dfa).is_some() {
            let mut tally = self.tally(dfa, false, limits);
            let is_exact = tally.run().is_ok();
            return (tally.counts, is_exact);
        }
        let mut lengths = self.lengths.to_vec();
        lengths.sort_unstable();
        let going_on = |step| (lengths.len() - lengths.partition_point(|&length| length <= step)) as u64;
        ((0..).map(|step| choose(going_on(step), dfa.arity())).take_while(|&sets| sets > 0).collect(), true)
    }
}

impl Coverage {
    pub(super) fn new(rule: Option<&Rule>, traces: usize) -> Self {
        let rule = rule.map(|rule| (rule.to_string(), rule.name().to_owned(), rule.line()));
        Self {
            rule,
            traces,
            least: None,
            has_parts: false,
            unfired: Vec::new(),
            is_unjudged: false,
            catches_nothing: false,
        }
    }

    /// How much of each rule some traces test, if they are no bad prefix.
    pub(crate) fn of_set(spec: &Spec, set: &TraceSet, limits: &Limits) -> Result<Vec<Self>> {
        let mut trie = Trie::new(set.propositions().len(), Vec::new());
        for trace in set.traces() {
            trie.start_trace();
            trace.steps().for_each(|step| _ = trie.push(step, None));
        }
        let lengths: Vec<usize> = set.traces().iter().map(|trace| trace.len()).collect();
        let sample = Sample::new(&trie, set.propositions(), &lengths, 0);
        let of_rule = |(rule, formula): (Option<&Rule>, &Formula)| {
            let mut coverage = Self::new(rule, lengths.len());
            coverage.add_formula(formula, &sample, limits).map(|()| coverage)
        };
        rules_of(spec).map(of_rule).collect()
    }

    /// Takes in a part of the rule.
    pub(super) fn add_formula(
        &mut self,
        formula: &Formula,
        sample: &Sample<'_>,
        limits: &Limits,
    ) -> Result<()> {
        let (questions, are_all) = questions(formula, limits)?;
        self.is_unjudged |= !are_all;
        for Question { is_trigger, text, arity, dfa, is_exact } in questions {
            let Some(dfa) = dfa else {
                self.is_unjudged = true;
                continue;
            };
            // What the monitor has not read does not matter to the property.
            if dfa
                .propositions()
                .iter()
                .any(|(_, name)| name != MARK && sample.propositions.get(name).is_none())
            {
                continue;
            } else if !is_trigger {
                let (counts, is_whole) = sample.count(&dfa, limits);
                self.add_figures(Figures { part: text, arity, counts, is_exact: is_exact && is_whole });
            } else if dfa.state_count() > 1 {
                // With one state, the trigger always holds, or no finite traces can show that it does.
                match sample.tally(&dfa, true, limits).run() {
                    Err(Stop::Accepted) => {}
                    Ok(()) if is_exact => self.unfired.extend(text.map(|text| (text, arity))),
                    Ok(()) | Err(Stop::OutOfBudget) => self.is_unjudged = true,
                }
            }
        }
        limits.check()
    }

    /// Takes in an automaton that has no formula: its sets are comparable until they are safe for ever.
    pub(super) fn add_automaton(&mut self, dfa: &Dfa, sample: &Sample<'_>, limits: &Limits) -> Result<()> {
        let (counts, is_exact) = sample.count(dfa, limits);
        self.add_figures(Figures { part: None, arity: dfa.arity(), counts, is_exact });
        limits.check()
    }

    /// Says that no finite traces violate the rule.
    pub(super) fn set_catches_nothing(&mut self) {
        self.catches_nothing = true;
    }

    fn add_figures(&mut self, figures: Figures) {
        self.is_unjudged |= figures.sets() == 0 && !figures.is_exact;
        self.has_parts |= self.least.as_ref().is_some_and(|least| least.counts != figures.counts);
        self.least = self.least.take().into_iter().chain([figures]).min_by_key(Figures::rank);
    }

    /// The name of the rule, if the policy has rules.
    pub fn rule(&self) -> Option<&str> {
        self.rule.as_ref().map(|(_, name, _)| &name[..])
    }

    /// How many traces a set has.
    pub fn arity(&self) -> usize {
        self.least.as_ref().map_or(1, |least| least.arity)
    }

    /// For each step, how many sets of different traces are comparable at it. The numbers never rise.
    pub fn comparable(&self) -> &[u64] {
        self.least.as_ref().map_or(&[], |least| &least.counts)
    }

    /// Whether those are the numbers. If not, counting was cut short, and they are lower bounds.
    pub fn is_exact(&self) -> bool {
        self.least.as_ref().is_some_and(|least| least.is_exact)
    }

    /// The triggers that never fired: the `T` of `G(T -> ...)`.
    pub fn unfired_triggers(&self) -> impl ExactSizeIterator<Item = &str> {
        self.unfired.iter().map(|(text, _)| &text[..])
    }

    /// Whether the rule, or a part of it, holds without having been tested: no set was comparable, a trigger never
    /// fired, or no finite traces violate it.
    pub fn is_vacuous(&self) -> bool {
        self.catches_nothing || !self.unfired.is_empty() || self.is_exact() && self.comparable().is_empty()
    }

    /// Whether it was too dear to find out if some part is vacuous.
    pub fn is_in_doubt(&self) -> bool {
        self.is_unjudged
    }

    /// Why it is vacuous, or may be.
    pub(crate) fn warning(&self) -> Option<Note> {
        /// More would not be read. The JSON has all.
        const MOST_TRIGGERS: usize = 3;
        let subject = self.rule.as_ref().map_or("the formula", |(cited, ..)| cited);
        let reason = match &self.least {
            _ if self.catches_nothing => "no finite traces can violate it".to_owned(),
            Some(least) if least.is_exact && least.counts.is_empty() => {
                let part = least
                    .part
                    .as_ref()
                    .filter(|_| self.has_parts)
                    .map(|part| format!(" under `{part}`"))
                    .unwrap_or_default();
                match least.arity {
                    1 => format!("no trace has a step at which anything is asked{part}"),
                    2 => format!("no two different traces were ever comparable{part}"),
                    arity => format!("no {arity} different traces were ever comparable{part}"),
                }
            }
            _ if !self.unfired.is_empty() => {
                let said = |(text, arity): &(String, usize)| {
                    format!(
                        "the trigger `{text}` never fired{}",
                        if *arity > 1 { " on different traces" } else { "" }
                    )
                };
                let mut all: Vec<String> = self.unfired.iter().take(MOST_TRIGGERS).map(said).collect();
                all.extend(
                    (self.unfired.len() > MOST_TRIGGERS)
                        .then(|| format!("nor did {} more", self.unfired.len() - MOST_TRIGGERS)),
                );
                all.join("; ")
            }
            _ => {
                let message = || format!("it was too dear to find out whether all of {subject} was tested");
                return self.is_unjudged.then(|| message().into());
            }
        };
        Some(format!("the result for {subject} is vacuous: {reason}").into())
    }
}

/// The rules of a specification that is a formula. If it has none, it is one itself.
pub(super) fn rules_of(spec: &Spec) -> impl Iterator<Item = (Option<&Rule>, &Formula)> {
    let rules = spec.rules().iter().filter_map(|rule| Some((Some(rule), rule.spec().formula()?)));
    rules.chain(spec.formula().filter(|_| spec.rules().is_empty()).map(|formula| (None, formula)))
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rule.iter().try_for_each(|(cited, ..)| write!(f, "{cited}: "))?;
        let Some(least) = &self.least else { return f.write_str("not counted") };
        let (sets, all) = (least.sets(), choose(self.traces as u64, least.arity));
        let at_least = if least.is_exact { "" } else { "at least " };
        match least.arity {
            1 => write!(f, "{at_least}{sets} of {} tested", counted(all, "trace")),
            2 => write!(f, "{at_least}{sets} of {} of traces comparable", counted(all, "pair")),
            arity => write!(f, "{at_least}{sets} of {} of {arity} traces comparable", counted(all, "set")),
        }?;
        match least.shortest_median_longest() {
            _ if sets == 0 => Ok(()),
            [shortest, _, longest] if shortest == longest => {
                write!(f, ", for {}", counted(longest as u64, "step"))
            }
            [shortest, median, longest] => write!(f, ", for {shortest} to {longest} steps (median {median})"),
        }?;
        least.part.iter().filter(|_| self.has_parts).try_for_each(|part| write!(f, ", under `{part}`"))?;
        match self.unfired.len() {
            0 => Ok(()),
            count => write!(f, "; {} never fired", counted(count as u64, "trigger")),
        }
    }
}

impl Serialize for Coverage {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [shortest, median, longest] =
            self.least.as_ref().map_or([0; 3], Figures::shortest_median_longest);
        json!({
            "rule": self.rule(),
            "line": self.rule.as_ref().map(|(.., line)| line),
            "arity": self.arity(),
            "tuples": choose(self.traces as u64, self.arity()),
            "comparable": self.comparable().first().unwrap_or(&0),
            "steps": { "shortest": shortest, "median": median, "longest": longest },
            "exact": self.is_exact(),
            "unfired_triggers": self.unfired_triggers().collect::<Vec<_>>(),
            "vacuous": self.is_vacuous(),
        })
        .serialize(serializer)
    }
}
