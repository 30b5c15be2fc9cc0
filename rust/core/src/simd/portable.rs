//! The backend for any CPU: one lane.

use super::Simd;

/// Plain Rust, which the compiler may still vectorise for the target's baseline.
#[derive(Debug, Clone, Copy)]
pub struct Portable;

impl Simd for Portable {
    type V = u64;
    const LANES: usize = 1;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    inlined! {
        fn splat(value: u64) -> u64 = value;
        fn load(from: &[u64]) -> u64 = from[0];
        fn add(a: u64, b: u64) -> u64 = a.wrapping_add(b);
        fn sub(a: u64, b: u64) -> u64 = a.wrapping_sub(b);
        fn mul32(a: u64, b: u64) -> u64 = u64::from(a as u32) * u64::from(b as u32);
        fn mul(a: u64, b: u64) -> u64 = a.wrapping_mul(b);
        fn and(a: u64, b: u64) -> u64 = a & b;
        fn or(a: u64, b: u64) -> u64 = a | b;
        fn xor(a: u64, b: u64) -> u64 = a ^ b;
        fn shl(a: u64, bits: u32) -> u64 = a.unbounded_shl(bits);
        fn shr(a: u64, bits: u32) -> u64 = a.unbounded_shr(bits);
        fn log2(a: u64) -> u64 = u64::from((a | 1).ilog2());
        fn nonzero(a: u64) -> u32 = u32::from(a != 0);
    }

    #[inline(always)]
    fn store(self, a: u64, to: &mut [u64]) {
        to[0] = a;
    }

    #[inline(always)]
    fn compress(self, a: u64, _keep: u32, to: &mut [u64]) {
        to[0] = a;
    }

    #[inline(always)]
    fn nonzero_bytes(self, bytes: &[u8; 64]) -> u64 {
        const LOW_BITS: u64 = 0x7F7F_7F7F_7F7F_7F7F;
        // Multiplying by this gathers the top bit of each byte into the top byte.
        const GATHER: u64 = 0x0002_0408_1020_4081;
        bytes.as_chunks::<8>().0.iter().rfold(0, |bits, &eight| {
            let word = u64::from_le_bytes(eight);
            let tops = (((word & LOW_BITS) + LOW_BITS) | word) & !LOW_BITS;
            (bits << 8) | (tops.wrapping_mul(GATHER) >> 56)
        })
    }
}
