//! Learns a policy as a list of rules, so that the queries follow its rules and not their product.
//!
//! A bad word that no rule matches is made plain, and its cells are changed to see which of them it needs. That gives
//! a rule, which [widens](widen) a known one or joins the list. A fine word [narrows](narrow) the rules that match
//! it. A rule stands for all orders of its traces, mentions only the cells that it needs, and knows no order of the
//! propositions; the automaton's order comes from which of them the rules mention together.
//!
//! Every step is a guess that the teacher's verdict corrects, so none can make the result wrong. But a sum or a
//! counter has no short list of rules, and nothing says that the guesses converge. So this learner gives up at set
//! bounds, and one that always ends takes over.

mod inquiry;
mod narrow;
mod widen;

use std::fmt;

use inquiry::{Evidence, Inquiry};
use ksafe_core::{Limit, Prop, Result};
use rustc_hash::FxHashSet;

use super::hypothesis::Hypothesis;
use super::oracle::Oracle;
use super::rule::{Guard, MOST_TRACES, Rule, Screen, Stage};
use super::word::Word;

/// The rules may number so many, and so many more for each proposition. A written policy takes two or three for
/// each of its own, and one for each bit where bits are related one by one.
/// Over few propositions a diagram is cheap, and many rules are not.
const RULES: usize = 4;
const RULES_PER_PROPOSITION: usize = 4;
/// The words that may be learned from, for each rule that is allowed. A rule takes about four.
const LESSONS_PER_RULE: usize = 8;
/// A diagram has a node for each state and each bit of a letter. Rules with more clauses than that, and this margin
/// for a start, are the dearer way to say the same.
const SPARE_CLAUSES: usize = 64;
/// A rule of more steps is a counter that has been unrolled.
const MOST_STAGES: usize = 64;
/// The automaton may have so many states, or so many times those of the last round. More come of a wrong guess.
const STATES: usize = 1 << 17;
const STATE_GROWTH: usize = 16;
/// The propositions that are tried in vain before the search for a rule's sibling is left to the teacher.
const SIBLING_TRIES: usize = 4;
/// Rules that have mentioned no new proposition for so many rounds have shown what they can of the order.
const EXPLORING_ROUNDS: usize = 32;

/// Why rules are not the way to learn a policy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Obstacle {
    Traces,
    Steps,
    Number,
    States,
    /// The only one after which there is a new hypothesis, so that learning could go on.
    Size,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Traces => "a violation needs many traces",
            Self::Steps => "a violation needs many steps",
            Self::Number => "they are too many",
            Self::States => "their automaton is too large",
            Self::Size => "they are larger than their automaton",
        })
    }
}

pub(super) struct Rules {
    rules: Vec<Rule>,
    evidence: Evidence,
    hypothesis: Hypothesis,
    arity: usize,
    lessons: usize,
    /// The propositions before this one have been tried for a sibling.
    tried: usize,
    /// The propositions that rules have mentioned, and the rounds since one was added.
    mentioned: FxHashSet<Prop>,
    idle_rounds: usize,
}

impl Rules {
    pub fn new(oracle: &mut Oracle<'_>) -> Result<Self> {
        let hypothesis = Hypothesis::of_rules(&oracle.propositions, &[], 1, oracle.limits)?;
        Ok(Self {
            rules: Vec::new(),
            evidence: Evidence::default(),
            hypothesis,
            arity: 1,
            lessons: 0,
            tried: 0,
            mentioned: FxHashSet::default(),
            idle_rounds: 0,
        })
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    pub fn hypothesis(&self) -> &Hypothesis {
        &self.hypothesis
    }

    /// Whether more rounds may yet show where further propositions belong.
    pub fn is_exploring(&self) -> bool {
        self.mentioned.len() < self.hypothesis.propositions().len() && self.idle_rounds < EXPLORING_ROUNDS
    }

    /// Mends the rules until they are right on the word. Says why if it gives up instead.
    pub fn learn_from(&mut self, word: &Word, oracle: &mut Oracle<'_>) -> Result<Option<Obstacle>> {
        if word.arity() > MOST_TRACES {
            return Ok(Some(Obstacle::Traces));
        }
        let mut evidence = std::mem::take(&mut self.evidence);
        let obstacle = self.exhaust(word, &mut Inquiry { oracle, evidence: &mut evidence })?;
        self.evidence = evidence;
        if obstacle.is_some() {
            return Ok(obstacle);
        }
        let known = self.mentioned.len();
        self.mentioned.extend(self.rules.iter().flat_map(Rule::literals).map(|literal| literal.prop));
        self.idle_rounds = if self.mentioned.len() > known { 0 } else { self.idle_rounds + 1 };
        let room = [(Limit::States, STATES.max(STATE_GROWTH * self.hypothesis.state_count()) as u64)];
        let build = |limits: &_| Hypothesis::of_rules(&oracle.propositions, &self.rules, self.arity, limits);
        let Some(hypothesis) = oracle.limits.attempt(room, build)? else {
            return Ok(Some(Obstacle::States));
        };
        let nodes = hypothesis.state_count() * hypothesis.alphabet().levels();
        self.hypothesis = hypothesis;
        let clauses = self.rules.iter().flat_map(Rule::clauses).count();
        Ok((clauses > nodes + SPARE_CLAUSES).then_some(Obstacle::Size))
    }

    fn exhaust(&mut self, word: &Word, inquiry: &mut Inquiry<'_, '_>) -> Result<Option<Obstacle>> {
        let most_rules = RULES + RULES_PER_PROPOSITION * word.alphabet().propositions;
        let mut open = vec![word.clone()];
        while let Some(word) = open.last().cloned() {
            let bad = inquiry.is_bad(&word)?;
            self.lessons += 1;
            self.narrow_all(inquiry)?;
            if self.rules.len() > most_rules || self.lessons > LESSONS_PER_RULE * most_rules {
                return Ok(Some(Obstacle::Number));
            } else if !bad
                || self.rules.iter().any(|rule| rule.arity() <= word.arity() && rule.matches(&word))
            {
                open.pop();
                continue;
            }
            let plain = inquiry.plainest(word, &self.rules)?;
            if plain.steps() > MOST_STAGES {
                return Ok(Some(Obstacle::Steps));
            }
            if self.cover(&plain, inquiry)? {
                open.extend(self.sibling(&plain, inquiry)?);
            }
        }
        Ok(None)
    }

    fn narrow_all(&mut self, inquiry: &mut Inquiry<'_, '_>) -> Result<()> {
        // Narrowing one rule finds fine words that may refute another.
        let mut number = 0;
        while number < self.rules.len() {
            if inquiry.refutation(&mut self.rules[number])?.is_none() {
                number += 1;
                continue;
            }
            let mut rule = self.rules.remove(number);
            inquiry.temper(&mut rule, &self.rules)?;
            self.enlist(rule, inquiry)?;
            number = 0;
        }
        Ok(())
    }

    /// Makes some rule match a plain bad word, and says whether that is a new rule.
    fn cover(&mut self, word: &Word, inquiry: &mut Inquiry<'_, '_>) -> Result<bool> {
        self.arity = self.arity.max(word.arity());
        let mut new =
            Rule { alphabet: word.alphabet(), stages: Vec::new(), occasion: word.clone(), checked: 0 };
        let screen = Screen::around(word, &self.rules);
        for step in 0..word.steps() {
            let mut pass = Guard { clauses: Vec::new(), example: Some(word.at_steps([step])) };
            inquiry
                .needs(word, step, &pass, &screen)?
                .into_iter()
                .for_each(|literal| pass.require(literal, true));
            new.stages.push(Stage { wait: None, pass });
        }
        inquiry.temper(&mut new, &self.rules)?;
        if self.absorb(&new, inquiry)? {
            return Ok(false);
        }
        let rule = inquiry.at_any_time(new.clone(), word, &self.rules)?;
        let is_new = self.enlist(rule, inquiry)?;
        // A rule that needs idle steps first to show at all can look like a known one without them.
        if !self.rules.iter().any(|rule| rule.arity() <= word.arity() && rule.matches(word)) {
            self.rules.push(inquiry.at_any_time(new, word, &self.rules)?);
        }
        Ok(is_new)
    }

    /// Adds a rule that is new or has been narrowed, and says whether it stays one of its own. It may have kept apart
    /// from a known rule only for what it lacked.
    fn enlist(&mut self, mut rule: Rule, inquiry: &mut Inquiry<'_, '_>) -> Result<bool> {
        let is_chain = rule.places().filter(|place| place.waits).count() == usize::from(rule.floats());
        if is_chain && self.absorb(&rule, inquiry)? {
            return Ok(false);
        }
        inquiry.complete_buses(&mut rule, &self.rules)?;
        self.rules.push(rule);
        Ok(true)
    }

    /// Widens a known rule to stand for this one too, if it can be.
    fn absorb(&mut self, new: &Rule, inquiry: &mut Inquiry<'_, '_>) -> Result<bool> {
        let Some((number, mut wider)) = inquiry.merge(new, &self.rules)? else { return Ok(false) };
        self.rules.remove(number);
        inquiry.complete_buses(&mut wider, &self.rules)?;
        self.rules.push(wider);
        Ok(true)
    }

    /// A bad word like this one, but with its last difference in a proposition that no rule mentions. Rules come in
    /// families, and this finds the next for a membership query or two in the place of an equivalence query.
    fn sibling(&mut self, word: &Word, inquiry: &mut Inquiry<'_, '_>) -> Result<Option<Word>> {
        let last = word.steps().checked_sub(1);
        let Some(cell) = last.and_then(|step| word.cells_at(step).find(|&cell| word.differs(cell))) else {
            return Ok(None);
        };
        let (without, count) = (word.with_column(cell, 0), word.alphabet().propositions);
        let screen = Screen::new(&self.rules, count);
        let unmentioned =
            (self.tried..count).map(Prop::new).filter(|&prop| screen.mentioning(prop).is_empty());
        for prop in unmentioned.take(SIBLING_TRIES) {
            self.tried = prop.index() + 1;
            let sibling = without.with_column((cell.0, prop), word.column(cell));
            if !screen.matches(&sibling) && inquiry.is_bad(&sibling)? {
                return Ok(Some(sibling));
            }
        }
        Ok(None)
    }
}
