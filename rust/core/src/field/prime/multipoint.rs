//! A polynomial of d coefficients at n points, in O(n log² n + d log n) products for n ≤ d.
//!
//! This is the transposed algorithm of Bostan, Lecerf and Schost, which needs one division and not
//! one a node. Let F be the polynomial reversed, and Q the product of 1 − ax over a node's m
//! points a. The node's *window* is the coefficients d − m to d − 1 of the series F / Q. A leaf's
//! window is the value at its point, and a child's is the upper half of its parent's times its
//! sibling's Q. Products and windows stay transformed from one level to the next.
//!
//! If the polynomial is not much longer than the tree, F / Q is taken modulo xᴺ − 1 in place of the
//! series. That is a division value by value, and leaves each result too small by a factor 1 − aᴺ.
//!
//! A level is one buffer with a column for each node, as [`Ntt`] takes them. Among `width` nodes,
//! node i is the sibling of node i + `width` / 2.

use super::ntt::{Ntt, Ring};
use super::quotient::{cyclic_window, root_window};
use super::{
    add, halve, horner, mul, multiply, reciprocal, set_scaled, shift_and_subtract, square, sub,
};
use crate::runtime::{interrupt, memory, threads};
use crate::simd::{Modular, Portable};
use crate::{Result, dispatch};

/// Horner's rule is faster below either of these. Each lies between the crossovers measured on
/// AVX2 and on AVX-512.
const MIN_COEFFICIENTS: usize = 256;
const MIN_POINTS: usize = 40;

/// The most points in one tree, which then takes about 200 MiB.
const MAX_POINTS: usize = 1 << 19;

/// The division is cyclic if its ring has at most this many places for each point of the tree.
const PLACES_PER_POINT: usize = 4;

/// About a millisecond of work for one thread, in points times the logarithm of the degree.
const JOB: usize = 1 << 18;

/// Replaces each point by the polynomial's value there. All must be below [`super::MODULUS`].
pub fn evaluate(coefficients: &[u64], points: &mut [u64]) -> Result<()> {
    let size = coefficients.len().next_power_of_two().min(MAX_POINTS);
    let job = (JOB / size.min(MIN_COEFFICIENTS)).next_multiple_of(size);
    let job = job.max(points.len() / threads::MAX_THREADS).next_multiple_of(size);
    threads::map(points.chunks_mut(job).collect(), |points| match coefficients.len() {
        ..MIN_COEFFICIENTS => horner::evaluate(coefficients, points),
        _ => by_trees(coefficients, points, size),
    })?;
    Ok(())
}

fn by_trees(coefficients: &[u64], mut points: &mut [u64], largest: usize) -> Result<()> {
    let mut ntt = None;
    while points.len() >= MIN_POINTS {
        let mut size = points.len().next_power_of_two().min(largest);
        // A tree that would be mostly padding in its second half costs more than two smaller ones.
        if 8 * points.len() <= 5 * size && 2 * size > coefficients.len() {
            size /= 2;
        }
        let ntt = match &mut ntt {
            Some(ntt) => ntt,
            none => {
                let places = ring_size(coefficients, size).unwrap_or(0);
                none.insert(Ntt::new(size.max(places / 2))?)
            }
        };
        let (own, rest) = points.split_at_mut(size.min(points.len()));
        points = rest;
        by_tree(ntt, coefficients, own, size)?;
    }
    horner::evaluate(coefficients, points)
}

/// N for a tree of `size` points, if the division can be cyclic.
fn ring_size(coefficients: &[u64], size: usize) -> Option<usize> {
    let places = coefficients.len().next_power_of_two().max(size);
    (places <= PLACES_PER_POINT * size).then_some(places)
}

pub(super) fn zeros(len: usize) -> Result<Vec<u64>> {
    memory::filled(len, 0, "the tree of points")
}

fn by_tree(ntt: &Ntt, coefficients: &[u64], points: &mut [u64], size: usize) -> Result<()> {
    let (levels, root) = products(ntt, points, size)?;
    let mut places = ring_size(coefficients, size);
    let cyclic =
        places.map(|places| cyclic_window(ntt, coefficients, &root, places)).transpose()?;
    let mut windows = match cyclic.flatten() {
        Some(window) => window,
        None => {
            places = None;
            root_window(ntt, coefficients, &root)?
        }
    };
    let mut next = root;
    let mut negacyclic = zeros(size)?;
    // Each level leaves its windows too large by twice its number of rows.
    let mut correction = 1;
    for (depth, level) in levels.chunks_exact(2 * size).rev().enumerate() {
        interrupt::check()?;
        let width = 2 << depth;
        let rows = size >> (depth + 1);
        for (half, out) in [(0..size / 2, &mut next), (size / 2..size, &mut negacyclic)] {
            let siblings = &level[2 * half.start..2 * half.end];
            dispatch!(s => times_siblings(s, &windows[half], siblings, width / 2, out));
        }
        // With w = low + xⁿ·high, the two halves are the transforms of low + high and low − high.
        ntt.inverse(&mut negacyclic, width, Ring::Negacyclic);
        ntt.forward(&mut negacyclic, width, Ring::Cyclic);
        shift_and_subtract(&mut next, &negacyclic, rows.ilog2().into());
        correction = mul(Portable, correction, reciprocal(2 * rows));
        std::mem::swap(&mut windows, &mut next);
    }
    set_scaled(&mut next, &windows, correction);
    if let Some(places) = places {
        let powers = &mut windows;
        powers[..points.len()].copy_from_slice(points);
        (0..places.ilog2()).for_each(|_| square(powers));
        multiply(powers, &next);
        shift_and_subtract(&mut next, powers, 0);
    }
    points.copy_from_slice(&next[..points.len()]);
    Ok(())
}

/// Every level below the root, leaves first, each node's Q as a transform of twice its degree.
/// Then the root's Q, as a transform modulo x^`size` − 1.
fn products(ntt: &Ntt, points: &[u64], size: usize) -> Result<(Vec<u64>, Vec<u64>)> {
    let mut levels = memory::with_capacity(2 * size * size.ilog2() as usize, "the tree of points")?;
    let padded = || points.iter().copied().chain(std::iter::repeat(0)).take(size);
    levels.extend(padded().map(|a| sub(Portable, 1, a)));
    levels.extend(padded().map(|a| add(Portable, 1, a)));
    let mut cyclic = zeros(size)?;
    for width in (0..size.ilog2()).rev().map(|log| 1 << log) {
        interrupt::check()?;
        let children = &levels[levels.len() - 2 * size..];
        dispatch!(s => multiply_siblings(s, children, width, &mut cyclic));
        if width > 1 {
            levels.extend_from_slice(&cyclic);
            levels.extend_from_slice(&cyclic);
            let start = levels.len() - size;
            let negacyclic = &mut levels[start..];
            ntt.inverse(&mut cyclic, width, Ring::Cyclic);
            halve(negacyclic, &cyclic, (size / width).ilog2().into());
            // The leading coefficient wrapped onto the constant 1. Modulo xⁿ + 1 it changes sign.
            negacyclic[..width].iter_mut().for_each(|first| *first = sub(Portable, 2, *first));
            ntt.forward(negacyclic, width, Ring::Negacyclic);
        }
    }
    Ok((levels, cyclic))
}

/// Multiplies each run of `run` words by the next, to half as many words.
#[inline(always)]
fn multiply_siblings<S: Modular>(s: S, children: &[u64], run: usize, out: &mut [u64]) {
    let step = run.max(S::LANES);
    for (pair, out) in children.chunks_exact(2 * step).zip(out.chunks_exact_mut(step)) {
        for i in (0..step).step_by(S::LANES) {
            let (left, right) = siblings(s, pair, i, run);
            s.store(mul(s, left, right), &mut out[i..]);
        }
    }
}

/// For each child, its parent's window times its sibling's Q.
#[inline(always)]
fn times_siblings<S: Modular>(s: S, parents: &[u64], level: &[u64], run: usize, out: &mut [u64]) {
    let step = run.max(S::LANES);
    let pairs = level.chunks_exact(2 * step).zip(out.chunks_exact_mut(2 * step));
    for ((pair, out), parents) in pairs.zip(parents.chunks_exact(step)) {
        for i in (0..step).step_by(S::LANES) {
            let (left, right) = siblings(s, pair, i, run);
            let parent = s.load(&parents[i..]);
            let for_left = mul(s, parent, right);
            let for_right = mul(s, parent, left);
            let (a, b) = if run < S::LANES {
                s.zip(for_left, for_right, run)
            } else {
                (for_left, for_right)
            };
            s.store(a, &mut out[i..]);
            s.store(b, &mut out[step + i..]);
        }
    }
}

#[inline(always)]
fn siblings<S: Modular>(s: S, pair: &[u64], i: usize, run: usize) -> (S::V, S::V) {
    let a = s.load(&pair[i..]);
    let b = s.load(&pair[pair.len() / 2 + i..]);
    if run < S::LANES { s.unzip(a, b, run) } else { (a, b) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::prime::{MODULUS, pow};
    use crate::runtime::Random;
    use crate::simd::on_each_backend;

    #[test]
    fn points_at_which_the_cyclic_division_fails_come_out_right() {
        let mut random = Random::new(0, "roots of unity");
        let coefficients: Vec<u64> = (0..1024).map(|_| random.below(MODULUS)).collect();
        for order in [1, 2, 256, 1024, 2048] {
            let mut points: Vec<u64> = (0..256).map(|_| random.below(MODULUS)).collect();
            points[77] = pow(7, (MODULUS - 1) / order);
            let mut expected = points.clone();
            horner::evaluate(&coefficients, &mut expected).unwrap();
            evaluate(&coefficients, &mut points).unwrap();
            assert_eq!(points, expected, "a root of order {order}");
        }
    }

    #[test]
    fn every_shape_matches_horner_in_wide_integers() {
        let mut random = Random::new(0, "multipoint");
        let mut draw = |len: usize| -> Vec<u64> {
            // Lists with roots of unity and lists without them take different divisions.
            let edges =
                if random.below(2) == 0 { [0, 1, MODULUS - 1] } else { [0, 3, MODULUS - 3] };
            let one =
                |_| edges.get(random.below(9) as usize).copied().unwrap_or(random.below(MODULUS));
            (0..len).map(one).collect()
        };
        for terms in [1, 2, 33, 255, 256, 257, 1000, 5000] {
            for count in [0, 1, 31, 39, 40, 65, 256, 300, 1100, 4200] {
                let coefficients = draw(terms);
                let points = draw(count);
                let step = |x: u64, sum: u128, c: u64| sum * u128::from(x) + u128::from(c);
                let at =
                    |x| coefficients.iter().rfold(0, |v, &c| step(x, v, c) % u128::from(MODULUS));
                let expected: Vec<u64> = points.iter().map(|&x| at(x) as u64).collect();
                on_each_backend(|| {
                    let mut values = points.clone();
                    evaluate(&coefficients, &mut values).unwrap();
                    assert!(values == expected, "{terms} coefficients at {count} points");
                });
            }
        }
    }
}
