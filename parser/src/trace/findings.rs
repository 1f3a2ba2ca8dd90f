//! What the user should know about a log that could be read.

use ksafe_core::Note;

use super::Vocabulary;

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
}

#[derive(Debug)]
pub(super) struct Findings {
    /// The propositions that some step has listed, or given a value.
    pub seen: Vec<u64>,
    notes: Vec<(Topic, String)>,
    /// How many notes were handed out already.
    taken: usize,
}

impl Findings {
    /// More notes than this would not be read.
    const MOST: usize = 16;

    pub fn new(vocabulary: &Vocabulary) -> Self {
        Self { seen: vocabulary.empty_step(), notes: Vec::new(), taken: 0 }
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
        for (topic, note) in other.notes {
            self.note(topic, || format!("{file}: {note}"));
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
