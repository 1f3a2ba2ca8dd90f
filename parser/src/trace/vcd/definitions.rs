//! The signals that a dump declares, and which of them the formula means.

use std::io::Read;

use ksafe_core::{Error, Location, Prop, Result};
use rustc_hash::FxHashMap;

use super::{Target, Words};
use crate::Lines;
use crate::cursor::{same_but_for_case, shown};
use crate::trace::context::Context;
use crate::trace::findings::Topic;
use crate::trace::set_bit;

struct Variable {
    /// With its scopes: `tb.dut.data`.
    path: String,
    depth: usize,
    code: String,
    width: u64,
    /// The indices of the leftmost and the rightmost digit, if they are declared.
    indices: Option<(i64, i64)>,
}

impl Variable {
    /// From the words of `$var wire 8 ! data [7:0] $end`.
    fn new(words: &[String], scopes: &[String]) -> Option<Self> {
        let [_, width, code, reference @ ..] = words else { return None };
        let reference = reference.concat();
        let indexed =
            reference.strip_suffix(']').and_then(|inner| inner.rsplit_once('[')).and_then(|(name, inner)| {
                let (left, right) = inner.split_once(':').unwrap_or((inner, inner));
                Some((name, (left.parse::<i32>().ok()?.into(), right.parse::<i32>().ok()?.into())))
            });
        let width: u64 = width.parse::<u32>().ok()?.into();
        // In `mem[3]` of width 8, the index is part of the name.
        let indexed = indexed.filter(|&(_, (left, right))| i64::abs_diff(left, right) + 1 == width);
        let name = indexed.map_or(&reference[..], |(name, _)| name).trim_start_matches('\\');
        let path = scopes.iter().map(String::as_str).chain([name]).collect::<Vec<_>>().join(".");
        let indices = indexed.map(|(_, indices)| indices);
        (!name.is_empty()).then(|| Self { path, depth: scopes.len(), code: code.clone(), width, indices })
    }

    /// Its names: the path without any number of outer scopes.
    fn names(&self) -> impl Iterator<Item = &str> {
        let inner = self.path.match_indices('.').map(|(dot, _)| &self.path[dot + 1..]);
        std::iter::once(&self.path[..]).chain(inner)
    }

    /// Where the bit with this index is in a value, counted from the right.
    fn place(&self, index: u64) -> Option<usize> {
        let vector = (self.width > 1).then_some((self.width as i64 - 1, 0));
        let ((left, right), index) = (self.indices.or(vector)?, index as i64);
        (left.min(right)..=left.max(right)).contains(&index).then(|| index.abs_diff(right) as usize)
    }
}

/// Reads up to `$enddefinitions`, and says what each identifier code sets.
pub(super) fn read<R: Read>(
    words: &mut Words,
    lines: &mut Lines<R>,
    context: &mut Context<'_>,
) -> Result<FxHashMap<Box<str>, Target>> {
    let variables = variables(words, lines)?;
    let mut targets: FxHashMap<Box<str>, Target> =
        variables.iter().map(|variable| (variable.code[..].into(), Target::default())).collect();
    targets.entry(clock(&variables, context)?.code[..].into()).or_default().is_clock = true;

    let vocabulary = context.vocabulary;
    let mut candidates: Vec<Vec<(&Variable, usize)>> = vec![Vec::new(); vocabulary.propositions.len()];
    for variable in &variables {
        for name in variable.names() {
            let whole = vocabulary.propositions.get(name).map(|prop| (0, prop));
            let bits =
                vocabulary.bus(name).iter().filter_map(|&(index, prop)| Some((variable.place(index)?, prop)));
            whole
                .into_iter()
                .chain(bits)
                .for_each(|(place, prop)| candidates[prop.index()].push((variable, place)));
        }
    }
    let mut present = vocabulary.empty_step();
    for (index, found) in candidates.iter().enumerate().filter(|(_, found)| !found.is_empty()) {
        let (prop, name) = (Prop::new(index), vocabulary.propositions.name(Prop::new(index)));
        let (variable, place) = outermost(name, found, context)?;
        if variable.width > 1 && variable.names().any(|whole| whole == name) {
            return Err(Error::input(format!(
                "{} has {} bits, but the formula uses it as one; a bus is written as in `data[0..7]_x`",
                shown(&variable.path),
                variable.width
            )));
        }
        targets.entry(variable.code[..].into()).or_default().bits.push((place, prop));
        set_bit(&mut present, prop, true);
    }
    if let Some(absent) = vocabulary.absent(&present) {
        let hint = vocabulary.case_hint(&present, variables.iter().flat_map(Variable::names));
        return Err(Error::input(format!("the dump has no signal {absent}{hint}")));
    }
    context.findings.see(&present);
    Ok(targets)
}

fn variables<R: Read>(words: &mut Words, lines: &mut Lines<R>) -> Result<Vec<Variable>> {
    /// Every variable stores its path, and is known by each suffix of it.
    const LONGEST_PATH: usize = 4096;
    let (mut variables, mut scopes, mut section) = (Vec::new(), Vec::<String>::new(), Vec::new());
    loop {
        let keyword = words.next(lines)?.map(str::to_owned);
        let line = lines.number().max(1);
        let fault = |message: String| Error::input(message).at(Location::line(line));
        let keyword = keyword.ok_or_else(|| fault("the dump ends before `$enddefinitions`".into()))?;
        if !keyword.starts_with('$') {
            return Err(fault(format!("expected a section such as `$var`, found {}", shown(&keyword))));
        }
        section.clear();
        words.section(lines, |word| section.push(word.to_owned()))?;
        match &keyword[..] {
            "$enddefinitions" => return Ok(variables),
            "$scope" if scopes.iter().map(|scope| scope.len() + 1).sum::<usize>() > LONGEST_PATH => {
                return Err(fault(format!("the names of the scopes are longer than {LONGEST_PATH} bytes")));
            }
            "$scope" => {
                scopes.push(section.get(1).map_or("", |name| name.trim_start_matches('\\')).to_owned())
            }
            "$upscope" => drop(scopes.pop()),
            "$var" => variables.push(
                Variable::new(&section, &scopes)
                    .ok_or_else(|| fault("expected `$var TYPE WIDTH CODE NAME $end`".into()))?,
            ),
            _ => {}
        }
    }
}

fn clock<'v>(variables: &'v [Variable], context: &mut Context<'_>) -> Result<&'v Variable> {
    let bits = || variables.iter().filter(|variable| variable.width == 1);
    let suggest = |likely: &dyn Fn(&str) -> bool| match bits().find(|variable| variable.names().any(likely)) {
        Some(variable) => format!("; it may be {}", shown(&variable.path)),
        None => String::new(),
    };
    let usual = |name: &str| ["clk", "clock"].iter().any(|word| name.to_ascii_lowercase().contains(word));
    let Some(name) = &context.options.clock else {
        return Err(Error::input(format!(
            "a dump needs --clock, the signal whose edges are the steps{}",
            suggest(&usual)
        )));
    };
    let found: Vec<_> =
        bits().filter(|variable| variable.names().any(|own| own == name)).map(|clock| (clock, 0)).collect();
    if found.is_empty() {
        let hint = suggest(&|other| same_but_for_case(other, name) || usual(other));
        return Err(Error::input(format!(
            "the dump has no one-bit signal {} for a clock{hint}",
            shown(name)
        )));
    }
    outermost(name, &found, context).map(|(variable, _)| variable)
}

/// Of the signals that a name could mean, the one in the outermost scope. A port has its name at
/// each level, so this is usually no choice at all.
fn outermost<'v>(
    name: &str,
    found: &[(&'v Variable, usize)],
    context: &mut Context<'_>,
) -> Result<(&'v Variable, usize)> {
    let chosen = found.iter().copied().min_by_key(|(variable, _)| variable.depth).unwrap_or(found[0]);
    let others = found.iter().filter(|(other, place)| (&other.code, *place) != (&chosen.0.code, chosen.1));
    if let Some((other, _)) = others.min_by_key(|(other, _)| other.depth) {
        let [name, first, second] = [name, &chosen.0.path, &other.path].map(shown);
        if other.depth == chosen.0.depth {
            return Err(Error::input(format!(
                "{name} could be in {first} or in {second}; write its scope before it"
            )));
        }
        context.findings.note(Topic::OuterScope, || {
            format!("a name that is in several scopes means the outermost: {name} is read from {first}, not {second}")
        });
    }
    Ok(chosen)
}
