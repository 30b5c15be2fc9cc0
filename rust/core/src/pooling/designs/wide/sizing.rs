//! The sizing rule. The same arguments must give the same plan in every release.
//!
//! **Each ring** has to carry k bits for each bit that it adds to a prefix, and some more, for
//! sum-product to keep up. How many more was fitted to counts of failures. Under noise the rings
//! above the last must also lead a search to one last defective.
//!
//! **The last ring** is also as large as makes the true set the best fit, by the estimates of
//! [`risk`]. Of all the strides that it could have, the rule takes the one with the fewest tests in all.

use std::f64::consts::{LN_2, LOG2_E};

use libm::{ceil, expm1, log, log2, round, sqrt};

use super::plan::{MOST_WEIGHT, WidePlan};
use super::ring::{MOST_LANE_BITS, RingSizes};
use super::risk;
use crate::bounds::{gcd, least};
use crate::pooling::model::{Noise, Optimize, Request, Tolerance};
use crate::{Result, ensure};

const MOST_K: u64 = 1 << 17;
const LEAST_DELTA: f64 = 1e-12;
const MOST_NOISE: f64 = 0.2;

/// The search cannot make use of fewer strays, since the tests of a lost defective look like them.
const LEAST_STRAYS: f64 = 0.005;

/// The most bits of the last level.
const MOST_STRIDE: u32 = 22;

/// The rings above it add about this many bits where the rate is least, and else at most that many.
/// Wider ones are quicker and narrower ones leave more in doubt.
const DEEP_STRIDE: f64 = 8.5;
const WIDEST_STRIDE: f64 = 12.0;

/// The least bits of those rings together.
const LEAST_BITS: f64 = 3.0;

/// The bits of tests for a bit of a prefix, as k grows. With the first, one sweep finds most
/// defectives. A little below the second, no number of sweeps does.
const BALANCED_RATE: f64 = 1.205;
const DEEP_RATE: f64 = 1.08;

/// Few defectives vary more. The rate rises by these times √r and r, for r = log₁₀₀(1/delta) / k.
const SPREAD: f64 = 0.3;
const SKEW: f64 = 1.3;

/// It rises by this for each bit that a ring adds beyond a lane.
const RATE_PER_BIT: f64 = 0.012;

/// A narrow ring leaves more in doubt. The rate rises by this for each bit that it lacks of that many.
const RATE_PER_LACK: f64 = 0.04;
const NARROW_STRIDE: f64 = 7.5;

/// It rises by this share of the capacity that noise takes from a test.
const NOISE_EXCESS: f64 = 0.7;

/// Under noise, this many defectives in a test may tell a last one better than half-full tests do.
const NOISY_LOAD: f64 = 0.84;

/// The shares of delta that the estimates may take. The one for the fit under noise counts some
/// failures twice.
const FIT_SHARE: f64 = 0.7;
const NOISY_FIT_SHARE: f64 = 1.0;
const SEARCH_SHARE: f64 = 0.1;

/// In shorter arcs, two false items can too often stand in for two defectives, which [`risk`] ignores.
const LEAST_ARC: f64 = 6.0;

/// Under noise, the rate above the last ring is raised in steps of this share.
const RATE_STEP: f64 = 0.01;
const MOST_STEPS: u64 = 1000;

/// The noise that the design is sized for, and that its fit goes by.
pub fn as_sized(noise: Noise) -> Noise {
    noise.tempered(LEAST_STRAYS)
}

/// Refuses a request that the rule does not cover.
pub fn check_range(request: Request) -> Result<()> {
    let Request { k, tolerance: Tolerance { noise, delta, .. }, .. } = request;
    let noise = noise.dropout.max(noise.stray);
    ensure!(k <= MOST_K, Invalid, "WidePrefix is sized for k up to {MOST_K}, not {k}");
    ensure!(
        delta >= LEAST_DELTA,
        Invalid,
        "WidePrefix is sized for delta down to {LEAST_DELTA:e}, not {delta:e}"
    );
    ensure!(
        noise <= MOST_NOISE,
        Invalid,
        "WidePrefix is sized for noise up to {MOST_NOISE}, not {noise}"
    );
    Ok(())
}

/// The plan with the fewest tests.
pub fn best(request: Request) -> Result<WidePlan> {
    let noise = as_sized(request.tolerance.noise);
    let sized = Request { tolerance: Tolerance { noise, ..request.tolerance }, ..request };
    let loads: &[f64] = if noise.is_none() { &[LN_2] } else { &[NOISY_LOAD, LN_2] };
    let mut best: Option<WidePlan> = None;
    for &load in loads {
        let model = WideModel { request: sized, k: request.k as f64, load };
        // The widest strides come first, since they are likeliest to rule out the others.
        for stride in (1..request.bits().min(MOST_STRIDE + 1)).chain([request.bits()]).rev() {
            let to_beat = best.as_ref().map_or(u64::MAX, WidePlan::tests);
            best = model.plan(stride, to_beat).filter(|plan| plan.tests() < to_beat).or(best);
        }
    }
    best.ok_or_else(|| request.refusal("WidePrefix"))
}

/// As [`least`], and quicker if the answer is near `low`.
fn least_near(low: u64, high: u64, enough: impl Fn(u64) -> bool) -> Option<u64> {
    if enough(low) {
        return Some(low);
    }
    let near = (2 * low + 16).min(high);
    least(low + 1, near, &enough).or_else(|| least(near + 1, high, &enough))
}

struct WideModel {
    request: Request,
    k: f64,
    /// The mean number of defectives in a test.
    load: f64,
}

impl WideModel {
    fn is_noisy(&self) -> bool {
        !self.request.tolerance.noise.is_none()
    }

    fn is_deep(&self) -> bool {
        self.request.optimize == Optimize::Tests
    }

    /// The bits that the prefixes `key >> shift` leave to be told of each defective.
    fn bits_to_tell(&self, shift: u32) -> f64 {
        log2(self.request.n as f64 / self.k) - f64::from(shift) + LOG2_E
    }

    /// The tests that sum-product needs of a ring that tells so many `bits` of each defective.
    fn needed(&self, bits: f64) -> f64 {
        let Tolerance { noise, delta, .. } = self.request.tolerance;
        let least = if self.is_deep() { DEEP_RATE } else { BALANCED_RATE };
        let rarity = -log(delta.min(0.1)) / log(100.0) / self.k;
        let spread = SPREAD * sqrt(rarity) + SKEW * rarity;
        let for_width = RATE_PER_BIT * (bits - f64::from(MOST_LANE_BITS)).max(0.0);
        let for_narrowness = RATE_PER_LACK * (NARROW_STRIDE - bits).max(0.0);
        let capacity = noise.bits_told(-expm1(-self.load));
        let for_noise = 1.0 + NOISE_EXCESS * (1.0 - capacity);
        (least + spread + for_width + for_narrowness) * for_noise / capacity * bits * self.k
    }

    /// The tests of an arc.
    fn arc(&self) -> f64 {
        (self.k / self.load).max(LEAST_ARC)
    }

    /// A ring of about so many `tests`. Its size and its weight have no common factor, or a turn of
    /// the ring could take the tests of an item to themselves, and siblings would be twins.
    fn ring(&self, shift: u32, tests: f64) -> RingSizes {
        let weight = round(tests / self.arc()).max(1.0) as u32;
        let mut tests = (ceil(tests) as u32).max(2 * weight);
        while gcd(tests.into(), weight.into()) > 1 {
            tests += 1;
        }
        RingSizes { shift, weight, tests }
    }

    /// The rings on prefixes down to `key >> shift`, with `extra` times the tests that they need.
    fn levels(&self, shift: u32, extra: f64) -> Vec<RingSizes> {
        let bits = self.bits_to_tell(shift);
        let count = match self.is_deep() && !self.is_noisy() {
            true => round(bits / DEEP_STRIDE).max(1.0) as u32,
            false => ceil(bits / WIDEST_STRIDE) as u32,
        };
        let mut told = 0.0;
        let level = |below: u32| {
            let shift = shift + round(bits * f64::from(below) / f64::from(count)) as u32;
            let before = std::mem::replace(&mut told, self.bits_to_tell(shift));
            self.ring(shift, extra * self.needed(told - before))
        };
        (0..count).rev().map(level).collect()
    }

    /// The most bits of the stems under one prefix that are all looked at. A gate skips the rest, at
    /// a cost in tests that grows with k. With few defectives there is time for more.
    fn stem_bits(&self) -> u32 {
        let usual = match (self.is_deep(), self.is_noisy()) {
            (true, false) => 8.0,
            (true, true) => 7.0,
            (false, _) => round(log2(self.k) / 2.0).clamp(4.0, 6.0),
        };
        (usual + log2(100.0 / self.k).max(0.0)) as u32
    }

    /// Ends `levels` with a last level of `stride` bits and about so many `tests`.
    fn ended(&self, levels: &[RingSizes], stride: u32, tests: f64) -> Option<WidePlan> {
        let lane_bits = self.ring(0, tests).lane_bits(stride);
        // The root is the only parent of the first ring, where later ones have about k.
        let for_root = if levels.is_empty() { self.request.k.ilog2() } else { 0 };
        let excess = (stride - lane_bits).saturating_sub(self.stem_bits() + for_root);
        let mut rings = levels.to_vec();
        let mut rest = tests;
        if excess > 0 {
            let gate = self.ring(lane_bits, f64::from(excess) * self.arc());
            rest -= f64::from(gate.tests);
            if self.is_noisy() || rest < self.arc() {
                return None;
            }
            rings.push(gate);
        }
        rings.push(self.ring(0, rest));
        Some(WidePlan { rings, is_gated: excess > 0 })
    }

    /// The most tests of a ring.
    fn most_tests(&self) -> f64 {
        f64::from(MOST_WEIGHT) * self.arc()
    }

    /// Whether the fit is safe if `levels` are [`Self::ended`] so.
    fn is_safe(&self, levels: &[RingSizes], stride: u32, tests: f64) -> bool {
        let Some(WidePlan { rings, .. }) = self.ended(levels, stride, tests) else { return false };
        risk::of_fit(self.request, &rings) <= FIT_SHARE
            && (!self.is_noisy() || risk::of_noisy_fit(self.request, &rings) <= NOISY_FIT_SHARE)
    }

    /// Ends `levels` with the smallest last level that makes the fit safe.
    fn completed(&self, levels: &[RingSizes], stride: u32) -> Option<WidePlan> {
        let bits = if levels.is_empty() { self.bits_to_tell(0) } else { stride.into() };
        if bits > f64::from(MOST_STRIDE) {
            return None;
        }
        let is_safe = |tests: u64| self.is_safe(levels, stride, tests as f64);
        let fewest = self.needed(bits).max(self.arc());
        let most = self.most_tests();
        self.ended(levels, stride, least_near(fewest as u64, most as u64, is_safe)? as f64)
    }

    /// The plan whose last level has `stride` bits, unless it is clear that it has more tests than
    /// there are `to_beat`.
    fn plan(&self, stride: u32, to_beat: u64) -> Option<WidePlan> {
        if stride == self.request.bits() {
            return self.completed(&[], stride);
        }
        if self.bits_to_tell(stride) < LEAST_BITS {
            return None;
        }
        let levels = self.levels(stride, 1.0);
        let tests: u64 = levels.iter().map(|ring| u64::from(ring.tests)).sum();
        let rest = (to_beat as f64 - tests as f64).min(self.most_tests());
        if rest < self.needed(stride.into())
            || (!self.is_noisy() && !self.is_safe(&levels, stride, rest))
        {
            return None;
        }
        let plan = self.completed(&levels, stride)?;
        if !self.is_noisy() {
            return Some(plan);
        }
        let last = &plan.rings[plan.rings.len() - 1..];
        let levels = |steps: u64| self.levels(stride, 1.0 + RATE_STEP * steps as f64);
        let is_safe =
            |steps| risk::of_search(self.request, &[&levels(steps), last].concat()) <= SEARCH_SHARE;
        self.completed(&levels(least_near(0, MOST_STEPS, is_safe)?), stride)
    }
}
