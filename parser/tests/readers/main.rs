//! The readers, through their public interface.

mod decode;
mod dialects;
mod fst;
mod hoa;
mod native;
mod policies;
mod premises;
mod sampling;
mod traces;
mod vcd;

use ksafe_core::{Error, Limits};
use ksafe_parser::{ParseOptions, ParsedFormula, grouped, parse_formula};

fn parse_with(text: &str, options: &ParseOptions) -> ParsedFormula {
    parse_formula(text, options, &Limits::default()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn parse(text: &str) -> ParsedFormula {
    parse_with(text, &ParseOptions::default())
}

fn refusal(text: &str) -> Error {
    parse_formula(text, &ParseOptions::default(), &Limits::default()).expect_err(text)
}

/// The grouped text after the quantifiers.
fn body(parsed: &ParsedFormula) -> String {
    grouped(&parsed.formula).splitn(parsed.formula.arity() + 1, ". ").last().unwrap().to_owned()
}

/// A text as different editors save it.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let mut forms = Vec::new();
    for ends in [text.to_owned(), text.replace('\n', "\r\n"), text.replace('\n', "\r")] {
        for marked in [format!("\u{feff}{ends}"), ends] {
            forms.push(marked.encode_utf16().flat_map(u16::to_le_bytes).collect());
            forms.push(marked.encode_utf16().flat_map(u16::to_be_bytes).collect());
            forms.push(marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect());
            forms.push(marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect());
            forms.push(marked.into_bytes());
        }
    }
    forms
}

/// Hands out so many bytes at a time, like a slow pipe.
struct Trickle<'a>(&'a [u8], usize);

impl std::io::Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let most = self.1.min(buffer.len());
        self.0.read(&mut buffer[..most])
    }
}
