//! The text of a specification, which may be in a legacy code page where that does not matter.

use std::io::Read;
use std::path::Path;

use ksafe_core::{Error, Limits, Location, Propositions, Result};
use ksafe_parser::{decode_lossy, read_bytes, read_stream};

#[derive(Clone, Debug)]
pub(crate) struct Text {
    /// With U+FFFD for what could not be decoded.
    pub text: String,
    file: Option<String>,
    is_garbled: bool,
}

impl Text {
    pub fn new(text: &str) -> Self {
        Self { text: text.to_owned(), file: None, is_garbled: false }
    }

    pub fn from_file(path: &Path, limits: &Limits) -> Result<Self> {
        Self::decode(read_bytes(path, limits)?, path.display().to_string())
    }

    pub fn from_reader(reader: impl Read, name: &str, limits: &Limits) -> Result<Self> {
        Self::decode(read_stream(reader, name, 0, limits)?, name.to_owned())
    }

    fn decode(bytes: Vec<u8>, file: String) -> Result<Self> {
        let (text, fault) = decode_lossy(bytes).map_err(|error| error.in_file(&file))?;
        Ok(Self { text, file: Some(file), is_garbled: fault.is_some() })
    }

    /// What `parse` makes of it, unless undecodable bytes are in one of its `names`, or in the parser's way.
    pub fn parse<T>(
        &self,
        parse: impl FnOnce(&str) -> Result<T>,
        names: fn(&T) -> &Propositions,
    ) -> Result<T> {
        const GARBLED: char = char::REPLACEMENT_CHARACTER;
        const CAUSE: &str = "is not valid UTF-8 or UTF-16; save the file as UTF-8";
        let garbled_name = |names: &Propositions| {
            names.iter().find(|(_, name)| name.contains(GARBLED)).map(|(_, name)| name.to_owned())
        };
        let parsed = match parse(&self.text) {
            outcome if !self.is_garbled => outcome,
            Ok(parsed) => match garbled_name(names(&parsed)) {
                Some(name) => {
                    let at = self.text.find(&name).or(self.text.find(GARBLED)).unwrap_or(0);
                    Err(Error::input(format!("this name {CAUSE}")).at(Location::in_text(&self.text, at)))
                }
                None => Ok(parsed),
            },
            Err(error) => {
                let line = error.location().and_then(|at| self.text.lines().nth(at.line - 1));
                Err(if line.is_none_or(|line| line.contains(GARBLED)) {
                    error.with_remark(format_args!("the text {CAUSE}"))
                } else {
                    error
                })
            }
        };
        parsed.map_err(|error| self.file.iter().fold(error, Error::in_file))
    }
}
