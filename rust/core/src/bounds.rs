//! The probability bounds that size designs and sketches.
//!
//! Sizes must come out the same on every platform, so sizing code takes its transcendental functions
//! from `libm` and never from the system.

use std::convert::Infallible;

use libm::{exp, lgamma, log, log1p};

/// ln C(n, k), for n up to 2⁶⁴ and beyond. It is −∞ for k outside `0..=n`.
pub fn ln_choose(n: f64, k: f64) -> f64 {
    let k = k.min(n - k);
    if k < 0.0 {
        return f64::NEG_INFINITY;
    }
    let rest = n - k;
    // Log-gamma cancels badly for large n. Stirling's series for n!/(n − k)! does not.
    let falling = if rest < 1e4 {
        lgamma(n + 1.0) - lgamma(rest + 1.0)
    } else {
        k * (log(n) - 1.0) - (rest + 0.5) * log1p(-k / n) + (1.0 / n - 1.0 / rest) / 12.0
    };
    falling - lgamma(k + 1.0)
}

/// ln of the number of sets of at most `k` among `n` items, rounded up by a geometric series.
pub fn ln_sets(n: f64, k: f64) -> f64 {
    let all = n * std::f64::consts::LN_2;
    if 2.0 * k >= n {
        return all;
    }
    all.min(ln_choose(n, k) - log1p(-k / (n - k + 1.0)))
}

/// An upper bound on ln P(Binomial(`trials`, `p`) ≥ `least`): the first term times a geometric
/// series. It is within a small factor of the truth in the tail, and 0 at or below the mean.
pub fn ln_binomial_tail(trials: f64, p: f64, least: f64) -> f64 {
    if least <= trials * p {
        return 0.0;
    }
    if least > trials || p <= 0.0 {
        return f64::NEG_INFINITY;
    }
    let first = ln_choose(trials, least) + least * log(p) + (trials - least) * log1p(-p);
    let ratio = (trials - least) * p / ((least + 1.0) * (1.0 - p));
    (first - log1p(-ratio)).min(0.0)
}

/// The chance that a given one of `buckets` buckets is hit by at least one of `balls` balls.
pub fn occupied(balls: f64, buckets: f64) -> f64 {
    if balls == 0.0 { 0.0 } else { 1.0 - exp(balls * log1p(-1.0 / buckets)) }
}

/// The greatest common divisor.
pub(crate) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The least value in `low..=high` that passes `enough`, which must stay true once it is true.
pub fn least(low: u64, high: u64, mut enough: impl FnMut(u64) -> bool) -> Option<u64> {
    let Ok(found) = try_least(low, high, |value| Ok::<_, Infallible>(enough(value)));
    found
}

/// As [`least`], with a test that may fail.
pub fn try_least<E>(
    mut low: u64,
    mut high: u64,
    mut enough: impl FnMut(u64) -> Result<bool, E>,
) -> Result<Option<u64>, E> {
    if low > high || !enough(high)? {
        return Ok(None);
    }
    while low < high {
        let middle = low.midpoint(high);
        if enough(middle)? { high = middle } else { low = middle + 1 }
    }
    Ok(Some(low))
}

/// The Catalan work budget (Cheraghchi and Nakos, Lemma 6.2, in a form with usable constants).
///
/// False nodes hang from `roots` tested nodes. Each survives independently with probability at most
/// `survival`, and then has its `arity` children tested. If t survive, then at least t of the first
/// `roots + arity · t` tests passed, which is what counting forests by the Catalan numbers says.
/// Returns the least t for which that has probability at most e^`ln_delta`, or `None` if the walk
/// does not die out, because `arity · survival` ≥ 1.
pub fn catalan_budget(roots: f64, arity: f64, survival: f64, ln_delta: f64) -> Option<u64> {
    least(1, 1 << 52, |t| {
        ln_binomial_tail(roots + arity * t as f64, survival, t as f64) <= ln_delta
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ln_choose_matches_a_sum_of_logarithms() {
        for n in [1.0, 30.0, 9_999.0, 10_050.0, 1e6, 2f64.powi(32), 2f64.powi(64)] {
            for k in [0, 1, 7, 100, 3000].into_iter().filter(|&k| f64::from(k) <= n) {
                let sum: f64 = (0..k).map(f64::from).map(|i| ((n - i) / (i + 1.0)).ln()).sum();
                assert!((ln_choose(n, k.into()) - sum).abs() < 1e-7, "{n} {k}");
            }
        }
    }

    #[test]
    fn the_tail_bound_is_above_the_tail_and_close_to_it() {
        let term =
            |i: f64| (ln_choose(200.0, i) + i * 0.3f64.ln() + (200.0 - i) * 0.7f64.ln()).exp();
        for least in 70..=200 {
            let tail: f64 = (least..=200).map(|i| term(i.into())).sum();
            let slack = ln_binomial_tail(200.0, 0.3, least.into()) - tail.ln();
            assert!((-1e-9..0.3).contains(&slack), "{least}: {slack}");
        }
    }

    #[test]
    fn a_walk_that_does_not_die_out_has_no_budget() {
        assert_eq!(catalan_budget(100.0, 2.0, 0.5, -5.0), None);
    }
}
