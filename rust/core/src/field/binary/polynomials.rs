//! Products and quotients of polynomials over GF(2^m), lowest coefficient first.
//!
//! Short ones go by the schoolbook, with one reduction for each coefficient of the result, and
//! long ones through [`Spectrum`] in O(n log n) products.

use super::BinaryField;
use super::coefficients::{resized, reversed, set_column, zeros};
use super::schoolbook::add_combination;
use super::spectrum::{Spectrum, crossover, size_with_overhang};
use crate::Result;

/// Up to this length of the shorter factor the schoolbook is faster, by a count of instructions.
const SCHOOLBOOK: usize = 48;

/// The coefficients of `a · b` from `start` on, by the schoolbook.
pub fn product_from(field: BinaryField, a: &[u64], b: &[u64], start: usize) -> Result<Vec<u64>> {
    let (a, b) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let len = if a.is_empty() { 0 } else { (a.len() + b.len() - 1).saturating_sub(start) };
    // The top `len` coefficients of a product depend only on the top `len` of each factor.
    let a = &a[a.len().saturating_sub(len)..];
    let b = &b[b.len().saturating_sub(len)..];
    let mut padded = zeros(len)?;
    let mut product = zeros(len)?;
    padded[len - b.len()..].copy_from_slice(b);
    add_combination(field, &mut product, &reversed(a)?, &padded, 1);
    Ok(product)
}

/// `a · b`.
pub fn mul(field: BinaryField, a: &[u64], b: &[u64]) -> Result<Vec<u64>> {
    if a.len().min(b.len()) <= crossover(field, SCHOOLBOOK) {
        return product_from(field, a, b, 0);
    }
    let len = a.len() + b.len() - 1;
    let size = size_with_overhang(len);
    let values = Spectrum::product(&Spectrum::of(field, a, size)?, &Spectrum::of(field, b, size)?)?;
    let overhang = product_from(field, a, b, size)?;
    let mut product = values.interpolate(field, &overhang)?;
    product.truncate(len);
    Ok(product)
}

/// The first `len` coefficients of `a · b`.
pub fn mul_low(field: BinaryField, a: &[u64], b: &[u64], len: usize) -> Result<Vec<u64>> {
    let mut product = mul(field, &a[..len.min(a.len())], &b[..len.min(b.len())])?;
    if product.len() < len {
        return resized(product, len);
    }
    product.truncate(len);
    Ok(product)
}

/// The first `len` terms of the series `a / b`, where `b` starts with 1.
pub fn divide_series(field: BinaryField, a: &[u64], b: &[u64], len: usize) -> Result<Vec<u64>> {
    if len <= 1 {
        return resized(a.iter().copied(), len);
    }
    // Newton's iteration, as 1/b = b · (1/b)²: squaring spreads half the terms over all of them.
    let mut half = divide_series(field, &[1], b, len.div_ceil(2))?;
    field.square_each(&mut half);
    let mut square = zeros(2 * half.len())?;
    set_column(&mut square, 0, 2, &half);
    mul_low(field, &mul_low(field, a, b, len)?, &square, len)
}

/// The quotient of `a` by `b`. Neither has a leading zero, and `a` is no shorter.
pub fn quotient(field: BinaryField, a: &[u64], b: &[u64]) -> Result<Vec<u64>> {
    let len = a.len() + 1 - b.len();
    let mut a = reversed(a)?;
    let mut b = reversed(b)?;
    let scale = field.inv(b[0]);
    field.scale(&mut a, scale);
    field.scale(&mut b, scale);
    reversed(&divide_series(field, &a, &b, len)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Random;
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
                let a: Vec<u64> = draw(short);
                let b: Vec<u64> = draw(long);
                let mut expected = vec![0; short + long - 1];
                for (i, j) in (0..short).flat_map(|i| (0..long).map(move |j| (i, j))) {
                    expected[i + j] ^= field.mul(a[i], b[j]);
                }
                on_each_multiplier(|| {
                    assert_eq!(mul(field, &a, &b).unwrap(), expected);
                    assert_eq!(quotient(field, &expected, &a).unwrap(), b);
                });
            }
        }
    }
}
