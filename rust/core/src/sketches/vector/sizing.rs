//! How many cells peeling needs.
//!
//! Each key has one cell in each of d tables of m cells. Peeling fails only if some s keys form a
//! *stopping set*: none of them is alone in a cell. If q(s) is the chance that s balls in m bins
//! leave none alone, then with random hashes it fails with probability at most Σ C(k, s)·q(s)^d.
//! The sizes are the smallest that bring this below delta. They use `libm`, so every CPU agrees.

use std::cell::Cell;

use libm::{exp, expm1, lgamma, log, log1p, sqrt};

use crate::bounds::least;

/// The most tables. The smallest delta needs about 30.
pub const MAX_TABLES: usize = 48;

/// Up to this many balls q(s) is exact. The bound used above it is loose by a factor near √(2πs).
const EXACT: usize = 128;

/// The number of tables, and of cells in each.
pub fn shape(k: u64, delta: f64) -> (usize, usize) {
    thread_local! {
        /// Sketches are made in runs with the same arguments, and a search takes milliseconds.
        static LAST: Cell<((u64, f64), (usize, usize))> = const { Cell::new(((0, 0.0), (0, 0))) };
    }
    let (last_arguments, last_shape) = LAST.get();
    if last_arguments == (k, delta) {
        return last_shape;
    }
    let shape = search(k, delta);
    LAST.set(((k, delta), shape));
    shape
}

fn search(k: u64, delta: f64) -> (usize, usize) {
    if k == 1 {
        return (1, 1);
    }
    // More cells than any k and delta need.
    let mut best = (MAX_TABLES, k as usize + 8);
    for tables in 3..=MAX_TABLES {
        let is_enough = |cells| failure(k, tables as f64, cells as f64, delta) <= delta;
        let too_few = (k / tables as u64).max(1);
        let (best_tables, best_cells) = best;
        let most = (best_tables * best_cells - 1) / tables;
        if let Some(cells) = least(too_few + 1, most as u64, is_enough) {
            best = (tables, cells as usize);
        }
    }
    best
}

/// The union bound, or a part of it that is already above `limit`.
fn failure(k: u64, tables: f64, cells: f64, limit: f64) -> f64 {
    let mut sum = 0.0;
    // For the last two s, the chance that s balls fill just j bins, with none alone.
    let mut before = [0.0; EXACT / 2 + 1];
    let mut last = [0.0; EXACT / 2 + 1];
    before[0] = 1.0;
    for s in 2..=EXACT.min(k as usize) {
        // The last ball joins two or more others, or makes a pair with one.
        let mut next = [0.0; EXACT / 2 + 1];
        for j in 1..=(s / 2).min(cells as usize) {
            let pairs = (s - 1) as f64 * (cells - (j - 1) as f64) / cells;
            next[j] = (j as f64 * last[j] + pairs * before[j - 1]) / cells;
        }
        let none_alone = next.iter().sum::<f64>() + 1e-290;
        sum += exp(log_choose(k as f64, s as f64) + tables * log(none_alone));
        if sum > limit {
            return sum;
        }
        before = last;
        last = next;
    }
    let mut first = EXACT as u64 + 1;
    while first <= k && sum <= limit {
        let last = first + first.min(k - first) / 8;
        sum += many_sizes(k as f64, tables, cells, first as f64, last as f64);
        first = last + 1;
    }
    sum
}

/// A bound on the terms from `first` to `last`, by q(s) ≤ s!·(eˣ − x)^m / (mx)^s for any x.
fn many_sizes(k: f64, tables: f64, cells: f64, first: f64, last: f64) -> f64 {
    let load = (first + last) / (2.0 * cells);
    let mean = |x: f64| x * expm1(x) / (expm1(x) + 1.0 - x);
    let x = (0..5).fold(sqrt(load), |x, _| x * sqrt(load / mean(x)));
    let all_bins = cells * log1p(expm1(x) - x);
    let per_ball = log(cells * x);
    let term = |s: f64| log_choose(k, s) + tables * (lgamma(s + 1.0) + all_bins - s * per_ball);
    // Only −log (k − s)! is concave, so between its ends the term rises at most this far.
    let bulge = (last - first) * (last - first) / (8.0 * (k - last + 0.5));
    (last - first + 1.0) * exp(term(first).max(term(last)) + bulge)
}

/// ln C(n, s). `bounds::ln_choose` rounds differently, which would move a few stored sizes by a cell.
fn log_choose(n: f64, s: f64) -> f64 {
    lgamma(n + 1.0) - lgamma(s + 1.0) - lgamma(n - s + 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_for_four_keys_matches_a_count_by_hand() {
        // In three bins: 1/3 of pairs, 1/9 of triples and 21/81 of fours leave no ball alone.
        let by_hand = 6.0 / 3f64.powi(5) + 4.0 / 9f64.powi(5) + (21.0f64 / 81.0).powi(5);
        assert!((failure(4, 5.0, 3.0, 1.0) / by_hand - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_size_that_rests_on_rounding_is_the_released_one() {
        assert_eq!(shape(4_365_434, 1e-12), (4, 1_756_937));
    }

    #[test]
    fn every_shape_keeps_its_delta_with_few_cells() {
        for k in [2, 3, 10, 128, 129, 1000, 100_000, 10_000_000] {
            for delta in [0.9, 1e-3, 1e-12] {
                let (tables, cells) = shape(k, delta);
                assert!(failure(k, tables as f64, cells as f64, 1.0) <= delta);
                assert!(failure(k, tables as f64, cells as f64 - 1.0, 1.0) > delta);
                // At a tiny delta, keeping every pair of keys apart takes more.
                let few = if delta < 1e-3 { 3 } else { 2 } * k as usize + 150;
                assert!(tables * cells <= few, "{k} {delta}: {tables} x {cells}");
            }
        }
    }
}
