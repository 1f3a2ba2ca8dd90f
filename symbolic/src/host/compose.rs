//! The function of a decision diagram under another variable order.
//!
//! An `ite` is cheap when its test lies above its outcomes, and otherwise costs their whole size. So building from
//! the leaves up is linear if the two orders agree, and quadratic if they are opposite.
//!
//! Where they do not agree, the diagram is cut wherever few vertices lie across. A piece is then a small matrix:
//! for each vertex that it is entered at, the condition for leaving it at each vertex below, and the value of the
//! paths that end within it. Pieces are put together by a matrix product, which is associative, so the order of the
//! work is free. A run of pieces that rises or falls in the other order is gathered from its lowest end, so that
//! each step puts something small on top. The runs are joined in a balanced tree. That is linear for the opposite
//! order, and `n log n` for a shuffled one, as long as the parts themselves stay small.

use std::collections::{BTreeMap, BTreeSet};

use ksafe_core::{Result, deep};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Algebra;

/// A product of pieces costs the cube of the vertices across the cuts, so wider places are not cut.
const NARROW: usize = 8;
/// Over so few stages, no order makes the plain way much dearer than the cutting.
const SHALLOW: usize = 16;

/// Children have smaller numbers than their parents, and no smaller stage.
pub(super) enum Vertex<F> {
    Leaf(F),
    /// The conditions of the cases exclude one another.
    Inner {
        stage: usize,
        cases: SmallVec<[(F, usize); 1]>,
        otherwise: usize,
    },
}

impl<F> Vertex<F> {
    fn stage(&self) -> Option<usize> {
        if let Self::Inner { stage, .. } = self { Some(*stage) } else { None }
    }

    fn children(&self) -> impl Iterator<Item = usize> {
        let inner =
            if let Self::Inner { cases, otherwise, .. } = self { Some((cases, otherwise)) } else { None };
        inner.into_iter().flat_map(|(cases, otherwise)| cases.iter().map(|case| case.1).chain([*otherwise]))
    }
}

/// A row for each entry: the condition for each exit, and last the value of the paths that reach a leaf.
type Matrix<F> = Vec<Vec<F>>;

/// What lies between two cuts.
struct Piece<'a> {
    entries: Vec<usize>,
    /// Parents first.
    vertices: &'a [usize],
    exits: Vec<usize>,
}

pub(super) struct Composer<'a, A: Algebra> {
    algebra: &'a mut A,
    constants: [A::Function; 2],
}

impl<'a, A: Algebra> Composer<'a, A> {
    pub fn new(algebra: &'a mut A) -> Self {
        Self { constants: [false, true].map(|value| algebra.constant(value)), algebra }
    }

    pub fn constant(&self, value: bool) -> &A::Function {
        &self.constants[usize::from(value)]
    }

    /// Spares the algebra the trivial cases, which are most of a matrix.
    pub fn ite(&mut self, [test, then, otherwise]: [&A::Function; 3]) -> Result<A::Function> {
        let [no, yes] = &self.constants;
        match () {
            () if test == yes || then == otherwise => Ok(then.clone()),
            () if test == no => Ok(otherwise.clone()),
            () if then == yes && otherwise == no => Ok(test.clone()),
            () => self.algebra.ite([test, then, otherwise]),
        }
    }

    /// The function of each root.
    pub fn compose(
        &mut self,
        diagram: &[Vertex<A::Function>],
        roots: impl Iterator<Item = usize>,
    ) -> Result<Vec<A::Function>> {
        let mut levels: BTreeMap<usize, usize> = BTreeMap::new();
        for vertex in diagram {
            if let Vertex::Inner { stage, cases, .. } = vertex {
                let highest = levels.entry(*stage).or_insert(usize::MAX);
                cases.iter().for_each(|case| *highest = self.algebra.level(&case.0).min(*highest));
            }
        }
        let is_plain = levels.len() <= SHALLOW || levels.values().is_sorted();
        let mut known = FxHashMap::default();
        let function = |root: usize| {
            if !is_plain && !known.contains_key(&root) {
                let cone = cone(diagram, root);
                if cone.chunk_by(|&a, &b| diagram[a].stage() == diagram[b].stage()).count() > SHALLOW {
                    known.insert(root, self.in_pieces(diagram, &cone, &levels)?);
                }
            }
            self.upwards(diagram, root, true, &mut known)
        };
        roots.map(function).collect()
    }

    /// The plain way, down to what is `known`. Without `with_leaves`, all leaves count as false.
    fn upwards(
        &mut self,
        diagram: &[Vertex<A::Function>],
        vertex: usize,
        with_leaves: bool,
        known: &mut FxHashMap<usize, A::Function>,
    ) -> Result<A::Function> {
        let (cases, otherwise) = match (&diagram[vertex], known.get(&vertex)) {
            (Vertex::Leaf(value), _) => {
                return Ok(if with_leaves { value } else { self.constant(false) }.clone());
            }
            (_, Some(known)) => return Ok(known.clone()),
            (Vertex::Inner { cases, otherwise, .. }, None) => (cases, *otherwise),
        };
        let mut whole = deep(|| self.upwards(diagram, otherwise, with_leaves, known))?;
        for (condition, child) in cases {
            let below = deep(|| self.upwards(diagram, *child, with_leaves, known))?;
            whole = self.ite([condition, &below, &whole])?;
        }
        known.insert(vertex, whole.clone());
        Ok(whole)
    }

    /// A piece's matrix, column by column from its exits up.
    fn by_columns(
        &mut self,
        diagram: &[Vertex<A::Function>],
        piece: &Piece<'_>,
    ) -> Result<Matrix<A::Function>> {
        let mut matrix = vec![Vec::new(); piece.entries.len()];
        for column in piece.exits.iter().map(Some).chain([None]) {
            let mut known =
                piece.exits.iter().map(|exit| (*exit, self.constant(Some(exit) == column).clone())).collect();
            for (row, &entry) in matrix.iter_mut().zip(&piece.entries) {
                row.push(self.upwards(diagram, entry, column.is_none(), &mut known)?);
            }
        }
        Ok(matrix)
    }

    /// One row of a piece's matrix, by passing down the condition for reaching each vertex.
    fn downwards(
        &mut self,
        diagram: &[Vertex<A::Function>],
        piece: &Piece<'_>,
        entry: usize,
    ) -> Result<Vec<A::Function>> {
        let [no, yes] = self.constants.clone();
        let (mut reached, mut ended) = (FxHashMap::from_iter([(entry, yes.clone())]), no.clone());
        for vertex in piece.vertices {
            let (Some(mut left), Vertex::Inner { cases, otherwise, .. }) =
                (reached.remove(vertex), &diagram[*vertex])
            else {
                continue;
            };
            for (condition, child) in cases.iter().map(|case| (&case.0, case.1)).chain([(&yes, *otherwise)]) {
                let way = self.ite([condition, &left, &no])?;
                left = self.ite([condition, &no, &left])?;
                match &diagram[child] {
                    Vertex::Leaf(value) => ended = self.ite([&way, value, &ended])?,
                    Vertex::Inner { .. } => {
                        let either = self.ite([&way, &yes, reached.get(&child).unwrap_or(&no)])?;
                        reached.insert(child, either);
                    }
                }
            }
        }
        Ok(piece.exits.iter().map(|exit| reached.get(exit).unwrap_or(&no).clone()).chain([ended]).collect())
    }

    /// The exits of a row exclude one another, and the paths that have ended.
    fn product(
        &mut self,
        upper: Matrix<A::Function>,
        lower: Matrix<A::Function>,
    ) -> Result<Matrix<A::Function>> {
        let columns = lower[0].len();
        let mut entry = |row: &[A::Function], column: usize| {
            let ended = if column + 1 == columns { &row[lower.len()] } else { self.constant(false) }.clone();
            row.iter()
                .zip(&lower)
                .try_fold(ended, |others, (way, below)| self.ite([way, &below[column], &others]))
        };
        upper.iter().map(|row| (0..columns).map(|column| entry(row, column)).collect()).collect()
    }

    fn in_pieces(
        &mut self,
        diagram: &[Vertex<A::Function>],
        cone: &[usize],
        levels: &BTreeMap<usize, usize>,
    ) -> Result<A::Function> {
        let level = |vertex: usize| diagram[vertex].stage().map_or(usize::MAX, |stage| levels[&stage]);
        let mut pieces = Vec::new();
        for piece in cut(diagram, cone) {
            let falls = piece
                .vertices
                .windows(2)
                .map(|pair| level(pair[0]).cmp(&level(pair[1])) as isize)
                .sum::<isize>()
                > 0;
            let matrix = match falls {
                true => piece.entries.iter().map(|&entry| self.downwards(diagram, &piece, entry)).collect(),
                false => self.by_columns(diagram, &piece),
            };
            pieces.push((piece.vertices.iter().map(|&vertex| level(vertex)).min(), matrix?));
        }
        let mut runs = Vec::new();
        // From the last piece up, so that they can be taken off the end.
        while let Some((mut last, mut whole)) = pieces.pop() {
            let rises = pieces.last().is_some_and(|piece| piece.0 <= last);
            let mut falling = Vec::new();
            while let Some((level, matrix)) = pieces.pop_if(|piece| (piece.0 <= last) == rises) {
                last = level;
                if rises {
                    whole = self.product(matrix, whole)?
                } else {
                    falling.push(std::mem::replace(&mut whole, matrix))
                }
            }
            runs.push(falling.into_iter().rev().try_fold(whole, |upper, lower| self.product(upper, lower))?);
        }
        while runs.len() > 1 {
            let mut lowest_first = std::mem::take(&mut runs).into_iter();
            while let Some(lower) = lowest_first.next() {
                runs.push(match lowest_first.next() {
                    Some(upper) => self.product(upper, lower)?,
                    None => lower,
                });
            }
        }
        Ok(runs[0][0][0].clone())
    }
}

/// The inner vertices from `root` down, by stage, parents first.
fn cone<F>(diagram: &[Vertex<F>], root: usize) -> Vec<usize> {
    let (mut seen, mut todo) = (FxHashSet::default(), vec![root]);
    while let Some(vertex) = todo.pop() {
        if diagram[vertex].stage().is_some() && seen.insert(vertex) {
            todo.extend(diagram[vertex].children());
        }
    }
    let mut cone: Vec<usize> = seen.into_iter().collect();
    cone.sort_unstable_by_key(|&vertex| (diagram[vertex].stage(), std::cmp::Reverse(vertex)));
    cone
}

/// Cuts a cone after each stage where it is narrow. The last piece has no exits.
fn cut<'a, F>(diagram: &[Vertex<F>], cone: &'a [usize]) -> Vec<Piece<'a>> {
    let (mut pieces, mut across) = (Vec::new(), BTreeSet::new());
    let (mut entries, mut start) = (vec![cone[0]], 0);
    for (at, vertex) in cone.iter().enumerate() {
        across.remove(vertex);
        across.extend(diagram[*vertex].children().filter(|&child| diagram[child].stage().is_some()));
        let ends_stage =
            cone.get(at + 1).is_none_or(|&next| diagram[next].stage() != diagram[*vertex].stage());
        if ends_stage && across.len() <= NARROW {
            let exits: Vec<usize> = across.iter().copied().collect();
            let entries = std::mem::replace(&mut entries, exits.clone());
            pieces.push(Piece { entries, vertices: &cone[start..=at], exits });
            start = at + 1;
        }
    }
    pieces
}
