//! The Reed-Solomon table that gives deterministic estimates (Cheraghchi and Nakos, Theorem 3.6,
//! after Nelson, Nguyen and Woodruff).
//!
//! The d digits of a key in a prime base q are the coefficients of a polynomial, and row r counts
//! the key in the bucket that is the polynomial's value at r. Two keys meet in at most d − 1 of the
//! m rows. So the least of a key's counters is over its count x by at most (T − x)(d − 1)/m, where T
//! is the total, and m = 2k(d − 1) makes that less than T/(2k).

use crate::bounds::least;
use crate::codec::{Reader, Writer};
use crate::codes::Evaluation;
use crate::field::small::Prime;
use crate::sketches::engine::counters::MAX_COUNTERS;
use crate::{Error, Result};

/// A table of m rows, each with a bucket for each symbol of the code.
#[derive(Debug, Clone, Copy)]
pub struct Code {
    /// q and d.
    pub words: Evaluation,
    /// m.
    pub rows: u32,
}

impl Code {
    /// The smallest table for ids of `bits` bits.
    pub fn new(k: u64, bits: u32) -> Result<Self> {
        let with_digits = |digits: u32| {
            let rows = u32::try_from(2 * k * u64::from(digits - 1)).ok()?;
            let covers = |base: u64| u128::from(base).saturating_pow(digits) >= 1 << bits;
            let base = least(rows.into(), u16::MAX.into(), covers)? as u32;
            Self::sound((base..).find_map(Prime::new)?, digits, rows, k, bits)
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

    /// The table with these parameters, if it keeps the promise.
    fn sound(prime: Prime, digits: u32, rows: u32, k: u64, bits: u32) -> Option<Self> {
        let code = Self { words: Evaluation::new(prime, digits, bits)?, rows };
        let enough = 2 * k * u64::from(digits - 1)..=prime.get().into();
        (enough.contains(&rows.into()) && code.counters() <= MAX_COUNTERS as u64).then_some(code)
    }

    fn counters(&self) -> u64 {
        u64::from(self.words.order()) * u64::from(self.rows)
    }

    /// The least count that is consistent with an upper bound.
    pub fn lower_bound(&self, upper: i64, total: i64) -> i64 {
        let (rows, shared) = (i128::from(self.rows), i128::from(self.words.dimension() - 1));
        let excess = (rows * i128::from(upper) - shared * i128::from(total)).max(0) as u128;
        excess.div_ceil((rows - shared) as u128).min(upper as u128) as i64
    }

    /// The prime, the digits and the rows (u32 each).
    pub fn write(&self, out: &mut Writer) {
        out.numbers(&[self.words.order(), self.words.dimension(), self.rows]);
    }

    /// Reads what [`Self::write`] wrote.
    pub fn read(from: &mut Reader<'_>, k: u64, bits: u32) -> Result<Self> {
        let (prime, digits, rows) = (Prime::new(from.get()?), from.get()?, from.get()?);
        let code = prime.and_then(|prime| Self::sound(prime, digits, rows, k, bits));
        code.ok_or_else(|| Error::Invalid("its Reed-Solomon code is too weak for its k".into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_keys_meet_in_more_than_one_row_in_2k() {
        let code = Code::new(2, 9).unwrap();
        let digits = code.words.digits_of(&(0..512).collect::<Vec<_>>());
        let mut rows = vec![Vec::new(); code.rows as usize];
        (0..).zip(&mut rows).for_each(|(row, slots)| code.words.symbols(&digits, row, slots));
        for (a, b) in (0..512).flat_map(|a| (0..a).map(move |b| (a, b))) {
            assert!(4 * rows.iter().filter(|slots| slots[a] == slots[b]).count() <= rows.len());
        }
    }
}
