//! Phrases as text. Guards share most of their operands, so each is written once and then only listed.
//!
//! Every choice here shows in users' snapshots, and is part of the format's version.

use std::ops::Range;

use ksafe_core::{Limit, Limits, Propositions, Result, narrow};
use rustc_hash::FxHashMap;

use super::names::{self, Comparisons, Operand};
use crate::describe::{Phrase, PhraseId};

/// A phrase longer than this gets a name, unless it is the whole guard of a single edge.
const SHORT: usize = 72;

/// A number in [`Spellings::words`].
type Word = u32;

#[derive(Clone)]
struct Entry {
    pieces: Range<u32>,
    len: usize,
    operator: Option<char>,
    /// Whether it can be an operand without parentheses.
    tight: bool,
}

/// A phrase as text: operands, and the operator between them.
#[derive(Clone, Copy)]
pub struct Spelling<'a> {
    all: &'a Spellings,
    entry: &'a Entry,
}

impl<'a> Spelling<'a> {
    /// The operands.
    pub fn pieces(self) -> impl ExactSizeIterator<Item = &'a str> {
        self.all.pieces_of(self.entry).iter().map(|&word| &*self.all.words[word as usize])
    }

    /// What stands between them.
    pub fn operator(self) -> char {
        self.entry.operator.unwrap_or(' ')
    }

    /// The bytes of its [`line`](Self::line).
    pub(super) fn len(self) -> usize {
        self.entry.len
    }

    /// All of it on one line.
    pub fn line(self) -> String {
        let mut line = String::with_capacity(self.len() + 2);
        self.push_to(&mut line, " ");
        line
    }

    /// `gap` comes before each operator.
    pub(super) fn push_to(self, text: &mut String, gap: &str) {
        for (at, piece) in self.pieces().enumerate() {
            if at > 0 {
                text.push_str(gap);
                text.push(self.operator());
                text.push(' ');
            }
            text.push_str(piece);
        }
    }
}

#[derive(Default)]
pub(super) struct Spellings {
    words: Vec<Box<str>>,
    pieces: Vec<Word>,
    /// By phrase. A named one has its name here.
    entries: Vec<Option<Entry>>,
    definitions: Vec<Entry>,
}

impl Spellings {
    /// Spells the phrases in the order of their first use, operands first. Names follow that order.
    /// Of the uses of each guard, only the first two need be given.
    pub fn new(
        phrases: &[Phrase],
        guards: impl IntoIterator<Item = PhraseId>,
        names: &Propositions,
        limits: &Limits,
    ) -> Result<Self> {
        let mut speller = Speller {
            phrases,
            names,
            comparisons: Comparisons::new(phrases, names),
            done: Self { entries: vec![None; phrases.len()], ..Self::default() },
            as_operand: vec![None; phrases.len()],
            ranges: FxHashMap::default(),
            operands: Vec::new(),
        };
        let (order, uses) = speller.order_of_use(guards);
        for (count, phrase) in order.into_iter().enumerate() {
            if count.is_multiple_of(1 << 8) {
                limits.check()?;
                limits.admit(Limit::Memory, speller.done.pieces.len() * size_of::<Word>())?;
            }
            let (mut entry, done) = (speller.spell(phrase), &mut speller.done);
            if entry.len > SHORT && uses[phrase as usize] > 1 {
                let name = done.single(format!("${}", done.definitions.len() + 1));
                done.definitions.push(std::mem::replace(&mut entry, name));
            }
            done.entries[phrase as usize] = Some(entry);
        }
        Ok(speller.done)
    }

    pub fn of(&self, phrase: PhraseId) -> Option<Spelling<'_>> {
        self.entries[phrase as usize].as_ref().map(|entry| Spelling { all: self, entry })
    }

    /// What `$1`, `$2` and so on stand for.
    pub fn definitions(&self) -> impl ExactSizeIterator<Item = Spelling<'_>> {
        self.definitions.iter().map(|entry| Spelling { all: self, entry })
    }

    fn pieces_of(&self, entry: &Entry) -> &[Word] {
        &self.pieces[entry.pieces.start as usize..entry.pieces.end as usize]
    }

    fn word(&mut self, text: String) -> Word {
        self.words.push(text.into());
        narrow(self.words.len() - 1)
    }

    /// The entry of the pieces from `start` on.
    fn entry(&self, start: usize, operator: Option<char>) -> Entry {
        let pieces = &self.pieces[start..];
        let len = pieces.iter().map(|&word| self.words[word as usize].len() + " & ".len()).sum::<usize>()
            - " & ".len();
        let operator = operator.filter(|_| pieces.len() > 1);
        Entry { pieces: narrow(start)..narrow(self.pieces.len()), len, operator, tight: operator.is_none() }
    }

    fn single(&mut self, text: String) -> Entry {
        let word = self.word(text);
        self.pieces.push(word);
        self.entry(self.pieces.len() - 1, None)
    }
}

struct Speller<'a> {
    phrases: &'a [Phrase],
    names: &'a Propositions,
    comparisons: Comparisons,
    done: Spellings,
    as_operand: Vec<Option<Word>>,
    ranges: FxHashMap<(PhraseId, usize), Word>,
    /// Those of the phrase in hand.
    operands: Vec<Operand>,
}

impl Speller<'_> {
    fn list_operands(&mut self, phrase: PhraseId) {
        self.operands.clear();
        match &self.phrases[phrase as usize] {
            Phrase::And(all) => self.comparisons.join_ranges(all, true, &mut self.operands),
            Phrase::Or(all) => self.comparisons.join_ranges(all, false, &mut self.operands),
            other => self.operands.extend(other.operands().iter().copied().map(Operand::Phrase)),
        }
    }

    /// The phrases to spell, and by phrase how often it is used. An operand counts as used often.
    fn order_of_use(&self, guards: impl IntoIterator<Item = PhraseId>) -> (Vec<PhraseId>, Vec<u8>) {
        let (mut order, mut seen, mut uses) =
            (Vec::new(), vec![false; self.phrases.len()], vec![0_u8; self.phrases.len()]);
        let mut todo: Vec<(PhraseId, bool)> = Vec::new();
        for guard in guards {
            uses[guard as usize] = uses[guard as usize].saturating_add(1);
            todo.push((guard, false));
            while let Some((phrase, operands_done)) = todo.pop() {
                if operands_done {
                    order.push(phrase);
                } else if !std::mem::replace(&mut seen[phrase as usize], true) {
                    todo.push((phrase, true));
                    let is_spelled = |&&operand: &&PhraseId| match self.phrases[phrase as usize] {
                        Phrase::And(_) => !self.comparisons.is_in_range(operand, true),
                        Phrase::Or(_) => !self.comparisons.is_in_range(operand, false),
                        _ => !self.comparisons.has(phrase),
                    };
                    for &operand in self.phrases[phrase as usize].operands().iter().rev().filter(is_spelled) {
                        uses[operand as usize] = u8::MAX;
                        todo.extend((!seen[operand as usize]).then_some((operand, false)));
                    }
                }
            }
        }
        (order, uses)
    }

    /// Appends the pieces of an operand of `operator`.
    fn push_operand(&mut self, operand: Operand, operator: Option<char>) {
        let done = &mut self.done;
        let word = match operand {
            Operand::Range(first, width) => *self.ranges.entry((first, width)).or_insert_with(|| {
                done.word(self.comparisons.spell(first, width, self.names).unwrap_or_default())
            }),
            Operand::Phrase(phrase) => match &done.entries[phrase as usize] {
                Some(inner) if inner.tight => done.pieces_of(inner)[0],
                Some(inner) if inner.operator == operator && operator.is_some() => {
                    return done
                        .pieces
                        .extend_from_within(inner.pieces.start as usize..inner.pieces.end as usize);
                }
                _ => *self.as_operand[phrase as usize].get_or_insert_with(|| {
                    let line = done.of(phrase).map(Spelling::line).unwrap_or_default();
                    done.word(["(", &line, ")"].concat())
                }),
            },
        };
        done.pieces.push(word);
    }

    fn spell(&mut self, id: PhraseId) -> Entry {
        if let Some(comparison) = self.comparisons.spell(id, 1, self.names) {
            return self.done.single(comparison);
        }
        let (phrase, start) = (&self.phrases[id as usize], self.done.pieces.len());
        let operator = match *phrase {
            Phrase::True => return self.done.single("true".to_owned()),
            Phrase::Literal(prop, trace, value) => {
                let (sign, name) = (if value { "" } else { "!" }, names::spell(self.names.name(prop), 1));
                return self.done.single(format!("{sign}{name}_{trace}"));
            }
            Phrase::And(_) => Some('&'),
            Phrase::Or(_) => Some('|'),
            Phrase::Parity(..) => Some('^'),
            Phrase::Ite(_) => None,
        };
        self.list_operands(id);
        (0..self.operands.len()).for_each(|place| self.push_operand(self.operands[place], operator));
        let done = &mut self.done;
        if let Phrase::Ite(_) = phrase {
            let [test, then, otherwise] =
                [0, 1, 2].map(|place| &*done.words[done.pieces[start + place] as usize]);
            let text = ["if ", test, " then ", then, " else ", otherwise].concat();
            done.pieces.truncate(start);
            return Entry { tight: false, ..done.single(text) };
        }
        if let Phrase::Parity(_, false) = phrase {
            done.single("true".to_owned());
        }
        done.entry(start, operator)
    }
}
