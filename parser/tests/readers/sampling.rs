//! Clocks, periods and resets in every format, against sampling a list of values.

use std::io::Write;

use fastrand::Rng;
use ksafe_parser::{Log, TraceOptions};

use crate::traces::{read_with, steps};

#[derive(Clone, Copy)]
struct Stamp {
    time: u64,
    clock: bool,
    reset: bool,
    /// As [`steps`] gives it.
    step: u64,
}

fn random_stamps(rng: &mut Rng) -> Vec<Stamp> {
    let mut time = rng.u64(..3);
    let mut stamp = |_| {
        time += rng.u64(1..8);
        Stamp { time, clock: rng.bool(), reset: rng.u8(..6) == 0, step: rng.u64(..16) }
    };
    (0..30).map(&mut stamp).collect()
}

/// The same run in each format. `sparse` leaves out the values that have not changed.
fn written(stamps: &[Stamp], sparse: bool) -> [(&'static str, String); 3] {
    let mut vcd = "$timescale 1 us $end $var reg 1 0 a $end $var reg 1 1 größe $end $var reg 2 2 d [1:0] $end
        $var reg 1 3 clk $end $var reg 1 4 rst $end $enddefinitions $end\n"
        .to_owned();
    let (mut csv, mut json, mut last) =
        ("Time [ms],a,größe,d,clk,rst\n".to_owned(), String::new(), [u64::MAX; 5]);
    for &Stamp { time, clock, reset, step } in stamps {
        let values = [step & 1, step >> 1 & 1, step >> 2, clock.into(), reset.into()];
        vcd += &format!("#{time}\n");
        csv += &(time as f64 * 0.001).to_string();
        json += &format!("{{\"t_ns\": {}", time * 1000);
        for (code, name) in ["a", "größe", "d", "clk", "rst"].iter().enumerate() {
            csv += ",";
            // A last stamp without a change would only mark the end.
            if !sparse || last[code] != values[code] || code == 0 && time == stamps[stamps.len() - 1].time {
                vcd += &format!("b{:b} {code}\n", values[code]);
                csv += &values[code].to_string();
                json += &format!(", \"{name}\": {}", values[code]);
            }
        }
        (csv, json, last) = (csv + "\n", json + "}\n", values);
    }
    [("t.vcd", vcd), ("t.csv", csv), ("t.jsonl", json)]
}

/// The traces, given the stamp whose values each sample has.
fn cut_at_resets(stamps: &[Stamp], samples: &[usize], resets: bool) -> Vec<Vec<u64>> {
    let (mut traces, mut last) = (vec![Vec::new()], 0);
    for &sample in samples {
        if resets && stamps[last..=sample].iter().any(|stamp| stamp.reset) {
            traces.push(Vec::new());
        }
        if !(resets && stamps[sample].reset) {
            traces.last_mut().unwrap().push(stamps[sample].step);
        }
        last = sample;
    }
    traces.into_iter().filter(|trace| !trace.is_empty()).collect()
}

#[test]
fn every_format_is_sampled_alike() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let (stamps, period, resets, sparse) =
            (random_stamps(&mut rng), rng.usize(1..9), rng.bool(), rng.bool());
        let edges = |to: bool| {
            (0..stamps.len() - 1).filter(|&at| stamps[at].clock != to && stamps[at + 1].clock == to).collect()
        };
        let times = (stamps[0].time..=stamps[stamps.len() - 1].time).step_by(period);
        let plain =
            if resets { TraceOptions::default().with_reset("rst", true) } else { TraceOptions::default() };
        let ways: [(TraceOptions, Vec<usize>); 4] = [
            (plain.clone().with_clock("clk"), edges(true)),
            (plain.clone().with_clock("clk").with_falling_edge(true), edges(false)),
            (plain.clone().with_every_timestamp(true), (0..stamps.len()).collect()),
            (
                plain.with_period(format!("{period}us").parse().unwrap()),
                times.map(|time| stamps.iter().rposition(|stamp| stamp.time <= time).unwrap()).collect(),
            ),
        ];
        for ((options, samples), (file, text)) in
            ways.iter().flat_map(|way| written(&stamps, sparse).map(|log| (way, log)))
        {
            let options = options.clone().with_carry(sparse && file != "t.vcd");
            let log = read_with(file, &text, &options).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!(
                steps(&log),
                cut_at_resets(&stamps, samples, resets),
                "seed {seed}, {options:?}\n{text}"
            );
        }
    }
}

fn notes(log: &Log) -> String {
    log.notes.iter().map(|note| format!("{note}\n")).collect()
}

fn plain() -> TraceOptions {
    TraceOptions::default()
}

#[test]
fn a_reset_cuts_lists_of_names_and_named_traces_too() {
    let log = read_with("t.tr", ";\nn,a\nn\n;\n\nn,größe\n", &plain().with_reset("n", false)).unwrap();
    assert_eq!(steps(&log), [vec![1, 0], vec![2]]);
    let rows = "trace,r,a,größe,d\np,1,x,x,x\nq,0,1,0,0\np,0,0,1,0\nq,1,0,0,0\nq,0,0,0,1\np,0,0,0,0\n";
    let log = read_with("t.csv", rows, &plain().with_reset("r", true)).unwrap();
    assert_eq!(steps(&log), [vec![1], vec![2, 0], vec![4]]);
    assert!(log.names[2].ends_with("q (run 2)") && notes(&log).contains("before the first reset"));
    assert_eq!(log.place(1, 1).unwrap().line(), Some(7));
}

#[test]
fn an_option_that_leaves_nothing_or_does_nothing_is_an_error() {
    let rows = "r,a,größe,d\n1,0,0,0\n1,0,0,0\n";
    for (file, text, options, cause) in [
        ("t.csv", rows, plain().with_reset("r", true), "`!r`"),
        ("t.csv", rows, plain().with_clock("r"), "every_timestamp"),
        ("t.csv", rows, plain().with_period("1".parse().unwrap()), "time_column"),
        ("t.csv", rows, plain().with_clock("r").with_every_timestamp(true), "choose one"),
        ("t.csv", "time,a,größe,d\n1,0,0,0", plain().with_period("1ms".parse().unwrap()), "no unit"),
        ("t.csv", "time,a,größe,d\n2,0,0,0\n1,0,0,0", plain().with_period("1".parse().unwrap()), "backwards"),
        ("t.tr", "a", plain().with_skip_rows(1), "does not apply"),
    ] {
        let error = read_with(file, text, &options).expect_err(cause);
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn times_are_exact_in_any_spelling() {
    for (heading, times) in [
        ("Time [s]", ["0.1", "0.30000000000000004", "4e-1"]),
        ("time", ["-100 ms", "0.1s", "200000µs"]),
        ("Timestamp", ["2024-02-29T23:59:59.9Z", "2024-03-01T00:00:00.1Z", "2024-03-01T01:00:00.2+01:00"]),
    ] {
        let rows: String = times.iter().zip(1..).map(|(time, d)| format!("{time},0,0,{d}\n")).collect();
        let text = format!("{heading},a,größe,d\n{rows}");
        let log = read_with("t.csv", &text, &plain().with_period("100ms".parse().unwrap())).unwrap();
        assert_eq!(steps(&log), [[4, 4, 8, 12]], "{heading}");
        assert!(notes(&read_with("t.csv", &text, &plain()).unwrap()).contains("line 4: the times"));
    }
}

#[test]
fn tables_are_read_as_instruments_write_them() {
    for (text, options) in [
        ("n,top/u/a,top/größe,top/d[1:0]\nRadix - UNSIGNED,BINARY,HEX,SIGNED\n0,1,0,-2\n1,0,1,1\n", plain()),
        ("a[0:0],größe,d\n1,0,00000010\n0,1,0b1\n", plain().with_radix("2".parse().unwrap())),
        ("a,größe,d\n1,0,F2\n0,1,0b1\n", plain().with_radix("hex".parse().unwrap())),
        ("a,größe,d\n1,0,0bx010\n0,1,0x?1\n", plain()),
        ("a,größe,d\n-,-,volt\n\n1,1,1\n1,0,2\n0,1,1\n", plain().with_skip_rows(2)),
        ("# a, größe, d and more\n#a,größe,d\n1,0,2\n0,1,1\n", plain()),
        (
            "{\"a\":1,\"größe\":0,\"d\":2,\"e\":NaN}\n{\"\\\"NaN\":-Infinity,\"a\":0,\"größe\":1,\"d\":1}",
            plain(),
        ),
        ("# a,größe,d\nd,a,größe\n2,1,0\n1,0,1\n", plain()),
        ("[{\"a\": 1, \"größe\": 0, \"d\": 2, \"e\": \"]\\\"\"},\n[\"größe\",\n\"d[0]\"]\n]", plain()),
        ("{\n\"a\": 1, \"größe\": 0, \"d\": 2\n}\n{\n\"a\": 0, \"größe\": 1, \"d\": 1}", plain()),
    ] {
        let log = read_with("t.txt", text, &options).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!((steps(&log), notes(&log)), (vec![vec![9, 6]], String::new()), "{text}");
    }
    for (text, cause) in [
        ("a,größe,d[1:0]\n0,0,10", "with_radix` 2"),
        ("a,größe,d[1:0]\n0,0,-3", "not fit"),
        ("a,größe,d\n0,0,IDLE", "is text"),
    ] {
        assert!(read_with("t.csv", text, &plain()).unwrap_err().message().contains(cause), "{text}");
    }
}

#[test]
fn any_format_may_be_compressed() {
    for (file, text) in
        [("t.tr.gz", "a\nd[0]"), ("t.csv.gz", "a,größe,d\n1,0,0\n0,0,1"), ("t", "[\"a\"]\n[\"d[0]\"]")]
    {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packed.write_all(text.as_bytes()).unwrap();
        let bytes = packed.finish().unwrap();
        assert_eq!(steps(&read_with(file, &bytes, &plain()).unwrap()), [[1, 4]]);
        assert!(read_with(file, &bytes[..bytes.len() - 9], &plain()).is_err(), "a file that is cut off");
    }
}

#[test]
fn a_legacy_code_page_is_refused_only_where_it_matters() {
    let latin = |text: &str| {
        text.replace("größe", "@")
            .bytes()
            .flat_map(|byte| match byte {
                b'@' => "größe".as_bytes().to_vec(),
                b'~' => vec![0xF6],
                _ => vec![byte],
            })
            .collect::<Vec<u8>>()
    };
    for (file, text) in
        [("t.csv", "M~rz\na,größe,d,~\n1,0,0,~"), ("t.tr", "#~\na,sch~n"), ("t.jsonl", "[\"a\",\"~\"]")]
    {
        assert_eq!(steps(&read_with(file, latin(text), &plain()).unwrap()), [[1]], "{text}");
    }
    for (file, text) in [
        ("t.csv", "a,gr~~e,d\n1,0,0"),
        ("t.csv", "a,größe,d\n1,0,~"),
        ("t.csv", "trace,a,größe,d\n~,1,0,0"),
        ("t.tr", "a,gr~~e"),
        ("t.jsonl", "[\"gr~~e\"]"),
    ] {
        assert!(read_with(file, latin(text), &plain()).unwrap_err().message().contains("UTF-8"), "{text}");
    }
}
