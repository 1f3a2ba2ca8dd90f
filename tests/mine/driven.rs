//! Systems that the miner runs itself.

use fastrand::Rng;
use ksafe::check::{CheckOptions, Problem};
use ksafe::mine::{Driving, MinedPolicy, Miner};
use ksafe::{Circuit, Limits, TraceSet};

use crate::devices::{Device, Ports, answer, as_set, bit_name, sketch};

const PORTS: &Ports = &[("a", 48), ("b", 48), ("key", 32), ("en", 1), ("o", 48)];

fn drive(device: Device, driving: &Driving) -> MinedPolicy {
    let mut rng = Rng::with_seed(1);
    let system = |stimuli: &TraceSet| {
        let run = |trace| {
            let value = |step, port: (&str, u32)| {
                (0..port.1)
                    .map(|bit| u64::from(stimuli.holds(trace, step, &bit_name(port, bit))) << bit)
                    .sum()
            };
            let inputs = (0..stimuli.step_count())
                .map(|step| PORTS[..4].iter().map(|&port| value(step, port)).collect());
            answer(PORTS, inputs, device, &mut rng)
        };
        Ok(as_set(PORTS, &(0..stimuli.traces().len()).map(run).collect()))
    };
    let miner = Miner::new(["a[47:0]", "b[47:0]", "key[31:0]", "en"], ["o"]).with_window(3);
    miner.mine_system(system, &driving.clone().with_runs(200).with_steps(10), &Limits::default()).unwrap()
}

#[test]
fn wide_inputs_are_made_to_collide() {
    let cases: [(Device, &str); 4] = [
        (|m| m.ago("a", 2).wrapping_mul(3) + m.now("b"), "G(Z[2](a) & b -> o)"),
        (|m| u64::from(m.now("a") == m.now("b")), "G(a & b -> o)"),
        (
            |m| if m.ago("en", 1) == 1 { m.ago("a", 1) } else { m.ago("o", 1) },
            "G(Z(en_x & en_y & a) -> o); G(Z(!en_x & !en_y & o) -> o)",
        ),
        // The key shows only for a corner value, which random words never have.
        (|m| if m.now("a") == 1 { m.now("key") } else { m.now("a") }, "G(a & key -> o)"),
    ];
    for (seed, (device, rules)) in (0..).zip(cases) {
        assert_eq!(sketch(&drive(device, &Driving::default().with_seed(seed))), rules);
    }
}

#[test]
fn a_system_must_answer_each_run() {
    let silent = |_: &TraceSet| Ok(TraceSet::from_names([[["o"]]]));
    let error =
        Miner::new(["a"], ["o"]).mine_system(silent, &Driving::default(), &Limits::default()).unwrap_err();
    assert_eq!(error.message(), "the system got 512 runs, but answered with 1");
}

#[test]
fn the_rules_of_a_circuit_can_be_proved_on_it() {
    // `q` has no start value, is cleared by `rst`, and else takes `d`. A constraint rules out `d & junk`.
    let text = "aag 6 3 1 1 2 0 1\n2\n4\n6\n8 10 8\n8\n13\n10 3 4\n12 4 6\ni0 rst\ni1 d\ni2 junk\no0 q\n";
    let limits = Limits::default();
    let (circuit, miner) = (Circuit::from_bytes(text, &limits).unwrap(), Miner::new([""; 0], [""; 0]));
    for (driving, first) in [
        (Driving::default(), "G(Y(rst & d) -> q)"),
        (Driving::default().with_reset("rst", true), "rst_x & rst_y -> G(Y(rst & d) -> q)"),
        (Driving::default().with_equal_start(true), "x =_{state()} y -> G(Z(rst & d) -> q)"),
    ] {
        let policy = miner.mine_circuit(&circuit, &driving, &limits).unwrap();
        assert_eq!(sketch(&policy).split("; ").next(), Some(first));
        let problem = Problem::new(&policy.spec(&limits).unwrap(), &circuit, &limits).unwrap();
        assert!(
            problem.solve(&CheckOptions::default(), &limits).unwrap().to_string().starts_with("holds"),
            "{policy}"
        );
    }
    let error = Miner::new(["q"], ["q"]).mine_circuit(&circuit, &Driving::default(), &limits).unwrap_err();
    assert!(error.message().contains("is not an input"), "{error}");
}
