//! A subformula as a short text for messages, with the bits of a bus put together again.

use rustc_hash::FxHashSet;

use crate::{Formula, Notation, Term, TermId, Terms, printable, split_index};

/// A text is cut off after about two lines. That also bounds the recursion.
const MOST_BYTES: usize = 200;

/// The distinct terms that `term` is the conjunction of, left to right. A conjunction of more than
/// `widest` single bits, as the comparison of a bus is, stays whole.
pub fn conjuncts(terms: &Terms, term: TermId, widest: usize) -> Vec<TermId> {
    let is_atom = |id: TermId| matches!(terms[id], Term::Atom(..));
    let is_bit =
        |&id: &TermId| is_atom(id) || matches!(terms[id], Term::Not(a) | Term::Iff(a, _) if is_atom(a));
    let (mut todo, mut seen, mut found) = (vec![term], FxHashSet::default(), Vec::new());
    while let Some(id) = todo.pop() {
        match &terms[id] {
            _ if !seen.insert(id) => {}
            Term::And(all) if all.len() <= widest || !all.iter().all(is_bit) => todo.extend(all.iter().rev()),
            _ => found.push(id),
        }
    }
    found
}

/// A term of `terms`, over the formula's propositions and traces.
pub fn phrase(formula: &Formula, terms: &Terms, term: TermId) -> String {
    let mut writer = Writer { formula, terms, text: String::new() };
    writer.write(term, false);
    if writer.text.len() > MOST_BYTES {
        writer.text.truncate(writer.text.floor_char_boundary(MOST_BYTES));
        writer.text += " ...";
    }
    printable(&writer.text)
}

struct Writer<'a> {
    formula: &'a Formula,
    terms: &'a Terms,
    text: String,
}

/// What a conjunct says of one bit on one trace.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Said {
    Value(bool),
    AsOn(usize),
}

impl<'a> Writer<'a> {
    fn write(&mut self, id: TermId, nested: bool) {
        if self.text.len() > MOST_BYTES {
            return;
        }
        let term = &self.terms[id];
        let (open, close) = if nested { ("(", ")") } else { ("", "") };
        match term.notation() {
            Notation::Constant(value) => self.text += &value.to_string(),
            Notation::Atom(prop, trace) => {
                self.text +=
                    &format!("{}_{}", self.formula.propositions().name(prop), self.formula.traces()[trace]);
            }
            Notation::Prefix(symbol) => {
                self.text += symbol;
                term.operands().for_each(|operand| self.write(operand, true));
            }
            Notation::Infix(_) if matches!(term, Term::And(_)) => self.conjunction(id, open, close),
            Notation::Infix(symbol) => self.list(term.operands(), [open, symbol, close], true),
            Notation::Choice(operands) => self.list(operands.into_iter(), ["ite(", ", ", ")"], false),
        }
    }

    fn list(
        &mut self,
        operands: impl Iterator<Item = TermId>,
        [open, between, close]: [&str; 3],
        nested: bool,
    ) {
        for (index, operand) in operands.enumerate() {
            self.text += if index == 0 { open } else { between };
            self.write(operand, nested);
        }
        self.text += close;
    }

    fn conjunction(&mut self, id: TermId, open: &str, close: &str) {
        let all = conjuncts(self.terms, id, usize::MAX);
        let mut rest = &all[..];
        self.text += open;
        while !rest.is_empty() && self.text.len() <= MOST_BYTES {
            self.text += if rest.len() < all.len() { " & " } else { "" };
            let (text, count) = self.bus(rest).unwrap_or((String::new(), 1));
            self.text += &text;
            if text.is_empty() {
                self.write(rest[0], true);
            }
            rest = &rest[count..];
        }
        self.text += close;
    }

    /// The name, the trace, and what is said of it.
    fn bit(&self, id: TermId) -> Option<(&'a str, usize, Said)> {
        let atom = |id| if let Term::Atom(prop, trace) = self.terms[id] { Some((prop, trace)) } else { None };
        let ((prop, trace), said) = match self.terms[id] {
            Term::Not(a) => (atom(a)?, Said::Value(false)),
            Term::Iff(a, b) if atom(a)?.0 == atom(b)?.0 => (atom(a)?, Said::AsOn(atom(b)?.1)),
            _ => (atom(id)?, Said::Value(true)),
        };
        Some((self.formula.propositions().name(prop), trace, said))
    }

    /// The comparison of a bus that the first of these conjuncts make up, and how many they are.
    fn bus(&self, conjuncts: &[TermId]) -> Option<(String, usize)> {
        let (name, trace, kind) = self.bit(conjuncts[0])?;
        let (stem, style, first) = split_index(name)?;
        let continues = |(&id, index): (&TermId, u64)| {
            let (name, on, said) = self.bit(id)?;
            let alike = said == kind || matches!((said, kind), (Said::Value(_), Said::Value(_)));
            (alike && on == trace && split_index(name) == Some((stem, style, index))).then_some(said)
        };
        let bits: Vec<Said> = conjuncts.iter().zip(first..).map_while(continues).collect();
        let ((open, close), traces) = (style.brackets(), self.formula.traces());
        let bus = |trace: usize| {
            format!("{stem}{open}{first}..{}{close}_{}", first + bits.len() as u64 - 1, traces[trace])
        };
        let digits: String =
            bits.iter().rev().map(|&bit| if bit == Said::Value(true) { '1' } else { '0' }).collect();
        let right = match kind {
            Said::AsOn(other) => bus(other),
            Said::Value(_) => {
                u128::from_str_radix(&digits, 2).map_or(format!("0b{digits}"), |value| value.to_string())
            }
        };
        (bits.len() > 1).then(|| (format!("{} = {right}", bus(trace)), bits.len()))
    }
}
