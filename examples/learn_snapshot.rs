//! Learns the policy that a piece of code enforces, and pins it in a snapshot as a formula. A change to the
//! code that changes the policy then fails the test, with an account of the difference.
//!
//! `cargo run --example learn_snapshot` prints the policy; `cargo test --features insta` compares it.

use ksafe::learn::{ClosureTeacher, Learned, Learner};
use ksafe::{Limits, Result, TraceSet};

const KEY_BITS: usize = 4;

/// The code under test: a checker for runs of a cache, which looks at so many bits of the key.
fn objects(runs: &TraceSet, key_bits: usize) -> bool {
    let key = |run, step| (0..key_bits).map(move |bit| runs.holds(run, step, &format!("key{bit}")));
    let hit = |run, step| runs.holds(run, step, "hit");
    let clash = |a, b, step: usize| hit(a, step) != hit(b, step) && key(a, step - 1).eq(key(b, step - 1));
    let is_faulty = |a, step: usize| {
        runs.holds(a, step - 1, "flush") && hit(a, step) || (0..a).any(|b| clash(a, b, step))
    };
    (1..runs.step_count()).any(|step| (0..runs.traces().len()).any(|a| is_faulty(a, step)))
}

fn learn(key_bits: usize) -> Result<Learned> {
    let names = (0..KEY_BITS).map(|bit| format!("key{bit}")).chain(["flush".to_owned(), "hit".to_owned()]);
    let mut teacher = ClosureTeacher::new(names, |runs: &TraceSet| objects(runs, key_bits));
    Learner::default().learn(&mut teacher, &Limits::default())
}

fn main() -> Result<()> {
    let learned = learn(KEY_BITS)?;
    print!("{}", learned.automaton().to_formula(&Limits::default())?);
    println!("{:?} after {} queries", learned.assurance(), learned.stats().membership_queries);
    Ok(())
}

#[cfg(feature = "insta")]
#[test]
fn cache_policy() -> Result<()> {
    let policy = learn(KEY_BITS)?;
    insta::with_settings!({prepend_module_to_snapshot => false}, {
        ksafe::assert_policy_snapshot!(policy.automaton());
    });
    Ok(())
}

/// The account that the test above prints when the checker forgets a bit of the key.
#[test]
fn a_forgotten_bit_is_reported() -> Result<()> {
    let stored = ksafe::Spec::parse(include_str!("snapshots/cache_policy.snap"))?;
    let changed = learn(KEY_BITS - 1)?.automaton().clone().into();
    let report = stored.difference(&changed, &Limits::default())?.to_string();
    println!("{report}");
    // First come two traces whose keys differ only in that bit, and then this.
    insta::assert_snapshot!(&report[report.find("B is").unwrap_or(0)..], @r"
    B is stronger: it implies A

    only in A:
      - hit_2: G(key{0..3}_x = key{0..3}_y -> X(hit_x = hit_y))  (follows from B)

    only in B:
      + hit_2: G(key{0..2}_x = key{0..2}_y -> X(hit_x = hit_y))
    ");
    Ok(())
}
