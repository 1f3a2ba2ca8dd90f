//! Any text is a valid automaton, or an error.
#![no_main]

use ksafe::{HoaWords, ParseOptions, Spec};
use ksafe_fuzz::limits;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let options = ParseOptions::default();
    for options in
        [options.clone().with_finite_hoa(true), options.clone().with_hoa_words(HoaWords::Good), options]
    {
        // Whatever the reader lets through must pass the automaton's own check.
        if let Err(error) = Spec::parse_with(text, &options, &limits()) {
            let malformed = ["was never added", "from another", "an atom uses"];
            assert!(
                error.location().is_some() || !malformed.iter().any(|fault| error.message().contains(fault))
            );
        }
    }
});
