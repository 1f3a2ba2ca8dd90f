//! Any bytes are a circuit that can be composed and written, or an error.
#![no_main]

use ksafe::check::Problem;
use ksafe::{Circuit, ErrorKind, Formula, Limits, Propositions, Quantifier, Term, Terms};
use ksafe_fuzz::limits;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let circuit = match Circuit::from_bytes(bytes, &limits()) {
        Ok(circuit) => circuit,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let names: Propositions = circuit.inputs().chain(circuit.latches()).chain(circuit.outputs()).collect();
    let mut terms = Terms::new();
    let atoms = names.iter().map(|(prop, _)| terms.add(Term::Atom(prop, 0))).collect();
    let all = terms.add(Term::And(atoms));
    let body = terms.add(Term::Finally(all));
    let formula = Formula::new(Quantifier::Forall, vec!["x".into()], names, terms, body).unwrap();
    match Problem::new(&formula.into(), &circuit, &limits()) {
        Ok(problem) => {
            let mut written = Vec::new();
            problem.write_aiger(&mut written).unwrap();
            Circuit::from_bytes(written, &Limits::default()).unwrap();
        }
        Err(error) => assert!(matches!(error.kind(), ErrorKind::Limit(_)), "{error}"),
    }
});
