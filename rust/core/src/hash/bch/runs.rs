//! A generator's digits on a whole block of consecutive indices, from their values at a few.
//!
//! Squaring is linear in GF(2^m), so x^e is a polynomial in the bits of x whose degree is the number
//! of ones in e. On an aligned block a digit is therefore a Boolean polynomial of low degree D in the
//! bits of the offset. Its values at the offsets with at most D ones fix it. A Möbius transform turns
//! those into its coefficients, and a second turns the coefficients into all its values.

use super::BchGenerator;
use super::scattered::{CHUNK, Evaluator};
use crate::bits::ones;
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

/// Blocks of one size. Their bits are kept 64 offsets to a word.
pub struct Blocks {
    /// The indices in a block.
    pub size: usize,
    /// The offsets with at most D ones.
    offsets: Vec<u32>,
    /// The words that have any of those, each with a mask of them.
    low_words: Vec<(usize, u64)>,
    /// For each digit, its values at those offsets.
    samples: Vec<Vec<u64>>,
    /// The bits of each digit in turn.
    digits: Vec<u64>,
}

impl Blocks {
    /// Blocks for a run of `len` indices, unless they would save nothing.
    pub fn new(generator: &BchGenerator, len: usize) -> Result<Option<Self>> {
        if len < LEAST_RUN {
            return Ok(None);
        }
        let count = generator.rows().len();
        let bits = len.ilog2().min(MOST_BITS).min((64 * MOST_WORDS / count).ilog2());
        // The exponent with most ones is the greatest 2^D − 1 that is at most 2t − 1.
        let degree = (2 * generator.terms() - 2).max(1).ilog2();
        if 2 * degree > bits {
            return Ok(None);
        }
        let size = 1 << bits;
        let mut words = vec![0usize];
        for bit in 0..bits - 6 {
            let lighter = words.iter().filter(|word| word.count_ones() < degree);
            words.extend(lighter.map(|word| word | 1 << bit).collect::<Vec<_>>());
        }
        let with_at_most = |most: u32| {
            let places = (0..64u32).filter(|place| place.count_ones() <= most);
            places.fold(0, |mask, place| mask | 1u64 << place)
        };
        let masks: Vec<u64> = (0..=degree).rev().map(with_at_most).collect();
        let low_words = Vec::from_iter(words.iter().map(|&word| (word, masks[word.count_ones() as usize])));
        let mut offsets = Vec::new();
        for &(word, mask) in &low_words {
            offsets.extend(ones(&[mask]).map(|place| (64 * word + place) as u32));
        }
        let digits = memory::filled(count * size / 64, 0, "the bits")?;
        Ok(Some(Self { size, offsets, low_words, samples: vec![Vec::new(); count], digits }))
    }

    /// Whether a block is cheaper than so many of its indices, one by one.
    pub fn pay_for(&self, wanted: usize) -> bool {
        wanted >= SAMPLE_COST * self.offsets.len() + self.size / 32
    }

    /// The bits of each digit on the block that starts at `first`, a multiple of its size.
    pub fn digits(&mut self, evaluator: &mut Evaluator<'_>, first: u64) -> Result<&[u64]> {
        self.samples.iter_mut().for_each(Vec::clear);
        let mut indices = Vec::with_capacity(CHUNK);
        for offsets in self.offsets.chunks(CHUNK) {
            interrupt::check()?;
            indices.clear();
            indices.extend(offsets.iter().map(|&offset| first | u64::from(offset)));
            for (samples, values) in self.samples.iter_mut().zip(evaluator.digits(&indices)?) {
                samples.extend(values);
            }
        }
        self.digits.fill(0);
        let tables = self.digits.chunks_exact_mut(self.size / 64);
        dispatch!(_simd => for (table, samples) in tables.zip(&self.samples) {
            extend(&self.low_words, samples, table);
        });
        Ok(&self.digits)
    }
}

/// Fills an empty `table` with a digit, from its `samples` at the offsets that `low_words` mark.
#[inline(always)]
fn extend(low_words: &[(usize, u64)], samples: &[u64], table: &mut [u64]) {
    let mut next = 0;
    for &(word, mask) in low_words {
        let mut values = 0;
        for place in ones(&[mask]) {
            values |= (samples[next / 64] >> (next % 64) & 1) << place;
            next += 1;
        }
        table[word] = moebius_in_word(values);
    }
    // A low coefficient depends on low offsets only. The others come out wrong, and are really 0.
    for bit in (0..table.len().ilog2()).map(|bit| 1 << bit) {
        for &(word, _) in low_words {
            let below = if word & bit == 0 { 0 } else { u64::MAX };
            table[word] ^= table[word & !bit] & below;
        }
    }
    for &(word, mask) in low_words {
        table[word] = moebius_in_word(table[word] & mask);
    }
    moebius_across_words(table);
}

/// Replaces the bit at each place by the parity of those at the places whose ones are among its own.
#[inline(always)]
fn moebius_in_word(mut word: u64) -> u64 {
    for (bit, clear) in CLEAR_AT.into_iter().enumerate() {
        word ^= (word & clear) << (1 << bit);
    }
    word
}

/// The same for the places of whole words, of which there are at least four.
#[inline(always)]
fn moebius_across_words(table: &mut [u64]) {
    // The first two bits get a loop with fixed steps, since so short a run fills no vector.
    for [zero, one, two, three] in table.as_chunks_mut().0 {
        *one ^= *zero;
        *three ^= *two ^ *one;
        *two ^= *zero;
    }
    for run in (2..table.len().ilog2()).map(|bit| 1 << bit) {
        for pair in table.as_chunks_mut::<4>().0.chunks_exact_mut(run / 2) {
            let (clear, set) = pair.split_at_mut(run / 4);
            for (set, clear) in set.iter_mut().zip(clear) {
                *set = std::array::from_fn(|at| set[at] ^ clear[at]);
            }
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
