//! A Reed-Solomon code over a prime field, encoded for many keys at once.
//!
//! The digits of a key are the coefficients of a polynomial, and its symbol at position r is the
//! value at r. No generator matrix is kept, so the code may be as long as the field.

use crate::dispatch;
use crate::field::small::Prime;

/// The polynomials of `dimension` coefficients modulo a prime.
#[derive(Debug, Clone, Copy)]
pub struct Evaluation {
    prime: Prime,
    dimension: u32,
}

impl Evaluation {
    /// The code, if its words can tell apart all keys of `bits` bits and a sum of `dimension`
    /// products fits in 32 bits.
    pub fn new(prime: Prime, dimension: u32, bits: u32) -> Option<Self> {
        let order = u128::from(prime.get());
        let fits = (2..=64).contains(&dimension) && u128::from(dimension) * order * order < 1 << 32;
        (fits && order.saturating_pow(dimension) >= 1 << bits).then_some(Self { prime, dimension })
    }

    /// The number of symbols.
    pub fn order(self) -> u32 {
        self.prime.get()
    }

    /// The digits of a key.
    pub fn dimension(self) -> u32 {
        self.dimension
    }

    /// Each digit of each key, the lowest digit first.
    pub fn digits_of(self, keys: &[u64]) -> Vec<Vec<u32>> {
        let order = u64::from(self.order());
        let mut rest = keys.to_vec();
        let pop = |key: &mut u64| {
            let digit = *key % order;
            *key /= order;
            digit as u32
        };
        (0..self.dimension).map(|_| rest.iter_mut().map(pop).collect()).collect()
    }

    /// Each key's symbol at `position`, from its `digits`.
    pub fn symbols(self, digits: &[Vec<u32>], position: u32, symbols: &mut Vec<u32>) {
        symbols.clone_from(&digits[0]);
        let sums = &mut symbols[..];
        let mut power = 1;
        // Summing powers, and not Horner's rule, leaves one reduction for each key.
        dispatch!(_simd => {
            for digit in &digits[1..] {
                power = self.prime.reduce_narrow(power * position);
                for (sum, &digit) in sums.iter_mut().zip(digit) {
                    *sum += digit * power;
                }
            }
            for sum in sums {
                *sum = self.prime.reduce_narrow(*sum);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Random;
    use crate::simd::on_each_backend;

    #[test]
    fn symbols_are_the_values_of_the_polynomial() {
        on_each_backend(|| {
            for (q, dimension, bits) in [(17, 8, 32), (61, 11, 64), (1201, 7, 64), (29_303, 5, 64)]
            {
                let code = Evaluation::new(Prime::new(q).unwrap(), dimension, bits).unwrap();
                let mut random = Random::new(q.into(), "code");
                let keys = (0..40).map(|_| random.word()).chain([0, u64::MAX]);
                let keys: Vec<u64> = keys.map(|key| key >> (64 - bits)).collect();
                let digits = code.digits_of(&keys);
                let mut symbols = vec![];
                let base = u128::from(q);
                for position in [0, 1, q / 2, q - 1] {
                    code.symbols(&digits, position, &mut symbols);
                    for (&key, &symbol) in keys.iter().zip(&symbols) {
                        let digits = (0..dimension).map(|j| u128::from(key) / base.pow(j) % base);
                        let horner = |sum, digit| (sum * u128::from(position) + digit) % base;
                        assert_eq!(digits.rfold(0, horner), symbol.into());
                    }
                }
            }
        });
    }
}
