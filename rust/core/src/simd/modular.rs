//! What arithmetic modulo a 64-bit prime needs beyond [`Simd`].

use super::{Portable, Simd};

/// Wide products, modular differences and the shuffles of a transform's last layers.
pub trait Modular: Simd {
    /// The low and the high word of `a * b`.
    fn wide_mul(self, a: Self::V, b: Self::V) -> (Self::V, Self::V);
    /// `a - b`, plus `modulus` in the lanes where `a < b`.
    fn sub_mod(self, a: Self::V, b: Self::V, modulus: Self::V) -> Self::V;
    /// Cuts `a` then `b` into runs of `run` lanes, and returns the even runs and the odd runs.
    /// `run` is a power of two below `LANES`.
    fn unzip(self, a: Self::V, b: Self::V, run: usize) -> (Self::V, Self::V);
    /// The inverse of [`Self::unzip`].
    fn zip(self, even: Self::V, odd: Self::V, run: usize) -> (Self::V, Self::V);
}

impl Modular for Portable {
    #[inline(always)]
    fn wide_mul(self, a: u64, b: u64) -> (u64, u64) {
        a.carrying_mul(b, 0)
    }

    #[inline(always)]
    fn sub_mod(self, a: u64, b: u64, modulus: u64) -> u64 {
        let (difference, borrow) = a.overflowing_sub(b);
        std::hint::select_unpredictable(borrow, difference.wrapping_add(modulus), difference)
    }

    #[inline(always)]
    fn unzip(self, a: u64, b: u64, _run: usize) -> (u64, u64) {
        (a, b)
    }

    #[inline(always)]
    fn zip(self, even: u64, odd: u64, _run: usize) -> (u64, u64) {
        (even, odd)
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Modular, Simd};
    use crate::simd::tokens::register_ops;
    use crate::simd::{Avx2, Avx512};

    /// The high word of a product from the 32-bit halves of its factors, and two words whose low
    /// halves make up its low word. No sum here can carry.
    #[inline(always)]
    fn schoolbook<S: Simd>(s: S, [a, a_high]: [S::V; 2], [b, b_high]: [S::V; 2]) -> [S::V; 3] {
        let low = s.mul32(a, b);
        let first = s.add(s.mul32(a_high, b), s.shr(low, 32));
        let middle = s.add(s.mul32(a, b_high), s.and(first, s.splat(u32::MAX.into())));
        let high = s.add(s.add(s.mul32(a_high, b_high), s.shr(first, 32)), s.shr(middle, 32));
        [low, middle, high]
    }

    impl Modular for Avx2 {
        register_ops! {
            fn sub_mod(a: __m256i, b: __m256i, modulus: __m256i) -> __m256i = {
                // AVX2 compares signed lanes only.
                let sign = _mm256_set1_epi64x(i64::MIN);
                let less = _mm256_cmpgt_epi64(_mm256_xor_si256(b, sign), _mm256_xor_si256(a, sign));
                _mm256_add_epi64(_mm256_sub_epi64(a, b), _mm256_and_si256(less, modulus))
            };
            fn unzip(a: __m256i, b: __m256i, run: usize) -> (__m256i, __m256i) = match run {
                1 => (
                    _mm256_permute4x64_epi64::<0xD8>(_mm256_unpacklo_epi64(a, b)),
                    _mm256_permute4x64_epi64::<0xD8>(_mm256_unpackhi_epi64(a, b)),
                ),
                _ => (_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)),
            };
            fn zip(a: __m256i, b: __m256i, run: usize) -> (__m256i, __m256i) = match run {
                1 => {
                    let a = _mm256_permute4x64_epi64::<0xD8>(a);
                    let b = _mm256_permute4x64_epi64::<0xD8>(b);
                    (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b))
                }
                _ => (_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)),
            };
        }

        #[inline(always)]
        fn wide_mul(self, a: __m256i, b: __m256i) -> (__m256i, __m256i) {
            // SAFETY: the token proves the CPU features.
            unsafe {
                let a_high = _mm256_shuffle_epi32::<0xF5>(a);
                let b_high = _mm256_shuffle_epi32::<0xF5>(b);
                let [low, middle, high] = schoolbook(self, [a, a_high], [b, b_high]);
                (_mm256_blend_epi32::<0xAA>(low, _mm256_shuffle_epi32::<0xA0>(middle)), high)
            }
        }
    }

    /// By the logarithm of the run, where each of 16 lanes comes from: to unzip, and to zip.
    const ORDERS: [[[u64; 16]; 2]; 3] = {
        let mut orders = [[[0; 16]; 2]; 3];
        let mut entry = 0;
        while entry < 48 {
            let log = entry / 16;
            let from = entry % 16;
            // Even runs go to the first eight lanes, and odd runs to the last eight.
            let run = from >> log;
            let within_run = from % (1 << log);
            let to = (run % 2) * 8 + ((run / 2) << log) + within_run;
            orders[log][0][to] = from as u64;
            orders[log][1][from] = to as u64;
            entry += 1;
        }
        orders
    };

    #[inline(always)]
    fn reorder(s: Avx512, a: __m512i, b: __m512i, order: &[u64; 16]) -> (__m512i, __m512i) {
        let first = s.load(order);
        let second = s.load(&order[8..]);
        // SAFETY: the token proves the CPU features.
        unsafe { (_mm512_permutex2var_epi64(a, first, b), _mm512_permutex2var_epi64(a, second, b)) }
    }

    impl Modular for Avx512 {
        register_ops! {
            fn sub_mod(a: __m512i, b: __m512i, modulus: __m512i) -> __m512i = {
                let difference = _mm512_sub_epi64(a, b);
                _mm512_mask_add_epi64(difference, _mm512_cmplt_epu64_mask(a, b), difference, modulus)
            };
        }

        #[inline(always)]
        fn wide_mul(self, a: __m512i, b: __m512i) -> (__m512i, __m512i) {
            // SAFETY: the token proves the CPU features.
            unsafe {
                let a_high = _mm512_shuffle_epi32::<0xF5>(a);
                let b_high = _mm512_shuffle_epi32::<0xF5>(b);
                let [low, middle, high] = schoolbook(self, [a, a_high], [b, b_high]);
                (_mm512_mask_shuffle_epi32::<0xA0>(low, 0xAAAA, middle), high)
            }
        }

        #[inline(always)]
        fn unzip(self, a: __m512i, b: __m512i, run: usize) -> (__m512i, __m512i) {
            reorder(self, a, b, &ORDERS[run / 2 % 3][0])
        }

        #[inline(always)]
        fn zip(self, even: __m512i, odd: __m512i, run: usize) -> (__m512i, __m512i) {
            reorder(self, even, odd, &ORDERS[run / 2 % 3][1])
        }
    }
}
