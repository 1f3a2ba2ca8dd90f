use std::cmp::Ordering;
use std::fmt;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// A proposition's number in its [`Propositions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Prop(u32);

impl Prop {
    /// The proposition with this number.
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(index.try_into().unwrap_or(u32::MAX))
    }

    /// Its number, which is also its bit in a step.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Distinct proposition names, numbered from 0 in the order they were added.
#[derive(Clone, Default)]
pub struct Propositions {
    /// All names, back to back.
    text: String,
    ends: Vec<usize>,
    table: HashTable<Prop>,
}

#[inline]
fn slice<'a>(text: &'a str, ends: &[usize], prop: Prop) -> &'a str {
    let start = prop.index().checked_sub(1).map_or(0, |previous| ends[previous]);
    &text[start..ends[prop.index()]]
}

impl Propositions {
    /// No propositions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes room for so many more propositions.
    #[doc(hidden)]
    pub fn reserve(&mut self, more: usize) {
        self.table.reserve(more, |&prop| FxBuildHasher.hash_one(slice(&self.text, &self.ends, prop)));
    }

    /// The proposition of this name, added if it is new.
    pub fn add(&mut self, name: &str) -> Prop {
        let hash = FxBuildHasher.hash_one(name);
        if let Some(&prop) = self.table.find(hash, |&prop| self.name(prop) == name) {
            return prop;
        }
        let prop = Prop::new(self.len());
        self.text.push_str(name);
        self.ends.push(self.text.len());
        let rehash = |&prop: &Prop| FxBuildHasher.hash_one(slice(&self.text, &self.ends, prop));
        self.table.insert_unique(hash, prop, rehash);
        prop
    }

    /// The proposition of this name.
    #[inline]
    pub fn get(&self, name: &str) -> Option<Prop> {
        self.table.find(FxBuildHasher.hash_one(name), |&prop| self.name(prop) == name).copied()
    }

    /// The name of a proposition.
    ///
    /// # Panics
    /// If it is not one of these.
    #[inline]
    pub fn name(&self, prop: Prop) -> &str {
        slice(&self.text, &self.ends, prop)
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// Each proposition with its name, as `(Prop, &str)`, by number.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Prop, &str)> + DoubleEndedIterator {
        (0..self.len()).map(Prop::new).map(|prop| (prop, self.name(prop)))
    }

    /// The propositions in the order of all stable output: by stem, then by index, so `o2` precedes `o10`.
    pub fn by_name(&self) -> Vec<Prop> {
        let mut props: Vec<Prop> = self.iter().map(|(prop, _)| prop).collect();
        props.sort_by(|&a, &b| name_order(self.name(a), self.name(b)));
        props
    }

    /// All propositions in name order, those with one stem and consecutive indices as one bus.
    #[doc(hidden)]
    pub fn buses(&self) -> Vec<Bus<'_>> {
        let mut buses: Vec<Bus<'_>> = Vec::new();
        for prop in self.by_name() {
            let name = self.name(prop);
            let place = split_index(name);
            match (buses.last_mut(), place) {
                (Some(Bus { start: Some((stem, style, first)), bits, .. }), Some(place))
                    if place == (*stem, *style, *first + bits.len() as u64) =>
                {
                    bits.push(prop);
                }
                _ => buses.push(Bus { name, start: place, bits: vec![prop] }),
            }
        }
        buses
    }
}

impl PartialEq for Propositions {
    fn eq(&self, other: &Self) -> bool {
        self.ends == other.ends && self.text == other.text
    }
}

impl Eq for Propositions {}

impl fmt::Debug for Propositions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter().map(|(_, name)| name)).finish()
    }
}

impl<S: AsRef<str>> FromIterator<S> for Propositions {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        let mut all = Self::new();
        for name in names {
            all.add(name.as_ref());
        }
        all
    }
}

/// Whether its accents are as the readers leave them, in Unicode's form NFC.
pub fn is_composed(text: &str) -> bool {
    text.is_ascii() || unicode_normalization::is_nfc(text)
}

/// How the bits of a bus are named.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum BusStyle {
    /// `data3`
    Suffix,
    /// `data[3]`
    Square,
    /// `data<3>`
    Angle,
}

impl BusStyle {
    /// The name of one bit.
    pub fn bit(self, stem: &str, index: u64) -> String {
        match self {
            Self::Suffix => format!("{stem}{index}"),
            Self::Square => format!("{stem}[{index}]"),
            Self::Angle => format!("{stem}<{index}>"),
        }
    }

    /// The brackets around a range of bits: `data{0..3}`, `data[0..3]` or `data<0..3>`.
    pub fn brackets(self) -> (char, char) {
        match self {
            Self::Suffix => ('{', '}'),
            Self::Square => ('[', ']'),
            Self::Angle => ('<', '>'),
        }
    }
}

/// Splits a name such as `data[3]`, `data<3>` or `data3` into stem, style and index.
/// An index has at most nine digits and no leading zero.
pub fn split_index(name: &str) -> Option<(&str, BusStyle, u64)> {
    let (inner, style) = match (name.strip_suffix(']'), name.strip_suffix('>')) {
        (Some(inner), _) => (inner, BusStyle::Square),
        (_, Some(inner)) => (inner, BusStyle::Angle),
        _ => (name, BusStyle::Suffix),
    };
    let (front, digits) = inner.split_at(inner.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let stem = if style == BusStyle::Suffix { front } else { front.strip_suffix(style.brackets().0)? };
    let padded = digits.len() > 1 && digits.starts_with('0');
    if stem.is_empty() || padded || digits.len() > 9 {
        return None;
    }
    Some((stem, style, digits.parse().ok()?))
}

/// The order of names in all stable output: by stem, then by index, so `o2` precedes `o10`.
pub fn name_order(a: &str, b: &str) -> Ordering {
    let key =
        |name| split_index(name).map_or((name, None), |(stem, style, index)| (stem, Some((style, index))));
    key(a).cmp(&key(b))
}

/// Propositions that read as one number, or a single proposition. Displays as `data[0..7]`.
#[derive(Clone, Debug)]
pub struct Bus<'a> {
    name: &'a str,
    start: Option<(&'a str, BusStyle, u64)>,
    bits: Vec<Prop>,
}

impl<'a> Bus<'a> {
    /// The propositions, least significant first.
    pub fn bits(&self) -> &[Prop] {
        &self.bits
    }

    /// The stem, style and least index, if the names have indices.
    pub fn start(&self) -> Option<(&'a str, BusStyle, u64)> {
        self.start
    }
}

impl fmt::Display for Bus<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.start {
            Some((stem, style, first)) if self.bits.len() > 1 => {
                let (open, close) = style.brackets();
                write!(f, "{stem}{open}{first}..{}{close}", first + self.bits.len() as u64 - 1)
            }
            _ => f.write_str(self.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buses_are_runs_of_indices() {
        let props: Propositions =
            ["o10", "o9", "d[1]", "d[0]", "d[3]", "a", "k<1>", "k<0>", "x07", "x08"].into_iter().collect();
        let buses: Vec<String> = props.buses().iter().map(Bus::to_string).collect();
        assert_eq!(buses, ["a", "d[0..1]", "d[3]", "k<0..1>", "o{9..10}", "x07", "x08"]);
    }

    #[test]
    fn a_name_is_added_once() {
        let mut props = Propositions::new();
        let ids = ["a", "", "b", "a", ""].map(|name| props.add(name).index());
        assert_eq!(ids, [0, 1, 2, 0, 1]);
    }
}
