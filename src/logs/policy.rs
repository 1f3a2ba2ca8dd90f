//! A policy whose names get their meaning from the log that it is used on.
//!
//! It is first read as it stands, and then with a survey of the log's beginning. The readers hold all the rest
//! against what the policy was read with, and fail with [`Outgrown`] at a signal that is new or wider. Then the
//! work starts again with a larger survey. So a verdict always rests on the widths of all that was read, and a
//! log is read twice only if its beginning misleads.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ksafe_core::{Error, ErrorKind, Limits, Propositions, Result};
use ksafe_parser::{
    Extent, Log, Outgrown, ParseOptions, Signals, Survey, TooNarrow, TraceFiles, TraceOptions, Vocabulary,
    survey_files, survey_stream,
};

use super::replay::Recording;
use crate::Spec;
use crate::names::set_member;
use crate::text::Text;

/// A specification that is yet to meet a log.
///
/// A bare name such as `data` in `data_x = data_y` becomes as wide as the log has it, and a pattern such as
/// `key*` ranges over the log's signals. If the [`ParseOptions`] have a design's signals, those count instead.
#[derive(Clone, Debug)]
pub struct Policy {
    source: Source,
    /// A formula that mentions the signals to show beside those of the policy.
    shown: Option<String>,
}

#[derive(Clone, Debug)]
enum Source {
    Text(Text, ParseOptions),
    Spec(Spec),
}

/// A policy as it was read for one pass over a log.
pub(super) struct Reading {
    pub spec: Spec,
    pub shown: Propositions,
    survey: Option<Arc<Survey>>,
    is_provisional: bool,
}

impl Reading {
    /// The vocabulary that the pass must read with.
    pub fn vocabulary(&self, propositions: &Propositions) -> Vocabulary {
        let vocabulary = Vocabulary::new(propositions).surveyed(self.survey.clone());
        if self.is_provisional { vocabulary.provisional(self.spec.propositions()) } else { vocabulary }
    }

    /// Reads these files whole.
    pub fn log(&self, paths: &[PathBuf], options: &TraceOptions, limits: &Limits) -> Result<Log> {
        TraceFiles::open(paths, self.vocabulary(self.spec.propositions()), options, limits)?.read_all()
    }

    fn used_by<T>(self, pass: impl FnOnce(Self) -> Result<T>) -> Result<T> {
        let survey = self.survey.clone();
        pass(self).map_err(|error| survey.iter().fold(error, |error, survey| survey.explain(error)))
    }

    pub fn is_surveyed(&self) -> bool {
        self.survey.is_some()
    }
}

fn is_outgrown(error: &Error) -> bool {
    error.downcast_ref::<Outgrown>().is_some()
}

/// Whether a log's signals could help a text that is refused.
fn may_lack_signals(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Input | ErrorKind::Unsupported)
}

const READ_ONCE: &str =
    "so it cannot be read again with wider signals; write their ranges, as in `data[0..7]_x`";

impl Policy {
    /// A text in any form that [`Spec::parse_with`] takes. Its faults show when it is used.
    pub fn from_text(text: &str, options: &ParseOptions) -> Self {
        Self { source: Source::Text(Text::new(text), options.clone()), shown: None }
    }

    /// Like [`from_text`](Self::from_text), from a file.
    pub fn from_file(path: impl AsRef<Path>, options: &ParseOptions, limits: &Limits) -> Result<Self> {
        Ok(Self {
            source: Source::Text(Text::from_file(path.as_ref(), limits)?, options.clone()),
            shown: None,
        })
    }

    /// Like [`from_text`](Self::from_text), from a stream that errors call `name`.
    pub fn from_reader(
        reader: impl Read,
        name: &str,
        options: &ParseOptions,
        limits: &Limits,
    ) -> Result<Self> {
        Ok(Self {
            source: Source::Text(Text::from_reader(reader, name, limits)?, options.clone()),
            shown: None,
        })
    }

    /// The policy as it stands, without the signals of a log.
    pub fn spec(&self, limits: &Limits) -> Result<Spec> {
        self.read(None, true, limits).map(|reading| reading.spec)
    }

    /// Also reads these signals, buses and patterns.
    pub(super) fn showing(self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let members: Vec<String> =
            names.into_iter().map(|name| set_member(name.as_ref().trim(), None)).collect();
        Self {
            shown: (!members.is_empty()).then(|| format!("forall x, y. x =_{{{}}} y", members.join(", "))),
            ..self
        }
    }

    /// An empty survey, unless the policy has no use for one.
    fn survey(&self) -> Option<Survey> {
        let text = match &self.source {
            Source::Text(text, options) if !options.has_signals() => Some(&text.text[..]),
            _ => None,
        };
        let texts: Vec<&str> = text.into_iter().chain(self.shown.as_deref()).collect();
        (!texts.is_empty()).then(|| Survey::for_policy(&texts.join("\n")))
    }

    fn read(&self, survey: Option<&Survey>, is_final: bool, limits: &Limits) -> Result<Reading> {
        let mut widened = survey.cloned();
        loop {
            let signals = widened.as_ref().map(|survey| survey.signals(limits)).transpose()?;
            let outcome = self.read_among(signals, widened.as_ref(), is_final, limits);
            match (&mut widened, outcome.as_ref().map_err(Error::downcast_ref::<TooNarrow>)) {
                (Some(widened), Err(Some(narrow))) => widened.widen(narrow),
                _ => return outcome,
            }
        }
    }

    fn read_among(
        &self,
        signals: Option<Signals>,
        survey: Option<&Survey>,
        is_final: bool,
        limits: &Limits,
    ) -> Result<Reading> {
        let surveyed = |options: &ParseOptions| {
            signals.iter().filter(|_| !options.has_signals()).cloned().fold(
                options.clone().with_log_to_come(!is_final && signals.is_none()),
                ParseOptions::with_signals,
            )
        };
        let (spec, is_open) = match &self.source {
            Source::Spec(spec) => (spec.clone(), false),
            Source::Text(text, options) => {
                let spec = text
                    .parse(|text| Spec::parse_with(text, &surveyed(options), limits), Spec::propositions)?;
                let is_open = !options.has_signals() && spec.formula().is_some();
                (spec, is_open)
            }
        };
        let shown = self.shown.as_ref().map(|text| {
            let parsed = Spec::parse_with(text, &surveyed(&ParseOptions::default()), limits);
            parsed.map_err(|error| {
                Error::new(error.kind(), format!("in the signals to show: {}", error.message()))
            })
        });
        let is_provisional = !is_final && (is_open || shown.is_some());
        let shown = shown.transpose()?.map(|names| names.propositions().clone()).unwrap_or_default();
        Ok(Reading { spec, shown, survey: survey.cloned().map(Arc::new), is_provisional })
    }

    /// The policy as it fits traces with these propositions.
    pub(super) fn among(&self, names: &Propositions, limits: &Limits) -> Result<Reading> {
        let signals = Signals::from_names(names.iter().map(|(_, name)| name));
        self.read_among(Some(signals), None, true, limits)
    }

    /// Like [`with_log`](Self::with_log), for a stream that errors call `name`.
    pub(crate) fn with_stream(
        &self,
        source: impl Read,
        name: &str,
        options: &TraceOptions,
        limits: &Limits,
    ) -> Result<(Spec, Log)> {
        let stream = Recording::new(source);
        self.on_stream(&stream, name, options, limits, |reading| {
            let files =
                TraceFiles::open([""; 0], reading.vocabulary(reading.spec.propositions()), options, limits)?;
            Ok((reading.spec, files.read_stream(stream.replay(), name)?))
        })
    }

    /// Reads these files whole, over the signals of the policy, and the policy as it fits them.
    pub(crate) fn with_log(
        &self,
        paths: &[PathBuf],
        options: &TraceOptions,
        limits: &Limits,
    ) -> Result<(Spec, Log)> {
        self.on_files(paths, options, limits, |reading| {
            reading.log(paths, options, limits).map(|log| (reading.spec, log))
        })
    }

    /// What a `pass` over these files gives, once the policy fits them.
    pub(super) fn on_files<T>(
        &self,
        paths: &[PathBuf],
        options: &TraceOptions,
        limits: &Limits,
        mut pass: impl FnMut(Reading) -> Result<T>,
    ) -> Result<T> {
        // The error, and whether it is the policy's own.
        let mut attempt = |survey: Option<&Survey>, is_final| match self.read(survey, is_final, limits) {
            Ok(reading) => reading.used_by(&mut pass).map_err(|error| (error, false)),
            Err(error) => Err((error, true)),
        };
        let (mut outcome, mut survey, mut surveyed) = (attempt(None, false), self.survey(), None);
        for extent in [Extent::Beginning, Extent::Whole] {
            let (Err((error, is_own)), Some(survey)) = (&outcome, &mut survey) else { break };
            if surveyed == Some(Extent::Whole) || !(is_outgrown(error) || *is_own && may_lack_signals(error))
            {
                break;
            } else if paths.iter().any(|path| path.exists() && !path.is_file() && !path.is_dir()) {
                return Err(error.clone().with_remark(format_args!("the log is a pipe, {READ_ONCE}")));
            }
            limits.tell(|| format!("surveying the signals ({extent:?}), because {}", error.message()));
            surveyed = match survey_files(paths, extent, options, survey, limits) {
                Ok(surveyed) => Some(surveyed),
                // A table whose header cannot be guessed is better explained by the reader.
                Err(fault)
                    if error.kind() == ErrorKind::Unsupported
                        || !is_own && (fault.location().is_some() || !may_lack_signals(&fault)) =>
                {
                    return Err(fault);
                }
                Err(_) => break,
            };
            let (before, was_own) = (error.to_string(), *is_own);
            outcome = attempt(Some(survey), surveyed == Some(Extent::Whole));
            // A slip of syntax is not worth reading the whole log.
            if was_own && outcome.as_ref().is_err_and(|(error, _)| error.to_string() == before) {
                break;
            }
        }
        outcome.map_err(|(error, _)| error)
    }

    /// What a `pass` over a live stream gives, once the policy fits it. Each pass starts at its beginning.
    pub(super) fn on_stream<R: Read, T>(
        &self,
        stream: &Recording<R>,
        name: &str,
        options: &TraceOptions,
        limits: &Limits,
        mut pass: impl FnMut(Reading) -> Result<T>,
    ) -> Result<T> {
        let mut outcome = match self.read(None, false, limits) {
            Ok(reading) => pass(reading),
            // A slip of syntax must not wait for the first line.
            Err(error) if error.kind() == ErrorKind::Unsupported => Err(error.with_cause(Outgrown)),
            Err(error) => Err(error),
        };
        let (mut survey, mut last) = (self.survey(), None);
        while let (Err(error), Some(survey)) = (&outcome, &mut survey)
            && is_outgrown(error)
            && last.replace(error.to_string()) != Some(error.to_string())
        {
            if !stream.is_whole() {
                return Err(error.clone().with_remark(format_args!("the stream is long, {READ_ONCE}")));
            }
            let line = error.location().filter(|_| error.file() == Some(name)).map_or(0, |at| at.line);
            limits.tell(|| format!("surveying the signals of {line} lines, because {}", error.message()));
            match survey_stream(stream.replay(), line, options, survey, limits) {
                Err(_) if error.file() == Some(name) => break,
                surveyed => surveyed.map_err(|error| error.in_file(name))?,
            }
            outcome = self.read(Some(survey), false, limits).and_then(|reading| reading.used_by(&mut pass));
        }
        outcome
    }
}

/// A policy whose names have their meaning already.
impl From<Spec> for Policy {
    fn from(spec: Spec) -> Self {
        Self { source: Source::Spec(spec), shown: None }
    }
}
