//! Bytes to text. Every reader goes through here, so none of them meets a byte-order mark, UTF-16,
//! a carriage return or two spellings of one accented letter.

use std::borrow::Cow;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use ksafe_core::{Error, Limit, Limits, Location, Result, is_composed};
use memchr::{memchr, memchr_iter, memrchr};
use unicode_normalization::UnicodeNormalization;

const BOM: char = '\u{feff}';

/// Turns the bytes of a text file into text with `\n` line ends and composed accents.
///
/// Reads UTF-8, and UTF-16 and UTF-32 in either byte order, with or without a byte-order mark.
/// Anything else is an error that names the line.
pub fn decode(bytes: Vec<u8>) -> Result<String> {
    match decode_lossy(bytes)? {
        (text, None) => Ok(text),
        (_, Some(fault)) => Err(fault),
    }
}

/// Like [`decode`], but what cannot be decoded becomes U+FFFD, and the first such fault comes beside the text.
pub fn decode_lossy(mut bytes: Vec<u8>) -> Result<(String, Option<Error>)> {
    let mut transcoder = Transcoder::for_start(&bytes);
    if transcoder.unit > 1 || memchr(b'\r', &bytes).is_some() {
        let mut plain = Vec::with_capacity(bytes.len());
        transcoder.feed(&bytes, &mut plain);
        transcoder.finish(&mut plain);
        bytes = plain;
    }
    let fault = |bytes: &[u8], at| not_text(bytes[at], 1 + memchr_iter(b'\n', &bytes[..at]).count());
    if let Some(at) = memchr(0, &bytes) {
        return Err(fault(
            &bytes,
            str::from_utf8(&bytes[..at]).map_or_else(|error| error.valid_up_to(), str::len),
        ));
    }
    let (text, fault) = match String::from_utf8(bytes) {
        Ok(text) => (text, None),
        Err(error) => {
            let (bytes, at) = (error.as_bytes(), error.utf8_error().valid_up_to());
            (String::from_utf8_lossy(bytes).into_owned(), Some(fault(bytes, at)))
        }
    };
    Ok(match clean(&text) {
        Cow::Borrowed(same) if same.len() == text.len() => (text, fault),
        changed => (changed.into_owned(), fault),
    })
}

/// Reads a whole stream of at most [`Limit::FileSize`] bytes, of which `size` are expected.
pub fn read_stream(source: impl Read, name: impl Display, size: usize, limits: &Limits) -> Result<Vec<u8>> {
    let admit = |size| limits.admit(Limit::FileSize, size).map_err(|error| error.in_file(&name));
    admit(size)?;
    let mut bytes = Vec::with_capacity(size.saturating_add(1));
    let read = source.take(limits.get(Limit::FileSize).saturating_add(1)).read_to_end(&mut bytes);
    read.map_err(|cause| unreadable(&name, &cause))?;
    admit(bytes.len()).map(|()| bytes)
}

/// Like [`read_stream`], from a file.
pub fn read_bytes(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(|cause| unreadable(path.display(), &cause))?;
    let size = file.metadata().map_or(0, |data| usize::try_from(data.len()).unwrap_or(usize::MAX));
    read_stream(file, path.display(), size, limits)
}

pub(crate) fn unreadable(name: impl Display, cause: &io::Error) -> Error {
    Error::io_on("cannot read", name, cause)
}

/// What [`decode`] does, for text that a caller has decoded already.
pub(crate) fn clean(text: &str) -> Cow<'_, str> {
    let mut text = Cow::Borrowed(text.trim_start_matches(BOM));
    if memchr(b'\r', text.as_bytes()).is_some() {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    if !is_composed(&text) {
        text = text.nfc().collect();
    }
    text
}

fn not_text(byte: u8, line: usize) -> Error {
    let message = match byte {
        0 => "this is not a text file: it holds a zero byte".to_owned(),
        _ => format!("the text is not valid UTF-8 or UTF-16 (byte 0x{byte:02X}); save the file as UTF-8"),
    };
    Error::input(message).at(Location::line(line))
}

/// Rewrites a stream as UTF-8 with `\n` line ends. What cannot be decoded becomes an invalid byte,
/// so that the fault is reported with its line like any other.
#[derive(Debug)]
struct Transcoder {
    /// Bytes in a code unit.
    unit: usize,
    big_endian: bool,
    /// The start of a character that the next piece completes.
    partial: Vec<u8>,
    after_return: bool,
}

impl Transcoder {
    const INVALID: u8 = 0xFF;

    fn for_start(start: &[u8]) -> Self {
        // All our formats are mostly ASCII, which in UTF-16 has a zero in every other byte.
        let sample = &start[..start.len().min(512)];
        let zeros = |parity| sample.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
        let dominant = |parity| zeros(parity) * 8 > sample.len() && zeros(parity) > 4 * zeros(1 - parity);
        let (unit, big_endian) = match start {
            [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => (4, true),
            [0xFF, 0xFE, ..] => (2, false),
            [0xFE, 0xFF, ..] => (2, true),
            _ if memchr(0, sample).is_none() => (1, false),
            _ if dominant(1) => (2, false),
            _ if dominant(0) => (2, true),
            _ => (1, false),
        };
        Self { unit, big_endian, partial: Vec::new(), after_return: false }
    }

    fn feed(&mut self, piece: &[u8], out: &mut Vec<u8>) {
        let narrowed = if self.unit == 1 { Cow::Borrowed(piece) } else { Cow::Owned(self.narrow(piece)) };
        let mut rest = &narrowed[..];
        while !rest.is_empty() {
            if std::mem::take(&mut self.after_return) && rest[0] == b'\n' {
                rest = &rest[1..];
            }
            let Some(end) = memchr(b'\r', rest) else { return out.extend_from_slice(rest) };
            out.extend_from_slice(&rest[..end]);
            out.push(b'\n');
            (rest, self.after_return) = (&rest[end + 1..], true);
        }
    }

    fn narrow(&mut self, piece: &[u8]) -> Vec<u8> {
        self.partial.extend_from_slice(piece);
        let unit_at = |at: usize| {
            let bytes = self.partial.get(at..at + self.unit)?.iter();
            let join = |value: u32, &byte| value << 8 | u32::from(byte);
            Some(if self.big_endian { bytes.fold(0, join) } else { bytes.rfold(0, join) })
        };
        let (mut out, mut at) = (Vec::with_capacity(piece.len()), 0);
        while let Some(mut code) = unit_at(at) {
            if self.unit == 2 && (0xD800..0xDC00).contains(&code) {
                let Some(low) = unit_at(at + 2) else { break };
                if (0xDC00..0xE000).contains(&low) {
                    (code, at) = (0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00), at + 2);
                }
            }
            match char::from_u32(code) {
                Some(c) => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                None => out.push(Self::INVALID),
            }
            at += self.unit;
        }
        self.partial.drain(..at);
        out
    }

    fn finish(&mut self, out: &mut Vec<u8>) {
        if !std::mem::take(&mut self.partial).is_empty() {
            out.push(Self::INVALID);
        }
    }
}

/// The lines of a stream of any length, decoded as by [`decode`].
///
/// A line is handed out as soon as its end has arrived, and nothing is allocated for it.
/// [`Limit::FileSize`] bounds one line.
#[derive(Debug)]
pub struct Lines<R> {
    source: R,
    limits: Limits,
    /// Chosen from the first bytes.
    transcoder: Option<Transcoder>,
    piece: Vec<u8>,
    /// Transcoded, but not yet validated.
    pending: Vec<u8>,
    /// Whole lines, each with its `\n`, of which those from `next` on are still to be handed out.
    block: String,
    next: usize,
    number: usize,
    ended: bool,
    is_lossy: bool,
    /// How many bytes have arrived.
    bytes: u64,
}

impl<R: Read> Lines<R> {
    /// Reading starts small because a log may be thousands of tiny files.
    const PIECE: std::ops::Range<usize> = 1 << 13..1 << 16;

    /// Reads from `source`, which needs no buffer of its own.
    pub fn new(source: R, limits: &Limits) -> Self {
        Self {
            source,
            limits: limits.started(),
            transcoder: None,
            piece: vec![0; Self::PIECE.start],
            pending: Vec::new(),
            block: String::new(),
            next: 0,
            number: 0,
            ended: false,
            is_lossy: false,
            bytes: 0,
        }
    }

    /// Reads what cannot be decoded as U+FFFD, for a reader that refuses that where it matters.
    pub(crate) fn lossy(self) -> Self {
        Self { is_lossy: true, ..self }
    }

    /// How many bytes have been read from the source.
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Swaps the whole lines that have arrived into `block`, and gives the number of the first.
    pub(crate) fn next_block(&mut self, block: &mut String) -> Result<Option<usize>> {
        if self.peek()?.is_empty() {
            return Ok(None);
        }
        self.block.drain(..std::mem::take(&mut self.next));
        std::mem::swap(&mut self.block, block);
        self.block.clear();
        let first = self.number + 1;
        self.number += memchr_iter(b'\n', block.as_bytes()).count();
        Ok(Some(first))
    }

    /// The next line without its end, and its number from 1.
    #[inline]
    pub fn next_line(&mut self) -> Result<Option<(usize, &str)>> {
        if self.next == self.block.len() && !self.refill()? {
            return Ok(None);
        }
        let rest = &self.block[self.next..];
        let end = memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len());
        self.next = self.block.len().min(self.next + end + 1);
        self.number += 1;
        Ok(Some((self.number, &rest[..end])))
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The whole lines that have arrived and are not yet handed out. Empty only at the end.
    pub(crate) fn peek(&mut self) -> Result<&str> {
        if self.next == self.block.len() {
            self.refill()?;
        }
        Ok(&self.block[self.next..])
    }

    fn refill(&mut self) -> Result<bool> {
        self.block.clear();
        self.next = 0;
        let mut searched = 0;
        let end = loop {
            match memrchr(b'\n', &self.pending[searched..]) {
                Some(at) => break searched + at + 1,
                None if self.ended && self.pending.is_empty() => return Ok(false),
                None if self.ended => self.pending.push(b'\n'),
                None => {
                    searched = self.pending.len();
                    let too_long = |error: Error| error.at(Location::line(self.number + 1));
                    self.limits.admit(Limit::FileSize, searched).map_err(too_long)?;
                    self.read_piece()?;
                }
            }
        };
        // The lines before a fault come first, so that the outcome does not depend on the pieces.
        let bytes = &self.pending[..memchr(0, &self.pending[..end]).unwrap_or(end)];
        if self.is_lossy
            && let Some(last) = memrchr(b'\n', bytes)
        {
            let lines = &bytes[..=last];
            // The strict test is several times faster.
            let text = str::from_utf8(lines).map_or_else(|_| String::from_utf8_lossy(lines), Cow::Borrowed);
            self.block.push_str(&clean(&text));
            self.pending.drain(..=last);
            return Ok(true);
        }
        let valid = str::from_utf8(bytes)
            .unwrap_or_else(|_| bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()));
        let Some(last) = valid.rfind('\n') else {
            return Err(not_text(self.pending[valid.len()], self.number + 1));
        };
        self.block.push_str(&clean(&valid[..=last]));
        self.pending.drain(..=last);
        Ok(true)
    }

    fn read_piece(&mut self) -> Result<()> {
        let mut length = 0;
        let needed = if self.transcoder.is_some() { 1 } else { 4 };
        while length < needed && !self.ended {
            self.limits.check()?;
            match self.source.read(&mut self.piece[length..]) {
                Ok(0) => self.ended = true,
                Ok(more) => length += more,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(Error::io("cannot read", &cause)),
            }
        }
        let piece = &self.piece[..length];
        self.bytes += length as u64;
        let transcoder = self.transcoder.get_or_insert_with(|| Transcoder::for_start(piece));
        transcoder.feed(piece, &mut self.pending);
        if self.ended {
            transcoder.finish(&mut self.pending);
        } else if length == self.piece.len() {
            self.piece.resize(Self::PIECE.end, 0);
        }
        Ok(())
    }
}
