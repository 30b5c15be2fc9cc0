//! The NEON backend: four lanes in two registers.
//!
//! NEON multiplies only 32-bit numbers. The halves of four lanes fill whole registers, so a product
//! takes about as many instructions for four lanes as it would for two.

use std::arch::aarch64::*;

use super::tokens::{register_ops, token};
use super::{Modular, Simd};

token! {
    /// Proof that the CPU has NEON.
    Neon, "neon"
}

type V = [uint64x2_t; 2];

/// Applies an intrinsic to both registers: `both!(vaddq_u64, a, b)`.
macro_rules! both {
    ($intrinsic:expr, $($vector:expr),+) => {
        [$intrinsic($($vector[0]),+), $intrinsic($($vector[1]),+)]
    };
}

/// For each set of lanes, the bytes that move them to the front.
static COMPRESS: [[u8; 32]; 16] = {
    let mut table = [[0; 32]; 16];
    let mut entry = 0;
    while entry < 16 * 32 {
        let keep: usize = entry / 32;
        let byte = entry % 32;
        let lane = byte / 8;
        if (keep >> lane) & 1 == 1 {
            let place = (keep & ((1 << lane) - 1)).count_ones() as usize;
            table[keep][8 * place + byte % 8] = byte as u8;
        }
        entry += 1;
    }
    table
};

impl Neon {
    register_ops! {
        fn lows(a: V) -> uint32x4_t =
            vuzp1q_u32(vreinterpretq_u32_u64(a[0]), vreinterpretq_u32_u64(a[1]));
        fn highs(a: V) -> uint32x4_t =
            vuzp2q_u32(vreinterpretq_u32_u64(a[0]), vreinterpretq_u32_u64(a[1]));
        // `sum + a * b`, in full.
        fn multiply_add(sum: V, a: uint32x4_t, b: uint32x4_t) -> V =
            [vmlal_u32(sum[0], vget_low_u32(a), vget_low_u32(b)), vmlal_high_u32(sum[1], a, b)];
    }
}

impl Simd for Neon {
    type V = V;
    const LANES: usize = 4;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enter(kernel)
    }

    #[inline(always)]
    fn load(self, from: &[u64]) -> V {
        // SAFETY: the slice holds 32 bytes, and the load may be unaligned.
        unsafe { from[..4].as_ptr().cast::<V>().read_unaligned() }
    }

    #[inline(always)]
    fn store(self, a: V, to: &mut [u64]) {
        // SAFETY: the slice holds 32 bytes, and the store may be unaligned.
        unsafe { to[..4].as_mut_ptr().cast::<V>().write_unaligned(a) }
    }

    #[inline(always)]
    fn compress(self, a: V, keep: u32, to: &mut [u64]) {
        // SAFETY: the token proves the CPU features, and a row of the table holds 32 bytes.
        let moved = unsafe {
            let order = vld1q_u8_x2(COMPRESS[keep as usize % 16].as_ptr());
            let bytes = uint8x16x2_t(vreinterpretq_u8_u64(a[0]), vreinterpretq_u8_u64(a[1]));
            both!(vreinterpretq_u64_u8, [vqtbl2q_u8(bytes, order.0), vqtbl2q_u8(bytes, order.1)])
        };
        self.store(moved, to);
    }

    #[inline(always)]
    fn mul(self, a: V, b: V) -> V {
        let a_low = self.lows(a);
        let b_low = self.lows(b);
        // SAFETY: the token proves the CPU features.
        let cross = unsafe {
            // The product of the high halves falls off the top, and so do the carries of these.
            let cross = vmlaq_u32(vmulq_u32(self.highs(a), b_low), a_low, self.highs(b));
            [vshll_n_u32::<32>(vget_low_u32(cross)), vshll_high_n_u32::<32>(cross)]
        };
        self.multiply_add(cross, a_low, b_low)
    }

    #[inline(always)]
    fn nonzero_bytes(self, bytes: &[u8; 64]) -> u64 {
        // SAFETY: the token proves the CPU features, and the array holds the 64 bytes.
        unsafe {
            // Each byte that is not 0 becomes the value of its bit, and neighbours are added up.
            let bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let uint8x16x4_t(a, b, c, d) = vld1q_u8_x4(bytes.as_ptr());
            let [a, b] = both!(vandq_u8, both!(vtstq_u8, [a, b], [a, b]), [bits; 2]);
            let [c, d] = both!(vandq_u8, both!(vtstq_u8, [c, d], [c, d]), [bits; 2]);
            let fours = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
        }
    }

    #[inline(always)]
    fn mul32(self, a: V, b: V) -> V {
        self.multiply_add(self.splat(0), self.lows(a), self.lows(b))
    }

    register_ops! {
        fn splat(value: u64) -> V = [vdupq_n_u64(value); 2];
        fn add(a: V, b: V) -> V = both!(vaddq_u64, a, b);
        fn sub(a: V, b: V) -> V = both!(vsubq_u64, a, b);
        fn and(a: V, b: V) -> V = both!(vandq_u64, a, b);
        fn or(a: V, b: V) -> V = both!(vorrq_u64, a, b);
        fn xor(a: V, b: V) -> V = both!(veorq_u64, a, b);
        // A shift reads only the low byte of its amount, and goes right if that is negative.
        fn shl(a: V, bits: u32) -> V = both!(vshlq_u64, a, [vdupq_n_s64(bits.min(64).into()); 2]);
        fn shr(a: V, bits: u32) -> V = both!(vshlq_u64, a, [vdupq_n_s64(-i64::from(bits.min(64))); 2]);
        fn log2(a: V) -> V = {
            // Convert to a double, exactly, and read its exponent.
            let doubles = both!(vreinterpretq_u64_f64, both!(vcvtq_f64_u64, a));
            both!(vsubq_u64, both!(vshrq_n_u64::<52>, doubles), [vdupq_n_u64(1023); 2])
        };
        fn nonzero(a: V) -> u32 = {
            let [low, high] = both!(vreinterpretq_u32_u64, both!(vtstq_u64, a, a));
            vaddvq_u32(vandq_u32(vuzp1q_u32(low, high), vld1q_u32([1, 2, 4, 8].as_ptr())))
        };
    }
}

impl Modular for Neon {
    #[inline(always)]
    fn wide_mul(self, a: V, b: V) -> (V, V) {
        let a_low = self.lows(a);
        let a_high = self.highs(a);
        let b_low = self.lows(b);
        let b_high = self.highs(b);
        // No sum here can carry.
        let low = self.multiply_add(self.splat(0), a_low, b_low);
        let first = self.multiply_add(self.shr(low, 32), a_high, b_low);
        let first_low = self.and(first, self.splat(u32::MAX.into()));
        let middle = self.multiply_add(first_low, a_low, b_high);
        let carried = self.add(self.shr(first, 32), self.shr(middle, 32));
        // SAFETY: the token proves the CPU features.
        let low = unsafe { both!(vsliq_n_u64::<32>, low, middle) };
        (low, self.multiply_add(carried, a_high, b_high))
    }

    register_ops! {
        fn sub_mod(a: V, b: V, modulus: V) -> V = {
            let added = both!(vandq_u64, both!(vcltq_u64, a, b), modulus);
            both!(vaddq_u64, both!(vsubq_u64, a, b), added)
        };
        fn unzip(a: V, b: V, run: usize) -> (V, V) = {
            let firsts = [a[0], b[0]];
            let seconds = [a[1], b[1]];
            match run {
                1 => (both!(vuzp1q_u64, firsts, seconds), both!(vuzp2q_u64, firsts, seconds)),
                _ => (firsts, seconds),
            }
        };
        fn zip(even: V, odd: V, run: usize) -> (V, V) = {
            let (firsts, seconds) = match run {
                1 => (both!(vzip1q_u64, even, odd), both!(vzip2q_u64, even, odd)),
                _ => (even, odd),
            };
            ([firsts[0], seconds[0]], [firsts[1], seconds[1]])
        };
    }
}
