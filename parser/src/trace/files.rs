//! Traces from many files and folders, read in parallel.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ksafe_core::{ErrorKind, Limit, Limits, Note, Propositions, Result, Trace, TraceSet};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::findings::{Findings, Topic};
use super::folder::list;
use super::options::TraceOptions;
use super::place::{Place, Places};
use super::reader::{Event, TraceReader};
use super::source::{Origin, open};
use super::vocabulary::Vocabulary;
use crate::cursor::shown;

/// Traces that were read whole.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Log {
    /// The traces, in the order of their files.
    pub set: TraceSet,
    /// For each trace its file, followed by its name or number if the file has several.
    pub names: Vec<String>,
    /// What may not be as the user meant it.
    pub notes: Vec<Note>,
    places: Vec<Places>,
}

impl Log {
    /// Where a step of a trace is in its file. Both count from 0.
    pub fn place(&self, trace: usize, step: usize) -> Option<Place> {
        self.places.get(trace)?.get(step)
    }

    /// Where the steps of each trace are.
    #[doc(hidden)]
    pub fn places(&self) -> &[Places] {
        &self.places
    }
}

/// Reads all traces in these files and folders, as bit sets over `propositions`.
///
/// A folder is read in the order of its names, subfolders included. If some of its files end in `.tr`,
/// `.trace`, `.csv`, `.tsv`, `.jsonl`, `.ndjson`, `.vcd` or `.fst`, with `.gz` or without, the others are
/// skipped with a note.
pub fn read_traces(
    paths: impl IntoIterator<Item: AsRef<Path>>,
    propositions: &Propositions,
    options: &TraceOptions,
    limits: &Limits,
) -> Result<Log> {
    TraceFiles::open(paths, Vocabulary::new(propositions), options, limits)?.read_all()
}

/// Reads all traces in one stream, such as a `&[u8]`, as [`read_traces`] reads a file called `name`.
pub fn read_traces_from(
    source: impl Read,
    name: &str,
    propositions: &Propositions,
    options: &TraceOptions,
    limits: &Limits,
) -> Result<Log> {
    TraceFiles::open([""; 0], Vocabulary::new(propositions), options, limits)?.read_stream(source, name)
}

/// Some consecutive traces of a log.
#[derive(Debug, Default)]
pub struct Batch {
    /// The traces.
    pub traces: Vec<Trace>,
    /// Their names, as in [`Log::names`].
    pub names: Vec<String>,
    /// Where their steps are.
    pub places: Vec<Places>,
}

impl Batch {
    fn append(&mut self, other: Self) {
        self.traces.extend(other.traces);
        self.names.extend(other.names);
        self.places.extend(other.places);
    }
}

/// What [`read_traces`] does, a batch at a time. The batches do not depend on the number of threads.
#[derive(Debug)]
pub struct TraceFiles<'a> {
    files: Vec<PathBuf>,
    done: usize,
    batch_files: usize,
    /// The bytes of the traces that are held.
    bytes: AtomicUsize,
    vocabulary: Vocabulary,
    options: &'a TraceOptions,
    limits: Limits,
    findings: Findings,
}

impl<'a> TraceFiles<'a> {
    /// Lists the files. Each is open only while it is read.
    pub fn open(
        paths: impl IntoIterator<Item: AsRef<Path>>,
        vocabulary: Vocabulary,
        options: &'a TraceOptions,
        limits: &Limits,
    ) -> Result<Self> {
        options.validate(limits)?;
        let mut findings = Findings::new(vocabulary.with_controls(options));
        let files = list(paths, &mut findings)?;
        let (bytes, limits) = (AtomicUsize::new(0), limits.started());
        Ok(Self { files, done: 0, batch_files: 32, bytes, vocabulary, options, limits, findings })
    }

    /// Whether every file has been read.
    pub fn is_done(&self) -> bool {
        self.done == self.files.len()
    }

    /// The traces of the next few files; nothing after the last.
    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        self.read_batch(false)
    }

    /// Reads a stream in place of the files.
    pub fn read_stream(mut self, source: impl Read, name: &str) -> Result<Log> {
        let (all, findings) = self.read_source(source, Origin::Named(Path::new(name)), Path::new(name))?;
        self.findings.merge(findings, name);
        self.into_log(all).map_err(|error| error.in_file(name))
    }

    /// The traces of all files.
    pub fn read_all(mut self) -> Result<Log> {
        let mut all = Batch::default();
        while let Some(batch) = self.read_batch(true)? {
            all.append(batch);
        }
        self.into_log(all)
    }

    fn into_log(self, Batch { traces, names, places }: Batch) -> Result<Log> {
        let set = TraceSet::new(self.vocabulary.propositions.clone(), traces);
        Ok(Log { set, names, places, notes: self.finish()? })
    }

    fn read_batch(&mut self, earlier_are_kept: bool) -> Result<Option<Batch>> {
        const BATCH_BYTES: usize = 1 << 20;
        let files = &self.files[self.done..self.files.len().min(self.done + self.batch_files)];
        if files.is_empty() {
            return Ok(None);
        }
        let before = if earlier_are_kept { *self.bytes.get_mut() } else { 0 };
        *self.bytes.get_mut() = before;
        // Starting threads takes longer than reading a handful of small files.
        let is_small = |path: &PathBuf| path.metadata().is_ok_and(|data| data.len() < 1 << 16);
        let read: Vec<_> = if self.files.len() <= 8 && files.iter().all(is_small) {
            files.iter().map(|path| self.read_file(path)).collect()
        } else {
            files.par_iter().map(|path| self.read_file(path)).collect()
        };
        let mut batch = Batch::default();
        for (path, outcome) in files.iter().zip(read) {
            let (traces, findings) = outcome?;
            self.findings.merge(findings, path.display());
            batch.append(traces);
        }
        self.done += files.len();
        if *self.bytes.get_mut() - before < BATCH_BYTES / 2 {
            self.batch_files = (self.batch_files * 2).min(4096);
        }
        Ok(Some(batch))
    }

    fn read_file(&self, path: &Path) -> Result<(Batch, Findings)> {
        self.read_source(open(path)?, Origin::File(path), path)
    }

    fn read_source(&self, source: impl Read, origin: Origin<'_>, path: &Path) -> Result<(Batch, Findings)> {
        TraceReader::open(source, origin, &self.vocabulary, self.options, &self.limits)
            .and_then(|reader| self.collect(reader, path))
            .map_err(
                |error| {
                    if error.kind() == ErrorKind::Cancelled { error } else { error.in_file(path.display()) }
                },
            )
    }

    fn collect<R: Read>(&self, mut reader: TraceReader<'_, R>, path: &Path) -> Result<(Batch, Findings)> {
        const TRACE_BYTES: usize = 128;
        let (mut traces, mut labels, mut by_name) =
            (Vec::new(), Vec::new(), FxHashMap::<String, usize>::default());
        let (mut places, mut current, mut uncounted) = (Vec::<Places>::new(), 0, 0);
        let count = |bytes| self.limits.admit(Limit::Memory, self.bytes.fetch_add(bytes, Relaxed) + bytes);
        while let Some(event) = reader.next_event()? {
            match event {
                Event::Start(name) => {
                    current = name.and_then(|name| by_name.get(name)).copied().unwrap_or(traces.len());
                    if current == traces.len() {
                        traces.push(Trace::new(self.vocabulary.width()));
                        places.push(Places::default());
                        labels.push(name.map(str::to_owned));
                        by_name.extend(name.map(|name| (name.to_owned(), current)));
                        uncounted += TRACE_BYTES;
                    }
                }
                Event::Step(step) => {
                    traces[current].push(step);
                    uncounted += size_of_val(step);
                    places[current].push(reader.place());
                }
                Event::End | Event::Command(_) => {}
            }
            if uncounted > 1 << 16 {
                count(std::mem::take(&mut uncounted))?;
                self.limits.check()?;
            }
        }
        count(uncounted)?;
        let mut findings = reader.into_findings();
        note_look_alikes(labels.iter().flatten(), &mut findings);
        if traces.iter().all(Trace::is_empty) {
            findings.note(Topic::NoSteps, || "the file holds no steps".into());
        }
        let name = |(label, number): (Option<String>, usize)| match label {
            None if traces.len() == 1 => path.display().to_string(),
            _ => format!("{}:{}", path.display(), label.unwrap_or_else(|| number.to_string())),
        };
        let names = labels.into_iter().zip(1..).map(name).collect();
        Ok((Batch { traces, names, places }, findings))
    }

    /// The notes on all that was read. Fails if the options have left no step, or were of no use.
    pub fn finish(mut self) -> Result<Vec<Note>> {
        let admitted = self.findings.admit_settings(self.options, &self.limits);
        admitted.and_then(|()| self.findings.admit_steps(self.options, &self.limits)).map_err(|error| {
            match &self.files[..] {
                [only] => error.in_file(only.display()),
                _ => error,
            }
        })?;
        Ok(self.findings.finish(self.vocabulary.with_controls(self.options)))
    }
}

/// A slip in one row's name splits a trace in two, and shifts all its later steps.
fn note_look_alikes<'n>(names: impl Iterator<Item = &'n String>, findings: &mut Findings) {
    let mut by_look = FxHashMap::<String, &str>::default();
    for name in names {
        let look = name.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect();
        if let Some(other) = by_look.insert(look, name) {
            findings.note(Topic::AlikeTraces, || {
                format!("{} and {} look alike, but are read as two traces", shown(other), shown(name))
            });
        }
    }
}
