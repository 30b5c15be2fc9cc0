//! Blocks stacked on longer and longer prefixes of an item, and the walk down them.
//!
//! With one hashed table for each bit this is Algorithms 1 and 2 of Cheraghchi and Nakos. With
//! several tables and several bits to a level it is their Algorithms 4 and 5, and with explicit
//! blocks their Algorithm 3. A block on whole items at the end is a filter, and a filter by itself
//! is decoded by a scan.

use super::block::{self, BATCH, Block, BlockSizes, Nodes};
use crate::codec::{Reader, Writer};
use crate::pooling::model::scan::MAX_SCAN;
use crate::pooling::model::{Columns, Shape};
use crate::runtime::{Random, interrupt, memory};
use crate::tree::{self, Effort, Level};
use crate::{BitSet, Result, ensure};

/// The most bits that one level may add.
pub const MAX_STRIDE: u32 = 16;

/// The prefixes of the first level are listed in runs of 2 to this power.
const FIRST_STRIDE: u32 = 10;

/// The parameters of one block of a sieve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct SieveLayer {
    /// The block's key is `item >> shift`.
    pub shift: u32,
    pub sizes: BlockSizes,
    /// The tests of this block that a defective may miss.
    pub misses: u64,
}

/// The tests in all of `layers`.
pub(super) fn tests(layers: &[SieveLayer]) -> u128 {
    layers.iter().map(|layer| layer.sizes.tests()).sum()
}

/// How many values `item >> shift` takes for items below `n`.
pub(super) fn prefixes(n: u128, shift: u32) -> u128 {
    ((n - 1) >> shift) + 1
}

/// A layer, built and placed.
#[derive(Debug, Clone)]
pub(super) struct SieveStage {
    pub layer: SieveLayer,
    pub level: Level,
    pub block: Block,
    /// Its first test.
    pub first: usize,
}

/// The tests outside `open` that an item may have and survive a walk.
#[derive(Debug, Clone, Copy)]
pub(super) enum Misses {
    /// This many in all.
    Total(u64),
    /// [`SieveLayer::misses`] in each layer.
    ByLayer,
}

#[derive(Debug, Clone)]
pub(super) struct Sieve {
    n: u128,
    stages: Vec<SieveStage>,
    tests: usize,
    weight: usize,
}

impl Sieve {
    /// Stacks `layers` on the items below `n`, from the shortest prefixes to whole items.
    pub fn new(n: u128, layers: &[SieveLayer], random: &mut Random) -> Result<Self> {
        let tests = Shape::new(n, None, tests(layers))?.tests;
        let bits = Shape::item_bits(n);
        let mut stages = Vec::<SieveStage>::new();
        let mut first = 0;
        for (index, &layer) in layers.iter().enumerate() {
            let shift = layer.shift;
            let depth = bits.checked_sub(shift).filter(|_| shift < 64);
            let stride = match stages.last() {
                None => depth.map(|depth| depth.min(FIRST_STRIDE)),
                Some(above) => above.level.shift.checked_sub(shift).filter(|&s| s <= MAX_STRIDE),
            };
            let is_whole = shift == 0 || index + 1 < layers.len();
            ensure!(stride.is_some() && is_whole, Invalid, "the levels do not form a prefix tree");
            let level = Level { index, stride: stride.unwrap_or(0), depth: bits - shift, shift };
            stages.push(SieveStage {
                layer,
                level,
                block: Block::new(layer.sizes, random)?,
                first,
            });
            first += layer.sizes.tests() as usize;
        }
        let weight = layers.iter().map(|layer| layer.sizes.weight()).sum();
        Ok(Self { n, stages, tests, weight })
    }

    pub fn stages(&self) -> &[SieveStage] {
        &self.stages
    }

    pub fn tests(&self) -> usize {
        self.tests
    }

    /// The tests that hold each item.
    pub fn weight(&self) -> usize {
        self.weight
    }

    /// The last of those, which depend on the whole item.
    pub fn filter(&self) -> usize {
        self.stages.last().map_or(0, |stage| stage.layer.sizes.weight())
    }

    /// Refuses a first level that would take too long to list, for a walk that seeks `k` items.
    pub fn check_walk(&self, k: u64) -> Result<()> {
        let listed = prefixes(self.n, self.stages[0].level.shift);
        ensure!(
            listed <= MAX_SCAN.max(u128::from(k) << FIRST_STRIDE),
            Invalid,
            "decoding would visit {listed} items or prefixes, and the limit for a scan is {MAX_SCAN}"
        );
        Ok(())
    }

    /// As [`Block::fill`], for whole items.
    pub fn fill(
        &self,
        items: &[u64],
        first: usize,
        columns: &mut [u32],
        pitch: usize,
    ) -> Result<()> {
        let mut keys = Vec::with_capacity(items.len().min(BATCH));
        for (items, columns) in items.chunks(BATCH).zip(columns.chunks_mut(BATCH * pitch)) {
            if items.len() == BATCH {
                interrupt::check()?;
            }
            let mut filled = 0;
            for stage in &self.stages {
                keys.clear();
                keys.extend(items.iter().map(|item| item >> stage.level.shift));
                stage.block.fill(&keys, first + stage.first, &mut columns[filled..], pitch)?;
                filled += stage.layer.sizes.weight();
            }
        }
        Ok(())
    }

    pub fn columns(&self, items: &[u64]) -> Result<Columns> {
        let weight = self.weight;
        Columns::regular(items.len(), weight, |columns| self.fill(items, 0, columns, weight))
    }

    /// The items that survive, in order. Fails with [`crate::Error::Capacity`] once more than
    /// `budget` prefixes have.
    pub fn walk(&self, open: &BitSet, misses: Misses, budget: u64) -> Result<Vec<u64>> {
        let top = self.stages[0].level;
        let all_lives = match misses {
            Misses::Total(total) => block::lives(total),
            Misses::ByLayer => block::lives(0),
        };
        let count = prefixes(self.n, top.shift + top.stride) as usize;
        let mut roots = memory::with_capacity(count, "the roots of the prefix tree")?;
        roots.extend((0..count as u64).map(|root| (root, all_lives)));

        let mut nodes = Nodes::default();
        let effort = Effort { budget, batch: 256 };
        let levels = self.stages.iter().map(|stage| stage.level);
        let leaves = tree::walk(levels, roots, effort, |level, parents, survivors| {
            let stage = &self.stages[level.index];
            let last = (self.n - 1) as u64 >> level.shift;
            for (step, parents) in parents.chunks((BATCH >> level.stride).max(1)).enumerate() {
                if step > 0 {
                    interrupt::check()?;
                }
                nodes.truncate(0);
                for &(parent, lives) in parents {
                    let eldest = parent << level.stride;
                    let count = (last - eldest).min((1 << level.stride) - 1) + 1;
                    let lives = match misses {
                        Misses::Total(_) => lives,
                        Misses::ByLayer => block::lives(stage.layer.misses),
                    };
                    nodes.extend((0..count).map(|child| eldest + child), lives);
                }
                stage.block.sift(&mut nodes, open, stage.first)?;
                memory::reserve(survivors, nodes.keys.len(), "the surviving prefixes")?;
                survivors.extend(nodes.keys.iter().copied().zip(nodes.lives.iter().copied()));
                if survivors.len() as u64 > budget {
                    break;
                }
            }
            Ok(())
        })?;
        Ok(leaves.into_iter().map(|(item, _)| item).collect())
    }

    /// Those of `items` that miss at most `misses` tests, if the sieve is only a filter.
    pub fn sift(&self, items: &[u64], open: &BitSet, misses: u64) -> Result<Vec<u64>> {
        let mut nodes = Nodes::default();
        let mut kept = Vec::new();
        for items in items.chunks(BATCH) {
            interrupt::check()?;
            nodes.truncate(0);
            nodes.extend(items.iter().copied(), block::lives(misses));
            for stage in &self.stages {
                stage.block.sift(&mut nodes, open, stage.first)?;
            }
            memory::reserve(&mut kept, nodes.keys.len(), "the survivors")?;
            kept.extend(&nodes.keys);
        }
        Ok(kept)
    }

    /// The items in `test`, in order, or `None` if it is not a hashed one. It visits every prefix.
    pub fn hashed_pool(&self, test: usize) -> Result<Option<Vec<u64>>> {
        let stage = &self.stages[self.stages.partition_point(|stage| stage.first <= test) - 1];
        let Block::Hashed(tables) = stage.block else { return Ok(None) };
        let table = (test - stage.first) as u32 / tables.buckets;
        let shift = stage.level.shift;
        let mut pool = Vec::new();
        let mut keys = Vec::new();
        let mut tests = [0; BATCH];
        let count = prefixes(self.n, shift) as u64;
        for start in (0..count).step_by(BATCH) {
            interrupt::check()?;
            keys.clear();
            keys.extend(start..count.min(start + BATCH as u64));
            tables.locate(table, stage.first, &keys, &mut tests);
            for (key, _) in keys.iter().zip(tests).filter(|&(_, own)| own == test as u64) {
                memory::reserve(&mut pool, 1 << shift, "the pool")?;
                pool.extend(key << shift..((key + 1) << shift).min(self.n as u64));
            }
        }
        Ok(Some(pool))
    }

    /// Its numbers, for [`crate::pooling::Design::parameters`]. The filter is the last block.
    pub fn parameters(&self) -> Vec<(&'static str, u64)> {
        let filter = &self.stages[self.stages.len() - 1];
        let levels = self.stages.len() - 1;
        let mut parameters = vec![("levels", levels as u64)];
        if levels > 0 {
            parameters.push(("first_level_bits", self.stages[0].level.depth.into()));
            parameters.push(("bits_per_level", self.stages[1].level.stride.into()));
            parameters.push(("level_tests", filter.first as u64));
        }
        parameters.push(("filter_tests", (self.tests - filter.first) as u64));
        parameters.push(("tests_per_item", self.weight as u64));
        parameters
    }

    /// Writes the number of layers (`u8`), then for each its shift (`u8`), the misses that it
    /// allows (`u64`) and its [`BlockSizes`].
    pub fn write(&self, out: &mut Writer) {
        out.put(self.stages.len() as u8);
        for SieveStage { layer, .. } in &self.stages {
            out.put(layer.shift as u8);
            out.put(layer.misses);
            layer.sizes.write(out);
        }
    }

    /// Reads the layers of a sieve on `n` items.
    pub fn read_layers(n: u128, from: &mut Reader<'_>) -> Result<Vec<SieveLayer>> {
        let count: u8 = from.get()?;
        let read_layer = |_| {
            let shift = u32::from(from.get::<u8>()?);
            let misses = from.get()?;
            ensure!(shift < 64, Invalid, "a level drops {shift} bits of an item");
            Ok(SieveLayer { shift, misses, sizes: BlockSizes::read(prefixes(n, shift), from)? })
        };
        (0..count).map(read_layer).collect()
    }
}
