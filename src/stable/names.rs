//! How the stable forms spell names, and which comparisons they join into ranges.

use std::fmt::Write;

use ksafe_core::{BusStyle, Prop, Propositions, split_index};
use ksafe_symbolic::{Phrase, PhraseId};
use rustc_hash::FxHashMap;

fn quoted_if_needed(stem: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.';
    if stem.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') && stem.chars().all(plain) {
        return stem.to_owned();
    }
    let mut text = String::from('"');
    for c in stem.chars() {
        match c {
            '"' | '\\' => text.extend(['\\', c]),
            // A fixed list, since Unicode's own classes change between releases.
            '\0'..='\x1f' | '\x7f'..='\u{a0}' | '\u{2028}' | '\u{2029}' | '\u{feff}' => {
                let _ = write!(text, "\\u{{{:x}}}", u32::from(c));
            }
            _ => text.push(c),
        }
    }
    text + "\""
}

/// The `width` bits that start with this name, as in `data[0..7]`, or the name alone.
pub(super) fn spell(name: &str, width: usize) -> String {
    match split_index(name) {
        Some((stem, style, first)) if width > 1 => {
            let (open, close) = style.brackets();
            format!("{}{open}{first}..{}{close}", quoted_if_needed(stem), first + width as u64 - 1)
        }
        Some((stem, style, index)) if style != BusStyle::Suffix => style.bit(&quoted_if_needed(stem), index),
        _ => quoted_if_needed(name),
    }
}

/// Says that some atoms are all equal, or that they are not, for `width` consecutive bits.
#[derive(Clone)]
pub(super) struct Comparison {
    atoms: Vec<(Prop, usize)>,
    pub equal: bool,
    width: usize,
}

impl Comparison {
    pub fn of(phrases: &[Phrase], phrase: PhraseId) -> Option<Self> {
        let atom = |id: PhraseId, wanted: bool| match phrases[id as usize] {
            Phrase::Literal(prop, trace, value) if value == wanted => Some((prop, trace)),
            _ => None,
        };
        // The diagram of "all are equal" is a chain of literals on each side of its first test.
        let chain = |mut id: PhraseId, conjunction: bool, value: bool| {
            let mut atoms = Vec::new();
            while let (Phrase::And(pair), true) | (Phrase::Or(pair), false) =
                (&phrases[id as usize], conjunction)
            {
                let &[first, rest] = &pair[..] else { return None };
                atoms.push(atom(first, value)?);
                id = rest;
            }
            atoms.push(atom(id, value)?);
            Some(atoms)
        };
        match phrases[phrase as usize] {
            Phrase::Parity(ref pair, odd) if pair.len() == 2 => {
                Some(Self { atoms: vec![atom(pair[0], true)?, atom(pair[1], true)?], equal: !odd, width: 1 })
            }
            Phrase::Ite([test, then, otherwise]) => [true, false].into_iter().find_map(|equal| {
                let others = chain(then, equal, equal)
                    .filter(|others| Some(others) == chain(otherwise, equal, !equal).as_ref())?;
                Some(Self { atoms: [atom(test, true)?].into_iter().chain(others).collect(), equal, width: 1 })
            }),
            _ => None,
        }
    }

    pub fn spell(&self, names: &Propositions) -> String {
        let sides: Vec<String> = self
            .atoms
            .iter()
            .map(|&(prop, trace)| format!("{}_{trace}", spell(names.name(prop), self.width)))
            .collect();
        match (self.equal, sides.len()) {
            (true, _) => sides.join(" = "),
            (false, 2) => sides.join(" != "),
            (false, _) => format!("!({})", sides.join(" = ")),
        }
    }
}

/// An operand of a conjunction or a disjunction.
pub(super) enum Operand {
    Phrase(PhraseId),
    Range(Comparison),
}

/// Joins the comparisons of consecutive bits: equalities in a conjunction, differences in a disjunction.
pub(super) fn join_ranges(
    phrases: &[Phrase],
    operands: &[PhraseId],
    equal: bool,
    names: &Propositions,
) -> Vec<Operand> {
    let mut joined: Vec<Operand> = Vec::new();
    // For each range, the bits that would continue it.
    let mut awaited: FxHashMap<Vec<(&str, BusStyle, u64, usize)>, usize> = FxHashMap::default();
    for &operand in operands {
        let Some(comparison) =
            Comparison::of(phrases, operand).filter(|comparison| comparison.equal == equal)
        else {
            joined.push(Operand::Phrase(operand));
            continue;
        };
        let bit = |&(prop, trace): &(Prop, usize)| {
            split_index(names.name(prop)).map(|(stem, style, index)| (stem, style, index, trace))
        };
        let bits: Option<Vec<_>> = comparison.atoms.iter().map(bit).collect();
        let place = bits.as_ref().and_then(|bits| awaited.remove(bits)).unwrap_or(joined.len());
        match joined.get_mut(place) {
            Some(Operand::Range(range)) => range.width += 1,
            _ => joined.push(Operand::Range(comparison)),
        }
        if let Some(mut next) = bits {
            next.iter_mut().for_each(|bit| bit.2 += 1);
            awaited.insert(next, place);
        }
    }
    joined
}
