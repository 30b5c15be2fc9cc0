//! Sizing a prefix design. The same arguments must give the same plan in every release.

use libm::{exp2, log, pow};

use super::levels;
use crate::bounds::{catalan_budget, least, occupied};
use crate::codec::{Reader, Writer};
use crate::pooling::model::Shape;
use crate::runtime::sort_by_rank;
use crate::tree::Layout;
use crate::{Error, Result, ensure};

/// The most bits a level: a parent's children must fit in one window of 32 bits.
pub(super) const MAX_STRIDE: u32 = 5;

/// The expected share of positive tests in a table. The walk dies out below 1/2. This value is 7%
/// above that limit in tests, and keeps about five false prefixes alive for each true one.
const POSITIVE_SHARE: f64 = 0.475;

/// The least roots for each defective. Each doubling saves a table, and is free until the roots
/// outnumber the prefixes that the walk keeps alive anyway.
const ROOTS_PER_ITEM: u64 = 4;

/// The most roots for each test of a table, which keeps decoding in proportion to the outcomes.
const ROOTS_PER_TEST: u64 = 16;

/// Past tables this many times as wide, a sieve with several bits to a table is smaller.
const MOST_WIDENING: u64 = 8;

/// The most false survivors to expect for each defective, so that the set cover stays in small parts.
const FALSE_SURVIVORS_PER_ITEM: f64 = 0.2;

/// The share of delta that the first-moment estimate of failure may take. A tie, which it counts as
/// a failure, is also won half the time.
const DELTA_SHARE: f64 = 0.75;

/// The Catalan bound takes nodes to survive independently, each at the mean rate. Neighbouring tests
/// and the spread between tables make the mixer's walk vary more, most of all at small k.
const BUDGET_SLACK: u64 = 3;
const LEAST_BUDGET: u64 = 1 << 17;

/// The budget of a plan that has too few tests for its walk to die out.
const MOST_BUDGET: u64 = 1 << 22;

/// The most tests in a table of a plan that is not the smallest.
const MOST_BUCKETS: u64 = 1 << 27;

/// Enough for the smallest positive delta.
const MAX_FILTERS: u64 = 2048;

/// How prefixes are hashed into tests.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hashing {
    /// A fast mixer. Its failure rate is measured.
    Mixer,
    /// One polynomial of high degree, and a bit a level. Its failure rate is proved.
    Polynomial,
    /// A polynomial of lower degree for each level, and smaller tables. That is proved too.
    Levels,
}

/// Everything that the arguments decide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PrefixPlan {
    /// How prefixes are hashed.
    pub hashing: Hashing,
    /// The levels. Each has a table for every bit that it adds.
    pub layout: Layout,
    /// The tests in a table.
    pub buckets: u32,
    /// The tables that hash whole items.
    pub filters: u32,
    /// The most nodes that may survive in a walk.
    pub budget: u64,
    /// That of the polynomial hash of the tree or of each level, or 0.
    pub independence: u64,
}

impl PrefixPlan {
    pub(super) fn new(n: u128, k: u64, delta: f64, hashing: Hashing) -> Result<Self> {
        let plan = match hashing {
            Hashing::Mixer => Self::for_mixer(Shape::item_bits(n), k, delta),
            Hashing::Polynomial => Self::for_polynomial(Shape::item_bits(n), k, delta),
            Hashing::Levels => Self::for_levels(Shape::item_bits(n), k, delta),
        };
        plan.ok_or_else(|| Error::Invalid(format!("delta = {delta:e} is too small to size for")))
    }

    fn for_mixer(bits: u32, k: u64, delta: f64) -> Option<Self> {
        let buckets = least(2, 4 * k, |b| occupied(k as f64, b as f64) <= POSITIVE_SHARE)?;
        Self::mixing(bits, k, delta, buckets, Shape::item_bits((ROOTS_PER_ITEM * k).into()))
    }

    /// The mixer's plan with the narrowest tables of which there are at most `splits`. Wider tables
    /// pay for more roots, and need a shorter filter.
    pub(super) fn within(n: u128, k: u64, delta: f64, splits: u64) -> Option<Self> {
        let bits = Shape::item_bits(n);
        let next = |buckets: &u64| Some(buckets + buckets / 16 + 1);
        let narrowest = u64::from(Self::for_mixer(bits, k, delta)?.buckets);
        std::iter::successors(Some(narrowest), next)
            .take_while(|&buckets| buckets <= (MOST_WIDENING * narrowest).min(MOST_BUCKETS))
            .filter_map(|b| Self::mixing(bits, k, delta, b, (ROOTS_PER_TEST * b).ilog2()))
            .find(|plan| plan.tables() as u64 <= splits)
    }

    /// The mixer's plan that is likeliest to succeed within so many `tests`.
    pub(super) fn filling(n: u128, k: u64, delta: f64, tests: u64) -> Result<Self> {
        let bits = Shape::item_bits(n);
        let root_bits = Shape::item_bits((ROOTS_PER_ITEM * k).into()).min(bits);
        let level_tables = u64::from(bits - root_bits);
        let narrowest = k.max(2);
        let mut plans = Vec::new();
        for filters in 1..=MAX_FILTERS {
            let buckets = (tests / (level_tables + filters)).min(MOST_BUCKETS);
            if buckets < narrowest {
                break;
            }
            plans.push(Self::unbudgeted(bits, root_bits, buckets, filters)?);
        }
        let fewest = (level_tables + 1) * narrowest;
        ensure!(!plans.is_empty(), Invalid, "tests must be at least {fewest} for this n and k");
        let widest = Self { budget: MOST_BUDGET, ..plans[0] };

        // Those that promise something come first. Positive floats are in the order of their bits.
        sort_by_rank(&mut plans, |plan| plan.expectations(k).failures.to_bits() as i64);
        sort_by_rank(&mut plans, |plan| if plan.failure(k) >= 1.0 { 1 } else { 0 });
        let affordable = |plan: &Self| {
            let budget = plan.walk_budget(k, delta).filter(|&budget| budget <= plan.most_budget());
            let budget = budget.or(plan.has_small_tree().then_some(MOST_BUDGET))?;
            Some(Self { budget, ..*plan })
        };
        Ok(plans.iter().find_map(affordable).unwrap_or(widest))
    }

    fn mixing(bits: u32, k: u64, delta: f64, buckets: u64, root_bits: u32) -> Option<Self> {
        let with = |filters| Self::unbudgeted(bits, root_bits.min(bits), buckets, filters).ok();
        let is_enough = |filters| with(filters).is_some_and(|plan| plan.is_sized_for(k, delta));
        let plan = with(least(1, MAX_FILTERS, is_enough)?)?;
        Some(Self { budget: plan.walk_budget(k, delta)?, ..plan })
    }

    fn unbudgeted(bits: u32, root_bits: u32, buckets: u64, filters: u64) -> Result<Self> {
        Ok(Self {
            hashing: Hashing::Mixer,
            layout: Layout::new(bits, root_bits, buckets.ilog2().min(MAX_STRIDE))?,
            buckets: buckets as u32,
            filters: filters as u32,
            budget: 0,
            independence: 0,
        })
    }

    /// The nodes that the mixer's walk may keep, or `None` if it does not die out.
    fn walk_budget(&self, k: u64, delta: f64) -> Option<u64> {
        let true_nodes = k * (self.layout.levels().len() as u64 + 1);
        let stride = f64::from(self.layout.stride());
        let arity = exp2(stride);
        let roots = arity * ((1 << self.layout.root_bits()) + true_nodes) as f64;
        let survival = pow(self.positive_share(k), stride);
        let false_nodes = catalan_budget(roots, arity, survival, log(delta))?;
        let nodes = (BUDGET_SLACK * (false_nodes + true_nodes)).max(LEAST_BUDGET);
        Some(nodes + k * u64::from(self.filters))
    }

    fn most_budget(&self) -> u64 {
        MOST_BUDGET + 1024 * self.tests() as u64
    }

    /// Whether the least budget is enough for a walk that drops no prefix.
    fn has_small_tree(&self) -> bool {
        self.layout.bits() < LEAST_BUDGET.ilog2()
    }

    fn positive_share(&self, k: u64) -> f64 {
        occupied(k as f64, self.buckets.into())
    }

    fn expectations(&self, k: u64) -> Expectations {
        expectations(self.layout, k as f64, self.buckets.into(), self.filters.into())
    }

    /// Whether the mixer's model holds for it, and gives it at most the chance `delta` to fail.
    pub(super) fn is_sized_for(&self, k: u64, delta: f64) -> bool {
        let Expectations { survivors, failures } = self.expectations(k);
        (self.positive_share(k) <= POSITIVE_SHARE || self.has_small_tree())
            && survivors <= FALSE_SURVIVORS_PER_ITEM
            && k as f64 * failures <= DELTA_SHARE * delta
    }

    /// The chance that the mixer's model gives it to fail, which is 1 where that does not hold.
    pub(super) fn failure(&self, k: u64) -> f64 {
        if self.is_sized_for(k, 1.0) {
            k as f64 * self.expectations(k).failures / DELTA_SHARE
        } else {
            1.0
        }
    }

    /// The sizes that the proof in `polynomial.rs` needs.
    fn for_polynomial(bits: u32, k: u64, delta: f64) -> Option<Self> {
        // Just over a third, since the field does not divide evenly among the tests.
        let buckets = 3 * k as u32;
        let survival = 0.333_333_34;
        let ln_half_delta = log(delta) - log(2.0);
        let root_bits = Shape::item_bits(k.into());
        let layout = Layout::new(bits, root_bits, 1).ok()?;
        let true_nodes = k * u64::from(bits - root_bits);
        let roots = (2 << root_bits) + true_nodes;
        let false_nodes = catalan_budget(roots as f64, 2.0, survival, ln_half_delta)?;
        let leaves = false_nodes + k;
        let filters = least(1, MAX_FILTERS, |filters| {
            log(leaves as f64) + filters as f64 * log(survival) <= ln_half_delta
        })?;
        let budget = false_nodes + true_nodes + filters * leaves;
        let independence = roots + 2 * false_nodes + true_nodes;
        Some(Self {
            hashing: Hashing::Polynomial,
            layout,
            buckets,
            filters: filters as u32,
            budget,
            independence,
        })
    }

    /// The sizes that the proof in `levels.rs` needs.
    fn for_levels(bits: u32, k: u64, delta: f64) -> Option<Self> {
        let sizes = levels::LevelSizes::new(bits, k, delta)?;
        let root_bits = sizes.width.min(ROOTS_PER_TEST * sizes.buckets).ilog2().min(bits);
        let alive = k + sizes.width;
        let filters = least(1, MAX_FILTERS, |filters| {
            log(alive as f64) + filters as f64 * log(sizes.covered(k)) <= log(delta) - log(2.0)
        })?;
        Some(Self {
            hashing: Hashing::Levels,
            layout: Layout::new(bits, root_bits, 1).ok()?,
            buckets: sizes.buckets as u32,
            filters: filters as u32,
            budget: alive * (u64::from(bits - root_bits) + filters),
            independence: alive,
        })
    }

    /// The number of tables, which is also the number of tests that hold each item.
    pub fn tables(&self) -> usize {
        (self.layout.bits() - self.layout.root_bits() + self.filters) as usize
    }

    pub(super) fn tests(&self) -> u128 {
        self.tables() as u128 * u128::from(self.buckets)
    }

    /// The hashing, root bits and stride (`u8`); tests a table and filter tables (`u32`); the budget
    /// and the independence (`u64`).
    pub(super) fn write(&self, out: &mut Writer) {
        out.numbers(&[
            self.hashing as u8,
            self.layout.root_bits() as u8,
            self.layout.stride() as u8,
        ]);
        out.numbers(&[self.buckets, self.filters]);
        out.numbers(&[self.budget, self.independence]);
    }

    pub(super) fn read(from: &mut Reader<'_>, n: u128, k: u64) -> Result<Self> {
        let hashing = match from.get::<u8>()? {
            0 => Hashing::Mixer,
            1 => Hashing::Polynomial,
            2 => Hashing::Levels,
            other => return Err(Error::Invalid(format!("there is no hashing number {other}"))),
        };
        let root_bits = from.get::<u8>()?.into();
        let stride = from.get::<u8>()?.into();
        let layout = Layout::new(Shape::item_bits(n), root_bits, stride)?;
        let buckets = from.get()?;
        let filters = from.get()?;
        let budget = from.get()?;
        let independence = from.get()?;
        let plan = Self { hashing, layout, buckets, filters, budget, independence };
        let most_stride = if hashing == Hashing::Mixer { MAX_STRIDE } else { 1 };
        // These keep the cost of decoding in proportion to the number of outcomes.
        ensure!(
            stride <= most_stride
                && u64::from(buckets) >= k.max(1 << stride).max((1 << root_bits) / ROOTS_PER_TEST)
                && (1..=MAX_FILTERS).contains(&filters.into())
                && budget.max(independence) <= plan.most_budget(),
            Invalid,
            "the tables of the prefix design do not suit its tree"
        );
        Ok(plan)
    }
}

/// What is expected for each defective.
struct Expectations {
    /// The false items that survive.
    survivors: f64,
    /// The ways to get it wrong.
    failures: f64,
}

/// The expectations for each of `k` defectives.
///
/// A false item shares its tests with a true one down to the level where they part. It survives if
/// its tests from there on are all positive. It can stand in for the true one if, besides, the true
/// one's tests all hold the false one or another defective.
fn expectations(layout: Layout, k: f64, buckets: f64, filters: f64) -> Expectations {
    let positive = occupied(k, buckets);
    let masked = occupied(k - 1.0, buckets);
    let swappable = 1.0 / buckets + masked * masked;
    let all = exp2(layout.bits().into());
    let tables = f64::from(layout.bits() - layout.root_bits()) + filters;
    let mut survivors = all / k * pow(positive, tables);
    let mut failures = all * pow(swappable, tables) + pow(masked, tables);
    for level in layout.levels() {
        let stride = f64::from(level.stride);
        let below = f64::from(level.shift) + filters;
        let parting = (exp2(stride) - 1.0) * exp2(level.shift.into()) * pow(masked, stride);
        survivors += parting * pow(positive, below);
        failures += parting * pow(masked, stride) * pow(swappable, below);
    }
    Expectations { survivors, failures }
}
