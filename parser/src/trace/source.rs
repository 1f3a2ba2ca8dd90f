//! What a stream of bytes is: compressed or not, and in which format.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use ksafe_core::{Error, Limits, Result};

use super::options::{TraceFormat, TraceOptions};
use super::record::is_row_of_values;
use super::text::{is_comment, trim};
use super::vocabulary::Vocabulary;
use crate::decode::{Lines, read_stream, unreadable};

/// A stream whose first bytes can be looked at.
type Peeked<R> = io::Chain<Cursor<Vec<u8>>, BufReader<R>>;

/// The bytes of a log, unpacked.
pub(super) enum Bytes<R> {
    Plain(Peeked<R>),
    Gzip(Box<Peeked<MultiGzDecoder<Peeked<R>>>>),
}

impl<R: Read> Read for Bytes<R> {
    #[inline]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(plain) => plain.read(buffer),
            Self::Gzip(packed) => packed.read(buffer),
        }
    }
}

pub(super) trait Seekable: BufRead + Seek {}
impl<T: BufRead + Seek> Seekable for T {}

#[allow(clippy::large_enum_variant, reason = "it is taken apart as soon as it is made")]
pub(super) enum Source<R> {
    Text(Lines<Bytes<R>>, TraceFormat),
    Fst(Box<dyn Seekable>),
}

/// Any text passes for lists of names, so these are told by their endings.
const DESIGNS: [&str; 4] = ["v", "sv", "aag", "aig"];
const GZIP: &[u8] = &[0x1F, 0x8B];
/// A header block of 329 bytes, or the start of a wrapper's length.
const FST: [&[u8]; 2] = [&[0, 0, 0, 0, 0, 0, 0, 1, 0x49], &[0xFE, 0, 0, 0]];

/// The stream, with enough of its start at hand to tell a binary format. Text never waits for more than a byte.
fn peeked<R: Read>(source: R) -> Result<Peeked<R>> {
    let (mut source, mut start) = (BufReader::new(source), Vec::new());
    let is_binary = loop {
        match source.fill_buf() {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            other => break other.map(|bytes| matches!(bytes, [0x1F | 0 | 0xFE, ..])),
        }
    };
    let read = is_binary
        .and_then(|is_binary| source.by_ref().take(if is_binary { 9 } else { 0 }).read_to_end(&mut start));
    read.map(|_| Cursor::new(start).chain(source)).map_err(|cause| Error::io("cannot read", &cause))
}

fn start<R>(stream: &Peeked<R>) -> &[u8] {
    stream.get_ref().0.get_ref()
}

pub(super) fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(|cause| unreadable(path.display(), &cause))
}

/// Where a stream comes from.
#[derive(Clone, Copy)]
pub(super) enum Origin<'p> {
    Live,
    /// It is all there, and goes by this name.
    Named(&'p Path),
    /// It is this file, which can be opened again.
    File(&'p Path),
}

impl<R: Read> Source<R> {
    pub fn new(
        source: R,
        origin: Origin<'_>,
        vocabulary: &Vocabulary,
        options: &TraceOptions,
        limits: &Limits,
    ) -> Result<Self> {
        let by_extension = match origin {
            Origin::Live => None,
            // Tables are also saved as `.tr`, and content tells those apart safely.
            Origin::Named(path) | Origin::File(path) => {
                TraceFormat::of_extension(path).filter(|&format| format != TraceFormat::RvHyper)
            }
        };
        if let (Origin::File(path), None) = (origin, options.format)
            && path.extension().is_some_and(|ending| DESIGNS.iter().any(|known| ending == *known))
        {
            return Err(Error::input("this is a design, and not a log of its runs"));
        }
        let is_fst = |start: &[u8]| FST.iter().any(|mark| start.starts_with(mark));
        let plain = peeked(source)?;
        let (is_fst, bytes) = if start(&plain).starts_with(GZIP) {
            let unpacked = peeked(MultiGzDecoder::new(plain))?;
            (is_fst(start(&unpacked)), Bytes::Gzip(Box::new(unpacked)))
        } else {
            (is_fst(start(&plain)), Bytes::Plain(plain))
        };
        if options.format.map_or(is_fst, |format| format == TraceFormat::Fst) {
            return Ok(Self::Fst(match (origin, bytes) {
                _ if !is_fst => return Err(Error::input("this is not an FST file")),
                (Origin::File(path), Bytes::Plain(_)) if path.is_file() => {
                    Box::new(BufReader::new(open(path)?))
                }
                (_, bytes) => Box::new(Cursor::new(read_stream(bytes, "the dump", 0, limits)?)),
            }));
        }
        let mut lines = Lines::new(bytes, limits).lossy();
        // Icarus writes VCD into whatever file it is told to.
        let format = match options.format.or(by_extension) {
            Some(TraceFormat::Fst) => TraceFormat::Vcd,
            Some(format) => format,
            None => detect(&mut lines, matches!(origin, Origin::Live), vocabulary)?,
        };
        Ok(Self::Text(lines, format))
    }
}

/// The format of a stream, from its start. How much of a live one has arrived is chance, so there
/// only the first line that says something counts.
fn detect<R: Read>(lines: &mut Lines<R>, live: bool, vocabulary: &Vocabulary) -> Result<TraceFormat> {
    let is_content = |line: &&str| !line.is_empty() && !is_comment(line);
    while live && lines.peek()?.lines().next().is_some_and(|line| !is_content(&trim(line))) {
        lines.next_line()?;
    }
    let mut content = lines.peek()?.lines().map(trim).filter(is_content).take(20).peekable();
    let first = content.peek().copied().unwrap_or_default();
    let keyword = first.split_whitespace().next().unwrap_or_default();
    Ok(match keyword {
        "$date" | "$version" | "$timescale" | "$comment" | "$scope" | "$var" => TraceFormat::Vcd,
        _ if first.starts_with(['{', '[']) => TraceFormat::JsonLines,
        _ if !live && content.any(|line| is_row_of_values(line, vocabulary)) => TraceFormat::Csv,
        _ => TraceFormat::RvHyper,
    })
}
