//! The teacher's answers on disk: JSON lines that are only ever appended.

use std::collections::VecDeque;
use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use ksafe_core::{Error, Limit, Limits, Location, Propositions, Result, TraceSet};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::knowledge::Knowledge;
use super::names::{Named, json_line, named, resolved};
use super::word::Word;
use super::{Hypothesis, Verdict};

const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Header<Name> {
    ksafe_journal: u64,
    #[serde(default = "Vec::new")]
    propositions: Vec<Name>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Entry<Name> {
    Bad(Named<Name>),
    Fine(Named<Name>),
    Equivalent { hypothesis: Name },
    Counterexample { hypothesis: Name, traces: Named<Name> },
}

pub(super) struct Journal {
    path: PathBuf,
    file: File,
    /// Those of earlier runs, oldest first. They are evidence about any hypothesis, whichever they were given for.
    counterexamples: VecDeque<TraceSet>,
    /// The digests of the hypotheses that have been confirmed. That is never taken on trust, but written once.
    confirmed: FxHashSet<String>,
}

fn digest(hypothesis: &Hypothesis) -> String {
    Sha256::digest(json_line(hypothesis))[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn check_header(line: &[u8], propositions: &Propositions) -> Result<()> {
    let foreign = |_| Error::input("this is not a ksafe journal");
    let version =
        serde_json::from_slice::<Header<serde::de::IgnoredAny>>(line).map_err(foreign)?.ksafe_journal;
    if version != VERSION {
        let message = format!("the journal has version {version}, but this ksafe reads version {VERSION}");
        return Err(Error::unsupported(message));
    }
    let theirs: Propositions =
        serde_json::from_slice::<Header<String>>(line).map_err(foreign)?.propositions.iter().collect();
    for (owner, has, lacks) in [("journal", &theirs, propositions), ("teacher", propositions, &theirs)] {
        if let Some((_, name)) = has.iter().find(|(_, name)| lacks.get(name).is_none()) {
            let message = format!("the journal is for other propositions: only the {owner} has {name:?}");
            return Err(Error::input(message));
        }
    }
    Ok(())
}

impl Drop for Journal {
    /// Closing is not enough: a child that another thread is starting shares the open file, and so the lock, until
    /// it runs its program.
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

impl Journal {
    /// Opens or makes the file, and tells `knowledge` the answers in it.
    pub fn open(
        path: &Path,
        propositions: &Propositions,
        knowledge: &mut Knowledge,
        limits: &Limits,
    ) -> Result<Self> {
        let failed = |cause| Error::io_on("cannot use the journal", path.display(), &cause);
        let file = File::options().read(true).append(true).create(true).open(path).map_err(failed)?;
        if !file.metadata().map_err(failed)?.is_file() {
            return Err(Error::input("a journal must be a regular file").in_file(path.display()));
        }
        // Where the file system has no locks, go on without.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::input("another run is using this journal").in_file(path.display()));
        }
        let mut reader = BufReader::new(file.try_clone().map_err(failed)?);
        let mut journal = Self {
            path: path.to_owned(),
            file,
            counterexamples: VecDeque::new(),
            confirmed: FxHashSet::default(),
        };
        let names = propositions.iter().map(|(_, name)| name).collect();
        let header = json_line(&Header { ksafe_journal: VERSION, propositions: names });

        let (mut line, mut whole) = (Vec::new(), 0);
        for number in 1.. {
            line.clear();
            let mut bounded = reader.by_ref().take(limits.get(Limit::FileSize).saturating_add(1));
            bounded.read_until(b'\n', &mut line).map_err(failed)?;
            limits.admit(Limit::FileSize, line.len())?;
            limits.admit(Limit::Memory, knowledge.bytes())?;
            limits.check()?;
            let here = |error: Error| error.at(Location::line(number)).in_file(path.display());
            let is_torn = !line.ends_with(b"\n");
            // A file that is not ours must not be cut, though it has no line break either.
            if number == 1 && !(is_torn && header.starts_with(&line)) {
                check_header(&line, propositions).map_err(here)?;
            }
            if is_torn {
                break;
            } else if number > 1 && !line.trim_ascii().is_empty() {
                journal.replay(&line, propositions, knowledge).map_err(here)?;
            }
            whole += line.len() as u64;
        }
        // A handle that only appends may not cut the file on every system.
        File::options().write(true).open(path).and_then(|file| file.set_len(whole)).map_err(failed)?;
        if whole == 0 {
            journal.append(&header)?;
        }
        knowledge.end_journal();
        Ok(journal)
    }

    fn replay(&mut self, line: &[u8], propositions: &Propositions, knowledge: &mut Knowledge) -> Result<()> {
        let damaged = |cause: &dyn Display| Error::input(format!("the journal is damaged: {cause}"));
        let resolve = |traces| resolved(traces, propositions).map_err(|cause| damaged(&cause));
        let entry: Entry<String> = serde_json::from_slice(line).map_err(|_| damaged(&"this is no answer"))?;
        match &entry {
            Entry::Bad(traces) | Entry::Fine(traces) => {
                let word = Word::from_set(&resolve(traces)?, propositions)
                    .ok_or_else(|| damaged(&"expected one or more traces of one length"))?;
                let set = knowledge.set_of(&word)?;
                knowledge.record(&set, matches!(entry, Entry::Bad(_)))?;
            }
            Entry::Equivalent { hypothesis } => {
                self.confirmed.insert(hypothesis.clone());
            }
            Entry::Counterexample { traces, .. } => self.counterexamples.push_back(resolve(traces)?),
        }
        Ok(())
    }

    /// Unbuffered, so that a killed process loses nothing that it has been told.
    fn append(&mut self, line: &[u8]) -> Result<()> {
        let failed = |cause| Error::io_on("cannot write the journal", self.path.display(), &cause);
        self.file.write_all(line).map_err(failed)
    }

    pub fn record_answer(&mut self, set: &TraceSet, bad: bool) -> Result<()> {
        self.append(&json_line(&if bad { Entry::Bad(named(set)) } else { Entry::Fine(named(set)) }))
    }

    pub fn record_verdict(&mut self, hypothesis: &Hypothesis, verdict: &Verdict) -> Result<()> {
        match verdict {
            Verdict::Equivalent => {
                let hypothesis = digest(hypothesis);
                match self.confirmed.insert(hypothesis.clone()) {
                    true => self.append(&json_line(&Entry::Equivalent { hypothesis })),
                    false => Ok(()),
                }
            }
            Verdict::Counterexample(set) => {
                let set = set.over(hypothesis.propositions());
                let entry = Entry::Counterexample { hypothesis: &*digest(hypothesis), traces: named(&set) };
                self.append(&json_line(&entry))
            }
            Verdict::Unknown => Ok(()),
        }
    }

    /// The next counterexample of an earlier run. Each is given out once.
    pub fn take_counterexample(&mut self) -> Option<TraceSet> {
        self.counterexamples.pop_front()
    }
}
