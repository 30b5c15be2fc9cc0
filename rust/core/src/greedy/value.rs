//! Real and complex numbers alike, and sums over vectors of them.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Mul, Sub};

use num_complex::Complex64;

use crate::runtime::memory;
use crate::{Error, Result, dispatch};

/// A real number or a complex one.
pub trait Value:
    Copy
    + Debug
    + PartialEq
    + Send
    + Sync
    + Add<Output = Self>
    + AddAssign
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + 'static
{
    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;
    /// How many real numbers it is.
    const PARTS: usize;

    /// The number whose real part is `part(0)`, and whose imaginary part, if any, is `part(1)`.
    fn from_parts(part: impl FnMut(usize) -> f64) -> Self;
    /// Its real part for 0, and its imaginary part for 1.
    fn part(self, which: usize) -> f64;
    /// Its conjugate.
    fn conjugate(self) -> Self;
    /// The square of its size.
    fn energy(self) -> f64;

    /// Its real part.
    #[inline(always)]
    fn real(self) -> f64 {
        self.part(0)
    }
}

impl Value for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    const PARTS: usize = 1;

    #[inline(always)]
    fn from_parts(mut part: impl FnMut(usize) -> f64) -> Self {
        part(0)
    }

    #[inline(always)]
    fn part(self, _which: usize) -> f64 {
        self
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        self
    }

    #[inline(always)]
    fn energy(self) -> f64 {
        self * self
    }
}

impl Value for Complex64 {
    const ZERO: Self = Self::new(0.0, 0.0);
    const ONE: Self = Self::new(1.0, 0.0);
    const PARTS: usize = 2;

    #[inline(always)]
    fn from_parts(mut part: impl FnMut(usize) -> f64) -> Self {
        Self::new(part(0), part(1))
    }

    #[inline(always)]
    fn part(self, which: usize) -> f64 {
        if which == 0 { self.re } else { self.im }
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        self.conj()
    }

    #[inline(always)]
    fn energy(self) -> f64 {
        self.norm_sqr()
    }
}

/// The sum of squares.
pub(crate) fn energy<V: Value>(values: &[V]) -> f64 {
    dot(values, values).real()
}

/// The inner product, with `a` conjugated, over the length of the shorter.
pub(crate) fn dot<V: Value>(a: &[V], b: &[V]) -> V {
    dispatch!(_simd => inlined_dot(a, b))
}

/// The same, for a loop that is dispatched as a whole.
#[inline(always)]
pub(super) fn inlined_dot<V: Value>(a: &[V], b: &[V]) -> V {
    let len = a.len().min(b.len());
    let (a, a_rest) = a[..len].as_chunks::<16>();
    let (b, b_rest) = b[..len].as_chunks::<16>();
    // A fixed number of running sums lets this vectorise, and round alike on every backend.
    let mut sums = [V::ZERO; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            sums[lane] += a[lane].conjugate() * b[lane];
        }
    }
    let rest = a_rest.iter().zip(b_rest).fold(V::ZERO, |sum, (&a, &b)| sum + a.conjugate() * b);
    // Seeing the sums being joined, the compiler would narrow the vectors of the loop.
    let sums = std::hint::black_box(sums);
    let four = |lane: usize| (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]);
    (four(0) + four(2)) + (four(1) + four(3)) + rest
}

/// `sums += values × factor`.
pub(crate) fn add_scaled<V: Value>(sums: &mut [V], values: &[V], factor: V) {
    dispatch!(_simd => for (sum, &value) in sums.iter_mut().zip(values) {
        *sum += value * factor;
    });
}

/// The power of two that brings `largest` near 1, so that squares neither overflow nor vanish.
pub(crate) fn scale_to_one(largest: f64) -> f64 {
    libm::scalbn(1.0, -libm::ilogb(largest).clamp(-1000, 1000))
}

/// The size of the largest real or imaginary part. NaN and the infinities are refused.
pub(crate) fn largest_part<V: Value>(values: &[V], name: &str) -> Result<f64> {
    // As whole numbers, sizes keep their order, NaN is above them all, and the loop vectorises.
    let size = |value: &V| (0..V::PARTS).fold(0, |most, i| most.max(value.part(i).abs().to_bits()));
    let largest = f64::from_bits(dispatch!(_simd => values.iter().map(size).fold(0, u64::max)));
    if largest.is_finite() {
        return Ok(largest);
    }
    let place = values.iter().position(|value| size(value) == largest.to_bits()).unwrap_or(0);
    Err(Error::Invalid(format!("{name} must be finite, but there is {largest} at [{place}]")))
}

/// A copy of `values` whose largest part is near 1, and the power of two that made it so.
pub(crate) fn normalised<V: Value>(values: &[V], name: &str) -> Result<(Vec<V>, f64)> {
    let mut copy = memory::copied(values, name)?;
    let scale = scale_to_one(largest_part(&copy, name)?);
    copy.iter_mut().for_each(|value| *value = *value * scale);
    Ok((copy, scale))
}
