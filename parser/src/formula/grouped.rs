//! A formula as native text in which nothing is left to precedence.

use ksafe_core::{Formula, Notation, Quantifier, TermId};

use super::lexeme::is_variable_char;
use super::native::{name, operator_letters};
use crate::cursor::Cursor;

enum Piece {
    Text(&'static str),
    Operand(TermId),
}

use Piece::{Operand, Text};

/// The formula in the native dialect, with parentheses around every operator. It parses back.
///
/// Buses, sets and bounded operators are written out, and a shared term at each of its uses.
pub fn grouped(formula: &Formula) -> String {
    let mut variables = formula.traces().to_vec();
    let fits = |(position, variable): (usize, &String)| {
        !variable.is_empty()
            && variable.chars().all(is_variable_char)
            && !variables[..position].contains(variable)
    };
    if !variables.iter().enumerate().all(fits) {
        variables = (0..formula.arity()).map(|trace| format!("t{trace}")).collect();
    }
    let keyword = if formula.quantifier() == Quantifier::Exists { "exists" } else { "forall" };
    let mut text: String = variables.iter().map(|variable| format!("{keyword} {variable}. ")).collect();

    let mut todo = vec![Operand(formula.body())];
    while let Some(piece) = todo.pop() {
        let id = match piece {
            Text(literal) => {
                text.push_str(literal);
                continue;
            }
            Operand(id) => id,
        };
        let term = &formula.terms()[id];
        let pieces = match term.notation() {
            Notation::Constant(value) => vec![Text(if value { "true" } else { "false" })],
            Notation::Atom(prop, trace) => {
                text += &atom(formula.propositions().name(prop), &variables[trace]);
                continue;
            }
            Notation::Prefix(symbol) => [Text("("), Text(symbol)]
                .into_iter()
                .chain(term.operands().map(Operand))
                .chain([Text(")")])
                .collect(),
            Notation::Infix(symbol) => {
                let joined = term.operands().flat_map(|operand| [Text(symbol), Operand(operand)]).skip(1);
                [Text("(")].into_iter().chain(joined).chain([Text(")")]).collect()
            }
            Notation::Choice([test, then, otherwise]) => {
                let first = [Text("(("), Operand(test), Text(" & "), Operand(then), Text(") | ((!")];
                first
                    .into_iter()
                    .chain([Operand(test), Text(") & "), Operand(otherwise), Text("))")])
                    .collect()
            }
        };
        todo.extend(pieces.into_iter().rev());
    }
    text
}

fn atom(proposition: &str, variable: &str) -> String {
    let atom = format!("{proposition}_{variable}");
    // `X[2]a` would be an operator too, so any name that starts like one is quoted.
    if name(&mut Cursor::new(&atom)) == atom && operator_letters(&atom) == 0 {
        return atom;
    }
    format!("\"{}\"", atom.replace('\\', "\\\\").replace('"', "\\\""))
}
