//! The Walsh-Hadamard basis, hashed as in Gilbert and Strauss, sections 5.2 to 5.4.
//!
//! On a random subspace of dimension b, the transform of 2ᵇ samples adds up the coefficients that
//! agree in b random parities. Moving the subspace along one more direction flips the sign of those
//! whose parity in that direction is odd, which is the bit test.

use num_complex::Complex64;

use super::basis::{Basis, Hashing, Purpose};
use crate::runtime::{Random, interrupt, memory};
use crate::{Result, ensure};

/// The bits that are left to the bit test at the least, so that there are enough different shifts.
const FEWEST_TESTED_BITS: u32 = 5;

/// Shifts beyond the bit test. They tell a term that is alone from a crowd that imitates one.
const fn checks(purpose: Purpose) -> usize {
    if matches!(purpose, Purpose::Noisy) { 8 } else { 2 }
}

/// Up to this length a transform is done in one go, within the first-level cache.
const BLOCK: usize = 1 << 10;

/// The characters (−1)^⟨index, point⟩ of words of some width.
#[derive(Debug, Clone, Copy)]
pub struct Walsh {
    bits: u32,
}

impl Walsh {
    /// The basis for points of `bits` bits.
    pub fn new(bits: u32) -> Result<Self> {
        ensure!(bits <= 64, Invalid, "bits must be at most 64, not {bits}");
        Ok(Self { bits })
    }

    fn shifts(self, buckets: usize, purpose: Purpose) -> usize {
        match purpose {
            Purpose::Glance => 1,
            _ => 1 + self.bits.saturating_sub(buckets.ilog2()) as usize + checks(purpose),
        }
    }
}

impl Basis for Walsh {
    type Hashing = Subspace;
    const WIDTH: usize = 1;
    const LEAST_GAIN: f64 = 1.0;

    fn length(&self) -> u128 {
        1 << self.bits
    }

    fn precision(&self) -> f64 {
        1e-12
    }

    #[inline]
    fn character(&self, index: u64, point: u64) -> Complex64 {
        sign((index & point).count_ones().into())
    }

    fn quotient(&self, a: u64, b: u64) -> u64 {
        a ^ b
    }

    fn analyse(&self, values: &mut Vec<Complex64>) -> Result<()> {
        transform(values)
    }

    fn freedom(&self, real: bool) -> f64 {
        if real { 0.5 } else { 1.0 }
    }

    fn bucket_range(&self) -> (usize, usize) {
        let most = 1 << self.bits.saturating_sub(FEWEST_TESTED_BITS).min(30);
        (most.min(2), most)
    }

    fn cost(&self, buckets: usize, purpose: Purpose) -> u64 {
        buckets as u64 * self.shifts(buckets, purpose) as u64
    }

    fn hashing(&self, buckets: usize, purpose: Purpose, random: &mut Random) -> Subspace {
        let (mut directions, inverse) = invertible(self.bits, random);
        let tested = directions.split_off(buckets.ilog2() as usize);
        // A shift is a set of tested directions: none, each alone, then different random sets.
        let mut sets: Vec<u64> = [0].into_iter().chain((0..tested.len()).map(|i| 1 << i)).collect();
        let shifts = self.shifts(buckets, purpose);
        while sets.len() < shifts {
            let set = random.word() >> (64 - tested.len());
            if !sets.contains(&set) {
                sets.push(set);
            }
        }
        let base = random.word() >> (64 - self.bits);
        let origins: Vec<u64> =
            sets[..shifts].iter().map(|&set| base ^ span(&tested, set)).collect();
        let parities = parity_tables(self.bits, directions.iter().chain(&origins));
        Subspace { directions, origins, parities, inverse }
    }
}

/// A subspace, and the cosets of it that are read.
pub struct Subspace {
    directions: Vec<u64>,
    origins: Vec<u64>,
    /// For each nibble of an index, its parities with the directions and then with the origins.
    parities: Vec<[u128; 16]>,
    /// For each direction, of the subspace and then tested, the index that is odd with it alone.
    inverse: Vec<u64>,
}

impl Subspace {
    #[inline]
    fn image(&self, index: u64) -> u128 {
        let nibbles = self.parities.iter().zip((0..64).step_by(4));
        nibbles.fold(0, |image, (table, shift)| image ^ table[((index >> shift) & 15) as usize])
    }
}

impl Hashing for Subspace {
    fn shifts(&self) -> usize {
        self.origins.len()
    }

    fn spare_shifts(&self) -> f64 {
        self.origins.len() as f64 - 1.0
    }

    fn total_gain(&self) -> f64 {
        1.0
    }

    fn points(&self, shift: usize, points: &mut Vec<u64>) -> Result<()> {
        memory::reserve(points, 1 << self.directions.len(), "the points to read")?;
        let start = points.len();
        points.push(self.origins[shift]);
        for direction in &self.directions {
            let half = points.len();
            points.extend_from_within(start..);
            points[half..].iter_mut().for_each(|point| *point ^= direction);
        }
        Ok(())
    }

    fn fold(&self, mut samples: Vec<Complex64>) -> Result<Vec<Complex64>> {
        let buckets = 1 << self.directions.len();
        let share = 1.0 / buckets as f64;
        for coset in samples.chunks_mut(buckets) {
            transform(coset)?;
            coset.iter_mut().for_each(|value| *value *= share);
        }
        Ok(samples)
    }

    #[inline]
    fn bucket(&self, index: u64) -> usize {
        self.image(index) as usize & ((1 << self.directions.len()) - 1)
    }

    #[inline]
    fn phases(&self, index: u64, phases: &mut [Complex64]) -> f64 {
        let mut odd = self.image(index) >> self.directions.len();
        for phase in phases {
            *phase = sign(odd as u64);
            odd >>= 1;
        }
        1.0
    }

    #[inline]
    fn spread(&self, index: u64, mut visit: impl FnMut(usize, f64)) {
        visit(self.bucket(index), 1.0);
    }

    fn locate(&self, bucket: usize, row: &[Complex64]) -> Option<u64> {
        // The values lie on a line through 0. Their squares agree on which, whatever their signs.
        let line = row.iter().map(|value| value * value).sum::<Complex64>().sqrt();
        let negative = |value: &Complex64| value.re * line.re + value.im * line.im < 0.0;
        let first = negative(&row[0]);
        let tested = (self.directions.len()..self.inverse.len()).zip(&row[1..]);
        let mut odd = 0;
        for (bit, value) in tested {
            // A branch would mispredict.
            let is_flipped = negative(value) != first;
            odd |= u64::from(is_flipped) << bit;
        }
        Some(span(&self.inverse, bucket as u64 | odd))
    }
}

/// −1 to the power of the lowest bit.
#[inline(always)]
fn sign(odd: u64) -> Complex64 {
    Complex64::new(f64::from_bits(1f64.to_bits() | (odd << 63)), 0.0)
}

/// The sum of the vectors whose bit is set in `set`.
#[inline]
fn span(vectors: &[u64], set: u64) -> u64 {
    let chosen = vectors.iter().enumerate().map(|(i, vector)| vector * ((set >> i) & 1));
    chosen.fold(0, |sum, vector| sum ^ vector)
}

/// A uniformly random basis of the words of `bits` bits, and its dual basis.
fn invertible(bits: u32, random: &mut Random) -> (Vec<u64>, Vec<u64>) {
    let mut dual: Vec<u64> = (0..bits).map(|bit| 1 << bit).collect();
    let mut basis = Vec::new();
    while basis.len() < dual.len() {
        // The duals from `next` on are even with every vector so far, so a new vector is
        // independent of those if it is odd with one of them.
        let next = basis.len();
        let vector = random.word() >> (64 - bits);
        let odd = |other: u64| (other & vector).count_ones() % 2 == 1;
        if let Some(pivot) = (next..dual.len()).find(|&i| odd(dual[i])) {
            dual.swap(next, pivot);
            let own = dual[next];
            dual.iter_mut().filter(|other| odd(**other)).for_each(|other| *other ^= own);
            dual[next] = own;
            basis.push(vector);
        }
    }
    (basis, dual)
}

fn parity_tables<'a>(bits: u32, vectors: impl Iterator<Item = &'a u64> + Clone) -> Vec<[u128; 16]> {
    let column = |bit: u32| {
        let entries = vectors.clone().enumerate();
        entries.fold(0, |column, (i, vector)| column | (u128::from((vector >> bit) & 1) << i))
    };
    let table = |nibble: u32| {
        let columns = [0, 1, 2, 3].map(|bit| column(4 * nibble + bit));
        let mut table = [0; 16];
        for set in 1..16usize {
            table[set] = table[set & (set - 1)] ^ columns[set.trailing_zeros() as usize];
        }
        table
    };
    (0..bits.div_ceil(4)).map(table).collect()
}

/// The fast Walsh-Hadamard transform, unnormalised.
fn transform(values: &mut [Complex64]) -> Result<()> {
    if values.len() <= BLOCK {
        for half in (0..values.len().ilog2()).map(|level| 1 << level) {
            values.chunks_exact_mut(2 * half).for_each(butterflies);
        }
        return Ok(());
    }
    if values.len() >= 64 * BLOCK {
        interrupt::check()?;
    }
    values.chunks_exact_mut(values.len() / 2).try_for_each(transform)?;
    butterflies(values);
    Ok(())
}

#[inline(always)]
fn butterflies(values: &mut [Complex64]) {
    let (low, high) = values.split_at_mut(values.len() / 2);
    for (a, b) in low.iter_mut().zip(high) {
        let difference = *a - *b;
        *a += *b;
        *b = difference;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dual_basis_is_dual() {
        let mut random = Random::new(0, "dual");
        for bits in 1..=64 {
            let (basis, dual) = invertible(bits, &mut random);
            for (i, vector) in basis.iter().enumerate() {
                for (j, other) in dual.iter().enumerate() {
                    assert_eq!((vector & other).count_ones() % 2 == 1, i == j);
                }
            }
        }
    }
}
