//! The tables of a prefix design, and what a way of hashing into them has to provide.

use std::ops::Range;

use super::Plan;
use super::plan::MAX_STRIDE;
use crate::runtime::memory;
use crate::simd::{Simd, WINDOW_BLOCK};
use crate::tree::Level;
use crate::{BitSet, Result};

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
    bytes: Vec<u8>,
    /// The bytes that a table needs, and those that it is padded to.
    used: usize,
    width: usize,
}

impl Windows {
    pub fn load(&mut self, open: &BitSet, tables: Range<usize>, buckets: usize) -> Result<()> {
        let (whole, rest) = (buckets / 64, buckets % 64);
        self.used = (buckets + (1 << MAX_STRIDE)).div_ceil(8);
        self.width = (8 * whole + 16).next_multiple_of(WINDOW_BLOCK);
        self.bytes.clear();
        memory::reserve(&mut self.bytes, tables.len() * self.width, "the outcomes")?;
        self.bytes.resize(tables.len() * self.width, 0);
        for (table, bytes) in tables.zip(self.bytes.chunks_exact_mut(self.width)) {
            let (first, (words, seam)) = (table * buckets, bytes.split_at_mut(8 * whole));
            for (place, word) in words.as_chunks_mut().0.iter_mut().enumerate() {
                *word = open.word_at(first + 64 * place).to_le_bytes();
            }
            let last = open.word_at(first + 64 * whole) & ((1 << rest) - 1);
            let joined = u128::from(last) | u128::from(open.word_at(first)) << rest;
            seam[..16].copy_from_slice(&joined.to_le_bytes());
        }
        Ok(())
    }

    pub fn tables(&self) -> std::slice::ChunksExact<'_, u8> {
        self.bytes.chunks_exact(self.width)
    }

    /// Whether the backend can hold a table in its registers.
    pub fn fit<S: Simd>(&self) -> bool {
        self.used <= S::WINDOW_BYTES && self.width <= S::WINDOW_BYTES.max(WINDOW_BLOCK)
    }
}

/// For each parent, a bit for each of its children.
#[derive(Default)]
pub(super) struct Masks {
    /// Set if all of the child's tests in the stage are open.
    pub all: Vec<u64>,
    /// Set if all but at most one are. Filled only on request.
    pub nearly: Vec<u64>,
    /// Working space for the hash.
    pub scratch: Vec<u64>,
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
