//! Compiles and compares policies over 2,048 propositions.

use ksafe::{Limits, Spec};

fn main() -> ksafe::Result<()> {
    let policy = |inputs: usize| {
        Spec::parse(&format!(
            "forall x, y. o[0..1023]_x = o[0..1023]_y W i[0..{0}]_x != i[0..{0}]_y",
            inputs - 1
        ))
    };
    let (all_public, one_secret, limits) = (policy(1024)?, policy(1023)?, Limits::default());
    print!("{}", all_public.compile(&limits)?);

    assert!(one_secret.implies(&all_public, &limits)?.holds());
    let converse = all_public.implies(&one_secret, &limits)?;
    if let Some(traces) = converse.witness() {
        println!("\nThese traces leak the last input, which only the first policy allows:\n\n{traces}");
    }
    assert!(!converse.holds());
    Ok(())
}
