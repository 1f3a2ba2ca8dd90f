//! Phrases guards in a way that depends on the function alone, for the stable forms.
//!
//! Every Boolean function has one disjoint-support decomposition: a tree of conjunctions,
//! disjunctions, parities and indecomposable functions. The first three are phrased as they are, with
//! their operands in name order. The last is phrased as a decision diagram over its operands, in the
//! better of two fixed orders.

mod blocks;
mod cuts;
mod factor;
mod layered;
mod reorder;

use std::hash::BuildHasher;

use blocks::{Colours, support};
use cuts::Operator;
use factor::{Factored, factor};
use hashbrown::HashTable;
use ksafe_core::{Error, ErrorKind, Limit, Limits, Prop, Propositions, Result, StateId, narrow, split_index};
use layered::Layered;
use reorder::Attempt;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::alphabet::Alphabet;
use crate::bdd::{Bdd, Var};
use crate::dfa::{Conditions, Dfa, Edge, EdgeTable};
use crate::machine::Link;
use crate::nfa::Nfa;
use ksafe_core::deep;

use crate::cache::spread;

/// A phrase's number in its [`Description`]. Operands have smaller ones.
pub type PhraseId = u32;

/// A guard, or a part of one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Phrase {
    /// Every letter.
    True,
    /// A proposition of a trace has this value.
    Literal(Prop, usize, bool),
    /// All hold.
    And(Vec<PhraseId>),
    /// Some hold.
    Or(Vec<PhraseId>),
    /// An odd number hold, or an even number if the flag is false.
    Parity(Vec<PhraseId>, bool),
    /// If the first holds, the second; otherwise the third.
    Ite([PhraseId; 3]),
}

impl Phrase {
    /// The operands, left to right.
    pub fn operands(&self) -> &[PhraseId] {
        match self {
            Self::True | Self::Literal(..) => &[],
            Self::And(all) | Self::Or(all) | Self::Parity(all, _) => all,
            Self::Ite(three) => three,
        }
    }
}

/// The edges of an automaton, with their guards phrased.
pub struct Description {
    phrases: Vec<Phrase>,
    edges: EdgeTable<Option<PhraseId>>,
    given_up: Option<u64>,
}

impl Description {
    /// All phrases. Their numbers, unlike their structure, depend on the variable order.
    pub fn phrases(&self) -> &[Phrase] {
        &self.phrases
    }

    /// If the work on some guards was given up before they passed [`Limit::GuardSize`]: each of them has
    /// more atoms than this.
    pub fn given_up(&self) -> Option<u64> {
        self.given_up
    }

    /// The edges of a state, by target. A guard that is too large has no phrase.
    pub fn edges(&self, state: StateId) -> impl ExactSizeIterator<Item = Edge<Option<PhraseId>>> + Clone {
        self.edges.of(state)
    }
}

struct Describer<'s, 'm> {
    alphabet: &'s mut Alphabet<'m>,
    name_ranks: Vec<usize>,
    phrases: Vec<Phrase>,
    /// The first atom of each phrase in name order: its rank, and its proposition.
    firsts: Vec<(u32, Prop)>,
    /// Each phrase with its hash.
    numbers: HashTable<(u32, PhraseId)>,
    done: FxHashMap<Bdd, Option<PhraseId>>,
    layered: Layered,
    /// By node of a layered guard.
    done_layered: Vec<Option<PhraseId>>,
    /// The work that may still be spent on changing orders.
    credit: u64,
    given_up: Option<u64>,
}

/// The work on changing orders that is granted outright, which takes most of a second. More is earned
/// only by diagrams that get finished, so a hopeless one is refused at once and not after half a minute.
const FIRST_CREDIT: u64 = 1_500_000;
/// What a node of a finished diagram earns. It is also granted for each node of a diagram that is begun.
const CREDIT_PER_NODE: u64 = 64;

/// What lies at the top of a function's decomposition.
enum Top {
    Operator(Operator, Vec<Bdd>),
    Indecomposable(Factored),
}

impl Describer<'_, '_> {
    fn add(&mut self, phrase: Phrase) -> PhraseId {
        let hash = FxBuildHasher.hash_one(&phrase) as u32;
        let is_it = |&(other, id): &(u32, PhraseId)| other == hash && self.phrases[id as usize] == phrase;
        if let Some(&(_, known)) = self.numbers.find(spread(hash), is_it) {
            return known;
        }
        let firsts = phrase.operands().iter().map(|&operand| self.firsts[operand as usize]);
        self.firsts.push(match phrase {
            Phrase::Literal(prop, trace, _) => {
                (narrow(self.name_ranks[prop.index()] * self.alphabet.traces + trace), prop)
            }
            _ => firsts.min().unwrap_or((0, Prop::new(0))),
        });
        let id = narrow(self.phrases.len());
        self.phrases.push(phrase);
        self.numbers.insert_unique(spread(hash), (hash, id), |entry| spread(entry.0));
        id
    }

    fn too_large(&self) -> Error {
        self.alphabet.limits.exceeded(Limit::GuardSize)
    }

    fn phrase_layered(&mut self, guard: Link) -> Result<PhraseId> {
        let node = guard.as_state().is_none().then_some(guard.index());
        if let Some(known) = node.and_then(|node| *self.done_layered.get(node)?) {
            return Ok(known);
        }
        let phrase = match self.layered.split(self.alphabet, guard)? {
            Some((operator, pieces)) => {
                let mut phrases = Vec::with_capacity(pieces.len());
                for piece in pieces {
                    let known = self.done_layered.get(piece.index()).copied().flatten();
                    phrases.push(known.map_or_else(|| deep(|| self.phrase_layered(piece)), Ok)?);
                }
                self.join(operator, &phrases, true)
            }
            None => {
                let function = self.layered.conditions.bdd(self.alphabet, guard)?;
                self.phrase(function, None)?
            }
        };
        self.done_layered.resize(self.layered.conditions.nodes().len(), None);
        node.into_iter().for_each(|node| self.done_layered[node] = Some(phrase));
        Ok(phrase)
    }

    fn is_literal(&self, function: Bdd) -> bool {
        let node = self.alphabet.bdds.node(function);
        node.low.is_constant() && node.high.is_constant()
    }

    /// The function or its negation, whichever reads as usual, and whether it is the negation. That
    /// is a plain atom, or else what holds of the empty letter, as an equality does.
    fn upright(&mut self, function: Bdd) -> Result<(Bdd, bool)> {
        let negate = self.alphabet.bdds.holds_of_nothing(function) == self.is_literal(function);
        Ok((if negate { self.alphabet.bdds.not(function)? } else { function }, negate))
    }

    fn phrase(&mut self, function: Bdd, colours: Option<&Colours>) -> Result<PhraseId> {
        if let Some(&known) = self.done.get(&function) {
            return known.ok_or_else(|| self.too_large());
        }
        let phrase = deep(|| self.phrase_new(function, colours));
        self.done.insert(function, phrase.as_ref().ok().copied());
        phrase
    }

    fn phrase_new(&mut self, function: Bdd, colours: Option<&Colours>) -> Result<PhraseId> {
        self.alphabet.limits.check()?;
        if function.is_constant() {
            return Ok(self.add(Phrase::True));
        }
        if self.is_literal(function) {
            let node = self.alphabet.bdds.node(function);
            let (prop, trace) = self.alphabet.atom(node.var);
            return Ok(self.add(Phrase::Literal(prop, trace, node.high == Bdd::TRUE)));
        }
        if let Some((operator, pieces)) = cuts::split(&mut self.alphabet.bdds, function)? {
            return self.junction(operator, pieces, colours);
        }
        let own = if colours.is_none() { Some(Colours::of(&self.alphabet.bdds, function)?) } else { None };
        let Some(colours) = colours.or(own.as_ref()) else { unreachable!("one of the two is set") };
        match self.top(function, colours)? {
            Top::Operator(operator, pieces) => self.junction(operator, pieces, Some(colours)),
            Top::Indecomposable(factored) => self.diagram(&factored, colours),
        }
    }

    fn top(&mut self, function: Bdd, colours: &Colours) -> Result<Top> {
        let bdds = &mut self.alphabet.bdds;
        let factored = factor(bdds, function, &colours.divide(&support(bdds, function)))?;
        Ok(match cuts::split(bdds, factored.skeleton)? {
            Some((operator, pieces)) => Top::Operator(
                operator,
                pieces.into_iter().map(|piece| factored.fill(bdds, piece)).collect::<Result<_>>()?,
            ),
            None => Top::Indecomposable(factored),
        })
    }

    fn junction(
        &mut self,
        operator: Operator,
        pieces: Vec<Bdd>,
        colours: Option<&Colours>,
    ) -> Result<PhraseId> {
        let (mut phrases, mut odd) = (Vec::with_capacity(pieces.len()), true);
        for piece in pieces {
            let (piece, negated) =
                if operator == Operator::Xor { self.upright(piece)? } else { (piece, false) };
            odd ^= negated;
            phrases.push(self.phrase(piece, colours)?);
        }
        Ok(self.join(operator, &phrases, odd))
    }

    /// One operator over phrases that share no atom.
    fn join(&mut self, operator: Operator, phrases: &[PhraseId], mut odd: bool) -> PhraseId {
        let mut operands = Vec::with_capacity(phrases.len() + 4);
        for &phrase in phrases {
            match (operator, &self.phrases[phrase as usize]) {
                (Operator::And, Phrase::And(inner)) | (Operator::Or, Phrase::Or(inner)) => {
                    operands.extend(inner)
                }
                (Operator::Xor, Phrase::Parity(inner, inner_odd)) => {
                    operands.extend(inner);
                    odd ^= !inner_odd;
                }
                _ => operands.push(phrase),
            }
        }
        operands.sort_unstable_by_key(|&operand| self.firsts[operand as usize].0);
        self.add(match operator {
            Operator::And => Phrase::And(operands),
            Operator::Or => Phrase::Or(operands),
            Operator::Xor => Phrase::Parity(operands, odd),
        })
    }

    /// The smallest diagram among the orders, the earliest of equals.
    fn smallest_diagram(&mut self, function: Bdd, orders: &[Vec<Var>]) -> Result<Vec<reorder::Test>> {
        let limit = usize::try_from(self.alphabet.limits.get(Limit::GuardSize)).unwrap_or(usize::MAX);
        let nodes = self.alphabet.bdds.descendants([function]).len();
        self.credit = self.credit.saturating_add(CREDIT_PER_NODE * nodes as u64);
        // No order fits into `failed` nodes. One order alone has no other to wait for.
        let (mut failed, mut allowance) = (0, if orders.len() == 1 { limit } else { nodes });
        loop {
            let mut best: Option<Vec<reorder::Test>> = None;
            for order in orders {
                let most = best.as_ref().map_or(allowance.min(limit), |best| best.len() - 1);
                match reorder::diagram(&mut self.alphabet.bdds, function, order, most, &mut self.credit)? {
                    Attempt::Made(tests) => best = Some(tests),
                    Attempt::TooLarge => {}
                    Attempt::GivenUp { nodes } => {
                        let more_than = if orders.len() == 1 { nodes - 1 } else { failed } as u64;
                        self.given_up = Some(self.given_up.map_or(more_than, |other| other.min(more_than)));
                        return Err(self.too_large());
                    }
                }
            }
            match best {
                Some(best) => {
                    self.credit = self.credit.saturating_add(CREDIT_PER_NODE * best.len() as u64);
                    return Ok(best);
                }
                None if allowance >= limit => return Err(self.too_large()),
                None => (failed, allowance) = (allowance, allowance.saturating_mul(4)),
            }
        }
    }

    fn diagram(&mut self, factored: &Factored, colours: &Colours) -> Result<PhraseId> {
        let mut by_name = Vec::new();
        for (&var, &block) in &factored.blocks {
            let upright = self.upright(block)?.0;
            let phrase = self.phrase(upright, Some(colours))?;
            by_name.push((self.firsts[phrase as usize], var));
        }
        by_name.sort_unstable();
        let mut by_index = by_name.clone();
        by_index.sort_by_key(|&((.., prop), _)| {
            split_index(self.alphabet.layering.propositions.name(prop)).map(|(.., index)| index)
        });
        let mut orders = Vec::from(
            [by_name, by_index].map(|order| order.into_iter().map(|(_, var)| var).collect::<Vec<_>>()),
        );
        orders.dedup();

        let mut phrases: FxHashMap<Bdd, PhraseId> = FxHashMap::default();
        for test in self.smallest_diagram(factored.skeleton, &orders)?.into_iter().rev() {
            let block = factored.blocks[&test.var];
            let mut when = |value: bool| {
                let block = self.alphabet.bdds.xor(Bdd::constant(!value), block)?;
                self.phrase(block, Some(colours))
            };
            let phrase = match (test.low, test.high) {
                (low, high) if low.is_constant() && high.is_constant() => {
                    phrases.insert(test.function, when(high == Bdd::TRUE)?);
                    continue;
                }
                (Bdd::FALSE, high) => Phrase::And(vec![when(true)?, phrases[&high]]),
                (low, Bdd::FALSE) => Phrase::And(vec![when(false)?, phrases[&low]]),
                (Bdd::TRUE, high) => Phrase::Or(vec![when(false)?, phrases[&high]]),
                (low, Bdd::TRUE) => Phrase::Or(vec![when(true)?, phrases[&low]]),
                (low, high) => {
                    let (upright, negated) = self.upright(block)?;
                    let (then, otherwise) = if negated { (low, high) } else { (high, low) };
                    Phrase::Ite([self.phrase(upright, Some(colours))?, phrases[&then], phrases[&otherwise]])
                }
            };
            phrases.insert(test.function, self.add(phrase));
        }
        Ok(phrases[&factored.skeleton])
    }
}

/// Phrases the guards of a table, each by `phrase`.
fn describe<Guard: Copy>(
    alphabet: &mut Alphabet<'_>,
    conditions: Conditions,
    table: EdgeTable<Guard>,
    phrase: fn(&mut Describer<'_, '_>, Guard) -> Result<PhraseId>,
) -> Result<Description> {
    let (phrases, firsts, numbers, done, done_layered, given_up) = Default::default();
    // Who sets the limit on the size is ready to wait for it.
    let credit = if alphabet.limits.is_chosen(Limit::GuardSize) { u64::MAX } else { FIRST_CREDIT };
    let (name_ranks, layered) = (alphabet.layering.name_ranks(), Layered::new(conditions));
    let mut describer = Describer {
        alphabet,
        name_ranks,
        phrases,
        firsts,
        numbers,
        done,
        layered,
        done_layered,
        credit,
        given_up,
    };
    let mut guards = 0_usize;
    let edges = table.map(|guard| {
        guards += 1;
        if guards.is_multiple_of(1 << 10) {
            describer.alphabet.limits.report("guards", guards)?;
        }
        match phrase(&mut describer, guard) {
            Err(error) if error.kind() == ErrorKind::Limit(Limit::GuardSize) => Ok(None),
            phrase => phrase.map(Some),
        }
    })?;
    Ok(Description { phrases: describer.phrases, edges, given_up: describer.given_up })
}

impl Dfa {
    /// The edges with phrased guards. Linear where guards decompose along the variable order, and
    /// about quadratic in the width of a part that does not.
    #[doc(hidden)]
    pub fn describe(&self, limits: &Limits) -> Result<Description> {
        self.with_edges(limits, |alphabet, conditions, table| {
            describe(alphabet, conditions, table, |describer, guard| describer.phrase_layered(guard))
        })
    }
}

impl Nfa {
    /// As [`Dfa::describe`], with the propositions that the phrases are numbered by.
    pub(crate) fn describe(&self, limits: &Limits) -> Result<(Description, Propositions)> {
        self.with_edges(limits, |alphabet, table| {
            let description = describe(alphabet, Conditions::default(), table, |describer, guard| {
                describer.phrase(guard, None)
            });
            Ok((description?, alphabet.layering.propositions.clone()))
        })
    }
}
