//! What every command needs: its limits, its specifications, and a way to answer.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use ksafe::logs::Policy;
use ksafe::{Circuit, Error, Limits, ParseOptions, Result, Spec, VerilogOptions};
use serde::Serialize;

use crate::options::Options;
use crate::{console, design, output, process};

pub struct Session {
    /// One clock runs for the whole command.
    pub limits: Limits,
    pub parse_options: ParseOptions,
    /// Whether some SPEC must be an automaton whose reading is in doubt.
    expects_hoa: bool,
    hoa_finite: bool,
    /// That of `--circuit`.
    circuit: Option<Circuit>,
}

/// A mistyped path should be reported as one, and not as a syntax error.
fn looks_like_text(argument: &str) -> bool {
    let lower = argument.to_lowercase();
    argument.contains(['(', '\n', '∀', '∃'])
        || [" = ", " != ", " & ", " | "].iter().any(|sign| argument.contains(sign))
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
        parse_options = options.hoa_accepts.into_iter().fold(parse_options, ParseOptions::with_hoa_words);
        let read = |path| design::read(std::slice::from_ref(path), &VerilogOptions::default(), &limits);
        let circuit = options.signals_from.as_ref().map(read).transpose()?;
        parse_options = circuit.iter().map(Circuit::signals).fold(parse_options, ParseOptions::with_signals);
        let (expects_hoa, hoa_finite) = (options.hoa_accepts.is_some(), options.hoa_finite);
        Ok(Self { limits, parse_options, expects_hoa, hoa_finite, circuit })
    }

    /// Reads a SPEC argument, and prints its notes.
    pub fn spec(&self, argument: &str) -> Result<Spec> {
        self.spec_with(argument, &self.parse_options)
    }

    /// Reads a SPEC argument whose names get their meaning from a design.
    pub fn spec_of(&self, argument: &str, design: &Circuit) -> Result<Spec> {
        self.spec_with(argument, &self.parse_options.clone().with_signals(design.signals()))
    }

    pub fn spec_with(&self, argument: &str, options: &ParseOptions) -> Result<Spec> {
        self.fitting([self.read(argument, options)?]).map(|[spec]| spec)
    }

    /// Reads a SPEC argument whose names get their meaning from a log.
    pub fn policy(&self, argument: &str) -> Result<Policy> {
        let (options, limits) = (&self.parse_options, &self.limits);
        let policy = if argument == "-" {
            Policy::from_reader(std::io::stdin().lock(), "standard input", options, limits)?
        } else if looks_like_text(argument) && !Path::new(argument).exists() {
            Policy::from_text(argument, options)
        } else {
            Policy::from_file(argument, options, limits)?
        };
        match (self.expects_hoa || self.hoa_finite).then(|| policy.spec(limits)) {
            Some(Ok(spec)) => drop(self.fitting([spec])?),
            Some(Err(error)) if self.expects_hoa => return Err(error),
            // The log may yet give a formula its meaning.
            Some(Err(_)) | None => {}
        }
        Ok(policy)
    }

    pub fn both_specs(&self, [a, b]: [&str; 2]) -> Result<[Spec; 2]> {
        self.fitting([self.read(a, &self.parse_options)?, self.read(b, &self.parse_options)?])
    }

    /// Refuses an option that applies to none of a command's specifications.
    fn fitting<const N: usize>(&self, specs: [Spec; N]) -> Result<[Spec; N]> {
        if self.expects_hoa && specs.iter().all(|spec| spec.hoa_words().is_none()) {
            return Err(Error::input(
                "--hoa-accepts is for an HOA automaton that another tool wrote, and none is given",
            ));
        }
        // The first release took it, so it stays allowed.
        if self.hoa_finite && specs.iter().all(|spec| spec.formula().is_some()) {
            console::note("--hoa-finite has no effect on a formula");
        }
        Ok(specs)
    }

    fn read(&self, argument: &str, options: &ParseOptions) -> Result<Spec> {
        let spec = if argument == "-" {
            Spec::from_reader(std::io::stdin().lock(), "standard input", options, &self.limits)?
        } else if looks_like_text(argument) && !Path::new(argument).exists() {
            Spec::parse_with(argument, options, &self.limits)?
        } else {
            Spec::from_file(argument, options, &self.limits)?
        };
        spec.notes().iter().for_each(console::note);
        self.circuit.iter().filter_map(|circuit| circuit.has_signals_of(&spec).err()).for_each(console::note);
        Ok(spec)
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
        self.print_to(None, text)
    }

    fn print_to(&self, path: Option<&Path>, text: impl Display) -> Result<()> {
        self.write(path, |out| write!(out, "{text}").map_err(|cause| Error::io("cannot write", &cause)))
    }

    /// Prints a report of the library, as text or as JSON.
    pub fn report(&self, report: &(impl Display + Serialize), json: bool) -> Result<()> {
        self.report_to(None, report, json)
    }

    /// Likewise, to `path` if there is one.
    pub fn report_to(
        &self,
        path: Option<&Path>,
        report: &(impl Display + Serialize),
        json: bool,
    ) -> Result<()> {
        if json { self.print_to(path, json_line(report)?) } else { self.print_to(path, report) }
    }

    /// Prints one line of JSON.
    pub fn print_json(&self, value: &impl Serialize) -> Result<()> {
        self.print(json_line(value)?)
    }
}

fn json_line(value: &impl Serialize) -> Result<String> {
    let text = serde_json::to_string(value).map_err(|cause| Error::io("cannot write JSON", &cause.into()))?;
    Ok(text + "\n")
}
