//! One pass down the tree, which keeps the prefixes that sum-product finds likely enough.

use libm::{expm1, log};

use super::forest::Forest;
use crate::pooling::designs::sieve::block::{Block, Nodes};
use crate::pooling::designs::sieve::stack::{self, Sieve, SieveStage};
use crate::pooling::designs::sieve::tables::Tables;
use crate::pooling::model::{Noise, Outcomes, Request};
use crate::runtime::{interrupt, memory};
use crate::tree::{self, Effort};
use crate::{Result, ensure};

const WHAT: &str = "the soft walk";

/// The chance that a test holds a defective that the walk has lost. Without it, the positive tests
/// of one such item would be blamed on whatever false prefixes are in them.
const LOST: f64 = 0.002;

/// Less noise is walked as this much, which keeps every vote finite.
const LEAST_NOISE: f64 = 1e-6;

/// ln of the most that the tables of one layer may multiply a node's odds by.
const MOST_EVIDENCE: f64 = 200.0;

/// All the layers together hold at most this many times the width.
const WIDTHS: usize = 20;

/// A pass is given up once the width has been too small for this many levels in a row.
const CROWDED_LEVELS: usize = 24;

/// More sweeps at the end, where no later level will make them.
const LAST_SWEEPS: usize = 2;

/// How hard a pass tries.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reach {
    /// Prefixes with odds up to this are dropped.
    pub cut: f64,
    /// The most prefixes that are kept at a level, past the first.
    pub width: usize,
}

/// What a pass is given.
pub(super) struct Pass<'a> {
    pub request: Request,
    pub sieve: &'a Sieve,
    pub outcomes: &'a Outcomes,
    pub reach: Reach,
}

impl Pass<'_> {
    /// The keys that are left at the end. Fails with [`crate::Error::Capacity`] if it is crowded out.
    pub fn run(&self) -> Result<Vec<u64>> {
        let stages = self.sieve.stages();
        let mut forest = Forest::default();
        let mut crowded = 0;
        let effort = Effort { budget: u64::MAX, batch: usize::MAX };
        let levels = stages.iter().map(|stage| stage.level);
        tree::walk(levels, vec![0], effort, |level, parents, keys| {
            let stage = &stages[level.index];
            *keys = self.children(stage, parents)?;
            self.attach(&mut forest, stage, parents, keys)?;
            let is_crowded = self.weigh(&mut forest, stage, keys)?;
            crowded = if is_crowded { crowded + 1 } else { 0 };
            ensure!(
                crowded < CROWDED_LEVELS,
                Capacity,
                "too many prefixes stay likely: there are more defectives or more wrong outcomes \
                 than the design was sized for"
            );
            Ok(())
        })
    }

    /// The odds that a prefix with `shift` bits to come is occupied, before any test is read.
    fn prior(&self, shift: u32) -> f64 {
        expm1((self.request.k as f64 * (1u128 << shift) as f64 / self.request.n as f64).min(1.0))
    }

    /// The prefixes at `stage` below `parents`, less those that a test rules out for certain.
    fn children(&self, stage: &SieveStage, parents: &[u64]) -> Result<Vec<u64>> {
        let level = stage.level;
        let mut nodes = Nodes::default();
        let stride = if level.index == 0 { level.depth } else { level.stride };
        let last = (stack::prefixes(self.request.n, level.shift) - 1) as u64;
        nodes.keys = memory::with_capacity(parents.len() << stride, WHAT)?;
        let all = (0..parents.len() << stride).map(|at| at as u64);
        let digit_mask = !(!0 << stride);
        let child = |at: u64| (parents[(at >> stride) as usize] << stride) | (at & digit_mask);
        nodes.extend(all.map(child), 1);
        nodes.truncate(nodes.keys.partition_point(|&key| key <= last));
        if self.request.tolerance.noise.dropout == 0.0 {
            stage.block.sift(&mut nodes, self.outcomes.open(), stage.first)?;
        }
        Ok(nodes.keys)
    }

    /// Grows `forest` from `parents` down to `keys`, with a layer for each bit.
    fn attach(
        &self,
        forest: &mut Forest,
        stage: &SieveStage,
        parents: &[u64],
        keys: &[u64],
    ) -> Result<()> {
        let level = stage.level;
        if level.index == 0 {
            return forest.grow(memory::filled(keys.len(), 0, WHAT)?, self.prior(level.shift));
        }
        let mut above = memory::copied(parents, WHAT)?;
        for to_come in (0..level.stride).rev() {
            let mut prefixes = memory::copied(keys, WHAT)?;
            if to_come > 0 {
                prefixes.iter_mut().for_each(|key| *key >>= to_come);
                prefixes.dedup();
            }
            let mut slots = memory::with_capacity(prefixes.len(), WHAT)?;
            let mut parent = 0;
            slots.extend(prefixes.iter().map(|prefix| {
                parent += above[parent..].iter().take_while(|&&other| other < prefix >> 1).count();
                (2 * parent) as u32 | (prefix & 1) as u32
            }));
            forest.grow(slots, self.prior(level.shift + to_come))?;
            above = prefixes;
        }
        Ok(())
    }

    /// Adds the tables of `stage`, and prunes as their evidence comes in. Returns whether the width
    /// made it drop prefixes that it would have kept.
    fn weigh(&self, forest: &mut Forest, stage: &SieveStage, keys: &mut Vec<u64>) -> Result<bool> {
        let Block::Hashed(tables) = stage.block else { return Ok(false) };
        let noise = self.request.tolerance.noise;
        let Reach { cut, width } = self.reach;
        let per_layer = (MOST_EVIDENCE / -log(self.rarest_flip())) as u32;
        let per_sweep =
            if noise.is_none() { per_layer } else { (1.0 / noise.capacity()).ceil() as u32 };
        let mut is_crowded = false;
        for table in 0..tables.count {
            interrupt::check()?;
            if table > 0 && table % per_layer == 0 {
                let slots = (0..keys.len() as u32).map(|place| 2 * place).collect();
                forest.grow(slots, self.prior(stage.level.shift))?;
            }
            self.add_table(forest, tables, table, stage.first, keys)?;
            let is_last = table + 1 == tables.count;
            if is_last || (table + 1) % per_sweep == 0 {
                let more = if is_last && stage.level.shift == 0 { LAST_SWEEPS } else { 0 };
                (0..=more).try_for_each(|_| forest.sweep())?;
                let needed =
                    if stage.level.index > 0 || is_last { forest.cut_for(width) } else { 0.0 };
                is_crowded = needed > cut;
                forest.prune(needed.max(cut), keys, WIDTHS * width);
            }
        }
        Ok(is_crowded)
    }

    /// The rate that bounds the votes.
    fn rarest_flip(&self) -> f64 {
        let noise = self.request.tolerance.noise;
        if noise.is_none() { LOST } else { noise.dropout.min(noise.stray).max(LEAST_NOISE) }
    }

    fn add_table(
        &self,
        forest: &mut Forest,
        tables: Tables,
        table: u32,
        first: usize,
        keys: &[u64],
    ) -> Result<()> {
        let Noise { dropout, stray } = self.request.tolerance.noise.at_least(LEAST_NOISE);
        let stray = stray + LOST * (1.0 - (dropout + stray));
        // For a negative test, an unknown one, and a positive one.
        let by_outcome = [1.0 - (1.0 - stray) / dropout, 0.0, 1.0 - stray / (1.0 - dropout)];
        let buckets = tables.buckets as usize;
        let before = table as usize * tables.buckets as usize;
        let mut slopes = memory::with_capacity(buckets, WHAT)?;
        slopes.extend((first + before..).take(buckets).map(|test| {
            let open = self.outcomes.open().get(test);
            let positive = self.outcomes.positive().get(test);
            // Looked up, since a branch would mispredict. A positive test is open too.
            by_outcome[usize::from(open) + usize::from(positive)]
        }));
        let mut tests = memory::filled(keys.len(), 0, WHAT)?;
        tables.locate(table, 0, keys, &mut tests);
        forest.add_table(slopes, tests.iter().map(|&test| (test - before as u64) as u32).collect())
    }
}
