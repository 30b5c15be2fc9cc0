//! Bits of limited independence from the dual of a BCH code (Alon, Babai and Itai).
//!
//! Bit x is b₀ ⊕ ⟨b₁, x⟩ ⊕ ⟨b₂, x³⟩ ⊕ … ⊕ ⟨b_t, x^(2t−1)⟩, with powers in GF(2^m). For uniform
//! coefficients b, any 2t + 1 of the 2^m bits are independent and uniform.
//!
//! A biased bit reads r such generators as the binary digits of a fraction, and is 1 if that is at
//! least 1 − probability. Gilbert, Hemenway, Rudra, Strauss and Wootters (section 3.4.2) take the
//! AND of r bits of one generator, which gives only powers of two and shrinks the domain.

mod output;
mod runs;
mod scattered;

use std::slice::ChunksExact;

use crate::codec::{Reader, Stored, Writer};
use crate::field::BinaryField;
use crate::runtime::{Random, interrupt, memory};
use crate::simd::Simd;
use crate::{Result, ensure};
use output::Output;
use runs::{IndexBlocks, LEAST_RUN};
use scattered::{CHUNK, Evaluator};

/// The scattered indices between two checks for Ctrl-C, if they have few terms.
const INDICES_PER_CHECK: usize = 16 * CHUNK;

/// The most indices that are read to see whether they are consecutive, before their bits are made.
const LONGEST_RUN: usize = 1 << 26;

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
        let (digits, terms) = shape(independence, chance)?;
        let given = coefficients.len();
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

    /// The coefficients of one digit.
    fn terms(&self) -> usize {
        self.independence as usize / 2 + 1
    }

    fn rows(&self) -> ChunksExact<'_, u64> {
        self.coefficients.chunks_exact(self.terms())
    }

    /// The bit of each index, as one of `symbols`. Runs of consecutive indices are far cheaper.
    ///
    /// With `are_signed`, an index from 2⁶³ on stands for a negative one, and is refused.
    pub fn generate(&self, indices: &[u64], are_signed: bool, symbols: [i8; 2]) -> Result<Vec<i8>> {
        let check = |indices: &[u64]| {
            if are_signed && indices.iter().fold(0, |all, index| all | index) >> 63 == 1 {
                let least = indices.iter().map(|&index| index as i64).min().unwrap_or(-1);
                return Err(crate::Error::Invalid(format!("index {least} is negative")));
            }
            self.field.check(indices, "index")
        };
        let mut making = Making::new(self, indices.len(), symbols)?;
        let mut rest = indices;
        while let Some(&first) = rest.first() {
            let may_run =
                rest.get(LEAST_RUN - 1) == Some(&first.wrapping_add(LEAST_RUN as u64 - 1));
            let ahead = &rest[..rest.len().min(LONGEST_RUN)];
            let len = if may_run { runs::run_length(ahead) } else { 0 };
            if len >= LEAST_RUN {
                check(&[first, rest[len - 1]])?;
                making.run(first, len)?;
                rest = &rest[len..];
            } else {
                let (chunk, later) = rest.split_at(rest.len().min(CHUNK));
                rest = later;
                check(chunk)?;
                making.scattered(chunk)?;
            }
        }
        Ok(making.output.finish())
    }

    /// The same for the `len` indices from `first` on.
    pub fn generate_run(&self, first: u64, len: usize, symbols: [i8; 2]) -> Result<Vec<i8>> {
        let mut making = Making::new(self, len, symbols)?;
        if len > 0 {
            let last = first.checked_add(len as u64 - 1);
            ensure!(last.is_some(), Invalid, "the indices must be below 2**64");
            self.field.check(last.as_slice(), "index")?;
            making.run(first, len)?;
        }
        Ok(making.output.finish())
    }
}

/// Bits in the making, in the order of their indices.
struct Making<'a> {
    generator: &'a BchGenerator,
    evaluator: Evaluator<'a>,
    output: Output,
    /// The scattered indices since the last check for Ctrl-C.
    unchecked: usize,
}

impl<'a> Making<'a> {
    fn new(generator: &'a BchGenerator, len: usize, symbols: [i8; 2]) -> Result<Self> {
        let output = Output::new(len, symbols, generator.chance, generator.rows().len())?;
        Ok(Self { generator, evaluator: Evaluator::new(generator), output, unchecked: 0 })
    }

    /// Takes up to [`CHUNK`] indices.
    fn scattered(&mut self, indices: &[u64]) -> Result<()> {
        self.unchecked += indices.len();
        if self.unchecked >= INDICES_PER_CHECK {
            self.unchecked = 0;
            interrupt::check()?;
        }
        let digits = self.evaluator.digits(indices)?;
        self.output.push(digits.as_flattened(), 0, indices.len());
        Ok(())
    }

    /// Takes `len` indices from `first` on, a block at a time.
    fn run(&mut self, first: u64, len: usize) -> Result<()> {
        let mut blocks = IndexBlocks::new(self.generator, len)?;
        let mut done = 0;
        while done < len {
            let index = first + done as u64;
            let mut wanted = len - done;
            if let Some(blocks) = &mut blocks {
                let offset = (index % blocks.size as u64) as usize;
                wanted = wanted.min(blocks.size - offset);
                if blocks.pay_for(wanted) {
                    let digits = blocks.digits(&mut self.evaluator, index - offset as u64)?;
                    self.output.push(digits, offset, wanted);
                    done += wanted;
                    continue;
                }
            }
            let indices: Vec<u64> = (0..wanted.min(CHUNK) as u64).map(|at| index + at).collect();
            self.scattered(&indices)?;
            done += indices.len();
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
        let field = BinaryField::read(from)?;
        let independence = from.get()?;
        let chance = from.get()?;
        Self::from_coefficients(field, independence, chance, from.list()?)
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
        scattered::parity(s, self.word(s, keys, cubes))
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
    use crate::dispatch;
    use crate::simd::carryless::on_each_multiplier;
    use crate::simd::on_each_backend;

    /// The formula in the header, a product at a time.
    fn by_definition(generator: &BchGenerator, index: u64) -> i8 {
        let digit = |row: &[u64]| {
            let powers = (1..).step_by(2).map(|exponent| generator.field.pow(index, exponent));
            let terms = row[1..].iter().zip(powers).map(|(coefficient, power)| coefficient & power);
            u64::from(terms.fold(row[0], |sum, term| sum ^ term).count_ones() % 2)
        };
        let digits = generator.rows().zip((0..64).rev());
        let fraction = digits.fold(0, |fraction, (row, place)| fraction | digit(row) << place);
        i8::from(fraction >= generator.chance.wrapping_neg())
    }

    #[test]
    fn every_multiplier_gives_the_bits_of_the_definition() {
        let mut random = Random::new(0, "BCH");
        for (bits, independence) in [(64, 4), (64, 9), (63, 4), (33, 6), (20, 2), (12, 5), (10, 1)]
        {
            for chance in [1 << 63, 3 << 61] {
                let field = BinaryField::new(bits).unwrap();
                let generator = BchGenerator::new(field, independence, chance, 1).unwrap();
                let mut indices: Vec<u64> = (0..37).map(|_| random.word() & field.mask()).collect();
                indices.extend(field.mask() - 1023..=field.mask());
                let expected: Vec<i8> =
                    indices.iter().map(|&index| by_definition(&generator, index)).collect();
                on_each_multiplier(|| {
                    assert_eq!(generator.generate(&indices, false, [0, 1]).unwrap(), expected);
                });
            }
        }
    }

    #[test]
    fn the_signs_of_a_row_are_those_of_the_generator() {
        let mut random = Random::new(0, "signs");
        let row = FourWiseSign::new(&mut random);
        let keys: Vec<u64> = (0..300).map(|i| random.word() >> (i % 64)).collect();
        let generator =
            BchGenerator::from_coefficients(BinaryField::WORD, 4, 1 << 63, row.0.into());
        let expected = generator.unwrap().generate(&keys, false, [0, 1]).unwrap();
        on_each_backend(|| {
            let mut cubes = vec![0; keys.len()];
            FourWiseSign::cubes(&keys, &mut cubes);
            for ((&key, cube), &bit) in keys.iter().zip(cubes).zip(&expected) {
                let lanes =
                    dispatch!(s => s.nonzero(row.bit_lanes(s, s.splat(key), s.splat(cube))));
                assert_eq!((lanes & 1) as i8, bit);
            }
        });
    }
}
