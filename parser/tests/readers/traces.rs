use std::fs;

use ksafe_core::{ErrorKind, Limit, Limits, Propositions, Result, Trace, has_bit};
use ksafe_parser::{Event, Log, TraceFormat, TraceOptions, TraceReader, Vocabulary, read_traces};

use crate::{Trickle, saved_forms};

fn propositions() -> Propositions {
    ["a", "größe", "d[0]", "d[1]"].into_iter().collect()
}

pub fn read_with(file: &str, content: impl AsRef<[u8]>, options: &TraceOptions) -> Result<Log> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(file);
    fs::write(&path, content).unwrap();
    read_traces([path], &propositions(), options, &Limits::default())
}

fn read(file: &str, content: impl AsRef<[u8]>) -> Log {
    read_with(file, content, &TraceOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

/// Each step as a number: `a` is 1, `größe` is 2, and `d` counts in fours.
pub fn steps(log: &Log) -> Vec<Vec<u64>> {
    log.set.traces().iter().map(|trace| trace.steps().map(|step| step[0]).collect()).collect()
}

fn events(text: &str, options: &TraceOptions) -> Result<Vec<String>> {
    let vocabulary = Vocabulary::new(&propositions());
    let mut reader = TraceReader::new(Trickle(text.as_bytes(), 5), &vocabulary, options, &Limits::default())?;
    let mut events = Vec::new();
    while let Some(event) = reader.next_event()? {
        events.push(match event {
            Event::Step(step) => step[0].to_string(),
            other => format!("{other:?}"),
        });
    }
    Ok(events)
}

#[test]
fn every_format_reads_the_same_in_every_saved_form() {
    for (file, text) in [
        ("t.tr", "a,d[1];größe\n;\nd[0],d[1],other;"),
        ("t.tr", "# by hand\n a ,\u{a0}“d[1]” ; gro\u{308}ße # first\n\n// last\n\"d[0]\",,d[1]#,a\n"),
        ("t.csv", "a,größe,d\n1,1,2\n0,0,0\n0,0,3\n"),
        ("t.txt", "d[1],d[0],größe,a\ntrue,false,TRUE,True\n0,0,0,0\n1,1,0,0"),
        (
            "t.csv",
            "Run 7, as exported\n\nnote;\"a\";größe ;d [1:0];\n\"x;\n\"\"y\";1;1,0;0b10;\n# gap\n;0;0;0\n;0;0;0x3\n;;;;\n",
        ),
        ("t.tsv", "a\t“größe”\td\td[0]\n1\t1\t3\t0\n0\t0\t0\t0\n\n0\t0\t18446744073709551618\t1\n"),
        (
            "t.jsonl",
            "{\"a\":true,\"gr\\u00f6ße\":1,\"d\":2,\"e\":[{}]}\n[]\n\n{“a”:\u{a0}0,“größe”:false,“d”:“0x3”}",
        ),
        ("t.log", "[\"a\",\"größe\",\"d[1]\"]\n[\"e\"]\n{\"d[0]\":1,\"d\":2,\"a\":0,\"größe\":0}\n"),
    ] {
        for bytes in saved_forms(text) {
            let log = read(file, bytes);
            assert_eq!((steps(&log), log.notes), (vec![vec![11, 0, 12]], vec![]), "{text}");
        }
    }
}

#[test]
fn names_of_any_length_are_found_anywhere_in_a_line() {
    let names: Vec<String> = (0..130).map(|n| format!("{}{n}", &"signal_name_"[..1 + n % 12])).collect();
    let (props, mut rng) = (Propositions::from_iter(&names), fastrand::Rng::with_seed(1));
    let (vocabulary, options) = (Vocabulary::new(&props), TraceOptions::default());
    for _ in 0..500 {
        let chosen = rng.choose_multiple(props.iter(), 4);
        let fields: String = chosen
            .iter()
            .map(|(_, name)| format!("{}{name}", rng.choice([",", ";", ", ", ",s1x,"]).unwrap()))
            .collect();
        let text = format!("session start\n{fields}");
        let mut reader =
            TraceReader::new(text.as_bytes(), &vocabulary, &options, &Limits::default()).unwrap();
        reader.next_event().unwrap();
        let Some(Event::Step(step)) = reader.next_event().unwrap() else { panic!("{text}") };
        assert!(props.iter().all(|entry| has_bit(step, entry.0) == chosen.contains(&entry)), "{text}");
    }
}

#[test]
fn what_may_be_a_mistake_gets_a_note() {
    let log = read("t.tr", "\nA,größe\n\n \n");
    assert_eq!(steps(&log), [[0, 2]]);
    let [case, blank, never] = &log.notes[..] else { panic!("{:?}", log.notes) };
    assert!(case.contains("t.tr: line 2: `A` is ignored, but differs from `a` only by letter case"));
    assert!(blank.contains("blank lines at the end"));
    assert!(never.ends_with("`a`, `d[0..1]`"));

    let upper = read("t.csv", "A,Größe,D[1:0],a2\n1,0,2,0");
    assert!(steps(&upper) == [[9]] && upper.notes[0].contains("`A` is read as `a`"), "{upper:?}");
    assert_eq!(steps(&read("t.csv", "A,a,größe,d\n1,0,0,0")), [[0]]);

    let empty = read("t.tr", "");
    assert!(empty.set.traces() == [Trace::new(4)] && empty.notes[0].ends_with("holds no steps"));
    let slip = read("t.csv", "trace,a,größe,d\nrun,0,0,0\nRun.,0,0,0");
    assert!(slip.notes[0].contains("`run` and `Run.` look alike"));
}

#[test]
fn what_could_be_misread_is_an_error_with_its_line() {
    for (file, text, line, cause) in [
        ("t.tr", "a\na größe", 2, "separated by commas"),
        ("t.tr", "a\n{a,größe}", 2, "holds `a`"),
        ("t.tr", "a\n[e,d[0]]", 2, "holds `d[0]`"),
        ("t.tr", "a\n(e a)", 2, "holds `a`"),
        ("t.tr", "session start\nsesion end", 2, "not a command"),
        ("t.tr", "session start\nsession end;", 2, "not a command"),
        ("t.tr", "d=3", 1, "holds `d`"),
        ("t.tr", "\"a,größe\"", 1, "holds `a`"),
        ("t.tr", "a\nsession start", 2, "after steps"),
        ("t.tr", "session start\nsession end\na", 3, "expected `session start`"),
        ("t.tr", "session start\nsession start", 2, "before the last one"),
        ("t.tr", "session start\nsession stop", 2, "not a command"),
        ("t.csv", "Title\na,grösse,d\n1,1,1", 2, "no column for `größe`"),
        ("t.csv", "a,größe,d,a\n", 1, "two columns give `a`"),
        ("t.csv", "a,größe,d\n1,x,0", 2, "`größe` is `x`: the value is unknown"),
        ("t.csv", "a,größe,d\n1,,0", 2, "`größe` is empty"),
        ("t.csv", "a,größe,d\n2,0,0", 2, "uses it as one bit"),
        ("t.csv", "a,größe,d\n1,0,010", 2, "binary or decimal"),
        ("t.csv", "a,größe,d\n1,0,1.000", 2, "whole number"),
        ("t.csv", "a,größe,d\n1,0,-1", 2, "not negative"),
        ("t.csv", "a,größe,d\n1,0,1,024", 2, "4 cells"),
        ("t.csv", "a,größe,d\n1,0", 2, "2 cells"),
        ("t.csv", "a,größe,d\n1,0,\"1\n", 2, "never closed"),
        ("t.csv", "trace,a,größe,d\n,1,0,1", 2, "does not name its trace"),
        ("t.jsonl", "[]\n{\"a\":1,\"größe\":1,\"D\":1}", 2, "no value for `d[0..1]`; `D` differs"),
        ("t.jsonl", "{\"a\":null}", 1, "unknown"),
        ("t.jsonl", "{\"a\":1,\"a\":0}", 1, "two values"),
        ("t.jsonl", "{\n", 1, "never closed"),
        ("t.jsonl", "[]\n[[\"a\"]]", 2, "holds names"),
    ] {
        let error = read_with(file, text, &TraceOptions::default()).expect_err(text);
        assert!(error.message().contains(cause) && error.file().unwrap().ends_with(file), "{text}: {error}");
        assert_eq!(error.location().unwrap().line, line, "{text}: {error}");
    }
    let forced = TraceOptions::default().with_format(TraceFormat::RvHyper);
    assert!(read_with("t", "a,größe\n1,0", &forced).unwrap_err().message().contains("with_format` csv"));
}

#[test]
fn unknown_values_can_be_given_one_with_a_note() {
    let log =
        read_with("t.csv", "a,größe,d\nz,0,xx\n", &TraceOptions::default().with_unknown_as(true)).unwrap();
    assert_eq!(steps(&log), [[13]]);
    assert!(log.notes[0].contains("`a` is `z`") && log.notes.len() == 1);
}

#[test]
fn a_file_may_hold_several_traces() {
    let by_run = TraceOptions::default().with_trace_column("run");
    for (log, second) in [
        (read("t.txt", "session start\na\n\nsession end\n\nprint stats\nsession start\ngröße\n"), "t.txt:2"),
        (read("t.csv", "Trace,a,größe,d\n#p,1,0,0\n#q,0,1,0\n#p,0,0,0"), "t.csv:#q"),
        (read_with("t.csv", "a,größe,d,run\n1,0,0,p\n0,0,0,p\n0,1,0,q", &by_run).unwrap(), "t.csv:q"),
    ] {
        assert_eq!(steps(&log), [vec![1, 0], vec![2]]);
        assert!(log.names[1].ends_with(second));
    }
    assert!(read_with("t.csv", "a,größe,d\n", &by_run).unwrap_err().message().contains("`run`"));
}

#[test]
fn nested_json_objects_are_scopes() {
    let (vocabulary, options) =
        (Vocabulary::new(&["top.u.q", "r"].into_iter().collect()), TraceOptions::default());
    let text = br#"{"top": {"u": {"q": true}, "r": 1}, "r": 0, "trace": 7}"#;
    let mut reader = TraceReader::new(&text[..], &vocabulary, &options, &Limits::default()).unwrap();
    assert_eq!(reader.next_event().unwrap(), Some(Event::Start(Some("7"))));
    assert_eq!(reader.next_event().unwrap(), Some(Event::Step(&[1])));
}

#[test]
fn a_live_stream_has_sessions_and_commands() {
    let got = events(
        "\nprint aps\r\nsession start\na\n\n;\nSession End\nsession start\nquit\na\n",
        &TraceOptions::default(),
    );
    assert_eq!(
        got.unwrap(),
        ["Command(Propositions)", "Start(None)", "1", "0", "0", "End", "Start(None)", "End"]
    );
    assert_eq!(events("", &TraceOptions::default()).unwrap(), [""; 0]);
    assert!(events("a\n", &TraceOptions::default()).unwrap_err().message().contains("session start"));

    let csv = TraceOptions::default().with_format(TraceFormat::Csv);
    let error = events("trace,a,größe,d\np,0,0,0\nq,0,0,0\np,0,0,0\n", &csv).unwrap_err();
    assert!(error.to_string().starts_with("line 4: the trace `p` goes on"), "{error}");
}

#[test]
fn a_folder_is_read_in_order_however_many_files_it_has() {
    let folder = tempfile::tempdir().unwrap();
    let (paths, options) = ([folder.path().to_owned()], TraceOptions::default());
    let read = |limits: &Limits| read_traces(&paths, &propositions(), &options, limits);
    assert!(read(&Limits::default()).unwrap_err().message().contains("holds no traces"));

    for number in 0..1500 {
        fs::write(folder.path().join(format!("run{number}.tr")), "a\n".repeat(number % 7)).unwrap();
    }
    fs::write(folder.path().join("spec.hltl"), "forall x. G a_x").unwrap();
    let log = read(&Limits::default()).unwrap();
    assert!(log.set.traces().iter().map(Trace::len).eq((0..1500).map(|number| number % 7)));
    assert!(log.notes[0].ends_with("spec.hltl"), "{:?}", log.notes);
    let error = read(&Limits::default().with(Limit::Memory, 100_000)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::Memory));
}

#[test]
fn a_missing_file_is_named() {
    let error = read_traces(["no/such.tr"], &propositions(), &TraceOptions::default(), &Limits::default());
    assert!(error.unwrap_err().message().starts_with("cannot read no/such.tr"));
}

#[test]
fn unused_names_may_have_brackets_and_blanks() {
    let log = read("t.tr", "session start\nd[7],a[3],addr<3>;top.u1.a\n;\ne, end\n\"the end\"\na,e;d[0]");
    assert_eq!(steps(&log), [[0, 0, 0, 0, 5]]);
}

#[test]
fn rows_that_are_missing_or_empty_get_a_note() {
    assert!(read("t.csv", "a,größe,d\n").notes[0].contains("no steps"));
    let log = read("t.csv", "a,größe,d\n1,0,0\n,,\n0,1,0");
    assert!(steps(&log) == [[1, 2]] && log.notes[0].contains("line 3: an empty row"));
    assert!(read("t.csv", "trace,a,größe,d\np,1,0,0\n,,,\nq,0,1,0\n,,,").notes.is_empty());
}

#[test]
fn an_ascending_heading_is_read_as_in_verilog() {
    for (heading, step) in [("d[0:1]", 8), ("d[1:0]", 4), ("d[0..1]", 4)] {
        assert_eq!(steps(&read("t.csv", format!("a,größe,{heading}\n0,0,1"))), [[step]], "{heading}");
    }
}
