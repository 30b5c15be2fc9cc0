//! A fast mixer and the seeded stream built on it. Their quality is measured, not proved.
//!
//! Pools and stored sketches depend on every constant here, so none may change.

use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The multipliers of SplitMix64's finaliser (Stafford's variant 13).
pub const MULTIPLIERS: [u64; 2] = [0xBF58_476D_1CE4_E5B9, 0x94D0_49BB_1331_11EB];

/// 2⁶⁴ over the golden ratio, made odd.
pub const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// A bijection of 64-bit words in which every input bit affects every output bit.
#[inline(always)]
pub fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(MULTIPLIERS[0]);
    let word = (word ^ (word >> 27)).wrapping_mul(MULTIPLIERS[1]);
    word ^ (word >> 31)
}

/// Maps a uniform word to `0..range`, by its high bits.
#[inline(always)]
pub fn reduce(hash: u64, range: u64) -> u64 {
    ((u128::from(hash) * u128::from(range)) >> 64) as u64
}

/// The stream of pseudo-random words from which every seeded object draws its salts.
#[derive(Debug, Clone)]
pub struct Random(u64);

impl Random {
    /// The stream for one `purpose` of one seed. Different purposes get unrelated streams.
    pub fn new(seed: u64, purpose: &str) -> Self {
        Self(xxh3_64_with_seed(purpose.as_bytes(), mix(seed)))
    }

    /// The next 64 bits.
    #[inline]
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    /// A number in `0..range`, exactly uniform if the words are. `range` must not be 0.
    #[inline]
    pub fn below(&mut self, range: u64) -> u64 {
        loop {
            let word = self.word();
            let fraction = word.wrapping_mul(range);
            // Lemire's rejection. The first test spares the division for nearly every word.
            if fraction >= range || fraction >= range.wrapping_neg() % range {
                return reduce(word, range);
            }
        }
    }

    /// A number in `[0, 1)`.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1u64 << 53) as f64
    }
}
