//! The field of p = 2⁶⁴ − 2³² + 1 elements, and polynomials over it.
//!
//! This prime holds nearly every word, has roots of unity of order 2³², and reduces with one 32-bit
//! product, since 2⁶⁴ ≡ 2³² − 1 and 2⁹⁶ ≡ −1. Every value here is below p.

mod horner;
mod multipoint;
mod ntt;
mod quotient;

pub use multipoint::evaluate;

use crate::dispatch;
use crate::simd::{Modular, Portable};

/// p. Stored hashes and designs depend on it, so it may never change.
pub const MODULUS: u64 = 0xFFFF_FFFF_0000_0001;

/// `a − b`. Three instructions on AVX-512.
#[inline(always)]
pub(crate) fn sub<S: Modular>(s: S, a: S::V, b: S::V) -> S::V {
    s.sub_mod(a, b, s.splat(MODULUS))
}

/// `a + b`. Four instructions on AVX-512.
#[inline(always)]
pub(crate) fn add<S: Modular>(s: S, a: S::V, b: S::V) -> S::V {
    sub(s, a, s.sub(s.splat(MODULUS), b))
}

/// `low + 2⁶⁴ high`, for any two words.
#[inline(always)]
fn reduce<S: Modular>(s: S, (low, high): (S::V, S::V)) -> S::V {
    // The first term may be p or more. The second is at most p − 2³², so the sum is below 2p.
    add(s, sub(s, low, s.shr(high, 32)), s.mul32(high, s.splat(u32::MAX.into())))
}

/// `a · b`, for any two words. 24 instructions on AVX-512.
#[inline(always)]
pub(crate) fn mul<S: Modular>(s: S, a: S::V, b: S::V) -> S::V {
    reduce(s, s.wide_mul(a, b))
}

fn pow(base: u64, exponent: u64) -> u64 {
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
        let square = mul(Portable, power, power);
        if (exponent >> bit) & 1 == 1 { mul(Portable, square, base) } else { square }
    })
}

/// The element that a signed word stands for.
#[inline(always)]
pub(crate) fn from_signed(value: i64) -> u64 {
    let if_negative = (value >> 63) as u64;
    (value as u64).wrapping_add(MODULUS & if_negative)
}

/// Sets `inverses` to those of `units`, for one inversion and three products each.
pub(crate) fn invert_each(units: &[u64], inverses: &mut [u64]) {
    let mut product = 1;
    for (before, &unit) in inverses.iter_mut().zip(units) {
        *before = product;
        product = mul(Portable, product, unit);
    }
    let mut inverse = pow(product, MODULUS - 2);
    for (place, &unit) in inverses.iter_mut().zip(units).rev() {
        *place = mul(Portable, *place, inverse);
        inverse = mul(Portable, inverse, unit);
    }
}

/// `1 / n` for a power of two up to 2³².
fn reciprocal(n: usize) -> u64 {
    MODULUS - (MODULUS - 1) / n as u64
}

/// Defines a function that changes each vector of a slice, given the vector at the same place of
/// another and a constant. Lengths are multiples of the widest vector.
macro_rules! pointwise {
    ($(#[$doc:meta])* $name:ident = |$s:ident, $a:pat_param, $b:pat_param, $k:pat_param| $body:expr) => {
        $(#[$doc])*
        fn $name(values: &mut [u64], others: &[u64], constant: u64) {
            #[inline(always)]
            fn kernel<S: Modular>($s: S, values: &mut [u64], others: &[u64], constant: u64) {
                let $k = constant;
                for (a, b) in values.chunks_exact_mut(S::LANES).zip(others.chunks_exact(S::LANES)) {
                    let $a = $s.load(a);
                    let $b = $s.load(b);
                    $s.store($body, a);
                }
            }
            dispatch!(s => kernel(s, values, others, constant))
        }
    };
}

pointwise!(
    /// Sets `values` to `others · constant`.
    set_scaled = |s, _, b, k| mul(s, b, s.splat(k))
);
pointwise!(
    /// Sets `values` to `values · 2^constant − others`, for a constant up to 32.
    shift_and_subtract = |s, a, b, bits| {
        let overflow = s.mul32(s.shr(a, 64 - bits as u32), s.splat(u32::MAX.into()));
        sub(s, add(s, s.shl(a, bits as u32), overflow), b)
    }
);
pointwise!(
    /// Sets `values` to `others / 2^constant`, for a constant up to 32. It uses 2⁻³² ≡ 1 − 2³².
    halve = |s, _, b, bits| {
        let remainder = s.shl(b, 32 - bits as u32);
        sub(s, s.shr(b, bits as u32), s.mul32(remainder, s.splat(u32::MAX.into())))
    }
);

fn square(values: &mut [u64]) {
    #[inline(always)]
    fn kernel<S: Modular>(s: S, values: &mut [u64]) {
        for value in values.chunks_exact_mut(S::LANES) {
            s.store(mul(s, s.load(value), s.load(value)), value);
        }
    }
    dispatch!(s => kernel(s, values));
}

/// Multiplies each of `values` by the factor in the same place.
fn multiply(values: &mut [u64], factors: &[u64]) {
    pointwise!(product = |s, a, b, _| mul(s, a, b));
    product(values, factors, 0);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Random;
    use crate::simd::on_each_backend;

    #[test]
    fn every_backend_matches_wide_integers_at_the_edges() {
        let mut random = Random::new(0, "prime field");
        let edges = [0, 1, 2, (1 << 32) - 1, 1 << 32, 1 << 48, 1 << 63, MODULUS - (1 << 32)];
        let negated = edges.map(|edge| MODULUS - 1 - edge);
        let values = [edges, negated, [(); 8].map(|()| random.below(MODULUS))].concat();
        let p = u128::from(MODULUS);
        on_each_backend(|| {
            for &k in &values {
                let mut results = values.clone();
                set_scaled(&mut results, &values, k);
                for (&a, result) in values.iter().zip(results) {
                    assert_eq!(u128::from(result), u128::from(a) * u128::from(k) % p);
                }
                for bits in [0, 1, 19, 32] {
                    let mut shifted = values.clone();
                    let mut halved = values.clone();
                    shift_and_subtract(&mut shifted, &[k; 24], bits);
                    halve(&mut halved, &values, bits);
                    for ((&a, shifted), halved) in values.iter().zip(shifted).zip(halved) {
                        let expected = ((u128::from(a) << bits) + p - u128::from(k)) % p;
                        assert_eq!(u128::from(shifted), expected);
                        assert!(halved < MODULUS && (u128::from(halved) << bits) % p == a.into());
                    }
                }
            }
        });
    }
}
