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
    Extent, Outgrown, ParseOptions, Survey, TraceOptions, Vocabulary, survey_files, survey_stream,
};

use super::replay::Recording;
use crate::Spec;
use crate::text::Text;

/// A specification that is yet to meet a log.
///
/// A bare name such as `data` in `data_x = data_y` becomes as wide as the log has it, and a pattern such as
/// `key*` ranges over the log's signals. If the [`ParseOptions`] have a design's signals, those count instead.
#[derive(Clone, Debug)]
pub struct Policy(Source);

#[derive(Clone, Debug)]
enum Source {
    Text(Text, ParseOptions),
    Spec(Spec),
}

/// A policy as it was read for one pass over a log.
pub(super) struct Reading {
    pub spec: Spec,
    survey: Option<Arc<Survey>>,
    is_provisional: bool,
}

impl Reading {
    /// The vocabulary that the pass must read with.
    pub fn vocabulary(&self, propositions: &Propositions) -> Vocabulary {
        let vocabulary = Vocabulary::new(propositions);
        if self.is_provisional { vocabulary.provisional(self.survey.clone()) } else { vocabulary }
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
        Self(Source::Text(Text::new(text), options.clone()))
    }

    /// Like [`from_text`](Self::from_text), from a file.
    pub fn from_file(path: impl AsRef<Path>, options: &ParseOptions, limits: &Limits) -> Result<Self> {
        Ok(Self(Source::Text(Text::from_file(path.as_ref(), limits)?, options.clone())))
    }

    /// Like [`from_text`](Self::from_text), from a stream that errors call `name`.
    pub fn from_reader(
        reader: impl Read,
        name: &str,
        options: &ParseOptions,
        limits: &Limits,
    ) -> Result<Self> {
        Ok(Self(Source::Text(Text::from_reader(reader, name, limits)?, options.clone())))
    }

    /// The policy as it stands, without the signals of a log.
    pub fn spec(&self, limits: &Limits) -> Result<Spec> {
        self.read(None, false, limits).map(|reading| reading.spec)
    }

    /// An empty survey, unless the policy has no use for one.
    fn survey(&self) -> Option<Survey> {
        match &self.0 {
            Source::Text(text, options) if !options.has_signals() => Some(Survey::for_policy(&text.text)),
            _ => None,
        }
    }

    fn read(&self, survey: Option<&Survey>, is_final: bool, limits: &Limits) -> Result<Reading> {
        let (text, options) = match &self.0 {
            Source::Text(text, options) => (text, options),
            Source::Spec(spec) => {
                return Ok(Reading { spec: spec.clone(), survey: None, is_provisional: false });
            }
        };
        let signals = survey.map(|survey| survey.signals(limits)).transpose()?;
        let surveyed = signals.into_iter().fold(options.clone(), ParseOptions::with_signals);
        let spec = text.parse(|text| Spec::parse_with(text, &surveyed, limits), Spec::propositions)?;
        let is_provisional = !is_final && !options.has_signals() && spec.formula().is_some();
        Ok(Reading { spec, survey: survey.cloned().map(Arc::new), is_provisional })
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
            Ok(reading) => pass(reading).map_err(|error| (error, false)),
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
                Err(fault)
                    if error.kind() == ErrorKind::Unsupported || !may_lack_signals(&fault) && !is_own =>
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
            outcome = self.read(Some(survey), false, limits).and_then(&mut pass);
        }
        outcome
    }
}

/// A policy whose names have their meaning already.
impl From<Spec> for Policy {
    fn from(spec: Spec) -> Self {
        Self(Source::Spec(spec))
    }
}
