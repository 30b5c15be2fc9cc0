//! Polynomials over any GF(2^m) as their values at points of GF(2⁶⁴).
//!
//! Elements of up to 32 bits multiply in GF(2⁶⁴) without being reduced, so a product there can be
//! reduced in the small field afterwards. Elements of 33 to 63 bits are cut in two and take the
//! three products of Karatsuba, in three *planes*.

use super::coefficients::{add, zeros};
use super::fft::{self, Mode, vanishing_terms};
use super::{BinaryField, for_vectors, in_field};
use crate::Result;
use crate::simd::{Backend, backend};

/// Values at the first `size` points. They fix a polynomial modulo the one that vanishes there.
pub struct Spectrum {
    size: usize,
    planes: Vec<u64>,
}

/// How many transforms a polynomial over `field` takes.
pub fn planes(field: BinaryField) -> usize {
    if (33..64).contains(&field.bits()) { 3 } else { 1 }
}

/// A length up to which the schoolbook is faster, from the one for GF(2⁶⁴) with hardware
/// products. Software products are so slow that only their number counts.
pub fn crossover(field: BinaryField, measured: usize) -> usize {
    let per_plane = if backend() == Backend::Portable { measured / 4 } else { measured };
    planes(field) * per_plane
}

/// The transform size for `len` coefficients. It is a little below `len` if the caller's
/// schoolbook work on those that hang over, about half their number squared, is less than a
/// doubling would cost.
pub fn size_with_overhang(len: usize) -> usize {
    let size = size_for(len);
    let overhang = len.saturating_sub(size / 2);
    let is_cheap = overhang <= size / 4 && overhang * overhang <= 16 * size;
    if size > fft::MIN_SIZE && is_cheap { size / 2 } else { size }
}

/// The transform size that holds all of `len` coefficients.
pub fn size_for(len: usize) -> usize {
    len.next_power_of_two().max(fft::MIN_SIZE)
}

impl Spectrum {
    /// The values of a polynomial of any length.
    pub fn of(field: BinaryField, polynomial: &[u64], size: usize) -> Result<Self> {
        let mut words = zeros(polynomial.len().max(planes(field) * size))?;
        words[..polynomial.len()].copy_from_slice(polynomial);
        for start in (size..polynomial.len()).step_by(size / 2).rev() {
            let (low, high) = words.split_at_mut(start);
            let high = &high[..(polynomial.len() - start).min(size / 2)];
            vanishing_terms(size).for_each(|term| add(&mut low[start - size + term..], high));
        }
        Self::split_and_transform(field, words, size, Mode::EVALUATE)
    }

    /// The weights at the points whose power sums start with `sequence`, cut or padded to `size`.
    pub fn of_sequence(field: BinaryField, sequence: &[u64], size: usize) -> Result<Self> {
        let mut words = zeros(planes(field) * size)?;
        add(&mut words[..size], sequence);
        Self::split_and_transform(field, words, size, Mode::FIND_WEIGHTS)
    }

    fn split_and_transform(
        field: BinaryField,
        mut words: Vec<u64>,
        size: usize,
        mode: Mode,
    ) -> Result<Self> {
        words.truncate(planes(field) * size);
        // With one plane there is nothing to cut, and this loop is empty.
        for i in 0..(words.len() - size) / 2 {
            let low = words[i] & 0xFFFF_FFFF;
            let high = words[i] >> 32;
            words[i] = low;
            words[size + i] = high;
            words[2 * size + i] = low ^ high;
        }
        words.chunks_exact_mut(size).try_for_each(|plane| fft::transform(plane, mode))?;
        Ok(Self { size, planes: words })
    }

    /// The number of points.
    pub fn size(&self) -> usize {
        self.size
    }

    fn plane(&self, plane: usize) -> &[u64] {
        &self.planes[plane * self.size..]
    }

    /// `a · b`, at the points of `a`. `b` may have more.
    pub fn product(a: &Self, b: &Self) -> Result<Self> {
        let mut planes = zeros(a.planes.len())?;
        for (i, out) in planes.chunks_exact_mut(a.size).enumerate() {
            let a = a.plane(i);
            let b = b.plane(i);
            in_field!(f = BinaryField::WORD => for_vectors!(f, out, |_old, a in a, b in b| f.mul(a, b)));
        }
        Ok(Self { size: a.size, planes })
    }

    /// `a · b + c · d`, at the points of `a`. The others may have more.
    pub fn two_products([a, b, c, d]: [&Self; 4]) -> Result<Self> {
        let mut planes = zeros(a.planes.len())?;
        for (i, out) in planes.chunks_exact_mut(a.size).enumerate() {
            let [a, b, c, d] = [a, b, c, d].map(|spectrum| spectrum.plane(i));
            in_field!(f = BinaryField::WORD => for_vectors!(f, out, |_old, a in a, b in b, c in c, d in d| {
                f.reduce(f.accumulate(f.product(a, b), c, d))
            }));
        }
        Ok(Self { size: a.size, planes })
    }

    /// The polynomial with the values of this product, given its coefficients from `size` on, of
    /// which there are at most `size / 2`.
    pub fn interpolate(self, field: BinaryField, overhang: &[u64]) -> Result<Vec<u64>> {
        let mut polynomial = self.transform_and_join(field, Mode::INTERPOLATE)?;
        vanishing_terms(polynomial.len()).for_each(|term| add(&mut polynomial[term..], overhang));
        crate::runtime::memory::reserve(&mut polynomial, overhang.len(), "a polynomial")?;
        polynomial.extend_from_slice(overhang);
        Ok(polynomial)
    }

    /// The first `size` power sums of this product of weights and values.
    pub fn sum_powers(self, field: BinaryField) -> Result<Vec<u64>> {
        self.transform_and_join(field, Mode::SUM_POWERS)
    }

    fn transform_and_join(self, field: BinaryField, mode: Mode) -> Result<Vec<u64>> {
        let Self { size, mut planes } = self;
        planes.chunks_exact_mut(size).try_for_each(|plane| fft::transform(plane, mode))?;
        let (lows, rest) = planes.split_at_mut(size);
        if let Some((highs, sums)) = rest.split_at_checked(size) {
            in_field!(f = field => for_vectors!(f, lows, |low, high in highs, sum in sums| {
                let middle = f.c.xor(sum, f.c.xor(low, high));
                let low_word = f.c.xor(low, f.c.shl(middle, 32));
                let high_word = f.c.xor(high, f.c.shr(middle, 32));
                f.reduce_words(low_word, high_word)
            }));
        } else if field.bits() < 64 {
            in_field!(f = field => for_vectors!(f, lows, |low| f.reduce_words(low, f.splat(0))));
        }
        planes.truncate(size);
        Ok(planes)
    }
}
