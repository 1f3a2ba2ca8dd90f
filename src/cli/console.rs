//! Standard error: notes, warnings, errors and progress. Colour and progress need a terminal.

use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar};
use ksafe::{Limits, Progress};

/// Work that ends sooner shows no progress.
const QUIET: Duration = Duration::from_millis(400);

static SPINNER: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Makes long work under these limits show a spinner.
pub fn with_progress(limits: Limits) -> Limits {
    if !stderr().is_terminal() {
        return limits;
    }
    let start = Instant::now();
    limits.with_progress(move |Progress { counted, count, .. }| {
        if let (true, Ok(mut spinner)) = (start.elapsed() > QUIET, SPINNER.lock()) {
            let message = format!("{} {counted}, {} s", HumanCount(count), start.elapsed().as_secs());
            spinner.get_or_insert_with(ProgressBar::new_spinner).set_message(message);
            spinner.iter().for_each(ProgressBar::tick);
        }
    })
}

/// Makes work under these limits tell its choices, each with the time since the start.
pub fn with_commentary(limits: Limits) -> Limits {
    let start = Instant::now();
    limits.with_commentary(move |line| say(&format!("{:7.3} s", start.elapsed().as_secs_f64()), 90, line))
}

/// Takes the spinner off the screen, before anything else is printed.
pub fn clear_progress() {
    if let Some(spinner) = SPINNER.lock().ok().and_then(|mut spinner| spinner.take()) {
        spinner.finish_and_clear();
    }
}

fn say(label: &str, colour: u8, message: impl Display) {
    clear_progress();
    let coloured =
        stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let line = if coloured {
        format!("\x1b[1;{colour}m{label}:\x1b[0m {message}\n")
    } else {
        format!("{label}: {message}\n")
    };
    // If standard error is gone, there is nobody left to tell.
    let _ = stderr().write_all(line.as_bytes());
}

pub fn note(message: impl Display) {
    say("note", 36, message);
}

pub fn warning(message: impl Display) {
    say("warning", 33, message);
}

pub fn error(message: impl Display) {
    say("error", 31, message);
}
