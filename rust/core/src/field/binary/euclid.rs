//! Euclid's algorithm on polynomials over GF(2^m), in O(n log² n) products.
//!
//! The half-GCD follows von zur Gathen and Gerhard, *Modern Computer Algebra*, chapter 11. An
//! inversion costs as much as a thousand products in a batch, so short runs of steps do without:
//! remainders come out right only up to a constant factor. No polynomial here has a leading zero.

use super::coefficients::{add, trimmed};
use super::polynomials::{product_from, quotient};
use super::spectrum::{Spectrum, planes, size_for, size_with_overhang};
use super::{BinaryField, Lanes, for_vectors, in_field};
use crate::Result;
use crate::runtime::{interrupt, memory};
use crate::simd::carryless::Carryless;

/// Up to this drop in degree, times the planes, plain steps beat splitting in halves, by a
/// count of products.
const PLAIN_DROP: usize = 128;

/// Up to this degree, times the planes, [`split`] takes plain steps only: twice the drop at
/// which halves begin to pay for the transforms around them.
const PLAIN_DEGREE: usize = 400;

/// Two polynomials that the steps combine as they do the two remainders.
pub type StepColumn = [Vec<u64>; 2];

/// The columns of the matrix that takes two remainders to two later ones.
pub type StepMatrix = [StepColumn; 2];

fn copied(polynomial: &[u64]) -> Result<Vec<u64>> {
    let mut copy = memory::with_capacity(polynomial.len() + 3, "a polynomial")?;
    copy.extend_from_slice(polynomial);
    Ok(copy)
}

/// The steps on `a` and the shorter `b` that lower the degree of `a` by at most `drop` in all.
pub fn half_gcd(field: BinaryField, a: &[u64], b: &[u64], drop: usize) -> Result<StepMatrix> {
    let identity = || [[vec![1], vec![]], [vec![], vec![1]]];
    if b.is_empty() || a.len() - b.len() > drop {
        return Ok(identity());
    }
    let unread = (a.len() - 1).saturating_sub(2 * drop);
    let a = &a[unread..];
    let b = &b[unread..];
    if drop <= PLAIN_DROP * planes(field) {
        interrupt::check()?;
        let [left, right] = identity();
        let mut columns = [[copied(a)?, copied(b)?], left, right];
        plain_steps(field, &mut columns, drop, false)?;
        let [_, left, right] = columns;
        return Ok([left, right]);
    }
    let half = drop.next_power_of_two() / 2;
    let first = match a.len() - b.len() > half {
        true => [[vec![], vec![1]], [vec![1], quotient(field, a, b)?]],
        false => half_gcd(field, a, b, half)?,
    };
    let dropped = first[1][1].len() - 1;
    let spectra = Spectra::of(field, &first, size_for((a.len() - dropped).max(drop + 1)))?;
    let [c, d] = spectra.times(a, b)?;
    if d.is_empty() || a.len() - d.len() > drop {
        return Ok(first);
    }
    let second = half_gcd(field, &c, &d, drop - dropped)?;
    let outer = Spectra::of(field, &second, size_with_overhang(dropped + second[1][1].len()))?;
    let entry = |column: usize, row: usize| {
        let ours = &outer.entries;
        let [top, bottom] = &spectra.entries[column];
        let values = Spectrum::two_products([&ours[0][row], top, &ours[1][row], bottom])?;
        let over =
            |i: usize| product_from(field, &second[i][row], &first[column][i], values.size());
        let mut overhang = over(0)?;
        let mut other = over(1)?;
        if overhang.len() < other.len() {
            std::mem::swap(&mut overhang, &mut other);
        }
        add(&mut overhang, &other);
        values.interpolate(field, &overhang).map(trimmed)
    };
    Ok([[entry(0, 0)?, entry(0, 1)?], [entry(1, 0)?, entry(1, 1)?]])
}

/// A [`StepMatrix`], transformed.
struct Spectra {
    field: BinaryField,
    entries: [[Spectrum; 2]; 2],
}

impl Spectra {
    fn of(field: BinaryField, [[a, c], [b, d]]: &StepMatrix, size: usize) -> Result<Self> {
        let of = |entry| Spectrum::of(field, entry, size);
        Ok(Self { field, entries: [[of(a)?, of(c)?], [of(b)?, of(d)?]] })
    }

    /// The product with a column. It must fit in the size, though its terms need not.
    fn times(&self, top: &[u64], bottom: &[u64]) -> Result<StepColumn> {
        let field = self.field;
        let [left, right] = &self.entries;
        let of = |entry| Spectrum::of(field, entry, left[0].size());
        let top = of(top)?;
        let bottom = of(bottom)?;
        let row = |row: usize| {
            let values = Spectrum::two_products([&left[row], &top, &right[row], &bottom])?;
            values.interpolate(field, &[]).map(trimmed)
        };
        Ok([row(0)?, row(1)?])
    }
}

/// The greatest common divisor of `a` and the shorter `b`, and its cofactor in `a`, each up to a
/// constant factor.
pub fn split(field: BinaryField, a: &[u64], b: Vec<u64>) -> Result<StepColumn> {
    let room = || memory::with_capacity(a.len().min(PLAIN_DEGREE) + 4, "a polynomial");
    let mut columns = [[copied(a)?, b], [room()?, room()?]];
    columns[1][1].push(1);
    while !columns[0][1].is_empty() {
        let [[a, b], [s, t]] = &columns;
        let mut drop = a.len();
        if a.len().max(t.len()) > PLAIN_DEGREE * planes(field) {
            let matrix = half_gcd(field, a, b, (a.len() / 2).max(a.len() - b.len()))?;
            let dropped = matrix[1][1].len() - 1;
            let longest = (a.len() - dropped).max(t.len() + dropped);
            let spectra = Spectra::of(field, &matrix, size_for(longest))?;
            let cofactors = match s.is_empty() {
                true => [copied(&matrix[1][0])?, copied(&matrix[1][1])?],
                false => spectra.times(s, t)?,
            };
            columns = [spectra.times(a, b)?, cofactors];
            // A random split misses the half by about the square root, so little is left.
            drop = drop.isqrt().min(PLAIN_DROP);
        }
        plain_steps(field, &mut columns, drop, true)?;
    }
    let [[divisor, _], [_, cofactor]] = columns;
    Ok([divisor, cofactor])
}

/// Takes steps on the remainders in the first column, while their degree drops by at most `drop`
/// in all. Unless `exact`, it neglects the low coefficients that no such step reads.
fn plain_steps(
    field: BinaryField,
    columns: &mut [StepColumn],
    drop: usize,
    exact: bool,
) -> Result<()> {
    // A zero at each end lets a polynomial and its multiple by x be read as slices of one length.
    let growth = drop.min(columns[0][0].len()) + columns[1][1].len() + 3;
    for (i, column) in columns.iter_mut().enumerate() {
        for polynomial in column {
            memory::reserve(polynomial, if i == 0 { 3 } else { growth }, "a polynomial")?;
            polynomial.insert(0, 0);
            polynomial.push(0);
        }
    }
    in_field!(f = field => padded_steps(f, columns, drop, exact));
    for polynomial in columns.as_flattened_mut() {
        polynomial.pop();
        polynomial.remove(0);
    }
    Ok(())
}

#[inline(always)]
fn padded_steps<C: Carryless>(f: Lanes<C>, columns: &mut [StepColumn], drop: usize, exact: bool) {
    let start = columns[0][0].len();
    while columns[0][1].len() > 2 && start - columns[0][1].len() <= drop {
        let len = columns[0][1].len();
        let unread = if exact { 0 } else { (2 * start - len).saturating_sub(2 * drop + 4) };
        while let Some(gap) = columns[0][0].len().checked_sub(len) {
            // b₀²·a + (a₀b₀·x + a₁b₀ + a₀b₁)·b cancels two leading terms, or one if no gap is left.
            let [a, b] = &columns[0];
            let a0 = a[a.len() - 2];
            let a1 = a[a.len() - 3];
            let b0 = b[len - 2];
            let b1 = b[len - 3];
            let square = f.mul_one(b0, b0);
            let leading = f.mul_one(a0, b0);
            let factors = match gap {
                0 => [square, 0, leading],
                _ => [square, leading, f.mul_one(a1, b0) ^ f.mul_one(a0, b1)],
            };
            for (i, [a, b]) in columns.iter_mut().enumerate() {
                let skipped = if i == 0 && gap <= 1 { unread } else { 0 };
                eliminate(f, a, b, gap.saturating_sub(1), skipped, factors);
            }
        }
        columns.iter_mut().for_each(|column| column.swap(0, 1));
    }
}

/// Sets the padded `a` to `keep · a + x^shift · (high · x + low) · b`, but for its `skipped` lowest.
#[inline(always)]
fn eliminate<C: Carryless>(
    f: Lanes<C>,
    a: &mut Vec<u64>,
    b: &[u64],
    shift: usize,
    skipped: usize,
    [keep, high, low]: [u64; 3],
) {
    let end = shift + b.len();
    while a.len() <= end {
        a.push(0);
    }
    if shift > 0 || a.len() > end + 1 {
        f.field.scale(&mut a[..=shift], keep);
        f.field.scale(&mut a[end..], keep);
    }
    let keep = f.splat(keep);
    let high = f.splat(high);
    let low = f.splat(low);
    let raised = &b[skipped..];
    let level = &b[skipped + 1..];
    for_vectors!(f, &mut a[shift + skipped + 1..end], |a, raised in raised, level in level| {
        let sum = f.product(a, keep);
        let sum = f.accumulate(sum, raised, high);
        f.reduce(f.accumulate(sum, level, low))
    });
    while a.len() > 2 && a[a.len() - 2] == 0 {
        a.pop();
    }
}

#[cfg(test)]
mod tests {
    use super::super::polynomials::mul;
    use super::*;
    use crate::runtime::Random;

    fn monic(field: BinaryField, mut polynomial: Vec<u64>) -> Vec<u64> {
        let scale = field.inv(polynomial[polynomial.len() - 1]);
        field.scale(&mut polynomial, scale);
        polynomial
    }

    /// Builds two remainders backwards, from their divisor and quotients of uneven degrees.
    #[test]
    fn a_split_finds_the_planted_divisor_whatever_the_quotients() {
        let mut random = Random::new(0, "euclid");
        for trial in 0..120 {
            let field = BinaryField::new([2, 8, 40, 64][trial % 4]).unwrap();
            let widest = [1, 3, 200, 900][trial / 4 % 4];
            let total = 1 + random.below(1500) as usize;
            let mut draw = |degrees: u64, least: u64| -> Vec<u64> {
                let degree = least + if random.below(3) == 0 { random.below(degrees) } else { 0 };
                (0..degree).map(|_| random.word() & field.mask()).chain([1]).collect()
            };
            let divisor = draw(1000, 0);
            let mut cofactor = vec![1];
            let mut other = vec![];
            while cofactor.len() <= total {
                let mut next = mul(field, &cofactor, &draw(widest, 1)).unwrap();
                add(&mut next, &other);
                other = std::mem::replace(&mut cofactor, next);
            }
            let [a, b] = [&cofactor, &other].map(|p| mul(field, p, &divisor).unwrap());
            let found = split(field, &a, b).unwrap().map(|p| monic(field, p));
            assert!(found == [divisor, cofactor], "trial {trial}");
        }
    }
}
