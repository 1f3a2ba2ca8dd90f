//! A native text as its author wrote it, for those who print it again.

use ksafe_core::{Propositions, TermId, Terms};

use super::grammar::Infix;

/// The statements of a text, with all their terms in one pool.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outline {
    /// The terms of all rules.
    pub terms: Terms,
    /// The propositions of all rules and definitions.
    pub propositions: Propositions,
    /// In the order of the text.
    pub statements: Vec<Statement>,
    /// The comments after the last statement.
    pub ending: String,
    /// The operands of the statement that is being read.
    operands: Vec<WrittenOperand>,
    /// Where the statement before it ends.
    read: usize,
}

/// A definition, a rule, or the one formula of a text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statement {
    /// The lines before it, which are comments or empty.
    pub above: String,
    /// The statement itself.
    pub text: String,
    /// A comment after it on its last line.
    pub beside: String,
    /// What it says, unless it is a definition.
    pub rule: Option<WrittenRule>,
}

/// A rule, or the one formula of a text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WrittenRule {
    /// The name of a rule.
    pub name: Option<String>,
    /// The name of each trace.
    pub variables: Vec<String>,
    /// The term below the quantifiers.
    pub body: TermId,
    /// The operands that cannot be told from their terms.
    pub operands: Vec<WrittenOperand>,
}

/// A comparison, a function, the use of a definition, or an operator with such bounds as only text can keep.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WrittenOperand {
    /// What it was spelled out as.
    pub term: TermId,
    /// It can stand as the operand of a binary operator.
    pub text: String,
    /// Whether it is a comparison.
    pub is_comparison: bool,
    /// For a comparison, the opposite one.
    pub negation: Option<String>,
}

/// A piece of the text on one line, unless a comment or a quoted name would suffer.
fn one_line(text: &str) -> Option<String> {
    let has_comment = ["#", "//", "/*"].iter().any(|start| text.contains(start));
    let words: Vec<&str> =
        if text.contains('"') { vec![text.trim()] } else { text.split_whitespace().collect() };
    (!has_comment).then(|| words.join(" "))
}

impl Outline {
    pub(super) fn add_operand(&mut self, term: TermId, text: &str) {
        let Some(text) = one_line(text) else { return };
        let is_of_sets = !text.contains('(') || text.find("=_") < text.find('(');
        let flipped = [("!=_", "=_"), ("≠_", "=_"), ("=_", "!=_")]
            .into_iter()
            .find(|(sign, _)| is_of_sets && text.contains(sign));
        let negation = flipped.map(|(sign, opposite)| text.replacen(sign, opposite, 1));
        self.operands.push(WrittenOperand { term, text, is_comparison: negation.is_some(), negation });
    }

    pub(super) fn add_comparison(&mut self, term: TermId, infix: Infix, [left, right]: [&str; 2]) {
        let signs = match infix {
            Infix::Equal => ["=", "!="],
            Infix::Unequal => ["!=", "="],
            Infix::Less => ["<", ">="],
            Infix::AtLeast => [">=", "<"],
            Infix::Greater => [">", "<="],
            _ => ["<=", ">"],
        };
        if let (Some(left), Some(right)) = (one_line(left), one_line(right)) {
            let [text, negation] = signs.map(|sign| format!("{left} {sign} {right}"));
            self.operands.push(WrittenOperand { term, text, is_comparison: true, negation: Some(negation) });
        }
    }

    pub(super) fn finish(&mut self, whole: &str, terms: &Terms, propositions: &Propositions) {
        self.ending = whole[self.read..].trim().lines().flat_map(|line| [line, "\n"]).collect();
        (self.terms, self.propositions) = (terms.clone(), propositions.clone());
    }

    /// Ends the statement that goes from `start` to the end of the text that is `read`. A rule comes with its name, traces and body.
    pub(super) fn add_statement(
        &mut self,
        [read, rest]: [&str; 2],
        start: usize,
        rule: Option<(Option<String>, &[String], TermId)>,
    ) {
        let operands = std::mem::take(&mut self.operands);
        let rule = rule.map(|(name, traces, body)| {
            let variables = if traces.is_empty() { vec!["x".to_owned()] } else { traces.to_vec() };
            WrittenRule { name, variables, body, operands }
        });
        let (gap, text) = (&read[self.read..start], read[start..].trim_end().to_owned());
        let above = if self.read == 0 {
            gap.trim_start()
        } else {
            gap.trim_start_matches([' ', '\t']).strip_prefix('\n').unwrap_or(gap)
        };
        let line = rest.split('\n').next().unwrap_or_default();
        let beside =
            if ["#", "//"].iter().any(|start| line.trim_start().starts_with(start)) { line } else { "" };
        self.read = read.len() + beside.len();
        self.statements.push(Statement {
            above: above.trim_end_matches([' ', '\t']).to_owned(),
            text,
            beside: beside.to_owned(),
            rule,
        });
    }
}
