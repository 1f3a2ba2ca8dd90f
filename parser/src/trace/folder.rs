//! Which files of a folder are traces, and in which order.

use std::fs;
use std::path::{Path, PathBuf};

use ksafe_core::{Error, Result};
use rustc_hash::FxHashSet;

use super::findings::{Findings, Topic};
use super::options::TraceFormat;
use crate::decode::unreadable;

/// These files, and the trace files below these folders.
pub(super) fn list(
    paths: impl IntoIterator<Item: AsRef<Path>>,
    findings: &mut Findings,
) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        let path = path.as_ref();
        if path.is_dir() { files.extend(below(path, findings)?) } else { files.push(path.to_owned()) }
    }
    let mut seen = FxHashSet::default();
    if let Some(again) = files.iter().find(|&file| !seen.insert(file)) {
        findings.note(Topic::Repeated, || {
            format!("{} is given twice, so its traces are compared with themselves", again.display())
        });
    }
    Ok(files)
}

fn below(folder: &Path, findings: &mut Findings) -> Result<Vec<PathBuf>> {
    let (mut files, mut skipped, mut folders) = (Vec::new(), Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(&folder).map_err(|cause| unreadable(folder.display(), &cause))? {
            let entry = entry.map_err(|cause| unreadable(folder.display(), &cause))?;
            let (path, kind) =
                (entry.path(), entry.file_type().map_err(|cause| unreadable(folder.display(), &cause))?);
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            } else if kind.is_dir() {
                folders.push(path);
            } else if kind.is_file() || path.is_file() || !path.exists() {
                files.push(path);
            } else {
                // A link to a folder could loop, and a pipe could block.
                skipped.push(path);
            }
        }
    }
    if files.iter().any(|path| TraceFormat::of_extension(path).is_some()) {
        skipped.extend(files.extract_if(.., |path| TraceFormat::of_extension(path).is_none()));
    }
    if let Some(first) = skipped.iter().min() {
        findings.note(Topic::SkippedFiles, || {
            let count = skipped.len();
            format!(
                "files in {} that are not named like traces are skipped: {count}, such as {}",
                folder.display(),
                first.display()
            )
        });
    }
    if files.is_empty() {
        return Err(Error::input(format!("the folder {} holds no traces", folder.display())));
    }
    let mut keyed: Vec<_> = files.into_iter().map(|path| (sort_key(&path), path)).collect();
    keyed.sort_unstable();
    Ok(keyed.into_iter().map(|(_, path)| path).collect())
}

/// Orders `run2.tr` before `run10.tr`: each number gets its length in front.
fn sort_key(path: &Path) -> Vec<u8> {
    let mut key = Vec::new();
    for run in path.as_os_str().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            key.extend([b'0', digits.len() as u8].iter().chain(digits));
        } else {
            key.extend(run);
        }
    }
    key
}
