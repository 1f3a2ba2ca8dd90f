//! How the stable forms spell names, and which comparisons they join into ranges.

use std::fmt::Write;

use ksafe_core::{BusStyle, Prop, Propositions, narrow, split_index};
use rustc_hash::FxHashMap;

use crate::describe::{Phrase, PhraseId};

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

/// Says that some atoms are all equal, or that they are not.
#[derive(Clone)]
struct Comparison {
    atoms: Vec<(Prop, usize)>,
    equal: bool,
}

impl Comparison {
    fn of(phrases: &[Phrase], phrase: PhraseId) -> Option<Self> {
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
                Some(Self { atoms: vec![atom(pair[0], true)?, atom(pair[1], true)?], equal: !odd })
            }
            Phrase::Ite([test, then, otherwise]) => [true, false].into_iter().find_map(|equal| {
                let others = chain(then, equal, equal)
                    .filter(|others| Some(others) == chain(otherwise, equal, !equal).as_ref())?;
                Some(Self { atoms: [atom(test, true)?].into_iter().chain(others).collect(), equal })
            }),
            _ => None,
        }
    }

    /// For `width` consecutive bits.
    fn spell(&self, width: usize, names: &Propositions) -> String {
        let sides: Vec<String> = self
            .atoms
            .iter()
            .map(|&(prop, trace)| format!("{}_{trace}", spell(names.name(prop), width)))
            .collect();
        match (self.equal, sides.len()) {
            (true, _) => sides.join(" = "),
            (false, 2) => sides.join(" != "),
            (false, _) => format!("!({})", sides.join(" = ")),
        }
    }
}

/// An operand of a conjunction or a disjunction.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Phrase(PhraseId),
    /// This comparison, and those of the next bits up to so many in all.
    Range(PhraseId, usize),
}

#[derive(Clone, Copy)]
struct Place {
    /// Among all comparisons.
    number: u32,
    equal: bool,
    /// A number for its bits, and one for the bits after them. Those that are no bits have numbers of their own.
    bits: [u32; 2],
}

/// An atom as stem, style, index and trace.
type Bit<'a> = (&'a str, Option<BusStyle>, u64, usize);

/// The phrases that are comparisons, and which of them continue which.
pub(super) struct Comparisons {
    /// By phrase.
    places: Vec<Option<Place>>,
    all: Vec<Comparison>,
    /// By the number of some bits, the range that they would continue. All are `None` between calls.
    awaited: Vec<Option<usize>>,
}

impl Comparisons {
    pub fn new(phrases: &[Phrase], names: &Propositions) -> Self {
        let mut numbers: FxHashMap<Vec<Bit<'_>>, u32> = FxHashMap::default();
        let (mut places, mut all) = (Vec::with_capacity(phrases.len()), Vec::new());
        for phrase in (0..).take(phrases.len()) {
            places.push(Comparison::of(phrases, phrase).map(|comparison| {
                let bits = [0, 1].map(|ahead| {
                    let bit = |&(prop, trace): &(Prop, usize)| match split_index(names.name(prop)) {
                        Some((stem, style, index)) => (stem, Some(style), index + ahead, trace),
                        None => (names.name(prop), None, ahead, trace),
                    };
                    let next = narrow(numbers.len());
                    *numbers.entry(comparison.atoms.iter().map(bit).collect()).or_insert(next)
                });
                let place = Place { number: narrow(all.len()), equal: comparison.equal, bits };
                all.push(comparison);
                place
            }));
        }
        Self { places, all, awaited: vec![None; numbers.len()] }
    }

    /// Whether the phrase becomes part of a range in a conjunction, or else in a disjunction.
    pub fn is_in_range(&self, phrase: PhraseId, in_conjunction: bool) -> bool {
        self.places[phrase as usize].is_some_and(|place| place.equal == in_conjunction)
    }

    pub fn has(&self, phrase: PhraseId) -> bool {
        self.places[phrase as usize].is_some()
    }

    /// The comparison for `width` consecutive bits, if the phrase is one.
    pub fn spell(&self, phrase: PhraseId, width: usize, names: &Propositions) -> Option<String> {
        Some(self.all[self.places[phrase as usize]?.number as usize].spell(width, names))
    }

    /// Joins the comparisons of consecutive bits: equalities in a conjunction, differences in a disjunction.
    pub fn join_ranges(&mut self, operands: &[PhraseId], equal: bool, joined: &mut Vec<Operand>) {
        let bits_of = |operand: PhraseId| {
            self.places[operand as usize]
                .filter(|place| place.equal == equal)
                .map(|place| place.bits.map(|bits| bits as usize))
        };
        for &operand in operands {
            let Some([own, next]) = bits_of(operand) else {
                joined.push(Operand::Phrase(operand));
                continue;
            };
            let place = self.awaited[own].take().unwrap_or(joined.len());
            match joined.get_mut(place) {
                Some(Operand::Range(_, width)) => *width += 1,
                _ => joined.push(Operand::Range(operand, 1)),
            }
            self.awaited[next] = Some(place);
        }
        operands
            .iter()
            .filter_map(|&operand| bits_of(operand))
            .for_each(|[_, next]| self.awaited[next] = None);
    }
}
