//! Decoding a whole file and decoding a stream agree.
#![no_main]

use ksafe_fuzz::limits;
use ksafe_parser::{Lines, decode};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut lines, mut streamed) = (Lines::new(bytes, &limits()), Vec::new());
    let outcome = loop {
        match lines.next_line() {
            Ok(Some((_, line))) => streamed.push(line.to_owned()),
            other => break other.map(|_| ()),
        }
    };
    match decode(bytes.to_vec()) {
        Ok(text) => {
            outcome.unwrap();
            assert!(!text.contains(['\r', '\0']));
            // A stream also drops a byte-order mark at the start of a later block.
            let plain = |text: &str| text.replace('\u{feff}', "").trim_end().to_owned();
            assert_eq!(plain(&text), plain(&streamed.join("\n")));
        }
        Err(error) => assert_eq!(error.to_string(), outcome.unwrap_err().to_string()),
    }
});
