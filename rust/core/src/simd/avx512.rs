//! The AVX-512 backend: eight lanes.

use std::arch::x86_64::*;

use super::lanes::check_places;
use super::tokens::{register_ops, token};
use super::x86::multiply_low_halves;
use super::{Dealt, Floats, Places, Simd};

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
    const QUICK_WINDOW: bool = true;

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
    fn gather(self, table: &[f32], places: &Places) -> Floats {
        check_places(places, table.len());
        // SAFETY: every place is in the table and fits an `i32`. The arrays are one vector each.
        unsafe {
            let places = _mm512_loadu_si512(places.as_ptr().cast());
            std::mem::transmute::<__m512, Floats>(_mm512_i32gather_ps::<4>(places, table.as_ptr()))
        }
    }

    #[inline(always)]
    fn spread_bits(self, bits: u64, [clear, set]: [i8; 2]) -> [i8; 64] {
        // SAFETY: the token proves the CPU features, and a vector is 64 bytes of any value.
        unsafe {
            let spread =
                _mm512_mask_blend_epi8(bits, _mm512_set1_epi8(clear), _mm512_set1_epi8(set));
            std::mem::transmute::<V, [i8; 64]>(spread)
        }
    }

    #[inline(always)]
    fn window(self, table: &Dealt, bits: V) -> V {
        // SAFETY: the token proves the CPU features, and the table is four vectors of any bits.
        unsafe {
            let [even, odd] = std::mem::transmute::<[[u32; 32]; 2], [[V; 2]; 2]>(table.0);
            // The low half of each lane asks for an even word, and the high half for an odd one.
            let bits = _mm512_shuffle_epi32::<0b1111_0101>(bits);
            let places = _mm512_srli_epi32::<6>(_mm512_add_epi32(bits, self.splat(32)));
            let words = _mm512_mask2_permutex2var_epi32(even[0], places, 0x5555, even[1]);
            let words = _mm512_mask2_permutex2var_epi32(odd[0], words, 0xAAAA, odd[1]);
            _mm512_rorv_epi64(words, bits)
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
        fn log2(a: V) -> V = _mm512_xor_si512(_mm512_lzcnt_epi64(a), _mm512_set1_epi64(63));
        fn nonzero(a: V) -> u32 = _mm512_test_epi64_mask(a, a).into();
    }
}
