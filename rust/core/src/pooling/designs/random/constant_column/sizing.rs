//! The union bounds that size a constant-column design, for ideal random shuffles.

use libm::{exp, expm1, log, log1p};

use crate::bounds::{least, ln_binomial_tail, ln_choose, ln_sets};
use crate::pooling::model::{MAX_TESTS, Request};

/// The most rounds. Noise of 0.48 needs about this many.
pub(super) const MOST_ROUNDS: u32 = 1 << 17;

/// The rounds, and the tests in each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct RoundSizes {
    pub rounds: u32,
    pub buckets: u32,
}

impl RoundSizes {
    pub fn tests(self) -> u64 {
        u64::from(self.rounds) * u64::from(self.buckets)
    }

    /// The places in a test. Items are shuffled among all the places of a round.
    pub fn depth(self, n: u128) -> u64 {
        n.div_ceil(self.buckets.into()) as u64
    }

    /// ln of the chance that the promise fails. A defective may miss `misses` tests.
    pub fn ln_failure(self, request: Request, misses: u64) -> f64 {
        let n = request.n as f64;
        let k = request.k as f64;
        let rounds = f64::from(self.rounds);
        let depth = self.depth(request.n) as f64;
        let mates = ((depth - 1.0) / (depth * f64::from(self.buckets) - k).max(1.0)).min(1.0);
        if request.list().is_some() {
            // Some k defectives hide some k + 1 others in every round.
            let hidden = (k + 1.0) * rounds * log((k * mates).min(1.0));
            return ln_sets(n, k) + ln_choose(n, k + 1.0) + hidden;
        }
        let tolerance = request.tolerance;
        let shared = -expm1(k * log1p(-mates));
        let open = tolerance.noise.positive_share(shared);
        let enough = rounds - misses as f64 - tolerance.errors.false_positives as f64;
        let hidden = log(n) + ln_binomial_tail(rounds, open, enough);
        // Half of delta goes to a defective that dropouts take past `misses`.
        if tolerance.noise.dropout > 0.0 {
            log(exp(hidden) + tolerance.delta / 2.0)
        } else {
            hidden
        }
    }
}

/// The numbers of rounds that are tried: each at first, then in steps of 3%.
fn round_counts(from: u64, most: u64) -> impl Iterator<Item = u32> {
    let extras = std::iter::successors(Some(1), |extra| Some(extra + 1 + extra / 32));
    extras
        .map(move |extra| from + extra)
        .take_while(move |&rounds| rounds <= most)
        .map(|r| r as u32)
}

/// The fewest tests that keep the promise within the limits.
pub(super) fn smallest(request: Request) -> Option<RoundSizes> {
    let tolerance = request.tolerance;
    let limits = request.limits;
    let n = request.n as u64;
    let mut best = None;
    let mut most_tests = limits.tests.min(MAX_TESTS as u64);
    for rounds in round_counts(tolerance.errors.total(), limits.splits.min(MOST_ROUNDS.into())) {
        let misses = tolerance.misses(request.k, rounds.into());
        let sized = |buckets: u64| RoundSizes { rounds, buckets: buckets as u32 };
        let is_enough = |b| sized(b).ln_failure(request, misses) <= log(tolerance.delta);
        let fewest = request.n.div_ceil(limits.pool) as u64;
        if let Some(buckets) = least(fewest, n.min(most_tests / u64::from(rounds)), is_enough) {
            best = Some(sized(buckets));
            most_tests = sized(buckets).tests() - 1;
        }
    }
    best
}

/// The sizes within the limit on tests whose promise is the least likely to fail.
pub(super) fn strongest(request: Request) -> Option<RoundSizes> {
    let limits = request.limits;
    let counts = round_counts(0, limits.splits.min(limits.tests).min(MOST_ROUNDS.into()));
    let buckets = |rounds: u32| (limits.tests / u64::from(rounds)).min(request.n as u64) as u32;
    let failure = |sizes: &RoundSizes| {
        sizes.ln_failure(request, request.tolerance.misses(request.k, sizes.rounds.into()))
    };
    let all = counts.map(|rounds| RoundSizes { rounds, buckets: buckets(rounds) });
    let within = all.filter(|sizes| u128::from(sizes.depth(request.n)) <= limits.pool);
    within.min_by(|a, b| failure(a).total_cmp(&failure(b)))
}
