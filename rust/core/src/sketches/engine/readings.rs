//! What several signed tables say about each of some keys.

use crate::dispatch;
use crate::simd::MAX_LANES;

/// Keys whose readings are sorted together: they stay in L1.
const SORTED_AT_ONCE: usize = 64;

/// A reading from each table for each key.
#[derive(Default)]
pub struct Readings {
    /// Table by table.
    values: Vec<i64>,
    keys: usize,
    tables: usize,
    /// A sorting network for that many tables.
    network: Vec<[usize; 2]>,
}

impl Readings {
    /// Gets ready for that many keys and tables. There must be at least one table.
    pub fn start(&mut self, keys: usize, tables: usize) {
        if tables != self.tables {
            self.network = sorting_network(tables);
        }
        self.values.clear();
        self.keys = keys;
        self.tables = tables;
    }

    /// Takes the readings of the next table.
    pub fn push(&mut self, readings: impl Iterator<Item = i64>) {
        self.values.extend(readings);
    }

    /// For each key, the readings that would have these places if its readings were sorted.
    pub fn ranked<const N: usize>(&self, places: [usize; N]) -> Vec<[i64; N]> {
        let mut rows = Vec::new();
        let mut found = Vec::with_capacity(self.keys);
        for first in (0..self.keys).step_by(SORTED_AT_ONCE) {
            let width = SORTED_AT_ONCE.min(self.keys - first);
            rows.clear();
            for table in self.values.chunks_exact(self.keys) {
                rows.extend_from_slice(&table[first..first + width]);
            }
            dispatch!(_simd => sort_columns(&mut rows, width, &self.network));
            found.extend((0..width).map(|key| places.map(|place| rows[place * width + key])));
        }
        found
    }

    /// The median of each key's readings.
    pub fn medians(&self) -> Vec<i64> {
        self.ranked([self.tables / 2]).into_flattened()
    }
}

/// Sorts each column of `rows`. A network has no branches, so it takes a vector of keys at a time.
#[inline(always)]
fn sort_columns(rows: &mut [i64], width: usize, network: &[[usize; 2]]) {
    for &[low, high] in network {
        let (lower, upper) = rows.split_at_mut(high * width);
        for (a, b) in lower[low * width..][..width].iter_mut().zip(&mut upper[..width]) {
            let smaller = *a.min(b);
            let larger = *a.max(b);
            *a = smaller;
            *b = larger;
        }
    }
}

/// The pairs of places that Batcher's merge exchange puts in order, one after another.
fn sorting_network(len: usize) -> Vec<[usize; 2]> {
    let levels = len.next_power_of_two().ilog2();
    let mut pairs = Vec::new();
    for level in (0..levels).rev() {
        let bit = 1 << level;
        let merges = (level + 1..levels).rev().map(|above| ((1 << above) - bit, bit));
        for (gap, side) in [(bit, 0)].into_iter().chain(merges) {
            let lows = (0..len.saturating_sub(gap)).filter(|low| low & bit == side);
            pairs.extend(lows.map(|low| [low, low + gap]));
        }
    }
    pairs
}

/// The inner product of two rows. Its order of summation is the same on every CPU.
pub fn dot(a: &[i64], b: &[i64]) -> f64 {
    let mut sums = [0.0; MAX_LANES];
    dispatch!(_simd => {
        let (a, a_rest) = a.as_chunks::<MAX_LANES>();
        let (b, b_rest) = b.as_chunks::<MAX_LANES>();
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Random;
    use crate::simd::on_each_backend;

    #[test]
    fn ranks_are_those_of_a_sort() {
        on_each_backend(|| {
            let mut random = Random::new(0, "readings");
            let mut readings = Readings::default();
            for (tables, keys) in (1..70).zip([0, 1, 8, 83].into_iter().cycle()) {
                let mut draw = || random.word() as i64 >> random.below(64);
                let mut all: Vec<Vec<i64>> =
                    (0..keys).map(|_| (0..tables).map(|_| draw()).collect()).collect();
                readings.start(keys, tables);
                (0..tables).for_each(|table| readings.push(all.iter().map(|own| own[table])));
                all.iter_mut().for_each(|own| own.sort_unstable());
                for place in 0..tables {
                    let expected: Vec<_> = all.iter().map(|own| [own[place]]).collect();
                    assert_eq!(readings.ranked([place]), expected);
                }
            }
        });
    }
}
