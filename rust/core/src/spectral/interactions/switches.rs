//! Masks, packed a bit to a sample, and their correlations with a vector by counting bits.

use crate::greedy::energy;
use crate::runtime::{interrupt, memory};
use crate::{Result, dispatch};

/// The signs of each variable at each sample. A set bit is off, or −1, so signs multiply by XOR.
pub(super) struct Switches {
    pub n: usize,
    /// For each 64 samples, a word for each variable. So one vector holds several variables.
    bits: Vec<u64>,
}

impl Switches {
    /// Packs these rows of `masks`.
    pub fn new(masks: &[u8], n: usize, samples: &[usize]) -> Result<Self> {
        let mut bits = memory::filled(samples.len().div_ceil(64) * n, 0, "the masks")?;
        for (words, samples) in bits.chunks_mut(n).zip(samples.chunks(64)) {
            interrupt::check()?;
            dispatch!(_simd => for (bit, &sample) in samples.iter().enumerate() {
                for (word, &flag) in words.iter_mut().zip(&masks[sample * n..]) {
                    *word |= u64::from(flag == 0) << bit;
                }
            });
        }
        Ok(Self { n, bits })
    }

    /// How many words there are in all, which is the work of one [`Self::correlate`].
    pub fn size(&self) -> usize {
        self.bits.len()
    }

    /// The product of the signs of `variables` at each sample.
    pub fn column(&self, variables: &[u32]) -> Result<Vec<u64>> {
        let mut column = memory::with_capacity(self.bits.len() / self.n, "the terms")?;
        let product = |words: &[u64]| variables.iter().fold(0, |all, &v| all ^ words[v as usize]);
        column.extend(self.bits.chunks(self.n).map(product));
        Ok(column)
    }

    /// For each variable, about the inner product of `rounded` with `column` times its signs.
    pub fn correlate(&self, column: &[u64], rounded: &Planes, sums: &mut Vec<f64>) {
        let mut against = vec![0u64; self.n];
        let blocks = self.bits.chunks(self.n).zip(column).zip(rounded.bits.chunks(rounded.count));
        dispatch!(_simd => for ((words, own), planes) in blocks.clone() {
            for (weight, &[low, high]) in (0..).step_by(2).zip(planes.as_chunks().0) {
                let low: u64 = low ^ own;
                let high: u64 = high ^ own;
                for (count, word) in against.iter_mut().zip(words) {
                    let both = (word ^ low).count_ones() + 2 * (word ^ high).count_ones();
                    *count += u64::from(both) << weight;
                }
            }
        });
        let all = (rounded.samples * ((1 << rounded.count) - 1)) as f64;
        sums.clear();
        sums.extend(against.iter().map(|&count| (all - 2.0 * count as i64 as f64) * rounded.unit));
    }
}

/// A vector rounded to ±1 ±2 ±4 ±8 … times a unit, with a plane of sign bits for each power of two.
/// An inner product with a column of signs is then one count of bits for each plane.
pub(super) struct Planes {
    samples: usize,
    /// An even number.
    count: usize,
    unit: f64,
    /// For each 64 samples, a word for each plane.
    bits: Vec<u64>,
}

impl Planes {
    pub fn new(values: &[f64]) -> Self {
        let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
        let typical = (energy(values) / values.len() as f64).sqrt();
        // Rounding then adds at most 3% to the energy, unless one value has nearly all of it.
        let count =
            [4, 6].into_iter().find(|&count| largest <= 0.3 * typical * f64::from(1 << count));
        let count = count.unwrap_or(8);
        let levels = f64::from(1 << count);
        let mut bits = vec![0; values.len().div_ceil(64) * count];
        for (planes, values) in bits.chunks_mut(count).zip(values.chunks(64)) {
            for (bit, value) in values.iter().enumerate() {
                let level = ((1.0 - value / largest) * levels / 2.0).min(levels - 1.0) as u64;
                (0..count).for_each(|plane| planes[plane] |= (level >> plane & 1) << bit);
            }
        }
        Self { samples: values.len(), count, unit: largest / levels, bits }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::greedy::signs;
    use crate::runtime::Random;
    use crate::simd::on_each_backend;

    #[test]
    fn counting_bits_comes_near_the_inner_product() {
        on_each_backend(|| {
            let mut random = Random::new(0, "switches");
            let n = 11;
            let samples = 1000;
            let masks: Vec<_> = (0..n * samples).map(|_| random.below(2) as u8).collect();
            let switches = Switches::new(&masks, n, &(0..samples).collect::<Vec<_>>()).unwrap();
            for spike in [1.0, 5.0, 50.0] {
                let both = masks.chunks(n).map(|mask| f64::from(mask[2] ^ mask[7]) - random.unit());
                let mut values: Vec<_> = both.collect();
                values[3] = spike;
                let mut sums = Vec::new();
                switches.correlate(
                    &switches.column(&[2]).unwrap(),
                    &Planes::new(&values),
                    &mut sums,
                );
                for (variable, sum) in (0..).zip(sums) {
                    let exact = signs::sum(&switches.column(&[2, variable]).unwrap(), &values);
                    assert!((sum - exact).abs() < 0.6 * energy(&values).sqrt(), "{sum} {exact}");
                }
            }
        });
    }
}
