//! A child process that is fed without blocking, and does not outlive its owner.

use std::io::{self, Write};
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use crate::child::tie_to_this_thread;

/// How long a process whose input was closed gets to end by itself.
const GRACE: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub(super) struct Process {
    child: Child,
    /// `None` closes its input.
    input: Sender<Option<Vec<u8>>>,
    is_stopped: bool,
}

impl Process {
    /// Starts it on the thread that feeds it, which lasts as long as this value, wherever that moves.
    pub fn start(mut command: Command) -> io::Result<(Self, ChildStdout)> {
        let ((input, lines), (started, outcome)) = (mpsc::channel::<Option<Vec<u8>>>(), mpsc::channel());
        let feed = move || {
            tie_to_this_thread(command.stdin(Stdio::piped()).stdout(Stdio::piped()));
            let mut spawned = command.spawn();
            let mut pipe = spawned.as_mut().ok().and_then(|child| child.stdin.take());
            let _ = started.send(spawned);
            for line in lines {
                // A process that has stopped reading is noticed by the lack of its answer.
                pipe = pipe.zip(line).and_then(|(mut pipe, line)| pipe.write_all(&line).ok().map(|()| pipe));
            }
        };
        std::thread::Builder::new().spawn(feed)?;
        let mut child = outcome.recv().map_err(io::Error::other)??;
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        Ok((Self { child, input, is_stopped: false }, output))
    }

    pub fn send(&self, line: Vec<u8>) {
        let _ = self.input.send(Some(line));
    }

    /// Closes its input, waits briefly, and then kills it and all that it started.
    /// Gives its status if it ended by itself.
    pub fn stop(&mut self) -> Option<ExitStatus> {
        if std::mem::replace(&mut self.is_stopped, true) {
            return None;
        }
        let (_, start) = (self.input.send(None), Instant::now());
        while matches!(self.child.try_wait(), Ok(None)) && start.elapsed() < GRACE {
            std::thread::sleep(Duration::from_millis(1));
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
