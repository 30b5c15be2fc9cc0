//! A generator's digits on a whole block of consecutive indices, from their values at a few.
//!
//! Squaring is linear in GF(2^m), so x^e is a polynomial in the bits of x whose degree is the number
//! of ones in e. On an aligned block a digit is therefore a Boolean polynomial of low degree D in the
//! bits of the offset. Its values at the offsets with at most D ones fix it. A Möbius transform turns
//! those into its coefficients, and a second turns the coefficients into all its values.

use super::BchGenerator;
use super::scattered::{CHUNK, Evaluator};
use crate::runtime::{interrupt, memory};
use crate::{Result, dispatch};

/// The bits of an offset in the largest block, whose bits fit the second-level cache.
const MOST_BITS: u32 = 20;

/// The most words of all digits of a block.
const MOST_WORDS: usize = 1 << 17;

/// An index that is evaluated for a block costs about this many scattered ones.
const SAMPLE_COST: usize = 3;

/// The shortest run that is worth a block.
pub const LEAST_RUN: usize = 1 << 8;

/// For each of the six low bits of an offset, the places in a word at which it is clear.
const CLEAR_AT: [u64; 6] = [
    0x5555_5555_5555_5555,
    0x3333_3333_3333_3333,
    0x0F0F_0F0F_0F0F_0F0F,
    0x00FF_00FF_00FF_00FF,
    0x0000_FFFF_0000_FFFF,
    0x0000_0000_FFFF_FFFF,
];

/// Blocks of one size.
pub struct Blocks {
    /// The indices in a block.
    pub size: usize,
    /// The offsets with at most D ones.
    offsets: Vec<u32>,
    /// The same, as a bit for each offset.
    is_low: Vec<u64>,
    /// The bits of each digit in turn.
    digits: Vec<u64>,
}

impl Blocks {
    /// Blocks for a run of `len` indices, unless they would save nothing.
    pub fn new(generator: &BchGenerator, len: usize) -> Result<Option<Self>> {
        if len < LEAST_RUN {
            return Ok(None);
        }
        let digits = generator.rows().len();
        let bits = len.ilog2().min(MOST_BITS).min((64 * MOST_WORDS / digits).ilog2());
        // The exponent with most ones is the greatest 2^D − 1 that is at most 2t − 1.
        let degree = (2 * generator.terms() - 2).max(1).ilog2();
        if 2 * degree > bits {
            return Ok(None);
        }
        let size = 1 << bits;
        let mut offsets = vec![0u32];
        for bit in 0..bits {
            let lighter = offsets.iter().filter(|offset| offset.count_ones() < degree);
            let heavier: Vec<u32> = lighter.map(|offset| offset | 1 << bit).collect();
            offsets.extend(heavier);
        }
        let mut is_low = memory::filled(size / 64, 0, "the bits")?;
        offsets.iter().for_each(|&offset| is_low[offset as usize / 64] |= 1 << (offset % 64));
        let digits = memory::filled(digits * size / 64, 0, "the bits")?;
        Ok(Some(Self { size, offsets, is_low, digits }))
    }

    /// Whether a block is cheaper than so many of its indices, one by one.
    pub fn pay_for(&self, wanted: usize) -> bool {
        wanted >= SAMPLE_COST * self.offsets.len() + self.size / 32
    }

    /// The bits of each digit on the block that starts at `first`, a multiple of its size.
    pub fn digits(&mut self, evaluator: &mut Evaluator<'_>, first: u64) -> Result<&[u64]> {
        let words = self.size / 64;
        self.digits.fill(0);
        let mut indices = Vec::with_capacity(CHUNK);
        for offsets in self.offsets.chunks(CHUNK) {
            interrupt::check()?;
            indices.clear();
            indices.extend(offsets.iter().map(|&offset| first | u64::from(offset)));
            let values = evaluator.digits(&indices)?;
            for (table, values) in self.digits.chunks_exact_mut(words).zip(values) {
                for (at, &offset) in offsets.iter().enumerate() {
                    let value = values[at / 64] >> (at % 64) & 1;
                    table[offset as usize / 64] |= value << (offset % 64);
                }
            }
        }
        dispatch!(_simd => for table in self.digits.chunks_exact_mut(words) {
            // A low coefficient depends on low offsets only. The others come out wrong, and are 0.
            moebius(table);
            table.iter_mut().zip(&self.is_low).for_each(|(word, is_low)| *word &= is_low);
            moebius(table);
        });
        Ok(&self.digits)
    }
}

/// Replaces the bit at each offset by the parity of those at the offsets whose ones are among its own.
#[inline(always)]
fn moebius(table: &mut [u64]) {
    for word in table.iter_mut() {
        for (bit, clear) in CLEAR_AT.into_iter().enumerate() {
            *word ^= (*word & clear) << (1 << bit);
        }
    }
    // The next two bits get a loop with fixed steps, since so short a run fills no vector.
    for [zero, one, two, three] in table.as_chunks_mut().0 {
        *one ^= *zero;
        *three ^= *two ^ *one;
        *two ^= *zero;
    }
    for run in (2..table.len().ilog2()).map(|bit| 1 << bit) {
        for pair in table.chunks_exact_mut(2 * run) {
            let (clear, set) = pair.split_at_mut(run);
            set.iter_mut().zip(clear).for_each(|(set, clear)| *set ^= *clear);
        }
    }
}

/// How many of `indices`, from the first on, are consecutive.
pub fn run_length(indices: &[u64]) -> usize {
    let Some(&first) = indices.first() else { return 0 };
    let room = (u64::MAX - first).saturating_add(1).try_into().unwrap_or(usize::MAX);
    let indices = &indices[..indices.len().min(room)];
    let mut len = 0;
    dispatch!(_simd => for part in indices.as_chunks::<128>().0 {
        let start = first + len as u64;
        let strayed = (0..).zip(part).fold(0, |all, (at, index)| all | index.wrapping_sub(at) ^ start);
        if strayed != 0 {
            break;
        }
        len += part.len();
    });
    let rest = indices[len..].iter().zip(len as u64..);
    len + rest.take_while(|&(&index, offset)| index == first + offset).count()
}
