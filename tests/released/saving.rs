//! Files of release 0.1.0 keep loading, and are still what is written.

use std::collections::HashSet;

use crate::common::*;
use ksafe::{Automaton, Circuit, ErrorKind, Format, ParseOptions, Spec};

fn written(automaton: &Automaton, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    automaton.write(format, &mut bytes, &limits()).unwrap();
    bytes
}

#[test]
fn stored_automata() -> Outcome {
    let index = std::fs::read_to_string("tests/released/stored/index.tsv")?;
    assert!(index.lines().count() > 8);
    for row in index.lines().skip(1) {
        let [file, formula, fingerprint] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let (path, compiled) = (format!("tests/released/stored/{file}"), policy(formula));
        assert_eq!(compiled.fingerprint(&limits())?, fingerprint, "{file}");
        let format = match file.rsplit('.').next() {
            Some("txt") => Format::Text,
            Some("json") => Format::Json,
            _ => continue,
        };
        let text = std::fs::read_to_string(&path)?;
        assert_eq!(Automaton::load(&text, &limits())?, compiled, "{file}");
        assert_eq!(
            Spec::from_file(&path, &ParseOptions::default(), &limits())?.compile(&limits())?,
            compiled,
            "{file}"
        );
        assert_eq!(String::from_utf8(written(&compiled, format))?, text, "{file}");
    }
    Ok(())
}

#[test]
fn round_trips() -> Outcome {
    let automaton = policy(NONINTERFERENCE);
    let (text, hoa) = (automaton.to_text(&limits())?, String::from_utf8(written(&automaton, Format::Hoa))?);
    let copies = [
        text.parse()?,
        automaton.to_string().parse()?,
        serde_json::from_str(&serde_json::to_string(&automaton)?)?,
        serde_json::from_value(serde_json::to_value(&automaton)?)?,
        Spec::parse_with(&hoa, &ParseOptions::default().with_finite_hoa(true), &limits())?
            .compile(&limits())?,
        Spec::from(automaton.with_arity(3, &limits())?).compile(&limits())?,
        policy(&hoa),
    ];
    assert_eq!(HashSet::from(copies), HashSet::from([automaton.clone()]));
    assert_eq!(kind(Automaton::load(&text.replacen("!=", "=", 1), &limits())), Some(ErrorKind::Input));
    for format in
        [Format::default(), Format::Fingerprint, Format::Dot, Format::Svg, Format::Smv, Format::Verilog]
    {
        assert!(Format::ALL.contains(&format) && format.to_string().parse::<Format>()? == format);
        assert!(!written(&automaton, format).is_empty());
    }
    let monitor = Circuit::from_bytes(written(&automaton, Format::Aiger), &limits())?;
    assert_eq!(monitor.inputs().collect::<HashSet<_>>(), ["i_0", "i_1", "o_0", "o_1"].into());
    assert!(monitor.outputs().eq(["violation"]));
    Ok(())
}
