//! Lays out a picture in rows. States take the even rows, by their distance from the start, with the
//! sinks last. Labels take the odd rows, so nothing can overlap them.

use std::collections::VecDeque;

use super::picture::Picture;

pub(super) const CHAR_WIDTH: f64 = 7.3;
pub(super) const LINE_HEIGHT: f64 = 15.0;
pub(super) const LOOP_WIDTH: f64 = 34.0;
const STATE_HEIGHT: f64 = 32.0;
const GAP: f64 = 16.0;
const ROW_GAP: f64 = 36.0;
const TOP: f64 = 50.0;

/// A state, a label, or a point that an arrow passes through.
#[derive(Clone, Copy, Default)]
pub(super) struct Item {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
    /// Half the height of its row, which arrows cross vertically.
    pub reach: f64,
    row: usize,
    /// Room on the right, for a state's loop and its label.
    extra: f64,
}

pub(super) struct Layout {
    /// The states come first.
    pub items: Vec<Item>,
    /// For each arrow the items that it visits. The second is its label. A loop has just its state.
    pub routes: Vec<Vec<usize>>,
    pub width: f64,
    pub height: f64,
}

pub(super) fn text_size(lines: &[String]) -> (f64, f64) {
    let columns = |line: &String| line.chars().map(|c| if c >= '\u{2e80}' { 2 } else { 1 }).sum::<usize>();
    (
        lines.iter().map(columns).max().unwrap_or(0) as f64 * CHAR_WIDTH + 10.0,
        lines.len() as f64 * LINE_HEIGHT + 4.0,
    )
}

fn state_rows(picture: &Picture) -> Vec<usize> {
    let mut rows = vec![None; picture.states.len()];
    let mut todo: VecDeque<(usize, usize)> = picture.starts.iter().map(|&state| (state, 0)).collect();
    while let Some((state, row)) = todo.pop_front() {
        if rows[state].is_none() {
            rows[state] = Some(row);
            todo.extend(
                picture.arrows.iter().filter(|arrow| arrow.from == state).map(|arrow| (arrow.to, row + 2)),
            );
        }
    }
    // The named sinks come last, with the states that no run reaches.
    let own = |state: usize| rows[state].filter(|_| !picture.states[state].is_named_sink());
    let last = (0..rows.len()).filter_map(own).max().map_or(0, |row| row + 2);
    (0..rows.len()).map(|state| own(state).unwrap_or(last)).collect()
}

impl Layout {
    pub fn new(picture: &Picture) -> Self {
        let state = |(state, row)| {
            let width = (text_size(&[picture.name(state)]).0 + 16.0).max(48.0);
            Item { row, width, height: STATE_HEIGHT, ..Item::default() }
        };
        let mut items: Vec<Item> = state_rows(picture).into_iter().enumerate().map(state).collect();
        let mut routes = Vec::new();
        for arrow in &picture.arrows {
            let ((width, height), from, to) =
                (text_size(&arrow.label), items[arrow.from].row, items[arrow.to].row);
            if arrow.from == arrow.to {
                (items[arrow.from].extra, items[arrow.from].reach) = (LOOP_WIDTH + width, height / 2.0);
                routes.push(vec![arrow.from]);
                continue;
            }
            let between: Vec<usize> = if to >= from {
                (from + 1..to.max(from + 2)).collect()
            } else {
                (to + 1..from).rev().collect()
            };
            let first = items.len();
            items.extend(between.into_iter().map(|row| Item { row, ..Item::default() }));
            (items[first].width, items[first].height) = (width, height);
            routes.push([arrow.from].into_iter().chain(first..items.len()).chain([arrow.to]).collect());
        }
        let mut layout = Self { items, routes, width: 0.0, height: 0.0 };
        layout.arrange();
        layout
    }

    fn arrange(&mut self) {
        let mut rows = vec![Vec::new(); self.items.iter().map(|item| item.row + 1).max().unwrap_or(0)];
        self.items.iter().enumerate().for_each(|(at, item)| rows[item.row].push(at));
        let mut neighbours = vec![Vec::new(); self.items.len()];
        for pair in self.routes.iter().flat_map(|route| route.windows(2)) {
            neighbours[pair[0]].push(pair[1]);
            neighbours[pair[1]].push(pair[0]);
        }
        // Each item moves to the middle of its neighbours: first those above, then all of them.
        for sweep in 0..40 {
            for row in &mut rows {
                let wish = |&at: &usize| {
                    let pulling = neighbours[at]
                        .iter()
                        .map(|&other| self.items[other])
                        .filter(|other| sweep > 0 || other.row < self.items[at].row);
                    let (sum, count) =
                        pulling.fold((0.0, 0.0), |(sum, count), other| (sum + other.x, count + 1.0));
                    (if count > 0.0 { sum / count } else { self.items[at].x }, at)
                };
                let mut wishes: Vec<(f64, usize)> = row.iter().map(wish).collect();
                wishes.sort_by(|a, b| a.0.total_cmp(&b.0));
                *row = wishes.iter().map(|wish| wish.1).collect();
                self.place(&wishes);
            }
        }

        let left = self.items.iter().map(|item| item.x - item.width / 2.0).fold(f64::MAX, f64::min) - GAP;
        self.height = TOP;
        for row in &rows {
            let reach = row
                .iter()
                .map(|&at| self.items[at].reach.max(self.items[at].height / 2.0))
                .fold(0.0, f64::max);
            for &at in row {
                let item = &mut self.items[at];
                (item.x, item.y, item.reach) = (item.x - left, self.height + reach, reach);
                self.width = self.width.max(item.x + item.width / 2.0 + item.extra + GAP);
            }
            // Arrows that go far sideways need room to be told apart.
            let downwards = |&at: &usize| {
                let (item, below) = (self.items[at], neighbours[at].iter().map(|&other| self.items[other]));
                let across = |other: Item| (other.x - left - item.x).abs();
                below.filter(|other| other.row > item.row).map(across).fold(0.0, f64::max)
            };
            self.height += 2.0 * reach + ROW_GAP.max(row.iter().map(downwards).fold(0.0, f64::max) / 6.0);
        }
    }

    /// Puts a row's items as near to their wishes as they fit. Those that collide move as one block.
    fn place(&mut self, wishes: &[(f64, usize)]) {
        let (mut offsets, mut end) = (Vec::new(), 0.0);
        // The sum and the number of the wished-for shifts of each block.
        let mut blocks: Vec<(f64, usize)> = Vec::new();
        for &(wish, at) in wishes {
            let item = self.items[at];
            offsets.push(end + item.width / 2.0);
            let mut block = (wish - end - item.width / 2.0, 1);
            end += item.width + item.extra + GAP;
            while let Some(before) =
                blocks.pop_if(|before| before.0 / before.1 as f64 > block.0 / block.1 as f64)
            {
                block = (before.0 + block.0, before.1 + block.1);
            }
            blocks.push(block);
        }
        let shifts =
            blocks.into_iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count));
        for ((&(_, at), offset), shift) in wishes.iter().zip(offsets).zip(shifts) {
            self.items[at].x = offset + shift;
        }
    }
}
