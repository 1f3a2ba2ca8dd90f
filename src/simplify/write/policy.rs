//! Prints rules, one a line, with definitions for the terms that would be too long to repeat.

use ksafe_core::{TermId, deep};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Pool;
use super::buses::Operand;
use super::shape::Shape;
use super::spelling::Spelling;
use crate::names::quoted;

/// A definition makes the reader look elsewhere, so it has to save this many tokens.
const WORTH_A_NAME: u64 = 12;

/// One rule while it is being worked on.
#[derive(Clone, Debug)]
pub(in crate::simplify) struct Draft {
    pub name: Option<String>,
    /// The name of each trace. The body need not mention them all.
    pub variables: Vec<String>,
    pub body: TermId,
}

/// The usual names for so many traces.
pub(in crate::simplify) fn variables(count: usize) -> Vec<String> {
    let letters = ["x", "y", "z", "w", "u", "v"];
    (0..count)
        .map(|trace| if count <= letters.len() { letters[trace].into() } else { format!("t{trace}") })
        .collect()
}

/// What an operand stands next to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Alone,
    Tight,
    In(&'static str),
}

struct Printer<'a> {
    pool: &'a mut Pool,
    named: FxHashMap<TermId, Spelling>,
    text: String,
    most_bytes: usize,
}

impl Printer<'_> {
    fn spelled(&mut self, spelling: &Spelling, place: Place, variables: &[String]) {
        let is_loose = matches!(place, Place::Alone | Place::In(" & " | " | " | " -> "));
        let (open, close) = if spelling.is_comparison && !is_loose { ("(", ")") } else { ("", "") };
        self.open(open);
        spelling.write(|trace| &variables[trace], &mut self.text);
        self.text += close;
    }

    /// Keeps `G a` apart, and `G(a)` together.
    fn open(&mut self, bracket: &str) {
        if bracket.is_empty() && self.text.ends_with(|c: char| c == ']' || c.is_ascii_uppercase()) {
            self.text.push(' ');
        }
        self.text += bracket;
    }

    fn operand(&mut self, term: TermId, place: Place, variables: &[String]) {
        match self.named.get(&term).cloned() {
            _ if self.text.len() > self.most_bytes => {}
            Some(call) => self.spelled(&call, place, variables),
            None => deep(|| self.term(term, place, variables)),
        }
    }

    /// Operators of two operands get parentheses wherever tools disagree on their precedence.
    fn term(&mut self, term: TermId, place: Place, variables: &[String]) {
        match &*self.pool.shape(term) {
            Shape::Spelled(spelling) => self.spelled(spelling, place, variables),
            Shape::Like(other) => self.operand(*other, place, variables),
            Shape::Prefix(symbol, operand) => {
                self.open("");
                self.text += symbol;
                self.operand(*operand, Place::Tight, variables);
            }
            Shape::Infix(symbol, operands) => {
                let is_bare = matches!(
                    (place, *symbol),
                    (Place::Alone, _) | (Place::In(" -> "), " & " | " | ") | (Place::In(" xor "), " xor ")
                );
                self.open(if is_bare { "" } else { "(" });
                for (index, operand) in operands.iter().enumerate() {
                    self.text += if index == 0 { "" } else { symbol };
                    match operand {
                        Operand::Term(term) => self.operand(*term, Place::In(symbol), variables),
                        Operand::Comparison(spelling) => self.spelled(spelling, Place::In(symbol), variables),
                    }
                }
                self.text += if is_bare { "" } else { ")" };
            }
        }
    }
}

impl Pool {
    /// The terms below `roots` that deserve a name, operands first.
    fn shared(&mut self, roots: &[TermId]) -> Vec<TermId> {
        let (mut uses, mut order) = (FxHashMap::<TermId, u64>::default(), Vec::new());
        let mut todo: Vec<(TermId, bool)> = roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((term, is_done)) = todo.pop() {
            if is_done {
                order.push(term);
            } else if *uses.entry(term).and_modify(|count| *count += 1).or_insert(1) == 1 {
                todo.push((term, true));
                todo.extend(self.shape(term).operands().into_iter().rev().map(|operand| (operand, false)));
            }
        }
        let mut sizes = FxHashMap::<TermId, u64>::default();
        order.retain(|&term| {
            const CALL: u64 = 3;
            let shape = self.shape(term);
            let size = shape.own_size() + shape.operands().iter().map(|operand| sizes[operand]).sum::<u64>();
            let is_named = size.saturating_sub(CALL) * (uses[&term] - 1) >= WORTH_A_NAME;
            sizes.insert(term, if is_named { CALL } else { size });
            is_named
        });
        order
    }

    /// The body of a rule for a message, cut off after so many bytes.
    pub fn body_text(&mut self, rule: &Draft, most_bytes: usize) -> String {
        let mut printer =
            Printer { pool: self, named: FxHashMap::default(), text: String::new(), most_bytes };
        printer.operand(rule.body, Place::Alone, &rule.variables);
        if printer.text.len() > most_bytes {
            printer.text.truncate(printer.text.floor_char_boundary(most_bytes));
            printer.text += " ...";
        }
        printer.text
    }

    /// A whole policy. Rules that have no name get one, unless there is only one.
    pub fn policy_text(&mut self, quantifier: &str, rules: &[Draft], may_define: bool) -> String {
        let bodies: Vec<TermId> = rules.iter().map(|rule| rule.body).collect();
        let shared = if may_define { self.shared(&bodies) } else { Vec::new() };
        let parameters = variables(rules.iter().map(|rule| rule.variables.len()).max().unwrap_or(1));
        let names = self.rule_names(rules);
        let stem = (0..).map(|more| "s".repeat(more + 1)).find(|stem| {
            !self
                .propositions
                .iter()
                .any(|(_, name)| name.strip_prefix(stem).is_some_and(|rest| rest.parse::<u64>().is_ok()))
        });
        let mut printer =
            Printer { pool: self, named: FxHashMap::default(), text: String::new(), most_bytes: usize::MAX };
        for (number, term) in (1..).zip(shared) {
            let mut call =
                Spelling::default().text(&format!("{}{number}(", stem.as_deref().unwrap_or_default()));
            for (index, trace) in printer.pool.traces(term).into_iter().enumerate() {
                call = call.text(if index == 0 { "" } else { ", " }).trace(trace);
            }
            call = call.text(")");
            printer.text += "let ";
            printer.spelled(&call, Place::Alone, &parameters);
            printer.text += " = ";
            printer.term(term, Place::Alone, &parameters);
            printer.text += ";\n";
            printer.named.insert(term, call);
        }
        for (rule, name) in rules.iter().zip(names) {
            printer.text.extend(name.iter().map(|name| format!("rule {name}: ")));
            printer.quantified(quantifier, rule);
            printer.text += if name.is_some() { ";\n" } else { "\n" };
        }
        printer.text
    }

    /// A rule is named after the last signal in it, so that its name outlasts changes to other rules.
    fn rule_names(&mut self, rules: &[Draft]) -> Vec<Option<String>> {
        let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let mut taken = FxHashSet::default();
        let mut names = Vec::new();
        for rule in rules {
            names.push(match &rule.name {
                Some(name) if name.chars().all(|c| is_word(c) || "-.".contains(c)) => Some(name.clone()),
                Some(name) => Some(quoted(name)),
                None if rules.len() == 1 => None,
                None => {
                    let stem = self.subject(rule.body).replace(|c| !is_word(c), "_");
                    let name = |count| if count == 1 { stem.clone() } else { format!("{stem}_{count}") };
                    (1..).map(name).find(|name| taken.insert(name.clone()))
                }
            });
        }
        names
    }

    /// The signal that a rule constrains: the last one, except that `W` has it first.
    pub fn subject(&self, mut term: TermId) -> &str {
        use ksafe_core::{Term, split_index};
        let mut last = None;
        while let Some(operand) = self.terms[term].operands().next_back() {
            last = if matches!(self.terms[term], Term::And(_) | Term::Or(_)) { Some(term) } else { last };
            term = if let Term::WeakUntil(hold, _) = self.terms[term] { hold } else { operand };
        }
        let Some(name) = self.atom(term).map(|atom| self.propositions.name(atom.0)) else { return "r" };
        let Some((stem, style, index)) = split_index(name) else { return name };
        // The bit before it shows that the index is one of a bus, and no part of the name.
        let before = self.propositions.get(&style.bit(stem, index.wrapping_sub(1)));
        if last.is_some_and(|last| self.atoms(last).any(|atom| Some(atom.0) == before))
            || name.ends_with([']', '>'])
        {
            stem
        } else {
            name
        }
    }
}

impl Printer<'_> {
    fn quantified(&mut self, quantifier: &str, rule: &Draft) {
        let mentioned = self.pool.traces(rule.body);
        let names: Vec<&str> = mentioned.iter().map(|&trace| &rule.variables[trace][..]).collect();
        let names = if names.is_empty() { rule.variables[0].clone() } else { names.join(", ") };
        self.text += &format!("{quantifier} {names}. ");
        self.operand(rule.body, Place::Alone, &rule.variables);
    }
}
