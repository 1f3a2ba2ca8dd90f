//! Shortens rules without building their automaton.
//!
//! Each change makes the policy shorter, or gives a rule fewer traces, and is made only once the policy after
//! it is proved to be the one before. So the work can stop anywhere. The cheap and rewarding changes come
//! first: whole rules go, then each rule is shortened alone, then two become one, and last a rule loses what
//! the others already see to.

mod judge;
mod moves;
mod samples;

pub(super) use judge::Judge;
use ksafe_core::{Prop, Result, Term, TermId, printable};
use rustc_hash::FxHashMap;

use super::effort::{Effort, fewest};
use super::write::{Draft, Pool};

/// Shortening rules by what the others say asks the solvers most often and gains least, so it gets only one
/// part in so many of the effort.
const PARTS_FOR_CONTEXT: u64 = 4;
/// A rule's propositions are left out one by one if it has no more than this.
const MOST_PROPOSITIONS: usize = 32;
/// All ways to merge two traces are tried together up to so many traces.
const MOST_TRACES: usize = 4;
/// A rule without a name is cited by so many bytes of its text.
const CITED_BYTES: usize = 72;

/// A rule, with its place in the policy that was given.
#[derive(Clone)]
pub(super) struct Entry {
    pub draft: Draft,
    pub origin: usize,
    /// How notes refer to it.
    pub label: Option<String>,
}

pub(super) struct Shrunk {
    pub rules: Vec<Entry>,
    pub notes: Vec<String>,
}

struct Shrinker<'s, 'a, 'e> {
    judge: Judge<'a, 'e>,
    rules: &'s mut Vec<Entry>,
    notes: &'s mut Vec<String>,
}

/// As in "a, b and c".
pub(super) fn listed(items: &[String]) -> String {
    match items {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// Existential rules are only shortened one by one.
pub(super) fn shrink(
    pool: &mut Pool,
    rules: Vec<Entry>,
    is_existential: bool,
    effort: &Effort<'_>,
) -> Result<Shrunk> {
    let arity = rules.iter().map(|rule| rule.draft.variables.len()).max().unwrap_or(1);
    let mut shrunk = Shrunk { rules, notes: Vec::new() };
    let is_thorough = effort.within(effort.left(), || {
        let judge = Judge::new(pool, effort, arity, is_existential)?;
        let mut shrinker = Shrinker { judge, rules: &mut shrunk.rules, notes: &mut shrunk.notes };
        if is_existential { shrinker.shorten_each() } else { shrinker.run() }
            .map(|()| !shrinker.judge.has_doubts)
    })?;
    effort.limits.tell(|| {
        format!("{} rules are left after {} steps of shortening", shrunk.rules.len(), effort.spent())
    });
    if is_thorough != Some(true) {
        shrunk
            .notes
            .push("some proofs were given up for their cost, so a shorter form may have been missed".into());
    }
    Ok(shrunk)
}

impl Shrinker<'_, '_, '_> {
    fn run(&mut self) -> Result<()> {
        let effort = self.judge.effort;
        let for_context = effort.left() / PARTS_FOR_CONTEXT;
        self.drop_copies()?;
        if effort.within(effort.left() / 2, || self.drop_consequences())? == Some(true) {
            return Ok(());
        }
        self.shorten_each()?;
        self.merge_rules()?;
        if self.rules.len() > 1 {
            effort.within(for_context, || {
                (0..self.rules.len()).rev().try_for_each(|place| self.shorten(place, true))
            })?;
        }
        Ok(())
    }

    fn body(&self, place: usize) -> TermId {
        self.rules[place].draft.body
    }

    fn bodies(&self, places: impl IntoIterator<Item = usize>) -> Vec<TermId> {
        places.into_iter().map(|place| self.body(place)).collect()
    }

    fn others(&self, place: usize) -> Vec<usize> {
        (0..self.rules.len()).filter(|&other| other != place).collect()
    }

    fn cite(&mut self, place: usize) -> String {
        let Entry { draft, label, .. } = &self.rules[place];
        label.clone().unwrap_or_else(|| {
            let text = self.judge.pool.body_text(draft, CITED_BYTES);
            format!("`{}`", printable(&text))
        })
    }

    fn cite_all(&mut self, places: &[usize]) -> String {
        listed(&Vec::from_iter(places.iter().map(|&place| self.cite(place))))
    }

    fn drop_rule(&mut self, place: usize, premises: &[usize]) {
        let (rule, reasons) = (self.cite(place), self.cite_all(premises));
        self.notes.push(match premises {
            [] => format!("{rule} is always true"),
            [only] if self.body(*only) == self.body(place) && self.rules[place].label.is_none() => {
                format!("{rule} is said twice")
            }
            _ => format!("{rule} follows from {reasons}"),
        });
        self.rules.remove(place);
    }

    fn propositions(&self, place: usize) -> Result<Vec<Prop>> {
        let mut props: Vec<Prop> = self.judge.pool.atoms(self.body(place)).map(|atom| atom.0).collect();
        self.judge.effort.spend(8 * props.len())?;
        props.sort_unstable();
        props.dedup();
        Ok(props)
    }

    /// Long rules go before short ones, and later ones before earlier ones.
    fn by_falling_size(&mut self) -> Vec<usize> {
        let mut order: Vec<(u64, usize)> =
            self.rules.iter().map(|rule| (self.judge.pool.size(rule.draft.body), rule.origin)).collect();
        order.sort_unstable();
        order.into_iter().rev().map(|rule| rule.1).collect()
    }

    fn place_of(&self, origin: usize) -> usize {
        self.rules.partition_point(|rule| rule.origin < origin)
    }

    /// Drops the rules that are always true, or that follow from one rule with their signals that is no longer.
    fn drop_copies(&mut self) -> Result<()> {
        let (mut signals, mut users) = (FxHashMap::default(), FxHashMap::<Prop, Vec<usize>>::default());
        for place in 0..self.rules.len() {
            let (origin, props) = (self.rules[place].origin, self.propositions(place)?);
            props.iter().for_each(|&prop| users.entry(prop).or_default().push(origin));
            signals.insert(origin, props);
        }
        let effort = self.judge.effort;
        effort.within(effort.left() / 2, || {
            for origin in self.by_falling_size() {
                let (place, own) = (self.place_of(origin), signals.remove(&origin).unwrap_or_default());
                let rarest = own.iter().map(|prop| &users[prop]).min_by_key(|users| users.len());
                let mut premises = vec![vec![]];
                for &other in rarest.into_iter().flatten().filter(|&&other| other != origin) {
                    effort.spend(own.len())?;
                    let is_alike = signals
                        .get(&other)
                        .is_some_and(|theirs| own.iter().all(|prop| theirs.binary_search(prop).is_ok()));
                    if is_alike {
                        let other = self.place_of(other);
                        let [ours, theirs] =
                            [self.body(place), self.body(other)].map(|body| self.judge.pool.size(body));
                        premises.extend((theirs <= ours).then(|| vec![other]));
                    }
                }
                signals.insert(origin, own);
                for premises in premises {
                    if self.judge.follows(&self.bodies(premises.iter().copied()), self.body(place))? {
                        self.drop_rule(place, &premises);
                        signals.remove(&origin);
                        break;
                    }
                }
            }
            Ok(())
        })?;
        Ok(())
    }

    /// Some of the rules from which a conclusion follows, if it does.
    fn reasons(&mut self, places: &[usize], conclusion: TermId) -> Result<Option<Vec<usize>>> {
        let mut suffice =
            |places: &[usize]| self.judge.follows(&self.bodies(places.iter().copied()), conclusion);
        if suffice(places)? { fewest(places, suffice).map(Some) } else { Ok(None) }
    }

    /// Drops the rules that follow from all the others. True if they contradict each other: then `false` is left.
    fn drop_consequences(&mut self) -> Result<bool> {
        let never = self.judge.pool.constant(false);
        if let Some(culprits @ [first, ..]) =
            self.reasons(&Vec::from_iter(0..self.rules.len()), never)?.as_deref()
        {
            let rules = self.cite_all(culprits);
            let fault = if culprits.len() == 1 { "can never hold" } else { "contradict each other" };
            self.notes.push(format!("{rules} {fault}, so only the empty set of traces satisfies the policy"));
            *self.rules = vec![self.rules[*first].clone()];
            self.rules[0].draft.body = never;
            return Ok(true);
        }
        for origin in self.by_falling_size() {
            let place = self.place_of(origin);
            if let Some(premises) = self.reasons(&self.others(place), self.body(place))? {
                self.drop_rule(place, &premises);
            }
        }
        Ok(false)
    }

    /// Gives a rule a new body if that is shorter and, alone or beside the other rules, means the same.
    fn offer(&mut self, place: usize, body: TermId, in_context: bool) -> Result<bool> {
        let old = self.body(place);
        let is_better = self.judge.pool.size(body) < self.judge.pool.size(old) && {
            let others = if in_context { self.bodies(self.others(place)) } else { Vec::new() };
            self.judge.can_replace(&others, &[old], body)?
        };
        self.rules[place].draft.body = if is_better { body } else { old };
        Ok(is_better)
    }

    fn tidied(&mut self, term: TermId) -> Result<TermId> {
        let mut done = FxHashMap::default();
        let tidy = self.judge.pool.tidied(term, &mut done);
        self.judge.effort.spend(32 * done.len()).map(|()| tidy)
    }

    fn replaced(
        &mut self,
        body: TermId,
        changes: impl IntoIterator<Item = (TermId, TermId)>,
    ) -> Result<TermId> {
        let mut done = changes.into_iter().collect();
        let new = self.judge.pool.replaced(body, &mut done);
        self.judge.effort.spend(8 * done.len()).map(|()| new)
    }

    fn shorten_each(&mut self) -> Result<()> {
        for place in 0..self.rules.len() {
            let tidy = self.tidied(self.body(place))?;
            self.offer(place, tidy, false)?;
        }
        for place in 0..self.rules.len() {
            // No rule may take what the later ones need.
            let effort = self.judge.effort;
            let share = effort.left() / (self.rules.len() - place + 1) as u64 * 2;
            let done = effort.within(share, || {
                self.merge_traces(place)?;
                self.drop_signals(place)?;
                self.shorten(place, false)
            })?;
            self.judge.has_doubts |= done.is_none();
        }
        Ok(())
    }

    /// Lets one trace stand for two, for as long as the rule stays the same.
    fn merge_traces(&mut self, place: usize) -> Result<()> {
        'fewer: loop {
            let (old, arity) = (self.body(place), self.rules[place].draft.variables.len());
            let (traces, mut merges) = (self.judge.pool.traces(old), Vec::new());
            for (gone, kept) in
                (0..traces.len()).rev().flat_map(|gone| (0..gone).map(move |kept| (gone, kept)))
            {
                // The later traces move up, so that all merges are over the same ones.
                let mut images: Vec<usize> = (0..arity).collect();
                (gone + 1..traces.len()).for_each(|later| images[traces[later]] = traces[later - 1]);
                images[traces[gone]] = traces[kept];
                let merged = self.judge.pool.renamed(old, &images);
                let merged = self.tidied(merged)?;
                merges.push(merged);
                if self.judge.pool.size(merged) <= self.judge.pool.size(old)
                    && self.judge.can_replace(&[], &[old], merged)?
                {
                    self.rules[place].draft.body = merged;
                    continue 'fewer;
                }
            }
            let all = self.judge.pool.join(true, merges);
            if (3..=MOST_TRACES).contains(&traces.len()) && self.judge.can_replace(&[], &[old], all)? {
                self.rules[place].draft.body = all;
                let shortened = self.shorten(place, false);
                if self.judge.pool.size(self.body(place)) <= self.judge.pool.size(old) {
                    shortened?;
                    continue;
                }
                self.rules[place].draft.body = old;
                let rule = self.cite(place);
                self.notes.push(format!(
                    "{rule} could do with {} traces, but only as a longer formula",
                    traces.len() - 1
                ));
            }
            return Ok(());
        }
    }

    /// Makes a bus, or one proposition, false on all traces at once.
    fn drop_signals(&mut self, place: usize) -> Result<()> {
        let (props, pool) = (self.propositions(place)?, &*self.judge.pool);
        let own: ksafe_core::Propositions = props.iter().map(|&prop| pool.propositions.name(prop)).collect();
        let buses = own
            .buses()
            .into_iter()
            .map(|bus| Vec::from_iter(bus.bits().iter().map(|bit| props[bit.index()])));
        let alone = props.iter().filter(|_| props.len() <= MOST_PROPOSITIONS).map(|&prop| vec![prop]);
        for signal in buses.filter(|bus| bus.len() > 1).chain(alone).collect::<Vec<_>>() {
            let (pool, arity) = (&mut *self.judge.pool, self.rules[place].draft.variables.len());
            let never = pool.constant(false);
            let atoms = signal.iter().flat_map(|&prop| (0..arity).map(move |trace| Term::Atom(prop, trace)));
            let changes: Vec<_> = atoms.map(|atom| (pool.add(atom), never)).collect();
            let body = self.replaced(self.body(place), changes)?;
            self.offer(place, body, false)?;
        }
        Ok(())
    }

    /// Tries the moves on each part of a rule, from the top, until none helps.
    fn shorten(&mut self, place: usize, in_context: bool) -> Result<()> {
        let mut is_shorter = true;
        while std::mem::take(&mut is_shorter) {
            let mut parts = self.judge.pool.written_parts(self.body(place));
            let mut tried = rustc_hash::FxHashSet::default();
            while let Some(part) = parts.pop() {
                let (body, size) = (self.body(place), self.judge.pool.size(part));
                let mut moves = self.judge.pool.cuts(part);
                if !in_context && size > 2 {
                    moves.extend(self.judge.pool.rewordings(part));
                    moves.extend(self.judge.lookalikes(part, size, part == body)?);
                }
                self.judge.effort.spend(64 * moves.len())?;
                tried.insert(part);
                for new in moves {
                    // `!a -> X b` reads better than `a | X b`, which is one token shorter.
                    let pool = &mut *self.judge.pool;
                    let is_obscure =
                        pool.size(new) + 1 >= size && pool.hides_premise(new) && !pool.hides_premise(part);
                    if pool.size(new) > size || new == part || is_obscure {
                        continue;
                    }
                    let changed = self.replaced(body, [(part, new)])?;
                    if self.offer(place, changed, in_context)? {
                        let tidy = self.tidied(changed)?;
                        self.offer(place, tidy, false)?;
                        parts = self.judge.pool.written_parts(self.body(place));
                        parts.retain(|part| !tried.contains(part));
                        is_shorter = true;
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Makes one rule of two that share a signal, unless they have names.
    fn merge_rules(&mut self) -> Result<()> {
        let mut first = 0;
        while first < self.rules.len() && self.rules[first].draft.name.is_none() {
            let (own, count) = (self.propositions(first)?, self.rules.len());
            for second in first + 1..count {
                if self.propositions(second)?.iter().any(|prop| own.binary_search(prop).is_ok())
                    && self.merge_pair(first, second)?
                {
                    self.rules.remove(second);
                    self.shorten(first, false)?;
                    break;
                }
            }
            first += usize::from(self.rules.len() == count);
        }
        Ok(())
    }

    fn merge_pair(&mut self, first: usize, second: usize) -> Result<bool> {
        let old @ [a, b] = [self.body(first), self.body(second)];
        let size = self.judge.pool.size(a) + self.judge.pool.size(b);
        let mut swap: Vec<usize> = (0..self.rules[second].draft.variables.len()).collect();
        swap.iter_mut().take(2).rev().zip(0..).for_each(|(image, trace)| *image = trace);
        let both = self.judge.pool.join(true, old);
        let mut moves = self.judge.lookalikes(both, size, true)?;
        for b in [b, self.judge.pool.renamed(b, &swap)] {
            let merged = self.judge.pool.merged(true, [a, b]);
            moves.push(self.tidied(merged)?);
        }
        moves.sort_by_cached_key(|&new| self.judge.pool.size(new));
        for new in moves {
            if self.judge.pool.size(new) < size && self.judge.can_replace(&[], &old, new)? {
                self.rules[first].draft.body = new;
                return Ok(true);
            }
        }
        Ok(false)
    }
}
