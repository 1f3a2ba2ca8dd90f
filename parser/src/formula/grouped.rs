//! A formula as native text in which nothing is left to precedence.

use ksafe_core::{Formula, Quantifier, Term, TermId};

use super::lexeme::is_variable_char;
use super::native::{name, operator_letters};
use crate::cursor::Cursor;

enum Piece {
    Text(&'static str),
    Term(TermId),
}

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

    let mut todo = vec![Piece::Term(formula.body())];
    while let Some(piece) = todo.pop() {
        match piece {
            Piece::Text(literal) => text.push_str(literal),
            Piece::Term(id) => match formula.terms()[id] {
                Term::Atom(prop, trace) => {
                    text += &atom(formula.propositions().name(prop), &variables[trace])
                }
                ref term => todo.extend(pieces(term).into_iter().rev()),
            },
        }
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

fn pieces(term: &Term) -> Vec<Piece> {
    use Piece::{Term as Sub, Text};
    let (open, separator) = match *term {
        Term::Const(value) => return vec![Text(if value { "true" } else { "false" })],
        Term::And(ref all) if all.is_empty() => return vec![Text("true")],
        Term::Or(ref all) if all.is_empty() => return vec![Text("false")],
        Term::Ite(test, then, otherwise) => {
            let first = [Text("(("), Sub(test), Text(" & "), Sub(then), Text(") | ((!")];
            return first.into_iter().chain([Sub(test), Text(") & "), Sub(otherwise), Text("))")]).collect();
        }
        Term::Not(_) => ("(!", ""),
        Term::Next(_) => ("(X ", ""),
        Term::Finally(_) => ("(F ", ""),
        Term::Globally(_) => ("(G ", ""),
        Term::And(_) => ("(", " & "),
        Term::Or(_) => ("(", " | "),
        Term::Xor(..) => ("(", " xor "),
        Term::Iff(..) => ("(", " <-> "),
        Term::Implies(..) => ("(", " -> "),
        Term::Until(..) => ("(", " U "),
        Term::WeakUntil(..) => ("(", " W "),
        Term::Release(..) => ("(", " R "),
        Term::StrongRelease(..) => ("(", " M "),
        _ => unreachable!("an atom is written by the caller"),
    };
    let mut pieces: Vec<Piece> =
        term.operands().flat_map(|operand| [Text(separator), Sub(operand)]).collect();
    pieces[0] = Text(open);
    pieces.push(Text(")"));
    pieces
}
