//! The names that a log is searched for.

use std::sync::{Arc, OnceLock};

use ksafe_core::{Prop, Propositions, Result, has_bit, nearest_name, split_index};
use rustc_hash::{FxHashMap, FxHashSet};

use super::options::TraceOptions;
use super::span::Span;
use super::survey::{Survey, outgrown, root};
use super::text::{NOT_UTF8, is_garbled, without_scopes};
use crate::cursor::{same_but_for_case, shown};

/// What the value of a column, key or signal sets.
#[derive(Clone, Debug)]
pub(super) enum Column {
    Bit(Prop),
    /// Each proposition with its place in the number.
    Bus(Vec<(u64, Prop)>),
}

/// Propositions, indexed for reading traces. One serves any number of [readers](super::TraceReader).
#[derive(Clone, Debug)]
pub struct Vocabulary {
    pub(super) propositions: Propositions,
    /// Names of up to seven bytes as integers, by open addressing. Logs are mostly such names.
    short: Vec<(u64, Prop)>,
    shift: u32,
    /// The names that have `/` between scopes, with `.` instead. The keys of `buses` have that too.
    dotted: FxHashMap<String, Prop>,
    buses: FxHashMap<String, Vec<(i64, Prop)>>,
    by_lower_case: FxHashMap<String, Prop>,
    /// The `top` of `top.q`.
    pub(super) scopes: FxHashSet<String>,
    /// How many of the propositions the steps are handed out with. The others are clocks and resets.
    pub(super) public: usize,
    /// How many of the last of those may be unknown. A step has one more bit for each, after all the others, which
    /// says that it is.
    pub(super) lenient: usize,
    /// What the log was taken to have when the policy was read.
    pub(super) survey: Option<Arc<Survey>>,
    /// Whether the policy can be read again, so that a log which outgrows it should say so.
    pub(super) is_provisional: bool,
    /// What the policy mentions beside, but does not need at the widths that it was read with. At others it may.
    pub(super) idle: Option<Arc<Vocabulary>>,
    /// The same with a clock or a reset added, and after that with others.
    extended: OnceLock<Box<Vocabulary>>,
}

fn dotted(name: &str) -> std::borrow::Cow<'_, str> {
    if name.contains('/') { name.replace('/', ".").into() } else { name.into() }
}

impl Vocabulary {
    /// Indexes these propositions. Their numbers are the bits of the steps that are read.
    pub fn new(propositions: &Propositions) -> Self {
        let slots = (propositions.len() * 8).next_power_of_two().max(2);
        let mut all = Self {
            propositions: propositions.clone(),
            short: vec![(0, Prop::new(0)); slots],
            shift: 64 - slots.ilog2(),
            dotted: FxHashMap::default(),
            buses: FxHashMap::default(),
            by_lower_case: FxHashMap::default(),
            scopes: FxHashSet::default(),
            public: propositions.len(),
            lenient: 0,
            survey: None,
            is_provisional: false,
            idle: None,
            extended: OnceLock::new(),
        };
        for (prop, name) in propositions.iter() {
            if (1..8).contains(&name.len()) {
                let packed = name.bytes().rfold(0, |packed, byte| packed << 8 | u64::from(byte));
                let slot = all.slot(packed);
                all.short[slot] = (packed, prop);
            }
            let indexed = split_index(name).map(|(stem, _, index)| (stem, index as i64));
            if let Some((stem, index)) = Span::split_bit(name).map(|(stem, bit)| (stem, bit.left)).or(indexed)
            {
                all.buses.entry(dotted(stem).into_owned()).or_default().push((index, prop));
            }
            all.dotted.extend(name.contains('/').then(|| (dotted(name).into_owned(), prop)));
            all.by_lower_case.insert(name.to_lowercase(), prop);
            all.scopes.extend(name.match_indices('.').map(|(dot, _)| name[..dot].to_owned()));
        }
        all
    }

    /// For a policy that was read with this survey, or with none.
    #[doc(hidden)]
    #[must_use]
    pub fn surveyed(self, survey: Option<Arc<Survey>>) -> Self {
        Self { survey, extended: OnceLock::new(), ..self }
    }

    /// The survey, if the log may yet outgrow it.
    pub(super) fn guess(&self) -> Option<&Survey> {
        self.survey.as_deref().filter(|_| self.is_provisional)
    }

    /// For a policy that can be read again with a larger survey. The widths of all that it has `mentioned` are
    /// watched, also of what is not read.
    #[doc(hidden)]
    #[must_use]
    pub fn provisional(self, mentioned: &Propositions) -> Self {
        let names = mentioned.iter().map(|(_, name)| name);
        let idle: Propositions = names.filter(|name| self.propositions.get(name).is_none()).collect();
        let idle = (!idle.is_empty()).then(|| Arc::new(Self::new(&idle)));
        Self { is_provisional: true, idle, extended: OnceLock::new(), ..self }
    }

    /// Lets the last `count` propositions be unknown. After the bits of all propositions, a step then has one for
    /// each of those, which says that it is.
    #[doc(hidden)]
    #[must_use]
    pub fn with_lenient(self, count: usize) -> Self {
        Self { lenient: count, extended: OnceLock::new(), ..self }
    }

    /// The bits of a step that is handed out.
    pub(super) fn width(&self) -> usize {
        self.public + self.lenient
    }

    /// The vocabulary that also has the clock and the reset of these options. It is built once for all files.
    pub(super) fn with_controls(&self, options: &TraceOptions) -> &Self {
        let public = || self.propositions.iter().map(|(_, name)| name);
        let missing = options.controls().filter(|name| self.propositions.get(name).is_none());
        let fits = |other: &Self| {
            let added = other.propositions.iter().skip(self.public).map(|(_, name)| name);
            added.collect::<FxHashSet<_>>() == missing.clone().collect()
        };
        let mut candidate = self;
        while !fits(candidate) {
            candidate = candidate.extended.get_or_init(|| {
                let all = Self::new(&public().chain(missing.clone()).collect());
                let (survey, is_provisional) = (self.survey.clone(), self.is_provisional);
                let (public, lenient, idle) = (self.public, self.lenient, self.idle.clone());
                Box::new(Self { public, lenient, survey, is_provisional, idle, ..all })
            });
        }
        candidate
    }

    /// Fails if the policy was read without these bits of a signal, and may mean them.
    pub(super) fn admit(&self, path: &str, span: Option<Span>) -> Result<()> {
        match self.guess() {
            Some(survey) => survey.admit(path, span),
            None if self.idle.is_some() => self.admit_idle(path, span),
            None => Ok(()),
        }
    }

    /// Fails for a bus whose name the policy took for one bit, and then did not need.
    fn admit_idle(&self, path: &str, span: Option<Span>) -> Result<()> {
        let name = root(path);
        if (span.is_some() || name != path) && self.idle_width(name) == Some(1) {
            return Err(outgrown(format!("{} is a bus that the formula uses as one bit", shown(name))));
        }
        Ok(())
    }

    /// How many bits a column or key may have, if the policy was read with a guess of that but does not need it.
    pub(super) fn idle_width(&self, heading: &str) -> Option<u64> {
        let idle = self.idle.as_ref()?;
        let name =
            idle.spelling(heading).filter(|_| self.columns(heading).next().is_none()).unwrap_or(heading);
        match idle.columns(name).next()?.1 {
            Column::Bit(_) => Some(1),
            Column::Bus(_) => self.guess()?.width(name),
        }
    }

    /// The proposition with this name, whether `.` or `/` is between its scopes.
    #[inline]
    pub(super) fn get(&self, name: &str) -> Option<Prop> {
        self.propositions.get(name).or_else(|| {
            let name = dotted(name);
            self.dotted.get(&*name).copied().or_else(|| self.propositions.get(&name))
        })
    }

    /// A step in which nothing holds.
    pub(super) fn empty_step(&self) -> Vec<u64> {
        vec![0; self.propositions.len().max(self.width()).div_ceil(64).max(1)]
    }

    #[inline]
    fn slot(&self, packed: u64) -> usize {
        let mut slot = (packed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> self.shift) as usize;
        while self.short[slot].0 != packed && self.short[slot].0 != 0 {
            slot = (slot + 1) & (self.short.len() - 1);
        }
        slot
    }

    /// The proposition whose name is these bytes, the first one lowest.
    #[inline]
    pub(super) fn get_packed(&self, packed: u64) -> Option<Prop> {
        let (found, prop) = self.short[self.slot(packed)];
        (found != 0).then_some(prop)
    }

    /// The proposition with this name in another letter case. `scratch` saves an allocation.
    pub(super) fn in_other_case(&self, name: &str, scratch: &mut String) -> Option<&str> {
        scratch.clear();
        if name.is_ascii() {
            scratch.push_str(name);
            scratch.make_ascii_lowercase();
        } else {
            *scratch = name.to_lowercase();
        }
        self.by_lower_case.get(scratch).map(|&prop| self.propositions.name(prop))
    }

    /// The proposition or the bus that differs from this name only by letter case, unless the name is one itself.
    pub(super) fn spelling(&self, name: &str) -> Option<&str> {
        let buses = self.buses.keys().map(String::as_str).filter(|bus| same_but_for_case(bus, name));
        let other = self.in_other_case(name, &mut String::new()).or_else(|| buses.min());
        other.filter(|_| self.columns(name).next().is_none())
    }

    /// The indices and propositions of `stem0`, `stem[0]`, `stem<0>` and so on.
    pub(super) fn bus(&self, stem: &str) -> &[(i64, Prop)] {
        self.buses.get(&*dotted(stem)).map_or(&[], Vec::as_slice)
    }

    /// What a heading such as `req`, `data` or `data[7:4]` stands for.
    pub(super) fn column(&self, heading: &str) -> Option<Column> {
        let (stem, span) = Span::split(heading).map_or((heading, None), |(stem, span)| (stem, Some(span)));
        let single = span.filter(|span| span.width() == 1).and_then(|_| self.get(stem));
        if let Some(prop) = self.get(heading).or(single) {
            return Some(Column::Bit(prop));
        }
        let place = |index: i64| span.map_or(u64::try_from(index).ok(), |span| span.place(index));
        let bits: Vec<_> =
            self.bus(stem).iter().filter_map(|&(index, prop)| Some((place(index)?, prop))).collect();
        (!bits.is_empty()).then_some(Column::Bus(bits))
    }

    /// What a heading stands for with each number of its outer scopes left out.
    pub(super) fn columns<'s>(&'s self, heading: &'s str) -> impl Iterator<Item = (usize, Column)> {
        // The unit in `rate [1/s]` and the dots in `d[0..3]` are no scopes.
        let tail = heading.find(|c: char| c.is_whitespace() || c == '(').map_or(0, |at| heading.len() - at);
        let tail = tail.max(Span::split(heading).map_or(0, |(stem, _)| heading.len() - stem.len()));
        let names =
            without_scopes(heading).enumerate().filter(move |(at, name)| *at == 0 || name.len() > tail);
        names.filter_map(|(left_out, name)| Some((left_out, self.column(name)?)))
    }

    /// The proposition that a name with undecodable bytes may stand for.
    pub(super) fn in_other_encoding(&self, name: &str) -> Option<&str> {
        let plain = |name: &str| name.chars().filter(char::is_ascii).collect::<String>();
        let mut names = self.propositions.iter().map(|(_, known)| known);
        is_garbled(name).then(|| {
            let stem = Span::split(name).map_or(name, |(stem, _)| stem);
            names.find(|known| {
                let bus = split_index(known).map_or(*known, |(stem, ..)| stem);
                !known.is_ascii() && (plain(known) == plain(name) || plain(bus) == plain(stem))
            })
        })?
    }

    /// The propositions that are not in `present`, for a message; nothing if there are none.
    pub(super) fn absent(&self, present: &[u64]) -> Option<String> {
        const MOST: usize = 6;
        let absent = self.propositions.iter().filter(|&(prop, _)| !has_bit(present, prop));
        let absent: Propositions = absent.map(|(_, name)| name).collect();
        let buses = absent.buses();
        let mut names: Vec<String> = buses.iter().take(MOST).map(|bus| shown(&bus.to_string())).collect();
        names.extend((buses.len() > MOST).then(|| format!("and {} more", buses.len() - MOST)));
        (!names.is_empty()).then(|| names.join(", "))
    }

    /// A remark on the one of `names` that may be meant by an absent proposition.
    pub(super) fn hint<'n>(&self, present: &[u64], names: impl IntoIterator<Item = &'n str>) -> String {
        let stem = |name: &'n str| Span::split(name).map_or(name, |(stem, _)| stem);
        let names: Vec<&str> = names.into_iter().map(stem).collect();
        let absent = self.propositions.iter().filter(|&(prop, _)| !has_bit(present, prop));
        let spellings: Vec<&str> =
            absent.flat_map(|(_, name)| [name, split_index(name).map_or(name, |(stem, ..)| stem)]).collect();
        let wanted: FxHashMap<String, &str> =
            spellings.iter().map(|&name| (name.to_lowercase(), name)).collect();
        let hint = |name: &&str| {
            if self.in_other_encoding(name).is_some() {
                return Some(format!("; {} {NOT_UTF8}", shown(name)));
            }
            let right = wanted.get(&name.to_lowercase()).filter(|right| *right != name)?;
            Some(format!("; {} differs from {} only by letter case", shown(name), shown(right)))
        };
        let nearest = || {
            let unused = || names.iter().copied().filter(|name| self.column(name).is_none());
            let near = spellings.iter().take(2).find_map(|name| nearest_name(name, unused()))?;
            Some(format!("; did you mean {}?", shown(near)))
        };
        names.iter().find_map(hint).or_else(nearest).unwrap_or_default()
    }
}
