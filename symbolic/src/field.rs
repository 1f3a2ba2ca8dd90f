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
    pub fn dot(weights: &[Self], values: impl Iterator<Item = Self>) -> Self {
        let fold = |wide: u128| (wide & u128::from(PRIME)) + (wide >> 61);
        let mut sum = 0;
        for (weight, value) in weights.iter().zip(values) {
            sum += u128::from(weight.0) * u128::from(value.0);
            if sum >> 127 != 0 {
                sum = fold(sum);
            }
        }
        Self::reduced(fold(fold(sum)) as u64)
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
