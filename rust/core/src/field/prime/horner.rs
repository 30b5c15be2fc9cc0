//! Horner's rule, with vectors across the points or, for few points, across the coefficients.

use super::{add, mul, pow};
use crate::runtime::interrupt;
use crate::simd::{MAX_LANES, Modular, Portable};
use crate::{Result, dispatch};

/// Vectors in flight, to hide the latency of a product.
const CHAINS: usize = 4;

/// Values that advance together.
const GROUP: usize = CHAINS * MAX_LANES;

/// Products between two looks at the interrupt flag: under a millisecond.
const BATCH: usize = 1 << 17;

/// Replaces each point by the polynomial's value there.
pub fn evaluate(coefficients: &[u64], points: &mut [u64]) -> Result<()> {
    let batch = (BATCH / coefficients.len().max(1)).max(1).next_multiple_of(GROUP);
    for points in points.chunks_mut(batch) {
        interrupt::check()?;
        let (groups, rest) = points.as_chunks_mut::<GROUP>();
        if coefficients.len() < BATCH {
            at_groups(coefficients, groups);
        } else {
            one_by_one(coefficients, groups.as_flattened_mut())?;
        }
        // A point on its own ends with about `GROUP` scalar products, as dear as 8 × that in lanes.
        if rest.len() * (coefficients.len() + 8 * GROUP) < GROUP * coefficients.len() {
            one_by_one(coefficients, rest)?;
        } else if !rest.is_empty() {
            let mut group = [[0; GROUP]];
            group[0][..rest.len()].copy_from_slice(rest);
            at_groups(coefficients, &mut group);
            rest.copy_from_slice(&group[0][..rest.len()]);
        }
    }
    Ok(())
}

fn at_groups(coefficients: &[u64], groups: &mut [[u64; GROUP]]) {
    dispatch!(s => across_points(s, coefficients, groups.as_flattened_mut()));
}

#[inline(always)]
fn across_points<S: Modular>(s: S, coefficients: &[u64], points: &mut [u64]) {
    let (&leading, rest) = coefficients.split_last().unwrap_or((&0, &[]));
    for points in points.chunks_exact_mut(CHAINS * S::LANES) {
        let mut values = [s.splat(leading); CHAINS];
        for &coefficient in rest.iter().rev() {
            for (value, x) in values.iter_mut().zip(points.chunks_exact(S::LANES)) {
                *value = add(s, mul(s, *value, s.load(x)), s.splat(coefficient));
            }
        }
        for (value, place) in values.into_iter().zip(points.chunks_exact_mut(S::LANES)) {
            s.store(value, place);
        }
    }
}

fn one_by_one(coefficients: &[u64], points: &mut [u64]) -> Result<()> {
    let (rows, top) = coefficients.as_chunks::<GROUP>();
    for x in points {
        interrupt::check()?;
        // The coefficients whose places agree modulo `GROUP` make a polynomial in x^GROUP.
        let mut sums = [0; GROUP];
        sums[..top.len()].copy_from_slice(top);
        let step = pow(*x, GROUP as u64);
        dispatch!(s => across_coefficients(s, rows, step, &mut sums));
        *x = sums.iter().rfold(0, |value, &sum| add(Portable, mul(Portable, value, *x), sum));
    }
    Ok(())
}

#[inline(always)]
fn across_coefficients<S: Modular>(s: S, rows: &[[u64; GROUP]], x: u64, sums: &mut [u64; GROUP]) {
    for row in rows.iter().rev() {
        for (sum, terms) in sums.chunks_exact_mut(S::LANES).zip(row.chunks_exact(S::LANES)) {
            s.store(add(s, mul(s, s.load(sum), s.splat(x)), s.load(terms)), sum);
        }
    }
}
