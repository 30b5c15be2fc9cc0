//! A polynomial of its own for each level of the tree. It is not in the papers.
//!
//! The paper's one polynomial must keep all the nodes of a walk independent. Here the nodes that
//! reach a level depend only on the polynomials above it, so each needs only the independence of one
//! level's *width*. And one value, at a parent, places both children: they take its first two
//! digits in base B, for a table of B tests.
//!
//! **Theorem.** With truly random coefficients, the walk stays within its budget and `items` is
//! right, except with chance delta.
//!
//! **Proof.** Let there be L levels, and call a prefix false if no defective has it. The claim is that
//! at most W false prefixes are alive at each level. At the roots it holds, as there are at most W.
//!
//! 1. Suppose that it holds above a level. Then at most k + W parents are alive, whatever this level's
//!    polynomial is. That has k + W coefficients, so their values are independent and uniform.
//! 2. No pair of digits is likelier than 1/B² by more than a factor 1 + ε, for ε = 2⁻³¹ + 2B²/2⁶⁴. So
//!    no event is likelier than it would be with all digits independent and uniform, by more than a
//!    factor exp(ε (k + W)). Steps 3 and 4 take them to be so, and pay that factor.
//! 3. At most k true children make tests positive. Moving one changes their number by at most 1, so by
//!    McDiarmid's inequality it passes its mean by t with chance at most exp(−2t²/k). B is such that a
//!    share above p is positive with chance at most delta/4L. For small k it is simply k/p.
//! 4. Every true parent has a true child, so there are at most 2W + k false children. Their digits
//!    are independent of the true ones', so each survives on its own, with chance at most p < 1/2.
//!    W is such that a binomial with those parameters passes W with chance at most delta/4L. This is
//!    the Catalan bound (Cheraghchi and Nakos, Lemma 6.2), taken a level at a time.
//! 5. So except with chance delta/2 there are at most k + W leaves. Each filter table has its own
//!    (k + 1)-wise independent hash. There are enough of them that, except with chance delta/2, no
//!    leaf has another defective in all of its filter tests. The survivors are then the defectives,
//!    and each is definite. ∎

use libm::{exp2, log, sqrt};

use crate::bounds::{least, ln_binomial_tail, occupied};
use crate::hash::{PackedHash, PolynomialHash};
use crate::runtime::{Random, memory, reduce};
use crate::tree::Level;
use crate::{Result, ensure};

/// p. Nearer to 1/2 the tables are smaller, and the walk is wider and slower.
const POSITIVE_SHARE: f64 = 0.415;

/// What the proof calls for.
#[derive(Debug, Clone, Copy)]
pub(super) struct LevelSizes {
    /// B.
    pub buckets: u64,
    /// W.
    pub width: u64,
}

impl LevelSizes {
    /// For a tree of at most `levels` levels.
    pub fn new(levels: u32, k: u64, delta: f64) -> Option<Self> {
        let count = k as f64;
        let ln_chance = log(delta) - log(4.0 * f64::from(levels.max(1)));
        let certain = (count / POSITIVE_SHARE).ceil() as u64;
        // ε of step 2.
        let scaled = certain as f64 / exp2(32.0);
        let bias = exp2(-31.0) + 2.0 * scaled * scaled;
        let ln_allowed = |width: u64| ln_chance - bias * (k + width) as f64;
        let width = least(1, 1 << 30, |width| {
            let children = (2 * width + k) as f64;
            ln_binomial_tail(children, POSITIVE_SHARE, width as f64 + 1.0) <= ln_allowed(width)
        })?;
        let excess = sqrt(-ln_allowed(width) * count / 2.0);
        let is_enough = |buckets: u64| {
            occupied(count, buckets as f64) + excess / buckets as f64 <= POSITIVE_SHARE
        };
        Some(Self { buckets: least(k, certain, is_enough).unwrap_or(certain), width })
    }

    /// The chance that a leaf's test in a filter table holds one of `k` other items.
    pub fn covered(self, k: u64) -> f64 {
        // No test is likelier than 1/B by more than this factor.
        occupied(k as f64, self.buckets as f64 / (1.0 + exp2(-31.0)))
    }
}

/// The polynomials of the levels.
pub(super) struct Levels(Vec<PackedHash>);

impl Levels {
    pub fn new(levels: usize, independence: u64, random: &mut Random) -> Result<Self> {
        let coefficients = independence.saturating_mul(levels as u64);
        let most = PolynomialHash::MAX_INDEPENDENCE;
        ensure!(
            coefficients <= most,
            Invalid,
            "the polynomials would have {coefficients} coefficients, and the limit is {most}"
        );
        let hashes = (0..levels).map(|_| PackedHash::new(independence, random));
        Ok(Self(hashes.collect::<Result<_>>()?))
    }

    /// Replaces each prefix of `level` by one of so many `buckets`. Siblings that follow each other
    /// cost one evaluation.
    pub fn hash(&self, level: Level, buckets: u64, prefixes: &mut [u64]) -> Result<()> {
        let are_siblings = |one: &u64, other: &u64| one >> 1 == other >> 1;
        let mut values = memory::with_capacity(prefixes.len(), "the prefixes")?;
        values.extend(prefixes.chunk_by(are_siblings).map(|family| family[0] >> 1));
        self.0[level.index].hash_level(level.depth - 1, &mut values)?;
        for (family, value) in prefixes.chunk_by_mut(are_siblings).zip(values) {
            let digits = [reduce(value, buckets), reduce(value.wrapping_mul(buckets), buckets)];
            family.iter_mut().for_each(|prefix| *prefix = digits[*prefix as usize % 2]);
        }
        Ok(())
    }
}
