//! The hashing of Cheraghchi and Nakos's Theorem 3.1: one polynomial for every node of the tree,
//! evaluated a level at a time by multipoint evaluation.
//!
//! With truly random coefficients, `items` is wrong with chance at most delta. A table has 3k tests,
//! so at most a third are positive. The independence covers the true prefixes and the first r + 2t
//! false ones that the walk tests, so by the Catalan bound fewer than t survive, except with chance
//! delta/2. Each filter table has its own (k + 1)-wise independent hash. There are enough of them
//! that, except with chance delta/2, none of t + k leaves has a different defective in all of its
//! filter tests. The survivors are then the defectives, and each is definite.
//!
//! [`Levels`] can stand in for the one polynomial, under a proof of its own.

use super::levels::Levels;
use super::tables::{Masks, PrefixStage, TableHash};
use super::windows::{Windows, window};
use super::{Hashing, PrefixPlan};
use crate::Result;
use crate::hash::PackedHash;
use crate::runtime::{Random, memory, reduce};

/// Multipoint evaluation is cheapest per point when it gets many.
const BATCH: usize = 1 << 20;

/// What hashes the prefixes.
enum TreeHash {
    Whole(PackedHash),
    ByLevel(Levels),
}

pub(super) struct Polynomial {
    buckets: u64,
    levels: usize,
    tree: TreeHash,
    filters: Vec<PackedHash>,
}

impl Polynomial {
    pub fn new(plan: &PrefixPlan, k: u64, random: &mut Random) -> Result<Self> {
        let levels = plan.layout.levels().len();
        let tree = match plan.hashing {
            Hashing::Levels => TreeHash::ByLevel(Levels::new(levels, plan.independence, random)?),
            _ => TreeHash::Whole(PackedHash::new(plan.independence, random)?),
        };
        let filters =
            (0..plan.filters).map(|_| PackedHash::new(k + 1, random)).collect::<Result<_>>()?;
        Ok(Self { buckets: plan.buckets.into(), levels, tree, filters })
    }

    /// Replaces each prefix by its bucket in the one table of `stage`.
    fn hash(&self, stage: &PrefixStage, prefixes: &mut [u64]) -> Result<()> {
        let filter = stage.level.index.checked_sub(self.levels);
        let hash = match (filter, &self.tree) {
            (Some(filter), _) => &self.filters[filter],
            (None, TreeHash::Whole(hash)) => hash,
            (None, TreeHash::ByLevel(levels)) => {
                return levels.hash(stage.level, self.buckets, prefixes);
            }
        };
        hash.hash_level(stage.level.depth, prefixes)?;
        prefixes.iter_mut().for_each(|value| *value = reduce(*value, self.buckets));
        Ok(())
    }
}

impl TableHash for Polynomial {
    fn batch(&self) -> usize {
        BATCH
    }

    fn tests(&self, stage: &PrefixStage, images: &[u64], tests: &mut Vec<u64>) -> Result<usize> {
        tests.clear();
        memory::reserve(tests, images.len(), "the prefixes")?;
        tests.extend(images.iter().map(|image| image >> stage.level.shift));
        self.hash(stage, tests)?;
        tests.iter_mut().for_each(|bucket| *bucket += stage.tables.start as u64 * self.buckets);
        Ok(images.len())
    }

    fn masks(
        &self,
        stage: &PrefixStage,
        open: &Windows,
        parents: &[u64],
        _nearly: bool,
        masks: &mut Masks,
    ) -> Result<()> {
        let Masks { all, nearly, scratch: children } = masks;
        let arity = 1 << stage.level.stride;
        children.clear();
        children.extend(
            parents.iter().flat_map(|parent| (0..arity).map(move |digit| parent * arity + digit)),
        );
        self.hash(stage, children)?;
        all.clear();
        for table in open.tables() {
            let is_open = |bucket| window(table, bucket) & 1;
            let mask = |buckets: &[u64]| {
                buckets.iter().rfold(0, |mask, &bucket| (mask << 1) | is_open(bucket))
            };
            all.extend(children.chunks_exact(arity as usize).map(mask));
        }
        // With one table, no child can miss twice.
        *nearly = vec![(1 << arity) - 1; parents.len()];
        Ok(())
    }
}
