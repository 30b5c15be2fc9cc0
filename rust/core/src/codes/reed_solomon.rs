//! Reed-Solomon codes: any two codewords of dimension d share at most d − 1 symbols.

use super::{LinearCode, MAX_CELLS, MAX_DIMENSION, radices, root};
use crate::codec::{Reader, Writer};
use crate::field::small::{Galois, orders_from};
use crate::runtime::memory;
use crate::{Result, ensure};

/// The longest code. At this length it has 2³² tests.
const MAX_LENGTH: u32 = 1 << 16;

/// The parameters of a Reed-Solomon code for `n` items.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReedSolomon {
    /// The number of items.
    pub n: u128,
    /// The order q of the field.
    pub order: u32,
    /// The digits of an item.
    pub dimension: u32,
    /// The symbols in a codeword.
    pub length: u32,
    /// If false, the code is systematic and shortened: the digits are about n^(1/d) each, and need
    /// only that many tests. It is also extended, to length q + 1, or q + 2 for d = 3 and even q.
    /// If true, it is the values of a polynomial, and no pool has more than ⌈n/q⌉ items.
    pub even: bool,
}

impl ReedSolomon {
    /// The shortened code over the smallest field that has one.
    pub fn shortened(n: u128, dimension: u32, length: u64) -> Option<Self> {
        Self::smallest(n, dimension, length, false, 2)
    }

    /// The code over the smallest field whose pools have at most `pool` items.
    pub fn even(n: u128, dimension: u32, length: u64, pool: u128) -> Option<Self> {
        Self::smallest(n, dimension, length, true, n.div_ceil(pool))
    }

    fn smallest(n: u128, dimension: u32, length: u64, even: bool, least: u128) -> Option<Self> {
        let length = u32::try_from(length).ok().filter(|&length| length <= MAX_LENGTH)?;
        let mut least = least.max(root(n, dimension));
        if dimension != 1 {
            // No code of several digits is longer than q + 2.
            least = least.max(u128::from(length).saturating_sub(2));
        }
        if least.saturating_mul(length.saturating_sub(dimension).into()) > MAX_CELLS {
            return None;
        }
        let mut codes =
            orders_from(least).take(3).map(|order| Self { n, order, dimension, length, even });
        codes.find(|code| code.exists() && code.tests() <= MAX_CELLS)
    }

    /// Whether these are the parameters of a code, if `order` is that of a field.
    fn exists(self) -> bool {
        let Self { n, order, dimension, length, even } = self;
        let longest = match dimension {
            1 => MAX_LENGTH,
            _ if even => order,
            _ if self.is_hyperoval() => order.saturating_add(2),
            _ => order.saturating_add(1),
        };
        let holds = |digits| u128::from(order).checked_pow(digits).is_none_or(|words| words >= n);
        (1..=MAX_DIMENSION as u32).contains(&dimension)
            && (dimension..=longest.min(MAX_LENGTH)).contains(&length)
            && holds(dimension)
            && (dimension == 1 || !holds(dimension - 1))
    }

    fn is_hyperoval(self) -> bool {
        self.dimension == 3 && self.order.is_multiple_of(2)
    }

    /// The positions that are digits.
    fn shown(self) -> usize {
        if self.even { 1 } else { self.dimension as usize }
    }

    /// The base of each digit, lowest first.
    fn radices(self) -> Vec<u32> {
        if !self.even {
            return radices(self.n, self.dimension);
        }
        let lower = self.dimension - 1;
        let top = self.n.div_ceil(u128::from(self.order).pow(lower)) as u32;
        std::iter::repeat_n(self.order, lower as usize).chain([top]).collect()
    }

    /// The number of tests.
    pub fn tests(self) -> u128 {
        let digits: u128 = self.radices()[..self.shown()].iter().map(|&r| u128::from(r)).sum();
        let symbols = if self.dimension == 1 { self.n } else { self.order.into() };
        digits + symbols * (u128::from(self.length) - self.shown() as u128)
    }

    /// The most items in a test. It is that of a digit: elsewhere, items that differ in their lowest
    /// digit only have different symbols.
    pub fn largest_pool(self) -> u128 {
        let mut run = 1;
        let zeros = self.radices().into_iter().take(self.shown()).map(|radix| {
            let cycle = run * u128::from(radix);
            let zeros = self.n / cycle * run + (self.n % cycle).min(run);
            run = cycle;
            zeros
        });
        zeros.max().unwrap_or(self.n)
    }

    /// Makes the code.
    pub fn build(self) -> Result<LinearCode> {
        let field = Galois::new(self.order)?;
        ensure!(self.exists(), Invalid, "there is no Reed-Solomon code with these parameters");
        let dimension = self.dimension;
        let count = self.length - self.shown() as u32;
        let coefficient = |parity: u32, digit: u32| match parity {
            _ if self.even || self.is_hyperoval() => field.pow(parity + 1, digit),
            // A Cauchy matrix and a row of ones: every square submatrix is invertible.
            1.. if dimension > 1 => {
                field.inverse(field.add(digit, field.neg(dimension + parity - 1)))
            }
            _ => 1,
        };
        let mut parities = memory::with_capacity((count * dimension) as usize, "the code")?;
        parities.extend((0..count * dimension).map(|i| coefficient(i / dimension, i % dimension)));
        LinearCode::new(self.n, field, self.radices(), self.shown(), &parities)
    }

    /// Writes the order, the dimension and the length as `u32`, then `even` as a `u8`.
    pub fn write(self, out: &mut Writer) {
        out.numbers(&[self.order, self.dimension, self.length]);
        out.put(u8::from(self.even));
    }

    /// Reads the parameters of a code for `n` items.
    pub fn read(n: u128, from: &mut Reader<'_>) -> Result<Self> {
        let order = from.get()?;
        let dimension = from.get()?;
        let length = from.get()?;
        let code = Self { n, order, dimension, length, even: from.flag()? };
        ensure!(code.exists(), Invalid, "there is no such Reed-Solomon code");
        Ok(code)
    }
}
