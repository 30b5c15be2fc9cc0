//! Carry-less multiplication with PMULL, on 128 bits.

use std::arch::aarch64::*;

use super::Carryless;
use crate::simd::tokens::{register_ops, token};

token! {
    /// Proof that the CPU has PMULL, which comes with its AES instructions. The Raspberry Pi 3 and
    /// 4 have NEON without them.
    Pmull, "neon", "aes"
}

type V = uint64x2_t;

impl Pmull {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        // SAFETY: the features were just detected.
        Self::is_supported().then(|| unsafe { Self::assume() })
    }
}

/// The intrinsics are inlined only into a function that has their features, as this one does.
#[inline]
#[target_feature(enable = "neon,aes")]
fn multiply<const WHICH: i32>(a: V, b: V) -> V {
    // The instruction takes both first words or both second words.
    let b = if (WHICH & 1) == (WHICH >> 4) { b } else { vextq_u64::<1>(b, b) };
    vreinterpretq_u64_p128(match WHICH & 1 {
        0 => vmull_p64(vgetq_lane_u64::<0>(a), vgetq_lane_u64::<0>(b)),
        _ => vmull_high_p64(vreinterpretq_p64_u64(a), vreinterpretq_p64_u64(b)),
    })
}

impl Carryless for Pmull {
    type V = V;
    const WORDS: usize = 2;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enter(kernel)
    }

    #[inline(always)]
    fn load(self, from: &[u64]) -> V {
        // SAFETY: the token proves the CPU features, and neither arm reads past the slice.
        unsafe {
            match from.len() >= 2 {
                true => vld1q_u64(from.as_ptr()),
                false => vsetq_lane_u64::<0>(from.first().map_or(0, |&word| word), vdupq_n_u64(0)),
            }
        }
    }

    #[inline(always)]
    fn store(self, a: V, to: &mut [u64]) {
        // SAFETY: the token proves the CPU features, and no arm writes past the slice.
        unsafe {
            match to {
                [] => {}
                [word] => *word = vgetq_lane_u64::<0>(a),
                _ => vst1q_u64(to.as_mut_ptr(), a),
            }
        }
    }

    #[inline(always)]
    fn mul<const WHICH: i32>(self, a: V, b: V) -> V {
        // SAFETY: the token proves the CPU features.
        unsafe { multiply::<WHICH>(a, b) }
    }

    register_ops! {
        fn splat(value: u64) -> V = vdupq_n_u64(value);
        fn xor(a: V, b: V) -> V = veorq_u64(a, b);
        fn and(a: V, b: V) -> V = vandq_u64(a, b);
        fn shl(a: V, bits: u32) -> V = vshlq_u64(a, vdupq_n_s64(bits.into()));
        fn shr(a: V, bits: u32) -> V = vshlq_u64(a, vdupq_n_s64(-i64::from(bits)));
        fn firsts(a: V, b: V) -> V = vzip1q_u64(a, b);
        fn seconds(a: V, b: V) -> V = vzip2q_u64(a, b);
    }
}
