//! Other programs as child processes: ABC, Yosys and teachers. None of them outlives its owner.
//!
//! Use this crate through the `ksafe` crate.

mod path;
mod process;
mod shell;
mod tie;

pub use path::{find_program, on_the_path};
pub use process::{PATIENCE, Process, Stream};
pub use shell::in_shell;
