//! The subset construction for a universal automaton: all rules of a policy in one pass.
//!
//! A key is a set of elements, as bits. One with a decision in it is a node of the machine, which takes
//! all its decisions of the highest layer at once. One with states only is a state. What several rules
//! owe alike is one bit, so it is merged as it appears, and an element that another subsumes is dropped.
//! A key thus always fails on just the words on which all that led to it would, and no later.

use ksafe_core::{Result, narrow};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Machine;
use super::numbering::Key;
use super::subsume::Subsumption;
use super::unfold::{Expansion, Keys, Unfolding};
use super::universal::{Conjunction, Element, Universal};
use crate::alphabet::{Alphabet, Partition};
use crate::parallel;

#[inline]
fn each<const N: usize>(a: &Key<N>, b: &Key<N>, combine: impl Fn(u32, u32) -> u32) -> Key<N> {
    let mut key = *a;
    key.iter_mut().zip(b).for_each(|(a, &b)| *a = combine(*a, b));
    key
}

#[inline]
fn overlap<const N: usize>(a: &Key<N>, b: &Key<N>) -> bool {
    a.iter().zip(b).fold(0, |any, (a, b)| any | a & b) != 0
}

fn key_of<const N: usize>(bits: impl IntoIterator<Item = usize>) -> Key<N> {
    let mut key = [0; N];
    bits.into_iter().for_each(|bit| key[bit / 32] |= 1 << (bit % 32));
    key
}

#[inline]
fn bits_of<const N: usize>(key: &Key<N>) -> impl Iterator<Item = usize> {
    let (mut word, mut bits) = (0, key[0]);
    std::iter::from_fn(move || {
        while bits == 0 {
            word += 1;
            bits = *key.get(word)?;
        }
        let lowest = bits.trailing_zeros() as usize;
        bits &= bits - 1;
        Some(32 * word + lowest)
    })
}

/// A conjunction, ready to be added to a key.
#[derive(Clone)]
struct Addition<const N: usize> {
    /// The members that nothing subsumes, and all that those subsume.
    plain: Key<N>,
    subsumed: Key<N>,
    others: SmallVec<[u16; 4]>,
}

/// How elements bear on one another, by bit.
struct Order<const N: usize> {
    /// Those that subsume it, those that it subsumes, and itself.
    around: Vec<[Key<N>; 3]>,
    /// The key of failure: one more bit, which subsumes all others.
    failed: Key<N>,
}

impl<const N: usize> Order<N> {
    #[inline]
    fn with(&self, key: Key<N>, bit: usize) -> Key<N> {
        // Without a branch, which nothing could predict.
        let [stronger, weaker, own] = &self.around[bit];
        let is_new = u32::from(overlap(&key, stronger)).wrapping_sub(1);
        each(&each(&key, weaker, |key, weaker| key & !(weaker & is_new)), own, |key, own| key | own & is_new)
    }

    #[inline]
    fn add(&self, key: &Key<N>, addition: &Addition<N>) -> Key<N> {
        let key =
            each(&each(key, &addition.subsumed, |key, gone| key & !gone), &addition.plain, |key, new| {
                key | new
            });
        addition.others.iter().fold(key, |key, &bit| self.with(key, bit.into()))
    }

    /// Without the elements that others in it subsume.
    fn strongest(&self, key: &Key<N>) -> Key<N> {
        bits_of(key).fold(*key, |key, bit| each(&key, &self.around[bit][1], |key, weaker| key & !weaker))
    }

    /// It must not be added to a key that has failed.
    fn addition(&self, key: &Key<N>) -> Addition<N> {
        let is_plain = |&bit: &usize| each(&self.around[bit][0], &self.failed, |a, b| a & !b) == [0; N];
        let (plain, others): (Vec<usize>, Vec<usize>) = bits_of(key).partition(is_plain);
        Addition {
            subsumed: plain.iter().fold([0; N], |all, &bit| each(&all, &self.around[bit][1], |a, b| a | b)),
            plain: key_of(plain),
            others: others.into_iter().map(|bit| bit as u16).collect(),
        }
    }
}

/// Some decisions of one layer, taken together.
struct Joint<const N: usize> {
    partition: Partition,
    cases: Vec<Addition<N>>,
}

struct Subsets<const N: usize> {
    order: Order<N>,
    /// By bit: the partition of a decision, its cases or a state's one step, and the bits of its layer.
    partitions: Vec<Partition>,
    cases: Vec<Vec<Key<N>>>,
    layers: Vec<Key<N>>,
    steps: Vec<Addition<N>>,
    joints: Vec<Joint<N>>,
    joint_numbers: FxHashMap<Key<N>, u32>,
}

impl<const N: usize> Subsets<N> {
    /// The decisions of a node that are due.
    #[inline]
    fn due(&self, key: &Key<N>) -> Key<N> {
        each(key, &self.layers[bits_of(key).next().unwrap_or(0)], |key, layer| key & layer)
    }

    fn joint(&mut self, alphabet: &mut Alphabet<'_>, due: &Key<N>) -> Result<u32> {
        if let Some(&known) = self.joint_numbers.get(due) {
            return Ok(known);
        }
        // The decisions on one partition are united first, since many share few partitions.
        let mut bits: Vec<usize> = bits_of(due).collect();
        bits.sort_by_key(|&bit| self.partitions[bit]);
        let unite = |a: &Key<N>, b: &Key<N>| each(a, b, |a, b| a | b);
        let (mut partition, mut cases) = (self.partitions[bits[0]], SmallVec::<[Key<N>; 6]>::new());
        for alike in bits.chunk_by(|&a, &b| self.partitions[a] == self.partitions[b]) {
            let of_slot =
                |slot: usize| alike.iter().fold([0; N], |all, &bit| unite(&all, &self.cases[bit][slot]));
            let own: SmallVec<[Key<N>; 6]> = (0..self.cases[alike[0]].len()).map(of_slot).collect();
            if cases.is_empty() {
                cases = own;
            } else {
                let meet =
                    alphabet.partitions.meet(&mut alphabet.bdds, partition, self.partitions[alike[0]])?;
                let both = |&(i, j): &(u32, u32)| unite(&cases[i as usize], &own[j as usize]);
                (partition, cases) =
                    (meet.partition, alphabet.partitions.origins(meet).iter().map(both).collect());
            }
            cases.iter_mut().for_each(|case| *case = self.order.strongest(case));
            // A partition is needed even if all its cases have become one.
            if cases.iter().any(|case| *case != cases[0]) {
                partition = alphabet.partitions.merge(&mut alphabet.bdds, partition, &mut cases)?;
            }
        }
        self.joints
            .push(Joint { partition, cases: cases.iter().map(|case| self.order.addition(case)).collect() });
        Ok(*self.joint_numbers.entry(*due).or_insert(narrow(self.joints.len() - 1)))
    }

    /// The nodes, or `None` if some of their joints are still to be made.
    fn expand(&self, keys: &[Key<N>]) -> Option<Expansion<N>> {
        let (mut nodes, mut children) = (Vec::with_capacity(keys.len()), Vec::with_capacity(3 * keys.len()));
        for key in keys {
            let due = self.due(key);
            let joint = &self.joints[*self.joint_numbers.get(&due)? as usize];
            let rest = each(key, &due, |key, due| key ^ due);
            children.extend(joint.cases.iter().map(|case| self.order.add(&rest, case)));
            nodes.push((joint.partition, narrow(joint.cases.len())));
        }
        Some(Expansion { nodes, children, marked: Vec::new() })
    }
}

impl<const N: usize> Keys<N> for Subsets<N> {
    fn state(&self, key: &Key<N>) -> (bool, Key<N>) {
        let add = |so_far: Key<N>, bit: usize| {
            if so_far == self.order.failed { so_far } else { self.order.add(&so_far, &self.steps[bit]) }
        };
        (*key == self.order.failed, bits_of(key).fold([0; N], add))
    }

    fn nodes(&mut self, alphabet: &mut Alphabet<'_>, keys: &[Key<N>]) -> Result<Vec<Expansion<N>>> {
        let tasks = parallel::tasks(keys);
        let mut expanded = Vec::new();
        for (keys, done) in tasks.iter().zip(parallel::map_tasks(tasks.clone(), |keys| self.expand(keys))) {
            if done.is_none() {
                keys.iter().try_for_each(|key| self.joint(alphabet, &self.due(key)).map(drop))?;
            }
            expanded.extend(done.or_else(|| self.expand(keys)));
        }
        Ok(expanded)
    }
}

/// The elements as bits: decisions by layer, and then states. Those that subsume each other share one.
struct Bits {
    elements: Vec<usize>,
    /// By element. One that cannot fail has none.
    of: Vec<Option<usize>>,
    subsumption: Subsumption,
}

impl Bits {
    fn new(automaton: &Universal, alphabet: &mut Alphabet<'_>) -> Result<Self> {
        let (subsumption, mut live) = (Subsumption::of(automaton, alphabet)?, automaton.live());
        live.sort_by_key(|&element| automaton.elements[element].layer(alphabet));
        // The lowest of its kind stands for the others, so that no layer is ever gone back to.
        let leader = |element: usize| {
            let is_alike =
                |&other: &usize| subsumption.holds(element, other) && subsumption.holds(other, element);
            live.iter().copied().rfind(is_alike).unwrap_or(element)
        };
        let elements: Vec<usize> =
            live.iter().copied().filter(|&element| leader(element) == element).collect();
        let mut of = vec![None; automaton.len()];
        elements.iter().enumerate().for_each(|(bit, &element)| of[element] = Some(bit));
        live.iter().for_each(|&element| of[element] = of[leader(element)]);
        Ok(Self { elements, of, subsumption })
    }

    fn order<const N: usize>(&self) -> Order<N> {
        let failure = self.elements.len();
        let is_above = |a: usize, b: usize| {
            a != b
                && b != failure
                && (a == failure || self.subsumption.holds(self.elements[a], self.elements[b]))
        };
        let all_that = |wanted: &dyn Fn(usize) -> bool| key_of((0..=failure).filter(|&other| wanted(other)));
        let around = |bit| {
            [all_that(&|other| is_above(other, bit)), all_that(&|other| is_above(bit, other)), key_of([bit])]
        };
        Order { around: (0..=failure).map(around).collect(), failed: key_of([failure]) }
    }

    fn determinise<const N: usize>(
        &self,
        automaton: &Universal,
        alphabet: &mut Alphabet<'_>,
        goes_on: &mut GoesOn<'_>,
    ) -> Result<Option<Machine>> {
        let order = self.order::<N>();
        let key = |conjunction: Conjunction| {
            let bits = automaton.members(conjunction).iter().filter_map(|&member| self.of[member as usize]);
            if conjunction == Conjunction::FALSE { order.failed } else { order.strongest(&key_of(bits)) }
        };
        let elements = || self.elements.iter().map(|&element| &automaton.elements[element]);
        let mut cases: Vec<Vec<Key<N>>> =
            elements().map(|element| element.cases().iter().map(|&case| key(case)).collect()).collect();
        cases.push(vec![order.failed]);
        let layers: Vec<u32> = elements().map(|element| element.layer(alphabet)).collect();
        let bits_where =
            |wanted: &dyn Fn(u32) -> bool| key_of((0..layers.len()).filter(|&bit| wanted(layers[bit])));
        // The layers that decisions lie in, counted from 1.
        let runs = layers.chunk_by(|a, b| a == b).take_while(|run| run[0] != u32::MAX);
        let kinds: Vec<usize> =
            runs.zip(1..).flat_map(|(run, kind)| std::iter::repeat_n(kind, run.len())).collect();
        let kind = |key: &Key<N>| bits_of(key).next().and_then(|bit| kinds.get(bit).copied()).unwrap_or(0);
        let mut unfolding = Unfolding::new(key(automaton.initial), kind);
        let mut subsets = Subsets {
            partitions: elements().map_while(Element::partition).collect(),
            layers: layers.iter().map(|&own| bits_where(&|layer| layer == own)).collect(),
            steps: cases.iter().map(|cases| order.addition(&cases[0])).collect(),
            cases,
            order,
            joints: Vec::new(),
            joint_numbers: FxHashMap::default(),
        };
        while unfolding.advance(&mut subsets, alphabet)? {
            if !goes_on(alphabet, unfolding.vertices())? {
                return Ok(None);
            }
        }
        let machine = unfolding.finish(alphabet);
        alphabet.limits.tell(|| {
            let (owed, states, nodes) = (self.elements.len(), machine.len(), machine.nodes.len());
            format!(
                "all parts together: {owed} obligations and decisions make {states} states and {nodes} nodes"
            )
        });
        machine.tightened(alphabet).map(Some)
    }
}

/// Is told the size so far after each batch, and says whether to go on.
type GoesOn<'a> = dyn FnMut(&mut Alphabet<'_>, usize) -> Result<bool> + 'a;

impl Universal {
    /// The most elements that can be determinised. Longer keys would cost more than they save.
    pub const MOST_ELEMENTS: usize = 1023;

    /// The minimal machine of its bad prefixes, unless the work is called off.
    pub fn determinised(
        &self,
        alphabet: &mut Alphabet<'_>,
        goes_on: &mut GoesOn<'_>,
    ) -> Result<Option<Machine>> {
        assert!(self.len() <= Self::MOST_ELEMENTS, "the room of its translation keeps it small");
        let bits = Bits::new(self, alphabet)?;
        match bits.elements.len() / 64 {
            0 => bits.determinise::<2>(self, alphabet, goes_on),
            1 => bits.determinise::<4>(self, alphabet, goes_on),
            2 => bits.determinise::<6>(self, alphabet, goes_on),
            3..6 => bits.determinise::<12>(self, alphabet, goes_on),
            _ => bits.determinise::<32>(self, alphabet, goes_on),
        }
    }
}
