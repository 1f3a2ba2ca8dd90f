//! The names that a log is searched for.

use ksafe_core::{Prop, Propositions, has_bit, split_index};
use rustc_hash::{FxHashMap, FxHashSet};

use super::trim;
use crate::cursor::shown;
use crate::formula::lexeme::range;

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
    buses: FxHashMap<String, Vec<(u64, Prop)>>,
    by_lower_case: FxHashMap<String, Prop>,
    /// The `top` of `top.q`.
    pub(super) scopes: FxHashSet<String>,
}

impl Vocabulary {
    /// Indexes these propositions. Their numbers are the bits of the steps that are read.
    pub fn new(propositions: &Propositions) -> Self {
        let slots = (propositions.len() * 8).next_power_of_two().max(2);
        let mut all = Self {
            propositions: propositions.clone(),
            short: vec![(0, Prop::new(0)); slots],
            shift: 64 - slots.ilog2(),
            buses: FxHashMap::default(),
            by_lower_case: FxHashMap::default(),
            scopes: FxHashSet::default(),
        };
        for (prop, name) in propositions.iter() {
            if (1..8).contains(&name.len()) {
                let packed = name.bytes().rfold(0, |packed, byte| packed << 8 | u64::from(byte));
                let slot = all.slot(packed);
                all.short[slot] = (packed, prop);
            }
            if let Some((stem, _, index)) = split_index(name) {
                all.buses.entry(stem.to_owned()).or_default().push((index, prop));
            }
            all.by_lower_case.insert(name.to_lowercase(), prop);
            all.scopes.extend(name.match_indices('.').map(|(dot, _)| name[..dot].to_owned()));
        }
        all
    }

    /// A step in which nothing holds.
    pub(super) fn empty_step(&self) -> Vec<u64> {
        self.propositions.step([""; 0])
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

    /// The indices and propositions of `stem0`, `stem[0]`, `stem<0>` and so on.
    pub(super) fn bus(&self, stem: &str) -> &[(u64, Prop)] {
        self.buses.get(stem).map_or(&[], Vec::as_slice)
    }

    /// What a heading such as `req`, `data` or `data[7:4]` stands for.
    pub(super) fn column(&self, heading: &str) -> Option<Column> {
        if let Some(prop) = self.propositions.get(heading) {
            return Some(Column::Bit(prop));
        }
        let ranged = heading.rfind(['[', '<', '{']).and_then(|open| match range(&heading[open..]) {
            Ok(("", bits)) => Some((
                trim(&heading[..open]),
                u64::try_from(bits.first).ok()?,
                u64::try_from(bits.last).ok()?,
                bits.first_is_highest,
            )),
            _ => None,
        });
        let (stem, first, last, reversed) = ranged.unwrap_or((heading, 0, u64::MAX, false));
        let place = |index| if reversed { last - index } else { index - first };
        let within = self.bus(stem).iter().filter(|(index, _)| (first..=last).contains(index));
        let bits: Vec<_> = within.map(|&(index, prop)| (place(index), prop)).collect();
        (!bits.is_empty()).then_some(Column::Bus(bits))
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

    /// A remark on the first of `names` that would supply an absent proposition, but for its case.
    pub(super) fn case_hint<'n>(&self, present: &[u64], names: impl IntoIterator<Item = &'n str>) -> String {
        let absent = self.propositions.iter().filter(|&(prop, _)| !has_bit(present, prop));
        let spellings =
            absent.flat_map(|(_, name)| [name, split_index(name).map_or(name, |(stem, ..)| stem)]);
        let wanted: FxHashMap<String, &str> = spellings.map(|name| (name.to_lowercase(), name)).collect();
        let hint = |name: &str| {
            let right = wanted.get(&name.to_lowercase()).filter(|right| **right != name)?;
            Some(format!("; {} differs from {} only by letter case", shown(name), shown(right)))
        };
        names.into_iter().find_map(hint).unwrap_or_default()
    }
}
