//! The AVX-512 backend: eight lanes.

use std::arch::x86_64::*;

use super::Simd;
use super::lanes::WINDOW_BLOCK;
use super::x86::{multiply_low_halves, register_ops, token};

token! {
    /// Proof that the CPU has AVX-512 F, BW, CD, DQ and VL, and all that [`super::Avx2`] needs.
    Avx512, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl",
    "avx2", "bmi1", "bmi2", "fma", "lzcnt", "pclmulqdq", "popcnt"
}

type V = __m512i;

multiply_low_halves!("avx512f", zmm_reg);

impl Simd for Avx512 {
    type V = V;
    const LANES: usize = 8;
    const WINDOW_BYTES: usize = 4 * WINDOW_BLOCK;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enter(kernel)
    }

    #[inline(always)]
    fn load(self, from: &[u64]) -> V {
        // SAFETY: the slice holds 64 bytes, and the load may be unaligned.
        unsafe { _mm512_loadu_si512(from[..8].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, a: V, to: &mut [u64]) {
        // SAFETY: the slice holds 64 bytes, and the store may be unaligned.
        unsafe { _mm512_storeu_si512(to[..8].as_mut_ptr().cast(), a) }
    }

    #[inline(always)]
    fn compress(self, a: V, keep: u32, to: &mut [u64]) {
        // Compressing straight to memory is microcoded on Zen 4.
        // SAFETY: the token proves the CPU features.
        self.store(unsafe { _mm512_maskz_compress_epi64(keep as u8, a) }, to);
    }

    #[inline(always)]
    fn window(self, table: &[u8], bits: V) -> V {
        let blocks = table.as_chunks::<WINDOW_BLOCK>().0;
        // SAFETY: each block holds the two vectors that are read, and the loads may be unaligned.
        unsafe {
            // Each lane asks for the 32-bit word that holds its bit, and for the next.
            let word = _mm512_shuffle_epi32::<0b1010_0000>(self.shr(bits, 5));
            let words = self.add(word, self.splat(1 << 32));
            let halves = |block: usize| blocks[block].as_ptr().cast::<V>();
            let (low, high) = (halves(0).read_unaligned(), halves(0).add(1).read_unaligned());
            let mut found = _mm512_permutex2var_epi32(low, words, high);
            for block in 1..4 {
                if block < blocks.len() {
                    let here = _mm512_cmpge_epu32_mask(words, _mm512_set1_epi32(32 * block as i32));
                    let (low, high) =
                        (halves(block).read_unaligned(), halves(block).add(1).read_unaligned());
                    found = _mm512_mask_mov_epi32(
                        found,
                        here,
                        _mm512_permutex2var_epi32(low, words, high),
                    );
                }
            }
            self.shr_each(found, self.and(bits, self.splat(31)))
        }
    }

    #[inline(always)]
    fn nonzero_bytes(self, bytes: &[u8; 64]) -> u64 {
        // SAFETY: the array holds the 64 bytes, and the load may be unaligned.
        unsafe {
            let bytes = _mm512_loadu_si512(bytes.as_ptr().cast());
            _mm512_test_epi8_mask(bytes, bytes)
        }
    }

    register_ops! {
        fn splat(value: u64) -> V = _mm512_set1_epi64(value as i64);
        fn add(a: V, b: V) -> V = _mm512_add_epi64(a, b);
        fn sub(a: V, b: V) -> V = _mm512_sub_epi64(a, b);
        fn mul32(a: V, b: V) -> V = multiply_low_halves(a, b);
        fn mul(a: V, b: V) -> V = _mm512_mullo_epi64(a, b);
        fn and(a: V, b: V) -> V = _mm512_and_si512(a, b);
        fn or(a: V, b: V) -> V = _mm512_or_si512(a, b);
        fn xor(a: V, b: V) -> V = _mm512_xor_si512(a, b);
        fn shl(a: V, bits: u32) -> V = _mm512_sllv_epi64(a, _mm512_set1_epi64(bits.into()));
        fn shr(a: V, bits: u32) -> V = _mm512_srlv_epi64(a, _mm512_set1_epi64(bits.into()));
        fn shr_each(a: V, bits: V) -> V = _mm512_srlv_epi64(a, bits);
        fn log2(a: V) -> V = _mm512_xor_si512(_mm512_lzcnt_epi64(a), _mm512_set1_epi64(63));
        fn nonzero(a: V) -> u32 = _mm512_test_epi64_mask(a, a).into();
    }
}
