//! A fixed-length set of bits.

use crate::runtime::memory;
use crate::simd::Simd;
use crate::{Result, dispatch};

/// Bits `0..len`, packed into words from the low end. The spare bits of the last word are 0.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BitSet {
    words: Vec<u64>,
    len: usize,
}

impl BitSet {
    /// `len` clear bits.
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self { words: memory::filled(len.div_ceil(64), 0, "a set of bits")?, len })
    }

    /// A bit for each byte, set where the byte is not 0.
    pub fn from_bytes(flags: &[u8]) -> Result<Self> {
        let mut bits = Self::new(flags.len())?;
        pack(flags, &mut bits.words);
        Ok(bits)
    }

    /// A `bool` for each bit.
    pub fn to_bools(&self) -> Result<Vec<bool>> {
        let mut flags = memory::filled(self.len, false, "the outcomes")?;
        self.ones().for_each(|bit| flags[bit] = true);
        Ok(flags)
    }

    /// How many bits there are, set or not.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no bits at all.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The packed bits.
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// Whether `bit` is set.
    #[inline(always)]
    pub fn get(&self, bit: usize) -> bool {
        (self.words[bit / 64] >> (bit % 64)) & 1 == 1
    }

    /// Sets `bit`.
    #[inline(always)]
    pub fn set(&mut self, bit: usize) {
        self.set_if(bit, true);
    }

    /// Sets `bit` if `condition` holds, without a branch.
    #[inline(always)]
    pub fn set_if(&mut self, bit: usize, condition: bool) {
        debug_assert!(bit < self.len);
        self.words[bit / 64] |= u64::from(condition) << (bit % 64);
    }

    /// Clears `bit`.
    #[inline(always)]
    pub fn clear(&mut self, bit: usize) {
        self.words[bit / 64] &= !(1 << (bit % 64));
    }

    /// Clears `bit`, and says whether it was set.
    #[inline(always)]
    pub fn take(&mut self, bit: usize) -> bool {
        let was_set = self.get(bit);
        self.clear(bit);
        was_set
    }

    /// Whether any bit is set.
    pub fn any(&self) -> bool {
        self.words.iter().any(|&word| word != 0)
    }

    /// How many bits are set.
    pub fn count(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// How many of bits `start..start + len` are set.
    #[inline(always)]
    pub fn count_in(&self, start: usize, len: usize) -> usize {
        // The set bits that come before `bit` in its own word.
        let below = |bit: usize| {
            let lower_bits = (1 << (bit % 64)) - 1;
            (self.word_at(bit / 64 * 64) & lower_bits).count_ones()
        };
        let whole: u32 =
            self.words[start / 64..(start + len) / 64].iter().map(|w| w.count_ones()).sum();
        (whole + below(start + len) - below(start)) as usize
    }

    /// The 64 bits from `start` on, with 0 past the end.
    #[inline]
    pub fn word_at(&self, start: usize) -> u64 {
        let word = |place: usize| u128::from(self.words.get(place).copied().unwrap_or(0));
        let pair = (word(start / 64 + 1) << 64) | word(start / 64);
        (pair >> (start % 64)) as u64
    }

    /// Bits `start..start + len` as a set of their own.
    pub fn slice(&self, start: usize, len: usize) -> Result<Self> {
        Self::from_fn(len, |word| self.word_at(start + 64 * word))
    }

    /// The set whose words are `combine` of the words of two sets of one length.
    pub fn zip(&self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Result<Self> {
        assert_eq!(self.len, other.len);
        Self::from_fn(self.len, |word| combine(self.words[word], other.words[word]))
    }

    /// The bits that are clear here.
    pub fn complement(&self) -> Result<Self> {
        Self::from_fn(self.len, |word| !self.words[word])
    }

    /// The set whose words are `word` of 0, 1 and so on. Bits past `len` are dropped.
    pub fn from_fn(len: usize, word: impl Fn(usize) -> u64) -> Result<Self> {
        let mut words = memory::with_capacity(len.div_ceil(64), "a set of bits")?;
        words.extend((0..len.div_ceil(64)).map(word));
        if let Some(last) = words.last_mut() {
            let spare_bits = len.wrapping_neg() % 64;
            *last &= u64::MAX >> spare_bits;
        }
        Ok(Self { words, len })
    }

    /// The set bits, in order.
    pub fn ones(&self) -> impl Iterator<Item = usize> + '_ {
        ones(&self.words)
    }
}

/// The positions of the set bits of packed words, in order.
pub fn ones(words: &[u64]) -> impl Iterator<Item = usize> + '_ {
    let mut next_word = 0;
    let mut left = 0u64;
    std::iter::from_fn(move || {
        while left == 0 {
            left = *words.get(next_word)?;
            next_word += 1;
        }
        let bit = 64 * (next_word - 1) + left.trailing_zeros() as usize;
        left &= left - 1;
        Some(bit)
    })
}

/// Writes a bit for each byte into `words`, set where the byte is not 0.
pub fn pack(flags: &[u8], words: &mut [u64]) {
    let (blocks, rest) = flags.as_chunks::<64>();
    dispatch!(simd => for (word, block) in words.iter_mut().zip(blocks) {
        *word = simd.nonzero_bytes(block);
    });
    if !rest.is_empty() {
        let shift_in = |word: u64, &flag: &u8| (word << 1) | u64::from(flag != 0);
        words[blocks.len()] = rest.iter().rfold(0, shift_in);
    }
}

/// Reads `words` of `from` bits as one string of bits, least significant first, and cuts it into
/// words of `to` bits. Zeros follow for ever.
pub fn repack(
    words: impl IntoIterator<Item = u64>,
    from: u32,
    to: u32,
) -> impl Iterator<Item = u64> {
    let mut words = words.into_iter().fuse();
    let mut bits = 0u128;
    let mut held = 0;
    std::iter::repeat_with(move || {
        while held < to {
            bits |= u128::from(words.next().unwrap_or(0)) << held;
            held += from;
        }
        let word = bits as u64 & (u64::MAX >> (64 - to));
        bits >>= to;
        held -= to;
        word
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Random;

    #[test]
    fn packing_and_slicing_match_a_list_of_flags() {
        crate::simd::on_each_backend(|| {
            let mut random = Random::new(0, "bits");
            for len in [0, 1, 63, 64, 65, 200, 512] {
                let bytes: Vec<u8> =
                    (0..len).map(|_| [0, 0, 1, 128][random.below(4) as usize]).collect();
                let flags: Vec<bool> = bytes.iter().map(|&byte| byte != 0).collect();
                let bits = BitSet::from_bytes(&bytes).unwrap();
                assert_eq!(bits.to_bools().unwrap(), flags);
                assert_eq!(bits.count() + bits.complement().unwrap().count(), len);
                let expected = flags[len / 3..][..len / 2].iter().filter(|&&flag| flag).count();
                assert_eq!(bits.count_in(len / 3, len / 2), expected);
                let part = bits.slice(len / 3, len / 2).unwrap();
                assert_eq!(part.to_bools().unwrap(), flags[len / 3..][..len / 2]);
            }
        });
    }
}
