//! Finds a short term that holds of one set of letters and not of another. The other letters are free.
//!
//! Signals that are not needed are dropped. Then words are split off: those that all of one set satisfies,
//! and those that flip the rest. What remains is covered with prime cubes, of whichever set needs fewer,
//! and factored by the most frequent word. Where the cubes are too many, the diagram itself is written,
//! whose shared parts the printer names. Each step keeps the two sets apart, so the term is right.

use fastrand::Rng;
use ksafe_core::{Result, Term, deep};
use rustc_hash::FxHashMap;

use super::diagram::{Diagram, Diagrams, Letter, NO, YES};
use super::numbers::comparisons;
use super::vocabulary::{Vocabulary, Word};
use crate::simplify::effort::fewest;
use crate::simplify::write::Pool;

/// A cover may have so many cubes, and two more for each signal.
const CUBES: usize = 24;
/// Bits with neighbouring names are read as a number only if that saves so many tokens.
const GAIN_OF_NUMBERS: u64 = 2;
/// Past so many signals, or so many tokens, a guard is phrased in fewer ways.
const MANY_SIGNALS: u64 = 12;
const LONG: u64 = 100;
/// Among more words than `WORDS`, so many random letters rule most out before they are tested.
const PROBES: usize = 6;
const WORDS: usize = 48;

/// The letters that the term must hold of, and those that it must not.
type Sets = [Diagram; 2];

/// Guards, and the words for them.
pub(super) struct Language<'a, 'e> {
    pub diagrams: Diagrams<'e>,
    pub pool: &'a mut Pool,
    pub vocabulary: Vocabulary,
    pub rng: Rng,
    phrases: FxHashMap<Sets, Word>,
    expansions: FxHashMap<Sets, Word>,
}

impl<'a, 'e> Language<'a, 'e> {
    pub fn new(diagrams: Diagrams<'e>, pool: &'a mut Pool, vocabulary: Vocabulary) -> Self {
        let (phrases, expansions) = Default::default();
        Self { diagrams, pool, vocabulary, rng: Rng::with_seed(0), phrases, expansions }
    }

    /// A word that agrees with `guard` wherever `care` holds.
    pub fn say(&mut self, guard: Diagram, care: Diagram) -> Result<Word> {
        let sets @ [on, off] = [self.diagrams.and(care, guard)?, self.diagrams.minus(care, guard)?];
        if let Some(&known) = self.phrases.get(&sets) {
            return Ok(known);
        }
        let signals = self.vocabulary.tested(&sets, &self.diagrams)?.len() as u64;
        let numbers = if signals > 2 {
            comparisons(sets, &self.vocabulary, &mut self.diagrams, self.pool)?
        } else {
            Vec::new()
        };
        let mut best = self.phrase(sets, &numbers)?;
        let size = self.pool.size(best.term);
        // Bit by bit, the comparison of wide buses is dear to find, and long.
        if !numbers.is_empty() && (signals <= MANY_SIGNALS || signals < size && size < LONG) {
            let plain = self.phrase(sets, &[])?;
            best = if self.pool.size(plain.term) < size + GAIN_OF_NUMBERS { plain } else { best };
        }
        if (6..LONG).contains(&size) && signals <= MANY_SIGNALS {
            let negation = self.phrase([off, on], &[]).and_then(|word| self.not(word))?;
            best = if self.pool.size(negation.term) < self.pool.size(best.term) { negation } else { best };
        }
        self.phrases.insert(sets, best);
        Ok(best)
    }

    fn not(&mut self, word: Word) -> Result<Word> {
        word.negated(&mut self.diagrams, self.pool)
    }

    fn join(&mut self, is_and: bool, words: &[Word]) -> Result<Word> {
        let mut guard = Diagram::leaf(is_and.into());
        for word in words.iter().rev() {
            guard = if is_and {
                self.diagrams.and(word.guard, guard)
            } else {
                self.diagrams.or(word.guard, guard)
            }?;
        }
        Ok(Word { guard, term: self.pool.join(is_and, words.iter().map(|word| word.term)) })
    }

    fn constant(&mut self, [on, off]: Sets) -> Option<Word> {
        (on == NO || off == NO)
            .then(|| Word { guard: Diagram::leaf((on != NO).into()), term: self.pool.constant(on != NO) })
    }

    /// The sets without one signal, or one trace of it, if they stay apart.
    fn without(&mut self, sets: Sets, place: usize, trace: Option<usize>) -> Result<Option<Sets>> {
        let vocabulary = &self.vocabulary;
        let is_gone =
            |var| vocabulary.place(var) == place && trace.is_none_or(|trace| vocabulary.trace(var) == trace);
        let on = self.diagrams.quantify(false, sets[0], is_gone)?;
        Ok(match self.diagrams.meets(on, sets[1])? {
            true => None,
            false => Some([on, self.diagrams.quantify(false, sets[1], is_gone)?]),
        })
    }

    /// Some of the words whose conjunction with `given` excludes `off`.
    pub fn excluding(&mut self, words: &[Word], given: Diagram, off: Diagram) -> Result<Vec<Word>> {
        fewest(words, |some| {
            let cube = self.diagrams.all(some.iter().map(|word| word.guard).chain([given]))?;
            Ok(!self.diagrams.meets(cube, off)?)
        })
    }

    /// A random letter of a guard that has one.
    pub fn letter_of(&mut self, guard: Diagram) -> Result<Letter> {
        let mut letter = self.vocabulary.random_letter(&mut self.rng);
        self.diagrams.steer([guard; 2], [1; 2], &mut letter, &mut self.rng).map(|_| letter)
    }

    /// A cube of words that holds of some letter of `on`, and of none of `off`.
    pub fn prime(&mut self, [on, off]: Sets, words: &[Word]) -> Result<Vec<Word>> {
        let letter = self.letter_of(on)?;
        let holding =
            Vec::from_iter(words.iter().copied().filter(|word| self.diagrams.holds(word.guard, &letter)));
        let strict = self.excluding(&holding, YES, off)?;
        // Two values may be needed only for their agreement, which comes later among the words.
        let (cube, mut implied) = (self.diagrams.all(strict.iter().map(|word| word.guard))?, Vec::new());
        for word in holding.into_iter().rev() {
            implied.extend(self.diagrams.implies(cube, word.guard)?.then_some(word));
        }
        self.excluding(&implied, YES, off)
    }

    fn phrase(&mut self, mut sets: Sets, numbers: &[Word]) -> Result<Word> {
        if let Some(constant) = self.constant(sets) {
            return Ok(constant);
        }
        if self.diagrams.or(sets[0], sets[1])? != YES {
            for place in self.vocabulary.tested(&sets, &self.diagrams)?.into_iter().rev() {
                sets = self.without(sets, place, None)?.unwrap_or(sets);
            }
        }
        let places = self.vocabulary.tested(&sets, &self.diagrams)?;
        // A comparison that brought a variable back could be split off for ever.
        let (support, mut fitting) = (self.diagrams.support(&sets)?, Vec::new());
        for &number in numbers {
            let own = self.diagrams.support(&[number.guard])?;
            fitting.extend(own.iter().all(|var| support.binary_search(var).is_ok()).then_some(number));
        }
        let numbers = &fitting[..];
        let words = [&self.vocabulary.words(places.iter().copied()), numbers].concat();
        deep(|| {
            if let Some(word) = self.split_off(sets, &words, numbers)? {
                return Ok(word);
            }
            if let Some(word) = self.flipped(sets, &places, numbers)? {
                return Ok(word);
            }
            self.covered(
                sets,
                &[numbers, &words[..words.len() - numbers.len()]].concat(),
                places.len(),
                numbers,
            )
        })
    }

    /// A conjunction of words that all of `on` satisfies, and a rest; or the dual.
    fn split_off(&mut self, sets: Sets, words: &[Word], numbers: &[Word]) -> Result<Option<Word>> {
        let mut implied = [Vec::new(), Vec::new()];
        let mut probes = [Vec::new(), Vec::new()];
        for side in [0, 1].repeat(if words.len() > WORDS { PROBES } else { 0 }) {
            probes[side].push(self.letter_of(sets[side])?);
        }
        for &word in words {
            for side in 0..2 {
                if probes[side].iter().all(|letter| self.diagrams.holds(word.guard, letter))
                    && self.diagrams.implies(sets[side], word.guard)?
                    && !self.diagrams.implies(sets[1 - side], word.guard)?
                {
                    if !self.diagrams.meets(sets[1 - side], word.guard)? {
                        return if side == 0 { Ok(word) } else { self.not(word) }.map(Some);
                    }
                    implied[side].push(word);
                }
            }
        }
        let Some(side) = (0..2).find(|&side| !implied[side].is_empty()) else { return Ok(None) };
        let cube = self.diagrams.all(implied[side].iter().map(|word| word.guard))?;
        let mut inside = sets;
        inside[1 - side] = self.diagrams.and(sets[1 - side], cube)?;
        let rest = self.phrase(inside, numbers)?;
        let given = if side == 0 { rest.guard } else { self.diagrams.not(rest.guard)? };
        let mut operands = self.excluding(&implied[side], given, sets[1 - side])?;
        if side == 1 {
            operands = operands.into_iter().map(|word| self.not(word)).collect::<Result<_>>()?;
        }
        operands.push(rest);
        self.join(side == 0, &operands).map(Some)
    }

    /// `word xor rest`, where the rest does without the word's variables.
    fn flipped(&mut self, [on, off]: Sets, places: &[usize], numbers: &[Word]) -> Result<Option<Word>> {
        for &place in places {
            let signal = &self.vocabulary.signals[place];
            let agreements = signal.agreements.iter().step_by(2).map(|&word| (word, None));
            let values = signal.values.iter().step_by(2).zip(0..).map(|(&word, trace)| (word, Some(trace)));
            for (word, trace) in agreements.chain(values).collect::<Vec<_>>() {
                let flipped =
                    [self.diagrams.ite(word.guard, off, on)?, self.diagrams.ite(word.guard, on, off)?];
                // A word that the sets do not depend on would be split off for ever.
                if self.without([on, off], place, trace)?.is_none()
                    && let Some(sets) = self.without(flipped, place, trace)?
                {
                    let rest = self.phrase(sets, numbers)?;
                    let same = self.diagrams.same(word.guard, rest.guard)?;
                    let opposite = self.pool.not(rest.term);
                    let terms = [Term::Xor(word.term, rest.term), Term::Iff(word.term, opposite)];
                    let terms = terms.map(|term| self.pool.folded(term));
                    return Ok(Some(Word {
                        guard: self.diagrams.not(same)?,
                        term: self.pool.shortest(terms),
                    }));
                }
            }
        }
        Ok(None)
    }

    /// Covers both sets in turns, and takes the one that is done with fewer words.
    fn covered(&mut self, sets: Sets, words: &[Word], signals: usize, numbers: &[Word]) -> Result<Word> {
        let (mut left, mut covers) = (sets, [Vec::new(), Vec::new()]);
        let mut lengths = [0; 2];
        while covers.iter().all(|cover| cover.len() < CUBES + 2 * signals) {
            let side = usize::from(lengths[1] < lengths[0]);
            let cube = self.prime([left[side], sets[1 - side]], words)?;
            lengths[side] += cube.len();
            let guard = self.diagrams.all(cube.iter().map(|word| word.guard))?;
            left[side] = self.diagrams.minus(left[side], guard)?;
            covers[side].push((guard, cube));
            if left[side] == NO {
                return self.factored(sets, side, std::mem::take(&mut covers[side]), words, numbers);
            }
        }
        self.expanded(sets)
    }

    fn factored(
        &mut self,
        sets: Sets,
        side: usize,
        mut cubes: Vec<(Diagram, Vec<Word>)>,
        words: &[Word],
        numbers: &[Word],
    ) -> Result<Word> {
        // A cube is dropped if the earlier ones, and the later ones that are kept, leave it nothing.
        let (mut uncovered, mut later) = (vec![sets[side]], NO);
        for (place, cube) in cubes.iter().enumerate() {
            uncovered.push(self.diagrams.minus(uncovered[place], cube.0)?);
        }
        for place in (0..cubes.len()).rev() {
            if self.diagrams.implies(uncovered[place], later)? {
                cubes.remove(place);
            } else {
                later = self.diagrams.or(later, cubes[place].0)?;
            }
        }
        let (mut left, mut operands) = (sets[side], Vec::new());
        while !cubes.is_empty() {
            self.diagrams.effort.spend(words.len() * cubes.len() / 4)?;
            let count = |word: &&Word| cubes.iter().filter(|cube| cube.1.contains(word)).count();
            let frequent = words.iter().rev().max_by_key(count).copied();
            let sharing = cubes.extract_if(.., |cube| frequent.is_none_or(|word| cube.1.contains(&word)));
            let sharing: Vec<_> = sharing.collect();
            let union = sharing.iter().try_fold(NO, |all, cube| self.diagrams.or(all, cube.0))?;
            // All letters of this part satisfy the word, so it is split off next.
            let mut part = sets;
            part[side] = self.diagrams.and(left, union)?;
            let word = if part == sets {
                self.expanded(sets)?
            } else if words.len() > 2 * WORDS {
                // Phrasing each part of a wide guard anew would look at all its signals again.
                let shared = Vec::from_iter(frequent);
                let mut rests = Vec::new();
                for (_, cube) in &sharing {
                    rests.push(self.join(
                        true,
                        &Vec::from_iter(cube.iter().copied().filter(|word| !shared.contains(word))),
                    )?);
                }
                let rest = self.join(false, &rests)?;
                let word = self.join(true, &[shared, vec![rest]].concat())?;
                if side == 0 { word } else { self.not(word)? }
            } else {
                self.phrase(part, numbers)?
            };
            left = if side == 0 {
                self.diagrams.minus(left, word.guard)
            } else {
                self.diagrams.and(left, word.guard)
            }?;
            operands.push(word);
        }
        self.join(side == 1, &operands)
    }

    /// One case for each way through the diagrams.
    fn expanded(&mut self, sets: Sets) -> Result<Word> {
        if let Some(known) = self.constant(sets).or(self.expansions.get(&sets).copied()) {
            return Ok(known);
        }
        let place = self.vocabulary.place(self.diagrams.split(sets).0);
        let word = deep(|| {
            if let Some(fewer) = self.without(sets, place, None)? {
                return self.expanded(fewer);
            }
            let care = self.diagrams.or(sets[0], sets[1])?;
            for test in self.vocabulary.signals[place].words().collect::<Vec<_>>() {
                if self.diagrams.meets(care, test.guard)? && !self.diagrams.implies(care, test.guard)? {
                    let mut cases = [test, self.not(test)?];
                    for case in &mut cases {
                        let inside = [
                            self.diagrams.and(sets[0], case.guard)?,
                            self.diagrams.and(sets[1], case.guard)?,
                        ];
                        let rest = self.expanded(inside)?;
                        *case = self.join(true, &[*case, rest])?;
                    }
                    return self.join(false, &cases);
                }
            }
            Err(ksafe_core::Error::unsupported(
                "a guard could not be put in words; please report this automaton",
            ))
        })?;
        self.expansions.insert(sets, word);
        Ok(word)
    }
}
