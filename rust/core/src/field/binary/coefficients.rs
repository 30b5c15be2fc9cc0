//! Polynomials over GF(2^m) as plain lists of words, lowest coefficient first.

use super::schoolbook::from;
use crate::Result;
use crate::runtime::memory;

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

/// The words at `first`, `first + width`, and so on.
pub fn column(rows: &[u64], first: usize, width: usize) -> Result<Vec<u64>> {
    let words = from(rows, first);
    if width == 1 {
        return memory::copied(words, "a polynomial");
    }
    resized(words.iter().step_by(width).copied(), words.len().div_ceil(width))
}

/// Overwrites the words at `first`, `first + width`, and so on.
#[inline]
pub fn set_column(rows: &mut [u64], first: usize, width: usize, column: &[u64]) {
    match width {
        1 => rows.copy_from_slice(&column[..rows.len()]),
        _ => rows.chunks_exact_mut(width).zip(column).for_each(|(row, &word)| row[first] = word),
    }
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
