use fastrand::Rng;
use ksafe::{ErrorKind, Format};

use crate::families;
use crate::snapshots::written;
use crate::support::{compile, limits, random, spec};

const HOSTILE: &str = r#"forall x. G("</text><b a='&amp;\"\\N_x" | "if[0]_x" | "a b#c_x" | "state_x")"#;

#[test]
fn hoa_reads_back_as_a_canonical_automaton() {
    for text in
        (0..100).map(|seed| random::formula(&mut Rng::with_seed(seed), true)).chain([HOSTILE.to_owned()])
    {
        let automaton = compile(&text);
        let read = spec(&written(&automaton, Format::Hoa));
        assert_eq!(read.compile(&limits()).unwrap(), automaton, "{text}");
        let found = read.inspect(&limits()).unwrap().unwrap();
        assert!(found.not_deterministic.is_none() && found.not_horizontally_tight.is_none(), "{text}");
        assert!(found.not_tight.is_none() && found.not_permutation_complete.is_none(), "{text}");
    }
}

#[test]
fn names_stay_text() {
    let automaton = compile(HOSTILE);
    assert_eq!(automaton.to_string().parse::<ksafe::Automaton>().unwrap(), automaton);
    let svg = written(&automaton, Format::Svg);
    assert!(svg.contains("&lt;/text&gt;&lt;b a='&amp;amp;") && !svg.contains("<b "), "{svg}");
    assert!(written(&automaton, Format::Dot).contains(r#"&amp;amp;\\\"\\\\N"#));
}

#[test]
fn every_form_shows_the_sink_and_the_violation() {
    let automaton = compile("forall x. G a_x");
    let marks = [
        (Format::Text, "states 2", "state 1 violated"),
        (Format::Json, "\"kind\": \"open\"", "\"kind\": \"violated\""),
        (Format::Hoa, "States: 2", "State: 1 \"violated\" {0}"),
        (Format::Dot, "states 2, sinks included", "1 violated"),
        (Format::Svg, "states 2, sinks included", "1 violated"),
    ];
    for (format, count, violation) in marks {
        let text = written(&automaton, format);
        assert!(text.contains(count) && text.contains(violation), "{text}");
    }
}

#[test]
fn wide_equalities_grow_linearly() {
    let [narrow, wide] = [256, 512].map(|bits| compile(&families::noninterference(bits)));
    for &format in Format::ALL {
        let [narrow, wide] = [&narrow, &wide].map(|automaton| {
            let mut bytes = Vec::new();
            automaton.write(format, &mut bytes, &limits()).map(|()| bytes.len()).unwrap()
        });
        assert!(wide < narrow * 23 / 10, "{format}: {narrow} and {wide}");
    }
}

#[test]
fn a_large_automaton_gets_a_message_and_no_picture() {
    for format in [Format::Dot, Format::Svg] {
        let mut bytes = Vec::new();
        let error = compile(&families::lanes(8)).write(format, &mut bytes, &limits()).unwrap_err();
        assert!(
            matches!(error.kind(), ErrorKind::Limit(_))
                && error.message().contains("257 states")
                && bytes.is_empty()
        );
    }
}

#[test]
fn a_monitor_of_one_state_has_a_variable_that_nusmv_can_assign() {
    for text in ["forall x. true", "forall x. false"] {
        assert!(written(&compile(text), Format::Smv).contains("state : 0..1;"));
    }
}

#[test]
fn every_wire_of_a_verilog_monitor_is_read() {
    for text in (0..100).map(|seed| random::formula(&mut Rng::with_seed(seed), true)) {
        let verilog = written(&compile(&text), Format::Verilog);
        let words: Vec<&str> = verilog.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        let wires = verilog.lines().filter_map(|line| line.split_once("wire ")).map(|(_, rest)| rest);
        for wire in wires.filter_map(|rest| rest.split([' ', ',']).find(|word| !word.starts_with('['))) {
            assert!(words.iter().filter(|&&word| word == wire).count() > 1, "{wire} in {verilog}");
        }
    }
}
