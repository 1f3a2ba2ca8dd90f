//! A saved automaton, as text or JSON, is refused or loads as one whose own text loads back.
#![no_main]

use ksafe::{Automaton, Limit, Limits};
use ksafe_fuzz::limits;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let small = limits().with(Limit::Quantifiers, 4);
    match Automaton::load(text, &small).and_then(|loaded| Ok((loaded.to_text(&small)?, loaded))) {
        Ok((saved, loaded)) => assert_eq!(Automaton::load(&saved, &Limits::default()).unwrap(), loaded),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
