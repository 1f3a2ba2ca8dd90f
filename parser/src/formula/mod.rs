//! HyperLTL formulas.
//!
//! `file` reads the definitions and rules, `prefix` the quantifiers, and `precedence` each expression, led
//! by a dialect's table in `grammar`. Only atoms need code for each dialect: `native` and `foreign`.
//! MCHyper has no infix operators, and so a loop of its own. All of them make their terms through
//! `builder`. Buses, numbers and sets are gone by then: `value`, `integer` and `sets` spell them out in bits.

mod builder;
mod detect;
mod file;
mod foreign;
mod grammar;
mod grouped;
mod hints;
mod integer;
pub(crate) mod lexeme;
mod mchyper;
mod native;
mod outline;
mod precedence;
mod prefix;
mod room;
mod sets;
mod value;

pub use grouped::grouped;
use ksafe_core::{ErrorKind, Formula, Guard, Limits, Quantifier, Result};

use crate::decode::clean;
use crate::dialect::Dialect;
use crate::options::ParseOptions;
use builder::Builder;
pub use outline::{Outline, Statement, WrittenOperand, WrittenRule};
use precedence::Parser;

/// A formula, and how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParsedFormula {
    /// The formula.
    pub formula: Formula,
    /// The dialect that it was read in.
    pub dialect: Dialect,
    /// Places where the text could be meant otherwise, for the user to see.
    pub notes: Vec<String>,
    /// The rules whose conjunction it is, if it was written as rules.
    pub rules: Vec<ParsedRule>,
}

/// One `rule NAME: FORMULA;`
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParsedRule {
    /// Its name.
    pub name: String,
    /// The line on which it starts, from 1.
    pub line: usize,
    /// The rule alone, with its own quantifiers and propositions.
    pub formula: Formula,
}

/// Reads one HyperLTL formula without quantifier alternation, in time linear in the text and in
/// the buses, sets and delays that it expands.
///
/// ```
/// # use ksafe_parser::{Dialect, ParseOptions, grouped, parse_formula};
/// let text = "forall A. forall B. G(o[A] -> o[B])";
/// let parsed = parse_formula(text, &ParseOptions::default(), &Default::default())?;
/// assert_eq!(parsed.dialect, Dialect::HyperQb1);
/// assert_eq!(grouped(&parsed.formula), "forall A. forall B. (G (o_A -> o_B))");
/// # Ok::<(), ksafe_core::Error>(())
/// ```
pub fn parse_formula(text: &str, options: &ParseOptions, limits: &Limits) -> Result<ParsedFormula> {
    let (text, limits) = (clean(text), limits.started());
    let read = |dialect, rival| read(&text, dialect, rival, options, &limits);
    if let Some(dialect) = options.dialect {
        return read(dialect, None).map(|(parsed, _)| parsed);
    }
    let (dialect, rival) = detect::detect(&text);
    let option = limits.option_name("ParseOptions::with_dialect");
    match (read(dialect, rival), rival) {
        // The second parse is paid only where two operators meet that the rival orders differently.
        (Ok((mut parsed, Some(dispute))), Some(rival)) if read(rival, None).is_ok() => {
            parsed.notes.push(format!(
                "{dispute} is grouped as in the {dialect} dialect, and {rival} groups it differently; \
                 add parentheses, or choose with {option} {dialect} or {option} {rival}"
            ));
            Ok(parsed)
        }
        (Ok((parsed, _)), _) => Ok(parsed),
        (Err(error), _) if error.kind() != ErrorKind::Input || dialect == Dialect::Native => Err(error),
        (Err(error), rival) => match rival.map(|rival| read(rival, None)) {
            Some(Ok((parsed, _))) => Ok(parsed),
            Some(Err(refusal)) if refusal.kind() == ErrorKind::Unsupported => Err(refusal),
            _ => Err(error.with_remark(format_args!("the text was read as {dialect} (see {option})"))),
        },
    }
}

/// Reads a guard over `arity` traces, which are called `0`, `1` and so on.
///
/// The syntax is the native dialect's, without quantifiers and temporal operators: `req_0 & data[0..7]_0 < data[0..7]_1`.
pub fn parse_guard(text: &str, arity: usize) -> Result<Guard> {
    let (text, limits) = (clean(text), Limits::default());
    let mut builder = Builder::new(Dialect::Native, None, &limits);
    (0..arity).try_for_each(|trace| builder.quantify(Quantifier::Forall, &trace.to_string()))?;
    Guard::from_body(&Parser::new(&text, builder, None).body()?)
}

/// Reads a text in the native dialect, and keeps how it was written.
pub fn outline_formula(text: &str, options: &ParseOptions, limits: &Limits) -> Result<Outline> {
    let (text, limits, mut outline) = (clean(text), limits.started(), Outline::default());
    let mut parser =
        Parser::new(&text, Builder::new(Dialect::Native, options.signals.as_ref(), &limits), None);
    parser.outline = Some(&mut outline);
    parser.file()?;
    Ok(outline)
}

/// The formula, and the first pair of operators that `rival` would group differently.
fn read(
    text: &str,
    dialect: Dialect,
    rival: Option<Dialect>,
    options: &ParseOptions,
    limits: &Limits,
) -> Result<(ParsedFormula, Option<String>)> {
    let mut builder = Builder::new(dialect, options.signals.as_ref(), limits);
    builder.log_to_come = options.log_to_come;
    builder.reserve(text.len());
    match dialect {
        Dialect::McHyper => {
            let body = mchyper::parse(text, &mut builder)?;
            Ok((builder.finish(body)?, None))
        }
        Dialect::HyperQb1 => {
            Parser::new(&foreign::drop_hash_lines(text, &mut builder), builder, rival).file()
        }
        _ => Parser::new(text, builder, rival).file(),
    }
}
