//! RVHyper's traces: a line lists the propositions that hold. Also its sessions and commands.

use std::io::Read;

use ksafe_core::{BusStyle, Error, Location, Result, has_bit, set_bit, split_index};

use super::context::{Command, Context, Item};
use super::findings::Topic;
use super::options::setting;
use super::record::is_row_of_values;
use super::span::Span;
use super::survey::{Survey, outgrown};
use super::text::{NOT_UTF8, is_comment, trim};
use super::vocabulary::Vocabulary;
use crate::cursor::{Cursor, is_blank, is_quote, shown};
use crate::decode::Lines;

#[derive(Default)]
pub(super) struct RvHyper {
    in_session: bool,
    has_steps: bool,
    /// Blank lines outside sessions are steps only if another step follows, which waits here.
    blank_lines: usize,
    waiting: Option<(usize, Vec<u64>)>,
    scratch: String,
}

enum Keyword {
    Start,
    End,
    Exit,
    Print(Command),
}

impl RvHyper {
    pub fn next<R: Read>(&mut self, lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Option<Item>> {
        loop {
            if let Some((line, _)) = self.waiting.as_ref().filter(|_| self.blank_lines > 0) {
                context.start_row(line - self.blank_lines);
                self.blank_lines -= 1;
                return Ok(Some(Item::Step));
            } else if let Some((line, step)) = self.waiting.take() {
                context.start_row(line);
                context.step = step;
                return Ok(Some(Item::Step));
            }
            let Some((number, line)) = lines.next_line()? else { break };
            let (line, here) = (trim(line), |error: Error| error.at(Location::line(number)));
            if is_comment(line) {
                continue;
            }
            if line.is_empty() && !self.in_session {
                self.blank_lines += 1;
                continue;
            }
            match self.keyword(line, context).map_err(here)? {
                Some(keyword) => return self.obey(keyword, context).map_err(here),
                None => self.step(line, number, context).map_err(here)?,
            }
            if self.in_session || self.blank_lines == 0 {
                return Ok(Some(Item::Step));
            }
            self.waiting = Some((number, context.step.clone()));
        }
        if self.blank_lines > 0 && !context.marks_traces {
            context.findings.note(Topic::TrailingBlankLines, || {
                "blank lines at the end of a file are ignored; write `;` for a step in which nothing holds".into()
            });
        }
        Ok(None)
    }

    #[inline]
    fn keyword(&self, line: &str, context: &Context<'_>) -> Result<Option<Keyword>> {
        if !matches!(line.bytes().next().map(|first| first | 0x20), Some(b's' | b'p' | b'e' | b'q')) {
            return Ok(None);
        }
        let (verb, rest) = line.split_once(|c| is_blank(c) || c == ',' || c == ';').unwrap_or((line, ""));
        let is_name = context.vocabulary.propositions.get(line).is_some();
        let is = |word: &str, keyword| word.eq_ignore_ascii_case(keyword);
        if is(line, "exit") || is(line, "quit") {
            return Ok((context.marks_traces && !(is_name && self.in_session)).then_some(Keyword::Exit));
        }
        if is_name
            || !is(verb, "session") && !is(verb, "print")
            || rest.is_empty()
            || line.contains([',', ';'])
        {
            return Ok(None);
        }
        let object = trim(rest.split('#').next().unwrap_or(rest));
        let known = [
            ("session", "start", Keyword::Start),
            ("session", "end", Keyword::End),
            ("print", "help", Keyword::Print(Command::Help)),
            ("print", "specification", Keyword::Print(Command::Specification)),
            ("print", "aps", Keyword::Print(Command::Propositions)),
            ("print", "stats", Keyword::Print(Command::Statistics)),
        ];
        match known.into_iter().find(|(first, second, _)| is(verb, first) && is(object, second)) {
            Some((.., keyword)) => Ok(Some(keyword)),
            None => Err(Error::input(format!("{} is not a command; `print help` lists them", shown(line)))),
        }
    }

    fn obey(&mut self, keyword: Keyword, context: &mut Context<'_>) -> Result<Option<Item>> {
        let fault = match keyword {
            Keyword::Exit => return Ok(None),
            Keyword::Print(command) => return Ok(Some(Item::Command(command))),
            Keyword::Start if self.in_session => "a session starts before the last one has ended",
            Keyword::Start if self.has_steps && !context.marks_traces => {
                "a session starts after steps outside one"
            }
            Keyword::End if !self.in_session => "a session ends that has not started",
            Keyword::Start | Keyword::End => {
                (self.in_session, context.marks_traces) = (!self.in_session, true);
                return Ok(Some(if self.in_session { Item::Start } else { Item::End }));
            }
        };
        Err(Error::input(fault))
    }

    fn step(&mut self, line: &str, number: usize, context: &mut Context<'_>) -> Result<()> {
        if context.marks_traces && !self.in_session {
            return Err(Error::input(format!(
                "expected `session start`, found {}; for another format, use {}",
                shown(line),
                setting(&context.limits, "format")
            )));
        }
        self.has_steps = true;
        context.start_row(number);
        let (mut at, mut plain) = (0, true);
        while at < line.len() {
            let (packed, length) = short_field(line.as_bytes(), at);
            if let Some(prop) = context.vocabulary.get_packed(packed).filter(|_| length < 8) {
                set_bit(&mut context.step, prop, true);
                at += length + 1;
            } else if length == 0 || line.as_bytes()[at] == b' ' {
                at += 1;
            } else {
                at += self.other_field(&line[at..], context)? + 1;
                plain = false;
            }
        }
        let is_all_unknown = !plain && context.step.iter().all(|&word| word == 0);
        if is_all_unknown && self.in_session && resembles_command(line) {
            let advice = "`print help` lists them, and double quotes make it a name";
            return Err(Error::input(format!("{} is not a command; {advice}", shown(line))));
        }
        if is_all_unknown && is_row_of_values(line, context.vocabulary) {
            let advice = format!(
                "a step lists the names that hold; for a table, use {} csv",
                setting(&context.limits, "format")
            );
            return Err(Error::input(format!("{} looks like values, but {advice}", shown(line))));
        }
        context.findings.see(&context.step);
        Ok(())
    }

    /// Reads a field that is not just a short known name, and returns its length.
    fn other_field(&mut self, rest: &str, context: &mut Context<'_>) -> Result<usize> {
        let propositions = &context.vocabulary.propositions;
        let mut length = rest.bytes().position(|byte| byte == b',' || byte == b';').unwrap_or(rest.len());
        let mut name = trim(&rest[..length]);
        if let Some(prop) = propositions.get(name) {
            set_bit(&mut context.step, prop, true);
            return Ok(length);
        }
        let mut cursor = Cursor::new(rest);
        cursor.take_while(is_blank);
        let quoted = cursor.quoted().map_err(|error| Error::input(error.message()))?;
        if let Some(quoted) = &quoted {
            cursor.take_while(is_blank);
            (name, length) = (quoted, if is_comment(cursor.rest) { rest.len() } else { cursor.offset() });
            if length < rest.len() && !cursor.rest.starts_with([',', ';']) {
                return Err(Error::input(format!("expected `,` after the quoted name {}", shown(name))));
            }
        } else if let Some(comment) = name.find('#').or_else(|| name.find("//")) {
            let before = &name[..comment];
            if before.chars().next_back().is_none_or(is_blank) || propositions.get(before).is_some() {
                (name, length) = (trim(before), rest.len());
            }
        }
        match context.vocabulary.get(name) {
            Some(prop) => set_bit(&mut context.step, prop, true),
            None => self.unknown_name(name, context)?,
        }
        Ok(length)
    }

    /// Names that the formula does not use are ignored, unless they look meant for one that it does.
    fn unknown_name(&mut self, name: &str, context: &mut Context<'_>) -> Result<()> {
        let vocabulary = context.vocabulary;
        let splits = |c| is_blank(c) || matches!(c, '=' | ',' | ';' | '\'' | '‘' | '’');
        let is_split = name.contains(splits);
        let mut parts = name.split(splits);
        let meant = parts.clone().find(|part| is_split && vocabulary.column(part).is_some());
        if let Some(part) = meant.or_else(|| parts.find_map(|part| in_brackets(part, vocabulary))) {
            return Err(Error::input(format!(
                "{} is not a name, but holds {}; a step lists the names that hold, separated by commas",
                shown(name),
                shown(part)
            )));
        }
        pass_over(name, &mut self.scratch, context)
    }
}

/// Ignores a listed name that is no proposition, unless the policy may mean it.
pub(super) fn pass_over(name: &str, scratch: &mut String, context: &mut Context<'_>) -> Result<()> {
    let vocabulary = context.vocabulary;
    if let Some(meant) = vocabulary.in_other_encoding(name) {
        return Err(Error::input(format!("{} may be {}, but {NOT_UTF8}", shown(name), shown(meant))));
    } else if let Some(right) = vocabulary.in_other_case(name, scratch) {
        context.findings.note(Topic::LetterCase(right.to_owned()), || {
            let (name, right) = (shown(name), shown(right));
            format!("{}: {name} is ignored, but differs from {right} only by letter case", context.place)
        });
    }
    let bus = || vocabulary.get(&name[..name.find(['[', '<'])?]);
    match vocabulary.guess() {
        Some(_) if name.is_empty() => Ok(()),
        Some(survey) => match Span::split_bit(name) {
            Some((stem, bit)) => survey.admit(stem, Some(bit)),
            None => survey.admit(name, None),
        },
        None if vocabulary.is_provisional
            && bus().is_some_and(|bus| !has_bit(&context.findings.seen, bus)) =>
        {
            Err(outgrown(format!("{} is a bit of a bus that the formula uses as one bit", shown(name))))
        }
        None => vocabulary.admit(name, None),
    }
}

/// Adds a listed name to a survey. A bit brings those below it, which may never hold but count in a number.
pub(super) fn survey_name(name: &str, survey: &mut Survey) {
    /// A larger index is an address or a key.
    const WIDEST: u64 = 4096;
    match (Span::split_bit(name), split_index(name)) {
        (Some((stem, bit)), _) => survey.declare_listed(stem, bit.union(Span::of_width(1))),
        _ if name.is_empty() || survey.width(name).is_some() => {}
        (_, Some((stem, style @ BusStyle::Angle, last @ ..WIDEST))) => {
            (0..=last).for_each(|index| survey.declare(&style.bit(stem, index), None, false));
        }
        _ => survey.declare(name, None, false),
    }
}

/// Surveys the names, for as long as `goes_on` says after each step, given its line.
pub(super) fn survey<R: Read>(
    lines: &mut Lines<R>,
    survey: &mut Survey,
    mut goes_on: impl FnMut(usize, &Lines<R>) -> bool,
) -> Result<()> {
    while let Some((number, line)) = lines.next_line()? {
        let line = trim(line);
        if is_comment(line) || resembles_command(line) || ["", "exit", "quit"].contains(&line) {
            continue;
        }
        let mut quoted = false;
        let fields = line.split(|c| {
            quoted ^= is_quote(c);
            !quoted && matches!(c, ',' | ';')
        });
        for field in fields.map(trim) {
            let mut cursor = Cursor::new(field);
            let comment = field.find('#').or_else(|| field.find("//"));
            match (cursor.quoted().ok().flatten(), comment) {
                (Some(name), _) => survey_name(&name, survey),
                (None, Some(at)) if field[..at].chars().next_back().is_none_or(is_blank) => {
                    survey_name(trim(&field[..at]), survey);
                    break;
                }
                (None, _) => survey_name(field, survey),
            }
        }
        if !goes_on(number, lines) {
            break;
        }
    }
    Ok(())
}

/// Whether a line is two words, of which one belongs to a command: `sesion end`.
fn resembles_command(line: &str) -> bool {
    let line = trim(line.split('#').next().unwrap_or(line)).trim_end_matches([',', ';']);
    let Some((verb, object)) = line.split_once(is_blank) else { return false };
    let objects = ["start", "end", "session", "help", "specification", "aps", "stats"];
    !line.contains([',', ';'])
        && (verb.eq_ignore_ascii_case("session")
            || objects.iter().any(|known| trim(object).eq_ignore_ascii_case(known)))
}

/// The proposition in a piece of `{a,b}`, `(a)` or `[a,d[0]]`.
fn in_brackets<'n>(piece: &'n str, vocabulary: &Vocabulary) -> Option<&'n str> {
    let opened = piece.trim_start_matches(['{', '(', '[', '<', '"']);
    let bare = opened.trim_end_matches(['}', ')', ']', '>', '"']);
    // The first closing bracket may be the name's own.
    let names = [Some(bare), opened.get(..bare.len() + 1)].into_iter().flatten();
    names.filter(|name| name.len() < piece.len()).find(|name| vocabulary.propositions.get(name).is_some())
}

/// The field at `at` as an integer, and its length; the length is 8 if it is that or longer.
/// Finding the separator in all eight bytes at once avoids a mispredicted branch for each name.
#[inline]
fn short_field(line: &[u8], at: usize) -> (u64, usize) {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    const COMMAS: u64 = ONES * b',' as u64;
    let word = match line[at..].first_chunk() {
        Some(bytes) => u64::from_le_bytes(*bytes),
        None => line[at..].iter().rfold(COMMAS, |word, &byte| word << 8 | u64::from(byte)),
    };
    let zero_bytes = |word: u64| word.wrapping_sub(ONES) & !word & (ONES << 7);
    let separators = zero_bytes(word ^ COMMAS) | zero_bytes(word ^ (ONES * u64::from(b';')));
    let length = separators.trailing_zeros() / 8;
    (word & !u64::MAX.unbounded_shl(8 * length), length as usize)
}
