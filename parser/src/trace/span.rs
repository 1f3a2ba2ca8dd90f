//! The indices that a vector is declared with.

use super::text::trim;

/// The indices of a value's leftmost and rightmost digit, as in Verilog's `[7:0]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub left: i64,
    pub right: i64,
}

impl Span {
    /// The bits of a number of this width.
    pub fn of_width(width: u64) -> Self {
        Self { left: width.max(1) as i64 - 1, right: 0 }
    }

    /// Splits `data[7:0]`, `data<7:0>`, `data{0..7}` or `gain [2:-3]`. With `..` the least index is the
    /// rightmost, whichever comes first.
    pub fn split(name: &str) -> Option<(&str, Self)> {
        let (stem, inner) = bracketed(name)?;
        let number = |text: &str| trim(text).parse::<i32>().ok().map(i64::from);
        let (left, right) = match inner.split_once("..") {
            Some((a, b)) => (number(a)?.max(number(b)?), number(a)?.min(number(b)?)),
            None => inner.split_once(':').and_then(|(a, b)| number(a).zip(number(b)))?,
        };
        Some((stem, Self { left, right }))
    }

    /// Splits `data[3]` or `gain[-1]`.
    pub fn split_bit(name: &str) -> Option<(&str, Self)> {
        let (stem, inner) = bracketed(name).filter(|_| name.ends_with(']'))?;
        let index = trim(inner).parse::<i32>().ok()?.into();
        Some((stem, Self { left: index, right: index }))
    }

    pub fn width(self) -> u64 {
        self.left.abs_diff(self.right) + 1
    }

    /// Where the bit with this index is in a value, counted from the right.
    pub fn place(self, index: i64) -> Option<u64> {
        let within = (self.left.min(self.right)..=self.left.max(self.right)).contains(&index);
        within.then(|| index.abs_diff(self.right))
    }

    /// The indices, from the right.
    pub fn indices(self) -> impl Iterator<Item = i64> {
        (0..self.width() as i64).map(move |place| self.right + place * (self.left - self.right).signum())
    }

    /// The least span that holds both.
    pub fn union(self, other: Self) -> Self {
        let ends = [self.left, self.right, other.left, other.right];
        let (low, high) =
            ends.iter().fold((i64::MAX, i64::MIN), |(low, high), &end| (low.min(end), high.max(end)));
        let rises = self.left < self.right || other.left < other.right;
        if rises { Self { left: low, right: high } } else { Self { left: high, right: low } }
    }
}

fn bracketed(name: &str) -> Option<(&str, &str)> {
    let (open, close) =
        [('[', ']'), ('<', '>'), ('{', '}')].into_iter().find(|pair| name.ends_with(pair.1))?;
    let (stem, inner) = name.strip_suffix(close)?.rsplit_once(open)?;
    Some((trim(stem), inner)).filter(|(stem, _)| !stem.is_empty())
}
