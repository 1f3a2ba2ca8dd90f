use std::fmt;
use std::sync::Arc;

use crate::{Limit, TraceSet};

/// The result of anything that can fail in ksafe.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is malformed, or the arguments do not fit together.
    Input,
    /// The input is well formed, but outside the supported fragment.
    Unsupported,
    /// The formula has no canonical automaton. [`Error::witness`] shows why.
    NotSafety,
    /// The work outgrew a limit. Nothing is known about the answer.
    Limit(Limit),
    /// The work was cancelled through [`Cancel`](crate::Cancel).
    Cancelled,
    /// A file or a stream could not be read or written.
    Io,
    /// A teacher or an external checker failed or contradicted itself.
    External,
}

/// A place in an input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The line, from 1.
    pub line: usize,
    /// The character within the line, from 1, where one is to blame.
    pub column: Option<usize>,
    /// The text around the place, and how many of its characters precede the place.
    excerpt: Option<(String, usize)>,
}

impl Location {
    /// How many characters are quoted on each side; generated formulas are one very long line.
    const CONTEXT: usize = 40;

    /// A whole line, counted from 1.
    #[doc(hidden)]
    pub fn line(line: usize) -> Self {
        Self { line, column: None, excerpt: None }
    }

    /// The place `offset` bytes into `text`.
    #[doc(hidden)]
    pub fn in_text(text: &str, offset: usize) -> Self {
        let (before, after) = text.split_at(text.floor_char_boundary(offset));
        let left = before.rsplit('\n').next().unwrap_or_default();
        let right = after.lines().next().unwrap_or_default();
        let column = left.chars().count();
        let skipped = column.saturating_sub(Self::CONTEXT);
        let printable = |c: char| if c.is_control() { ' ' } else { c };

        let mut excerpt = String::from(if skipped > 0 { "..." } else { "" });
        excerpt.extend(left.chars().skip(skipped).map(printable));
        let indent = excerpt.chars().count();
        excerpt.extend(right.chars().take(Self::CONTEXT).map(printable));
        if right.chars().nth(Self::CONTEXT).is_some() {
            excerpt.push_str("...");
        }
        let line = before.matches('\n').count() + 1;
        Self { line, column: Some(column + 1), excerpt: Some((excerpt, indent)) }
    }
}

/// What went wrong, where, and whose fault it is.
///
/// Match on its [`kind`](Self::kind). Messages may change between releases.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    file: Option<String>,
    message_names_file: bool,
    location: Option<Location>,
    witness: Option<TraceSet>,
    advice: Option<String>,
    cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error of any kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let (file, message_names_file, location, witness, advice, cause) = Default::default();
        Self(Box::new(Details {
            kind,
            message: message.into(),
            file,
            message_names_file,
            location,
            witness,
            advice,
            cause,
        }))
    }

    /// An [`ErrorKind::External`] error that carries one of your own, as from a teacher that failed:
    /// `.map_err(Error::external)?`. [`downcast_ref`](Self::downcast_ref) gives it back.
    pub fn external(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        let cause = cause.into();
        let mut error = Self::new(ErrorKind::External, cause.to_string());
        error.0.cause = Some(cause.into());
        error
    }

    /// Attaches a cause that a caller can look for with [`downcast_ref`](Self::downcast_ref).
    #[must_use]
    #[doc(hidden)]
    pub fn with_cause(mut self, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.cause = Some(Arc::new(cause));
        self
    }

    /// The error that was given to [`external`](Self::external) or [`io`](Self::io), if it is an `E`.
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.0.cause.as_ref()?.downcast_ref()
    }

    /// An [`ErrorKind::Input`] error.
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// An [`ErrorKind::Unsupported`] error.
    #[doc(hidden)]
    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    /// An [`ErrorKind::Io`] error, with a copy of `cause` as its source. `action` reads like "cannot read".
    pub fn io(action: impl fmt::Display, cause: &std::io::Error) -> Self {
        let copy = match cause.raw_os_error() {
            Some(code) => std::io::Error::from_raw_os_error(code),
            None => std::io::Error::new(cause.kind(), cause.to_string()),
        };
        Self::new(ErrorKind::Io, format!("{action}: {cause}")).with_cause(copy)
    }

    /// An [`io`](Self::io) error about a file. `action` reads like "cannot read".
    #[doc(hidden)]
    pub fn io_on(action: &str, file: impl fmt::Display, cause: &std::io::Error) -> Self {
        let mut error = Self::io(format_args!("{action} {file}"), cause).in_file(file);
        error.0.message_names_file = true;
        error
    }

    /// Names the place.
    #[must_use]
    #[doc(hidden)]
    pub fn at(mut self, location: Location) -> Self {
        self.0.location = Some(location);
        self
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Adds a remark after the message.
    #[must_use]
    pub fn with_remark(mut self, remark: impl fmt::Display) -> Self {
        self.0.message = format!("{}; {remark}", self.0.message);
        self
    }

    /// Adds a paragraph on what to do, which is shown last.
    #[must_use]
    #[doc(hidden)]
    pub fn with_advice(mut self, advice: String) -> Self {
        self.0.advice = Some(advice);
        self
    }

    /// Attaches traces that show the cause.
    #[must_use]
    pub fn with_witness(mut self, witness: TraceSet) -> Self {
        self.0.witness = Some(witness);
        self
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether it is about a limit other than time, so that another way may still succeed.
    #[doc(hidden)]
    pub fn is_lack_of_room(&self) -> bool {
        matches!(self.kind(), ErrorKind::Limit(limit) if limit != Limit::Time)
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file at fault, if one is.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The place at fault, if one is.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// Traces that show the cause.
    pub fn witness(&self) -> Option<&TraceSet> {
        self.0.witness.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = self.file().filter(|_| !self.0.message_names_file) {
            write!(f, "{file}: ")?;
        }
        match self.location() {
            Some(Location { line, column: Some(column), .. }) => write!(f, "line {line}, column {column}: ")?,
            Some(Location { line, .. }) => write!(f, "line {line}: ")?,
            None => {}
        }
        f.write_str(self.message())?;
        if let Some((excerpt, indent)) = self.location().and_then(|place| place.excerpt.as_ref()) {
            write!(f, "\n  | {excerpt}\n  | {:indent$}^", "")?;
        }
        if let Some(witness) = self.witness() {
            write!(f, "\n\n{}", witness.table().to_string().trim_end())?;
        }
        self.0.advice.iter().try_for_each(|advice| write!(f, "\n\n{advice}"))
    }
}

/// `unwrap` and `?` in `main` print this, so it is as readable as `Display`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {
    /// The error that was given to [`external`](Self::external) or [`io`](Self::io). The message has its text too.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause.as_deref().map(|cause| cause as _)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_located_error_points_at_the_character() {
        let text = "first\nGé ? b\nlast";
        let error = Error::input("expected a formula").at(Location::in_text(text, 10)).in_file("p.hltl");
        assert_eq!(error.to_string(), "p.hltl: line 2, column 4: expected a formula\n  | Gé ? b\n  |    ^");
    }

    #[test]
    fn a_foreign_error_can_be_taken_out_again() {
        let cause = "x".parse::<u8>().unwrap_err();
        let error = Error::external(cause.clone());
        assert_eq!((error.downcast_ref(), error.message()), (Some(&cause), &cause.to_string()[..]));
    }

    #[test]
    fn a_long_line_is_quoted_in_part() {
        let text = "a".repeat(10_000);
        let error = Error::input("bad").at(Location::in_text(&text, 5_000));
        assert_eq!(error.location().unwrap().column, Some(5_001));
        assert!(error.to_string().len() < 200);
    }
}
