//! Any text is a valid automaton, or an error.
#![no_main]

use ksafe_fuzz::limits;
use ksafe_parser::{ParseOptions, is_hoa, parse_hoa};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for finite in [false, true] {
        match parse_hoa(text, &ParseOptions::default().with_finite_hoa(finite), &limits()) {
            Ok(parsed) => {
                assert!(is_hoa(text) || text.contains("--ABORT--"));
                parsed.graph.validate().unwrap();
            }
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
});
