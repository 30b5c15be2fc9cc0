//! The AVX2 backend: four lanes.

use std::arch::x86_64::*;

use super::Simd;
use super::tokens::{register_ops, token};
use super::x86::multiply_low_halves;

token! {
    /// Proof that the CPU has AVX2 and the extensions that came with it.
    Avx2, "avx2", "bmi1", "bmi2", "fma", "lzcnt", "pclmulqdq", "popcnt"
}

type V = __m256i;

/// For each set of lanes, the 32-bit permutation that moves them to the front.
const COMPRESS: [[u64; 4]; 16] = {
    let mut table = [[0; 4]; 16];
    let mut entry = 0;
    while entry < 64 {
        let keep = entry / 4;
        let lane = entry as u64 % 4;
        if (keep >> lane) & 1 == 1 {
            let place = (keep as u64 & ((1 << lane) - 1)).count_ones() as usize;
            table[keep][place] = ((2 * lane + 1) << 32) | (2 * lane);
        }
        entry += 1;
    }
    table
};

/// The double whose mantissa bits are integers: 2⁵².
const INTEGER_DOUBLE: f64 = (1u64 << 52) as f64;

multiply_low_halves!("avx2", ymm_reg);

impl Simd for Avx2 {
    type V = V;
    const LANES: usize = 4;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enter(kernel)
    }

    #[inline(always)]
    fn load(self, from: &[u64]) -> V {
        // SAFETY: the slice holds 32 bytes, and the load may be unaligned.
        unsafe { _mm256_loadu_si256(from[..4].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, a: V, to: &mut [u64]) {
        // SAFETY: the slice holds 32 bytes, and the store may be unaligned.
        unsafe { _mm256_storeu_si256(to[..4].as_mut_ptr().cast(), a) }
    }

    #[inline(always)]
    fn compress(self, a: V, keep: u32, to: &mut [u64]) {
        let order = self.load(&COMPRESS[keep as usize % 16]);
        // SAFETY: the token proves the CPU features.
        self.store(unsafe { _mm256_permutevar8x32_epi32(a, order) }, to);
    }

    #[inline(always)]
    fn mul(self, a: V, b: V) -> V {
        // AVX2 has no 64-bit product. The product of the high halves falls off the top.
        let cross = self.add(self.mul32(self.shr(a, 32), b), self.mul32(a, self.shr(b, 32)));
        self.add(self.mul32(a, b), self.shl(cross, 32))
    }

    #[inline(always)]
    fn spread_bits(self, bits: u64, [clear, set]: [i8; 2]) -> [i8; 64] {
        const ONES: i64 = 0x0101_0101_0101_0101;
        // SAFETY: the token proves the CPU features, and two vectors are 64 bytes of any value.
        unsafe {
            let mut halves = [self.splat(bits); 2];
            for (first, half) in [0, 4].into_iter().zip(&mut halves) {
                // Each byte takes a copy of the byte that has its bit, and keeps only that bit.
                let order = _mm256_setr_epi64x(
                    first * ONES,
                    (first + 1) * ONES,
                    (first + 2) * ONES,
                    (first + 3) * ONES,
                );
                let own = self.splat(0x8040_2010_0804_0201);
                let copies = _mm256_shuffle_epi8(*half, order);
                let is_set = _mm256_cmpeq_epi8(self.and(copies, own), own);
                *half = _mm256_blendv_epi8(_mm256_set1_epi8(clear), _mm256_set1_epi8(set), is_set);
            }
            std::mem::transmute::<[V; 2], [i8; 64]>(halves)
        }
    }

    #[inline(always)]
    fn nonzero_bytes(self, bytes: &[u8; 64]) -> u64 {
        let mut zeros = 0;
        for start in [0, 32] {
            // SAFETY: 32 bytes follow `start`, and the load may be unaligned.
            let half = unsafe {
                let half = _mm256_loadu_si256(bytes[start..].as_ptr().cast());
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(half, _mm256_setzero_si256()))
            };
            zeros |= u64::from(half as u32) << start;
        }
        !zeros
    }

    register_ops! {
        fn splat(value: u64) -> V = _mm256_set1_epi64x(value as i64);
        fn add(a: V, b: V) -> V = _mm256_add_epi64(a, b);
        fn sub(a: V, b: V) -> V = _mm256_sub_epi64(a, b);
        fn mul32(a: V, b: V) -> V = multiply_low_halves(a, b);
        fn and(a: V, b: V) -> V = _mm256_and_si256(a, b);
        fn or(a: V, b: V) -> V = _mm256_or_si256(a, b);
        fn xor(a: V, b: V) -> V = _mm256_xor_si256(a, b);
        fn shl(a: V, bits: u32) -> V = _mm256_sllv_epi64(a, _mm256_set1_epi64x(bits.into()));
        fn shr(a: V, bits: u32) -> V = _mm256_srlv_epi64(a, _mm256_set1_epi64x(bits.into()));
        fn log2(a: V) -> V = {
            // Convert to a double, exactly, and read its exponent.
            let magic = _mm256_set1_pd(INTEGER_DOUBLE);
            let double = _mm256_sub_pd(_mm256_or_pd(_mm256_castsi256_pd(a), magic), magic);
            let exponent = _mm256_srli_epi64::<52>(_mm256_castpd_si256(double));
            _mm256_sub_epi64(exponent, _mm256_set1_epi64x(1023))
        };
        fn nonzero(a: V) -> u32 = {
            let zero = _mm256_cmpeq_epi64(a, _mm256_setzero_si256());
            _mm256_movemask_pd(_mm256_castsi256_pd(zero)) as u32 ^ 15
        };
    }
}
