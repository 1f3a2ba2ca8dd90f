//! Learning from membership alone.

use ksafe::TraceSet;
use ksafe::learn::{Algorithm, Assurance, ClosureTeacher, Learner, Sampling};

use crate::support::{PIGEON, compile, limits, random};
use crate::teachers::{Scripted, learn, noninterference};

#[test]
fn sampling_reaches_equal_32_bit_inputs() {
    let names = || ["i", "o"].into_iter().flat_map(|bus| (0..32).map(move |bit| format!("{bus}{bit}")));
    let leaks = |set: &TraceSet| {
        let leak = |a: usize, b: usize| {
            let mut differences =
                set.traces()[a].steps().zip(set.traces()[b].steps()).map(|(x, y)| x[0] ^ y[0]);
            differences.find(|&bits| bits != 0).is_some_and(|bits| bits as u32 == 0)
        };
        (0..set.traces().len()).any(|a| (0..a).any(|b| leak(a, b)))
    };
    for seed in 0..3 {
        let learner = Learner::default().with_sampling(Sampling::default().with_seed(seed));
        let learned = learner.learn(&mut ClosureTeacher::new(names(), leaks), &limits()).unwrap();
        assert_eq!(*learned.automaton(), compile(&noninterference(32)));
        assert_eq!(learned.assurance(), Assurance::Sampled);
    }
}

#[test]
fn random_properties_are_found_by_sampling() {
    let mut rng = fastrand::Rng::with_seed(7);
    for text in (0..12).map(|_| random::formula(&mut rng, true)).chain([PIGEON.to_owned()]) {
        let learned = learn(Algorithm::Symbolic, &mut Scripted::without_equivalence(&text)).unwrap();
        assert_eq!(*learned.automaton(), compile(&text), "{text}");
    }
}

#[test]
fn a_checker_that_objects_late_gives_the_tight_automaton() {
    let two_steps_after_a = |set: &TraceSet| {
        (2..set.step_count()).any(|step| (0..set.traces().len()).any(|trace| set.holds(trace, step - 2, "a")))
    };
    for &algorithm in Algorithm::ALL {
        let learned = learn(algorithm, &mut ClosureTeacher::new(["a"], two_steps_after_a)).unwrap();
        assert_eq!(*learned.automaton(), compile("forall x. G !a_x"));
        let mut clock = ClosureTeacher::new([""; 0], |set: &TraceSet| set.step_count() >= 3);
        assert_eq!(*learn(algorithm, &mut clock).unwrap().automaton(), compile("forall x. false"));
    }
}
