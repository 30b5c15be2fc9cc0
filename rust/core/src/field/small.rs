//! Small finite fields of any characteristic, for codes and geometries.
//!
//! An element of GF(pᵐ) is a polynomial over GF(p), written as the number with those digits in base
//! p. The modulus is the first one, in that order, for which x generates the field. Pools depend on
//! this choice, so it may not change.

use crate::runtime::reduce;
use crate::{Error, Result};

/// The largest field. Sums of 64 products then fit in a word.
pub const MAX_ORDER: u32 = 1 << 28;

/// The largest field that is not prime. Above it the next prime is under 1% away.
const MAX_EXTENSION: u32 = 1 << 12;

/// Reduction modulo a prime by Barrett's method, which multiplies where `%` would divide.
#[derive(Debug, Clone, Copy)]
pub struct Prime {
    value: u32,
    /// ⌊2⁶⁴ / `value`⌋, or one less.
    reciprocal: u64,
}

impl Prime {
    /// `value`, if it is a prime of at most [`MAX_ORDER`].
    pub fn new(value: u32) -> Option<Self> {
        characteristic(value).filter(|prime| prime.value == value)
    }

    /// The prime itself.
    #[inline(always)]
    pub fn get(self) -> u32 {
        self.value
    }

    /// `value` modulo the prime.
    #[inline(always)]
    pub fn reduce(self, value: u64) -> u32 {
        let quotient = reduce(value, self.reciprocal);
        self.settle((value - quotient * u64::from(self.value)) as u32)
    }

    /// As [`Self::reduce`], in 32-bit products, which vectorise.
    #[inline(always)]
    pub fn reduce_narrow(self, value: u32) -> u32 {
        let quotient = (u64::from(value) * (self.reciprocal >> 32)) >> 32;
        self.settle(value - quotient as u32 * self.value)
    }

    /// Reduces a value below twice the prime, which is what Barrett's quotient leaves. If the
    /// subtraction wraps, the minimum discards it, so there is no branch.
    #[inline(always)]
    fn settle(self, value: u32) -> u32 {
        value.min(value.wrapping_sub(self.value))
    }
}

/// GF(q).
#[derive(Debug, Clone)]
pub struct Galois {
    order: u32,
    prime: Prime,
    /// The powers of x, twice over. Empty in a prime field, as is `log`.
    exp: Vec<u32>,
    log: Vec<u32>,
}

/// The characteristic of GF(`order`), if there is such a field here.
fn characteristic(order: u32) -> Option<Prime> {
    if !(2..=MAX_ORDER).contains(&order) {
        return None;
    }
    let prime = (2..=order.isqrt()).find(|&p| order.is_multiple_of(p)).unwrap_or(order);
    let is_power = order <= MAX_EXTENSION && prime.pow(order.ilog(prime)) == order;
    (prime == order || is_power)
        .then(|| Prime { value: prime, reciprocal: u64::MAX / u64::from(prime) })
}

/// The orders of the fields with at least `least` elements, smallest first.
pub fn orders_from(least: u128) -> impl Iterator<Item = u32> {
    let least = u32::try_from(least).unwrap_or(u32::MAX);
    (least..=MAX_ORDER).filter(|&order| characteristic(order).is_some())
}

/// The powers of x in the ring where xᵐ = `rest`, if they are all its nonzero elements.
fn powers_of_x(prime: u32, order: u32, rest: u32) -> Option<Vec<u32>> {
    let mut powers = Vec::new();
    let mut power = 1;
    for _ in 1..order {
        powers.push(power);
        let carry = power * prime / order;
        let shifted = power * prime % order;
        let places = (0..order.ilog(prime)).map(|place| prime.pow(place));
        // The digit that was shifted out comes back as that multiple of `rest`, digit by digit.
        let digit_at = |at: u32| (shifted / at + carry * (rest / at)) % prime;
        power = places.map(|at| digit_at(at) * at).sum();
        if power == 1 {
            break;
        }
    }
    (power == 1 && powers.len() as u32 == order - 1).then_some(powers)
}

impl Galois {
    /// The field with `order` elements.
    pub fn new(order: u32) -> Result<Self> {
        let prime = characteristic(order).ok_or_else(|| {
            Error::Invalid(format!("{order} is not the order of a field that designs can use"))
        })?;
        let mut exp = Vec::new();
        let mut log = Vec::new();
        if prime.value < order {
            let found = (1..order).find_map(|rest| powers_of_x(prime.value, order, rest));
            let powers = found.expect("every finite field has a primitive polynomial");
            log.resize(order as usize, 0);
            (0..).zip(&powers).for_each(|(exponent, &power)| log[power as usize] = exponent);
            exp = powers.repeat(2);
        }
        Ok(Self { order, prime, exp, log })
    }

    /// The number of elements.
    pub fn order(&self) -> u32 {
        self.order
    }

    /// `a + b`.
    #[inline]
    pub fn add(&self, a: u32, b: u32) -> u32 {
        if self.prime.value == 2 {
            a ^ b
        } else if self.exp.is_empty() {
            self.prime.settle(a + b)
        } else if a == 0 {
            b
        } else {
            // a · (b/a + 1), and adding 1 changes the lowest digit only.
            let ratio = self.mul(b, self.inverse(a));
            let wraps = self.prime.reduce(ratio.into()) == self.prime.value - 1;
            let carry = if wraps { self.prime.value } else { 0 };
            self.mul(a, ratio + 1 - carry)
        }
    }

    /// `-a`.
    pub fn neg(&self, a: u32) -> u32 {
        self.mul(a, self.prime.value - 1)
    }

    /// `a · b`.
    #[inline]
    pub fn mul(&self, a: u32, b: u32) -> u32 {
        if self.exp.is_empty() {
            self.prime.reduce(u64::from(a) * u64::from(b))
        } else if a == 0 || b == 0 {
            0
        } else {
            self.exp[(self.log[a as usize] + self.log[b as usize]) as usize]
        }
    }

    /// `base` to the power `exponent`.
    pub fn pow(&self, base: u32, exponent: u32) -> u32 {
        (0..u32::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if (exponent >> bit) & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    /// `1 / a`, for `a` other than 0.
    #[inline]
    pub fn inverse(&self, a: u32) -> u32 {
        match self.log.get(a as usize) {
            Some(log) => self.exp[(self.order - 1 - log) as usize],
            None => self.pow(a, self.order - 2),
        }
    }

    /// The inner product of two vectors of up to 64 elements.
    #[inline]
    pub fn dot(&self, a: &[u32], b: &[u32]) -> u32 {
        let pairs = a.iter().zip(b);
        if self.exp.is_empty() {
            self.prime.reduce(pairs.map(|(&a, &b)| u64::from(a) * u64::from(b)).sum())
        } else {
            pairs.fold(0, |sum, (&a, &b)| self.add(sum, self.mul(a, b)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_fields_obey_the_axioms() {
        let orders: Vec<u32> = orders_from(0).take(18).collect();
        assert_eq!(orders, [2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 17, 19, 23, 25, 27, 29, 31, 32]);
        for q in orders {
            let f = Galois::new(q).unwrap();
            for (a, b, c) in (0..q * q * q).map(|i| (i % q, i / q % q, i / q / q)) {
                assert_eq!(f.mul(a, f.add(b, c)), f.dot(&[a, a], &[b, c]));
                assert_eq!(f.add(a, f.add(b, c)), f.add(f.add(b, a), c));
                assert_eq!(f.mul(a, f.mul(b, c)), f.mul(f.mul(b, a), c));
                assert_eq!(f.add(a, f.neg(a)), 0);
                assert!(a == 0 || f.mul(a, f.inverse(a)) == 1);
            }
        }
    }

    #[test]
    fn both_reductions_give_the_remainder() {
        for prime in (0..70_000).chain(MAX_ORDER - 99..=MAX_ORDER).filter_map(Prime::new) {
            let p = prime.get();
            for value in [0, p - 1, p, u32::MAX / p * p - 1, u32::MAX / p * p, u32::MAX] {
                let wide = u64::MAX - u64::from(value);
                assert_eq!(prime.reduce_narrow(value), value % p);
                assert_eq!(u64::from(prime.reduce(wide)), wide % u64::from(p));
            }
        }
    }

    #[test]
    fn large_fields_invert() {
        for q in [2187, 3125, 4096, orders_from(u128::from(MAX_ORDER) - 99).next().unwrap()] {
            let f = Galois::new(q).unwrap();
            assert!((q - 2000..q).all(|a| f.mul(a, f.inverse(a)) == 1));
        }
    }
}
