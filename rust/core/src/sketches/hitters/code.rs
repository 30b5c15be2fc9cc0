//! The table that gives estimates for all inputs (Cheraghchi and Nakos, Theorem 3.6, after Nelson,
//! Nguyen and Woodruff).
//!
//! Each of its m rows counts a key in the bucket that is one symbol of the key's codeword. If two
//! keys meet in at most s rows, the least of a key's counters is over its count x by at most
//! (T − x) s/m, where T is the total. With m = 2ks that is less than T/(2k). The theorem has two codes.
//!
//! **Reed-Solomon**, in O(k² log²ₖ n) counters. The d digits of a key in a prime base q are the
//! coefficients of a polynomial, and row r has its value at r. So s = d − 1, always.
//!
//! **Random**, in O(k² log n). Row r has the top bits of the key times a random element of GF(2⁶⁴).
//! That is linear, so whether two keys meet depends only on their xor. For each of the n − 1 values of
//! that, they meet in each row on its own with chance 1/q. A union bound on binomial tails gives s.
//!
//! The random code is the smaller as n grows. At 64 bits it is still the larger, for every k.

use libm::log;

use crate::bounds::{least, ln_binomial_tail};
use crate::codec::{Reader, Writer};
use crate::codes::Evaluation;
use crate::field::BinaryField;
use crate::field::small::Prime;
use crate::runtime::Random;
use crate::sketches::engine::counters::MAX_COUNTERS;
use crate::sketches::engine::map_words;
use crate::{Error, Result};

/// Which code the table of a for-all sketch has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CodeKind {
    /// Its estimates are sound whatever the seed.
    ReedSolomon,
    /// They are sound for all inputs at once, except with chance delta/2 over the seed.
    Random,
}

impl CodeKind {
    /// The name that users see.
    pub fn name(self) -> &'static str {
        ["reed-solomon", "random"][self as usize]
    }

    /// The code of that name.
    pub fn named(name: &str) -> Result<Self> {
        let found = [Self::ReedSolomon, Self::Random].into_iter().find(|kind| kind.name() == name);
        found.ok_or_else(|| Error::Invalid(format!("there is no code named {name:?}")))
    }
}

/// What a table has to be good for.
#[derive(Debug, Clone, Copy)]
pub struct Need {
    pub k: u64,
    /// The width of an id.
    pub bits: u32,
    /// The chance that a random code may fail.
    pub delta: f64,
}

/// A table of m rows, each with a bucket for each symbol of the code.
#[derive(Debug, Clone, Copy)]
pub struct Code {
    /// The Reed-Solomon code, if that is what it has.
    words: Option<Evaluation>,
    /// q.
    pub buckets: u32,
    /// m.
    pub rows: u32,
    /// s.
    shared: u32,
}

impl Code {
    /// The smallest table of its kind.
    pub fn new(kind: CodeKind, need: Need) -> Result<Self> {
        let Need { k, bits, .. } = need;
        let with_digits = |digits: u32| {
            let rows = u32::try_from(2 * k * u64::from(digits - 1)).ok()?;
            let covers = |base: u64| u128::from(base).saturating_pow(digits) >= 1 << bits;
            let base = least(rows.into(), u16::MAX.into(), covers)? as u32;
            let prime = (base..).find_map(Prime::new)?;
            Self::reed_solomon(prime, digits, rows, need)
        };
        let with_buckets = |buckets: u32| {
            let is_enough = |shared| is_sound(buckets, 2 * k * shared, shared, need);
            let shared = least(1, 1 << 12, is_enough)?;
            let rows = u32::try_from(2 * k * shared).ok()?;
            Self::random(buckets, rows, need)
        };
        let choices: Vec<Self> = match kind {
            CodeKind::ReedSolomon => (2..=bits).filter_map(with_digits).collect(),
            CodeKind::Random => (1..32).filter_map(|bits| with_buckets(1 << bits)).collect(),
        };
        choices.into_iter().min_by_key(Self::counters).ok_or_else(|| {
            let advice =
                if kind == CodeKind::Random { "the default code" } else { "guarantee='list'" };
            Error::Invalid(format!(
                "k = {k} is too large for guarantee='for-all', whose table grows as k² and has a \
                 limit of {} GiB: use {advice}",
                MAX_COUNTERS >> 27
            ))
        })
    }

    /// The table with these parameters, if it keeps the promise.
    fn reed_solomon(prime: Prime, digits: u32, rows: u32, need: Need) -> Option<Self> {
        let words = Some(Evaluation::new(prime, digits, need.bits)?);
        let code = Self { words, buckets: prime.get(), rows, shared: digits - 1 };
        let enough = 2 * need.k * u64::from(code.shared)..=code.buckets.into();
        (enough.contains(&rows.into()) && code.counters() <= MAX_COUNTERS as u64).then_some(code)
    }

    /// Likewise.
    fn random(buckets: u32, rows: u32, need: Need) -> Option<Self> {
        let shared = u64::from(rows) / (2 * need.k);
        let code = Self { words: None, buckets, rows, shared: shared as u32 };
        let is_valid = buckets.is_power_of_two()
            && code.counters() <= MAX_COUNTERS as u64
            && is_sound(buckets, rows.into(), shared, need);
        is_valid.then_some(code)
    }

    pub fn kind(&self) -> CodeKind {
        if self.words.is_some() { CodeKind::ReedSolomon } else { CodeKind::Random }
    }

    fn counters(&self) -> u64 {
        u64::from(self.buckets) * u64::from(self.rows)
    }

    /// What a random code multiplies by in each row. Another code has none, and draws nothing.
    pub fn multipliers(&self, random: &mut Random) -> Vec<u64> {
        let count = if self.words.is_some() { 0 } else { self.rows };
        (0..count).map(|_| random.word()).collect()
    }

    /// Shows `visit` each of `rows` with the buckets of `keys` in it.
    pub fn visit(
        &self,
        rows: std::ops::Range<u32>,
        multipliers: &[u64],
        keys: &[u64],
        slots: &mut Vec<u32>,
        mut visit: impl FnMut(u32, &[u32]),
    ) {
        if let Some(words) = self.words {
            let digits = words.digits_of(keys);
            for row in rows {
                words.symbols(&digits, row, slots);
                visit(row, slots);
            }
            return;
        }
        let shift = 64 - self.buckets.ilog2();
        let mut products = keys.to_vec();
        for row in rows {
            products.copy_from_slice(keys);
            BinaryField::WORD.scale(&mut products, multipliers[row as usize]);
            map_words(slots, &products, move |product| (product >> shift) as u32);
            visit(row, slots);
        }
    }

    /// The least count that is consistent with an upper bound.
    pub fn lower_bound(&self, upper: i64, total: i64) -> i64 {
        let rows = i128::from(self.rows);
        let shared = i128::from(self.shared);
        let excess = (rows * i128::from(upper) - shared * i128::from(total)).max(0) as u128;
        excess.div_ceil((rows - shared) as u128).min(upper as u128) as i64
    }

    /// The buckets, the digits and the rows (u32 each). From version 3, 0 digits mean a random code.
    pub fn write(&self, out: &mut Writer) {
        out.numbers(&[self.buckets, self.words.map_or(0, |words| words.dimension()), self.rows]);
        if self.words.is_none() {
            out.needs_version(3);
        }
    }

    /// Reads what [`Self::write`] wrote.
    pub fn read(from: &mut Reader<'_>, need: Need) -> Result<Self> {
        let buckets = from.get()?;
        let digits = from.get()?;
        let rows = from.get()?;
        let code = match digits {
            0 => Self::random(buckets, rows, need),
            _ => {
                Prime::new(buckets).and_then(|prime| Self::reed_solomon(prime, digits, rows, need))
            }
        };
        code.ok_or_else(|| Error::Invalid("its code is too weak for its k".into()))
    }
}

/// Whether two keys hardly ever meet in more than `shared` rows of a random code.
fn is_sound(buckets: u32, rows: u64, shared: u64, need: Need) -> bool {
    let ln_tail = ln_binomial_tail(rows as f64, 1.0 / f64::from(buckets), shared as f64 + 1.0);
    shared > 0 && f64::from(need.bits) * log(2.0) + ln_tail <= log(need.delta)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The most rows in which two keys of 9 bits meet.
    fn most_shared(code: Code, seed: u64) -> u32 {
        let multipliers = code.multipliers(&mut Random::new(seed, "code"));
        let keys: Vec<u64> = (0..512).collect();
        let mut met = vec![[0; 512]; 512];
        code.visit(0..code.rows, &multipliers, &keys, &mut Vec::new(), |_, slots| {
            for (a, met) in met.iter_mut().enumerate() {
                (0..a).for_each(|b| met[b] += u32::from(slots[a] == slots[b]));
            }
        });
        met.as_flattened().iter().copied().fold(0, u32::max)
    }

    #[test]
    fn no_two_keys_meet_in_more_than_one_row_in_2k() {
        let code = Code::new(CodeKind::ReedSolomon, Need { k: 2, bits: 9, delta: 0.1 }).unwrap();
        assert!(4 * most_shared(code, 0) <= code.rows);
    }

    #[test]
    fn a_random_code_fails_no_more_often_than_it_may() {
        let code = Code::new(CodeKind::Random, Need { k: 2, bits: 9, delta: 0.1 }).unwrap();
        let worst: Vec<u32> = (0..200).map(|seed| most_shared(code, seed)).collect();
        assert!(worst.iter().filter(|&&shared| 4 * shared > code.rows).count() <= 20);
        assert!(worst.iter().any(|&shared| 4 * shared >= code.rows), "it is larger than need be");
    }

    #[test]
    fn the_random_code_is_the_larger_at_64_bits() {
        for k in (1..=600).step_by(7) {
            let [explicit, random] = [CodeKind::ReedSolomon, CodeKind::Random]
                .map(|kind| Code::new(kind, Need { k, bits: 64, delta: 0.5 }).unwrap().counters());
            assert!(explicit < random, "{k}");
        }
    }
}
