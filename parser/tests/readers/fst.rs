//! FST, against the VCD of the same run.

use std::fs;

use ksafe_core::{Limits, Propositions, Result, Trace};
use ksafe_parser::{TraceOptions, read_traces_from};

fn sample(name: &str) -> Vec<u8> {
    fs::read(format!("tests/readers/data/fst/{name}")).unwrap()
}

fn read(bytes: &[u8], options: &TraceOptions) -> Result<Vec<Trace>> {
    let names: Propositions =
        ["a", "twin", "quiet", "tick", "d[0]", "d[11]", "copy[8]", "slow[0]", "slow[1]"]
            .into_iter()
            .collect();
    let log = read_traces_from(bytes, "dump", &names, options, &Limits::default())?;
    Ok(log.set.traces().to_vec())
}

fn clocked() -> TraceOptions {
    TraceOptions::default().with_clock("clk").with_unknown_as(true)
}

#[test]
fn each_packing_gives_the_steps_of_the_vcd() {
    let plain = TraceOptions::default().with_unknown_as(false);
    for options in
        [clocked(), plain.clone().with_every_timestamp(true), plain.with_period("7".parse().unwrap())]
    {
        let expected = read(&sample("run.vcd.gz"), &options).unwrap();
        assert!(expected[0].len() >= 120);
        for name in ["icarus.fst", "wrapped.fst", "lz4.fst", "fastlz.fst"] {
            assert_eq!(read(&sample(name), &options).unwrap(), expected, "{name}: {options:?}");
        }
    }
}

#[test]
fn a_dump_may_end_early_but_not_pause() {
    let whole = read(&sample("icarus.fst"), &clocked()).unwrap();
    let stopped = read(&sample("stopped.fst"), &clocked()).unwrap();
    assert!(stopped[0].steps().eq(whole[0].steps().take(31)));
    assert!(read(&sample("paused.fst"), &clocked()).unwrap_err().message().contains("steps are missing"));
}

#[test]
fn a_damaged_file_is_an_error_and_no_panic() {
    for name in ["icarus.fst", "fastlz.fst", "lz4.fst"] {
        let (whole, mut refused) = (sample(name), 0);
        // The first bytes tell the format.
        for at in 9..whole.len() {
            assert!(read(&whole[..at], &clocked()).is_err(), "{name} cut at {at}");
            let mut damaged = whole.clone();
            damaged[at] ^= 0x7F;
            refused += usize::from(read(&damaged, &clocked()).is_err());
        }
        // Not every change shows: LZ4 and FastLZ have no checksum.
        assert!(refused > whole.len() / 10, "{name}: {refused}");
    }
}
