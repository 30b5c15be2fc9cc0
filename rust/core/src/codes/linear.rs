//! Any linear code over a small field, given by its generator matrix.
//!
//! Its cells are called tests, as in the designs of Kautz and Singleton (1964).

use super::MAX_CELLS;
use crate::field::small::Galois;
use crate::runtime::memory;
use crate::{Result, bounds, ensure};

/// The most digits of an item.
pub const MAX_DIMENSION: usize = 64;

/// The least r with r^`degree` ≥ `n`.
pub fn root(n: u128, degree: u32) -> u128 {
    let is_enough = |r: u64| u128::from(r).checked_pow(degree).is_none_or(|power| power >= n);
    let high = 1u128 << n.next_power_of_two().ilog2().div_ceil(degree);
    bounds::least(1, high.try_into().unwrap_or(u64::MAX), is_enough).map_or(n, u128::from)
}

/// Bases for `dimension` digits that can write `n` items, with the least sum.
pub fn radices(n: u128, dimension: u32) -> Vec<u32> {
    let mut left = n;
    let radix = |digits| {
        let radix = root(left, digits);
        left = left.div_ceil(radix);
        radix as u32
    };
    (1..=dimension).rev().map(radix).collect()
}

/// A linear code, restricted to the messages that stand for items.
#[derive(Debug, Clone)]
pub struct LinearCode {
    n: u128,
    field: Galois,
    /// None is above the order of the field.
    radices: Vec<u32>,
    /// For each position, a coefficient for each digit.
    generator: Vec<u32>,
    /// The first test of each position, and then the number of tests.
    starts: Vec<u32>,
}

impl LinearCode {
    /// A code whose first `shown` positions are the digits themselves, and so have a test for each
    /// value of that digit only. The rest have the coefficients in `parities`.
    pub fn new(
        n: u128,
        field: Galois,
        radices: Vec<u32>,
        shown: usize,
        parities: &[u32],
    ) -> Result<Self> {
        let dimension = radices.len();
        let mut generator = memory::filled(shown * dimension, 0, "the code")?;
        (0..shown).for_each(|digit| generator[digit * dimension + digit] = 1);
        generator.extend_from_slice(parities);
        let mut starts = vec![0u32];
        for position in 0..generator.len() / dimension {
            // With one digit every coefficient is 1.
            let is_digit = position < shown || dimension == 1;
            let symbols = if is_digit { radices[position % dimension] } else { field.order() };
            let end = u128::from(starts[position]) + u128::from(symbols);
            ensure!(end <= MAX_CELLS, Invalid, "this design would pass {MAX_CELLS} tests");
            starts.push(end as u32);
        }
        Ok(Self { n, field, radices, generator, starts })
    }

    /// The field of its symbols.
    pub fn field(&self) -> &Galois {
        &self.field
    }

    /// The base of each digit, lowest first.
    pub fn radices(&self) -> &[u32] {
        &self.radices
    }

    /// The number of symbols.
    pub fn order(&self) -> u32 {
        self.field.order()
    }

    /// The digits of an item.
    pub fn dimension(&self) -> usize {
        self.radices.len()
    }

    /// The symbols in a codeword: the tests that hold each item.
    pub fn length(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of tests.
    pub fn tests(&self) -> usize {
        self.starts[self.length()] as usize
    }

    /// The tests of one position, a symbol each.
    pub fn band(&self, position: usize) -> std::ops::Range<usize> {
        self.starts[position] as usize..self.starts[position + 1] as usize
    }

    /// Its numbers, by name.
    pub fn parameters(&self) -> Vec<(&'static str, u64)> {
        let dimension = self.dimension() as u64;
        let length = self.length() as u64;
        vec![("field", self.order().into()), ("dimension", dimension), ("length", length)]
    }

    /// What each digit is multiplied by at `position`.
    pub fn coefficients(&self, position: usize) -> &[u32] {
        &self.generator[position * self.dimension()..][..self.dimension()]
    }

    /// Writes the digits of `item`, lowest first.
    #[inline]
    pub fn split(&self, mut item: u64, digits: &mut [u32]) {
        for (digit, &radix) in digits.iter_mut().zip(&self.radices) {
            *digit = (item % u64::from(radix)) as u32;
            item /= u64::from(radix);
        }
    }

    /// The item that has these digits, if there is one.
    pub fn join(&self, digits: &[u32]) -> Option<u64> {
        let mut places = digits.iter().zip(&self.radices).rev();
        let item = places.try_fold(0u64, |item, (&digit, &radix)| {
            item.checked_mul(radix.into())?.checked_add(digit.into()).filter(|_| digit < radix)
        })?;
        (u128::from(item) < self.n).then_some(item)
    }

    /// The test at `position` of the item that has these digits.
    #[inline]
    pub fn test(&self, position: usize, digits: &[u32]) -> u32 {
        self.starts[position] + self.field.dot(self.coefficients(position), digits)
    }

    /// Writes the [`Self::length`] tests of each of `items`, one item after another.
    pub fn encode(&self, items: &[u64], tests: &mut [u32]) {
        let mut digits = vec![0; self.dimension()];
        for (&item, column) in items.iter().zip(tests.chunks_exact_mut(self.length())) {
            self.split(item, &mut digits);
            (0..).zip(column).for_each(|(position, test)| *test = self.test(position, &digits));
        }
    }
}
