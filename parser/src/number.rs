//! Unsigned integers of any width, for the values of buses.

/// Decimal conversion is quadratic. This many digits are over 65,000 bits.
const MOST_DECIMAL_DIGITS: usize = 20_000;

/// Reads a decimal, `0x` or `0b` number into `words`, least significant first.
pub(crate) fn parse(text: &str, words: &mut Vec<u64>) -> bool {
    words.clear();
    match text.as_bytes() {
        [b'0', b'x' | b'X', digits @ ..] => power_of_two(digits, 4, words),
        [b'0', b'b' | b'B', digits @ ..] => power_of_two(digits, 1, words),
        digits => decimal(digits, words),
    }
}

fn power_of_two(digits: &[u8], bits: usize, words: &mut Vec<u64>) -> bool {
    for chunk in digits.rchunks(64 / bits) {
        let append =
            |word: u64, &digit| Some(word << bits | u64::from(char::from(digit).to_digit(1 << bits)?));
        let Some(word) = chunk.iter().try_fold(0, append) else { return false };
        words.push(word);
    }
    !digits.is_empty()
}

fn decimal(digits: &[u8], words: &mut Vec<u64>) -> bool {
    if digits.is_empty() || digits.len() > MOST_DECIMAL_DIGITS || !digits.iter().all(u8::is_ascii_digit) {
        return false;
    }
    for chunk in digits.chunks(19) {
        let mut carry = chunk.iter().fold(0, |value, digit| value * 10 + u64::from(digit - b'0'));
        for word in words.iter_mut() {
            let product = u128::from(*word) * 10_u128.pow(chunk.len() as u32) + u128::from(carry);
            (*word, carry) = (product as u64, (product >> 64) as u64);
        }
        if carry != 0 {
            words.push(carry);
        }
    }
    true
}

/// Reads digits without a prefix, in radix 2, 8, 10 or 16.
pub(crate) fn in_radix(text: &str, radix: u32, words: &mut Vec<u64>) -> bool {
    words.clear();
    match radix {
        10 => decimal(text.as_bytes(), words),
        8 => {
            let bits = text.chars().map(|digit| Some(format!("{:03b}", digit.to_digit(8)?)));
            bits.collect::<Option<String>>().is_some_and(|bits| power_of_two(bits.as_bytes(), 1, words))
        }
        _ => power_of_two(text.as_bytes(), radix.ilog2() as usize, words),
    }
}

/// Makes a number of at most `width` bits its negative, in two's complement. Says whether that fits.
pub(crate) fn negate(words: &mut Vec<u64>, width: u64) -> bool {
    /// No declaration makes a short cell cost more than this.
    const WIDEST: u64 = 1 << 16;
    if width > WIDEST {
        return false;
    }
    words.resize(width.div_ceil(64) as usize, 0);
    let mut carry = true;
    words.iter_mut().for_each(|word| (*word, carry) = (!*word).overflowing_add(carry.into()));
    let (last, sign) = (words.len() - 1, (width - 1) % 64);
    words[last] &= u64::MAX >> (63 - sign);
    carry || words[last] >> sign == 1
}
