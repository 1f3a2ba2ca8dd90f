//! Reads lines on a thread of its own, so that waiting for one can be cut short.

use std::io::Read;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use ksafe_core::{Error, Limit, Limits, Result};
use ksafe_parser::Lines;

/// How often a wait looks at the limits.
const POLL: Duration = Duration::from_millis(20);

pub(super) enum Arrival {
    Line(String),
    Ended,
    Overdue,
}

#[derive(Debug)]
pub(super) struct Inbox(Receiver<Result<String>>);

impl Inbox {
    /// The thread ends with the source, or with the first line after the inbox is dropped.
    pub fn new(source: impl Read + Send + 'static, limits: &Limits) -> Result<Self> {
        let line_limit = Limits::default().with(Limit::FileSize, limits.get(Limit::FileSize));
        let (sender, lines) = mpsc::sync_channel(1);
        let forward = move || {
            let mut source = Lines::new(source, &line_limit);
            while let Some(line) = source.next_line().transpose() {
                let failed = line.is_err();
                if sender.send(line.map(|(_, text)| text.to_owned())).is_err() || failed {
                    break;
                }
            }
        };
        let spawned = std::thread::Builder::new().spawn(forward);
        spawned.map(|_| Self(lines)).map_err(|cause| Error::io("cannot start a thread", &cause))
    }

    /// The next line, if it comes before `deadline`.
    pub fn receive(&self, deadline: Option<Instant>, limits: &Limits) -> Result<Arrival> {
        loop {
            limits.check()?;
            match self.0.recv_timeout(POLL) {
                Ok(line) => return line.map(Arrival::Line),
                Err(RecvTimeoutError::Disconnected) => return Ok(Arrival::Ended),
                Err(_) if deadline.is_some_and(|deadline| Instant::now() >= deadline) => {
                    return Ok(Arrival::Overdue);
                }
                Err(_) => {}
            }
        }
    }
}
