//! Learning from teachers that answer equivalence queries.

use ksafe::learn::{Algorithm, Assurance, Learner, PersonTeacher, Teacher, Verdict};
use ksafe::{ErrorKind, Spec, Trace, TraceSet};

use crate::support::{JOINT, PIGEON, compile, limits, random};
use crate::teachers::{PAPER, Scripted, exact, learn, noninterference};

#[test]
fn random_properties_are_learned_to_the_byte_within_the_bound() {
    let mut rng = fastrand::Rng::with_seed(5);
    let fixed = [JOINT, PIGEON, "forall x. true", "forall x. false", "forall x. G(a_x -> X false)"];
    for text in fixed.map(String::from).into_iter().chain((0..200).map(|_| random::formula(&mut rng, true))) {
        let wanted = compile(&text);
        for &algorithm in Algorithm::ALL {
            let learned = learn(algorithm, &mut exact(&text)).unwrap();
            assert_eq!(learned.automaton().to_string(), wanted.to_string(), "{algorithm}: {text}");
            assert_eq!(learned.assurance(), Assurance::Confirmed);
            let queries = learned.stats().equivalence_queries as usize;
            assert!(
                algorithm != Algorithm::Table || queries < wanted.state_count() + wanted.arity(),
                "{text}"
            );
        }
    }
}

#[test]
fn the_same_is_learned_with_each_shortcut_off() {
    let mut rng = fastrand::Rng::with_seed(8);
    let random = (0..40).map(|_| random::formula(&mut rng, true));
    for text in random.chain([JOINT.into(), PIGEON.into(), noninterference(8)]) {
        let for_diagrams = ["learn-rules", "gallop", "reorder-counterexamples", "keep-counterexamples"];
        for name in for_diagrams {
            let limits = limits().without("learn-rules".parse().unwrap()).without(name.parse().unwrap());
            let learned = Learner::default().learn(&mut exact(&text), &limits);
            assert_eq!(*learned.unwrap().automaton(), compile(&text), "without {name}: {text}");
        }
    }
}

/// Raising the arity costs a query, and need not add a state.
#[test]
fn the_table_learner_can_take_more_equivalence_queries_than_states() {
    let same = |a, b| format!("((p_{a} <-> p_{b}) & (q_{a} <-> q_{b}))");
    let two_values = [same("x", "y"), same("y", "z"), same("x", "z")].join(" | ");
    let text = format!("forall x, y, z. G((p_x & q_x) -> (p_y | q_y)) & G({two_values})");
    let learned = learn(Algorithm::Table, &mut exact(&text)).unwrap();
    assert_eq!((learned.automaton().state_count(), learned.automaton().arity()), (2, 3));
    assert_eq!(learned.stats().equivalence_queries, 3);
}

#[test]
fn the_papers_example_passes_through_its_automaton_of_arity_one() {
    let mut hypotheses = Vec::new();
    let learner = Learner::default().with_algorithm(Algorithm::Table);
    let learned = learner.learn_explained(&mut exact(PAPER), &limits(), |round| {
        hypotheses.push(round.hypothesis().to_dfa(&limits())?);
        Ok(())
    });
    let wanted = compile(PAPER);
    assert_eq!(*learned.unwrap().automaton(), wanted);
    let outline: Vec<_> = hypotheses.iter().map(|dfa| (dfa.arity(), dfa.state_count())).collect();
    assert_eq!(outline, [(1, 2), (1, 3), (2, 3)]);
    let lower = wanted.with_arity(1, &limits()).unwrap();
    assert_eq!(hypotheses[1].shortest_difference(lower.dfa(), &limits()).unwrap(), None);
}

#[test]
fn pigeon_with_three_quantifiers_never_leaves_arity_two() {
    let text =
        PIGEON.replace("x, y.", "x, y, z.") + " & G(!((p_z <-> p_y) & (q_z <-> q_y)) -> X !(a_z <-> a_y))";
    for &algorithm in Algorithm::ALL {
        let learner = Learner::default().with_algorithm(algorithm);
        let learned = learner.learn_explained(&mut exact(&text), &limits(), |round| {
            assert!(round.hypothesis().arity() <= 2);
            Ok(())
        });
        assert_eq!(*learned.unwrap().automaton(), compile(PIGEON));
    }
}

fn three_pigeons() -> TraceSet {
    TraceSet::from_names([[vec![]], [vec!["p"]], [vec!["q"]]])
}

#[test]
fn a_counterexample_that_is_too_wide_and_cannot_shrink_still_ends_at_the_minimal_arity() {
    assert_eq!(exact(PIGEON).membership(&[three_pigeons()], &limits()).unwrap(), [true]);
    for &algorithm in Algorithm::ALL {
        let mut teacher = Scripted::new(PIGEON, |exact, hypothesis| match hypothesis.arity() {
            3 => exact.equivalence(hypothesis, &limits()).unwrap(),
            _ => Verdict::Counterexample(three_pigeons()),
        });
        assert_eq!(
            learn(algorithm, &mut teacher).unwrap().automaton().to_string(),
            compile(PIGEON).to_string()
        );
    }
}

/// The teacher compares properties and not languages, so `isComplete` has work to do.
#[test]
fn padded_counterexamples_and_early_approval_change_nothing() {
    let mut rng = fastrand::Rng::with_seed(6);
    for text in (0..60).map(|_| random::formula(&mut rng, true)) {
        for &algorithm in Algorithm::ALL {
            let wanted = compile(&text);
            let mut teacher = Scripted::new(&text, move |exact, hypothesis| {
                let property = Spec::from(hypothesis.to_dfa(&limits()).unwrap()).compile(&limits()).unwrap();
                match exact.equivalence(hypothesis, &limits()).unwrap() {
                    Verdict::Counterexample(set) if property != wanted => {
                        let mut traces: Vec<Trace> = [set.traces(), set.traces()].concat();
                        traces.iter_mut().for_each(|trace| trace.push(&[]));
                        let padded = TraceSet::new(set.propositions().clone(), traces);
                        let is_caught = Spec::from(property).membership(&padded, &limits()).unwrap().is_bad();
                        Verdict::Counterexample(if is_caught { set } else { padded })
                    }
                    _ => Verdict::Equivalent,
                }
            });
            let learned = learn(algorithm, &mut teacher).unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!(*learned.automaton(), compile(&text), "{text}");
        }
    }
}

#[test]
fn nothing_is_asked_that_follows_from_earlier_answers() {
    let is_below = |low: &TraceSet, high: &TraceSet| {
        low.traces().iter().all(|short| high.traces().iter().any(|long| long.starts_with(short)))
    };
    for &algorithm in Algorithm::ALL {
        let mut teacher = Scripted::honest(JOINT);
        let stats = learn(algorithm, &mut teacher).unwrap().stats();
        assert_eq!(stats.membership_queries as usize, teacher.answers.len());
        for (number, (set, _)) in teacher.answers.iter().enumerate() {
            assert!(set.traces().is_sorted_by(|a, b| a < b), "{set}");
            for (earlier, bad) in &teacher.answers[..number] {
                assert!(
                    !if *bad { is_below(earlier, set) } else { is_below(set, earlier) },
                    "{earlier}\n{set}"
                );
            }
        }
    }
}

#[test]
fn queries_grow_with_the_width_and_not_with_the_alphabet() {
    let wires = |width: usize| {
        let wire = |j| format!("((i{j}_x <-> i{j}_y) -> (o{j}_x <-> o{j}_y))");
        format!("forall x, y. G({})", (0..width).map(wire).collect::<Vec<_>>().join(" & "))
    };
    for width in [16, 70] {
        for text in [noninterference(width), wires(width)] {
            let learned = learn(Algorithm::Symbolic, &mut exact(&text)).unwrap();
            assert_eq!(*learned.automaton(), compile(&text));
            assert!(learned.stats().membership_queries <= 40 * width as u64, "{:?}", learned.stats());
        }
    }
}

#[test]
fn the_table_learner_refuses_a_wide_alphabet_and_names_the_other() {
    for width in [5, 16] {
        let error = learn(Algorithm::Table, &mut exact(&noninterference(width))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(error.message().contains("use the symbolic learner"), "{error}");
    }
}

#[test]
fn the_counts_are_the_same_on_any_number_of_threads() {
    let stats = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| learn(Algorithm::Table, &mut exact(&noninterference(3))).unwrap().stats())
    };
    assert_eq!(stats(1), stats(3));
}

#[test]
fn a_person_sees_traces_side_by_side_and_may_mistype() {
    let typed = "maybe\nn\na\nb\n-; a\n-\n\ny\nn\nn\ny\ny\n";
    let mut screen = Vec::new();
    let mut teacher = PersonTeacher::new(["a"], typed.as_bytes(), &mut screen).unwrap();
    let learned = learn(Algorithm::Symbolic, &mut teacher);
    let screen = String::from_utf8(screen).unwrap();
    let learned = learned.unwrap_or_else(|error| panic!("{error}\n{screen}"));
    assert_eq!(*learned.automaton(), compile("forall x, y. G(a_x <-> a_y)"));
    for part in ["trace 1  trace 2", "Please answer", "\"b\" is not one of", "number of steps must be 1"] {
        assert!(screen.contains(part), "{part} is not in {screen}");
    }
}
