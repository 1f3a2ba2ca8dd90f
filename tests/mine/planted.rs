//! Devices whose rules are known, and logs that only seem to have some.

use fastrand::Rng;

use crate::devices::{Device, Moment, Ports, answer, mine, random_inputs, random_runs, sketch};

const PORTS: &Ports = &[("a", 8), ("b", 8), ("c", 3), ("en", 1), ("p", 1), ("q", 1), ("r", 1), ("o", 8)];

#[test]
fn planted_rules_are_found() {
    let cases: [(Device, &str); 13] = [
        (|m| m.ago("p", 3) ^ m.ago("q", 1) ^ m.now("r"), "G(Z[3](p) & Z(q) & r -> o)"),
        (|m| m.ago("a", 1) + m.ago("b", 1), "G(Z(a & b) -> o)"),
        (|m| m.now("p") + m.ago("p", 1) + m.ago("p", 2), "G(Z[2](p) & Z(p) & p -> o)"),
        (|m| (m.ago("o", 1) + m.now("c")) % 8, "G(Z(o) & c -> o)"),
        (
            |m| if m.ago("en", 1) == 1 { m.ago("a", 1) } else { m.ago("o", 1) },
            "G(Z(en_x & en_y & a) -> o); G(Z(!en_x & !en_y & o) -> o)",
        ),
        (
            |m| if m.now("en") == 1 { m.now("a") } else { m.ago("b", 2) },
            "G(en_x & en_y & a -> o); G(Z[2](b) & !en_x & !en_y -> o)",
        ),
        (|m| m.now("en") * m.now("a"), "G(a & en -> o); G(!en_x & !en_y -> o)"),
        (
            |m| if m.ago("en", 1) == 1 { m.ago("p", 1) ^ m.now("q") } else { m.rng.u64(..2) },
            "G(Y(en_x & en_y & p) & q -> o)",
        ),
        (
            |m| {
                (1..=m.step())
                    .rfold(0, |state, ago| (5 * state + m.ago("p", ago) + 3 * m.ago("q", ago) + 1) % 13)
                    % 2
            },
            "G(Z(H(p & q)) -> o)",
        ),
        (|m| m.ago("p", 7), "G(Z[4](H(p)) -> o)"),
        (|m| if m.step() < 2 { m.rng.u64(..) } else { m.ago("c", 2) }, "G(Y[2](c) -> o)"),
        (|m| if m.step() < 3 { m.rng.u64(..) } else { m.now("c") }, "G[3..](c -> o)"),
        (|m| m.step() as u64, "G(o)"),
    ];
    for (seed, (device, rules)) in (0..).zip(cases) {
        let policy = mine(PORTS, &random_runs(PORTS, device, 500, 16, &mut Rng::with_seed(seed)));
        assert_eq!(sketch(&policy), rules);
    }
}

#[test]
fn a_few_long_traces_are_evidence_too() {
    let ports = &[("p", 1), ("q", 1), ("r", 1), ("o", 1)];
    let values = random_runs(ports, |m| m.ago("p", 2) ^ m.now("q"), 2, 2000, &mut Rng::with_seed(1));
    assert_eq!(sketch(&mine(ports, &values)), "G(Y[2](p) & q -> o)");
}

#[test]
fn a_whole_truth_table_leaves_no_doubt() {
    let ports = &[("p", 1), ("q", 1), ("r", 1), ("o", 1)];
    let values = random_runs(ports, |m| m.now("p") ^ m.now("q"), 300, 1, &mut Rng::with_seed(1));
    assert_eq!(sketch(&mine(ports, &values)), "G(p & q -> o)");
}

#[test]
fn chance_explains_nothing() {
    let ports = &[("a", 6), ("key", 32), ("p", 1), ("q", 1), ("r", 1), ("o", 1)];
    let cases: [Device; 4] = [
        |m| m.rng.u64(..2),
        // Some inputs tell the few exceptions apart.
        |m| m.now("p") ^ u64::from(m.rng.usize(..400) == 0),
        |m| u64::from(m.rng.usize(..400) == 0),
        // True, but no two traces agree on the key.
        |m| m.ago("key", 1) % 3,
    ];
    for (case, seed) in (0..cases.len()).flat_map(|case| (0..3).map(move |seed| (case, seed))) {
        let policy = mine(ports, &random_runs(ports, cases[case], 150, 12, &mut Rng::with_seed(seed)));
        assert_eq!(
            (sketch(&policy), policy.unexplained().collect::<Vec<_>>()),
            (String::new(), vec!["o"]),
            "{case}"
        );
    }
}

/// Mines runs whose random inputs were changed.
fn mine_skewed(
    ports: &Ports,
    device: Device,
    skew: impl Fn(&mut Vec<Vec<u64>>, &[Vec<Vec<u64>>], &mut Rng),
) -> String {
    let (rng, mut all) = (&mut Rng::with_seed(1), Vec::new());
    for _ in 0..200 {
        let mut inputs = random_inputs(ports, 12, rng);
        skew(&mut inputs, &all, rng);
        all.push(inputs);
    }
    sketch(&mine(
        ports,
        &all.into_iter().map(|inputs| answer(ports, inputs.into_iter(), device, rng)).collect(),
    ))
}

#[test]
fn a_bus_that_agrees_only_when_idle_explains_nothing() {
    let rules = mine_skewed(
        &[("en", 1), ("data", 32), ("o", 4)],
        |m| m.now("en") * m.rng.u64(..16),
        |inputs, _, _| {
            inputs.iter_mut().for_each(|row| row[1] *= row[0]);
        },
    );
    assert_eq!(rules, "G(!en_x & !en_y -> o)");
}

#[test]
fn what_the_log_cannot_tell_apart_is_all_named() {
    let twins = mine_skewed(
        &[("a", 3), ("b", 3), ("p", 1), ("o", 3)],
        |m| m.now("b"),
        |inputs, _, _| {
            inputs.iter_mut().for_each(|row| row[1] = row[0]);
        },
    );
    assert_eq!(twins, "G(a & b -> o)");

    // The input agrees only in runs with a common beginning, so its last value must not get the credit.
    let device: Device =
        |m: &mut Moment<'_>| (1..=m.step()).map(|ago| m.ago("a", ago) * ago as u64).sum::<u64>() % 5;
    let prefixes = mine_skewed(&[("a", 40), ("o", 3)], device, |inputs, earlier, rng| {
        if let Some(other) = rng.choice(earlier) {
            let shared = rng.usize(..inputs.len());
            inputs[..shared].clone_from_slice(&other[..shared]);
        }
    });
    assert_eq!(prefixes, "G(Z(H(a)) -> o)");
}

#[test]
fn repeated_runs_show_only_that_the_device_is_deterministic() {
    let ports = &[("a", 16), ("b", 16), ("o", 1)];
    let rules = mine_skewed(
        ports,
        |m| (m.now("a") ^ m.ago("b", 1)) % 2,
        |inputs, earlier, _| {
            earlier.len().checked_sub(6).into_iter().for_each(|trace| inputs.clone_from(&earlier[trace]));
        },
    );
    assert_eq!(rules, "G(H(a & b) -> o)");
}
