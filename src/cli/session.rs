//! What every command needs: its limits, its specifications, and a way to answer.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use ksafe::{Automaton, Circuit, Error, ErrorKind, Limit, Limits, ParseOptions, Result, Spec};
use serde::Serialize;

use crate::options::Options;
use crate::{console, output, process};

const WEAK_UNTIL_HINT: &str =
    "For `G(inputs equal) -> G(outputs equal)`, people usually mean `(outputs equal) W !(inputs equal)`.";

pub struct Session {
    /// One clock runs for the whole command.
    pub limits: Limits,
    pub parse_options: ParseOptions,
}

/// A mistyped path should be reported as one, and not as a syntax error.
fn looks_like_text(argument: &str) -> bool {
    let lower = argument.to_lowercase();
    argument.contains(['(', '\n', '∀', '∃'])
        || ["forall ", "exists ", "forall\t", "hoa:"].iter().any(|word| lower.contains(word))
}

impl Session {
    pub fn new(options: &Options) -> Result<Self> {
        let cancel = process::start_threads(options.threads)?;
        let limits = console::with_progress(options.limits().with_cancel(cancel)).started();
        let limits = if options.verbose { console::with_commentary(limits) } else { limits };
        let mut parse_options = ParseOptions::default().with_finite_hoa(options.hoa_finite);
        if let Some(dialect) = options.dialect {
            parse_options = parse_options.with_dialect(dialect);
        }
        if let Some(path) = &options.signals_from {
            parse_options = parse_options.with_signals(Circuit::from_file(path, &limits)?.signals());
        }
        Ok(Self { limits, parse_options })
    }

    /// Reads a SPEC argument, and prints its notes.
    pub fn spec(&self, argument: &str) -> Result<Spec> {
        self.spec_with(argument, &self.parse_options)
    }

    pub fn spec_with(&self, argument: &str, options: &ParseOptions) -> Result<Spec> {
        let spec = if argument == "-" {
            let bytes =
                ksafe_parser::read_stream(std::io::stdin().lock(), "standard input", 0, &self.limits)?;
            let parsed =
                ksafe_parser::decode(bytes).and_then(|text| Spec::parse_with(&text, options, &self.limits));
            parsed.map_err(|error| error.in_file("standard input"))?
        } else if looks_like_text(argument) && !Path::new(argument).exists() {
            Spec::parse_with(argument, options, &self.limits)?
        } else {
            Spec::from_file(argument, options, &self.limits)?
        };
        spec.notes().iter().for_each(console::note);
        Ok(spec)
    }

    /// The canonical automaton, or the one at `arity`, with a warning if that misses violations.
    /// A formula that is not safety is an error, unless `closure` asks for its bad prefixes.
    pub fn automaton(&self, spec: &Spec, arity: Option<usize>, closure: bool) -> Result<Automaton> {
        let refusal = match spec.compile(&self.limits) {
            Ok(automaton) => {
                let (least, arity) = (automaton.arity(), arity.unwrap_or(automaton.arity()));
                let moved = automaton.with_arity(arity, &self.limits)?;
                if arity < least {
                    console::warning(format_args!(
                        "the minimal arity is {least}; at arity {arity}, violations that need more traces are missed"
                    ));
                }
                return Ok(moved);
            }
            Err(error) if error.kind() == ErrorKind::NotSafety => error,
            Err(error) => return Err(error),
        };
        let arity = arity.unwrap_or(spec.arity());
        let at_most = format!("at most {arity} trace{}", if arity == 1 { "" } else { "s" });
        if !closure {
            // Only for the hint, so it gets little room.
            let small = self.limits.within([(Limit::Nodes, 100_000), (Limit::States, 1000)]);
            let advice = match (arity <= 4).then(|| spec.closure(arity, &small)) {
                Some(Ok(prefixes)) if prefixes.violation().is_none() => {
                    format!("It has no bad prefix of {at_most}.\n{WEAK_UNTIL_HINT}")
                }
                _ => format!("`compile --closure` gives its bad prefixes of {at_most}."),
            };
            return Err(Error::new(refusal.kind(), format!("{refusal}\n\n{advice}")));
        }
        let prefixes = spec.closure(arity, &self.limits)?;
        console::warning(match prefixes.violation() {
            None => format!(
                "the formula is not safety, and has no bad prefix of {at_most}, so no violation can be caught.\n{WEAK_UNTIL_HINT}"
            ),
            Some(_) => format!(
                "the formula is not safety; only its bad prefixes of {at_most} are caught, \
                 and not the violations that need more traces or infinite ones"
            ),
        });
        Ok(prefixes)
    }

    /// Writes to `path`, which is replaced whole or not at all, or else to standard output.
    pub fn write(
        &self,
        path: Option<&Path>,
        produce: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        output::write(path, &self.limits, produce)
    }

    pub fn print(&self, text: impl Display) -> Result<()> {
        self.write(None, |out| write!(out, "{text}").map_err(|cause| Error::io("cannot write", &cause)))
    }

    /// Prints one line of JSON.
    pub fn print_json(&self, value: &impl Serialize) -> Result<()> {
        let text =
            serde_json::to_string(value).map_err(|cause| Error::io("cannot write JSON", &cause.into()))?;
        self.print(format_args!("{text}\n"))
    }
}
