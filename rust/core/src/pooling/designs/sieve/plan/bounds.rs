//! The proofs behind the hashed designs, as numbers. They assume ideal hashing.
//!
//! Fix a set S and where the false positives fall; false negatives only remove survivors. A *level*
//! is R tables of B tests, and a prefix passes it with at most a misses: e₁, plus a quantile of the
//! random flips, so that defectives always pass. Given the hashes of S, false prefixes pass
//! independently. If a share p of the level is positive, each does with chance at most
//! q = P(Binomial(R, p) ≥ R − a), however the positives are spread (Hoeffding 1956, Theorem 4).
//! S fills at most k tests of a table, and by McDiarmid's inequality not many more than it is
//! expected to. Three things are then bounded:
//!
//! - **Work.** False prefixes form a forest, which [`ln_binomial_tail`] bounds as in
//!   [`crate::bounds::catalan_budget`] (Cheraghchi and Nakos, Lemmas 6.2 and 9.2).
//! - **List size.** If N false items pass every level and the filter, then
//!   P(N ≥ t) ≤ E (1 + z)ᴺ / zᵗ for any z. The expectation follows Catalan's recursion: a leaf has
//!   g = z·q(filter), a prefix with D children has g′ = q·((1 + g)ᴰ − 1), and each root contributes a
//!   factor of 1 + g. So the levels pay for choosing the false items, and the filter only for S.
//! - **Exactness.** A false item gets through only if S leaves it at most e₀ + e₁ negative tests
//!   below the level where it parts from S. That chance is summed over all items.
//!
//! A union bound covers every placing of the false positives and, for all inputs, every S. Random
//! flips come after S is chosen. For them Markov's inequality turns a chance of δ²/16 over hashes
//! and flips together into δ/4 over the hashes that some S fails for more than δ/4 of the flips.

use libm::{exp, expm1, log, log1p, sqrt};

use super::Tree;
use crate::Promise;
use crate::bounds::{ln_binomial_tail, ln_sets, occupied};
use crate::pooling::designs::sieve::goal;
use crate::pooling::model::{Request, Tolerance};

/// The most children that a false prefix may be expected to leave. Nearer to 1 the walk would still
/// end, but slowly; here it meets about three prefixes for each true one.
const MOST_OFFSPRING: f64 = 0.7;

/// `count` tables of `buckets` tests.
#[derive(Debug, Clone, Copy)]
pub struct Size {
    pub count: u64,
    pub buckets: u64,
}

impl Size {
    pub fn tests(self) -> u64 {
        self.count * self.buckets
    }
}

/// The bounds for one request on one tree.
pub struct Proof {
    request: Request,
    tree: Tree,
    k: f64,
    tolerance: Tolerance,
    /// The chance that is left for each of three failures, for one set.
    ln_share: f64,
    /// ln of `delta` over the number of blocks.
    ln_delta_each: f64,
}

impl Proof {
    pub fn new(request: Request, tree: Tree) -> Self {
        let n = request.n;
        let k = request.k as f64;
        let tolerance = request.tolerance;
        let ln_delta = log(tolerance.delta);
        // With noise, half of delta goes to there being too many flips, and half to the rest.
        let ln_share = match (request.promise, !tolerance.noise.is_none()) {
            (Promise::ForEach, false) => ln_delta - log(3.0),
            (Promise::ForEach, true) => ln_delta - log(6.0),
            (_, false) => ln_delta - log(3.0) - ln_sets(n as f64, k),
            (_, true) => 2.0 * ln_delta - log(48.0) - ln_sets(n as f64, k),
        };
        let ln_delta_each = ln_delta - log(tree.levels.into());
        Self { request, tree, k, tolerance, ln_share, ln_delta_each }
    }

    /// The misses that a defective is allowed among `count` tables.
    pub fn misses(&self, count: u64) -> u64 {
        let flips = self.tolerance.dropouts(count, self.ln_delta_each - log(4.0 * self.k));
        self.tolerance.errors.false_negatives + flips
    }

    /// ln q, the chance that a false prefix passes a block.
    fn ln_pass(&self, size: Size) -> f64 {
        let count = size.count as f64;
        let buckets = size.buckets as f64;
        let ln_slack = log(self.tree.levels.into()) - self.ln_share;
        let filled = buckets * occupied(self.k, buckets) + sqrt(self.k * ln_slack / (2.0 * count));
        let flips = self.tolerance.strays(size.tests(), self.ln_delta_each - log(8.0));
        let strays = (self.tolerance.errors.false_positives + flips) as f64;
        let positive_share = (filled.min(self.k) + strays / count) / buckets;
        ln_few_misses(count, positive_share, self.misses(size.count))
    }

    /// ln of the ways to place the false positives among `tests` tests.
    fn ln_placings(&self, tests: u64) -> f64 {
        match self.tolerance.errors.false_positives {
            0 => 0.0,
            strays => ln_sets(tests as f64, strays as f64),
        }
    }

    /// Whether levels of this size keep the walk within [`Request::false_prefixes`].
    pub fn is_quick(&self, level: Size) -> bool {
        let pass = exp(self.ln_pass(level));
        let arity = self.tree.arity();
        let roots: f64 = (0..self.tree.levels).map(|level| self.tree.roots(level)).sum();
        let most = goal::false_prefixes(self.request) as f64;
        let placings = self.ln_placings(level.tests().saturating_mul(self.tree.levels.into()));
        arity * pass <= MOST_OFFSPRING
            && ln_binomial_tail(roots + arity * most, pass, most) + placings <= self.ln_share
    }

    /// A test of whether a filter keeps the promise, as the last level below those of `level`.
    pub fn suits_filter(&self, level: Size) -> impl Fn(Size) -> bool {
        let spare = self.request.list().and_then(|size| size.checked_sub(self.request.k));
        let is_short = spare.filter(|&spare| spare > 0).map(|s| self.keeps_list_short(level, s));
        move |filter| match &is_short {
            Some(is_short) => is_short(filter),
            None => self.is_exact(level, filter),
        }
    }

    /// A test of whether a filter, as the last level, lets at most `spare` false items through.
    fn keeps_list_short(&self, level: Size, spare: u64) -> impl Fn(Size) -> bool {
        let pass = exp(self.ln_pass(level));
        let too_many = spare as f64 + 1.0;
        let ln_forests = minimum(|ln_leaf| {
            let mut weight = exp(ln_leaf);
            let mut total = -too_many * ln_leaf;
            for level in (0..self.tree.levels).rev() {
                total += self.tree.roots(level) * log1p(weight);
                weight = pass.max(f64::MIN_POSITIVE) * expm1(self.tree.arity() * log1p(weight));
            }
            total
        });
        let above = level.tests().saturating_mul((self.tree.levels - 1).into());
        move |filter| {
            let placings = self.ln_placings(above.saturating_add(filter.tests()));
            ln_forests + too_many * self.ln_pass(filter) + placings <= self.ln_share
        }
    }

    /// Whether a filter, as the last level, lets no false item through and leaves each defective
    /// more than e₀ + e₁ tests of its own.
    fn is_exact(&self, level: Size, filter: Size) -> bool {
        let Tolerance { errors, noise, .. } = self.tolerance;
        let positive = |size: Size| noise.positive_share(occupied(self.k, size.buckets as f64));
        // The positive tests that a false item expects in a block, and ln of its chance to pass.
        let of_block = |size: Size| {
            let share = positive(size);
            let misses = self.misses(size.count) + errors.false_positives;
            (size.count as f64 * share, ln_few_misses(size.count as f64, share, misses))
        };
        let (in_level, past_level) = of_block(level);
        let (in_filter, past_filter) = of_block(filter);
        let ln_chance = |levels: f64| {
            let tables = levels * level.count as f64 + filter.count as f64;
            let past_levels = if levels > 0.0 { levels * past_level } else { 0.0 };
            let one_by_one = past_levels + past_filter;
            if !noise.is_none() {
                return one_by_one;
            }
            let share = (levels * in_level + in_filter) / tables;
            one_by_one.min(ln_few_misses(tables, share, errors.total()))
        };
        let expected = |at: u32| {
            let levels = self.tree.levels - 1 - at;
            exp(log(self.tree.rivals(at)) + ln_chance(levels.into()) - self.ln_share)
        };
        let defectives = exp(log(self.k) + ln_chance(0.0) - self.ln_share);
        defectives + (0..self.tree.levels).map(expected).sum::<f64>() <= 1.0
    }
}

/// ln of the chance of at most `misses` misses in `tables` independent tables, if the chance of a
/// hit is at most `share` on average over them.
fn ln_few_misses(tables: f64, share: f64, misses: u64) -> f64 {
    let misses = misses as f64;
    // Hoeffding's comparison holds from one below the mean. With no misses it is AM-GM.
    if misses > 0.0 && misses > tables * (1.0 - share) - 1.0 {
        return 0.0;
    }
    ln_binomial_tail(tables, share, tables - misses)
}

/// A value near the least of a convex function that may overflow on the right. Any value of the
/// function is a valid bound.
fn minimum(convex: impl Fn(f64) -> f64) -> f64 {
    let mut low = -60.0;
    let mut high = 20.0;
    for _ in 0..32 {
        let left = low + (high - low) * 0.4;
        let right = low + (high - low) * 0.6;
        if convex(right) < convex(left) { low = left } else { high = right }
    }
    convex(low)
}
