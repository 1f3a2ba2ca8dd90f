//! Any text, in every dialect, is a formula whose grouped text parses back, or an error.
#![no_main]

use ksafe_core::{Formula, Limits};
use ksafe_fuzz::limits;
use ksafe_parser::{Dialect, ParseOptions, Signals, grouped, parse_formula};

/// The size of the formula with its shared terms written out.
fn tree_size(formula: &Formula) -> usize {
    let mut sizes: Vec<usize> = Vec::new();
    for (_, term) in formula.terms().iter() {
        sizes.push(term.operands().fold(1, |size, operand| size.saturating_add(sizes[operand.index()])));
    }
    sizes[formula.body().index()]
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let names = |names: &[&str]| names.iter().map(ToString::to_string).collect();
    let signals = Signals::new(names(&["i", "d[0]", "d[1]"]), names(&["q"]), names(&["o"]));
    let chosen = Dialect::ALL.iter().map(|&dialect| ParseOptions::default().with_dialect(dialect));
    for options in chosen.chain([ParseOptions::default(), ParseOptions::default().with_signals(signals)]) {
        match parse_formula(text, &options, &limits()) {
            Ok(parsed) if tree_size(&parsed.formula) < 2000 => {
                let printed = grouped(&parsed.formula);
                let again = parse_formula(&printed, &ParseOptions::default(), &Limits::default()).unwrap();
                assert_eq!(grouped(&again.formula), printed);
            }
            Ok(_) => {}
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
});
