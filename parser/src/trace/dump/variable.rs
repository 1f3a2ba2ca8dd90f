//! One declaration of a dump.

use crate::trace::options::TraceOptions;
use crate::trace::span::Span;
use crate::trace::survey::Survey;
use crate::trace::text::without_scopes;

/// What the values of a variable are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Bits,
    Event,
    Real,
    Text,
}

/// `Code` is what the dump's changes call it. Variables with one code are one net.
pub(super) struct Variable<Code> {
    /// With its scopes: `tb.dut.data`.
    pub path: String,
    pub depth: usize,
    /// The length of the outermost scope's name.
    top: usize,
    pub code: Code,
    pub kind: Kind,
    /// Nothing for one bit without an index.
    pub span: Option<Span>,
    /// Of a packed array, the indices of its elements and those of an element's bits.
    pub packed: Option<(Span, Span)>,
}

impl<Code> Variable<Code> {
    /// `reference` is the name with its indices, such as `data[7:0]`, `mem[3][7:0]` or `d[1]`.
    pub fn new(scopes: &[String], reference: &str, width: u32, kind: Kind, code: Code) -> Option<Self> {
        let (width, flat) = (u64::from(width), Span::of_width(width.into()));
        let (name, span, packed) = match Span::split(reference) {
            _ if kind != Kind::Bits => {
                (Span::split(reference).map_or(reference, |(name, _)| name), None, None)
            }
            Some((name, span)) if span.width() == width => (name, Some(span), None),
            // The ranges of a packed array are those of its dimensions, and some writers give only the first.
            Some((mut name, last)) => {
                let mut first = last;
                while let Some((shorter, outer)) = Span::split(name) {
                    (name, first) = (shorter, outer);
                }
                let element = Some(last).filter(|last| first.width().saturating_mul(last.width()) == width);
                let element = element.unwrap_or(Span::of_width(width / first.width()));
                (name, Some(flat), width.is_multiple_of(first.width()).then_some((first, element)))
            }
            None => match Span::split_bit(reference) {
                Some((name, bit)) if width == 1 => (name, Some(bit), None),
                // In `mem[3]` of width 8, the index is part of the name.
                _ => (reference, (width > 1).then_some(flat), None),
            },
        };
        let name = name.trim_start_matches('\\');
        let mut path = String::new();
        scopes.iter().for_each(|scope| path.extend([scope, "."]));
        // Some writers put a blank between the indices of a memory's word.
        path.extend(name.split(" [").flat_map(|part| ["[", part]).skip(1));
        let top = scopes.first().map_or(0, String::len);
        (!name.is_empty()).then_some(Self { path, depth: scopes.len(), top, code, kind, span, packed })
    }

    pub fn width(&self) -> u64 {
        self.span.map_or(1, Span::width)
    }

    /// Its names: the path without any number of outer scopes.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        without_scopes(&self.path)
    }

    /// The outermost scope, and the path below it.
    pub fn split_top(&self) -> (&str, &str) {
        (&self.path[..self.top], &self.path[self.top + usize::from(self.depth > 0)..])
    }

    /// Adds it to a survey, under its whole path or `below_top`.
    pub fn survey(&self, below_top: bool, survey: &mut Survey) {
        let path = if below_top { self.split_top().1 } else { &self.path };
        survey.declare(path, self.span, true);
    }
}

/// Recognises a dump that holds several runs side by side, as ksafe's witnesses do: it has two or more outermost
/// scopes, and they declare the same names.
#[derive(Default)]
pub(super) struct Copies {
    pub tops: Vec<String>,
    /// The names in the first scope, and how many of them the last has repeated.
    names: Vec<String>,
    repeated: usize,
    differ: bool,
}

impl Copies {
    pub fn see<Code>(&mut self, variable: &Variable<Code>) {
        let (top, name) = variable.split_top();
        if self.differ {
            return;
        } else if self.tops.last().is_none_or(|last| last != top) {
            self.differ = top.is_empty()
                || self.tops.len() > 1 && self.repeated != self.names.len()
                || self.tops.iter().any(|known| known == top);
            self.tops.push(top.to_owned());
            self.repeated = 0;
        }
        if self.tops.len() == 1 {
            self.names.push(name.to_owned());
        } else {
            self.differ |= self.names.get(self.repeated).is_none_or(|known| known != name);
            self.repeated += 1;
        }
    }

    pub fn are_found(&self) -> bool {
        !self.differ && self.tops.len() > 1 && self.repeated == self.names.len()
    }
}

/// Adds declarations to a survey. Where a dump holds several runs side by side, their signals count once.
pub(super) fn survey_all<Code>(variables: &[Variable<Code>], options: &TraceOptions, survey: &mut Survey) {
    let mut copies = Copies::default();
    variables.iter().filter(|_| options.every_timestamp).for_each(|variable| copies.see(variable));
    let below_top = copies.are_found() && !copies.tops.iter().any(|top| survey.is_named_as_scope(top));
    variables.iter().for_each(|variable| variable.survey(below_top, survey));
}
