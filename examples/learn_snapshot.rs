//! Learns the policy that a piece of code enforces, and pins it in a snapshot. A change to the code
//! that changes the policy then fails the test, with the difference in readable form.
//!
//! `cargo run --example learn_snapshot` prints the policy; `cargo test` compares it.

use ksafe::learn::{ClosureTeacher, Learned, Learner};
use ksafe::{Limits, Result, TraceSet};

const KEY_BITS: usize = 4;

/// The code under test: two runs that look up one key must agree on `hit` a step later.
fn objects(runs: &TraceSet) -> bool {
    let key = |run, step| (0..KEY_BITS).map(move |bit| runs.holds(run, step, &format!("key{bit}")));
    let clash = |a, b, step: usize| {
        runs.holds(a, step, "hit") != runs.holds(b, step, "hit") && key(a, step - 1).eq(key(b, step - 1))
    };
    (1..runs.step_count()).any(|step| (0..runs.traces().len()).any(|a| (0..a).any(|b| clash(a, b, step))))
}

fn learn() -> Result<Learned> {
    let names = (0..KEY_BITS).map(|bit| format!("key{bit}")).chain(["hit".to_owned()]);
    Learner::default().learn(&mut ClosureTeacher::new(names, objects), &Limits::default())
}

fn main() -> Result<()> {
    let learned = learn()?;
    println!("{}", learned.automaton());
    println!("{:?} after {} queries", learned.assurance(), learned.stats().membership_queries);
    Ok(())
}

#[test]
fn cache_policy() -> Result<()> {
    let policy = learn()?;
    insta::with_settings!({prepend_module_to_snapshot => false}, { insta::assert_snapshot!(policy.automaton()) });
    Ok(())
}
