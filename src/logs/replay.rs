//! A live stream whose beginning can be read again.

use std::cell::RefCell;
use std::io::{self, Read};

/// The most that is kept. A column that grows wider after this much is rare, and an error says what to do.
const MOST_BYTES: usize = 64 << 20;

/// What is kept beyond the part at hand, once no width is likely to change.
const SPARE_BYTES: usize = 1 << 20;

pub(super) struct Recording<R>(RefCell<Tape<R>>);

struct Tape<R> {
    source: R,
    /// All that was read, unless that is more than `room`.
    bytes: Option<Vec<u8>>,
    room: usize,
}

/// One reading of a [`Recording`]. Only the latest may be used.
pub(super) struct Replay<'r, R> {
    recording: &'r Recording<R>,
    next: usize,
}

impl<R: Read> Recording<R> {
    pub fn new(source: R) -> Self {
        Self(RefCell::new(Tape { source, bytes: Some(Vec::new()), room: MOST_BYTES }))
    }

    /// Whether it can still be read from its beginning.
    pub fn is_whole(&self) -> bool {
        self.0.borrow().bytes.is_some()
    }

    /// Says whether to keep much, because later steps may have wider values.
    pub fn expect_growth(&self, expected: bool) {
        let tape = &mut *self.0.borrow_mut();
        tape.room = if expected { MOST_BYTES } else { tape.bytes.as_ref().map_or(0, Vec::len) + SPARE_BYTES };
    }

    pub fn replay(&self) -> Replay<'_, R> {
        Replay { recording: self, next: 0 }
    }
}

impl<R: Read> Read for Replay<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Tape { source, bytes, room } = &mut *self.recording.0.borrow_mut();
        let length = match bytes {
            Some(kept) if self.next < kept.len() => (&kept[self.next..]).read(buffer)?,
            Some(kept) if kept.len() < *room => {
                source.read(buffer).inspect(|&length| kept.extend_from_slice(&buffer[..length]))?
            }
            _ => {
                *bytes = None;
                source.read(buffer)?
            }
        };
        self.next += length;
        Ok(length)
    }
}
