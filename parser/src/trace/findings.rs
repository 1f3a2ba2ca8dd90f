//! What the user should know about a log that could be read.

use ksafe_core::{Error, Limits, Note, Result};

use super::options::{TraceFormat, TraceOptions, setting};
use super::time::{ONE, Time, Unit};
use super::vocabulary::Vocabulary;
use crate::cursor::shown;

/// Whether two spans of time differ by more than rounding and jitter explain.
pub(super) fn are_uneven(a: f64, b: f64) -> bool {
    const TOLERANCE: f64 = 0.1;
    (a - b).abs() > TOLERANCE * a.abs().max(b.abs())
}

/// The kinds of note. A log gets one of each, however many files it has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Topic {
    TrailingBlankLines,
    /// With the formula's spelling.
    LetterCase(String),
    UnknownValue,
    OuterScope,
    NoSteps,
    AlikeTraces,
    InferredBit,
    EmptyRow,
    SkippedFiles,
    Repeated,
    UnevenTimes,
    UnknownEdge,
    Malformed,
    NoReset,
    MostlyReset,
    BeforeReset,
    Unused,
}

#[derive(Debug)]
pub(super) struct Findings {
    /// The propositions that some step has listed, or given a value.
    pub seen: Vec<u64>,
    /// Whether any step was taken, and whether one was left after the resets.
    pub sampled: bool,
    pub released: bool,
    /// The time from one row to the next, and its unit.
    pub pace: Option<(Time, Option<Unit>)>,
    pub formats: Vec<TraceFormat>,
    notes: Vec<(Topic, String)>,
    /// How many notes were handed out already.
    taken: usize,
}

impl Findings {
    /// More notes than this would not be read.
    const MOST: usize = 16;

    pub fn new(vocabulary: &Vocabulary) -> Self {
        let (sampled, released, pace, formats, notes, taken) = Default::default();
        Self { seen: vocabulary.empty_step(), sampled, released, pace, formats, notes, taken }
    }

    #[inline]
    pub fn see(&mut self, bits: &[u64]) {
        self.seen.iter_mut().zip(bits).for_each(|(seen, bits)| *seen |= bits);
    }

    pub fn note(&mut self, topic: Topic, note: impl FnOnce() -> String) {
        let crowded = matches!(topic, Topic::LetterCase(_)) && self.notes.len() >= Self::MOST;
        if !crowded && self.notes.iter().all(|(known, _)| *known != topic) {
            self.notes.push((topic, note()));
        }
    }

    /// Adds the findings of one file.
    pub fn merge(&mut self, other: Self, file: impl std::fmt::Display) {
        self.see(&other.seen);
        (self.sampled, self.released) = (self.sampled | other.sampled, self.released | other.released);
        for format in other.formats {
            self.formats.extend((!self.formats.contains(&format)).then_some(format));
        }
        let seconds = |(pace, unit): (Time, Option<Unit>)| pace as f64 * unit.unwrap_or(ONE as Unit) as f64;
        if self.pace.zip(other.pace).is_some_and(|(ours, theirs)| are_uneven(seconds(ours), seconds(theirs)))
        {
            self.note(Topic::UnevenTimes, || {
                format!("{file}: the time between rows is not that of the files before, so steps are not comparable")
            });
        }
        self.pace = self.pace.or(other.pace);
        for (topic, note) in other.notes {
            self.note(topic, || format!("{file}: {note}"));
        }
    }

    /// Fails if a setting is of no use to any of the formats that were read.
    pub fn admit_settings(&mut self, options: &TraceOptions, limits: &Limits) -> Result<()> {
        let applies = |setting| {
            self.formats
                .iter()
                .any(|&format| options.particular(format).any(|other| other == (setting, true)))
        };
        let Some(&format) = self.formats.first() else { return Ok(()) };
        let idle: Vec<_> = options.particular(format).filter(|&(setting, _)| !applies(setting)).collect();
        for (name, _) in idle {
            let message = format!("{} does not apply to a log in the format {format}", setting(limits, name));
            // This one has always been accepted.
            if name != "trace_column" {
                return Err(Error::input(message));
            }
            self.note(Topic::Unused, || message);
        }
        if options.falling_edge && options.clock.is_none() {
            let [edge, clock] = ["falling_edge", "clock"].map(|name| setting(limits, name));
            self.note(Topic::Unused, || format!("{edge} has no effect without {clock}"));
        }
        Ok(())
    }

    /// Fails if the clock or the reset has left no step in the whole log.
    pub fn admit_steps(&self, options: &TraceOptions, limits: &Limits) -> Result<()> {
        match (&options.clock, &options.reset) {
            _ if self.formats.is_empty() => Ok(()),
            (Some(clock), _) if !self.sampled => Err(Error::input(format!(
                "the clock {} never has {} edge, so there is no step to judge; \
                 if the log has one time stamp for each cycle, use {} instead",
                shown(clock),
                if options.falling_edge { "a falling" } else { "a rising" },
                setting(limits, "every_timestamp")
            ))),
            (_, Some((reset, active))) if self.sampled && !self.released => Err(Error::input(format!(
                "the reset {} is {} at every step, so there is no step to judge; it may be active at {}",
                shown(reset),
                u8::from(*active),
                if *active { format!("0, as in {}", shown(&format!("!{reset}"))) } else { "1".to_owned() }
            ))),
            _ => Ok(()),
        }
    }

    /// The notes that are new since the last call.
    #[inline]
    pub fn take(&mut self) -> impl Iterator<Item = Note> {
        let start = std::mem::replace(&mut self.taken, self.notes.len());
        self.notes[start..].iter().map(|(_, note)| note.clone().into())
    }

    /// The new notes, and one on the propositions that never occurred.
    pub fn finish(mut self, vocabulary: &Vocabulary) -> Vec<Note> {
        let never = vocabulary.absent(&self.seen).map(|names| {
            format!("these propositions never occur in any trace, so they are false throughout: {names}")
        });
        self.take().chain(never.map(Note::from)).collect()
    }
}
