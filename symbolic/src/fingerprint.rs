//! Arithmetic modulo a prime, for fingerprints of Boolean functions.
//!
//! A Boolean function has exactly one multilinear polynomial. Its value at a fixed random point
//! depends on the function alone, and not on the diagram or the variable order that holds it.

use std::ops::{Add, Mul, Sub};

const PRIME: u64 = (1 << 61) - 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Residue(pub u64);

impl Residue {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    /// A value that looks random, and is the same for the same seed.
    #[inline]
    pub fn scrambled(seed: u64) -> Self {
        let mut bits = seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self::reduced((bits ^ bits >> 31) >> 3)
    }

    /// The polynomial of "if the variable at `self` then `high` else `low`".
    #[inline]
    pub fn blend(self, low: Self, high: Self) -> Self {
        low + self * (high - low)
    }

    /// The sum of the products. Reducing is most of a product's cost, so it is put off.
    #[inline]
    pub fn dot(weights: &[Self], mut values: impl Iterator<Item = Self>) -> Self {
        let mut few = |weights: &[Self]| {
            let products = weights.iter().zip(&mut values).map(|(a, b)| u128::from(a.0) * u128::from(b.0));
            let sum: u128 = products.sum();
            let folded = (sum as u64 & PRIME) + (sum >> 61) as u64;
            Self::reduced((folded & PRIME) + (folded >> 61))
        };
        // Seven products still fold into one word.
        if weights.len() <= 7 { few(weights) } else { weights.chunks(7).map(few).fold(Self::ZERO, Add::add) }
    }

    /// The inverse, by Fermat's little theorem.
    pub fn inverse(self) -> Self {
        (0..61).rev().fold(Self::ONE, |power, bit| {
            if (PRIME - 2) >> bit & 1 == 1 { power * power * self } else { power * power }
        })
    }

    #[inline]
    fn reduced(below_twice_prime: u64) -> Self {
        Self(below_twice_prime.min(below_twice_prime.wrapping_sub(PRIME)))
    }
}

impl Add for Residue {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::reduced(self.0 + other.0)
    }
}

impl Sub for Residue {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::reduced(self.0 + PRIME - other.0)
    }
}

impl Mul for Residue {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let product = u128::from(self.0) * u128::from(other.0);
        Self::reduced((product as u64 & PRIME) + (product >> 61) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dot_product_of_the_largest_values_does_not_overflow() {
        for len in 0..30 {
            let values = vec![Residue(PRIME - 1); len];
            assert_eq!(Residue::dot(&values, values.iter().copied()), Residue(len as u64));
        }
    }
}
