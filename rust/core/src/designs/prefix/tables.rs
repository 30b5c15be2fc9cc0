//! The tables of a prefix design, and what a way of hashing into them has to provide.

use std::ops::Range;

use super::Plan;
use super::plan::MAX_STRIDE;
use crate::bits::BitSet;
use crate::tree::Level;
use crate::{Result, memory};

/// A step of the walk with its tables. A filter stage is a level that adds no bits.
#[derive(Debug, Clone)]
pub(super) struct Stage {
    pub level: Level,
    pub tables: Range<usize>,
}

/// The levels, each with a table per bit, and then the filter tables, a level's worth at a time.
pub(super) fn stages(plan: &Plan) -> Vec<Stage> {
    let (layout, mut stages, mut next) = (plan.layout, Vec::new(), 0);
    let mut levels = layout.levels();
    while next < plan.tables() {
        let filter = Level { index: stages.len(), stride: 0, depth: layout.bits(), shift: 0 };
        let level = levels.next().unwrap_or(filter);
        let count = if level.stride == 0 { layout.stride() } else { level.stride };
        let tables = next..plan.tables().min(next + count as usize);
        next = tables.end;
        stages.push(Stage { level, tables });
    }
    stages
}

/// The open tests of one stage's tables. Each table is followed by its own start, so that a run of
/// 2^[`MAX_STRIDE`] tests can be read from any bucket, round the end.
#[derive(Default)]
pub(super) struct Windows {
    words: Vec<u64>,
    width: usize,
}

impl Windows {
    pub fn load(&mut self, open: &BitSet, tables: Range<usize>, buckets: usize) -> Result<()> {
        // The spare word lets eight bytes be read from any byte in use.
        self.width = (buckets + (1 << MAX_STRIDE)).div_ceil(64) + 1;
        self.words.clear();
        memory::reserve(&mut self.words, tables.len() * self.width, "the outcomes")?;
        let (whole, rest) = (buckets / 64, buckets % 64);
        for first in tables.map(|table| table * buckets) {
            let end = self.words.len() + self.width;
            self.words.extend((0..whole).map(|word| open.word_at(first + 64 * word)));
            let last = open.word_at(first + 64 * whole) & ((1 << rest) - 1);
            let seam = u128::from(last) | u128::from(open.word_at(first)) << rest;
            self.words.extend([seam as u64, (seam >> 64) as u64]);
            self.words.resize(end, 0);
        }
        Ok(())
    }

    pub fn tables(&self) -> std::slice::ChunksExact<'_, u64> {
        self.words.chunks_exact(self.width)
    }
}

/// For each parent, a bit for each of its children.
#[derive(Default)]
pub(super) struct Masks {
    /// Set if all of the child's tests in the stage are open.
    pub all: Vec<u64>,
    /// Set if all but at most one are. Filled only on request.
    pub nearly: Vec<u64>,
}

/// A way of hashing prefixes into tests.
pub(super) trait TableHash: Send + Sync {
    /// How many nodes it likes to get at once.
    fn batch(&self) -> usize;

    /// Fills `tests` with a row for each table of `stage`: the test that holds each of `images`.
    /// Returns the length of a row, which may be padded.
    fn tests(&self, stage: &Stage, images: &[u64], tests: &mut Vec<u64>) -> Result<usize>;

    /// Fills `masks` for `parents`. They may be padded, with zeros.
    fn masks(
        &self,
        stage: &Stage,
        open: &Windows,
        parents: &[u64],
        nearly: bool,
        masks: &mut Masks,
    ) -> Result<()>;
}
