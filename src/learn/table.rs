//! The paper's L*_Hyper: Angluin's observation table over an explicit alphabet of tuples.
//!
//! Words with different rows are parted by a suffix, so they lead to different states of the target. A
//! closed and consistent table gives an automaton that agrees with every cell. It disagrees with a
//! counterexample, so adding that word's prefixes must add a row: at one arity, there are fewer rounds
//! than the target has states. Repeating a trace does not change a set, so the rows stay apart when the
//! arity rises.

use std::fmt::Write;

use ksafe_core::{Error, Limit, Propositions, Result};
use rustc_hash::FxHashMap;

use super::diagram::{Diagram, NodeId};
use super::hypothesis::Hypothesis;
use super::index::narrow;
use super::oracle::Oracle;
use super::rounds::Student;
use super::word::{Alphabet, Order, Word};

/// The table has a row for each letter after each access word, so it takes at most 2^16 letters.
const MOST_BITS: usize = 16;
/// Cells that are filled at a time.
const BATCH: usize = 4096;

/// The answers for a word followed by each suffix.
type Row = Vec<bool>;

/// A word of the paper's S.
struct Access {
    word: Word,
    row: Row,
    /// The row after each letter.
    successors: Vec<Row>,
}

pub(super) struct Table {
    /// Bit `i` of a letter's number is level `i`.
    letters: Vec<Word>,
    /// Closed under prefixes. The empty word is first.
    accesses: Vec<Access>,
    /// The paper's E. Closed under suffixes. The empty word is first.
    suffixes: Vec<Word>,
    diagram: Diagram,
}

pub(super) fn admit_alphabet(propositions: usize, arity: usize) -> Result<()> {
    match propositions * arity {
        ..=MOST_BITS => Ok(()),
        bits => Err(Error::unsupported(format!(
            "the table learner lists all letters, and takes at most 2^{MOST_BITS}, but {propositions} propositions \
             at arity {arity} make 2^{bits}; use the symbolic learner"
        ))),
    }
}

fn all_letters(alphabet: Alphabet) -> Result<Vec<Word>> {
    admit_alphabet(alphabet.propositions, alphabet.arity)?;
    let bits = alphabet.levels();
    let letter = |number: usize| Word::spelled(alphabet, (0..bits).map(|level| number >> level & 1 == 1));
    Ok((0..1 << (alphabet.propositions * alphabet.arity)).map(letter).collect())
}

impl Table {
    pub fn new(oracle: &mut Oracle<'_>) -> Result<Self> {
        let diagram = Diagram::new(&oracle.propositions, 1);
        let (letters, empty) = (all_letters(diagram.alphabet())?, Word::blank(diagram.alphabet(), 0));
        let mut table = Self { letters, accesses: Vec::new(), suffixes: vec![empty.clone()], diagram };
        table.add_access(empty);
        table.conjecture(oracle).map(|()| table)
    }

    fn add_access(&mut self, word: Word) {
        if self.accesses.iter().all(|access| access.word != word) {
            self.accesses.push(Access { word, row: Row::new(), successors: Vec::new() });
        }
    }

    /// Asks for the cells that are missing.
    fn fill(&mut self, oracle: &mut Oracle<'_>) -> Result<()> {
        let bytes = self.accesses.len() * self.letters.len() * (48 + 2 * self.suffixes.len());
        oracle.limits.admit(Limit::Memory, bytes + oracle.knowledge.bytes())?;
        for access in &mut self.accesses {
            access.successors.resize(self.letters.len(), Row::new());
            for suffix in &self.suffixes[access.row.len()..] {
                access.row.push(oracle.is_bad(&access.word.join(0, suffix))?);
                for (letters, rows) in self.letters.chunks(BATCH).zip(access.successors.chunks_mut(BATCH)) {
                    let cell = |letter| access.word.join(0, letter).join(0, suffix);
                    let answers = oracle.are_bad(&letters.iter().map(cell).collect::<Vec<_>>())?;
                    rows.iter_mut().zip(answers).for_each(|(row, bad)| row.push(bad));
                }
            }
        }
        Ok(())
    }

    /// The distinct rows of S, numbered, and the first access word of each.
    fn states(&self) -> (FxHashMap<&Row, usize>, Vec<&Access>) {
        let (mut numbers, mut firsts) = (FxHashMap::default(), Vec::new());
        for access in &self.accesses {
            numbers.entry(&access.row).or_insert_with(|| {
                firsts.push(access);
                firsts.len() - 1
            });
        }
        (numbers, firsts)
    }

    /// A word for each row of S·Σ that S lacks. None if the table is closed.
    fn unclosed(&self) -> Vec<Word> {
        let (mut numbers, mut words) = (self.states().0, Vec::new());
        for access in &self.accesses {
            for (letter, row) in self.letters.iter().zip(&access.successors) {
                if numbers.insert(row, 0).is_none() {
                    words.push(access.word.join(0, letter));
                }
            }
        }
        words
    }

    /// A suffix that parts two words of S with one row. `None` if the table is consistent.
    fn inconsistency(&self) -> Option<Word> {
        let (numbers, firsts) = self.states();
        self.accesses.iter().find_map(|access| {
            let twin = firsts[numbers[&access.row]];
            let letter = access.successors.iter().zip(&twin.successors).position(|(a, b)| a != b)?;
            let column =
                access.successors[letter].iter().zip(&twin.successors[letter]).position(|(a, b)| a != b)?;
            Some(self.letters[letter].join(0, &self.suffixes[column]))
        })
    }

    /// Makes the table closed and consistent, and reads the hypothesis off it.
    fn conjecture(&mut self, oracle: &mut Oracle<'_>) -> Result<()> {
        loop {
            self.fill(oracle)?;
            let unclosed = self.unclosed();
            if !unclosed.is_empty() {
                unclosed.into_iter().for_each(|word| self.add_access(word));
            } else if let Some(suffix) = self.inconsistency() {
                self.suffixes.push(suffix);
            } else {
                break;
            }
        }
        let (numbers, states) = self.states();
        let alphabet = self.letters[0].alphabet();
        let mut diagram = Diagram::new(&oracle.propositions, alphabet.arity);
        diagram.violation = states.iter().position(|state| state.row[0]).map(narrow).transpose()?;
        for _ in &states {
            diagram.add_node(0, [0; 2])?;
        }
        let mut shared = FxHashMap::default();
        for (number, state) in states.iter().enumerate() {
            let mut targets: Vec<NodeId> =
                state.successors.iter().map(|row| narrow(numbers[row])).collect::<Result<_>>()?;
            let halves = |targets: &[NodeId], at: usize| [targets[at], targets[at + targets.len() / 2]];
            for level in (1..alphabet.levels()).rev() {
                let fold = |at| {
                    let next = halves(&targets, at);
                    shared.entry((level, next)).or_insert_with(|| diagram.add_node(level, next)).clone()
                };
                targets = (0..targets.len().div_ceil(2)).map(fold).collect::<Result<_>>()?;
            }
            diagram.nodes[number].next = halves(&targets, 0);
            oracle.limits.check()?;
        }
        self.diagram = diagram;
        Ok(())
    }

    /// The paper's `Extend`: all words repeat their last trace, and the cells are asked anew.
    fn extend(&mut self, arity: usize) -> Result<()> {
        self.letters = all_letters(self.diagram.alphabet().with_arity(arity))?;
        self.suffixes.iter_mut().for_each(|suffix| *suffix = suffix.extended(arity));
        for access in std::mem::take(&mut self.accesses) {
            self.add_access(access.word.extended(arity));
        }
        Ok(())
    }
}

/// Such as `({a},{})({},{a,b})`: for each step, the names that hold on each trace.
fn spell(word: &Word, propositions: &Propositions) -> String {
    let step = |step, trace| {
        let holding = propositions.iter().filter(|&(prop, _)| word.holds(step, trace, prop));
        format!(
            "{{{}}}",
            holding.map(|(_, name)| name.escape_debug().to_string()).collect::<Vec<_>>().join(",")
        )
    };
    let letter =
        |at| format!("({})", (0..word.arity()).map(|trace| step(at, trace)).collect::<Vec<_>>().join(","));
    if word.steps() == 0 { "ε".to_owned() } else { (0..word.steps()).map(letter).collect() }
}

impl Student for Table {
    fn hypothesis(&self, oracle: &Oracle<'_>) -> Hypothesis {
        Hypothesis::of_diagram(&oracle.propositions, self.diagram.clone(), Order::default())
    }

    fn learn_from(&mut self, counterexample: Word, oracle: &mut Oracle<'_>) -> Result<()> {
        if counterexample.arity() > self.diagram.arity() {
            self.extend(counterexample.arity())?;
        }
        (1..=counterexample.steps()).for_each(|steps| self.add_access(counterexample.prefix(steps)));
        self.conjecture(oracle)
    }

    fn table(&self) -> Option<String> {
        let spell = |word: &Word| spell(word, self.diagram.propositions());
        let mut rows: Vec<(String, &Row)> =
            self.accesses.iter().map(|access| (spell(&access.word), &access.row)).collect();
        for access in &self.accesses {
            let successors =
                self.letters.iter().map(|letter| access.word.join(0, letter)).zip(&access.successors);
            let outside =
                successors.filter(|(word, _)| self.accesses.iter().all(|access| access.word != *word));
            rows.extend(outside.map(|(word, row)| (spell(&word), row)));
        }
        let headings: Vec<String> = self.suffixes.iter().map(spell).collect();
        let width = rows.iter().map(|(word, _)| word.chars().count()).max().unwrap_or(0);
        let pad = |text: &str, width: usize| format!("{text}{}", " ".repeat(width - text.chars().count()));
        let mut text = format!("{} | {}\n", pad("", width), headings.join("  "));
        let rule = "-".repeat(text.chars().count() - 1);
        for (number, (word, row)) in rows.iter().enumerate() {
            if number == 0 || number == self.accesses.len() {
                writeln!(text, "{rule}").ok()?;
            }
            let cell =
                |(&bad, heading): (&bool, &String)| pad(if bad { "1" } else { "0" }, heading.chars().count());
            let cells: Vec<String> = row.iter().zip(&headings).map(cell).collect();
            writeln!(text, "{} | {}", pad(word, width), cells.join("  ").trim_end()).ok()?;
        }
        Some(text)
    }
}
