//! Checking circuits, with the engine that needs nothing installed.

use crate::common::*;
use ksafe::check::{CheckOptions, Ending, Engine, Problem, Verdict};
use ksafe::{Circuit, ErrorKind, Limit, ParseOptions, Spec};

/// `o` is `i & secret` of the step before.
const LEAKY: &str = "aag 4 2 1 1 1\n2\n4\n6 8\n6\n8 2 4\ni0 i\ni1 secret\nl0 r\no0 o\n";
/// `o` is `i` of the step before.
const SOUND: &str = "aag 3 2 1 1 0\n2\n4\n6 2\n6\ni0 i\ni1 secret\nl0 r\no0 o\n";

#[test]
fn verdicts_and_witnesses() -> Outcome {
    let (l, options, folder) =
        (&limits(), CheckOptions::default().with_engine(Engine::Builtin), tempfile::tempdir()?);
    std::fs::write(folder.path().join("sound.aag"), SOUND)?;
    let (leaky, sound) =
        (Circuit::from_bytes(LEAKY, l)?, Circuit::from_file(folder.path().join("sound.aag"), l)?);
    assert!(leaky.inputs().eq(["i", "secret"]) && leaky.latches().eq(["r"]) && leaky.outputs().eq(["o"]));
    let formula =
        Spec::parse_with(NONINTERFERENCE, &ParseOptions::default().with_signals(leaky.signals()), l)?;
    for property in [formula, policy(NONINTERFERENCE).into()] {
        assert_eq!(Problem::new(&property, &sound, l)?.solve(&options, l)?.verdict(), Verdict::Holds);
        let problem = Problem::new(&property, &leaky, l)?;
        let report = problem.solve(&options, l)?;
        assert_eq!(
            (report.verdict(), report.engine(), problem.copies()),
            (Verdict::Violated, Engine::Builtin, 2)
        );
        let (witness, mut vcd, mut binary, mut ascii) =
            (report.witness().unwrap(), Vec::new(), Vec::new(), Vec::new());
        assert!(
            leaks(witness.traces())
                && witness.ending() == Ending::Any
                && witness.all_signals().propositions().len() == 4
        );
        witness.write_vcd(&mut vcd)?;
        problem.write_aiger(&mut binary)?;
        problem.write_ascii_aiger(&mut ascii)?;
        assert!(
            !vcd.is_empty()
                && binary.starts_with(b"aig ")
                && Circuit::from_bytes(ascii, l)?.outputs().count() == 1
        );
        let shallow = problem.solve(&options, &limits().with(Limit::Depth, 1))?;
        if shallow.verdict() != Verdict::Violated {
            assert_eq!((shallow.verdict(), shallow.depth()), (Verdict::Undecided, Some(1)));
            assert_eq!(shallow.limit().unwrap().kind(), ErrorKind::Limit(Limit::Depth));
        }
        let absent = CheckOptions::default().with_engine(Engine::Abc).with_abc(folder.path().join("absent"));
        assert!(problem.solve(&absent, l).is_err());
    }
    let exists = Problem::new(&spec("exists x. G F o_x & G F !o_x"), &sound, l)?;
    let report = exists.solve(&options.with_any_witness(true), l)?;
    assert!(exists.is_existential() && report.verdict() == Verdict::Holds);
    assert!(matches!(report.witness().unwrap().ending(), Ending::Loop(_)));
    assert_eq!(kind(Problem::new(&spec(AGREE), &sound, l)), Some(ErrorKind::Input));
    Ok(())
}
