//! A generator's digits at any indices, from their powers.

use super::BchGenerator;
use crate::field::BinaryField;
use crate::field::binary::{Lanes, in_field};
use crate::runtime::interrupt;
use crate::simd::Simd;
use crate::simd::carryless::{Carryless, MAX_WORDS};
use crate::{Result, dispatch};

/// Indices whose powers advance together, in the first-level cache.
pub const CHUNK: usize = 512;

/// Vectors in flight, to hide the latency of a product.
const CHAINS: usize = 4;

/// The terms between two checks for Ctrl-C. A generator with no more is summed in registers.
const TERMS_PER_CHECK: usize = 256;

/// A bit for each index of a chunk.
pub type ChunkBits = [u64; CHUNK / 64];

pub struct Evaluator<'a> {
    generator: &'a BchGenerator,
    /// For each digit and index, a word whose parity is the digit.
    sums: Vec<[u64; CHUNK]>,
    bits: Vec<ChunkBits>,
    /// What the low and the high word of an unreduced product are masked with, to get the last term.
    last_masks: [u64; 2],
}

impl<'a> Evaluator<'a> {
    pub fn new(generator: &'a BchGenerator) -> Self {
        let digits = generator.rows().len();
        let last = generator.coefficients[generator.terms() - 1];
        Self {
            generator,
            sums: vec![[0; CHUNK]; digits],
            bits: vec![ChunkBits::default(); digits],
            last_masks: generator.field.unreduced_masks(last),
        }
    }

    /// Each digit of up to [`CHUNK`] indices. The bits past those mean nothing.
    pub fn digits(&mut self, indices: &[u64]) -> Result<&[ChunkBits]> {
        let row = &self.generator.coefficients[..];
        match &mut self.sums[..] {
            [sums] if (3..=TERMS_PER_CHECK).contains(&row.len()) => {
                let masks = self.last_masks;
                in_field!(f = self.generator.field => if f.field.bits() == 64 {
                    // The commonest field gets a loop of its own, with its shorter reduction inlined.
                    sum_in_registers(Lanes { field: BinaryField::WORD, ..f }, row, masks, indices, sums);
                } else {
                    sum_in_registers(f, row, masks, indices, sums);
                });
            }
            _ => self.sum_by_terms(indices)?,
        }
        let words = indices.len().div_ceil(64);
        dispatch!(simd => for (bits, sums) in self.bits.iter_mut().zip(&self.sums) {
            for (word, sums) in bits[..words].iter_mut().zip(sums.as_chunks().0) {
                *word = parities(simd, sums);
            }
        });
        Ok(&self.bits)
    }

    /// Any number of digits, which share the powers.
    fn sum_by_terms(&mut self, indices: &[u64]) -> Result<()> {
        let field = self.generator.field;
        let mut buffers = [[0; CHUNK]; 2];
        let [powers, squares] = buffers.each_mut().map(|buffer| &mut buffer[..indices.len()]);
        powers.copy_from_slice(indices);
        if self.generator.terms() > 2 {
            squares.copy_from_slice(indices);
            field.square_each(squares);
        }
        for (sums, row) in self.sums.iter_mut().zip(self.generator.rows()) {
            sums[..indices.len()].fill(row[0]);
        }
        for term in 1..self.generator.terms() {
            if term.is_multiple_of(TERMS_PER_CHECK) {
                interrupt::check()?;
            }
            if term > 1 {
                field.mul_each(powers, squares);
            }
            dispatch!(_simd => for (sums, row) in self.sums.iter_mut().zip(self.generator.rows()) {
                let coefficient = row[term];
                sums.iter_mut().zip(&*powers).for_each(|(sum, power)| *sum ^= power & coefficient);
            });
        }
        Ok(())
    }
}

/// The sums for one `row` of at least three coefficients. The last product is not reduced: it is
/// masked with `last_masks` instead, which gives the same parity.
#[inline(always)]
fn sum_in_registers<C: Carryless>(
    f: Lanes<C>,
    row: &[u64],
    last_masks: [u64; 2],
    indices: &[u64],
    sums: &mut [u64; CHUNK],
) {
    let c = f.c;
    let group = CHAINS * C::WORDS;
    let mut padded = [0; CHAINS * MAX_WORDS];
    for (mut indices, sums) in indices.chunks(group).zip(sums.chunks_exact_mut(group)) {
        if indices.len() < group {
            padded[..indices.len()].copy_from_slice(indices);
            indices = &padded;
        }
        let mut powers = [c.splat(0); CHAINS];
        let mut squares = powers;
        let mut totals = powers;
        for chain in 0..CHAINS {
            let index = c.load(&indices[chain * C::WORDS..][..C::WORDS]);
            powers[chain] = index;
            squares[chain] = f.mul(index, index);
            totals[chain] = c.xor(c.splat(row[0]), c.and(index, c.splat(row[1])));
        }
        for &coefficient in &row[2..row.len() - 1] {
            for chain in 0..CHAINS {
                powers[chain] = f.mul(powers[chain], squares[chain]);
                totals[chain] = c.xor(totals[chain], c.and(powers[chain], c.splat(coefficient)));
            }
        }
        for chain in 0..CHAINS {
            let [even, odd] = f.product(powers[chain], squares[chain]);
            let low = c.and(c.firsts(even, odd), c.splat(last_masks[0]));
            let high = c.and(c.seconds(even, odd), c.splat(last_masks[1]));
            let total = c.xor(totals[chain], c.xor(low, high));
            c.store(total, &mut sums[chain * C::WORDS..][..C::WORDS]);
        }
    }
}

/// The parity of each lane, in its lowest bit.
#[inline(always)]
pub fn parity<S: Simd>(s: S, mut word: S::V) -> S::V {
    for shift in [32, 2, 1] {
        word = s.xor(word, s.shr(word, shift));
    }
    // Each of eight nibbles now has its parity in its low bit, and a product sums them.
    let nibbles = s.splat(0x1111_1111);
    let sums = s.mul32(s.and(word, nibbles), nibbles);
    s.and(s.shr(sums, 28), s.splat(1))
}

/// The parity of each of 64 words, as a bit.
#[inline(always)]
fn parities<S: Simd>(s: S, words: &[u64; 64]) -> u64 {
    let mut bits = 0;
    for first in (0..64).step_by(S::LANES) {
        let odd_lanes = s.nonzero(parity(s, s.load(&words[first..])));
        bits |= u64::from(odd_lanes) << first;
    }
    bits
}
