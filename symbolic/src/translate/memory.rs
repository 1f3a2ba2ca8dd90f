//! What an owed formula remembers of the steps so far.

use std::rc::Rc;

use ksafe_core::{Limit, Limits, Result, narrow};
use rustc_hash::FxHashMap;

use crate::logic::{Expr, Logic};

/// Which of the expressions that a formula [remembers](Logic::remembered) held at the step before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Memory(u32);

impl Memory {
    /// That of the first step, and of every formula without past operators.
    pub const BLANK: Self = Self(0);
}

pub(super) struct Memories {
    /// Each in rising order.
    sets: Vec<Rc<[Expr]>>,
    numbers: FxHashMap<Rc<[Expr]>, Memory>,
    remembered: FxHashMap<Expr, Rc<[Expr]>>,
    /// The length of all those lists together.
    size: usize,
}

impl Memories {
    pub fn new() -> Self {
        let blank: Rc<[Expr]> = Rc::new([]);
        let numbers = FxHashMap::from_iter([(blank.clone(), Memory::BLANK)]);
        Self { sets: vec![blank], numbers, remembered: FxHashMap::default(), size: 0 }
    }

    pub fn has(&self, memory: Memory, expr: Expr) -> bool {
        self.sets[memory.0 as usize].binary_search(&expr).is_ok()
    }

    pub fn of(&mut self, mut held: Vec<Expr>, limits: &Limits) -> Result<Memory> {
        held.sort_unstable();
        if let Some(&known) = self.numbers.get(&held[..]) {
            return Ok(known);
        }
        self.size += held.len();
        limits.admit(Limit::States, self.sets.len())?;
        limits.admit(Limit::Memory, self.size * size_of::<Expr>())?;
        let (held, memory): (Rc<[Expr]>, _) = (held.into(), Memory(narrow(self.sets.len())));
        self.sets.push(held.clone());
        self.numbers.insert(held, memory);
        Ok(memory)
    }

    pub fn remembered(&mut self, logic: &Logic, expr: Expr) -> Rc<[Expr]> {
        let list = self.remembered.entry(expr.positive()).or_insert_with(|| {
            let list = logic.remembered(expr);
            self.size += list.len();
            list.into()
        });
        list.clone()
    }
}
