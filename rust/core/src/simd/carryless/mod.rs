//! Carry-less multiplication, the product of polynomials over GF(2), on vectors of word pairs.
//!
//! A kernel is written once over [`Carryless`] and called through
//! `carryless!`. The AVX2 and AVX-512 backends use VPCLMULQDQ on their full
//! width if the CPU has it, and else PCLMULQDQ on 128 bits. The NEON backend uses PMULL if the CPU
//! has it.
//!
//! The wide vectors are generic in their one multiply instruction. The tests also run them with
//! that done in 128-bit pieces, so a CPU without VPCLMULQDQ exercises all the rest.

#[cfg(target_arch = "aarch64")]
mod arm;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use portable::Software;

use super::{Token, token};

/// The most words in a vector of any multiplier.
pub const MAX_WORDS: usize = 8;

/// Vectors of pairs of words. A pair holds two factors, or one product with its low word first.
/// Holding a value of the type proves that the CPU has its features.
pub trait Carryless: Copy {
    /// A vector of [`Self::WORDS`] words.
    type V: Copy;
    /// 2, 4 or 8.
    const WORDS: usize;

    /// Calls `kernel` with the CPU features switched on.
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R;

    /// `value` in every word.
    fn splat(self, value: u64) -> Self::V;
    /// The first `WORDS` values, or all of them followed by zeros if there are fewer.
    fn load(self, from: &[u64]) -> Self::V;
    /// Overwrites the first `WORDS` values, or all of them if there are fewer.
    fn store(self, a: Self::V, to: &mut [u64]);

    /// `a ^ b`.
    fn xor(self, a: Self::V, b: Self::V) -> Self::V;
    /// `a & b`.
    fn and(self, a: Self::V, b: Self::V) -> Self::V;
    /// Each word `<< bits`, for `bits` below 64.
    fn shl(self, a: Self::V, bits: u32) -> Self::V;
    /// Each word `>> bits`, for `bits` below 64.
    fn shr(self, a: Self::V, bits: u32) -> Self::V;
    /// In each pair, the first word of `a` and the first of `b`.
    fn firsts(self, a: Self::V, b: Self::V) -> Self::V;
    /// In each pair, the second word of `a` and the second of `b`.
    fn seconds(self, a: Self::V, b: Self::V) -> Self::V;
    /// In each pair, the product of a word of `a` and a word of `b`. Bit 0 of `WHICH` picks the
    /// second word of `a`, and bit 4 that of `b`.
    fn mul<const WHICH: i32>(self, a: Self::V, b: Self::V) -> Self::V;

    /// Swaps the odd runs of `run` words in `a` with the even runs in `b`. `run` is a power of two
    /// below `WORDS`.
    #[inline(always)]
    fn interleave(self, a: Self::V, b: Self::V, _run: usize) -> (Self::V, Self::V) {
        (self.firsts(a, b), self.seconds(a, b))
    }

    /// The first word.
    #[inline(always)]
    fn first(self, a: Self::V) -> u64 {
        let mut words = [0; MAX_WORDS];
        self.store(a, &mut words);
        words[0]
    }

    /// The xor of the first words of all pairs, and that of the second words.
    #[inline(always)]
    fn sum_pairs(self, a: Self::V) -> [u64; 2] {
        let mut words = [0; MAX_WORDS];
        self.store(a, &mut words);
        let pairs = words[..Self::WORDS].as_chunks().0.iter();
        pairs.fold([0; 2], |sums, &[first, second]| [sums[0] ^ first, sums[1] ^ second])
    }
}

/// A way to multiply, with the proof that the CPU has it.
#[derive(Clone, Copy)]
pub enum Multiplier {
    /// Integer multiplications.
    Software(Software),
    /// PCLMULQDQ under AVX2.
    #[cfg(target_arch = "x86_64")]
    Narrow2(x86::Xmm<super::Avx2>),
    /// PCLMULQDQ under AVX-512, which adds three-way xor and 16 more registers.
    #[cfg(target_arch = "x86_64")]
    Narrow512(x86::Xmm<super::Avx512>),
    /// VPCLMULQDQ on 256 bits.
    #[cfg(target_arch = "x86_64")]
    Wide2(x86::Ymm<x86::Wide2>),
    /// VPCLMULQDQ on 512 bits.
    #[cfg(target_arch = "x86_64")]
    Wide512(x86::Zmm<x86::Wide512>),
    /// PMULL.
    #[cfg(target_arch = "aarch64")]
    Pmull(arm::Pmull),
    /// 256 bits, multiplied in pieces.
    #[cfg(all(test, target_arch = "x86_64"))]
    Pieces2(x86::Ymm<super::Avx2>),
    /// 512 bits, multiplied in pieces.
    #[cfg(all(test, target_arch = "x86_64"))]
    Pieces512(x86::Zmm<super::Avx512>),
}

/// The fastest multiplier of the backend in use.
#[inline]
pub fn multiplier() -> Multiplier {
    #[cfg(test)]
    if let Some(forced) = FORCED.get() {
        return forced;
    }
    match token() {
        Token::Portable(_) => Multiplier::Software(Software),
        #[cfg(target_arch = "x86_64")]
        Token::Avx2(s) => {
            x86::Ymm::detect().map_or(Multiplier::Narrow2(x86::Xmm(s)), Multiplier::Wide2)
        }
        #[cfg(target_arch = "x86_64")]
        Token::Avx512(s) => {
            x86::Zmm::detect().map_or(Multiplier::Narrow512(x86::Xmm(s)), Multiplier::Wide512)
        }
        #[cfg(target_arch = "aarch64")]
        Token::Neon(_) => {
            arm::Pmull::detect().map_or(Multiplier::Software(Software), Multiplier::Pmull)
        }
    }
}

/// Evaluates `body` with `c` bound to the current multiplier: `carryless!(c => dot(c, a, b))`.
macro_rules! carryless {
    ($c:ident => $body:expr) => {{
        use $crate::simd::carryless::{Carryless, Multiplier, multiplier};
        match multiplier() {
            Multiplier::Software($c) => $crate::simd::carryless::carryless!(@run $c, $body),
            #[cfg(target_arch = "x86_64")]
            Multiplier::Narrow2($c) => $crate::simd::carryless::carryless!(@run $c, $body),
            #[cfg(target_arch = "x86_64")]
            Multiplier::Narrow512($c) => $crate::simd::carryless::carryless!(@run $c, $body),
            #[cfg(target_arch = "x86_64")]
            Multiplier::Wide2($c) => $crate::simd::carryless::carryless!(@run $c, $body),
            #[cfg(target_arch = "x86_64")]
            Multiplier::Wide512($c) => $crate::simd::carryless::carryless!(@run $c, $body),
            #[cfg(target_arch = "aarch64")]
            Multiplier::Pmull($c) => $crate::simd::carryless::carryless!(@run $c, $body),
            #[cfg(all(test, target_arch = "x86_64"))]
            Multiplier::Pieces2($c) => $crate::simd::carryless::carryless!(@run $c, $body),
            #[cfg(all(test, target_arch = "x86_64"))]
            Multiplier::Pieces512($c) => $crate::simd::carryless::carryless!(@run $c, $body),
        }
    }};
    (@run $c:ident, $body:expr) => {
        Carryless::run($c, #[inline(always)] || $body)
    };
}

pub(crate) use carryless;

#[cfg(test)]
thread_local! {
    static FORCED: std::cell::Cell<Option<Multiplier>> = const { std::cell::Cell::new(None) };
}

/// Runs one test body with every multiplier that the CPU has.
#[cfg(test)]
pub(crate) fn on_each_multiplier(mut body: impl FnMut()) {
    let all = [("software", Multiplier::Software(Software))].into_iter();
    #[cfg(target_arch = "x86_64")]
    let all = all.chain(x86::supported());
    #[cfg(target_arch = "aarch64")]
    let all = all.chain(arm::Pmull::detect().map(|found| ("pmull", Multiplier::Pmull(found))));
    for (name, multiplier) in all {
        println!("multiplier {name}");
        FORCED.set(Some(multiplier));
        body();
    }
    FORCED.set(None);
}
