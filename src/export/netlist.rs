//! What the monitors in AIGER, SMV and Verilog have in common: inputs, names and a summary.

use std::io::{self, Write};

use ksafe_core::{Prop, StateId};
use ksafe_symbolic::{Choice, Decision, Dfa, GuardId, GuardNode};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Automaton;

/// Each proposition on each trace, by name.
pub(super) fn inputs(dfa: &Dfa) -> impl Iterator<Item = (Prop, usize)> {
    dfa.propositions().by_name().into_iter().flat_map(|prop| (0..dfa.arity()).map(move |trace| (prop, trace)))
}

/// The guards that a netlist needs, children first. A decision's last case is what the others leave, so
/// its guard is not among them.
pub(super) fn tested_guards(dfa: &Dfa) -> impl Iterator<Item = (GuardId, GuardNode)> {
    let mut tested = vec![false; dfa.guards().iter().len()];
    for decision in dfa.decisions() {
        if let Choice::Branch(branches) = dfa.choice(decision) {
            branches.clone().take(branches.len() - 1).for_each(|(guard, _)| tested[guard.index()] = true);
        }
    }
    for (guard, node) in dfa.guards().iter().rev() {
        if let (true, GuardNode::Test { low, high, .. }) = (tested[guard.index()], node) {
            (tested[low.index()], tested[high.index()]) = (true, true);
        }
    }
    dfa.guards().iter().filter(move |(guard, _)| tested[guard.index()])
}

/// Says how to read a monitor, in lines that start with `comment`.
pub(super) fn write_summary(automaton: &Automaton, comment: &str, out: &mut dyn Write) -> io::Result<()> {
    let dfa = automaton.dfa();
    writeln!(out, "{comment}A monitor made by ksafe. Input p_i is proposition p on trace i, from 0.")?;
    writeln!(out, "{comment}traces: {}", dfa.arity())?;
    writeln!(out, "{comment}states: {}, sinks included; state 0 is initial", dfa.state_count())?;
    match automaton.violation() {
        Some(sink) => writeln!(out, "{comment}state {sink} is the violation")?,
        None => writeln!(out, "{comment}no state is a violation")?,
    }
    if let Some(sink) = automaton.safe() {
        writeln!(out, "{comment}state {sink} is safe for ever")?;
    }
    writeln!(
        out,
        "{comment}The output \"violation\" is true from the step whose inputs complete a bad prefix."
    )
}

/// Identifiers that are valid in both SMV and Verilog. Those of inputs end in `_` and a number, as no
/// keyword and no other identifier of a monitor does.
pub(super) struct Names<'a> {
    dfa: &'a Dfa,
    stems: Vec<String>,
    decisions: FxHashMap<Decision, usize>,
}

fn identifier(name: &str) -> String {
    let fit = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
    let plain: String = name.strip_suffix([']', '>']).unwrap_or(name).chars().map(fit).collect();
    if plain.starts_with(|c: char| c.is_ascii_digit()) { format!("_{plain}") } else { plain }
}

impl<'a> Names<'a> {
    pub fn new(dfa: &'a Dfa) -> Self {
        let props = dfa.propositions();
        let mut stems: Vec<String> = props.iter().map(|(_, name)| identifier(name)).collect();
        // A name that is valid as it stands keeps its spelling.
        let (kept, changed): (Vec<Prop>, _) =
            props.by_name().into_iter().partition(|&prop| stems[prop.index()] == props.name(prop));
        let mut taken: FxHashSet<String> = kept.iter().map(|prop| stems[prop.index()].clone()).collect();
        for (number, prop) in changed.into_iter().enumerate() {
            let stem = &mut stems[prop.index()];
            while !taken.insert(stem.clone()) {
                stem.push_str(&format!("_v{number}"));
            }
        }
        Self { dfa, stems, decisions: dfa.decisions().zip(0..).collect() }
    }

    pub fn input(&self, prop: Prop, trace: usize) -> String {
        format!("{}_{trace}", self.stems[prop.index()])
    }

    /// A comment with the proposition's name, if its identifier differs. Whatever a tool could take for
    /// the end of a comment or for a directive is escaped.
    pub fn remark(&self, prop: Prop, comment: &str) -> String {
        let name = self.dfa.propositions().name(prop);
        if name == self.stems[prop.index()] {
            return String::new();
        }
        let is_harmless = |c: char| c.is_ascii_alphanumeric() || " _.[]<>|@:".contains(c);
        let escape = |c: char| if is_harmless(c) { c.to_string() } else { c.escape_unicode().to_string() };
        format!("  {comment}\"{}\"", name.chars().map(escape).collect::<String>())
    }

    /// `constants` spells false and true.
    pub fn guard(&self, guard: GuardId, constants: [&str; 2]) -> String {
        match self.dfa.guards().node(guard) {
            GuardNode::Const(value) => constants[usize::from(value)].to_owned(),
            GuardNode::Test { .. } => format!("g{}", guard.index()),
        }
    }

    /// The next state that a decision yields.
    pub fn decision(&self, decision: Decision, state: impl Fn(StateId) -> String) -> String {
        match self.dfa.choice(decision) {
            Choice::Goto(target) => state(target),
            Choice::Branch(_) => format!("d{}", self.decisions[&decision]),
        }
    }
}
