//! Which of the signals that a dump declares the policy means.

use ksafe_core::{BusStyle, Error, Prop, Result, set_bit, split_index};
use rustc_hash::FxHashSet;

use super::variable::{Copies, Kind, Variable};
use crate::cursor::shown;
use crate::trace::context::Context;
use crate::trace::findings::Topic;
use crate::trace::options::setting;
use crate::trace::span::Span;
use crate::trace::survey::outgrown;
use crate::trace::text::{is_garbled, without_scopes};

/// A proposition of one track, and where its value is.
pub(super) struct Bound<Code> {
    pub code: Code,
    pub path: String,
    pub track: usize,
    /// Counted from the right of the value.
    pub place: usize,
    pub prop: Prop,
    pub is_event: bool,
}

/// A bit that a proposition could mean.
struct Candidate<'v, Code> {
    variable: &'v Variable<Code>,
    place: u64,
    /// Whether the proposition is the variable's own name.
    is_whole: bool,
}

/// The declarations that matter to a policy. The others are not kept, so a large design takes no memory.
pub(super) struct Declarations<Code> {
    /// The propositions and the stems of their indices, in lower case and with `.` between scopes.
    wanted: FxHashSet<String>,
    variables: Vec<Variable<Code>>,
    /// Some of the others' names, to suggest for one that is misspelt.
    others: Vec<String>,
    likely_clock: Option<String>,
    copies: Copies,
    /// The first signal that the policy was read without, under its path and below its outermost scope.
    unforeseen: [Option<Error>; 2],
}

/// The outer scopes come first in a dump, and policies are mostly about those.
const MOST_SUGGESTED: usize = 10_000;

fn folded(name: &str) -> String {
    name.to_lowercase().replace('/', ".")
}

impl<Code: Clone + Eq> Declarations<Code> {
    pub fn new(context: &Context<'_>) -> Self {
        let mut wanted = FxHashSet::default();
        for (_, mut name) in context.vocabulary.propositions.iter() {
            wanted.extend([name].into_iter().chain(split_index(name).map(|(stem, ..)| stem)).map(folded));
            while let Some((stem, _)) = Span::split_bit(name) {
                wanted.insert(folded(stem));
                name = stem;
            }
        }
        let (variables, others, likely_clock, copies, unforeseen) = Default::default();
        Self { wanted, variables, others, likely_clock, copies, unforeseen }
    }

    pub fn add(&mut self, variable: Variable<Code>, context: &Context<'_>) {
        if context.options.every_timestamp {
            self.copies.see(&variable);
        }
        for (first, path) in self.unforeseen.iter_mut().zip([&variable.path[..], variable.split_top().1]) {
            *first = first.take().or_else(|| context.vocabulary.admit(path, variable.span).err());
        }
        let path = folded(&variable.path);
        let name = path.rsplit('.').next().unwrap_or_default();
        if self.likely_clock.is_none()
            && variable.width() == 1
            && (name.contains("clk") || name.contains("clock"))
        {
            self.likely_clock = Some(variable.path.clone());
        }
        let mut names = without_scopes(&path);
        if names.any(|name| self.wanted.contains(name)) || is_garbled(&path) {
            self.variables.push(variable);
        } else if self.others.len() < MOST_SUGGESTED {
            self.others.push(variable.path);
        }
    }

    /// The names of the tracks, and where each proposition is in each of them.
    pub fn bind(mut self, context: &mut Context<'_>) -> Result<(Vec<String>, Vec<Bound<Code>>)> {
        let options = context.options;
        if options.clock.is_none() && options.period.is_none() && !options.every_timestamp {
            let [clock, every, period] =
                ["clock", "every_timestamp", "period"].map(|name| setting(&context.limits, name));
            return Err(Error::input(format!(
                "a dump needs {clock}, the signal whose edges are the steps{}; or else {every} or {period}",
                self.clock_hint()
            )));
        }
        let names_a_top = |(_, name): (Prop, &str)| {
            self.copies
                .tops
                .iter()
                .any(|top| name.strip_prefix(top).is_some_and(|rest| rest.starts_with(['.', '/'])))
        };
        let has_copies = self.copies.are_found() && !context.vocabulary.propositions.iter().any(names_a_top);
        let tracks = if has_copies { self.copies.tops.clone() } else { vec![String::new()] };
        let mut bound = Vec::new();
        for (track, top) in tracks.iter().enumerate() {
            let variables =
                self.variables.iter().filter(|variable| !has_copies || variable.split_top().0 == top);
            bound.extend(self.bind_track(track, variables.collect(), context)?);
        }
        if let Some(error) = self.unforeseen[usize::from(has_copies)].take() {
            return Err(error);
        }
        context.findings.seen.fill(u64::MAX);
        Ok((tracks, bound))
    }

    fn clock_hint(&self) -> String {
        self.likely_clock.as_ref().map(|path| format!("; it may be {}", shown(path))).unwrap_or_default()
    }

    fn bind_track(
        &self,
        track: usize,
        variables: Vec<&Variable<Code>>,
        context: &mut Context<'_>,
    ) -> Result<Vec<Bound<Code>>> {
        let (vocabulary, options) = (context.vocabulary, context.options);
        let (mut present, mut bound) = (vocabulary.empty_step(), Vec::new());
        for ((prop, name), found) in vocabulary.propositions.iter().zip(candidates(&variables, context)) {
            let is_clock = options.clock.as_deref() == Some(name);
            if found.is_empty() && is_clock {
                let hint = self.clock_hint();
                return Err(Error::input(format!(
                    "the dump has no signal {} for a clock{hint}",
                    shown(name)
                )));
            } else if !found.is_empty() {
                let Candidate { variable, place, .. } = *choose(name, &found, context)?;
                let (code, path, is_event) =
                    (variable.code.clone(), variable.path.clone(), variable.kind == Kind::Event);
                if is_clock && is_event && options.falling_edge {
                    return Err(Error::input(format!(
                        "the clock {} is an event, which has no falling edge",
                        shown(name)
                    )));
                }
                bound.push(Bound { code, path, track, place: place as usize, prop, is_event });
                set_bit(&mut present, prop, true);
            }
        }
        match vocabulary.absent(&present) {
            Some(absent) => {
                let names = variables.iter().map(|variable| &variable.path).chain(&self.others);
                let hint = vocabulary.hint(&present, names.flat_map(|path| without_scopes(path)));
                Err(outgrown(format!("the dump has no signal {absent}{hint}")))
            }
            None => Ok(bound),
        }
    }
}

/// For each proposition, the bits that it could mean.
fn candidates<'v, Code>(
    variables: &[&'v Variable<Code>],
    context: &Context<'_>,
) -> Vec<Vec<Candidate<'v, Code>>> {
    let vocabulary = context.vocabulary;
    let mut all: Vec<Vec<_>> = vocabulary.propositions.iter().map(|_| Vec::new()).collect();
    // The `[2][5]` of `lanes[2][5]`.
    let twice_indexed = vocabulary.propositions.iter().filter_map(|(prop, name)| {
        let (element, bit) = Span::split_bit(name)?;
        Span::split_bit(element).map(|(array, index)| (array, index.left, bit.left, prop))
    });
    let twice_indexed: Vec<_> = twice_indexed.collect();
    for &variable in variables {
        let mut add =
            |prop: Prop, place, is_whole| all[prop.index()].push(Candidate { variable, place, is_whole });
        for name in variable.names() {
            vocabulary.get(name).into_iter().for_each(|prop| add(prop, 0, true));
            for &(index, prop) in vocabulary.bus(name) {
                let place = if variable.kind == Kind::Bits {
                    variable.span.and_then(|span| span.place(index))
                } else {
                    None
                };
                let is_refused = matches!(variable.kind, Kind::Real | Kind::Text)
                    && vocabulary.propositions.name(prop).ends_with(']');
                place.or(is_refused.then_some(0)).into_iter().for_each(|place| add(prop, place, false));
            }
            let Some((elements, bits)) = variable.packed else { continue };
            for &(_, element, bit, prop) in twice_indexed.iter().filter(|(array, ..)| *array == name) {
                if let Some((element, bit)) = elements.place(element).zip(bits.place(bit)) {
                    add(prop, element * bits.width() + bit, false);
                }
            }
        }
    }
    all
}

/// Of the signals that a name could mean, the one in the outermost scope. A port has its name at each level, so
/// this is usually no choice at all. A signal `data1` comes before bit 1 of `data`, in any scope.
fn choose<'c, 'v, Code: Eq>(
    name: &str,
    found: &'c [Candidate<'v, Code>],
    context: &mut Context<'_>,
) -> Result<&'c Candidate<'v, Code>> {
    let is_numbered = matches!(split_index(name), Some((_, BusStyle::Suffix, _)));
    let has_own = is_numbered && found.iter().any(|candidate| candidate.is_whole);
    let found = || found.iter().filter(move |candidate| candidate.is_whole || !has_own);
    let depth = |candidate: &&Candidate<'v, Code>| candidate.variable.depth;
    let chosen = found()
        .min_by_key(depth)
        .ok_or_else(|| outgrown(format!("the dump has no signal {}", shown(name))))?;
    let (variable, path) = (chosen.variable, shown(&chosen.variable.path));
    let pieces =
        found().filter(|other| other.variable.path == variable.path && other.variable.span != variable.span);
    let width = variable.width() + pieces.map(|other| other.variable.width()).sum::<u64>();
    match variable.kind {
        Kind::Real => {
            return Err(Error::input(format!("{path} is a real number, and only bits can be compared")));
        }
        Kind::Text => return Err(Error::input(format!("{path} is text, and only bits can be compared"))),
        _ if chosen.is_whole && width > 1 && context.options.controls().any(|control| control == name) => {
            let first = variable.span.map_or(0, |span| span.right);
            return Err(Error::input(format!(
                "{path} has {width} bits; choose one, as in {}",
                shown(&format!("{name}[{first}]"))
            )));
        }
        _ if chosen.is_whole && width > 1 => {
            let advice = "compare a bus, as in `data_x != 0`";
            return Err(outgrown(format!(
                "{path} has {width} bits, but the formula uses it as one; {advice}"
            )));
        }
        _ => {}
    }
    let others =
        found().filter(|other| (&other.variable.code, other.place) != (&variable.code, chosen.place));
    if let Some(other) = others.min_by_key(depth) {
        let [name, second] = [name, &other.variable.path].map(shown);
        if other.variable.depth == variable.depth {
            return Err(Error::input(format!(
                "{name} could be in {path} or in {second}; write its scope before it"
            )));
        }
        context.findings.note(Topic::OuterScope, || {
            format!("a name that is in several scopes means the outermost: {name} is read from {path}, not {second}")
        });
    }
    Ok(chosen)
}
