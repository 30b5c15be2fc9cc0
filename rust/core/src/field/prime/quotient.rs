//! The window of F / Q at the root of a tree of points: see [`super::multipoint`].
//!
//! Both ways take Q as a transform modulo x^size − 1, and give the window as one.

use super::multipoint::zeros;
use super::ntt::{Ntt, Ring};
use super::{
    MODULUS, add, halve, invert_each, mul, multiply, reciprocal, set_scaled, shift_and_subtract,
    sub,
};
use crate::Result;
use crate::runtime::interrupt;
use crate::simd::Portable;

/// The fewest words that a transform takes.
const MIN_WORDS: usize = 16;

/// The values that are inverted one by one. All others are inverted through products with them.
const INVERTED: usize = 32;

/// The root's window, if F / Q is taken modulo x^`places` − 1. There is none if a point is a root of that.
pub fn cyclic_window(
    ntt: &Ntt,
    coefficients: &[u64],
    root: &[u64],
    places: usize,
) -> Result<Option<Vec<u64>>> {
    let size = root.len();
    let mut divisor = zeros(places)?;
    if places == size {
        divisor.copy_from_slice(root);
    } else {
        halve(&mut divisor[..size], root, size.ilog2().into());
        ntt.inverse(&mut divisor[..size], 1, Ring::Cyclic);
        // The leading coefficient had wrapped onto the constant 1.
        divisor[size] = sub(Portable, divisor[0], 1);
        divisor[0] = 1;
        ntt.forward(&mut divisor, 1, Ring::Cyclic);
    }
    let mut quotient = zeros(places)?;
    for (term, &coefficient) in quotient.iter_mut().rev().zip(coefficients) {
        *term = coefficient;
    }
    ntt.forward(&mut quotient, 1, Ring::Cyclic);
    if !divide(&mut quotient, &divisor) {
        return Ok(None);
    }
    if places == size {
        return Ok(Some(quotient));
    }
    ntt.inverse(&mut quotient, 1, Ring::Cyclic);
    let mut window = zeros(size)?;
    halve(&mut window, &quotient[places - size..], places.ilog2().into());
    ntt.forward(&mut window, 1, Ring::Cyclic);
    Ok(Some(window))
}

/// Divides each of `values` by the divisor in the same place, unless one is 0. Says whether it did.
fn divide(values: &mut [u64], divisors: &[u64]) -> bool {
    // A value is multiplied by the divisors above it in its column, then by the inverse of those and its own.
    let mut products = [1; INVERTED];
    for (values, divisors) in values.chunks_mut(INVERTED).zip(divisors.chunks(INVERTED)) {
        multiply(values, &products);
        multiply(&mut products, divisors);
    }
    if products.contains(&0) {
        return false;
    }
    let mut inverses = [0; INVERTED];
    invert_each(&products, &mut inverses);
    for (values, divisors) in values.chunks_mut(INVERTED).zip(divisors.chunks(INVERTED)).rev() {
        multiply(values, &inverses);
        multiply(&mut inverses, divisors);
    }
    true
}

/// The root's window, by long division in blocks as long as it.
pub fn root_window(ntt: &Ntt, coefficients: &[u64], root: &[u64]) -> Result<Vec<u64>> {
    let size = root.len();
    let mut divisor = zeros(size)?;
    let mut series = zeros(size)?;
    set_scaled(&mut divisor, root, reciprocal(size));
    series.copy_from_slice(&divisor);
    ntt.inverse(&mut series, 1, Ring::Cyclic);
    series[0] = 1;
    let mut inverse = zeros(2 * size)?;
    set_scaled(&mut inverse, &invert_series(ntt, &series)?, reciprocal(2 * size));
    ntt.forward(&mut inverse, 1, Ring::Cyclic);

    let mut dividend = series;
    let mut work = zeros(2 * size)?;
    dividend.fill(0);
    for (place, block) in coefficients.chunks(size).enumerate().rev() {
        interrupt::check()?;
        for (term, &coefficient) in dividend.iter_mut().rev().zip(block) {
            *term = add(Portable, *term, coefficient);
        }
        work[..size].copy_from_slice(&dividend);
        work[size..].fill(0);
        convolve(ntt, &mut work, &inverse);
        if place > 0 {
            // The quotient times Q is the dividend plus x^size times what the next block owes.
            convolve(ntt, &mut work[..size], &divisor);
            shift_and_subtract(&mut dividend, &work, 0);
        }
    }
    work.truncate(size);
    ntt.forward(&mut work, 1, Ring::Cyclic);
    Ok(work)
}

/// Multiplies `values` cyclically by a transformed polynomial, and by their number.
fn convolve(ntt: &Ntt, values: &mut [u64], transformed: &[u64]) {
    ntt.forward(values, 1, Ring::Cyclic);
    multiply(values, transformed);
    ntt.inverse(values, 1, Ring::Cyclic);
}

/// `1 / series` to as many terms, by Newton's iteration. The constant term must be 1.
fn invert_series(ntt: &Ntt, series: &[u64]) -> Result<Vec<u64>> {
    let mut inverse = zeros(series.len())?;
    inverse[0] = 1;
    for i in 1..MIN_WORDS {
        let terms = (0..i).map(|j| mul(Portable, inverse[j], series[i - j]));
        inverse[i] = terms.fold(0, |sum, term| sub(Portable, sum, term));
    }
    let mut transformed = zeros(series.len())?;
    let mut error = zeros(series.len())?;
    for known in (MIN_WORDS.ilog2()..series.len().ilog2()).map(|log| 1 << log) {
        interrupt::check()?;
        let transformed = &mut transformed[..2 * known];
        let error = &mut error[..2 * known];
        transformed.copy_from_slice(&inverse[..2 * known]);
        ntt.forward(transformed, 1, Ring::Cyclic);
        error.copy_from_slice(&series[..2 * known]);
        convolve(ntt, error, transformed);
        error[..known].fill(0);
        convolve(ntt, error, transformed);
        let scale = mul(Portable, reciprocal(2 * known), MODULUS - reciprocal(2 * known));
        set_scaled(&mut inverse[known..], &error[known..], scale);
    }
    Ok(inverse)
}
