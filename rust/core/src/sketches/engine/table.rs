//! Tables of counters, and the hash that sends a word to a bucket.
//!
//! The hash is multiply-add-shift, which is universal (Woelfel, 1999): two different words share
//! one of B buckets with probability at most 1/B. Proofs of the sketches' promises need no more,
//! beyond the independence of the tables, whose constants are drawn from the seed.

use super::counters::MAX_COUNTERS;
use crate::runtime::Random;
use crate::{Result, dispatch, ensure};

/// A run of a sketch's counters.
#[derive(Debug, Clone, Copy)]
pub struct CounterTable {
    /// The place of its first counter.
    pub start: usize,
    /// How many it has.
    pub len: usize,
}

impl CounterTable {
    /// Its counters, among all those of the sketch.
    #[inline(always)]
    pub fn of(self, counters: &[i64]) -> &[i64] {
        &counters[self.start..self.start + self.len]
    }

    /// As [`Self::of`].
    #[inline(always)]
    pub fn of_mut(self, counters: &mut [i64]) -> &mut [i64] {
        &mut counters[self.start..self.start + self.len]
    }
}

/// A multiply-add-shift hash.
#[derive(Debug, Clone, Copy)]
pub struct Universal {
    multiplier: u64,
    addend: u64,
    shift: u32,
}

impl Universal {
    /// A hash to `bits` bits, from 1 to 32.
    pub fn new(bits: u32, random: &mut Random) -> Self {
        Self { multiplier: random.word() | 1, addend: random.word() >> bits, shift: 64 - bits }
    }

    /// The identity on words of `bits` bits, from 1 to 32.
    pub fn identity(bits: u32) -> Self {
        Self { multiplier: 1 << (64 - bits), addend: 0, shift: 64 - bits }
    }

    /// The bucket of a word.
    #[inline(always)]
    pub fn bucket(self, word: u64) -> u32 {
        (self.product(word) >> self.shift) as u32
    }

    /// The word whose top bits are the bucket.
    #[inline(always)]
    pub fn product(self, word: u64) -> u64 {
        word.wrapping_mul(self.multiplier).wrapping_add(self.addend)
    }

    /// The bucket of `word + more`, from the [`Self::product`] of `word`.
    #[inline(always)]
    pub fn bucket_of_sum(self, product: u64, more: u64) -> usize {
        (product.wrapping_add(more.wrapping_mul(self.multiplier)) >> self.shift) as usize
    }
}

/// Hands out the counters of a sketch. The first holds the sum of all weights.
pub struct Space {
    used: usize,
    stored: usize,
    tables: Vec<CounterTable>,
}

impl Space {
    /// For a new sketch.
    pub fn new() -> Self {
        Self::within(usize::MAX)
    }

    /// For a stored sketch that has only so many counters.
    pub fn within(stored: usize) -> Self {
        Self { used: 1, stored, tables: Vec::new() }
    }

    /// The next `len` counters.
    pub fn table(&mut self, len: usize) -> Result<CounterTable> {
        let table = CounterTable { start: self.used, len };
        let used = self.used.saturating_add(len);
        ensure!(used <= self.stored, Invalid, "it has fewer counters than its sizes call for");
        ensure!(
            used <= MAX_COUNTERS,
            Invalid,
            "the sketch would pass the limit of {} GiB: ask for a smaller k or max_key_bytes, or \
             a larger eps",
            MAX_COUNTERS >> 27
        );
        self.used = used;
        self.tables.push(table);
        Ok(table)
    }

    /// The next 2^`bits` counters.
    pub fn table_of_bits(&mut self, bits: u32) -> Result<CounterTable> {
        ensure!(bits > 0, Invalid, "a table needs at least two counters");
        self.table(1usize.checked_shl(bits).unwrap_or(usize::MAX))
    }

    /// How many counters were handed out, with the first.
    pub fn used(&self) -> usize {
        self.used
    }

    /// The tables that were handed out.
    pub fn tables(&self) -> &[CounterTable] {
        &self.tables
    }
}

/// Sets `to` to `f` of each word, on the current backend.
#[inline(always)]
pub fn map_words<T: Copy + Default>(to: &mut Vec<T>, words: &[u64], f: impl Fn(u64) -> T + Copy) {
    to.resize(words.len(), T::default());
    let to = &mut to[..];
    dispatch!(_simd => map_into(to, words, f));
}

#[inline(always)]
fn map_into<T>(to: &mut [T], words: &[u64], f: impl Fn(u64) -> T) {
    for (to, &word) in to.iter_mut().zip(words) {
        *to = f(word);
    }
}

/// Sets `to` to the entry of `table` at `place` of each input. The table's length must be a power
/// of two, so that a mask can stand in for the bounds check.
#[inline(always)]
pub fn look_up<I: Copy, T: Copy>(
    to: &mut [T],
    inputs: &[I],
    table: &[T],
    place: impl Fn(I) -> usize,
) {
    assert!(table.len().is_power_of_two() && to.len() == inputs.len());
    let entry = |input| table[place(input) & (table.len() - 1)];
    let (to, to_rest) = to.as_chunks_mut::<8>();
    let (inputs, rest) = inputs.as_chunks::<8>();
    // In eights, because the compiler does not unroll it by itself.
    for (to, inputs) in to.iter_mut().zip(inputs) {
        to.iter_mut().zip(inputs).for_each(|(to, &input)| *to = entry(input));
    }
    to_rest.iter_mut().zip(rest).for_each(|(to, &input)| *to = entry(input));
}

/// Sets `slots` to `f` of each pair of words, on the current backend.
#[inline(always)]
pub fn map_pairs(slots: &mut Vec<u32>, a: &[u64], b: &[u64], f: impl Fn(u64, u64) -> u32 + Copy) {
    slots.resize(a.len(), 0);
    let slots = &mut slots[..];
    dispatch!(_simd => zip_into(slots, a, b, f));
}

#[inline(always)]
fn zip_into(slots: &mut [u32], a: &[u64], b: &[u64], f: impl Fn(u64, u64) -> u32) {
    for ((slot, &a), &b) in slots.iter_mut().zip(a).zip(b) {
        *slot = f(a, b);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn structured_pairs_collide_no_more_than_a_universal_hash_allows() {
        let mut random = Random::new(0, "universal");
        for (a, b) in [(0, 1), (5, 5 + (1 << 40)), (1 << 20, 3 << 20), (7, u64::MAX - 6)] {
            let hashes = (0..64_000).map(|_| Universal::new(4, &mut random));
            let collisions = hashes.filter(|hash| hash.bucket(a) == hash.bucket(b)).count();
            assert!(collisions < 4_250, "{a} and {b}: {collisions} against 4,000");
        }
    }
}
