//! Sizing the noisy design. These are estimates, and failures are counted to check them.
//!
//! **The walk.** Say that j defectives are still missing. Tests that hold a found one tell nothing,
//! and the rest form a noisy channel. If each bit of a prefix is paid for in that channel's Rényi
//! divergence of order 1/(1 + ϱ), a true prefix falls out of a beam of W with chance about
//! (W/j)^−ϱ: the Pareto law of sequential decoding. ϱ is set so that all j are seldom lost at once.
//!
//! **The fit.** Tail estimates cover its three ways to go wrong: a false item is worth enough, a
//! defective is not, or a false item explains more than the defective beside it in the tree.

use libm::{exp, log, pow};

use crate::Result;
use crate::bounds::{least, occupied};
use crate::pooling::designs::contest::Votes;
use crate::pooling::designs::sieve::plan::{self, Size, Tree};
use crate::pooling::designs::sieve::stack::SieveLayer;
use crate::pooling::model::{Noise, Request, Shape};

/// Bits a level. One bit is a little quicker, but leaves too few choices of tables a bit.
pub(super) const STRIDE: u32 = 2;

/// The least ϱ. At 1/2 a pass finds most of what is missing, so two or three find it all.
const LEAST_EXPONENT: f64 = 0.5;

/// The width of the beam in the first passes.
pub(super) fn narrow(k: u64) -> usize {
    8 * k as usize + 64
}

/// The width of the beam once the narrow one finds nothing new.
pub(super) fn wide(k: u64) -> usize {
    (32 * k as usize).max(4096)
}

/// The bits of the first level: about twice as many prefixes as the narrow beam keeps.
pub(super) fn first_bits(k: u64) -> u32 {
    Shape::item_bits(narrow(k) as u128) + 1
}

/// The noise to size for. Less would save nothing, and would let one flip weigh too much. A flip
/// that is aimed is no rare event, so worst-case errors raise the floor.
pub(super) fn assumed_noise(request: Request) -> Noise {
    request.tolerance.noise.at_least(if request.errors().total() > 0 { 0.02 } else { 0.002 })
}

/// The layers, and the worth that an item needs to be in the answer.
pub(super) fn layers(request: Request) -> Result<(Vec<SieveLayer>, u64)> {
    let tree = Tree::new(request, STRIDE, first_bits(request.k));
    let model = NoisyModel { request, tree, k: request.k as f64, noise: assumed_noise(request) };
    model.layers().ok_or_else(|| plan::refusal(request))
}

struct NoisyModel {
    request: Request,
    tree: Tree,
    k: f64,
    noise: Noise,
}

impl NoisyModel {
    fn layers(&self) -> Option<(Vec<SieveLayer>, u64)> {
        let levels = self.tree.levels as usize;
        let size = plan::cheapest(self.request.k, |size| {
            size.count as f64 >= self.tables(size.buckets, |_| STRIDE.into())
        })?;
        let first_bits = f64::from(self.request.bits() - self.tree.shift(0));
        let first = self.tables(size.buckets, |missing| first_bits - libm::log2(missing));
        let mut counts = vec![size.count; levels];
        counts[0] = size.count.max(first.min(u32::MAX.into()).ceil() as u64);

        let with_last =
            |last: u64| [&counts[..levels - 1], &[last.max(counts[levels - 1])]].concat();
        let last =
            plan::least_count(|last| self.threshold(&with_last(last), size.buckets).is_some())?;
        let counts = with_last(last);
        let layer = |(at, &count)| plan::hashed(self.tree.shift(at), Size { count, ..size }, 0);
        let layers = (0..).zip(&counts).map(layer).collect();
        Some((layers, self.threshold(&counts, size.buckets)?))
    }

    /// The tables that pay for `bits(missing)` bits, however many defectives are missing.
    fn tables(&self, buckets: u64, bits: impl Fn(f64) -> f64) -> f64 {
        let k = self.k;
        let noise = self.noise;
        let buckets = buckets as f64;
        let scale = noise.scale();
        let aimed = scale.costs.swing() * self.request.errors().total() as f64 * scale.unit;
        let ln_rarity = log(2.0 * f64::from(self.tree.levels)) - self.ln_delta() + aimed;
        let needed = |missing: f64| {
            let room = log(wide(self.request.k) as f64 / missing);
            let exponent = (1.0 + log(k / missing) + ln_rarity / missing) / room;
            let order = 1.0 / (1.0 + exponent.max(LEAST_EXPONENT));
            let erased = occupied(k - missing, buckets);
            let filled = occupied(missing, buckets);
            let positive = noise.positive_share(filled);
            let term = |on: f64, off: f64| pow(on, order) * pow(off, 1.0 - order);
            let overlap = term(1.0 - noise.dropout, positive) + term(noise.dropout, 1.0 - positive);
            let divergence = -log(erased + (1.0 - erased) * overlap) / (1.0 - order);
            bits(missing) * std::f64::consts::LN_2 / divergence.max(f64::MIN_POSITIVE)
        };
        let doublings = 0..=Shape::item_bits(self.request.k.into());
        doublings.map(|power| needed(f64::from(1 << power).min(k))).fold(0.0, f64::max)
    }

    fn ln_delta(&self) -> f64 {
        log(self.request.tolerance.delta)
    }

    /// The least worth that keeps false items out, if the fit is then safe with `counts` tables.
    fn threshold(&self, counts: &[u64], buckets: u64) -> Option<u64> {
        let k = self.k;
        let errors = self.request.errors();
        let votes = Votes::new(self.noise, occupied(k, buckets as f64));
        let costs = self.noise.scale().costs;
        let below: Vec<f64> =
            (0..counts.len()).map(|at| counts[at..].iter().sum::<u64>() as f64).collect();
        // Each way to go wrong is summed over the level at which two items part.
        let is_rare = |ln_chance: &dyn Fn(u32, f64) -> f64| {
            let chance = |(at, &tables)| exp(ln_chance(at, tables) - self.ln_delta());
            (0..).zip(&below).map(chance).sum::<f64>() <= 1.0 / 6.0
        };
        let worth = least(1, below[0] as u64 * costs.stray as u64, |worth| {
            let needed = worth as f64 - costs.swing() * errors.false_positives as f64;
            is_rare(&|at, tables| log(self.tree.rivals(at)) + votes.ln_admitted(tables, needed))
        })?;
        let keeps_defectives = is_rare(&|at, tables| {
            let shared_bits = at.checked_sub(1).map(|up| self.request.bits() - self.tree.shift(up));
            let paired =
                shared_bits.map_or(1.0, |bits| ((k - 1.0) / pow(2.0, bits.into())).min(1.0));
            let needed = worth as f64 + costs.swing() * errors.false_negatives as f64;
            log(k * paired) + votes.ln_lost(tables, needed)
        });
        let same = 1.0 / buckets as f64;
        let overlap = votes.overlap();
        let tells_apart = is_rare(&|at, tables| {
            let pairs = self.tree.rivals(at) * if at == 0 { k } else { 1.0 };
            // Two items in the same test learn nothing from it, which matters in small tables.
            let together = tables * log(1.0 - same + same / (overlap * overlap));
            let needed = -costs.swing() * errors.total() as f64;
            log(pairs) + together + votes.ln_overtaken(tables, needed)
        });
        (keeps_defectives && tells_apart).then_some(worth)
    }
}
