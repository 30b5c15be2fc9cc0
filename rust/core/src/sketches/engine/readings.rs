//! What several signed tables say about each of some keys.

use crate::dispatch;
use crate::runtime::median;
use crate::simd::MAX_LANES;

/// A reading from each table for each key.
#[derive(Default)]
pub struct Readings {
    /// Key by key.
    values: Vec<i64>,
    tables: usize,
    pushed: usize,
}

impl Readings {
    /// Gets ready for that many keys and tables. There must be at least one table.
    pub fn start(&mut self, keys: usize, tables: usize) {
        self.values.resize(keys * tables, 0);
        (self.tables, self.pushed) = (tables, 0);
    }

    /// Takes the readings of the next table.
    pub fn push(&mut self, readings: impl Iterator<Item = i64>) {
        for (own, reading) in self.values.chunks_exact_mut(self.tables).zip(readings) {
            own[self.pushed] = reading;
        }
        self.pushed += 1;
    }

    /// Each key's readings.
    pub fn keys(&mut self) -> impl Iterator<Item = &mut [i64]> {
        self.values.chunks_exact_mut(self.tables)
    }

    /// The median of each key's readings.
    pub fn medians(&mut self) -> impl Iterator<Item = i64> {
        self.keys().map(|readings| median(readings, Ord::cmp))
    }
}

/// The inner product of two rows. Its order of summation is the same on every CPU.
pub fn dot(a: &[i64], b: &[i64]) -> f64 {
    let mut sums = [0.0; MAX_LANES];
    dispatch!(_simd => {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<MAX_LANES>(), b.as_chunks::<MAX_LANES>());
        for (a, b) in a.iter().zip(b) {
            for lane in 0..MAX_LANES {
                sums[lane] += a[lane] as f64 * b[lane] as f64;
            }
        }
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            sums[0] += a as f64 * b as f64;
        }
    });
    sums.iter().sum()
}
