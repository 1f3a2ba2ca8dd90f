//! Short ways to pose and solve a problem, and to find the tools that some tests need.

use ksafe::check::{CheckOptions, Engine, Problem, Verdict};
use ksafe::{Circuit, Limits, Result};

pub fn problem(spec: &str, circuit: impl Into<Vec<u8>>) -> Result<Problem> {
    let limits = Limits::default();
    let formula = ksafe_parser::parse_formula(spec, &Default::default(), &limits)?.formula;
    Problem::new(&formula, &Circuit::from_bytes(circuit, &limits)?, &limits)
}

pub fn emitted(spec: &str, circuit: impl Into<Vec<u8>>) -> Vec<u8> {
    let mut bytes = Vec::new();
    problem(spec, circuit).unwrap().write_aiger(&mut bytes).unwrap();
    bytes
}

pub fn holds(spec: &str, circuit: &str) -> bool {
    let options = CheckOptions::default().with_engine(Engine::Builtin);
    let verdict = problem(spec, circuit).unwrap().solve(&options, &Limits::default()).unwrap().verdict();
    assert_ne!(verdict, Verdict::Undecided);
    verdict == Verdict::Holds
}
