//! Bits of limited independence from the dual of a BCH code (Alon, Babai and Itai).
//!
//! Bit x is b₀ ⊕ ⟨b₁, x⟩ ⊕ ⟨b₂, x³⟩ ⊕ … ⊕ ⟨b_t, x^(2t−1)⟩, with powers in GF(2^m). For uniform
//! coefficients b, any 2t + 1 of the 2^m bits are independent and uniform.
//!
//! A biased bit reads r such generators as the binary digits of a fraction, and is 1 if that is at
//! least 1 − probability. Gilbert, Hemenway, Rudra, Strauss and Wootters (section 3.4.2) take the
//! AND of r bits of one generator, which gives only powers of two and shrinks the domain.

use crate::codec::{Reader, Stored, Writer};
use crate::field::BinaryField;
use crate::runtime::{Random, interrupt, memory};
use crate::simd::Simd;
use crate::{Result, dispatch, ensure};

/// Indices whose powers advance together, in the first-level cache.
const CHUNK: usize = 256;

/// A family member: a bit for each element of a field.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BchGenerator {
    field: BinaryField,
    independence: u32,
    /// The chance of a 1, times 2⁶⁴.
    chance: u64,
    /// For each binary digit, most significant first: b₀, then b₁ to b_t.
    coefficients: Vec<u64>,
}

impl BchGenerator {
    /// The highest independence.
    pub const MAX_INDEPENDENCE: u32 = 1 << 20;

    /// Draws a generator whose bits are 1 with probability `chance` / 2⁶⁴.
    pub fn new(field: BinaryField, independence: u32, chance: u64, seed: u64) -> Result<Self> {
        let (digits, terms) = shape(independence, chance)?;
        let mut random = Random::new(seed, "BCH generator");
        let mut coefficients = memory::with_capacity(digits * terms, "the coefficients")?;
        for _ in 0..digits {
            coefficients.push(random.word() & 1);
            coefficients.extend((1..terms).map(|_| random.word() & field.mask()));
        }
        Ok(Self { field, independence, chance, coefficients })
    }

    /// The generator with the given [`Self::coefficients`].
    pub fn from_coefficients(
        field: BinaryField,
        independence: u32,
        chance: u64,
        coefficients: Vec<u64>,
    ) -> Result<Self> {
        let ((digits, terms), given) = (shape(independence, chance)?, coefficients.len());
        ensure!(
            given == digits * terms,
            Invalid,
            "this generator takes {digits} x {terms} coefficients, not {given}"
        );
        field.check(&coefficients, "coefficient")?;
        let are_bits = coefficients.iter().step_by(terms).all(|&constant| constant < 2);
        ensure!(are_bits, Invalid, "the first coefficient of each row must be 0 or 1");
        Ok(Self { field, independence, chance, coefficients })
    }

    /// The field of the indices.
    pub fn field(&self) -> BinaryField {
        self.field
    }

    /// How many bits are independent.
    pub fn independence(&self) -> u32 {
        self.independence
    }

    /// The chance of a 1, times 2⁶⁴.
    pub fn chance(&self) -> u64 {
        self.chance
    }

    /// A row for each binary digit of the probability: the bit b₀, then b₁ to b_t.
    pub fn coefficients(&self) -> &[u64] {
        &self.coefficients
    }

    /// The bit of each index, as one of `symbols`.
    pub fn generate<T: Copy>(&self, indices: &[u64], symbols: [T; 2]) -> Result<Vec<T>> {
        self.field.check(indices, "index")?;
        let mut out = memory::with_capacity(indices.len(), "the bits")?;
        let mut sums = vec![[0; CHUNK]; shape(self.independence, self.chance)?.0];
        for indices in indices.chunks(CHUNK) {
            self.inner_products(indices, &mut sums)?;
            let mut fractions = [0u64; CHUNK];
            dispatch!(_s => for (digit, sums) in sums.iter().enumerate() {
                for (fraction, sum) in fractions.iter_mut().zip(&sums[..indices.len()]) {
                    *fraction |= u64::from(sum.count_ones() & 1) << (63 - digit);
                }
            });
            let (fractions, least) = (&fractions[..indices.len()], self.chance.wrapping_neg());
            out.extend(fractions.iter().map(|&fraction| symbols[usize::from(fraction >= least)]));
        }
        Ok(out)
    }

    /// For each digit and index, a word whose parity is the digit.
    fn inner_products(&self, indices: &[u64], sums: &mut [[u64; CHUNK]]) -> Result<()> {
        let rows = self.coefficients.chunks_exact(self.coefficients.len() / sums.len());
        let (mut powers, mut squares) = ([0; CHUNK], [0; CHUNK]);
        let (powers, squares) = (&mut powers[..indices.len()], &mut squares[..indices.len()]);
        powers.copy_from_slice(indices);
        if self.independence >= 4 {
            squares.copy_from_slice(indices);
            self.field.square_each(squares);
        }
        sums.iter_mut().zip(rows.clone()).for_each(|(sums, row)| sums.fill(row[0]));
        for term in 1..=self.independence as usize / 2 {
            if term % 256 == 1 {
                interrupt::check()?;
            }
            if term > 1 {
                self.field.mul_each(powers, squares);
            }
            dispatch!(_s => for (sums, row) in sums.iter_mut().zip(rows.clone()) {
                let coefficient = row[term];
                sums.iter_mut().zip(&*powers).for_each(|(sum, power)| *sum ^= power & coefficient);
            });
        }
        Ok(())
    }
}

/// The rows and columns of a generator's coefficients.
fn shape(independence: u32, chance: u64) -> Result<(usize, usize)> {
    let most = BchGenerator::MAX_INDEPENDENCE;
    ensure!(
        (1..=most).contains(&independence),
        Invalid,
        "the independence of a BCH generator must be from 1 to {most}, not {independence}"
    );
    ensure!(chance > 0, Invalid, "the probability must be at least 2**-64");
    Ok((64 - chance.trailing_zeros() as usize, independence as usize / 2 + 1))
}

impl Stored for BchGenerator {
    const KIND: &'static str = "BchGenerator";

    /// m as a `u8`, the independence as a `u32`, then as `u64` the chance of a 1 times 2⁶⁴, the
    /// number of coefficients, and each of them.
    fn write(&self, out: &mut Writer) {
        self.field.write(out);
        out.put(self.independence);
        out.put(self.chance);
        out.list(&self.coefficients);
    }

    fn read(from: &mut Reader<'_>) -> Result<Self> {
        Self::from_coefficients(BinaryField::read(from)?, from.get()?, from.get()?, from.list()?)
    }
}

/// The generator of independence 4 (in fact 5) over GF(2⁶⁴), for the rows of a sketch.
///
/// The rows share the one product that matters: the cube of each key, from [`Self::cubes`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FourWiseSign([u64; 3]);

impl FourWiseSign {
    /// Draws one row's generator. Takes three words of `random`.
    pub fn new(random: &mut Random) -> Self {
        Self([random.word() & 1, random.word(), random.word()])
    }

    /// Sets `cubes`, which is as long as `keys`, to their cubes.
    pub fn cubes(keys: &[u64], cubes: &mut [u64]) {
        use crate::field::binary::{for_vectors, in_field};
        in_field!(f = BinaryField::WORD => {
            for_vectors!(f, cubes, |_old, key in keys| f.mul(f.mul(key, key), key));
        });
    }

    /// The bit of each key: 1 for a minus sign, else 0.
    #[inline(always)]
    pub fn bit_lanes<S: Simd>(&self, s: S, keys: S::V, cubes: S::V) -> S::V {
        let mut word = self.word(s, keys, cubes);
        for shift in [32, 2, 1] {
            word = s.xor(word, s.shr(word, shift));
        }
        // Each of eight nibbles now has its parity in its low bit, and a product sums them.
        let nibbles = s.splat(0x1111_1111);
        s.and(s.shr(s.mul32(s.and(word, nibbles), nibbles), 28), s.splat(1))
    }

    #[inline(always)]
    fn word<S: Simd>(&self, s: S, keys: S::V, cubes: S::V) -> S::V {
        let [constant, linear, cubic] = self.0;
        let terms = s.xor(s.and(keys, s.splat(linear)), s.and(cubes, s.splat(cubic)));
        s.xor(terms, s.splat(constant))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::on_each_backend;

    #[test]
    fn the_signs_of_a_row_are_those_of_the_generator() {
        let mut random = Random::new(0, "signs");
        let row = FourWiseSign::new(&mut random);
        let keys: Vec<u64> = (0..300).map(|i| random.word() >> (i % 64)).collect();
        let generator =
            BchGenerator::from_coefficients(BinaryField::WORD, 4, 1 << 63, row.0.into());
        let expected = generator.unwrap().generate(&keys, [0, 1]).unwrap();
        on_each_backend(|| {
            let mut cubes = vec![0; keys.len()];
            FourWiseSign::cubes(&keys, &mut cubes);
            for ((&key, cube), &bit) in keys.iter().zip(cubes).zip(&expected) {
                let lanes =
                    dispatch!(s => s.nonzero(row.bit_lanes(s, s.splat(key), s.splat(cube))));
                assert_eq!(u64::from(lanes & 1), bit);
            }
        });
    }
}
