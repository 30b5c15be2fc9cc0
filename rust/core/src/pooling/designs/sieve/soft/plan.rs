//! Sizing the soft design. The same arguments must give the same plan in every release.
//!
//! **The levels** have to carry k bits for each bit of a prefix, and some more, for the walk to keep
//! up with a bounded number of prefixes. How many more was fitted to counts of failures.
//!
//! **The filter** is as long as makes the likeliest set the true one, by the tail estimates of
//! [`contest`](crate::pooling::designs::contest).

use std::f64::consts::{LN_2, LOG2_E};

use libm::{log, log2, sqrt};

use crate::Result;
use crate::bounds::{least, occupied};
use crate::pooling::decoders::likeliest;
use crate::pooling::designs::contest::{Contest, ContestStage};
use crate::pooling::designs::sieve::block::BlockSizes;
use crate::pooling::designs::sieve::plan::{self, Size};
use crate::pooling::designs::sieve::stack::{self, SieveLayer};
use crate::pooling::model::{MAX_TESTS, Noise, Request, Shape, Tolerance};

/// The most bits of the last level. The filter has tests to spare for them, but each doubles its work.
pub(super) const MOST_STRIDE: u32 = 3;

/// The most items for which there need be no tree: belief propagation runs over them all.
const MOST_LISTED: u128 = 1 << 15;

/// The most items times tables for that.
const MOST_ENTRIES: u128 = 1 << 23;

/// In smaller tables siblings share a test too often.
const LEAST_BUCKETS: u64 = 6;

/// The share of delta that the estimate for the filter may take, where there is a walk to fail too.
const FILTER_SHARE: f64 = 0.7;

/// The filter of a tree is sized for this many strays, unless dropouts are rarer still. The search
/// cannot make full use of fewer, since the tests of a lost defective look like strays.
const FILTER_STRAYS: f64 = 0.01;

/// The bits of tests for a bit of a prefix, as k grows. Below about 1.15 the walk falls behind.
const LEAST_RATE: f64 = 1.16;

/// Few defectives vary more. The rate rises by these times √r and r, for r = log₁₀₀(1/delta) / k.
const SPREAD: f64 = 0.6;
const SKEW: f64 = 0.5;

/// The rate rises by this share of the capacity that noise takes from a test.
const NOISE_EXCESS: f64 = 0.7;

/// The factor in the Pareto law of [`SoftModel::for_last`], with room for four times the counted
/// failures.
const PARETO_SCALE: f64 = 0.12;

/// The rate rises by this factor with no tree, where there is no settled level to lean on.
const LISTED_EXCESS: f64 = 1.2;

/// The most prefixes of the first level.
pub(super) fn most_roots(k: u64) -> u128 {
    MOST_LISTED.max(1 << first_bits(k))
}

/// The first level has 3 to 6 prefixes for each defective. More would save a table each, but the
/// walk would start too far behind to catch up.
fn first_bits(k: u64) -> u32 {
    Shape::item_bits(3 * u128::from(k))
}

/// The width of the beam that searches around the items found.
pub(super) fn narrow(k: u64) -> usize {
    8 * k as usize + 1024
}

/// The width of the beam that looks for one last defective. Flips put it far down the ranks.
pub(super) fn wide(request: Request) -> usize {
    let k = request.k;
    let each = if request.tolerance.noise.is_none() { 64 } else { 512 };
    (each * k + 4096).min((32 * k).max(1 << 21)) as usize
}

/// The plan with the fewest tests.
pub(super) fn layers(request: Request) -> Result<Vec<SieveLayer>> {
    let model = SoftModel { request, k: request.k as f64, noise: request.tolerance.noise };
    let trees = (1..=MOST_STRIDE).filter_map(|stride| model.tree(stride));
    let best = model.listed().into_iter().chain(trees).min_by_key(|layers| stack::tests(layers));
    best.ok_or_else(|| plan::refusal(request))
}

/// The hashed `layers`, as a contest sees them.
fn stages(layers: &[SieveLayer]) -> Vec<ContestStage> {
    let stage = |layer: &SieveLayer| {
        let BlockSizes::Hashed { count, buckets } = layer.sizes else { return None };
        Some(ContestStage { shift: layer.shift, count: count.into(), buckets: buckets.into() })
    };
    layers.iter().filter_map(stage).collect()
}

struct SoftModel {
    request: Request,
    k: f64,
    noise: Noise,
}

impl SoftModel {
    /// The table in which half the tests are positive.
    fn half_full(&self) -> u64 {
        (self.k / LN_2).round().max(LEAST_BUCKETS as f64) as u64
    }

    /// The bits that a table tells of each defective.
    fn information(&self, buckets: u64) -> f64 {
        self.noise.bits_told(occupied(self.k, buckets as f64)) * buckets as f64 / self.k
    }

    /// The bits that the tests must tell for each bit of a prefix.
    fn needed(&self) -> f64 {
        let rarity = -log(self.request.tolerance.delta.min(0.5)) / log(100.0);
        let spread = SPREAD * sqrt(rarity / self.k) + SKEW * rarity / self.k;
        (LEAST_RATE + spread) * (1.0 + NOISE_EXCESS * (1.0 - self.noise.capacity()))
    }

    /// The tables for a bit with which the wide beam seldom loses the last defective.
    ///
    /// Its rank in the beam passes w times the roots with chance about w^−ϱ, if each bit is paid for
    /// in Gallager's exponent at ϱ. The tests that hold another defective are erased.
    fn for_last(&self, buckets: u64) -> f64 {
        let room = log(wide(self.request) as f64) - f64::from(first_bits(self.request.k)) * LN_2;
        let exponent =
            ((log(PARETO_SCALE * self.k) - log(self.request.tolerance.delta)) / room).max(0.1);
        self.noise.tests_for_a_bit(exponent, occupied(self.k - 1.0, buckets as f64))
    }

    /// The fewest tables on whole items, from `fewest` on, that make the fit safe below `levels`.
    fn with_filter(
        &self,
        levels: &[SieveLayer],
        buckets: u64,
        fewest: f64,
    ) -> Option<Vec<SieveLayer>> {
        let request = self.request;
        let fewest = fewest.ceil().min(MAX_TESTS as f64) as u64;
        let with = |count| [levels, &[plan::hashed(0, Size { count, buckets }, 0)]].concat();
        let noise = if levels.is_empty() { self.noise } else { self.noise.tempered(FILTER_STRAYS) };
        let share = if levels.is_empty() { 1.0 } else { FILTER_SHARE };
        let request = Request { tolerance: Tolerance { noise, ..request.tolerance }, ..request };
        let worth = likeliest::least_worth(request.n, request.k, noise);
        let is_safe = |count| {
            let contest = Contest::new(request, &stages(&with(count)));
            contest.lost(worth) + contest.admitted(worth) + contest.confused() <= share
        };
        let count = plan::least_count(is_safe)?.max(fewest);
        (u128::from(count) * u128::from(buckets) <= MAX_TESTS).then(|| with(count))
    }

    /// Tables on whole items, as wide as the limits call for.
    fn listed(&self) -> Option<Vec<SieveLayer>> {
        let Request { n, limits, .. } = self.request;
        if n > most_roots(self.request.k) {
            return None;
        }
        let sized = |buckets: u64| {
            let bits = log2(n as f64 / self.k) + LOG2_E;
            let fewest = LISTED_EXCESS * self.needed() * bits / self.information(buckets);
            self.with_filter(&[], buckets, fewest)
        };
        let fits = |buckets: u64| {
            let mean = n as f64 / buckets as f64;
            let is_small = limits.pool >= n || mean + 4.0 * sqrt(mean) <= limits.pool as f64;
            is_small && sized(buckets).is_some_and(|l| l[0].sizes.weight() as u64 <= limits.splits)
        };
        let narrowest = self.half_full();
        let buckets = if fits(narrowest) { narrowest } else { least(narrowest, n as u64, fits)? };
        let entries = |layers: &Vec<SieveLayer>| n * layers[0].sizes.weight() as u128;
        let has_no_tree = self.request.bits() <= first_bits(self.request.k) + 1;
        sized(buckets).filter(|layers| has_no_tree || entries(layers) <= MOST_ENTRIES)
    }

    /// Levels of one bit, and a last one of `stride` bits that is the filter.
    fn tree(&self, stride: u32) -> Option<Vec<SieveLayer>> {
        let top = self.request.bits().checked_sub(first_bits(self.request.k))?;
        // Where one table a bit is more than enough, it is made smaller.
        let needed = self.needed();
        let half_full = self.half_full();
        let tables_a_bit = |buckets| {
            let for_last = if self.noise.is_none() { 0.0 } else { self.for_last(buckets) };
            (needed / self.information(buckets)).max(for_last)
        };
        let is_enough = |buckets| tables_a_bit(buckets) <= 1.0;
        let buckets = least(LEAST_BUCKETS, half_full, is_enough).unwrap_or(half_full);
        let each = tables_a_bit(buckets).max(1.0);
        if top < stride || each * buckets as f64 > MAX_TESTS as f64 {
            return None;
        }
        let tables = |levels: u32| (each * f64::from(levels)).ceil() as u64;
        let level = |at: u32| {
            plan::hashed(top - at, Size { count: tables(at + 1) - tables(at), buckets }, 0)
        };
        let levels: Vec<SieveLayer> = (0..=top - stride).map(level).collect();
        let layers = self.with_filter(&levels, half_full, each * f64::from(stride + 1))?;
        let splits: usize = layers.iter().map(|layer| layer.sizes.weight()).sum();
        (splits as u64 <= self.request.limits.splits).then_some(layers)
    }
}
