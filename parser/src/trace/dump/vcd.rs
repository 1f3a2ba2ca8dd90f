//! Value change dumps.
//!
//! What is malformed is an error if it could change a step: a time, or the value of a signal that matters.
//! Anything else is skipped with a note.

use std::io::Read;
use std::ops::Range;

use ksafe_core::{Error, Result};
use rustc_hash::FxHashMap;

use super::binding::Declarations;
use super::variable::{Kind, Variable, survey_all};
use super::wiring::{Wiring, level, steps_are_missing};
use super::words::Words;
use crate::cursor::shown;
use crate::decode::Lines;
use crate::trace::context::Context;
use crate::trace::findings::Topic;
use crate::trace::options::TraceOptions;
use crate::trace::sampler::Sampler;
use crate::trace::survey::Survey;
use crate::trace::time::{Unit, decimal, timescale};

/// Every variable stores its path, and is known by each suffix of it.
const LONGEST_PATH: usize = 4096;

/// What an identifier code is to the reader.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Undeclared,
    Ignored,
    Net(u32),
}

/// The roles of the codes. Writers count them up from `!`, so the short ones index a table.
#[derive(Default)]
struct Codes {
    short: Vec<Role>,
    long: FxHashMap<Box<[u8]>, Role>,
}

impl Codes {
    #[inline]
    fn slot(code: &[u8]) -> Option<usize> {
        let append = |slot: usize, &byte: &u8| {
            (b'!'..=b'~').contains(&byte).then(|| slot * 94 + usize::from(byte - b' '))
        };
        if code.len() > 3 { None } else { code.iter().rev().try_fold(0, append) }
    }

    fn set(&mut self, code: &[u8], role: Role) {
        if let Some(slot) = Self::slot(code) {
            self.short.resize(self.short.len().max(slot + 1), Role::Undeclared);
            self.short[slot] = role;
        } else {
            self.long.insert(code.into(), role);
        }
    }

    #[inline]
    fn get(&self, code: &[u8]) -> Role {
        let role = Self::slot(code).map_or_else(|| self.long.get(code), |slot| self.short.get(slot));
        role.copied().unwrap_or(Role::Undeclared)
    }
}

/// The words up to `$end`. A section that is no free text also ends where the next begins.
fn section<R: Read>(words: &mut Words, lines: &mut Lines<R>, keyword: &str) -> Result<Vec<String>> {
    let (mut all, is_text) = (Vec::new(), !matches!(keyword, "$var" | "$scope" | "$upscope" | "$timescale"));
    let start = is_text.then(|| words.location());
    while let Some(word) = words.next(lines)? {
        match words.text(word.clone()) {
            "$end" => return Ok(all),
            "$var" | "$scope" | "$upscope" | "$enddefinitions" if !is_text => {
                words.back_to(word.start);
                return Ok(all);
            }
            joined if joined.ends_with("$end") && (!is_text || words.ends_line()) => {
                all.push(joined.trim_end_matches("$end").to_owned());
                return Ok(all);
            }
            other => all.extend((!is_text).then(|| other.to_owned())),
        }
    }
    Err(Error::input("this section has no `$end`").at(start.unwrap_or_else(|| words.location())))
}

/// From the words of `$var wire 8 ! data [7:0] $end`.
fn variable(words: &[String], scopes: &[String]) -> Option<Variable<String>> {
    let [kind, width, code, reference @ ..] = words else { return None };
    let kind = match &kind.to_ascii_lowercase()[..] {
        "event" => Kind::Event,
        "real" | "realtime" | "shortreal" | "real_parameter" => Kind::Real,
        "string" => Kind::Text,
        _ => Kind::Bits,
    };
    let name = reference.iter().take_while(|word| !word.starts_with('[')).count().max(1).min(reference.len());
    let reference = reference[..name].join(" ") + &reference[name..].concat();
    Variable::new(scopes, &reference, width.parse().ok()?, kind, code.clone())
}

/// Reads up to `$enddefinitions`, and gives the time scale. `declare` hears of each variable, or of a fault.
fn definitions<R: Read>(
    words: &mut Words,
    lines: &mut Lines<R>,
    mut declare: impl FnMut(Result<Variable<String>>),
) -> Result<Option<Unit>> {
    let (mut scopes, mut unit, mut has_variables) = (Vec::<String>::new(), None, false);
    loop {
        let fault = |words: &Words, message: String| Error::input(message).at(words.location());
        let word = words
            .next(lines)?
            .ok_or_else(|| fault(words, "the dump ends before `$enddefinitions`".into()))?;
        let keyword = words.text(word.clone()).to_owned();
        let is_time = keyword.strip_prefix('#').is_some_and(|time| decimal(time).is_some());
        match &keyword[..] {
            // Its `$end` means nothing among the changes, so it may be missing.
            "$enddefinitions" | "$enddefinitions$end" => return Ok(unit),
            _ if (is_time || keyword == "$dumpvars") && has_variables => {
                declare(Err(fault(words, "`$enddefinitions` is missing".into())));
                words.back_to(word.start);
                return Ok(unit);
            }
            "$end" => {}
            "$upscope$end" => drop(scopes.pop()),
            _ if !keyword.starts_with('$') => {
                declare(Err(fault(
                    words,
                    format!("expected a section such as `$var`, found {}", shown(&keyword)),
                )));
            }
            _ => match (&keyword[..], section(words, lines, &keyword)?) {
                ("$scope", _) if scopes.iter().map(|scope| scope.len() + 1).sum::<usize>() > LONGEST_PATH => {
                    return Err(fault(
                        words,
                        format!("the names of the scopes are longer than {LONGEST_PATH} bytes"),
                    ));
                }
                ("$scope", all) => scopes
                    .push(all.get(1..).unwrap_or_default().join(" ").trim_start_matches('\\').to_owned()),
                ("$upscope", _) => drop(scopes.pop()),
                ("$timescale", all) => unit = timescale(&all.concat()),
                ("$var", all) => {
                    has_variables = true;
                    let malformed = || fault(words, "expected `$var TYPE WIDTH CODE NAME $end`".into());
                    declare(variable(&all, &scopes).ok_or_else(malformed));
                }
                _ => {}
            },
        }
    }
}

pub(in crate::trace) fn survey<R: Read>(
    lines: &mut Lines<R>,
    options: &TraceOptions,
    survey: &mut Survey,
) -> Result<()> {
    let mut variables = Vec::new();
    definitions(&mut Words::default(), lines, |variable| variables.extend(variable.ok()))?;
    survey_all(&variables, options, survey);
    Ok(())
}

/// The section of the changes that is open.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    None,
    /// All values are listed, whether they have changed or not.
    Listing,
    /// The dump is switched off, and its values mean nothing.
    Off,
}

pub(in crate::trace) struct Vcd {
    words: Words,
    codes: Codes,
    wiring: Wiring,
    section: Section,
    /// Whether any signal has changed since the last time stamp.
    has_changed: bool,
    /// A value whose code is in the next block.
    value: Vec<u8>,
}

fn skip(fault: impl FnOnce() -> Error, context: &mut Context<'_>) {
    context.findings.note(Topic::Malformed, || {
        format!("{}; such faults are skipped where they touch no signal that the formula uses", fault())
    });
}

impl Vcd {
    pub fn new<R: Read>(
        lines: &mut Lines<R>,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<Self> {
        let (mut words, mut codes, mut declarations) =
            (Words::default(), Codes::default(), Declarations::new(context));
        let mut malformed = None;
        let unit = definitions(&mut words, lines, |variable| match variable {
            Ok(variable) => {
                codes.set(variable.code.as_bytes(), Role::Ignored);
                declarations.add(variable, context);
            }
            Err(fault) => drop(malformed.get_or_insert(fault)),
        })?;
        let (wiring, nets) = Wiring::new(declarations, unit, sampler, context)
            .map_err(|error| malformed.iter().fold(error, Error::with_remark))?;
        malformed.into_iter().for_each(|fault| skip(|| fault, context));
        nets.into_iter().for_each(|(code, net)| codes.set(code.as_bytes(), Role::Net(net as u32)));
        Ok(Self { words, codes, wiring, section: Section::None, has_changed: false, value: Vec::new() })
    }

    /// Reads on until the sampler has a step. Says whether the dump goes on.
    pub fn advance<R: Read>(
        &mut self,
        lines: &mut Lines<R>,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<bool> {
        let outcome = self.changes(lines, sampler, context);
        outcome
            .map_err(|error| if error.location().is_some() { error } else { error.at(self.words.location()) })
    }

    fn changes<R: Read>(
        &mut self,
        lines: &mut Lines<R>,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<bool> {
        while !sampler.has_due() {
            let Some(word) = self.words.next(lines)? else {
                return self.wiring.finish(!self.has_changed, sampler, context).map(|()| false);
            };
            let rest = word.start + 1..word.end;
            match self.words.bytes(word.clone())[0] {
                b'#' => self.time(rest, lines, sampler, context)?,
                b'$' => self.keyword(word, lines, context)?,
                b'b' | b'B' if rest.is_empty() => match self.words.next_at_hand() {
                    Some(digits) if !self.words.ends_line() => {
                        self.value_and_code(digits, true, lines, sampler, context)?
                    }
                    Some(code) => self.change(rest, code, true, sampler, context)?,
                    None => self.stray(word, context)?,
                },
                b'b' | b'B' => self.value_and_code(rest, true, lines, sampler, context)?,
                b'r' | b'R' | b's' | b'S' => self.value_and_code(rest, false, lines, sampler, context)?,
                digit if level(digit).is_none() => self.stray(word, context)?,
                _ if rest.is_empty() => self.value_and_code(word, true, lines, sampler, context)?,
                _ => self.change(word.start..rest.start, rest, true, sampler, context)?,
            }
        }
        Ok(true)
    }

    #[inline]
    fn time<R: Read>(
        &mut self,
        digits: Range<usize>,
        lines: &mut Lines<R>,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let digits = if digits.is_empty() { self.words.next(lines)? } else { Some(digits) };
        let Some(text) = digits.map(|digits| self.words.text(digits)) else { return Ok(()) };
        let time =
            decimal(text).ok_or_else(|| Error::input(format!("expected a time, found {}", shown(text))))?;
        self.has_changed = false;
        // Some writers never close `$dumpvars`.
        self.section = if self.section == Section::Off { Section::Off } else { Section::None };
        if self.section == Section::Off { Ok(()) } else { self.wiring.stamp(time, sampler, context) }
    }

    fn keyword<R: Read>(
        &mut self,
        word: Range<usize>,
        lines: &mut Lines<R>,
        context: &Context<'_>,
    ) -> Result<()> {
        self.section = match self.words.text(word) {
            "$dumpon" if self.section == Section::Off && context.findings.released => {
                return Err(steps_are_missing());
            }
            "$dumpoff" => Section::Off,
            "$dumpon" | "$dumpvars" => Section::Listing,
            "$dumpall" | "$end" if self.section == Section::Off => Section::Off,
            "$dumpall" => Section::Listing,
            "$end" => Section::None,
            _ => return section(&mut self.words, lines, "$comment").map(drop),
        };
        Ok(())
    }

    /// Reads the code after a value.
    #[inline]
    fn value_and_code<R: Read>(
        &mut self,
        value: Range<usize>,
        is_binary: bool,
        lines: &mut Lines<R>,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<()> {
        if let Some(code) = self.words.next_at_hand() {
            return self.change(value, code, is_binary, sampler, context);
        }
        self.value = self.words.bytes(value).to_vec();
        match self.words.next(lines)? {
            Some(code) => self.apply(None, code, is_binary, sampler, context),
            None => {
                skip(|| Error::input("the dump is cut off in a value").at(self.words.location()), context);
                Ok(())
            }
        }
    }

    #[inline]
    fn change(
        &mut self,
        value: Range<usize>,
        code: Range<usize>,
        is_binary: bool,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<()> {
        self.apply(Some(value), code, is_binary, sampler, context)
    }

    /// Gives a code the value at a place in the block, or else the one that was put aside.
    #[inline]
    fn apply(
        &mut self,
        value: Option<Range<usize>>,
        code: Range<usize>,
        is_binary: bool,
        sampler: &mut Sampler,
        context: &mut Context<'_>,
    ) -> Result<()> {
        self.has_changed = true;
        match self.codes.get(self.words.bytes(code.clone())) {
            Role::Ignored => Ok(()),
            Role::Net(_) if self.section == Section::Off => Ok(()),
            Role::Net(net) => {
                let (net, value) =
                    (net as usize, value.map_or(&self.value[..], |value| self.words.bytes(value)));
                if !is_binary {
                    return Err(self.wiring.refuse(net, value));
                }
                self.wiring.change(net, value, self.section == Section::Listing, sampler, context)
            }
            Role::Undeclared => self.undeclared(value, code, context),
        }
    }

    #[cold]
    fn undeclared(
        &mut self,
        value: Option<Range<usize>>,
        code: Range<usize>,
        context: &mut Context<'_>,
    ) -> Result<()> {
        // A value that has lost its code, or was joined to it, must not swallow the next line.
        if let Some(value) =
            value.clone().filter(|value| self.words.bytes(value.end..code.start).contains(&b'\n'))
        {
            self.words.back_to(value.end);
            return self.stray(value, context);
        } else if value.is_none() {
            self.words.back_to(code.start);
            return self.stray_bytes(&self.value, context);
        }
        let message = || {
            format!("no `$var` declares the code {}", shown(&String::from_utf8_lossy(self.words.bytes(code))))
        };
        skip(|| Error::input(message()).at(self.words.location()), context);
        Ok(())
    }

    #[cold]
    fn stray(&self, word: Range<usize>, context: &mut Context<'_>) -> Result<()> {
        self.stray_bytes(self.words.bytes(word), context)
    }

    /// Skips a word that is neither a time nor a change, unless it may be a change of a signal that matters.
    fn stray_bytes(&self, word: &[u8], context: &mut Context<'_>) -> Result<()> {
        let message =
            || format!("expected a time or a value, found {}", shown(&String::from_utf8_lossy(word)));
        let digits = word.iter().take_while(|&&digit| level(digit).is_some()).count();
        let matters = |code: &[u8]| matches!(self.codes.get(code), Role::Net(_));
        if [0, 1, digits].iter().any(|&at| word.get(at..).is_some_and(matters)) {
            return Err(Error::input(message()));
        }
        skip(|| Error::input(message()).at(self.words.location()), context);
        Ok(())
    }
}
