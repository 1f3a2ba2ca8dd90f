//! Runs a bounded search and provers side by side, so that the result does not depend on their speed.
//!
//! Any lane may end the race with a proof. A run is reported only by the bounded search, whose run is
//! a shortest one and always the same. A prover's run is kept in case the search gives up. A proof
//! beside a run means that one engine is wrong, and is an error.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use ksafe_child::PATIENCE;
use ksafe_core::{Cancel, Error, ErrorKind, Limits, Result};

use super::rota::{Rota, Share};
use crate::model::Run;

/// A run to the exact model's target, or `None` for a proof that there is no such run.
pub(super) type Answer = Result<Option<Run>>;

/// What a lane gets from the race.
pub(super) struct Context {
    /// Cancelled when the lane's answer is no longer needed. Checking them waits while the lane is paused.
    pub limits: Limits,
    is_paused: Arc<AtomicBool>,
    depth: Arc<AtomicUsize>,
}

impl Context {
    fn new(limits: &Limits, stop: &Cancel, is_paused: Arc<AtomicBool>, depth: Arc<AtomicUsize>) -> Self {
        let (flag, stopped) = (is_paused.clone(), stop.clone());
        let wait = move |_| {
            while flag.load(Ordering::Relaxed) && !stopped.is_cancelled() {
                thread::sleep(PATIENCE / 4);
            }
            Ok(())
        };
        Self { limits: limits.clone().with_cancel(stop.clone()).with_meter(wait), is_paused, depth }
    }

    pub fn is_paused(&self) -> bool {
        self.is_paused.load(Ordering::Relaxed)
    }

    /// Records that no run of at most so many steps reaches the exact model's target.
    pub fn cleared(&self, steps: usize) {
        self.depth.fetch_max(steps, Ordering::Relaxed);
    }
}

pub(super) struct Lane {
    pub name: &'static str,
    pub work: Box<dyn FnOnce(&Context) -> Answer + Send>,
    /// Whether the race waits for it to stop. A BDD operation cannot be interrupted, and its lane
    /// holds nothing but memory.
    pub awaited: bool,
    pub stack_bytes: usize,
    pub share: Share,
}

impl Lane {
    pub fn new(name: &'static str, work: impl FnOnce(&Context) -> Answer + Send + 'static) -> Self {
        Self {
            name,
            work: Box::new(work),
            awaited: true,
            stack_bytes: 2 << 20,
            share: Share { weight: 1, delay: Duration::ZERO },
        }
    }

    pub fn with_share(self, weight: u32, delay: Duration) -> Self {
        Self { share: Share { weight, delay }, ..self }
    }
}

/// Runs one lane to its end.
pub(super) fn alone(lane: Lane, limits: &Limits) -> Answer {
    let context = Context { limits: limits.clone(), is_paused: Arc::default(), depth: Arc::default() };
    let thread = thread::Builder::new().stack_size(lane.stack_bytes).spawn(move || (lane.work)(&context));
    let thread = thread.map_err(|cause| Error::io("cannot start a thread", &cause))?;
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// The first lane that gave a run, and the first that gave a proof.
#[derive(Default)]
struct Answers {
    run: Option<&'static str>,
    proof: Option<&'static str>,
}

impl Answers {
    fn note(&mut self, lane: &'static str, answer: &Answer) {
        match answer {
            Ok(Some(_)) => self.run = self.run.or(Some(lane)),
            Ok(None) => self.proof = self.proof.or(Some(lane)),
            Err(_) => {}
        }
    }

    fn agree(&self) -> Result<()> {
        let Some((run, proof)) = self.run.zip(self.proof) else { return Ok(()) };
        let message = format!(
            "two engines disagree, so there is no verdict: {run} found a run that replays, and {proof} \
             claims a proof that there is none"
        );
        Err(Error::new(ErrorKind::External, message).with_remark("this is a bug; please report it"))
    }
}

fn described(answer: &Answer) -> String {
    match answer {
        Ok(Some(run)) => format!("found a run of {} steps", run.len()),
        Ok(None) => "found a proof".to_owned(),
        Err(error) => format!("stopped: {error}"),
    }
}

fn is_crash(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::External | ErrorKind::Io)
}

/// The answer, and the depth that was cleared. The first lane is the bounded search.
/// With `any_run`, a prover's run ends the race too.
pub(super) fn race(lanes: Vec<Lane>, any_run: bool, processors: usize, limits: &Limits) -> (Answer, usize) {
    let (stop_search, stop_provers) = (Cancel::new(), Cancel::new());
    let depth = Arc::new(AtomicUsize::new(0));
    let (sender, receiver) = mpsc::channel();
    let names: Vec<&str> = lanes.iter().map(|lane| lane.name).collect();
    let (mut rota, start) = (Rota::new(lanes.iter().map(|lane| lane.share), processors), Instant::now());
    let (count, mut awaited) = (lanes.len(), Vec::new());
    for (index, Lane { work, awaited: wait, stack_bytes, .. }) in lanes.into_iter().enumerate() {
        let stop = if index == 0 { &stop_search } else { &stop_provers };
        let context = Context::new(limits, stop, rota.pause_flag(index), depth.clone());
        let results = sender.clone();
        // Nobody listens once the race is over, so a failed send is no fault.
        let lane = move || drop(results.send((index, work(&context))));
        match thread::Builder::new().stack_size(stack_bytes).spawn(lane) {
            Ok(thread) => awaited.extend(wait.then_some(thread)),
            Err(cause) => drop(sender.send((index, Err(Error::io("cannot start a thread", &cause))))),
        }
    }
    drop(sender);

    let mut failures: Vec<Option<Error>> = vec![None; count];
    let (mut reserve, mut answers) = (None, Answers::default());
    let answer = loop {
        let message = receiver.recv_timeout(PATIENCE);
        rota.advance(start.elapsed(), message.as_ref().ok().map(|&(index, _)| index));
        if let Ok((index, answer)) = &message {
            limits.tell(|| format!("{} {}", names[*index], described(answer)));
            answers.note(names[*index], answer);
        }
        match message {
            Ok((index, Ok(Some(run)))) if index == 0 || any_run => break Ok(Some(run)),
            Ok((_, Ok(None))) => break Ok(None),
            Ok((_, Ok(Some(run)))) => {
                stop_provers.cancel();
                reserve = Some(run);
            }
            // One lane may crash, as when it runs out of memory. If two do, the engine is broken.
            Ok((_, Err(error))) if is_crash(&error) && failures.iter().flatten().any(is_crash) => {
                break limits.check().and(Err(error));
            }
            Ok((index, Err(error))) => failures[index] = Some(error),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                let lost = || Error::new(ErrorKind::External, "an engine ended without an answer");
                break Err(failures[0].take().unwrap_or_else(lost));
            }
        }
        let counted = if reserve.is_some() { "steps (a run exists; seeking the shortest)" } else { "steps" };
        if let Err(error) = limits.report(counted, depth.load(Ordering::Relaxed)) {
            break Err(error);
        }
    };
    stop_search.cancel();
    stop_provers.cancel();
    for thread in awaited {
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    }
    receiver.try_iter().for_each(|(index, answer)| answers.note(names[index], &answer));
    let answer = match answers.agree().and(answer) {
        Err(error) if answers.proof.is_some() => Err(error),
        Err(error) if reserve.is_some() && error.kind() != ErrorKind::Cancelled => Ok(reserve),
        answer => answer,
    };
    (answer, depth.load(Ordering::Relaxed))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Answers once the race has stopped it, and so after the other lane.
    fn late(name: &'static str, answer: Answer) -> Lane {
        Lane::new(name, |context| {
            while context.limits.check().is_ok() {
                thread::sleep(PATIENCE);
            }
            answer
        })
    }

    #[test]
    fn a_proof_beside_a_run_is_an_error_whichever_comes_first() {
        let answers = [Ok(None), Ok(Some(vec![vec![true]]))];
        for first in 0..2 {
            let early = answers[first].clone();
            let search = late("search", Err(Error::new(ErrorKind::Cancelled, "cancelled")));
            let lanes = vec![search, Lane::new("early", |_| early), late("late", answers[1 - first].clone())];
            let error = race(lanes, false, 3, &Limits::default()).0.unwrap_err();
            assert!(
                ["disagree", "early", "late"].iter().all(|word| error.message().contains(word)),
                "{error}"
            );
        }
    }
}
