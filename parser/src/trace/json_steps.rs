//! Cuts a JSON log into the texts of its steps, without holding more than one of them.

use std::io::Read;

use ksafe_core::{Error, Limit, Location, Result};

use super::text::{is_comment, trim};
use crate::cursor::{is_blank, shown};
use crate::decode::Lines;

/// Where a log that is not a step on each line has got to.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Layout {
    #[default]
    Unseen,
    Lines,
    /// Objects one after another, each over several lines, as `jq` prints them.
    Spread,
    InArray,
    AfterArray,
}

#[derive(Default)]
pub(super) struct Steps {
    layout: Layout,
    /// The line at hand, its number, and how much of it is read.
    line: String,
    number: usize,
    next: usize,
    step: String,
}

impl Steps {
    /// The next step, and the line that it starts in.
    #[inline]
    pub fn next<R: Read>(&mut self, lines: &mut Lines<R>) -> Result<Option<(usize, &str)>> {
        loop {
            if !self.skip_blanks(lines)? {
                return match self.layout {
                    Layout::InArray => Err(self.fault("the array is never closed".into())),
                    _ => Ok(None),
                };
            }
            let rest = &self.line[self.next..];
            let after = trim(rest.get(1..).unwrap_or("?"));
            (self.layout, self.next) = match (self.layout, rest.as_bytes()[0]) {
                (Layout::Unseen, b'[') if after.is_empty() || after.starts_with(['{', '[']) => {
                    (Layout::InArray, self.next + 1)
                }
                (Layout::Unseen, b'{') if after.is_empty() => (Layout::Spread, self.next),
                (Layout::Unseen | Layout::Lines, _) => {
                    let start = std::mem::replace(&mut self.next, self.line.len());
                    self.layout = Layout::Lines;
                    return Ok(Some((self.number, &self.line[start..])));
                }
                (Layout::InArray, b',') => (Layout::InArray, self.next + 1),
                (Layout::InArray, b']') => (Layout::AfterArray, self.next + 1),
                (Layout::InArray | Layout::Spread, b'{' | b'[') => return self.enclosed(lines).map(Some),
                (Layout::AfterArray, _) => {
                    return Err(self.fault(format!("{} follows the array of steps", shown(rest))));
                }
                _ => {
                    return Err(
                        self.fault(format!("expected a step, an object or a list, found {}", shown(rest)))
                    );
                }
            };
        }
    }

    fn fault(&self, message: String) -> Error {
        Error::input(message).at(Location::line(self.number))
    }

    /// Goes to the next character that says something, if there is one.
    #[inline]
    fn skip_blanks<R: Read>(&mut self, lines: &mut Lines<R>) -> Result<bool> {
        loop {
            let rest = self.line[self.next..].trim_start_matches(is_blank);
            if !rest.is_empty() && !is_comment(rest) {
                self.next = self.line.len() - rest.len();
                return Ok(true);
            } else if !self.next_line(lines)? {
                return Ok(false);
            }
        }
    }

    #[inline]
    fn next_line<R: Read>(&mut self, lines: &mut Lines<R>) -> Result<bool> {
        let Some((number, line)) = lines.next_line()? else { return Ok(false) };
        trim(line).clone_into(&mut self.line);
        (self.number, self.next) = (number, 0);
        Ok(true)
    }

    /// The text from the bracket at hand to the one that closes it.
    fn enclosed<R: Read>(&mut self, lines: &mut Lines<R>) -> Result<(usize, &str)> {
        let (first, mut depth, mut quoted, mut escaped) = (self.number, 0_usize, false, false);
        self.step.clear();
        loop {
            let rest = &self.line[self.next..];
            let end = rest.bytes().position(|byte| {
                match byte {
                    _ if std::mem::take(&mut escaped) => {}
                    b'\\' => escaped = quoted,
                    b'"' => quoted = !quoted,
                    b'{' | b'[' if !quoted => depth += 1,
                    b'}' | b']' if !quoted => depth -= 1,
                    _ => {}
                }
                depth == 0
            });
            self.step.push_str(end.map_or(rest, |end| &rest[..=end]));
            if let Some(end) = end {
                self.next += end + 1;
                return Ok((first, &self.step));
            }
            self.step.push(' ');
            lines.limits().admit(Limit::FileSize, self.step.len())?;
            if !self.next_line(lines)? {
                return Err(Error::input("this step is never closed").at(Location::line(first)));
            }
        }
    }
}
