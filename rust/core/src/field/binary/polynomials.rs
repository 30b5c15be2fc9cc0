//! Products and quotients of polynomials over GF(2^m), lowest coefficient first.
//!
//! Short ones go by the schoolbook, with one reduction for each coefficient of the result, and
//! long ones through [`Spectrum`] in O(n log n) products.

use super::fft::vanishing_terms;
use super::spectrum::{Spectrum, planes, size_for, size_with_overhang};
use super::{BinaryField, Lanes, in_field};
use crate::simd::carryless::Carryless;
use crate::{Result, memory};

/// Up to this length of the shorter factor, times the planes, the schoolbook is faster. Measured.
const SCHOOLBOOK: usize = 36;

pub fn zeros(len: usize) -> Result<Vec<u64>> {
    memory::filled(len, 0, "a polynomial")
}

/// The first `len` coefficients of `source`, padded with zeros.
pub fn resized(source: impl IntoIterator<Item = u64>, len: usize) -> Result<Vec<u64>> {
    let mut polynomial = zeros(len)?;
    polynomial.iter_mut().zip(source).for_each(|(place, coefficient)| *place = coefficient);
    Ok(polynomial)
}

pub fn reversed(polynomial: &[u64]) -> Result<Vec<u64>> {
    resized(polynomial.iter().rev().copied(), polynomial.len())
}

/// The coefficients at the places `first`, `first + 2`, and so on.
pub fn every_other(polynomial: &[u64], first: usize) -> Result<Vec<u64>> {
    let len = (polynomial.len() + 1 - first) / 2;
    resized((0..len).map(|i| polynomial[2 * i + first]), len)
}

/// Without its leading zeros.
pub fn trimmed(mut polynomial: Vec<u64>) -> Vec<u64> {
    polynomial.truncate(polynomial.iter().rposition(|&c| c != 0).map_or(0, |last| last + 1));
    polynomial
}

/// Adds as much of `source` as fits.
#[inline]
pub fn add(target: &mut [u64], source: &[u64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target ^= source);
}

/// Adds to each `out[i]` the sum over j of `taps[j] · rows[i + j · stride]`, with zeros past the
/// end of `rows`. With a stride of 1 this is a correlation.
pub fn add_combination(
    field: BinaryField,
    out: &mut [u64],
    taps: &[u64],
    rows: &[u64],
    stride: usize,
) {
    in_field!(f = field => {
        let blocked = out.len() - out.len() % (4 * f.words());
        let (blocks, rest) = out.split_at_mut(blocked);
        combine::<_, 4>(f, blocks, taps, rows, stride);
        combine::<_, 1>(f, rest, taps, from(rows, blocked), stride);
    });
}

#[inline(always)]
fn from(words: &[u64], start: usize) -> &[u64] {
    &words[start.min(words.len())..]
}

#[inline(always)]
fn combine<C: Carryless, const VECTORS: usize>(
    f: Lanes<C>,
    out: &mut [u64],
    taps: &[u64],
    rows: &[u64],
    stride: usize,
) {
    let (c, width) = (f.c, VECTORS * C::WORDS);
    for (block, out) in out.chunks_mut(width).enumerate() {
        let mut sums = [[c.splat(0); 2]; VECTORS];
        let (mut start, mut taps) = (block * width, taps.iter());
        let whole = (rows.len() + 1).saturating_sub(width);
        while start < whole
            && let Some(&tap) = taps.next()
        {
            for (sum, words) in sums.iter_mut().zip(rows[start..][..width].chunks_exact(C::WORDS)) {
                *sum = f.accumulate(*sum, c.splat(tap), c.load(words));
            }
            start += stride;
        }
        while start < rows.len()
            && let Some(&tap) = taps.next()
        {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = f.accumulate(*sum, c.splat(tap), c.load(from(rows, start + i * C::WORDS)));
            }
            start += stride;
        }
        for (i, sum) in sums.into_iter().enumerate() {
            let place = &mut out[i * C::WORDS..];
            c.store(c.xor(c.load(place), f.reduce(sum)), place);
        }
    }
}

/// The coefficients of `a · b` from `start` on, by the schoolbook.
pub fn product_from(field: BinaryField, a: &[u64], b: &[u64], start: usize) -> Result<Vec<u64>> {
    let (a, b) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let len = if a.is_empty() { 0 } else { (a.len() + b.len() - 1).saturating_sub(start) };
    // The top `len` coefficients of a product depend only on the top `len` of each factor.
    let (a, b) = (&a[a.len().saturating_sub(len)..], &b[b.len().saturating_sub(len)..]);
    let padded = std::iter::repeat_n(0, len - b.len().min(len)).chain(b.iter().copied());
    let mut product = zeros(len)?;
    add_combination(field, &mut product, &reversed(a)?, &resized(padded, len)?, 1);
    Ok(product)
}

/// `a · b`.
pub fn mul(field: BinaryField, a: &[u64], b: &[u64]) -> Result<Vec<u64>> {
    if a.len().min(b.len()) <= SCHOOLBOOK * planes(field) {
        return product_from(field, a, b, 0);
    }
    let len = a.len() + b.len() - 1;
    let size = size_with_overhang(len);
    let values = Spectrum::product(&Spectrum::of(field, a, size)?, &Spectrum::of(field, b, size)?)?;
    let mut product = values.interpolate(field, &product_from(field, a, b, size)?)?;
    product.truncate(len);
    Ok(product)
}

/// The first `len` coefficients of `a · b`.
pub fn mul_low(field: BinaryField, a: &[u64], b: &[u64], len: usize) -> Result<Vec<u64>> {
    resized(mul(field, &a[..len.min(a.len())], &b[..len.min(b.len())])?, len)
}

/// The first `len` terms of the series `a / b`, where `b` starts with 1.
pub fn divide_series(field: BinaryField, a: &[u64], b: &[u64], len: usize) -> Result<Vec<u64>> {
    if len <= 1 {
        return resized(a.iter().copied(), len);
    }
    // Newton's iteration, as 1/b = b · (1/b)²: squaring spreads half the terms over all of them.
    let mut half = divide_series(field, &[1], b, len.div_ceil(2))?;
    field.square_each(&mut half);
    let square = resized(half.into_iter().flat_map(|term| [term, 0]), len)?;
    mul_low(field, &mul_low(field, a, b, len)?, &square, len)
}

/// The quotient of `a` by `b`. Neither has a leading zero, and `a` is no shorter.
pub fn quotient(field: BinaryField, a: &[u64], b: &[u64]) -> Result<Vec<u64>> {
    let (len, mut a, mut b) = (a.len() + 1 - b.len(), reversed(a)?, reversed(b)?);
    let scale = field.inv(b[0]);
    field.scale(&mut a, scale);
    field.scale(&mut b, scale);
    reversed(&divide_series(field, &a, &b, len)?)
}

/// Two polynomials, ready for their middle products with many sequences of one length.
pub struct Filters<'a> {
    field: BinaryField,
    taps: [&'a [u64]; 2],
    spectra: Option<[Spectrum; 2]>,
}

impl<'a> Filters<'a> {
    /// For sequences of `len` terms, which is at least the length of each of `taps`.
    pub fn new(field: BinaryField, taps: [&'a [u64]; 2], len: usize) -> Result<Self> {
        let is_long = taps[0].len().min(taps[1].len()) > SCHOOLBOOK * planes(field);
        let longest = taps[0].len().max(taps[1].len());
        let size = size_with_overhang(len).max(size_for(longest));
        let of = |taps| Spectrum::of(field, taps, size);
        let spectra = if is_long { Some([of(taps[0])?, of(taps[1])?]) } else { None };
        Ok(Self { field, taps, spectra })
    }

    /// Sets each `out[i]` to the sum over j of `taps[j] · sequence[i + j]`, for each of the two.
    /// No term may lie past the end of `sequence`, and neither `out` is longer than both `taps`.
    pub fn apply(&self, sequence: &[u64], outs: [&mut [u64]; 2]) -> Result<()> {
        let Some(spectra) = &self.spectra else {
            for (out, taps) in outs.into_iter().zip(self.taps) {
                out.fill(0);
                add_combination(self.field, out, taps, sequence, 1);
            }
            return Ok(());
        };
        let size = spectra[0].size();
        let weights = Spectrum::of_sequence(self.field, sequence, size)?;
        // Past `size`, the weights' power sums follow a recurrence and not the sequence.
        let mut errors = resized(from(sequence, size).iter().copied(), from(sequence, size).len())?;
        vanishing_terms(size).for_each(|term| add(&mut errors, from(sequence, term)));
        for ((out, taps), values) in outs.into_iter().zip(self.taps).zip(spectra) {
            let sums = Spectrum::product(&weights, values)?.sum_powers(self.field)?;
            out.copy_from_slice(&sums[..out.len()]);
            if !errors.is_empty() {
                // Error e meets tap j in output size + e − j.
                let top = reversed(from(taps, taps.len().saturating_sub(errors.len())))?;
                let corrections = mul_low(self.field, &errors, &top, errors.len())?;
                add(&mut out[size + 1 - taps.len()..], &corrections);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;
    use crate::simd::carryless::on_each_multiplier;

    #[test]
    fn products_and_quotients_match_the_definition() {
        let mut random = Random::new(0, "polynomials");
        let shapes =
            [(1, 1), (2, 7), (9, 40), (37, 37), (40, 100), (129, 129), (130, 300), (200, 250)];
        for field in [3, 32, 33, 63, 64].map(|bits| BinaryField::new(bits).unwrap()) {
            for (short, long) in shapes {
                let mut draw =
                    |len| (0..len).map(|_| (random.word() & field.mask()).max(1)).collect();
                let (a, b): (Vec<u64>, Vec<u64>) = (draw(short), draw(long));
                let mut expected = vec![0; short + long - 1];
                for (i, j) in (0..short).flat_map(|i| (0..long).map(move |j| (i, j))) {
                    expected[i + j] ^= field.mul(a[i], b[j]);
                }
                on_each_multiplier(|| {
                    assert_eq!(mul(field, &a, &b).unwrap(), expected);
                    assert_eq!(quotient(field, &expected, &a).unwrap(), b);
                    let (mut first, mut second) = (vec![0; long], vec![0; short]);
                    let filters = Filters::new(field, [&a, &b], expected.len()).unwrap();
                    filters.apply(&expected, [&mut first, &mut second]).unwrap();
                    for (out, taps) in [(first, &a), (second, &b)] {
                        let full = mul(field, &reversed(taps).unwrap(), &expected).unwrap();
                        assert_eq!(out, full[taps.len() - 1..expected.len()]);
                    }
                });
            }
        }
    }
}
