//! A child process that is fed without blocking, and does not outlive its owner.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use ksafe_core::{Error, ErrorKind, Limits, Result};

use crate::tie::tie;

/// How often a waiting thread looks at its limits: too short for a person to notice.
pub const PATIENCE: Duration = Duration::from_millis(10);

/// How long a process that is expected to end gets to do so by itself.
const GRACE: Duration = Duration::from_millis(250);

/// Where a program printed something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    /// Standard output.
    Output,
    /// Standard error.
    Errors,
}

/// A running program. Dropping it [stops](Self::stop) the program.
#[derive(Debug)]
pub struct Process {
    child: Child,
    /// `None` closes its input.
    input: Sender<Option<Vec<u8>>>,
    is_stopped: bool,
}

impl Process {
    /// Starts it on the thread that feeds it, which lasts as long as this value, wherever that moves.
    pub fn start(mut command: Command) -> io::Result<(Self, ChildStdout)> {
        let ((input, lines), (started, outcome)) = (mpsc::channel::<Option<Vec<u8>>>(), mpsc::channel());
        let tie = tie(command.stdin(Stdio::piped()).stdout(Stdio::piped()))?;
        let feed = move || {
            let (_tie, mut spawned) = (tie, command.spawn());
            let mut pipe = spawned.as_mut().ok().and_then(|child| child.stdin.take());
            let _ = started.send(spawned);
            for line in lines {
                // A process that has stopped reading is noticed by the lack of its answer.
                pipe = pipe.zip(line).and_then(|(mut pipe, line)| pipe.write_all(&line).ok().map(|()| pipe));
            }
        };
        thread::Builder::new().spawn(feed)?;
        let mut child = outcome.recv().map_err(io::Error::other)??;
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        Ok((Self { child, input, is_stopped: false }, output))
    }

    /// Runs a program on this input until it closes its output, and hands over each line that it
    /// prints. Gives its status if it then ends by itself. A limit, or an error of `hear`, kills it.
    pub fn run(
        command: Command,
        input: Vec<u8>,
        limits: &Limits,
        hear: impl FnMut(Stream, &[u8]) -> Result<()>,
    ) -> Result<Option<ExitStatus>> {
        Self::run_with_pauses(command, input, limits, || false, hear)
    }

    /// Like [`run`](Self::run), for limits whose check waits while `is_paused`. On Unix the program then
    /// waits too.
    pub fn run_with_pauses(
        mut command: Command,
        input: Vec<u8>,
        limits: &Limits,
        is_paused: impl Fn() -> bool,
        mut hear: impl FnMut(Stream, &[u8]) -> Result<()>,
    ) -> Result<Option<ExitStatus>> {
        let name = command.get_program().display().to_string();
        let cannot_run = |cause| Error::new(ErrorKind::External, format!("{name} cannot be run: {cause}"));
        command.stderr(Stdio::piped());
        let (mut process, output) = Self::start(command).map_err(cannot_run)?;
        process.send(input);
        let _ = process.input.send(None);
        let (sender, batches) = mpsc::channel();
        if let Some(errors) = process.child.stderr.take() {
            forward(errors, Stream::Errors, sender.clone()).map_err(cannot_run)?;
        }
        forward(output, Stream::Output, sender).map_err(cannot_run)?;
        let mut listen = || loop {
            if is_paused() {
                process.suspend(true);
                limits.check()?;
                process.suspend(false);
            }
            limits.check()?;
            match batches.recv_timeout(PATIENCE) {
                Ok((stream, lines)) => {
                    lines.split_inclusive(|&byte| byte == b'\n').try_for_each(|line| hear(stream, line))?;
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        };
        let heard = listen();
        let status = process.stop_within(if heard.is_ok() { GRACE } else { Duration::ZERO });
        heard.map(|()| status)
    }

    fn suspend(&self, _suspend: bool) {
        #[cfg(unix)]
        {
            use rustix::process::{Pid, Signal, kill_process_group};
            // This fails only if it has ended.
            let _ = kill_process_group(
                Pid::from_child(&self.child),
                if _suspend { Signal::STOP } else { Signal::CONT },
            );
        }
    }

    /// Queues bytes for its input.
    pub fn send(&self, bytes: Vec<u8>) {
        let _ = self.input.send(Some(bytes));
    }

    /// Closes its input, waits briefly, and then kills it and all that it started.
    /// Gives its status if it ended by itself.
    pub fn stop(&mut self) -> Option<ExitStatus> {
        self.stop_within(GRACE)
    }

    fn stop_within(&mut self, grace: Duration) -> Option<ExitStatus> {
        if std::mem::replace(&mut self.is_stopped, true) {
            return None;
        }
        let (_, start) = (self.input.send(None), Instant::now());
        while matches!(self.child.try_wait(), Ok(None)) && start.elapsed() < grace {
            thread::sleep(Duration::from_millis(1));
        }
        let status = self.child.try_wait().ok().flatten();
        // These fail only if nothing is left to kill.
        #[cfg(unix)]
        let _ = rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.child),
            rustix::process::Signal::KILL,
        );
        let _ = (self.child.kill(), self.child.wait());
        status
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Sends on what arrives, in batches of whole lines.
fn forward(
    pipe: impl Read + Send + 'static,
    stream: Stream,
    to: Sender<(Stream, Vec<u8>)>,
) -> io::Result<()> {
    let mut pipe = BufReader::with_capacity(1 << 16, pipe);
    let work = move || -> io::Result<()> {
        loop {
            let mut lines = pipe.fill_buf()?.to_vec();
            pipe.consume(lines.len());
            if lines.last().is_some_and(|&last| last != b'\n') {
                pipe.read_until(b'\n', &mut lines)?;
            }
            if lines.is_empty() || to.send((stream, lines)).is_err() {
                return Ok(());
            }
        }
    };
    thread::Builder::new().spawn(work).map(drop)
}
