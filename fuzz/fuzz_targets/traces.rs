//! Any text, in every format, gives well-nested events, however the stream is cut.
#![no_main]

use std::sync::LazyLock;

use ksafe_core::Result;
use ksafe_fuzz::{Trickle, limits};
use ksafe_parser::{Event, TraceFormat, TraceOptions, TraceReader, Vocabulary};

static VOCABULARY: LazyLock<Vocabulary> =
    LazyLock::new(|| Vocabulary::new(&["a", "d[0]", "d[70]", "t.é"].into_iter().collect()));

fn steps(source: Trickle<'_>, options: &TraceOptions) -> Result<Vec<u64>> {
    let mut reader = TraceReader::new(source, &VOCABULARY, options, &limits())?;
    let (mut steps, mut open) = (Vec::new(), false);
    while let Some(event) = reader.next_event()? {
        match event {
            Event::Start(_) => assert!(!std::mem::replace(&mut open, true)),
            Event::End => assert!(std::mem::take(&mut open)),
            Event::Step(step) => {
                assert!(open && step[0] < 16);
                steps.push(step[0]);
            }
            _ => {}
        }
    }
    assert!(!open);
    Ok(steps)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if text.contains(['\0', '\u{feff}']) {
        return;
    }
    let base = TraceOptions::default().with_clock("clk");
    let chosen = TraceFormat::ALL.iter().map(|&format| base.clone().with_format(format));
    for options in chosen.chain([base.clone().with_unknown_as(true)]) {
        let [whole, cut] = [usize::MAX, 29].map(|piece| steps(Trickle(text.as_bytes(), piece), &options));
        assert_eq!(whole.map_err(|error| error.to_string()), cut.map_err(|error| error.to_string()));
    }
});
