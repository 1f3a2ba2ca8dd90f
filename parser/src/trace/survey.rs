//! Which signals a log has, and how wide they are.
//!
//! A policy that names a bus without its range is read with a survey of the log's beginning. The readers
//! then hold the rest of the log against that survey, and say [`Outgrown`] where it proves too small.

use std::fmt;

use ksafe_core::{Error, Limit, Limits, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::span::Span;
use super::text::without_scopes;
use crate::cursor::{same_but_for_case, shown};
use crate::signals::{Open, Signals, TooNarrow};

/// The cause of an error that may go away if the policy is read again with more of the log's signals.
#[derive(Debug)]
pub struct Outgrown;

impl fmt::Display for Outgrown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the log has other signals than the policy was read with")
    }
}

impl std::error::Error for Outgrown {}

/// The error for a signal that is missing, or wider than the policy takes it to be.
pub(super) fn outgrown(message: String) -> Error {
    Error::input(message).with_cause(Outgrown)
}

#[derive(Clone, Debug)]
struct Entry {
    path: String,
    /// Nothing for one bit without an index.
    span: Option<Span>,
    /// Whether the width is only that of the largest value.
    is_open: bool,
    /// Whether all its values were 0 or 1.
    is_bit: bool,
    /// The width that a formula gives it, if that is more than any value may have.
    room: u64,
    is_in_dump: bool,
}

impl Entry {
    fn width(&self) -> u64 {
        self.span.map_or(1, Span::width)
    }

    fn bits(&self, name: &str) -> Vec<String> {
        let span = self
            .span
            .into_iter()
            .chain((self.room > 1).then(|| Span::of_width(self.room)))
            .reduce(Span::union);
        match span.filter(|&span| span != Span::of_width(1)) {
            Some(span) => span.indices().map(|index| format!("{name}[{index}]")).collect(),
            None => vec![name.to_owned()],
        }
    }
}

/// The signals that were found in some part of a log.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// A signal that was made very wide, because the policy lets it grow.
    endless: Option<String>,
    entries: Vec<Entry>,
    by_path: FxHashMap<String, usize>,
    /// The words of the policy that it is for, unless all signals matter.
    words: Option<FxHashSet<String>>,
    policy: String,
}

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// A name without the indices at its end.
pub(super) fn root(mut name: &str) -> &str {
    while let Some((stem, _)) = Span::split_bit(name) {
        name = stem;
    }
    name
}

impl Survey {
    /// An empty survey that leaves out the signals that this text cannot mean.
    pub fn for_policy(text: &str) -> Self {
        let has_patterns = text.replace("/*", "").replace("*/", "").contains('*') || text.contains(".*");
        let has_patterns = has_patterns || text.contains("/*,") || text.contains("/*}");
        let words = (!has_patterns).then(|| words(text).map(str::to_owned).collect());
        Self { words, policy: text.to_owned(), ..Self::default() }
    }

    /// The word of the policy that differs from this name only by letter case, unless the name is one itself.
    pub(super) fn spelling(&self, name: &str) -> Option<&str> {
        let length = name.len();
        let is_start = |&(at, _): &(usize, char)| !self.policy[..at].ends_with(char::is_alphanumeric);
        let is_end = |end: usize| !self.policy[end..].starts_with(char::is_alphanumeric);
        let at_starts = self.policy.char_indices().filter(is_start);
        let words =
            at_starts.filter_map(|(at, _)| self.policy.get(at..at + length).filter(|_| is_end(at + length)));
        let mut alike = words.filter(|word| same_but_for_case(word, name)).peekable();
        let first = alike.peek().copied();
        first.filter(|_| alike.all(|word| word != name))
    }

    /// Whether the policy has a name that starts with this scope.
    pub(super) fn is_named_as_scope(&self, scope: &str) -> bool {
        // The dot of `forall x.` is none.
        let is_scope = |(at, _): (usize, &str)| {
            let (before, after) = (self.policy[..at].trim_end(), &self.policy[at + scope.len()..]);
            !self.policy[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_' || c == '.')
                && !before.ends_with("forall")
                && after
                    .strip_prefix('.')
                    .is_some_and(|name| name.starts_with(|c: char| c.is_lowercase() || c == '*'))
        };
        self.policy.match_indices(scope).any(is_scope)
    }

    fn matters(&self, path: &str) -> bool {
        let stem = root(path).split('<').next().unwrap_or(path);
        let last = words(stem).next_back();
        self.words.as_ref().zip(last).is_none_or(|(words, last)| words.contains(last))
    }

    /// Adds a signal, or some bits of one, as it is declared.
    pub(super) fn declare(&mut self, path: &str, span: Option<Span>, is_in_dump: bool) {
        self.add(path, span, false, is_in_dump);
    }

    /// Adds a signal that has no declaration, and a value of so many bits.
    pub(super) fn observe(&mut self, path: &str, bits: u64) {
        self.add(path, (bits > 1).then(|| Span::of_width(bits)), true, false);
    }

    /// Adds bits that a step lists. The signal may have higher ones.
    pub(super) fn declare_listed(&mut self, path: &str, span: Span) {
        self.add(path, Some(span), true, false);
    }

    /// Gives signals the bits that a formula has asked for.
    pub fn widen(&mut self, narrow: &TooNarrow) {
        for need in &narrow.0 {
            let Some(&known) = self.by_path.get(&need.signal) else { continue };
            let (entry, span) = (&mut self.entries[known], Span::of_width(need.bits));
            if need.are_spare {
                entry.room = need.bits;
            } else {
                entry.span = Some(entry.span.map_or(span, |own| own.union(span)));
                self.endless.get_or_insert_with(|| need.signal.clone());
            }
        }
    }

    /// Tells where a lack of room may come from.
    pub fn explain(&self, error: Error) -> Error {
        match self.endless.as_deref().filter(|_| error.is_lack_of_room()) {
            Some(signal) => error.with_remark(format_args!(
                "{} has no declared width and can grow without end; write its range, as in `data[0..7]_x`",
                shown(signal)
            )),
            None => error,
        }
    }

    /// Whether the values of a signal without a declaration were all 0 or 1.
    pub(super) fn has_only_bits(&self, path: &str) -> bool {
        self.by_path.get(path).is_some_and(|&known| self.entries[known].is_bit)
    }

    fn add(&mut self, path: &str, span: Option<Span>, is_open: bool, is_in_dump: bool) {
        let is_bit = is_open && span.is_none();
        if let Some(&known) = self.by_path.get(path) {
            let entry = &mut self.entries[known];
            entry.span = entry.span.into_iter().chain(span).reduce(Span::union);
            entry.is_open &= is_open;
            entry.is_bit &= is_bit;
        } else if self.matters(path) {
            self.by_path.insert(path.to_owned(), self.entries.len());
            self.entries.push(Entry { path: path.to_owned(), span, is_open, is_bit, room: 0, is_in_dump });
        }
    }

    /// Fails unless the survey has these bits of a signal, or the policy cannot mean them.
    pub(super) fn admit(&self, path: &str, span: Option<Span>) -> Result<()> {
        let is_known = match self.by_path.get(path).map(|&known| self.entries[known].span) {
            Some(known) => span.is_none_or(|span| {
                let known = known.unwrap_or(Span::of_width(1));
                known.union(span) == known
            }),
            None => !self.matters(path),
        };
        let message = || format!("{} is new, or wider than it was where the log began", shown(path));
        if is_known { Ok(()) } else { Err(outgrown(message())) }
    }

    /// How many bits the values of a signal without a declaration have had.
    pub(super) fn width(&self, path: &str) -> Option<u64> {
        self.by_path.get(path).map(|&known| self.entries[known].width())
    }

    /// The signals, as a formula is read with them. A signal of a dump has the shortest name that means it.
    ///
    /// A formula that needs more bits of a signal without a declaration says [`TooNarrow`].
    pub fn signals(&self, limits: &Limits) -> Result<Signals> {
        const BYTES_PER_BIT: u64 = 200;
        let bits: u64 = self.entries.iter().map(|entry| entry.width().max(entry.room)).sum();
        limits.admit(Limit::Memory, bits.saturating_mul(BYTES_PER_BIT).try_into().unwrap_or(usize::MAX))?;

        let (meanings, mut open) = (self.meanings(), FxHashMap::default());
        let ambiguous = self.ambiguous(&meanings);
        let (mut all, mut aliases) = (Vec::new(), FxHashMap::<String, Vec<String>>::default());
        for (number, entry) in self.entries.iter().enumerate() {
            let names: Vec<&str> =
                without_scopes(&entry.path).filter(|name| meanings[name].1 == number).collect();
            let shortest = names.iter().copied().rfind(|name| entry.is_in_dump && !ambiguous.contains(name));
            let bits = entry.bits(shortest.unwrap_or(&entry.path));
            let is_word = root(&entry.path) != entry.path && !self.by_path.contains_key(root(&entry.path));
            // Where two signals have one name, it keeps its own spelling, and the reader decides.
            for name in names
                .into_iter()
                .flat_map(|name| [name, &name.replace('/', "."), &name.replace('.', "/")].map(str::to_owned))
            {
                if !aliases.contains_key(&name) {
                    let bits = if ambiguous.contains(&name[..]) { entry.bits(&name) } else { bits.clone() };
                    if is_word {
                        aliases.entry(root(&name).to_owned()).or_default().extend(bits.iter().cloned());
                    }
                    aliases.insert(name, bits);
                }
            }
            let (width, is_bit) = (entry.width(), entry.is_bit);
            open.extend(
                entry.is_open.then(|| (bits[0].clone(), Open { path: entry.path.clone(), width, is_bit })),
            );
            all.extend(bits);
        }
        Ok(Signals::from_names(all).with_aliases(aliases).with_open(open))
    }

    /// For each name, the fewest scopes that it leaves out of a path, and the first signal with such a path.
    /// Whether a second one makes the name ambiguous is for the reader to say: the two may be one net.
    fn meanings(&self) -> FxHashMap<&str, (usize, usize)> {
        let mut meanings = FxHashMap::<&str, (usize, usize)>::default();
        for (number, entry) in self.entries.iter().enumerate() {
            for (left_out, name) in without_scopes(&entry.path).enumerate() {
                let best = meanings.entry(name).or_insert((left_out, number));
                *best = (left_out, number).min(*best);
            }
        }
        meanings
    }

    /// The names that leave out as few scopes of one path as of another.
    fn ambiguous<'s>(&'s self, meanings: &FxHashMap<&str, (usize, usize)>) -> FxHashSet<&'s str> {
        let rivals = |(number, entry): (usize, &'s Entry)| {
            let is_rival = move |&(left_out, name): &(usize, &str)| {
                meanings[name].0 == left_out && meanings[name].1 != number
            };
            without_scopes(&entry.path).enumerate().filter(is_rival).map(|(_, name)| name)
        };
        self.entries.iter().enumerate().flat_map(rivals).collect()
    }
}
