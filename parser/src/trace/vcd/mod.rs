//! Value change dumps, sampled just before each edge of a clock, as a flip-flop sees them.

mod definitions;

use std::io::Read;

use ksafe_core::{Error, Location, Prop, Result, has_bit};
use rustc_hash::FxHashMap;

use super::context::{Context, Item};
use super::findings::Topic;
use super::row::replace_unknown;
use super::set_bit;
use crate::Lines;
use crate::cursor::{is_blank, shown};

/// The words of a stream. Line ends mean nothing in a dump.
#[derive(Default)]
struct Words {
    line: String,
    next: usize,
}

impl Words {
    #[inline]
    fn next<R: Read>(&mut self, lines: &mut Lines<R>) -> Result<Option<&str>> {
        loop {
            let bytes = self.line.as_bytes();
            let start = self.next + bytes[self.next..].iter().take_while(|&&byte| byte <= b' ').count();
            if start < bytes.len() {
                self.next = start + bytes[start..].iter().take_while(|&&byte| byte > b' ').count();
                return Ok(Some(&self.line[start..self.next]));
            }
            let Some((_, line)) = lines.next_line()? else { return Ok(None) };
            self.next = 0;
            if line.is_ascii() {
                line.clone_into(&mut self.line);
            } else {
                self.line = line.replace(is_blank, " ");
            }
        }
    }

    /// Visits the words up to `$end`.
    fn section<R: Read>(&mut self, lines: &mut Lines<R>, mut visit: impl FnMut(&str)) -> Result<()> {
        let start = lines.number();
        while let Some(word) = self.next(lines)? {
            if word == "$end" {
                return Ok(());
            }
            visit(word);
        }
        Err(Error::input("this section has no `$end`").at(Location::line(start)))
    }
}

/// What the changes of one identifier code set.
#[derive(Default)]
struct Target {
    /// Each proposition with its place in the value, counted from the right.
    bits: Vec<(usize, Prop)>,
    is_clock: bool,
}

#[derive(Clone)]
struct Values {
    ones: Vec<u64>,
    unknown: Vec<u64>,
}

pub(super) struct Vcd {
    words: Words,
    targets: FxHashMap<Box<str>, Target>,
    now: Values,
    /// The values at the end of the last time step.
    before: Values,
    clock: Option<bool>,
    time: String,
    /// A vector's value, while its code is read.
    value: String,
    has_steps: bool,
}

impl Vcd {
    pub fn new<R: Read>(lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Self> {
        let mut words = Words::default();
        let targets = definitions::read(&mut words, lines, context)?;
        let now = Values { ones: context.vocabulary.empty_step(), unknown: context.findings.seen.clone() };
        let (time, value) = ("0".to_owned(), String::new());
        Ok(Self { words, targets, before: now.clone(), now, clock: None, time, value, has_steps: false })
    }

    pub fn next<R: Read>(&mut self, lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Option<Item>> {
        let outcome = self.advance(lines, context);
        let located = |error: Error| {
            if error.location().is_some() { error } else { error.at(Location::line(lines.number())) }
        };
        outcome.map_err(located)
    }

    fn advance<R: Read>(&mut self, lines: &mut Lines<R>, context: &mut Context<'_>) -> Result<Option<Item>> {
        while let Some(word) = self.words.next(lines)? {
            let target = match (word.as_bytes()[0], word.get(1..).unwrap_or_default()) {
                (b'#', time)
                    if !time.is_empty() && time.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') =>
                {
                    if time != self.time {
                        time.clone_into(&mut self.time);
                        self.before.ones.copy_from_slice(&self.now.ones);
                        self.before.unknown.copy_from_slice(&self.now.unknown);
                    }
                    continue;
                }
                (b'$', "dumpvars" | "dumpall" | "dumpoff" | "end") => continue,
                (b'$', "dumpon") if self.has_steps && self.clock.is_none() => {
                    return Err(Error::input("the dump was switched off in between, so steps are missing"));
                }
                (b'$', "dumpon") => continue,
                (b'$', _) => {
                    self.words.section(lines, |_| {})?;
                    continue;
                }
                (b'b' | b'B' | b'r' | b'R' | b's' | b'S', _) => {
                    word.strip_prefix(['b', 'B']).unwrap_or(word).clone_into(&mut self.value);
                    let code = self
                        .words
                        .next(lines)?
                        .ok_or_else(|| Error::input("the last value has no signal"))?;
                    self.targets.get(code).ok_or_else(|| undeclared(code))?
                }
                (digit, code) if level(digit).is_some() => {
                    word[..1].clone_into(&mut self.value);
                    self.targets.get(code).ok_or_else(|| undeclared(code))?
                }
                _ => return Err(Error::input(format!("expected a time or a value, found {}", shown(word)))),
            };
            for &(place, prop) in &target.bits {
                let value = digit(&self.value, place)?;
                set_bit(&mut self.now.ones, prop, value == Some(true));
                set_bit(&mut self.now.unknown, prop, value.is_none());
            }
            if target.is_clock {
                let (falling, new) = (context.options.falling_edge, digit(&self.value, 0)?);
                if (std::mem::replace(&mut self.clock, new), new) == (Some(falling), Some(!falling)) {
                    return self.sample(context).map(|()| Some(Item::Step));
                }
            }
        }
        if !self.has_steps {
            context
                .findings
                .note(Topic::NoSteps, || "the clock has no edge, so the trace has no steps".into());
        }
        Ok(None)
    }

    fn sample(&mut self, context: &mut Context<'_>) -> Result<()> {
        self.has_steps = true;
        context.step.copy_from_slice(&self.before.ones);
        if self.before.unknown.iter().any(|&word| word != 0) {
            let propositions = &context.vocabulary.propositions;
            let first = || propositions.iter().find(|&(prop, _)| has_bit(&self.before.unknown, prop));
            let described = || {
                let name = first().map_or("", |(_, name)| name);
                format!("{} is `x` or `z` at the clock edge at time {}", shown(name), self.time)
            };
            if replace_unknown(context, described)? {
                context
                    .step
                    .iter_mut()
                    .zip(&self.before.unknown)
                    .for_each(|(step, unknown)| *step |= unknown);
            }
        }
        Ok(())
    }
}

fn undeclared(code: &str) -> Error {
    Error::input(format!("no `$var` declares the code {}", shown(code)))
}

/// What a digit of Verilog or VHDL means: 0, 1 or unknown.
#[inline]
fn level(digit: u8) -> Option<Option<bool>> {
    match digit.to_ascii_lowercase() {
        b'0' | b'l' => Some(Some(false)),
        b'1' | b'h' => Some(Some(true)),
        b'x' | b'z' | b'u' | b'w' | b'-' => Some(None),
        _ => None,
    }
}

/// A digit of a value, counted from the right. Short values extend by 0, or by their first `x`.
#[inline]
fn digit(value: &str, place: usize) -> Result<Option<bool>> {
    let digits = value.as_bytes();
    let first = digits.first().copied().and_then(level);
    let found = match digits.iter().nth_back(place) {
        Some(&digit) => first.and(level(digit)),
        None => first.map(|first| first.map(|_| false)),
    };
    found.ok_or_else(|| Error::input(format!("{} is not a binary value", shown(value))))
}
