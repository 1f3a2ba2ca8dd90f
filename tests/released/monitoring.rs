//! The monitor, and logs in each format.

use crate::common::*;
use ksafe::logs::{
    Command, Event, Log, TraceFormat, TraceOptions, TraceReader, Vocabulary, read_traces, read_traces_from,
};
use ksafe::{ErrorKind, Monitor, Violation};

#[test]
fn steps_and_sets() -> Outcome {
    let automaton = policy(NONINTERFERENCE);
    let mut monitor = Monitor::new(&automaton, &limits())?;
    assert!(monitor.add_traces(&set("i, i | -, -"))?.is_none());
    assert_eq!((monitor.trace_count(), monitor.step_count(), monitor.never_true()), (2, 4, vec!["o"]));
    assert!(
        monitor.start_trace()?.is_none() && monitor.step_by_names(["i"])?.is_none() && monitor.memory() > 0
    );
    let step = monitor.propositions().step(["i", "o"]);
    let found: Violation = monitor.step(&step)?.unwrap().clone();
    assert_eq!((found.traces(), found.position(), found.witness()), (&[0, 2][..], 2, &set("i, i | i, i o")));
    assert_eq!(monitor.violation(), Some(&found));
    for pair in all_pairs(2) {
        assert_eq!(Monitor::new(&automaton, &limits())?.add_traces(&pair)?.is_some(), leaks(&pair), "{pair}");
    }
    Ok(())
}

#[test]
fn logs() -> Outcome {
    let (automaton, plain, folder) = (policy(NONINTERFERENCE), TraceOptions::default(), tempfile::tempdir()?);
    let read = |text: &str, options: &TraceOptions| {
        read_traces_from(text.as_bytes(), "log", automaton.propositions(), options, &limits())
    };
    let vcd = "$scope module t $end $var wire 1 c clk $end $var wire 1 a i $end $var wire 1 b o $end $upscope $end\n\
               $enddefinitions $end\n#0\n1c\n1a\n0b\n#1\n0c\n#2\n1c\n0a\n1b\n#3\n0c\n";
    for (format, options, text) in [
        (TraceFormat::RvHyper, plain.clone(), "i;\n;o\n"),
        (
            TraceFormat::Csv,
            plain.clone().with_trace_column("run").with_unknown_as(true),
            "run,i,o\nr,1,0\nr,0,x\n",
        ),
        (TraceFormat::JsonLines, plain.clone(), "{\"i\":true,\"o\":0}\n[\"o\"]\n"),
        (TraceFormat::Vcd, plain.clone().with_clock("clk").with_falling_edge(true), vcd),
    ] {
        assert_eq!(read(text, &options.with_format(format))?.set, set("i, o"), "{format}");
        assert!(TraceFormat::ALL.contains(&format) && format.to_string().parse::<TraceFormat>()? == format);
    }
    let error = read("i,o\n1,0\n1,x\n", &plain).unwrap_err();
    assert_eq!(
        (error.kind(), error.file(), error.location().map(|at| at.line)),
        (ErrorKind::Input, Some("log"), Some(3))
    );

    std::fs::write(folder.path().join("run10.tr"), "i;\n")?;
    std::fs::write(folder.path().join("run2.tr"), "i;o\n")?;
    let Log { set: traces, names, notes, .. } =
        read_traces([folder.path()], automaton.propositions(), &plain, &limits())?;
    assert!(traces == set("i o | i") && names[0].ends_with("run2.tr") && notes.is_empty());
    Ok(())
}

#[test]
fn stream() -> Outcome {
    let mut monitor = Monitor::new(&policy(NONINTERFERENCE), &limits())?;
    let (vocabulary, options, mut commands) =
        (Vocabulary::new(monitor.propositions()), TraceOptions::default(), Vec::new());
    let text = "session start\ni;o\nsession end\nprint stats\nprint aps\nprint help\nprint specification\nsession start\ni;\nexit\n";
    let mut reader = TraceReader::new(text.as_bytes(), &vocabulary, &options, &limits())?;
    while let Some(event) = reader.next_event()? {
        match event {
            Event::Start(_) => drop(monitor.start_trace()?),
            Event::Step(step) => drop(monitor.step(step)?),
            Event::End => drop(monitor.end_trace()?),
            Event::Command(command) => commands.push(command),
            _ => {}
        }
    }
    assert_eq!(commands, [Command::Statistics, Command::Propositions, Command::Help, Command::Specification]);
    assert_eq!((monitor.violation().unwrap().traces(), reader.notes().count()), (&[0, 1][..], 0));
    assert!(reader.finish().is_empty());
    Ok(())
}
