//! Arithmetic on words of gates, least significant bit first. Two operands have one width.

use crate::aig::{Aig, Lit};

/// Cuts a word, or extends it by zeros or by its sign.
pub(super) fn resized(word: &[Lit], width: usize, signed: bool) -> Vec<Lit> {
    let mut word = word.to_vec();
    word.resize(width, sign(&word, signed));
    word
}

pub(super) fn sign(word: &[Lit], signed: bool) -> Lit {
    word.last().copied().filter(|_| signed).unwrap_or(Lit::FALSE)
}

pub(super) fn inverted(word: &[Lit]) -> Vec<Lit> {
    word.iter().map(|&bit| !bit).collect()
}

pub(super) fn select(aig: &mut Aig, test: Lit, then: &[Lit], otherwise: &[Lit]) -> Vec<Lit> {
    then.iter().zip(otherwise).map(|(&a, &b)| aig.ite(test, a, b)).collect()
}

pub(super) fn equal(aig: &mut Aig, a: &[Lit], b: &[Lit]) -> Lit {
    let bits: Vec<Lit> = a.iter().zip(b).map(|(&a, &b)| aig.iff(a, b)).collect();
    aig.all(bits)
}

/// The sum and its carry.
pub(super) fn add(aig: &mut Aig, a: &[Lit], b: &[Lit], mut carry: Lit) -> (Vec<Lit>, Lit) {
    let digit = |(&a, &b): (&Lit, &Lit)| {
        let same = aig.iff(a, b);
        let sum = aig.iff(same, carry);
        let (made, passed) = (aig.and(a, b), aig.and(!same, carry));
        carry = aig.or(made, passed);
        sum
    };
    (a.iter().zip(b).map(digit).collect(), carry)
}

pub(super) fn negated_if(aig: &mut Aig, word: &[Lit], negate: Lit) -> Vec<Lit> {
    let flipped: Vec<Lit> = word.iter().map(|&bit| aig.iff(bit, !negate)).collect();
    add(aig, &flipped, &vec![Lit::FALSE; word.len()], negate).0
}

pub(super) fn less(aig: &mut Aig, a: &[Lit], b: &[Lit], signed: bool) -> Lit {
    a.iter().zip(b).enumerate().fold(Lit::FALSE, |below, (place, (&a_bit, &b_bit))| {
        let same = aig.iff(a_bit, b_bit);
        aig.ite(same, below, if signed && place + 1 == a.len() { a_bit } else { b_bit })
    })
}

pub(super) fn multiply(aig: &mut Aig, a: &[Lit], b: &[Lit]) -> Vec<Lit> {
    let mut product = vec![Lit::FALSE; a.len()];
    for (place, &digit) in b.iter().enumerate() {
        let row: Vec<Lit> = a[..a.len() - place].iter().map(|&bit| aig.and(bit, digit)).collect();
        let (sum, _) = add(aig, &product[place..], &row, Lit::FALSE);
        product[place..].copy_from_slice(&sum);
    }
    product
}

/// The quotient, rounded towards zero, and the remainder. Meaningless if `b` is 0.
pub(super) fn divide(aig: &mut Aig, a: &[Lit], b: &[Lit], signed: bool) -> [Vec<Lit>; 2] {
    let (a_sign, b_sign) = (sign(a, signed), sign(b, signed));
    let (a, b) = (negated_if(aig, a, a_sign), negated_if(aig, b, b_sign));
    let minus_b = inverted(&resized(&b, b.len() + 1, false));
    let (mut quotient, mut rest) = (a.clone(), vec![Lit::FALSE; a.len()]);
    for place in (0..a.len()).rev() {
        rest.insert(0, a[place]);
        let (difference, fits) = add(aig, &rest, &minus_b, Lit::TRUE);
        (quotient[place], rest) = (fits, select(aig, fits, &difference[..a.len()], &rest));
    }
    let opposite = !aig.iff(a_sign, b_sign);
    [negated_if(aig, &quotient, opposite), negated_if(aig, &rest, a_sign)]
}

/// `base` to a power that is not negative.
pub(super) fn power(aig: &mut Aig, base: &[Lit], exponent: &[Lit]) -> Vec<Lit> {
    let mut result = resized(&[Lit::TRUE], base.len(), false);
    for &digit in exponent.iter().rev() {
        let square = multiply(aig, &result, &result);
        let more = if digit == Lit::FALSE { square.clone() } else { multiply(aig, &square, base) };
        result = select(aig, digit, &more, &square);
    }
    result
}

/// Moves the bits towards the least significant end.
pub(super) fn shift_right(aig: &mut Aig, word: &[Lit], amount: &[Lit], fill: Lit) -> Vec<Lit> {
    let stages = (word.len().next_power_of_two().ilog2() as usize).min(amount.len());
    let mut word = word.to_vec();
    for (stage, &digit) in amount[..stages].iter().enumerate().rev() {
        let moved: Vec<Lit> =
            (0..word.len()).map(|place| word.get(place + (1 << stage)).copied().unwrap_or(fill)).collect();
        word = select(aig, digit, &moved, &word);
    }
    let too_far = aig.any(amount[stages..].iter().copied());
    select(aig, too_far, &vec![fill; word.len()], &word)
}

pub(super) fn shift_left(aig: &mut Aig, word: &[Lit], amount: &[Lit]) -> Vec<Lit> {
    let reversed: Vec<Lit> = word.iter().rev().copied().collect();
    shift_right(aig, &reversed, amount, Lit::FALSE).into_iter().rev().collect()
}

/// Shifts right, or left if the amount is signed and negative.
pub(super) fn shift(aig: &mut Aig, word: &[Lit], amount: &[Lit], signed: bool) -> Vec<Lit> {
    let (right, negative) = (shift_right(aig, word, amount, Lit::FALSE), sign(amount, signed));
    if negative == Lit::FALSE {
        return right;
    }
    let mut left = shift_left(aig, word, &inverted(amount));
    left.insert(0, Lit::FALSE);
    select(aig, negative, &left, &right)
}
