//! The Reed-Solomon table that gives deterministic estimates (Cheraghchi and Nakos, Theorem 3.6,
//! after Nelson, Nguyen and Woodruff).
//!
//! The d digits of a key in a prime base q are the coefficients of a polynomial, and row r counts
//! the key in the bucket that is the polynomial's value at r. Two keys meet in at most d − 1 of the
//! m rows. So the least of a key's counters is over its count x by at most (T − x)(d − 1)/m, where T
//! is the total, and m = 2k(d − 1) makes that less than T/(2k).

use crate::codec::{Reader, Writer};
use crate::sketches::counters::MAX_COUNTERS;
use crate::sketches::table::map_words;
use crate::{Error, Result, dispatch, ensure};

/// The parameters.
#[derive(Debug, Clone, Copy)]
pub struct Code {
    /// q, the buckets of a row.
    pub prime: u32,
    digits: u32,
    /// m.
    pub rows: u32,
}

fn is_prime(n: u32) -> bool {
    n >= 2 && (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor))
}

impl Code {
    /// The smallest table for ids of `bits` bits.
    pub fn new(k: u64, bits: u32) -> Result<Self> {
        let with_digits = |digits: u32| {
            let rows = u32::try_from(2 * k * u64::from(digits - 1)).ok()?;
            let covers = |base: u64| u128::from(base).saturating_pow(digits) >= 1 << bits;
            let base = crate::bounds::least(rows.into(), u16::MAX.into(), covers)? as u32;
            let code = Self { prime: (base..).find(|&n| is_prime(n))?, digits, rows };
            code.is_sound(k, bits).then_some(code)
        };
        let best = (2..=bits).filter_map(with_digits).min_by_key(Self::counters);
        best.ok_or_else(|| {
            Error::Invalid(format!(
                "k = {k} is too large for guarantee='for-all', whose table grows as k² and has a \
                 limit of {} GiB: use guarantee='list'",
                MAX_COUNTERS >> 27
            ))
        })
    }

    fn counters(&self) -> u64 {
        u64::from(self.prime) * u64::from(self.rows)
    }

    /// Whether it keeps the promise, and a sum of `digits` products fits in 32 bits.
    fn is_sound(&self, k: u64, bits: u32) -> bool {
        let prime = u128::from(self.prime);
        (2..=64).contains(&self.digits)
            && u128::from(self.digits) * prime * prime < 1 << 32
            && is_prime(self.prime)
            && prime.saturating_pow(self.digits) >= 1 << bits
            && (2 * k * u64::from(self.digits - 1)..=self.prime.into()).contains(&self.rows.into())
            && self.counters() <= MAX_COUNTERS as u64
    }

    /// Each digit of each key, the lowest digit first.
    pub fn digits_of(&self, keys: &[u64]) -> Vec<Vec<u32>> {
        let (prime, mut rest) = (u64::from(self.prime), keys.to_vec());
        let next_digit = |_| {
            let mut digits = Vec::new();
            map_words(&mut digits, &rest, move |key| (key % prime) as u32);
            rest.iter_mut().for_each(|key| *key /= prime);
            digits
        };
        (0..self.digits).map(next_digit).collect()
    }

    /// Each key's bucket in one row.
    pub fn locate(&self, digits: &[Vec<u32>], row: u32, slots: &mut Vec<u32>) {
        let (prime, reciprocal) = (self.prime, u64::from(u32::MAX / self.prime));
        slots.clone_from(&digits[0]);
        let (slots, mut power) = (&mut slots[..], 1);
        dispatch!(_simd => {
            for digit in &digits[1..] {
                power = power * row % prime;
                for (sum, &digit) in slots.iter_mut().zip(digit) {
                    *sum += digit * power;
                }
            }
            for sum in slots {
                // Barrett's quotient is short by at most one.
                let rest = *sum - ((u64::from(*sum) * reciprocal) >> 32) as u32 * prime;
                *sum = rest.min(rest.wrapping_sub(prime));
            }
        });
    }

    /// The least count that is consistent with an upper bound.
    pub fn lower_bound(&self, upper: i64, total: i64) -> i64 {
        let (rows, shared) = (i128::from(self.rows), i128::from(self.digits - 1));
        let excess = (rows * i128::from(upper) - shared * i128::from(total)).max(0) as u128;
        excess.div_ceil((rows - shared) as u128).min(upper as u128) as i64
    }

    /// The prime, the digits and the rows (u32 each).
    pub fn write(&self, out: &mut Writer) {
        out.numbers(&[self.prime, self.digits, self.rows]);
    }

    /// Reads what [`Self::write`] wrote.
    pub fn read(from: &mut Reader<'_>, k: u64, bits: u32) -> Result<Self> {
        let code = Self { prime: from.get()?, digits: from.get()?, rows: from.get()? };
        ensure!(code.is_sound(k, bits), Invalid, "its Reed-Solomon code is too weak for its k");
        Ok(code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;
    use crate::simd::on_each_backend;

    #[test]
    fn buckets_are_the_values_of_the_polynomial() {
        on_each_backend(|| {
            for (k, bits) in [(1, 32), (3, 64), (100, 64), (2000, 64), (5000, 32)] {
                let (code, mut random) = (Code::new(k, bits).unwrap(), Random::new(k, "code"));
                let keys = (0..40).map(|_| random.word()).chain([0, u64::MAX]);
                let keys: Vec<u64> = keys.map(|key| key >> (64 - bits)).collect();
                let (digits, mut slots, q) = (code.digits_of(&keys), vec![], code.prime as u128);
                for row in [0, 1, code.rows / 2, code.rows - 1] {
                    code.locate(&digits, row, &mut slots);
                    for (&key, &slot) in keys.iter().zip(&slots) {
                        let digits = (0..code.digits).map(|j| u128::from(key) / q.pow(j) % q);
                        let value = digits.rfold(0, |sum, digit| (sum * row as u128 + digit) % q);
                        assert_eq!(value, slot.into());
                    }
                }
            }
        });
    }

    #[test]
    fn no_two_keys_meet_in_more_than_one_row_in_2k() {
        let code = Code::new(2, 9).unwrap();
        let digits = code.digits_of(&(0..512).collect::<Vec<_>>());
        let mut rows = vec![Vec::new(); code.rows as usize];
        (0..).zip(&mut rows).for_each(|(row, slots)| code.locate(&digits, row, slots));
        for (a, b) in (0..512).flat_map(|a| (0..a).map(move |b| (a, b))) {
            assert!(4 * rows.iter().filter(|slots| slots[a] == slots[b]).count() <= rows.len());
        }
    }
}
