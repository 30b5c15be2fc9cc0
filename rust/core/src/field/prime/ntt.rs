//! Number-theoretic transforms of many polynomials at once.
//!
//! A buffer holds `width` polynomials, coefficient by coefficient: row i has coefficient i of each.
//! Both its length and `width` are powers of two, and the length is at least 16. Small transforms
//! then fill vectors as well as large ones do.
//!
//! Each layer splits a remainder modulo x²ⁿ − w² into those modulo xⁿ − w and xⁿ + w. Values come
//! out in that order, so the transform modulo x²ⁿ − 1 is the one modulo xⁿ − 1 followed by the one
//! modulo xⁿ + 1.

use super::{MODULUS, add, mul, pow, set_scaled, sub};
use crate::runtime::memory;
use crate::simd::{MAX_LANES, Modular, Portable};
use crate::{Result, dispatch};

/// Generates the multiplicative group.
const GENERATOR: u64 = 7;

/// Words that take their layers one after another, in the first-level cache.
const CACHED: usize = 1 << 11;

/// The polynomial modulo which a transform works, for n rows.
#[derive(Clone, Copy)]
pub enum Ring {
    /// xⁿ − 1.
    Cyclic,
    /// xⁿ + 1.
    Negacyclic,
}

/// Roots of unity in bit-reversed order, and their inverses.
pub struct Ntt {
    roots: Vec<u64>,
    inverses: Vec<u64>,
}

impl Ntt {
    /// Enough for negacyclic transforms of `rows` rows, and cyclic ones of twice as many.
    pub fn new(rows: usize) -> Result<Self> {
        let root = pow(GENERATOR, (MODULUS - 1) / (2 * rows as u64));
        let inverse = pow(root, 2 * rows as u64 - 1);
        Ok(Self { roots: table(root, rows)?, inverses: table(inverse, rows)? })
    }

    /// From coefficients to values.
    pub fn forward(&self, data: &mut [u64], width: usize, ring: Ring) {
        transform::<true>(data, width, &self.roots, ring as usize);
    }

    /// From values to coefficients times the number of rows.
    pub fn inverse(&self, data: &mut [u64], width: usize, ring: Ring) {
        transform::<false>(data, width, &self.inverses, ring as usize);
    }
}

/// The first `len` powers of `root` in bit-reversed order, with room to load a vector at the last.
fn table(root: u64, len: usize) -> Result<Vec<u64>> {
    let mut table = memory::filled(len + MAX_LANES, 1, "the roots of unity")?;
    for known in (0..len.ilog2()).map(|log| 1 << log) {
        let step = pow(root, (len / known / 2) as u64);
        let (old, new) = table[..2 * known].split_at_mut(known);
        match known < MAX_LANES {
            true => new.iter_mut().zip(old).for_each(|(new, old)| *new = mul(Portable, *old, step)),
            false => set_scaled(new, old, step),
        }
    }
    Ok(table)
}

/// Transforms the block whose first layer uses `roots[block]`.
fn transform<const FORWARD: bool>(data: &mut [u64], width: usize, roots: &[u64], block: usize) {
    let len = data.len();
    if len <= CACHED.max(width) {
        let layers = (len / width).ilog2();
        for step in 0..layers {
            let depth = if FORWARD { step } else { layers - 1 - step };
            layer::<FORWARD>(data, len >> (depth + 1), &roots[block << depth..]);
        }
        return;
    }
    // Too long for the cache: do one layer here, and then each half while it stays cached.
    if FORWARD {
        layer::<true>(data, len / 2, &roots[block..]);
    }
    for (side, half) in data.chunks_exact_mut(len / 2).enumerate() {
        transform::<FORWARD>(half, width, roots, 2 * block + side);
    }
    if !FORWARD {
        layer::<false>(data, len / 2, &roots[block..]);
    }
}

/// Butterflies between words `span` apart, with one root for each block of `2 · span`.
fn layer<const FORWARD: bool>(data: &mut [u64], span: usize, roots: &[u64]) {
    dispatch!(s => layer_on::<_, FORWARD>(s, data, span, roots));
}

#[inline(always)]
fn layer_on<S: Modular, const FORWARD: bool>(s: S, data: &mut [u64], span: usize, roots: &[u64]) {
    if span < S::LANES {
        return match span {
            1 => short_layer::<S, FORWARD>(s, data, 1, roots),
            2 => short_layer::<S, FORWARD>(s, data, 2, roots),
            _ => short_layer::<S, FORWARD>(s, data, 4, roots),
        };
    }
    for (block, &root) in data.chunks_exact_mut(2 * span).zip(roots) {
        let (low, high) = block.split_at_mut(span);
        for (a, b) in low.chunks_exact_mut(S::LANES).zip(high.chunks_exact_mut(S::LANES)) {
            let x = s.load(a);
            let y = s.load(b);
            let (x, y) = match root {
                // The first block of each layer needs no product.
                1 => (add(s, x, y), sub(s, x, y)),
                _ => butterfly::<S, FORWARD>(s, x, y, s.splat(root)),
            };
            s.store(x, a);
            s.store(y, b);
        }
    }
}

/// A layer whose butterflies lie within vectors.
#[inline(always)]
fn short_layer<S: Modular, const FORWARD: bool>(
    s: S,
    data: &mut [u64],
    span: usize,
    roots: &[u64],
) {
    for (i, pair) in data.chunks_exact_mut(2 * S::LANES).enumerate() {
        let mut root = s.load(&roots[i * (S::LANES / span)..]);
        for _ in 0..span.ilog2() {
            root = s.zip(root, root, 1).0;
        }
        let (a, b) = pair.split_at_mut(S::LANES);
        let (x, y) = s.unzip(s.load(a), s.load(b), span);
        let (x, y) = butterfly::<S, FORWARD>(s, x, y, root);
        let (x, y) = s.zip(x, y, span);
        s.store(x, a);
        s.store(y, b);
    }
}

#[inline(always)]
fn butterfly<S: Modular, const FORWARD: bool>(s: S, x: S::V, y: S::V, root: S::V) -> (S::V, S::V) {
    if FORWARD {
        let y = mul(s, y, root);
        (add(s, x, y), sub(s, x, y))
    } else {
        (add(s, x, y), mul(s, sub(s, x, y), root))
    }
}
