//! A saved automaton, in any form, is refused or loads as one whose own text loads back.
#![no_main]

use ksafe::{Automaton, Limit, Limits, Spec};
use ksafe_fuzz::limits;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if !text.trim_start().starts_with(['k', '{', '-']) {
        return;
    }
    let small = limits().with(Limit::Quantifiers, 4);
    let loaded = Spec::parse_with(text, &Default::default(), &small).and_then(|spec| spec.compile(&small));
    match loaded.and_then(|loaded| Ok((loaded.to_text(&small)?, loaded))) {
        Ok((saved, loaded)) => assert_eq!(Automaton::load(&saved, &Limits::default()).unwrap(), loaded),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
