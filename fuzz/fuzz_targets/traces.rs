//! Any text, in every format, gives well-nested events, however the stream is cut.
#![no_main]

use std::sync::LazyLock;

use ksafe_core::Result;
use ksafe_fuzz::{Trickle, limits};
use ksafe_parser::{Event, Radix, Survey, TraceFormat, TraceOptions, TraceReader, Vocabulary, survey_stream};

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
                // A period makes a few bytes into any number of steps.
                if steps.len() > 1000 {
                    return Ok(steps);
                }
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
    let plain = TraceOptions::default();
    let ways = [
        plain.clone(),
        plain.clone().with_clock("clk").with_unknown_as(true),
        plain.clone().with_clock("clk").with_reset("rst", true),
        plain.clone().with_every_timestamp(true).with_reset("a", false),
        plain.clone().with_period("10ns".parse().unwrap()),
        plain.with_carry(true).with_radix(Radix::Hexadecimal).with_skip_rows(1),
    ];
    let chosen = TraceFormat::ALL.iter().flat_map(|&format| ways.clone().map(|way| way.with_format(format)));
    for options in chosen.chain(ways.clone()) {
        let _ = survey_stream(text.as_bytes(), usize::MAX, &options, &mut Survey::default(), &limits());
        let [whole, cut] = [usize::MAX, 29].map(|piece| steps(Trickle(text.as_bytes(), piece), &options));
        assert_eq!(whole.map_err(|error| error.to_string()), cut.map_err(|error| error.to_string()));
    }
});
