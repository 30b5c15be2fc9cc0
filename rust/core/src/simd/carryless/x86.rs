//! Carry-less multiplication on 128, 256 and 512 bits.

use std::arch::x86_64::*;

use super::Carryless;
use crate::simd::tokens::{register_ops, token};
use crate::simd::{Avx2, Avx512};

token! {
    /// Proof that the CPU has VPCLMULQDQ and AVX2.
    Wide2, "vpclmulqdq", "avx2", "bmi2", "pclmulqdq"
}

token! {
    /// Proof that the CPU has VPCLMULQDQ and AVX-512.
    Wide512, "vpclmulqdq", "avx512f", "avx512vl", "bmi2", "pclmulqdq"
}

/// A token that proves AVX2, AVX-512 F too if `V` has 512 bits, and a way to multiply `V`.
pub trait Multiply<V>: Copy {
    fn enable<R>(self, kernel: impl FnOnce() -> R) -> R;
    fn multiply<const WHICH: i32>(self, a: V, b: V) -> V;
}

macro_rules! multiply {
    ($token:ty, $vector:ty, |$s:ident, $a:ident, $b:ident| $body:expr) => {
        impl Multiply<$vector> for $token {
            #[inline(always)]
            fn enable<R>(self, kernel: impl FnOnce() -> R) -> R {
                self.enter(kernel)
            }

            #[inline(always)]
            fn multiply<const WHICH: i32>(self, $a: $vector, $b: $vector) -> $vector {
                let $s = self;
                // SAFETY: the token proves the CPU features.
                unsafe { $body }
            }
        }
    };
}

multiply!(Avx2, __m128i, |_s, a, b| _mm_clmulepi64_si128::<WHICH>(a, b));
multiply!(Avx512, __m128i, |_s, a, b| _mm_clmulepi64_si128::<WHICH>(a, b));
multiply!(Wide2, __m256i, |_s, a, b| _mm256_clmulepi64_epi128::<WHICH>(a, b));
multiply!(Wide512, __m512i, |_s, a, b| _mm512_clmulepi64_epi128::<WHICH>(a, b));

#[cfg(test)]
macro_rules! multiply_in_pieces {
    ($token:ty, $vector:ty, $pieces:literal) => {
        multiply!($token, $vector, |s, a, b| {
            let mut a = std::mem::transmute::<$vector, [__m128i; $pieces]>(a);
            let b = std::mem::transmute::<$vector, [__m128i; $pieces]>(b);
            for piece in 0..$pieces {
                a[piece] = s.multiply::<WHICH>(a[piece], b[piece]);
            }
            std::mem::transmute::<[__m128i; $pieces], $vector>(a)
        });
    };
}

#[cfg(test)]
multiply_in_pieces!(Avx2, __m256i, 2);
#[cfg(test)]
multiply_in_pieces!(Avx512, __m512i, 4);

/// Vectors of one pair.
#[derive(Clone, Copy)]
pub struct Xmm<T>(pub(super) T);

/// Vectors of two pairs.
#[derive(Clone, Copy)]
pub struct Ymm<T>(T);

/// Vectors of four pairs.
#[derive(Clone, Copy)]
pub struct Zmm<T>(T);

impl Ymm<Wide2> {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        // SAFETY: the features were just detected.
        (is_x86_feature_detected!("vpclmulqdq") && Wide2::is_supported())
            .then(|| Self(unsafe { Wide2::assume() }))
    }
}

impl Zmm<Wide512> {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        // SAFETY: the features were just detected.
        (is_x86_feature_detected!("vpclmulqdq") && Wide512::is_supported())
            .then(|| Self(unsafe { Wide512::assume() }))
    }
}

/// The items of [`Carryless`] that read the same at every width. The two closures load and store
/// fewer words than a vector has, and must touch no others.
macro_rules! width {
    ($vector:ty, |$from:ident| $load:expr, |$a:ident, $to:ident| $store:expr) => {
        type V = $vector;
        const WORDS: usize = size_of::<$vector>() / 8;

        #[inline(always)]
        fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
            self.0.enable(kernel)
        }

        #[inline(always)]
        fn mul<const WHICH: i32>(self, a: $vector, b: $vector) -> $vector {
            self.0.multiply::<WHICH>(a, b)
        }

        #[inline(always)]
        fn load(self, $from: &[u64]) -> $vector {
            // SAFETY: the token proves the CPU features, and neither arm reads past the slice.
            unsafe {
                match $from.len() >= Self::WORDS {
                    true => $from.as_ptr().cast::<$vector>().read_unaligned(),
                    false => $load,
                }
            }
        }

        #[inline(always)]
        fn store(self, $a: $vector, $to: &mut [u64]) {
            // SAFETY: the token proves the CPU features, and neither arm writes past the slice.
            unsafe {
                match $to.len() >= Self::WORDS {
                    true => $to.as_mut_ptr().cast::<$vector>().write_unaligned($a),
                    false => $store,
                }
            }
        }
    };
}

impl<T: Multiply<__m128i>> Carryless for Xmm<T> {
    width!(
        __m128i,
        |from| _mm_cvtsi64_si128(from.first().map_or(0, |&word| word as i64)),
        |a, to| if let Some(word) = to.first_mut() {
            *word = _mm_cvtsi128_si64(a) as u64;
        }
    );

    register_ops! {
        fn splat(value: u64) -> __m128i = _mm_set1_epi64x(value as i64);
        fn xor(a: __m128i, b: __m128i) -> __m128i = _mm_xor_si128(a, b);
        fn and(a: __m128i, b: __m128i) -> __m128i = _mm_and_si128(a, b);
        fn shl(a: __m128i, bits: u32) -> __m128i = _mm_sllv_epi64(a, _mm_set1_epi64x(bits.into()));
        fn shr(a: __m128i, bits: u32) -> __m128i = _mm_srlv_epi64(a, _mm_set1_epi64x(bits.into()));
        fn firsts(a: __m128i, b: __m128i) -> __m128i = _mm_unpacklo_epi64(a, b);
        fn seconds(a: __m128i, b: __m128i) -> __m128i = _mm_unpackhi_epi64(a, b);
    }
}

/// A mask of the first `len` words.
#[inline]
#[target_feature(enable = "avx2")]
fn first_of_four(len: usize) -> __m256i {
    _mm256_cmpgt_epi64(_mm256_set1_epi64x(len as i64), _mm256_setr_epi64x(0, 1, 2, 3))
}

impl<T: Multiply<__m256i>> Carryless for Ymm<T> {
    width!(
        __m256i,
        |from| _mm256_maskload_epi64(from.as_ptr().cast(), first_of_four(from.len())),
        |a, to| _mm256_maskstore_epi64(to.as_mut_ptr().cast(), first_of_four(to.len()), a)
    );

    register_ops! {
        fn splat(value: u64) -> __m256i = _mm256_set1_epi64x(value as i64);
        fn xor(a: __m256i, b: __m256i) -> __m256i = _mm256_xor_si256(a, b);
        fn and(a: __m256i, b: __m256i) -> __m256i = _mm256_and_si256(a, b);
        fn shl(a: __m256i, bits: u32) -> __m256i = _mm256_sllv_epi64(a, _mm256_set1_epi64x(bits.into()));
        fn shr(a: __m256i, bits: u32) -> __m256i = _mm256_srlv_epi64(a, _mm256_set1_epi64x(bits.into()));
        fn firsts(a: __m256i, b: __m256i) -> __m256i = _mm256_unpacklo_epi64(a, b);
        fn seconds(a: __m256i, b: __m256i) -> __m256i = _mm256_unpackhi_epi64(a, b);
        fn interleave(a: __m256i, b: __m256i, run: usize) -> (__m256i, __m256i) = match run {
            1 => (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b)),
            _ => (_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)),
        };
    }
}

impl<T: Multiply<__m512i>> Carryless for Zmm<T> {
    width!(
        __m512i,
        |from| _mm512_maskz_loadu_epi64((1 << from.len()) - 1, from.as_ptr().cast()),
        |a, to| _mm512_mask_storeu_epi64(to.as_mut_ptr().cast(), (1 << to.len()) - 1, a)
    );

    register_ops! {
        fn splat(value: u64) -> __m512i = _mm512_set1_epi64(value as i64);
        fn xor(a: __m512i, b: __m512i) -> __m512i = _mm512_xor_si512(a, b);
        fn and(a: __m512i, b: __m512i) -> __m512i = _mm512_and_si512(a, b);
        fn shl(a: __m512i, bits: u32) -> __m512i = _mm512_sllv_epi64(a, _mm512_set1_epi64(bits.into()));
        fn shr(a: __m512i, bits: u32) -> __m512i = _mm512_srlv_epi64(a, _mm512_set1_epi64(bits.into()));
        fn firsts(a: __m512i, b: __m512i) -> __m512i = _mm512_unpacklo_epi64(a, b);
        fn seconds(a: __m512i, b: __m512i) -> __m512i = _mm512_unpackhi_epi64(a, b);
        fn interleave(a: __m512i, b: __m512i, run: usize) -> (__m512i, __m512i) = match run {
            1 => (_mm512_unpacklo_epi64(a, b), _mm512_unpackhi_epi64(a, b)),
            2 => (
                _mm512_mask_permutex_epi64::<0x44>(a, 0xCC, b),
                _mm512_mask_permutex_epi64::<0xEE>(b, 0x33, a),
            ),
            _ => (_mm512_shuffle_i64x2::<0x44>(a, b), _mm512_shuffle_i64x2::<0xEE>(a, b)),
        };
    }
}

/// The multipliers that this CPU can run, by name.
#[cfg(test)]
pub(super) fn supported() -> Vec<(&'static str, super::Multiplier)> {
    use super::Multiplier as M;
    // SAFETY: each token is made only if its features are detected.
    let (avx2, avx512) = unsafe {
        (
            Avx2::is_supported().then(|| Avx2::assume()),
            Avx512::is_supported().then(|| Avx512::assume()),
        )
    };
    let all = [
        ("pclmulqdq under avx2", avx2.map(|s| M::Narrow2(Xmm(s)))),
        ("pclmulqdq under avx512", avx512.map(|s| M::Narrow512(Xmm(s)))),
        ("256 bits in pieces", avx2.map(|s| M::Pieces2(Ymm(s)))),
        ("512 bits in pieces", avx512.map(|s| M::Pieces512(Zmm(s)))),
        ("vpclmulqdq on 256 bits", Ymm::detect().map(M::Wide2)),
        ("vpclmulqdq on 512 bits", Zmm::detect().map(M::Wide512)),
    ];
    all.into_iter().filter_map(|(name, multiplier)| Some((name, multiplier?))).collect()
}
