//! A seeded bijection of the keys of a given width.
//!
//! Keys pass through it before they enter a prefix tree, so that runs of consecutive keys, or keys
//! that share their low bits, fill the tree as random keys do. It is not a cipher.

use crate::runtime::{MULTIPLIERS, Random};
use crate::simd::{Portable, Simd};

/// The inverses of `MULTIPLIERS` modulo 2⁶⁴, and so modulo every smaller power of two.
const INVERSES: [u64; 2] = [inverse(MULTIPLIERS[0]), inverse(MULTIPLIERS[1])];

/// Newton's iteration, which doubles the correct low bits from the three that `odd` itself has.
const fn inverse(odd: u64) -> u64 {
    let mut inverse = odd;
    let mut correct = 3;
    while correct < 64 {
        inverse = inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)));
        correct *= 2;
    }
    inverse
}

/// Two rounds of: xor a salt, fold the high half into the low, multiply. Then one more fold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Permutation {
    mask: u64,
    half: u32,
    salts: [u64; 2],
}

impl Permutation {
    /// A permutation of `0..2^bits`, for `bits` from 0 to 64.
    pub fn new(bits: u32, random: &mut Random) -> Self {
        let mask = u64::MAX.unbounded_shr(64 - bits);
        let salts = [random.word() & mask, random.word() & mask];
        Self { mask, half: bits.div_ceil(2), salts }
    }

    /// The image of `key`.
    #[inline(always)]
    pub fn apply(&self, key: u64) -> u64 {
        self.apply_lanes(Portable, key)
    }

    /// The image of each lane.
    #[inline(always)]
    pub fn apply_lanes<S: Simd>(&self, s: S, mut z: S::V) -> S::V {
        for (salt, multiplier) in self.salts.into_iter().zip(MULTIPLIERS) {
            z = s.xor(z, s.splat(salt));
            z = s.xor(z, s.shr(z, self.half));
            z = s.and(s.mul(z, s.splat(multiplier)), s.splat(self.mask));
        }
        s.xor(z, s.shr(z, self.half))
    }

    /// The key whose image is `image`.
    #[inline(always)]
    pub fn invert(&self, image: u64) -> u64 {
        let mut z = image ^ (image >> self.half);
        for round in [1, 0] {
            z = z.wrapping_mul(INVERSES[round]) & self.mask;
            z ^= (z >> self.half) ^ self.salts[round];
        }
        z
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_inverts_and_stays_in_range() {
        let mut random = Random::new(0, "permutation");
        for bits in 0..=64 {
            let permutation = Permutation::new(bits, &mut random);
            for key in (0..300).map(|_| random.word()).chain([0, u64::MAX]) {
                let key = key & permutation.mask;
                assert!(permutation.apply(key) <= permutation.mask);
                assert_eq!(permutation.invert(permutation.apply(key)), key);
            }
        }
    }
}
