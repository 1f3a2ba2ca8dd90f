//! A mined policy, as a file of rules and as JSON.

use std::fmt;

use ksafe_core::{Limits, Note, Result};
use ksafe_parser::{ParseOptions, Signals};
use rustc_hash::FxHashSet;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::explain::{Dependency, Explanation};
use super::signal::{Names, Signal};
use super::table::{Cause, Table};
use crate::Spec;
use crate::monitor::counted;

/// One rule of a [`MinedPolicy`]. It displays as its comment and its line in the file.
#[derive(Clone, Debug, Serialize)]
pub struct MinedRule {
    name: String,
    output: String,
    causes: Vec<NamedCause>,
    condition: Option<NamedCondition>,
    /// Steps count from 1.
    from_step: usize,
    formula: String,
    evidence: u64,
    tested_steps: [usize; 2],
    /// Whether the output has one value throughout.
    #[serde(skip)]
    is_stuck: bool,
}

#[derive(Clone, Debug, Serialize)]
struct NamedCause {
    signal: String,
    delay: usize,
    history: bool,
}

#[derive(Clone, Debug, Serialize)]
struct NamedCondition {
    signal: String,
    delay: usize,
    value: u32,
}

#[derive(Clone, Debug, Serialize)]
struct Unexplained {
    output: String,
    /// Whether it has rules under some conditions.
    partly: bool,
    guess: Option<Vec<NamedCause>>,
}

/// The dependencies that some traces support. They are not proved.
///
/// It displays as a file of named rules, and serialises as the JSON of `ksafe mine --json`.
#[derive(Clone, Debug)]
pub struct MinedPolicy {
    rules: Vec<MinedRule>,
    unexplained: Vec<Unexplained>,
    constant_inputs: Vec<String>,
    traces: usize,
    steps: usize,
    pub(super) notes: Vec<Note>,
    /// The signals of a design, for `state()`.
    pub(super) signals: Option<Signals>,
}

impl NamedCause {
    fn all(table: &Table, causes: &[Cause]) -> Vec<Self> {
        let named = |cause: &Cause| Self {
            signal: table.columns[cause.signal].signal.to_string(),
            delay: cause.delay,
            history: cause.is_history,
        };
        causes.iter().map(named).collect()
    }
}

fn ago(delay: usize) -> String {
    if delay == 0 { String::new() } else { format!(" {} ago", counted(delay as u64, "step")) }
}

/// "a and b 1 step ago; the history of c".
fn phrase(causes: &[NamedCause]) -> String {
    let mut sorted: Vec<&NamedCause> = causes.iter().collect();
    sorted.sort_by_key(|cause| (cause.history, cause.delay));
    let alike = sorted.chunk_by(|a, b| (a.history, a.delay) == (b.history, b.delay)).map(|alike| {
        let names = alike.iter().map(|cause| &cause.signal[..]).collect::<Vec<_>>().join(", ");
        match (alike[0].history, alike[0].delay) {
            (true, 0) => format!("the history of {names}"),
            (true, delay) => format!("the history of {names} up to{}", ago(delay)),
            (false, delay) => format!("{names}{}", ago(delay)),
        }
    });
    if causes.is_empty() {
        "no input, but only the number of the step".to_owned()
    } else {
        alike.collect::<Vec<_>>().join("; ")
    }
}

fn agreement(signal: &Signal) -> String {
    format!("{} = {}", signal.on('x'), signal.on('y'))
}

fn on_both(signal: &Signal, value: u32) -> String {
    let on = |trace| match signal.bits.len() {
        1 => format!("{}{}", if value == 1 { "" } else { "!" }, signal.on(trace)),
        _ => format!("{} = {value}", signal.on(trace)),
    };
    format!("{} & {}", on('x'), on('y'))
}

/// How all runs of a driven system began, which its rules must assume.
#[derive(Clone, Copy, Default)]
pub(super) struct Start<'s> {
    /// The input that is active at the first step, and its level then.
    pub reset: Option<(&'s Signal, bool)>,
    pub has_equal_state: bool,
}

fn formula(table: &Table, output: usize, rule: &Dependency, start: Start<'_>) -> String {
    let (signal, reach) = (|cause: &Cause| &table.columns[cause.signal].signal, rule.reach());
    // `Y` fails before the start, so it says by itself that the rule begins once it can look that far back.
    let (back, always) = match rule.from {
        0 => ('Z', "G".to_owned()),
        from if from == reach => ('Y', "G".to_owned()),
        from => ('Z', format!("G[{from}..]")),
    };
    let at = |delay: usize| {
        let of_kind = |is_history| {
            let causes = rule
                .causes
                .iter()
                .filter(move |cause| (cause.delay, cause.is_history) == (delay, is_history));
            causes.map(|cause| agreement(signal(cause))).collect::<Vec<_>>()
        };
        let condition = rule.condition.filter(|condition| condition.cause.delay == delay);
        let condition = condition.map(|condition| on_both(signal(&condition.cause), condition.value));
        let histories =
            Some(of_kind(true)).filter(|all| !all.is_empty()).map(|all| format!("H({})", all.join(" & ")));
        let all =
            condition.into_iter().chain(of_kind(false)).chain(histories).collect::<Vec<_>>().join(" & ");
        (!all.is_empty()).then(|| match delay {
            0 => all,
            1 => format!("{back}({all})"),
            _ => format!("{back}[{delay}]({all})"),
        })
    };
    let premise = (0..=reach).rev().filter_map(at).collect::<Vec<_>>().join(" & ");
    let arrow = if premise.is_empty() { "" } else { " -> " };
    let reset = start.reset.map(|(signal, active)| on_both(signal, active.into()));
    let assumed: Vec<String> =
        reset.into_iter().chain(start.has_equal_state.then(|| "x =_{state()} y".to_owned())).collect();
    let start = if assumed.is_empty() { String::new() } else { assumed.join(" & ") + " -> " };
    format!("forall x, y. {start}{always}({premise}{arrow}{})", agreement(&table.columns[output].signal))
}

/// A name for a rule that needs no quotes, and that no other has.
fn name(table: &Table, output: usize, rule: &Dependency, taken: &mut FxHashSet<String>) -> String {
    let stem = |signal: usize| {
        let words = table.columns[signal].signal.stem.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        Some(words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_"))
            .filter(|stem| !stem.is_empty())
            .unwrap_or("signal".to_owned())
    };
    let case = rule.condition.map(|condition| match (table.bits(condition.cause.signal), condition.value) {
        (1, 1) => format!("_if_{}", stem(condition.cause.signal)),
        (1, _) => format!("_unless_{}", stem(condition.cause.signal)),
        (_, value) => format!("_if_{}_is_{value}", stem(condition.cause.signal)),
    });
    let plain = stem(output) + &case.unwrap_or_default();
    let mut names = std::iter::once(plain.clone()).chain((2..).map(|number| format!("{plain}_{number}")));
    names.find(|name| taken.insert(name.clone())).unwrap_or_default()
}

impl MinedPolicy {
    /// There is an explanation for each of the table's outputs.
    pub(super) fn new(table: &Table, explanations: &[Explanation], start: Start<'_>) -> Self {
        let (mut rules, mut unexplained, mut taken) = (Vec::new(), Vec::new(), FxHashSet::default());
        let named = |signal: usize| table.columns[signal].signal.to_string();
        for (output, explanation) in (table.inputs..).zip(explanations) {
            rules.extend(explanation.rules.iter().map(|rule| MinedRule {
                name: name(table, output, rule, &mut taken),
                output: named(output),
                causes: NamedCause::all(table, &rule.causes),
                condition: rule.condition.map(|condition| NamedCondition {
                    signal: named(condition.cause.signal),
                    delay: condition.cause.delay,
                    value: condition.value,
                }),
                from_step: rule.from + 1,
                formula: formula(table, output, rule, start),
                evidence: rule.evidence.pairs,
                is_stuck: table.is_stuck(output),
                tested_steps: [rule.evidence.steps.0 + 1, rule.evidence.steps.1 + 1],
            }));
            unexplained.extend((!explanation.is_complete).then(|| {
                Unexplained {
                    output: named(output),
                    partly: !explanation.rules.is_empty(),
                    guess: explanation
                        .guess
                        .as_ref()
                        .filter(|_| explanation.is_plausible)
                        .map(|guess| NamedCause::all(table, &guess.causes)),
                }
            }));
        }
        let traces = table.origins.len();
        let constant = (0..table.inputs).filter(|&input| traces > 1 && table.columns[input].rarity == 0.0);
        let constant_inputs = constant.map(named).collect();
        Self {
            rules,
            unexplained,
            constant_inputs,
            traces,
            steps: table.rows(),
            notes: Vec::new(),
            signals: None,
        }
    }

    /// The rules, output by output.
    pub fn rules(&self) -> &[MinedRule] {
        &self.rules
    }

    /// The outputs that no rule explains, or only under some condition.
    pub fn unexplained(&self) -> impl ExactSizeIterator<Item = &str> {
        self.unexplained.iter().map(|entry| &entry.output[..])
    }

    /// The policy, ready to be monitored or checked. Without rules, it is true.
    pub fn spec(&self, limits: &Limits) -> Result<Spec> {
        let options = self.signals.iter().cloned().fold(Names::options(), ParseOptions::with_signals);
        Spec::parse_with(&self.to_string(), &options, limits)
    }

    /// What may not be as the user meant it. Show these beside the policy.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

impl MinedRule {
    /// Its name in the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The output that it explains, such as `sum[0..7]`.
    pub fn output(&self) -> &str {
        &self.output
    }

    /// The rule as a formula.
    pub fn formula(&self) -> &str {
        &self.formula
    }

    /// How many pairs of traces could have refuted it, each counted at every step at which it met the premise.
    pub fn evidence(&self) -> u64 {
        self.evidence
    }
}

impl fmt::Display for MinedRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_stuck {
            true => {
                write!(f, "# {} never changes; the runs may not have reached what drives it", self.output)
            }
            false => write!(f, "# {} follows from {}", self.output, phrase(&self.causes)),
        }?;
        if let Some(NamedCondition { signal, delay, value }) = &self.condition {
            write!(f, ", if {signal}{} {} {value}", ago(*delay), if *delay == 0 { "is" } else { "was" })?;
        }
        write!(f, ".\n# Evidence: {} could have refuted it, at ", counted(self.evidence, "pair"))?;
        match self.tested_steps {
            [first, last] if first == last => writeln!(f, "step {first}."),
            [first, last] => writeln!(f, "steps {first} to {last}."),
        }?;
        writeln!(f, "rule {}: {};", self.name, self.formula)
    }
}

impl fmt::Display for MinedPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (traces, steps) = (counted(self.traces as u64, "trace"), counted(self.steps as u64, "step"));
        writeln!(
            f,
            "# Mined from {traces} with {steps}. These rules are not proved: other runs may break them."
        )?;
        if !self.constant_inputs.is_empty() {
            let names = self.constant_inputs.join(", ");
            writeln!(f, "# No two traces differ in {names}, so the rules may hold only for those values.")?;
        }
        self.rules.iter().try_for_each(|rule| write!(f, "\n{rule}"))?;
        f.write_str(if self.unexplained.is_empty() { "" } else { "\n" })?;
        for Unexplained { output, partly, guess } in &self.unexplained {
            write!(f, "# Unexplained{}: {output}.", if *partly { " in the other cases" } else { "" })?;
            guess.iter().try_for_each(|guess| {
                write!(f, " There is too little evidence that it follows from {}.", phrase(guess))
            })?;
            writeln!(f)?;
        }
        f.write_str(if self.rules.is_empty() { "forall x. true\n" } else { "" })
    }
}

impl Serialize for MinedPolicy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        json!({
            "policy": self.to_string(),
            "proved": false,
            "rules": self.rules,
            "unexplained": self.unexplained,
            "constant_inputs": self.constant_inputs,
            "traces": self.traces,
            "steps": self.steps,
        })
        .serialize(serializer)
    }
}
