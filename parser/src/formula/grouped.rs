//! A formula as native text in which nothing is left to precedence.

use ksafe_core::{Formula, Notation, Quantifier, TermId};
use rustc_hash::FxHashMap;

use super::lexeme::is_variable_char;
use super::native::{name, operator_letters};
use crate::cursor::Cursor;

enum Piece {
    Text(&'static str),
    Operand(TermId),
}

use Piece::{Operand, Text};

/// A formula is written out if that takes at most so many operators for each one that it has, or this many
/// in all. The terms of a sum are shared so deeply that it would never end.
const SPREAD: u64 = 64;
const SHORT: u64 = 1 << 20;

/// The formula in the native dialect, with parentheses around every operator. It parses back.
///
/// Buses, sets and bounded operators are written out, and a shared term at each of its uses. Where that
/// would take millions of operators, as for a wide sum, `let` gives the shared terms names.
pub fn grouped(formula: &Formula) -> String {
    let mut writer = Writer::new(formula);
    for id in shared_terms(formula) {
        let head = format!("t{}({})", writer.named.len(), writer.variables.join(", "));
        writer.text += &format!("let {head} = ");
        writer.write(id);
        writer.text += "; ";
        writer.named.insert(id, head);
    }
    let keyword = if formula.quantifier() == Quantifier::Exists { "exists" } else { "forall" };
    writer.text.extend(writer.variables.iter().map(|variable| format!("{keyword} {variable}. ")));
    writer.write(formula.body());
    writer.text
}

/// The terms that get a name, operands first.
fn shared_terms(formula: &Formula) -> Vec<TermId> {
    let terms = formula.terms();
    let (mut sizes, mut uses) = (vec![0_u64; terms.len()], vec![0_usize; terms.len()]);
    let cone = terms.cone(formula.body());
    for &id in &cone {
        // A choice is written with its test twice.
        let twice = if let Notation::Choice([test, ..]) = terms[id].notation() { Some(test) } else { None };
        let operands = || terms[id].operands().chain(twice);
        sizes[id.index()] = operands().fold(1, |size, operand| size.saturating_add(sizes[operand.index()]));
        operands().for_each(|operand| uses[operand.index()] += 1);
    }
    let is_long = sizes[formula.body().index()] > SHORT.max(SPREAD * cone.len() as u64);
    cone.into_iter().filter(|id| is_long && uses[id.index()] > 1 && sizes[id.index()] > 2).collect()
}

struct Writer<'a> {
    formula: &'a Formula,
    variables: Vec<String>,
    named: FxHashMap<TermId, String>,
    text: String,
}

impl<'a> Writer<'a> {
    fn new(formula: &'a Formula) -> Self {
        let mut variables = formula.traces().to_vec();
        let fits = |(position, variable): (usize, &String)| {
            !variable.is_empty()
                && variable.chars().all(is_variable_char)
                && !variables[..position].contains(variable)
        };
        if !variables.iter().enumerate().all(fits) {
            variables = (0..formula.arity()).map(|trace| format!("t{trace}")).collect();
        }
        Self { formula, variables, named: FxHashMap::default(), text: String::new() }
    }

    fn write(&mut self, root: TermId) {
        let mut todo = vec![Operand(root)];
        while let Some(piece) = todo.pop() {
            match piece {
                Text(literal) => self.text += literal,
                Operand(id) if self.named.contains_key(&id) => self.text += &self.named[&id],
                Operand(id) => todo.extend(self.pieces(id).into_iter().rev()),
            }
        }
    }

    /// What is to be written for a term. An atom is written at once.
    fn pieces(&mut self, id: TermId) -> Vec<Piece> {
        let term = &self.formula.terms()[id];
        let inside: Vec<Piece> = match term.notation() {
            Notation::Constant(value) => return vec![Text(if value { "true" } else { "false" })],
            Notation::Atom(prop, trace) => {
                self.text += &atom(self.formula.propositions().name(prop), &self.variables[trace]);
                return Vec::new();
            }
            Notation::Prefix(symbol) => {
                [Text(symbol)].into_iter().chain(term.operands().map(Operand)).collect()
            }
            Notation::Infix(symbol) => {
                term.operands().flat_map(|operand| [Text(symbol), Operand(operand)]).skip(1).collect()
            }
            Notation::Choice([test, then, otherwise]) => {
                let first = [Text("("), Operand(test), Text(" & "), Operand(then), Text(") | ((!")];
                first
                    .into_iter()
                    .chain([Operand(test), Text(") & "), Operand(otherwise), Text(")")])
                    .collect()
            }
        };
        [Text("(")].into_iter().chain(inside).chain([Text(")")]).collect()
    }
}

fn atom(proposition: &str, variable: &str) -> String {
    let atom = format!("{proposition}_{variable}");
    // `X[2]a` would be an operator too, so any name that starts like one is quoted.
    if name(&mut Cursor::new(&atom)) == atom && operator_letters(&atom) == 0 {
        return atom;
    }
    format!("\"{}\"", atom.replace('\\', "\\\\").replace('"', "\\\""))
}
