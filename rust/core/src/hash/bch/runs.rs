//! A generator's digits on a whole block of consecutive indices, from their values at a few.
//!
//! Squaring is linear in GF(2^m), so x^e is a polynomial in the bits of x whose degree is the number
//! of ones in e. On an aligned block a digit is therefore a Boolean polynomial of low degree D in the
//! bits of the offset. Its values at the offsets with at most D ones fix it. A Möbius transform turns
//! those into its coefficients, and a second turns the coefficients into all its values.
//!
//! The terms of degree D are the same on every block. So a later block differs from the one before by
//! a polynomial of degree D − 1, which takes far fewer values.

use super::BchGenerator;
use super::scattered::{CHUNK, Evaluator};
use crate::runtime::{interrupt, memory};
use crate::{Result, dispatch};

/// An offset has at most this many bits and D more. A larger block spreads the cost of its values
/// further, and a smaller one stays in the cache.
const BITS_AT_DEGREE_0: u32 = 14;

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

/// The offsets in a block that have at most so many ones. Bits are kept 64 offsets to a word.
struct Sample {
    /// The words that have any of them, each with a mask of those. Equal masks follow each other.
    words: Vec<(usize, u64)>,
    /// The offsets, in the order of `words`.
    offsets: Vec<u32>,
}

impl Sample {
    fn new(bits: u32, degree: u32) -> Self {
        let mut sample = Self { words: Vec::new(), offsets: Vec::new() };
        let mut words = vec![0usize];
        for spare in (0..=degree).rev() {
            let places = Vec::from_iter((0..64u32).filter(|place| place.count_ones() <= spare));
            let mask = places.iter().fold(0, |mask, place| mask | (1u64 << place));
            let mut heavier = Vec::new();
            for &word in &words {
                sample.words.push((word, mask));
                sample.offsets.extend(places.iter().map(|place| 64 * word as u32 + place));
                if spare > 0 {
                    let highest = usize::BITS - word.leading_zeros();
                    heavier.extend((highest..bits - 6).map(|bit| word | (1 << bit)));
                }
            }
            words = heavier;
        }
        sample
    }

    /// Fills an empty `change` with the polynomial that takes `table` to a digit, which has these
    /// `values` at the offsets.
    #[inline(always)]
    fn extend(&self, values: &[u64], table: &[u64], change: &mut [u64]) {
        let mut next = 0;
        for &(word, mask) in &self.words {
            let pair = (u128::from(values[next / 64 + 1]) << 64) | u128::from(values[next / 64]);
            let placed = deposit((pair >> (next % 64)) as u64, mask);
            change[word] = moebius_in_word(placed ^ table[word]);
            next += mask.count_ones() as usize;
        }
        // A low coefficient depends on low offsets only. The others come out wrong, and are really 0.
        for bit in (0..change.len().ilog2()).map(|bit| 1 << bit) {
            for &(word, _) in &self.words {
                let below = if word & bit == 0 { 0 } else { u64::MAX };
                change[word] ^= change[word & !bit] & below;
            }
        }
        for &(word, mask) in &self.words {
            change[word] = moebius_in_word(change[word] & mask);
        }
        moebius_across_words(change);
    }
}

/// Blocks of one size.
pub struct IndexBlocks {
    /// The indices in a block.
    pub size: usize,
    /// The offsets that fix the first block, and those that fix each later one.
    first: Sample,
    later: Sample,
    is_first: bool,
    /// For each digit, its values at those offsets.
    values: Vec<Vec<u64>>,
    /// The bits of each digit in turn, on the last block.
    digits: Vec<u64>,
    change: Vec<u64>,
}

impl IndexBlocks {
    /// Blocks for a run of `len` indices, unless they would save nothing.
    pub fn new(generator: &BchGenerator, len: usize) -> Result<Option<Self>> {
        if len < LEAST_RUN {
            return Ok(None);
        }
        // The exponent with most ones is the greatest 2^D − 1 that is at most 2t − 1.
        let degree = (2 * generator.terms() - 2).max(2).ilog2();
        let count = generator.rows().len();
        let most_bits = (64 * MOST_WORDS / count).ilog2();
        let bits = (BITS_AT_DEGREE_0 + degree).min(len.ilog2()).min(most_bits);
        if 2 * degree > bits {
            return Ok(None);
        }
        let size = 1 << bits;
        Ok(Some(Self {
            size,
            first: Sample::new(bits, degree),
            later: Sample::new(bits, degree - 1),
            is_first: true,
            values: vec![Vec::new(); count],
            digits: memory::filled(count * size / 64, 0, "the bits")?,
            change: memory::filled(size / 64, 0, "the bits")?,
        }))
    }

    /// Whether a block is cheaper than so many of its indices, one by one. The first one's extra cost
    /// is paid sooner or later in any case.
    pub fn pay_for(&self, wanted: usize) -> bool {
        wanted >= SAMPLE_COST * self.later.offsets.len() + self.size / 64
    }

    /// The bits of each digit on the block that starts at `first`, a multiple of its size.
    pub fn digits(&mut self, evaluator: &mut Evaluator<'_>, first: u64) -> Result<&[u64]> {
        let sample = if std::mem::take(&mut self.is_first) { &self.first } else { &self.later };
        self.values.iter_mut().for_each(Vec::clear);
        let mut indices = Vec::with_capacity(CHUNK);
        interrupt::check()?;
        for offsets in sample.offsets.chunks(CHUNK) {
            indices.clear();
            indices.extend(offsets.iter().map(|&offset| first | u64::from(offset)));
            for (values, chunk) in self.values.iter_mut().zip(evaluator.digits(&indices)?) {
                values.extend(chunk);
            }
        }
        let tables = self.digits.chunks_exact_mut(self.size / 64);
        dispatch!(_simd => for (table, values) in tables.zip(&mut self.values) {
            values.push(0);
            self.change.fill(0);
            sample.extend(values, table, &mut self.change);
            table.iter_mut().zip(&self.change).for_each(|(word, change)| *word ^= change);
        });
        Ok(&self.digits)
    }
}

/// The low `bits`, moved to the places that are set in `mask`.
#[inline(always)]
fn deposit(mut bits: u64, mut mask: u64) -> u64 {
    let mut placed = 0;
    while mask != 0 {
        placed |= (bits & 1) << mask.trailing_zeros();
        bits >>= 1;
        mask &= mask - 1;
    }
    placed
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
    // The first three bits get loops with fixed steps, since so short a run fills no vector.
    for [zero, one, two, three] in table.as_chunks_mut().0 {
        *one ^= *zero;
        *three ^= *two ^ *one;
        *two ^= *zero;
    }
    for [clear, set] in table.as_chunks_mut::<4>().0.as_chunks_mut().0 {
        *set = std::array::from_fn(|at| set[at] ^ clear[at]);
    }
    let eights = table.as_chunks_mut::<8>().0;
    for run in (0..eights.len().max(1).ilog2()).map(|bit| 1 << bit) {
        for pair in eights.chunks_exact_mut(2 * run) {
            let (clear, set) = pair.split_at_mut(run);
            for (set, clear) in set.iter_mut().zip(clear) {
                // Left alone, the compiler vectorises this loop instead, with gathers.
                let clear = std::hint::black_box(clear);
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
        let numbered = (0..).zip(part);
        let strayed = numbered.fold(0, |all, (at, index)| all | (index.wrapping_sub(at) ^ start));
        if strayed != 0 {
            break;
        }
        len += part.len();
    });
    let rest = indices[len..].iter().zip(len as u64..);
    len + rest.take_while(|&(&index, offset)| index == first + offset).count()
}
