use std::time::Duration;

use ksafe::{Cancel, ErrorKind, Format, Limit, Limits, Spec};

use crate::families;
use crate::support::{compile, limits, spec};

#[test]
fn a_limit_is_an_error_after_which_work_goes_on() {
    let spec = spec(&families::history(7));
    let tight = [
        (Limit::States, limits().with(Limit::States, 1000)),
        (Limit::Nodes, limits().with(Limit::Nodes, 1000)),
        (Limit::Nodes, limits().with(Limit::Nodes, 1)),
        (Limit::Time, limits().with_time(Duration::ZERO)),
        (Limit::Quantifiers, limits().with(Limit::Quantifiers, 1)),
    ];
    for (limit, limits) in tight {
        let error = spec.compile(&limits).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(limit));
        assert!(error.message().contains(&format!("Limit::{limit:?}")));
        assert_eq!(spec.compile(&Limits::default()).unwrap().state_count(), 2188);
    }
}

#[test]
fn a_guard_that_is_large_in_every_order_meets_the_node_limit() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let clauses =
        (0..300).map(|_| format!("(p{}_x | !p{}_x | p{}_x)", rng.u8(..150), rng.u8(..150), rng.u8(..150)));
    let error = spec(&format!("forall x. G{}", families::all(clauses)))
        .compile(&limits().with(Limit::Nodes, 20_000))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::Nodes));
}

#[test]
fn another_thread_can_cancel() {
    let (cancel, (started, has_started)) = (Cancel::new(), std::sync::mpsc::channel());
    let limits = limits().with_cancel(cancel.clone()).with_progress(move |_| started.send(()).unwrap_or(()));
    let work = std::thread::spawn(move || spec(&families::history(40)).compile(&limits));
    has_started.recv().unwrap();
    cancel.cancel();
    assert_eq!(work.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn deep_and_wide_formulas_fit_a_small_stack() {
    let nested = |open: &dyn Fn(usize) -> String, depth: usize| {
        format!("forall x, y. {}z_x{}", (0..depth).map(open).collect::<String>(), ")".repeat(depth))
    };
    let cases = [
        (nested(&|j| format!("(a{j}_x & "), 30_000), 3),
        (nested(&|j| format!("(a{j}_x {} ", ["&", "|"][j % 2]), 20_000), 3),
        (nested(&|_| "X(".to_owned(), 20_000), 20_003),
        (nested(&|_| "G(!!".to_owned(), 2_000), 2),
        (families::noninterference(10_000), 3),
    ];
    let work = move || {
        for (text, states) in &cases {
            assert_eq!(compile(text).state_count(), *states);
        }
        let (wide, limits) = (compile(&cases[4].0), limits());
        assert!(wide.write(Format::Hoa, std::io::sink(), &limits).is_ok());
        assert_eq!(wide.to_string().parse::<ksafe::Automaton>().unwrap(), wide);
        assert!(spec(&cases[4].0).implies(&Spec::from(wide), &limits).unwrap().holds());
        assert!(!spec(&cases[1].0).implies(&spec(&cases[0].0), &limits).unwrap().holds());
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}
