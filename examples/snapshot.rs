//! Keeps a policy under review with insta.
//!
//! `cargo test --example snapshot` fails when the policy's meaning changes, and not when only its
//! spelling does. `ksafe equiv` on the `.snap` and `.snap.new` files then shows traces that tell the
//! old policy from the new.

const POLICY: &str = include_str!("noninterference.hltl");

fn main() -> ksafe::Result<()> {
    print!("{}", ksafe::compile(POLICY)?);
    Ok(())
}

#[test]
fn the_policy_means_what_it_meant() {
    insta::assert_snapshot!("policy", ksafe::compile(POLICY).unwrap());
}
