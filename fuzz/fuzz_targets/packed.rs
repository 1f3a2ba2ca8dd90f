//! Any bytes that begin as FST or as gzip are traces, or an error.
#![no_main]

use ksafe_core::Propositions;
use ksafe_fuzz::limits;
use ksafe_parser::{Survey, TraceOptions, read_traces_from, survey_stream};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if !matches!(bytes, [0 | 0x1F | 0xFE, ..]) {
        return;
    }
    let names: Propositions = ["a", "tick", "d[0]", "slow[1]"].into_iter().collect();
    let plain = TraceOptions::default().with_unknown_as(false);
    let _ = survey_stream(bytes, usize::MAX, &plain, &mut Survey::default(), &limits());
    for options in [
        plain.clone().with_clock("clk").with_reset("quiet", false),
        plain.clone().with_every_timestamp(true),
        plain.with_period("100".parse().unwrap()),
    ] {
        match read_traces_from(bytes, "dump", &names, &options, &limits()) {
            Ok(log) => assert_eq!(log.names.len(), log.set.traces().len()),
            Err(error) => assert_eq!(error.file(), Some("dump"), "{error}"),
        }
    }
});
