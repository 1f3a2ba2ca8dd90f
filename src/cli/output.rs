//! Where results go: standard output, or a file that is replaced whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use ksafe::{Circuit, Error, Limits, Result};

use crate::console;

/// The file that is being written, for the signal watcher to remove if it has to end the process.
static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

pub fn remove_unfinished() {
    if let Some(path) = UNFINISHED.lock().ok().and_then(|mut path| path.take()) {
        let _ = fs::remove_file(path);
    }
}

/// Stops at the limits, and remembers why writing failed, which the caller's error may not tell.
struct Watched<'a, W> {
    inner: W,
    limits: &'a Limits,
    failure: Option<io::Error>,
}

impl<W: Write> Watched<'_, W> {
    fn watch<T>(&mut self, outcome: io::Result<T>) -> io::Result<T> {
        outcome.map_err(|cause| match cause.kind() {
            io::ErrorKind::Interrupted => cause,
            _ => self.failure.insert(cause).kind().into(),
        })
    }
}

impl<W: Write> Write for Watched<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        console::clear_progress();
        // A verdict that took until the deadline is still printed. Only long output is cut off.
        let outcome = match self.limits.check() {
            Err(stop) if bytes.len() > BUFFER / 2 => Err(io::Error::other(stop)),
            _ => self.inner.write(bytes),
        };
        self.watch(outcome)
    }

    fn flush(&mut self) -> io::Result<()> {
        let outcome = self.inner.flush();
        self.watch(outcome)
    }
}

const BUFFER: usize = 1 << 16;

fn stream(
    inner: impl Write,
    name: &str,
    limits: &Limits,
    produce: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER, Watched { inner, limits, failure: None });
    let outcome = produce(&mut out);
    let _ = out.flush();
    match out.into_parts().0.failure {
        // The reader has seen enough, as with `| head`.
        Some(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        Some(cause) => Err(cause
            .downcast()
            .unwrap_or_else(|cause| Error::io(format_args!("cannot write {name}"), &cause))),
        None => outcome,
    }
}

/// Fails if the file that `flag` names for a result is one that the command reads, or is Verilog that it would not
/// write. That is what a forgotten file name looks like.
pub fn spare(flag: &str, output: Option<&Path>, inputs: impl IntoIterator<Item: AsRef<Path>>) -> Result<()> {
    let Some((output, target)) =
        output.and_then(|path| Some((path, path.canonicalize().ok().filter(|target| target.is_file())?)))
    else {
        return Ok(());
    };
    let fault = match () {
        () if inputs
            .into_iter()
            .any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == target)) =>
        {
            "which this command reads"
        }
        () if flag != "-o" && Circuit::is_verilog(output) => "which is Verilog",
        () => return Ok(()),
    };
    Err(Error::input(format!("{flag} would replace {}, {fault}", output.display())))
}

/// Writes to `path`, or to standard output if there is none or it is `-`.
pub fn write(
    path: Option<&Path>,
    limits: &Limits,
    produce: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let Some(path) = path.filter(|&path| path != "-") else {
        return stream(io::stdout().lock(), "to standard output", limits, produce);
    };
    let name = &path.display().to_string();
    let failed = |cause: io::Error| Error::io(format_args!("cannot write {name}"), &cause);
    let existing = fs::metadata(path).ok();
    // `/dev/stdout` can lead to a file that the shell has opened, and that must not be replaced.
    let is_descriptor =
        ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|device| path.starts_with(device));
    if is_descriptor || existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return stream(File::options().append(true).open(path).map_err(failed)?, name, limits, produce);
    }
    // A symbolic link stays, and the file behind it is replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = target.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new()
        .prefix(".ksafe-")
        .make_in(folder, |path| File::create_new(path))
        .map_err(failed)?;
    if let Ok(mut unfinished) = UNFINISHED.lock() {
        *unfinished = Some(draft.path().to_owned());
    }
    stream(draft.as_file(), name, limits, produce)?;
    existing
        .map_or(Ok(()), |existing| draft.as_file().set_permissions(existing.permissions()))
        .map_err(failed)?;
    draft.as_file().sync_all().map_err(failed)?;
    draft.persist(&target).map(drop).map_err(|refused| failed(refused.error))
}
