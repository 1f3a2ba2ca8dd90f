//! Properties made from other properties, as canonical automata.

use ksafe_core::{Error, Limits, Propositions, Result, admit_saving, printable, split_index, with_nearest};
use ksafe_symbolic::{Dfa, Fate};
use rustc_hash::FxHashMap;

use crate::automaton::Automaton;

/// How hidden propositions are chosen. See [`Automaton::hide`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hiding {
    /// A set satisfies the result if the property holds whatever values its traces are given, and also where one
    /// trace is given several. That is the weakest property over the other names that implies the original.
    ForAll,
    /// A set satisfies the result if any k of its traces can be given values under which they satisfy the property,
    /// where k is the automaton's arity. That is the strongest property of at most that arity, over the other names,
    /// that the original implies.
    ///
    /// One choice for the whole set would be stronger, and in general of no finite arity: that each two of three
    /// traces can be told apart by one hidden bit does not mean that all three can. Raise the arity with
    /// [`Automaton::with_arity`] first to come closer.
    ForSome,
}

/// The fate of each proposition. `chosen` has names of propositions or of whole buses, and `fate` gets what came with
/// a name, and the index of a bit such as `[3]` if the name was a bus's.
pub(crate) fn fates<T>(
    all: &Propositions,
    chosen: impl IntoIterator<Item = (impl AsRef<str>, T)>,
    fate: impl Fn(&T, &str) -> Fate,
) -> Result<Vec<Fate>> {
    let mut buses: FxHashMap<&str, Vec<_>> = FxHashMap::default();
    for (prop, name) in all.iter() {
        split_index(name).into_iter().for_each(|(stem, ..)| buses.entry(stem).or_default().push(prop));
    }
    let mut fates = vec![None; all.len()];
    for (name, with) in chosen {
        let name = name.as_ref();
        let props =
            all.get(name).map(|prop| vec![prop]).or_else(|| buses.get(name).cloned()).ok_or_else(|| {
                let error =
                    Error::input(format!("the property has no proposition or bus `{}`", printable(name)));
                with_nearest(error, name, all.iter().map(|(_, name)| name))
            })?;
        for prop in props {
            let new = fate(&with, &all.name(prop)[name.len()..]);
            if new == Fate::Named(String::new()) {
                return Err(Error::input(format!("the new name of `{}` is empty", printable(name))));
            } else if *fates[prop.index()].get_or_insert_with(|| new.clone()) != new {
                return Err(Error::input(format!("`{}` is given twice", printable(all.name(prop)))));
            }
        }
    }
    let fates: Vec<Fate> = all
        .iter()
        .zip(fates)
        .map(|((_, name), fate)| fate.unwrap_or_else(|| Fate::Named(name.to_owned())))
        .collect();
    let names = fates.iter().filter_map(|fate| if let Fate::Named(name) = fate { Some(name) } else { None });
    admit_saving(&names.collect()).map(|()| fates)
}

pub(crate) fn renamed(new: &impl AsRef<str>, index: &str) -> Fate {
    Fate::Named([new.as_ref(), index].concat())
}

pub(crate) fn hidden(hiding: &Hiding, _: &str) -> Fate {
    match hiding {
        Hiding::ForAll => Fate::HiddenForAll,
        Hiding::ForSome => Fate::HiddenForSome,
    }
}

/// The algebra of properties. Each result is canonical. Where names are given, that of a bus stands for all its
/// bits, and one that is not among the [`propositions`](Self::propositions) is an error.
///
/// ```
/// use ksafe::{Hiding, Limits, compile};
///
/// let limits = &Limits::default();
/// let (a, b) = (compile("forall x, y. G a_x = a_y")?, compile("forall x. G(b_x -> a_x)")?);
/// assert_eq!(b.or(&compile("forall x. G c_x")?, limits)?.arity(), 2);
/// let both = a.and(&b, limits)?;
/// assert_eq!(both.hide(["b"], Hiding::ForSome, limits)?, a);
/// assert_eq!(both.fix([("b", true)], limits)?.rename([("a", "c")], limits)?, compile("forall x. G c_x")?);
/// # Ok::<(), ksafe::Error>(())
/// ```
impl Automaton {
    /// The sets of traces that satisfy both. Arities and propositions may differ, and the arity is at most the
    /// larger one. At worst the sizes multiply.
    pub fn and(&self, other: &Self, limits: &Limits) -> Result<Self> {
        self.unnumbered().conjunction(other.unnumbered(), limits).map(Self::new)
    }

    /// The sets of traces that satisfy one of the two, as a whole. That is less than each tuple satisfying one.
    ///
    /// A violation takes a tuple for each, so the arities can add up, and the size can grow exponentially with that.
    pub fn or(&self, other: &Self, limits: &Limits) -> Result<Self> {
        self.unnumbered().disjunction(other.unnumbered(), limits).map(Self::new)
    }

    /// The same property of other names, given as `(old, new)` and all replaced at once. Two that get one name are
    /// one proposition from then on.
    pub fn rename(
        &self,
        names: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
        limits: &Limits,
    ) -> Result<Self> {
        self.rewritten(&fates(self.propositions(), names, renamed)?, limits)
    }

    /// The sets that satisfy the property once these propositions have these values, at every step of every trace.
    pub fn fix(
        &self,
        values: impl IntoIterator<Item = (impl AsRef<str>, bool)>,
        limits: &Limits,
    ) -> Result<Self> {
        self.rewritten(&fates(self.propositions(), values, |&value, _| Fate::Fixed(value))?, limits)
    }

    /// The property over the other propositions, in one of two [senses](Hiding). It takes a subset construction.
    pub fn hide(
        &self,
        names: impl IntoIterator<Item: AsRef<str>>,
        hiding: Hiding,
        limits: &Limits,
    ) -> Result<Self> {
        self.rewritten(
            &fates(self.propositions(), names.into_iter().map(|name| (name, hiding)), hidden)?,
            limits,
        )
    }

    pub(crate) fn rewritten(&self, fates: &[Fate], limits: &Limits) -> Result<Self> {
        self.unnumbered().rewritten(fates, limits).map(Self::new)
    }

    /// The minimal automaton that accepts a tuple exactly when its set of traces is a bad prefix, and neither the
    /// same traces without their last step are one, nor only some of them.
    ///
    /// Traces that agree on the automaton's propositions and on `also` are one trace. It can have some times as many
    /// states as this one, for each way in which the traces of a tuple can coincide.
    pub fn minimal_prefixes(&self, also: &Propositions, limits: &Limits) -> Result<Dfa> {
        self.unnumbered().minimal_prefixes(also, limits)
    }
}
