//! The `ksafe` program.

fn main() {}
