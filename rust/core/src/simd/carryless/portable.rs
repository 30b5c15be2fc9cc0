//! Carry-less multiplication from integer multiplication, for any CPU.

use super::Carryless;

/// The multiplier of the portable backend.
#[derive(Debug, Clone, Copy)]
pub struct Software;

/// Every fourth bit.
const SPACED: u128 = u128::MAX / 15;

/// Multiplies every fourth bit of one factor by every fourth bit of the other as integers, so that
/// the carries fall in the gaps. A gap holds a sum of 15 at most, so the low four bits of `a` are
/// multiplied apart; each of those products is a plain shift.
///
/// It is 20 multiplications. Inlined into the unrolled kernels, it was a tenth of all the code.
#[inline(never)]
fn product(a: u64, b: u64) -> u128 {
    let spaced = |word: u64, phase: usize| u128::from(word & ((SPACED as u64) << (phase % 4)));
    let mut product = 0;
    for phase in 0..4 {
        let terms = (0..4).map(|i| spaced(a & !15, i) * spaced(b, 4 + phase - i));
        product ^= terms.fold(0, |sum, term| sum ^ term) & (SPACED << phase);
        product ^= u128::from(a & 15) * spaced(b, phase);
    }
    product
}

type V = [u64; 2];

impl Carryless for Software {
    type V = V;
    const WORDS: usize = 2;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    inlined! {
        fn splat(value: u64) -> V = [value; 2];
        fn load(from: &[u64]) -> V = [0, 1].map(|i| from.get(i).copied().unwrap_or(0));
        fn xor(a: V, b: V) -> V = [a[0] ^ b[0], a[1] ^ b[1]];
        fn and(a: V, b: V) -> V = [a[0] & b[0], a[1] & b[1]];
        fn shl(a: V, bits: u32) -> V = [a[0] << bits, a[1] << bits];
        fn shr(a: V, bits: u32) -> V = [a[0] >> bits, a[1] >> bits];
        fn firsts(a: V, b: V) -> V = [a[0], b[0]];
        fn seconds(a: V, b: V) -> V = [a[1], b[1]];
    }

    #[inline(always)]
    fn store(self, a: V, to: &mut [u64]) {
        to.iter_mut().zip(a).for_each(|(place, word)| *place = word);
    }

    #[inline(always)]
    fn mul<const WHICH: i32>(self, a: V, b: V) -> V {
        let product = product(a[WHICH as usize & 1], b[WHICH as usize >> 4]);
        [product as u64, (product >> 64) as u64]
    }
}
