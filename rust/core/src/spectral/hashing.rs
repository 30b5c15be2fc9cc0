//! The search by hashing: which table to read next, and when to stop.
//!
//! A term that has not been found still shows in its bucket. So the search may stop once no bucket
//! of the newest table holds half the energy of a term that is promised. If that is only because k
//! larger terms are known, a second table must agree. Until then each table is sized from the last:
//! small if a few terms are left, and larger if noise or a crowd fills it.

use super::basis::{Basis, Purpose};
use super::peeling::{BucketTable, Peeler};
use super::samples::Samples;
use super::terms::{self, Estimate, TermFit};
use crate::Result;
use crate::runtime::{Random, memory};

/// The first table has at most this many buckets for each unit of width, in case k is far too large.
const FIRST_BUCKETS: usize = 64;

/// A table that is full is followed by one this many times larger, until it suits k.
const LEAP: usize = 8;

/// A table counts as full when this share of its buckets are loud.
const FULL: f64 = 0.85;

/// The loudest bucket of pure noise has less than this many times the power of the first decile.
const NOISE_PEAK: f64 = 6.0;

/// Buckets for each of k terms, past which no signal has been seen to need more.
const MOST_BUCKETS_PER_TERM: usize = 128;

/// A bound on the number of tables, for signals that never settle. Three to six is usual.
const MAX_TABLES: usize = 40;

/// A sum of k terms can vanish on all but 1/k of the points, so no search ends before it has seen
/// this many numbers for each of k. It then misses such a sum with probability about e^−this.
pub(super) const SEEN_PER_TERM: usize = 12;

/// About how many samples it takes to find k terms when there is no noise.
pub(super) fn least_samples<B: Basis>(basis: &B, k: usize) -> u64 {
    3 * basis.cost(usual_buckets(basis, k), Purpose::Clean)
}

/// Three tables of this size peel k terms.
fn usual_buckets<B: Basis>(basis: &B, k: usize) -> usize {
    let (fewest, most) = basis.bucket_range();
    (k * B::WIDTH).div_ceil(2).next_power_of_two().clamp(fewest, most)
}

/// Returns `None` as soon as a dense transform would be cheaper.
pub(super) fn search<B: Basis>(
    basis: &B,
    samples: &mut Samples<'_>,
    k: usize,
    random: &mut Random,
) -> Result<Option<Estimate>> {
    let usual = usual_buckets(basis, k);
    let (fewest, most) = basis.bucket_range();
    let most = most.min((MOST_BUCKETS_PER_TERM * B::WIDTH * k).next_power_of_two());
    let mut buckets = usual;
    let mut purpose = Purpose::Clean;
    while buckets > FIRST_BUCKETS * B::WIDTH {
        buckets /= LEAP;
    }
    let mut peeler = Peeler::new(basis.length());
    let mut fit = TermFit::default();
    // The energy that the fit leaves, if the newest table is calm.
    let mut calm = None;
    for _ in 0..MAX_TABLES {
        let unseen = ((SEEN_PER_TERM * k) as u64).saturating_sub(samples.used());
        if samples.dense_is_cheaper(basis.cost(buckets, purpose).max(unseen)) {
            return Ok(None);
        }
        let Some(affordable) = afford(basis, samples, buckets, purpose) else { break };
        let hashing = basis.hashing(affordable, purpose, random);
        let table = BucketTable::read(hashing, samples, &fit.terms)?;
        peeler.add(table, basis.freedom(samples.is_real()), samples.floor())?;
        let terms_before = fit.terms.len();
        fit = peeler.fit()?;
        let census = Census::of::<B>(peeler.newest(), &fit, k, samples.floor())?;

        let was_calm = calm;
        calm = census.is_calm().then_some(fit.unexplained);
        let confirmed = was_calm.is_some_and(|then| !terms::is_surprising(then, fit.unexplained));
        if calm.is_some() && (census.conclusive || confirmed) {
            match glance(basis, samples, &fit, peeler.size(), k, random)? {
                Glimpse::Nothing => match terms::conclude(basis, samples, &fit, k, random)? {
                    estimate if estimate.settled => return Ok(Some(estimate)),
                    estimate => fit.unexplained = estimate.unexplained,
                },
                Glimpse::Something(energy) => fit.unexplained = energy,
                Glimpse::Unaffordable => break,
            }
            calm = None;
        }
        if calm.is_some() {
            // A second opinion is worth little from a table in which every bucket is shared.
            buckets = affordable.max(usual).max(FIRST_BUCKETS.min(4 * usual));
        } else {
            (buckets, purpose) = census.next_table(usual, fit.terms.len() > terms_before);
        }
        buckets = buckets.clamp(fewest, most);
    }
    let estimate = terms::conclude(basis, samples, &fit, k, random)?;
    Ok(Some(Estimate { settled: false, ..estimate }))
}

/// The most buckets up to `wanted` that the cap allows, if they are enough to be of use.
fn afford<B: Basis>(
    basis: &B,
    samples: &Samples<'_>,
    wanted: usize,
    purpose: Purpose,
) -> Option<usize> {
    let (fewest, _) = basis.bucket_range();
    let sizes = std::iter::successors(Some(wanted), |size| Some(size / 2));
    sizes
        .take_while(|&size| size >= fewest)
        .find(|&size| basis.cost(size, purpose) <= samples.left())
}

enum Glimpse {
    Nothing,
    /// This much energy, which is far more than the tables showed.
    Something(f64),
    Unaffordable,
}

/// Looks at more of the signal less the terms found, until enough has been `seen` for k.
fn glance<B: Basis>(
    basis: &B,
    samples: &mut Samples<'_>,
    fit: &TermFit,
    mut seen: usize,
    k: usize,
    random: &mut Random,
) -> Result<Glimpse> {
    // Many small glances miss a spike less often than one large one.
    let (fewest, _) = basis.bucket_range();
    let buckets = (usual_buckets(basis, k) / B::WIDTH).max(fewest);
    while seen < SEEN_PER_TERM * k {
        if basis.cost(buckets, Purpose::Glance) > samples.left() {
            return Ok(Glimpse::Unaffordable);
        }
        let hashing = basis.hashing(buckets, Purpose::Glance, random);
        let table = BucketTable::read(hashing, samples, &fit.terms)?;
        if terms::is_surprising(table.unexplained(), fit.unexplained + samples.floor()) {
            return Ok(Glimpse::Something(table.unexplained()));
        }
        seen += table.size();
    }
    Ok(Glimpse::Nothing)
}

/// How full a table is after peeling.
struct Census {
    buckets: usize,
    /// The buckets that could hide a promised term.
    loud: usize,
    /// How many buckets it would take for noise alone to make none loud.
    enough: f64,
    /// Whether the older tables hold far more energy, as when terms cancel in every row of this.
    blind: bool,
    /// Whether, if it is calm, it is empty or flat, and not merely quiet beside the k-th term.
    conclusive: bool,
}

impl Census {
    fn of<B: Basis>(
        table: &BucketTable<B::Hashing>,
        fit: &TermFit,
        k: usize,
        floor: f64,
    ) -> Result<Self> {
        let level = |promised: f64| (promised * B::LEAST_GAIN / 2.0).max(floor);
        let mut powers = memory::with_capacity(table.powers().len(), "the buckets")?;
        powers.extend(table.powers());
        let buckets = powers.len();
        let (_, &mut decile, _) = powers.select_nth_unstable_by(buckets / 10, f64::total_cmp);
        // Empty buckets show that there is no noise, and then the exact values are within reach.
        let flat = level(fit.tail_share(k));
        let quiet = if decile <= floor { flat } else { level(fit.promised_energy(k)) };
        Ok(Self {
            buckets,
            loud: powers.iter().filter(|&&power| power > quiet).count(),
            enough: buckets as f64 * NOISE_PEAK * decile / quiet,
            blind: terms::is_surprising(fit.unexplained, table.unexplained() + floor),
            conclusive: powers.iter().all(|&power| power <= flat),
        })
    }

    fn is_calm(&self) -> bool {
        self.loud == 0 && !self.blind
    }

    fn next_table(&self, usual: usize, progress: bool) -> (usize, Purpose) {
        let Self { buckets, loud, enough, .. } = *self;
        // A table with nothing loud has missed something that another look has seen.
        let progress = progress && loud > 0;
        let share = loud as f64 / buckets as f64;
        if (share > FULL || loud == 0) && buckets < usual {
            return ((buckets * LEAP).min(usual), Purpose::Clean);
        }
        let for_noise = enough.min(4.0 * buckets as f64) as usize;
        // The terms that are left, from the share of buckets that they miss. Each loud bucket holds
        // two at least, or it would have been peeled.
        let load = -(1.0 - share.min(FULL)).ln();
        let for_terms = ((load * buckets as f64) as usize).max(2 * loud).min(buckets);
        let for_change = if progress { 0 } else { 2 * buckets };
        let next = for_noise.max(for_terms).max(for_change).next_power_of_two();
        let noisy = for_noise > buckets / 4 && next > 2 * usual;
        (next, if noisy { Purpose::Noisy } else { Purpose::Clean })
    }
}
