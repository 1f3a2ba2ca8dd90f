//! The states and edges between `--BODY--` and `--END--`.

use std::ops::Range;

use ksafe_core::{Acceptance, Graph, Limit, Limits, Result, StateId, TermId};
use rustc_hash::FxHashSet;

use super::header::Header;
use super::label::Labels;
use super::token::{eat, integer, one_state, skip_blank};
use crate::cursor::Cursor;

pub(super) struct State {
    pub number: usize,
    pub offset: usize,
    pub marked: bool,
    pub edges: Range<usize>,
}

pub(super) struct Body<'a, 'h> {
    pub header: &'h Header<'a>,
    pub labels: Labels<'a>,
    /// By number.
    pub states: Vec<State>,
    /// Each with the number of its target.
    pub edges: Vec<(TermId, usize)>,
    pub first_marked_edge: Option<usize>,
}

pub(super) fn read<'a, 'h>(
    cursor: &mut Cursor<'a>,
    header: &'h Header<'a>,
    limits: &'a Limits,
    notes: &mut Vec<String>,
) -> Result<Body<'a, 'h>> {
    let (graph, atoms) = header.empty_graph(cursor, limits)?;
    let mut labels = Labels::new(graph, atoms, limits);
    header.aliases.iter().try_for_each(|&alias| labels.define(alias))?;

    let mut body = Body { header, labels, states: Vec::new(), edges: Vec::new(), first_marked_edge: None };
    while !eat(cursor, "--END--")? {
        body.state(cursor)?;
        limits.admit(Limit::States, body.states.len())?;
        limits.check()?;
    }
    body.states.sort_by_key(|state| state.number);
    if let Some([_, again]) = body.states.windows(2).find(|pair| pair[0].number == pair[1].number) {
        return Err(cursor.error_at(again.offset, format!("state {} is defined twice", again.number)));
    }
    if let Some(number) = body.undefined_state() {
        notes.push(format!("state {number} is used but never defined, so it has no edges and no mark"));
    }
    Ok(body)
}

impl<'a> Body<'a, '_> {
    fn state(&mut self, cursor: &mut Cursor<'a>) -> Result<()> {
        let offset = cursor.offset();
        if !cursor.eat("State:") {
            return Err(cursor.expected("`State:` or `--END--`"));
        }
        let state_label = self.labels.label(cursor)?;
        let number = integer(cursor, "the number of a state")?;
        skip_blank(cursor)?;
        cursor.quoted()?;
        let marked = self.marks(cursor)?;

        let (first, mut unlabelled) = (self.edges.len(), Vec::new());
        while skip_blank(cursor).map(|()| matches!(cursor.peek(), Some(b'[' | b'0'..=b'9')))? {
            let start = cursor.offset();
            let (label, target) = (self.labels.label(cursor)?, one_state(cursor)?);
            if label.is_some() && state_label.is_some() {
                return Err(cursor
                    .error_at(start, format!("state {number} has a label, so its edges cannot have one")));
            }
            match label.or(state_label) {
                Some(label) => self.edges.push((label, target)),
                None => unlabelled.push(target),
            }
            if !unlabelled.is_empty() && self.edges.len() > first {
                return Err(cursor.error_at(start, "either all edges of a state have labels, or none"));
            }
            if self.marks(cursor)? {
                self.first_marked_edge.get_or_insert(start);
            }
        }
        if !unlabelled.is_empty() && self.labels.letters() != Some(unlabelled.len()) {
            let message =
                format!("without labels a state needs one edge for each letter, not {}", unlabelled.len());
            return Err(cursor.error_at(offset, message));
        }
        self.edges.extend(
            unlabelled.into_iter().enumerate().map(|(edge, target)| (self.labels.implicit(edge), target)),
        );
        self.states.push(State { number, offset, marked, edges: first..self.edges.len() });
        Ok(())
    }

    /// Whether `{...}` comes next and holds an acceptance set.
    fn marks(&self, cursor: &mut Cursor<'_>) -> Result<bool> {
        let mut marked = false;
        if eat(cursor, "{")? {
            while !eat(cursor, "}")? {
                let (start, set) = (cursor.offset(), integer(cursor, "an acceptance set or `}`")?);
                if set >= self.header.sets {
                    return Err(cursor.error_at(start, format!("`Acceptance:` declares no set {set}")));
                }
                marked = true;
            }
        }
        Ok(marked)
    }

    /// Where in `states` the state with this number is.
    pub fn place(&self, number: usize) -> Option<usize> {
        self.states.binary_search_by_key(&number, |state| state.number).ok()
    }

    /// The states that edges lead to, and the initial ones, unless they are dense.
    fn sparse_targets(&self) -> impl Iterator<Item = usize> {
        let targets = self.edges.iter().map(|edge| edge.1).chain(self.header.starts.iter().copied());
        targets.filter(|&number| !is_dense(&self.states, number))
    }

    fn undefined_state(&self) -> Option<usize> {
        self.sparse_targets().find(|&number| self.place(number).is_none())
    }

    /// Numbers the states that are mentioned, in their order: `States:` may promise any number.
    pub fn into_graph(self, acceptance: Acceptance, limits: &Limits) -> Result<Graph> {
        let defined = self.states.iter().map(|state| state.number);
        let mut numbers: Vec<usize> = defined.chain(self.sparse_targets()).collect();
        numbers.sort_unstable();
        numbers.dedup();
        limits.admit(Limit::States, numbers.len())?;
        let id = |number: usize| {
            StateId::new(if is_dense(&self.states, number) {
                number
            } else {
                numbers.partition_point(|&less| less < number)
            })
        };

        let mut graph = self.labels.graph;
        graph.set_acceptance(acceptance);
        let mut defined = self.states.iter().peekable();
        for &number in &numbers {
            graph
                .add_state(defined.next_if(|state| state.number == number).is_some_and(|state| state.marked));
        }
        let mut started = FxHashSet::default();
        for &start in self.header.starts.iter().filter(|&&start| started.insert(start)) {
            graph.add_initial(id(start));
        }
        for state in &self.states {
            for &(label, target) in &self.edges[state.edges.clone()] {
                graph.add_edge(id(state.number), label, id(target));
            }
        }
        Ok(graph)
    }
}

/// Whether state `n` is the `n`th defined.
fn is_dense(states: &[State], number: usize) -> bool {
    states.get(number).is_some_and(|state| state.number == number)
}
